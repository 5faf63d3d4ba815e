//! Command-line flags and Python keyword arguments that supply defaults for the fields that a job leaves out.

use std::collections::BTreeSet;

use pathfold::{DayCount, Greek, Job, Market, Method};
use pathfold_input::{Calendar, Fields, FromValue, Moment, Place, Value, spells};

use crate::cells::{Cell, Conventions, Scope, column_path, read_row};
use crate::draft::listed_greeks;

/// The three fields that set a run's length. A job that gives one takes no default for the other two.
const SIZES: [&str; 3] = ["paths", "tolerance", "multilevel"];

struct Setting {
    /// The user's name for the setting, such as `--paths`.
    label: String,
    path: Vec<String>,
    value: Value,
}

#[derive(Default)]
pub struct Defaults {
    /// The settings, with the model and product types first, since those decide which other settings apply.
    settings: Vec<Setting>,
    /// Warnings from parsing the settings that have not been reported yet.
    warnings: Vec<String>,
    /// The labels of the settings already reported as not applying to some job.
    told: BTreeSet<String>,
    market: Option<Market>,
    /// Whether the market gave no rate of its own, and so takes the `rate` setting.
    gives_market_rate: bool,
}

impl Defaults {
    /// Reads settings given as (label, column name, value), parsing each value like a cell of a book.
    /// A bad setting is refused here, once, rather than in every job.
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

    /// Adds a default model for the jobs that have none. A separate setting for one of its fields overrides that field.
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

    /// Adds the market that jobs' `assets` refer to. The settings supply its valuation date, day count and rate if it
    /// leaves them out.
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

    /// The default for a field, looked up by its column name.
    pub fn get(&self, field: &str) -> Option<&Value> {
        let path = column_path(field).ok()?;
        self.settings
            .iter()
            .find_map(|setting| entry(&setting.value, path.strip_prefix(&setting.path[..])?))
    }

    /// Fills in what the job leaves out. Returns any pending warnings, and a note the first time that each setting
    /// does not apply to a job.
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

    /// Why this setting does not apply to `job`, worded to follow "the jobs that". `None` if it applies.
    fn exception(&self, job: &Value, own_size: Option<&str>) -> Option<String> {
        let field = self.field();
        if let Some(kind) = Scope::of(job).lacking(&self.path) {
            return Some(format!("have no {field}, as a {kind} has none"));
        }
        // `cash_flows` is set for a whole book, so it must not fail the products that have no cash flow table.
        let product = job.get("product").and_then(|product| product.get("type"));
        if field == "cash_flows"
            && product.is_some_and(|kind| !kind.is_text("script") && !kind.is_text("bermudan"))
        {
            return Some("are neither scripts nor bermudans".to_owned());
        }
        // A job's scalar blocks defaults below it: a flat `rate` is kept even if the setting is `rate.times`.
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

    /// Whether a job's own value means the same as this setting, however it is written.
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
    // Multilevel settings are skipped: `refinement` alone is incomplete until a job supplies `rmse`.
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
