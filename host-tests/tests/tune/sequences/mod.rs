//! Random sequences of commands, readings and polls, against what must hold after any of them.

mod script;
mod subject;

use std::ops::Range;

use paretune::tune::{Command, Failure, Gains, Mode, Profile, Stage};
use script::{Script, Step};
use subject::{Form, Subject};

const QUICK: Range<u64> = 0..16;
const TUNERS: [Form; 3] = [Form::Whole, Form::Queued, Form::Direct];
const ALL: [Form; 4] = [Form::Whole, Form::Queued, Form::Direct, Form::Controller];

/// What has been asked for and accepted.
#[derive(Default)]
struct Model {
    mode: Mode,
    feed_forward: f32,
    /// The last set by hand, while it is in use.
    profile: Option<Profile>,
    /// Since a start, no poll has shown the run to be over.
    may_be_running: bool,
    /// The last to pass a trial, until they are taken.
    passed: Option<Gains>,
}

impl Model {
    fn accept(&mut self, command: Command) {
        match command {
            Command::Start => (self.mode, self.may_be_running) = (Mode::Automatic, true),
            Command::Mode(mode) => self.mode = mode,
            Command::FeedForward(input) => self.feed_forward = input,
            Command::Profile(profile) => self.profile = Some(profile),
            _ => {}
        }
    }
}

/// All that shows in one tick.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Seen {
    input_bits: u32,
    input_range: (f32, f32),
    mode: Mode,
    refusal: Option<Failure>,
    fault: Option<Failure>,
    gains: Option<Gains>,
    /// From the tick's first poll, if it had any.
    stage: Option<Stage>,
    fault_at_worker: Option<Option<Failure>>,
    /// What `take_new_profile` gave if it was called, and what it should have.
    taken: Option<(Option<Profile>, Option<Gains>)>,
}

/// Plays a script, with whatever `meddle` does before each tick.
fn play_with(script: &Script, form: Form, meddle: fn(&mut Subject, &Model)) -> Vec<Seen> {
    let (mut subject, mut plant) = (Subject::new(form, script.setup), script.plant);
    let mut model = Model::default();
    let steps = script.steps.iter().map(|step| {
        meddle(&mut subject, &model);
        let (old_gains, mut refusal) = (subject.setup().goals.current, None);
        match (step.command, &mut subject) {
            (None, _) => {}
            (Some(command), Subject::Halves(_, worker)) if form == Form::Queued => {
                worker.send(command).unwrap();
            }
            (Some(command), subject) => refusal = subject.apply(command).err(),
        }
        let input = subject.tick(step.elapsed, plant.read(step));
        plant.advance(input);

        // A queued command's fate is known only from a poll.
        let is_queued = form == Form::Queued && step.command.is_some();
        let stage = (step.polls > 0 || is_queued).then(|| subject.poll());
        let mut fault_at_worker = None;
        if let (Subject::Halves(_, worker), Some(_)) = (&subject, stage) {
            fault_at_worker = Some(worker.fault());
            refusal = if is_queued { worker.refusal() } else { refusal };
        }
        if is_waiting(stage) {
            (1..step.polls).for_each(|_| _ = subject.poll());
        }

        let (goals, accepted) = (subject.setup().goals, step.command.filter(|_| refusal.is_none()));
        accepted.inspect(|command| model.accept(*command));
        let by_hand =
            if let Some(Command::Profile(new)) = accepted { Some(new.gains) } else { old_gains };
        if goals.current != by_hand {
            (model.passed, model.profile) = (goals.current, None);
        }
        model.may_be_running &= stage.is_none_or(Stage::is_running);
        Seen {
            input_bits: input.to_bits(),
            input_range: goals.input_range,
            mode: model.mode,
            refusal,
            fault: subject.fault(),
            gains: goals.current,
            stage,
            fault_at_worker,
            taken: step.takes_profile.then(|| (subject.take_new_profile(), model.passed.take())),
        }
    });
    steps.collect()
}

fn play(script: &Script, form: Form) -> Vec<Seen> {
    play_with(script, form, |_, _| {})
}

