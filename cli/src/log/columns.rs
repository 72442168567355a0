//! Which columns are the time, the input and the output.

use std::fmt;

use anyhow::{Result, anyhow, bail, ensure};

use super::Options;
use super::table::{Kind, Table};
use super::time::TimeUnit;
use crate::text::printable;

const SETPOINT: &str = "setpoint sp set target ref reference soll sollwert consigne";
/// Words that give a column away, by how surely they do: the first list with a match decides.
const CLUES: [(Role, &str); 7] = [
    (Role::Bystander, SETPOINT),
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
enum Role {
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
    kind: Kind,
    rises: bool,
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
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
    pub(super) fn holds_stamps(&self) -> bool {
        self.kind == Kind::Stamp
    }

    /// Whether its name has one of these words, which have spaces between them.
    pub fn mentions(&self, clues: &str) -> bool {
        self.words.iter().any(|word| clues.split(' ').any(|clue| clue == word))
    }

    fn role(&self) -> Option<Role> {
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
        let role = CLUES.iter().find(|(_, clues)| self.mentions(clues)).map(|(role, _)| *role);
        role.or((self.rises
            && is_terse_time
            && (self.index == 0 || self.words.iter().any(|word| TimeUnit::named(word).is_some())))
        .then_some(Role::Time))
    }
}

pub struct Selection {
    pub time: Option<Column>,
    pub input: Column,
    pub output: Column,
    /// If just one other column is named like it.
    pub setpoint: Option<Column>,
    /// Unused columns that are named like an actuator.
    pub other_inputs: Vec<Column>,
    /// Neither the user nor the format said which is the input and which the output.
    pub is_guessed: bool,
}

fn listing(columns: &[Column]) -> String {
    const MOST: usize = 40;
    let line = |column: &Column| {
        let note = if column.kind == Kind::Text { "  (no numbers)" } else { "" };
        format!(
            "\n  {:>2}  {}{note}",
            column.index + 1,
            column.name.as_deref().unwrap_or("(no name)")
        )
    };
    let more = if columns.len() > MOST { "\n      …" } else { "" };
    format!("The columns are:{}{more}", columns.iter().take(MOST).map(line).collect::<String>())
}

/// By exact name, by name in any case, by number, by name without its unit, or by part of a name.
fn find(columns: &[Column], flag: &str, wanted: &str) -> Result<Column> {
    let wanted = printable(wanted.trim());
    let lower = wanted.to_lowercase();
    let name = |column: &Column| column.name.as_deref().unwrap_or("").to_lowercase();
    let is_number = lower.parse::<usize>().is_ok();
    let tests: [&dyn Fn(&Column) -> bool; 5] = [
        &|column| column.name.as_ref() == Some(&wanted),
        &|column| name(column) == lower,
        &|column| lower.parse() == Ok(column.index + 1),
        &|column| name(column).split(['(', '[']).next().is_some_and(|bare| bare.trim() == lower),
        &|column| !is_number && name(column).contains(&lower),
    ];
    let matching = |test: &dyn Fn(&Column) -> bool| {
        columns.iter().filter(|column| test(column)).collect::<Vec<_>>()
    };
    match tests.into_iter().map(matching).find(|found| !found.is_empty()).as_deref() {
        Some([column])
            if column.kind == Kind::Number || (flag == "--time" && column.kind == Kind::Stamp) =>
        {
            Ok((*column).clone())
        }
        Some([column]) => bail!("{flag}: {column} does not hold numbers. {}", listing(columns)),
        Some(_) => bail!(
            "{flag} \"{wanted}\" matches several columns; give a number. {}",
            listing(columns)
        ),
        None => bail!("{flag} \"{wanted}\" matches no column. {}", listing(columns)),
    }
}

impl Selection {
    pub fn choose(table: &Table<'_>, options: &Options, has_sample_time: bool) -> Result<Self> {
        let column = |index: usize| {
            let heading = &table.headings[index];
            let name = Some(&heading.name).filter(|name| !name.is_empty());
            let words = name.map_or_else(Vec::new, |name| words(&printable(name)));
            Column {
                index,
                name: name.map(|name| printable(name)),
                words,
                unit: name.and_then(|name| unit_in(&printable(name))),
                kind: heading.kind,
                rises: heading.rises,
            }
        };
        let columns: Vec<Column> = (0..table.headings.len()).map(column).collect();
        let given = |flag, wanted: &Option<String>| {
            wanted.as_ref().map(|wanted| find(&columns, flag, wanted)).transpose()
        };
        let (time, input, output) = (
            given("--time", &options.time)?,
            given("--input", &options.input)?,
            given("--output", &options.output)?,
        );
        let is_chosen = |given: &Option<Column>, index| {
            given.as_ref().is_none_or(|column| column.index == index)
        };
        let pair = table
            .hints
            .pairs
            .iter()
            .find(|pair| is_chosen(&input, pair.0) && is_chosen(&output, pair.1));
        let (input, output) =
            pair.map_or((input, output), |pair| (Some(column(pair.0)), Some(column(pair.1))));
        let is_guessed = input.is_none() && output.is_none();
        let has_setpoint = columns.iter().any(|column| column.words.concat() == "setpoint");
        let mut taken: Vec<usize> =
            [&time, &input, &output].into_iter().flatten().map(|column| column.index).collect();
        taken.sort_unstable();
        ensure!(
            taken.windows(2).all(|pair| pair[0] != pair[1]),
            "--time, --input and --output must be different columns"
        );

        let mut free: Vec<&Column> = columns
            .iter()
            .filter(|column| column.kind != Kind::Text && !taken.contains(&column.index))
            .collect();
        let needed = usize::from(input.is_none()) + usize::from(output.is_none());
        let time = time.or_else(|| guess_time(&free, needed, has_sample_time).cloned());
        ensure!(
            time.is_some() || has_sample_time,
            "found no time column: choose one with --time, or give the seconds between rows with --sample-time. {}",
            listing(&columns)
        );
        free.retain(|column| {
            column.role() != Some(Role::Time)
                && time.as_ref().is_none_or(|time| time.index != column.index)
        });
        ensure!(
            free.len() >= needed,
            "too few columns of numbers for a time, an input and an output. {}",
            listing(&columns)
        );
        if free.len() > needed {
            free.retain(|column| column.role() != Some(Role::Bystander));
        }
        let ambiguous = |flags: &str| {
            anyhow!(
                "cannot tell which columns to use: choose with {flags}, by name or number. {}",
                listing(&columns)
            )
        };
        let (input, output) = match (input, output) {
            (Some(input), Some(output)) => (input, output),
            (Some(input), None) => {
                (input, only(&free, Role::Output).ok_or_else(|| ambiguous("--output"))?.clone())
            }
            (None, Some(output)) => {
                (only(&free, Role::Input).ok_or_else(|| ambiguous("--input"))?.clone(), output)
            }
            (None, None) => guess_pair(&free, has_setpoint)
                .map(|(a, b)| (a.clone(), b.clone()))
                .ok_or_else(|| ambiguous("--input and --output"))?,
        };
        let unused = || {
            let is_unused = |column: &&Column| ![input.index, output.index].contains(&column.index);
            columns.iter().filter(is_unused).filter(|column| column.kind == Kind::Number)
        };
        let is_input = |column: &&Column| pair.is_none() && column.role() == Some(Role::Input);
        let other_inputs = unused().filter(is_input).cloned().collect();
        let mut setpoints = unused().filter(|column| column.mentions(SETPOINT));
        let setpoint = setpoints.next().filter(|_| setpoints.next().is_none()).cloned();
        Ok(Self { time, input, output, setpoint, other_inputs, is_guessed })
    }
}

fn guess_time<'a>(
    free: &[&'a Column],
    others_needed: usize,
    has_sample_time: bool,
) -> Option<&'a Column> {
    let named = || free.iter().filter(|column| column.role() == Some(Role::Time));
    // Elapsed numbers are usually finer than a clock beside them.
    let by_name = named()
        .find(|column| column.rises && column.kind == Kind::Number)
        .or_else(|| named().next());
    // A counter of rows is no time.
    let is_plausible = |column: &&&Column| {
        free.len() > others_needed
            && column.role().is_none()
            && (column.rises || !has_sample_time && free.len() == 3 && column.name.is_none())
    };
    by_name.or_else(|| free.first().filter(is_plausible)).copied()
}

