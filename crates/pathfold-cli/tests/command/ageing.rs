//! Trades aged along simulated paths, with their history fed to them day by day. Today's price must be
//! the mean of a later day's discounted price, plus the cash that is paid in between.

use pathfold::{Job, Method, Valuation};
use serde_json::{Value, json};

use crate::support::*;

/// The longest step over which two assets' extremes are drawn independently.
const LONGEST_STEP: f64 = 1.0 / 52.0;

/// A day's closes, and the extremes since the day before.
struct Day {
    time: f64,
    spot: Vec<f64>,
    low: Vec<f64>,
    high: Vec<f64>,
}

fn numbers(value: &Value) -> Vec<f64> {
    match value {
        Value::Array(items) => items.iter().flat_map(numbers).collect(),
        other => Vec::from_iter(other.as_f64()),
    }
}

/// Black-Scholes with one correlation for all pairs, and extremes from the Brownian bridge.
fn path(model: &Value, times: &[f64], normals: &mut Normals) -> Vec<Day> {
    let field = |name: &str, asset: usize| {
        let given = numbers(&model[name]);
        given.get(asset).or(given.first()).copied().unwrap_or(0.0)
    };
    let (spot, correlation) = (numbers(&model["spot"]), field("correlation", 0));
    let mut days = vec![Day { time: 0.0, low: spot.clone(), high: spot.clone(), spot }];
    for &time in times {
        let last = days.last().unwrap();
        let [spot, low, high] = [(); 3].map(|()| last.spot.clone());
        let mut day = Day { time, spot, low, high };
        let steps = ((time - last.time) / LONGEST_STEP).ceil();
        let step = (time - last.time) / steps;
        for _ in 0..steps as u32 {
            let common = correlation.sqrt() * normals.draw();
            for (asset, price) in day.spot.iter_mut().enumerate() {
                let variance = field("vol", asset).powi(2) * step;
                let drift = (field("rate", 0) - field("dividend_yield", asset)) * step;
                let shock = common + (1.0 - correlation).sqrt() * normals.draw();
                let change = drift - variance / 2.0 + variance.sqrt() * shock;
                let mut reach =
                    || (change * change - 2.0 * variance * normals.uniform().ln()).sqrt();
                day.low[asset] = day.low[asset].min(*price * ((change - reach()) / 2.0).exp());
                day.high[asset] = day.high[asset].max(*price * ((change + reach()) / 2.0).exp());
                *price *= change.exp();
            }
        }
        days.push(day);
    }
    days
}

fn value(model: &Value, product: &Value, method: Method) -> Valuation {
    let job: Job = serde_json::from_value(json!({"model": model, "product": product})).unwrap();
    pathfold::price(&job.method(method)).unwrap_or_else(|error| panic!("{error}: {product}"))
}

/// A trade, and how to book it once it has seen some days.
struct Trade<'a> {
    model: Value,
    /// The days that it is shown. The last is the later day.
    times: Vec<f64>,
    booked: &'a dyn Fn(&[Day]) -> Value,
    /// Whether it can pay or end on a day, as its table of cash flows then shows.
    settles_on: &'a dyn Fn(&[Day]) -> bool,
}

