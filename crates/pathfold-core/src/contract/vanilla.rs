//! Terms that many options have.

use pathfold_input::{Fields, FromValue, Place, Value};
use pathfold_kernels::math::max;
use serde::{Serialize, Serializer};

use crate::path::{Composite, Schedule, Underlying};
use crate::{Result, Row, check, each_path, keywords};

keywords! {
    /// Which side of the strike an option pays on.
    pub enum Right {
        /// Above the strike.
        Call = "call",
        /// Below the strike.
        Put = "put",
    }
}

impl Right {
    /// 1 for a call and -1 for a put.
    pub fn sign(self) -> f64 {
        match self {
            Self::Call => 1.0,
            Self::Put => -1.0,
        }
    }
}

/// The strike of an Asian or a lookback. A number converts to a fixed one.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Strike {
    /// A fixed strike, which the average or the extremum is compared with.
    Fixed(f64),
    /// The average or the extremum is the strike, which the level at maturity is compared with.
    Floating,
}

impl Strike {
    pub(crate) fn check(self) -> Result<()> {
        match self {
            Self::Fixed(strike) => check::amount("product.strike", strike),
            Self::Floating => Ok(()),
        }
    }
}

impl From<f64> for Strike {
    fn from(strike: f64) -> Self {
        Self::Fixed(strike)
    }
}

impl FromValue for Strike {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        if value.is_text("floating") {
            return Ok(Self::Floating);
        }
        f64::from_value(value, place)
            .map(Self::Fixed)
            .map_err(|_| place.expected("a number or \"floating\"", value))
    }
}

impl Serialize for Strike {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Fixed(strike) => serializer.serialize_f64(strike),
            Self::Floating => serializer.serialize_str("floating"),
        }
    }
}

/// The fields that every option has.
pub const VANILLA_FIELDS: &[&str] =
    &["right", "strike", "maturity", "payment", "underlying", "weights"];

/// A call or a put with a fixed strike, which other products build on.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Vanilla {
    pub right: Right,
    pub strike: f64,
    pub maturity: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub payment: Option<f64>,
    #[serde(flatten)]
    pub underlying: Underlying,
}

impl Vanilla {
    pub fn new(right: Right, strike: f64, maturity: f64) -> Self {
        Self { right, strike, maturity, payment: None, underlying: Underlying::default() }
    }

    pub fn read(fields: &Fields) -> Result<Self> {
        Ok(Self {
            right: fields.required("right")?,
            strike: fields.required("strike")?,
            maturity: fields.time("maturity")?,
            payment: fields.signed_time("payment")?,
            underlying: Underlying::read(fields)?,
        })
    }

    pub fn check(&self) -> Result<()> {
        check::amount("product.strike", self.strike)?;
        check::maturity(self.maturity, self.payment)
    }

    /// The schedule that observes the underlying on these dates.
    pub fn schedule(&self, dates: Vec<f64>) -> Schedule {
        Schedule::new(dates)
            .on(self.underlying.clone())
            .maturing(self.maturity)
            .paid_at(self.payment)
    }

    /// Sets `out` to `scale` times the exercise payoff at these levels.
    #[inline]
    pub fn pay(&self, level: &Row, scale: f64, out: &mut Row) {
        let (strike, slope) = (self.strike, -self.right.sign() * scale);
        // With the level as second operand, the subtraction can read it straight from memory.
        each_path!(|p| out[p] = max((strike - level[p]) * slope, 0.0));
    }
}

/// What exercising a call or a put today pays, and how that moves with the spots.
pub struct Intrinsic {
    sign: f64,
    strike: f64,
    composite: Composite,
    spots: Vec<f64>,
}

impl Intrinsic {
    pub fn new(option: &Vanilla, spots: &[f64]) -> Self {
        let composite = Composite::new(&option.underlying, spots);
        Self { sign: option.right.sign(), strike: option.strike, composite, spots: spots.to_vec() }
    }

    /// sign × (level - strike), which is negative out of the money.
    pub fn value(&self) -> f64 {
        self.sign * (self.composite.today() - self.strike)
    }

    pub fn deltas(&self) -> impl Iterator<Item = f64> {
        self.composite.gradient_today(&self.spots).into_iter().map(|slope| self.sign * slope)
    }

    /// The second derivative by spots `i` and `j`. It is 0 unless the level is a product of powers of the spots.
    pub fn gamma(&self, i: usize, j: usize) -> f64 {
        let Some((today, powers)) = self.composite.as_product() else { return 0.0 };
        self.sign
            * (today * powers[i] * (powers[j] - f64::from(i == j))
                / (self.spots[i] * self.spots[j]))
    }
}
