//! The time of day after a date: `T16:00:00.5Z`, `4:00 PM`, `16:00 GMT-0500`.

use jiff::civil::Time;

/// Splits lower-case text into its date, and any time of day with its UTC offset.
pub fn split(text: &str) -> (String, Option<&str>) {
    let Some(start) = start(text) else { return (text.to_owned(), None) };
    let day = text[..start].trim_end();
    let day =
        day.strip_suffix(" at").or(day.strip_suffix(['t', ':'])).filter(|day| ends_in_number(day));
    let (day, clock) = (day.unwrap_or(&text[..start]), &text[start..]);
    // Unix's `date` puts the year last.
    match clock.rsplit_once(' ') {
        Some((clock, year)) if year.len() == 4 && digits(year).1.is_empty() => {
            (format!("{day} {year}"), Some(clock))
        }
        _ => (day.to_owned(), Some(clock)),
    }
}

/// The index at which the hour starts: after ISO's `T`, or at the digits before a colon, an `am` or a `pm`.
fn start(text: &str) -> Option<usize> {
    let is_iso = |window: &[u8]| {
        window[0].is_ascii_digit() && window[1] == b't' && window[2].is_ascii_digit()
    };
    if let Some(before) = text.as_bytes().windows(3).position(is_iso) {
        return Some(before + 2);
    }
    let mark = [":", "am", "pm"].iter().filter_map(|mark| text.find(mark)).min()?;
    let day = text[..mark].trim_end().trim_end_matches(|c: char| c.is_ascii_digit());
    // SAS has a colon after the year too: `18MAR2027:16:00:00`.
    let is_sas = text[mark..].starts_with(':')
        && day.ends_with(|c: char| c.is_ascii_alphabetic())
        && text.matches(':').count() == 3;
    Some(if is_sas { mark + 1 } else { day.len() })
}

/// Parses a time of day, and any offset from UTC in minutes.
pub fn read(text: &str) -> Result<(Time, Option<i32>), String> {
    let (time, zone) = time(text).ok_or("has no valid time of day")?;
    let zone = zone.trim();
    if zone.is_empty() {
        return Ok((time, None));
    }
    // `CST` and `IST` each name several zones, and `ET` changes with the season.
    let offset = offset(zone).ok_or("must give its time zone as Z or an offset such as -05:00")?;
    Ok((time, Some(offset)))
}

/// Parses the time of day at the start of the text, and returns the remaining text too.
fn time(text: &str) -> Option<(Time, &str)> {
    let ([mut hour, minute, second], mut rest) = sixties(text)?;
    let mut nanoseconds = 0;
    if let Some(after) = rest.strip_prefix(['.', ',']) {
        // Only seconds may have a fraction. ISO's fractional hours and minutes are refused.
        (text.len() - rest.len() >= 6).then_some(())?;
        let fraction;
        (fraction, rest) = digits(after);
        nanoseconds = format!("{fraction:0<9.9}").parse().ok()?;
    }
    for (mark, hours) in [("am", 0), ("a.m.", 0), ("pm", 12), ("p.m.", 12)] {
        if let Some(after) = rest.trim_start().strip_prefix(mark) {
            (hour, rest) = ((hour <= 12).then(|| hour % 12 + hours)?, after);
        }
    }
    Some((Time::new(hour, minute, second, nanoseconds).ok()?, rest))
}

fn offset(zone: &str) -> Option<i32> {
    // A zone's name in brackets only repeats the offset.
    let zone = zone.split(['(', '[']).next()?.trim_end();
    let signed = ["utc", "gmt", "z"].iter().find_map(|name| zone.strip_prefix(name));
    if signed == Some("") {
        return Some(0);
    }
    let signed = signed.unwrap_or(zone).trim_start();
    let ([hours, minutes @ ..60, 0], "") = sixties(signed.strip_prefix(['+', '-'])?)? else {
        return None;
    };
    let size = 60 * i32::from(hours) + i32::from(minutes);
    (hours <= 18).then_some(if signed.starts_with('-') { -size } else { size })
}

/// Parses hours, minutes and seconds, as in `4:30:05` or `1630`, and returns the remaining text too.
fn sixties(text: &str) -> Option<([i8; 3], &str)> {
    let (head, mut rest) = digits(text);
    let mut parts = match head.len() {
        1 | 2 => vec![head],
        4 | 6 => (0..head.len()).step_by(2).map(|at| &head[at..at + 2]).collect(),
        _ => return None,
    };
    while let Some((part, after)) = rest.strip_prefix(':').map(digits) {
        (part.len() == 2).then(|| parts.push(part))?;
        rest = after;
    }
    let mut numbers = [0; 3];
    for (index, part) in parts.iter().enumerate() {
        *numbers.get_mut(index)? = part.parse().ok()?;
    }
    Some((numbers, rest))
}

/// Splits the text after its leading digits.
fn digits(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()))
}

fn ends_in_number(text: &str) -> bool {
    text.trim_end_matches([' ', ',']).ends_with(|c: char| c.is_ascii_digit())
}
