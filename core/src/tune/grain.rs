//! How noisy and how coarse a sensor is, and how fast its reading moves, learnt as it goes.

use crate::numeric::{larger, smaller};

/// The noise is a mean over about this many readings.
const MEMORY: u16 = 1024;
/// Until then, too little is known to tell noise from anything else.
const FIRST_READINGS: u16 = 8;
/// What is left of a change's claim to be usual after each further reading.
const FADING: f32 = 0.9;

#[derive(Clone, Copy, Debug)]
pub(super) struct Grain {
    count: u16,
    last_change: f32,
    /// The mean size of the second differences.
    roughness: f32,
    /// The smallest change seen: the step of a coarse sensor.
    resolution: f32,
    /// The largest recent change.
    pace: f32,
}

impl Grain {
    pub const UNKNOWN: Self =
        Self { count: 0, last_change: 0.0, roughness: 0.0, resolution: 0.0, pace: 0.0 };

    /// Takes the change from one reading to the next.
    pub fn observe(&mut self, change: f32) {
        if change != 0.0 && (self.resolution == 0.0 || change.abs() < self.resolution) {
            self.resolution = change.abs();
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

    pub fn resolution(&self) -> f32 {
        self.resolution
    }

    /// A movement that neither noise nor a flicker between two codes explains.
    pub fn clear_movement(&self) -> f32 {
        5.0 * self.noise() + 1.5 * self.resolution
    }

    /// The largest change that the next reading may well bring.
    pub fn usual_change(&self) -> f32 {
        self.clear_movement() + 3.0 * self.pace
    }
}
