//! Running a script's blocks over its dates, on values that stand for all paths at once.
//!
//! Past dates see only constants, so they fold away. A branch that depends on the path runs both
//! sides, and then selects between what they set.

use super::evaluate::{Evaluator, Missing};
use super::fault::{Fault, Span};
use super::graph::{Effect, Graph, Offer, Value};
use super::history::History;
use super::names::{List, Names};
use super::operation::{Binary, Operation};
use super::syntax::{
    BUILT_IN, Body, EXTREMES, Expression, INDEX, Name, SPOT, Statement, TIME, Tree,
};
use crate::contract::{Choice, Party};

/// Dates this close, about 30 ms, differ only by rounding.
pub const SAME_DATE: f64 = 1e-9;

/// One run of a block.
#[derive(Clone, Copy, Default)]
struct Run {
    time: f64,
    block: usize,
    /// The date's position in the block's list.
    index: usize,
}

/// A block's `low` or `high`.
struct Watch {
    block: usize,
    side: usize,
    span: Span,
    /// Since the block's last date or since today, once a date has come after that.
    so_far: Option<List>,
}

struct Unroller<'a> {
    tree: &'a Tree,
    names: &'a Names<'a>,
    history: &'a History<'a>,
    evaluator: Evaluator<'a>,
    watches: Vec<Watch>,
    run: Run,
    /// 1 on the paths that get to the current statement. Between blocks, those not yet stopped.
    reach: Value,
}

pub fn unroll(
    tree: &Tree,
    names: &Names,
    history: &History,
    assets: usize,
) -> Result<Graph, Fault> {
    let watches = tree.blocks.iter().enumerate().flat_map(|(block, (_, body))| {
        (0..2).filter_map(move |side| {
            Some(Watch { block, side, span: body.first_read(EXTREMES[side])?, so_far: None })
        })
    });
    let evaluator = Evaluator::new(&tree.names, &names.terms, assets);
    let mut unroller = Unroller {
        tree,
        names,
        history,
        evaluator,
        watches: watches.collect(),
        run: Run::default(),
        reach: Value::ONE,
    };
    let runs = unroller.runs()?;
    unroller.preamble(runs.first().is_some_and(|run| run.time < 0.0))?;
    for runs in runs.chunk_by(|a, b| a.time == b.time) {
        if unroller.reach == Value::ZERO {
            break;
        }
        unroller.arrive(runs[0].time, tree.blocks[runs[0].block].0.span)?;
        runs.iter().try_for_each(|&run| unroller.block(run))?;
    }
    let mut graph = unroller.evaluator.graph;
    if graph.dates.is_empty() {
        graph.begin_date(0.0);
    }
    Ok(graph)
}

