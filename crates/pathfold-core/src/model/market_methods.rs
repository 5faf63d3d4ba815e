//! The builder methods that set a model's market, shared by every model that may have several assets.

macro_rules! market_methods {
    () => {
        /// Adds a cash dividend: at `time` the asset's price drops by `amount`, but not below 0.
        /// Assets are numbered from 0.
        pub fn dividend(mut self, time: f64, amount: f64, asset: usize) -> Self {
            self.market.dividends.push($crate::market::Dividend { time, amount, asset });
            self
        }

        /// Marks an asset's spot as a futures price, which has no drift and is held fixed in rho.
        pub fn future(mut self, asset: usize) -> Self {
            $crate::model::market_methods::set_item(
                &mut self.market.future,
                self.market.spots.len(),
                asset,
                true,
            );
            self
        }

        /// Marks an asset as a quanto: quoted in a foreign currency, and paid at a fixed exchange rate.
        pub fn quanto(mut self, asset: usize, quanto: $crate::market::Quanto) -> Self {
            $crate::model::market_methods::set_item(
                &mut self.market.quanto,
                self.market.spots.len(),
                asset,
                Some(quanto),
            );
            self
        }

        /// Replaces a correlation that is not positive semi-definite by
        /// the nearest that is, with a warning, instead of refusing it.
        pub fn repair_correlation(mut self) -> Self {
            self.market.repair_correlation = true;
            self
        }
    };
    (asset by asset) => {
        market_methods!();

        /// Sets the continuous dividend yield of all the assets, which is otherwise 0.
        pub fn dividend_yield(self, dividend_yield: impl Into<$crate::market::Curve>) -> Self {
            self.dividend_yields(dividend_yield.into())
        }

        /// Sets a continuous dividend yield for each asset.
        pub fn dividend_yields(
            mut self,
            dividend_yields: impl Into<$crate::market::PerAsset>,
        ) -> Self {
            self.market.dividend_yield = dividend_yields.into();
            self
        }

        /// Sets the correlation of the prices' Brownian motions, which several assets need.
        pub fn correlation(mut self, correlation: impl Into<$crate::market::Correlation>) -> Self {
            self.market.correlation = Some(correlation.into());
            self
        }
    };
}

pub(super) use market_methods;

/// Sets one asset's item, padding the list with defaults. An unknown asset makes the list too long,
/// which `Market::check` then refuses.
pub fn set_item<T: Clone + Default>(items: &mut Vec<T>, assets: usize, asset: usize, item: T) {
    let asset = asset.min(crate::check::MAX_ASSETS);
    items.resize(items.len().max(assets).max(asset + 1), T::default());
    items[asset] = item;
}
