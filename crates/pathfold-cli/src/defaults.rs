//! Flags that stand in for what a job leaves out.

use anyhow::Result;
use pathfold::input::{self, FromValue, Place, Value};
use pathfold::{Calendar, DayCount};

#[derive(clap::Args)]
#[command(next_help_heading = "For jobs that do not say")]
pub struct Defaults {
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
    /// Any of delta, gamma, vega, rho and theta, with commas between
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    greeks: Vec<String>,
    /// Today, as in 2027-03-19, for jobs that have dates
    #[arg(long, value_name = "DATE")]
    valuation_date: Option<String>,
    /// actual_365 or actual_360
    #[arg(long, value_name = "NAME")]
    day_count: Option<String>,
}

impl Defaults {
    /// Refuses a bad flag once, rather than in every job.
    pub fn check(&self) -> Result<()> {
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

    pub fn apply(&self, job: &mut Value) {
        let word = |text: &String| Value::Text(input::normalise(text));
        // A job that says how long to run, in any of the three ways, keeps all of that to itself.
        let is_sized = job.get("method").is_some_and(|method| {
            ["paths", "tolerance", "multilevel"].iter().any(|name| method.get(name).is_some())
        });
        let values: [(&[&str], Option<Value>); 8] = [
            (&["method", "paths"], self.paths.filter(|_| !is_sized).map(Value::Number)),
            (&["method", "tolerance"], self.tolerance.filter(|_| !is_sized).map(Value::Number)),
            (&["method", "seed"], self.seed.map(Value::Whole)),
            (&["method", "confidence"], self.confidence.map(Value::Number)),
            (&["method", "sampler"], self.sampler.as_ref().map(word)),
            (
                &["method", "greeks"],
                (!self.greeks.is_empty())
                    .then(|| Value::List(self.greeks.iter().map(word).collect())),
            ),
            (&["valuation_date"], self.valuation_date.clone().map(Value::Text)),
            (&["day_count"], self.day_count.as_ref().map(word)),
        ];
        values
            .into_iter()
            .flat_map(|(path, value)| Some((path, value?)))
            .for_each(|(path, value)| job.set_default(path, value));
    }
}
