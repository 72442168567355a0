//! Where the output is heading, by the profile's model and what the reading adds to it.
//!
//! A *drive* is an input in the model's terms: the rate at which it moves the output.

use crate::numeric::limited;
use crate::tune::Reaction;
use crate::tune::lag::Lags;

/// Drives must differ by about this share of the full one to tell a changed supply from a load.
const LEAST_CONTRAST: f32 = 0.1;
/// The least and the most that the supply is taken to be, as a share of the model's.
const SUPPLY: (f32, f32) = (0.6, 1.5);

/// A reaction, and its output at rest.
pub(in crate::tune) type Plant = (Reaction, f32);

pub(super) struct Prediction {
    /// Where the output would settle if the push held it from now on.
    pub output: f32,
    /// The push that would hold the set point.
    pub holding: f32,
    /// The reaction's slope under the present supply.
    pub slope: f32,
}

#[derive(Clone, Debug)]
pub(super) struct Predictor {
    pub reading: f32,
    /// The drive on its way through the delay.
    arriving: Lags,
    /// The drive that has arrived, and how much more the reading shows, both averaged over a delay.
    drive: f32,
    pub surplus: f32,
    /// Those two before the move.
    before: (f32, f32),
}

impl Predictor {
    pub const NEW: Self = Self {
        reading: f32::NAN,
        arriving: Lags(0.0, 0.0),
        drive: 0.0,
        surplus: 0.0,
        before: (0.0, 0.0),
    };

    pub fn observe(&mut self, (plant, rest): &Plant, elapsed: f32, push: f32, reading: f32) {
        let change = if self.reading.is_nan() { 0.0 } else { reading - self.reading };
        let share = elapsed / (elapsed + 0.5 * plant.delay);
        let arrived = self.arriving.follow(plant.slope * push, share);
        let rate = arrived - plant.leak * (reading - rest) + self.surplus;
        let weight = 1.0 / (elapsed + plant.delay);
        self.drive += (arrived - self.drive) * elapsed * weight;
        self.surplus += (change - rate * elapsed) * weight;
        self.reading = reading;
    }

    /// The present surplus is a load that will last, unless the loop `was_upset` by one that has gone.
    pub fn begin_move(&mut self, was_upset: bool) {
        self.before = if was_upset { (0.0, 0.0) } else { (self.drive, self.surplus) };
    }

    pub fn predict(&self, (plant, rest): &Plant, setpoint: f32, full_drive: f32) -> Prediction {
        let (Reaction { slope, leak, delay }, Lags(coming, arrived)) = (*plant, self.arriving);
        // What has changed with the drive is the supply's doing, and the rest is a load.
        let (contrast, least) = (self.drive - self.before.0, LEAST_CONTRAST * full_drive);
        let share = contrast / (contrast * contrast + least * least);
        let supply = limited(1.0 + (self.surplus - self.before.1) * share, SUPPLY.0, SUPPLY.1);
        let load = (supply - 1.0) * self.drive - self.surplus;
        // Undoing two lags of half a delay each takes the reading's first two derivatives.
        let rate = supply * arrived - load - leak * (self.reading - rest);
        let acceleration = 2.0 * supply * (coming - arrived) / delay - leak * rate;
        Prediction {
            output: self.reading + delay * (rate + 0.25 * delay * acceleration),
            holding: (leak * (setpoint - rest) + load) / (supply * slope),
            slope: supply * slope,
        }
    }
}
