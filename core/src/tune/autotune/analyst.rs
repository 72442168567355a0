//! The worker's side of a run: a recording to a model, and the model to gains worth trying.

use core::task::Poll;

use crate::numeric::{larger, smaller};
use crate::tune::{
    Choice, Failure, Fit, Goals, Model, Reaction, Recording, Simulation, Tuner, Tuning,
};

/// Bins in the device's recording.
const BINS: usize = 160;

/// What an experiment leaves for the worker, beside its recording.
#[derive(Clone, Copy, Debug)]
pub(super) struct Order {
    /// With the noise and the operating input as measured.
    pub goals: Goals,
    pub test_inputs: (f32, f32),
    pub headroom: f32,
    /// There is time for a further round of cycles.
    pub may_ask_for_more: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Proposal {
    /// One for each preference.
    pub choices: [Choice; 3],
    pub reaction: Option<Reaction>,
    /// A load that the trial can add without saturating or straying far.
    pub load: f32,
}

/// Whose turn it is at the desk.
#[derive(Clone, Copy, Debug)]
pub(super) enum Job {
    None,
    Ordered(Order),
    Identifying(Order),
    Tuning(Order),
    Proposed(Proposal),
    /// The recording leaves too much open: repeat the cycles with their swing times this.
    NeedsMore {
        swing: f32,
    },
    Failed(Failure),
}

/// What the control side and the worker take turns to own.
#[derive(Clone, Debug)]
pub(super) struct Desk {
    pub job: Job,
    pub recording: Recording<BINS>,
}

impl Desk {
    pub const EMPTY: Self = Self { job: Job::None, recording: Recording::new() };

    pub fn has_work(&self) -> bool {
        matches!(self.job, Job::Ordered(_) | Job::Identifying(_) | Job::Tuning(_))
    }
}

#[derive(Clone, Debug)]
pub(super) struct Analyst<S> {
    has_tuning: bool,
    fit: Option<Fit>,
    tuner: Tuner<S>,
}

impl<S: Simulation> Analyst<S> {
    pub const fn new(simulation: S) -> Self {
        Self { has_tuning: false, fit: None, tuner: Tuner::with_simulation(simulation) }
    }

    pub fn forget(&mut self) {
        (self.fit, self.has_tuning) = (None, false);
    }

    pub fn fit(&self) -> Option<&Fit> {
        self.fit.as_ref()
    }

    pub fn tuning(&self) -> Option<&Tuning> {
        self.has_tuning.then_some(self.tuner.search.tuning())
    }

    /// `desk` is `None` once it has gone back with its answer.
    pub fn is_past_identifying(&self, desk: Option<&Desk>) -> bool {
        self.has_tuning || desk.is_some_and(|desk| matches!(desk.job, Job::Tuning(_)))
    }

    /// The share of the desk's present step that is done.
    pub fn progress(&self, desk: &Desk) -> f32 {
        match desk.job {
            Job::Identifying(_) => self.tuner.identification.progress(),
            Job::Tuning(_) => self.tuner.search.progress(),
            _ => 0.0,
        }
    }

    /// One slice of the desk's job.
    pub fn work(&mut self, desk: &mut Desk) {
        if let Err(failure) = self.advance(desk) {
            desk.job = Job::Failed(failure);
        }
    }

    fn advance(&mut self, desk: &mut Desk) -> Result<(), Failure> {
        match &desk.job {
            Job::Ordered(order) => {
                self.tuner.start_identifying(&desk.recording)?;
                desk.job = Job::Identifying(*order);
            }
            Job::Identifying(order) => {
                if let Poll::Ready(found) = self.tuner.poll_identifying(&desk.recording) {
                    desk.job = self.on_identified(found, order)?;
                }
            }
            Job::Tuning(order) => match self.tuner.poll_search() {
                Poll::Pending => {}
                Poll::Ready(Ok(())) => {
                    self.has_tuning = true;
                    desk.job = Job::Proposed(self.proposal(order)?);
                }
                Poll::Ready(Err(failure)) => {
                    let max_sensitivity = self.attainable_limit(&order.goals).ok_or(failure)?;
                    desk.job = self.start_tuning(&Order {
                        goals: Goals { max_sensitivity, ..order.goals },
                        ..*order
                    })?;
                }
            },
            _ => {}
        }
        Ok(())
    }

