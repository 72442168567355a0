//! What every format is read into: headings, and a stream of rows of cells.

use std::borrow::Cow;

use anyhow::Result;

pub type Cells<'a> = Vec<Cow<'a, str>>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Number,
    /// A clock time, with or without a date.
    Stamp,
    Text,
}

#[derive(Clone, Debug)]
pub struct Heading {
    /// Empty with no header.
    pub name: String,
    pub kind: Kind,
    /// Whether its numbers never fall and sometimes rise, as far as they have been seen.
    pub rises: bool,
    /// A few of its values; none if its first rows are empty.
    pub samples: Vec<String>,
}

/// The first, the middle and the last, by which to tell a column that has no name.
pub fn samples<T: ToString>(values: &[T]) -> Vec<String> {
    let picked = [values.first(), values.get(values.len() / 2), values.last()];
    picked.into_iter().flatten().map(T::to_string).collect()
}

pub trait Records {
    /// The next row's line number and its trimmed cells.
    fn next(&mut self) -> Result<Option<(u64, Cells<'_>)>>;

    /// After the last row: whether the text stopped in the middle of a line.
    fn ended_mid_line(&self) -> bool {
        false
    }
}

/// What firmware's log says of one heater's controller.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Settings {
    /// `None` while the heater is off.
    pub setpoint: Option<f64>,
    pub klipper_gains: Option<[f64; 3]>,
    /// The most input that the firmware allows.
    pub max_power: Option<f64>,
    /// Of Klipper's derivative.
    pub smooth_time: Option<f64>,
}

impl Settings {
    /// Printers write a target of zero for a heater that is off.
    pub fn setpoint(target: f64) -> Option<f64> {
        (target > 0.0 && target.is_finite()).then_some(target)
    }
}

/// What a format knows of its columns.
#[derive(Clone, Default)]
pub struct Hints {
    /// Input and output columns that belong together, the likeliest first.
    pub pairs: Vec<(usize, usize)>,
    pub input_range: Option<(f64, f64)>,
    /// In the order that they held, each with its sensor's column.
    pub settings: Vec<(usize, Settings)>,
    /// Each signal is logged at times of its own, so empty cells are no fault.
    pub is_sparse: bool,
    /// Choices that were made for the user.
    pub warnings: Vec<String>,
}

pub struct Table<'a> {
    pub headings: Vec<Heading>,
    pub decimal_mark: char,
    pub hints: Hints,
    pub records: Box<dyn Records + 'a>,
}
