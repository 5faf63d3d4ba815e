//! A call on the mean of five correlated assets. Its value is 7.02286.

use pathfold::{BlackScholes, European, Job, Method, price};

fn main() -> pathfold::Result<()> {
    let model = BlackScholes::basket([100.0; 5], 0.2, 0.05, 0.1);
    let call = European::call(100.0, 1.0);
    let result = price(&Job::new(model, call).method(Method::new().tolerance(1e-3)))?;
    println!("{result} from {} paths", result.paths);
    Ok(())
}
