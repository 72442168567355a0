//! Identification and tuning, without the experiment.

use core::iter::once;
use core::task::{Poll, ready};

use super::identify::{Alternatives, Identification};
use super::search::{Search, Task};
use super::slice::finish;
use super::{
    Engine, Failure, Fit, Gains, Goals, Model, ModelSimulation, Prior, Recording, Scores,
    Simulation, Tuning,
};
use crate::Settings;

/// Fits a [`Model`] to a [`Recording`], and finds [`Gains`] for a model.
///
/// Each job comes as a call that runs to the end, and as a `start` with a `poll` that does one
/// bounded slice. It does one job at a time: starting one abandons the last.
///
/// ```
/// use paretune::tune::{Goals, Model, Preference, Tuner};
///
/// let heater = Model::new(0.361, &[138.1], 14.0)?;
/// let tuning = Tuner::new().tune(&heater, &Goals::new(1.0))?;
/// let choice = tuning.choice(Preference::Balanced);
/// assert!(choice.scores.sensitivity <= 1.6);
/// # Ok::<(), paretune::tune::Failure>(())
/// ```
#[derive(Clone, Debug)]
pub struct Tuner<S = ModelSimulation> {
    search: Search,
    prior: Prior,
    identification: Option<Identification>,
    alternatives: Alternatives,
    simulation: S,
    engine: Engine,
}

impl Tuner {
    /// A tuner that simulates the model.
    pub const fn new() -> Self {
        Self::with_simulation(ModelSimulation::new())
    }
}

impl Default for Tuner {
    fn default() -> Self {
        Self::new()
    }
}

impl<S: Simulation> Tuner<S> {
    /// A tuner with your own plant or objectives.
    pub const fn with_simulation(simulation: S) -> Self {
        Self {
            search: Search::NEW,
            prior: Prior::NONE,
            identification: None,
            alternatives: Alternatives::NONE,
            simulation,
            engine: Engine::new(Settings::new()),
        }
    }

    /// Tells the fits that follow what you know of the plant.
    pub fn set_prior(&mut self, prior: Prior) {
        self.prior = prior;
    }

    /// After [`Failure::Ambiguous`], the likeliest model and one that contradicts it.
    pub fn rivals(&self) -> Option<[Model; 2]> {
        self.identification.as_ref()?.rivals(&self.alternatives)
    }

    /// Fits a model of up to three poles, two zeros and a delay: the simplest that the data allow.
    pub fn identify<const BINS: usize>(
        &mut self,
        recording: &Recording<BINS>,
    ) -> Result<Fit, Failure> {
        self.start_identifying(recording)?;
        finish(|| self.poll_identifying(recording))
    }

    /// Begins [`identify`](Self::identify).
    pub fn start_identifying<const BINS: usize>(
        &mut self,
        recording: &Recording<BINS>,
    ) -> Result<(), Failure> {
        self.identification = Some(Identification::new(&recording.series(), self.prior, false)?);
        self.alternatives = Alternatives::NONE;
        self.search.abandon();
        Ok(())
    }

    /// One slice of it. The recording must not change meanwhile.
    pub fn poll_identifying<const BINS: usize>(
        &mut self,
        recording: &Recording<BINS>,
    ) -> Poll<Result<Fit, Failure>> {
        let series = recording.series();
        let identification = self.identification.as_mut().ok_or(Failure::NotStarted)?;
        let fit = ready!(identification.poll(&series, Some(&mut self.alternatives)))?;
        Poll::Ready(if self.rivals().is_some() { Err(Failure::Ambiguous) } else { Ok(fit) })
    }

    /// Finds gains for every [`Preference`](super::Preference).
    pub fn tune(&mut self, model: &Model, goals: &Goals) -> Result<Tuning, Failure> {
        self.start_tuning(model, goals)?;
        finish(|| self.poll_tuning())
    }

    /// Begins [`tune`](Self::tune).
    pub fn start_tuning(&mut self, model: &Model, goals: &Goals) -> Result<(), Failure> {
        self.start_tuning_for_all([*model], goals)
    }

    /// Finds gains that are best on the first model and hold the sensitivity limit on all: a fit's
    /// [`models`](Fit::models), or the plant with its fan on and off. It takes up to
    /// [`MAX_MODELS`](super::MAX_MODELS).
    ///
    /// ```
    /// use paretune::tune::{Goals, Model, Preference, Tuner};
    ///
    /// let (still, windy) = (Model::new(2.3, &[245.0], 6.0)?, Model::new(1.4, &[150.0], 8.0)?);
    /// let (mut tuner, goals) = (Tuner::new(), Goals::new(0.1));
    /// let gains = tuner.tune_for_all([still, windy], &goals)?.choice(Preference::Balanced).gains;
    /// assert!(tuner.score(&windy, &goals, gains)?.sensitivity <= 1.6);
    /// # Ok::<(), paretune::tune::Failure>(())
    /// ```
    pub fn tune_for_all(
        &mut self,
        models: impl IntoIterator<Item = Model>,
        goals: &Goals,
    ) -> Result<Tuning, Failure> {
        self.start_tuning_for_all(models, goals)?;
        finish(|| self.poll_tuning())
    }

    /// Begins [`tune_for_all`](Self::tune_for_all).
    pub fn start_tuning_for_all(
        &mut self,
        models: impl IntoIterator<Item = Model>,
        goals: &Goals,
    ) -> Result<(), Failure> {
        self.start(Task::Front, &mut models.into_iter(), goals)
    }

    /// After [`Failure::NoStableGains`], the lowest peak sensitivity that was reached, if any gains
    /// were stable. A limit a little above it can be met.
    pub fn least_sensitivity(&self) -> Option<f32> {
        self.search.least_sensitivity()
    }

    /// Begins a descent from `goals.current` in load IAE, overshoot, travel and peak sensitivity at
    /// once, with no limits and the set-point weight kept. Every preference gets the same result.
    pub fn start_improving(&mut self, model: &Model, goals: &Goals) -> Result<(), Failure> {
        self.start(Task::Improve, &mut once(*model), goals)
    }

    /// One slice of tuning or improving.
    pub fn poll_tuning(&mut self) -> Poll<Result<Tuning, Failure>> {
        self.search.poll(&mut self.engine, &mut self.simulation).map_ok(|()| *self.search.tuning())
    }

    /// How these gains do on a model, with `goals.current_notch` if there is one.
    pub fn score(&mut self, model: &Model, goals: &Goals, gains: Gains) -> Result<Scores, Failure> {
        self.start(Task::Score, &mut once(*model), &Goals { current: Some(gains), ..*goals })?;
        let scored = finish(|| self.poll_tuning())?.current;
        self.search.abandon();
        scored.map(|choice| choice.scores).ok_or(Failure::NotStarted)
    }

    fn start(
        &mut self,
        task: Task,
        models: &mut dyn Iterator<Item = Model>,
        goals: &Goals,
    ) -> Result<(), Failure> {
        self.search.start(task, models, goals)?;
        self.identification = None;
        Ok(())
    }
}
