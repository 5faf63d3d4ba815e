//! Flags and keywords that stand in for what a job leaves out.

use std::collections::BTreeSet;

use pathfold::{DayCount, Greek, Job, Market, Method};
use pathfold_input::{Calendar, Fields, FromValue, Moment, Place, Value, spells};

use crate::cells::{Cell, Conventions, Scope, column_path, read_row};
use crate::draft::listed_greeks;

/// The three ways to say how long to run. A job that has one keeps all of that to itself.
const SIZES: [&str; 3] = ["paths", "tolerance", "multilevel"];

struct Setting {
    /// What the user called it, such as `--paths`.
    label: String,
    path: Vec<String>,
    value: Value,
}

#[derive(Default)]
pub struct Defaults {
    /// The types come first, since they say which of the others apply.
    settings: Vec<Setting>,
    /// What has yet to be said about how they were read.
    warnings: Vec<String>,
    /// The labels of those that have been said not to apply to some job.
    told: BTreeSet<String>,
    market: Option<Market>,
    /// Whether the market has no rate but the one that is set here.
    gives_market_rate: bool,
}

impl Defaults {
    /// Each is given as its label, the name that its column would have, and a value that is read as
    /// a cell is. A bad one is refused here, once, rather than in every job.
    pub fn new(given: &[(String, String, Value)]) -> Result<Self, String> {
        let path = |(label, field, _): &(String, String, Value)| {
            column_path(field).map_err(|reason| format!("{label}: {reason}"))
        };
        let paths: Vec<Vec<String>> = given.iter().map(path).collect::<Result<_, _>>()?;
        if let Some(again) = (0..paths.len()).find(|&index| paths[..index].contains(&paths[index]))
        {
            return Err(format!("{}: is given twice", given[again].0));
        }
        let cells =
            given.iter().zip(&paths).map(|((label, _, value), path)| Cell::new(label, path, value));
        let (cells, mut conventions) = (Vec::from_iter(cells), Conventions::new(b','));
        cells.iter().for_each(|cell| conventions.learn(cell));
        let read = read_row(&cells, &conventions)
            .map_err(|(label, reason)| format!("{label}: {reason}"))?;

        let mut settings =
            Vec::from_iter(cells.iter().filter_map(|Cell { header, path, .. }| {
                let value = entry(&read.value, path)?.clone();
                Some(Setting { label: header.to_string(), path: path.to_vec(), value })
            }));
        settings.sort_by_key(|setting| setting.path.get(1).is_none_or(|field| field != "type"));
        check(&settings).map_err(|error| error.to_string())?;
        Ok(Self { settings, warnings: read.warnings, ..Self::default() })
    }

    /// Adds a whole model for the jobs that have none. A field that is also set alone gives way.
    pub fn with_model(mut self, label: &str, mut model: Value) -> Self {
        if let Value::Table(fields) = &mut model {
            let is_set = |field: &str| {
                self.settings.iter().any(|setting| {
                    setting.path.get(..2).is_some_and(|keys| keys == ["model", field])
                })
            };
            fields.retain(|(field, _)| !is_set(field));
        }
        let path = vec!["model".to_owned()];
        self.settings.insert(0, Setting { label: label.to_owned(), path, value: model });
        self
    }

    /// Adds the market that jobs' `assets` are in. It takes the calendar and the rate that it leaves out.
    pub fn with_market(self, mut market: Value) -> pathfold::Result<Self> {
        let gives_market_rate = market.get("rate").is_none();
        for field in ["valuation_date", "day_count", "rate"] {
            self.get(field).inspect(|&value| market.set_default(&[field], value.clone()));
        }
        Ok(Self { market: Some(Market::from_value(&market)?), gives_market_rate, ..self })
    }

    pub fn market(&self) -> Option<&Market> {
        self.market.as_ref()
    }

    /// The value for a field, by the name of its column.
    pub fn get(&self, field: &str) -> Option<&Value> {
        let path = column_path(field).ok()?;
        self.settings
            .iter()
            .find_map(|setting| entry(&setting.value, path.strip_prefix(&setting.path[..])?))
    }

