//! How noisy a function is, from a few values along a short line.
//!
//! Third differences cancel a smooth function and leave its noise or rounding (J. Moré and S. Wild,
//! "Estimating computational noise", 2011). Their median is taken, which one kink cannot sway.

use crate::numeric::{Scalar, larger};

/// In thousandths of the line. Uneven, so that a rounded straight line cannot be in step with them.
const POSITIONS: [u32; 11] = [0, 83, 204, 297, 416, 491, 613, 692, 817, 894, 1000];
const DIFFERENCES: usize = POSITIONS.len() - 3;
/// A normal deviation over its median size.
const DEVIATION_PER_MEDIAN: f64 = 1.5;

pub(super) struct Reading<T> {
    pub deviation: T,
    /// Most neighbouring values were equal, so the line was too short to show a coarse rounding.
    pub is_flat: bool,
}

/// `value_at` takes a whole number of thousandths. Returns nothing if a value is not finite.
pub(super) fn measure<T: Scalar>(mut value_at: impl FnMut(T) -> T) -> Option<Reading<T>> {
    let positions = POSITIONS.map(T::from_count);
    let values = positions.map(&mut value_at);
    let [first, ..] = values;
    let mut sizes = [T::ZERO; DIFFERENCES];
    for (size, (at, values)) in sizes.iter_mut().zip(positions.windows(4).zip(values.windows(4))) {
        let (mut sum, mut gain) = (T::ZERO, T::ZERO);
        for (here, value) in at.iter().zip(values) {
            let others = at.iter().filter(|other| *other != here);
            let weight = T::ONE / others.fold(T::ONE, |product, other| product * (*here - *other));
            sum += weight * (*value - *values.first()?);
            gain += weight * weight;
        }
        // Values far larger than the first round more coarsely than those that will be differenced.
        let excess =
            values.iter().fold(T::ZERO, |most, value| larger(most, value.abs() - first.abs()));
        *size = larger(T::ZERO, sum.abs() / gain.close_sqrt() - T::EPSILON * excess);
    }
    let is_median = |size: &&T| {
        let count =
            |test: fn(&T, &T) -> bool| sizes.iter().filter(|other| test(other, size)).count();
        count(T::lt) <= DIFFERENCES / 2 && count(T::le) > DIFFERENCES / 2
    };
    let repeats = values.iter().zip(values.iter().skip(1)).filter(|(a, b)| a == b).count();
    let median =
        sizes.iter().find(is_median).filter(|_| values.iter().all(|value| value.is_finite()))?;
    Some(Reading {
        deviation: T::of(DEVIATION_PER_MEDIAN) * *median,
        is_flat: 2 * repeats >= POSITIONS.len() - 1,
    })
}