fn only<'a>(free: &[&'a Column], role: Role) -> Option<&'a Column> {
    let matching: Vec<_> =
        free.iter().filter(|column| free.len() == 1 || column.role() == Some(role)).collect();
    if let [column] = matching[..] { Some(column) } else { None }
}

fn guess_pair<'a>(free: &[&'a Column], has_setpoint: bool) -> Option<(&'a Column, &'a Column)> {
    let named = |role: &str| {
        let mut found =
            free.iter().filter(|column| column.words.first().is_some_and(|word| word == role));
        found.next().filter(|_| found.next().is_none()).copied()
    };
    if let Some((input, output)) = named("input").zip(named("output")) {
        // Arduino's PID library names them from the controller's side.
        return Some(if has_setpoint { (output, input) } else { (input, output) });
    }
    let [first, second] = *free else {
        return only(free, Role::Input).zip(only(free, Role::Output)).filter(|_| free.len() > 2);
    };
    // A controller's "output" beside a temperature is the plant's input.
    let is_sure = |column: &Column| CLUES[2..4].iter().any(|(_, clues)| column.mentions(clues));
    let role = |column: &Column, other: &Column| {
        column.role().filter(|_| is_sure(column) || !is_sure(other))
    };
    match (role(first, second), role(second, first)) {
        (Some(Role::Bystander), _) | (_, Some(Role::Bystander)) => None,
        (Some(a), Some(b)) if a == b => None,
        (Some(Role::Output), _) | (_, Some(Role::Input)) => Some((second, first)),
        _ => Some((first, second)),
    }
}
