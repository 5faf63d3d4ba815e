//! Continuously monitored barriers and lookbacks on a lognormal level, with flat curves.

use pathfold_kernels::math::{black, normal_cdf, normal_pdf, score};

use super::LognormalLevel;
use crate::contract::Strike;
use crate::product::{Barrier, Dates, Lookback};

/// The barrier price by the method of images, which gives the formulas of Reiner and Rubinstein (1991).
pub fn barrier(level: &LognormalLevel, option: &Barrier) -> Option<f64> {
    let is_flat = level.model.knots().is_empty() && option.barrier.knots().is_empty();
    (is_flat && option.monitoring == Dates::Continuous).then_some(())?;
    let (terms, european) = (&option.vanilla, level.european(&option.vanilla)?);
    if let [0.0, hit_today] = option.alive_and_hit_today(level.today) {
        return Some(if option.kind.is_out() { hit_today * option.rebate } else { european });
    }
    let ((mean, variance), discount) =
        (level.law(0.0, terms.maturity)?, level.model.market.discount(terms.maturity));
    let (barrier, side, sign, deviation) =
        (option.barrier.at(0.0), option.kind.side(), terms.right.sign(), variance.sqrt());
    let distance = libm::log(barrier / level.today);

    // `E[slope × final level + cash]` over paths that never hit the barrier and end past `edge`, away from the barrier.
    let surviving = |slope: f64, cash: f64, edge: f64| {
        let from = |start: f64| {
            let forward = start * libm::exp(mean + 0.5 * variance);
            let d2 = score(
                forward,
                if (edge - barrier) * side < 0.0 { edge } else { barrier },
                deviation,
            );
            slope * forward * normal_cdf(-side * (d2 + deviation)) + cash * normal_cdf(-side * d2)
        };
        from(level.today)
            - libm::exp(2.0 * mean * distance / variance) * from(barrier * barrier / level.today)
    };
    let linear_beyond = |edge| discount * surviving(sign, -sign * terms.strike, edge);
    let knock_out = if sign == side {
        linear_beyond(barrier) - linear_beyond(terms.strike)
    } else {
        linear_beyond(terms.strike)
    };
    if !option.kind.is_out() {
        return Some(
            european - knock_out + option.rebate * discount * surviving(0.0, 1.0, barrier),
        );
    }
    // The rebate paid at the hit: the Laplace transform of the first-passage time, truncated at the maturity.
    let speed = (mean * mean - 2.0 * variance * libm::log(discount)).sqrt();
    let branch = |speed: f64| {
        libm::exp((mean + speed) * distance / variance)
            * normal_cdf(-side * (distance + speed) / deviation)
    };
    Some(
        knock_out
            + if option.rebate == 0.0 {
                0.0
            } else {
                option.rebate * (branch(speed) + branch(-speed))
            },
    )
}

/// The formulas of Goldman, Sosin and Gatto (1979), and of Conze and Viswanathan (1991).
pub fn lookback(level: &LognormalLevel, option: &Lookback) -> Option<f64> {
    (level.model.knots().is_empty() && option.monitoring == Dates::Continuous).then_some(())?;
    let (side, spot, (forward, deviation)) =
        (option.side(), level.today, level.forward(option.maturity)?);
    let known = option.extremum_today(spot);
    let (hurdle, against) = match option.strike {
        Strike::Fixed(strike) => (side * (side * known).max(side * strike), strike),
        Strike::Floating => (known, forward),
    };
    // `excess` is the expected payoff of the extremum past the hurdle, minus that of a European struck at the hurdle.
    let (power, d1) = (
        2.0 * libm::log(forward / spot) / (deviation * deviation),
        score(forward, hurdle, deviation) + deviation,
    );
    let excess = if power.abs() < 1e-7 {
        spot * deviation * (normal_pdf(d1) + side * d1 * normal_cdf(side * d1))
    } else {
        let image =
            spot * libm::pow(hurdle / spot, power) * normal_cdf(side * (d1 - power * deviation));
        side * (forward * normal_cdf(side * d1) - image) / power
    };
    let value = side * (hurdle - against) + black(forward, hurdle, deviation, side) + excess;
    Some(level.model.market.discount(option.maturity) * value)
}
