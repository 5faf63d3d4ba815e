//! What a script's errors say, and its limits.

use pathfold::*;

use crate::support::*;

fn error(script: Script) -> String {
    let script =
        script.term("strike", 100.0).term("levels", [1.0, 2.0, 3.0]).dates("dates", [0.5, 1.0]);
    price(&Job::new(basket(), script)).unwrap_err().to_string()
}

#[test]
fn an_error_shows_the_line_with_a_mark_and_a_suggestion() {
    assert_eq!(
        error(Script::new("on dates:\n    pay(mean(spot) - strik)")),
        "product.script: line 2, column 22: unknown name `strik`; did you mean strike?\n\
        2 |     pay(mean(spot) - strik)\n  |                      ^^^^^"
    );
}

#[test]
fn each_mistake_is_found_at_its_place() {
    for (block, place, says) in [
        ("pay(spot)", "line 2, column 6", "a list of 5"),
        ("pay(sum(spot * levels))", "line 2, column 10", "unequal lengths, 3 and 5"),
        ("pay(levels[index + 2])", "line 2, column 6", "no item 3"),
        ("pay(levels[spot[0] > 1])", "line 2, column 13", "must not depend on the path"),
        ("x += 1", "line 2, column 2", "first value at the top"),
        ("if spot[0] > 1: x = 1\n pay(x)", "line 3, column 6", "skip the branch"),
        ("strike = 1", "line 2, column 2", "belongs to a term"),
        ("pay(1, date)", "line 2, column 9", "did you mean dates?"),
        ("pay(maximum(spot))", "line 2, column 6", "max"),
        ("pay(max(spot)", "line 2", "("),
        ("pay(1)\n pay(log(spot[1] - 90))", "line 3, column 6", "not a finite number"),
        ("holder_may_take(sqrt(spot[1] - 90))", "line 2, column 18", "not a finite number"),
    ] {
        let error = error(Script::new(&format!("on dates:\n {block}")));
        assert!(
            error.starts_with(&format!("product.script: {place}")) && error.contains(says),
            "{error}"
        );
    }
}

#[test]
fn a_past_date_with_no_history_is_named() {
    let error = error(Script::new("on past:\n pay(sum(spot), dates)").dates("past", [-0.25, 0.5]));
    assert!(error.starts_with("product.history") && error.contains("-0.25"), "{error}");
}

#[test]
fn each_limit_is_refused_before_any_path_runs() {
    let block = |text: String| Script::new(&format!("x = 0\non dates:\n {text}"));
    let branches: String =
        (2..60).map(|depth| format!("if spot[0] > 1:\n{}", " ".repeat(depth))).collect();
    let long = Vec::from_iter((1..=20_000).map(f64::from));
    for (script, says) in [
        (block(format!("pass # {}", "x".repeat(100_000))), "at most 100000 bytes"),
        (block(format!("pay({}1{})", "(".repeat(20_000), ")".repeat(20_000))), "50"),
        (block(format!("pay({}1)", "-".repeat(50_000))), "50"),
        (block(format!("pay({}1)", "1 if x else ".repeat(5_000))), "50"),
        (block(format!("pay(2{})", "**2".repeat(20_000))), "50"),
        (block(format!("pay(levels{})", "[0]".repeat(20_000))), "50"),
        (block(branches + "pay(1)"), "50"),
        (block((0..1_001).map(|name| format!("x{name} = 1\n ")).collect()), "1000"),
        (
            Script::new("on many:\n pay(sum(long * spot[0]))")
                .term("long", long.clone())
                .even_dates("many", 99_999, 0.0, 1.0),
            "operations",
        ),
        (block("x += long * spot[0]\n pay(sum(x))".into()).term("long", long), "at once"),
    ] {
        let error = error(script);
        assert!(
            error.starts_with("product.script") && error.contains(says) && error.len() < 1_000,
            "{error:.300}"
        );
    }
}

#[test]
fn what_goes_unused_draws_a_warning() {
    let warns = |script: Script, of: &str| {
        let warnings = plain(stock(), script, 256).warnings;
        assert!(warnings.iter().any(|warning| warning.contains(of)), "{warnings:?}");
    };
    let script = || Script::new("on end: pay(low - strike)").term("strike", 1.0).dates("end", 1.0);
    warns(script().term("strkie", 2.0), "terms.strkie");
    warns(script().dates("end", -1.0).past_extremes(-1.0, 50.0, 100.0), "pays nothing");
}
