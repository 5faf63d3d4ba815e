//! Merton's (1976) series: given the number of jumps, the price is lognormal.

use pathfold_kernels::math::black;

use crate::contract::Vanilla;
use crate::market::Market;
use crate::process::MertonProcess;

pub fn european(market: &Market, process: &MertonProcess, option: &Vanilla) -> f64 {
    let (maturity, jump_variance) = (option.maturity, process.jumps.vol * process.jumps.vol);
    let (expected, forward) =
        (process.jumps.intensity * maturity, market.asset(0).forward(maturity));
    let reach = 10.0 * expected.sqrt() + 30.0;
    // Sum the put and use parity: the put is bounded, so its series can be cut where the Poisson weights are negligible.
    let term = |jumps: u32| {
        let jumps = f64::from(jumps);
        let log_power = if jumps > 0.0 { jumps * libm::log(expected) } else { 0.0 };
        let tilt =
            jumps * (process.jumps.mean + 0.5 * jump_variance) - process.jumps.growth() * maturity;
        let deviation = (process.vol * process.vol * maturity + jumps * jump_variance).sqrt();
        libm::exp(log_power - expected - libm::lgamma(jumps + 1.0))
            * black(forward * libm::exp(tilt), option.strike, deviation, -1.0)
    };
    let put: f64 = ((expected - reach) as u32..(expected + reach) as u32).map(term).sum();
    market.discount(maturity)
        * (put + 0.5 * (1.0 + option.right.sign()) * (forward - option.strike))
}
