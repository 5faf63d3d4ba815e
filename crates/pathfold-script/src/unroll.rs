//! Running a script's blocks over its dates, on values that stand for all paths at once.
//!
//! Past dates see only constants, so they fold away. A branch that depends on the path runs both
//! sides, and then selects between what they set.

use pathfold_core::check::when;
use pathfold_core::contract::{Choice, Party};

use super::dates::snapped;
use super::evaluate::{Evaluator, Missing};
use super::fault::{Fault, Span};
use super::graph::{Effect, Graph, Offer, Value};
use super::names::{List, Names};
use super::observer::{HistoryUse, Observer, Past};
use super::operation::Binary;
use super::syntax::{BUILT_IN, Expression, INDEX, Name, SPOT, Statement, TIME, Tree};

/// One run of a block.
#[derive(Clone, Copy, Default)]
struct Run {
    time: f64,
    block: usize,
    /// The date's position in the block's list.
    index: usize,
}

struct Unroller<'a> {
    tree: &'a Tree,
    names: &'a Names<'a>,
    evaluator: Evaluator<'a>,
    observer: Observer<'a>,
    run: Run,
    /// 1 on the paths that reach the current statement. Between blocks, 1 on the paths that have not stopped.
    reach: Value,
}

pub fn unroll(
    tree: &Tree,
    names: &Names,
    past: Past,
    assets: usize,
) -> Result<(Graph, HistoryUse), Fault> {
    let mut evaluator = Evaluator::new(&tree.names, &names.terms, assets);
    let runs = runs(tree, names, &mut evaluator)?;
    let observer = Observer::new(tree, names, past, origin(tree, names, past, runs.first())?);
    let mut unroller =
        Unroller { tree, names, evaluator, observer, run: Run::default(), reach: Value::ONE };
    unroller.observer.open(&mut unroller.evaluator, tree)?;
    unroller.statements(&tree.preamble.statements)?;
    for runs in runs.chunk_by(|a, b| a.time == b.time) {
        if unroller.reach == Value::ZERO {
            break;
        }
        let span = tree.blocks[runs[0].block].0.span;
        unroller.observer.arrive(&mut unroller.evaluator, runs[0].time, span)?;
        runs.iter().try_for_each(|&run| unroller.block(run))?;
    }
    let Unroller { mut evaluator, mut observer, .. } = unroller;
    observer.note_reads(&mut evaluator);
    if evaluator.graph.dates.is_empty() {
        evaluator.graph.begin_date(0.0);
    }
    Ok((evaluator.graph, observer.history_use))
}

/// Every run of every block, sorted by time, and on one date in the order written.
fn runs(tree: &Tree, names: &Names, evaluator: &mut Evaluator) -> Result<Vec<Run>, Fault> {
    let mut runs = Vec::new();
    for (block, (dates, body)) in tree.blocks.iter().enumerate() {
        let times = names.dates[dates.id];
        evaluator.spend(times.len() * body.statements.len(), dates.span)?;
        let run = |(index, &time)| Run { time: snapped(time, 0.0), block, index };
        runs.extend(times.iter().enumerate().map(run));
    }
    runs.sort_by(|a, b| a.time.total_cmp(&b.time));
    (1..runs.len()).for_each(|run| runs[run].time = snapped(runs[run].time, runs[run - 1].time));
    runs.sort_by(|a, b| {
        a.time.total_cmp(&b.time).then((a.block, a.index).cmp(&(b.block, b.index)))
    });
    Ok(runs)
}

/// When the trade began, checked against the first run of a block.
fn origin(tree: &Tree, names: &Names, past: Past, first: Option<&Run>) -> Result<f64, Fault> {
    let origin = snapped(past.origin(), 0.0);
    let Some(first) = first else { return Ok(origin) };
    let origin = snapped(origin, first.time);
    if past.start.is_some() && first.time < origin {
        let (first_date, start) = (when(first.time), when(origin));
        let reason = format!(
            "the first of these dates, {first_date}, is before the product's start, {start}"
        );
        return Err(tree.blocks[first.block].0.span.fault(reason));
    }
    let top = &tree.preamble;
    let reads_origin = top.first_read(SPOT).or(top.first_read(TIME));
    let reads_origin = reads_origin.or_else(|| tree.first_read(names.elapsed?));
    match reads_origin {
        Some(span) if first.time < 0.0 && past.start.or(past.history.start()).is_none() => {
            Err(span.fault("this needs the day on which the trade began, which has passed; give the product a start, or a history from that day"))
        }
        _ => Ok(origin),
    }
}

impl Unroller<'_> {
    fn block(&mut self, run: Run) -> Result<(), Fault> {
        let (dates, body) = &self.tree.blocks[run.block];
        self.run = run;
        self.evaluator.values[INDEX] = Ok([Value::Known(run.index as f64)].into());
        let previous = run.index.checked_sub(1).map(|index| self.names.dates[dates.id][index]);
        let previous = previous.map(|time| snapped(time, 0.0));
        self.observer.enter_block(&mut self.evaluator, run.block, previous, run.time)?;
        let upkeep = (body.writes.len() + self.observer.watched().len()) / 8;
        self.evaluator.spend(upkeep, dates.span)?;
        self.statements(&body.statements)?;
        for name in body.writes.iter().filter(|name| !self.names.is_lasting[name.id]) {
            self.evaluator.values[name.id] = Err(Missing::NotSet);
        }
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
            return Err(dates.span.fault(format!(
                "item {index} of these dates, {}, is before the date that sets the payment, {}",
                when(time),
                when(now)
            )));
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
            // A payment of amount * 0, which is NaN if the amount is not finite, so that the error is reported.
            let check = graph.binary(Binary::Multiply, value, Value::ZERO);
            graph.pay(self.reach, check, self.run.time, amount.span);
        }
        let named = self.evaluator.values.iter().enumerate().skip(BUILT_IN.len());
        let named = named
            .filter(|&(id, _)| self.names.terms[id].is_none())
            .map(|(id, list)| (id, list.as_ref().ok()));
        let watched = (self.evaluator.values.len()..).zip(self.observer.watched());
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
    /// The mask of paths that reached the condition. `inside` took the branch, and `outside` did not.
    reach: Value,
    inside: Value,
    outside: Value,
    /// The mask of paths that left the branch without stopping. `set` has the variables' values at that point.
    left: Value,
    set: Vec<Result<List, Missing>>,
}

pub fn not_a_number(span: Span) -> Fault {
    span.fault("this amount is not a finite number on some path; look for a division by 0, or the log or root of a negative number")
}
