//! The passes from a script's tree to what its contracts share, in order.

use super::Sheet;
use super::fault::Fault;
use super::graph::{Graph, Level};
use super::history::History;
use super::limits::MAX_ROWS;
use super::names::Names;
use super::operation::{LEVEL, Operation};
use super::program::Program;
use super::syntax::{EXTREMES, Tree};
use super::today::Today;
use super::unroll::unroll;
use crate::contract::{AveragePayoff, Vanilla};
use crate::path::{Schedule, Underlying};

/// A script with its terms, dates and history, for some number of assets. It knows no market.
pub struct Compiled {
    pub schedule: Schedule,
    pub program: Program,
    /// For each payment, the number of its discount: see [`Schedule::paying_on`].
    pub discounts: Vec<usize>,
    pub today: Today,
    /// See [`Graph::discrete_digest`].
    pub discrete_digest: u64,
    /// What the script is, if it is no more than one of these.
    pub average: Option<AveragePayoff>,
    pub bermudan: Option<(Vanilla, Vec<f64>)>,
    pub warnings: Vec<String>,
}

/// All that compiling knows of the model.
#[derive(Clone, Copy, PartialEq)]
pub struct Assets {
    pub count: usize,
    /// Whether none can stay exactly where it is, as on a barrier.
    pub do_all_move: bool,
}

pub fn compile(
    tree: &Tree,
    sheet: &Sheet,
    history: &History,
    assets: Assets,
) -> Result<Compiled, Fault> {
    let names = Names::new(tree, sheet)?;
    let mut graph = unroll(tree, &names, history, assets.count)?;
    let (level, average) = graph.as_average().unzip();
    let (today, bermudan) = (Today::new(&graph), graph.as_bermudan());
    let underlying =
        level.as_ref().or(graph.levels.values().next()).map(Level::underlying).unwrap_or_default();
    let on_the_level = assets.do_all_move.then(|| on_the_level(&mut graph, &underlying)).flatten();
    let schedule = Schedule::new(&graph.dates[..]).on(underlying);
    let schedule = if on_the_level.is_some() { schedule } else { schedule.of_prices() };
    let program = on_the_level.unwrap_or_else(|| Program::new(&graph));
    if program.rows.iter().sum::<usize>() > MAX_ROWS {
        let reason = format!(
            "a path would have to hold more than {MAX_ROWS} numbers at once; use shorter lists"
        );
        return Err(tree.blocks[0].0.span.fault(reason));
    }
    let (payments, discounts) = payments(&graph);
    let schedule = schedule.paying_on(payments).watching(program.extremes);
    let warnings = warnings(tree, sheet, &names, history, &graph);
    Ok(Compiled {
        schedule,
        program,
        discounts,
        today,
        discrete_digest: graph.discrete_digest(),
        average,
        bermudan,
        warnings,
    })
}

/// The program, if the script sees prices only through one min or max of them all, and only after today.
/// A date then needs one row, and not one for each asset.
fn on_the_level(graph: &mut Graph, underlying: &Underlying) -> Option<Program> {
    let has_choices = graph.stages.iter().any(|stage| stage.offer.is_some());
    (underlying.combination().is_rainbow(graph.assets) && graph.dates[0] > 0.0 && !has_choices)
        .then_some(())?;
    let levels = graph.levels.iter().filter(|(_, level)| level.underlying() == *underlying);
    let reductions = Vec::from_iter(levels.map(|(&node, _)| (node, graph.nodes[node].operation)));
    reductions.iter().for_each(|&(node, _)| graph.nodes[node].operation = Operation::Price(LEVEL));
    let program = Program::new(graph);
    reductions.into_iter().for_each(|(node, operation)| graph.nodes[node].operation = operation);
    (!program.reads_assets).then_some(program)
}

/// The times of payments that are on none of the dates, and the number of each payment's discount.
fn payments(graph: &Graph) -> (Vec<f64>, Vec<usize>) {
    let find =
        |times: &[f64], time: f64| times.binary_search_by(|other| other.total_cmp(&time)).ok();
    let mut others = graph.payment_times.clone();
    others.retain(|&time| find(&graph.dates, time).is_none());
    others.sort_by(f64::total_cmp);
    others.dedup();
    let number = |&time: &f64| {
        find(&graph.dates, time).or_else(|| Some(graph.dates.len() + 1 + find(&others, time)?))
    };
    let discounts = graph.payment_times.iter().filter_map(number).collect();
    (others, discounts)
}

fn warnings(
    tree: &Tree,
    sheet: &Sheet,
    names: &Names,
    history: &History,
    graph: &Graph,
) -> Vec<String> {
    let unread = sheet.terms.keys().find(|&term| !tree.names.contains(term));
    let mut warnings =
        Vec::from_iter(unread.map(|term| format!("terms.{term:.60} is not read by the script")));
    for (dates, body) in tree
        .blocks
        .iter()
        .filter(|(dates, _)| names.dates[dates.id].first().is_some_and(|&time| time >= 0.0))
    {
        for side in (0..2)
            .filter(|&side| body.first_read(EXTREMES[side]).is_some() && history.has_extremes(side))
        {
            let (extreme, dates) = (&tree.names[EXTREMES[side]], &tree.names[dates.id]);
            warnings.push(format!(
                "`{extreme}` on the first of `{dates}` is watched from today, and leaves out the history; to take that in, start `{dates}` with the trade's first date"
            ));
        }
    }
    if graph.payment_times.is_empty() && graph.stages.iter().all(|stage| stage.offer.is_none()) {
        warnings.push(
            "the script pays nothing from today on: it has ended, or reaches no payment".to_owned(),
        );
    }
    warnings
}
