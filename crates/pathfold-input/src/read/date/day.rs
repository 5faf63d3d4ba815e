//! The day of a date: `2027-03-18`, `20270318`, `3/18/27`, `18MAR27`, `Thursday, March 18th, 2027`.

use jiff::civil::Date;

use crate::Readings;

const MONTHS: &str =
    "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
const FILLERS: [&str; 5] = ["st", "nd", "rd", "th", "of"];

/// Parses lower-case text as a date, both day-first and month-first. The two readings are equal if the format allows
/// only one order. Gives `None` if the text is not meant as a date, and an error if it is an invalid one.
pub fn readings(text: &str) -> Option<Result<Readings<Date>, String>> {
    let mut parts = parts(text)?;
    let weekday = position(WEEKDAYS, parts.first()?);
    parts.drain(..usize::from(weekday.is_some()));
    let parts = match parts[..] {
        [compact] if compact.len() == 8 && is_number(compact) => {
            [&compact[..4], &compact[4..6], &compact[6..]]
        }
        [first, second, third] => [first, second, third],
        _ => return None,
    };
    Some(orders(text, parts)?.and_then(|orders| {
        let dates = orders.map(to_date);
        let Some(any) = dates[0].or(dates[1]) else {
            let is_dotted = text.contains('.') && parts[0].len() <= 2;
            let hint = if is_dotted { ", as dots put the day first" } else { "" };
            return Err(format!("is not a date: there is no such day{hint}"));
        };
        let is_on_weekday = |date: &Date| {
            weekday.is_none_or(|weekday| date.weekday().to_monday_zero_offset() as usize == weekday)
        };
        match dates.map(|date| date.filter(is_on_weekday)) {
            [None, None] => Err(format!("has the wrong weekday: {any} is a {:?}", any.weekday())),
            dates => Ok(dates),
        }
    }))
}

/// Splits text into runs of digits and of letters, less `FILLERS`. `None` if anything but date separators is between.
fn parts(text: &str) -> Option<Vec<&str>> {
    let mut parts = Vec::new();
    for mut word in text.split(|c: char| c.is_whitespace() || "-/.,'\u{2013}".contains(c)) {
        while let Some(first) = word.chars().next() {
            first.is_ascii_alphanumeric().then_some(())?;
            let is_alike =
                |c: char| c.is_ascii_alphanumeric() && c.is_ascii_digit() == first.is_ascii_digit();
            let part;
            (part, word) = word.split_at(word.find(|c| !is_alike(c)).unwrap_or(word.len()));
            parts.extend(Some(part).filter(|part| !FILLERS.contains(part)));
        }
    }
    Some(parts)
}

/// `[year, month, day]` under the day-first order and under the month-first order.
fn orders<'a>(text: &str, parts: [&'a str; 3]) -> Option<Result<[[&'a str; 3]; 2], String>> {
    let [first, second, third] = parts;
    let is_month = |part| position(MONTHS, part).is_some();
    let has_named_month = is_month(first) || is_month(second);
    let orders = if first.len() == 4 && is_number(first) {
        [parts; 2]
    } else if is_month(first) {
        [[third, first, second]; 2]
    } else if is_month(second) || text.contains('.') {
        [[third, second, first]; 2]
    } else {
        [[third, second, first], [third, first, second]]
    };
    let [year, month, day] = orders[0];
    let is_short = |part: &str| is_number(part) && part.len() <= 2;
    (is_number(year) && [2, 4].contains(&year.len())).then_some(())?;
    (is_short(day) && (is_short(month) || is_month(month))).then_some(())?;
    // With slashes or dots the year comes last. With dashes it may come first, as in ISO's form.
    if year.len() == 2 && !has_named_month && !text.contains(['/', '.']) {
        let cause = "is ambiguous: its year may be first or last, so give the year four digits";
        return Some(Err(cause.to_owned()));
    }
    Some(Ok(orders))
}

fn to_date([year, month, day]: [&str; 3]) -> Option<Date> {
    let century = if year.len() == 2 { 2000 } else { 0 };
    let month = position(MONTHS, month).map(|index| index as i8 + 1).or(month.parse().ok())?;
    Date::new(century + year.parse::<i16>().ok()?, month, day.parse().ok()?).ok()
}

/// The index in `names` of the name that `part` spells, in full or abbreviated to three letters or more.
fn position(names: &str, part: &str) -> Option<usize> {
    if part.len() < 3 || is_number(part) {
        return None;
    }
    names.split(' ').position(|name| name.starts_with(part))
}

fn is_number(part: &str) -> bool {
    part.starts_with(|c: char| c.is_ascii_digit())
}
