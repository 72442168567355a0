//! A record of any length in fixed memory.

use heapless::Vec;

use crate::numeric::vector::all_finite;
use crate::numeric::{larger, limited, smaller};
use crate::tune::{Failure, Field};

/// Means over one bin, relative to the first sample.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bin {
    pub input: f32,
    pub output: f32,
}

const EMPTY: Bin = Bin { input: 0.0, output: 0.0 };

/// A recording's contents, whatever its capacity.
pub(in crate::tune) struct Series<'a> {
    pub(super) bins: &'a [Bin],
    pub(super) width: f32,
    pub(super) first_output: f32,
    pub(super) noise: f32,
    pub(super) samples: u32,
    pub(super) capacity: usize,
}

#[derive(Clone, Copy, Debug)]
struct Reading {
    elapsed: f32,
    input: f32,
    output: f32,
}

/// A plant's input and output, averaged over `BINS` equal bins of time.
///
/// When the bins run out, neighbours merge and the width doubles. So it takes any time scale and
/// any spacing of samples, and no sample is wasted: all of them average out noise. A median of
/// three removes lone spikes first. 192 bins suit a device; a host can afford 2,048.
#[derive(Clone, Debug)]
pub struct Recording<const BINS: usize = 192> {
    samples: u32,
    width: f32,
    /// The integrals over the bin being filled, and how many seconds of it are.
    open: Bin,
    filled: f32,
    first: Bin,
    /// The last two samples; the newer waits for its successor to vouch for it.
    recent: [Reading; 2],
    /// The older one's output after the median.
    smoothed: f32,
    /// The mean size of the output's second differences.
    roughness: f32,
    resolution: f32,
    bins: Vec<Bin, BINS>,
}

impl<const BINS: usize> Recording<BINS> {
    /// An empty recording.
    pub const fn new() -> Self {
        const { assert!(BINS >= 32 && BINS.is_multiple_of(2), "BINS must be even and at least 32") };
        let recent = [Reading { elapsed: 0.0, input: 0.0, output: 0.0 }; 2];
        Self {
            samples: 0,
            width: 0.0,
            open: EMPTY,
            filled: 0.0,
            first: EMPTY,
            recent,
            smoothed: 0.0,
            roughness: 0.0,
            resolution: 0.0,
            bins: Vec::new(),
        }
    }

    /// Empties it. Bins start `width` seconds wide; zero means as wide as the first interval.
    pub fn clear(&mut self, width: f32) {
        self.bins.clear();
        (self.samples, self.width, self.open, self.filled) =
            (0, limited(width, 0.0, 1e9), EMPTY, 0.0);
        (self.smoothed, self.roughness, self.resolution) = (0.0, 0.0, 0.0);
    }

    /// Adds a sample: `elapsed` seconds after the last, the output read this, and the input was then
    /// set to this. A sample that is not finite or beyond 1e15 is refused, and nothing changes.
    pub fn push(&mut self, elapsed: f32, input: f32, output: f32) -> Result<(), Failure> {
        let in_range = elapsed >= 0.0 && larger(larger(elapsed, input.abs()), output.abs()) <= 1e15;
        Field::Sample.require(in_range && all_finite(&[input, output]))?;
        if self.samples == 0 {
            self.first = Bin { input, output };
            self.recent = [Reading { elapsed: 0.0, input: 0.0, output: 0.0 }; 2];
        }
        let new = Reading {
            elapsed,
            input: input - self.first.input,
            output: output - self.first.output,
        };
        let [older, newer] = self.recent;
        if self.samples >= 2 {
            self.measure_noise(new.output - newer.output, newer.output - older.output);
            let smoothed = median(older.output, newer.output, new.output);
            self.integrate(newer.elapsed, older.input, smoothed);
        }
        self.recent = [newer, new];
        self.samples = self.samples.saturating_add(1);
        Ok(())
    }

    /// The sensor's standard deviation, estimated from sample to sample.
    pub fn noise(&self) -> f32 {
        // A second difference of white noise has a mean size of √(12/π) deviations.
        self.roughness * 0.511_66
    }

    /// The smallest change seen in the output: the step of a coarse sensor.
    pub(in crate::tune) fn resolution(&self) -> f32 {
        self.resolution
    }

    pub(in crate::tune) fn series(&self) -> Series<'_> {
        let Self { width, samples, .. } = *self;
        Series {
            bins: &self.bins,
            width,
            first_output: self.first.output,
            noise: self.noise(),
            samples,
            capacity: BINS,
        }
    }

    fn measure_noise(&mut self, change: f32, last_change: f32) {
        if change != 0.0 && (self.resolution == 0.0 || change.abs() < self.resolution) {
            self.resolution = change.abs();
        }
        let mut bend = (change - last_change).abs();
        if self.samples > 8 {
            // Spikes and the corners of the response are not noise.
            bend = smaller(bend, 5.0 * self.roughness + 2.0 * self.resolution);
        }
        self.roughness += (bend - self.roughness) / smaller(self.samples - 1, 4096) as f32;
    }

    /// Spreads an interval over the bins: the input constant, the output a straight line.
    fn integrate(&mut self, duration: f32, input: f32, end: f32) {
        let start = core::mem::replace(&mut self.smoothed, end);
        if duration < 1e-12 {
            return;
        }
        if self.width < 1e-12 {
            self.width = duration;
        }
        // The width is at least 1e-12 and the duration at most 1e15, so both loops are bounded.
        while self.filled + duration > self.width * (BINS - self.bins.len()) as f32 * 1.0001 {
            self.merge_neighbours();
        }
        let mut done = 0.0;
        for _ in 0..=BINS {
            let part = smaller(duration - done, self.width - self.filled);
            self.open.input += part * input;
            self.open.output += part * (start + (end - start) * (done + 0.5 * part) / duration);
            (done, self.filled) = (done + part, self.filled + part);
            if self.filled < 0.9999 * self.width {
                break;
            }
            let _ = self.bins.push(Bin {
                input: self.open.input / self.filled,
                output: self.open.output / self.filled,
            });
            (self.open, self.filled) = (EMPTY, 0.0);
        }
    }

    fn merge_neighbours(&mut self) {
        if !self.bins.len().is_multiple_of(2)
            && let Some(odd) = self.bins.pop()
        {
            self.open.input += odd.input * self.width;
            self.open.output += odd.output * self.width;
            self.filled += self.width;
        }
        let half = self.bins.len() / 2;
        for index in 0..half {
            if let Some(&[a, b]) = self.bins.get(2 * index..2 * index + 2)
                && let Some(merged) = self.bins.get_mut(index)
            {
                *merged =
                    Bin { input: 0.5 * (a.input + b.input), output: 0.5 * (a.output + b.output) };
            }
        }
        self.bins.truncate(half);
        self.width *= 2.0;
    }
}

impl<const BINS: usize> Default for Recording<BINS> {
    fn default() -> Self {
        Self::new()
    }
}

pub(in crate::tune) fn median(a: f32, b: f32, c: f32) -> f32 {
    limited(b, smaller(a, c), larger(a, c))
}
