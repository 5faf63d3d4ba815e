//! Taking typed fields out of a table.

use std::collections::BTreeMap;
use std::fmt;

use super::{Calendar, DateOrder, SignedTime, Time, Value, likely_field, read_keyword};
use crate::{Error, Result};

/// A value's path in a job, such as `model.vol`, with the calendar and date order that apply to it.
#[derive(Clone, Copy, Default)]
pub struct Place<'a> {
    parent: Option<&'a Place<'a>>,
    name: &'a str,
    calendar: Option<Calendar>,
    date_order: DateOrder,
}

impl Place<'_> {
    /// The place of the field `name` within this table.
    pub fn child<'a>(&'a self, name: &'a str) -> Place<'a> {
        Place { parent: Some(self), name, ..*self }
    }

    /// The same place, in a job whose dates this calendar reads.
    pub fn with_calendar(self, calendar: Option<Calendar>) -> Self {
        Self { calendar, ..self }
    }

    /// The same place, in a job that writes its dates in this order.
    pub fn with_date_order(self, date_order: DateOrder) -> Self {
        Self { date_order, ..self }
    }

    pub fn date_order(&self) -> DateOrder {
        self.date_order
    }

    pub fn calendar(&self) -> Option<Calendar> {
        self.calendar
    }

    pub fn name(&self) -> &str {
        self.name
    }

    pub fn error(&self, reason: impl Into<String>) -> Error {
        Error::invalid(self.to_string(), reason)
    }

    /// The error for a value of the wrong kind.
    pub fn expected(&self, wanted: &str, got: &Value) -> Error {
        self.error(format!("must be {wanted}, got {got}"))
    }
}

impl fmt::Display for Place<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.parent {
            None => f.write_str("job"),
            Some(Place { parent: None, .. }) => write!(f, "{:.60}", self.name),
            Some(parent) => write!(f, "{parent}.{:.60}", self.name),
        }
    }
}

/// A type that can be read from the job format.
#[doc(hidden)]
pub trait FromValue: Sized {
    fn from_value(value: &Value, place: &Place) -> Result<Self>;
}

/// A table whose keys are all known.
pub struct Fields<'a> {
    table: &'a Value,
    place: &'a Place<'a>,
}

impl<'a> Fields<'a> {
    /// Refuses anything but a table with `known` keys, none of them twice.
    pub fn new(table: &'a Value, place: &'a Place<'a>, known: &[&str]) -> Result<Self> {
        let Value::Table(entries) = table else { return Err(place.expected("an object", table)) };
        for (index, (key, _)) in entries.iter().enumerate() {
            if !known.contains(&key.as_str()) {
                if key == "script_file" && known.contains(&"script") {
                    let reason = "is read only by the command; pass the file's text as script";
                    return Err(place.child(key).error(reason));
                }
                let hint = match likely_field(key, known) {
                    Some(name) => format!("did you mean {name}?"),
                    None => format!("the fields here are {}", known.join(", ")),
                };
                return Err(place.child(key).error(format!("unknown field; {hint}")));
            }
            if entries[..index].iter().any(|(earlier, _)| earlier == key) {
                return Err(place.child(key).error("is given twice"));
            }
        }
        Ok(Self { table, place })
    }

    /// Reads a table whose `type` is the name of one of `kinds`, by that kind's fields and reader.
    pub fn read_tagged<T>(table: &Value, place: &Place, kinds: &[Kind<T>]) -> Result<T> {
        let names: Vec<&str> = kinds.iter().map(|kind| kind.name).collect();
        let Some(tag) = table.get("type") else {
            let Value::Table(_) = table else { return Err(place.expected("an object", table)) };
            return Err(place
                .child("type")
                .error(format!("is required: one of {}", names.join(", "))));
        };
        let kind = &kinds[read_keyword(tag, &place.child("type"), &names)?];
        let known = [&["type"], kind.fields.concat().as_slice()].concat();
        (kind.read)(&Fields::new(table, place, &known)?)
    }

