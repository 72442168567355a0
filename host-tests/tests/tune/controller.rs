//! What firmware needs around the PID: modes, feed-forward, uneven ticks, changes in place, the split.

use std::sync::atomic::{AtomicBool, Ordering};

use paretune::tune::{
    Autotuner, Command, Controller, Failure, Field, Gains, Link, Mode, Notch, Pid, Preference,
    Setup, Stage,
};
use paretune_host_tests::field::Machine;
use paretune_host_tests::heater::{BED, Body, HOTEND, Heater};
use paretune_host_tests::judge::sensitivity;
use paretune_host_tests::random::Random;

use crate::assert_near;

const GAINS: Gains = Gains::new(22.2, 1.08, 114.0);

#[test]
fn the_safe_input_is_zero_wherever_the_range_allows() {
    let safe = |range| Setup::new(1.0, range, (0.0, 1.0), 0.5, 100.0).safe_input;
    assert_eq!(
        [(-12.0, 12.0), (0.0, 255.0), (4.0, 20.0), (-1.0, 0.0)].map(safe),
        [0.0, 0.0, 4.0, 0.0]
    );
}

#[test]
fn a_refused_setup_never_drives() {
    let mut setups = [HOTEND.setup().with_gains(Some(GAINS)); 3];
    setups[0] = Setup::new(0.1, (255.0, 0.0), (0.0, 275.0), 200.0, 1200.0);
    setups[1].safe_input = 300.0;
    setups[2].safe_input = f32::NAN;
    for setup in setups {
        let (mut controller, mut autotuner) = (Controller::new(setup), Autotuner::new(setup));
        assert_eq!([controller.tick(22.0), autotuner.tick(22.0)], [0.0; 2]);
        assert!(matches!(controller.fault(), Some(Failure::Invalid(_))));
    }
}

#[test]
fn a_sensor_outage_is_not_integrated_and_the_longest_allowance_ends() {
    for max_dropouts in [5, u16::MAX] {
        let mut setup = HOTEND.setup().with_gains(Some(Gains::new(1.0, 1.0, 0.0)));
        (setup.max_dropouts, setup.guards.runaway, setup.guards.frozen) =
            (max_dropouts, f32::INFINITY, f32::INFINITY);
        let mut controller = Controller::new(setup);
        let before = controller.tick(190.0);
        assert_eq!((0..70_000).map(|_| controller.tick(f32::NAN)).last(), Some(0.0));
        assert_eq!(controller.fault(), Some(Failure::SensorLost));
        // One tick's worth of an error of ten.
        assert_near(controller.tick(190.0) - before, 1.0, 0.01);
    }
}

#[test]
fn manual_and_off_hand_back_without_a_bump() {
    let quiet = Heater { noise: 0.0, ..HOTEND };
    for (mode, input) in [(Mode::Manual(60.0), 60.0), (Mode::Off, 0.0)] {
        let mut station = quiet.settled_on(GAINS.into(), 0);
        station.autotuner.apply(Command::Mode(mode)).unwrap();
        station.run(20.0);
        assert_eq!(station.input, input);
        station.autotuner.apply(Command::Mode(Mode::Automatic)).unwrap();
        station.run(0.05);
        assert!((station.input - input).abs() < 3.0, "{}", station.input);
        station.run(200.0);
        assert_near(station.machine.temperature, 200.0, 1e-3);
    }
    let mut controller = Controller::new(HOTEND.setup());
    assert_eq!(controller.set_mode(Mode::Manual(300.0)), Err(Failure::Invalid(Field::Input)));
    controller.set_mode(Mode::Manual(30.0)).unwrap();
    assert_eq!(controller.tick(22.0), 30.0);
    assert_eq!((0..10).map(|_| controller.tick(f32::NAN)).last(), Some(0.0));
}

#[test]
fn coming_back_from_off_far_above_the_set_point_winds_nothing_up() {
    let mut station = HOTEND.settled_on(GAINS.into(), 0);
    let commands = [
        (Command::Mode(Mode::Off), 0.05),
        (Command::Setpoint(25.0), 20.0),
        (Command::Mode(Mode::Automatic), 0.05),
        (Command::Setpoint(200.0), 600.0),
    ];
    for (command, seconds) in commands {
        station.autotuner.apply(command).unwrap();
        station.run(seconds);
    }
    assert!(station.extremes.1 < 205.0, "{:?}", station.extremes);
}

#[test]
fn a_cancelled_run_leaves_a_loop_with_no_integral_as_it_was() {
    let mut station = HOTEND.settled_on(Gains::new(5.0, 0.0, 10.0).into(), 0);
    let before = station.machine.temperature;
    station.autotuner.start().unwrap();
    station.run(60.0);
    station.autotuner.cancel();
    station.run(1200.0);
    assert_near(station.machine.temperature, before, 0.002);
}

