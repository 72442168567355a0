//! The autotuner as two halves that share no lock.

use core::fmt;
use core::mem::ManuallyDrop;

use heapless::spsc::{Consumer, Producer, Queue};

use super::status::{SharedStatus, Status};
use super::supervisor::{Phase, Supervisor};
use super::worker::Worker;
use super::workspace::Workspace;
use super::{Autotuner, Command, Stage};
use crate::tune::{Failure, Fit, ModelSimulation, Profile, Setup, Simulation, Tuning};

/// A queue holds one item fewer than its size.
struct Queues<'a> {
    commands: Queue<Command, 4>,
    profiles: Queue<Profile, 2>,
    to_worker: Queue<&'a mut Workspace, 2>,
    to_control: Queue<&'a mut Workspace, 2>,
}

/// What passes between the halves of an autotuner. [`Autotuner::split`] has an example.
// Nothing in the queues needs dropping, and a destructor would forbid a link to lend itself for `'a`.
pub struct Link<'a> {
    status: SharedStatus,
    queues: ManuallyDrop<Queues<'a>>,
}

impl Link<'_> {
    /// An empty link, fit for a `static`.
    pub const fn new() -> Self {
        let queues = Queues {
            commands: Queue::new(),
            profiles: Queue::new(),
            to_worker: Queue::new(),
            to_control: Queue::new(),
        };
        Self { status: SharedStatus::new(), queues: ManuallyDrop::new(queues) }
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
    supervisor: &'a mut Supervisor,
    workspace: Option<&'a mut Workspace>,
    /// As last published. Nothing else in the status changes but with these, or by a command.
    phase: Phase,
    has_fault: bool,
    taken: u8,
    refusal: Option<Failure>,
    commands: Consumer<'a, Command>,
    shared: &'a SharedStatus,
    profiles: Producer<'a, Profile>,
    to_worker: Producer<'a, &'a mut Workspace>,
    from_worker: Consumer<'a, &'a mut Workspace>,
}

/// The half for spare time. It fits and tunes, and passes commands to the control half.
pub struct WorkerHalf<'a, S = ModelSimulation> {
    worker: &'a mut Worker<S>,
    workspace: Option<&'a mut Workspace>,
    passed: &'a mut Option<Profile>,
    /// As of the last poll.
    status: Status,
    sent: u8,
    /// Commands sent after the last `Start`, saturating.
    sent_since_start: u8,
    commands: Producer<'a, Command>,
    shared: &'a SharedStatus,
    profiles: Consumer<'a, Profile>,
    from_control: Consumer<'a, &'a mut Workspace>,
    to_control: Producer<'a, &'a mut Workspace>,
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
        let Queues { commands, profiles, to_worker, to_control } = &mut *link.queues;
        let (shared, commands, profiles) = (&link.status, commands.split(), profiles.split());
        let (to_worker, to_control) = (to_worker.split(), to_control.split());
        // Checking the setup takes longer than a tick should. A bad one shows in the stage.
        let _ = self.supervisor.controller.prepare();
        shared.publish_progress(self.supervisor.progress(&self.workspace));
        let mut control = ControlHalf {
            phase: self.supervisor.phase,
            has_fault: false,
            supervisor: &mut self.supervisor,
            workspace: Some(&mut self.workspace),
            taken: 0,
            refusal: None,
            commands: commands.1,
            shared,
            profiles: profiles.0,
            to_worker: to_worker.0,
            from_worker: to_control.1,
        };
        control.publish();
        let worker = WorkerHalf {
            worker: &mut self.worker,
            workspace: None,
            passed: &mut self.passed,
            status: shared.read().0,
            sent: 0,
            sent_since_start: u8::MAX,
            commands: commands.0,
            shared,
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
        self.advance(self.setup().goals.sample_time, reading)
    }

    /// As [`Autotuner::tick_after`].
    pub fn tick_after(&mut self, elapsed: f32, reading: f32) -> f32 {
        self.advance(self.supervisor.controller.believable(elapsed), reading)
    }

    fn advance(&mut self, elapsed: f32, reading: f32) -> f32 {
        if self.workspace.is_none() {
            self.take_workspace();
        }
        if self.commands.ready() {
            self.take_command();
        }
        let input = self.supervisor.tick(elapsed, reading, self.workspace.as_deref_mut());
        // The worker must find the profile once it reads `Tuned`, and `Identifying` once it has the workspace.
        if core::mem::take(&mut self.supervisor.has_new_profile) {
            self.send_profile();
        }
        let phase = self.supervisor.phase;
        if phase != self.phase || self.has_fault || self.fault().is_some() {
            self.publish();
        }
        if phase == Phase::Waiting
            && let Some(workspace) = self.workspace.take()
        {
            self.workspace = self.to_worker.enqueue(workspace).err();
        } else if let (true, Some(workspace)) = (self.supervisor.has_spare_time, &self.workspace) {
            self.shared.publish_progress(self.supervisor.progress(workspace));
        }
        input
    }

    #[inline(never)] // It takes stack that the rest of a tick need not carry.
    fn take_command(&mut self) {
        // In place: a command is as large as a profile.
        if let Some(command) = self.commands.peek() {
            self.refusal = self.supervisor.apply(command).err();
            self.commands.dequeue();
            self.taken = self.taken.wrapping_add(1);
            self.publish();
        }
    }

    fn take_workspace(&mut self) {
        self.workspace = self.from_worker.dequeue();
        if let Some(workspace) = &self.workspace {
            self.supervisor.receive(workspace.job);
        }
    }

    /// There is room: no run gets this far without a poll, and each poll empties the queue.
    #[inline(never)] // As above.
    fn send_profile(&mut self) {
        if let Some(profile) = self.supervisor.controller.profile() {
            let _ = self.profiles.enqueue(profile);
        }
    }

    fn publish(&mut self) {
        let (stage, fault, phase) = (self.supervisor.stage(), self.fault(), self.supervisor.phase);
        let status = Status { stage, fault, refusal: self.refusal, taken: self.taken };
        if core::mem::replace(&mut self.phase, phase) != phase {
            self.shared.publish_progress(0.0);
        }
        self.has_fault = fault.is_some();
        self.shared.publish(status, self.supervisor.run);
    }

    /// Carries out a command at once, as for a set point or feed-forward that changes every tick.
    pub fn apply(&mut self, command: Command) -> Result<(), Failure> {
        if self.workspace.is_none() {
            self.take_workspace();
        }
        self.supervisor.apply(&command).inspect(|()| self.publish())
    }

    /// As [`Autotuner::fault`].
    pub fn fault(&self) -> Option<Failure> {
        self.supervisor.controller.fault()
    }

    /// The setup, with every change since.
    pub fn setup(&self) -> &Setup {
        self.supervisor.controller.setup()
    }
}

