//! A denominator of up to three poles, in factors.

use crate::numeric::{larger, limited, root, smaller};

/// Halvings of the range of a float's bits, which leave three digits for a secant step to double.
const BISECTIONS: u8 = 18;
/// Just past the double root, so that rounding does not make it ring.
const CRITICAL: f32 = 1.0001;

/// `s + single` if the count is odd, times `s² + sum·s + product` if it is two or more.
#[derive(Clone, Copy, Debug)]
pub(super) struct Poles {
    pub count: u8,
    single: f32,
    sum: f32,
    product: f32,
}

impl Poles {
    pub fn lag(rate: f32) -> Self {
        Self { count: 1, single: rate, sum: 0.0, product: 0.0 }
    }

    pub fn pair(frequency: f32, damping: f32) -> Self {
        Self::of(2, [frequency * frequency, 2.0 * damping * frequency, 0.0])
    }

    /// With one more real pole, of at most three.
    pub fn and(self, rate: f32) -> Self {
        match self.count {
            1 => Self::of(2, [self.single * rate, self.single + rate, 0.0]),
            _ => Self { count: 3, single: rate, ..self },
        }
    }

    pub fn of(count: u8, [constant, linear, square]: [f32; 3]) -> Self {
        match count {
            1 => Self::lag(constant),
            2 => Self { count, single: 0.0, sum: linear, product: constant },
            _ => {
                let single = real_root([constant, linear, square]);
                // Dividing out a large root from the top, or a small one from the bottom, would cancel.
                if (single * single * single).abs() > constant.abs() {
                    let product = constant / single;
                    Self { count, single, sum: (linear - product) / single, product }
                } else {
                    let sum = square - single;
                    Self { count, single, sum, product: linear - single * sum }
                }
            }
        }
    }

    pub fn polynomial(self) -> [f32; 3] {
        let Self { count, single, sum, product } = self;
        match count {
            1 => [single, 0.0, 0.0],
            2 => [product, sum, 0.0],
            _ => [single * product, product + single * sum, sum + single],
        }
    }

    /// The pair's frequency and damping, if it is complex.
    pub fn resonance(self) -> Option<(f32, f32)> {
        (self.sum * self.sum < 4.0 * self.product).then(|| {
            let frequency = root(self.product);
            (frequency, 0.5 * self.sum / frequency)
        })
    }

    /// Of the real poles: negative if unstable, and zero for an integrator or none.
    pub fn rates(self) -> [f32; 3] {
        let spread = self.sum * self.sum - 4.0 * self.product;
        let fast = 0.5 * (self.sum + root(spread).copysign(self.sum));
        if spread >= 0.0 && fast != 0.0 {
            [self.single, self.product / fast, fast]
        } else {
            [self.single, 0.0, 0.0]
        }
    }

    pub fn is_stable(self) -> bool {
        self.single >= 0.0 && self.sum >= 0.0 && self.product >= 0.0
    }

    /// The sum of their rates.
    pub fn total(self) -> f32 {
        self.single + self.sum
    }

    /// With every unstable pole reflected, which keeps the gain at every frequency.
    pub fn mirrored(self) -> Self {
        let sum = if self.product < 0.0 {
            root(self.sum * self.sum - 4.0 * self.product)
        } else {
            self.sum.abs()
        };
        Self { single: self.single.abs(), sum, product: self.product.abs(), ..self }
    }

    pub fn fastest(self) -> f32 {
        larger(self.single.abs(), larger(self.sum.abs(), root(self.product.abs())))
    }

    /// The slowest real pole's rate, or a ringing pair's frequency.
    pub fn slowest(self) -> f32 {
        let [single, slow, _] = self.mirrored().rates();
        match (self.count, self.resonance()) {
            (1, _) | (3, Some(_)) => single,
            (_, Some((frequency, _))) => frequency,
            (2, None) => slow,
            _ => smaller(single, slow),
        }
    }

    /// The second and third longest of the real lags; zero for none.
    pub fn lesser_lags(self) -> [f32; 2] {
        let [single, slow, fast] = self.mirrored().rates();
        let [a, b] = [if self.count == 3 { larger(single, slow) } else { 0.0 }, fast]
            .map(|rate| if rate > 0.0 && fast > 0.0 { 1.0 / rate } else { 0.0 });
        [larger(a, b), smaller(a, b)]
    }

    /// The nearest poles that are allowed, none faster than `limit`.
    pub fn tamed(self, may_ring: bool, may_be_unstable: bool, limit: f32) -> Self {
        let has_one_unstable = (self.single < 0.0) != (self.product < 0.0);
        let mut poles = if may_be_unstable && has_one_unstable { self } else { self.mirrored() };
        if poles.product >= 0.0 {
            poles.sum = poles.sum.abs();
        }
        poles.single = limited(poles.single, -limit, limit);
        let slowing = smaller(1.0, 2.0 * limit / poles.sum.abs());
        (poles.sum, poles.product) =
            (poles.sum * slowing, smaller(poles.product * slowing, limit * limit));
        let least_damping = if may_ring { 1e-3 } else { CRITICAL };
        if poles.product > 0.0 {
            poles.sum = larger(poles.sum, 2.0 * least_damping * root(poles.product));
        }
        poles
    }
}

/// An `r` for which `s + r` divides the cubic. It has the sign of the constant term.
fn real_root([constant, linear, square]: [f32; 3]) -> f32 {
    if constant == 0.0 {
        return 0.0;
    }
    let value = |r: f32| ((square - r) * r - linear) * r + constant;
    let at = |bits: u32| f32::from_bits(bits).copysign(constant);
    let (mut low, mut high) = (1e-20f32.to_bits(), 1e10f32.to_bits());
    for _ in 0..BISECTIONS {
        let middle = low + (high - low) / 2;
        *if value(at(middle)) * 1f32.copysign(constant) > 0.0 { &mut low } else { &mut high } =
            middle;
    }
    let (near, far) = (at(low), at(high));
    near + (far - near) * limited(value(near) / (value(near) - value(far)), 0.0, 1.0)
}
