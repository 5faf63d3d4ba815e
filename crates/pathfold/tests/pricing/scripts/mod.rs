//! Payoff scripts.

mod cash_flows;
mod choices;
mod errors;
mod random;
mod slips;
mod values;

use pathfold::{BlackScholes, Script};

pub const NOTE: &str = "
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

pub fn note() -> Script {
    let script = Script::new(NOTE).even_dates("observations", 12, 0.0, 3.0).dates("maturity", 3.0);
    script.term("initial", [100.0, 48.0, 230.0]).term("coupon", 0.025)
}

pub fn three_assets() -> BlackScholes {
    BlackScholes::basket([100.0, 48.0, 230.0], [0.25, 0.3, 0.22], 0.03, 0.55).dividend_yield(0.02)
}
