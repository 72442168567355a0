//! What the seeded fuzzers share.

use crate::random::Random;

/// `$FUZZ_CASES`, or a number that keeps `cargo test` quick.
pub fn cases(quick: u64) -> u64 {
    std::env::var("FUZZ_CASES")
        .map_or(quick, |text| text.parse().expect("FUZZ_CASES must be a whole number"))
}

/// Any `f32`, with the troublesome ones far more likely than by chance.
pub fn wild(random: &mut Random) -> f32 {
    let edges = [
        0.0,
        1.0,
        1e-3,
        f32::NAN,
        f32::INFINITY,
        f32::MAX,
        f32::MIN_POSITIVE,
        1e-45,
        1e19,
        1e-19,
        1e15,
        1e9,
    ];
    let size = match random.below(4) {
        0 => edges[random.below(edges.len())],
        1 => f32::from_bits(random.bits() as u32),
        2 => 10f64.powf(random.uniform(-8.0, 8.0)) as f32,
        _ => random.uniform(0.0, 3.0) as f32,
    };
    if random.below(2) == 0 { size } else { -size }
}

/// `usual`, except one time in `odds`.
pub fn mostly(random: &mut Random, odds: usize, usual: f32) -> f32 {
    if random.below(odds) == 0 { wild(random) } else { usual }
}
