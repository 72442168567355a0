//! Seeded families of awkward problems with known optima: thin feasible sets, flat starts, stiff
//! valleys and odd units.

use paretune::{AutoDiff, Differentiable, Real, Settings, Solution, Solver};

use crate::faces::{dot, norm};
use crate::random::Random;

/// A random orthonormal basis.
pub fn rotation<const N: usize>(random: &mut Random) -> [[f64; N]; N] {
    let mut rows = [[0.0; N]; N];
    for i in 0..N {
        let mut row: [f64; N] = std::array::from_fn(|_| random.normal());
        for earlier in &rows[..i] {
            let share = dot(&row, earlier);
            row = std::array::from_fn(|j| row[j] - share * earlier[j]);
        }
        rows[i] = row.map(|entry| entry / norm(&row));
    }
    rows
}

/// A function of `u`, the variables after a shift and a rotation.
#[derive(Clone, Copy, Debug)]
pub enum Shape {
    /// The squared distance to `(2, 0, ..)`, with `|u₀ - 1| ≤ width` as two constraints.
    Slab { width: f64 },
    /// The same with `|‖u‖² - 1| ≤ width`.
    Shell { width: f64 },
    /// The squared distance to `(2, 1, 0, ..)`, on both that shell and the slab `|u₁ - 0.6| ≤ width`,
    /// each as one constraint with a kink.
    Ring { width: f64 },
    /// `u₀` and the squares beyond `u₁`, with `|u₁| ≤ slope·u₀` as two constraints.
    Wedge { slope: f64 },
    /// The squared distance to `(2, 0, ..)` with `‖u‖ ≥ radius`, which is flat at the origin.
    Outside { radius: f64 },
    /// The same within the slab `|u₁| ≤ width`.
    Washer { radius: f64, width: f64 },
    /// `u₁` in two unit balls that overlap by twice `depth`.
    Lens { depth: f64 },
    /// `‖u‖²` with `u₀u₁ ≥ area`, which has a saddle there.
    Hyperbola { area: f64 },
}

#[derive(Clone, Copy, Debug)]
pub struct Constrained<const N: usize> {
    pub shape: Shape,
    pub origin: [f64; N],
    pub axes: [[f64; N]; N],
    /// Of the objective and of each constraint.
    pub units: [f64; 3],
}

impl<const N: usize> Constrained<N> {
    pub fn new(shape: Shape, random: &mut Random) -> Self {
        let units = [(); 3].map(|()| random.log_uniform(1e-2, 1e2));
        Self { shape, origin: random.vector(1.0), axes: rotation(random), units }
    }

    /// The point with these coordinates `u`.
    pub fn at(&self, u: [f64; N]) -> [f64; N] {
        std::array::from_fn(|i| self.origin[i] + dot(&u, &self.axes.map(|axis| axis[i])))
    }

    /// The objective and the constraints, without their units.
    pub fn plain<R: Real<f64>>(&self, x: &[R; N]) -> [R; 3] {
        let zero = R::from(0.0);
        let u = self
            .axes
            .map(|axis| (0..N).fold(zero, |sum, i| sum + (x[i] - self.origin[i]) * axis[i]));
        let from = |first: usize| u[first..].iter().fold(zero, |sum, u| sum + u.squared());
        let distance = (u[0] - 2.0).squared() + from(1);
        match self.shape {
            Shape::Slab { width } => [distance, u[0] - 1.0 - width, -(u[0] - 1.0) - width],
            Shape::Shell { width } => [distance, from(0) - 1.0 - width, -(from(0) - 1.0) - width],
            Shape::Ring { width } => [
                distance - u[1] * 2.0 + 1.0,
                (from(0) - 1.0).abs() - width,
                (u[1] - 0.6).abs() - width,
            ],
            Shape::Wedge { slope } => [u[0] + from(2), u[1] - u[0] * slope, -u[1] - u[0] * slope],
            Shape::Outside { radius } => [distance, -from(0) + radius * radius, zero - 1.0],
            Shape::Washer { radius, width } => {
                [distance, -from(0) + radius * radius, u[1].abs() - width]
            }
            Shape::Lens { depth } => {
                let ball = |centre: f64| (u[0] - centre).squared() + from(1) - 1.0;
                [u[1], ball(1.0 - depth), ball(depth - 1.0)]
            }
            Shape::Hyperbola { area } => [from(0), -u[0] * u[1] + area, zero - 1.0],
        }
    }

