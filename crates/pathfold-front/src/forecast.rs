//! How far a run has come, and how long it has left.
//!
//! Planned work grows as each job, or each round of one, starts. So the ratio of done to planned work can fall.

use std::time::Duration;

#[derive(Default)]
pub struct Forecast {
    /// The seconds elapsed at the last update.
    elapsed: f64,
    left: Option<f64>,
    share: f64,
}

impl Forecast {
    /// Takes in the work that is done and planned, and the share of the jobs that are finished.
    pub fn update(&mut self, elapsed: Duration, [done, planned]: [u64; 2], jobs_finished: f64) {
        let elapsed = elapsed.as_secs_f64();
        let at_this_pace =
            |done: f64, all: f64| (done > 0.0).then(|| elapsed * (all - done).max(0.0) / done);
        let by_work = at_this_pace(done as f64, planned as f64);
        self.left = by_work.into_iter().chain(at_this_pace(jobs_finished, 1.0)).reduce(f64::max);
        // Advance the share from its current value at the pace that would reach 1 when the time left runs out.
        if let Some(left) = self.left.filter(|_| elapsed > self.elapsed) {
            let passed = elapsed - std::mem::replace(&mut self.elapsed, elapsed);
            self.share += (1.0 - self.share) * (passed / (passed + left)).min(0.5);
        }
    }

    /// The progress to display, from 0 towards 1. It never falls.
    pub fn share(&self) -> f64 {
        self.share
    }

    pub fn seconds_left(&self) -> Option<f64> {
        self.left
    }

    /// The time left as text, such as `about 3 hours left`. Empty until there is progress to extrapolate from.
    pub fn time_left(&self) -> String {
        const UNITS: [(&str, f64); 4] =
            [("years", 31_557_600.0), ("days", 86_400.0), ("hours", 3_600.0), ("minutes", 60.0)];
        let Some(left) = self.left else { return String::new() };
        let (unit, size) =
            UNITS.into_iter().find(|(_, size)| left >= 2.0 * size).unwrap_or(("s", 1.0));
        format!("about {:.0} {unit} left", (left / size).max(1.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn more_work_lengthens_the_time_left_and_never_lowers_the_share() {
        let (mut forecast, mut shares) = (Forecast::default(), Vec::new());
        for (second, work) in
            (1..).zip([[10, 40], [20, 40], [30, 1_000_000_000], [40, 1_000_000_000]])
        {
            forecast.update(Duration::from_secs(second), work, 0.0);
            shares.push(forecast.share());
        }
        assert_eq!(shares[..2], [0.25, 0.5]);
        assert!(shares.is_sorted() && shares[3] < 0.51, "{shares:?}");
        assert_eq!(forecast.time_left(), "about 3 years left");
    }

    #[test]
    fn jobs_that_have_not_started_count_too() {
        let mut forecast = Forecast::default();
        forecast.update(Duration::from_secs(6), [99, 100], 0.01);
        assert_eq!(forecast.time_left(), "about 10 minutes left");
    }
}
