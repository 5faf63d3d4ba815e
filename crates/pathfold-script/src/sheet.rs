//! What differs between trades that share a script: terms, dates and history.

use std::collections::BTreeMap;

use pathfold_core::check::{self, MAX_DATES, MAX_YEARS, when};
use pathfold_core::{Error, Result};
use pathfold_input::{Fields, FromValue, SignedTime, Value};
use serde::Serialize;

use super::Numbers;
use super::dates;
use super::history::{self, Entry};
use super::limits::MAX_NAMES;
use super::syntax::BUILT_IN;

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct TermSheet {
    pub terms: BTreeMap<String, Numbers>,
    pub dates: BTreeMap<String, Numbers>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub history: Vec<Entry>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub payment: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start: Option<f64>,
}

impl TermSheet {
    /// Reads the sheet, and adds to `warnings` if a rule for dates looks like a mistake.
    pub fn read(fields: &Fields, warnings: &mut Vec<String>) -> Result<Self> {
        let mut sheet = Self {
            terms: fields.or_default("terms")?,
            payment: fields.signed_time("payment")?,
            start: fields.signed_time("start")?,
            ..Self::default()
        };
        let (start, place) = (fields.optional("start")?, fields.place().child("dates"));
        for (name, given) in fields.required::<BTreeMap<String, Value>>("dates")? {
            let times = dates::read(&given, &place.child(&name), start.as_ref(), warnings)?;
            sheet.dates.insert(name, times);
        }
        let times = sheet.dates.values().flat_map(|times| &times.0).chain(&sheet.start);
        sheet.history = history::read(fields, times.copied(), warnings)?;
        Ok(sheet)
    }

    /// A warning if the product has no `start`, and a date rule starts in the past on a day other than the
    /// history's first. That rule may be the only sign of when the trade began.
    pub fn start_warning(&self, fields: &Fields) -> Result<Option<String>> {
        let (rules, place): (BTreeMap<String, Value>, _) =
            (fields.required("dates")?, fields.place());
        let starts = rules.iter().filter_map(|(name, rule)| {
            let SignedTime(start) = SignedTime::from_value(rule.get("start")?, place).ok()?;
            Some((start, name))
        });
        let first_date = self.dates.values().filter_map(|times| times.0.first().copied());
        let first_date = first_date.fold(0.0, f64::min);
        let origin = self.history.iter().map(|entry| entry.time).fold(0.0, f64::min);
        let earliest = starts.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|&(start, _)| {
            self.start.is_none() && start < first_date && (start - origin).abs() > dates::DAY
        });
        Ok(earliest.map(|(start, name)| {
            let (start, origin) = (when(start), when(origin));
            format!("dates.{name:.60} starts at {start}, but the product has no start, so the trade is taken to have begun at {origin}; give the product a start")
        }))
    }

    /// Checks the terms and the dates.
    pub fn check(&self) -> Result<()> {
        check::count("product.terms", self.terms.len() as u64, 0, MAX_NAMES as u64)?;
        check::count("product.dates", self.dates.len() as u64, 0, MAX_NAMES as u64)?;
        check::between("product.payment", self.payment.unwrap_or(0.0), -MAX_YEARS, MAX_YEARS)?;
        check::between("product.start", self.start.unwrap_or(0.0), -MAX_YEARS, MAX_YEARS)?;
        for (name, Numbers(numbers)) in &self.terms {
            let field = format!("product.terms.{name:.60}");
            if BUILT_IN.contains(&name.as_str()) {
                return Err(Error::invalid(
                    field,
                    "is a name that the language has; choose another",
                ));
            }
            if !(1..=MAX_DATES).contains(&numbers.len()) {
                return Err(Error::invalid(
                    field,
                    format!("must have from 1 to {MAX_DATES} numbers, got {}", numbers.len()),
                ));
            }
            numbers.iter().try_for_each(|&number| check::amount(&field, number))?;
        }
        for (name, Numbers(times)) in &self.dates {
            let field = format!("product.dates.{name:.60}");
            check::count(&field, times.len() as u64, 0, MAX_DATES as u64)?;
            times
                .iter()
                .try_for_each(|&time| check::between(&field, time, -MAX_YEARS, MAX_YEARS))?;
            // Equal times are allowed, since several dates' payments may fall due together.
            if let Some(pair) = times.windows(2).find(|pair| pair[0] > pair[1]) {
                return Err(Error::invalid(
                    field,
                    format!("must be in order, but {} follows {}", when(pair[1]), when(pair[0])),
                ));
            }
        }
        Ok(())
    }

    /// A hash of the script's text and this sheet. Stored policies hold it, so the algorithm must never change.
    pub fn digest(&self, text: &str) -> String {
        let mut bytes = text.as_bytes().to_vec();
        let mut take = |name: &str, numbers: &[f64]| {
            bytes.extend(
                name.bytes()
                    .chain([0])
                    .chain(numbers.iter().flat_map(|number| (number + 0.0).to_le_bytes())),
            );
        };
        self.terms
            .iter()
            .chain(&self.dates)
            .for_each(|(name, Numbers(numbers))| take(name, numbers));
        for Entry { time, spot, low, high } in &self.history {
            take("time", &[*time]);
            [spot, low, high]
                .into_iter()
                .for_each(|numbers| take("", numbers.as_ref().map_or(&[], |numbers| &numbers.0)));
        }
        self.payment.iter().for_each(|&payment| take("payment", &[payment]));
        self.start.iter().for_each(|&start| take("start", &[start]));
        // FNV-1a, since the standard library's hash may change with the compiler.
        let hash = bytes.into_iter().fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| {
            (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
        });
        format!("{hash:016x}")
    }
}
