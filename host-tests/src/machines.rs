//! Plants other than heaters, each with the setup that a user would give it.

use paretune::tune::Setup;

use crate::field::{Machine, Station};
use crate::plant::{Plant, Sampled};
use crate::random::Random;

pub struct Linear {
    sampled: Sampled,
    output: f64,
    /// Added to the input.
    pub load: f64,
}

impl Machine for Linear {
    fn advance(&mut self, input: f64, _: f64) {
        self.output = self.sampled.advance(input + self.load);
    }
    fn sensed(&self) -> f64 {
        self.output
    }
}

pub fn linear(plant: &Plant, setup: Setup, noise: f64, seed: u64) -> Station<Linear> {
    let sampled = plant.sampled(setup.goals.sample_time.into());
    Station::new(Linear { sampled, output: 0.0, load: 0.0 }, setup, [noise, 0.0], seed)
}

/// A process from 0 to 100, with a lag of one second and this delay.
pub fn process(seed: u64, random: &mut Random, delay: f64) -> Station<Linear> {
    let tick = (1.0 + delay) * random.log_uniform(0.02, 0.06);
    let plant = Plant::with_lags(100.0, &[1.0, random.log_uniform(0.1, 0.4)], delay);
    let (setpoint, duration) =
        (random.uniform(45.0, 70.0), (1.0 + delay) * random.uniform(60.0, 200.0));
    let setup =
        Setup::new(tick as f32, (0.0, 1.0), (-10.0, 110.0), setpoint as f32, duration as f32);
    linear(&plant, setup, random.log_uniform(0.05, 0.3), seed)
}

/// It ignores the input below `gap`.
pub struct DeadZone {
    pub gap: f64,
    pub process: Linear,
}

impl Machine for DeadZone {
    fn advance(&mut self, input: f64, tick: f64) {
        self.process.advance((input - self.gap).max(0.0) / (1.0 - self.gap), tick);
    }
    fn sensed(&self) -> f64 {
        self.process.sensed()
    }
}

/// A motor's current, which full voltage would take far beyond its range.
pub fn winding(seed: u64) -> Station<Linear> {
    let setup = Setup::new(50e-6, (-12.0, 12.0), (-10.0, 10.0), 2.0, 1.0);
    linear(&Plant::with_lags(2.0, &[1e-3, 50e-6], 50e-6), setup, 0.02, seed)
}

/// The motor's speed, with an equal inertia on a belt that rings at this many hertz.
pub fn belt(hertz: f64) -> (Plant, Setup) {
    let (ringing, damping) = (std::f64::consts::TAU * hertz, 0.03);
    let numerator = [1.0, damping * ringing, 0.5 * ringing * ringing].map(|c| 2000.0 * c).to_vec();
    let plant = Plant {
        numerator,
        denominator: vec![1.0, 2.0 * damping * ringing, ringing * ringing],
        delay: 1e-3,
    };
    (
        plant.over(&[1.0, 2.0]).over(&[1e-3, 1.0]),
        Setup::new(1e-3, (-1.0, 1.0), (-100.0, 300.0), 100.0, 20.0),
    )
}

/// A balancing robot's tilt.
pub fn robot() -> (Plant, Setup) {
    let plant = Plant { numerator: vec![8.0], denominator: vec![1.0, 0.0, -49.0], delay: 5e-3 };
    (plant.over(&[0.02, 1.0]), Setup::new(5e-3, (-12.0, 12.0), (-0.4, 0.4), 0.0, 60.0))
}

/// A position in encoder counts, behind Coulomb friction.
#[derive(Default)]
pub struct Servo {
    torque: f64,
    speed: f64,
    position: f64,
}

impl Machine for Servo {
    fn advance(&mut self, input: f64, tick: f64) {
        const FRICTION: f64 = 25.0;
        let step = tick / 10.0;
        for _ in 0..10 {
            self.torque += (input - self.torque) * step / 2e-3;
            let free = self.speed + (self.torque - self.speed) * step / 0.05;
            self.speed = free - free.clamp(-FRICTION * step / 0.05, FRICTION * step / 0.05);
            self.position += self.speed * step * 450.0 / 60.0 * 1440.0 / 255.0;
        }
    }
    fn sensed(&self) -> f64 {
        self.position
    }
}

pub fn servo(duration: f32, seed: u64) -> Station<Servo> {
    let setup = Setup::new(1e-3, (-255.0, 255.0), (-200.0, 500.0), 200.0, duration);
    Station::new(Servo::default(), setup, [0.0, 1.0], seed)
}

/// Electronics that a fan cools.
pub struct Cabinet {
    pub temperature: f64,
    pub sensed: f64,
}

impl Machine for Cabinet {
    fn advance(&mut self, fan: f64, tick: f64) {
        let before = self.temperature;
        self.temperature += tick * (100.0 - (3.0 + 25.0 * fan) * (before - 22.0)) / 3000.0;
        self.sensed +=
            (1.0 - (-tick / 20.0).exp()) * (0.5 * (before + self.temperature) - self.sensed);
    }
    fn sensed(&self) -> f64 {
        self.sensed
    }
    fn actual(&self) -> f64 {
        self.temperature
    }
}

/// With the plant linearized at the set point.
pub fn cabinet(start: f64, seed: u64) -> (Station<Cabinet>, Plant) {
    let setup = Setup::new(2.0, (0.0, 1.0), (10.0, 50.0), 30.0, 7200.0);
    let station =
        Station::new(Cabinet { temperature: start, sensed: start }, setup, [0.03, 0.0], seed);
    (station, Plant::with_lags(-25.0 * 8.0 / 12.5, &[3000.0 / 12.5, 20.0], 0.0))
}

/// A mixing valve whose motor takes two minutes for a full stroke.
pub struct Valve {
    opening: f64,
    water: Linear,
}

impl Machine for Valve {
    fn advance(&mut self, input: f64, tick: f64) {
        self.opening += (input - self.opening).clamp(-tick / 1.2, tick / 1.2);
        self.water.advance(self.opening, tick);
    }
    fn sensed(&self) -> f64 {
        25.0 + self.water.output
    }
}

/// With the plant as small moves see it.
pub fn valve(seed: u64) -> (Station<Valve>, Plant) {
    let plant = Plant::with_lags(0.4, &[15.0], 10.0);
    let water = Linear { sampled: plant.sampled(1.0), output: 0.0, load: 0.0 };
    let setup = Setup::new(1.0, (0.0, 100.0), (10.0, 55.0), 35.0, 3600.0);
    (Station::new(Valve { opening: 0.0, water }, setup, [0.05, 0.0], seed), plant)
}

/// A level in per cent, filled through a valve and drained through a hole.
pub struct Tank {
    /// Per cent a second through the open valve.
    pub supply: f64,
    opening: f64,
    level: f64,
}

impl Machine for Tank {
    fn advance(&mut self, input: f64, tick: f64) {
        self.opening += (input - self.opening) * (1.0 - (-tick / 6.0).exp());
        self.level += tick * (self.supply * self.opening - 0.02 * self.level.max(0.0).sqrt());
    }
    fn sensed(&self) -> f64 {
        self.level
    }
}

pub fn tank(seed: u64) -> Station<Tank> {
    let setup = Setup::new(1.0, (0.0, 1.0), (-5.0, 95.0), 60.0, 5000.0);
    Station::new(Tank { supply: 0.4, opening: 0.0, level: 10.0 }, setup, [0.1, 0.0], seed)
}
