//! A compiled script on a tape: its instructions again, on numbers that record what is done to them.

use super::compile::Compiled;
use super::graph::Effect;
use super::operation::{LEVEL, Operation};
use super::program::{Instruction, Source};
use crate::contract::tape::{Recorded, TapedPath};

pub fn record<'a>(
    Compiled { program, discounts, .. }: &Compiled,
    path: TapedPath<'a>,
) -> Recorded<'a> {
    let (mut value, mut waiting) = (path.constant(0.0), path.constant(1.0));
    // The scratch, and the state.
    let mut registers = program.rows.map(|count| vec![value; count]);
    for (number, (event, routine)) in program.events.iter().zip(&program.routines).enumerate() {
        let price = |asset| {
            if asset == LEVEL { path.level(event.date) } else { path.price(event.date, asset) }
        };
        let read = |registers: &[Vec<Recorded<'a>>; 2], source| match source {
            Source::Known(number) => path.constant(number),
            Source::Price(asset) => price(asset),
            Source::Row(register) => registers[usize::from(register.is_state)][register.index],
        };
        for &instruction in &routine.instructions {
            match instruction {
                Instruction::Set(register, operation) => {
                    registers[usize::from(register.is_state)][register.index] = match operation
                        .map(|source| read(&registers, source))
                    {
                        Operation::Price(asset) => price(asset),
                        Operation::Extreme { side, asset } => path.extreme(event.date, side, asset),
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
