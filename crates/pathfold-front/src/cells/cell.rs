//! Parsing a cell. An ambiguous number or date is settled by the rest of the file, or else is an error.

use pathfold_input::{ConventionTally, DateOrder, Readings, spells};

use super::{Cell, FromValue, Place, Value, number, percent, run_together};

/// The fields that may be an empty list, which a cell writes as `none`.
const MAY_BE_EMPTY: [&str; 13] = [
    "dates",
    "history",
    "fixings",
    "past_fixings",
    "monitoring",
    "exercise",
    "dividends",
    "weights",
    "future",
    "quanto",
    "terms",
    "greeks",
    "variance_reduction",
];
/// The fields in which `1M` is a million, and not a month.
const PATH_COUNTS: [&str; 2] = ["paths", "training_paths"];

/// How a file writes its numbers and its dates.
pub struct Conventions {
    numbers: ConventionTally,
    dates: DateOrder,
    is_comma_delimited: bool,
    /// Whether some cell has a comma that must be a decimal comma: neither a thousands separator nor a list separator.
    has_sure_decimal_comma: bool,
}

impl Conventions {
    pub fn new(delimiter: u8) -> Self {
        Self {
            numbers: ConventionTally::default(),
            dates: DateOrder::default(),
            is_comma_delimited: delimiter == b',',
            has_sure_decimal_comma: false,
        }
    }

    pub fn learn(&mut self, cell: &Cell) {
        let Some(text) = cell.text().filter(|_| !cell.is_names()) else { return };
        if is_json(text) {
            return serde_json::from_str(text).iter().for_each(|value| self.dates.learn(value));
        }
        for item in items(text) {
            let readings = number::readings(number::split_unit(item, false).0);
            self.has_sure_decimal_comma |=
                matches!(readings, [None, Some(_)]) && !run_together::could_be_list(cell);
            self.numbers.add(&readings);
            if readings == [None, None] {
                self.dates.learn(&Value::Text(item.to_owned()));
            }
        }
    }

    pub(super) fn shows_decimal_commas(&self) -> bool {
        self.has_sure_decimal_comma
    }

    pub(super) fn expects_decimal_commas(&self) -> bool {
        self.has_sure_decimal_comma || !self.is_comma_delimited
    }

    /// Parses a cell. A list has `|` between its items. A curve, a matrix, dividends or a history are JSON.
    pub(crate) fn read(&self, cell: &Cell) -> Result<Value, String> {
        let Some(text) = cell.text() else { return Ok(cell.value.clone()) };
        if is_json(text) {
            let value = serde_json::from_str(text)
                .map_err(|error| format!("is not valid JSON: {error}"))?;
            return self.with_dates_settled(value);
        }
        if cell.is_names() {
            return Ok(Value::List(items(text).map(|name| Value::Text(name.to_owned())).collect()));
        }
        let read_item = |item| self.read_item(cell.field(), item);
        if !text.contains('|') {
            return read_item(text);
        }
        items(text).map(read_item).collect::<Result<_, _>>().map(Value::List)
    }

    /// Parses one item. Text that is not a number is left for its field to parse or quote, with any date disambiguated.
    fn read_item(&self, field: &str, text: &str) -> Result<Value, String> {
        let (digits, power) = number::split_unit(text, PATH_COUNTS.contains(&field));
        match number::scaled_readings(digits, power) {
            _ if field == "every" => Ok(Value::Text(text.to_owned())),
            [None, None] if MAY_BE_EMPTY.contains(&field) && spells(text, "none") => {
                Ok(Value::List(Vec::new()))
            }
            [None, None] => self.with_dates_settled(Value::Text(text.to_owned())),
            readings => {
                let number = self.choose_number(text, readings)?;
                if power < 0 {
                    return percent::basis_points_in_cell(field, number, text);
                }
                if !text.contains('%') {
                    return Ok(number);
                }
                let percentage =
                    self.choose_number(text, number::readings(&text.replace('%', "")))?;
                let percentage = f64::from_value(&percentage, &Place::default())
                    .map_err(|error| error.to_string())?;
                percent::in_cell(field, number, percentage)
            }
        }
    }

    fn with_dates_settled(&self, mut value: Value) -> Result<Value, String> {
        self.dates.settle(&mut value).map(|()| value)
    }

    fn choose_number(&self, text: &str, readings: Readings<Value>) -> Result<Value, String> {
        // In a comma-delimited file, a point is a decimal point unless some cell shows otherwise.
        let is_plain = self.is_comma_delimited && self.numbers.0 == [0, 0] && !text.contains(',');
        let votes = if is_plain { ConventionTally([1, 0]) } else { self.numbers };
        votes.choose(text, readings, ["a decimal point", "a decimal comma"])
    }
}

/// The items of a `|`-separated list. A trailing `|` is allowed, to write a list of one.
fn items(cell: &str) -> impl Iterator<Item = &str> {
    cell.strip_suffix('|').unwrap_or(cell).split('|').map(str::trim)
}

fn is_json(cell: &str) -> bool {
    cell.starts_with(['[', '{'])
}
