//! A first look at a recording, which sets the units that the fit works in.

use core::task::{Poll, ready};

use crate::numeric::{larger, smaller};
use crate::tune::recording::{Bin, Series};
use crate::tune::slice::Slice;

const BIN_COST: u16 = 70;

/// The fit's units make a bin's mean width, the largest input and the largest output all one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) struct Scales {
    visited: usize,
    pub time: f32,
    pub input: f32,
    pub output: f32,
    /// In seconds.
    narrowest: f32,
    last_input: f32,
    input_travel: f32,
}

impl Scales {
    pub const NEW: Self = Self {
        visited: 0,
        time: 0.0,
        input: 0.0,
        output: 0.0,
        narrowest: f32::MAX,
        last_input: 0.0,
        input_travel: 0.0,
    };

    pub fn advance(&mut self, series: &Series<'_>, slice: &mut Slice) -> Poll<()> {
        while let Some(bin) = series.get(self.visited) {
            ready!(slice.pay(BIN_COST));
            self.time += bin.width / series.len() as f32;
            self.input = larger(self.input, bin.input.abs());
            self.output = larger(self.output, bin.output.abs());
            self.narrowest = smaller(self.narrowest, bin.width);
            self.input_travel +=
                (bin.input - core::mem::replace(&mut self.last_input, bin.input)).abs();
            self.visited += 1;
        }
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

    pub fn scaled(&self, bin: &Bin) -> Bin {
        Bin {
            width: bin.width / self.time,
            input: bin.input / self.input,
            output: bin.output / self.output,
        }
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
