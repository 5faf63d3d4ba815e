//! Quotes from a CSV file or a DataFrame, for the command and the Python package.

mod columns;
mod market;
mod row;

pub use columns::field_of;
use pathfold::calibrate::{Quote, Quotes, at};
use pathfold::{Error, Result};
use pathfold_input::Value;
use row::Line;

use crate::cells::Conventions;

pub struct Table {
    pub headers: Vec<String>,
    /// Each row's name, such as `row 7`, and its cells. An empty cell is null, and text is not yet parsed.
    pub rows: Vec<(String, Vec<Value>)>,
    pub delimiter: u8,
}

impl Table {
    /// The quotes, and the names of the assets if there are any. `settings` are for the rows that
    /// have no value of their own.
    pub fn read(&self, settings: &[(String, Value)]) -> Result<(Quotes, Vec<String>)> {
        let (fields, mut warnings) = columns::fields(&self.headers)?;
        let settings = columns::settings(settings)?;
        let mut conventions = Conventions::new(self.delimiter);
        for (_, cells) in &self.rows {
            row::learn(&fields, cells, &mut conventions);
        }
        let read = |(place, cells): &(String, Vec<Value>)| {
            Line::read(place, &fields, cells, &conventions, &settings)
                .map_err(|error| at(place, error))
        };
        let mut lines: Vec<Line> = self.rows.iter().map(read).collect::<Result<_>>()?;
        if lines.is_empty() {
            return Err(Error::invalid("quotes", "there are none"));
        }
        let names = number_assets(&mut lines)?;
        if let [first, second, ..] = &names[..]
            && settings.get("correlation").is_none()
        {
            let reason = format!(
                "must be set, as there are several assets, such as \"{first:.60}\" and \"{second:.60}\""
            );
            return Err(Error::invalid("correlation", reason));
        }
        let market = market::read(&lines, &settings)?;
        if lines.iter().any(|line| line.is_strike_a_share) {
            warnings.push("a strike with % is read as that share of its asset's spot".to_owned());
        }
        let quote = |Line { mut quote, is_strike_a_share, .. }| -> Quote {
            if is_strike_a_share {
                quote.strike = market.spots[quote.asset] * quote.strike / 100.0;
            }
            quote
        };
        let quotes = lines.into_iter().map(quote).collect();
        Ok((Quotes::from_parts(market, quotes, warnings), names))
    }
}

/// Numbers the assets in order of first appearance, and returns their names.
fn number_assets(lines: &mut [Line]) -> Result<Vec<String>> {
    let mut names: Vec<String> = Vec::new();
    if lines.iter().all(|line| line.asset.is_none()) {
        return Ok(names);
    }
    for Line { asset, quote, .. } in lines {
        let missing =
            || at(&quote.place, Error::invalid("asset", "is required, as other rows have one"));
        let name = asset.as_ref().ok_or_else(missing)?;
        quote.asset = names.iter().position(|known| known == name).unwrap_or(names.len());
        if quote.asset < names.len() {
            continue;
        }
        // A typo in one row would otherwise create a separate asset.
        let bare = |name: &str| name.trim_end_matches('.').to_lowercase();
        if let Some(known) = names.iter().find(|known| bare(known) == bare(name)) {
            let reason =
                format!("\"{name:.60}\" is nearly \"{known:.60}\"; spell each asset one way");
            return Err(at(&quote.place, Error::invalid("asset", reason)));
        }
        names.push(name.clone());
    }
    Ok(names)
}
