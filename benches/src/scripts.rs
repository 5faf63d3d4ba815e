//! The standard scripts, and the built-in products that they are timed against.

use pathfold::{Asian, BlackScholes, Job, LocalVol, Script, Underlying};

use crate::smiles::surface_around;
use crate::workload::Workload;

const INITIAL: [f64; 3] = [100.0, 48.0, 230.0];
const NOTE: &str = "
    owed = 0
    on observations:
        worst = min(spot / initial)
        owed += coupon
        if worst >= 0.7:
            pay(owed)
            owed = 0
        if worst >= 1:
            pay(1)
            stop
    on maturity:
        worst = min(spot / initial)
        pay(worst if worst < 0.6 else 1)
";
const DAILY_KNOCK_IN: &str = "
    hit = 0
    on days:
        if min(spot / initial) < 0.7:
            hit = 1
    on observations:
        pay(0.02)
        if min(spot / initial) >= 1:
            pay(1)
            stop
    on maturity:
        pay(min(spot / initial) if hit else 1)
";
const ASIAN: &str = "
    total = 0
    on fixings:
        total += spot
    on maturity:
        pay(max(total / 64 - 100, 0))
";

fn three_assets() -> BlackScholes {
    BlackScholes::basket(INITIAL, [0.25, 0.3, 0.22], 0.03, 0.55).dividend_yield(0.02)
}

/// A three-year autocallable on the worst of three assets. The standard one has 12 dates.
pub fn note(dates: usize) -> Job {
    let script =
        Script::new(NOTE).even_dates("observations", dates, 0.0, 3.0).dates("maturity", 3.0);
    Job::new(three_assets(), script.term("initial", INITIAL).term("coupon", 0.3 / dates as f64))
}

/// The standard note under local vol, with 100 quotes for each asset.
pub fn note_under_local_vol() -> Job {
    let [first, others @ ..] = INITIAL.map(|spot| (spot, surface_around(spot, 0.3, 10, 10, false)));
    let model =
        others.into_iter().fold(LocalVol::new(first.0, first.1, 0.03), |model, (spot, surface)| {
            model.and_asset(spot, surface)
        });
    Job::new(model.correlation(0.55).dividend_yield(0.02), note(12).product)
}

/// A one-year note with a daily knock-in, on the same smiles.
pub fn daily_knock_in() -> Job {
    let script = Script::new(DAILY_KNOCK_IN).even_dates("days", 252, 0.0, 1.0).even_dates(
        "observations",
        4,
        0.0,
        1.0,
    );
    Job::new(note_under_local_vol().model, script.dates("maturity", 1.0).term("initial", INITIAL))
}

/// A built-in worst-of Asian with the standard note's assets and dates.
pub fn asian_on_the_worst() -> Job {
    let worst = Underlying::min().weights(INITIAL.map(f64::recip));
    Job::new(three_assets(), Asian::call(0.8, 3.0, 12).on(worst))
}

/// The Asian workload, written as a script.
pub fn asian() -> Job {
    let script = Script::new(ASIAN).even_dates("fixings", 64, 0.0, 1.0).dates("maturity", 1.0);
    Job::new(Workload::Asian.job().model, script)
}
