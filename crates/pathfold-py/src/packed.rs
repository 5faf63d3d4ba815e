//! A book's jobs as text for a worker, which must be of the same build.
//!
//! Large parts are sent separately, so that each worker receives one only once, however many jobs share it.

use std::collections::HashMap;
use std::sync::Arc;

use pathfold::cluster::{self, SharedTaskData};
use pathfold::{Calendar, Job, Market, Method, Model, Monitor, Product};
use pathfold_front::Reading;
use pyo3::prelude::*;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::entry::Entry;
use crate::{to_json, value_error};

/// A part of a job that is longer than this is set apart.
const MOST_INLINE_BYTES: usize = 2_048;

#[derive(Serialize, Deserialize)]
struct Stamped<T> {
    release: String,
    contents: T,
}

fn stamp(contents: &impl Serialize) -> PyResult<String> {
    to_json(&Stamped { release: cluster::release(), contents })
}

fn unstamp<T: DeserializeOwned>(text: &str) -> PyResult<T> {
    // Check the build first, as a job from another build may not even parse.
    let stamped: Stamped<&RawValue> = serde_json::from_str(text).map_err(|error| {
        value_error(format!("book: is from another build of pathfold: {error}"))
    })?;
    cluster::check_release("book", &stamped.release).map_err(value_error)?;
    serde_json::from_str(stamped.contents.get()).map_err(value_error)
}

#[derive(Clone, Serialize, Deserialize)]
enum Part {
    Market(Arc<Market>),
    Model(Model),
    Product(Product),
    Method(Method),
    SharedTaskData(Arc<SharedTaskData>),
}

/// A part that has been set apart, as a worker holds it from task to task.
#[pyclass(frozen)]
pub struct Shared(Part);

#[pymethods]
impl Shared {
    #[new]
    fn new(text: &str) -> PyResult<Self> {
        unstamp(text).map(Self)
    }
}

impl Shared {
    pub fn text_of(brief: Arc<SharedTaskData>) -> PyResult<String> {
        stamp(&Part::SharedTaskData(brief))
    }

    pub fn brief(&self) -> PyResult<Arc<SharedTaskData>> {
        if let Part::SharedTaskData(brief) = &self.0 { Ok(brief.clone()) } else { Err(garbled()) }
    }
}

fn garbled() -> PyErr {
    value_error("book: a job has not come with its own parts")
}

#[derive(Serialize, Deserialize)]
enum Slot {
    Here(Box<RawValue>),
    Apart(usize),
}

#[derive(Serialize, Deserialize)]
struct PackedJob {
    /// The model or the market, then the product and the method.
    parts: [Slot; 3],
    id: Option<String>,
    quantity: Option<f64>,
    assets: Vec<String>,
    calendar: Option<Calendar>,
    warnings: Vec<String>,
}

/// A job's text, with what a scheduler needs to know of it.
#[pyclass(frozen, get_all)]
pub struct Packed {
    text: String,
    /// The numbers of the texts that it needs, among those set apart.
    needs: Vec<usize>,
    sharing_key: u64,
    seconds: f64,
    is_open_ended: bool,
}

#[derive(Default)]
struct Packer {
    apart: HashMap<String, usize>,
    market: Option<usize>,
}

/// Returns the packed jobs, and the large texts that they share. Stops early if the monitor is cancelled.
pub fn pack(
    entries: &[Entry],
    market: Option<&Arc<Market>>,
    monitor: &Monitor,
) -> PyResult<(Vec<Packed>, Vec<String>)> {
    let mut packer = Packer::default();
    packer.market =
        market.map(|market| packer.set_apart(&Part::Market(market.clone()))).transpose()?;
    let wanted = entries.iter().take_while(|_| !monitor.is_cancelled());
    let jobs = wanted.map(|entry| packer.pack(entry)).collect::<PyResult<_>>()?;
    let mut apart = Vec::from_iter(packer.apart);
    apart.sort_by_key(|&(_, number)| number);
    Ok((jobs, apart.into_iter().map(|(text, _)| text).collect()))
}

