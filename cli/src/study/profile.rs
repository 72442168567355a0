//! What a `Profile` holds beside its gains: the small model that a `Controller` runs on.

use paretune::tune::{Model, Profile, Reaction};

use super::operating::OperatingPoint;
use super::{Candidate, Measurement, doubts};

#[derive(Clone, Copy)]
pub struct RunTimeModel {
    /// Or why there is none.
    pub reaction: Result<Reaction, &'static str>,
    pub rest_output: Option<f32>,
}

impl RunTimeModel {
    pub fn of(
        model: &Model,
        sample_time: f32,
        logged: Option<(&Measurement, OperatingPoint)>,
        safe_input: f64,
    ) -> Self {
        let without = |reason| Self { reaction: Err(reason), rest_output: None };
        let Some(reaction) = Reaction::of(model, sample_time) else {
            return without("the plant neither settles nor ramps when left alone");
        };
        let unplaced = Self { reaction: Ok(reaction), rest_output: None };
        let Some((measurement, point)) = logged else { return unplaced };
        if doubts::is_doubtful(measurement) {
            return without("the fit is too doubtful to guard on");
        }
        if point.rest.input != safe_input {
            return without("the output does not rest under the safe input");
        }
        // A short log fixes the slope and the holding input better than it does the longest lag,
        // which may even pass for an integrator.
        let leak = reaction.slope / point.gain() as f32;
        if !leak.is_normal() {
            return unplaced;
        }
        Self {
            reaction: Ok(Reaction { leak, ..reaction }),
            rest_output: Some(point.rest.output as f32),
        }
    }

    pub fn profile(&self, Candidate { gains, notch, .. }: &Candidate) -> Profile {
        let mut profile = Profile::new(*gains);
        (profile.notch, profile.reaction, profile.rest_output) =
            (*notch, self.reaction.ok(), self.rest_output);
        profile
    }
}