impl Unroller<'_> {
    /// In the order of time, and on one date in the order written.
    fn runs(&mut self) -> Result<Vec<Run>, Fault> {
        let mut runs = Vec::new();
        for (block, (dates, body)) in self.tree.blocks.iter().enumerate() {
            let times = self.names.dates[dates.id];
            self.evaluator.spend(times.len() * body.statements.len(), dates.span)?;
            runs.extend(times.iter().enumerate().map(|(index, &time)| Run {
                time: snapped(time, 0.0),
                block,
                index,
            }));
        }
        runs.sort_by(|a, b| a.time.total_cmp(&b.time));
        (1..runs.len())
            .for_each(|run| runs[run].time = snapped(runs[run].time, runs[run - 1].time));
        runs.sort_by(|a, b| {
            a.time.total_cmp(&b.time).then((a.block, a.index).cmp(&(b.block, b.index)))
        });
        Ok(runs)
    }

    fn preamble(&mut self, has_started: bool) -> Result<(), Fault> {
        let Body { statements, .. } = &self.tree.preamble;
        match self.tree.preamble.first_read(SPOT).or(self.tree.preamble.first_read(TIME)) {
            Some(span) if has_started => {
                return Err(span.fault("at the top this means today, but the trade has started; set the variable in a block on its first date"));
            }
            Some(span) => self.arrive(0.0, span)?,
            None => {}
        }
        self.statements(statements)
    }

    /// Sets `time` and `spot` for a date, and brings every `low` and `high` up to it.
    fn arrive(&mut self, time: f64, span: Span) -> Result<(), Fault> {
        let evaluator = &mut self.evaluator;
        let assets = 0..evaluator.graph.assets;
        evaluator.spend(assets.len(), span)?;
        evaluator.values[TIME] = Ok([Value::Known(time)].into());
        if time < 0.0 {
            evaluator.values[SPOT] = self.history.spot(time).map(constants).map_err(lacking);
            return Ok(());
        }
        if evaluator.graph.dates.last() != Some(&time) {
            evaluator.graph.begin_date(time);
        }
        evaluator.values[SPOT] =
            Ok(assets.clone().map(|asset| evaluator.graph.add(Operation::Price(asset))).collect());
        for Watch { side, span, so_far, .. } in &mut self.watches {
            let step = assets
                .clone()
                .map(|asset| evaluator.graph.add(Operation::Extreme { side: *side, asset }))
                .collect();
            *so_far = Some(furthest(evaluator, *side, *span, so_far.take(), step)?);
        }
        Ok(())
    }

    fn block(&mut self, run: Run) -> Result<(), Fault> {
        let body = &self.tree.blocks[run.block].1;
        self.run = run;
        self.evaluator.values[INDEX] = Ok([Value::Known(run.index as f64)].into());
        for watch in 0..self.watches.len() {
            if self.watches[watch].block == run.block {
                self.read_watch(watch)?;
            }
        }
        self.evaluator.spend(
            (body.writes.len() + self.watches.len()) / 8,
            self.tree.blocks[run.block].0.span,
        )?;
        self.statements(&body.statements)?;
        for name in body.writes.iter().filter(|name| !self.names.is_lasting[name.id]) {
            self.evaluator.values[name.id] = Err(Missing::NotSet);
        }
        Ok(())
    }

    /// Sets the running block's `low` or `high`, from the history, the path or both.
    fn read_watch(&mut self, watch: usize) -> Result<(), Fault> {
        let Watch { block, side, span, ref mut so_far } = self.watches[watch];
        let (on_path, time) = (so_far.take(), self.run.time);
        let dates = self.names.dates[self.tree.blocks[block].0.id];
        let previous = self.run.index.checked_sub(1).map(|index| snapped(dates[index], 0.0));
        let extremes = if previous.unwrap_or(time) < 0.0 {
            match self.history.extremes(side, previous, time.min(0.0)) {
                Ok(past) => {
                    Ok(furthest(&mut self.evaluator, side, span, on_path, constants(&past))?)
                }
                Err(lack) => Err(lacking(lack)),
            }
        } else {
            // Two of a block's dates may be one, with no time between them.
            on_path.map_or_else(|| self.evaluator.values[SPOT].clone(), Ok)
        };
        self.evaluator.values[EXTREMES[side]] = extremes;
        Ok(())
    }

    fn statements(&mut self, statements: &[Statement]) -> Result<(), Fault> {
        for statement in statements {
            if self.reach == Value::ZERO {
                break;
            }
            match statement {
                Statement::Assign(name, value) => {
                    self.evaluator.spend(1, name.span)?;
                    self.evaluator.values[name.id] = Ok(self.evaluator.list(value)?);
                }
                Statement::If(branches, otherwise) => self.branch(branches, otherwise)?,
                Statement::Pay(amount, dates) => self.pay(amount, *dates)?,
                Statement::Choice(party, amount) => self.choose(*party, amount)?,
                Statement::Stop(span) => {
                    self.evaluator.spend(1, *span)?;
                    let mask = std::mem::replace(&mut self.reach, Value::ZERO);
                    if self.run.time >= 0.0 {
                        self.evaluator.graph.add_effect(Effect::Stop { mask });
                    }
                }
                Statement::Pass => {}
            }
        }
        Ok(())
    }

    fn branch<'s>(
        &mut self,
        branches: &'s [(Expression, Vec<Statement>)],
        mut otherwise: &'s [Statement],
    ) -> Result<(), Fault> {
        // For each branch that some paths take: its flag, the paths in and out, and what it set.
        let mut taken = Vec::new();
        for (condition, statements) in branches {
            let value = self.evaluator.number(condition)?;
            let flag = self.evaluator.graph.flag(value);
            self.evaluator.spend(1, condition.span)?;
            if flag == Value::ONE {
                otherwise = statements;
                break;
            }
            if flag == Value::ZERO {
                continue;
            }
            self.evaluator.spend(self.evaluator.values.len() / 8, condition.span)?;
            let (before, reach) = (self.evaluator.values.clone(), self.reach);
            let inside = self.evaluator.graph.binary(Binary::Multiply, reach, flag);
            self.reach = inside;
            self.statements(statements)?;
            let set = std::mem::replace(&mut self.evaluator.values, before);
            let outside = self.evaluator.graph.flag_without(reach, inside);
            taken.push(Branch {
                span: condition.span,
                flag,
                reach,
                inside,
                outside,
                left: self.reach,
                set,
            });
            self.reach = outside;
        }
        self.statements(otherwise)?;
        taken.into_iter().rev().try_for_each(|branch| self.rejoin(branch))
    }

    /// Joins the paths that took a branch to those that went past it.
    fn rejoin(&mut self, branch: Branch) -> Result<(), Fault> {
        let others = self.reach;
        let has_none_stopped = (branch.left, others) == (branch.inside, branch.outside);
        self.reach = if has_none_stopped {
            branch.reach
        } else {
            self.evaluator.graph.flag_with(branch.left, others)
        };
        if branch.left == Value::ZERO {
            return Ok(());
        }
        for (id, inside) in branch.set.into_iter().enumerate().skip(BUILT_IN.len()) {
            self.evaluator.values[id] = match (inside, self.evaluator.values[id].clone()) {
                (inside, _) if others == Value::ZERO => inside,
                (Ok(inside), Ok(outside)) if List::ptr_eq(&inside, &outside) => continue,
                (Ok(inside), Ok(outside)) => {
                    Ok(self.evaluator.each(branch.span, [&inside, &outside], |graph, [x, y]| {
                        graph.select(branch.flag, x, y)
                    })?)
                }
                (Err(Missing::NotSet), Err(Missing::NotSet)) => continue,
                _ => Err(Missing::NotSetOnEveryPath),
            };
        }
        Ok(())
    }

    fn pay(&mut self, amount: &Expression, dates: Option<Name>) -> Result<(), Fault> {
        let Run { time: now, index, .. } = self.run;
        let due = self.names.late_payment(now).unwrap_or(now);
        let time = dates
            .map_or(due, |dates| snapped(snapped(self.names.dates[dates.id][index], 0.0), now));
        if let Some(dates) = dates.filter(|_| time < now) {
            return Err(dates.span.fault(format!("item {index} of these dates, {time}, is before the date that sets the payment, {now}")));
        }
        if time < 0.0 {
            return self.evaluator.number(amount).map(drop);
        }
        let value = self.amount(amount)?;
        if value != Value::ZERO {
            self.evaluator.graph.pay(self.reach, value, time, amount.span);
        }
        Ok(())
    }

    fn choose(&mut self, party: Party, amount: &Expression) -> Result<(), Fault> {
        if self.names.late_payment(self.run.time).is_some() {
            return Err(amount.span.fault("a choice is paid at once, so the product's payment cannot delay one on the last date"));
        }
        if self.run.time < 0.0 {
            return Ok(());
        }
        let value = self.amount(amount)?;
        let graph = &mut self.evaluator.graph;
        if !graph.facts(value).is_finite {
            // It pays nothing, unless the amount is not a number, which must be reported.
            let check = graph.binary(Binary::Multiply, value, Value::ZERO);
            graph.pay(self.reach, check, self.run.time, amount.span);
        }
        let named = self.evaluator.values.iter().enumerate().skip(BUILT_IN.len());
        let named = named
            .filter(|&(id, _)| self.names.terms[id].is_none())
            .map(|(id, list)| (id, list.as_ref().ok()));
        let watched = (self.evaluator.values.len()..)
            .zip(self.watches.iter().map(|watch| watch.so_far.as_ref()));
        let items = named.chain(watched).flat_map(|(id, list)| {
            list.into_iter()
                .flat_map(|list| list.iter())
                .enumerate()
                .map(move |(item, &value)| ((id, item), value))
        });
        let variables: Vec<_> = items.collect();
        self.evaluator.spend(variables.len() + self.evaluator.values.len() / 8, amount.span)?;
        let choice = Choice { party, clause: amount.span.start };
        self.evaluator.graph.end_stage_with(Offer {
            choice,
            mask: self.reach,
            amount: value,
            variables,
        });
        Ok(())
    }

    fn amount(&mut self, amount: &Expression) -> Result<Value, Fault> {
        self.evaluator.spend(1, amount.span)?;
        match self.evaluator.number(amount)? {
            Value::Known(number) if !number.is_finite() && self.reach == Value::ONE => {
                Err(not_a_number(amount.span))
            }
            value => Ok(value),
        }
    }
}

