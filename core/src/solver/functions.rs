//! What the solver knows of each objective and constraint. They share one numbering,
//! objectives first.

use crate::numeric::Scalar;

/// What a run is to do with a function.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Goal<T> {
    Minimize,
    /// Only for a solver that has constraints.
    AtMost(T),
    Ignore,
}

/// What the next step must do with it. While any limit is violated, only those functions descend.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    Descend,
    Hold,
    Ignore,
}

/// `M` is the number of constraints: with none, all code for limits compiles away.
#[derive(Clone, Copy, Debug)]
pub(super) struct Track<T, const M: usize> {
    /// Infinite for a function to minimize, NaN for one to ignore.
    limit: T,
    /// At the best point; NaN until evaluated.
    pub value: T,
    pub trial_value: T,
    /// A typical slope; zero until the first subgradient.
    pub scale: T,
    /// The strongest recent negative curvature.
    pub concavity: T,
    pub role: Role,
    /// Its latest subgradient agreed with the values nearby.
    pub vouched: bool,
}

impl<T: Scalar, const M: usize> Track<T, M> {
    const NEW: Self = Self {
        limit: T::NAN,
        value: T::NAN,
        trial_value: T::NAN,

        scale: T::ZERO,
        concavity: T::ZERO,
        role: Role::Ignore,
        vouched: false,
    };

    pub fn is_limited(&self) -> bool {
        M > 0 && self.limit.is_finite()
    }

    pub fn is_held(&self) -> bool {
        M > 0 && self.role == Role::Hold
    }

    /// What its slopes are divided by. A held function counts as steep, so that the steps come
    /// close to its limit yet still lean inward.
    pub fn unit(&self) -> T {
        if self.is_held() { self.scale * T::of(0.0625) } else { self.scale }
    }

    /// How far it is from its limit; zero for a function that must descend.
    pub fn slack(&self) -> T {
        if self.is_held() { self.limit - self.value } else { T::ZERO }
    }

    pub fn excess(&self) -> T {
        self.value - self.limit
    }

    /// The largest change that a step promising `decrease` may make.
    pub fn allowed_change(&self, decrease: T) -> T {
        if self.is_held() { self.slack() } else { -decrease * self.scale }
    }

    pub fn accepts(&self, value: T, decrease: T) -> bool {
        let descends = value < self.value && value - self.value <= -decrease * self.scale;
        value.is_finite() && if self.is_held() { value <= self.limit } else { descends }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Functions<T, const K: usize, const M: usize> {
    pub objectives: [Track<T, M>; K],
    pub constraints: [Track<T, M>; M],
    feasible: bool,
}

impl<T: Scalar, const K: usize, const M: usize> Functions<T, K, M> {
    pub const COUNT: u8 = (K + M) as u8;

    pub const fn new() -> Self {
        Self { objectives: [Track::NEW; K], constraints: [Track::NEW; M], feasible: false }
    }

    #[cfg_attr(target_os = "none", inline(never))] // It has many callers.
    pub fn get(&self, index: u8) -> &Track<T, M> {
        let index = usize::from(index);
        self.constraints.get(index.wrapping_sub(K)).unwrap_or(&self.objectives[index.min(K - 1)])
    }

    pub fn get_mut(&mut self, index: u8) -> &mut Track<T, M> {
        let index = usize::from(index);
        let objective = &mut self.objectives[index.min(K - 1)];
        self.constraints.get_mut(index.wrapping_sub(K)).unwrap_or(objective)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Track<T, M>> {
        (0..Self::COUNT).map(|index| self.get(index))
    }

    pub fn for_each(&mut self, mut change: impl FnMut(&mut Track<T, M>)) {
        for index in 0..Self::COUNT {
            change(self.get_mut(index));
        }
    }

    pub fn find(&self, test: impl Fn(&Track<T, M>) -> bool) -> Option<u8> {
        (0..Self::COUNT).find(|index| test(self.get(*index)))
    }

    pub fn reset(&mut self, goal_of: impl Fn(usize) -> Goal<T>) {
        for index in 0..Self::COUNT {
            let track = self.get_mut(index);
            (track.scale, track.concavity) = (T::ZERO, T::ZERO);
            track.limit = match goal_of(index.into()) {
                Goal::Minimize => T::INFINITY,
                Goal::AtMost(limit) if limit.is_finite() => limit,
                Goal::AtMost(_) | Goal::Ignore => T::NAN,
            };
        }
    }

    pub fn is_feasible(&self) -> bool {
        M == 0 || self.feasible
    }

    /// A limit that is not yet evaluated counts as violated, so limits are evaluated first.
    pub fn assign_roles(&mut self) {
        let is_met = |track: &Track<T, M>| track.value <= track.limit;
        let feasible = self.iter().all(|track| !track.is_limited() || is_met(track));
        self.feasible = feasible;
        self.for_each(|track| {
            track.role = match track.is_limited() {
                true if is_met(track) => Role::Hold,
                true => Role::Descend,
                false if feasible && track.limit > T::ZERO => Role::Descend,
                false => Role::Ignore,
            };
        });
    }
}
