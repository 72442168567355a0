//! The subdivision algorithm of Dellnitz, Schütze and Hestermeyer, over the descent method
//! (Gebken and Peitz, section 4.3). It requires finite bounds that enclose the part of interest.

use heapless::Vec;

use crate::numeric::{Scalar, smaller};
use crate::problem::Problem;
use crate::solver::{Counts, Error, Point, Solver, Status};

const MAX_LEVELS: u8 = 15;

/// Why a subdivision ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Ending {
    /// Every level is done.
    Complete,
    /// The next level needs more boxes than fit. The last complete level is kept.
    OutOfCapacity,
    /// No descent on the next level ended at a feasible point in a box. The last level is kept.
    NothingHit,
}

/// A box, by its position along each axis on its level's grid.
type Cell<const N: usize> = [u16; N];

/// Covers the critical set with at most `BOXES` boxes.
///
/// Each level halves every box along every free axis, descends from sample points in the halves,
/// and keeps the halves in which a descent ends. The solver's bounds are the first box, and its
/// `max_iterations` the number of descent steps: the paper takes 15.
///
/// ```
/// use paretune::front::{Archive, Ending, Subdivision};
/// use paretune::{FiniteDifference, Settings, Solver};
///
/// let mut problem = FiniteDifference::new(|i, x: &[f64; 1]| (x[0] - i as f64).powi(2));
/// let mut solver = Solver::<f64, 1, 2, 6>::new(Settings::default());
/// solver.set_bounds([-4.0], [4.0])?;
/// let mut cover = Subdivision::<f64, 1, 64>::new(6, 4);
/// let mut front = Archive::<f64, 1, 2, 8>::new();
/// let ending = loop {
///     if let Some(ending) = cover.step(&mut solver, &mut problem, |point| _ = front.insert(point))? {
///         break ending;
///     }
/// };
/// assert_eq!(ending, Ending::Complete);
/// assert!(cover.boxes().all(|(lower, upper)| upper[0] >= 0.0 && lower[0] <= 1.0));
/// # Ok::<(), paretune::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Subdivision<T, const N: usize, const BOXES: usize> {
    levels: u8,
    samples: u16,
    level: u8,
    lower: [T; N],
    upper: [T; N],
    /// The last complete level, sorted. Empty before the first step.
    kept: Vec<Cell<N>, BOXES>,
    /// The boxes hit so far on the next level, sorted.
    hit: Vec<Cell<N>, BOXES>,
    /// Which kept box, which half of it along each axis, and which sample in that.
    parent: usize,
    half: [bool; N],
    sample: u16,
    descending: bool,
    counts: Counts,
    ending: Option<Ending>,
}

impl<T: Scalar, const N: usize, const BOXES: usize> Subdivision<T, N, BOXES> {
    /// A subdivision to `levels` (1 to 15), with `samples` descents from each box.
    pub const fn new(levels: u8, samples: u16) -> Self {
        const { assert!(BOXES >= 1, "a subdivision needs room for a box") };
        Self {
            levels,
            samples,
            level: 0,
            lower: [T::ZERO; N],
            upper: [T::ZERO; N],
            kept: Vec::new(),
            hit: Vec::new(),
            parent: 0,
            half: [false; N],
            sample: 0,
            descending: false,
            counts: Counts::ZERO,
            ending: None,
        }
    }

    /// The last complete level.
    pub fn level(&self) -> u8 {
        self.level
    }

    /// The lower and upper corner of each box of the last complete level.
    pub fn boxes(&self) -> impl Iterator<Item = ([T; N], [T; N])> {
        let corner = |cell, within| self.position(cell, self.level, |_| within);
        self.kept.iter().map(move |cell| (corner(cell, T::ZERO), corner(cell, T::ONE)))
    }

    /// How many of the last complete level's boxes the next level has been through, and of how many.
    pub fn progress(&self) -> (usize, usize) {
        (self.parent, self.kept.len())
    }

    /// The work of all finished descents.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// One slice of work. Pass the same solver and problem until it returns an [`Ending`].
    ///
    /// `found` gets the end of each descent that lands in a box, on every level. Samples where the
    /// problem is not finite are skipped.
    pub fn step<const K: usize, const CAP: usize, const M: usize>(
        &mut self,
        solver: &mut Solver<T, N, K, CAP, M>,
        problem: &mut (impl Problem<T, N, K, M> + ?Sized),
        found: impl FnOnce(Point<T, N, K>),
    ) -> Result<Option<Ending>, Error> {
        if self.ending.is_some() {
            return Ok(self.ending);
        }
        if self.kept.is_empty() {
            self.begin(solver.bounds())?;
        }
        if !self.descending {
            solver.start(self.sample_point())?;
            self.descending = true;
            return Ok(None);
        }
        match solver.step(problem) {
            Ok(None) => return Ok(None),
            Ok(Some(status)) if solver.is_feasible() && self.mark(&solver.best().x, status) => {
                found(solver.best())
            }
            _ => {}
        }
        self.counts += solver.counts();
        self.descending = false;
        if self.ending.is_none() {
            self.advance();
        }
        Ok(self.ending)
    }

