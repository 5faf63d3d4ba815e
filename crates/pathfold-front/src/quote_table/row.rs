//! One row of a table of quotes.

use pathfold::calibrate::{Quote, Size};
use pathfold::{Error, Result, Right};
use pathfold_core::check::{self, MAX_AMOUNT, MAX_RATE};
use pathfold_input::{Calendar, Fields, Place, Time, Value};

use crate::cells::{Cell, Conventions};

pub struct Line {
    /// The quote. Its asset index is 0 until `number_assets` sets it.
    pub quote: Quote,
    /// Whether the strike is a percentage of the spot.
    pub is_strike_a_share: bool,
    pub asset: Option<String>,
    pub calendar: Option<Calendar>,
    pub spot: Option<f64>,
    pub rate: Option<f64>,
    pub dividend_yield: Option<f64>,
}

/// The cells that are not empty, each with its field.
fn filled<'a>(
    fields: &'a [Option<&'static str>],
    cells: &'a [Value],
) -> impl Iterator<Item = (&'static str, &'a Value)> {
    let named = fields.iter().zip(cells).filter_map(|(field, cell)| Some(((*field)?, cell)));
    named.filter(|(_, cell)| **cell != Value::Null)
}

pub fn learn(fields: &[Option<&'static str>], cells: &[Value], conventions: &mut Conventions) {
    for (field, value) in filled(fields, cells).filter(|(field, _)| *field != "asset") {
        conventions.learn(&Cell { header: field, path: &[field.to_owned()], value: value.clone() });
    }
}

impl Line {
    pub fn read(
        place: &str,
        fields: &[Option<&'static str>],
        cells: &[Value],
        conventions: &Conventions,
        settings: &Value,
    ) -> Result<Self> {
        let row = to_table(fields, cells, conventions, settings)?;
        let known = Vec::from_iter(fields.iter().flatten().copied().chain(SET_IN_ROWS));
        let root = Place::default();
        let calendar = Calendar::read(&Fields::new(&row, &root, &known)?)?;
        if calendar.is_none() && row.get("expiry").is_some_and(Time::is_date) {
            return Err(Error::invalid(
                "expiry",
                "is a date, so valuation_date must be set or have a column",
            ));
        }
        let root = root.with_calendar(calendar);
        let fields = Fields::new(&row, &root, &known)?;

        let percentage = match row.get("strike") {
            Some(Value::Text(text)) => {
                text.strip_suffix('%').and_then(|number| number.parse().ok())
            }
            _ => None,
        };
        let strike = percentage.map_or_else(|| fields.required("strike"), Ok)?;
        let (expiry, size) = (fields.time("expiry")?, size(&fields)?);
        let line = Self {
            quote: Quote { place: place.to_owned(), asset: 0, expiry, strike, size },
            is_strike_a_share: percentage.is_some(),
            asset: fields.optional("asset")?,
            calendar,
            spot: fields.optional("spot")?,
            rate: fields.optional("rate")?,
            dividend_yield: fields.optional("dividend_yield")?,
        };
        // Check these here, where an error can name the row. The market's own checks cannot.
        check::positive("expiry", expiry, check::MAX_YEARS)?;
        line.spot.map_or(Ok(()), |spot| check::positive("spot", spot, MAX_AMOUNT))?;
        for (field, rate) in [("rate", line.rate), ("dividend_yield", line.dividend_yield)] {
            rate.map_or(Ok(()), |rate| check::between(field, rate, -MAX_RATE, MAX_RATE))?;
        }
        Ok(line)
    }
}

/// The settings that are defaults for each row, rather than part of the market.
const SET_IN_ROWS: [&str; 3] = ["valuation_date", "day_count", "right"];

fn to_table(
    fields: &[Option<&'static str>],
    cells: &[Value],
    conventions: &Conventions,
    settings: &Value,
) -> Result<Value> {
    let mut row = Value::Table(Vec::new());
    for (field, value) in filled(fields, cells) {
        let value = if field == "asset" {
            value.clone()
        } else {
            let cell = Cell { header: field, path: &[field.to_owned()], value: value.clone() };
            conventions.read(&cell).map_err(|reason| Error::invalid(field, reason))?
        };
        row.set_default(&[field], value);
    }
    for field in SET_IN_ROWS {
        row.set_default(&[field], settings.get(field).cloned().unwrap_or(Value::Null));
    }
    Ok(row)
}

fn size(fields: &Fields) -> Result<Size> {
    let right: Option<Right> = fields.optional("right")?;
    match (fields.optional("vol")?, fields.optional("price")?, right) {
        (Some(vol), None, _) => Ok(Size::Vol(vol, right)),
        (None, Some(price), Some(right)) => Ok(Size::Price(price, right)),
        (None, Some(_), None) => {
            Err(Error::invalid("right", "is required with a price: call or put"))
        }
        (None, None, _) => Err(Error::invalid(
            "vol",
            "is required, or else a price; leave out a row that has no quote",
        )),
        (Some(_), Some(_), _) => {
            Err(Error::invalid("price", "cannot be given with a vol; keep one of the two"))
        }
    }
}
