//! The ways to run a loop, behind one interface.

use paretune::tune::{
    Autotuner, Command, ControlHalf, Controller, Failure, Link, Profile, Setup, Stage, WorkerHalf,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Controller,
    Whole,
    /// Split, with commands through `WorkerHalf::send`.
    Queued,
    /// Split, with commands through `ControlHalf::apply`.
    Direct,
}

pub enum Subject {
    Controller(Box<Controller>),
    Whole(Box<Autotuner>),
    Halves(ControlHalf<'static>, WorkerHalf<'static>),
}

impl Subject {
    pub fn new(form: Form, setup: Setup) -> Self {
        match form {
            Form::Controller => Self::Controller(Box::new(Controller::new(setup))),
            Form::Whole => Self::Whole(Box::new(Autotuner::new(setup))),
            Form::Queued | Form::Direct => {
                let link = Box::leak(Box::new(Link::new()));
                let (control, worker) = Box::leak(Box::new(Autotuner::new(setup))).split(link);
                Self::Halves(control, worker)
            }
        }
    }

    pub fn apply(&mut self, command: Command) -> Result<(), Failure> {
        let controller = match self {
            Self::Whole(autotuner) => return autotuner.apply(command),
            Self::Halves(control, _) => return control.apply(command),
            Self::Controller(controller) => controller,
        };
        match command {
            Command::Start => return Err(Failure::NotStarted),
            Command::ClearFault => controller.clear_fault(),
            Command::Profile(profile) => controller.set_profile(profile)?,
            Command::Setpoint(setpoint) => controller.set_setpoint(setpoint)?,
            Command::Mode(mode) => controller.set_mode(mode)?,
            Command::FeedForward(input) => controller.set_feed_forward(input)?,
            Command::Limits { input_range, output_range } => {
                controller.set_limits(input_range, output_range)?;
            }
            Command::Guards(guards) => controller.set_guards(guards)?,
            Command::Approach(is_on) => controller.set_approach(is_on),
            _ => {}
        }
        Ok(())
    }

    pub fn tick(&mut self, elapsed: Option<f32>, reading: f32) -> f32 {
        match (self, elapsed) {
            (Self::Controller(controller), None) => controller.tick(reading),
            (Self::Controller(controller), Some(time)) => controller.tick_after(time, reading),
            (Self::Whole(autotuner), None) => autotuner.tick(reading),
            (Self::Whole(autotuner), Some(time)) => autotuner.tick_after(time, reading),
            (Self::Halves(control, _), None) => control.tick(reading),
            (Self::Halves(control, _), Some(time)) => control.tick_after(time, reading),
        }
    }

    pub fn poll(&mut self) -> Stage {
        match self {
            Self::Controller(_) => Stage::Idle,
            Self::Whole(autotuner) => autotuner.poll(),
            Self::Halves(_, worker) => worker.poll(),
        }
    }

    pub fn setup(&self) -> Setup {
        match self {
            Self::Controller(controller) => *controller.setup(),
            Self::Whole(autotuner) => *autotuner.setup(),
            Self::Halves(control, _) => *control.setup(),
        }
    }

    pub fn fault(&self) -> Option<Failure> {
        match self {
            Self::Controller(controller) => controller.fault(),
            Self::Whole(autotuner) => autotuner.fault(),
            Self::Halves(control, _) => control.fault(),
        }
    }

    /// The halves do not show theirs.
    pub fn profile(&self) -> Option<Profile> {
        match self {
            Self::Controller(controller) => controller.profile(),
            Self::Whole(autotuner) => autotuner.profile(),
            Self::Halves(..) => None,
        }
    }

    pub fn take_new_profile(&mut self) -> Option<Profile> {
        match self {
            Self::Controller(_) => None,
            Self::Whole(autotuner) => autotuner.take_new_profile(),
            Self::Halves(_, worker) => worker.take_new_profile(),
        }
    }
}
