//! A first look at a recording, which sets the units that the fit works in.

use core::task::{Poll, ready};

use crate::numeric::{larger, smaller};
use crate::tune::recording::{Bin, Series};
use crate::tune::slice::Slice;

const BIN_COST: u16 = 90;

/// The fit's units make a bin's mean width, the largest input and the largest output all one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) struct Units {
    pub time: f32,
    pub input: f32,
    pub output: f32,
}

impl Units {
    pub fn scaled(&self, bin: &Bin) -> Bin {
        Bin {
            width: bin.width / self.time,
            input: bin.input / self.input,
            output: bin.output / self.output,
        }
    }
}

/// The units, and what else one pass tells of a recording.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scales {
    visited: usize,
    pub time: f32,
    pub input: f32,
    pub output: f32,
    /// What the sensor alone leaves in a bin, in the fit's units.
    pub noise_variance: f32,
    /// The part of that which is a coarse sensor's rounding.
    pub rounding_variance: f32,
    /// In seconds.
    narrowest: f32,
    last_input: f32,
    input_travel: f32,
    input_changes: usize,
    /// The integrals of the output and of its square.
    moments: (f32, f32),
}

impl Scales {
    pub const NEW: Self = Self {
        visited: 0,
        time: 0.0,
        input: 0.0,
        output: 0.0,
        noise_variance: 0.0,
        rounding_variance: 0.0,
        narrowest: f32::MAX,
        last_input: 0.0,
        input_travel: 0.0,
        input_changes: 0,
        moments: (0.0, 0.0),
    };

    pub fn advance(&mut self, series: &Series<'_>, slice: &mut Slice) -> Poll<()> {
        while let Some(bin) = series.get(self.visited) {
            ready!(slice.pay(BIN_COST));
            self.time += bin.width / series.len() as f32;
            self.input = larger(self.input, bin.input.abs());
            self.output = larger(self.output, bin.output.abs());
            self.narrowest = smaller(self.narrowest, bin.width);
            self.moments.0 += bin.width * bin.output;
            self.moments.1 += bin.width * bin.output * bin.output;
            self.input_changes += usize::from(bin.input != self.last_input);
            self.input_travel +=
                (bin.input - core::mem::replace(&mut self.last_input, bin.input)).abs();
            self.visited += 1;
        }
        let averaged = series.noise.averaged(series.samples as f32 / self.duration()) / self.output;
        // A coarse sensor's rounding does not average out.
        let step = series.noise.resolution / self.output;
        self.rounding_variance = step * step / 12.0;
        self.noise_variance = averaged * averaged + self.rounding_variance;
        Poll::Ready(())
    }

    /// The input's travel, in moves of its largest size.
    pub fn moves(&self) -> f32 {
        self.input_travel / self.input
    }

    /// Whether the input does little more than a step or a pulse.
    pub fn has_few_moves(&self) -> bool {
        self.moves() < 3.0
    }

    /// Whether it is a host's log whose input changes in a good share of the bins, as under feedback.
    pub fn is_logged_feedback(&self, series: &Series<'_>) -> bool {
        series.is_on_host() && 8 * self.input_changes > self.visited
    }

    /// In the fit's units.
    pub fn output_variance(&self) -> f32 {
        let per_unit = 1.0 / (self.time * self.duration() * self.output);
        let mean = self.moments.0 * per_unit;
        self.moments.1 * per_unit / self.output - mean * mean
    }

    pub fn units(&self) -> Units {
        Units { time: self.time, input: self.input, output: self.output }
    }

    /// The recording's length, in the fit's units.
    pub fn duration(&self) -> f32 {
        self.visited as f32
    }

    /// The finest time that it resolves, likewise. One stray short interval does not set it.
    pub fn finest(&self) -> f32 {
        larger(self.narrowest / self.time, 1e-3)
    }
}
