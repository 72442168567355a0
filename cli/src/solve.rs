//! `paretune solve`

use std::ops::ControlFlow;

use anyhow::Result;
use paretune::{Counts, Function, Point, Solution, Solver, Term};
use serde_json::{Value, json};

use crate::arguments::SolveArguments;
use crate::plot;
use crate::render::Rendered;
use crate::text::{counted, short, table};

/// A longer path is shown by its two ends.
const MAX_ROWS: usize = 24;

pub fn run(arguments: &SolveArguments) -> Result<Rendered> {
    let mut problem = arguments.subject.problem;
    let mut path = Vec::new();
    let mut solver = Solver::<f64, 2, 2, 12>::new(arguments.subject.method.settings());
    let solution = solver.solve_observed(&mut problem, arguments.start, |point, _| {
        path.push(*point);
        ControlFlow::Continue(())
    })?;
    if path.last().is_none_or(|last| last.x != solution.x) {
        path.push(solver.best());
    }
    let plot =
        arguments.output.plot.as_ref().map_or(Ok(()), |file| plot::descent(file, problem, &path));
    if arguments.output.json {
        let report = json!({
            "problem": problem.number(),
            "objectives": problem.names(),
            "status": format!("{:?}", solution.status),
            "x": solution.x,
            "values": solution.values,
            "counts": counts_json(solution.counts),
            "certificate": solution.certificate.map(|certificate| json!({
                "radius": certificate.radius(),
                "residual": certificate.residual(),
                "terms": certificate.terms().map(term_json).collect::<Value>(),
            })),
            "path": path.iter().map(point_json).collect::<Value>(),
        });
        return Ok(Rendered { report: format!("{report:#}"), plot });
    }
    let names = problem.names();
    let mut rows = vec![["step", "x1", "x2", names[0], names[1]].map(String::from).to_vec()];
    for (step, point) in path.iter().enumerate() {
        if step < MAX_ROWS / 2 || step + MAX_ROWS / 2 >= path.len() {
            rows.push(point_row(step.to_string(), point));
        } else if step == MAX_ROWS / 2 {
            rows.push(vec!["…".to_owned()]);
        }
    }
    let report = format!(
        "Problem {}: {}\n\n{}\n{}",
        problem.number(),
        names.join(" and "),
        table(&rows),
        verdict(&solution)
    );
    Ok(Rendered { report, plot })
}

fn verdict(solution: &Solution<f64, 2, 2>) -> String {
    let Counts { iterations, values, subgradients, .. } = solution.counts;
    let status = match &solution.certificate {
        Some(certificate) => format!(
            "Critical: a combination of {} from within {} has norm {}.",
            counted(certificate.terms().count(), "subgradient"),
            short(certificate.radius()),
            short(certificate.residual()[0].hypot(certificate.residual()[1])),
        ),
        None => format!("Not critical: {}.", solution.status),
    };
    format!(
        "{status}\nIt took {}, {values} values and {subgradients} subgradients.",
        counted(iterations as usize, "iteration")
    )
}

fn term_json(term: &Term<f64, 2>) -> Value {
    let objective = if let Function::Objective(index) = term.function { Some(index) } else { None };
    json!({"objective": objective, "point": term.point, "subgradient": term.subgradient, "weight": term.weight})
}

pub fn point_json(point: &Point<f64, 2, 2>) -> Value {
    json!({"x": point.x, "values": point.values})
}

pub fn counts_json(counts: Counts) -> Value {
    json!({"iterations": counts.iterations, "values": counts.values, "subgradients": counts.subgradients})
}

pub fn point_row(label: String, point: &Point<f64, 2, 2>) -> Vec<String> {
    let cell =
        |number: &f64| if number.abs() < 1e7 { format!("{number:.5}") } else { short(*number) };
    [label].into_iter().chain(point.x.iter().chain(&point.values).map(cell)).collect()
}
