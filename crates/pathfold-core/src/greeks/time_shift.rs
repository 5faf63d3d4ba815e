//! How the times of a path move along the calendar, for each of the two thetas.

use crate::market::Dividend;
use crate::model::Dynamics;
use crate::path::{Monitoring, Schedule};
use crate::process::Grid;

/// Each time's speed: how far it moves along the calendar, per year that the time to maturity shrinks.
pub struct TimeShift<'a> {
    grid: &'a Grid,
    /// The speed of each time of the grid.
    speeds: Vec<f64>,
    /// A payment at a time t that is off the grid has speed `payment_speed * t`.
    payment_speed: f64,
    /// The time scale on which the price changes. A time bump must be small relative to it.
    pub horizon: f64,
}

impl<'a> TimeShift<'a> {
    /// The shift for theta: today advances, and the steps before the first fixed date shrink in
    /// proportion. If the first step alone shrank, the variance would grow with the number of steps.
    pub fn of_today(model: &Dynamics, schedule: &Schedule, grid: &'a Grid) -> Self {
        let first_after_today = |times: &[f64]| {
            times.iter().copied().filter(|&time| time > 0.0).fold(schedule.maturity, f64::min)
        };
        let first_knot = first_after_today(&model.knots());
        let mut fixed = first_after_today(&model.breakpoints());
        if !schedule.stands_for_continuous_exercise {
            fixed = fixed.min(first_after_today(&schedule.dates));
        }
        fixed = fixed.min(first_after_today(&[schedule.opening]));
        // Times that slid relative to a curve's knot would change their discretization bias, and theta
        // would include that.
        if schedule.is_bridged() || schedule.stands_for_continuous_exercise {
            fixed = fixed.min(first_knot);
        }
        let mut speeds =
            Vec::from_iter(grid.times().iter().map(|time| (1.0 - time / fixed).max(0.0)));
        speeds[0] = 1.0;
        if let (Monitoring::EveryStep, &[_, first, ref later @ ..]) =
            (schedule.monitoring, grid.times())
        {
            // The payoff observes every grid time, so none can slide. But shrinking the first step alone measures decay
            // half a step from now. A term from the second step extrapolates that back to today.
            speeds[1..].fill(0.0);
            if let Some(second) = later.first().filter(|_| first < fixed) {
                speeds[1] = -first / second;
            }
            fixed = first;
        }
        Self { grid, speeds, payment_speed: 0.0, horizon: fixed.min(first_knot) }
    }

    /// The shift for maturity theta: dates scale with the maturity. The model's breakpoints stay fixed,
    /// and with Brownian bridge monitoring so does everything before the last period.
    pub fn of_maturity(model: &Dynamics, schedule: &Schedule, grid: &'a Grid) -> Self {
        let (breakpoints, last) = (model.breakpoints(), grid.times()[grid.steps()]);
        let knots = schedule
            .is_bridged()
            .then(|| [model.knots(), breakpoints.clone(), schedule.dates.clone()].concat());
        let pivot = knots.into_iter().flatten().filter(|&time| time < last).fold(0.0, f64::max);
        let is_breakpoint = |time: f64| {
            time < last
                && breakpoints.iter().any(|point| (point - time).abs() <= Dividend::EVE * time)
        };
        let speed = |&time: &f64| {
            let stays = time <= pivot || is_breakpoint(time);
            if stays { 0.0 } else { (pivot - time) / (schedule.maturity - pivot) }
        };
        let speeds = grid.times().iter().map(speed).collect();
        Self { grid, speeds, payment_speed: -1.0 / schedule.maturity, horizon: schedule.maturity }
    }

    /// The smallest shift that would shrink some step to zero length.
    pub fn room(&self) -> f64 {
        let spans = self.grid.spans().zip(self.speeds.windows(2));
        let real = spans.filter(|((start, end), _)| end - start > 2.0 * Dividend::EVE * end);
        real.map(|((start, end), speeds)| (end - start) / (speeds[1] - speeds[0]).abs())
            .fold(f64::INFINITY, f64::min)
    }

    /// The speed of a time of the grid, or of the maturity.
    pub fn speed(&self, time: f64) -> f64 {
        let position = self.grid.position(time);
        let is_on_grid = self.grid.times().get(position) == Some(&time);
        if is_on_grid { self.speeds[position] } else { self.payment_speed * time }
    }

    /// The derivative, along the shift, of the integral of `f` from today to a payment time that is off the grid.
    pub fn payment_slope(&self, time: f64, f: impl Fn(f64) -> f64) -> f64 {
        if time == 0.0 {
            0.0
        } else {
            self.payment_speed * time * f(time) - self.speeds[0] * f(0.0)
        }
    }

    /// The derivative, along the shift, of the integral of `f` between two times.
    pub fn integral_slope(&self, start: f64, end: f64, f: impl Fn(f64) -> f64) -> f64 {
        self.speed(end) * f(end) - self.speed(start) * f(start)
    }

    /// The grid after a shift, in years from what is then today. `None` if two times would cross.
    pub fn grid_after(&self, size: f64) -> Option<Grid> {
        let from_today = |speed: &f64| size * (speed - self.speeds[0]);
        self.grid.moved(
            self.speeds.iter().map(from_today),
            [from_today(&0.0), size * self.payment_speed],
        )
    }
}
