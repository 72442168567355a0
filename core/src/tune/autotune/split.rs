//! The autotuner as two halves that share no lock.

use core::fmt;
use core::mem::ManuallyDrop;

use heapless::spsc::{Consumer, Producer, Queue};

use super::analyst::Analyst;
use super::conductor::{Conductor, Phase};
use super::desk::Desk;
use super::{Autotuner, Command, Stage};
use crate::tune::{Failure, Fit, ModelSimulation, Profile, Setup, Simulation, Tuning};

/// What the control half last said of itself.
#[derive(Clone, Copy, Debug)]
struct Report {
    stage: Stage,
    fault: Option<Failure>,
    refusal: Option<Failure>,
    /// How many commands it has taken, wrapping.
    taken: u8,
    progress: f32,
}

/// A queue holds one item fewer than its size.
struct Queues<'a> {
    commands: Queue<Command, 4>,
    reports: Queue<Report, 4>,
    profiles: Queue<Profile, 2>,
    to_worker: Queue<&'a mut Desk, 2>,
    to_control: Queue<&'a mut Desk, 2>,
}

/// The queues between the halves of a [split](Autotuner::split) autotuner.
// Nothing in them needs dropping, and a destructor would forbid a link to lend itself for `'a`.
pub struct Link<'a>(ManuallyDrop<Queues<'a>>);

impl Link<'_> {
    /// Empty queues, fit for a `static`.
    pub const fn new() -> Self {
        Self(ManuallyDrop::new(Queues {
            commands: Queue::new(),
            reports: Queue::new(),
            profiles: Queue::new(),
            to_worker: Queue::new(),
            to_control: Queue::new(),
        }))
    }
}

impl Default for Link<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Link<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Link")
    }
}

/// The half for the control interrupt. No call waits for the worker, however long that is away.
pub struct ControlHalf<'a> {
    conductor: &'a mut Conductor,
    desk: Option<&'a mut Desk>,
    /// The phase, whether there was a fault, and the commands taken, as last reported.
    reported: (Phase, bool, u8),
    taken: u8,
    refusal: Option<Failure>,
    commands: Consumer<'a, Command>,
    reports: Producer<'a, Report>,
    profiles: Producer<'a, Profile>,
    to_worker: Producer<'a, &'a mut Desk>,
    from_worker: Consumer<'a, &'a mut Desk>,
}

/// The half for spare time. It fits and tunes, and passes commands to the control half.
pub struct WorkerHalf<'a, S = ModelSimulation> {
    analyst: &'a mut Analyst<S>,
    desk: Option<&'a mut Desk>,
    report: Report,
    sent: u8,
    commands: Producer<'a, Command>,
    reports: Consumer<'a, Report>,
    profiles: Consumer<'a, Profile>,
    from_control: Consumer<'a, &'a mut Desk>,
    to_control: Producer<'a, &'a mut Desk>,
}

impl<S: Simulation> Autotuner<S> {
    /// Lends it out as a half for the control interrupt and a half for spare time.
    ///
    /// ```
    /// use paretune::tune::{Autotuner, Command, Link, Setup, Stage};
    ///
    /// let mut autotuner = Autotuner::new(Setup::new(1.0, (0.0, 255.0), (0.0, 90.0), 50.0, 3600.0));
    /// let mut link = Link::new();
    /// let (mut control, mut worker) = autotuner.split(&mut link);
    /// worker.send(Command::Start)?;
    /// let power = control.tick(21.0); // in the interrupt
    /// assert_eq!(worker.poll(), Stage::Experimenting); // in the main loop
    /// # Ok::<(), paretune::tune::Failure>(())
    /// ```
    pub fn split<'a>(&'a mut self, link: &'a mut Link<'a>) -> (ControlHalf<'a>, WorkerHalf<'a, S>) {
        let Queues { commands, reports, profiles, to_worker, to_control } = &mut *link.0;
        let (commands, reports, profiles) = (commands.split(), reports.split(), profiles.split());
        let (to_worker, to_control) = (to_worker.split(), to_control.split());
        // Checking the setup takes longer than a tick should. A bad one shows in the stage.
        let _ = self.conductor.prepare();
        let (stage, fault) = (self.conductor.stage(), self.fault());
        let report = Report { stage, fault, refusal: None, taken: 0, progress: 0.0 };
        let control = ControlHalf {
            reported: (self.conductor.phase(), fault.is_some(), 0),
            conductor: &mut self.conductor,
            desk: Some(&mut self.desk),
            taken: 0,
            refusal: None,
            commands: commands.1,
            reports: reports.0,
            profiles: profiles.0,
            to_worker: to_worker.0,
            from_worker: to_control.1,
        };
        let worker = WorkerHalf {
            analyst: &mut self.analyst,
            desk: None,
            report,
            sent: 0,
            commands: commands.0,
            reports: reports.1,
            profiles: profiles.1,
            from_control: to_worker.1,
            to_control: to_control.0,
        };
        (control, worker)
    }
}

