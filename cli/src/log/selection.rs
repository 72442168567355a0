//! Which columns are the time, the input and the output.

use anyhow::{Result, anyhow, ensure};

use super::Options;
use super::columns::{Column, Role, find, listing};
use super::table::{Kind, Table};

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

/// The input and the output, as far as the flags name them.
pub struct Asked([Option<Column>; 2]);

impl Asked {
    pub fn of(columns: &[Column], options: &Options) -> Result<Self> {
        let step = options.step.map(|size| Column::of_step(size, columns));
        Ok(Self([
            find(columns, Role::Input, options.input.as_deref())?.or(step),
            find(columns, Role::Output, options.output.as_deref())?,
        ]))
    }

    pub fn allows(&self, &(input, output): &(usize, usize)) -> bool {
        let mut asked = self.0.iter().zip([input, output]);
        asked.all(|(column, index)| column.as_ref().is_none_or(|column| column.index == index))
    }
}

impl Selection {
    pub fn choose(table: &Table<'_>, options: &Options, has_sample_time: bool) -> Result<Self> {
        let columns = Column::all(&table.headings);
        let time = find(&columns, Role::Time, options.time.as_deref())?;
        let asked = Asked::of(&columns, options)?;
        let pair = table.hints.pairs.iter().find(|pair| asked.allows(pair));
        let [input, output] =
            pair.map_or(asked.0, |pair| [pair.0, pair.1].map(|index| columns.get(index).cloned()));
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
            "found no time column: choose one with --time, or give the seconds between rows with --sample-time.{} {}",
            if free.len() <= 2 && needed == 2 {
                " --step stands in for a missing input."
            } else {
                ""
            },
            listing(&columns)
        );
        free.retain(|column| {
            column.role() != Some(Role::Time)
                && time.as_ref().is_none_or(|time| time.index != column.index)
        });
        // The one column that is left will do under any name but a set point's.
        let is_last = matches!(free[..], [last] if needed == 1 && !last.is_setpoint());
        free.retain(|column| is_last || column.role() != Some(Role::Bystander));
        ensure!(
            free.len() >= needed,
            "too few columns: {}. {}",
            what_is_missing(&columns, &free, input.is_some(), has_setpoint),
            listing(&columns)
        );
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
        let is_input =
            |column: &&Column| pair.is_none() && column.is_named_as_input() && !column.is_empty();
        let other_inputs = unused().filter(is_input).cloned().collect();
        let mut setpoints = unused().filter(|column| column.is_setpoint());
        let setpoint = setpoints.next().filter(|_| setpoints.next().is_none()).cloned();
        Ok(Self { time, input, output, setpoint, other_inputs, is_guessed })
    }
}

fn what_is_missing(
    columns: &[Column],
    free: &[&Column],
    has_input: bool,
    has_setpoint: bool,
) -> String {
    // Beside Arduino's `Setpoint`, `Input` is the reading.
    let is_actuator = |column: &&Column| {
        column.is_named_as_input() && !(has_setpoint && column.words == ["input"])
    };
    if has_input || free.iter().any(is_actuator) {
        return "the log has no output, which is the sensor's reading. Log it, or choose its column with --output".to_owned();
    }
    let advice = match columns.iter().find(|column| column.is_setpoint() || column.words == ["r"]) {
        Some(setpoint) => format!(
            "A set point, as in {setpoint}, does not show what the controller did: log the controller's output too, or choose its column with --input"
        ),
        None => "Log it, or if it was stepped once as the log began, give the size of the step with --step".to_owned(),
    };
    format!("the log has no input, which is the actuator's command. {advice}")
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
    let role = |column: &Column, other: &Column| {
        column.role().filter(|_| column.is_named_for_hardware() || !other.is_named_for_hardware())
    };
    match (role(first, second), role(second, first)) {
        (Some(a), Some(b)) if a == b => None,
        (Some(Role::Output), _) | (_, Some(Role::Input)) => Some((second, first)),
        _ => Some((first, second)),
    }
}
