//! A simulated motor under a position-and-speed cascade, and its tuning by experiment.

use paretune::{BlackBox, Goal, Real, Report};

use super::Digest;

const TICK: f32 = 1e-3;
const TICKS: u32 = 500;
/// The motor, in SI units.
const INERTIA: f32 = 2e-4;
const TORQUE_PER_AMPERE: f32 = 0.05;
const VISCOUS_FRICTION: f32 = 2e-4;
const DRY_FRICTION: f32 = 8e-3;
const CURRENT_LAG: f32 = 2e-3;
const MAX_CURRENT: f32 = 12.0;
const COUNTS_PER_RADIAN: f32 = 2608.0;
/// A move of one radian, along a smooth profile, that has settled within 1 %.
const MOVE_TIME: f32 = 0.12;
const SETTLED: f32 = 0.01;

/// Position gain, speed gain, speed integral gain, and the feed-forward of speed and acceleration.
pub type Cascade = [f32; 5];

/// A speed loop at 60 rad/s with its integral a quarter as fast, and a position loop likewise.
pub const TEXTBOOK: Cascade = [15.0, 0.24, 3.6, 0.0, 0.0];
const LOWEST: Cascade = [5.0, 0.1, 0.5, 0.0, 0.0];
const HIGHEST: Cascade = [60.0, 0.8, 20.0, 1.0, 0.006];

/// One move's settling time in seconds, overshoot in radians and peak current in amperes.
pub type Scores = [f32; 3];

pub struct Motor {
    random: u32,
}

impl Motor {
    pub const fn new(seed: u32) -> Self {
        Self { random: seed }
    }

    /// From -1 to 1.
    fn scatter(&mut self) -> f32 {
        self.random = self.random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        self.random as i32 as f32 / 2_147_483_648.0
    }

    /// Friction differs by up to a tenth from move to move, and the encoder counts whole steps.
    pub fn run(
        &mut self,
        [position_gain, kp, ki, speed_share, acceleration_gain]: Cascade,
    ) -> Scores {
        let friction = DRY_FRICTION * (1.0 + 0.1 * self.scatter());
        let (mut angle, mut speed, mut current) = (0.0f32, 0.0f32, 0.0f32);
        let (mut last_reading, mut filtered_speed, mut integral) = (0.0, 0.0, 0.0);
        let [mut settling, mut overshoot, mut peak] = [0.0f32; 3];
        for tick in 1..=TICKS {
            let s = Real::min(tick as f32 * TICK / MOVE_TIME, 1.0);
            let wanted = s * s * (3.0 - 2.0 * s);
            let wanted_speed = 6.0 * s * (1.0 - s) / MOVE_TIME;
            let wanted_acceleration =
                if s < 1.0 { (6.0 - 12.0 * s) / MOVE_TIME.squared() } else { 0.0 };

            let reading = (angle * COUNTS_PER_RADIAN) as i32 as f32 / COUNTS_PER_RADIAN;
            filtered_speed += 0.4 * ((reading - last_reading) / TICK - filtered_speed);
            last_reading = reading;
            let speed_error =
                position_gain * (wanted - reading) + speed_share * wanted_speed - filtered_speed;
            integral += ki * speed_error * TICK;
            let command = kp * speed_error + integral + acceleration_gain * wanted_acceleration;

            current +=
                (Real::clamp(command, -MAX_CURRENT, MAX_CURRENT) - current) * TICK / CURRENT_LAG;
            let free =
                speed + (TORQUE_PER_AMPERE * current - VISCOUS_FRICTION * speed) * TICK / INERTIA;
            let grip = friction * TICK / INERTIA;
            speed = free - Real::clamp(free, -grip, grip);
            angle += speed * TICK;

            if (reading - 1.0).abs() > SETTLED {
                settling = tick as f32 * TICK;
            }
            (overshoot, peak) =
                (Real::max(overshoot, reading - 1.0), Real::max(peak, current.abs()));
        }
        [settling, overshoot, peak]
    }

    /// The mean of twenty moves.
    pub fn judge(&mut self, cascade: Cascade) -> Scores {
        let mut mean = [0.0; 3];
        for _ in 0..20 {
            mean.iter_mut().zip(self.run(cascade)).for_each(|(mean, score)| *mean += score / 20.0);
        }
        mean
    }
}

pub const MAX_MOVES: u32 = 100;

/// Lowers the settling time, with overshoot and peak current held to those of the start.
pub fn tune(motor: &mut Motor) -> (Cascade, Report<f32, 3>, Digest) {
    let mut search = BlackBox::<f32, 5, 3, 10>::new(LOWEST, HIGHEST, TEXTBOOK).unwrap();
    search.set_max_runs(MAX_MOVES);
    while let Some(cascade) = search.ask() {
        search.tell(motor.run(cascade)).unwrap();
        if let Report { runs: 3, start_values: [_, overshoot, peak], noise, .. } = search.report() {
            // The start's own current is known only to within its noise.
            search
                .set_goals([Goal::Minimize, Goal::AtMost(overshoot), Goal::AtMost(peak - noise[2])])
                .unwrap();
        }
    }
    let (best, mut digest) = (search.best().x, Digest::EMPTY);
    digest.add(&best);
    (best, search.report(), digest)
}
