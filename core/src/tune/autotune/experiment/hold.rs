//! Holds the input still, to measure the noise and the drift before anything is read into a movement.

use super::observation::Observation;
use super::window::Window;
use crate::numeric::{larger, limited, smaller};
use crate::tune::Setup;

/// A drift that has not steadied by then is taken as it is.
const MAX_WINDOWS: u16 = 12;
/// A drift toward the set point is waited for if it arrives within this share of `max_duration`.
const PATIENCE: f32 = 0.2;
/// A window is this share of `max_duration`, within these numbers of ticks.
const WINDOW: (f32, f32, f32) = (1.0 / 400.0, 16.0, 512.0);
/// It is cut short if the output drifts away by this share of the room to its limit.
const MOST_LOST: f32 = 1.0 / 32.0;
/// A window's mean has moved if by this many of its deviations.
const SIGNIFICANT: f32 = 4.0;
/// A drift is steady if it changes by less than this share from one window to the next.
const STEADY: f32 = 0.15;
/// A rest shows the gain if it lies this share of the output's range from the set point.
const FAR: f32 = 0.1;
/// A drift too slow to be seen is allowed for up to this share of the headroom.
const MOST_UNSEEN: f32 = 0.1;

/// Where the output would go if the input stayed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Drift {
    level: f32,
    pub rate: f32,
    /// How far off the rate may be, or become.
    doubt: f32,
    /// The seconds over which it was measured.
    pub window: f32,
}

impl Drift {
    /// The level, if the output stands still there and far enough from the set point to show the gain.
    pub fn rest_output(&self, setup: &Setup) -> Option<f32> {
        let is_far = (setup.setpoint - self.level).abs() > FAR * setup.span();
        (self.rate == 0.0 && is_far && !setup.is_two_sided()).then_some(self.level)
    }

    /// How far the output has left this course after `time`, if that is beyond doubt.
    pub fn departure(&self, now: &Observation<'_>, time: f32) -> Option<f32> {
        let departure = now.output - self.level - self.rate * time;
        let least = larger(now.noise.clear_movement(), 0.5 * now.setup.least_movement());
        let unseen_drift = smaller(self.doubt * time, MOST_UNSEEN * now.setup.headroom());
        // The drift may be fading, and the smoothed output trails it.
        let bend = self.rate.abs() * (0.5 * time + 0.25 * self.window);
        (departure.abs() > least + unseen_drift + bend).then_some(departure)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Hold {
    length: f32,
    windows: u16,
    /// Of the reading less `mean`, which is the last window's.
    window: Window,
    mean: f32,
    change: f32,
    /// Whether the output has moved at all.
    pub has_moved: bool,
}

impl Hold {
    pub fn new(setup: &Setup, reading: f32) -> Self {
        // The only hint of the plant's pace is how long the user allows.
        let tick = setup.goals.sample_time;
        let length = limited(WINDOW.0 * setup.max_duration, WINDOW.1 * tick, WINDOW.2 * tick);
        Self { length, mean: reading, ..Self::default() }
    }

    /// Whether the first window has seen the output lose too much of the room that it had.
    fn is_running_away(&self, now: &Observation<'_>) -> bool {
        let (moved, (floor, ceiling)) = (now.output - self.mean, now.setup.output_range);
        let room = if moved > 0.0 { ceiling - self.mean } else { self.mean - floor };
        moved * now.error < 0.0 && moved.abs() > MOST_LOST * room + now.noise.clear_movement()
    }

    /// The drift, once it is known.
    pub fn observe(&mut self, now: &Observation<'_>, reading: f32) -> Option<Drift> {
        self.window.add(reading - self.mean, now.elapsed);
        if self.windows == 0 && self.is_running_away(now) {
            self.length = larger(self.window.time, WINDOW.1 * now.setup.goals.sample_time);
        }
        if self.window.time < self.length {
            return None;
        }
        let Window { time, mean: change, .. } = core::mem::take(&mut self.window);
        let last_change = core::mem::replace(&mut self.change, change);
        (self.mean, self.windows) = (self.mean + change, self.windows.saturating_add(1));
        let noise = SIGNIFICANT * now.noise.averaged(time / now.setup.goals.sample_time);
        let is_still = change.abs() <= noise && (self.windows == 2 || last_change.abs() <= noise);
        self.has_moved |= self.windows > 1 && !is_still;
        let is_steady =
            self.windows > 2 && (change - last_change).abs() <= STEADY * change.abs() + noise;
        // A drift that brings the output to the set point does the approach's work, and safely.
        let time_left = PATIENCE * now.setup.max_duration - f32::from(self.windows) * time;
        let is_arriving = !is_still && (0.0..time_left).contains(&(now.error / change * time));
        let is_known = !is_arriving && (is_still || is_steady || self.windows >= MAX_WINDOWS);
        let change = if is_still { 0.0 } else { change };
        let (level, rate, doubt) = (self.mean + 0.5 * change, change / time, noise / time);
        let drift = Drift { level, rate, doubt, window: self.length };
        (self.windows >= 2 && is_known).then_some(drift)
    }
}