    /// The least value of the plain objective.
    pub fn optimum(&self) -> f64 {
        match self.shape {
            Shape::Slab { width } => (1.0 - width).powi(2),
            Shape::Shell { width } => (2.0 - (1.0 + width).sqrt()).powi(2),
            Shape::Ring { width } => {
                let side = 0.6 - width;
                (2.0 - (1.0 + width - side * side).sqrt()).powi(2) + (1.0 - side).powi(2)
            }
            Shape::Wedge { .. } => 0.0,
            Shape::Outside { radius } | Shape::Washer { radius, .. } => {
                (radius - 2.0).max(0.0).powi(2)
            }
            Shape::Lens { depth } => -(depth * (2.0 - depth)).sqrt(),
            Shape::Hyperbola { area } => 2.0 * area,
        }
    }

    pub fn solve<const CAP: usize>(
        &self,
        settings: Settings,
        start: [f64; N],
    ) -> Solution<f64, N, 1, 2> {
        Solver::<f64, N, 1, CAP, 2>::new(settings).solve(&mut AutoDiff(*self), start).unwrap()
    }
}

impl<const N: usize> Differentiable<f64, N, 1, 2> for Constrained<N> {
    fn objective<R: Real<f64>>(&mut self, _: usize, x: &[R; N]) -> R {
        self.plain(x)[0] * self.units[0]
    }

    fn constraint<R: Real<f64>>(&mut self, constraint: usize, x: &[R; N]) -> R {
        self.plain(x)[1 + constraint] * self.units[1 + constraint]
    }
}

/// `steep·|u₀| + (stiff·u₁)² + gentle·|u₂|`
#[derive(Clone, Copy, Debug)]
pub struct Trough {
    pub steep: f64,
    pub stiff: f64,
    pub gentle: f64,
    pub axes: [[f64; 3]; 3],
}

impl Differentiable<f64, 3, 1> for Trough {
    fn objective<R: Real<f64>>(&mut self, _: usize, x: &[R; 3]) -> R {
        let [a, b, c] = self.axes.map(|axis| x[0] * axis[0] + x[1] * axis[1] + x[2] * axis[2]);
        a.abs() * self.steep + (b * self.stiff).squared() + c.abs() * self.gentle
    }
}

/// The cost of a pressure vessel (Sandgren, 1990, with continuous thicknesses), times `unit`.
pub struct Vessel {
    pub unit: f64,
}

impl Vessel {
    pub const LOWER: [f64; 4] = [0.0625, 0.0625, 10.0, 10.0];
    pub const UPPER: [f64; 4] = [6.1875, 6.1875, 200.0, 200.0];
    pub const OPTIMUM: f64 = 5885.3328;
}

impl Differentiable<f64, 4, 1, 3> for Vessel {
    fn objective<R: Real<f64>>(&mut self, _: usize, &[shell, head, radius, length]: &[R; 4]) -> R {
        let material = shell * radius * length * 0.6224 + head * radius.squared() * 1.7781;
        (material + shell.squared() * (length * 3.1661 + radius * 19.84)) * self.unit
    }

    fn constraint<R: Real<f64>>(
        &mut self,
        index: usize,
        &[shell, head, radius, length]: &[R; 4],
    ) -> R {
        let volume = radius.squared() * (length + radius * (4.0 / 3.0)) * std::f64::consts::PI;
        [radius * 0.0193 - shell, radius * 0.00954 - head, -volume + 1_296_000.0][index]
    }
}
