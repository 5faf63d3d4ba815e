//! Pairing the assets of pandas Series and DataFrames by their labels.

use pathfold::input::{Value, entry_mut};
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// The fields that have an entry for each asset. The first of them sets the assets' order.
const PER_ASSET: [[&str; 2]; 5] = [
    ["model", "spot"],
    ["model", "vol"],
    ["model", "dividend_yield"],
    ["model", "correlation"],
    ["product", "weights"],
];

/// The labels of a Series, or of the rows or the columns of a DataFrame.
struct Axis<'py> {
    path: [&'static str; 2],
    /// 0 for the field's own list, and 1 for the lists in that.
    depth: usize,
    labels: Vec<Bound<'py, PyAny>>,
}

/// Puts the job's lists in the order of the spots' labels. `source` gives the object that the
/// field at a path was made from.
pub fn align<'py>(
    job: &mut Value,
    source: impl Fn(&[&str]) -> Option<Bound<'py, PyAny>>,
) -> Result<(), String> {
    let mut axes = Vec::new();
    for path in PER_ASSET {
        let labels = source(&path).and_then(|object| labels_by_axis(&object)).unwrap_or_default();
        axes.extend((0..).zip(labels).map(|(depth, labels)| Axis { path, depth, labels }));
    }
    let has_labelled_spots = axes.first().is_some_and(|axis| axis.path == PER_ASSET[0]);
    if !has_labelled_spots {
        return check_one_order(&axes);
    }
    for axis in &axes[1..] {
        let order = axis.positions_of(&axes[0]).ok_or_else(|| axis.mismatch(&axes[0]))?;
        if let Some(list) = entry_mut(job, &axis.path) {
            reorder(list, axis.depth, &order);
        }
    }
    Ok(())
}

/// Without labels on the spots, nothing says which of two orders is theirs.
fn check_one_order(axes: &[Axis]) -> Result<(), String> {
    let mut named = axes.iter().filter(|axis| !axis.is_numbered());
    let Some(first) = named.next() else { return Ok(()) };
    named.find(|axis| !axis.has_labels_of(first)).map_or(Ok(()), |axis| Err(axis.mismatch(first)))
}

fn labels_by_axis<'py>(object: &Bound<'py, PyAny>) -> Option<Vec<Vec<Bound<'py, PyAny>>>> {
    let axes = object.getattr_opt("axes").ok()??.try_iter().ok()?;
    axes.map(|axis| axis?.try_iter()?.collect()).collect::<PyResult<_>>().ok()
}

fn reorder(value: &mut Value, depth: usize, order: &[usize]) {
    match value {
        Value::List(items) if depth > 0 => {
            items.iter_mut().for_each(|item| reorder(item, depth - 1, order));
        }
        Value::List(items) => {
            *items = order.iter().filter_map(|&index| items.get(index).cloned()).collect();
        }
        _ => {}
    }
}

impl Axis<'_> {
    /// Whether it has the labels that pandas gives when there are none.
    fn is_numbered(&self) -> bool {
        self.labels.iter().enumerate().all(|(index, label)| label.eq(index).unwrap_or(false))
    }

    fn has_labels_of(&self, other: &Self) -> bool {
        self.labels.len() == other.labels.len()
            && self.labels.iter().zip(&other.labels).all(|(a, b)| a.eq(b).unwrap_or(false))
    }

    /// Where each of the other's labels is among these, if they pair off in just one way.
    fn positions_of(&self, other: &Self) -> Option<Vec<usize>> {
        if self.has_labels_of(other) {
            return Some((0..self.labels.len()).collect());
        }
        let unpaired = PyDict::new(self.labels.first()?.py());
        for (index, label) in self.labels.iter().enumerate() {
            unpaired.set_item(label, index).ok()?;
        }
        let take = |label| unpaired.call_method1("pop", (label,)).ok()?.extract().ok();
        let positions: Vec<usize> = other.labels.iter().map(take).collect::<Option<_>>()?;
        (positions.len() == self.labels.len()).then_some(positions)
    }

    fn mismatch(&self, other: &Self) -> String {
        format!(
            "{}: its labels [{}] do not match [{}] of {}; give the spots and each of these the \
            same labels, or pair them by position with .to_numpy()",
            self.path.join("."),
            self.show_labels(),
            other.show_labels(),
            other.path.join("."),
        )
    }

    fn show_labels(&self) -> String {
        const MOST_SHOWN: usize = 8;
        let shown = self.labels.iter().take(MOST_SHOWN).map(|label| format!("{label:?}"));
        let rest = (self.labels.len() > MOST_SHOWN).then(|| "...".to_owned());
        Vec::from_iter(shown.chain(rest)).join(", ")
    }
}
