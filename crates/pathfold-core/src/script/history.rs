//! What a trade that has started has seen.

use serde::Serialize;

use super::Numbers;
use crate::check::{self, MAX_AMOUNT, MAX_DATES, MAX_YEARS, show};
use crate::input::{Fields, FromValue, Place, SignedTime, Value};
use crate::{Error, Result};

const FIELD: &str = "product.history";
/// An entry this close to a date, about half a minute, is for that date.
const SAME_ENTRY: f64 = 1e-6;

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Entry {
    pub time: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spot: Option<Numbers>,
    /// These two are since the entry before.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub low: Option<Numbers>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub high: Option<Numbers>,
}

impl Entry {
    fn extreme(&self, side: usize) -> Option<&[f64]> {
        [&self.low, &self.high][side].as_ref().map(|numbers| &numbers.0[..])
    }

    fn check(&self, assets: usize) -> Result<()> {
        check::between("product.history.time", self.time, -MAX_YEARS, SAME_ENTRY)?;
        for (name, numbers) in [("spot", &self.spot), ("low", &self.low), ("high", &self.high)] {
            let (field, Some(Numbers(numbers))) = (format!("{FIELD}.{name}"), numbers) else {
                continue;
            };
            if numbers.len() != assets {
                let reason = format!(
                    "must have one number for each of the {assets} assets, got {}",
                    numbers.len()
                );
                return Err(Error::invalid(field, reason));
            }
            numbers
                .iter()
                .try_for_each(|&number| check::between(&field, number, -MAX_AMOUNT, MAX_AMOUNT))?;
        }
        let in_order = Vec::from_iter([&self.low, &self.spot, &self.high].into_iter().flatten());
        if in_order
            .windows(2)
            .any(|pair| pair[0].0.iter().zip(&pair[1].0).any(|(lower, higher)| lower > higher))
        {
            let reason = format!(
                "at time {}, a low is above its spot or a high is below it",
                show(self.time)
            );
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

/// Checked entries, in the order of time.
pub struct History<'a>(Vec<&'a Entry>);

impl<'a> History<'a> {
    pub fn new(entries: &'a [Entry], assets: usize) -> Result<Self> {
        check::count(FIELD, entries.len() as u64, 0, MAX_DATES as u64)?;
        entries.iter().try_for_each(|entry| entry.check(assets))?;
        let mut sorted = Vec::from_iter(entries);
        sorted.sort_by(|a, b| a.time.total_cmp(&b.time));
        match sorted.windows(2).find(|pair| pair[1].time - pair[0].time <= SAME_ENTRY) {
            Some(pair) => Err(Error::invalid(
                FIELD,
                format!("has two entries for time {}", show(pair[0].time)),
            )),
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

    /// The prices on a past date, or what is lacking.
    pub fn spot(&self, time: f64) -> Result<&'a [f64], String> {
        let spot = self.entry(time).and_then(|entry| entry.spot.as_ref());
        spot.map(|spot| &spot.0[..]).ok_or_else(|| format!("has no spot for {}", past(time)))
    }

    /// The lows (side 0) or the highs (side 1) up to a time that is past or today, since an earlier
    /// one or else as far back as the entries have them.
    pub fn extremes(&self, side: usize, since: Option<f64>, time: f64) -> Result<Vec<f64>, String> {
        let lacks = |time| format!("has no {} for {}", ["low", "high"][side], past(time));
        let mut extremes = self
            .entry(time)
            .and_then(|entry| entry.extreme(side))
            .ok_or_else(|| lacks(time))?
            .to_vec();
        let first = match since {
            Some(since) => self.count_to(since),
            None => self.0.iter().position(|entry| entry.extreme(side).is_some()).unwrap_or(0),
        };
        for entry in &self.0[first..self.count_to(time)] {
            let seen = entry.extreme(side).ok_or_else(|| lacks(entry.time))?;
            extremes
                .iter_mut()
                .zip(seen)
                .for_each(|(extreme, &seen)| *extreme = [f64::min, f64::max][side](*extreme, seen));
        }
        Ok(extremes)
    }

    pub fn has_extremes(&self, side: usize) -> bool {
        self.0.iter().any(|entry| entry.extreme(side).is_some())
    }
}

fn past(time: f64) -> String {
    if time == 0.0 {
        return "today, whose entry covers the time since the one before".to_owned();
    }
    format!(
        "the past date at time {}, about {:.0} days ago",
        show((time * 1e9).round() / 1e9),
        -365.0 * time
    )
}