    pub fn place(&self) -> &Place<'a> {
        self.place
    }

    pub fn optional<T: FromValue>(&self, name: &str) -> Result<Option<T>> {
        self.table.get(name).map(|value| T::from_value(value, &self.place.child(name))).transpose()
    }

    pub fn has(&self, name: &str) -> bool {
        self.table.get(name).is_some()
    }

    pub fn is_list(&self, name: &str) -> bool {
        matches!(self.table.get(name), Some(Value::List(_)))
    }

    pub fn or_default<T: FromValue + Default>(&self, name: &str) -> Result<T> {
        Ok(self.optional(name)?.unwrap_or_default())
    }

    pub fn required<T: FromValue>(&self, name: &str) -> Result<T> {
        self.optional(name)?.ok_or_else(|| self.place.child(name).error("is required"))
    }

    /// An optional field, which the word `auto` also leaves unset.
    pub fn unless_auto<T: FromValue>(&self, name: &str) -> Result<Option<T>> {
        if self.table.get(name).is_some_and(|value| value.is_text("auto")) {
            Ok(None)
        } else {
            self.optional(name)
        }
    }

    /// An optional time in years, which may be past.
    pub fn signed_time(&self, name: &str) -> Result<Option<f64>> {
        Ok(self.optional(name)?.map(|SignedTime(years)| years))
    }

    /// A required time, in years.
    pub fn time(&self, name: &str) -> Result<f64> {
        self.required(name).map(|Time(years)| years)
    }
}

/// One `type` of model or product: its name, its groups of fields, and how to read them.
pub struct Kind<T> {
    pub name: &'static str,
    pub fields: &'static [&'static [&'static str]],
    pub read: fn(&Fields) -> Result<T>,
}

impl FromValue for Value {
    fn from_value(value: &Value, _: &Place) -> Result<Self> {
        Ok(value.clone())
    }
}

impl FromValue for f64 {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        match *value {
            Value::Number(number) => Ok(number),
            Value::Whole(number) => Ok(number as f64),
            _ => Err(place.expected("a number", value)),
        }
    }
}

impl FromValue for u64 {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        // Above 2^53 a float cannot represent every integer, so the number written may have been rounded.
        const EXACT: std::ops::RangeInclusive<f64> = 0.0..=(1u64 << 53) as f64;
        match *value {
            Value::Whole(number) => Ok(number),
            Value::Number(number) if EXACT.contains(&number) && number.fract() == 0.0 => {
                Ok(number as u64)
            }
            Value::Number(number) if number > *EXACT.end() => {
                Err(place.error(format!("is too large: {value}")))
            }
            _ => Err(place.expected("a whole number, 0 or more", value)),
        }
    }
}

impl FromValue for usize {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        Ok(u64::from_value(value, place)?.try_into().unwrap_or(Self::MAX))
    }
}

impl FromValue for bool {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let is_any = |words: [&str; 3]| words.iter().any(|word| value.is_text(word));
        match *value {
            Value::Bool(flag) => Ok(flag),
            _ if is_any(["true", "yes", "y"]) => Ok(true),
            _ if is_any(["false", "no", "n"]) => Ok(false),
            _ => Err(place.expected("true or false", value)),
        }
    }
}

impl FromValue for String {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        match value {
            Value::Text(text) => Ok(text.clone()),
            Value::Whole(number) => Ok(number.to_string()),
            _ => Err(place.expected("text", value)),
        }
    }
}

/// A lone item stands for a list of one, as it must in a CSV cell.
impl<T: FromValue> FromValue for Vec<T> {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        match value {
            Value::List(items) => items.iter().map(|item| T::from_value(item, place)).collect(),
            item => Ok(vec![T::from_value(item, place)?]),
        }
    }
}

/// An item of a list that may be null.
impl<T: FromValue> FromValue for Option<T> {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        (*value != Value::Null).then(|| T::from_value(value, place)).transpose()
    }
}

/// A table whose keys are the user's own names.
impl<T: FromValue> FromValue for BTreeMap<String, T> {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let Value::Table(entries) = value else { return Err(place.expected("an object", value)) };
        let mut table = Self::new();
        for (name, entry) in entries.iter().filter(|(_, entry)| *entry != Value::Null) {
            if table.insert(name.clone(), T::from_value(entry, &place.child(name))?).is_some() {
                return Err(place.child(name).error("is given twice"));
            }
        }
        Ok(table)
    }
}

/// Implements `Deserialize` for a type by reading it as the job's field `$name`.
#[doc(hidden)]
#[macro_export]
macro_rules! deserialize_as_field {
    ($type:ty, $name:literal) => {
        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let value = <$crate::Value as serde::Deserialize>::deserialize(deserializer)?;
                let read =
                    $crate::FromValue::from_value(&value, &$crate::Place::default().child($name));
                read.map_err(serde::de::Error::custom)
            }
        }
    };
}
