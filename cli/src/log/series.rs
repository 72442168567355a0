//! Making rows fit to use: strictly rising times and no gaps in the values.

/// A sensor is slow if it reads once in so many rows. Input and output may just take turns.
const SLOW: usize = 3;
/// A gap of more than so many times the usual one is an outage.
const OUTAGE: usize = 3;

#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub time: f64,
    pub input: f64,
    pub output: f64,
}

/// Fills the gaps and settles repeated stamps. Returns how many rows had an output of their own.
pub fn tidy(rows: &mut Vec<Row>) -> usize {
    // An input that is not logged again has not changed.
    let mut input = f64::NAN;
    for row in rows.iter_mut() {
        input = if row.input.is_nan() { input } else { row.input };
        row.input = input;
    }
    let is_whole = |row: &Row| !(row.input.is_nan() || row.output.is_nan());
    rows.truncate(rows.iter().rposition(is_whole).map_or(0, |last| last + 1));
    rows.drain(..rows.iter().position(is_whole).unwrap_or(0));
    let usable = rows.iter().filter(|row| is_whole(row)).count();

    spread_coarse_stamps(rows);
    // A first row that shares its stamp with a step is the only record of the input before it.
    let next_time = rows.iter().find(|row| row.time > rows[0].time).map(|row| row.time);
    if let ([first, second, ..], Some(next_time)) = (&mut rows[..], next_time)
        && first.time == second.time
        && first.input != second.input
    {
        first.time -= next_time - first.time;
    }
    // Of rows at one instant, the last has the input that then held.
    rows.dedup_by(|later, kept| {
        let is_repeat = later.time <= kept.time;
        if is_repeat {
            *kept = Row {
                output: if later.output.is_nan() { kept.output } else { later.output },
                ..*later
            };
        }
        is_repeat
    });
    interpolate_outputs(rows);
    let origin = rows.first().map_or(0.0, |row| row.time);
    rows.iter_mut().for_each(|row| row.time -= origin);
    usable
}

/// Gives the rows before the first reading that reading, so that they keep their time. Returns the
/// seconds that they span.
pub fn fill_start(rows: &mut [Row]) -> f64 {
    let Some(first) = rows.iter().position(|row| !row.output.is_nan()) else { return 0.0 };
    let Row { time, output, .. } = rows[first];
    rows[..first].iter_mut().for_each(|row| row.output = output);
    time - rows[0].time
}

/// A clock coarser than the sampling gives runs of different readings one stamp. This spaces them
/// evenly up to the next stamp. Rows that were merely written twice are left alone.
fn spread_coarse_stamps(rows: &mut [Row]) {
    let same_stamp = |a: &Row, b: &Row| a.time == b.time;
    let runs = rows.chunk_by(same_stamp).count();
    let differing = rows
        .chunk_by(same_stamp)
        .filter(|run| run.iter().any(|row| row.output != run[0].output))
        .count();
    if runs < 3 || differing < 3.max(runs / 20) {
        return;
    }
    // The first and last runs may be partial, so they take the spacing of those between.
    let (first_run, last_run) = (
        rows.partition_point(|row| row.time == rows[0].time),
        rows.partition_point(|row| row.time < rows[rows.len() - 1].time),
    );
    let usual = (rows[last_run].time - rows[first_run].time) / (last_run - first_run) as f64;
    let mut start = 0;
    while start < rows.len() {
        let stamp = rows[start].time;
        let count = rows[start..].iter().take_while(|row| row.time == stamp).count();
        let gap = rows.get(start + count).map(|next| next.time - stamp);
        let (from, spacing) = match gap {
            Some(gap) if start == 0 => (stamp + gap - usual * count as f64, usual),
            // A pause in the log does not stretch the rows before it.
            Some(gap) => (stamp, (gap / count as f64).min(2.0 * usual)),
            None => (stamp, usual),
        };
        rows[start..start + count]
            .iter_mut()
            .zip(0..)
            .for_each(|(row, i)| row.time = from + spacing * f64::from(i));
        start += count;
    }
}

/// On a straight line, but as the sensor would have read it. A slow one holds each reading, and a
/// coarse one gives no half step, which would make its rounding pass for a resonance.
fn interpolate_outputs(rows: &mut [Row]) {
    if !rows.iter().any(|row| row.output.is_nan()) {
        return;
    }
    let changes = rows.windows(2).map(|pair| (pair[1].output - pair[0].output).abs());
    let step = changes.filter(|change| *change > 0.0).reduce(f64::min).unwrap_or(0.0);
    let known: Vec<usize> = (0..rows.len()).filter(|index| !rows[*index].output.is_nan()).collect();
    let mut gaps: Vec<usize> = known.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let middle = gaps.len() / 2;
    let usual = if gaps.is_empty() { 1 } else { *gaps.select_nth_unstable(middle).1 };
    for pair in known.windows(2) {
        let (before, after, gap) = (rows[pair[0]], rows[pair[1]], pair[1] - pair[0]);
        let rise = after.output - before.output;
        let held_for = match usual {
            SLOW.. if gap > OUTAGE * usual => usual,
            SLOW.. => gap,
            1 if gap == 2 && (rise.abs() / step).round() == 1.0 => gap,
            _ => 1,
        };
        for offset in 1..gap {
            let read_at = rows[pair[0] + offset - offset % held_for].time;
            rows[pair[0] + offset].output =
                before.output + rise * (read_at - before.time) / (after.time - before.time);
        }
    }
}

/// The median time between rows, to six digits, so that every way of writing the times agrees.
pub fn usual_interval(rows: &[Row]) -> f64 {
    let mut intervals: Vec<f64> = rows.windows(2).map(|pair| pair[1].time - pair[0].time).collect();
    let middle = intervals.len() / 2;
    let median = *intervals.select_nth_unstable_by(middle, f64::total_cmp).1;
    format!("{median:.5e}").parse().unwrap_or(median)
}
