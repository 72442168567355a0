//! From a recording to the models that it leaves open, by maximum likelihood.
//!
//! The [`table`] of structures is fitted under each of a few [`Circumstances`], and one
//! [`criterion`] ranks all the fits. Last comes the winner's [`delay_bound`].

mod alternatives;
mod candidate;
mod criterion;
mod delay_bound;
mod fit;
mod least_squares;
mod load;
mod pass;
mod poles;
mod predictor;
mod prior;
mod refinement;
mod scales;
mod table;

use core::task::{Poll, ready};

pub(super) use alternatives::Alternatives;
pub use fit::Fit;
pub use prior::Prior;
pub(super) use table::LONG_LAG;

use super::recording::{Series, Start};
use super::slice::Slice;
use super::{Failure, Model};
use alternatives::start_explains_anything;
use candidate::Candidate;
use delay_bound::DelayBound;
use refinement::{Effort, Fitted, Refinement};
use scales::Scales;
use table::{Row, TABLE};

const MIN_SAMPLES: usize = 16;

/// How the plant began, and whether a load wandered.
type Circumstances = (Start, bool);

/// The simplest first: once plain lags leave only noise, the rest have nothing to explain.
const CIRCUMSTANCES: [Circumstances; 6] = [
    (Start::AtRest, false),
    (Start::AtRest, true),
    (Start::Drifting, false),
    (Start::Drifting, true),
    (Start::Moving, false),
    (Start::Moving, true),
];

/// For each seed that is far from a fit, for each that is near, and for the best seed of a row.
const FROM_AFAR: Effort = Effort { bold_passes: 3, passes: 4, holds_delay: false };
const FROM_NEARBY: Effort = Effort { bold_passes: 0, passes: 3, holds_delay: false };
const TO_THE_END: Effort = Effort { bold_passes: 0, passes: 16, holds_delay: false };
const WITH_DELAY_HELD: Effort = Effort { bold_passes: 0, passes: 6, holds_delay: true };
/// A row whose best seed trails the leader by this, in the logarithm of the variance, is given up.
const HOPELESS: f32 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    Scaling,
    Seeding,
    Screening,
    Refining,
    Bounding,
    Done(Result<(), Failure>),
}

#[derive(Clone, Debug)]
pub(super) struct Identification {
    stage: Stage,
    pub prior: Prior,
    pub may_have_backlash: bool,
    /// The place in `CIRCUMSTANCES`, in `TABLE`, and among the row's seeds.
    column: u8,
    row: u8,
    seed: u8,
    rows_fitted: u8,
    scales: Scales,
    /// The best of this row's seeds, of this column's rows, and of all.
    contender: Fitted,
    leader: Fitted,
    best: Fitted,
    /// The leader of the last column, which for a column with a load is the one without.
    unloaded: Candidate,
    bound: DelayBound,
    refinement: Refinement,
}

impl Identification {
    pub const NEW: Self = Self {
        stage: Stage::Done(Err(Failure::NotStarted)),
        prior: Prior::NONE,
        may_have_backlash: false,
        column: 0,
        row: 0,
        seed: 0,
        rows_fitted: 0,
        scales: Scales::NEW,
        contender: Fitted::NONE,
        leader: Fitted::NONE,
        best: Fitted::NONE,
        unloaded: Candidate::NONE,
        bound: DelayBound::IDLE,
        refinement: Refinement::IDLE,
    };

    pub fn start(&mut self, series: &Series<'_>) -> Result<(), Failure> {
        if series.len() < MIN_SAMPLES {
            return Err(Failure::TooShort);
        }
        (self.stage, self.scales, self.column, self.row) = (Stage::Scaling, Scales::NEW, 0, 0);
        (self.contender, self.best) = (Fitted::NONE, Fitted::NONE);
        (self.seed, self.rows_fitted) = (0, 0);
        Ok(())
    }

    pub fn abandon(&mut self) {
        self.stage = Stage::Done(Err(Failure::NotStarted));
    }

    /// A device knows its start, and so fits one column without a load and one with.
    pub fn progress(&self) -> f32 {
        let rows = f32::from(self.rows_fitted) + 1.0 - 2.0 / (f32::from(self.seed) + 2.0);
        match self.stage {
            Stage::Bounding | Stage::Done(_) => 1.0,
            _ => (1.0 + rows) / (2 * TABLE.len() + 2) as f32,
        }
    }

    pub fn poll(
        &mut self,
        series: &Series<'_>,
        alternatives: Option<&mut Alternatives>,
    ) -> Poll<Result<(), Failure>> {
        let (mut slice, scales) = (Slice::FOR_A_FIT, &mut self.scales);
        self.stage = match self.stage {
            Stage::Scaling => {
                ready!(scales.advance(series, &mut slice));
                match (scales.input > 0.0, scales.output > 0.0) {
                    (false, _) => Stage::Done(Err(Failure::NoExcitation)),
                    (_, false) => Stage::Done(Err(Failure::WeakSignal)),
                    _ => Stage::Seeding,
                }
            }
            Stage::Seeding => self.begin_next_fit(series, alternatives),
            Stage::Screening | Stage::Refining | Stage::Bounding => {
                ready!(self.refinement.advance(series, scales, &mut slice));
                self.take_fit(self.admits(self.refinement.best()), alternatives)
            }
            Stage::Done(result) => return Poll::Ready(result),
        };
        Poll::Pending
    }

    /// Once `poll` is ready.
    pub fn fit(&self, series: &Series<'_>) -> Result<Fit, Failure> {
        Fit::new(series, &self.scales, &self.best, &self.bound.slowest)
    }

    /// The best model, and one that conflicts with it and explains the data about as well.
    pub fn rivals(&self, alternatives: &Alternatives) -> Option<[Model; 2]> {
        alternatives
            .tie_with(&self.best, &self.scales)
            .filter(|_| self.stage == Stage::Done(Ok(())))
    }

