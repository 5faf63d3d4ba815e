//! Pairing the assets of pandas Series and DataFrames by their labels.

use pathfold_front::{FromValue, Place, Value, entry_mut};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString, PyTuple};

use crate::convert::{field_at, labels_by_axis};
use crate::script_tables::{self, HISTORY, PRICES};
use crate::surfaces::{self, SURFACE};

/// The fields that have an entry for each asset. The first of them sets the assets' order.
const PER_ASSET: [[&str; 2]; 15] = [
    ["model", "spot"],
    ["model", "vol"],
    ["model", "dividend_yield"],
    ["model", "correlation"],
    ["model", "future"],
    ["model", "quanto"],
    ["model", "v0"],
    ["model", "kappa"],
    ["model", "theta"],
    ["model", "xi"],
    ["model", "rho"],
    ["model", "jump_intensity"],
    ["model", "jump_mean"],
    ["model", "jump_vol"],
    ["product", "weights"],
];

/// The labels of a Series, or of the rows or the columns of a DataFrame.
struct Axis<'py> {
    /// The path of keys to this axis's field in the job. Within a list, a key is a position.
    path: Vec<String>,
    /// The nesting level that the labels index: 0 for the field's own list, and 1 for the lists inside it.
    depth: usize,
    labels: Vec<Bound<'py, PyAny>>,
}

/// Puts the job's lists in the order of its `assets`, or else of the spots' labels, and gives the
/// warnings. `source` gives the object that the field at a path was made from.
pub fn align<'py>(
    job: &mut Value,
    source: impl Fn(&[&str]) -> Option<Bound<'py, PyAny>>,
) -> Result<Vec<String>, String> {
    let mut warnings = align_axes(job, &source)?;
    // Drop empty rows only after alignment, which narrows the prices to the trade's own assets.
    if source(&HISTORY).is_some_and(|history| labels_by_axis(&history).is_some()) {
        warnings.extend(script_tables::drop_holidays(job));
    }
    Ok(warnings)
}

fn align_axes<'py>(
    job: &mut Value,
    source: impl Fn(&[&str]) -> Option<Bound<'py, PyAny>>,
) -> Result<Vec<String>, String> {
    let names = job.get("assets").and_then(|names| Vec::from_value(names, &Place::default()).ok());
    let names: Vec<String> = names.unwrap_or_default();
    let mut axes = Vec::from_iter(PER_ASSET.iter().flat_map(|path| axes_at(path, source(path))));
    let has_labelled_spots = axes.first().is_some_and(|axis| axis.path == PER_ASSET[0]);
    surfaces::reshape(job, &source)?;
    // A Series has a surface for each asset, and a DataFrame is one surface.
    if let Ok([axis]) = <[Axis; 1]>::try_from(axes_at(&SURFACE, source(&SURFACE))) {
        axes.push(axis);
    }
    script_tables::reshape(job, &source);
    axes.extend(history_axes(job, source(&HISTORY)));
    for name in term_names(job) {
        let path = ["product", "terms", &name];
        for axis in axes_at(&path, source(&path)) {
            if axis.is_of_assets(axes.first()) || axis.may_be_of(&names) {
                axes.push(axis);
            }
        }
    }
    // Spots whose labels are not the asset names, such as a vendor's codes, still set the order.
    if !names.is_empty() && (!has_labelled_spots || axes[0].has_any_of(&names)) {
        return align_to_names(job, axes, &names);
    }
    if !has_labelled_spots {
        return check_one_order(&axes).map(|()| Vec::new());
    }
    for axis in &axes[1..] {
        let order = axis.positions_of(&axes[0]).ok_or_else(|| axis.mismatch(&axes[0]))?;
        if let Some(list) = list_mut(job, &axis.path) {
            reorder(list, axis.depth, &order);
        }
    }
    Ok(Vec::new())
}

/// Selects the named assets, in order, from each axis. An axis may have other assets too, as a
/// table of all closes does.
fn align_to_names(
    job: &mut Value,
    axes: Vec<Axis>,
    names: &[String],
) -> Result<Vec<String>, String> {
    let (named, others): (Vec<Axis>, Vec<Axis>) = axes
        .into_iter()
        .filter(|axis| !axis.is_numbered())
        .partition(|axis| axis.has_any_of(names));
    for axis in &named {
        let order = axis.positions_of_names(names)?;
        if let Some(list) = list_mut(job, &axis.path) {
            reorder(list, axis.depth, &order);
        }
    }
    check_one_order(&others)?;
    let warning = |axis: &Axis| {
        format!(
            "{}: its labels [{}] are not the assets [{}], so it is read by position",
            axis.field(),
            axis.show_labels(),
            names.join(", "),
        )
    };
    let mut warnings = Vec::from_iter(others.iter().map(warning));
    warnings.dedup();
    Ok(warnings)
}

fn axes_at<'py>(path: &[&str], object: Option<Bound<'py, PyAny>>) -> Vec<Axis<'py>> {
    let labels = object.and_then(|object| labels_by_axis(&object)).unwrap_or_default();
    (0..).zip(labels).map(|(depth, labels)| Axis::new(path, depth, labels)).collect()
}

