//! The products that a job can hold.

use std::fmt;
use std::sync::Arc;

use pathfold_core::input::{Fields, FromValue, Kind, Place, Value};
use serde::Serialize;

use crate::{
    American, Asian, Barrier, Bermudan, Digital, European, Lookback, Payoff, Result, ZeroCouponBond,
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

        pub(crate) const KINDS: &[Kind<Product>] = &[$(Kind {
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
}

/// A product by what it takes to price it.
pub(crate) enum Style<'a> {
    Payoff(Arc<dyn Payoff>),
    Bermudan(&'a Bermudan),
    American(&'a American),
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

    pub(crate) fn style(&self) -> Style<'_> {
        Style::Payoff(match self {
            Self::European(payoff) => Arc::new(payoff.clone()),
            Self::Digital(payoff) => Arc::new(payoff.clone()),
            Self::Asian(payoff) => Arc::new(payoff.clone()),
            Self::Barrier(payoff) => Arc::new(payoff.clone()),
            Self::Lookback(payoff) => Arc::new(payoff.clone()),
            Self::ZeroCouponBond(payoff) => Arc::new(payoff.clone()),
            Self::Custom(CustomPayoff(payoff)) => payoff.clone(),
            Self::Bermudan(option) => return Style::Bermudan(option),
            Self::American(option) => return Style::American(option),
        })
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
