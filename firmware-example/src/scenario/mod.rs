//! The programs' workloads. They touch no hardware, so that the host can run the same source and
//! compare digests with the boards.

pub mod heater;
pub mod servo;

use paretune::front::Sweep;
use paretune::problems::TestProblem;
use paretune::tune::{Gains, Goals, Model, Setup};
use paretune::{Settings, Solver, Status};

/// FNV-1a over the bits of results.
#[derive(Clone, Copy)]
pub struct Digest(pub u32);

impl Digest {
    pub const EMPTY: Self = Self(0x811C_9DC5);

    pub fn add(&mut self, numbers: &[f32]) {
        for byte in numbers.iter().flat_map(|number| number.to_bits().to_le_bytes()) {
            self.0 = (self.0 ^ u32::from(byte)).wrapping_mul(0x0100_0193);
        }
    }

    pub fn of_gains(gains: &Gains) -> Self {
        let mut digest = Self::EMPTY;
        digest.add(&[gains.kp, gains.ki, gains.kd, gains.filter_time, gains.setpoint_weight]);
        digest
    }
}

/// The default method's totals over a problem's 100 starts.
#[derive(Default)]
pub struct Totals {
    pub certified: u32,
    pub precision_limited: u32,
    pub values: u32,
    pub subgradients: u32,
}

/// Solves from every start by the default method, and from a few by the paper's.
pub fn solve_problem(mut problem: TestProblem, digest: &mut Digest) -> Totals {
    let mut totals = Totals::default();
    let methods = [
        Settings::default(),
        Settings::fixed_radius(1e-3),
        Settings::shrinking_radius(&[1e-1, 1e-2, 1e-3]),
    ];
    for (settings, stride) in methods.into_iter().zip([1, 23, 17]) {
        let mut solver = Solver::<f32, 2, 2, 12>::new(settings);
        for start in problem.starts().step_by(stride) {
            let solution = solver.solve(&mut problem, start).unwrap();
            digest.add(
                [solution.x, solution.values, [solution.counts.values as f32; 2]].as_flattened(),
            );
            if stride == 1 {
                totals.certified += u32::from(solution.status == Status::Critical);
                totals.precision_limited += u32::from(solution.status == Status::PrecisionLimit);
                totals.values += solution.counts.values;
                totals.subgradients += solution.counts.subgradients;
            }
        }
    }
    totals
}

/// A 16-point front of problem 16.
pub fn sweep_front() -> (Sweep<f32, 2, 2, 16>, Digest) {
    let mut problem = TestProblem::new(16).unwrap();
    let mut solver = Solver::<f32, 2, 2, 12>::new(Settings::default());
    let (mut sweep, mut digest) = (Sweep::new([0.6, 1.0]), Digest::EMPTY);
    while !sweep.step(&mut solver, &mut problem).unwrap() {}
    sweep
        .archive()
        .points()
        .iter()
        .for_each(|point| digest.add([point.x, point.values].as_flattened()));
    (sweep, digest)
}

/// The heater that `tune` is told of, and its Ziegler–Nichols gains.
pub fn known_heater() -> (Model, Goals) {
    let model = Model::new(0.361, &[138.1], 14.0).unwrap();
    let kp = 1.2 * 138.1 / (0.361 * 14.0);
    let mut goals = Goals::new(0.1);
    goals.current = Some(Gains::new(kp, kp / (2.0 * 14.0), kp * 0.5 * 14.0));
    (goals.input_range, goals.operating_input) = (heater::INPUT_RANGE, 80.0);
    (goals.load_step, goals.setpoint_step, goals.noise) = (20.0, 2.0, 0.1);
    (model, goals)
}

/// Seconds between `autotune`'s control ticks.
pub const SAMPLE_TIME: f32 = 0.5;

/// A cautious guess, as a user might have.
pub const MEDIOCRE_GAINS: Gains = Gains::new(12.0, 0.06, 60.0);

/// All that `autotune` is told of its heater.
pub const AUTOTUNE_SETUP: Setup =
    Setup::new(SAMPLE_TIME, heater::INPUT_RANGE, (0.0, 90.0), 50.0, 3600.0)
        .with_gains(Some(MEDIOCRE_GAINS));
