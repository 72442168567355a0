//! What goes wrong with autotuners in the field. Each ends in good gains, or in a named failure
//! with the old gains kept and the actuator safe.

use paretune::tune::{Autotuner, Failure, Field, Gains, Preference, Setup, Stage};
use paretune_host_tests::judge::judge;
use paretune_host_tests::plant::Plant;
use paretune_host_tests::random::Random;
use paretune_host_tests::rig::Rig;

use crate::{assert_near, random_plant};

const OLD: Gains = Gains::new(12.0, 0.06, 60.0);

fn heater() -> Plant {
    Plant::with_lags(0.363, &[136.5, 9.9], 4.3)
}

fn setup() -> Setup {
    Setup::new(0.5, (0.0, 255.0), (0.0, 90.0), 50.0, 3600.0).with_gains(Some(OLD))
}

fn rig(plant: &Plant, setup: Setup) -> Rig {
    Rig::new(plant, setup, 21.0, 0.1, 1)
}

/// The run passes, and the true loop is robust and rejects a load better than SIMC's PI would.
#[track_caller]
fn assert_tunes_well(rig: &mut Rig, plant: &Plant, setup: &Setup, [lag, delay]: [f64; 2]) {
    assert_eq!(rig.autotune(), Stage::Tuned, "{:?}", rig.autotuner.fit());
    let step = f64::from(setup.goals.sample_time);
    let verdict = judge(plant, &rig.autotuner.take_new_gains().unwrap(), step);
    let kp = lag / (2.0 * delay * plant.static_gain());
    let simc = judge(plant, &Gains::new(kp as f32, (kp / lag.min(8.0 * delay)) as f32, 0.0), step);
    assert!(
        verdict.sensitivity <= 1.8 && verdict.load_iae < simc.load_iae,
        "{verdict:?} against {simc:?}"
    );
    assert_eq!(rig.autotuner.take_new_gains(), None);
}

#[track_caller]
fn assert_failed_safely(rig: &mut Rig, failure: Failure) {
    assert_eq!(rig.autotuner.stage(), Stage::Failed(failure));
    assert_eq!((rig.autotuner.gains(), rig.autotuner.take_new_gains()), (Some(OLD), None));
}

#[track_caller]
fn assert_regulates(rig: &mut Rig) {
    rig.run_for(6000);
    assert_near(rig.output, 50.0, 0.01);
}

#[test]
fn the_heater_is_identified_and_its_load_iae_falls() {
    let mut rig = rig(&heater(), setup());
    rig.resolution = 0.3;
    assert_tunes_well(&mut rig, &heater(), &setup(), [141.0, 9.3]);
    assert_near(rig.autotuner.fit().unwrap().model.gain(), 0.363, 0.03);
    let [old, new] =
        [OLD, rig.autotuner.gains().unwrap()].map(|gains| judge(&heater(), &gains, 0.5));
    assert!(new.load_iae < 0.2 * old.load_iae && new.travel <= old.travel);
    assert_regulates(&mut rig);
}

#[test]
fn unseen_plants_of_either_sign_and_any_time_scale() {
    let mut random = Random::new(18);
    for case in 0..100 {
        let (plant, model) = random_plant(&mut random);
        let slowness = f64::from(model.delay() + model.lags().iter().sum::<f32>());
        let holding = if model.is_integrating() { 0.0 } else { 1.0 / plant.static_gain() as f32 };
        let swing = if model.is_integrating() {
            (0.2 / slowness / plant.numerator[0]) as f32
        } else {
            holding
        }
        .abs();
        let step = plant.delay / 10.0;
        let range = (holding - 5.0 * swing, holding + 5.0 * swing);
        let mut setup = Setup::new(step as f32, range, (-2.0, 4.0), 1.0, (300.0 * slowness) as f32);
        (setup.safe_input, setup.test_inputs) = (0.0, (holding - swing, holding + swing));
        let mut rig = Rig::new(&plant, setup, 0.0, 0.01, case);
        assert_eq!(
            rig.autotune(),
            Stage::Tuned,
            "case {case}: {model:?} {:?}",
            rig.autotuner.fit()
        );
        let verdict = judge(&plant, &rig.autotuner.gains().unwrap(), step);
        assert!(
            verdict.sensitivity < 1.85 && verdict.load_iae.is_finite(),
            "case {case}: {verdict:?}"
        );
    }
}

