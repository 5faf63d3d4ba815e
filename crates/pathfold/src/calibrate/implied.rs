//! From quotes to one implied vol for each expiry and strike.

use pathfold_core::check::{self, MAX_AMOUNT, MAX_YEARS, show};
use pathfold_core::market::{Market, Smile};
use pathfold_kernels::math::implied_deviation;

use super::quotes::{Quote, Quotes, Size, at};
use crate::{Error, Result, Right};

/// The range of vol × √expiry that a surface accepts.
const DEVIATIONS: std::ops::RangeInclusive<f64> = 1e-6..=5.0;
/// The relative rounding error allowed when the intrinsic value is subtracted from a price.
const ROUNDING: f64 = 1e-13;

/// An asset's smiles, in order of expiry.
pub fn smiles(quotes: &Quotes, asset: usize) -> Result<Vec<Smile>> {
    let mut own = Vec::from_iter(quotes.quotes.iter().filter(|quote| quote.asset == asset));
    if own.is_empty() {
        return Err(Error::invalid("quotes", format!("there are none for asset {asset}")));
    }
    for quote in &own {
        check::positive("expiry", quote.expiry, MAX_YEARS)
            .and_then(|()| check::positive("strike", quote.strike, MAX_AMOUNT))
            .map_err(|error| at(&quote.place, error))?;
    }
    own.sort_by(|a, b| a.expiry.total_cmp(&b.expiry).then(a.strike.total_cmp(&b.strike)));
    let smile = |of_expiry: &[&Quote]| {
        let terms = Terms::new(&quotes.market, of_expiry[0])?;
        let by_strike = of_expiry.chunk_by(|a, b| a.strike == b.strike);
        let vols = by_strike.map(|same| Ok((same[0].strike, terms.vol_of_strike(same)?)));
        Ok(Smile { expiry: of_expiry[0].expiry, quotes: vols.collect::<Result<_>>()? })
    };
    own.chunk_by(|a, b| a.expiry == b.expiry).map(smile).collect()
}

/// What an expiry's options have in common.
struct Terms {
    forward: f64,
    discount: f64,
}

impl Terms {
    fn new(market: &Market, quote: &Quote) -> Result<Self> {
        let forward = market.asset(quote.asset).forward(quote.expiry);
        if !(1.0 / MAX_AMOUNT..MAX_AMOUNT).contains(&forward) {
            let reason =
                format!("has a forward price of {}; check its unit and the rates'", show(forward));
            return Err(at(&quote.place, Error::invalid("expiry", reason)));
        }
        Ok(Self { forward, discount: market.discount(quote.expiry) })
    }

    fn vol_of_strike(&self, quotes: &[&Quote]) -> Result<f64> {
        for (index, quote) in quotes.iter().enumerate() {
            let is_repeat =
                |earlier: &&&Quote| earlier.right().zip(quote.right()).is_none_or(|(a, b)| a == b);
            if let Some(earlier) = quotes[..index].iter().find(is_repeat) {
                let reason = format!(
                    "{} is repeated: {} has it for the same expiry",
                    show(quote.strike),
                    earlier.place
                );
                return Err(at(&quote.place, Error::invalid("strike", reason)));
            }
            self.check(quote).map_err(|error| at(&quote.place, error))?;
        }
        let wanted = if quotes[0].strike < self.forward { Right::Put } else { Right::Call };
        let chosen =
            quotes.iter().find(|quote| quote.right() == Some(wanted)).unwrap_or(&quotes[0]);
        self.vol(chosen).map_err(|error| at(&chosen.place, error))
    }

    /// The lower and upper no-arbitrage bounds on an option's price.
    fn bounds(&self, strike: f64, right: Right) -> [f64; 2] {
        let (got, given) =
            if right == Right::Call { (self.forward, strike) } else { (strike, self.forward) };
        [(got - given).max(0.0), got].map(|bound| self.discount * bound)
    }

    fn check(&self, quote: &Quote) -> Result<()> {
        match quote.size {
            Size::Vol(vol, _) => check::positive("vol", vol, MAX_AMOUNT),
            Size::Price(price, right) => {
                let [least, most] = self.bounds(quote.strike, right);
                if (least * (1.0 - ROUNDING)..most).contains(&price) {
                    return Ok(());
                }
                let reason = format!(
                    "{} is outside the no-arbitrage bounds of this {right}, {least:.6} to {most:.6}",
                    show(price)
                );
                Err(Error::invalid("price", reason))
            }
        }
    }

    fn vol(&self, quote: &Quote) -> Result<f64> {
        let root = quote.expiry.sqrt();
        let (field, vol, advice) = match quote.size {
            Size::Vol(vol, _) => {
                ("vol", vol, "write a percentage as 20% or 0.2, and an expiry in years")
            }
            Size::Price(price, right) => {
                let time_value = price - self.bounds(quote.strike, right)[0];
                if time_value <= ROUNDING * price {
                    let reason = format!(
                        "{} is at its no-arbitrage bound, so it implies no vol; leave it out",
                        show(price)
                    );
                    return Err(Error::invalid("price", reason));
                }
                let share = time_value / (self.discount * self.forward);
                let deviation = implied_deviation(share, quote.strike / self.forward, 0.2);
                ("price", deviation / root, "the price is too near a no-arbitrage bound")
            }
        };
        if DEVIATIONS.contains(&(vol * root)) {
            return Ok(vol);
        }
        let (least, most) = DEVIATIONS.into_inner();
        let reason = format!(
            "vol × √expiry must be from {least} to {most}, and the vol is {}; {advice}",
            show(vol)
        );
        Err(Error::invalid(field, reason))
    }
}
