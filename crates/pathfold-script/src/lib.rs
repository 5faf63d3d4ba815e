//! Payoff scripts: term sheets that can be run.
//!
//! A script has no loops, so it is unrolled over its dates into straight-line code on rows:
//!
//! ```text
//! text ─► syntax ─► names ─► unroll ─► graph ─► program ─► machine
//! ```
//!
//! This crate is internal to [pathfold](https://docs.rs/pathfold), and may change in any release.

#![cfg_attr(not(test), warn(clippy::disallowed_methods))]

mod arithmetic;
mod compile;
mod contract;
mod dates;
mod edges;
mod evaluate;
mod fault;
mod graph;
mod history;
mod level;
mod limits;
mod machine;
mod names;
mod numbers;
mod observer;
mod operation;
mod per_process;
mod program;
mod range;
mod readings;
mod regressors;
mod sheet;
mod slips;
mod source;
mod syntax;
mod tape;
mod terms;
mod today;
mod unroll;

use std::fmt;
use std::sync::Arc;

use contract::ScriptContract;
use history::Entry;
pub use numbers::Numbers;
use pathfold_core::Result;
use pathfold_core::contract::Contract;
use pathfold_core::model::Dynamics;
use pathfold_core::product::ExerciseContract;
use pathfold_input::Fields;
use serde::{Serialize, Serializer};
use sheet::TermSheet;
use source::ParsedScript;

/// A hash of this crate's source.
pub const SOURCE_STAMP: &str = env!("PATHFOLD_SOURCE_STAMP");

/// A product written in pathfold's script language, which the manual's page on scripts describes.
///
/// ```
/// # use pathfold_script::Script;
/// let cliquet = Script::new(
///     "
///     last = 0
///     on resets:
///         if index > 0:
///             pay(min(max(spot / last - 1, 0), cap))
///         last = spot
///     ",
/// )
/// .dates("resets", [0.0, 1.0, 2.0, 3.0])
/// .term("cap", 0.08);
/// ```
#[derive(Clone, Serialize)]
pub struct Script {
    #[serde(rename = "script", serialize_with = "serialize_text")]
    source: Arc<ParsedScript>,
    #[serde(flatten)]
    sheet: TermSheet,
    /// Warnings about the rules that generated the dates. The sheet keeps only the resulting dates.
    #[serde(skip)]
    rule_warnings: Vec<String>,
}

impl Script {
    /// A script with no terms and no dates yet. Nothing is checked until it is priced.
    pub fn new(text: &str) -> Self {
        Self {
            source: ParsedScript::shared(text),
            sheet: TermSheet::default(),
            rule_warnings: Vec::new(),
        }
    }

    /// Names a number, or a list of them.
    pub fn term(mut self, name: impl Into<String>, value: impl Into<Numbers>) -> Self {
        self.sheet.terms.insert(name.into(), value.into());
        self
    }

    /// Names a time, or increasing times, in years from today. Past ones are negative.
    pub fn dates(mut self, name: impl Into<String>, times: impl Into<Numbers>) -> Self {
        self.sheet.dates.insert(name.into(), times.into());
        self
    }

    /// Names `count` evenly spaced dates after `start`, the last at `end`.
    pub fn even_dates(self, name: impl Into<String>, count: usize, start: f64, end: f64) -> Self {
        self.dates(name, dates::evenly(count, start, end))
    }

    /// Sets when the last date's payments are made, if that is after the date itself.
    pub fn payment(mut self, time: f64) -> Self {
        self.sheet.payment = Some(time);
        self
    }

    /// Sets when the trade began, or begins. The top of the script runs then.
    pub fn start(mut self, time: f64) -> Self {
        self.sheet.start = Some(time);
        self
    }

    /// Adds the assets' prices on a past date, or today's fixing.
    pub fn past_spot(mut self, time: f64, spot: impl Into<Numbers>) -> Self {
        self.entry(time).spot = Some(spot.into());
        self
    }

    /// Adds the assets' lows and highs over the period from the previous history entry to a past date or today.
    pub fn past_extremes(
        mut self,
        time: f64,
        low: impl Into<Numbers>,
        high: impl Into<Numbers>,
    ) -> Self {
        let entry = self.entry(time);
        (entry.low, entry.high) = (Some(low.into()), Some(high.into()));
        self
    }

    fn entry(&mut self, time: f64) -> &mut Entry {
        let history = &mut self.sheet.history;
        let index = history.iter().rposition(|entry| entry.time == time).unwrap_or(history.len());
        history.extend((index == history.len()).then_some(Entry {
            time,
            spot: None,
            low: None,
            high: None,
        }));
        &mut history[index]
    }

    #[doc(hidden)]
    pub const MAX_LENGTH: usize = limits::MAX_LENGTH;

    #[doc(hidden)]
    pub const FIELDS: &[&[&str]] = &[&["script", "terms", "dates", "history", "payment", "start"]];

    #[doc(hidden)]
    pub fn read(fields: &Fields) -> Result<Self> {
        let (source, mut rule_warnings) =
            (ParsedScript::shared(&fields.required::<String>("script")?), Vec::new());
        let sheet = TermSheet::read(fields, &mut rule_warnings)?;
        rule_warnings.extend(sheet.start_warning(fields)?.filter(|_| source.reads_origin()));
        Ok(Self { source, sheet, rule_warnings })
    }

    /// Removes and returns the warnings about the date rules, which the serde form would lose.
    #[doc(hidden)]
    pub fn take_rule_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.rule_warnings)
    }

    /// `unshocked` has today's prices before a scenario moved the model's.
    #[doc(hidden)]
    pub fn contract(
        &self,
        model: &Dynamics,
        unshocked: Option<&[f64]>,
    ) -> Result<Arc<dyn Contract>> {
        let compiled = self.source.compiled(&self.sheet, model, unshocked)?;
        let warnings = [&self.rule_warnings[..], &compiled.warnings].concat();
        if let Some((option, dates)) = &compiled.bermudan {
            let contract =
                ExerciseContract::new(option, dates.clone(), model.assets(), model.hidden_rows());
            return Ok(Arc::new(contract.with_warnings(warnings)));
        }
        let (text, digest) = (self.source.text.clone(), || self.sheet.digest(&self.source.text));
        Ok(Arc::new(ScriptContract::new(text, compiled, warnings, model, digest)))
    }
}

fn serialize_text<S: Serializer>(
    source: &Arc<ParsedScript>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&source.text)
}

impl PartialEq for Script {
    fn eq(&self, other: &Self) -> bool {
        (&self.source.text, &self.sheet) == (&other.source.text, &other.sheet)
    }
}

impl fmt::Debug for Script {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Script").field(&self.source.text).field(&self.sheet).finish()
    }
}
