//! From a recording to the models that it leaves open, by maximum likelihood.
//!
//! Each structure of the [`table`] is fitted from a few seeds, and one [`criterion`] ranks all the
//! fits. Last comes the winner's [`delay_bound`].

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
use super::{Failure, Model};
use criterion::Fitted;
use delay_bound::DelayBound;
use pass::Pass;
use refinement::{Effort, Refinement};
use scales::Scales;
use table::Table;

const MIN_SAMPLES: usize = 16;

/// For each seed that is far from a fit, for each that is near, and for the best seed of a row.
const FROM_AFAR: Effort = Effort { passes: 4, bold_passes: 3, reach: 0.5 };
const FROM_NEARBY: Effort = Effort { passes: 3, bold_passes: 0, reach: 0.5 };
const TO_THE_END: Effort = Effort { passes: 16, bold_passes: 0, reach: 0.5 };
const WITH_DELAY_HELD: Effort = Effort { passes: 6, bold_passes: 0, reach: 0.0 };
/// A row whose best seed trails the leader by this, in the logarithm of the variance, is given up.
const HOPELESS: f32 = 1.0;

/// What is being fitted.
#[derive(Clone, Debug)]
enum Stage {
    Scales,
    Seed,
    /// The best of a row's seeds.
    Contender,
    /// The winner, with a longer delay.
    Bound(DelayBound),
    Done(DelayBound),
}

#[derive(Clone, Debug)]
pub(super) struct Identification {
    stage: Stage,
    scales: Scales,
    table: Table,
    contender: Fitted,
    best: Fitted,
    /// `None` between fits.
    refinement: Option<Refinement>,
    pass: Pass,
}

impl Identification {
    pub fn new(
        series: &Series<'_>,
        prior: Prior,
        may_have_backlash: bool,
    ) -> Result<Self, Failure> {
        (series.len() >= MIN_SAMPLES).then_some(()).ok_or(Failure::TooShort)?;
        Ok(Self {
            stage: Stage::Scales,
            scales: Scales::default(),
            table: Table::new(prior, may_have_backlash, series.start.unwrap_or(Start::AtRest)),
            contender: Fitted::NONE,
            best: Fitted::NONE,
            refinement: None,
            pass: Pass::default(),
        })
    }

    pub fn progress(&self) -> f32 {
        self.table.progress()
    }

    /// Only a host's `Tuner` keeps `alternatives`, so the linker drops them from an autotuner.
    pub fn poll(
        &mut self,
        series: &Series<'_>,
        alternatives: Option<&mut Alternatives>,
    ) -> Poll<Result<Fit, Failure>> {
        if let Some(refinement) = &mut self.refinement {
            ready!(refinement.advance(&mut self.pass, series, &self.scales));
            self.take_fit(series, alternatives);
        } else if let Stage::Done(bound) = &self.stage {
            return Poll::Ready(Fit::new(series, &self.scales, &self.best, &bound.slowest));
        } else if matches!(self.stage, Stage::Scales) {
            ready!(self.scales.advance(series))?;
            self.stage = Stage::Seed;
        } else {
            self.refinement = self.next_fit(series, alternatives);
        }
        Poll::Pending
    }

    /// The best model, and one that conflicts with it and explains the data about as well.
    pub fn rivals(&self, alternatives: &Alternatives) -> Option<[Model; 2]> {
        let tie = alternatives.tie_with(&self.best, &self.scales);
        tie.filter(|_| matches!(self.stage, Stage::Done(_)))
    }

    #[inline(never)] // Keeps its frame out of the passes' stack.
    fn next_fit(
        &mut self,
        series: &Series<'_>,
        alternatives: Option<&mut Alternatives>,
    ) -> Option<Refinement> {
        let (best, scales) = (&mut self.best, &self.scales);
        if let Stage::Bound(bound) = &self.stage {
            return Some(Refinement::new(bound.seed(best.candidate), WITH_DELAY_HELD));
        } else if self.table.is_finished {
            alternatives.into_iter().for_each(|kept| kept.drop_needless_load(best, scales));
            self.stage = Stage::Bound(DelayBound::new(best, scales, series));
        } else if let Some(seed) = self.table.next_seed(best, series, scales) {
            let effort = if self.table.starts_nearby() { FROM_NEARBY } else { FROM_AFAR };
            return Some(Refinement::new(seed, effort));
        } else if self.contender.quality.misfit < self.table.leader.quality.misfit + HOPELESS {
            self.stage = Stage::Contender;
            return Some(Refinement::new(self.contender.candidate, TO_THE_END));
        } else {
            self.contender = Fitted::NONE;
            self.table.next_row(series, scales);
        }
        None
    }

    #[inline(never)] // As above.
    fn take_fit(&mut self, series: &Series<'_>, alternatives: Option<&mut Alternatives>) {
        let Some(Refinement { best: fitted, .. }) = self.refinement.take() else { return };
        if let Stage::Bound(bound) = &mut self.stage {
            if bound.is_settled_by(&self.best, &fitted) {
                self.stage = Stage::Done(bound.clone());
            }
            return;
        }
        // A fit can slide out of what is admitted as it is refined, and then its seed stands.
        let is_refined = matches!(self.stage, Stage::Contender);
        let is_better = is_refined || fitted.quality.misfit < self.contender.quality.misfit;
        if is_better && self.table.admits(&fitted, &self.scales) {
            self.contender = fitted;
        }
        if !is_refined {
            return;
        }
        let contender = core::mem::replace(&mut self.contender, Fitted::NONE);
        if contender.lead_over(&self.table.leader) > 0.0 {
            self.table.leader = contender;
        }
        match alternatives {
            Some(alternatives) => alternatives.rank(contender, &mut self.best, &self.scales),
            None if contender.lead_over(&self.best) > 0.0 => self.best = contender,
            None => {}
        }
        self.stage = Stage::Seed;
        self.table.next_row(series, &self.scales);
    }
}
