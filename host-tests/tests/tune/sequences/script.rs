//! A seeded plant, and what is done to its controller tick by tick.

use paretune::tune::{Command, Gains, Guards, Mode, Preference, Profile, Reaction, Setup};
use paretune_host_tests::random::Random;

/// Seconds; a tick is one.
pub const MAX_DURATION: usize = 1500;
const LAGS: [f32; 2] = [6.0, 60.0];

#[derive(Clone, Copy, Debug)]
pub enum Sensor {
    Sound,
    Missing,
    Frozen,
    Offset(f32),
    /// It feels this share of the rise.
    Loose(f32),
}

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub command: Option<Command>,
    pub sensor: Sensor,
    pub noise: f32,
    /// What `tick_after` is told, if it is used.
    pub elapsed: Option<f32>,
    pub polls: usize,
    pub takes_profile: bool,
}

#[derive(Clone, Copy)]
pub struct Plant {
    gain: f32,
    ambient: f32,
    states: [f32; 2],
    reading: f32,
}

impl Plant {
    pub fn read(&mut self, step: &Step) -> f32 {
        let sensed = |share: f32| self.ambient + share * self.states[1] + step.noise;
        self.reading = match step.sensor {
            Sensor::Sound => sensed(1.0),
            Sensor::Missing => f32::NAN,
            Sensor::Frozen => self.reading,
            Sensor::Offset(offset) => sensed(1.0) + offset,
            Sensor::Loose(share) => sensed(share),
        };
        self.reading
    }

    pub fn advance(&mut self, input: f32) {
        self.states[0] += (self.gain * input - self.states[0]) / LAGS[0];
        self.states[1] += (self.states[0] - self.states[1]) / LAGS[1];
    }
}

#[derive(Clone)]
pub struct Script {
    pub seed: u64,
    pub setup: Setup,
    pub plant: Plant,
    pub steps: Vec<Step>,
}

impl Script {
    /// A heater, a cooler or an actuator that can do both. Calm spells, in which a run can finish,
    /// alternate with flurries of commands, failing sensors and an absent worker. The last spell
    /// has a command on every tick but no start, and is longer than any run may be.
    pub fn new(seed: u64) -> Self {
        let random = &mut Random::new(seed);
        let (gain, ambient, input_range) =
            [(0.4, 20.0, (0.0, 255.0)), (-0.3, 80.0, (0.0, 255.0)), (0.5, 40.0, (-100.0, 100.0))]
                [random.below(3)];
        let setup = Setup::new(1.0, input_range, (0.0, 90.0), 50.0, MAX_DURATION as f32)
            .with_gains((random.below(2) == 0).then(|| Gains::new(1.0 / gain, 0.01 / gain, 0.0)));
        let plant = Plant { gain, ambient, states: [0.0; 2], reading: ambient };
        let mut script = Self { seed, setup, plant, steps: Vec::new() };
        for _ in 0..12 {
            if random.below(2) == 0 {
                script.add_calm_run(random);
            } else {
                script.add_flurry(random);
            }
        }
        script.add_calm_run(random);
        let size = [0.0, 1e-4, 1.0][random.below(3)];
        for tick in 0..4 * MAX_DURATION {
            let setpoint = 50.0 + size * (tick as f32 / 50.0).sin();
            script.steps.push(Step { command: Some(Command::Setpoint(setpoint)), ..calm(random) });
        }
        script
    }

    fn add_calm_run(&mut self, random: &mut Random) {
        for command in [Command::ClearFault, Command::Start] {
            self.steps.push(Step { command: Some(command), ..calm(random) });
        }
        (0..random.below(MAX_DURATION)).for_each(|_| self.steps.push(calm(random)));
    }

    fn add_flurry(&mut self, random: &mut Random) {
        let sensor = match random.below(10) {
            0 => Sensor::Missing,
            1 => Sensor::Frozen,
            2 => Sensor::Offset(random.uniform(-100.0, 100.0) as f32),
            3 => Sensor::Loose(random.uniform(0.0, 0.5) as f32),
            _ => Sensor::Sound,
        };
        let (command_period, poll_period) = ([1, 5, 60][random.below(3)], [1, 30][random.below(2)]);
        for _ in 0..random.log_uniform(1.0, 300.0) as usize {
            let step = Step {
                command: (random.below(command_period) == 0).then(|| self.command(random)),
                sensor: if random.below(50) == 0 { Sensor::Offset(wild(random)) } else { sensor },
                elapsed: (random.below(20) == 0)
                    .then(|| [0.5, 2.0, -1.0, f32::NAN][random.below(4)]),
                polls: if random.below(poll_period) == 0 { random.below(40) } else { 0 },
                ..calm(random)
            };
            self.steps.push(step);
        }
    }

    fn command(&self, random: &mut Random) -> Command {
        let ((low, high), gain) = (self.setup.goals.input_range, self.plant.gain);
        let mut number = |least: f32, most: f32| match random.below(10) {
            0 => wild(random),
            _ => random.uniform(least.into(), most.into()) as f32,
        };
        let gains =
            Gains::new(number(0.5, 4.0) / gain, number(0.0, 0.05) / gain, number(0.0, 5.0) / gain);
        let reaction = Reaction { slope: gain / LAGS[1], leak: 1.0 / LAGS[1], delay: LAGS[0] };
        let mut guards = Guards::ON;
        (guards.runaway, guards.spike) = (number(0.5, 3.0), number(0.5, 3.0));
        let commands = [
            Command::Start,
            Command::Cancel,
            Command::ClearFault,
            Command::Profile(gains.into()),
            Command::Profile(Profile::new(gains).with_reaction(reaction)),
            Command::Setpoint(number(40.0, 60.0)),
            Command::Mode(Mode::Automatic),
            Command::Mode(Mode::Manual(number(low, high))),
            Command::Mode(Mode::Off),
            Command::FeedForward(number(-10.0, 10.0)),
            Command::Limits {
                input_range: (low, number(0.7 * high, high)),
                output_range: (0.0, number(82.0, 100.0)),
            },
            Command::Guards(guards),
            Command::Approach(false),
            Command::Approach(true),
            Command::Preference(Preference::Quiet),
            Command::Preference(Preference::Rejection),
        ];
        commands[random.below(commands.len())]
    }
}

fn calm(random: &mut Random) -> Step {
    Step {
        command: None,
        sensor: Sensor::Sound,
        noise: 0.05 * random.normal() as f32,
        elapsed: None,
        polls: 200,
        takes_profile: random.below(500) == 0,
    }
}

fn wild(random: &mut Random) -> f32 {
    [f32::NAN, f32::INFINITY, -1e30, -500.0, 0.0][random.below(5)]
}
