//! An autotuner on a machine that need not be linear, through a sensor that need not be sound.

use paretune::tune::{Autotuner, Setup, Stage};

use crate::random::Random;

pub trait Machine {
    fn advance(&mut self, input: f64, tick: f64);
    /// What a perfect converter would read.
    fn sensed(&self) -> f64;
    /// What the limits are about.
    fn actual(&self) -> f64 {
        self.sensed()
    }
}

pub struct Station<M> {
    pub machine: M,
    pub autotuner: Box<Autotuner>,
    pub random: Random,
    pub time: f64,
    pub input: f32,
    /// The least and the most that the machine's actual output has been.
    pub extremes: (f64, f64),
    /// The first fault, even if it has passed.
    pub first_fault: Option<paretune::tune::Failure>,
    /// The noise's deviation, and the sensor's step or zero.
    sensor: [f64; 2],
}

impl<M: Machine> Station<M> {
    pub fn new(machine: M, setup: Setup, sensor: [f64; 2], seed: u64) -> Self {
        let (autotuner, random) = (Box::new(Autotuner::new(setup)), Random::new(seed));
        let extremes = (machine.actual(), machine.actual());
        Self {
            machine,
            autotuner,
            random,
            time: 0.0,
            input: 0.0,
            extremes,
            first_fault: None,
            sensor,
        }
    }

    pub fn read(&mut self) -> f64 {
        let [noise, step] = self.sensor;
        let reading = self.machine.sensed() + noise * self.random.normal();
        if step > 0.0 { (reading / step).round() * step } else { reading }
    }

    /// One tick on this reading, and all the polls that there is work for.
    pub fn tick(&mut self, reading: f64) {
        let tick = f64::from(self.autotuner.setup().goals.sample_time);
        self.input = self.autotuner.tick(reading as f32);
        self.machine.advance(self.input.into(), tick);
        let actual = self.machine.actual();
        self.extremes = (self.extremes.0.min(actual), self.extremes.1.max(actual));
        self.first_fault = self.first_fault.or(self.autotuner.fault());
        self.time += tick;
        while matches!(self.autotuner.poll(), Stage::Identifying | Stage::Tuning) {}
    }

    /// `each` may disturb the machine, and gives the reading to deliver for the true one.
    pub fn run_with(&mut self, seconds: f64, mut each: impl FnMut(&mut Self, f64) -> f64) {
        let end = self.time + seconds;
        while self.time < end {
            let reading = self.read();
            let reading = each(self, reading);
            self.tick(reading);
        }
    }

    pub fn run(&mut self, seconds: f64) {
        self.run_with(seconds, |_, reading| reading);
    }

    /// A whole run, with `each` as for `run_with`.
    pub fn autotune_with(&mut self, mut each: impl FnMut(&mut Self, f64) -> f64) -> Stage {
        self.autotuner.start().unwrap();
        while self.autotuner.stage().is_running() {
            self.run_with(1e-9 * (1.0 + self.time), &mut each);
        }
        self.autotuner.stage()
    }

    pub fn autotune(&mut self) -> Stage {
        self.autotune_with(|_, reading| reading)
    }
}

/// A sensor that reads anew only once in so many ticks, for `run_with`.
pub fn held<M>(refresh: usize) -> impl FnMut(&mut Station<M>, f64) -> f64 {
    let (mut ticks, mut shown) = (0, 0.0);
    move |_, reading| {
        shown = if ticks % refresh == 0 { reading } else { shown };
        ticks += 1;
        shown
    }
}
