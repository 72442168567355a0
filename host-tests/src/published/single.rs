//! Problems with one objective: those of Lukšan and Vlček's minimax set (2000) that need no table
//! of data, and constrained ones of Hock and Schittkowski (1981).

use paretune::{AutoDiff, Counts, Differentiable, Real, Settings, Solver, Status};

use super::sum;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Name {
    Cb2,
    Wf,
    Spiral,
    Evd52,
    RosenSuzuki,
    Polak6,
    Pbc3,
    Davidon2,
    Oet5,
    Oet6,
    Exp,
    Pbc1,
    Evd61,
    Wong1,
    Wong2,
    Hs12,
    Hs29,
    Hs35,
    Hs43,
    Hs65,
    Hs100,
    Hs113,
}
use Name::*;

fn highest<R: Real<f64>>(terms: impl IntoIterator<Item = R>) -> R {
    terms.into_iter().reduce(R::max).unwrap()
}

/// The worst miss at `count` even steps over a range.
fn worst_miss<R: Real<f64>>(count: u32, (from, to): (f64, f64), miss: impl Fn(f64) -> R) -> R {
    highest(
        (0..count).map(|i| miss(from + (to - from) * f64::from(i) / f64::from(count - 1)).abs()),
    )
}

/// The objective, then each constraint as `g ≤ 0`.
fn programme<R: Real<f64>>(name: Name, x: &[R]) -> Vec<R> {
    let [a, b, c, d, e, f, g, h, i, j] =
        std::array::from_fn(|i| x.get(i).copied().unwrap_or(R::from(0.0)));
    let (sq, from) = (R::squared, |x: R, centre: f64| (x - centre).squared());
    match name {
        Hs12 => vec![sq(a) * 0.5 + sq(b) - a * b - (a + b) * 7.0, sq(a) * 4.0 + sq(b) - 25.0],
        Hs29 => vec![-a * b * c, sq(a) + sq(b) * 2.0 + sq(c) * 4.0 - 48.0],
        Hs35 => vec![
            (sq(a) + sq(b) + a * b + a * c) * 2.0 + sq(c) - a * 8.0 - b * 6.0 - c * 4.0 + 9.0,
            a + b + c * 2.0 - 3.0,
            -a,
            -b,
            -c,
        ],
        Hs43 => vec![
            sq(a) + sq(b) + sq(c) * 2.0 + sq(d) - (a + b) * 5.0 - c * 21.0 + d * 7.0,
            sq(a) + sq(b) + sq(c) + sq(d) + a - b + c - d - 8.0,
            sq(a) + sq(b) * 2.0 + sq(c) + sq(d) * 2.0 - a - d - 10.0,
            sq(a) * 2.0 + sq(b) + sq(c) + a * 2.0 - b - d - 5.0,
        ],
        Hs65 => vec![
            sq(a - b) + from(a + b, 10.0) / 9.0 + from(c, 5.0),
            sq(a) + sq(b) + sq(c) - 48.0,
            a.abs() - 4.5,
            b.abs() - 4.5,
            c.abs() - 5.0,
        ],
        Hs100 => vec![
            from(a, 10.0)
                + from(b, 12.0) * 5.0
                + c.powi(4)
                + from(d, 11.0) * 3.0
                + e.powi(6) * 10.0
                + sq(f) * 7.0
                + g.powi(4)
                - f * g * 4.0
                - f * 10.0
                - g * 8.0,
            sq(a) * 2.0 + b.powi(4) * 3.0 + c + sq(d) * 4.0 + e * 5.0 - 127.0,
            a * 7.0 + b * 3.0 + sq(c) * 10.0 + d - e - 282.0,
            a * 23.0 + sq(b) + sq(f) * 6.0 - g * 8.0 - 196.0,
            sq(a) * 4.0 + sq(b) - a * b * 3.0 + sq(c) * 2.0 + f * 5.0 - g * 11.0,
        ],
        Hs113 => vec![
            sq(a) + sq(b) + a * b - a * 14.0 - b * 16.0
                + from(c, 10.0)
                + from(d, 5.0) * 4.0
                + from(e, 3.0)
                + from(f, 1.0) * 2.0
                + sq(g) * 5.0
                + from(h, 11.0) * 7.0
                + from(i, 10.0) * 2.0
                + from(j, 7.0)
                + 45.0,
            a * 4.0 + b * 5.0 - g * 3.0 + h * 9.0 - 105.0,
            a * 10.0 - b * 8.0 - g * 17.0 + h * 2.0,
            b * 2.0 - a * 8.0 + i * 5.0 - j * 2.0 - 12.0,
            from(a, 2.0) * 3.0 + from(b, 3.0) * 4.0 + sq(c) * 2.0 - d * 7.0 - 120.0,
            sq(a) * 5.0 + b * 8.0 + from(c, 6.0) - d * 2.0 - 40.0,
            from(a, 8.0) * 0.5 + from(b, 4.0) * 2.0 + sq(e) * 3.0 - f - 30.0,
            sq(a) + from(b, 2.0) * 2.0 - a * b * 2.0 + e * 14.0 - f * 6.0,
            b * 6.0 - a * 3.0 + from(i, 8.0) * 12.0 - j * 7.0,
        ],
        _ => vec![minimax(name, [a, b, c, d, e, f], x)],
    }
}

