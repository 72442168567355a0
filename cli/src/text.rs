//! Numbers and tables for people.

/// Four significant digits, with an exponent only for the very large and very small.
pub fn short(number: impl Into<f64>) -> String {
    let number = number.into();
    if number == 0.0 {
        return "0".to_owned();
    }
    let rounded: f64 = format!("{number:.3e}").parse().unwrap_or(number);
    if (1e-4..1e7).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}

/// Two significant digits, for a figure that noise decides the rest of.
pub fn rough(number: f64) -> String {
    short(format!("{number:.1e}").parse().unwrap_or(number))
}

/// The first column is set left and the others right.
pub fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let line =
        |row: &Vec<String>| {
            let cells = row.iter().zip(&widths).enumerate();
            let padded = cells.map(|(i, (cell, width))| {
                if i == 0 { format!("{cell:<width$}") } else { format!("  {cell:>width$}") }
            });
            padded.collect::<String>().trim_end().to_owned() + "\n"
        };
    rows.iter().map(line).collect()
}

/// A user's text, made fit to show: no control characters, and not too long.
pub fn printable(text: &str) -> String {
    const LONGEST: usize = 60;
    let is_hidden = |c: char| {
        c.is_control()
            || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' | '\u{FFFE}' | '\u{FFFF}')
    };
    let shown = text.chars().take(LONGEST).map(|c| if is_hidden(c) { ' ' } else { c });
    shown.chain(text.chars().nth(LONGEST).map(|_| '…')).collect()
}

/// "1 row" or "3 rows".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
