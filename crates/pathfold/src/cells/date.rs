//! Dates as people write them: `2027-03-04`, `04/03/2027`, `4.3.2027`, `4-Mar-27`, `March 4, 2027`.

use super::Value;

use super::cell::Readings;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// The text with the day first, and with the month first. Both are the same if it can mean only
/// one date, whatever the file's habit. Whether that date exists is checked later.
pub fn readings(text: &str) -> Readings {
    let midnights = [" 00:00:00", "T00:00:00", " 00:00", " 0:00"];
    let text = midnights.iter().find_map(|midnight| text.strip_suffix(midnight)).unwrap_or(text);
    let parts: Vec<&str> =
        text.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty()).collect();
    let [first, second, third] = parts[..] else { return [None, None] };
    let orders = if first.len() == 4 && named_month(first).is_none() {
        [[first, second, third]; 2]
    } else if named_month(first).is_some() {
        [[third, first, second]; 2]
    } else if named_month(second).is_some() || text.contains('.') {
        [[third, second, first]; 2]
    } else {
        [[third, second, first], [third, first, second]]
    };
    orders.map(|[year, month, day]| {
        // Only with the month named is it clear which part a year of two digits is.
        let century = match year.len() {
            4 => 0,
            2 if named_month(month).is_some() => 2000,
            _ => return None,
        };
        let month = named_month(month)
            .or_else(|| month.parse().ok())
            .filter(|month| (1..=12).contains(month))?;
        let day = day.parse::<u8>().ok().filter(|day| (1..=31).contains(day))?;
        Some(Value::Text(format!("{:04}-{month:02}-{day:02}", century + year.parse::<u16>().ok()?)))
    })
}

fn named_month(text: &str) -> Option<usize> {
    let text = text.to_lowercase();
    MONTHS
        .iter()
        .position(|month| text.len() >= 3 && month.starts_with(&text))
        .map(|index| index + 1)
}
