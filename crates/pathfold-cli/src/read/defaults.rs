//! Flags that stand in for what a job leaves out.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeSet;
use std::path::PathBuf;

use anyhow::{Context, Result};
use pathfold::input::{self, FromValue, Place, Value};
use pathfold::{Calendar, DayCount};

use super::model_file::model_file;

#[derive(clap::Args)]
#[command(next_help_heading = "For jobs that do not say")]
pub struct Defaults {
    /// A file with a model, such as `calibrate` writes
    #[arg(long = "model", value_name = "FILE")]
    model_file: Option<PathBuf>,
    /// What that file holds, once it has been checked.
    #[arg(skip)]
    model: OnceCell<Value>,
    /// How many paths to run, or with --tolerance the most
    #[arg(long, value_name = "N")]
    paths: Option<f64>,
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
    /// Any of delta, gamma, vega, rho, theta and maturity_theta, with commas between
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    greeks: Vec<String>,
    /// Give the expected cash flows of scripts and bermudans
    #[arg(long)]
    cash_flows: bool,
    /// Today, as in 2027-03-19, for jobs that have dates
    #[arg(long, value_name = "DATE")]
    valuation_date: Option<String>,
    /// actual_365 or actual_360
    #[arg(long, value_name = "NAME")]
    day_count: Option<String>,
    /// The flags that have been said not to apply to some job.
    #[arg(skip)]
    told: RefCell<BTreeSet<&'static str>>,
}

/// The three ways to say how long to run. A job that has one keeps all of that to itself.
const SIZES: [&str; 3] = ["paths", "tolerance", "multilevel"];

impl Defaults {
    /// Refuses a bad flag once, rather than in every job.
    pub fn check(&self) -> Result<()> {
        if let Some(path) = &self.model_file {
            let model = model_file(path)
                .with_context(|| format!("--model: the file {}", path.display()))?;
            self.model.get_or_init(|| model);
        }
        let mut job = Value::Table(Vec::new());
        self.apply(&mut job);
        job.get("method").map(input::method).transpose()?;
        job.get("day_count")
            .map(|name| DayCount::from_value(name, &Place::default().child("day_count")))
            .transpose()?;
        self.valuation_date
            .as_ref()
            .map(|date| Calendar::new(date, DayCount::default()))
            .transpose()?;
        Ok(())
    }

    pub fn model_file(&self) -> Option<&PathBuf> {
        self.model_file.as_ref()
    }

    /// Fills in what the job leaves out. The first time that a job overrides a flag, it says so.
    pub fn apply(&self, job: &mut Value) {
        let own_size = SIZES.into_iter().find(|size| own_value(job, size).is_some());
        for (field, value) in self.values() {
            if field == "cash_flows" && lacks_cash_flows(job) {
                self.tell_once(field, "are neither scripts nor bermudans");
                continue;
            }
            let overriding = match own_value(job, field) {
                Some(own) if agree(field, own, &value) => continue,
                Some(_) => Some(field),
                None => own_size.filter(|_| SIZES.contains(&field)),
            };
            match overriding {
                Some(own_field) => self.tell_once(field, &format!("have their own {own_field}")),
                None => job.set_default(&path(field), value),
            }
        }
    }

    /// The flags that were given, each by the name of its field.
    fn values(&self) -> impl Iterator<Item = (&'static str, Value)> {
        let word = |text: &String| Value::Text(pathfold::cells::normalise(text));
        let greeks = Value::List(self.greeks.iter().map(word).collect());
        let values = [
            ("model", self.model.get().cloned()),
            ("paths", self.paths.map(Value::Number)),
            ("tolerance", self.tolerance.map(Value::Number)),
            ("seed", self.seed.map(Value::Whole)),
            ("confidence", self.confidence.map(Value::Number)),
            ("sampler", self.sampler.as_ref().map(word)),
            ("greeks", (!self.greeks.is_empty()).then_some(greeks)),
            ("cash_flows", self.cash_flows.then_some(Value::Bool(true))),
            ("valuation_date", self.valuation_date.clone().map(Value::Text)),
            ("day_count", self.day_count.as_ref().map(word)),
        ];
        values.into_iter().filter_map(|(field, value)| Some((field, value?)))
    }

    fn tell_once(&self, field: &'static str, exception: &str) {
        if self.told.borrow_mut().insert(field) {
            let flag = field.replace('_', "-");
            crate::tell(format_args!(
                "pathfold: --{flag} does not apply to the jobs that {exception}"
            ));
        }
    }
}

/// A flag is for a whole book, so it must not fail the products that have no table to give.
fn lacks_cash_flows(job: &Value) -> bool {
    let kind = job.get("product").and_then(|product| product.get("type"));
    kind.is_some_and(|kind| !kind.is_text("script") && !kind.is_text("bermudan"))
}

fn path(field: &str) -> Vec<&str> {
    match field {
        "model" | "valuation_date" | "day_count" => vec![field],
        _ => vec!["method", field],
    }
}

fn own_value<'a>(job: &'a Value, field: &str) -> Option<&'a Value> {
    path(field).into_iter().try_fold(job, Value::get)
}

/// Whether two values of a field mean the same, however they are written.
fn agree(field: &str, own: &Value, flag: &Value) -> bool {
    fn read<T: FromValue>(value: &Value) -> Option<T> {
        T::from_value(value, &Place::default()).ok()
    }
    let greeks = |value| read::<Vec<String>>(value).map(BTreeSet::from_iter);
    let date = |value| Calendar::new(&read::<String>(value)?, DayCount::default()).ok();
    match field {
        "paths" | "tolerance" | "confidence" => read::<f64>(own) == read(flag),
        "seed" => read::<u64>(own) == read(flag),
        "greeks" => greeks(own) == greeks(flag),
        "valuation_date" => date(own) == date(flag),
        _ => own == flag,
    }
}