#[test]
fn feed_forward_cancels_a_known_load_and_does_not_wind_the_integral() {
    let dip = |feed_forward: f32| {
        let mut station = HOTEND.settled_on(GAINS.into(), 0);
        (station.machine.drawn, station.extremes.0) = (16.0, 200.0);
        station.autotuner.apply(Command::FeedForward(feed_forward)).unwrap();
        station.run(600.0);
        assert_eq!(station.first_fault, None);
        200.0 - station.extremes.0
    };
    assert!(dip(16.0 / 40.0 * 255.0) < 0.5 * dip(0.0));

    let mut controller =
        Controller::new(HOTEND.setup().with_gains(Some(Gains::new(1.0, 1.0, 0.0))));
    controller.set_feed_forward(250.0).unwrap();
    assert_eq!((0..100).map(|_| controller.tick(199.0)).last(), Some(255.0));
    controller.set_feed_forward(0.0).unwrap();
    assert_near(controller.tick(199.0), 5.1, 0.01);
    assert!(controller.set_feed_forward(f32::NAN).is_err());
}

#[test]
fn uneven_ticks_integrate_the_time_that_really_passed() {
    let (mut pid, mut random) =
        (Pid::new(Gains::new(0.0, 2.0, 0.0), 0.1, (-1e6, 1e6)).unwrap(), Random::new(1));
    let first = pid.update(1.0, 0.0);
    let times: Vec<f32> = (0..100).map(|_| random.uniform(0.01, 0.5) as f32).collect();
    let last = times.iter().map(|elapsed| pid.update_after(*elapsed, 1.0, 0.0)).last().unwrap();
    assert_near(last - first, 2.0 * f64::from(times.iter().sum::<f32>()), 1e-5);

    // The ticks come half again as late as the setup says, give or take a third.
    let (mut autotuner, mut body) = (Autotuner::new(BED.setup()), Body::new(BED));
    autotuner.start().unwrap();
    let mut elapsed = 0.5;
    while autotuner.poll().is_running() {
        let input =
            autotuner.tick_after(elapsed as f32, (body.sensed() + 0.05 * random.normal()) as f32);
        elapsed = random.uniform(0.5, 1.0);
        body.advance(input.into(), elapsed);
    }
    assert_eq!(autotuner.stage(), Stage::Tuned);
    assert_near(autotuner.fit().unwrap().model.lags()[0], 550.0 / 1.8, 0.05);
}

#[test]
fn a_notch_has_its_depth_at_its_frequency_and_passes_a_steady_output() {
    for frequency in [3.0f32, 200.0, 2000.0] {
        let mut pid = Pid::new(Gains::new(1.0, 0.0, 0.0), 1e-3, (-1e6, 1e6)).unwrap();
        pid.set_notch(Some(Notch { frequency, zero_damping: 0.1, pole_damping: 0.5 })).unwrap();
        let commands: Vec<f32> = (0..40_000)
            .map(|k| pid.update(5.0, 5.0 + (frequency * 1e-3 * k as f32).sin()))
            .collect();
        let power =
            commands[20_000..].iter().map(|command| command * command).sum::<f32>() / 20_000.0;
        assert_near((2.0 * power).sqrt(), 0.2, 0.02);
    }
}

#[test]
fn limits_and_preference_change_in_place() {
    let mut station = HOTEND.settled_on(GAINS.into(), 0);
    let limits = |input_range, output_range| Command::Limits { input_range, output_range };
    assert_eq!(
        station.autotuner.apply(limits((0.0, 50.0), (0.0, 150.0))),
        Err(Failure::Invalid(Field::Setpoint))
    );
    assert_eq!(station.autotuner.setup().goals.input_range, (0.0, 255.0));
    station.autotuner.apply(limits((0.0, 120.0), (0.0, 260.0))).unwrap();
    station.autotuner.apply(Command::Preference(Preference::Quiet)).unwrap();
    station.autotuner.set_gains(Gains::ZERO).unwrap();
    let stage = station.autotune_with(|station, reading| {
        assert!(station.input <= 120.0);
        reading
    });
    let quiet = station.autotuner.tuning().unwrap().choice(Preference::Quiet).gains;
    assert_eq!((stage, station.autotuner.gains()), (Stage::Tuned, Some(quiet)));
}

#[test]
fn progress_rises_through_each_stage() {
    let (mut autotuner, mut body, mut random) =
        (Autotuner::new(BED.setup()), Body::new(BED), Random::new(2));
    let mut seen: Vec<(Stage, f32)> = Vec::new();
    autotuner.start().unwrap();
    while autotuner.poll().is_running() {
        seen.push((autotuner.stage(), autotuner.progress()));
        body.advance(
            autotuner.tick((body.sensed() + 0.05 * random.normal()) as f32).into(),
            BED.tick,
        );
    }
    let stages: Vec<_> = seen.chunk_by(|a, b| a.0 == b.0).collect();
    assert_eq!(stages.len(), 4);
    for stage in stages {
        assert!(stage.is_sorted_by_key(|(_, share)| *share), "{:?}", stage[0]);
        assert!(
            stage[0].1 <= 0.1 && (0.5..=1.0).contains(&stage[stage.len() - 1].1),
            "{:?}",
            stage[0]
        );
    }
}

