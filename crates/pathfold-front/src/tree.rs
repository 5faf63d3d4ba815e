//! Access to the entries of a job that has not been parsed yet.

use pathfold_input::{FromValue, Place, Value};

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
