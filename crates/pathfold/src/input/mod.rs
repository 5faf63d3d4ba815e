//! What the command and the Python package need to hand over their input.

pub(crate) mod percent;

mod draft;

pub(crate) use draft::listed_greeks;
pub use draft::{Draft, Reading, with_warnings};
pub use pathfold_core::input::{FromValue, Moment, Place, Value};
pub use pathfold_core::kernels::simd::check_environment;

/// The entry at a path of keys, if there is one.
pub fn entry_mut<'a>(value: &'a mut Value, path: &[&str]) -> Option<&'a mut Value> {
    path.iter().try_fold(value, |table, key| {
        let Value::Table(entries) = table else { return None };
        entries.iter_mut().find(|(name, _)| name == key).map(|(_, entry)| entry)
    })
}

/// A job's label, even if the job cannot be read.
pub fn id(job: &Value) -> Option<String> {
    String::from_value(job.get("id")?, &Place::default()).ok()
}
