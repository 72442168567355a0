//! How a run takes commands, whole and split, and what stops a trial.

use paretune::tune::{
    Autotuner, Command, ControlHalf, Failure, Gains, Link, Mode, Setup, Stage, WorkerHalf,
};
use paretune_host_tests::field::{Machine, Station};
use paretune_host_tests::heater::{BED, Body, Heater};

const OLD: Gains = Gains::new(5.0, 0.02, 0.0);
/// Longer than any run on the bed may take: its experiment, and a trial whose clock restarts once.
const LONGEST_RUN: f64 = 3.0 * BED.duration;

fn setup() -> Setup {
    BED.setup().with_gains(Some(OLD))
}

fn station_in(stage: Stage) -> Station<Body> {
    let mut station = BED.station_with(setup(), 1);
    station.autotuner.start().unwrap();
    while station.autotuner.stage() != stage {
        assert!(station.autotuner.stage().is_running());
        station.run(BED.tick);
    }
    station
}

struct Halves<'a> {
    control: ControlHalf<'a>,
    worker: WorkerHalf<'a>,
    /// Only its bed and sensor are used.
    station: Station<Body>,
}

impl Halves<'_> {
    /// With a command before each tick's polls, until they give a stage that `is_awaited`.
    fn run_until(&mut self, command: Option<Command>, is_awaited: fn(Stage) -> bool) -> Stage {
        for _ in 0..(LONGEST_RUN / BED.tick) as u32 {
            let input = self.control.tick(self.station.read() as f32);
            self.station.machine.advance(input.into(), BED.tick);
            command.inspect(|command| self.worker.send(*command).unwrap());
            if (0..100).any(|_| is_awaited(self.worker.poll())) {
                break;
            }
        }
        self.worker.stage()
    }
}

