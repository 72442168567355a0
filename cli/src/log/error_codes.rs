//! The values that a sensor gives in place of a reading, such as -127, 0 or its full scale.
//!
//! Any value can be one. It shows by coming up more than once, to the last digit, while the reading
//! leaps there and back instead of moving as it does on either side.

use std::ops::Range;

use super::series::Row;
use crate::text::{counted, short};

/// A leap is this many times the usual change, and the changes beside it.
const LEAP: f64 = 10.0;
const MOST_NAMED: usize = 4;

/// Puts NaN in their place in a copy of the rows, and says so. `None` if there are none.
pub fn leave_out(rows: &[Row]) -> Option<(Vec<Row>, String)> {
    let mut levels: Vec<f64> = rows.iter().map(|row| row.output).filter(|y| !y.is_nan()).collect();
    levels.dedup();
    let mut leapt = leapt_to(&levels)?.into_iter().peekable();
    let (mut level, mut suspects) = (0, Vec::new());
    for (index, row) in rows.iter().enumerate().filter(|(_, row)| !row.output.is_nan()) {
        level += usize::from(row.output != levels[level]);
        leapt.next_if(|next| *next < level);
        if leapt.peek() == Some(&level) {
            suspects.push((row.output, index));
        }
    }
    // A value that comes only once is a spike, which the fit takes out. But the first is where it starts.
    suspects.sort_by(|a, b| a.0.total_cmp(&b.0));
    let codes: Vec<_> = suspects
        .chunk_by(|a, b| a.0 == b.0)
        .filter(|same| same.len() > 1 || same[0].1 == 0)
        .collect();
    let indices = || codes.iter().copied().flatten().map(|suspect| suspect.1);
    let first = indices().min()?;
    let mut cleaned = rows.to_vec();
    indices().for_each(|index| cleaned[index].output = f64::NAN);
    let named = codes.iter().take(MOST_NAMED).map(|same| exactly(same[0].0));
    let warning = format!(
        "left out {} of exactly {}{}, first at {} s: the output leaps there, as it does to a sensor's error code",
        counted(indices().count(), "reading"),
        named.collect::<Vec<_>>().join(" or "),
        if codes.len() > MOST_NAMED { " or the like" } else { "" },
        short(rows[first].time - rows[0].time),
    );
    Some((cleaned, warning))
}

fn exactly(code: f64) -> String {
    if code.abs() < 1e15 { code.to_string() } else { format!("{code:e}") }
}

/// The places of the levels that are leapt to and from. No level equals the one before it.
fn leapt_to(levels: &[f64]) -> Option<Vec<usize>> {
    // Every other reading may be a code, so a change may pass over one.
    let change = |three: &[f64]| {
        let others = three[1..].iter().filter(|other| **other != three[0]);
        others.map(|other| (other - three[0]).abs()).fold(f64::MAX, f64::min)
    };
    let mut changes: Vec<f64> = levels.windows(3).map(change).collect();
    // Twice the lower quartile stands for the median, since a loose wire can make most changes leaps.
    let quartile = changes.len().checked_sub(1)? / 4;
    let usual = 2.0 * *changes.select_nth_unstable_by(quartile, f64::total_cmp).1;
    let is_leapt_to = |level: f64, run: Range<usize>| {
        let leaps = [
            leap(level, levels[..run.start].iter().rev(), usual),
            leap(level, levels[run.end..].iter(), usual),
        ];
        match leaps {
            [Some(before), Some(after)] => {
                before * after > 0.0 && before.abs().min(after.abs()) > LEAP
            }
            [Some(only), None] | [None, Some(only)] => only.abs() > LEAP,
            [None, None] => false,
        }
    };
    // One code may follow another, as a DS18B20 gives 85 when it comes back from -127.
    let is_code = |place: &usize| {
        let runs = [*place..place + 1, *place..place + 2, place.saturating_sub(1)..place + 1];
        runs.into_iter().any(|run| {
            levels
                .get(run.clone())
                .is_some_and(|codes| codes.iter().all(|code| is_leapt_to(*code, run.clone())))
        })
    };
    Some((0..levels.len()).filter(is_code).collect())
}

/// From a level to the next on one side, in changes of the size that is usual there.
fn leap<'a>(level: f64, side: impl Iterator<Item = &'a f64>, usual: f64) -> Option<f64> {
    let mut others = side.filter(|other| **other != level);
    let next = others.next()?;
    let beside = others.next().map_or(0.0, |further| (further - next).abs());
    Some((next - level) / beside.max(usual))
}
