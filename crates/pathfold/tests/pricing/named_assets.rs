//! A market of named assets, and trades on assets under different models.

use pathfold::*;
use serde_json::json;

use crate::support::*;

fn market() -> Market {
    let names = ["flat", "smile", "random", "jumpy"];
    let models: [Model; 4] = [
        stock().into(),
        LocalVol::new(100.0, smile(100.0), 0.05).into(),
        heston().into(),
        merton().into(),
    ];
    let market = names
        .into_iter()
        .zip(models)
        .fold(Market::new(), |market, (name, model)| market.asset(name, model));
    let pairs = (0..4).flat_map(|i| (0..i).map(move |j| (names[i], names[j])));
    pairs.fold(market, |market, (first, second)| market.correlation(first, second, 0.5))
}

#[test]
#[ignore = "is slow"]
fn each_asset_of_a_mixed_trade_keeps_its_own_law() {
    let put = European::put(100.0, 1.2);
    let laws: [Model; 4] = [
        stock().into(),
        BlackScholes::new(100.0, 0.2, 0.05).into(),
        heston().into(),
        merton().into(),
    ];
    for (asset, law) in laws.into_iter().enumerate() {
        let weights = Vec::from_iter((0..4).map(|each| f64::from(each == asset)));
        let product = put.clone().on(Underlying::basket().weights(weights));
        let job = market().job(["flat", "smile", "random", "jumpy"], product).unwrap();
        let result = price(&job.method(Method::new().paths(1 << 14))).unwrap();
        assert_near(&result, closed_form::price(law, put.clone()).unwrap(), result.bias);
    }
}

#[test]
fn assets_under_different_models_are_correlated() {
    // With a flat smile and a still variance both are lognormal, so the exchange has Margrabe's price.
    let flat = Surface::new().smile(1.0, [80.0, 100.0, 120.0], [0.2; 3]);
    let market = Market::new()
        .asset("A", LocalVol::new(100.0, flat, 0.05))
        .asset("B", Heston::new(90.0, 0.09, 0.05))
        .correlation("B", "A", 0.7);
    let exchange = European::call(0.0, 1.0).on(Underlying::spread());
    let method = Method::new().paths(1 << 14).greeks([Greek::Delta]);
    let result = price(&market.job(["A", "B"], exchange).unwrap().method(method)).unwrap();
    let margrabe = BlackScholes::new(100.0, (0.04f64 + 0.09 - 2.0 * 0.7 * 0.06).sqrt(), 0.0);
    let value = |strike| closed_form::price(margrabe.clone(), European::call(strike, 1.0)).unwrap();
    assert_near(&result, value(90.0), result.bias + 1e-3);
    assert!((result.greeks.delta[1].value - (value(90.01) - value(89.99)) / 0.02).abs() < 5e-3);
}

#[test]
fn a_trade_on_the_market_has_the_bits_of_the_model_written_out() {
    let quanto = json!({"rate": 0.01, "fx_vol": 0.1, "correlation": 0.3});
    let market: Market = serde_json::from_value(json!({
        "rate": 0.03,
        "assets": {
            "A": {"type": "black_scholes", "spot": 48, "vol": 0.3, "dividends": [{"time": 0.5, "amount": 1}]},
            "B": {"type": "black_scholes", "spot": 52, "vol": 0.2, "dividend_yield": 0.02, "quanto": quanto},
            "C": {"type": "black_scholes", "spot": 50, "vol": 0.25, "future": true}},
        "correlation": [["A", "B", 0.6], ["C", "A", 0.2], ["B", "C", -0.1]]})).unwrap();
    let model: Model = serde_json::from_value(json!({
        "type": "black_scholes", "rate": 0.03, "spot": [50, 48, 52], "vol": [0.25, 0.3, 0.2],
        "dividend_yield": [0, 0, 0.02], "future": [true, false, false], "quanto": [null, null, quanto],
        "dividends": [{"time": 0.5, "amount": 1, "asset": 1}],
        "correlation": [[1, 0.2, -0.1], [0.2, 1, 0.6], [-0.1, 0.6, 1]]})).unwrap();
    let (call, method) = (European::call(50.0, 1.0), Method::new().paths(4_096));
    let job = market.job(["C", "A", "B"], call.clone()).unwrap().method(method.clone());
    assert_eq!(price(&job).unwrap().price, run(model, call, method).price);

    let again = |value| serde_json::from_value::<Job>(value).unwrap();
    assert_eq!(again(serde_json::to_value(&job).unwrap()), job);
    assert_eq!(
        serde_json::from_value::<Market>(serde_json::to_value(&market).unwrap()).unwrap(),
        market
    );
}

#[test]
fn trades_that_the_market_cannot_serve_are_refused() {
    let market =
        market().asset("gamma", variance_gamma()).asset("abroad", BlackScholes::new(1.0, 0.2, 0.0));
    let job = |assets: &[&str]| market.job(assets.to_vec(), European::call(100.0, 1.0));
    for (assets, reason) in [
        (&["flatt"][..], "did you mean flat?"),
        (&["flat", "abroad"], "no correlation for flat and abroad"),
        (&["flat", "flat"], "twice"),
        (&["flat", "gamma"], "gamma cannot share"),
    ] {
        let error = job(assets).unwrap_err().to_string();
        assert!(error.starts_with("assets") && error.contains(reason), "{error}");
    }
    let by_quote = Method::new().greeks([Greek::VegaByQuote]);
    assert_refused(&job(&["flat", "smile"]).unwrap().method(by_quote), "greeks");
    assert_refused(&job(&["flat"]).unwrap().assets(["one", "two"]), "assets");
    let two_rates =
        market.correlation("flat", "abroad", 0.0).job(["flat", "abroad"], European::call(1.0, 1.0));
    assert_refused(&two_rates.unwrap(), "models");
}

#[test]
fn a_bad_market_file_names_its_field() {
    let stock = json!({"type": "black_scholes", "spot": 48, "vol": 0.3});
    let with = |field: &str, value| {
        let mut asset = stock.clone();
        asset[field] = value;
        json!({"rate": 0.03, "assets": {"A": asset}})
    };
    let pairs =
        |pairs| json!({"rate": 0.03, "assets": {"A": stock, "B": stock}, "correlation": pairs});
    for (market, start) in [
        (with("vol", json!(-1)), "market.assets.A.vol"),
        (with("spot", json!([1, 2])), "market.assets.A.spot"),
        (with("rate", json!(0.05)), "market.assets.A.rate"),
        (json!({"assets": {"A": stock}}), "market.assets.A.rate"),
        (json!({"rate": "n/a", "assets": {"A": stock}}), "market.rate"),
        (json!({"rate": 0.03, "assets": {}}), "market.assets"),
        (pairs(json!(0.5)), "market.correlation"),
        (pairs(json!([["A", "Z", 0.5]])), "market.correlation"),
        (pairs(json!([["A", "B", 60]])), "market.correlation"),
        (pairs(json!([["A", "B", 0.5], ["B", "A", 0.4]])), "market.correlation"),
    ] {
        let error = serde_json::from_value::<Market>(market).unwrap_err().to_string();
        assert!(error.starts_with(&format!("{start}:")), "{error}");
    }
}
