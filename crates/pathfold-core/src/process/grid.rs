//! The times at which a path is simulated.

use std::collections::HashMap;

use crate::check::{MAX_STEPS, SAME_TIME};
use crate::{Error, Result};

/// Increasing times that start with today.
#[derive(Debug, Clone, PartialEq)]
pub struct Grid {
    times: Vec<f64>,
    /// The shift in payment times on a moved grid: a payment at t moves by `delay[0] + delay[1] * t`.
    delay: [f64; 2],
}

impl Grid {
    /// A grid through all the anchors, ending on the last. The periods between them are cut evenly,
    /// so that no step is longer than `maturity / steps`.
    pub fn new(mut anchors: Vec<f64>, maturity: f64, steps: usize) -> Result<Self> {
        anchors.sort_by(f64::total_cmp);

        let mut times = Vec::with_capacity(anchors.len() + 1);
        times.push(0.0);
        for end in anchors {
            let start = times[times.len() - 1];
            if end > start {
                // Rounding in the dates must not add a step.
                let wanted = (end - start) / maturity * steps as f64 * (1.0 - 1e-9);
                let pieces = wanted.ceil().max(1.0);
                times.extend(
                    (1..pieces as usize).map(|k| start + (end - start) * k as f64 / pieces),
                );
                times.push(end);
            }
        }
        if times.len() > MAX_STEPS + 1 {
            let reason = format!(
                "with the product's dates and the model's, a path would have {} steps; the most is {MAX_STEPS}",
                times.len() - 1
            );
            return Err(Error::invalid("method.steps", reason));
        }
        Ok(Self { times, delay: [0.0; 2] })
    }

    /// The grid with each step cut into equal parts. Between two times that differ only by
    /// rounding, some parts have zero length.
    pub fn refined(&self, parts: usize) -> Self {
        let cut = |(start, end): (f64, f64)| {
            (0..parts).map(move |part| start + (end - start) * part as f64 / parts as f64)
        };
        Self {
            times: self.spans().flat_map(cut).chain([self.times[self.steps()]]).collect(),
            delay: [0.0; 2],
        }
    }

    /// The grid of every second time. The steps must be even in number.
    pub fn halved(&self) -> Self {
        Self { times: self.times.iter().copied().step_by(2).collect(), delay: self.delay }
    }

    /// The grid with its times moved, and with payments moved by `delay`. `None` if two
    /// times would cross.
    pub fn moved(&self, moves: impl Iterator<Item = f64>, delay: [f64; 2]) -> Option<Self> {
        let mut times: Vec<f64> =
            self.times.iter().zip(moves).map(|(time, by)| time + by).collect();
        for (step, (start, end)) in self.spans().enumerate() {
            if times[step + 1] <= times[step] {
                // Times that differ only by rounding may meet.
                (end - start <= SAME_TIME * end).then_some(())?;
                times[step + 1] = times[step];
            }
        }
        Some(Self { times, delay })
    }

    /// The shifted time of a payment that is not tied to a grid time. A payment today stays today.
    pub(crate) fn payment_time(&self, time: f64) -> f64 {
        if time == 0.0 { 0.0 } else { time + self.delay[0] + self.delay[1] * time }
    }

    pub fn times(&self) -> &[f64] {
        &self.times
    }

    pub fn steps(&self) -> usize {
        self.times.len() - 1
    }

    /// When a step starts and ends.
    pub fn span(&self, step: usize) -> (f64, f64) {
        (self.times[step], self.times[step + 1])
    }

    pub fn spans(&self) -> impl Iterator<Item = (f64, f64)> {
        (0..self.steps()).map(|step| self.span(step))
    }

    /// The index of the first grid time at or after `time`.
    pub fn position(&self, time: f64) -> usize {
        self.times.partition_point(|&earlier| earlier < time)
    }
}

/// A hash key for a step length, rounded to about ten digits so that rounding in the dates is ignored.
pub(super) fn length_key(length: f64) -> u64 {
    (length.to_bits() + (1 << 18)) >> 19
}

/// A costly value that depends only on a step's length, computed once for each distinct length on a grid.
pub struct ByLength<T> {
    made: Vec<(f64, T)>,
    /// Each step's index into `made`.
    choices: Vec<usize>,
}

impl<T> ByLength<T> {
    pub fn new(grid: &Grid, make: impl Fn(f64) -> T) -> Self {
        let (mut made, mut known) = (Vec::new(), HashMap::new());
        let choose = |(start, end): (f64, f64)| {
            *known.entry(length_key(end - start)).or_insert_with(|| {
                made.push((end - start, make(end - start)));
                made.len() - 1
            })
        };
        let choices = grid.spans().map(choose).collect();
        Self { made, choices }
    }

    /// A step's length, and the value for that length.
    pub fn get(&self, step: usize) -> (f64, &T) {
        let (length, made) = &self.made[self.choices[step]];
        (*length, made)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn times(dates: &[f64], steps: usize) -> Vec<f64> {
        Grid::new(dates.to_vec(), dates[dates.len() - 1], steps).unwrap().times
    }

    #[test]
    fn has_every_date_and_at_least_the_steps_asked_for() {
        assert_eq!(times(&[0.0, 0.125, 1.0], 2), [0.0, 0.125, 0.5625, 1.0]);
        assert_eq!(times(&[0.0], 8), [0.0]);
        assert_eq!(times(&[1, 2, 3, 4, 5].map(|month| f64::from(month) / 12.0), 5).len(), 6);
    }
}
