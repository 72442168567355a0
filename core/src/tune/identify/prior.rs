//! What is known of a plant before its recording is fitted.

use super::candidate::Kind;
use crate::tune::Model;

/// What you know of the plant. A fit considers only the models that agree with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Prior {
    /// Whether more input raises the output. Default `None`.
    pub input_raises_output: Option<bool>,
    /// Whether it may have a resonance. Default `true`.
    pub may_ring: bool,
    /// Whether it may run away if left alone. Default `true`.
    pub may_be_unstable: bool,
    /// Whether it may have a zero, as an inverse response has. Default `true`.
    pub may_have_zero: bool,
}

impl Prior {
    /// Nothing is known.
    pub const NONE: Self = Self {
        input_raises_output: None,
        may_ring: true,
        may_be_unstable: true,
        may_have_zero: true,
    };

    pub(super) fn admits(&self, kind: Kind, zeros: u8) -> bool {
        (self.may_ring || kind != Kind::Ringing)
            && (self.may_be_unstable || kind != Kind::Unstable)
            && (self.may_have_zero || zeros == 0)
    }

    pub(super) fn admits_sign_of(&self, model: &Model) -> bool {
        self.input_raises_output.is_none_or(|raises| raises == (model.direction() > 0.0))
    }
}

impl Default for Prior {
    fn default() -> Self {
        Self::NONE
    }
}
