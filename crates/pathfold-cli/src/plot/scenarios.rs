//! The change in a book's value against spot, for each move in vol.

use std::process::ExitCode;

use anyhow::{Result, ensure};
use pathfold::{Scenario, Total};

use super::Arguments;
use super::figure::{Axis, COLOURS, Figure, Mark, Points, in_figures};
use crate::total::{Request, read_scenarios, tell_warnings};

/// One curve: its vol and rate shifts, and its points of (spot shift in %, change in value).
type Line = ([f64; 2], Points);

pub fn run(arguments: &Arguments) -> Result<ExitCode> {
    ensure!(arguments.id.is_none(), "--id: scenarios are drawn for a whole book");
    let defaults = arguments.defaults.read()?;
    let mut scenarios = match &arguments.scenarios {
        Some(path) => read_scenarios(path, &defaults)?,
        None => ladder(),
    };
    let by_name = scenarios.extract_if(.., |scenario| scenario.uniform().is_none()).count();
    ensure!(
        !scenarios.is_empty(),
        "--scenarios: none moves all the assets alike, so none can be drawn"
    );
    if by_name > 0 {
        crate::tell(format_args!(
            "pathfold: scenarios that move assets by name are not drawn: {by_name}"
        ));
    }
    let request = Request {
        files: std::slice::from_ref(&arguments.file),
        layout: &arguments.layout,
        by: None,
        scenarios: &scenarios,
        threads: None,
    };
    let summed = request.open(defaults)?.sum(|_| Ok(()))?;
    let Some(rows) = summed.rows else { return Ok(ExitCode::FAILURE) };
    tell_warnings(&rows);
    // A line would jump wherever a trade dropped out of it.
    if summed.failures > 0 {
        crate::tell(format_args!("pathfold: nothing is drawn, as some trades could not be priced"));
        return Ok(ExitCode::FAILURE);
    }
    let title = format!("change from a value of {}", rows[0]);
    let lines = lines(&scenarios, &rows[1..]);
    let figures = Vec::from_iter(in_figures(&lines).map(|lines| figure(&title, lines)));
    arguments.save(&figures, summed.script_files)?;
    Ok(ExitCode::SUCCESS)
}

fn ladder() -> Vec<Scenario> {
    let rung = |vol: f64, spot: f64| {
        Scenario::new(format!("spot {spot:+}, vol {vol:+}")).spot(spot).vol(vol)
    };
    let rungs = |vol| (-6..=6).map(move |step| rung(vol, f64::from(step) / 20.0));
    [-0.05, 0.0, 0.05].into_iter().flat_map(rungs).collect()
}

fn lines(scenarios: &[Scenario], rows: &[Total]) -> Vec<Line> {
    let point = |(scenario, row): (&Scenario, &Total)| {
        let [spot, vol, rate] = scenario.uniform()?;
        Some([rate + 0.0, vol + 0.0, spot, row.change?.value])
    };
    let mut points = Vec::from_iter(scenarios.iter().zip(rows).filter_map(point));
    // Add the base market as a point on the line with no vol or rate shift.
    points.push([0.0; 4]);
    points.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    let line = |same: &[[f64; 4]]| {
        (
            [same[0][1], same[0][0]],
            same.iter().map(|&[.., spot, change]| (100.0 * spot, change)).collect(),
        )
    };
    points.chunk_by(|a, b| a[..2] == b[..2]).map(line).collect()
}

fn figure(title: &str, lines: &[Line]) -> Figure {
    let marks = lines.iter().zip(COLOURS).flat_map(|(([vol, rate], points), colour)| {
        let of_vol = if *vol == 0.0 { "vol as it is".to_owned() } else { format!("vol {vol:+}") };
        let name = if *rate == 0.0 { of_vol } else { format!("{of_vol}, rate {rate:+}") };
        [Mark::line(&name, colour, points.clone()), Mark::dots(colour, points.clone())]
    });
    Figure {
        title: title.to_owned(),
        axes: ["move in spot, %", "change in value"].map(Axis::linear),
        marks: marks.collect(),
    }
}
