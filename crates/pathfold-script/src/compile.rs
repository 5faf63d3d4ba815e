//! The compiler's passes, in order: from a syntax tree to the compiled form that a script's contracts share.

use pathfold_core::contract::{AveragePayoff, Vanilla};
use pathfold_core::model::Dynamics;
use pathfold_core::path::{Schedule, Underlying};

use super::TermSheet;
use super::edges::Edges;
use super::fault::Fault;
use super::graph::{Graph, Level};
use super::history::History;
use super::limits::MAX_ROWS;
use super::names::Names;
use super::observer::Past;
use super::operation::{LEVEL, Observable, Operation};
use super::program::Program;
use super::slips::Review;
use super::syntax::{EXTREMES, SPOT, Tree};
use super::today::Today;
use super::unroll::unroll;

/// A script with its terms, dates and history, for some [`Assets`].
pub struct Compiled {
    pub schedule: Schedule,
    pub program: Program,
    /// For each payment, the index of its discount factor: see [`Schedule::paying_on`].
    pub discounts: Vec<usize>,
    pub today: Today,
    pub edges: Edges,
    /// See [`Graph::discrete_digest`].
    pub discrete_digest: u64,
    /// The equivalent built-in payoff, if the script is exactly an option on an average or (next field) a Bermudan.
    pub average: Option<AveragePayoff>,
    pub bermudan: Option<(Vanilla, Vec<f64>)>,
    pub warnings: Vec<String>,
    /// Whether a block reads today's `spot`, and the history has no fixing for it.
    pub reads_unfixed_spot: bool,
}

/// All that compiling knows of the model.
#[derive(Clone, PartialEq)]
pub struct Assets {
    pub count: usize,
    /// Whether every asset has positive volatility, so that none can sit exactly on a barrier.
    do_all_move: bool,
    /// For this field and the next, see [`Past`]. Each is `None` if unused, so that markets can share a compilation.
    opening: Option<Vec<f64>>,
    unshocked: Option<Vec<f64>>,
}

impl Assets {
    /// `unshocked` has today's prices before a scenario moved the model's.
    pub fn new(tree: &Tree, model: &Dynamics, unshocked: Option<&[f64]>) -> Self {
        let opening = tree.preamble.first_read(SPOT).map(|_| unshocked.unwrap_or(model.spots()));
        let watches = || EXTREMES.into_iter().any(|id| tree.first_read(id).is_some());
        Self {
            count: model.assets(),
            do_all_move: (0..model.assets()).all(|asset| model.vega_vol(asset) > 0.0),
            opening: opening.map(<[f64]>::to_vec),
            unshocked: unshocked.filter(|_| watches()).map(<[f64]>::to_vec),
        }
    }
}

pub fn compile(
    text: &str,
    tree: &Tree,
    sheet: &TermSheet,
    history: &History,
    assets: &Assets,
) -> Result<Compiled, Fault> {
    let names = Names::new(tree, sheet)?;
    let (opening, unshocked) = (assets.opening.as_deref(), assets.unshocked.as_deref());
    let past = Past { history, start: sheet.start, opening, unshocked, time_zero: 0.0 };
    let (mut graph, history_use) = unroll(tree, &names, past, assets.count)?;
    let (level, average) = graph.as_average().unzip();
    let (today, edges, bermudan) = (Today::new(&graph), Edges::new(&graph), graph.as_bermudan());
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
    let review =
        Review { tree, sheet, names: &names, past, graph: &graph, history_use: &history_use };
    Ok(Compiled {
        schedule,
        program,
        discounts,
        today,
        edges,
        discrete_digest: graph.discrete_digest(),
        average,
        bermudan,
        warnings: review.warnings(text),
        reads_unfixed_spot: history_use.reads_unfixed_spot,
    })
}

/// A program that reads only the level, if the script sees prices only through one min or max of them all, and
/// only after today. A date then needs one row, instead of one per asset.
fn on_the_level(graph: &mut Graph, underlying: &Underlying) -> Option<Program> {
    let has_choices = graph.offers().next().is_some();
    (underlying.combination().is_rainbow(graph.assets) && graph.dates[0] > 0.0 && !has_choices)
        .then_some(())?;
    let levels = graph.levels.iter().filter(|(_, level)| level.underlying() == *underlying);
    let reductions = Vec::from_iter(levels.map(|(&node, _)| (node, graph.nodes[node].operation)));
    reductions.iter().for_each(|&(node, _)| {
        graph.nodes[node].operation = Operation::Input(Observable::Price(LEVEL))
    });
    let program = Program::new(graph);
    reductions.into_iter().for_each(|(node, operation)| graph.nodes[node].operation = operation);
    (!program.reads_assets).then_some(program)
}

/// The payment times that are not observation dates, and the index of each payment's discount factor.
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
