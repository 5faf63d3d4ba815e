//! Warnings of likely slips, each beside a script that is like it but right.

use pathfold_front::{Draft, Value, with_warnings};
use serde_json::json;

fn warnings(text: &str, mut product: serde_json::Value) -> Vec<String> {
    (product["type"], product["script"]) = ("script".into(), text.into());
    let model = json!({"type": "black_scholes", "spot": 100, "vol": 0.25, "rate": 0.02});
    let job = json!({"valuation_date": "2026-12-18", "model": model, "product": product, "method": {"paths": 4096}});
    let job: Value = serde_json::from_value(job).unwrap();
    let reading = Draft::new(job).read(None).unwrap();
    with_warnings(pathfold::price(&reading.job).unwrap(), &reading.warnings).warnings
}

#[track_caller]
fn assert_only_the_first_warns([slip, right]: [Vec<String>; 2], words: &str) {
    assert!(slip.iter().any(|warning| warning.contains(words)), "{slip:?} lacks {words}");
    assert_eq!(right, [""; 0]);
}

#[test]
fn a_slip_in_the_text_names_its_line() {
    for (slip, right, words) in [
        (
            "seen = [100]\non days:\n  seen += [spot]\non end:\n  pay(mean(seen))",
            "seen = 100\non days:\n  seen += spot\non end:\n  pay(seen / 5)",
            "line 3: this adds a number to each item of `seen`",
        ),
        (
            "on end:\n  pay(sum([1 / 3] * 3 * spot))",
            "on end:\n  pay(sum([1, 2] * 3 * spot))",
            "line 2: `[x] * n`",
        ),
        (
            "hit = 0\non days:\n  was_hit = spot < 90\non end:\n  pay(spot * (1 - hit))",
            "hit = 0\non days:\n  _unused = 1\n  hit = spot < 90\non end:\n  pay(spot * (1 - hit))",
            "line 3: `was_hit` is set and never read",
        ),
        (
            "on days:\n  issuer_may_pay(105)\n  holder_may_take(spot)\non end:\n  pay(max(spot, 100))",
            "on days:\n  holder_may_take(spot)\n  issuer_may_pay(105)\non end:\n  pay(max(spot, 100))",
            "line 2: issuer_may_pay comes before the holder_may_take of line 3",
        ),
    ] {
        let dates = json!({"dates": {"days": {"count": 4, "end": 1}, "end": 2}});
        assert_only_the_first_warns([slip, right].map(|text| warnings(text, dates.clone())), words);
    }
}

#[test]
fn a_slip_in_the_dates_names_its_list() {
    let end = "2027-12-18";
    for (slip, right, words) in [
        (
            json!({"every": "3M", "start": "2026-06-18", "end": "1Y"}),
            json!({"every": "3M", "start": "2026-06-18", "end": end}),
            "dates.days has a fixed start, but its end is counted from today",
        ),
        (
            json!({"every": "3M", "end": end}),
            json!({"every": "3M", "end": "1Y"}),
            "dates.days has a fixed end and no start",
        ),
        (
            json!({"every": "3M", "start": "2026-12-16", "end": end}),
            json!({"every": "3M", "start": "2026-11-01", "end": end}),
            "dates.days ends with a period of only 2 days, up to 2027-12-18",
        ),
        (
            json!(["2027-12-17"]),
            json!(["2027-12-13"]),
            "dates.days ends at 2027-12-17, and dates.end about a day later",
        ),
    ] {
        let text = "on days:\n  pay(1)\non end:\n  pay(spot)";
        let both =
            [slip, right].map(|days| warnings(text, json!({"dates": {"days": days, "end": end}})));
        assert_only_the_first_warns(both, words);
    }
}

#[test]
fn a_history_that_nothing_reads_is_a_slip() {
    let text = "total = 0\non days:\n  total += spot\n  pay(total)";
    let history = json!([{"time": -0.3, "spot": 99}, {"time": -0.25, "spot": 100}]);
    let both = [[0.25, 0.5], [-0.25, 0.5]]
        .map(|days| warnings(text, json!({"dates": {"days": days}, "history": history})));
    assert_only_the_first_warns(both, "history is not read");
}

#[test]
fn time_is_not_the_age_of_a_trade_that_has_started() {
    let started = json!({"start": -0.25, "dates": {"end": 0.25}});
    let slip = warnings("on end:\n  pay(time * spot)", started.clone());
    for right in
        ["on end:\n  pay(elapsed * spot)", "opened = time\non end:\n  pay((time - opened) * spot)"]
    {
        assert_only_the_first_warns(
            [slip.clone(), warnings(right, started.clone())],
            "line 2: `time` counts from today",
        );
    }
}

#[test]
fn a_trade_that_has_plainly_started_needs_to_say_when() {
    let (strike, watch) =
        ("k = spot\non days:\n  pay(spot - k)", "on days:\n  pay(0.1)\non end:\n  pay(low)");
    let history = json!([{"time": "2026-12-14", "spot": 100}, {"time": "2026-12-16", "spot": 100}]);
    let rule = json!({"days": {"every": "1M", "start": "2026-12-14", "end": "2027-06-14"}});
    let listed = json!({"days": ["2026-12-16", "2027-06-14"], "end": "2027-06-14"});
    for (text, dates, known, words) in [
        (strike, &rule, json!([]), "dates.days starts at 2026-12-14, but the product has no start"),
        (strike, &listed, json!([history[1]]), "`spot` at the top is that of 2026-12-16"),
        (watch, &listed, json!([]), "line 4: this is watched only from 2026-12-18"),
    ] {
        let both = [&known, &history]
            .map(|history| warnings(text, json!({"dates": dates, "history": history})));
        assert_only_the_first_warns(both, words);
    }
}

#[test]
fn a_low_that_reaches_back_before_the_start_is_doubted() {
    let both = ["2026-01-10", "2026-12-14"].map(|first| {
        let history =
            json!([{"time": first, "spot": 100}, {"time": "2026-12-17", "spot": 100, "low": 90}]);
        warnings(
            "on end:\n  pay(low)",
            json!({"start": "2026-12-14", "dates": {"end": 1}, "history": history}),
        )
    });
    assert_only_the_first_warns(both, "no price between 2026-01-10 and 2026-12-17");
}

#[test]
fn todays_close_is_no_fixing_for_an_hour_that_is_to_come() {
    let both = ["2026-12-18T16:00", "2026-12-18"].map(|today| {
        let history = json!([{"time": "2026-12-18", "spot": 90}]);
        warnings(
            "on days:\n  pay(spot)",
            json!({"dates": {"days": [today, "2027-03-18"]}, "history": history}),
        )
    });
    assert_only_the_first_warns(both, "give valuation_date a time of day");
}
