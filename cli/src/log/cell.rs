//! What one cell holds.

/// Spaces, and the quotes that the CSV reader leaves when a space comes before them.
pub fn trim(cell: &str) -> &str {
    let cell =
        cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}'));
    let unquoted =
        ['"', '\''].iter().find_map(|quote| cell.strip_prefix(*quote)?.strip_suffix(*quote));
    unquoted.map_or(cell, str::trim)
}

pub fn is_comment(first_cell: &str) -> bool {
    ["#", "//", "%"].iter().any(|mark| first_cell.starts_with(mark)) && !is_missing(first_cell)
}

/// The ways that loggers and spreadsheets write "no reading".
pub fn is_missing(cell: &str) -> bool {
    let words = [
        "", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?", "inf", "-inf",
        "ovf",
    ];
    words.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// The decimal mark that a cell proves, if it does: `1,234` could be read either way.
pub fn proven_decimal_mark(cell: &str) -> Option<char> {
    let position = cell.rfind(['.', ','])?;
    let (before, mark) =
        (cell[..position].trim_start_matches(['-', '+']), char::from(cell.as_bytes()[position]));
    let could_group =
        cell.len() - position == 4 && (1..=3).contains(&before.len()) && !before.starts_with('0');
    (!could_group && number(cell, mark).is_some()).then_some(mark)
}

/// A finite number, perhaps with thousands grouped, a typographic minus, or a unit after it.
/// The words for on and off are one and zero.
pub fn number(cell: &str, decimal_mark: char) -> Option<f64> {
    let plain = if decimal_mark == '.' || !cell.contains('.') { cell.parse().ok() } else { None };
    plain
        .or_else(|| respelled(cell, decimal_mark)?.parse().ok())
        .or_else(|| switch(cell))
        .filter(|number: &f64| number.is_finite())
}

fn switch(cell: &str) -> Option<f64> {
    let is_among = |words: &&str| words.split(' ').any(|word| cell.eq_ignore_ascii_case(word));
    ["off false low no closed idle", "on true high yes open heating cooling"]
        .iter()
        .position(is_among)
        .map(|state| state as f64)
}

/// The unit that follows the digits in a cell.
pub fn unit(cell: &str) -> Option<&str> {
    const UNITS: &str = "% ° °C °F ℃ C F K degC degF ns us µs μs ms s sec min h V mV A mA W kW Hz kHz rpm RPM Pa hPa kPa \
        bar mbar psi mm cm m deg rad m/s mm/s rad/s °/s N Nm g kg l L l/min L/min ppm lx %RH";
    let rest = cell[cell.rfind(|c: char| c.is_ascii_digit())? + 1..].trim_start();
    Some(rest)
        .filter(|rest| !rest.is_empty() && UNITS.split_ascii_whitespace().any(|unit| unit == *rest))
}

fn respelled(cell: &str, decimal_mark: char) -> Option<String> {
    let cell = cell[..cell.len() - unit(cell).map_or(0, str::len)].trim_end();
    let (whole, fraction) = cell
        .split_once(decimal_mark)
        .map_or((cell, None), |(whole, fraction)| (whole, Some(fraction)));
    let mut groups = whole.split(['.', ',', ' ', '\'', '’', '\u{A0}', '\u{202F}']);
    let mut text = groups.next()?.replace('\u{2212}', "-");
    let lead = text.trim_start_matches(['-', '+']);
    let can_lead = (1..=3).contains(&lead.len()) && !lead.starts_with('0');
    for group in groups {
        if !can_lead || group.len() != 3 {
            return None;
        }
        text.push_str(group);
    }
    if let Some(fraction) = fraction {
        text.push('.');
        text.push_str(fraction);
    }
    Some(text)
}
