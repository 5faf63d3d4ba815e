//! What a cell means. Where it could mean two things, the rest of the file decides, or nothing does.

use super::{Cell, FromValue, Place, Value, normalise};

use super::{date, number, percent, run_together};

/// A piece of text under each of two conventions.
pub type Readings = [Option<Value>; 2];

/// How many cells could be read under only the first convention, and under only the second.
#[derive(Default, Clone, Copy)]
struct Votes([u64; 2]);

impl Votes {
    fn add(&mut self, readings: &Readings) {
        if let [Some(_), None] | [None, Some(_)] = readings {
            self.0[usize::from(readings[0].is_none())] += 1;
        }
    }

    /// The reading that agrees with the file. It is an error if there are two, or only the other.
    fn choose(self, text: &str, readings: Readings, names: [&str; 2]) -> Result<Value, String> {
        let chosen = match (&readings, self.0) {
            ([Some(first), Some(second)], _) if first == second => 0,
            ([Some(_), Some(_)], [(1..), 0]) => 0,
            ([Some(_), Some(_)], [0, (1..)]) => 1,
            ([Some(first), Some(second)], _) => {
                return Err(format!(
                    "\"{text}\" is ambiguous: it may be {first} or {second}, and nothing in the file settles which"
                ));
            }
            ([first, _], votes) => {
                let own = usize::from(first.is_none());
                if votes[own] <= votes[1 - own] {
                    return Err(format!(
                        "\"{text}\" has {}, but other cells have {}",
                        names[own],
                        names[1 - own]
                    ));
                }
                own
            }
        };
        readings.into_iter().nth(chosen).flatten().ok_or_else(String::new)
    }
}

/// How a file writes its numbers and its dates.
pub struct Habits {
    numbers: Votes,
    dates: Votes,
    is_comma_delimited: bool,
    /// Whether some comma can only be a decimal one: it cannot part the items of a list either.
    has_sure_decimal_comma: bool,
}

impl Habits {
    pub fn new(delimiter: u8) -> Self {
        Self {
            numbers: Votes::default(),
            dates: Votes::default(),
            is_comma_delimited: delimiter == b',',
            has_sure_decimal_comma: false,
        }
    }

    pub fn learn(&mut self, cell: &Cell) {
        for item in cell.text().filter(|text| !is_json(text)).into_iter().flat_map(items) {
            let readings = number::readings(item);
            self.has_sure_decimal_comma |=
                matches!(readings, [None, Some(_)]) && !run_together::could_be_list(cell);
            self.numbers.add(&readings);
            self.dates.add(&date::readings(item));
        }
    }

    pub(super) fn shows_decimal_commas(&self) -> bool {
        self.has_sure_decimal_comma
    }

    pub(super) fn expects_decimal_commas(&self) -> bool {
        self.has_sure_decimal_comma || !self.is_comma_delimited
    }

    /// A list has `|` between its items. A curve, a matrix, dividends or a history are JSON.
    pub(crate) fn read(&self, cell: &Cell) -> Result<Value, String> {
        let Some(text) = cell.text() else { return Ok(cell.value.clone()) };
        if is_json(text) {
            return serde_json::from_str(text)
                .map_err(|error| format!("is not valid JSON: {error}"));
        }
        let read_item = |item| self.read_item(cell.field(), item);
        if !text.contains('|') {
            return read_item(text);
        }
        items(text).map(read_item).collect::<Result<_, _>>().map(Value::List)
    }

    fn read_item(&self, field: &str, text: &str) -> Result<Value, String> {
        // A tenor such as `3M` is neither a number nor a word, and its own reader checks it.
        if field == "every" {
            return Ok(Value::Text(text.to_owned()));
        }
        if let readings @ ([Some(_), _] | [_, Some(_)]) = number::readings(text) {
            let number = self.choose_number(text, readings)?;
            if !text.contains('%') {
                return Ok(number);
            }
            let percentage = self.choose_number(text, number::readings(&text.replace('%', "")))?;
            let percentage = f64::from_value(&percentage, &Place::default())
                .map_err(|error| error.to_string())?;
            return percent::in_cell(field, number, percentage);
        }
        if let readings @ ([Some(_), _] | [_, Some(_)]) = date::readings(text) {
            return self.dates.choose(text, readings, ["the day first", "the month first"]);
        }
        if !text.starts_with(char::is_alphabetic) {
            return Err(format!(
                "\"{text:.60}\" is not a number, or a date with a year of four digits"
            ));
        }
        Ok(match normalise(text).as_str() {
            "true" | "yes" => Value::Bool(true),
            "false" | "no" => Value::Bool(false),
            "none" => Value::List(Vec::new()),
            word => Value::Text(word.to_owned()),
        })
    }

    fn choose_number(&self, text: &str, readings: Readings) -> Result<Value, String> {
        // With commas between the cells, a point is a decimal point unless some cell says not.
        let is_plain = self.is_comma_delimited && self.numbers.0 == [0, 0] && !text.contains(',');
        let votes = if is_plain { Votes([1, 0]) } else { self.numbers };
        votes.choose(text, readings, ["a decimal point", "a decimal comma"])
    }
}

/// A `|` at the end makes a list of one.
fn items(cell: &str) -> impl Iterator<Item = &str> {
    cell.strip_suffix('|').unwrap_or(cell).split('|').map(str::trim)
}

fn is_json(cell: &str) -> bool {
    cell.starts_with(['[', '{'])
}
