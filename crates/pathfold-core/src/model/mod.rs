//! Models: how noise becomes prices.

mod black_scholes;
mod cir;
mod dividends;
mod dynamics;
mod heston;
mod heston_euler;
mod heston_qe;
mod lognormal;
mod merton;
mod price_euler;
mod sde;
mod square_root;
mod stepper;
mod stock;
mod tree;
mod variance_gamma;

use serde::Serialize;

pub use black_scholes::BlackScholes;
pub use cir::Cir;
pub use dynamics::Dynamics;
pub use heston::Heston;
pub use merton::Merton;
pub use sde::Sde;
pub use stepper::{Coordinate, Layout, Scaling, Stepper};
pub use variance_gamma::VarianceGamma;

use crate::input::{Fields, FromValue, Kind, Place, Value};
use crate::{Result, keywords};

keywords! {
    /// How a model is stepped through time.
    #[non_exhaustive]
    pub enum Scheme {
        /// Draws from the model's true law, so that the length of a step does not matter.
        Exact = "exact",
        /// Euler's scheme, with full truncation for a square-root process.
        Euler = "euler",
        /// Milstein's scheme.
        Milstein = "milstein",
        /// Andersen's quadratic-exponential scheme, with martingale correction.
        Qe = "qe",
        /// Random paths through a Cox-Ross-Rubinstein tree.
        Tree = "tree",
    }
}

/// Lists the models once, for everything that has to name them all.
macro_rules! models {
    ($($(#[$meta:meta])* $model:ident),+ $(,)?) => {
        /// Any model. Each model's own type converts to it.
        #[derive(Debug, Clone, PartialEq, Serialize)]
        #[serde(tag = "type", rename_all = "snake_case")]
        #[non_exhaustive]
        pub enum Model {
            $(#[doc = concat!("See [`", stringify!($model), "`].")] $(#[$meta])* $model($model),)+
        }

        impl Model {
            #[doc(hidden)]
            pub fn dynamics(&self) -> &dyn Dynamics {
                match self {
                    $(Self::$model(model) => model,)+
                }
            }
        }

        $(impl From<$model> for Model {
            fn from(model: $model) -> Self {
                Self::$model(model)
            }
        })+
    };
}

models!(
    BlackScholes,
    Heston,
    Merton,
    VarianceGamma,
    Cir,
    #[serde(skip)]
    Sde
);

/// The models that the job format has.
pub const KINDS: &[Kind<Model>] =
    &[black_scholes::KIND, heston::KIND, merton::KIND, variance_gamma::KIND, cir::KIND];

impl FromValue for Model {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        Fields::read_tagged(value, place, KINDS)
    }
}

crate::deserialize_as_field!(Model, "model");
