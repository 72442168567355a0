//! A table's columns: what their names say, and which one a flag means.

use std::fmt;

use anyhow::{Result, bail};

use super::table::{Heading, Kind};
use super::time_unit::TimeUnit;
use crate::text::{printable, short};

const SETPOINT: &str =
    "setpoint setpt settemp tset sp set target ref reference soll sollwert consigne";
/// Words that give a column away, by how surely they do: the first list with a match decides.
const CLUES: [(Role, &str); 6] = [
    (Role::Bystander, "r error ambient index row line sample"),
    (
        Role::Output,
        "temperature temp temperatur température temperatura pv measured measurement sensor speed rpm level pressure flow position angle humidity carbon istwert",
    ),
    (
        Role::Input,
        "heater pwm duty power mv op co control controller command drive valve throttle actuator pid switch relay heizung",
    ),
    (
        Role::Time,
        "time timestamp datetime date clock elapsed uptime millis micros seconds secs zeit temps tiempo tempo время",
    ),
    (Role::Input, "input in u q eingang"),
    (Role::Output, "output out y ausgang"),
];

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Time,
    Input,
    Output,
    Bystander,
}

#[derive(Clone)]
pub struct Column {
    pub index: usize,
    /// Fit to show. `None` with no header.
    pub name: Option<String>,
    /// From the name or the cells, fit to show.
    pub unit: Option<String>,
    /// The name's words in lower case, split at punctuation, digits and capitals.
    pub(super) words: Vec<String>,
    pub(super) kind: Kind,
    pub(super) rises: bool,
    samples: Vec<String>,
    /// The size of `--step`, if this only stands in for a column.
    pub step: Option<f64>,
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(size) = self.step {
            return write!(f, "a step of {}", short(size));
        }
        write!(f, "column {}", self.index + 1)?;
        self.name.iter().try_for_each(|name| write!(f, " \"{name}\""))
    }
}

fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut after_lower) = (String::new(), false);
    // Split at its digit, CO2 would be a controller's output.
    for c in name.replace("CO2", "carbon").replace("co2", "carbon").replace("CO₂", "carbon").chars()
    {
        // Two lower-case letters first, so that "mS" and "µS" stay whole.
        if c.is_uppercase()
            && after_lower
            && spaced.chars().rev().take(2).all(char::is_alphabetic)
            && spaced.chars().count() > 1
        {
            spaced.push(' ');
        }
        after_lower = c.is_lowercase();
        spaced.push(c);
    }
    spaced
        .split(|c: char| !c.is_alphabetic())
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}

/// What stands in brackets at the end of a name, or a last word such as °C.
fn unit_in(name: &str) -> Option<String> {
    let bracketed =
        name.strip_suffix([')', ']']).and_then(|open| Some(open.rsplit_once(['(', '['])?.1));
    let last_word = name.rsplit([' ', '_']).next().filter(|word| word.starts_with(['°', '%']));
    bracketed
        .or(last_word)
        .map(str::trim)
        .filter(|unit| (1..=12).contains(&unit.len()))
        .map(str::to_owned)
}

impl Column {
    pub(super) fn all(headings: &[Heading]) -> Vec<Self> {
        let column = |(index, heading): (usize, &Heading)| {
            let name = Some(printable(&heading.name)).filter(|name| !name.is_empty());
            Self {
                index,
                words: name.as_deref().map_or_else(Vec::new, words),
                unit: name.as_deref().and_then(unit_in),
                name,
                kind: heading.kind,
                rises: heading.rises,
                samples: heading.samples.iter().map(|cell| printable(cell)).collect(),
                step: None,
            }
        };
        headings.iter().enumerate().map(column).collect()
    }

