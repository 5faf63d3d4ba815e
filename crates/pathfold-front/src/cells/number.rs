//! Numbers as people write them: `1,250.75`, `1.250,75`, `1 250`, `20%`, `$95`, `(5)`, `1e-4`.

use pathfold_input::Readings;

use super::Value;

/// Characters that can only be thousands separators.
const SPACERS: [char; 7] = [' ', '_', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '\u{2019}'];

/// Units after a number, each with its power of ten.
const BASIS_POINTS: [(&str, i32); 2] = [("bp", -4), ("bps", -4)];
const MULTIPLES: [(&str, i32); 4] = [("k", 3), ("m", 6), ("b", 9), ("g", 9)];

/// The text without its unit, and that unit's power of ten. A count takes `MULTIPLES`, as in `1M`, and any other
/// number takes `BASIS_POINTS`.
pub fn split_unit(text: &str, is_count: bool) -> (&str, i32) {
    let digits = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let units = if is_count { &MULTIPLES[..] } else { &BASIS_POINTS };
    let unit = units.iter().find(|(name, _)| text[digits.len()..].eq_ignore_ascii_case(name));
    unit.filter(|_| !digits.contains('%')).map_or((text, 0), |&(_, power)| (digits, power))
}

/// Parses the text as a number under each convention: decimal point, then decimal comma.
pub fn readings(text: &str) -> Readings<Value> {
    scaled_readings(text, 0)
}

/// [`readings`], times 10^`power`.
pub fn scaled_readings(text: &str, power: i32) -> Readings<Value> {
    let bare = |text| str::trim_matches(text, |c: char| c.is_whitespace() || "$€£¥₹".contains(c));
    let text = bare(text);
    let negated =
        text.strip_prefix(['-', '\u{2212}']).or_else(|| text.strip_prefix('(')?.strip_suffix(')'));
    let text = bare(negated.or_else(|| text.strip_prefix('+')).unwrap_or(text));
    let (text, shift) = text.strip_suffix('%').map_or((text, 0), |text| (text.trim_end(), -2));
    let (digits, exponent) = text
        .split_once(['e', 'E'])
        .map_or((text, Some(0)), |(digits, exponent)| (digits, exponent.parse::<i16>().ok()));
    [('.', ','), (',', '.')].map(|(decimal, grouper)| {
        let (whole, fraction) = digits.split_once(decimal).unwrap_or((digits, ""));
        let whole = ungrouped(whole, grouper)
            .filter(|whole| whole.len() + fraction.len() > 0 && is_digits(fraction))?;
        // Scaling through the text's exponent makes `20%` bit-identical to `0.2`.
        let exponent = i32::from(exponent?) + shift + power;
        match whole.parse() {
            Ok(number) if fraction.is_empty() && exponent == 0 && negated.is_none() => {
                Some(Value::Whole(number))
            }
            _ => {
                format!("{}{whole}.{fraction}e{exponent}", if negated.is_some() { "-" } else { "" })
                    .parse()
                    .ok()
                    .map(Value::Number)
            }
        }
    })
}

/// The digits without thousands separators. `None` unless any groups are in threes or Indian style, as in `12,34,567`.
fn ungrouped(text: &str, grouper: char) -> Option<String> {
    let groups: Vec<&str> = text.split(|c| c == grouper || SPACERS.contains(&c)).collect();
    let is_regular = match groups[..] {
        [first, ref middle @ .., last] => {
            let is_even = [2, 3]
                .iter()
                .any(|&size| first.len() <= size && middle.iter().all(|group| group.len() == size));
            first.starts_with(|c| c != '0') && is_even && last.len() == 3
        }
        _ => true,
    };
    (is_regular && groups.iter().all(|group| is_digits(group))).then(|| groups.concat())
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_has_the_readings_that_it_allows() {
        let number = |value: Option<Value>| match value? {
            Value::Whole(number) => Some(number as f64),
            Value::Number(number) => Some(number),
            _ => None,
        };
        for (text, with_point, with_comma) in [
            ("1,250.75", Some(1250.75), None),
            ("1.250,75 €", None, Some(1250.75)),
            ("1,250", Some(1250.0), Some(1.25)),
            ("0,250", None, Some(0.25)),
            ("1250,750", None, Some(1250.75)),
            ("12,34,567", Some(1234567.0), None),
            ("1\u{a0}250", Some(1250.0), Some(1250.0)),
            ("1.1 %", Some(0.011), None),
            ("(2,5%)", None, Some(-0.025)),
            ("-$.5", Some(-0.5), None),
            ("1E-04", Some(1e-4), Some(1e-4)),
            ("1,2,3", None, None),
            ("e5", None, None),
            ("--1", None, None),
            ("%", None, None),
        ] {
            assert_eq!(readings(text).map(number), [with_point, with_comma], "{text}");
        }
    }
}
