//! General Monte Carlo: three means, by each technique that suits them.

use std::f64::consts::PI;

use pathfold::rand::RngExt;
use pathfold::rand_distr::{Normal, StandardNormal};
use pathfold::{Expectation, Result};

fn main() -> Result<()> {
    let darts = Expectation::integral([(0.0, 1.0); 2], |x| {
        if x[0] * x[0] + x[1] * x[1] < 1.0 { 4.0 } else { 0.0 }
    });
    compare(
        "pi by darts",
        PI,
        [
            ("plain", darts.clone()),
            ("antithetic", darts.clone().antithetic()),
            ("control: x + y", darts.control(|x| x[0] + x[1], 1.0)),
        ],
    )?;

    let square = Expectation::integral([(0.0, 2.0)], |x| x[0] * x[0]);
    compare(
        "the integral of x^2 on [0, 2]",
        8.0 / 3.0,
        [
            ("plain", square.clone()),
            ("antithetic", square.clone().antithetic()),
            ("control: x", square.clone().control(|x| x[0], 2.0)),
            (
                "importance: density x / 2",
                square.importance(
                    |rng| vec![2.0 * (1.0 - rng.random::<f64>()).sqrt()],
                    |x| 2.0 / x[0],
                ),
            ),
        ],
    )?;

    let put =
        Expectation::new(|rng| rng.sample(StandardNormal), |z: &f64| (1.0 - z.exp()).max(0.0));
    let lower = Normal::new(-1.0, 1.0).expect("a positive deviation");
    compare(
        "E[(1 - e^Z)+]",
        0.2384217,
        [
            ("plain", put.clone()),
            ("antithetic", put.clone().antithetic()),
            ("control: min(Z, 0)", put.clone().control(|z| z.min(0.0), -1.0 / (2.0 * PI).sqrt())),
            (
                "importance: mean -1",
                put.importance(move |rng| rng.sample(lower), |z| (z + 0.5).exp()),
            ),
        ],
    )
}

fn compare<T: 'static, const N: usize>(
    title: &str,
    truth: f64,
    ways: [(&str, Expectation<T>); N],
) -> Result<()> {
    println!("{title} = {truth:.7}");
    let mut plain_error = None;
    for (name, way) in ways {
        let mean = way.paths(1_000_000).estimate()?;
        let ratio = (*plain_error.get_or_insert(mean.std_error) / mean.std_error).powi(2);
        println!("  {name:26} {mean:22} variance ratio {ratio:.1}");
    }
    Ok(())
}
