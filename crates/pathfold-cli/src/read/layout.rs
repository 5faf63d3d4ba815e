//! Flags that say how a book is laid out.

use pathfold_front::Defaults;
use pathfold_front::cells::{BookRules, column_key};

#[derive(clap::Args)]
#[command(next_help_heading = "For CSV files and workbooks")]
pub struct Layout {
    /// Reads a column as a field, as in impliedVolatility=vol. It can be repeated
    #[arg(long, value_name = "COLUMN=FIELD", value_parser = column_and_field)]
    rename: Vec<(String, String)>,
    /// Columns to carry through to the results, with commas between
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    keep: Vec<String>,
    /// Carry through every column that is no field of a row's own model, product or method
    #[arg(long)]
    keep_rest: bool,
    /// A workbook's sheet, by name or by number from 1 [default: the first with a header]
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
}

fn column_and_field(text: &str) -> Result<(String, String), &'static str> {
    let parts = text.rsplit_once('=').filter(|(_, field)| !field.trim().is_empty());
    let (column, field) = parts.ok_or("must be COLUMN=FIELD, as in expiry=maturity")?;
    Ok((column.trim().to_owned(), field.trim().to_owned()))
}

impl Layout {
    pub fn rules(&self, defaults: &Defaults) -> BookRules {
        BookRules {
            keep: without_repeats(self.keep.iter().map(String::as_str)),
            keep_rest: self.keep_rest,
            renames: self.rename.clone(),
            types: ["model", "product"].map(|table| defaults.get(table).cloned()),
            has_market: defaults.market().is_some(),
            ..BookRules::default()
        }
    }
}

/// The column names without duplicates, keeping the first of each.
pub fn without_repeats<'a>(names: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut seen = std::collections::HashSet::new();
    names.filter(|name| seen.insert(column_key(name))).map(str::to_owned).collect()
}
