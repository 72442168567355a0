//! The solver: one state machine for the paper's Algorithms 1 to 4 and for the default method.
//!
//! B. Gebken and S. Peitz, "An efficient descent method for locally Lipschitz multiobjective
//! optimization problems". It requires locally Lipschitz functions and one subgradient at any point.
//!
//! `interface` is what callers see, and `route` is the order of the method. The other files are its
//! parts, each of which owns its state.

mod bisection;
mod certificate;
mod cross_check;
mod direction;
mod driver;
mod error;
mod functions;
mod gathering;
mod interface;
mod model;
mod phase;
mod request;
mod room;
mod route;
mod settings;
mod site;
mod solution;
mod space;
mod step_length;
mod subproblem;

pub use certificate::{Certificate, Term};
pub use error::Error;
pub use functions::Goal;
pub use interface::Solver;
pub use request::Request;
pub use settings::Settings;
pub use solution::{Counts, Point, Solution, Status};

/// Rounds without progress that are borne: enough to replace a whole corral twice, and a few more.
const fn patience(variables: usize) -> usize {
    2 * variables + 8
}