fn with_halves(test: impl FnOnce(Halves<'_>)) {
    let (mut autotuner, mut link) = (Autotuner::new(setup()), Link::new());
    let (control, worker) = autotuner.split(&mut link);
    test(Halves { control, worker, station: BED.station(1) });
}

fn is_over(stage: Stage) -> bool {
    !stage.is_running()
}

#[test]
fn a_set_point_before_each_poll_hides_no_fault() {
    with_halves(|Halves { mut control, mut worker, .. }| {
        for (reading, fault) in [(f32::NAN, Some(Failure::SensorLost)), (50.0, None)] {
            for _ in 0..10 {
                control.tick(reading);
                worker.send(Command::Setpoint(60.0)).unwrap();
                worker.poll();
            }
            assert_eq!(worker.fault(), fault);
        }
    });
}

#[test]
fn a_command_on_every_tick_does_not_hold_up_a_run() {
    with_halves(|mut halves| {
        halves.worker.send(Command::Start).unwrap();
        assert_eq!(halves.run_until(Some(Command::Setpoint(60.0)), is_over), Stage::Tuned);
        assert!(halves.worker.take_new_profile().is_some());
    });
}

#[test]
fn the_worker_reports_progress_only_while_it_has_the_job() {
    with_halves(|mut halves| {
        halves.worker.send(Command::Start).unwrap();
        halves.run_until(None, |stage| stage == Stage::Identifying);
        assert!(halves.worker.progress() < 0.05);
        (0..100_000).for_each(|_| _ = halves.worker.poll());
        assert_eq!(halves.worker.progress(), 0.0);
    });
}

#[test]
fn a_restarted_run_keeps_nothing_of_the_last_model() {
    for is_direct in [false, true] {
        with_halves(|mut halves| {
            halves.worker.send(Command::Start).unwrap();
            halves.run_until(None, |stage| stage == Stage::Tuning);
            let first_delay = halves.worker.fit().unwrap().model.delay();
            // Noise makes the new fit the less certain of the two.
            halves.station = Heater { delay: 30.0, noise: 0.3, ..BED }.station(2);
            if is_direct {
                halves.control.apply(Command::Start).unwrap();
            } else {
                halves.worker.send(Command::Start).unwrap();
            }
            assert_eq!(
                (halves.worker.poll(), halves.worker.fit().is_some()),
                (Stage::Experimenting, false)
            );
            halves.run_until(None, is_over);
            let delay = halves.worker.fit().unwrap().model.delay();
            assert!(first_delay < 10.0 && delay > 20.0, "{first_delay} {delay}");
        });
    }
}

#[test]
fn the_halves_hand_out_the_latest_gains_to_pass() {
    with_halves(|mut halves| {
        for _ in 0..2 {
            halves.control.apply(Command::Profile(OLD.into())).unwrap();
            halves.worker.send(Command::Start).unwrap();
            assert_eq!(halves.run_until(None, is_over), Stage::Tuned);
        }
        let taken = [(); 2].map(|()| halves.worker.take_new_profile().map(|new| new.gains));
        assert_eq!(taken, [halves.control.setup().goals.current, None]);
    });
}

#[test]
fn gains_set_by_hand_are_not_handed_out_as_new() {
    let mut station = station_in(Stage::Tuned);
    let passed = station.autotuner.gains();
    station.autotuner.set_gains(OLD).unwrap();
    assert_eq!(
        (station.autotuner.take_new_gains(), station.autotuner.gains()),
        (passed, Some(OLD))
    );
}

/// The stage after the longest that a run may take, with the set point moved on every tick.
fn trial_under(setpoint: fn(f64) -> f64) -> Stage {
    let mut station = station_in(Stage::Trying);
    let began = station.time;
    station.run_with(LONGEST_RUN - began, |station, reading| {
        station.autotuner.set_setpoint(setpoint((station.time - began) / 60.0) as f32).unwrap();
        reading
    });
    station.autotuner.stage()
}

#[test]
fn a_trial_passes_under_a_slight_drift_or_one_move_of_the_set_point() {
    assert_eq!(trial_under(|minutes| 60.0 + 0.001 * minutes.floor()), Stage::Tuned);
    // Over the settling and the test together, this is more than one test allows.
    assert_eq!(trial_under(|minutes| 60.0 + 0.075 * minutes), Stage::Tuned);
    assert_eq!(trial_under(|minutes| if minutes < 3.0 { 60.0 } else { 65.0 }), Stage::Tuned);
}

#[test]
fn a_trial_ends_under_a_set_point_that_never_rests() {
    let stage = trial_under(|minutes| 60.0 + 2.0 * (minutes.floor() % 2.0));
    assert_eq!(stage, Stage::Failed(Failure::TrialFailed));
}

#[test]
fn the_same_gains_and_mode_do_not_cancel_a_run() {
    let mut station = BED.station_with(setup(), 1);
    let stage = station.autotune_with(|station, reading| {
        station.autotuner.set_gains(OLD).unwrap();
        station.autotuner.apply(Command::Mode(Mode::Automatic)).unwrap();
        station.autotuner.clear_fault();
        reading
    });
    assert_eq!(stage, Stage::Tuned);
    assert_eq!(station.autotuner.gains(), station_in(Stage::Tuned).autotuner.gains());
}

#[test]
fn only_clear_fault_answers_a_reading_that_leaps_out_of_range() {
    let mut station = BED.station_with(setup(), 1);
    station.run(60.0);
    let open_thermistor = |_: &mut Station<Body>, _| -14.0;
    station.run_with(5.0, open_thermistor);
    for command in
        [Command::Cancel, Command::Profile(Gains::new(9.0, 0.1, 0.0).into()), Command::Start]
    {
        station.autotuner.apply(command).unwrap();
        station.run_with(5.0, open_thermistor);
        assert_eq!((station.input, station.autotuner.fault()), (0.0, Some(Failure::OutputLimit)));
    }
}

#[test]
fn a_cancel_or_new_gains_release_a_failed_runs_hold() {
    for command in [Command::Cancel, Command::Profile(OLD.into())] {
        let mut station = Heater { power: 40.0, ..BED }.station(1);
        assert_eq!(station.autotune(), Stage::Failed(Failure::TargetOutOfReach));
        assert_eq!(station.autotuner.fault(), Some(Failure::TargetOutOfReach));
        station.autotuner.apply(command).unwrap();
        assert_eq!(station.autotuner.fault(), None);
    }
}

/// A trial with `disturb` applied to the reading from the start of its first test. Returns how it
/// ended, and after how many seconds of that.
fn disturbed_trial(setup: Setup, mut disturb: impl FnMut(f64, f64) -> f64) -> (Stage, f64) {
    let (mut station, mut began) = (BED.station_with(setup, 1), None);
    let stage = station.autotune_with(|station, reading| {
        if station.autotuner.stage() == Stage::Trying && station.autotuner.progress() > 0.25 {
            began.get_or_insert(station.time);
        }
        began.map_or(reading, |began| disturb(station.time - began, reading))
    });
    (stage, station.time - began.unwrap())
}

#[test]
fn a_trial_whose_output_strays_toward_a_limit_stops_at_once() {
    // Nine tenths of the way from the set point to the nearer limit.
    let (stage, seconds) = disturbed_trial(setup(), |_, _| 60.0 + 0.9 * 60.0);
    assert_eq!(stage, Stage::Failed(Failure::TrialFailed));
    // One reading to doubt, and one to believe.
    assert!(seconds <= 2.0 * BED.tick, "{seconds}");
}

#[test]
fn a_trial_fails_if_the_input_travels_far_more_than_predicted() {
    // A buzz that averages out of every other figure, and that the experiment never saw.
    let buzz = |time: f64, reading| reading + 0.18 * (std::f64::consts::PI * time / BED.tick).cos();
    assert_eq!(disturbed_trial(setup(), buzz).0, Stage::Failed(Failure::TrialFailed));
    assert_eq!(disturbed_trial(setup(), |_, reading| reading).0, Stage::Tuned);
}
