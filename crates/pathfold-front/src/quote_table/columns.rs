//! The columns of a table of quotes, and the settings that may accompany it.

use pathfold::{Error, Result};
use pathfold_input::{Fields, Place, Value, nearest};

use crate::cells::{Cell, Conventions, normalise};

/// Each field's name, followed by its aliases.
const COLUMNS: [&[&str]; 11] = [
    &["expiry", "maturity", "expiration", "expiry_date", "expiration_date"],
    &["strike", "strike_price"],
    &["vol", "implied_vol", "volatility", "implied_volatility", "iv"],
    &["price"],
    &["right", "call_put", "put_call", "option_type"],
    &["asset"],
    &["spot"],
    &["rate"],
    &["dividend_yield"],
    &["valuation_date"],
    &["day_count"],
];

const SETTINGS: [&str; 8] = [
    "spot",
    "rate",
    "dividend_yield",
    "future",
    "correlation",
    "valuation_date",
    "day_count",
    "right",
];

/// The field that a header names.
pub fn field_of(header: &str) -> Option<&'static str> {
    let wanted = normalise(header);
    COLUMNS.iter().find(|names| names.contains(&wanted.as_str())).map(|names| names[0])
}

/// Each column's field, and a warning about those that have none.
pub fn fields(headers: &[String]) -> Result<(Vec<Option<&'static str>>, Vec<String>)> {
    let fields = Vec::from_iter(headers.iter().map(|header| field_of(header)));
    let mut unread = Vec::new();
    for (index, header) in headers.iter().enumerate().filter(|(_, header)| !header.is_empty()) {
        let fault =
            |reason: String| Err(Error::invalid(format!("column \"{header:.60}\""), reason));
        match fields[index] {
            Some(field) if fields[..index].contains(&Some(field)) => {
                return fault(format!("another column gives {field} too"));
            }
            Some(_) => {}
            // Refuse a likely typo of `dividend_yield`: it defaults to 0, so ignoring it would silently change the fit.
            None if !fields.contains(&Some("dividend_yield"))
                && nearest(&normalise(header), &["dividend_yield"]).is_some() =>
            {
                return fault("is no known field (did you mean dividend_yield?)".to_owned());
            }
            None => unread.push(format!("\"{header:.60}\"")),
        }
    }
    let warning =
        (!unread.is_empty()).then(|| format!("these columns are not read: {}", unread.join(", ")));
    Ok((fields, Vec::from_iter(warning)))
}

/// The settings as a table, with each value parsed like a cell.
pub fn settings(given: &[(String, Value)]) -> Result<Value> {
    let read = |(name, value): &(String, Value)| {
        let path = [normalise(name)];
        let cell = Cell { header: name, path: &path, value: value.clone() };
        let mut conventions = Conventions::new(b',');
        conventions.learn(&cell);
        let value = conventions.read(&cell).map_err(|reason| Error::invalid(name, reason))?;
        Ok((normalise(name), value))
    };
    let table = Value::Table(given.iter().map(read).collect::<Result<_>>()?);
    Fields::new(&table, &Place::default(), &SETTINGS)?;
    Ok(table)
}
