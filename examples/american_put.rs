//! The 20 puts of Table 1 in Longstaff and Schwartz (2001), Review of Financial Studies 14(1).
//!
//! The strike is 40 and the rate 0.06, and each put can be exercised 50 times a year. The paper's
//! finite-difference values are themselves off by up to 0.006.

use pathfold::{Bermudan, BlackScholes, Job, price_batch};

/// Spot, vol, years, and the published values: by finite differences, by simulation, and its error.
const TABLE: [[f64; 6]; 20] = [
    [36.0, 0.2, 1.0, 4.478, 4.472, 0.010],
    [36.0, 0.2, 2.0, 4.840, 4.821, 0.012],
    [36.0, 0.4, 1.0, 7.101, 7.091, 0.020],
    [36.0, 0.4, 2.0, 8.508, 8.488, 0.024],
    [38.0, 0.2, 1.0, 3.250, 3.244, 0.009],
    [38.0, 0.2, 2.0, 3.745, 3.735, 0.011],
    [38.0, 0.4, 1.0, 6.148, 6.139, 0.019],
    [38.0, 0.4, 2.0, 7.670, 7.669, 0.022],
    [40.0, 0.2, 1.0, 2.314, 2.313, 0.009],
    [40.0, 0.2, 2.0, 2.885, 2.879, 0.010],
    [40.0, 0.4, 1.0, 5.312, 5.308, 0.018],
    [40.0, 0.4, 2.0, 6.920, 6.921, 0.022],
    [42.0, 0.2, 1.0, 1.617, 1.617, 0.007],
    [42.0, 0.2, 2.0, 2.212, 2.206, 0.010],
    [42.0, 0.4, 1.0, 4.582, 4.588, 0.017],
    [42.0, 0.4, 2.0, 6.248, 6.243, 0.021],
    [44.0, 0.2, 1.0, 1.110, 1.118, 0.007],
    [44.0, 0.2, 2.0, 1.690, 1.675, 0.009],
    [44.0, 0.4, 1.0, 3.948, 3.957, 0.017],
    [44.0, 0.4, 2.0, 5.647, 5.622, 0.021],
];

fn main() -> pathfold::Result<()> {
    let jobs = TABLE.map(|[spot, vol, years, ..]| {
        Job::new(
            BlackScholes::new(spot, vol, 0.06),
            Bermudan::put(40.0, years, 50 * years as usize),
        )
    });
    println!("spot  vol  years  finite differences  published simulation  pathfold");
    for ([spot, vol, years, grid, simulated, error], result) in
        TABLE.into_iter().zip(price_batch(&jobs))
    {
        println!(
            "{spot:4} {vol:4} {years:6} {grid:19.3} {simulated:13.3} ± {error:.3}  {}",
            result?
        );
    }
    Ok(())
}
