//! What a script sees on each date: `spot`, `low`, `high` and the time, from its history or the path.

use pathfold_core::check::when;

use super::evaluate::{Evaluator, Missing};
use super::fault::{Fault, Span};
use super::graph::Value;
use super::history::{History, Since};
use super::names::{List, Names};
use super::operation::{Binary, Observable, Operation};
use super::syntax::{EXTREMES, SPOT, TIME, Tree};

/// What has happened by the time that a script is valued. No bump or scenario moves it.
#[derive(Clone, Copy)]
pub struct Past<'a> {
    pub history: &'a History<'a>,
    /// The product's `start`.
    pub start: Option<f64>,
    /// Today's prices, if the top of the script reads them.
    pub opening: Option<&'a [f64]>,
    /// Today's prices before a scenario moved them, if the script reads `low` or `high`.
    pub unshocked: Option<&'a [f64]>,
    /// The time at which `time` reads 0. That is today, except in the check for a misuse of `time`.
    pub time_zero: f64,
}

impl Past<'_> {
    /// When the trade began or begins: its `start`, or else its first history entry, or else today.
    pub fn origin(&self) -> f64 {
        self.start.or(self.history.start()).unwrap_or(0.0)
    }
}

/// Which parts of the history the script read while it was unrolled.
#[derive(Default)]
pub struct HistoryUse {
    pub reads_history: bool,
    /// Whether a block reads today's `spot`, and the history has no fixing for it.
    pub reads_unfixed_spot: bool,
    /// The first `low` or `high` that is read over a gap in the history, and the gap's ends.
    pub gap: Option<(Span, [f64; 2])>,
}

/// A block's `low` (side 0) or `high` (side 1).
struct Watch {
    block: usize,
    side: usize,
    span: Span,
    /// The extremes on the path since the block's last date, once there are any.
    on_path: Option<List>,
}

pub struct Observer<'a> {
    past: Past<'a>,
    origin: f64,
    elapsed: Option<usize>,
    watches: Vec<Watch>,
    /// For each built-in name that is set, the use of history to record if the script reads it.
    if_read: Vec<(usize, HistoryUse)>,
    pub history_use: HistoryUse,
}

impl<'a> Observer<'a> {
    pub fn new(tree: &Tree, names: &Names, past: Past<'a>, origin: f64) -> Self {
        let watches = tree.blocks.iter().enumerate().flat_map(|(block, (_, body))| {
            (0..2).filter_map(move |side| {
                Some(Watch { block, side, span: body.first_read(EXTREMES[side])?, on_path: None })
            })
        });
        Self {
            past,
            origin,
            elapsed: names.elapsed,
            watches: watches.collect(),
            if_read: Vec::new(),
            history_use: HistoryUse::default(),
        }
    }

    /// The running extremes of each `low` and `high` along the simulated path.
    pub fn watched(&self) -> impl ExactSizeIterator<Item = Option<&List>> {
        self.watches.iter().map(|watch| watch.on_path.as_ref())
    }

    /// Sets `spot` and the time for the top of the script, which runs when the trade begins.
    pub fn open(&mut self, evaluator: &mut Evaluator, tree: &Tree) -> Result<(), Fault> {
        let (origin, top) = (self.origin, &tree.preamble);
        let reads_date = top.first_read(SPOT).or(top.first_read(TIME)).is_some();
        // A stored policy's variables include a strike that is fixed today, and its dates include today.
        let keeps_rows = origin == 0.0 && reads_date && tree.has_choices();
        let is_observed = top.first_read(SPOT).is_some() || !self.watches.is_empty();
        if origin < 0.0 || keeps_rows || (origin > 0.0 && is_observed) {
            self.arrive(evaluator, origin, tree.blocks[0].0.span)?;
        }
        self.set_time(evaluator, origin);
        if origin == 0.0
            && let Some(prices) = self.past.history.fixing(0.0).or(self.past.opening)
        {
            let held = |&price: &f64| match keeps_rows {
                true => evaluator.graph.unfolded(price),
                false => Value::Known(price),
            };
            evaluator.values[SPOT] = Ok(prices.iter().map(held).collect());
            self.if_read.clear();
        }
        self.history_use.reads_history = match self.past.start {
            None => reads_date,
            Some(_) => top.first_read(SPOT).and(self.past.history.fixing(origin)).is_some(),
        };
        Ok(())
    }