impl ControlHalf<'_> {
    /// As [`Autotuner::tick`].
    pub fn tick(&mut self, reading: f32) -> f32 {
        self.tick_after(self.setup().goals.sample_time, reading)
    }

    /// As [`Autotuner::tick_after`].
    pub fn tick_after(&mut self, elapsed: f32, reading: f32) -> f32 {
        // One piece of mail a tick keeps the longest tick short.
        if let Some(command) = self.commands.dequeue() {
            self.refusal = self.conductor.apply(&command).err();
            self.taken = self.taken.wrapping_add(1);
        } else if let Some(desk) = self.from_worker.dequeue() {
            self.conductor.receive(desk);
            self.desk = Some(desk);
        } else if self.profiles.ready()
            && let Some(profile) = self.conductor.take_new_profile()
        {
            let _ = self.profiles.enqueue(profile);
        }
        let input = self.conductor.tick(elapsed, reading, self.desk.as_deref_mut());
        if let Some(desk) = self.desk.take_if(|desk| desk.has_work()) {
            self.desk = self.to_worker.enqueue(desk).err();
        }
        self.report();
        input
    }

    /// News goes out at once, and mere progress when the worker has read all else. `Tuned` waits
    /// until its profile is on the way.
    fn report(&mut self) {
        let Self { taken, refusal, .. } = *self;
        let (conductor, fault) = (&self.conductor, self.fault());
        let news = (conductor.phase(), fault.is_some(), taken);
        let is_due = news != self.reported
            || (!conductor.controller().was_busy() && self.reports.is_empty());
        if is_due && !(conductor.has_new_gains() && self.profiles.ready()) {
            let report = Report {
                stage: conductor.stage(),
                fault,
                refusal,
                taken,
                progress: conductor.progress(),
            };
            if self.reports.enqueue(report).is_ok() {
                self.reported = news;
            }
        }
    }

    /// Carries out a command at once, as for a set point or feed-forward that changes every tick.
    pub fn apply(&mut self, command: Command) -> Result<(), Failure> {
        self.conductor.apply(&command)
    }

    /// As [`Autotuner::fault`].
    pub fn fault(&self) -> Option<Failure> {
        self.conductor.controller().fault()
    }

    /// The setup, with every change since.
    pub fn setup(&self) -> &Setup {
        self.conductor.controller().setup()
    }
}

impl<S: Simulation> WorkerHalf<'_, S> {
    /// Reads the control half's reports, and does one slice of identification or tuning if there is
    /// any to do.
    pub fn poll(&mut self) -> Stage {
        for _ in 0..self.reports.len() {
            // An older report would undo what `send` has promised.
            if let Some(report) = self.reports.dequeue().filter(|report| report.taken == self.sent)
            {
                if matches!(report.stage, Stage::Experimenting) && !self.report.stage.is_running() {
                    self.analyst.forget();
                }
                self.report = report;
            }
        }
        self.desk = self.desk.take().or_else(|| self.from_control.dequeue());
        if let Some(desk) = &mut self.desk {
            self.analyst.work(desk);
        }
        if let Some(desk) = self.desk.take_if(|desk| !desk.has_work()) {
            self.desk = self.to_control.enqueue(desk).err();
        }
        self.stage()
    }

    /// Queues a command, of which the control half takes one a tick. Up to three can wait; after
    /// that it is [`Failure::Busy`]. [`refusal`](Self::refusal) says if it was then turned down.
    pub fn send(&mut self, command: Command) -> Result<(), Failure> {
        self.commands.enqueue(command).map_err(|_| Failure::Busy)?;
        self.sent = self.sent.wrapping_add(1);
        if matches!(command, Command::Start) {
            self.report.stage = Stage::Experimenting;
            self.analyst.forget();
            self.desk.iter_mut().for_each(|desk| desk.clear());
        }
        Ok(())
    }

    /// Where the run was at the last `poll`.
    pub fn stage(&self) -> Stage {
        self.report.stage.refined(self.analyst.is_past_identifying(self.desk.as_deref()))
    }

    /// As [`Autotuner::progress`].
    pub fn progress(&self) -> f32 {
        self.desk.as_deref().map_or(self.report.progress, |desk| self.analyst.progress(desk))
    }

    /// As [`Autotuner::fault`], at the last `poll`.
    pub fn fault(&self) -> Option<Failure> {
        self.report.fault
    }

    /// Why the last command that the control half took was turned down, if it was.
    pub fn refusal(&self) -> Option<Failure> {
        self.report.refusal
    }

    /// As [`Autotuner::take_new_profile`].
    pub fn take_new_profile(&mut self) -> Option<Profile> {
        self.profiles.dequeue()
    }

    /// The last run's model, if it got that far.
    pub fn fit(&self) -> Option<&Fit> {
        self.analyst.fit()
    }

    /// The last run's front, if it got that far.
    pub fn tuning(&self) -> Option<&Tuning> {
        self.analyst.tuning()
    }
}

#[cfg(feature = "embedded-hal")]
impl ControlHalf<'_> {
    /// One [`tick`](Self::tick) from a sensor to a PWM, whose duty spans the input range.
    pub fn control<P: embedded_hal::pwm::SetDutyCycle>(
        &mut self,
        sensor: &mut impl crate::tune::Sensor,
        pwm: &mut P,
    ) -> Result<(), P::Error> {
        let input = self.tick(sensor.read().unwrap_or(f32::NAN));
        crate::tune::drive(pwm, input, self.setup().goals.input_range)
    }
}