fn minimax<R: Real<f64>>(name: Name, [a, b, c, d, e, f]: [R; 6], x: &[R]) -> R {
    let sq = R::squared;
    // Several are a constrained problem under an exact penalty.
    let penalized = |name, x: &[R]| {
        let functions = programme(name, x);
        functions[0] + highest(functions[1..].iter().copied()).max(R::from(0.0)) * 10.0
    };
    match name {
        Cb2 => highest([sq(a) + b.powi(4), sq(a - 2.0) + sq(b - 2.0), (b - a).exp() * 2.0]),
        Wf => {
            let bend = a * 10.0 / (a + 0.1);
            highest([a + bend, bend - a, a - bend]) * 0.5 + sq(b)
        }
        Spiral => {
            let radius = (sq(a) + sq(b)).sqrt();
            sq(a - radius * radius.cos()).max(sq(b - radius * radius.sin())) + sq(radius) * 0.005
        }
        Evd52 => highest([
            sq(a) + sq(b) + sq(c) - 1.0,
            sq(a) + sq(b) + sq(c - 2.0),
            a + b + c - 1.0,
            a + b - c + 1.0,
            a.powi(3) * 2.0 + sq(b) * 6.0 + sq(c * 5.0 - a + 1.0) * 2.0,
            sq(a) - c * 9.0,
        ]),
        RosenSuzuki => penalized(Hs43, x),
        Polak6 => {
            let first = a - (d + 1.0).powi(4);
            penalized(Hs43, &[first, b - first.powi(4), c, d])
        }
        Pbc3 => worst_miss(21, (0.0, 10.0), |t| {
            let wanted = 0.15 * (-t).exp() + (-5.0 * t).exp() / 52.0
                - (-2.0 * t).exp() / 65.0 * (3.0 * (2.0 * t).sin() + 11.0 * (2.0 * t).cos());
            c / b * (a * -t).exp() * (b * t).sin() - wanted
        }),
        Davidon2 => {
            worst_miss(20, (0.2, 4.0), |t| sq(a + b * t - t.exp()) + sq(c + d * t.sin() - t.cos()))
        }
        Oet5 => worst_miss(21, (0.25, 1.0), |t| d - sq(a * t * t + b * t + c) - t.sqrt()),
        Oet6 => {
            worst_miss(21, (-0.5, 0.5), |t| a * (c * t).exp() + b * (d * t).exp() - 1.0 / (1.0 + t))
        }
        Exp => worst_miss(21, (-1.0, 1.0), |t| {
            (a + b * t) / (((e * t + d) * t + c) * t + 1.0) - t.exp()
        }),
        Pbc1 => worst_miss(30, (-1.0, 1.0), |t| {
            let wanted = (8.0 * t - 1.0).hypot(1.0) * (8.0 * t).atan() / (8.0 * t);
            ((c * t + b) * t + a) / ((e * t + d) * t + 1.0) - wanted
        }),
        Evd61 => worst_miss(51, (0.0, 5.0), |t| {
            let ringing =
                1.5 * (-1.5 * t).exp() * (7.0 * t).sin() + (-2.5 * t).exp() * (5.0 * t).sin();
            let wanted = 0.5 * (-t).exp() - (-2.0 * t).exp() + 0.5 * (-3.0 * t).exp() + ringing;
            sum([a * (b * -t).exp() * (c * t + d).cos(), e * (f * -t).exp()]) - wanted
        }),
        Wong1 => penalized(Hs100, x),
        _ => penalized(Hs113, x),
    }
}

