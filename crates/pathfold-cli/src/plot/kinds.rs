//! What each kind of picture shows.

use anyhow::{Result, ensure};
use pathfold::ndarray::Axis as Dimension;
use pathfold::{Engine, Job, LevelEstimate, Product, Valuation};
use serde_json::Value;

use super::figure::{Axis, BLUE, Figure, GREEN, GREY, Mark, ORANGE, Points};

const LEVEL: Axis = Axis::linear("level");
/// The least exercise probability at which a date's boundary is drawn: a few dozen of the report's paths.
const LEAST_CHANCE: f64 = 2e-4;

pub fn convergence(job: &Job) -> Result<Figure> {
    ensure!(
        job.method.multilevel.is_none(),
        "a multilevel job has no one number of paths; plot its levels"
    );
    let mut job = job.clone();
    job.method.greeks.clear();
    job.method.cash_flows = false;
    job.method.lsm.iter_mut().for_each(|settings| settings.upper_bound = false);
    let last = pathfold::price(&job)?;
    let mut method = last.method.clone();
    method.tolerance = None;
    let counts = (1..=8).rev().map(|halvings| last.paths >> halvings).filter(|&paths| paths >= 512);
    let jobs: Vec<Job> =
        counts.map(|paths| job.clone().method(method.clone().paths(paths))).collect();
    let results: Vec<Valuation> = pathfold::price_batch(&jobs)
        .into_iter()
        .chain([Ok(last.clone())])
        .collect::<Result<_, _>>()?;
    ensure!(results.len() > 1, "method.paths: must be at least 1024 to show convergence");

    let curve = |of: fn(&Valuation) -> f64| {
        results.iter().map(|result| ((result.paths as f64).log2(), of(result))).collect()
    };
    let interval = format!("{}% interval", (method.confidence * 1e6).round() / 1e4);
    Ok(Figure {
        title: format!("convergence to {last}"),
        axes: [Axis::logarithmic("paths", 2.0), Axis::linear("price")],
        marks: vec![
            Mark::band(&interval, 0.2, curve(|result| result.ci[0]), curve(|result| result.ci[1])),
            Mark::line("estimate", BLUE, curve(|result| result.price)),
        ],
    })
}

pub fn paths(job: &Job) -> Result<Figure> {
    let (times, levels) = Engine::new().levels(job, 120)?;
    ensure!(times.len() > 1, "product.maturity: must be after today to show paths");
    let levels = levels.remove_axis(Dimension(2));
    let mut sorted: Vec<Vec<f64>> =
        levels.columns().into_iter().map(|column| column.to_vec()).collect();
    sorted.iter_mut().for_each(|column| column.sort_by(f64::total_cmp));
    let quantile = |share: f64| {
        times
            .iter()
            .zip(&sorted)
            .map(|(&time, column)| (time, column[(share * column.len() as f64) as usize]))
            .collect()
    };

    let mut marks = vec![
        Mark::band("5% to 95%", 0.14, quantile(0.05), quantile(0.95)),
        Mark::band("25% to 75%", 0.26, quantile(0.25), quantile(0.75)),
    ];
    marks.extend(
        levels
            .rows()
            .into_iter()
            .take(8)
            .map(|path| Mark::faint_line(times.iter().copied().zip(path.to_vec()).collect())),
    );
    marks.push(Mark::line("median", BLUE, quantile(0.5)));
    marks.extend(terms(job, times[times.len() - 1])?);
    Ok(Figure {
        title: "paths of the level".to_owned(),
        axes: [Axis::of_time(job.own_calendar()), LEVEL],
        marks,
    })
}

pub fn boundary(job: &Job) -> Result<Figure> {
    let report = Engine::new().policy(job)?;
    ensure!(
        !(report.boundary.is_empty() && matches!(job.product, Product::Script(_))),
        "a script has a boundary only if it is a plain bermudan on one asset; `plot cash-flows` shows when it ends"
    );
    ensure!(
        !report.boundary.is_empty(),
        "only an option on one asset, with dates after today, has a boundary to draw"
    );
    // Where almost no path exercises, the regression is far from its data, and the level is noise.
    let mean = report.probabilities.iter().sum::<f64>() / report.times.len() as f64;
    let least = (0.1 * mean).max(LEAST_CHANCE);
    let dates = report.times.iter().zip(&report.boundary).zip(&report.probabilities);
    let known = Vec::from_iter(
        dates.map(|((&time, level), &chance)| Some((time, level.filter(|_| chance >= least)?))),
    );
    ensure!(
        known[..known.len() - 1].iter().any(Option::is_some),
        "the policy almost never exercises early, so there is no boundary"
    );
    let mut marks = terms(job, report.times[report.times.len() - 1])?;
    // Lines join only consecutive dates. Dots show an isolated date, such as the one before a dividend.
    let runs = known.split(Option::is_none).filter(|run| !run.is_empty());
    for (index, run) in runs.map(|run| Points::from_iter(run.iter().flatten().copied())).enumerate()
    {
        marks.push(Mark::dots(BLUE, run.clone()));
        marks.push(Mark::line("", BLUE, run).named((index == 0).then_some("exercise boundary")));
    }
    Ok(Figure {
        title: "exercise boundary".to_owned(),
        axes: [Axis::of_time(job.own_calendar()), LEVEL],
        marks,
    })
}

pub fn levels(job: &Job) -> Result<Figure> {
    let settings = job
        .method
        .multilevel
        .ok_or_else(|| anyhow::anyhow!("method.multilevel: is required to plot levels"))?;
    let (result, base) = (pathfold::price(job)?, settings.refinement as f64);
    ensure!(
        result.levels.len() > 1,
        "method.scheme: has no bias here, so there is only one level; try euler or milstein"
    );
    let curve = |of: fn(&LevelEstimate) -> f64| -> Points {
        result
            .levels
            .iter()
            .filter(|level| of(level) > 0.0)
            .map(|level| ((level.steps as f64).log(base), of(level).log10()))
            .collect()
    };
    Ok(Figure {
        title: format!("levels of {result}"),
        axes: [
            Axis::logarithmic("time steps", base),
            Axis::logarithmic("paths, variance and mean", 10.0),
        ],
        marks: vec![
            Mark::line("paths", GREY, curve(|level| level.paths as f64)),
            Mark::line("variance of the correction", ORANGE, curve(|level| level.variance)),
            Mark::line("size of its mean", BLUE, curve(|level| level.mean.abs())),
        ],
    })
}

/// Lines for the strike and the barrier, if the product has them.
fn terms(job: &Job, maturity: f64) -> Result<Vec<Mark>> {
    let product = serde_json::to_value(&job.product)?;
    let numbers = |value: &Value| -> Vec<f64> {
        value.as_array().into_iter().flatten().filter_map(Value::as_f64).collect()
    };
    let line = |(name, colour)| {
        let term: &Value = &product[name];
        let values = term.as_f64().map_or_else(|| numbers(&term["values"]), |flat| vec![flat]);
        let knots = numbers(&term["times"])
            .into_iter()
            .take(values.len().checked_sub(1)?)
            .filter(|&knot| knot < maturity);
        let edges: Vec<f64> = [0.0].into_iter().chain(knots).chain([maturity]).collect();
        Some(Mark::line(
            name,
            colour,
            edges
                .windows(2)
                .zip(values)
                .flat_map(|(period, value)| [(period[0], value), (period[1], value)])
                .collect(),
        ))
    };
    Ok([("strike", GREEN), ("barrier", ORANGE)].into_iter().filter_map(line).collect())
}
