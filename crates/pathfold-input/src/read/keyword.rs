//! Fields whose value is one of a few words.

use super::{Place, Value};
use crate::Result;

/// Other spellings of keywords, as [`letters`] gives them.
const ALIASES: [(&str, &[&str]); 9] = [
    ("call", &["c", "ce"]),
    ("put", &["p", "pe"]),
    ("up_out", &["upandout"]),
    ("down_out", &["downandout"]),
    ("up_in", &["upandin"]),
    ("down_in", &["downandin"]),
    (
        "actual_365",
        &["act365", "act365f", "act365fixed", "actual365f", "actual365fixed", "a365", "a365f"],
    ),
    ("actual_360", &["act360", "a360"]),
    ("black_scholes", &["bs", "bsm"]),
];

/// Other systems' names for fields. They are only suggested, since a vendor's `expiry` or `yield` may be in
/// different units.
const SYNONYMS: [(&str, &[&str]); 9] = [
    (
        "maturity",
        &["expiry", "expiration", "expirydate", "expirationdate", "maturitydate", "exp", "tenor"],
    ),
    ("vol", &["volatility", "impliedvol", "impliedvolatility", "iv", "sigma"]),
    ("right", &["type", "optiontype", "callput", "putcall", "cp", "cpflag"]),
    ("spot", &["underlyingprice", "spotprice", "stockprice", "s", "s0"]),
    ("strike", &["strikeprice", "k"]),
    ("rate", &["interestrate", "riskfreerate", "r"]),
    ("dividend_yield", &["dividendyield", "divyield", "dividend", "div", "yield", "q"]),
    ("payment", &["paymentdate", "paydate", "settlementdate"]),
    ("valuation_date", &["valuationdate", "asof", "asofdate", "pricingdate"]),
];

/// The text's characters in lower case, without word separators.
fn letters(text: &str) -> impl Iterator<Item = char> + Clone {
    let is_mark = |c: &char| c.is_whitespace() || "_-/&()".contains(*c);
    text.chars().filter(move |c| !is_mark(c)).map(|c| c.to_ascii_lowercase())
}

fn is_listed(text: &str, spellings: &[&str]) -> bool {
    spellings.iter().any(|spelling| letters(text).eq(spelling.chars()))
}

/// Whether the text is the keyword in any letter case and spacing, its plural, or an alias of it.
pub fn spells(text: &str, keyword: &str) -> bool {
    text == keyword
        || letters(text).eq(letters(keyword))
        || letters(text).eq(letters(keyword).chain(['s']))
        || ALIASES.iter().any(|&(word, aliases)| word == keyword && is_listed(text, aliases))
}

/// The known field that other systems call by this name.
pub fn synonym<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    let (field, _) = SYNONYMS.iter().find(|(_, names)| is_listed(name, names))?;
    known.iter().copied().find(|known| known == field)
}

/// The known field that `name` most likely stands for, as a synonym or a typo.
pub fn likely_field<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    synonym(name, known).or_else(|| nearest(name, known))
}

/// The known word that `word` is most likely a typo of, if any is close by Jaro-Winkler similarity.
pub fn nearest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    let word: String = word.chars().take(60).flat_map(char::to_lowercase).collect();
    let scored = known.iter().map(|&name| (strsim::jaro_winkler(&word, name), name));
    scored
        .filter(|&(score, _)| score > 0.8)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, name)| name)
}

/// The index in `words` of the keyword that the value spells.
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

        impl $crate::FromValue for $name {
            fn from_value(value: &$crate::Value, place: &$crate::Place) -> $crate::Result<Self> {
                Ok([$(Self::$variant),+][$crate::read_keyword(value, place, &[$($word),+])?])
            }
        }
    };
}