#[test]
fn a_timeout_keeps_the_old_gains_and_offers_none_to_store() {
    let mut setup = setup();
    setup.max_duration = 60.0;
    let mut rig = rig(&heater(), setup);
    rig.autotune();
    assert_failed_safely(&mut rig, Failure::Timeout);
    assert_eq!(rig.ticks, 120);
    assert_regulates(&mut rig);
}

#[test]
fn a_failure_with_no_old_gains_holds_the_safe_input() {
    let mut rig = rig(&Plant::with_lags(0.0, &[1.0], 0.0), setup().with_gains(None));
    assert_eq!(rig.autotune(), Stage::Failed(Failure::NoResponse));
    rig.run_for(10);
    assert_eq!((rig.input, rig.autotuner.gains()), (0.0, None));
}

#[test]
fn a_slow_boiler_with_quarter_degree_steps() {
    let boiler = Plant::with_lags(1.1, &[2400.0, 60.0], 45.0);
    let setup = Setup::new(1.0, (0.0, 100.0), (0.0, 95.0), 65.0, 30_000.0);
    for noise in [0.0, 0.03] {
        let mut rig = Rig::new(&boiler, setup, 15.0, noise, 2);
        rig.resolution = 0.25;
        assert_tunes_well(&mut rig, &boiler, &setup, [2430.0, 75.0]);
    }
}

#[test]
fn a_noisy_thermocouple() {
    let setup = setup().with_gains(None);
    for seed in 0..10 {
        let mut rig = Rig::new(&heater(), setup, 21.0, 1.0, seed);
        assert_tunes_well(&mut rig, &heater(), &setup, [141.0, 9.3]);
    }
}

#[test]
fn brief_dropouts_and_spikes_are_ridden_out() {
    let mut rig = rig(&heater(), setup());
    rig.autotuner.start().unwrap();
    while rig.autotuner.stage().is_running() {
        let (tick, is_recording) = (rig.ticks, rig.autotuner.stage() == Stage::Experimenting);
        rig.tick_with(|reading| match tick % 61 {
            10..13 => f32::NAN,
            20 => f32::INFINITY,
            40 if is_recording => 850.0,
            _ => reading,
        });
    }
    assert_eq!(rig.autotuner.stage(), Stage::Tuned);
    assert!(judge(&heater(), &rig.autotuner.gains().unwrap(), 0.5).sensitivity <= 1.8);
}

const RUNNING: [Stage; 4] =
    [Stage::Experimenting, Stage::Identifying, Stage::Tuning, Stage::Trying];

fn rig_in(stage: Stage) -> Rig {
    let mut rig = rig(&heater(), setup());
    rig.polls_per_tick = 5;
    rig.autotuner.start().unwrap();
    rig.run_until(stage);
    rig.run_for(60);
    assert_eq!(rig.autotuner.stage(), stage);
    rig
}

#[test]
fn a_sensor_that_turns_nan_in_any_stage_turns_the_heater_off() {
    for stage in RUNNING {
        let mut rig = rig_in(stage);
        for tick in 0..200 {
            rig.tick_with(|_| f32::NAN);
            assert!(tick < 5 || rig.input == 0.0);
        }
        assert_failed_safely(&mut rig, Failure::SensorLost);
        assert_regulates(&mut rig);
    }
}

#[test]
fn a_sensor_that_sticks_at_full_power_turns_the_heater_off() {
    let mut rig = rig_in(Stage::Experimenting);
    for _ in 0..3000 {
        rig.tick_with(|_| 30.0);
    }
    assert_failed_safely(&mut rig, Failure::SensorStuck);
    assert!(rig.input == 0.0 && rig.highest_output < 60.0, "{}", rig.highest_output);
    assert_regulates(&mut rig);
}

#[test]
fn a_sensor_that_sticks_outside_a_run_turns_the_heater_off_too() {
    let mut setup = setup();
    setup.response_time = 60.0;
    let mut rig = rig(&heater(), setup);
    (0..500).for_each(|_| rig.tick_with(|_| 21.0));
    assert_eq!((rig.input, rig.autotuner.fault()), (0.0, Some(Failure::SensorStuck)));
}

#[test]
fn a_sensor_that_sticks_at_the_set_point_does_not_pass_a_trial() {
    let mut rig = rig_in(Stage::Trying);
    while rig.autotuner.stage().is_running() {
        rig.tick_with(|_| 50.0);
    }
    assert!(
        matches!(rig.autotuner.stage(), Stage::Failed(_)) && rig.autotuner.gains() == Some(OLD)
    );
}

