//! Subgradients by central differences, with steps that suit the function's noise.

use super::noise;
use crate::numeric::vector::all_finite;
use crate::numeric::{Scalar, larger, limited, smaller};
use crate::problem::Problem;

/// Functions whose noise is remembered. Any further ones take turns with these.
const REMEMBERED: usize = 8;
/// Noise often grows with the value, so it is measured again when that has changed by this factor.
const LEVEL_CHANGE: f64 = 16.0;
/// A step is at least this many roundings of its variable.
const LEAST_STEP: f64 = 64.0;
/// The longest step or line, relative to the variable or to one, or to its range if that is less.
const LONGEST_STEP: f64 = 0.25;
/// The first line that noise is measured on, in steps, and its growth while it shows nothing.
const FIRST_LINE: f64 = 32.0;
const LINE_GROWTH: f64 = 16.0;
const STEP_GROWTH: f64 = 3.0;
/// Enough to go from the least step to the longest.
const MAX_GROWTHS: usize = 32;
/// A step grows until the slope's error is a third of the default δ, or the function bends by this
/// many deviations of its noise, beyond which a longer step would blur more than it gains.
const WANTED_ERROR: f64 = 3e-4;
const VISIBLE_BEND: f64 = 25.0;

/// Slopes that differ by less than this on the two sides are not searched for a kink.
const LEAST_KINK: f64 = 3e-3;
/// Differences move this many steps away from a kink, and try this often to clear them all.
const CLEARANCE: f64 = 1.5;
const MAX_SHIFTS: usize = 4;

/// The variable whose differences bend most.
#[derive(Clone, Copy)]
struct Bend<T> {
    variable: usize,
    step: T,
    /// A step below, at the point, and a step above.
    values: [T; 3],
}

fn second_difference<T: Scalar>([below, centre, above]: [T; 3]) -> T {
    ((above - centre) - (centre - below)).abs()
}

#[derive(Clone, Copy, Debug)]
struct Noise<T> {
    function: usize,
    /// The size of the value where it was measured.
    level: T,
    deviation: T,
}

impl<T: Scalar> Noise<T> {
    fn suits(&self, step: T) -> bool {
        self.deviation <= T::of(WANTED_ERROR) * smaller(T::ONE, self.level) * step
    }
}

/// A [`Problem`] from a black box `f(index, x)`, by central differences: `2N + 1` calls a subgradient.
///
/// Indices below `K` are the objectives; the constraints follow them.
///
/// It measures each function's noise or rounding, with a dozen calls or a few dozen, and lengthens
/// its steps to suit. Where the slopes are then less sure than δ, a run ends
/// [`Noisy`](crate::Status::Noisy) and not `Critical`. When calls are dear, use
/// [`BlackBox`](crate::BlackBox).
///
/// Where the differences straddle a kink, it takes them beside it, for about three times the calls.
/// **The certificate is approximate** all the same: where several kinks meet, they may be mixed.
///
/// ```
/// use paretune::{FiniteDifference, Settings, Solver};
///
/// let mut problem = FiniteDifference::new(|_, x: &[f64; 1]| (x[0] - 3.0).abs());
/// let solution = Solver::<f64, 1, 1, 4>::new(Settings::default()).solve(&mut problem, [0.0])?;
/// assert!((solution.x[0] - 3.0).abs() < 2e-3);
/// # Ok::<(), paretune::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct FiniteDifference<T, F, const N: usize> {
    function: F,
    steps: [T; N],
    lower: [T; N],
    upper: [T; N],
    adapts: bool,
    noise: [Option<Noise<T>>; REMEMBERED],
    /// Of the last subgradient.
    error: [T; N],
}

impl<T: Scalar, F: FnMut(usize, &[T; N]) -> T, const N: usize> FiniteDifference<T, F, N> {
    /// Starts from a step of `√epsilon` in every variable: 3.5e-4 in `f32`, 1.5e-8 in `f64`.
    pub fn new(function: F) -> Self {
        let steps = [T::EPSILON.sqrt(); N];
        Self {
            function,
            steps,
            lower: [-T::INFINITY; N],
            upper: [T::INFINITY; N],
            adapts: true,
            noise: [None; REMEMBERED],
            error: [T::ZERO; N],
        }
    }

