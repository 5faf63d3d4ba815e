//! The ready term sheets, each against a value that owes nothing to the engine.

use std::f64::consts::{PI, TAU};

use pathfold::math::normal_cdf;
use serde_json::Value;

use crate::support::*;

/// A value and its standard error.
type Estimate = (f64, f64);

/// Prices an example as it is printed, with `more` added to the file.
fn example(name: &str, more: &str) -> Value {
    let job = Desk::with("none", "").run(&format!("example {name}")).out + more;
    let finished = Desk::with("job", job).run("price job --seed 1 --format jsonl");
    assert_eq!(finished.status, 0, "{}", finished.out);
    let result = finished.results().remove(0);
    assert_eq!(result["warnings"], serde_json::json!([]));
    result
}

/// They must agree to four standard errors, and those must come to less than `resolution`.
fn assert_agrees(result: &Value, (expected, own_error): Estimate, resolution: f64) {
    let price = result["price"].as_f64().unwrap();
    let allowed = 4.0 * result["std_error"].as_f64().unwrap().hypot(own_error);
    println!("{price} against {expected}, within {allowed}");
    assert!(allowed < resolution, "{allowed} is too wide to show a bias");
    assert!((price - expected).abs() < allowed, "{price} is not {expected} ± {allowed}");
}

fn simulate(paths: u32, value_of_path: impl Fn(&mut Normals) -> f64) -> Estimate {
    let (mut normals, mut sum, mut squares) = (Normals::default(), 0.0, 0.0);
    for _ in 0..paths {
        let value = value_of_path(&mut normals);
        (sum, squares) = (sum + value, squares + value * value);
    }
    let (count, mean) = (f64::from(paths), sum / f64::from(paths));
    (mean, ((squares / count - mean * mean) / count).sqrt())
}

/// The mean and the deviation of a log return.
fn log_return(carry: f64, vol: f64, time: f64) -> (f64, f64) {
    ((carry - vol * vol / 2.0) * time, vol * time.sqrt())
}

/// The mean of `exp(x) - strike` where `low < x < high`, and of 0 elsewhere, for a normal `x`.
fn forward_between((mean, deviation): (f64, f64), strike: f64, low: f64, high: f64) -> f64 {
    let mass = |centre: f64| {
        normal_cdf(((high - centre) / deviation).min(30.0))
            - normal_cdf(((low - centre) / deviation).max(-30.0))
    };
    let variance = deviation * deviation;
    (mean + variance / 2.0).exp() * mass(mean + variance) - strike * mass(mean)
}

#[test]
fn the_cliquet_is_a_sum_of_call_spreads() {
    let call =
        |strike: f64| forward_between(log_return(0.02, 0.2, 0.25), strike, strike.ln(), f64::MAX);
    let value = (-0.03f64 * 3.0).exp() * 12.0 * (-0.02 + call(0.98) - call(1.05));
    assert_agrees(&example("cliquet", ""), (value, 0.0), 2e-4);
}

#[test]
fn the_variance_swap_has_the_second_moment_of_a_daily_return() {
    let (mean, deviation) = log_return(0.02, 0.22, 1.0 / 252.0);
    let variance = 1e4 * 252.0 * (mean * mean + deviation * deviation);
    let value = (-0.03f64).exp() * (variance - 400.0) / 40.0;
    assert_agrees(&example("variance-swap", ""), (value, 0.0), 2e-3);
}

#[test]
fn the_double_no_touch_has_the_value_of_its_sine_series() {
    let (width, start) = ((1.18f64 / 1.03).ln(), (1.1f64 / 1.03).ln());
    let (mean, deviation) = log_return(0.015, 0.08, 0.5);
    let tilt = mean / (deviation * deviation);
    let mode = |number: i32| {
        let wave = f64::from(number) * PI / width;
        let squares = tilt * tilt + wave * wave;
        let integral = wave * (1.0 - (-1.0f64).powi(number) * (tilt * width).exp()) / squares;
        let decay = (-tilt * start - squares * deviation * deviation / 2.0).exp();
        2.0 / width * (wave * start).sin() * integral * decay
    };
    let value = (-0.04f64 * 0.5).exp() * (1..50).map(mode).sum::<f64>();
    assert_agrees(&example("double-no-touch", ""), (value, 0.0), 3e-3);
}

#[test]
fn the_accumulator_is_a_strip_of_knock_out_forwards() {
    let (strike, barrier) = (0.88f64, 1.08f64.ln());
    let fixing = |week: i32| {
        let time = f64::from(week) / 52.0;
        let (mean, deviation) = log_return(0.02, 0.25, time);
        let payoff = |mean: f64| {
            2.0 * forward_between((mean, deviation), strike, f64::MIN, strike.ln())
                + forward_between((mean, deviation), strike, strike.ln(), barrier)
        };
        // The paths that touch are counted by reflection.
        let weight = (2.0 * mean * barrier / (deviation * deviation)).exp();
        100.0 * (-0.03 * time).exp() * (payoff(mean) - weight * payoff(mean + 2.0 * barrier))
    };
    assert_agrees(&example("accumulator", ""), ((1..=52).map(fixing).sum(), 0.0), 2.0);
}

