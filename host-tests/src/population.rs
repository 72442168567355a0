//! Seeded populations of logs and heaters, and how tuning does on each member.

use paretune::tune::{Failure, Fit, Gains, Goals, Model, Preference, Recording, Stage, Tuner};

use crate::field::{Machine, Station};
use crate::heater::{Body, Heater};
use crate::judge::judge;
use crate::plant::Plant;
use crate::random::Random;

/// `each` of every seed, on all cores.
pub fn over_seeds<R: Send>(seeds: std::ops::Range<u64>, each: impl Fn(u64) -> R + Sync) -> Vec<R> {
    let (cores, each) = (std::thread::available_parallelism().map_or(1, usize::from), &each);
    let mut results: Vec<(u64, R)> = std::thread::scope(|scope| {
        let work = |core| {
            let share = seeds.clone().skip(core).step_by(cores);
            scope.spawn(move || share.map(|seed| (seed, each(seed))).collect::<Vec<_>>())
        };
        (0..cores)
            .map(work)
            .collect::<Vec<_>>()
            .into_iter()
            .flat_map(|worker| worker.join().unwrap())
            .collect()
    });
    results.sort_by_key(|(seed, _)| *seed);
    results.into_iter().map(|(_, result)| result).collect()
}

/// Gains on the true plant.
#[derive(Clone, Copy, Debug)]
pub struct Grade {
    /// Infinite if the loop is unstable.
    pub sensitivity: f64,
    /// The load IAE over that of some reference gains.
    pub iae_ratio: f64,
}

impl Grade {
    pub fn of(gains: &Gains, reference: &Gains, plant: &Plant, step: f64) -> Self {
        let [ours, theirs] = [gains, reference].map(|gains| judge(plant, gains, step));
        let sensitivity = if ours.load_iae.is_finite() { ours.sensitivity } else { f64::INFINITY };
        Self { sensitivity, iae_ratio: ours.load_iae / theirs.load_iae }
    }
}

/// The lowest load IAE at Ms 1.6 for a model known exactly, whatever the noise would do to it.
pub fn best_gains(model: &Model, step: f64) -> Gains {
    Tuner::new().tune(model, &Goals::new(step as f32)).unwrap().choice(Preference::Rejection).gains
}

/// An open-loop test of a known plant.
#[derive(Debug)]
pub struct StepLog {
    pub plant: Plant,
    pub model: Model,
    pub step: f64,
    /// Input and output.
    pub rows: Vec<[f64; 2]>,
}

impl StepLog {
    /// Three lags and a delay on a time scale from 0.05 to 2,000 s, a step or a pulse.
    pub fn of_lags(seed: u64) -> Self {
        let random = &mut Random::new(seed);
        let (lag, gain) = (random.log_uniform(0.05, 2000.0), random.log_uniform(0.01, 100.0));
        let second = lag * random.log_uniform(0.02, 0.5);
        let (lags, delay) = (
            [lag, second, second * random.log_uniform(0.05, 0.7)],
            lag * random.log_uniform(0.005, 0.3),
        );
        let model = Model::new(gain as f32, &lags.map(|lag| lag as f32), delay as f32).unwrap();
        let duration = (lags.iter().sum::<f64>() + delay) * random.uniform(3.0, 8.0);
        let (noise, share_on) =
            (random.log_uniform(3e-4, 1e-2), [1.0, random.uniform(0.3, 0.6)][random.below(2)]);
        Self::record(
            Plant::with_lags(gain, &lags, delay),
            model,
            [duration, noise, share_on],
            random,
        )
    }

    /// A pair damped from 0.04 to 0.6, over five decades of frequency, under 0.5 % noise.
    pub fn of_ringing(seed: u64) -> Self {
        let random = &mut Random::new(seed);
        let (frequency, damping) = (random.log_uniform(0.1, 1e4), random.log_uniform(0.04, 0.6));
        let (gain, delay) =
            (random.log_uniform(0.01, 100.0), random.log_uniform(0.02, 1.0) / frequency);
        let lag = [0.0, random.log_uniform(0.05, 3.0) / frequency][random.below(2)];
        let pair = [frequency.powi(-2), 2.0 * damping / frequency, 1.0];
        let plant = Plant::with_lags(gain, &[lag][..usize::from(lag > 0.0)], delay).over(&pair);
        let model = Model::new(gain as f32, &[lag as f32], delay as f32).unwrap();
        let model = model.with_resonance(frequency as f32, damping as f32).unwrap();
        let duration = (1.0 / (damping * frequency) + lag + delay) * random.uniform(3.0, 8.0);
        Self::record(plant, model, [duration, 5e-3, 1.0], random)
    }

