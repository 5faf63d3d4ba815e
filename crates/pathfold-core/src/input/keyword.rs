//! Fields whose value is one of a few words.

use super::{Place, Value};
use crate::Result;

/// The known word that `word` is most likely a slip for, if any is close.
pub fn nearest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    let word: String = word.chars().take(60).flat_map(char::to_lowercase).collect();
    let scored = known.iter().map(|&name| (strsim::jaro_winkler(&word, name), name));
    scored
        .filter(|&(score, _)| score > 0.8)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, name)| name)
}

/// Which of `words` the value is.
pub fn read_keyword(value: &Value, place: &Place, words: &[&str]) -> Result<usize> {
    words.iter().position(|word| value.is_text(word)).ok_or_else(|| {
        let hint = match value {
            Value::Text(text) => nearest(text, words).map(|word| format!("; did you mean {word}?")),
            _ => None,
        };
        let words = words.join(", ");
        place.error(format!("must be one of {words}, got {value}{}", hint.unwrap_or_default()))
    })
}

/// Defines an enum whose variants are words of the job format.
#[doc(hidden)]
#[macro_export]
macro_rules! keywords {
    ($(#[$meta:meta])* pub enum $name:ident { $($(#[$doc:meta])* $variant:ident = $word:literal,)+ }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
        pub enum $name {
            $($(#[$doc])* #[serde(rename = $word)] $variant,)+
        }

        /// The word that the job format uses.
        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(match self {
                    $(Self::$variant => $word,)+
                })
            }
        }

        impl $crate::input::FromValue for $name {
            fn from_value(value: &$crate::input::Value, place: &$crate::input::Place) -> $crate::Result<Self> {
                Ok([$(Self::$variant),+][$crate::input::read_keyword(value, place, &[$($word),+])?])
            }
        }
    };
}