    /// Fixes the step for each variable, in its own units. Keep it well below the solver's radius.
    #[must_use]
    pub fn with_steps(self, steps: [T; N]) -> Self {
        Self { steps, adapts: false, ..self }
    }

    /// Keeps the differences inside these bounds. Give it the same ones as the solver.
    #[must_use]
    pub fn with_bounds(self, lower: [T; N], upper: [T; N]) -> Self {
        Self { lower, upper, ..self }
    }

    /// The shortest and the longest step in one variable.
    fn step_range(&self, x: &[T; N], i: usize) -> (T, T) {
        let (Some(x), true) = (x.get(i), i < N) else { return (T::ZERO, T::ZERO) };
        let least = larger(self.steps[i].abs(), T::of(LEAST_STEP) * T::EPSILON * x.abs());
        let size = smaller(larger(T::ONE, x.abs()), self.upper[i] - self.lower[i]);
        let longest = T::of(LONGEST_STEP) * size;
        if self.adapts {
            (smaller(least, longest), longest)
        } else {
            (least, larger(least, longest))
        }
    }

    /// Along a line toward the further bounds, lengthened until the values change.
    fn measure_noise(&mut self, function: usize, x: &[T; N]) -> T {
        let (mut steps, mut deviation) = (T::of(FIRST_LINE), T::ZERO);
        for _ in 0..MAX_GROWTHS {
            let (mut line, mut can_grow) = ([T::ZERO; N], false);
            for i in 0..N {
                let (least, longest) = self.step_range(x, i);
                let length = smaller(steps * least, longest)
                    / (T::ONE + T::from_count(i as u32) / T::from_count(N as u32));
                let signed =
                    if self.upper[i] - x[i] >= x[i] - self.lower[i] { length } else { -length };
                // A thousandth that `x` can take exactly, or the points' own rounding would pass for noise.
                line[i] = (x[i] + T::THOUSANDTH * signed) - x[i];
                can_grow |= steps * least < longest;
            }
            let Some(reading) = noise::measure(|position: T| {
                let point = core::array::from_fn(|i| {
                    limited(x[i] + position * line[i], self.lower[i], self.upper[i])
                });
                (self.function)(function, &point)
            }) else {
                break;
            };
            deviation = reading.deviation;
            if !(reading.is_flat && can_grow) {
                break;
            }
            steps *= T::of(LINE_GROWTH);
        }
        deviation
    }

    fn noise_at(&mut self, function: usize, x: &[T; N], level: T) -> Noise<T> {
        let known = self.noise[function % REMEMBERED].filter(|noise| noise.function == function);
        let mut most = T::INFINITY;
        if let Some(known) = known.filter(|known| level <= T::of(LEVEL_CHANGE) * known.level) {
            let is_harmless = (0..N)
                .all(|i| known.suits(self.step_range(x, i).0) || self.lower[i] == self.upper[i]);
            if is_harmless || T::of(LEVEL_CHANGE) * level >= known.level {
                return known;
            }
            // Kinks crowd around a solution, and would pass for noise.
            most = known.deviation;
        }
        let noise =
            Noise { function, level, deviation: smaller(most, self.measure_noise(function, x)) };
        self.noise[function % REMEMBERED] = Some(noise);
        noise
    }

    /// A difference across a kink mixes its pieces, and is no subgradient. So the slopes are taken at
    /// two points further into the piece that `x` is on, and extrapolated back.
    fn differences(&mut self, function: usize, x: &[T; N]) -> [T; N] {
        let (mixed, mut bend) = self.central(function, x);
        let (mut near, mut slopes) = (*x, mixed);
        for shifts in 0..=MAX_SHIFTS {
            let Some(kink) = bend else { break };
            let Some(shifted) = self.away_from(function, &near, &kink) else { break };
            if shifts == MAX_SHIFTS {
                self.error = [second_difference(kink.values) / kink.step; N];
                return mixed;
            }
            near = shifted;
            (slopes, bend) = self.central(function, &near);
        }
        if near == *x {
            return mixed;
        }
        let far = core::array::from_fn(|i| {
            limited(near[i] + (near[i] - x[i]), self.lower[i], self.upper[i])
        });
        let (error, (further, _)) = (self.error, self.central(function, &far));
        let back: [T; N] = core::array::from_fn(|i| slopes[i] + (slopes[i] - further[i]));
        self.error = error.map(|error| error + error);
        if all_finite(&back) { back } else { mixed }
    }

