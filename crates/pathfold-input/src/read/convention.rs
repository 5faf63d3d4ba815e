//! Resolves text that fits two conventions, such as day-first and month-first dates, from the rest of the input.

use std::fmt::Display;

/// What a piece of text means under each of two conventions, or `None` where it is invalid under one.
pub type Readings<T> = [Option<T>; 2];

/// How many pieces could be read under only the first convention, and under only the second.
#[derive(Default, Clone, Copy, PartialEq)]
pub struct ConventionTally(pub [u64; 2]);

impl ConventionTally {
    pub fn add<T>(&mut self, readings: &Readings<T>) {
        if let [Some(_), None] | [None, Some(_)] = readings {
            self.0[usize::from(readings[0].is_none())] += 1;
        }
    }

    /// Picks the reading that agrees with the tally. It is an error if two readings differ and the tally is empty or
    /// mixed, or if the only reading's convention is contradicted at least as often as it is seen.
    pub fn choose<T: PartialEq + Display>(
        self,
        text: &str,
        readings: Readings<T>,
        names: [&str; 2],
    ) -> Result<T, String> {
        let unless_outvoted = |own: usize, reading: T| {
            if self.0[own] > self.0[1 - own] || self.0[1 - own] == 0 {
                return Ok(reading);
            }
            Err(format!("\"{text}\" has {}, but others have {}", names[own], names[1 - own]))
        };
        match (readings, self.0) {
            ([Some(first), Some(second)], _) if first == second => Ok(first),
            ([Some(first), Some(_)], [(1..), 0]) => Ok(first),
            ([Some(_), Some(second)], [0, (1..)]) => Ok(second),
            ([Some(first), Some(second)], _) => Err(format!(
                "\"{text}\" is ambiguous: it may be {first} or {second}, and nothing beside it settles which"
            )),
            ([Some(first), None], _) => unless_outvoted(0, first),
            ([None, Some(second)], _) => unless_outvoted(1, second),
            ([None, None], _) => Err(format!("\"{text}\" has neither {}", names.join(" nor "))),
        }
    }
}
