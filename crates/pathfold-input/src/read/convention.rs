//! Text that could follow either of two conventions, and what the text around it says.

use std::fmt::Display;

/// A piece of text under each of two conventions.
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

    /// The reading that agrees with the votes. It is an error if there are two, or only the other.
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
