//! Bins of time that are narrow just after the input moves, and widen while it stays.
//!
//! A bin may be as wide as the root of `tolerance` times its age, the time since the input last
//! moved. So a long approach takes few bins from the switches that follow it. When room runs short
//! the tolerance rises and a sweep merges neighbours, a few at each push.

use core::cell::Cell;

use heapless::Vec;

use crate::numeric::{larger, smaller};

/// One bin in this many is kept spare, for those that come during a sweep.
const SPARE_SHARE: usize = 4;
/// A bin that spans a move blurs its moment, which is this much worse than being wide just after it.
const BLURRING: f32 = 10.0;

/// Means over `width` seconds, relative to the first sample.
#[derive(Clone, Copy, Debug)]
pub(in crate::tune) struct Bin {
    pub width: f32,
    pub input: f32,
    pub output: f32,
}

/// The age of the bin that a run of merges has come to.
#[derive(Clone, Copy, Debug)]
struct Age {
    /// The least of any of its parts.
    least: f32,
    at_end: f32,
}

const NO_AGE: Age = Age { least: 0.0, at_end: 0.0 };
/// The plant may be moving at the start, so that counts as a move this many narrowest bins ago.
const FIRST_AGE: f32 = 16.0;

/// When two bins become one.
#[derive(Clone, Copy, Debug)]
struct Rule {
    narrowest: f32,
    input_span: (f32, f32),
    tolerance: f32,
    /// The costs of the pairs that stayed apart, as the sum of their bits and a count. The mean of
    /// a float's bits is nearly the geometric mean.
    refused: (u32, u32),
}

impl Rule {
    /// Bits dropped from each cost so that the sum cannot overflow.
    const COARSENESS: u32 = 17;

    fn first_age(&self) -> Age {
        Age { least: FIRST_AGE * self.narrowest, at_end: FIRST_AGE * self.narrowest }
    }

    #[inline(always)] // A call would cost a third as much again.
    fn merge(&mut self, last: &mut Bin, age: &mut Age, next: &Bin, is_forced: bool) -> bool {
        // A small move of the input is as if a full one had come long ago.
        let smallness = (self.input_span.1 - self.input_span.0) / (next.input - last.input);
        let move_age = self.narrowest * smallness * smallness;
        let next_age = smaller(age.at_end, move_age);
        let (width, least) = (last.width + next.width, smaller(age.least, next_age));
        let cost = width * (width / smaller(least, move_age / BLURRING));
        let merges = is_forced || cost <= self.tolerance;
        *age = Age { least: if merges { least } else { next_age }, at_end: next_age + next.width };
        if merges {
            let share = next.width / width;
            last.input += share * (next.input - last.input);
            last.output += share * (next.output - last.output);
            last.width = width;
        } else {
            let (sum, count) = self.refused;
            self.refused = (sum.saturating_add(cost.to_bits() >> Self::COARSENESS), count + 1);
        }
        merges
    }

    /// Lets about half of the present pairs merge.
    fn relax(&mut self) {
        let (sum, count) = core::mem::take(&mut self.refused);
        let typical = f32::from_bits(sum.checked_div(count).unwrap_or(0) << Self::COARSENESS);
        self.tolerance = 1.05 * larger(self.tolerance, typical);
    }
}

#[derive(Clone, Debug)]
pub(super) struct Bins<const CAPACITY: usize> {
    /// A sweep has left stale bins in this range; its end is zero when none is under way.
    stale: (usize, usize),
    swept_age: Age,
    newest_age: Age,
    rule: Rule,
    bins: Vec<Bin, CAPACITY>,
}

impl<const CAPACITY: usize> Bins<CAPACITY> {
    const FIRST_RULE: Rule =
        Rule { narrowest: 0.0, input_span: (0.0, 0.0), tolerance: 0.0, refused: (0, 0) };

    pub const fn new() -> Self {
        Self {
            stale: (0, 0),
            swept_age: NO_AGE,
            newest_age: NO_AGE,
            rule: Self::FIRST_RULE,
            bins: Vec::new(),
        }
    }

    pub fn clear(&mut self, narrowest: f32) {
        self.bins.clear();
        self.stale = (0, 0);
        self.rule = Rule { narrowest, ..Self::FIRST_RULE };
    }

    /// The usual time between samples. Unless it was given, the `first` interval is taken for it.
    pub fn narrowest(&self, first: f32) -> f32 {
        if self.rule.narrowest > 0.0 { self.rule.narrowest } else { first }
    }

    /// In order of time.
    pub fn parts(&self) -> [&[Bin]; 2] {
        [self.bins.get(..self.stale.0).unwrap_or(&[]), self.bins.get(self.stale.1..).unwrap_or(&[])]
    }

    pub fn push(&mut self, bin: Bin) {
        let narrowest = self.narrowest(bin.width);
        let (rule, is_full) = (&mut self.rule, self.bins.is_full());
        if self.bins.is_empty() {
            rule.narrowest = narrowest;
            self.newest_age = rule.first_age();
        }
        rule.input_span =
            (smaller(rule.input_span.0, bin.input), larger(rule.input_span.1, bin.input));
        let age = &mut self.newest_age;
        if let Some(last) = self.bins.last_mut() {
            let is_too_narrow = last.width + bin.width <= 1.001 * rule.narrowest;
            if rule.merge(last, age, &bin, is_full || is_too_narrow) {
                return;
            }
        }
        let _ = self.bins.push(bin);
    }

    pub fn is_short_of_room(&self) -> bool {
        self.bins.len() >= CAPACITY - CAPACITY / SPARE_SHARE
    }

    /// Tries this many pairs for a merge, if room is short. Once there is none, new bins are merged
    /// by force.
    pub fn tidy(&mut self, pairs: usize) {
        if self.stale.1 > 0 {
            self.sweep(pairs);
        } else if self.is_short_of_room() {
            self.rule.relax();
            (self.stale, self.swept_age) = ((1, 1), self.rule.first_age());
        }
    }

    fn sweep(&mut self, pairs: usize) {
        let ((mut kept, first), mut rule, mut age) = (self.stale, self.rule, self.swept_age);
        let bins = Cell::from_mut(self.bins.as_mut_slice()).as_slice_of_cells();
        let end = smaller(first + pairs, bins.len());
        let Some([growing, free @ ..]) = bins.get(kept.wrapping_sub(1)..) else { return };
        let (mut place, mut free, mut last) = (growing, free.iter(), growing.get());
        for next in bins.get(first..end).unwrap_or(&[]) {
            let next = next.get();
            if !rule.merge(&mut last, &mut age, &next, false) {
                place.set(last);
                (place, last, kept) = (free.next().unwrap_or(place), next, kept + 1);
            }
        }
        place.set(last);
        (self.stale, self.swept_age, self.rule.refused) = ((kept, end), age, rule.refused);
        if end >= self.bins.len() {
            self.bins.truncate(kept);
            (self.stale, self.newest_age) = ((0, 0), self.swept_age);
        }
    }
}
