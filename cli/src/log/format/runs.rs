//! Choosing one of the runs between a log's restarts and pauses.

use std::ops::Range;

use anyhow::{Result, bail};

use crate::text::{printable, short};

/// Of more runs than this, those that move least are not listed.
const MOST_LISTED: usize = 12;

pub struct Run<'a> {
    pub rows: Range<usize>,
    pub line: u32,
    pub duration: Option<f64>,
    /// Of the sensors that may be meant, the one that moves most, and how far.
    pub sensor: Option<(&'a str, f64)>,
    /// What the runs are ranked by.
    pub movement: f64,
}

impl Run<'_> {
    fn describe(&self) -> String {
        let length = self.duration.map_or_else(
            || format!("{} rows", self.rows.len()),
            |seconds| format!("{} s", short(seconds)),
        );
        let sensor = self.sensor.map_or_else(String::new, |(name, span)| {
            format!(": {} moves by {}", printable(name), short(span))
        });
        format!("{length} from line {}{sensor}", self.line)
    }
}

/// The rows of the run that is wanted, or else of the one that moves most, with a warning.
pub fn choose(runs: &[Run<'_>], wanted: Option<usize>) -> Result<(Range<usize>, Option<String>)> {
    let count = runs.len();
    let mut listed: Vec<usize> = (1..=count).rev().collect();
    listed.sort_by(|a, b| runs[b - 1].movement.total_cmp(&runs[a - 1].movement));
    let number = wanted.or(listed.first().copied()).unwrap_or(0);
    listed.truncate(MOST_LISTED);
    listed.sort_unstable();
    let line = |number: &usize| format!("\n  {number:>2}  {}", runs[number - 1].describe());
    let which = if count > MOST_LISTED { "that move most " } else { "" };
    let listing = format!("The runs {which}are:{}", listed.iter().map(line).collect::<String>());
    let Some(run) = runs.get(number.wrapping_sub(1)) else {
        bail!("--run must be from 1 to {count}. {listing}")
    };
    let warning = (count > 1 && wanted.is_none()).then(|| {
        format!("the log has {count} runs between restarts or pauses; run {number} is used, and --run chooses another. {listing}")
    });
    Ok((run.rows.clone(), warning))
}
