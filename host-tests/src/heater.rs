//! Heaters as they are: a delay, an element, a body that loses heat, and a lagging sensor.

use std::collections::VecDeque;

use paretune::tune::{Model, Setup};

use crate::field::{Machine, Station};
use crate::plant::Plant;
use crate::random::Random;

/// Watts, joules, seconds and degrees Celsius. The input runs from 0 to 255.
#[derive(Clone, Copy, Debug)]
pub struct Heater {
    pub power: f64,
    pub mass: f64,
    pub loss: f64,
    pub radiation: f64,
    /// The element's and the sensor's.
    pub lags: [f64; 2],
    pub delay: f64,
    /// A relay's period; zero for fast PWM.
    pub window: f64,
    pub ambient: f64,
    pub start: f64,
    pub boils_at: f64,
    pub noise: f64,
    pub resolution: f64,
    pub tick: f64,
    pub range: (f64, f64),
    pub setpoint: f64,
    pub duration: f64,
}

pub const HOTEND: Heater = Heater {
    power: 40.0,
    mass: 16.7,
    loss: 0.068,
    radiation: 0.0,
    lags: [2.0, 4.5],
    delay: 0.3,
    window: 0.0,
    ambient: 22.0,
    start: 22.0,
    boils_at: f64::INFINITY,
    noise: 0.1,
    resolution: 0.0,
    tick: 0.1,
    range: (0.0, 275.0),
    setpoint: 200.0,
    duration: 1200.0,
};
pub const BED: Heater =
    HOTEND.built([220.0, 550.0, 1.8], [5.0, 10.0, 1.0], [0.05, 0.0], [0.5, 120.0, 60.0, 3600.0]);
pub const BOILER: Heater = Heater {
    window: 1.0,
    ..HOTEND.built([1370.0, 1100.0, 0.9], [8.0, 5.0, 2.0], [0.1, 0.25], [0.25, 140.0, 93.0, 3600.0])
};
pub const KETTLE: Heater = Heater {
    window: 5.0,
    boils_at: 99.3,
    ..HOTEND.built(
        [2500.0, 105e3, 8.0],
        [20.0, 15.0, 10.0],
        [0.02, 0.0625],
        [1.0, 105.0, 66.0, 10_800.0],
    )
};
pub const KILN: Heater = Heater {
    window: 2.0,
    radiation: 4e-10,
    ..HOTEND.built(
        [5000.0, 25e3, 1.5],
        [60.0, 30.0, 6.0],
        [0.3, 0.25],
        [2.0, 1300.0, 600.0, 28_800.0],
    )
};
pub const FLOOR: Heater = Heater {
    window: 900.0,
    ambient: 5.0,
    start: 18.0,
    range: (10.0, 28.0),
    ..HOTEND.built(
        [3000.0, 4e6, 100.0],
        [3600.0, 300.0, 300.0],
        [0.02, 0.1],
        [60.0, 28.0, 21.0, 259_200.0],
    )
};

const KELVIN: f64 = 273.15;

impl Heater {
    const fn built(
        self,
        [power, mass, loss]: [f64; 3],
        [element, sensor, delay]: [f64; 3],
        [noise, resolution]: [f64; 2],
        [tick, ceiling, setpoint, duration]: [f64; 4],
    ) -> Self {
        let (lags, range) = ([element, sensor], (0.0, ceiling));
        Self {
            power,
            mass,
            loss,
            lags,
            delay,
            noise,
            resolution,
            tick,
            range,
            setpoint,
            duration,
            ..self
        }
    }

    /// Any size and pace, set from 25 to 97 % of its reach. Some start warm or hot, radiate, have a
    /// coarse sensor or a relay.
    pub fn random(random: &mut Random) -> Self {
        let lag = random.log_uniform(60.0, 6000.0);
        let lesser = lag * random.log_uniform(0.015, 0.15);
        let shares = [(); 3].map(|()| random.uniform(0.1, 1.0));
        let [element, sensor, delay] =
            shares.map(|share| lesser * share / shares.iter().sum::<f64>());
        let (reach, tick) =
            (random.log_uniform(40.0, 900.0), lesser * random.log_uniform(0.015, 0.1));
        let rise = reach * random.uniform(0.25, 0.97);
        let (setpoint, noise) = (22.0 + rise, rise * random.log_uniform(2e-4, 2e-3));
        let radiated = if random.below(4) == 0 { random.uniform(0.1, 0.6) } else { 0.0 };
        let ceiling = setpoint + rise * random.uniform(0.25, 0.8);
        Self {
            power: reach,
            mass: lag,
            loss: 1.0 - radiated,
            radiation: radiated * reach
                / ((22.0 + reach + KELVIN).powi(4) - (22.0 + KELVIN).powi(4)),
            lags: [element, sensor],
            delay,
            window: if random.below(3) == 0 { tick * (1 + random.below(4)) as f64 } else { 0.0 },
            start: 22.0
                + rise
                    * [0.0, 0.0, random.uniform(0.3, 0.9), random.uniform(1.0, 1.15)]
                        [random.below(4)],
            noise,
            resolution: if random.below(3) == 0 { noise * random.uniform(1.0, 4.0) } else { 0.0 },
            tick,
            range: (0.0, ceiling),
            setpoint,
            duration: 8.0 * lag + 60.0 * lesser,
            ..HOTEND
        }
    }