    /// It comes after the table's own.
    pub(super) fn of_step(size: f64, columns: &[Self]) -> Self {
        Self {
            index: columns.len(),
            name: None,
            unit: None,
            words: Vec::new(),
            kind: Kind::Number,
            rises: false,
            samples: Vec::new(),
            step: Some(size),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.samples.is_empty()
    }

    pub fn is_named_as_input(&self) -> bool {
        self.role() == Some(Role::Input)
    }

    /// `SV` is a set value, but in a longer name it may be the tag of a solenoid valve.
    pub(super) fn is_setpoint(&self) -> bool {
        self.mentions(SETPOINT) || self.words == ["sv"]
    }

    pub(super) fn holds_stamps(&self) -> bool {
        self.kind == Kind::Stamp
    }

    /// Whether its name has one of these words, which have spaces between them.
    pub fn mentions(&self, clues: &str) -> bool {
        self.words.iter().any(|word| clues.split(' ').any(|clue| clue == word))
    }

    /// Whether it is named for a sensor or an actuator, and not merely as an input or an output.
    pub(super) fn is_named_for_hardware(&self) -> bool {
        CLUES[1..3].iter().any(|(_, clues)| self.mentions(clues))
    }

    pub(super) fn role(&self) -> Option<Role> {
        if self.kind == Kind::Stamp {
            return Some(Role::Time);
        }
        let says = |wanted: Role| {
            CLUES.iter().any(|(role, clues)| *role == wanted && self.mentions(clues))
        };
        // "t" and "s" name many things, so they count only for numbers that keep rising.
        let is_terse_time =
            self.words.first().is_some_and(|word| word == "t" || TimeUnit::named(word).is_some());
        if self.rises && says(Role::Time) {
            return Some(Role::Time);
        }
        if self.is_setpoint() {
            return Some(Role::Bystander);
        }
        let role = CLUES.iter().find(|(_, clues)| self.mentions(clues)).map(|(role, _)| *role);
        role.or((self.rises
            && is_terse_time
            && (self.index == 0 || self.words.iter().any(|word| TimeUnit::named(word).is_some())))
        .then_some(Role::Time))
    }
}

pub fn listing(columns: &[Column]) -> String {
    const MOST: usize = 40;
    let line = |column: &Column| {
        let note = match (column.kind, &column.name) {
            _ if column.is_empty() => "  (empty in the first rows)".to_owned(),
            (_, None) => format!("  {}", column.samples.join("  ")),
            (Kind::Text, _) => "  (no numbers)".to_owned(),
            _ => String::new(),
        };
        let name = column.name.as_deref().unwrap_or("(no name)");
        format!("\n  {:>2}  {name}{note}", column.index + 1)
    };
    let more = if columns.len() > MOST { "\n      …" } else { "" };
    format!("The columns are:{}{more}", columns.iter().take(MOST).map(line).collect::<String>())
}

/// The column that a role's flag names, if it was given: by exact name, by name in any case, by
/// number, by name without its unit, by first words, or by part of a name. Of several, as when a
/// heater is named, it is the one that suits the role.
pub fn find(columns: &[Column], role: Role, wanted: Option<&str>) -> Result<Option<Column>> {
    let Some(wanted) = wanted.map(|wanted| printable(wanted.trim())) else { return Ok(None) };
    let flag = match role {
        Role::Time => "--time",
        Role::Input => "--input",
        _ => "--output",
    };
    let lower = wanted.to_lowercase();
    let name = |column: &Column| column.name.as_deref().unwrap_or("").to_lowercase();
    let is_number = lower.parse::<usize>().is_ok();
    let tests: [&dyn Fn(&Column) -> bool; 6] = [
        &|column| column.name.as_ref() == Some(&wanted),
        &|column| name(column) == lower,
        &|column| lower.parse() == Ok(column.index + 1),
        &|column| name(column).split(['(', '[']).next().is_some_and(|bare| bare.trim() == lower),
        &|column| !is_number && name(column).starts_with(&format!("{lower} ")),
        &|column| !is_number && name(column).contains(&lower),
    ];
    let matching = |test: &dyn Fn(&Column) -> bool| {
        let mut found: Vec<_> = columns.iter().filter(|column| test(column)).collect();
        if found.iter().any(|column| column.role() == Some(role)) {
            found.retain(|column| column.role().is_none_or(|own| own == role));
        }
        found
    };
    match tests.into_iter().map(matching).find(|found| !found.is_empty()).as_deref() {
        Some([column])
            if column.kind == Kind::Number || (role == Role::Time && column.holds_stamps()) =>
        {
            Ok(Some((*column).clone()))
        }
        Some([column]) => bail!("{flag}: {column} does not hold numbers. {}", listing(columns)),
        Some(_) => bail!(
            "{flag} \"{wanted}\" matches several columns; give a number. {}",
            listing(columns)
        ),
        None => bail!("{flag} \"{wanted}\" matches no column. {}", listing(columns)),
    }
}
