//! A first look at a recording, which sets the units that the fit works in.

use core::task::{Poll, ready};

use crate::numeric::larger;
use crate::tune::Failure;
use crate::tune::recording::{Bin, Series};
use crate::tune::slice::Slice;

const BIN_COST: u16 = 90;

/// The fit's units make a bin's mean width, the largest input and the largest output all one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) struct Scales {
    pub time: f32,
    pub input: f32,
    pub output: f32,
    /// What the sensor alone leaves in a bin, and the part of that which is its rounding.
    pub noise_variance: f32,
    pub rounding_variance: f32,
    /// For how long a device's slow sensor repeats each reading. A log's rows need not be even.
    pub hold: f32,
    visited: usize,
    /// The narrowest bin's, in hertz.
    highest_rate: f32,
    input_travel: f32,
    input_changes: usize,
    /// The integrals of the output and of its square.
    moments: (f32, f32),
}

impl Scales {
    pub fn advance(&mut self, series: &Series<'_>) -> Poll<Result<(), Failure>> {
        let mut slice = Slice::FOR_A_FIT;
        while let Some(&Bin { width, input, output }) = series.get(self.visited) {
            ready!(slice.pay(BIN_COST));
            let before = series.get(self.visited.wrapping_sub(1)).map_or(0.0, |bin| bin.input);
            self.time += width / series.len() as f32;
            self.input = larger(self.input, input.abs());
            self.output = larger(self.output, output.abs());
            self.highest_rate = larger(self.highest_rate, 1.0 / width);
            self.moments.0 += width * output;
            self.moments.1 += width * output * output;
            self.input_changes += usize::from(input != before);
            self.input_travel += (input - before).abs();
            self.visited += 1;
        }
        let per_bin = series.samples as f32 / self.duration();
        let averaged = series.noise.averaged(per_bin) / self.output;
        self.hold =
            if series.start.is_some() { (series.noise.refresh - 1.0) / per_bin } else { 0.0 };
        // A coarse sensor's rounding does not average out.
        let step = series.noise.resolution / self.output;
        self.rounding_variance = step * step / 12.0;
        self.noise_variance = averaged * averaged + self.rounding_variance;
        Poll::Ready(match (self.input, self.output) {
            (0.0, _) => Err(Failure::NoExcitation),
            (_, 0.0) => Err(Failure::WeakSignal),
            _ => Ok(()),
        })
    }

    pub fn scaled(&self, &Bin { width, input, output }: &Bin) -> Bin {
        Bin { width: width / self.time, input: input / self.input, output: output / self.output }
    }

    /// The input's travel, in moves of its largest size.
    pub fn moves(&self) -> f32 {
        self.input_travel / self.input
    }

    /// Whether it is a host's log whose input changes in a good share of the bins, as under feedback.
    pub fn is_logged_feedback(&self, series: &Series<'_>) -> bool {
        series.is_on_host() && 8 * self.input_changes > self.visited
    }

    pub fn output_variance(&self) -> f32 {
        let per_unit = 1.0 / (self.time * self.duration() * self.output);
        let mean = self.moments.0 * per_unit;
        self.moments.1 * per_unit / self.output - mean * mean
    }

    pub fn duration(&self) -> f32 {
        self.visited as f32
    }

    /// The finest time that it resolves. One stray short interval does not set it.
    pub fn finest(&self) -> f32 {
        larger(1.0 / (self.highest_rate * self.time), 1e-3)
    }
}