fn is_waiting(stage: Option<Stage>) -> bool {
    matches!(stage, Some(Stage::Identifying | Stage::Tuning))
}

#[track_caller]
fn assert_always(seeds: Range<u64>, forms: &[Form], holds: impl Fn(&Script, &Seen) -> bool) {
    for script in seeds.map(Script::new) {
        for form in forms {
            for (tick, seen) in play(&script, *form).iter().enumerate() {
                assert!(
                    holds(&script, seen),
                    "seed {}, {form:?}, tick {tick}: {seen:?}",
                    script.seed
                );
            }
        }
    }
}

#[track_caller]
fn assert_no_effect(seeds: Range<u64>, forms: &[Form], meddle: fn(&mut Subject, &Model)) {
    for script in seeds.map(Script::new) {
        for form in forms {
            let twins = play(&script, *form).into_iter().zip(play_with(&script, *form, meddle));
            for (tick, (plain, meddled)) in twins.enumerate() {
                assert_eq!(plain, meddled, "seed {}, {form:?}, tick {tick}", script.seed);
            }
        }
    }
}

fn repeat_the_settings(subject: &mut Subject, model: &Model) {
    let (setup, fault) = (subject.setup(), subject.fault());
    let is_held = matches!(fault, Some(Failure::NoResponse | Failure::TargetOutOfReach));
    let commands = [
        subject.profile().or(model.profile).map(Command::Profile),
        Some(Command::Setpoint(setup.setpoint)),
        Some(Command::Mode(model.mode)),
        Some(Command::FeedForward(model.feed_forward)),
        Some(Command::Limits {
            input_range: setup.goals.input_range,
            output_range: setup.output_range,
        }),
        Some(Command::Guards(setup.guards)),
        Some(Command::Approach(setup.approach)),
        Some(Command::Preference(setup.preference)),
        (!model.may_be_running && !is_held).then_some(Command::Cancel),
        fault.is_none().then_some(Command::ClearFault),
    ];
    // A manual input is refused once the limits have shrunk past it.
    commands.into_iter().flatten().for_each(|command| _ = subject.apply(command));
}

fn ask_the_impossible(subject: &mut Subject, _: &Model) {
    let (setup, mut guards) = (subject.setup(), subject.setup().guards);
    guards.frozen = 0.0;
    let has_lasting_fault =
        matches!(subject.fault(), Some(Failure::Runaway | Failure::ActuatorStuck));
    let commands = [
        Command::Profile(Gains::new(1.0, -1.0, 0.0).into()),
        Command::Profile(Profile::new(Gains::new(1.0, 1.0, 0.0)).with_rest_output(f32::NAN)),
        Command::Setpoint(setup.output_range.1),
        Command::Mode(Mode::Manual(1e6)),
        Command::FeedForward(f32::NAN),
        Command::Limits { input_range: (255.0, 0.0), output_range: (0.0, 500.0) },
        Command::Limits { input_range: (0.0, 10.0), output_range: (0.0, setup.setpoint) },
        Command::Guards(guards),
    ];
    for command in commands.into_iter().chain(has_lasting_fault.then_some(Command::Start)) {
        assert!(subject.apply(command).is_err(), "{command:?}");
    }
}

fn the_input_is_in_range(seeds: Range<u64>) {
    assert_always(seeds, &ALL, |_, seen| {
        (seen.input_range.0..=seen.input_range.1).contains(&f32::from_bits(seen.input_bits))
    });
}

fn the_input_never_passes_a_manual_one(seeds: Range<u64>) {
    assert_always(seeds, &ALL, |script, seen| {
        let (input, safe) = (f32::from_bits(seen.input_bits), script.setup.safe_input);
        match seen.mode {
            Mode::Manual(asked) => (asked.min(safe)..=asked.max(safe)).contains(&input),
            Mode::Off => input == safe,
            _ => true,
        }
    });
}

fn a_fault_reaches_the_worker_at_its_next_poll(seeds: Range<u64>) {
    assert_always(seeds, &[Form::Queued, Form::Direct], |_, seen| {
        seen.fault_at_worker.is_none_or(|fault| fault == seen.fault)
    });
}

