//! A user's own functions to regress on.

use std::fmt;
use std::sync::Arc;

use pathfold_core::Row;

type Functions = dyn Fn(&[Row], &[Row], &mut [Row]) + Send + Sync;

/// User-supplied basis functions. Equality is by pointer, so only clones compare equal.
#[derive(Clone)]
pub struct CustomBasis {
    pub count: usize,
    pub fill: Arc<Functions>,
}

impl PartialEq for CustomBasis {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.fill, &other.fill)
    }
}

impl fmt::Debug for CustomBasis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} functions", self.count)
    }
}

impl serde::Serialize for CustomBasis {
    fn serialize<S: serde::Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
        Err(serde::ser::Error::custom("a basis of your own has no serde form"))
    }
}
