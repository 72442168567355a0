//! The noise and the drift of one score, from repeats of the same point and nothing else: a fit
//! would take a kink for either.
//!
//! The variance may be constant, or grow as the score or as its square. The law that makes the
//! repeats likeliest is used, so that the noise is known wherever the search has got to.

use crate::numeric::vector::{add_scaled, scaled};
use crate::numeric::{Scalar, larger};

/// What each repeat leaves of the weight of those before it.
const KEPT: f64 = 0.85;
/// The deviance by which a law must beat the constant one, and a drift beat none.
const LAW_EVIDENCE: f64 = 2.0;
const DRIFT_EVIDENCE: f64 = 5.0;
/// Fewer repeats can lie on a line by chance.
const DRIFT_FREEDOM: f64 = 2.5;
/// The deviation of a rounding error.
const NOISE_PER_RESOLUTION: f64 = 0.3;

/// A reading against the mean of the point's earlier ones, scaled to have the noise of one reading.
#[derive(Clone, Copy)]
pub(super) struct Repeat<T> {
    pub level: T,
    pub change: T,
    /// The runs between them, scaled alike.
    pub lag: T,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Repeats<T> {
    freedom: T,
    /// For each law, the weighted sums of change², change·lag and lag².
    sums: [[T; 3]; 3],
    log_levels: T,
    /// What they show: the variance is this times the score to the power of the law.
    variance: T,
    law: i32,
    drift: T,
    rounding: T,
}

impl<T: Scalar> Repeats<T> {
    pub const NONE: Self = Self {
        freedom: T::ZERO,
        sums: [[T::ZERO; 3]; 3],
        log_levels: T::ZERO,
        variance: T::ZERO,
        law: 0,
        drift: T::ZERO,
        rounding: T::ZERO,
    };

    /// How many repeats it rests on.
    pub fn freedom(&self) -> T {
        self.freedom
    }

    /// The score's change from one run to the next at the same point.
    pub fn drift(&self) -> T {
        self.drift
    }

    /// The deviation of a reading of `score`.
    pub fn noise_at(&self, score: T) -> T {
        larger(self.rounding, (self.variance * score.abs().powi(self.law)).close_sqrt())
    }

    pub fn take(&mut self, Repeat { level, change, lag }: Repeat<T>) {
        let level = larger(T::TINY, larger(level.abs(), change.abs()));
        self.freedom = T::of(KEPT) * self.freedom + T::ONE;
        self.log_levels = T::of(KEPT) * self.log_levels + level.ln();
        let (mut terms, mut least) = ([change * change, change * lag, lag * lag], T::INFINITY);
        for (law, sums) in (0u8..).zip(&mut self.sums) {
            *sums = scaled(T::of(KEPT), sums);
            add_scaled(sums, T::ONE, &terms);
            terms = terms.map(|term| term / level);
            let [squares, products, lags] = *sums;
            let law_cost = T::from_count(law.into()) * self.log_levels
                + if law > 0 { T::of(LAW_EVIDENCE) } else { T::ZERO };
            let mut consider = |drift: T, freedom: T, cost: T| {
                let variance = (squares - drift * products) / freedom;
                let deviance = self.freedom * variance.ln() + law_cost + cost;
                if deviance < least {
                    (least, self.variance, self.law, self.drift) =
                        (deviance, variance, law.into(), drift);
                }
            };
            consider(T::ZERO, self.freedom, T::ZERO);
            if self.freedom > T::of(DRIFT_FREEDOM) {
                consider(products / lags, self.freedom - T::ONE, T::of(DRIFT_EVIDENCE));
            }
        }
    }

    /// Two points that read exactly the same show a coarse score, whose steps act as noise.
    pub fn take_resolution(&mut self, resolution: T) {
        if self.noise_at(T::ONE) == T::ZERO {
            self.rounding = T::of(NOISE_PER_RESOLUTION) * resolution;
        }
    }
}
