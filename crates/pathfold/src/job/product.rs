//! The products that a job can hold.

use std::fmt;
use std::sync::Arc;

use pathfold_core::contract::{Contract, InPlace, PayoffContract};
use pathfold_core::model::Dynamics;
use pathfold_input::{Fields, FromValue, Kind, Place, Value};
use serde::Serialize;

use crate::{
    American, Asian, Barrier, Bermudan, Digital, European, Lookback, Method, Payoff, Result,
    Script, ZeroCouponBond,
};

/// Lists the products once, for everything that has to name them all.
macro_rules! products {
    ($($product:ident = $name:literal,)+) => {
        /// Any product. Each product's own type converts to it.
        #[derive(Debug, Clone, PartialEq, Serialize)]
        #[serde(tag = "type")]
        #[non_exhaustive]
        pub enum Product {
            $(#[doc = concat!("See [`", stringify!($product), "`].")] #[serde(rename = $name)] $product($product),)+
            /// A payoff of the user's own, from [`Product::custom`]. It has no serde form.
            #[serde(skip)]
            Custom(CustomPayoff),
        }

        /// The products that the job format has.
        pub const KINDS: &[Kind<Product>] = &[$(Kind {
            name: $name,
            fields: $product::FIELDS,
            read: |fields| $product::read(fields).map(Product::from),
        },)+];

        $(impl From<$product> for Product {
            fn from(product: $product) -> Self {
                Self::$product(product)
            }
        })+
    };
}

products! {
    European = "european",
    Digital = "digital",
    Asian = "asian",
    Barrier = "barrier",
    Lookback = "lookback",
    Bermudan = "bermudan",
    American = "american",
    ZeroCouponBond = "zero_coupon_bond",
    Script = "script",
}

impl Product {
    /// A product of your own.
    ///
    /// ```
    /// use pathfold::{BlackScholes, Job, Observations, Payoff, Product, Row, Schedule, each_path};
    ///
    /// /// Pays the square of the level in a year.
    /// struct Squared;
    ///
    /// impl Payoff for Squared {
    ///     fn schedule(&self) -> pathfold::Result<Schedule> {
    ///         Ok(Schedule::new([1.0]))
    ///     }
    ///
    ///     fn value(&self, seen: &Observations, out: &mut Row) {
    ///         let (level, discount) = (&seen.levels()[0], seen.discount(0));
    ///         each_path!(|p| out[p] = discount * level[p] * level[p]);
    ///     }
    /// }
    ///
    /// let job = Job::new(BlackScholes::new(1.0, 0.2, 0.05), Product::custom(Squared));
    /// let result = pathfold::price(&job)?;
    /// assert!((result.price - 0.09f64.exp()).abs() < 4.0 * result.std_error);
    /// # Ok::<(), pathfold::Error>(())
    /// ```
    pub fn custom(payoff: impl Payoff + 'static) -> Self {
        Self::Custom(CustomPayoff(Arc::new(payoff)))
    }

    /// Checks the terms, and builds the contract that the engine values. In a scenario, `unshocked`
    /// holds the spots before the shock.
    pub(crate) fn contract(
        &self,
        model: &Dynamics,
        method: &Method,
        unshocked: Option<&[f64]>,
    ) -> Result<Arc<dyn Contract>> {
        match self {
            Self::European(payoff) => PayoffContract::of(InPlace(payoff.clone())),
            Self::Digital(payoff) => PayoffContract::of(InPlace(payoff.clone())),
            Self::Asian(payoff) => PayoffContract::of(InPlace(payoff.clone())),
            Self::Barrier(option) => match (option.as_european()?, unshocked) {
                (Some(european), _) => PayoffContract::of(InPlace(european)),
                (_, Some(spots)) => PayoffContract::of(InPlace(option.after_prices(spots)?)),
                (_, None) => PayoffContract::of(InPlace(option.clone())),
            },
            Self::Lookback(option) => match unshocked {
                Some(spots) => PayoffContract::of(InPlace(option.after_prices(spots)?)),
                None => PayoffContract::of(InPlace(option.clone())),
            },
            Self::ZeroCouponBond(payoff) => PayoffContract::of(InPlace(payoff.clone())),
            Self::Custom(CustomPayoff(payoff)) => PayoffContract::of(payoff.clone()),
            Self::Script(script) => script.contract(model, unshocked),
            Self::Bermudan(option) => match option.as_late_payment() {
                Some(payoff) => PayoffContract::of(InPlace(payoff)),
                None => Ok(Arc::new(option.contract(model.assets(), model.hidden_rows())?)),
            },
            Self::American(option) => {
                let stored =
                    method.lsm.as_ref().and_then(|lsm| lsm.policy.as_ref()?.american_dates());
                let dates = stored.unwrap_or_else(|| option.dates(model, method.steps));
                Ok(Arc::new(option.contract(model, dates)?))
            }
        }
    }

    /// The number of exercise dates of an American, for which `steps` counts those dates. `None` for other products.
    pub(crate) fn exercise_steps(&self, model: &Dynamics, steps: Option<usize>) -> Option<usize> {
        if let Self::American(option) = self { Some(option.date_count(model, steps)) } else { None }
    }
}

impl FromValue for Product {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        Fields::read_tagged(value, place, KINDS)
    }
}

pathfold_core::deserialize_as_field!(Product, "product");

/// A user's payoff. It equals its own clones and nothing else.
#[derive(Clone)]
pub struct CustomPayoff(pub(crate) Arc<dyn Payoff>);

impl PartialEq for CustomPayoff {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for CustomPayoff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}
