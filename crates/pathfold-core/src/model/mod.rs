//! Models: a market, and a process for each of its assets.
//!
//! [`Model`] is what a job states, and [`Dynamics`] is the one form that the engine runs.

mod bates;
mod black_scholes;
mod cir;
mod columns;
mod conditioning;
mod dynamics;
mod heston;
mod layout;
mod local_vol;
mod lognormal_law;
mod market_methods;
mod market_stepper;
mod merton;
mod mixed;
mod parameter;
mod sde;
mod shock;
mod stepper;
mod sticky;
mod variance_gamma;

pub use bates::Bates;
pub use black_scholes::BlackScholes;
pub use cir::Cir;
pub use conditioning::Conditioning;
pub use dynamics::Dynamics;
pub use heston::Heston;
pub use layout::Layout;
pub use local_vol::LocalVol;
pub use lognormal_law::LognormalLaw;
pub(crate) use market_stepper::{Adjoints, MarketStepper, StepTaken};
pub use merton::Merton;
pub use mixed::Mixed;
pub use parameter::Parameter;
use pathfold_input::{Fields, FromValue, Kind, Place, Value};
pub use sde::Sde;
use serde::Serialize;
pub use shock::Shock;
pub use stepper::{Scaling, Stepper};
pub use sticky::Sticky;
pub use variance_gamma::VarianceGamma;

use crate::Result;
use crate::market::Surface;

/// Generates `Model`, its dispatch and its conversions from one list of the models.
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
            /// The model, checked, as the engine runs it.
            #[doc(hidden)]
            pub fn dynamics(&self) -> Result<Dynamics> {
                match self {
                    $(Self::$model(model) => model.dynamics(),)+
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
    LocalVol,
    Heston,
    Merton,
    Bates,
    VarianceGamma,
    Cir,
    Mixed,
    #[serde(skip)]
    Sde
);

/// The models that the job format has.
pub const KINDS: &[Kind<Model>] = &[
    black_scholes::KIND,
    local_vol::KIND,
    heston::KIND,
    merton::KIND,
    bates::KIND,
    variance_gamma::KIND,
    cir::KIND,
    mixed::KIND,
];

impl FromValue for Model {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        Fields::read_tagged(value, place, KINDS)
    }
}

crate::deserialize_as_field!(Model, "model");

impl Model {
    /// Each asset's implied vol surface if all are under local vol, and otherwise empty.
    #[doc(hidden)]
    pub fn surfaces(&self) -> &[Surface] {
        match self {
            Self::LocalVol(model) => &model.surfaces,
            Self::Mixed(model) => &model.surfaces,
            _ => &[],
        }
    }
}
