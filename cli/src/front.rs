//! `paretune front`

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use paretune::Solver;
use paretune::front::{Archive, Ending, Subdivision};
use serde_json::{Value, json};

use crate::arguments::FrontArguments;
use crate::plot;
use crate::render::Rendered;
use crate::solve::{counts_json, point_json, point_row};
use crate::text::{counted, table};

/// The paper's first box.
const AREA: ([f64; 2], [f64; 2]) = ([-3.1; 2], [3.0; 2]);
const MAX_BOXES: usize = 16_384;
const MAX_POINTS: usize = 512;
const TABLE_ROWS: usize = 16;

pub fn run(arguments: &FrontArguments) -> Result<Rendered> {
    let mut problem = arguments.subject.problem;
    let mut settings = arguments.subject.method.settings();
    settings.max_iterations = arguments.steps;
    let mut solver = Solver::<f64, 2, 2, 12>::new(settings);
    solver.set_bounds(AREA.0, AREA.1)?;
    let mut cover =
        Box::new(Subdivision::<f64, 2, MAX_BOXES>::new(arguments.levels, arguments.samples));
    let mut archive = Box::new(Archive::<f64, 2, 2, MAX_POINTS>::new());

    // It draws only on a terminal.
    let bar = ProgressBar::new(1)
        .with_style(ProgressStyle::with_template("level {msg} {wide_bar} {pos}/{len} boxes")?);
    let mut shown = None;
    let ending = loop {
        if let Some(ending) =
            cover.step(&mut solver, &mut problem, |point| _ = archive.insert(point))?
        {
            break ending;
        }
        let (level, (done, boxes)) = (cover.level(), cover.progress());
        if shown.replace((level, done)) != Some((level, done)) {
            bar.set_message(format!("{} of {}", level + 1, arguments.levels));
            bar.set_length(boxes as u64);
            bar.set_position(done as u64);
        }
    };
    bar.finish_and_clear();
    match ending {
        Ending::Complete => {}
        Ending::OutOfCapacity => {
            eprintln!("warning: level {} needs more than {MAX_BOXES} boxes", cover.level() + 1)
        }
        _ => eprintln!("warning: no descent ended in a box of level {}", cover.level() + 1),
    }

    let (boxes, points): (Vec<_>, _) = (cover.boxes().collect(), archive.points());
    let plot = arguments
        .output
        .plot
        .as_ref()
        .map_or(Ok(()), |file| plot::front(file, problem, &boxes, points));
    if arguments.output.json {
        let report = json!({
            "problem": problem.number(),
            "objectives": problem.names(),
            "level": cover.level(),
            "complete": ending == Ending::Complete,
            "counts": counts_json(cover.counts()),
            "knee": archive.knee().map(point_json),
            "front": points.iter().map(point_json).collect::<Value>(),
            "boxes": boxes.iter().map(|(lower, upper)| json!({"lower": lower, "upper": upper})).collect::<Value>(),
        });
        return Ok(Rendered { report: format!("{report:#}"), plot });
    }
    let names = problem.names();
    let mut rows = vec![["point", "x1", "x2", names[0], names[1]].map(String::from).to_vec()];
    let count = TABLE_ROWS.min(points.len());
    for index in (0..count).map(|row| row * (points.len() - 1) / (count - 1).max(1)) {
        rows.push(point_row((index + 1).to_string(), &points[index]));
    }
    rows.extend(archive.knee().map(|knee| point_row("knee".to_owned(), knee)));
    let report = format!(
        "Problem {}: {}\nLevel {} has {} boxes. The front has {}; --json lists them all.\n\n{}",
        problem.number(),
        names.join(" and "),
        cover.level(),
        boxes.len(),
        counted(points.len(), "point"),
        table(&rows),
    );
    Ok(Rendered { report, plot })
}
