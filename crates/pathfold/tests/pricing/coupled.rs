//! Likelihood ratios on coupled paths, vega by expiry, and `sticky`.

use pathfold::Greek::*;
use pathfold::*;

use crate::support::*;

const VOL: f64 = 0.25;

/// Pays 1 at each quarter that is over 103 and stops, or else pays the price over 100 in a year, unless it has been
/// under 80 on any of 64 dates.
fn snowball() -> Script {
    let text = "alive = 1\non days:\n if spot < 80:\n  alive = 0\non quarters:\n if spot >= 103:\n  pay(1)\n  stop\non end:\n pay(alive * spot / 100)";
    Script::new(text)
        .even_dates("days", 64, 0.0, 1.0)
        .even_dates("quarters", 4, 0.0, 1.0)
        .dates("end", 1.0)
}

/// The snowball by backward induction, on cells in the log-price whose edges include both thresholds.
/// `elapsed` years have passed.
fn by_induction(spot: f64, vol: f64, rate: f64, elapsed: f64) -> f64 {
    const BETWEEN: usize = 80;
    let (width, below) = ((103.0f64 / 80.0).ln() / BETWEEN as f64, 5 * BETWEEN);
    let logs = Vec::from_iter(
        (0..9 * BETWEEN).map(|cell| 80f64.ln() + width * (cell as f64 + 0.5 - below as f64)),
    );
    let mean = |values: &[f64], from: f64, time: f64| {
        let weight = |log: &f64| {
            (-0.5 * (log - from - (rate - 0.5 * vol * vol) * time).powi(2) / (vol * vol * time))
                .exp()
        };
        let near = || logs.iter().zip(values).filter(|(log, _)| (*log - from).abs() < 0.25);
        (-rate * time).exp() * near().map(|(log, value)| weight(log) * value).sum::<f64>()
            / near().map(|(log, _)| weight(log)).sum::<f64>()
    };
    let (mut alive, mut dead) =
        (Vec::from_iter(logs.iter().map(|log| log.exp() / 100.0)), vec![0.0; logs.len()]);
    for date in (1..=64).rev() {
        alive[..below].copy_from_slice(&dead[..below]);
        if date % 16 == 0 {
            [&mut alive, &mut dead]
                .into_iter()
                .for_each(|values| values[below + BETWEEN..].fill(1.0));
        }
        if date > 1 {
            [alive, dead] = [alive, dead]
                .map(|values| logs.iter().map(|&from| mean(&values, from, 1.0 / 64.0)).collect());
        }
    }
    mean(&alive, spot.ln(), 1.0 / 64.0 - elapsed)
}

#[track_caller]
fn assert_is(greek: Estimate, truth: f64, most_error: f64) {
    assert!(
        (greek.value - truth).abs() <= 4.0 * greek.std_error + greek.bias + 2e-3 * truth.abs(),
        "{greek} is not {truth}"
    );
    assert!(greek.total_error() <= most_error, "{greek} is too noisy");
}

#[test]
fn a_snowball_has_the_greeks_of_backward_induction_even_next_to_its_barrier() {
    for spot in [100.0, 81.0] {
        let value = |[ds, dv, dr, dt]: [f64; 4]| by_induction(spot + ds, VOL + dv, 0.03 + dr, dt);
        let moved = |index: usize, size: f64| {
            value(std::array::from_fn(|own| if own == index { size } else { 0.0 }))
        };
        let slope = |index, size: f64| (moved(index, size) - moved(index, -size)) / (2.0 * size);
        let gamma = (moved(0, 0.1) - 2.0 * moved(0, 0.0) + moved(0, -0.1)) / 0.01;
        let (delta, vega, rho, theta) =
            (slope(0, 0.1), slope(1, 1e-3), slope(2, 1e-3), slope(3, 1e-4));

        let flat = LocalVol::new(spot, Surface::new().smile(1.0, [spot], [VOL]), 0.03);
        for model in [Model::from(BlackScholes::new(spot, VOL, 0.03)), flat.into()] {
            let result = run(
                model,
                snowball(),
                Method::new().greeks([Delta, Gamma, Vega, Rho, Theta]).paths(1 << 17),
            );
            assert_eq!(result.method.greek_method, Some(GreekMethod::LikelihoodRatio));
            assert_is(result.greeks.delta[0], delta, 0.05 * delta.abs());
            assert_is(result.greeks.gamma[0][0], gamma, 6e-4);
            assert_is(result.greeks.vega[0], vega, 0.08);
            assert_is(result.greeks.rho.unwrap(), rho, 0.05);
            assert_is(result.greeks.theta.unwrap(), theta, 0.2);
        }
    }
}

fn skewed(spot: f64) -> Surface {
    let strikes = [0.6, 0.8, 1.0, 1.2].map(|share| share * spot);
    Surface::new().smile(0.5, strikes, [0.33, 0.285, 0.25, 0.23]).smile(
        1.0,
        strikes,
        [0.31, 0.275, 0.25, 0.235],
    )
}

