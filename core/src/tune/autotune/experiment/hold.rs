//! Holds the input still, to measure the noise and the drift before anything is read into a movement.

use super::Moment;
use crate::numeric::{larger, limited, root, smaller};
use crate::tune::Setup;

/// A drift that has not steadied by then is taken as it is.
const MAX_WINDOWS: u16 = 12;

/// The only hint of the plant's pace is how long the user allows.
fn window(setup: &Setup) -> f32 {
    let tick = setup.goals.sample_time;
    limited(setup.max_duration / 400.0, 16.0 * tick, 512.0 * tick)
}

/// Seconds in which the first push doubles.
pub(super) fn doubling_time(setup: &Setup) -> f32 {
    0.5 * window(setup)
}

/// Where the output would go if the input stayed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Drift {
    level: f32,
    pub rate: f32,
    /// How far off the rate may be, or become.
    doubt: f32,
}

impl Drift {
    /// The level, if the output stands still there and far enough from the set point to show the gain.
    pub fn rest_output(&self, setup: &Setup) -> Option<f32> {
        let is_far = (setup.setpoint - self.level).abs() > 0.1 * setup.span();
        (self.rate == 0.0 && is_far && !setup.is_two_sided()).then_some(self.level)
    }

    /// How far the output has left this course after `time`, if that is beyond doubt.
    pub fn departure(&self, now: &Moment<'_>, time: f32) -> Option<f32> {
        let departure = now.output - self.level - self.rate * time;
        let least = larger(now.grain.clear_movement(), 0.5 * now.setup.least_movement());
        let unseen_drift = smaller(self.doubt * time, 0.1 * now.setup.headroom());
        // The drift may be fading, and the smoothed output trails it.
        let bend = self.rate.abs() * (0.5 * time + 0.25 * window(now.setup));
        (departure.abs() > least + unseen_drift + bend).then_some(departure)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Hold {
    window: f32,
    windows: u16,
    time: f32,
    /// The integral of the reading less `mean`, which is the last window's.
    sum: f32,
    mean: f32,
    change: f32,
}

impl Hold {
    pub fn new(setup: &Setup, reading: f32) -> Self {
        Self { window: window(setup), windows: 0, time: 0.0, sum: 0.0, mean: reading, change: 0.0 }
    }

    /// The drift, once it is known.
    pub fn observe(&mut self, now: &Moment<'_>, reading: f32) -> Option<Drift> {
        self.time += now.elapsed;
        self.sum += (reading - self.mean) * now.elapsed;
        if self.time < self.window {
            return None;
        }
        let time = core::mem::take(&mut self.time);
        let change = core::mem::take(&mut self.sum) / time;
        let last_change = core::mem::replace(&mut self.change, change);
        (self.mean, self.windows) = (self.mean + change, self.windows.saturating_add(1));
        let noise = 4.0 * now.grain.noise() * root(now.setup.goals.sample_time / time);
        let is_still = change.abs() <= noise && (self.windows == 2 || last_change.abs() <= noise);
        let is_steady =
            self.windows > 2 && (change - last_change).abs() <= 0.15 * change.abs() + noise;
        // A drift that brings the output to the set point does the approach's work, and safely.
        let time_left = 0.2 * now.setup.max_duration - f32::from(self.windows) * time;
        let windows_to_arrive = (now.setup.setpoint - now.output) / change;
        let is_arriving =
            !is_still && windows_to_arrive > 0.0 && windows_to_arrive * time < time_left;
        let is_known = is_still || is_steady || self.windows >= MAX_WINDOWS;
        (self.windows >= 2 && is_known && !is_arriving).then(|| {
            let change = if is_still { 0.0 } else { change };
            Drift { level: self.mean + 0.5 * change, rate: change / time, doubt: noise / time }
        })
    }
}
