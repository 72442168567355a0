//! The units of a numeric time, and their spellings.

use clap::ValueEnum;

/// In seconds.
pub const DAY: f64 = 86_400.0;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum TimeUnit {
    Ns,
    #[value(alias = "µs")]
    Us,
    Ms,
    S,
    Min,
    H,
    D,
}

impl TimeUnit {
    /// Each unit's length in seconds, and its spellings with the usual one first.
    const ALL: [(Self, f64, &str); 7] = [
        (Self::Ns, 1e-9, "ns nsec nanos nanoseconds"),
        (Self::Us, 1e-6, "µs μs us usec usecs µsec μsec micros microsecond microseconds"),
        (Self::Ms, 1e-3, "ms msec msecs millis millisec millisecond milliseconds мс"),
        (Self::S, 1.0, "s sec secs second seconds"),
        (Self::Min, 60.0, "min mins minute minutes"),
        (Self::H, 3600.0, "h hr hrs hour hours"),
        (Self::D, DAY, "d day days"),
    ];

    pub fn named(word: &str) -> Option<Self> {
        Self::ALL
            .iter()
            .find(|(_, _, names)| names.split(' ').any(|name| name == word))
            .map(|entry| entry.0)
    }

    /// Also finds a unit run together with the name, as in "timems".
    pub fn in_word(word: &str) -> Option<Self> {
        Self::named(word).or_else(|| {
            Self::named(word.strip_prefix("timestamp").or_else(|| word.strip_prefix("time"))?)
        })
    }

    pub fn seconds(self) -> f64 {
        Self::ALL[self as usize].1
    }

    pub fn symbol(self) -> &'static str {
        Self::ALL[self as usize].2.split(' ').next().unwrap_or_default()
    }
}
