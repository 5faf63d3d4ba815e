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
}

pub fn run(arguments: &Arguments) -> std::io::Result<()> {
    let text = match arguments.name {
        Name::Basket => include_str!("../jobs/basket.json"),
        Name::American => include_str!("../jobs/american.toml"),
        Name::Book => include_str!("../jobs/book.csv"),
        Name::Heston => include_str!("../jobs/heston.json"),
        Name::Dividends => include_str!("../jobs/dividends.json"),
        Name::Multilevel => include_str!("../jobs/multilevel.json"),
    };
    std::io::stdout().write_all(text.as_bytes())
}