impl Trade<'_> {
    /// The cash up to the later day and the price then, discounted. A noisy price is still unbiased.
    fn value_along(&self, days: &[Day], seed: u64) -> f64 {
        let mut total = 0.0;
        for count in 2..=days.len() {
            let (seen, today) = (&days[..count], &days[count - 1]);
            if count < days.len() && !(self.settles_on)(seen) {
                continue;
            }
            let (mut model, product) = (self.model.clone(), (self.booked)(seen));
            model["spot"] = json!(today.spot);
            let discount = (-model["rate"].as_f64().unwrap() * today.time).exp();
            let has_table = count < days.len() && product["type"] != "barrier";
            let method = json!({"paths": 16, "seed": seed, "sampler": "pseudo", "variance_reduction": [],
                "measure_bias": false, "cash_flows": has_table, "lsm": has_choices(&product).then(|| json!({"training_paths": 2048}))});
            let result = value(&model, &product, serde_json::from_value(method).unwrap());
            if !has_table {
                return total + discount * result.price;
            }
            if let Some(flow) = result.cash_flows.first().filter(|flow| flow.time == 0.0) {
                total += discount * flow.amount;
                if flow.stop_probability > 0.5 {
                    break;
                }
            }
        }
        total
    }

    /// The two must agree to four standard errors, and those must come to less than `resolution`.
    fn assert_ages(&self, paths: u64, resolution: f64) {
        let mut normals = Normals::default();
        let product = (self.booked)(&path(&self.model, &[], &mut normals));
        let today = value(&self.model, &product, Method::default().paths(1 << 15));
        let along = |seed| self.value_along(&path(&self.model, &self.times, &mut normals), seed);
        let values = Vec::from_iter((0..paths).map(along));
        let mean = values.iter().sum::<f64>() / paths as f64;
        let variance =
            values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / paths as f64;
        let allowed = 4.0 * (variance / paths as f64).sqrt().hypot(today.std_error);
        println!("{} today and {mean} aged, within {allowed}", today.price);
        assert!(allowed < resolution, "{allowed} is too wide to show a bias: {product}");
        assert!((today.price - mean).abs() < allowed, "{today} is not {mean}: {product}");
    }
}

fn has_choices(product: &Value) -> bool {
    product["script"].as_str().is_some_and(|text| text.contains("_may_"))
        || product["type"] == "bermudan"
        || product["type"] == "american"
}

/// Times as they are seen from the last of some days.
fn from(days: &[Day], times: &[f64]) -> Value {
    times.iter().map(|time| time - days[days.len() - 1].time).collect()
}

fn age_example(name: &str, later: f64, paths: u64, resolution: f64) {
    let text = Desk::with("none", "").run(&format!("example {name}")).out;
    let sheet: Value = toml::from_str(&text).unwrap();
    let three = json!({"type": "black_scholes", "spot": [100, 48, 250], "vol": 0.25, "rate": 0.03, "correlation": 0.6});
    let model = sheet.get("model").cloned().unwrap_or(three);
    // A job that has been read lists the dates of each rule.
    let job: Job =
        serde_json::from_value(json!({"model": model, "product": sheet["product"]})).unwrap();
    let new = serde_json::to_value(job.product).unwrap();
    let mut times = Vec::from_iter(new["dates"].as_object().unwrap().values().flat_map(numbers));
    times.retain(|&time| time < later - 1e-9);
    times.push(later);
    times.sort_by(f64::total_cmp);
    times.dedup_by(|a, b| *a - *b < 1e-9);

    let booked = |days: &[Day]| {
        let mut product = new.clone();
        for dates in product["dates"].as_object_mut().unwrap().values_mut() {
            *dates = from(days, &numbers(dates));
        }
        let now = days[days.len() - 1].time;
        let entry = |day: &Day| json!({"time": day.time - now, "spot": day.spot, "low": day.low, "high": day.high});
        product["history"] = days.iter().map(entry).collect();
        product
    };
    let flows = value(&model, &new, Method::plain().paths(4096).cash_flows(true)).cash_flows;
    let settles_on = |days: &[Day]| {
        let is_today = |time: f64| (time - days[days.len() - 1].time).abs() < 1e-9;
        flows
            .iter()
            .any(|flow| is_today(flow.time) && (flow.amount != 0.0 || flow.stop_probability > 0.0))
    };
    Trade { model, times, booked: &booked, settles_on: &settles_on }.assert_ages(paths, resolution);
}

#[test]
fn the_autocallables_age() {
    age_example("autocallable", 2.9, 4000, 0.02);
    age_example("worst-of", 1.5, 2000, 0.02);
}

#[test]
fn the_term_sheets_that_pay_as_they_go_age() {
    age_example("accumulator", 0.1, 1000, 30.0);
    age_example("target-redemption", 0.5, 1500, 0.05);
    age_example("reverse-convertible", 1.1, 300, 0.03);
}