#[test]
fn a_heater_too_weak_to_reach_the_target() {
    let mut rig = rig(&Plant::with_lags(0.08, &[136.5, 9.9], 4.3), setup());
    rig.autotune();
    assert_failed_safely(&mut rig, Failure::TargetOutOfReach);
}

#[test]
fn a_heater_far_too_strong_for_its_range_is_tested_within_it() {
    let mut rig = rig(&Plant::with_lags(3.0, &[136.5, 9.9], 4.3), setup());
    assert_eq!(rig.autotune(), Stage::Tuned);
    assert!(rig.highest_output < 90.0, "{}", rig.highest_output);
}

#[test]
fn an_output_that_leaves_its_range_ends_the_run() {
    let mut rig = rig_in(Stage::Experimenting);
    while rig.autotuner.stage().is_running() {
        rig.ambient += 0.5;
        rig.run_for(1);
    }
    assert_failed_safely(&mut rig, Failure::OutputLimit);
    assert!(rig.input == 0.0 && rig.output > 90.0);
}

#[test]
fn a_run_may_start_below_the_output_range() {
    let mut setup = setup();
    setup.output_range.0 = 30.0;
    let mut rig = rig(&heater(), setup);
    assert_tunes_well(&mut rig, &heater(), &setup, [141.0, 9.3]);
    assert_regulates(&mut rig);
}

#[test]
fn tuned_gains_do_not_wind_up_in_a_long_warm_up() {
    let kiln = Plant::with_lags(9.0, &[3000.0, 30.0], 15.0);
    let setup = Setup::new(2.0, (0.0, 100.0), (0.0, 900.0), 750.0, 40_000.0);
    let mut tuning = Rig::new(&kiln, setup, 20.0, 0.2, 3);
    assert_eq!(tuning.autotune(), Stage::Tuned);
    let mut cold = Rig::new(&kiln, setup.with_gains(tuning.autotuner.gains()), 20.0, 0.2, 4);
    cold.run_for(1500);
    assert!(cold.input > 90.0 && cold.output > 550.0, "{} {}", cold.input, cold.output);
    cold.run_for(4000);
    assert!((749.0..755.0).contains(&cold.highest_output), "{}", cold.highest_output);
}

#[test]
fn a_plant_with_a_two_hour_period() {
    let floor = Plant::with_lags(0.2, &[14_000.0, 1500.0], 900.0);
    let setup = Setup::new(1.0, (0.0, 100.0), (5.0, 35.0), 22.0, 200_000.0);
    let mut rig = Rig::new(&floor, setup, 12.0, 0.03, 5);
    assert_tunes_well(&mut rig, &floor, &setup, [14_750.0, 1650.0]);
}

#[test]
fn a_delay_longer_than_the_lag() {
    let pipe = Plant::with_lags(0.25, &[8.0], 60.0);
    let setup = setup().with_gains(None);
    assert_tunes_well(&mut rig(&pipe, setup), &pipe, &setup, [8.0, 60.0]);
}

#[test]
fn a_start_that_is_not_at_rest() {
    for gains in [Some(OLD), None] {
        for (input, ticks) in [(255.0, 260), (120.0, 100)] {
            let setup = setup().with_gains(gains);
            let mut rig = rig(&heater(), setup);
            (0..ticks).for_each(|_| rig.output = 21.0 + rig.plant.advance(input));
            assert_tunes_well(&mut rig, &heater(), &setup, [141.0, 9.3]);
        }
    }
}

#[test]
fn a_start_from_a_running_loop_at_its_set_point() {
    let mut rig = rig(&heater(), setup());
    assert_regulates(&mut rig);
    assert_tunes_well(&mut rig, &heater(), &setup(), [141.0, 9.3]);
}

#[test]
fn control_goes_on_however_little_time_tuning_gets() {
    let mut eager = rig(&heater(), setup());
    eager.autotune();
    let mut starved = rig(&heater(), setup());
    starved.polls_per_tick = 0;
    starved.autotuner.start().unwrap();
    starved.run_until(Stage::Identifying);
    assert_regulates(&mut starved);
    starved.polls_per_tick = 1;
    while starved.autotuner.stage() != Stage::Trying {
        starved.run_for(1);
        assert_near(starved.output, 50.0, 0.02);
    }
    // The work really is in small slices, and does not depend on when they run.
    assert!(starved.ticks > 9000);
    assert_eq!(starved.run_until(Stage::Tuned), Stage::Tuned);
    assert_eq!(starved.autotuner.gains(), eager.autotuner.gains());
}

