//! An autotuner wired to a true plant through an imperfect sensor.

use paretune::tune::{Autotuner, Setup, Stage};

use crate::plant::{Plant, Sampled};
use crate::random::Random;

pub struct Rig {
    pub autotuner: Box<Autotuner>,
    pub plant: Sampled,
    /// The output with no input.
    pub ambient: f64,
    pub noise: f64,
    /// The sensor's step; zero for none.
    pub resolution: f64,
    pub polls_per_tick: u32,
    pub output: f64,
    pub input: f32,
    pub ticks: u32,
    pub highest_output: f64,
    input_range: (f32, f32),
    random: Random,
}

impl Rig {
    pub fn new(plant: &Plant, setup: Setup, ambient: f64, noise: f64, seed: u64) -> Self {
        Self {
            autotuner: Box::new(Autotuner::new(setup)),
            plant: plant.sampled(setup.goals.sample_time.into()),
            ambient,
            noise,
            resolution: 0.0,
            polls_per_tick: 500,
            output: ambient,
            input: 0.0,
            ticks: 0,
            highest_output: ambient,
            input_range: setup.goals.input_range,
            random: Random::new(seed),
        }
    }

    /// One tick and its polls. `fault` sees the true reading and gives the one delivered.
    pub fn tick_with(&mut self, fault: impl FnOnce(f32) -> f32) {
        let mut reading = self.output + self.noise * self.random.normal();
        if self.resolution > 0.0 {
            reading = (reading / self.resolution).round() * self.resolution;
        }
        self.input = self.autotuner.tick(fault(reading as f32));
        assert!((self.input_range.0..=self.input_range.1).contains(&self.input));
        self.output = self.ambient + self.plant.advance(self.input.into());
        self.highest_output = self.highest_output.max(self.output);
        self.ticks += 1;
        for _ in 0..self.polls_per_tick {
            if !matches!(self.autotuner.poll(), Stage::Identifying | Stage::Tuning) {
                break;
            }
        }
    }

    pub fn run_for(&mut self, ticks: u32) {
        (0..ticks).for_each(|_| self.tick_with(|reading| reading));
    }

    /// Runs until the autotuner reaches `stage` or ends.
    pub fn run_until(&mut self, stage: Stage) -> Stage {
        while self.autotuner.stage().is_running() && self.autotuner.stage() != stage {
            self.run_for(1);
        }
        self.autotuner.stage()
    }

    /// A whole run.
    pub fn autotune(&mut self) -> Stage {
        self.autotuner.start().unwrap();
        self.run_until(Stage::Tuned)
    }
}
