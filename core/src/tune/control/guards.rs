//! How strict the guards are.

use crate::tune::{Failure, Field};

/// How much each guard lets pass. A factor of 2 doubles that, and infinity switches the guard off.
///
/// ```
/// use paretune::tune::{Controller, Guards, Setup};
///
/// # let setup = Setup::new(0.5, (0.0, 255.0), (0.0, 90.0), 50.0, 3600.0);
/// let mut controller = Controller::new(setup);
/// let mut guards = Guards::ON;
/// guards.frozen = 3.0; // This axis presses on its end stop for a while.
/// controller.set_guards(guards)?;
/// # Ok::<(), paretune::tune::Failure>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Guards {
    /// On how far the model may go with no answer from the output, and the output the wrong way.
    /// Default 1. Above 1.4, a broken sensor can take the output past its limit.
    pub runaway: f32,
    /// On how long the reading may stand still while it is driven hard, and how far the model may
    /// go meanwhile. Default 1.
    pub frozen: f32,
    /// On how far a lone reading may leap and still be acted on. Default 1.
    pub spike: f32,
    /// Whether `output_range` is enforced. Default `true`.
    pub output_range: bool,
    /// Whether an experiment stops once it shows the set point out of reach. Default `true`.
    pub reach: bool,
}

impl Guards {
    /// The defaults.
    pub const ON: Self =
        Self { runaway: 1.0, frozen: 1.0, spike: 1.0, output_range: true, reach: true };

    /// None at all.
    pub const OFF: Self = Self {
        runaway: f32::INFINITY,
        frozen: f32::INFINITY,
        spike: f32::INFINITY,
        output_range: false,
        reach: false,
    };

    pub(in crate::tune) fn validate(&self) -> Result<(), Failure> {
        Field::Guards.require(self.runaway >= 0.1 && self.frozen >= 0.1 && self.spike >= 0.1)
    }
}
