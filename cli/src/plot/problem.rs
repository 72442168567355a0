//! A descent's path, and a Pareto set beside its front.

use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use paretune::problems::TestProblem;
use paretune::{Point, Problem};
use plotters::prelude::{BLACK, Color, PathElement, Rectangle, SeriesLabelPosition};

use super::landscape::Landscape;
use super::{Area, BLUE, Chart, Curve, GREEN, GREY, ORANGE, chart, dots, legend, line, save, span};

/// A square that shows these points with room around them.
fn square_around(points: &[[f64; 2]]) -> [Range<f64>; 2] {
    let [x, y] = [0, 1].map(|i| span(points.iter().map(|point| point[i]), 0.0));
    let half = (0.9 * (x.end - x.start).max(y.end - y.start)).max(0.6);
    [x, y].map(|range| 0.5 * (range.start + range.end)).map(|centre| centre - half..centre + half)
}

fn landscape<'a, 'b>(
    area: &'a Area<'b>,
    caption: &str,
    problem: TestProblem,
    [x, y]: [Range<f64>; 2],
) -> Result<Chart<'a, 'b>> {
    let mut chart = chart(area, caption, (x.clone(), "x1"), (y.clone(), "x2"))?;
    let mut landscape = Landscape { problem, x, y };
    for (objective, colour) in [BLUE, GREEN].into_iter().enumerate() {
        let (name, style) = (problem.names()[objective], colour.mix(0.35).stroke_width(1));
        let contours =
            landscape.contours(objective)?.into_iter().map(|curve| PathElement::new(curve, style));
        chart
            .draw_series(contours)?
            .label(format!("{name}: contours"))
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style));
        dots(&mut chart, &format!("{name}: kinks"), landscape.kinks(objective), colour, 1)?;
    }
    Ok(chart)
}

fn title(problem: TestProblem) -> String {
    format!("Problem {}: {}", problem.number(), problem.names().join(" and "))
}

pub fn descent(file: &Path, problem: TestProblem, path: &[Point<f64, 2, 2>]) -> Result<()> {
    let points: Vec<[f64; 2]> = path.iter().map(|point| point.x).collect();
    let curve: Curve = points.iter().map(|x| (*x).into()).collect();
    save(file, (760, 760), &title(problem), |area| {
        let mut chart = landscape(area, "", problem, square_around(&points))?;
        line(&mut chart, "descent path", curve.clone(), ORANGE, 2)?;
        dots(&mut chart, "", curve.clone(), ORANGE, 3)?;
        dots(&mut chart, "start", curve[..1].to_vec(), GREY, 6)?;
        dots(&mut chart, "end", curve[curve.len() - 1..].to_vec(), BLACK, 5)?;
        legend(&mut chart, SeriesLabelPosition::UpperLeft)
    })
}

pub fn front(
    file: &Path,
    mut problem: TestProblem,
    boxes: &[([f64; 2], [f64; 2])],
    points: &[Point<f64, 2, 2>],
) -> Result<()> {
    let corners: Vec<[f64; 2]> = boxes.iter().flat_map(|(lower, upper)| [*lower, *upper]).collect();
    let view = square_around(&corners);
    save(file, (1200, 620), &title(problem), |area| {
        let (left, right) = area.split_horizontally(600);
        let mut set = landscape(&left, "Critical set", problem, view.clone())?;
        let rectangles = boxes.iter().flat_map(|(lower, upper)| {
            [ORANGE.filled(), ORANGE.stroke_width(1)]
                .map(|style| Rectangle::new([(*lower).into(), (*upper).into()], style))
        });
        set.draw_series(rectangles)?
            .label("boxes")
            .legend(|(x, y)| Rectangle::new([(x + 5, y - 4), (x + 13, y + 4)], ORANGE.filled()));
        legend(&mut set, SeriesLabelPosition::UpperLeft)?;

        let [first, second] =
            [0, 1].map(|i| span(points.iter().map(|point| point.values[i]), 0.25));
        let place = |range: &Range<f64>, step: u32| {
            range.start + (range.end - range.start) * f64::from(step) / 70.0
        };
        let grid = (0..71 * 71).map(|i| [place(&view[0], i % 71), place(&view[1], i / 71)]);
        let image = grid
            .map(|x| (problem.value(0, &x), problem.value(1, &x)))
            .filter(|f| first.contains(&f.0) && second.contains(&f.1))
            .collect();
        let names = problem.names();
        let mut front = chart(
            &right,
            "Pareto front",
            (first, &format!("f1: {}", names[0])),
            (second, &format!("f2: {}", names[1])),
        )?;
        dots(&mut front, "a grid of other points", image, GREY, 1)?;
        dots(
            &mut front,
            "front",
            points.iter().map(|point| point.values.into()).collect(),
            ORANGE,
            2,
        )?;
        legend(&mut front, SeriesLabelPosition::LowerLeft)
    })
}
