//! Each target's law in its own units, written here from its source, and set up from the paste.

use std::mem::replace;

use serde_json::Value;

/// From the set point and the reading to the input.
pub type Control = Box<dyn FnMut(f64, f64) -> f64>;

/// What a user would have after pasting the lines.
pub struct Pasted {
    target: String,
    pub lines: String,
    pub gains: [f64; 3],
    pub tick: f64,
    /// The actuator runs from zero to this.
    full_scale: f64,
    /// Marlin's power in its 7 bits, which small steps must do without.
    pub is_rounded: bool,
}

/// The numbers that follow a label, up to the end of its line.
fn numbers_after(lines: &str, label: &str) -> Vec<f64> {
    let rest = lines.split_once(label).unwrap_or_else(|| panic!("no {label} in {lines}")).1;
    let words = rest.lines().next().unwrap().split([' ', ',', ')', '}', 'f']);
    words.filter_map(|word| word.parse().ok()).collect()
}

impl Pasted {
    pub fn of(result: &Value, full_scale: f64) -> Self {
        let [target, lines] =
            ["name", "lines"].map(|key| result["target"][key].as_str().unwrap().to_owned());
        let first = |label: &str| numbers_after(&lines, label)[0];
        let (gains, tick) = match target.as_str() {
            "arduino" => {
                (numbers_after(&lines, "SetTunings(").try_into().unwrap(), first("Time(") / 1e3)
            }
            "klipper" => (["Kp:", "Ki:", "Kd:"].map(first), 0.3),
            "marlin" => ([" P", " I", " D"].map(first), 0.16384),
            "esphome" => (["kp:", "ki:", "kd:"].map(first), first("every")),
            "pid-crate" => ([".p(", ".i(", ".d("].map(first), first("every")),
            _ => ([".Kp =", ".Ki =", ".Kd ="].map(first), first("every")),
        };
        Self { target, lines, gains, tick, full_scale, is_rounded: false }
    }

    /// With an integral that holds the input at `held`.
    pub fn start(&self, held: f64) -> Control {
        let (full, share) = (self.full_scale, held / self.full_scale);
        let mut control = match self.target.as_str() {
            "arduino" => self.arduino(held),
            "klipper" => self.klipper(share),
            "marlin" => self.marlin(share),
            "esphome" => self.esphome(share),
            "pid-crate" => self.pid_crate(held),
            _ => self.cmsis(held),
        };
        Box::new(move |setpoint, reading| control(setpoint, reading).clamp(0.0, full))
    }

    fn arduino(&self, mut sum: f64) -> Control {
        let ([kp, ki, kd], h, mut last) = (self.gains, self.tick, None);
        let limits = numbers_after(&self.lines, "SetOutputLimits(");
        let is_on_error = self.lines.contains("P_ON_E");
        Box::new(move |setpoint, reading| {
            let (error, step) =
                (setpoint - reading, reading - last.replace(reading).unwrap_or(reading));
            sum += ki * h * error - if is_on_error { 0.0 } else { kp * step };
            sum = sum.clamp(limits[0], limits[1]);
            let proportional = if is_on_error { kp * error } else { 0.0 };
            (proportional + sum - kd / h * step).clamp(limits[0], limits[1])
        })
    }

    fn klipper(&self, share: f64) -> Control {
        let ([kp, ki, kd], h, full) =
            (self.gains.map(|gain| gain / 255.0), self.tick, self.full_scale);
        let (mut area, mut slope, mut last) = (share / ki, 0.0, None);
        let (mut now, mut refresh_at, mut power) = (0.0, 0.0, share);
        Box::new(move |setpoint, reading| {
            now += h;
            slope = slope * (1.0 - h) + reading - last.replace(reading).unwrap_or(reading);
            let new_area = (area + (setpoint - reading) * h).clamp(0.0, 1.0 / ki);
            let wanted = kp * (setpoint - reading) + ki * new_area - kd * slope;
            if (0.0..=1.0).contains(&wanted) {
                area = new_area;
            }
            let (wanted, scheduled) = (wanted.clamp(0.0, 1.0), power);
            let can_wait = now < refresh_at || power == 0.0;
            if !can_wait || (wanted - power).abs() >= 0.05 {
                (power, refresh_at) = (wanted, now + 2.399);
            }
            full * scheduled
        })
    }

    fn marlin(&self, share: f64) -> Control {
        let ([kp, ki, kd], h, full, is_rounded) =
            (self.gains, self.tick, self.full_scale, self.is_rounded);
        let range = numbers_after(&self.lines, "PID_FUNCTIONAL_RANGE")[0];
        let (mut sum, mut damping, mut last) = (255.0 * share / (ki * h), 0.0, None);
        Box::new(move |setpoint, reading| {
            let (error, fall) =
                (setpoint - reading, last.replace(reading).unwrap_or(reading) - reading);
            let power = if error.abs() > range {
                (sum, damping) = (0.0, 0.0);
                255.0 * error.signum()
            } else {
                sum = (sum + error).clamp(0.0, 255.0 / (ki * h));
                damping += 0.05 * (kd / h * fall - damping);
                kp * error + ki * h * sum + damping
            };
            full * if is_rounded { f64::from(power as u8 >> 1) / 127.0 } else { power / 255.0 }
        })
    }

    fn esphome(&self, mut sum: f64) -> Control {
        let ([kp, ki, kd], h, full, mut last) = (self.gains, self.tick, self.full_scale, None);
        let [least, most] =
            ["min_integral:", "max_integral:"].map(|key| numbers_after(&self.lines, key)[0]);
        Box::new(move |setpoint, reading| {
            sum = (sum + ki * h * (setpoint - reading)).clamp(least, most);
            let fall = last.replace(reading).unwrap_or(reading) - reading;
            full * (kp * (setpoint - reading) + sum + kd * fall / h)
        })
    }

    fn pid_crate(&self, held: f64) -> Control {
        let ([kp, ki, kd], limit) = (self.gains, numbers_after(&self.lines, ".i(")[1]);
        let mut pid = pid::Pid::new(0.0, f64::MAX);
        pid.p(kp, f64::MAX).i(ki, limit).d(kd, f64::MAX);
        Box::new(move |setpoint, reading| {
            held + pid.setpoint(setpoint).next_control_output(reading).output
        })
    }

    fn cmsis(&self, mut output: f64) -> Control {
        let ([kp, ki, kd], mut errors) = (self.gains, [0.0; 2]);
        Box::new(move |setpoint, reading| {
            let (error, newest) = (setpoint - reading, errors[0]);
            let [last, before] = replace(&mut errors, [error, newest]);
            output += (kp + ki + kd) * error - (kp + 2.0 * kd) * last + kd * before;
            output
        })
    }
}