impl Packer {
    fn pack(&mut self, Entry { id, reading }: &Entry) -> PyResult<Packed> {
        // JSON has no NaN, so validate the job here, while the error can still quote the bad value.
        let checked = reading.as_ref().map_err(String::clone).and_then(|reading| {
            Ok((reading, cluster::workload(&reading.job).map_err(|error| error.to_string())?))
        });
        let (job, workload) = match checked {
            Ok((reading, workload)) => (Ok(self.pack_job(reading)?), workload),
            Err(error) => (Err(error), cluster::Workload::default()),
        };
        let slots = job.iter().flat_map(|job| &job.parts);
        let needs = slots
            .filter_map(|slot| if let Slot::Apart(number) = slot { Some(*number) } else { None });
        let cluster::Workload { sharing_key, seconds, is_open_ended } = workload;
        Ok(Packed {
            needs: needs.collect(),
            text: stamp(&(id, &job))?,
            sharing_key,
            seconds,
            is_open_ended,
        })
    }

    fn pack_job(&mut self, Reading { job, warnings }: &Reading) -> PyResult<PackedJob> {
        let model = match self.market.filter(|_| !job.assets.is_empty()) {
            Some(number) => Slot::Apart(number),
            None => self.slot(&Part::Model(job.model.clone()))?,
        };
        let product = self.slot(&Part::Product(job.product.clone()))?;
        Ok(PackedJob {
            parts: [model, product, self.slot(&Part::Method(job.method.clone()))?],
            id: job.id.clone(),
            quantity: job.quantity,
            assets: job.assets.clone(),
            calendar: job.own_calendar(),
            warnings: warnings.clone(),
        })
    }

    fn slot(&mut self, part: &Part) -> PyResult<Slot> {
        let text = serde_json::value::to_raw_value(part).map_err(value_error)?;
        if text.get().len() <= MOST_INLINE_BYTES {
            Ok(Slot::Here(text))
        } else {
            self.set_apart(&text).map(Slot::Apart)
        }
    }

    fn set_apart(&mut self, part: &impl Serialize) -> PyResult<usize> {
        let next = self.apart.len();
        Ok(*self.apart.entry(stamp(part)?).or_insert(next))
    }
}

pub fn unpack(text: &str, apart: &HashMap<usize, Py<Shared>>) -> PyResult<Entry> {
    let (id, job): (_, Result<PackedJob, String>) = unstamp(text)?;
    let PackedJob { parts, id: own_id, quantity, assets, calendar, warnings } = match job {
        Ok(job) => job,
        Err(error) => return Ok(Entry { id, reading: Err(error) }),
    };
    let [model, product, method] = parts.map(|slot| match slot {
        Slot::Here(text) => serde_json::from_str(text.get()).map_err(value_error),
        Slot::Apart(number) => {
            apart.get(&number).map(|shared| shared.get().0.clone()).ok_or_else(garbled)
        }
    });
    let model = match model? {
        Part::Market(market) => market.model(&assets).map_err(value_error)?,
        Part::Model(model) => model,
        _ => return Err(garbled()),
    };
    let (Part::Product(product), Part::Method(method)) = (product?, method?) else {
        return Err(garbled());
    };
    let mut job = Job::new(model, product).method(method).assets(assets);
    (job.id, job.quantity) = (own_id, quantity);
    let job = calendar.into_iter().fold(job, Job::calendar);
    Ok(Entry { id, reading: Ok(Reading { job, warnings }) })
}

/// The market among the parts, if there is one.
pub fn market_in(apart: &HashMap<usize, Py<Shared>>) -> Option<Arc<Market>> {
    apart.values().find_map(|shared| {
        if let Part::Market(market) = &shared.get().0 { Some(market.clone()) } else { None }
    })
}