    /// Sets `spot` and the time for a date, and brings every `low` and `high` up to it.
    pub fn arrive(
        &mut self,
        evaluator: &mut Evaluator,
        time: f64,
        span: Span,
    ) -> Result<(), Fault> {
        self.note_reads(evaluator);
        let assets = 0..evaluator.graph.assets;
        evaluator.spend(assets.len(), span)?;
        self.set_time(evaluator, time);
        if time >= 0.0 && evaluator.graph.dates.last() != Some(&time) {
            evaluator.graph.begin_date(time);
        }
        let fixing = self.past.history.fixing(time);
        evaluator.values[SPOT] = match fixing {
            Some(prices) => Ok(constants(prices)),
            None if time < 0.0 => Err(lacking(format!("has no spot for {}", when(time)))),
            None => Ok(assets
                .clone()
                .map(|asset| evaluator.graph.add(Operation::Input(Observable::Price(asset))))
                .collect()),
        };
        let reads_unfixed_spot = time == 0.0 && fixing.is_none();
        self.if_read = vec![(
            SPOT,
            HistoryUse { reads_history: fixing.is_some(), reads_unfixed_spot, gap: None },
        )];

        // Nothing is watched on the path before today, or up to a start that is still to come.
        if time < 0.0 || (self.origin > 0.0 && time <= self.origin) {
            return Ok(());
        }
        let unshocked = self.past.unshocked.take().filter(|_| self.origin <= 0.0).map(constants);
        for Watch { side, span, on_path, .. } in &mut self.watches {
            let step = assets
                .clone()
                .map(|asset| {
                    evaluator
                        .graph
                        .add(Operation::Input(Observable::Extreme { side: *side, asset }))
                })
                .collect();
            let before = on_path.take().or_else(|| unshocked.clone());
            *on_path = furthest(evaluator, *side, *span, [before, Some(step)])?;
        }
        Ok(())
    }

    fn set_time(&self, evaluator: &mut Evaluator, time: f64) {
        evaluator.values[TIME] = Ok(constants(&[time - self.past.time_zero]));
        if let Some(elapsed) = self.elapsed {
            evaluator.values[elapsed] = Ok(constants(&[time - self.origin]));
        }
    }

    /// Sets `low` and `high` for a block that runs at `time`, after its `previous` date if any.
    pub fn enter_block(
        &mut self,
        evaluator: &mut Evaluator,
        block: usize,
        previous: Option<f64>,
        time: f64,
    ) -> Result<(), Fault> {
        self.note_reads(evaluator);
        self.if_read.retain(|(id, _)| *id == SPOT);
        let history = self.past.history;
        let since = previous.or(self.past.start.map(|_| self.origin));
        let has_past = since.is_none_or(|since| since <= 0.0);
        let since = since.map_or(Since::FirstEntry, Since::Close);
        // What the path does after a fixing belongs to the block's next date.
        let is_fixed = time < 0.0 || history.fixing(time).is_some();
        for watch in self.watches.iter_mut().filter(|watch| watch.block == block) {
            let (id, on_path) = (EXTREMES[watch.side], watch.on_path.take_if(|_| !is_fixed));
            let past = has_past.then(|| history.extremes(watch.side, since, time.min(0.0)));
            let past = match past.unwrap_or(Ok(None)) {
                Ok(past) => past,
                Err(lack) => {
                    evaluator.values[id] = Err(lacking(lack));
                    continue;
                }
            };
            let gap = past.as_ref().and_then(|past| Some((watch.span, past.gap?)));
            let reads_history = past.is_some();
            self.if_read.push((id, HistoryUse { reads_history, gap, reads_unfixed_spot: false }));
            let seen = [on_path, past.map(|past| constants(&past.prices))];
            // Two of a block's dates may coincide. The extreme over no time is then the spot.
            evaluator.values[id] = furthest(evaluator, watch.side, watch.span, seen)?
                .map_or_else(|| evaluator.values[SPOT].clone(), Ok);
        }
        Ok(())
    }

    /// Adds the reads since the last call to `history_use`.
    pub fn note_reads(&mut self, evaluator: &mut Evaluator) {
        let all = &mut self.history_use;
        for (_, seen) in self.if_read.iter().filter(|(id, _)| evaluator.is_read[*id]) {
            all.reads_history |= seen.reads_history;
            all.reads_unfixed_spot |= seen.reads_unfixed_spot;
            all.gap = all.gap.or(seen.gap);
        }
        all.reads_history |=
            self.past.start.is_none() && self.elapsed.is_some_and(|id| evaluator.is_read[id]);
        [SPOT, EXTREMES[0], EXTREMES[1]].into_iter().for_each(|id| evaluator.is_read[id] = false);
    }
}

/// The item-wise minimum (side 0) or maximum (side 1) of whichever lists are present.
fn furthest(
    evaluator: &mut Evaluator,
    side: usize,
    span: Span,
    lists: [Option<List>; 2],
) -> Result<Option<List>, Fault> {
    let [Some(first), Some(second)] = &lists else { return Ok(lists.into_iter().flatten().next()) };
    let extremes = evaluator.each(span, [first, second], |graph, [x, y]| {
        if x == y { x } else { graph.binary([Binary::Min, Binary::Max][side], x, y) }
    });
    extremes.map(Some)
}

fn constants(numbers: &[f64]) -> List {
    numbers.iter().copied().map(Value::Known).collect()
}

fn lacking(lack: String) -> Missing {
    Missing::History(lack.into())
}
