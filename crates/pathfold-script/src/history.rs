//! The past fixings, lows and highs of a seasoned trade.

use std::collections::BTreeMap;

use pathfold_core::check::{self, MAX_AMOUNT, MAX_DATES, MAX_YEARS, when};
use pathfold_core::{Error, Result};
use pathfold_input::{CalendarDate, Fields, FromValue, Place, SignedTime, Time, Value};
use serde::Serialize;

use super::Numbers;
use super::dates::{SAME_DATE, WEEK};

const FIELD: &str = "product.history";
/// An entry this close to a date, about half a minute, is for that date.
const SAME_ENTRY: f64 = 1e-6;

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Entry {
    pub time: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spot: Option<Numbers>,
    /// The lows since the previous entry. `high` covers the same period.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub low: Option<Numbers>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub high: Option<Numbers>,
}

impl Entry {
    fn extreme(&self, side: usize) -> Option<&[f64]> {
        [&self.low, &self.high][side].as_ref().map(|numbers| &numbers.0[..])
    }

    fn close(&self) -> Option<&[f64]> {
        self.spot.as_ref().map(|numbers| &numbers.0[..])
    }

    /// The entry's lists of prices, each with its field name.
    fn prices(&self) -> impl Iterator<Item = (&str, &[f64])> {
        let named = [("spot", self.close()), ("low", self.extreme(0)), ("high", self.extreme(1))];
        named.into_iter().filter_map(|(name, prices)| Some((name, prices?)))
    }

    fn check(&self, assets: usize) -> Result<()> {
        check::between("product.history.time", self.time, -MAX_YEARS, MAX_YEARS)?;
        if self.time > SAME_ENTRY {
            let reason = format!("{} is still to come", when(self.time));
            return Err(Error::invalid("product.history.time", reason));
        }
        for (name, numbers) in self.prices() {
            let field = format!("{FIELD}.{name}");
            if numbers.len() != assets {
                let reason = format!(
                    "must have one number for each of the {assets} assets, got {}",
                    numbers.len()
                );
                return Err(Error::invalid(field, reason));
            }
            if let Some(price) = numbers.iter().find(|&price| !(0.0..=MAX_AMOUNT).contains(price)) {
                let (price, time) = (check::show(*price), when(self.time));
                let reason = format!("must be a price of 0 or more, got {price} for {time}");
                return Err(Error::invalid(field, reason));
            }
        }
        let in_order = Vec::from_iter([&self.low, &self.spot, &self.high].into_iter().flatten());
        if in_order
            .windows(2)
            .any(|pair| pair[0].0.iter().zip(&pair[1].0).any(|(lower, higher)| lower > higher))
        {
            let reason =
                format!("for {}, a low is above its spot or a high is below it", when(self.time));
            return Err(Error::invalid(FIELD, reason));
        }
        Ok(())
    }
}

impl FromValue for Entry {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let fields = Fields::new(value, place, &["time", "spot", "low", "high"])?;
        let SignedTime(time) = fields.required("time")?;
        Ok(Self {
            time,
            spot: fields.optional("spot")?,
            low: fields.optional("low")?,
            high: fields.optional("high")?,
        })
    }
}

/// Reads a script's history. Feeds stamp a close with a time of day, so a day's last entry is moved
/// to the script's only date on that day, which is among `dates`.
pub fn read(
    fields: &Fields,
    dates: impl Iterator<Item = f64>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Entry>> {
    let mut entries: Vec<Entry> = fields.or_default("history")?;
    let place = fields.place();
    let Some(calendar) = place.calendar().filter(|_| !entries.is_empty()) else {
        return Ok(entries);
    };
    let mut by_day: BTreeMap<CalendarDate, (Vec<&mut Entry>, Vec<f64>)> = BTreeMap::new();
    for (entry, given) in entries.iter_mut().zip(fields.required::<Vec<Value>>("history")?) {
        if let Some(Ok(Some(stamp))) = given.get("time").map(|time| Time::moment(time, place)) {
            by_day.entry(CalendarDate(stamp.date)).or_default().0.push(entry);
        }
    }
    for time in dates {
        by_day.entry(calendar.date_of(time)).and_modify(|(_, times)| times.push(time));
    }
    for (day, (entries, times)) in &mut by_day {
        let last = entries.iter().map(|entry| entry.time).fold(f64::MIN, f64::max);
        let is_served =
            |date: f64| entries.iter().any(|entry| (entry.time - date).abs() <= SAME_DATE);
        // A valuation with no time of day is at the close, so any stamp on that day has passed.
        let is_at_close = !calendar.now().has_clock();
        let is_one_date = times.iter().all(|time| (time - times[0]).abs() <= SAME_DATE);
        let moved = match times.first() {
            _ if last > 0.0 && !is_at_close => continue,
            Some(&date) if date <= 0.0 && is_one_date && !is_served(date) => date,
            None if *day == calendar.date_of(0.0) => last.min(0.0),
            Some(&date)
                if date > 0.0
                    && is_at_close
                    && entries.iter().any(|entry| entry.spot.is_some()) =>
            {
                warnings.push(format!("history has a spot for {day}, but the script's date has a time of day that is still to come, so that is not its fixing; give valuation_date a time of day"));
                continue;
            }
            _ => continue,
        };
        entries.iter_mut().for_each(|entry| entry.time = moved - (last - entry.time));
    }
    Ok(entries)
}

/// Where the monitoring of a low or a high begins.
#[derive(Clone, Copy)]
pub enum Since {
    /// At the close on this date.
    Close(f64),
    /// With the first entry, whose own extremes count too.
    FirstEntry,
}

/// The lows or the highs over some past time.
pub struct PastExtremes {
    pub prices: Vec<f64>,
    /// The first stretch of over a week for which nothing is known.
    pub gap: Option<[f64; 2]>,
}

/// Checked entries, in the order of time.
pub struct History<'a>(Vec<&'a Entry>);

