//! The picture of a contract's cash flows.

use anyhow::Result;
use pathfold::{CashFlow, Job};
use plotters::style::RGBColor;

use super::figure::{Axis, BLUE, Figure, GREY, Mark, ORANGE, Points};

/// Two figures on the same time axis: expected cash flows, and the probability that the contract ends.
pub fn figures(job: &Job) -> Result<[Figure; 2]> {
    let mut job = job.clone();
    job.method.cash_flows = true;
    job.method.greeks.clear();
    job.method.lsm.iter_mut().for_each(|settings| settings.upper_bound = false);
    let result = pathfold::price(&job)?;
    let flows = &result.cash_flows;

    let last = flows.last().map(|flow| flow.time).filter(|&time| time > 0.0).unwrap_or(1.0);
    let gap = flows.windows(2).map(|pair| pair[1].time - pair[0].time).fold(last, f64::min);
    let width = (0.6 * gap).clamp(0.002 * last, 0.04 * last);
    let edges = [-width, last + width];
    let bars = |name: Option<&str>, colour: RGBColor, height: fn(&CashFlow) -> f64| -> Vec<Mark> {
        let bar = |(index, flow): (usize, &CashFlow)| {
            Mark::bar(name.filter(|_| index == 0), colour, (flow.time, height(flow)), width)
        };
        let baseline = Mark::faint_line(edges.map(|time| (time, 0.0)).into());
        flows.iter().enumerate().map(bar).chain([baseline]).collect()
    };
    let mut chances = bars(Some("on the date"), ORANGE, |flow| flow.stop_probability);
    chances.push(Mark::line("by the date", GREY, chance_so_far(flows)));
    Ok([
        Figure {
            title: format!("cash flows worth {result}"),
            axes: [Axis::of_time(job.own_calendar()), Axis::linear("expected amount")],
            marks: bars(None, BLUE, |flow| flow.amount),
        },
        Figure {
            title: "chance of ending".to_owned(),
            axes: [Axis::of_time(job.own_calendar()), Axis::linear("chance")],
            marks: chances,
        },
    ])
}

/// The cumulative probability of ending, as a staircase from today.
fn chance_so_far(flows: &[CashFlow]) -> Points {
    let (mut points, mut chance) = (vec![(0.0, 0.0)], 0.0);
    for flow in flows {
        points.push((flow.time, chance));
        chance += flow.stop_probability;
        points.push((flow.time, chance));
    }
    points
}