#[test]
fn on_correlated_smiles_they_agree_with_bumps() {
    let model =
        LocalVol::new(100.0, skewed(100.0), 0.03).and_asset(50.0, skewed(50.0)).correlation(0.7);
    let text = "on dates:\n if min(spot / initial) >= 1:\n  pay(1.1)\n  stop\non end:\n pay(1 if min(spot / initial) > 0.8 else 0.5)";
    let note = Script::new(text)
        .dates("dates", [0.5, 1.0])
        .dates("end", 1.0)
        .term("initial", [100.0, 48.0]);
    let method = Method::new().greeks([Delta, Gamma, Vega, Theta]).paths(1 << 17);
    let own = run(model.clone(), note.clone(), method.clone());
    let bumped = run(model, note, method.greek_method(GreekMethod::Bump).seed(1));
    assert_eq!(own.method.greek_method, Some(GreekMethod::LikelihoodRatio));
    for (own, bumped) in flat(&own.greeks).iter().zip(flat(&bumped.greeks)) {
        let error = 4.0 * own.std_error.hypot(bumped.std_error) + own.bias + bumped.bias;
        assert!((own.value - bumped.value).abs() < error, "{own} is not {bumped}");
    }
}

#[test]
fn a_price_that_is_kept_or_set_today_is_not_mistaken_for_a_threshold() {
    let kept =
        "on days:\n if index == 9:\n  last = spot\non end:\n pay(last if spot > 0.001 else 0)";
    let script = Script::new(&format!("last = 0\n{kept}"))
        .even_dates("days", 20, 0.0, 1.0)
        .dates("end", 1.0);
    let result = run(
        BlackScholes::new(100.0, VOL, 0.0),
        script,
        Method::new().greeks([Delta]).paths(1 << 15),
    );
    assert_is(result.greeks.delta[0], 1.0, 0.02);

    let set_today = "first = 0\nn = 0\non start:\n first = spot\non days:\n n += spot > first\non end:\n pay(n)";
    let script = Script::new(set_today)
        .dates("start", 0.0)
        .even_dates("days", 20, 0.0, 1.0)
        .dates("end", 1.0);
    let result = run(
        BlackScholes::new(100.0, VOL, 0.0),
        script,
        Method::new().greeks([Delta]).paths(1 << 12),
    );
    assert_is(result.greeks.delta[0], 0.0, 1.0);
}

#[test]
fn vega_by_expiry_is_the_sum_of_its_quotes_by_every_method() {
    let model = LocalVol::new(100.0, skewed(100.0), 0.03);
    let note =
        Script::new("on dates:\n if spot < 90:\n  pay(1)\n  stop").dates("dates", [0.5, 1.0]);
    let method = Method::new().paths(1 << 16);
    let summed =
        run(model.clone(), note.clone(), method.clone().greeks([VegaByQuote, VegaByExpiry])).greeks;
    for (quotes, expiry) in summed.vega_by_quote[0].iter().zip(&summed.vega_by_expiry[0]) {
        assert!(
            (quotes.iter().flatten().map(|vega| vega.value).sum::<f64>() - expiry.unwrap().value)
                .abs()
                < 1e-9
        );
    }
    for greek_method in [GreekMethod::LikelihoodRatio, GreekMethod::Adjoint, GreekMethod::Bump] {
        let result = run(
            model.clone(),
            note.clone(),
            method.clone().greeks([VegaByExpiry]).greek_method(greek_method),
        );
        for (own, sum) in result.greeks.vega_by_expiry[0]
            .iter()
            .flatten()
            .zip(summed.vega_by_expiry[0].iter().flatten())
        {
            let error = 4.0 * own.std_error.hypot(sum.std_error) + own.bias + sum.bias;
            assert!(
                (own.value - sum.value).abs() < error && error < 0.5,
                "{greek_method}: {own} is not {sum}"
            );
        }
    }
    assert_refused(
        &Job::new(stock(), note).method(Method::new().greeks([VegaByExpiry])),
        "method.greeks",
    );
}

/// By moneyness a call's price is homogeneous in spot and strike, so spot × delta = price + strike × P(in the money).
#[test]
fn sticky_moneyness_moves_the_smile_with_the_spot() {
    let (model, call) = (LocalVol::new(100.0, skewed(100.0), 0.0), European::call(100.0, 1.0));
    let digital = run(model.clone(), Digital::call(100.0, 1.0), Method::new());
    for greek_method in [GreekMethod::Adjoint, GreekMethod::Bump] {
        let method = Method::new().greeks([Delta]).greek_method(greek_method).paths(1 << 15);
        let [by_strike, by_moneyness] = [Sticky::Strike, Sticky::Moneyness]
            .map(|sticky| run(model.clone(), call.clone(), method.clone().sticky(sticky)));
        assert_is(by_strike.greeks.delta[0], math::normal_cdf(0.5 * VOL), 3e-3);
        assert_is(by_moneyness.greeks.delta[0], by_moneyness.price / 100.0 + digital.price, 3e-3);
    }

    let job = Job::new(model, call).method(Method::new().sticky(Sticky::Moneyness).paths(1 << 14));
    let moved = Job::new(LocalVol::new(110.0, skewed(110.0), 0.0), job.product.clone())
        .method(job.method.clone());
    let totals = total([job.clone()], &[Scenario::new("up").spot(0.1)]).unwrap();
    assert!((totals.rows[1].value - price(&moved).unwrap().price).abs() < 1e-3);

    let result = run(heston(), job.product, Method::new().paths(256).sticky(Sticky::Strike));
    assert!(result.warnings.iter().any(|warning| warning.starts_with("sticky")));
}
