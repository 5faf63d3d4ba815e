//! A worst-of autocallable note, as a payoff written outside the library.
//!
//! Each quarter the note looks at the worst of three stocks, relative to its start. At 70% or more
//! it pays a coupon, with any that were missed. At 100% or more it also repays early. If it lasts
//! to maturity it repays in full, unless the worst is below 60%, when it repays that share.

use pathfold::math::select;
use pathfold::{
    BlackScholes, Job, Observations, Payoff, Product, Row, Schedule, Underlying, each_path, price,
};

struct Autocallable {
    start_prices: Vec<f64>,
    quarters: u32,
    coupon: f64,
    coupon_level: f64,
    call_level: f64,
    protection_level: f64,
}

impl Payoff for Autocallable {
    fn schedule(&self) -> pathfold::Result<Schedule> {
        let dates: Vec<f64> =
            (1..=self.quarters).map(|quarter| 0.25 * f64::from(quarter)).collect();
        let per_unit: Vec<f64> = self.start_prices.iter().map(|price| 1.0 / price).collect();
        Ok(Schedule::new(dates).on(Underlying::min().weights(per_unit)))
    }

    fn value(&self, seen: &Observations, out: &mut Row) {
        let Self { coupon, coupon_level, call_level, protection_level, .. } = *self;
        let (mut alive, mut owed) = (Row::splat(1.0), Row::ZERO);
        out.fill(0.0);
        for (date, worst) in seen.levels().iter().enumerate() {
            let discount = seen.discount(date);
            each_path!(|p| {
                let paid = select(worst[p] >= coupon_level, owed[p] + coupon, 0.0);
                let repaid = select(worst[p] >= call_level, 1.0, 0.0);
                out[p] += discount * alive[p] * (paid + repaid);
                owed[p] += coupon - paid;
                alive[p] *= 1.0 - repaid
            });
        }
        let (worst, discount) = (&seen.levels()[self.quarters as usize - 1], seen.final_discount());
        each_path!(
            |p| out[p] += discount * alive[p] * select(worst[p] < protection_level, worst[p], 1.0)
        );
    }
}

fn note() -> Autocallable {
    Autocallable {
        start_prices: vec![100.0, 48.0, 230.0],
        quarters: 12,
        coupon: 0.025,
        coupon_level: 0.7,
        call_level: 1.0,
        protection_level: 0.6,
    }
}

fn model() -> BlackScholes {
    BlackScholes::basket(note().start_prices, [0.25, 0.3, 0.22], 0.03, 0.55).dividend_yield(0.02)
}

fn main() -> pathfold::Result<()> {
    println!(
        "The note is worth {} of its face value.",
        price(&Job::new(model(), Product::custom(note())))?
    );
    Ok(())
}

#[test]
fn agrees_with_the_term_sheet_followed_path_by_path() {
    let (method, note) = (pathfold::Method::plain().paths(5_000), note());
    let paths =
        pathfold::Engine::new().paths(model(), note.schedule().unwrap().dates(), &method).unwrap();
    let mut total = 0.0;
    for path in paths.outer_iter() {
        let mut missed = 0.0;
        for (quarter, prices) in (1..).zip(path.outer_iter()) {
            let worst = prices
                .iter()
                .zip(&note.start_prices)
                .map(|(now, start)| now / start)
                .fold(f64::MAX, f64::min);
            let discount = (-0.03 * 0.25 * f64::from(quarter)).exp();
            missed += 1.0;
            if worst >= 0.7 {
                total += discount * 0.025 * std::mem::take(&mut missed);
            }
            if worst >= 1.0 || quarter == 12 {
                total += discount * if worst < 0.6 { worst } else { 1.0 };
                break;
            }
        }
    }
    let result = price(&Job::new(model(), Product::custom(note)).method(method)).unwrap();
    assert!((result.price - total / 5_000.0).abs() < 1e-12);
}
