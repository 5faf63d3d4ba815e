//! Untyped input, as parsed from any format.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

/// A tree of input. It keeps NaN and repeated keys, so that they can be reported.
#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    Null,
    Bool(bool),
    /// A non-negative integer. It is not stored as a float, since a seed may need all of its 64 bits.
    Whole(u64),
    Number(f64),
    Text(String),
    List(Vec<Value>),
    Table(Vec<(String, Value)>),
}

impl Value {
    /// The entry under `key`, if this is a table that has one. A null counts as absent.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let Self::Table(entries) = self else { return None };
        let (_, value) = entries.iter().find(|(name, _)| name == key)?;
        (*value != Self::Null).then_some(value)
    }

    /// Sets the entry at a path of keys, making tables on the way, unless it is there already.
    pub fn set_default(&mut self, path: &[&str], value: Self) {
        match (path, &mut *self) {
            ([], Self::Null) => *self = value,
            ([_, ..], Self::Null) => {
                *self = Self::Table(Vec::new());
                self.set_default(path, value);
            }
            ([key, rest @ ..], Self::Table(entries)) => {
                let index =
                    entries.iter().position(|(name, _)| name == key).unwrap_or(entries.len());
                entries.extend((index == entries.len()).then(|| (key.to_string(), Self::Null)));
                entries[index].1.set_default(rest, value);
            }
            _ => {}
        }
    }

    /// Whether this is text that [spells](super::spells) the keyword.
    pub fn is_text(&self, keyword: &str) -> bool {
        matches!(self, Self::Text(text) if super::spells(text, keyword))
    }
}

/// Describes the value for a message, briefly however large it is.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => write!(f, "null"),
            Self::Bool(flag) => write!(f, "{flag}"),
            Self::Whole(number) => write!(f, "{number}"),
            Self::Number(number) => write!(f, "{}", crate::check::show(*number)),
            Self::Text(text) => write!(f, "\"{text:.60}\""),
            Self::List(_) => write!(f, "a list"),
            Self::Table(_) => write!(f, "an object"),
        }
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyValue)
    }
}

struct AnyValue;

impl<'de> Visitor<'de> for AnyValue {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number, text, a list or an object")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Value, E> {
        Ok(Value::Bool(flag))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Value, E> {
        Ok(Value::Whole(number))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Value, E> {
        Ok(u64::try_from(number).map_or(Value::Number(number as f64), Value::Whole))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value, E> {
        Ok(Value::Number(number))
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(Value::Text(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let items = std::iter::from_fn(|| items.next_element().transpose());
        items.collect::<Result<_, _>>().map(Value::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let entries = std::iter::from_fn(|| entries.next_entry().transpose());
        let mut entries: Vec<(String, Value)> = entries.collect::<Result<_, _>>()?;
        // The TOML deserializer passes a date as a map with this private key.
        let date = entries.pop_if(|(key, _)| key == "$__toml_private_datetime");
        Ok(date.map_or(Value::Table(entries), |(_, date)| date))
    }
}
