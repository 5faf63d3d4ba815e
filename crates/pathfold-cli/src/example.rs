//! `pathfold example`.

use std::io::Write;

/// Prints a job or a book to start from
#[derive(clap::Args)]
pub struct Arguments {
    name: Name,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Name {
    /// A call on five assets, to a tolerance (JSON)
    Basket,
    /// A Bermudan and an American put (TOML)
    #[value(alias = "american_put")]
    American,
    /// Five trades, one to a row (CSV)
    Book,
    /// A barrier under Heston, with Greeks (JSON)
    Heston,
    /// Dates, curves and cash dividends (JSON)
    Dividends,
    /// A lookback to a total error (JSON)
    Multilevel,
    /// A worst-of autocallable with memory coupons and a knock-in (TOML script)
    Autocallable,
    /// A reverse convertible that the issuer may call (TOML script)
    #[value(alias = "reverse_convertible")]
    ReverseConvertible,
    /// A cliquet with local floors and caps (TOML script)
    Cliquet,
    /// A target redemption forward (TOML script)
    #[value(aliases = ["target_redemption", "tarf"])]
    TargetRedemption,
    /// A geared accumulator with a knock-out (TOML script)
    Accumulator,
    /// A double no-touch (TOML script)
    #[value(alias = "double_no_touch")]
    DoubleNoTouch,
    /// A variance swap on daily closes (TOML script)
    #[value(alias = "variance_swap")]
    VarianceSwap,
    /// A Himalaya on three shares (TOML script)
    Himalaya,
    /// Made-up vols of three shares, for `calibrate` (CSV)
    Quotes,
    /// An autocallable on those three, for `price --model` (TOML script)
    #[value(alias = "worst_of")]
    WorstOf,
    /// Three assets under three models, for `--market` (JSON)
    Market,
    /// Vanillas, Americans and notes on that market, by desk, for `total` (CSV)
    Trades,
    /// A ladder of moves in spot and vol, for `total --scenarios` (JSON)
    Scenarios,
}

pub fn run(arguments: &Arguments) -> std::io::Result<()> {
    let text = match arguments.name {
        Name::Basket => include_str!("../jobs/basket.json"),
        Name::American => include_str!("../jobs/american.toml"),
        Name::Book => include_str!("../jobs/book.csv"),
        Name::Heston => include_str!("../jobs/heston.json"),
        Name::Dividends => include_str!("../jobs/dividends.json"),
        Name::Multilevel => include_str!("../jobs/multilevel.json"),
        Name::Autocallable => include_str!("../jobs/autocallable.toml"),
        Name::ReverseConvertible => include_str!("../jobs/reverse_convertible.toml"),
        Name::Cliquet => include_str!("../jobs/cliquet.toml"),
        Name::TargetRedemption => include_str!("../jobs/target_redemption.toml"),
        Name::Accumulator => include_str!("../jobs/accumulator.toml"),
        Name::DoubleNoTouch => include_str!("../jobs/double_no_touch.toml"),
        Name::VarianceSwap => include_str!("../jobs/variance_swap.toml"),
        Name::Himalaya => include_str!("../jobs/himalaya.toml"),
        Name::Quotes => include_str!("../jobs/quotes.csv"),
        Name::WorstOf => include_str!("../jobs/worst_of.toml"),
        Name::Market => include_str!("../jobs/market.json"),
        Name::Trades => include_str!("../jobs/trades.csv"),
        Name::Scenarios => include_str!("../jobs/scenarios.json"),
    };
    std::io::stdout().write_all(text.as_bytes())
}