    /// Fills in what the job leaves out. It says why one does not apply, the first time that it does not.
    pub fn apply(&mut self, job: &mut Value) -> Vec<String> {
        let own_size = SIZES
            .into_iter()
            .find(|size| job.get("method").and_then(|method| method.get(size)).is_some());
        let mut notes = std::mem::take(&mut self.warnings);
        let has_assets = job.get("assets").is_some()
            || job.get("model").is_none() && self.get("assets").is_some();
        let is_on_market = self.market.is_some() && has_assets;
        for setting in &self.settings {
            let exception = match &setting.path[..] {
                [table, ..] if is_on_market && table == "model" => {
                    if self.is_the_markets_rate(setting) {
                        continue;
                    }
                    Some("take their model from the market".to_owned())
                }
                [field] if self.market.is_some() && !has_assets && field == "assets" => {
                    Some("have their own model".to_owned())
                }
                _ => setting.exception(job, own_size),
            };
            match exception {
                None => job.set_default(
                    &Vec::from_iter(setting.path.iter().map(String::as_str)),
                    setting.value.clone(),
                ),
                Some(exception) if self.told.insert(setting.label.clone()) => {
                    notes.push(format!(
                        "{} does not apply to the jobs that {exception}",
                        setting.label
                    ));
                }
                Some(_) => {}
            }
        }
        notes
    }

    fn is_the_markets_rate(&self, setting: &Setting) -> bool {
        self.gives_market_rate && setting.field() == "rate"
    }
}

impl Setting {
    fn field(&self) -> &str {
        self.path.get(1).filter(|field| *field != "type").unwrap_or(&self.path[0])
    }

    /// What the jobs that it does not apply to have in common with this one, if this is one.
    fn exception(&self, job: &Value, own_size: Option<&str>) -> Option<String> {
        let field = self.field();
        if let Some(kind) = Scope::of(job).lacking(&self.path) {
            return Some(format!("have no {field}, as a {kind} has none"));
        }
        // It is for a whole book, so it must not fail the products that have no table to give.
        let product = job.get("product").and_then(|product| product.get("type"));
        if field == "cash_flows"
            && product.is_some_and(|kind| !kind.is_text("script") && !kind.is_text("bermudan"))
        {
            return Some("are neither scripts nor bermudans".to_owned());
        }
        // A flat rate is the job's own, even if only a part of a curve is set.
        let is_in_the_way = |depth: usize| {
            entry(job, &self.path[..depth]).is_some_and(|value| !matches!(value, Value::Table(_)))
        };
        let own_field = match entry(job, &self.path) {
            Some(own) if self.agrees_with(own) => None,
            Some(_) => Some(field),
            None if (2..self.path.len()).any(is_in_the_way) => Some(field),
            None => own_size
                .filter(|&size| SIZES.contains(&field) && (size, field) != ("multilevel", size)),
        };
        own_field.map(|field| format!("have their own {field}"))
    }

    /// Whether a job's own value means the same, however it is written.
    fn agrees_with(&self, own: &Value) -> bool {
        fn are_same<T: FromValue + PartialEq>(values: [&Value; 2]) -> bool {
            let [first, second] = values.map(|value| T::from_value(value, &Place::default()).ok());
            first.is_some() && first == second
        }
        let greeks = |given: &Value| {
            let names = listed_greeks(given, true);
            Vec::<Greek>::from_value(&names, &Place::default()).ok().map(BTreeSet::from_iter)
        };
        let both = [own, &self.value];
        match (self.field(), both) {
            ("greeks", _) => greeks(own) == greeks(&self.value),
            ("cash_flows", _) => are_same::<bool>(both),
            ("seed", _) => are_same::<u64>(both),
            ("day_count", _) => are_same::<DayCount>(both),
            (_, [Value::Text(own), Value::Text(set)]) if spells(own, set) || spells(set, own) => {
                true
            }
            _ => own == &self.value || are_same::<f64>(both) || are_same::<Moment>(both),
        }
    }
}

/// Checks the parts that do not depend on a job: the method and the calendar.
fn check(settings: &[Setting]) -> pathfold::Result<()> {
    let mut job = Value::Table(Vec::new());
    // A refinement is whole only with a job's own rmse.
    for Setting { path, value, .. } in
        settings.iter().filter(|setting| setting.field() != "multilevel")
    {
        let is_greeks = *path == ["method", "greeks"];
        let value = if is_greeks { listed_greeks(value, true) } else { value.clone() };
        job.set_default(&Vec::from_iter(path.iter().map(String::as_str)), value);
    }
    let root = Place::default();
    let fields = Fields::new(&job, &root, Job::FIELDS)?;
    Calendar::read(&fields)?;
    fields.or_default::<Method>("method")?.check()
}

fn entry<'a>(job: &'a Value, path: &[String]) -> Option<&'a Value> {
    path.iter().try_fold(job, |table, key| table.get(key))
}