#[test]
fn the_target_redemption_forward_agrees_with_a_plain_simulation() {
    let (mean, deviation) = log_return(0.015, 0.08, 1.0 / 12.0);
    let monthly_discount = (-0.04f64 / 12.0).exp();
    let expected = simulate(4_000_000, |normals| {
        let (mut rate, mut discount, mut to_target, mut value) = (1.1, 1.0, 0.15f64, 0.0);
        for _ in 0..12 {
            rate *= (mean + deviation * normals.draw()).exp();
            discount *= monthly_discount;
            let gain = (rate - 1.07).clamp(0.0, to_target);
            value += discount * (gain - 2.0 * (1.07 - rate).max(0.0));
            to_target -= gain;
            if to_target == 0.0 {
                break;
            }
        }
        value
    });
    assert_agrees(&example("target-redemption", ""), expected, 1.5e-3);
}

#[test]
fn the_himalaya_agrees_with_a_plain_simulation() {
    let expected = simulate(4_000_000, |normals| {
        let mut basket = Vec::from([0.2, 0.3, 0.25].map(|vol| (log_return(0.02, vol, 1.0), 0.0)));
        let mut sum = 0.0;
        while !basket.is_empty() {
            let common = 0.4f64.sqrt() * normals.draw();
            for ((mean, deviation), level) in &mut basket {
                *level += *mean + *deviation * (common + 0.6f64.sqrt() * normals.draw());
            }
            basket.sort_by(|a, b| a.1.total_cmp(&b.1));
            sum += basket.pop().unwrap().1.exp_m1();
        }
        (-0.09f64).exp() * (sum / 3.0).max(0.0)
    });
    assert_agrees(&example("himalaya", ""), expected, 6e-4);
}

#[test]
#[ignore = "is slow"]
fn the_autocallable_agrees_with_a_plain_simulation() {
    // The shares' bridges are taken as independent, which over a week they all but are: it matters
    // only while both are next to the knock-in.
    const WEEKS: usize = 13;
    let step = 0.25 / WEEKS as f64;
    let laws = [log_return(0.01, 0.22, step), log_return(0.02, 0.3, step)];
    let knock_in = 0.6f64.ln();
    let expected = simulate(600_000, |normals| {
        let (mut levels, mut untouched, mut value, mut last_paid) = ([0.0f64; 2], 1.0, 0.0, 0);
        for quarter in 1..=12 {
            for _ in 0..WEEKS {
                let first = normals.draw();
                let shocks = [first, 0.6 * first + 0.8 * normals.draw()];
                for ((level, (mean, deviation)), shock) in levels.iter_mut().zip(laws).zip(shocks) {
                    let before = (*level - knock_in).max(0.0);
                    *level += mean + deviation * shock;
                    let exponent = 2.0 * before * (*level - knock_in).max(0.0) / deviation.powi(2);
                    if exponent < 30.0 {
                        untouched *= 1.0 - (-exponent).exp();
                    }
                }
            }
            let discount = (-0.03 * 0.25 * f64::from(quarter)).exp();
            let worst = levels[0].min(levels[1]).exp();
            if worst >= 0.7 {
                value += discount * 0.025 * f64::from(quarter - last_paid);
                last_paid = quarter;
            }
            if worst >= 1.0 {
                return value + discount;
            }
            if quarter == 12 {
                value += discount * (untouched + (1.0 - untouched) * worst);
            }
        }
        value
    });
    assert_agrees(&example("autocallable", "[method]\npaths = 262144\n"), expected, 1.5e-3);
}

#[test]
fn the_reverse_convertible_and_its_bound_enclose_the_value_on_a_grid() {
    const HALF: usize = 1_500;
    const SPACING: f64 = 0.002;
    const REACH: usize = 500;
    let (mean, deviation) = log_return(0.025, 0.25, 0.25);
    let weight = |node: usize| {
        let score = ((node as f64 - REACH as f64) * SPACING - mean) / deviation;
        (-0.01 - score * score / 2.0).exp() * SPACING / (deviation * TAU.sqrt())
    };
    let weights = Vec::from_iter((0..=2 * REACH).map(weight));
    let quarter_back = |values: &[f64], node: usize| -> f64 {
        let later = |offset: usize| values[(node + offset).saturating_sub(REACH).min(2 * HALF)];
        weights.iter().enumerate().map(|(offset, weight)| weight * (0.02 + later(offset))).sum()
    };
    let redemption = |node: usize| (((node as f64 - HALF as f64) * SPACING).exp() / 0.8).min(1.0);
    let mut values = Vec::from_iter((0..=2 * HALF).map(redemption));
    for quarter in (0..8).rev() {
        let call_price = if quarter >= 2 { 1.0 } else { f64::INFINITY };
        values = (0..=2 * HALF).map(|node| quarter_back(&values, node).min(call_price)).collect();
    }
    let exact = values[HALF];

    let result = example("reverse-convertible", "[method]\nlsm = { upper_bound = true }\n");
    let number = |pointer: &str| result.pointer(pointer).unwrap().as_f64().unwrap();
    let high = number("/price") + 4.0 * number("/std_error");
    let low = number("/lower_bound/value") - 4.0 * number("/lower_bound/std_error");
    println!("{low} < {exact} < {high}");
    assert!(low < exact && exact < high && high - low < 5e-4, "{low} < {exact} < {high}");
}
