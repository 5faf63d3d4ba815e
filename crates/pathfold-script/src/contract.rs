//! A compiled script as a contract.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use pathfold_core::contract::tape::{Recorded, TapedPath};
use pathfold_core::contract::{
    AssetVariables, AveragePayoff, Choices, Contract, Event, EventRows, Item, OfferShape, Reading,
    Scripted, Stepwise, Terms,
};
use pathfold_core::model::Dynamics;
use pathfold_core::path::{Composite, Observations, Schedule};
use pathfold_core::{Error, Row, each_path};
use pathfold_kernels::arithmetic::Operand;
use pathfold_kernels::row::take;

use super::compile::Compiled;
use super::graph::Effect;
use super::machine::{
    Machine, add_masked, add_scaled_payment, copy_finite, is_finite_where, zero_masked,
};
use super::program::{Argument, Instruction, Program};
use super::readings::readings;
use super::unroll::not_a_number;

pub struct ScriptContract {
    text: Arc<str>,
    compiled: Arc<Compiled>,
    warnings: Vec<String>,
    assets: AssetVariables,
    /// The offer and the digest are set only if the script has choices.
    offer: Option<OfferShape>,
    digest: String,
    /// The number of the first payment that has not been a number on some path.
    first_broken: AtomicUsize,
}

impl ScriptContract {
    pub fn new(
        text: Arc<str>,
        compiled: Arc<Compiled>,
        warnings: Vec<String>,
        model: &Dynamics,
        digest: impl FnOnce() -> String,
    ) -> Self {
        let program = &compiled.program;
        let assets = AssetVariables::new(compiled.schedule.underlying(), model.assets());
        let has_choices = program.events.iter().any(|event| event.choice.is_some());
        let offer = has_choices.then(|| program.regressors.offer(model.hidden_rows(), assets));
        let digest = if has_choices { digest() } else { String::new() };
        Self { text, compiled, warnings, assets, offer, digest, first_broken: usize::MAX.into() }
    }

    fn fill_offer<'a>(
        &self,
        event: usize,
        seen: &Observations,
        shown: impl Iterator<Item = Operand<'a>>,
        mut rows: &mut [Row],
    ) {
        let Program { regressors, events, routines, .. } = &self.compiled.program;
        let date = events[event].date;
        let first = &mut take(&mut rows, 1)[0];
        AssetVariables::fill_hidden(seen, date, take(&mut rows, seen.layout().hidden.len()));
        let level = take(&mut rows, usize::from(regressors.has_level));
        self.assets.fill(seen, date, first, take(&mut rows, self.assets.rows()));
        level.iter_mut().for_each(|level| level.clone_from(first));
        rows.iter_mut().zip(shown).for_each(|(row, value)| copy_finite(value, row));
        let [.., amount, open] = rows else { unreachable!("an offer ends with these") };
        if routines[event]
            .offer
            .as_ref()
            .is_some_and(|offer| !matches!(offer.amount, Argument::Known(_)))
        {
            first.clone_from(amount);
        }
        if regressors.is_like_option {
            each_path!(|p| open[p] *= f64::from(amount[p] > 0.0));
        }
    }

    /// With `survival`, payments are weighted by it, and a stop lowers it.
    fn run_event(
        &self,
        event: usize,
        seen: &Observations,
        rows: EventRows,
        is_checked: bool,
        mut survival: Option<&mut Row>,
    ) {
        let (Compiled { program, discounts, .. }, EventRows { state, scratch, paid, offer }) =
            (&*self.compiled, rows);
        let (routine, date) = (&program.routines[event], program.events[event].date);
        let mut machine = Machine { seen, date, state, scratch };
        machine.run(&routine.instructions, |effect| {
            let (mask, amount, time) = match effect {
                Effect::Pay { mask, amount, time, .. } => (mask, amount, time),
                Effect::Stop { mask } => {
                    return survival.iter_mut().for_each(|survival| zero_masked(mask, survival));
                }
            };
            let factors = [survival.as_deref(), seen.random_discount(discounts[time])];
            add_scaled_payment(mask, amount, seen.discount(discounts[time]), factors, paid);
            if is_checked && !is_finite_where(mask, amount) {
                self.first_broken.fetch_min(time, Ordering::Relaxed);
            }
        });
        if let Some(values) = routine.offer.as_ref().filter(|_| !offer.is_empty()) {
            self.fill_offer(
                event,
                seen,
                values.values().map(|source| machine.operand(source)),
                offer,
            );
        }
    }

    fn instructions(&self) -> impl Iterator<Item = Instruction> {
        self.compiled.program.routines.iter().flat_map(|routine| &routine.instructions).copied()
    }
}

impl Contract for ScriptContract {
    fn schedule(&self) -> &Schedule {
        &self.compiled.schedule
    }

    fn events(&self) -> &[Event] {
        &self.compiled.program.events
    }

    fn state_rows(&self) -> usize {
        self.compiled.program.rows[1]
    }

