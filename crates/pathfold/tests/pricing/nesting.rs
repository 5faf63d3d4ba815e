//! A user's closure or payoff may itself price.

use pathfold::rand::RngExt;
use pathfold::*;

/// A year's call in a year's time, valued by an inner simulation on each block's first path.
struct Compound(Engine);

impl Payoff for Compound {
    fn schedule(&self) -> Result<Schedule> {
        Ok(Schedule::new([1.0]))
    }

    fn value(&self, seen: &Observations, out: &mut Row) {
        out.fill(inner_price(&self.0, seen.levels()[0][0]));
    }
}

fn inner_price(engine: &Engine, spot: f64) -> f64 {
    let job = Job::new(BlackScholes::new(spot, 0.2, 0.0), European::call(100.0, 1.0));
    engine.price(&job.method(Method::plain().paths(600).steps(256))).unwrap().price
}

fn pool(threads: usize) -> Engine {
    Engine::new().threads(threads).unwrap()
}

#[test]
fn a_payoff_prices_on_any_engine_however_many_chunks_there_are() {
    let outer = |engine: &Engine, inner: Engine| {
        // Each block is a chunk. Were they to pile up on one thread, its stack would overflow.
        let job = Job::new(BlackScholes::new(100.0, 0.2, 0.0), Product::custom(Compound(inner)));
        engine.price(&job.method(Method::plain().paths(600 * 256).steps(512))).unwrap().price
    };
    let (one, three) = (pool(1), pool(3));
    let prices = [outer(&one, pool(2)), outer(&three, Engine::new()), outer(&three, one.clone())];
    assert_eq!(prices, [prices[0]; 3]);
    // The two years' call is worth 11.25, and 600 outer paths leave an error of 0.6.
    assert!((prices[0] - 11.25).abs() < 2.5, "{prices:?}");
}

#[test]
fn a_closure_prices_on_another_engine() {
    let inner = pool(1);
    let value = move |&u: &f64| if u < 1e-3 { inner_price(&inner, 100.0) } else { 0.0 };
    let mean = Expectation::new(|rng| rng.random::<f64>(), value)
        .paths(1 << 17)
        .estimate_on(&pool(1))
        .unwrap();
    assert!((mean.value - 1e-3 * inner_price(&pool(1), 100.0)).abs() < 4.0 * mean.std_error);
}