    fn begin(&mut self, (lower, upper): (&[T; N], &[T; N])) -> Result<(), Error> {
        let is_bounded = (0..N).all(|i| (upper[i] - lower[i]).is_finite());
        if !is_bounded || !(1..=MAX_LEVELS).contains(&self.levels) || self.samples == 0 {
            return Err(Error::Subdivision);
        }
        (self.lower, self.upper) = (*lower, *upper);
        self.kept.push([0; N]).map_err(|_| Error::Subdivision)
    }

    fn cells_per_axis(level: u8) -> u32 {
        1 << (level & 31)
    }

    fn position(&self, cell: &Cell<N>, level: u8, mut within: impl FnMut(usize) -> T) -> [T; N] {
        let mut point = self.lower;
        for i in 0..N {
            let share = (T::from_count(cell[i].into()) + within(i))
                / T::from_count(Self::cells_per_axis(level));
            point[i] += share * (self.upper[i] - self.lower[i]);
        }
        point
    }

    /// The box being sampled, on the next level's grid.
    fn source(&self) -> Cell<N> {
        let mut cell = self.kept.get(self.parent).copied().unwrap_or([0; N]);
        for (position, half) in cell.iter_mut().zip(self.half) {
            *position = (*position << 1) | u16::from(half);
        }
        cell
    }

    /// Roberts's low-discrepancy sequence, which works in any dimension, from the box's centre.
    fn sample_point(&self) -> [T; N] {
        // Newton's method for the root of φ^(N+1) = φ + 1.
        let dimension = T::from_count(N as u32);
        let mut root = T::ONE + T::ONE / dimension;
        for _ in 0..6 {
            let power = root.powi(N as i32);
            root -= (power * root - root - T::ONE) / (power * (dimension + T::ONE) - T::ONE);
        }
        self.position(&self.source(), self.level + 1, |axis| {
            let stride = root.powi(-1 - axis as i32);
            let place = T::of(0.5) + T::from_count(self.sample.into()) * stride;
            place - T::from_count(place.to_count())
        })
    }

    /// Records the box in which a descent ended. Returns whether that counts as a hit.
    fn mark(&mut self, x: &[T; N], status: Status) -> bool {
        let count = Self::cells_per_axis(self.level + 1);
        let mut cell = [0; N];
        for i in 0..N {
            // A fixed variable gives NaN here, which counts as zero.
            let share = (x[i] - self.lower[i]) / (self.upper[i] - self.lower[i]);
            cell[i] = smaller((share * T::from_count(count)).to_count(), count - 1) as u16;
        }
        // A descent cut off far from its start is only passing through. Counting those would keep
        // whole kinks along which Algorithm 3 zig-zags.
        let is_far = cell.iter().zip(self.source()).any(|(end, start)| end.abs_diff(start) > 2);
        if (is_far && status == Status::IterationLimit)
            || self.kept.binary_search(&cell.map(|position| position >> 1)).is_err()
        {
            return false;
        }
        if let Err(place) = self.hit.binary_search(&cell)
            && (place > self.hit.len() || self.hit.insert(place, cell).is_err())
        {
            self.ending = Some(Ending::OutOfCapacity);
        }
        true
    }

    /// Counts through the samples, then the halves, then the boxes, then the levels.
    fn advance(&mut self) {
        self.sample += 1;
        if self.sample < self.samples {
            return;
        }
        self.sample = 0;
        for i in (0..N).filter(|i| self.lower[*i] < self.upper[*i]) {
            self.half[i] = !self.half[i];
            if self.half[i] {
                return;
            }
        }
        self.parent += 1;
        if self.parent < self.kept.len() {
            return;
        }
        if self.hit.is_empty() {
            self.ending = Some(Ending::NothingHit);
            return;
        }
        core::mem::swap(&mut self.kept, &mut self.hit);
        self.hit.clear();
        (self.parent, self.level) = (0, self.level + 1);
        self.ending = (self.level == self.levels).then_some(Ending::Complete);
    }
}
