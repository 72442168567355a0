//! Logs of random heaters under their own PID, as a printer or an oven writes them.

use paretune::tune::{Gains, Pid};

use crate::field::Machine;
use crate::heater::{Body, Heater};
use crate::random::Random;

/// What the set point does.
#[derive(Clone, Copy, Debug)]
pub enum Programme {
    WarmUp,
    /// A warm-up that takes as little as a tenth of the log.
    LongHold,
    /// A ramp, a soak, a ramp to the peak, and off.
    Profile,
    /// A warm-up to a lower set point, and then a step.
    Steps,
}

/// What else moves the output.
#[derive(Clone, Copy, Debug)]
pub enum Disturbance {
    None,
    /// It adds 20 to 60 % to the loss, and stays on.
    Fan,
    /// For a few delays the loss is several times as large, and the draught cools the sensor.
    Door,
}

#[derive(Debug)]
pub struct FeedbackLog {
    pub heater: Heater,
    pub programme: Programme,
    pub disturbance: Disturbance,
    /// Time, input and output.
    pub rows: Vec<[f64; 3]>,
}

impl FeedbackLog {
    /// The PID ticks up to ten times a row. Half of the logs begin with the heater already on.
    pub fn random(seed: u64) -> Self {
        Self::disturbed_within(seed, (0.3, 0.9))
    }

    /// The same, with any disturbance beginning between these shares of the programme.
    pub fn disturbed_within(seed: u64, (earliest, latest): (f64, f64)) -> Self {
        let random = &mut Random::new(seed);
        let heater = Heater::random(random);
        let heater = Heater { start: heater.ambient, ..heater };
        let programme =
            [Programme::WarmUp, Programme::LongHold, Programme::Profile, Programme::Steps]
                [random.below(4)];
        let disturbance = [Disturbance::None, Disturbance::Fan, Disturbance::Door][random.below(3)];
        let (lesser, rise) = (heater.lesser_times(), heater.setpoint - heater.ambient);
        let warm_up = -heater.mass * (1.0 - 0.9 * rise / heater.power).ln() + 5.0 * lesser;
        let duration = warm_up
            * match programme {
                Programme::LongHold => random.uniform(4.0, 10.0),
                _ => random.uniform(1.5, 4.0),
            };
        let idle = [0.0, random.uniform(0.5, 3.0) * lesser][random.below(2)];
        let setpoint = |time: f64| {
            let share = (time - idle) / duration;
            let height = match programme {
                _ if share < 0.0 => -1.0,
                Programme::Profile if share > 0.85 => -1.0,
                Programme::Profile => {
                    (2.0 * share + 0.1).min(0.7).max((2.0 * share - 0.4).min(1.0))
                }
                Programme::Steps if share < 0.55 => 0.7,
                _ => 1.0,
            };
            heater.ambient + rise * height
        };
        let onset = idle + duration * random.uniform(earliest, latest);
        let door = onset..onset + lesser * random.uniform(1.0, 4.0);
        let (fan, gust) = (random.uniform(1.2, 1.6), random.uniform(2.0, 6.0));
        let contact = random.uniform(0.85, 1.0);

        let mut pid = Pid::new(by_hand(&heater, random), heater.tick as f32, (0.0, 255.0)).unwrap();
        let ticks_per_row = (1 + random.below(10)).min((0.4 * lesser / heater.tick) as usize);
        let (mut body, mut rows) = (Body::new(heater), Vec::new());
        for tick in 0..((idle + duration) / heater.tick) as usize {
            let (time, step) = (tick as f64 * heater.tick, heater.resolution.max(0.01));
            (body.draught, body.contact) = match disturbance {
                Disturbance::Fan if time > onset => (fan, 1.0),
                Disturbance::Door if door.contains(&time) => (gust, contact),
                _ => (1.0, 1.0),
            };
            let reading = ((body.sensed() + heater.noise * random.normal()) / step).round() * step;
            let input = f64::from(pid.update(setpoint(time) as f32, reading as f32));
            if tick % ticks_per_row == 0 {
                rows.push([time, input, reading]);
            }
            body.advance(input, heater.tick);
        }
        Self { heater, programme, disturbance, rows }
    }

    /// Without the first tenth of its rows, as if the logger was started after the heater.
    pub fn begun_late(mut self) -> Self {
        self.rows.drain(..self.rows.len() / 10);
        self
    }
}

/// The SIMC rule's PI, from bolder to slower than the rule, and in half of the cases a derivative.
fn by_hand(heater: &Heater, random: &mut Random) -> Gains {
    let (lesser, caution) = (heater.lesser_times(), random.log_uniform(0.7, 3.0));
    let kp = 255.0 * heater.mass / (heater.power * 2.0 * caution * lesser);
    let ki = kp / heater.mass.min(8.0 * caution * lesser);
    Gains::new(kp as f32, ki as f32, [0.0, 0.4 * kp * lesser][random.below(2)] as f32)
}