    fn record(
        plant: Plant,
        model: Model,
        [duration, noise, share_on]: [f64; 3],
        random: &mut Random,
    ) -> Self {
        let count = random.log_uniform(300.0, 3000.0) as usize;
        let before = random.log_uniform(5.0, 0.15 * count as f64) as usize;
        let (step, on) =
            (duration / count as f64, before..before + (share_on * count as f64) as usize);
        let (mut sampled, mut output) = (plant.sampled(step), 0.0);
        let mut row = |index| {
            let input = f64::from(u8::from(on.contains(&index)));
            [input, std::mem::replace(&mut output, sampled.advance(input))]
        };
        let mut rows: Vec<[f64; 2]> = (0..count).map(&mut row).collect();
        let span = rows.iter().map(|row| row[1]).fold(0.0, f64::max).min(plant.static_gain());
        rows.iter_mut().for_each(|row| row[1] += noise * span * random.normal());
        Self { plant, model, step, rows }
    }

    /// As the command does.
    pub fn identify(&self) -> Result<Fit, Failure> {
        let mut recording = Box::new(Recording::<2048>::new());
        for [input, output] in &self.rows {
            recording.push(self.step as f32, *input as f32, *output as f32)?;
        }
        Tuner::new().identify(&recording)
    }

    /// The default preference's gains from the log, against those from the exact model.
    pub fn grade(&self) -> Result<Grade, Failure> {
        let (mut tuner, goals) = (Tuner::new(), Goals::new(self.step as f32));
        let ours = tuner.tune_for_all(self.identify()?.models(), &goals)?;
        let [ours, exact] = [ours, tuner.tune(&self.model, &goals)?]
            .map(|tuning| tuning.choice(Preference::Balanced).gains);
        Ok(Grade::of(&ours, &exact, &self.plant, self.step))
    }
}

/// How one random heater's first run went.
#[derive(Debug)]
pub struct HeaterRun {
    pub heater: Heater,
    pub stage: Stage,
    pub grade: Option<Grade>,
    /// The run's time over that of a plain relay test.
    pub slowness: f64,
}

/// Tunes the heater of this seed. On one in four, the loss changes by up to 30 % along the way,
/// within what the heater can make up.
pub fn tune_heater(seed: u64) -> (HeaterRun, Station<Body>) {
    let random = &mut Random::new(seed);
    let heater = Heater::random(random);
    let plain = relay_test_time(&heater, seed);
    let most_draught = 0.98 * heater.power / (heater.setpoint - heater.ambient);
    let draught =
        if random.below(4) == 0 { random.uniform(0.7, most_draught.min(1.3)) } else { 1.0 };
    let (change_at, mut station) = (plain * random.uniform(0.3, 1.5), heater.station(seed));
    let stage = station.autotune_with(|station, reading| {
        station.machine.draught = if station.time > change_at { draught } else { 1.0 };
        reading
    });
    let draught = station.machine.draught;
    let now =
        Heater { loss: heater.loss * draught, radiation: heater.radiation * draught, ..heater };
    let grade =
        |gains| Grade::of(&gains, &best_gains(&now.model(), now.tick), &now.plant(), now.tick);
    (
        HeaterRun {
            heater,
            stage,
            grade: station.autotuner.gains().map(grade),
            slowness: station.time / plain,
        },
        station,
    )
}

/// Full power below the set point and none above it, with a hysteresis of three deviations of the
/// noise, until the sixth maximum of the temperature.
pub fn relay_test_time(heater: &Heater, seed: u64) -> f64 {
    let mut station = heater.station(seed);
    let hysteresis = 3.0 * heater.noise + 0.5 * heater.resolution;
    let (mut is_on, mut crossings, mut time) = (heater.start < heater.setpoint, 0, 0.0);
    loop {
        let (error, before) = (heater.setpoint - station.read(), station.machine.sensed());
        crossings += u32::from(is_on && error < -hysteresis);
        is_on = error > if is_on { -hysteresis } else { hysteresis };
        station.machine.advance(if is_on { 255.0 } else { 0.0 }, heater.tick);
        time += heater.tick;
        if (crossings >= 6 && station.machine.sensed() < before) || time > heater.duration {
            return time;
        }
    }
}