    pub fn setup(&self) -> Setup {
        let range = (self.range.0 as f32, self.range.1 as f32);
        Setup::new(
            self.tick as f32,
            (0.0, 255.0),
            range,
            self.setpoint as f32,
            self.duration as f32,
        )
    }

    pub fn station(&self, seed: u64) -> Station<Body> {
        self.station_with(self.setup(), seed)
    }

    pub fn station_with(&self, setup: Setup, seed: u64) -> Station<Body> {
        Station::new(Body::new(*self), setup, [self.noise, self.resolution], seed)
    }

    /// Linearized at the set point: the gain, the lags, and the delay with a relay's share.
    fn linear(&self) -> (f64, [f64; 3], f64) {
        let loss = self.loss + 4.0 * self.radiation * (self.setpoint + KELVIN).powi(3);
        let delay = self.delay + 0.5 * (self.window - self.tick).max(0.0);
        (self.power / 255.0 / loss, [self.mass / loss, self.lags[0], self.lags[1]], delay)
    }

    pub fn plant(&self) -> Plant {
        let (gain, lags, delay) = self.linear();
        Plant::with_lags(gain, &lags, delay)
    }

    pub fn model(&self) -> Model {
        let (gain, lags, delay) = self.linear();
        Model::new(gain as f32, &lags.map(|lag| lag as f32), delay as f32).unwrap()
    }

    /// The lesser lags and the delay together.
    pub fn lesser_times(&self) -> f64 {
        self.linear().2 + self.lags[0] + self.lags[1]
    }
}

/// A heater's state, with what a test may do to it.
#[derive(Clone, Debug)]
pub struct Body {
    pub heater: Heater,
    pub temperature: f64,
    /// The share of the body's rise that the sensor feels.
    pub contact: f64,
    /// Multiplies the loss, as a fan or a door does.
    pub draught: f64,
    /// Watts taken out, as by cold water.
    pub drawn: f64,
    element: f64,
    sensed: f64,
    duty: f64,
    steps: u64,
    delayed: VecDeque<f64>,
}

const STEPS_PER_TICK: u64 = 4;

impl Body {
    pub fn new(heater: Heater) -> Self {
        let delay_steps = (heater.delay / heater.tick * STEPS_PER_TICK as f64).round() as usize;
        Self {
            heater,
            temperature: heater.start,
            contact: 1.0,
            draught: 1.0,
            drawn: 0.0,
            element: 0.0,
            sensed: heater.start,
            duty: 0.0,
            steps: 0,
            delayed: vec![0.0; delay_steps].into(),
        }
    }

    /// A relay takes its duty at the start of each window, and is on first.
    fn switched(&mut self, input: f64, step: f64) -> f64 {
        let window = ((self.heater.window / step).round() as u64).max(1);
        let phase = self.steps % window;
        if phase == 0 {
            self.duty = input / 255.0;
        }
        self.steps += 1;
        (self.duty * window as f64 - phase as f64).clamp(0.0, 1.0)
    }
}

impl Machine for Body {
    fn advance(&mut self, input: f64, tick: f64) {
        let (heater, step) = (self.heater, tick / STEPS_PER_TICK as f64);
        let [element_share, sensor_share] = heater.lags.map(|lag| 1.0 - (-step / lag).exp());
        for _ in 0..STEPS_PER_TICK {
            let duty = self.switched(input, step);
            self.delayed.push_back(duty);
            let (element, before) = (self.element, self.temperature);
            self.element +=
                element_share * (heater.power * self.delayed.pop_front().unwrap() - element);
            let radiated =
                heater.radiation * ((before + KELVIN).powi(4) - (heater.ambient + KELVIN).powi(4));
            let lost =
                self.draught * (heater.loss * (before - heater.ambient) + radiated) + self.drawn;
            let gained = 0.5 * (element + self.element) - lost;
            self.temperature = (before + step * gained / heater.mass).min(heater.boils_at);
            let rise = 0.5 * (before + self.temperature) - heater.ambient;
            self.sensed += sensor_share * (heater.ambient + self.contact * rise - self.sensed);
        }
    }

    fn sensed(&self) -> f64 {
        self.sensed
    }

    fn actual(&self) -> f64 {
        self.temperature
    }
}