impl<S: Simulation> WorkerHalf<'_, S> {
    /// Reads the control half's state, and does one slice of identification or tuning if there is
    /// any to do.
    pub fn poll(&mut self) -> Stage {
        self.workspace = self.workspace.take().or_else(|| self.from_control.dequeue());
        let (status, run) = self.shared.read();
        self.status = status;
        self.worker.follow(run);
        self.collect_profile();
        // No later run can request a job while the workspace is here, so any other stage means that this one is over.
        let is_wanted = matches!(status.stage, Stage::Identifying);
        if let Some(workspace) = self.workspace.as_mut().filter(|_| is_wanted) {
            self.worker.work(workspace);
        }
        if let Some(workspace) =
            self.workspace.take_if(|workspace| !(is_wanted && workspace.has_work()))
        {
            self.workspace = self.to_control.enqueue(workspace).err();
        }
        self.stage()
    }

    #[inline(never)] // Its frame need not add to the worker's.
    fn collect_profile(&mut self) {
        if let Some(profile) = self.profiles.dequeue() {
            *self.passed = Some(profile);
        }
    }

    /// Queues a command, of which the control half takes one a tick. Up to three can wait; after
    /// that it is [`Failure::Busy`]. [`refusal`](Self::refusal) says if it was then turned down.
    pub fn send(&mut self, command: Command) -> Result<(), Failure> {
        self.commands.enqueue(command).map_err(|_| Failure::Busy)?;
        self.sent = self.sent.wrapping_add(1);
        let is_start = matches!(command, Command::Start);
        self.sent_since_start = if is_start { 0 } else { self.sent_since_start.saturating_add(1) };
        Ok(())
    }

    /// Whether a `Start` was still in the queue at the last poll, or has been sent since.
    fn is_starting(&self) -> bool {
        self.sent.wrapping_sub(self.status.taken) > self.sent_since_start
    }

    /// Where the run was at the last `poll`. It is `Experimenting` while a `Start` waits its turn.
    pub fn stage(&self) -> Stage {
        if self.is_starting() {
            return Stage::Experimenting;
        }
        self.status.stage.refined(self.worker.search().is_some())
    }

    /// As [`Autotuner::progress`].
    pub fn progress(&self) -> f32 {
        match self.status.stage {
            _ if self.is_starting() => 0.0,
            Stage::Identifying if self.workspace.is_some() => self.worker.progress(),
            Stage::Experimenting | Stage::Trying => self.shared.progress(),
            _ => 0.0,
        }
    }

    /// As [`Autotuner::fault`], at the last `poll`.
    pub fn fault(&self) -> Option<Failure> {
        self.status.fault
    }

    /// Why the last command that the control half took was turned down, if it was.
    pub fn refusal(&self) -> Option<Failure> {
        self.status.refusal
    }

    /// As [`Autotuner::take_new_profile`].
    pub fn take_new_profile(&mut self) -> Option<Profile> {
        self.collect_profile();
        self.passed.take()
    }

    /// The last run's model, if it got that far.
    pub fn fit(&self) -> Option<&Fit> {
        self.worker.fit.as_ref().filter(|_| !self.is_starting())
    }

    /// The last run's front, if it got that far.
    pub fn tuning(&self) -> Option<&Tuning> {
        self.worker.tuning().filter(|_| !self.is_starting())
    }
}

#[cfg(feature = "embedded-hal")]
impl ControlHalf<'_> {
    /// One [`tick`](Self::tick) from a sensor to a PWM, whose duty spans the input range.
    /// It needs the feature `embedded-hal`.
    pub fn control<P: embedded_hal::pwm::SetDutyCycle>(
        &mut self,
        sensor: &mut impl crate::tune::Sensor,
        pwm: &mut P,
    ) -> Result<(), P::Error> {
        let input = self.tick(sensor.read().unwrap_or(f32::NAN));
        crate::tune::hal::drive_within(pwm, input, self.setup())
    }
}
