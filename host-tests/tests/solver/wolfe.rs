use paretune::{MinNorm, MinNormError};
use paretune_host_tests::check::{Widen, widen};
use paretune_host_tests::faces::{combination, distance, dot, min_norm, norm};
use paretune_host_tests::random::Random;

/// Points with the flaws that bundles have: repeats, zeros, lines, ties and uneven lengths.
fn awkward_points<const N: usize>(random: &mut Random, count: usize) -> Vec<[f64; N]> {
    let shift: [f64; N] = random.vector(1.5);
    let (spread, on_lattice) = ([0.0, 0.0, 3.0][random.below(3)], random.below(4) == 0);
    let mut points: Vec<[f64; N]> = Vec::new();
    while points.len() < count {
        let fresh: [f64; N] = std::array::from_fn(|i| shift[i] + random.uniform(-1.0, 1.0));
        let length = 10f64.powf(random.uniform(-spread, spread));
        let [a, b] = [(); 2].map(|()| *points.get(random.below(count)).unwrap_or(&fresh));
        let along = random.uniform(-1.0, 2.0);
        points.push(match random.below(40) {
            0 => [0.0; N],
            1..6 => a,
            6..12 => combination(&[a, b], &[along, 1.0 - along]),
            _ if on_lattice => fresh.map(f64::round),
            _ => fresh.map(|entry| entry * length),
        });
    }
    points
}

/// Solves after every push, so that the warm start and the updates are what is tested.
fn agrees_with_every_face<T: Widen, const N: usize>(rounding: f64) {
    let mut random = Random::new(N as u64);
    for case in 0..1500 {
        let mut hull = MinNorm::<T, N, 8>::new();
        let mut points = Vec::new();
        for point in awkward_points::<N>(&mut random, 8) {
            hull.push(point.map(T::of)).unwrap();
            points.push(widen(point.map(T::of)));
            let (nearest, weights) = (widen(hull.solve()), widen(hull.weights()));
            let size: f64 = points.iter().zip(weights).map(|(p, weight)| norm(p) * weight).sum();
            let context = format!("case {case}: {points:?} gave {nearest:?}, {weights:?}");
            assert!(weights.iter().all(|weight| *weight >= 0.0), "{context}");
            assert!(weights.iter().filter(|weight| **weight > 0.0).count() <= N + 1, "{context}");
            assert!((weights.iter().sum::<f64>() - 1.0).abs() <= rounding, "{context}");
            assert!(
                distance(&combination(&points, &weights), &nearest) <= rounding * size,
                "{context}"
            );
            // Rounding the longest point alone can move the answer by this much.
            let jitter = 0.01 * rounding * points.iter().map(norm).fold(0.0, f64::max);
            assert!(norm(&nearest) <= min_norm(&points) + rounding * size + jitter, "{context}");
        }
    }
}

#[test]
fn matches_exhaustive_enumeration_in_f64() {
    agrees_with_every_face::<f64, 1>(1e-11);
    agrees_with_every_face::<f64, 2>(1e-11);
    agrees_with_every_face::<f64, 3>(1e-11);
    agrees_with_every_face::<f64, 5>(1e-11);
}

#[test]
fn matches_exhaustive_enumeration_in_f32() {
    agrees_with_every_face::<f32, 1>(1e-4);
    agrees_with_every_face::<f32, 2>(1e-4);
    agrees_with_every_face::<f32, 3>(1e-4);
    agrees_with_every_face::<f32, 5>(1e-4);
}

#[test]
fn meets_the_optimality_condition_in_forty_dimensions() {
    let mut random = Random::new(40);
    for _ in 0..20 {
        let points: Vec<[f64; 40]> =
            (0..120).map(|_| random.vector(1.0).map(|entry| entry + 0.1)).collect();
        let mut hull = MinNorm::<f64, 40, 120>::new();
        points.iter().for_each(|point| hull.push(*point).unwrap());
        let nearest = hull.solve();
        assert!(distance(&combination(&points, &hull.weights()), &nearest) < 1e-12);
        assert!(points.iter().all(|point| dot(point, &nearest) >= dot(&nearest, &nearest) - 1e-12));
    }
}

#[test]
fn resolves_a_short_result_of_long_points_at_any_magnitude_in_f32() {
    for unit in [1e-30f32, 1.0, 1e30] {
        let mut hull = MinNorm::<f32, 2, 2>::new();
        hull.push([10.0 * unit, 1e-3 * unit]).unwrap();
        hull.push([-30.0 * unit, 1e-3 * unit]).unwrap();
        let [across, along] = hull.solve().map(|entry| entry / unit);
        assert!(across.abs() < 1e-9 && (along - 1e-3).abs() < 1e-9, "{unit}: {across} {along}");
    }
}

#[test]
fn a_refused_point_loses_nothing() {
    let mut hull = MinNorm::<f64, 1, 1>::new();
    assert_eq!(hull.push([f64::NAN]), Err(MinNormError::NotFinite));
    hull.push([2.0]).unwrap();
    assert_eq!(hull.push([1.0]), Err(MinNormError::Full));
    assert_eq!(hull.solve(), [2.0]);
}
