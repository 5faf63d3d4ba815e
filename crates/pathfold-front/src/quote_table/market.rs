//! The market that a table's rows and its settings describe.

use pathfold::calibrate::at;
use pathfold::{Error, Result};
use pathfold_core::check::show;
use pathfold_core::market::Market;
use pathfold_input::{Fields, Place, Value};

use super::row::Line;

/// Builds the market from the rows and the settings. `lines` must not be empty, and its assets must be numbered.
pub fn read(lines: &[Line], settings: &Value) -> Result<Market> {
    if let Some(other) = lines.iter().find(|line| line.calendar != lines[0].calendar) {
        let reason = format!("and day_count must be as in {}", lines[0].quote.place);
        return Err(at(&other.quote.place, Error::invalid("valuation_date", reason)));
    }
    let count = 1 + lines.iter().map(|line| line.quote.asset).max().unwrap_or(0);
    let (mut spots, mut yields) = (Vec::new(), Vec::new());
    for asset in 0..count {
        let own = Vec::from_iter(lines.iter().filter(|line| line.quote.asset == asset));
        let setting = |field: &str| match settings.get(field) {
            Some(Value::List(items)) if items.len() == count => Ok(Some(&items[asset])),
            Some(Value::List(_)) => Err(Error::invalid(
                field,
                format!("must be one value, or one for each of the {count} assets"),
            )),
            other => Ok(other),
        };
        let spot = SPOT.agreed(&own)?.map(Value::Number).or(setting("spot")?.cloned());
        spots.push(spot.ok_or_else(|| SPOT.missing(own[0]))?);
        yields.push(YIELD.curve(&own, setting("dividend_yield")?)?.unwrap_or(Value::Whole(0)));
    }
    let rate = RATE
        .curve(&Vec::from_iter(lines), settings.get("rate"))?
        .ok_or_else(|| RATE.missing(&lines[0]))?;
    let is_shared = yields.iter().all(|each| *each == yields[0]);
    let yields = if is_shared { yields.swap_remove(0) } else { Value::List(yields) };

    let passed_on = ["future", "correlation"]
        .map(|name| (name, settings.get(name).cloned().unwrap_or(Value::Null)));
    let entries = [("spot", Value::List(spots)), ("rate", rate), ("dividend_yield", yields)];
    let model = table(entries.into_iter().chain(passed_on));
    let root = Place::default().with_calendar(lines[0].calendar);
    Market::read_basket(&Fields::new(
        &model,
        &root,
        &[Market::FIELDS, Market::BASKET_FIELDS].concat(),
    )?)
}

fn table(entries: impl IntoIterator<Item = (&'static str, Value)>) -> Value {
    Value::Table(entries.into_iter().map(|(name, value)| (name.to_owned(), value)).collect())
}

struct Column {
    name: &'static str,
    of: fn(&Line) -> Option<f64>,
    /// For error messages: rows with the same `scope`, such as the same expiry, must agree on this column.
    scope: &'static str,
}

const SPOT: Column = Column { name: "spot", of: |line| line.spot, scope: "asset" };
const RATE: Column = Column { name: "rate", of: |line| line.rate, scope: "expiry" };
const YIELD: Column =
    Column { name: "dividend_yield", of: |line| line.dividend_yield, scope: "asset and expiry" };

impl Column {
    /// The column's value, which must be the same on all the lines that give one.
    fn agreed(&self, lines: &[&Line]) -> Result<Option<f64>> {
        let mut given = lines.iter().filter_map(|line| Some((&line.quote.place, (self.of)(line)?)));
        let Some((first_place, first)) = given.next() else { return Ok(None) };
        let Some((place, other)) = given.find(|&(_, value)| value != first) else {
            return Ok(Some(first));
        };
        let reason = format!(
            "is {}, but {first_place} has {} for the same {}",
            show(other),
            show(first),
            self.scope
        );
        Err(at(place, Error::invalid(self.name, reason)))
    }

    /// The column as a flat rate if all the expiries agree, and otherwise as a curve of zero rates by expiry.
    fn curve(&self, lines: &[&Line], setting: Option<&Value>) -> Result<Option<Value>> {
        if lines.iter().all(|line| (self.of)(line).is_none()) {
            return Ok(setting.cloned());
        }
        if let (Ok(Some(only)), None) = (self.agreed(lines), setting) {
            return Ok(Some(Value::Number(only)));
        }
        let mut lines = lines.to_vec();
        lines.sort_by(|a, b| a.quote.expiry.total_cmp(&b.quote.expiry));
        let (mut times, mut rates) = (Vec::new(), Vec::new());
        for same in lines.chunk_by(|a, b| a.quote.expiry == b.quote.expiry) {
            let number =
                setting.filter(|value| matches!(value, Value::Number(_) | Value::Whole(_)));
            let rate = self.agreed(same)?.map(Value::Number).or(number.cloned());
            rates.push(rate.ok_or_else(|| self.missing(same[0]))?);
            times.push(Value::Number(same[0].quote.expiry));
        }
        if rates.iter().all(|rate| *rate == rates[0]) {
            return Ok(rates.pop());
        }
        Ok(Some(table([("times", Value::List(times)), ("zero_rates", Value::List(rates))])))
    }

    fn missing(&self, line: &Line) -> Error {
        at(
            &line.quote.place,
            Error::invalid(self.name, "is required: give it in a column, or set it to a number"),
        )
    }
}
