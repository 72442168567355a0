//! A study as text and as JSON.

mod json;
mod paste;
mod profile;
mod report;

pub use json::render as json;
pub use report::{describe, render as report};

/// What a command has to show. A plot that failed does not cost the report.
pub struct Rendered {
    pub report: String,
    pub plot: anyhow::Result<()>,
}