fn new_gains_are_those_that_passed(seeds: Range<u64>) {
    assert_always(seeds, &TUNERS, |_, seen| {
        seen.taken.is_none_or(|(taken, passed)| taken.map(|profile| profile.gains) == passed)
    });
}

fn a_run_ends(seeds: Range<u64>) {
    for script in seeds.map(Script::new) {
        for form in TUNERS {
            let stage = play(&script, form).last().and_then(|seen| seen.stage).unwrap();
            assert!(!stage.is_running(), "seed {}, {form:?}: {stage:?}", script.seed);
        }
    }
}

fn a_command_that_changes_nothing_has_no_effect(seeds: Range<u64>) {
    assert_no_effect(seeds, &TUNERS, repeat_the_settings);
}

fn a_setter_that_changes_nothing_has_no_effect(seeds: Range<u64>) {
    assert_no_effect(seeds, &[Form::Controller], repeat_the_settings);
}

fn a_refused_command_changes_nothing(seeds: Range<u64>) {
    assert_no_effect(seeds, &ALL, ask_the_impossible);
}

fn the_whole_and_the_halves_agree(seeds: Range<u64>) {
    for mut script in seeds.map(Script::new) {
        // A restart of the halves waits for a poll, to get the recording's memory back. So each
        // start here follows a cancel and a poll.
        let mut steps = Vec::new();
        for step in script.steps.iter().map(|step| Step { polls: step.polls.max(1), ..*step }) {
            if step.command == Some(Command::Start) {
                steps.push(Step { command: Some(Command::Cancel), ..step });
            }
            steps.push(step);
        }
        script.steps = steps;
        let whole = play(&script, Form::Whole);
        for form in [Form::Queued, Form::Direct] {
            for (tick, (whole, halves)) in whole.iter().zip(play(&script, form)).enumerate() {
                // The whole takes the worker's answer in that very poll, and the halves a tick later.
                let stage = if is_waiting(halves.stage) { whole.stage } else { halves.stage };
                let halves = Seen { stage, fault_at_worker: None, ..halves };
                assert_eq!(*whole, halves, "seed {}, {form:?}, tick {tick}", script.seed);
            }
        }
    }
}

/// Each invariant is a quick test, and a slow one on many more seeds.
macro_rules! invariants {
    ($($name:ident),* $(,)?) => {
        mod quick {
            $(#[test]
            fn $name() {
                super::$name(super::QUICK);
            })*
        }

        mod population {
            $(#[test]
            #[ignore = "a large population"]
            fn $name() {
                super::$name(100..180);
            })*
        }
    };
}

invariants!(
    the_input_is_in_range,
    the_input_never_passes_a_manual_one,
    a_fault_reaches_the_worker_at_its_next_poll,
    new_gains_are_those_that_passed,
    a_run_ends,
    a_command_that_changes_nothing_has_no_effect,
    a_setter_that_changes_nothing_has_no_effect,
    a_refused_command_changes_nothing,
    the_whole_and_the_halves_agree,
);

#[test]
fn the_quick_scripts_reach_every_stage_and_the_main_faults() {
    let seen: Vec<_> = QUICK.flat_map(|seed| play(&Script::new(seed), Form::Whole)).collect();
    let cancelled = Stage::Failed(Failure::Cancelled);
    for stage in [
        Stage::Experimenting,
        Stage::Identifying,
        Stage::Tuning,
        Stage::Trying,
        Stage::Tuned,
        cancelled,
    ] {
        assert!(seen.iter().any(|seen| seen.stage == Some(stage)), "{stage:?}");
    }
    for fault in [Failure::SensorLost, Failure::OutputLimit] {
        assert!(seen.iter().any(|seen| seen.fault == Some(fault)), "{fault:?}");
    }
    assert!(seen.iter().any(|seen| matches!(seen.taken, Some((Some(_), _)))));
    assert!(seen.iter().any(|seen| matches!(seen.mode, Mode::Manual(_))));
}