#[test]
fn the_term_sheets_that_pay_at_the_end_age() {
    age_example("cliquet", 2.25, 2000, 0.01);
    age_example("double-no-touch", 0.4, 4000, 0.035);
    age_example("himalaya", 2.0, 2000, 0.02);
    age_example("variance-swap", 0.5, 300, 0.2);
}

const DATES: [f64; 6] = [0.125, 0.25, 0.5, 0.625, 0.75, 1.0];

/// A put for a year, aged to between two of its dates and to one of them. `own` gives the fields that
/// depend on the days that it has seen.
fn age_built_in(
    fields: Value,
    own: impl Fn(&[Day]) -> Value,
    settles_on: impl Fn(&[Day]) -> bool,
    (paths, resolution): (u64, f64),
) {
    let model = json!({"type": "black_scholes", "spot": 100, "vol": 0.3, "rate": 0.05});
    let booked = |days: &[Day]| {
        let mut product = json!({"right": "put", "strike": 100, "maturity": from(days, &[1.0])[0]});
        for more in [fields.clone(), own(days)] {
            product.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        }
        product
    };
    for later in [0.7, 0.75] {
        let times = Vec::from_iter(DATES.into_iter().filter(|&time| time < later).chain([later]));
        let trade = Trade { model: model.clone(), times, booked: &booked, settles_on: &settles_on };
        trade.assert_ages(paths, resolution);
    }
}

/// The closes on the listed dates before the last of some days.
fn past_closes(days: &[Day]) -> Vec<f64> {
    days[1..].iter().rev().skip(1).rev().map(|day| day.spot[0]).collect()
}

#[test]
fn options_with_no_past_age() {
    age_built_in(json!({"type": "european"}), |_| json!({}), |_| false, (4000, 0.8));
    age_built_in(json!({"type": "digital"}), |_| json!({}), |_| false, (4000, 0.03));
    let first = |days: &[Day]| json!({"first_exercise": from(days, &[0.8])[0]});
    age_built_in(json!({"type": "american"}), first, |_| false, (300, 3.0));
    let dates = |days: &[Day]| json!({"exercise": from(days, &DATES)});
    age_built_in(json!({"type": "bermudan"}), dates, |_| true, (300, 3.0));
}

#[test]
fn asians_age() {
    let own =
        |days: &[Day]| json!({"fixings": from(days, &DATES), "past_fixings": past_closes(days)});
    for fields in [
        json!({"type": "asian"}),
        json!({"type": "asian", "average": "geometric", "strike": "floating"}),
    ] {
        age_built_in(fields, own, |_| false, (4000, 0.6));
    }
}

#[test]
fn lookbacks_age() {
    let highest =
        |days: &[Day]| json!({"extremum": days.iter().map(|day| day.high[0]).fold(0.0, f64::max)});
    age_built_in(
        json!({"type": "lookback", "strike": "floating"}),
        highest,
        |_| false,
        (4000, 1.0),
    );
    let lowest_close = |days: &[Day]| {
        let lowest = past_closes(days).into_iter().fold(100.0, f64::min);
        json!({"monitoring": from(days, &DATES), "extremum": lowest})
    };
    age_built_in(json!({"type": "lookback"}), lowest_close, |_| false, (4000, 1.0));
}

#[test]
fn barriers_age() {
    let touched = |days: &[Day]| json!({"hit": days.iter().any(|day| day.low[0] <= 80.0)});
    for (kind, resolution) in [("down_in", 0.8), ("down_out", 0.15)] {
        let fields = json!({"type": "barrier", "kind": kind, "barrier": 80});
        age_built_in(fields, touched, |_| false, (4000, resolution));
    }
    let on_dates = |days: &[Day]| json!({"monitoring": from(days, &DATES), "hit": past_closes(days).iter().any(|&close| close >= 115.0)});
    let with_rebate = |kind| json!({"type": "barrier", "kind": kind, "barrier": 115, "rebate": 5});
    age_built_in(with_rebate("up_in"), on_dates, |_| false, (4000, 0.4));
    // On the day of the hit the price is the rebate, and the trade ends.
    let is_out = |days: &[Day]| days[days.len() - 1].spot[0] >= 115.0;
    age_built_in(with_rebate("up_out"), on_dates, is_out, (4000, 0.8));
}
