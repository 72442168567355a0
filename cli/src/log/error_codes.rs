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
/// One code may follow another, as a DS18B20 gives 85 when it comes back from -127.
const MOST_IN_A_BURST: usize = 3;

/// Puts NaN in a copy of the rows wherever the reading leaps, with a warning that names any codes.
/// `None` if it never does.
pub fn leave_out(rows: &[Row]) -> Option<(Vec<Row>, Option<String>)> {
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
    if suspects.is_empty() {
        return None;
    }
    let mut cleaned = rows.to_vec();
    suspects.iter().for_each(|(_, index)| cleaned[*index].output = f64::NAN);
    Some((cleaned, name_codes(suspects, rows)))
}

/// `suspects` are readings and their rows.
fn name_codes(mut suspects: Vec<(f64, usize)>, rows: &[Row]) -> Option<String> {
    // A value that comes only once is a spike, which needs no action. But the first is where the fit starts.
    suspects.sort_by(|a, b| a.0.total_cmp(&b.0));
    let codes: Vec<_> = suspects
        .chunk_by(|a, b| a.0 == b.0)
        .filter(|same| same.len() > 1 || same[0].1 == 0)
        .collect();
    let indices = || codes.iter().copied().flatten().map(|suspect| suspect.1);
    let first = indices().min()?;
    let named = codes.iter().take(MOST_NAMED).map(|same| exactly(same[0].0));
    Some(format!(
        "left out {} of exactly {}{}, first at {} s: the output leaps there, as it does to a sensor's error code",
        counted(indices().count(), "reading"),
        named.collect::<Vec<_>>().join(" or "),
        if codes.len() > MOST_NAMED { " or the like" } else { "" },
        short(rows[first].time - rows[0].time),
    ))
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
    // From the end backward, `firsts` holds where each of the next few values first comes.
    let (mut firsts, mut lengths) = (vec![levels.len()], vec![0; levels.len()]);
    for start in (0..levels.len()).rev() {
        // Codes lie far apart, unlike a coarse sensor's flicker on a quick plant's plateau.
        if levels.get(start + 1).is_some_and(|next| (next - levels[start]).abs() <= LEAP * usual) {
            firsts = vec![start + 1];
        }
        firsts.retain(|place| levels.get(*place) != Some(&levels[start]));
        firsts.insert(0, start);
        firsts.truncate(MOST_IN_A_BURST + 1);
        let is_burst = |count: &usize| {
            // At an end of the log, with no way back, so many values may as well be a steep rise.
            let run = start..firsts[*count];
            (*count < MOST_IN_A_BURST || (run.start > 0 && run.end < levels.len()))
                && firsts[..*count].iter().all(|place| is_leapt_to(levels[*place], run.clone()))
        };
        lengths[start] = (1..firsts.len()).rfind(is_burst).map_or(0, |count| firsts[count] - start);
    }
    let mut end = 0;
    let is_within = |place: &usize| {
        end = end.max(place + lengths[*place]);
        *place < end
    };
    Some((0..levels.len()).filter(is_within).collect())
}

/// From a level to the next on one side, in changes of the size that is usual there.
fn leap<'a>(level: f64, side: impl Iterator<Item = &'a f64>, usual: f64) -> Option<f64> {
    let mut others = side.filter(|other| **other != level);
    let next = others.next()?;
    let beside = others.next().map_or(0.0, |further| (further - next).abs());
    Some((next - level) / beside.max(usual))
}
