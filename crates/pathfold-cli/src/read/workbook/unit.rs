//! The unit that a number is shown in, which CSV would have written beside it.

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Unit {
    /// 0.25 is shown as `25%`.
    Percentage,
    /// 25 is shown with this after it.
    Suffix(&'static str),
}

impl Unit {
    /// The unit in a number's displayed text: either the first word after the number, or the last word.
    pub fn written_in(shown: &str) -> Option<Self> {
        let shown = shown.to_lowercase().replace("basis point", "bp").replace("b.p", "bp");
        let shown = shown.replace('％', "%").replace('‱', "bp");
        let is_digit = |c: char| c.is_ascii_digit();
        let (before, rest) = shown.split_at(shown.find(is_digit)?);
        let after = rest.trim_start_matches(|c: char| is_digit(c) || is_gap(c));
        let words = |text| str::split(text, is_gap).filter(|word| !word.is_empty());
        let last = words(before).chain(words(after)).next_back();
        // Text such as `(50%)` is a remark with a number of its own.
        let figure = &rest[..rest.len() - after.len()];
        let has_remark = figure.split_once('(').is_some_and(|(_, end)| end.contains(is_digit));
        words(after).next().into_iter().chain(last).filter(|_| !has_remark).find_map(|word| {
            match word {
                "bp" | "bps" => Some(Self::Suffix("bp")),
                // No field takes per mille, so it is refused as it is in CSV.
                _ => ["%", "‰"].into_iter().find(|sign| word.starts_with(sign)).map(Self::Suffix),
            }
        })
    }

    /// [`Self::written_in`] for a cell's text, whose digits tell whether a percent sign scales the number by 100.
    pub fn of_shown(number: f64, shown: &str) -> Option<Self> {
        let unit = Self::written_in(shown)?;
        let digits = |text: &str| String::from_iter(text.chars().filter(char::is_ascii_digit));
        let figure = shown.split('%').find(|part| !digits(part).is_empty())?;
        let decimals = figure.rsplit_once(['.', ',']).map_or(0, |(_, end)| digits(end).len());
        let as_whole: f64 = digits(figure).parse().ok()?;
        let fits = |decimals: usize| {
            (100.0 * number.abs() * 10_f64.powi(decimals as i32) - as_whole).abs() < 0.51
        };
        // A point or comma with three digits after it may be a thousands separator.
        let is_scaled = fits(decimals) || (decimals == 3 && fits(0));
        Some(if unit == Self::Suffix("%") && is_scaled { Self::Percentage } else { unit })
    }

    /// The number with its unit in two forms: as displayed but unrounded, and with an exponent
    /// (`115e0%`), so that no decimal point can be mistaken for a thousands separator.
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

/// Whether a character separates words.
fn is_gap(character: char) -> bool {
    !(character.is_alphanumeric() || "%‰".contains(character))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_digits_that_are_shown_tell_whether_a_sign_scales_the_number() {
        for (number, shown, unit) in [
            (0.2, "20.0%", Some(Unit::Percentage)),
            (-0.01234, "(1,23\u{a0}%)", Some(Unit::Percentage)),
            (10.5, "1,050%", Some(Unit::Percentage)),
            (4.0, "4.0%", Some(Unit::Suffix("%"))),
            (1250.0, "1 250 bps", Some(Unit::Suffix("bp"))),
            (105.0, "105.00 GBP", None),
        ] {
            assert_eq!(Unit::of_shown(number, shown), unit, "{shown}");
        }
        assert_eq!(Unit::Percentage.texts(1.15), ["115%", "115e0%"]);
    }
}