/// The labels of the prices in each entry of a script's history.
fn history_axes<'py>(job: &mut Value, history: Option<Bound<'py, PyAny>>) -> Vec<Axis<'py>> {
    let (Some(history), Some(Value::List(entries))) = (history, entry_mut(job, &HISTORY)) else {
        return Vec::new();
    };
    let (assets, mut axes) = (script_tables::asset_columns(&history), Vec::new());
    // A Series of prices by date has each date's spots in place of an entry.
    let is_bare = labels_by_axis(&history).is_some_and(|axes| axes.len() == 1);
    for row in 0..entries.len() {
        let number = row.to_string();
        let path = |name| [HISTORY[0], HISTORY[1], &number, name];
        if let Some(assets) = &assets {
            axes.push(Axis::new(&path("spot"), 0, assets.clone()));
        } else if let Some(entry) = script_tables::row_of(&history, row) {
            let prices = |name| match name {
                "spot" if is_bare => Some(entry.clone()),
                _ => field_at(&entry, &[name]),
            };
            axes.extend(PRICES.into_iter().flat_map(|name| axes_at(&path(name), prices(name))));
        }
    }
    axes
}

fn term_names(job: &mut Value) -> Vec<String> {
    match entry_mut(job, &["product", "terms"]) {
        Some(Value::Table(terms)) => terms.iter().map(|(name, _)| name.clone()).collect(),
        _ => Vec::new(),
    }
}

fn list_mut<'a>(job: &'a mut Value, path: &[String]) -> Option<&'a mut Value> {
    path.iter().try_fold(job, |value, key| match value {
        Value::List(items) => items.get_mut(key.parse::<usize>().ok()?),
        table => entry_mut(table, &[key]),
    })
}

/// Requires all labelled axes to have the same order: with unlabelled spots, nothing says which order is right.
fn check_one_order(axes: &[Axis]) -> Result<(), String> {
    let mut named = axes.iter().filter(|axis| !axis.is_numbered());
    let Some(first) = named.next() else { return Ok(()) };
    named.find(|axis| !axis.has_labels_of(first)).map_or(Ok(()), |axis| Err(axis.mismatch(first)))
}

/// Labels are compared as text, since a ticker may be a number. Any level of a MultiIndex may be the name.
fn is_named(label: &Bound<PyAny>, name: &str) -> bool {
    match label.cast::<PyTuple>() {
        Ok(levels) => levels.iter().any(|level| level.to_string() == name),
        Err(_) => label.to_string() == name,
    }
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

impl<'py> Axis<'py> {
    fn new(path: &[&str], depth: usize, labels: Vec<Bound<'py, PyAny>>) -> Self {
        Self { path: path.iter().map(|&key| key.to_owned()).collect(), depth, labels }
    }

    /// Whether a script term's labels refer to assets, and not to something else such as coupon dates.
    fn is_of_assets(&self, assets: Option<&Self>) -> bool {
        let has_names = self.labels.iter().any(|label| label.is_instance_of::<PyString>());
        let Some(assets) = assets else { return has_names };
        let is_asset = |label: &Bound<PyAny>| {
            assets.labels.iter().any(|asset| asset.eq(label).unwrap_or(false))
        };
        let shares_labels =
            !self.is_numbered() && !assets.is_numbered() && self.labels.iter().any(is_asset);
        shares_labels
            || self.positions_of(assets).is_some()
            || (has_names && self.labels.len() == assets.labels.len())
    }

    /// Whether a script term's labels could refer to the assets in `names`.
    fn may_be_of(&self, names: &[String]) -> bool {
        let has_names = self.labels.iter().any(|label| label.is_instance_of::<PyString>());
        self.has_any_of(names) || (has_names && self.labels.len() == names.len())
    }

    fn has_any_of(&self, names: &[String]) -> bool {
        let is_asset = |label| names.iter().any(|name| is_named(label, name));
        !self.is_numbered() && self.labels.iter().any(is_asset)
    }

    fn positions_of_names(&self, names: &[String]) -> Result<Vec<usize>, String> {
        let labels = &self.labels;
        let position = |name: &String| match Vec::from_iter(
            (0..labels.len()).filter(|&index| is_named(&labels[index], name)),
        )[..]
        {
            [index] => Ok(index),
            ref found => Err(format!(
                "{}: its labels [{}] must have the asset {name} once, not {} times",
                self.field(),
                self.show_labels(),
                found.len(),
            )),
        };
        names.iter().map(position).collect()
    }

    /// The field's name, which is the same for each entry of a history.
    fn field(&self) -> String {
        let keys = self.path.iter().take_while(|key| key.parse::<usize>().is_err());
        Vec::from_iter(keys.map(String::as_str)).join(".")
    }

    /// Whether the labels are pandas's default: 0, 1, 2 and so on.
    fn is_numbered(&self) -> bool {
        self.labels.iter().enumerate().all(|(index, label)| label.eq(index).unwrap_or(false))
    }

    fn has_labels_of(&self, other: &Self) -> bool {
        self.labels.len() == other.labels.len()
            && self.labels.iter().zip(&other.labels).all(|(a, b)| a.eq(b).unwrap_or(false))
    }

    /// The position of each of `other`'s labels among this axis's, if the labels match one to one.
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
