//! A book's jobs as text for a worker, which must be of the same build.

use pathfold::cluster;
use pyo3::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::{Entry, to_json, value_error};

#[derive(Serialize, Deserialize)]
struct Packed<T> {
    release: String,
    entry: T,
}

pub fn pack(entry: &Entry) -> PyResult<String> {
    to_json(&Packed { release: cluster::release(), entry })
}

pub fn unpack(text: &str) -> PyResult<Entry> {
    // The build comes first, as another's job may not even read.
    let packed: Packed<&RawValue> = serde_json::from_str(text).map_err(|error| {
        value_error(format!("book: is from another build of pathfold: {error}"))
    })?;
    cluster::check_release("book", &packed.release).map_err(value_error)?;
    serde_json::from_str(packed.entry.get()).map_err(value_error)
}
