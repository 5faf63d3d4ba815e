//! The unit that a number is shown in, which CSV would have written beside it.

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Unit {
    /// 0.25 is shown as `25%`.
    Percentage,
    /// 25 is shown with this after it.
    Suffix(&'static str),
}

impl Unit {
    /// The unit of one of Excel's number formats, by its number and its code if it has one.
    pub fn of_format(number: u32, code: &str) -> Option<Self> {
        if [9, 10].contains(&number) {
            return Some(Self::Percentage);
        }
        let (mut characters, mut literal) = (code.chars(), String::new());
        while let Some(character) = characters.next() {
            match character {
                '%' => return Some(Self::Percentage),
                '"' => literal.extend(characters.by_ref().take_while(|&c| c != '"')),
                '\\' => literal.extend(characters.next()),
                '[' => drop(characters.find(|&c| c == ']')),
                // These pad with the next character, or leave room for it.
                '_' | '*' => drop(characters.next()),
                ';' => break,
                _ => {}
            }
        }
        Self::at_end_of(&literal)
    }

    pub fn at_end_of(shown: &str) -> Option<Self> {
        let shown = shown.trim_end_matches([' ', ')']).to_lowercase();
        ["%", "bp", "bps"].into_iter().find(|suffix| shown.ends_with(suffix)).map(Self::Suffix)
    }

    /// The number as it is shown, but in full. And the same with no decimal point, so that it
    /// cannot be taken for a mark between thousands.
    pub fn texts(self, number: f64) -> [String; 2] {
        let (shift, suffix) = match self {
            Self::Percentage => (2, "%"),
            Self::Suffix(suffix) => (0, suffix),
        };
        let decimal = number.to_string();
        let (whole, fraction) = decimal.split_once('.').unwrap_or((&decimal, ""));
        let exact = format!("{whole}{fraction}e{}", shift - fraction.len() as i64);
        [format!("{}{suffix}", exact.parse().unwrap_or(number)), format!("{exact}{suffix}")]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sign_scales_the_number_unless_it_is_quoted() {
        for (code, unit) in [
            ("0.00%;[Red]-0.00%", Some(Unit::Percentage)),
            ("0.0\"%\"", Some(Unit::Suffix("%"))),
            ("0\\ \\b\\p", Some(Unit::Suffix("bp"))),
            ("#,##0.00_%", None),
            ("[$€-407] #,##0", None),
        ] {
            assert_eq!(Unit::of_format(164, code), unit, "{code}");
        }
        assert_eq!(Unit::Percentage.texts(1.15), ["115%", "115e0%"]);
    }
}