    fn scratch_rows(&self) -> usize {
        self.compiled.program.rows[0]
    }

    /// Every row is set before it is read.
    fn start(&self, _: &mut [Row]) {}

    fn run(&self, event: usize, seen: &Observations, rows: EventRows) {
        self.run_event(event, seen, rows, true, None);
    }

    /// Payments are checked one by one only if their sum is not a number.
    fn value(&self, seen: &Observations, out: &mut Row, rows: &mut [Row]) {
        let (state, scratch) = rows.split_at_mut(self.state_rows());
        for is_checked in [false, true] {
            out.fill(0.0);
            for event in 0..self.events().len() {
                self.run_event(
                    event,
                    seen,
                    EventRows { state, scratch, paid: out, offer: &mut [] },
                    is_checked,
                    None,
                );
            }
            if is_finite_where(Operand::Known(1.0), Operand::Row(out)) {
                break;
            }
        }
    }

    fn bears_random_discounts(&self) -> bool {
        self.offer.is_none() && self.schedule().pays_on_its_dates()
    }

    fn stepwise(&self) -> Option<&dyn Stepwise> {
        self.offer.is_none().then_some(self)
    }

    fn as_script(&self) -> Option<&dyn Scripted> {
        Some(self)
    }

    fn choices(&self) -> Option<&dyn Choices> {
        self.offer.as_ref().map(|_| self as &dyn Choices)
    }

    /// An operation is about an eighth of the work of a normal.
    fn cost(&self) -> usize {
        self.instructions().count() / 8
    }

    fn warnings(&self, _: f64) -> Vec<String> {
        self.warnings.clone()
    }

    fn field_for_todays_fixing(&self) -> Option<&'static str> {
        self.compiled.reads_unfixed_spot.then_some("history")
    }

    fn may_jump(&self) -> bool {
        self.compiled.program.may_jump
    }

    fn as_average(&self, _: &[f64], _: f64) -> Option<AveragePayoff> {
        self.compiled.average.clone()
    }

    fn record<'a>(&self, path: TapedPath<'a>) -> Option<Recorded<'a>> {
        Some(super::tape::record(&self.compiled, path))
    }

    fn counts_today(&self) -> bool {
        self.schedule().sees_extremes()
    }

    fn sides_today(&self, spots: &[f64]) -> Vec<bool> {
        self.compiled.today.sides(spots)
    }

    fn has_edge_between(&self, [first, second]: [&[f64]; 2], until: f64) -> bool {
        self.compiled.edges.sides(first, until) != self.compiled.edges.sides(second, until)
    }

    fn is_settled(&self, _: f64) -> bool {
        let is_known = |source| matches!(source, Argument::Known(_));
        self.offer.is_none() && self.instructions().all(|instruction| matches!(instruction, Instruction::Do(effect) if effect.operands().all(is_known)))
    }
}

impl Stepwise for ScriptContract {
    fn run_weighted(&self, event: usize, seen: &Observations, rows: EventRows, survival: &mut Row) {
        self.run_event(event, seen, rows, true, Some(survival));
    }
}

impl Choices for ScriptContract {
    fn offer(&self) -> &OfferShape {
        self.offer.as_ref().expect("only a script that has an offer gives out its choices")
    }

    fn show(&self, event: usize, seen: &Observations, shown: &[Operand], offer: &mut [Row]) {
        self.fill_offer(event, seen, shown.iter().copied(), offer);
    }

    fn terms(&self) -> Terms {
        Terms::Digest(self.digest.clone())
    }
}

impl Scripted for ScriptContract {
    fn broken_payment(&self) -> Option<Error> {
        let broken = self.first_broken.load(Ordering::Relaxed);
        self.instructions().find_map(|instruction| match instruction {
            Instruction::Do(Effect::Pay { time, span, .. }) if time == broken => {
                Some(not_a_number(span).shown_in(&self.text))
            }
            _ => None,
        })
    }

    fn readings(&self, spots: &[f64]) -> Vec<Reading> {
        let Compiled { program, schedule, .. } = &*self.compiled;
        readings(program, &Composite::new(schedule.underlying(), spots), schedule.dates().len())
    }

    fn itemize(
        &self,
        event: usize,
        seen: &Observations,
        rows: &mut [Row],
        record: &mut dyn FnMut(Item, &Row),
    ) {
        let Compiled { program, discounts, .. } = &*self.compiled;
        let (state, scratch) = rows.split_at_mut(self.state_rows());
        let mut machine = Machine { seen, date: program.events[event].date, state, scratch };
        machine.run(&program.routines[event].instructions, |effect| {
            let (item, mask, amount) = match effect {
                Effect::Pay { mask, amount, time, .. } => {
                    (Item::Payment(discounts[time]), mask, amount)
                }
                Effect::Stop { mask } => (Item::Stop, mask, Operand::Known(1.0)),
            };
            let mut row = Row::ZERO;
            add_masked(mask, amount, 1.0, &mut row);
            record(item, &row);
        });
    }
}