    /// If a bend is a kink's, a point on the side that bends far less.
    fn away_from(&mut self, function: usize, x: &[T; N], bend: &Bend<T>) -> Option<[T; N]> {
        let (i, [below, centre, above]) = (bend.variable % N, bend.values);
        let (lower, upper) = (self.lower[i], self.upper[i]);
        let at = |steps: T| {
            let mut point = *x;
            let entry = point.get_mut(i)?;
            *entry += steps * bend.step;
            (lower <= *entry && *entry <= upper).then_some(point)
        };
        let (lowest, highest) = (at(-T::of(2.0))?, at(T::of(2.0))?);
        let down = second_difference([(self.function)(function, &lowest), below, centre]);
        let up = second_difference([centre, above, (self.function)(function, &highest)]);
        let is_kink = smaller(down, up) < T::HALF * second_difference(bend.values);
        at(if down < up { -T::of(CLEARANCE) } else { T::of(CLEARANCE) }).filter(|_| is_kink)
    }

    fn central(&mut self, function: usize, x: &[T; N]) -> ([T; N], Option<Bend<T>>) {
        let centre = (self.function)(function, x);
        if !centre.is_finite() {
            return ([T::NAN; N], None);
        }
        let noise = self.noise_at(function, x, centre.abs());
        let (mut slopes, mut sharpest) = ([T::ZERO; N], None::<Bend<T>>);
        for i in 0..N {
            let (mut step, longest) = self.step_range(x, i);
            self.error[i] = T::ZERO;
            for growth in 0..MAX_GROWTHS {
                let (mut below, mut above) = (*x, *x);
                below[i] = larger(x[i] - step, self.lower[i]);
                above[i] = smaller(x[i] + step, self.upper[i]);
                let width = above[i] - below[i];
                if width == T::ZERO {
                    break;
                }
                let (high, low) =
                    ((self.function)(function, &above), (self.function)(function, &below));
                let slope = (high - low) / width;
                if growth > 0 && !slope.is_finite() {
                    break;
                }
                (slopes[i], self.error[i]) = (slope, noise.deviation / (T::HALF * width));
                let bend = (low + slope * (x[i] - below[i]) - centre).abs();
                let may_grow = self.adapts
                    && step < longest
                    && bend + bend <= T::of(VISIBLE_BEND) * noise.deviation;
                if noise.suits(step) || !may_grow {
                    let least =
                        larger(T::of(VISIBLE_BEND) * noise.deviation, T::of(LEAST_KINK) * step);
                    if bend + bend
                        > sharpest
                            .map_or(least, |other| larger(least, second_difference(other.values)))
                    {
                        sharpest = Some(Bend { variable: i, step, values: [low, centre, high] });
                    }
                    break;
                }
                // No smooth function of this size shows its bend over less.
                let least_useful = (noise.deviation / larger(noise.level, T::ONE)).rough_sqrt();
                step = smaller(longest, larger(T::of(STEP_GROWTH) * step, least_useful));
            }
        }
        (slopes, sharpest)
    }
}

impl<T: Scalar, F, const N: usize, const K: usize, const M: usize> Problem<T, N, K, M>
    for FiniteDifference<T, F, N>
where
    F: FnMut(usize, &[T; N]) -> T,
{
    fn value(&mut self, objective: usize, x: &[T; N]) -> T {
        (self.function)(objective, x)
    }
    fn subgradient(&mut self, objective: usize, x: &[T; N]) -> [T; N] {
        self.differences(objective, x)
    }
    fn constraint_value(&mut self, constraint: usize, x: &[T; N]) -> T {
        (self.function)(K + constraint, x)
    }
    fn constraint_subgradient(&mut self, constraint: usize, x: &[T; N]) -> [T; N] {
        self.differences(K + constraint, x)
    }
    fn subgradient_error(&self) -> Option<[T; N]> {
        Some(self.error)
    }
}