impl<'a> History<'a> {
    pub fn new(entries: &'a [Entry], assets: usize) -> Result<Self> {
        check::count(FIELD, entries.len() as u64, 0, MAX_DATES as u64)?;
        entries.iter().try_for_each(|entry| entry.check(assets))?;
        let mut sorted = Vec::from_iter(entries);
        sorted.sort_by(|a, b| a.time.total_cmp(&b.time));
        match sorted.windows(2).find(|pair| pair[1].time - pair[0].time <= SAME_ENTRY) {
            Some(pair) => {
                Err(Error::invalid(FIELD, format!("has two entries for {}", when(pair[0].time))))
            }
            None => Ok(Self(sorted)),
        }
    }

    /// How many entries there are up to and including a time.
    fn count_to(&self, time: f64) -> usize {
        self.0.partition_point(|entry| entry.time <= time + SAME_ENTRY)
    }

    fn entry(&self, time: f64) -> Option<&'a Entry> {
        self.0[..self.count_to(time)]
            .last()
            .copied()
            .filter(|entry| entry.time >= time - SAME_ENTRY)
    }

    /// The time of the first entry.
    pub fn start(&self) -> Option<f64> {
        self.0.first().map(|entry| if entry.time < -SAME_ENTRY { entry.time } else { 0.0 })
    }

    /// The prices on a date that is past or today.
    pub fn fixing(&self, time: f64) -> Option<&'a [f64]> {
        self.entry(time).filter(|_| time <= 0.0)?.close()
    }

    /// The lows (side 0) or the highs (side 1) up to a time that is past or today, closes included. `None` if
    /// monitoring begins today and nothing is fixed yet. The error says what the history lacks.
    pub fn extremes(
        &self,
        side: usize,
        since: Since,
        time: f64,
    ) -> Result<Option<PastExtremes>, String> {
        let name = ["low", "high"][side];
        let seen_in = |entry: &'a Entry| entry.extreme(side).or(entry.close());
        if time < 0.0 && self.entry(time).and_then(seen_in).is_none() {
            return Err(format!("has no {name} or spot for {}", when(time)));
        }
        let (start, opening) = match since {
            Since::Close(start) => (start, self.fixing(start)),
            Since::FirstEntry => {
                (self.start().unwrap_or(0.0), self.0.first().copied().and_then(seen_in))
            }
        };
        let (mut prices, mut gap, mut last) = (opening.map(<[f64]>::to_vec), None, start);
        let (before, within) =
            self.0[..self.count_to(time.max(start))].split_at(self.count_to(start));
        // An entry's extreme covers the time since the previous entry, which may be long before monitoring begins.
        if let (Some(before), Some(first)) = (before.last(), within.first())
            && first.extreme(side).is_some()
            && start - before.time > WEEK
        {
            gap = Some([before.time, first.time]);
        }
        for &entry in within {
            let Some(seen) = seen_in(entry) else { continue };
            let so_far = prices.get_or_insert_with(|| seen.to_vec());
            for (extreme, &seen) in so_far.iter_mut().zip(seen) {
                *extreme = [f64::min, f64::max][side](*extreme, seen);
            }
            let is_unwatched = entry.extreme(side).is_none() && entry.time - last > WEEK;
            (gap, last) = (gap.or(is_unwatched.then_some([last, entry.time])), entry.time);
        }
        let gap = gap.or((time - last > WEEK).then_some([last, time]));
        match prices {
            None if start < 0.0 => Err(format!("has no {name} or spot since {}", when(start))),
            prices => Ok(prices.map(|prices| PastExtremes { prices, gap })),
        }
    }

    /// The first time at which some price is 0.
    pub fn first_zero(&self) -> Option<f64> {
        let has_zero = |entry: &&&Entry| entry.prices().any(|(_, prices)| prices.contains(&0.0));
        self.0.iter().find(has_zero).map(|entry| entry.time)
    }
}