    /// Whether it is a valid model of the expected sign, and not a load's leavings.
    #[inline(never)] // Keeps the model out of its caller's frame.
    fn admits(&self, fitted: &Fitted) -> bool {
        fitted.candidate.model(&self.scales).is_ok_and(|model| self.prior.admits_sign_of(&model))
            && !criterion::is_swallowed(fitted)
            && !fitted.candidate.has_needless_observer()
    }

    fn is_wanted(&self, start: Start, row: Row, series: &Series<'_>) -> bool {
        // One step cannot tell its own answer from a motion that was under way.
        let is_possible = start != Start::Moving || !self.scales.has_few_moves();
        if !series.start.map_or(is_possible, |known| known == start) {
            return false;
        }
        let is_rounding = self.best.quality.is_rounding(&self.scales);
        let is_explained = is_rounding || self.best.quality.is_noise(&self.scales);
        if self.row == 0 || (row == Row::Loaded && self.leader.quality.misfit.is_infinite()) {
            // A load can stand in for a drifting start, which is the simpler account.
            let may_be_simpler =
                self.best.candidate.has_load() && !self.leader.candidate.has_load();
            return may_be_simpler || !(is_explained && self.best.candidate.dynamics.is_lags());
        }
        let Some(dynamics) = row.rich_dynamics() else {
            return true;
        };
        if dynamics.has_backlash {
            return self.may_have_backlash && self.leader.candidate.has_load() && !is_explained;
        }
        // Beside a load a zero could mimic the controller, and beside a guessed start any slow load.
        let is_start_guessed = start != Start::AtRest && series.start.is_none();
        let has_load = self.leader.candidate.has_load();
        let may_mimic =
            (dynamics.zeros == 1 && is_start_guessed) || (dynamics.zeros > 0 && has_load);
        let is_worth_the_time = series.is_on_host() || !(is_explained || has_load);
        self.prior.admits(dynamics) && is_worth_the_time && !is_rounding && !may_mimic
    }

    #[inline(never)] // Keeps its frame out of the passes' stack.
    fn begin_next_fit(
        &mut self,
        series: &Series<'_>,
        alternatives: Option<&mut Alternatives>,
    ) -> Stage {
        // The first test lets the linker drop a host's seeds from an autotuner.
        let is_on_host = alternatives.is_some() && series.is_on_host();
        let Some(&(start, has_load)) = CIRCUMSTANCES.get(usize::from(self.column)) else {
            if let Some(alternatives) = alternatives {
                alternatives.drop_needless_load(&mut self.best, &self.scales);
            }
            let is_feedback = is_on_host && self.scales.is_logged_feedback(series);
            let seed = self.bound.begin(&self.best, &self.scales, is_feedback);
            self.refinement.begin(&seed, WITH_DELAY_HELD);
            return Stage::Bounding;
        };
        let row = TABLE[usize::from(self.row) % TABLE.len()];
        if self.row == 0 {
            self.leader = Fitted { candidate: Candidate::under(start, has_load), ..Fitted::NONE };
        }
        let seed =
            row.seed(self.seed, [&self.leader.candidate, &self.unloaded], &self.scales, is_on_host);
        let is_open = self.row == 0 || row == Row::Loaded || self.leader.quality.misfit.is_finite();
        if let Some(seed) = seed.filter(|_| is_open && self.is_wanted(start, row, series)) {
            let effort = if row.starts_nearby() { FROM_NEARBY } else { FROM_AFAR };
            self.refinement.begin(&seed, effort);
            return Stage::Screening;
        }
        if self.contender.quality.misfit < self.leader.quality.misfit + HOPELESS {
            self.refinement.begin(&self.contender.candidate, TO_THE_END);
            return Stage::Refining;
        }
        self.next_row()
    }

    fn next_row(&mut self) -> Stage {
        self.rows_fitted += u8::from(self.seed > 0 || self.leader.quality.misfit.is_finite());
        (self.contender, self.seed, self.row) = (Fitted::NONE, 0, self.row + 1);
        if usize::from(self.row) >= TABLE.len() {
            (self.row, self.column, self.unloaded) = (0, self.column + 1, self.leader.candidate);
        }
        Stage::Seeding
    }

    #[inline(never)] // As above.
    fn take_fit(&mut self, is_admitted: bool, alternatives: Option<&mut Alternatives>) -> Stage {
        let fitted = *self.refinement.best();
        if self.stage == Stage::Bounding {
            let Some(seed) = self.bound.next(&self.best, &fitted) else {
                return Stage::Done(Ok(()));
            };
            self.refinement.begin(&seed, WITH_DELAY_HELD);
            return Stage::Bounding;
        }
        if self.stage == Stage::Screening {
            if is_admitted && fitted.quality.misfit < self.contender.quality.misfit {
                self.contender = fitted;
            }
            self.seed += 1;
            return Stage::Seeding;
        }
        // A fit can slide out of what is admitted as it is refined, and then its seed stands.
        self.rank(if is_admitted { fitted } else { self.contender }, alternatives);
        self.next_row()
    }

    fn rank(&mut self, mut fitted: Fitted, alternatives: Option<&mut Alternatives>) {
        if criterion::lead(&fitted, &self.leader) > 0.0 {
            self.leader = fitted;
        }
        if alternatives.is_some() && start_explains_anything(&fitted.candidate, &self.scales) {
            return;
        }
        if criterion::lead(&fitted, &self.best) > 0.0 {
            core::mem::swap(&mut self.best, &mut fitted);
        }
        if let Some(alternatives) = alternatives {
            alternatives.note(&self.best, &fitted, &self.scales);
        }
    }
}
