//! Flags that supply defaults for the fields that a job leaves out.

use std::path::{Path, PathBuf};

use anyhow::{Context, Error, Result};
use pathfold_front::Value;
use pathfold_front::cells::normalise;

use super::document::{document, model_file};
use super::script_file;

#[derive(clap::Args)]
#[command(next_help_heading = "For jobs that do not say")]
pub struct Defaults {
    /// Any field, written as a book's cell is, as in rate=4%. It can be repeated
    #[arg(long, value_name = "FIELD=VALUE", value_parser = field_and_value)]
    pub set: Vec<(String, String)>,
    /// A file with a model, such as `calibrate` writes
    #[arg(long = "model", value_name = "FILE")]
    model_file: Option<PathBuf>,
    /// A file of named assets, for jobs that have assets in place of a model
    #[arg(long, value_name = "FILE")]
    market: Option<PathBuf>,
    /// How many paths to run, as in 50000 or 1M; with --tolerance, the most
    #[arg(long, value_name = "N")]
    paths: Option<String>,
    /// The standard error at which to stop
    #[arg(long, value_name = "ERROR")]
    tolerance: Option<f64>,
    /// Chooses the random numbers
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// The chance that the interval holds the true price
    #[arg(long, value_name = "CHANCE")]
    confidence: Option<f64>,
    /// auto, pseudo, sobol, stratified or latin_hypercube
    #[arg(long, value_name = "NAME")]
    sampler: Option<String>,
    /// all, or Greeks such as delta,vega,vega_by_quote. `pathfold fields method` lists them
    #[arg(long, value_name = "LIST")]
    greeks: Vec<String>,
    /// Give the expected cash flows of scripts and bermudans
    #[arg(long)]
    cash_flows: bool,
    /// Today, as in 2027-03-19 or 2027-03-19T15:00Z, for jobs that have dates
    #[arg(long, value_name = "DATE")]
    valuation_date: Option<String>,
    /// actual_365 or actual_360
    #[arg(long, value_name = "NAME")]
    day_count: Option<String>,
}

pub fn field_and_value(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("must be FIELD=VALUE, as in spot=100")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

impl Defaults {
    /// Reads the files that the flags name, and refuses a bad flag.
    pub fn read(&self) -> Result<pathfold_front::Defaults> {
        let mut given = Vec::from_iter(self.own_flags());
        for (field, text) in &self.set {
            let label = format!("--set {field}");
            given.push(if is_script_file(field) {
                let script = script_file::read(Path::new(text))
                    .with_context(|| format!("{label}: {text}"))?;
                (label, "script".to_owned(), Value::Text(script))
            } else {
                (label, field.clone(), Value::Text(text.clone()))
            });
        }
        let mut defaults = pathfold_front::Defaults::new(&given).map_err(Error::msg)?;
        if let Some(path) = &self.market {
            defaults = document(path)
                .and_then(|market| Ok(defaults.with_market(market)?))
                .with_context(|| format!("--market: the file {}", path.display()))?;
        }
        let Some(path) = &self.model_file else { return Ok(defaults) };
        let model =
            model_file(path).with_context(|| format!("--model: the file {}", path.display()))?;
        Ok(defaults.with_model("--model", model))
    }

    /// The files that the flags name.
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        let scripts = self.set.iter().filter(|(field, _)| is_script_file(field));
        scripts
            .map(|(_, path)| path.into())
            .chain(self.model_file.clone())
            .chain(self.market.clone())
    }

    /// The single-field flags that were given, each as (flag, field, value).
    fn own_flags(&self) -> impl Iterator<Item = (String, String, Value)> {
        let text = |text: &Option<String>| text.clone().map(Value::Text);
        let values = [
            ("paths", text(&self.paths)),
            ("tolerance", self.tolerance.map(Value::Number)),
            ("seed", self.seed.map(Value::Whole)),
            ("confidence", self.confidence.map(Value::Number)),
            ("sampler", text(&self.sampler)),
            ("greeks", (!self.greeks.is_empty()).then(|| Value::Text(self.greeks.join(",")))),
            ("cash_flows", self.cash_flows.then_some(Value::Bool(true))),
            ("valuation_date", text(&self.valuation_date)),
            ("day_count", text(&self.day_count)),
        ];
        let flag = |field: &str| format!("--{}", field.replace('_', "-"));
        values
            .into_iter()
            .filter_map(move |(field, value)| Some((flag(field), field.to_owned(), value?)))
    }
}

fn is_script_file(field: &str) -> bool {
    normalise(field) == "script_file"
}
