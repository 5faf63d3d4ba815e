//! Books of jobs, with the default method.

use pathfold::{American, BlackScholes, Digital, European, Heston, Job, Method, Right};

/// An American chain of ten expiries by twenty strikes, on a stock with quarterly dividends.
pub fn chain(right: Right) -> Vec<Job> {
    let stock = (0..8).fold(BlackScholes::new(100.0, 0.25, 0.04), |stock, quarter| {
        stock.dividend(0.1 + f64::from(quarter) / 4.0, 0.6, 0)
    });
    let option =
        |months: f64, step: u32| American::new(right, 80.0 + 2.0 * f64::from(step), months / 12.0);
    let expiries = [1.0, 2.0, 3.0, 4.0, 6.0, 9.0, 12.0, 15.0, 18.0, 24.0].into_iter();
    let options = expiries.flat_map(|months| (0..20).map(move |step| option(months, step)));
    options.map(|option| Job::new(stock.clone(), option)).collect()
}

/// Everyday jobs that share no paths, each to a tolerance.
pub fn survey() -> Vec<Job> {
    let some = |number: u32| {
        let (vol, maturity) = (0.1 + 0.03 * f64::from(number), 0.25 * f64::from(1 + number % 7));
        let strike = 85.0 + f64::from(number * 7 % 30);
        let stock = BlackScholes::new(100.0, vol, 0.04);
        let heston = Heston::new(100.0, vol * vol, 0.04).reversion(2.0, 0.06).vol_of_vol(0.8, -0.7);
        [
            Job::new(stock.clone(), Digital::call(strike, maturity)),
            Job::new(stock, American::put(strike, maturity)),
            Job::new(heston, European::call(strike, maturity)),
        ]
    };
    (0..16).flat_map(some).map(|job| job.method(Method::new().tolerance(1e-3))).collect()
}