impl<const N: usize, const M: usize> Differentiable<f64, N, 1, M> for Name {
    fn objective<R: Real<f64>>(&mut self, _: usize, x: &[R; N]) -> R {
        programme(*self, x)[0]
    }

    fn constraint<R: Real<f64>>(&mut self, constraint: usize, x: &[R; N]) -> R {
        programme(*self, x)[1 + constraint]
    }
}

#[derive(Debug)]
pub struct Outcome {
    pub name: String,
    pub status: Status,
    /// Above the published optimum, relative to that or to one.
    pub gap: f64,
    pub counts: Counts,
}

fn solve<const N: usize, const M: usize>(
    name: Name,
    start: [f64; N],
    optimum: f64,
    settings: Settings,
) -> Outcome {
    let solution =
        Solver::<f64, N, 1, 36, M>::new(settings).solve(&mut AutoDiff(name), start).unwrap();
    let gap = (solution.values[0] - optimum) / optimum.abs().max(1.0);
    Outcome { name: format!("{name:?}"), status: solution.status, gap, counts: solution.counts }
}

/// Each from its published start, with ε and δ both at `precision`.
pub fn solve_all(precision: f64) -> Vec<Outcome> {
    let mut settings = Settings::default().with_radius(precision);
    settings.tolerance = precision;
    let (seven, ten) =
        ([1.0, 2.0, 0.0, 4.0, 0.0, 1.0, 1.0], [2.0, 3.0, 5.0, 5.0, 1.0, 2.0, 7.0, 3.0, 6.0, 10.0]);
    vec![
        solve::<2, 0>(Cb2, [2.0, 2.0], 1.952_224_5, settings),
        solve::<2, 0>(Wf, [3.0, 1.0], 0.0, settings),
        solve::<2, 0>(Spiral, [1.41831, -4.79462], 0.0, settings),
        solve::<3, 0>(Evd52, [1.0; 3], 3.599_719_3, settings),
        solve::<4, 0>(RosenSuzuki, [0.0; 4], -44.0, settings),
        solve::<4, 0>(Polak6, [0.0; 4], -44.0, settings),
        solve::<3, 0>(Pbc3, [1.0; 3], 4.202_142_7e-3, settings),
        solve::<4, 0>(Davidon2, [25.0, 5.0, -5.0, -1.0], 115.706_44, settings),
        solve::<4, 0>(Oet5, [1.0; 4], 2.635_973_5e-3, settings),
        solve::<4, 0>(Oet6, [1.0, 1.0, -3.0, -1.0], 2.016_075_3e-3, settings),
        solve::<5, 0>(Exp, [0.5, 0.0, 0.0, 0.0, 0.0], 1.223_712_5e-4, settings),
        solve::<5, 0>(Pbc1, [0.0, -1.0, 10.0, 1.0, 10.0], 2.234_049_6e-2, settings),
        solve::<6, 0>(Evd61, [2.0, 2.0, 7.0, 0.0, -2.0, 1.0], 3.490_492_6e-2, settings),
        solve::<7, 0>(Wong1, seven, 680.630_06, settings),
        solve::<10, 0>(Wong2, ten, 24.306_209, settings),
        solve::<2, 1>(Hs12, [0.0; 2], -30.0, settings),
        solve::<3, 1>(Hs29, [1.0; 3], -16.0 * 2f64.sqrt(), settings),
        solve::<3, 4>(Hs35, [0.5; 3], 1.0 / 9.0, settings),
        solve::<4, 3>(Hs43, [0.0; 4], -44.0, settings),
        solve::<3, 4>(Hs65, [-5.0, 5.0, 0.0], 0.953_528_856_7, settings),
        solve::<7, 4>(Hs100, seven, 680.630_057_3, settings),
        solve::<10, 8>(Hs113, ten, 24.306_209_1, settings),
    ]
}
