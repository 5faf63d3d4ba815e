//! Finding the dates on which a script only compares prices with thresholds, and those thresholds.

use std::collections::HashMap;

use pathfold_core::contract::Reading;
use pathfold_core::path::{Combination, Composite};

use super::operation::{Binary, LEVEL, Observable, Operation, Unary};
use super::program::{Argument, Instruction, Program, Routine};

/// A value that is a min or a max of multiples of prices, or just one multiple: each asset with its factor.
type Multiples = Vec<(usize, f64)>;

/// How each of `dates` dates is read.
pub fn readings(program: &Program, level: &Composite, dates: usize) -> Vec<Reading> {
    let mut readings = vec![Reading::Thresholds(Vec::new()); dates];
    for (event, routine) in program.events.iter().zip(&program.routines) {
        match (&mut readings[event.date], thresholds(routine, level)) {
            (Reading::Thresholds(known), Some(found)) => known.extend(found),
            (reading, _) => *reading = Reading::Whole,
        }
    }
    readings
}

/// `None` if a price reaches anything but a comparison with a number.
fn thresholds(routine: &Routine, level: &Composite) -> Option<Vec<(usize, f64)>> {
    let (mut found, mut scratch) = (Vec::new(), HashMap::<usize, Multiples>::new());
    for instruction in &routine.instructions {
        // An operand that is no multiple of this date's prices has none.
        let multiples = |argument| match argument {
            Argument::Price(asset) => of_price(asset, level),
            Argument::Row(row) if !row.is_state => {
                Some(scratch.get(&row.index).cloned().unwrap_or_default())
            }
            _ => Some(Vec::new()),
        };
        let is_free = |argument| multiples(argument).is_some_and(|each| each.is_empty());
        let scaled = |argument, scale: f64| {
            Some(
                multiples(argument)?
                    .into_iter()
                    .map(|(asset, factor)| (asset, factor * scale))
                    .collect(),
            )
        };
        let (target, operation) = match *instruction {
            Instruction::Do(effect) if effect.operands().all(is_free) => continue,
            Instruction::Do(_) => return None,
            Instruction::Set(target, operation) => (target, operation),
        };
        let result: Multiples = match operation {
            Operation::Input(Observable::Price(asset)) => of_price(asset, level)?,
            Operation::Input(Observable::Extreme { .. }) => return None,
            _ if operation.operands().all(is_free) => Vec::new(),
            Operation::Unary(Unary::Copy, x) => multiples(x)?,
            Operation::Binary(Binary::Divide, x, Argument::Known(divisor)) => {
                scaled(x, divisor.recip())?
            }
            Operation::Binary(Binary::Multiply, x, Argument::Known(factor))
            | Operation::Binary(Binary::Multiply, Argument::Known(factor), x) => scaled(x, factor)?,
            Operation::Binary(Binary::Min | Binary::Max, x, y) if !is_free(x) && !is_free(y) => {
                [multiples(x)?, multiples(y)?].concat()
            }
            Operation::Binary(comparison, x, Argument::Known(bound))
            | Operation::Binary(comparison, Argument::Known(bound), x)
                if comparison.is_comparison() =>
            {
                let prices =
                    multiples(x)?.into_iter().map(|(asset, factor)| (asset, bound / factor));
                found.extend(prices.filter(|(_, price)| *price > 0.0 && price.is_finite()));
                Vec::new()
            }
            _ => return None,
        };
        match target.is_state {
            // A later date may do anything with a price that is kept.
            true if !result.is_empty() => return None,
            true => {}
            false => drop(scratch.insert(target.index, result)),
        }
    }
    routine.offer.is_none().then_some(found)
}

/// `None` for a level that adds or multiplies several prices.
fn of_price(asset: usize, level: &Composite) -> Option<Multiples> {
    let is_multiple = level.as_one_price().is_some() && level.combination != Combination::Geometric;
    match asset {
        LEVEL if is_multiple || level.combination.is_rainbow(level.weights.len()) => {
            Some(level.weights.iter().copied().enumerate().collect())
        }
        LEVEL => None,
        _ => Some(vec![(asset, 1.0)]),
    }
}