/// A branch that depends on the path, once it has run.
struct Branch {
    span: Span,
    flag: Value,
    /// The paths that came to its condition, those that took it, and those that did not.
    reach: Value,
    inside: Value,
    outside: Value,
    /// Those that came out of it without stopping, and the values that they came out with.
    left: Value,
    set: Vec<Result<List, Missing>>,
}

pub fn not_a_number(span: Span) -> Fault {
    span.fault("this amount is not a finite number on some path; look for a division by 0, or the log or root of a negative number")
}

/// The lower (side 0) or the higher (side 1) of two lists.
fn furthest(
    evaluator: &mut Evaluator,
    side: usize,
    span: Span,
    first: Option<List>,
    second: List,
) -> Result<List, Fault> {
    let first = first.unwrap_or_else(|| second.clone());
    evaluator.each(span, [&first, &second], |graph, [x, y]| {
        if x == y { x } else { graph.binary([Binary::Min, Binary::Max][side], x, y) }
    })
}

fn snapped(time: f64, to: f64) -> f64 {
    if (time - to).abs() <= SAME_DATE { to } else { time }
}

fn constants(numbers: &[f64]) -> List {
    numbers.iter().copied().map(Value::Known).collect()
}

fn lacking(lack: String) -> Missing {
    Missing::History(lack.into())
}
