//! Prices that have a formula, to check a simulation against.
//!
//! | Model | Products |
//! |---|---|
//! | Black-Scholes, on one asset or a geometric basket | European, digital, geometric Asian; with flat curves, continuously monitored barrier and lookback |
//! | Heston and Bates (by quadrature), and Merton | European |
//! | any, CIR included | zero-coupon bond |
//!
//! ```
//! use pathfold::{BlackScholes, European, closed_form};
//!
//! let price = closed_form::price(BlackScholes::new(110.0, 0.2, 0.05), European::call(100.0, 1.0))?;
//! assert!((price - 17.662954).abs() < 1e-6);
//! # Ok::<(), pathfold::Error>(())
//! ```

pub use pathfold_core::closed_form::{ExactGreeks, greeks};
use pathfold_core::closed_form::{Formula, unknown};

use crate::{Model, Product, Result};

/// The exact price, or an error if the table above does not have it.
pub fn price(model: impl Into<Model>, product: impl Into<Product>) -> Result<f64> {
    let model = model.into();
    match product.into() {
        Product::European(product) => product.closed_form(&model),
        Product::Digital(product) => product.closed_form(&model),
        Product::Asian(product) => product.closed_form(&model),
        Product::Barrier(product) => product.closed_form(&model),
        Product::Lookback(product) => product.closed_form(&model),
        Product::ZeroCouponBond(product) => product.closed_form(&model),
        Product::Bermudan(_) | Product::American(_) | Product::Script(_) | Product::Custom(_) => {
            Err(unknown())
        }
    }
}
