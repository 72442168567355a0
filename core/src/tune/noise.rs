//! How noisy and how coarse a sensor is, and how fast its reading moves, learnt as it goes.

use crate::numeric::{larger, root, smaller};

/// No sensor reads more, and sums of such readings would overflow.
pub(super) const LARGEST_READING: f32 = 1e15;
/// The noise is a mean over about this many readings.
const MEMORY: u16 = 1024;
/// Until then, too little is known to tell noise from anything else.
const FIRST_READINGS: u16 = 8;
/// What is left of a change's claim to be usual after each further reading.
const FADING: f32 = 0.9;
/// A sensor is taken to refresh its reading at least once in so many.
const LONGEST_REFRESH: u8 = 100;

/// A sensor's imperfections.
#[derive(Clone, Copy, Debug)]
pub(super) struct Noise {
    /// The standard deviation.
    pub deviation: f32,
    /// The step of a coarse sensor.
    pub resolution: f32,
    /// For how many readings a slow sensor holds each value.
    pub refresh: f32,
}

impl Noise {
    /// A movement that neither noise nor a flicker between two codes explains.
    pub fn clear_movement(&self) -> f32 {
        5.0 * self.deviation + 1.5 * self.resolution
    }

    /// The deviation of a mean over this many readings.
    pub fn averaged(&self, readings: f32) -> f32 {
        self.deviation * root(smaller(1.0, self.refresh / readings))
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct NoiseEstimator {
    count: u16,
    /// Readings since the last change, and the fewest between any two changes.
    age: u8,
    refresh: u8,
    last_change: f32,
    /// The mean size of the second differences.
    roughness: f32,
    /// The smallest change seen: the step of a coarse sensor.
    resolution: f32,
    /// The largest recent change.
    pace: f32,
}

impl NoiseEstimator {
    pub const UNKNOWN: Self = Self {
        count: 0,
        age: 0,
        refresh: LONGEST_REFRESH,
        last_change: 0.0,
        roughness: 0.0,
        resolution: 0.0,
        pace: 0.0,
    };

    /// Takes the change from one reading to the next.
    pub fn observe(&mut self, change: f32) {
        self.age = self.age.saturating_add(1);
        if change != 0.0 {
            if self.resolution == 0.0 {
                self.resolution = change.abs();
            } else {
                self.resolution = smaller(self.resolution, change.abs());
                self.refresh = smaller(self.refresh, self.age);
            }
            self.age = 0;
        } else if self.age < self.refresh {
            // The sensor has had no chance to read anew, so this says nothing of its noise.
            return;
        }
        let mut bend = (change - self.last_change).abs();
        if self.count > FIRST_READINGS {
            // Spikes and the corners of the response are not noise.
            bend = smaller(bend, 5.0 * self.roughness + 2.0 * self.resolution);
        }
        self.count = smaller(self.count + 1, MEMORY);
        self.roughness += (bend - self.roughness) / f32::from(self.count);
        (self.last_change, self.pace) = (change, larger(change.abs(), FADING * self.pace));
    }

    /// The standard deviation. A second difference of white noise has a mean size of √(12/π) of it.
    pub fn noise(&self) -> f32 {
        self.roughness * 0.511_66
    }

    /// Whether it has seen enough fresh readings to go by.
    pub fn is_known(&self) -> bool {
        self.count >= FIRST_READINGS
    }

    pub fn estimate(&self) -> Noise {
        let refresh = if self.refresh < LONGEST_REFRESH { self.refresh.into() } else { 1.0 };
        Noise { deviation: self.noise(), resolution: self.resolution, refresh }
    }

    /// As [`Noise::clear_movement`].
    pub fn clear_movement(&self) -> f32 {
        self.estimate().clear_movement()
    }

    /// The largest change that the next reading may well bring.
    pub fn usual_change(&self) -> f32 {
        self.clear_movement() + 3.0 * self.pace
    }
}
