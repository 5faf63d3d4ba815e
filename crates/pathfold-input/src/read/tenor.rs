//! Lengths of time on the calendar: `10D`, `2W`, `6M`, `1Y6M`, `3 months`.

use jiff::Span;

use super::Moment;

/// Each unit's names, with its months and its days.
const UNITS: [(&[&str], f64, f64); 4] = [
    (&["d", "day", "days"], 0.0, 1.0),
    (&["w", "wk", "wks", "week", "weeks"], 0.0, 7.0),
    (&["m", "mo", "mth", "mths", "month", "months"], 1.0, 0.0),
    (&["y", "yr", "yrs", "year", "years"], 12.0, 0.0),
];

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Tenor {
    months: i32,
    days: i32,
}

impl Tenor {
    pub const DAY: Self = Self { months: 0, days: 1 };

    /// Parses a tenor, which must come to whole months and days, as `1.5Y` does.
    pub fn new(text: &str) -> Option<Self> {
        let text = (text.len() <= 30).then(|| text.to_lowercase())?;
        let (mut rest, mut months, mut days) = (text.trim(), 0.0, 0.0);
        loop {
            let (count, after) = rest.split_at(rest.find(|c: char| c.is_ascii_alphabetic())?);
            let count = count.trim_end().parse::<f64>().ok().filter(|count| *count >= 0.0)?;
            let end = after.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(after.len());
            let (_, of_months, of_days) =
                UNITS.iter().find(|unit| unit.0.contains(&&after[..end]))?;
            (months, days) = (months + count * of_months, days + count * of_days);
            rest = after[end..].trim_start();
            if rest.is_empty() {
                let whole =
                    |count: f64| (count.fract() == 0.0 && count < 1e6).then_some(count as i32);
                return Some(Self { months: whole(months)?, days: whole(days)? });
            }
        }
    }

    pub fn is_whole_months(self) -> bool {
        self.days == 0
    }

    /// The length in years, months / 12 + days / 365, for a job with no valuation date.
    pub fn years(self) -> f64 {
        f64::from(self.months) / 12.0 + f64::from(self.days) / 365.0
    }

    /// `start` plus `periods` tenors. A day that the target month lacks becomes that month's last day.
    pub fn after(self, start: Moment, periods: i64) -> Option<Moment> {
        let span = Span::new().try_months(periods * i64::from(self.months)).ok()?;
        let span = span.try_days(periods * i64::from(self.days)).ok()?;
        Some(Moment { date: start.date.checked_add(span).ok()?, ..start })
    }
}
