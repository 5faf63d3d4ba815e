//! Recording a compiled script on the adjoint tape, by running its instructions on recorded numbers.

use pathfold_core::contract::tape::{Recorded, TapedPath};

use super::compile::Compiled;
use super::graph::Effect;
use super::operation::{LEVEL, Observable, Operation, Unary};
use super::program::{Argument, Instruction};
use super::range::Range;

pub fn record<'a>(
    Compiled { program, discounts, .. }: &Compiled,
    path: TapedPath<'a>,
) -> Recorded<'a> {
    let (mut value, mut waiting) = (path.constant(0.0), path.constant(1.0));
    // The scratch, and the state.
    let mut registers = program.rows.map(|count| vec![value; count]);
    let mut ranges = program.rows.map(|count| vec![Range::ANY; count]);
    for (number, (event, routine)) in program.events.iter().zip(&program.routines).enumerate() {
        let price = |asset| {
            if asset == LEVEL { path.level(event.date) } else { path.price(event.date, asset) }
        };
        let read = |registers: &[Vec<Recorded<'a>>; 2], source| match source {
            Argument::Known(number) => path.constant(number),
            Argument::Price(asset) => price(asset),
            Argument::Row(register) => registers[usize::from(register.is_state)][register.index],
        };
        let range_of = |ranges: &[Vec<Range>; 2], source| match source {
            Argument::Known(number) => Range::only(number),
            Argument::Price(_) => Range::ANY,
            Argument::Row(register) => ranges[usize::from(register.is_state)][register.index],
        };
        let starts_today = event.date == 0 || path.times()[event.date - 1] == 0.0;
        for &instruction in &routine.instructions {
            match instruction {
                Instruction::Set(register, operation) => {
                    let range = match operation.map(|source| range_of(&ranges, source)) {
                        Operation::Input(Observable::Extreme { side, asset })
                            if starts_today && path.times()[event.date] > 0.0 =>
                        {
                            Range::of_extreme(side, path.spots[asset])
                        }
                        operation => Range::of(operation),
                    };
                    ranges[usize::from(register.is_state)][register.index] = range;
                    // A barrier that today's price has hit must not be smoothed as if paths could miss it.
                    let outcome = range.certain().filter(|_| operation.is_comparison());
                    let operation = match outcome {
                        Some(outcome) => Operation::Unary(Unary::Copy, Argument::Known(outcome)),
                        None => operation,
                    };
                    registers[usize::from(register.is_state)][register.index] =
                        match operation.map(|source| read(&registers, source)) {
                            Operation::Input(Observable::Price(asset)) => price(asset),
                            Operation::Input(Observable::Extreme { side, asset }) => {
                                path.extreme(event.date, side, asset)
                            }
                            Operation::Unary(operation, x) => x.unary(operation),
                            Operation::Binary(operation, x, y) => x.binary(operation, y),
                            Operation::Select(flag, x, y) => flag.select(x, y),
                        };
                }
                Instruction::Do(Effect::Pay { mask, amount, time, .. }) => {
                    let paid = read(&registers, mask).select(read(&registers, amount), 0.0);
                    value = value + waiting * paid * path.discount(discounts[time]);
                }
                Instruction::Do(Effect::Stop { .. }) => {}
            }
        }
        if let Some(offer) = &routine.offer {
            let shown = Vec::from_iter(offer.values().map(|source| read(&registers, source)));
            let stopping = waiting * path.is_taken(number, 0, &shown);
            value = value
                + stopping.select(read(&registers, offer.amount), 0.0) * path.discount(event.date);
            waiting = waiting - stopping;
        }
    }
    value
}