#[test]
fn the_halves_on_two_threads_find_the_same_gains_as_the_whole() {
    let mut whole = BED.station(5);
    assert_eq!(whole.autotune(), Stage::Tuned);

    let (mut autotuner, mut link, is_over) =
        (Autotuner::new(BED.setup()), Link::new(), AtomicBool::new(false));
    let (mut control, mut worker) = autotuner.split(&mut link);
    worker.send(Command::Start).unwrap();
    let gains = std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut station = BED.station(5);
            while !is_over.load(Ordering::Relaxed) {
                let input = control.tick(station.read() as f32);
                station.machine.advance(input.into(), BED.tick);
                std::thread::yield_now();
            }
        });
        while worker.poll().is_running() {}
        is_over.store(true, Ordering::Relaxed);
        worker.take_new_profile().map(|profile| profile.gains)
    });
    assert_eq!((worker.stage(), gains), (Stage::Tuned, whole.autotuner.gains()));
}

#[test]
fn the_control_half_never_needs_the_worker_and_reports_what_it_refuses() {
    let (mut autotuner, mut link) = (Autotuner::new(BED.setup()), Link::new());
    let ((mut control, mut worker), mut station) = (autotuner.split(&mut link), BED.station(1));
    let mut run = |ticks: u32| {
        for _ in 0..ticks {
            let input = control.tick(station.read() as f32);
            station.machine.advance(input.into(), BED.tick);
        }
        station.machine.temperature
    };
    let sent = [Command::Start, Command::Setpoint(55.0), Command::Setpoint(500.0), Command::Cancel]
        .map(|command| worker.send(command));
    assert_eq!(sent, [Ok(()), Ok(()), Ok(()), Err(Failure::Busy)]);
    assert_near(run(20_000), 55.0, 0.08);
    worker.poll();
    assert_eq!(worker.refusal(), Some(Failure::Invalid(Field::Setpoint)));

    // A new run while the worker is deep in the last one's recording.
    (0..200).for_each(|_| _ = worker.poll());
    worker.send(Command::Start).unwrap();
    while worker.poll().is_running() {
        run(1);
    }
    assert!(worker.stage() == Stage::Tuned && worker.take_new_profile().is_some());
}

#[test]
fn gains_that_cannot_be_bettered_are_not_handed_back_as_new() {
    // No PI can match this PID.
    let pid = Gains { setpoint_weight: 0.0, ..Gains::new(45.0, 1.2, 400.0) };
    let mut setup = BED.setup().with_gains(Some(pid));
    setup.goals.derivative = false;
    let mut station = BED.station_with(setup, 1);
    assert_eq!(station.autotune(), Stage::Failed(Failure::NothingBetter));
    assert_eq!((station.autotuner.take_new_gains(), station.autotuner.gains()), (None, Some(pid)));
}

#[test]
fn the_trial_measures_the_real_margin() {
    let mut verdicts = [0; 2];
    for seed in 0..60 {
        let random = &mut Random::new(seed);
        let changed = Heater {
            mass: BED.mass * random.uniform(0.25, 1.0),
            lags: BED.lags.map(|lag| lag * random.uniform(1.0, 1.8)),
            ..BED
        };
        let mut station =
            BED.station_with(BED.setup().with_gains(Some(Gains::new(5.0, 0.02, 0.0))), seed);
        let stage = station.autotune_with(|station, reading| {
            station.machine.heater =
                if station.autotuner.stage() == Stage::Trying { changed } else { BED };
            reading
        });
        let tried = station.autotuner.tuning().unwrap().choice(Preference::Balanced).gains;
        let peak = sensitivity(&changed.plant(), &tried, BED.tick);
        println!("{peak:.2} {stage:?}");
        assert!(if stage == Stage::Tuned { peak < 2.7 } else { peak > 1.75 }, "seed {seed}");
        verdicts[usize::from(stage == Stage::Tuned)] += 1;
    }
    assert!(verdicts.iter().all(|count| *count > 10), "{verdicts:?}");
}

#[test]
fn a_first_user_whose_gains_fail_gets_a_gentler_set() {
    let mut station = HOTEND.station(1);
    let stage = station.autotune_with(|station, reading| {
        // The plant becomes three times as quick as its model.
        station.machine.heater.mass =
            if station.autotuner.stage() == Stage::Trying { 5.5 } else { 16.7 };
        reading
    });
    let proposed = station.autotuner.tuning().unwrap().choice(Preference::Balanced).gains;
    assert_eq!(
        (stage, station.autotuner.gains().map(|gains| gains.kp)),
        (Stage::Tuned, Some(0.5 * proposed.kp))
    );
}