    fn on_identified(
        &mut self,
        found: Result<Fit, Failure>,
        order: &Order,
    ) -> Result<Job, Failure> {
        match found {
            Ok(fit) if self.fit.as_ref().is_none_or(|old| fit.doubt() < old.doubt()) => {
                self.fit = Some(fit);
            }
            Err(failure) if self.fit.is_none() && !order.may_ask_for_more => return Err(failure),
            _ => {}
        }
        let swing = match &self.fit {
            _ if !order.may_ask_for_more => return self.start_tuning(order),
            // What spoils the fit is not noise, so more of it would not help, and less may.
            Some(fit)
                if fit.residual_over_noise > CLEAR_MISFIT
                    && fit.doubt() > 0.4 * ACCEPTABLE_DOUBT =>
            {
                0.5
            }
            Some(fit) if fit.doubt() < ACCEPTABLE_DOUBT => return self.start_tuning(order),
            Some(fit) if fit.was_disturbed() => 1.0,
            _ => 2.0,
        };
        Ok(Job::NeedsMore { swing })
    }

    /// Where no gains meet the limit, those in use break it too, and need only not be made worse.
    fn attainable_limit(&self, goals: &Goals) -> Option<f32> {
        let present = self.tuner.search.tuning().current?.scores.sensitivity;
        let is_unmet = self.tuner.least_sensitivity()? > goals.max_sensitivity;
        (is_unmet && present > goals.max_sensitivity && present <= 10.0).then_some(present)
    }

    pub fn least_sensitivity(&self) -> Option<f32> {
        self.tuner.least_sensitivity().filter(|_| self.fit.is_some())
    }

    fn start_tuning(&mut self, order: &Order) -> Result<Job, Failure> {
        let fit = self.fit.as_ref().ok_or(Failure::NotStarted)?;
        // The controller needs as much room on one side as the load takes on the other.
        let (load_step, reach) = load_within(0.6, &fit.model, order);
        let goals = Goals { load_step, setpoint_step: 0.5 * load_step * reach, ..order.goals };
        self.tuner.start_tuning_for_all(fit.models(), &goals)?;
        Ok(Job::Tuning(*order))
    }

    fn proposal(&self, order: &Order) -> Result<Proposal, Failure> {
        let model = &self.fit.as_ref().ok_or(Failure::NotStarted)?.model;
        let (low, high) = order.test_inputs;
        let roomier_side = 0.5 * (low + high) - order.goals.operating_input;
        Ok(Proposal {
            choices: self.tuner.search.tuning().choices,
            reaction: Reaction::of(model, order.goals.sample_time),
            load: load_within(0.8, model, order).0.copysign(roomier_side),
        })
    }
}

/// A further round is worth its time if the longest plausible delay costs more than this share.
const ACCEPTABLE_DOUBT: f32 = 0.25;
/// A residual this many times the noise comes from a disturbance or a nonlinearity.
const CLEAR_MISFIT: f32 = 3.0;

/// A load that takes `share` of the input's lesser room at most, and about the most that a unit of
/// it moves the output before feedback acts.
fn load_within(share: f32, model: &Model, order: &Order) -> (f32, f32) {
    let ((low, high), input) = (order.test_inputs, order.goals.operating_input);
    let room = larger(share * smaller(input - low, high - input), 0.01 * (high - low));
    let plant = model.reduced(order.goals.sample_time);
    let reach = plant.slope.abs() / (plant.leak + 0.3 / plant.delay);
    let clearly_seen = larger(0.1 * order.headroom, 40.0 * order.goals.noise);
    (smaller(room, smaller(clearly_seen, 0.4 * order.headroom) / reach), reach)
}