#[test]
fn the_switch_to_new_gains_makes_no_bump() {
    let mut rig = Rig::new(&heater(), setup(), 21.0, 0.0, 0);
    rig.autotuner.start().unwrap();
    rig.polls_per_tick = 1;
    rig.run_until(Stage::Trying);
    let before = rig.input;
    rig.run_for(1);
    assert!((rig.input - before).abs() < 1.0, "{before} {}", rig.input);
}

#[test]
fn a_plant_that_changes_under_the_new_gains_is_rolled_back() {
    for changed in
        [Plant::with_lags(0.363, &[136.5, 9.9], 16.0), Plant::with_lags(0.363, &[136.5, 9.9], 40.0)]
    {
        let mut setup = setup();
        setup.preference = Preference::Rejection;
        let mut rig = rig(&heater(), setup);
        rig.autotuner.start().unwrap();
        rig.run_until(Stage::Trying);
        rig.plant = changed.sampled(0.5);
        (0..5000).for_each(|_| _ = rig.plant.advance(80.0));
        rig.run_until(Stage::Tuned);
        assert_failed_safely(&mut rig, Failure::TrialFailed);
        assert_regulates(&mut rig);
    }
}

#[test]
fn cancelling_in_any_stage_goes_back_to_the_old_gains() {
    for stage in RUNNING {
        let mut rig = rig_in(stage);
        rig.autotuner.cancel();
        assert_failed_safely(&mut rig, Failure::Cancelled);
        assert_regulates(&mut rig);
    }
}

#[test]
fn a_bad_setup_is_named_and_drives_nothing() {
    let mut setup = setup();
    setup.setpoint = 500.0;
    let mut autotuner = Autotuner::new(setup);
    assert_eq!(autotuner.tick(20.0), 0.0);
    assert_eq!(autotuner.start(), Err(Failure::Invalid(Field::Setpoint)));
    assert_eq!(autotuner.stage(), Stage::Failed(Failure::Invalid(Field::Setpoint)));
}

#[test]
fn an_inverse_response_is_not_taken_for_a_negative_gain() {
    let plant = Plant { numerator: vec![-300.0, 100.0], ..Plant::with_lags(1.0, &[5.0, 1.5], 1.0) };
    for seed in 0..5 {
        let setup = Setup::new(0.25, (0.0, 1.0), (-50.0, 110.0), 40.0, 900.0);
        let mut rig = Rig::new(&plant, setup, 0.0, 0.1, seed);
        assert_eq!(rig.autotune(), Stage::Tuned);
        assert!(judge(&plant, &rig.autotuner.gains().unwrap(), 0.25).sensitivity <= 1.9);
    }
}

#[test]
fn a_quick_motor_is_tuned_however_long_it_is_allowed() {
    let plant = Plant::with_lags(3000.0, &[0.1, 0.005], 0.002);
    for duration in [5.0, 30.0, 300.0, 3000.0] {
        let setup = Setup::new(0.002, (0.0, 1.0), (-100.0, 3200.0), 1800.0, duration);
        assert_eq!(Rig::new(&plant, setup, 0.0, 5.0, 1).autotune(), Stage::Tuned, "{duration} s");
    }
}

#[test]
fn a_sensor_that_holds_each_reading_for_many_ticks() {
    for refresh in [4, 12, 30] {
        let (mut rig, mut held) = (rig(&heater(), setup().with_gains(None)), 0.0);
        rig.autotuner.start().unwrap();
        while rig.autotuner.stage().is_running() {
            let is_fresh = rig.ticks.is_multiple_of(refresh);
            rig.tick_with(|reading| {
                held = if is_fresh { reading } else { held };
                held
            });
        }
        assert_eq!(rig.autotuner.stage(), Stage::Tuned, "every {refresh} ticks");
        let seen = Plant { delay: 4.3 + 0.25 * f64::from(refresh - 1), ..heater() };
        assert!(judge(&seen, &rig.autotuner.gains().unwrap(), 0.5).sensitivity <= 1.9);
    }
}
