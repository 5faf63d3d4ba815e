//! Models: how noise becomes prices.

mod black_scholes;
mod lognormal;
mod stepper;

use serde::Serialize;

pub use black_scholes::BlackScholes;
pub use stepper::{Coordinate, Layout, Stepper};

use crate::input::{Fields, FromValue, Kind, Place, Value};
use crate::market::Curve;
use crate::path::Grid;
use crate::{Error, Result, keywords};

keywords! {
    /// How a model is stepped through time.
    #[non_exhaustive]
    pub enum Scheme {
        /// Draws from the model's true law, so that the length of a step does not matter.
        Exact = "exact",
    }
}

/// What the engine asks of a model. All but `check` may assume that `check` has passed.
pub trait Dynamics {
    fn check(&self) -> Result<()>;

    /// Today's prices.
    fn spots(&self) -> &[f64];

    /// The short rate, unless it is random.
    fn rate(&self) -> Option<&Curve>;

    /// Whether every path is the same.
    fn is_deterministic(&self) -> bool;

    /// The schemes that the model has, the default first.
    fn schemes(&self) -> &'static [Scheme];

    /// A volatility that gives the scale of a year's moves.
    fn typical_vol(&self) -> f64;

    /// How fast waiting costs or earns: the largest rate or yield, whatever its sign.
    fn largest_carry(&self) -> f64;

    /// The model as Black-Scholes, if under this scheme its prices are exactly lognormal.
    fn as_lognormal(&self, _scheme: Scheme) -> Option<&BlackScholes> {
        None
    }

    /// The times at which a step must end.
    fn breakpoints(&self) -> Vec<f64> {
        Vec::new()
    }

    /// Prepares to step along the grid.
    fn stepper(&self, scheme: Scheme, grid: &Grid) -> Result<Box<dyn Stepper>>;

    /// If the model can do it, prepares to leap to the grid's end and then step back along it.
    fn backward_stepper(&self, _scheme: Scheme, _grid: &Grid) -> Result<Option<Box<dyn Stepper>>> {
        Ok(None)
    }

    /// What a user should know about how the model was taken.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// Passes on enough parameters to tell most models apart by a hash.
    fn fingerprint(&self, take: &mut dyn FnMut(&[f64]));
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

models!(BlackScholes);

/// The models that the job format has.
pub const KINDS: &[Kind<Model>] = &[black_scholes::KIND];

impl FromValue for Model {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        Fields::read_tagged(value, place, KINDS)
    }
}

impl dyn Dynamics + '_ {
    pub fn assets(&self) -> usize {
        self.spots().len()
    }

    /// The scheme asked for, if the model has it, or else the default.
    pub fn resolve_scheme(&self, wanted: Option<Scheme>) -> Result<Scheme> {
        let schemes = self.schemes();
        let scheme = wanted.unwrap_or(schemes[0]);
        if schemes.contains(&scheme) {
            return Ok(scheme);
        }
        let names: Vec<String> = schemes.iter().map(Scheme::to_string).collect();
        let reason = format!("this model has no {scheme} scheme; use {}", names.join(" or "));
        Err(Error::invalid("method.scheme", reason))
    }
}
