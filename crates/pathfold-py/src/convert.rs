//! From Python objects to the job format.

use pathfold_front::Value;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt, PyList, PyMapping, PyRange, PyString, PyTuple};

/// A nesting limit, deeper than any job needs, which stops the recursion on a list that contains itself.
const MOST_DEPTH: usize = 16;
/// The missing value of pandas, NumPy or Arrow, read as NaN. As `None` it would let a field take its default.
const GAP: Value = Value::Number(f64::NAN);

/// Converts a Python object. An unsupported one becomes text that names its type, such as
/// `<timedelta>`, so that the field's own check refuses it by name.
pub fn to_value(object: &Bound<PyAny>, depth: usize) -> Value {
    let converted = if depth < MOST_DEPTH { convert(object, depth + 1).ok() } else { None };
    converted.unwrap_or_else(|| {
        let name = object.get_type().name();
        stand_in(&name.map_or_else(|_| "object".to_owned(), |name| name.to_string()))
    })
}

fn stand_in(kind: &str) -> Value {
    Value::Text(format!("<{kind}>"))
}

fn convert(object: &Bound<PyAny>, depth: usize) -> PyResult<Value> {
    Ok(if object.is_none() {
        Value::Null
    } else if let Ok(flag) = object.cast::<PyBool>() {
        Value::Bool(flag.is_true())
    } else if object.is_instance_of::<PyFloat>() {
        Value::Number(object.extract()?)
    } else if object.is_instance_of::<PyInt>() {
        object.extract().map(Value::Whole).or_else(|_| object.extract().map(Value::Number))?
    } else if object.is_instance_of::<PyString>() {
        Value::Text(object.extract()?)
    } else if object.is_instance_of::<PyList>()
        || object.is_instance_of::<PyTuple>()
        || object.is_instance_of::<PyRange>()
    {
        Value::List(
            object.try_iter()?.map(|item| Ok(to_value(&item?, depth))).collect::<PyResult<_>>()?,
        )
    } else if let Ok(mapping) = object.cast::<PyMapping>() {
        let entry = |pair: Bound<PyAny>| {
            Ok((pair.get_item(0)?.str()?.to_string(), to_value(&pair.get_item(1)?, depth)))
        };
        Value::Table(mapping.items()?.iter().map(entry).collect::<PyResult<_>>()?)
    } else if ["NAType", "NaTType"].contains(&&*object.get_type().name()?.to_cow()?) {
        GAP
    } else if object.hasattr("total_seconds")? {
        stand_in("timedelta")
    } else if object.hasattr("isoformat")? {
        Value::Text(object.call_method0("isoformat")?.extract()?)
    } else if let Some(plain) = plain_form(object)? {
        if plain.is_none() { GAP } else { to_value(&plain, depth) }
    } else if object.hasattr("__array__")? {
        convert_array(object, depth)?
    } else {
        Value::Number(object.extract()?)
    })
}

/// An Arrow scalar's value, or the rows of a polars or Arrow table. As one array, a table's dates
/// would lose their time zone, or beside numbers become counts of days.
fn plain_form<'py>(object: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
    // Look on the class, as a pandas object has an attribute for each label.
    let class = object.get_type();
    Ok(Some(if class.hasattr("as_py")? {
        object.call_method0("as_py")?
    } else if class.hasattr("iter_rows")? {
        object.call_method0("rows")?
    } else if class.hasattr("column_names")? {
        let py = object.py();
        let columns: Vec<Bound<PyAny>> = object.getattr("columns")?.extract()?;
        let rows = py.import("builtins")?.call_method1("zip", PyTuple::new(py, columns)?)?;
        py.get_type::<PyList>().call1((rows,))?
    } else {
        return Ok(None);
    }))
}

/// A column's items from its own list method, if it has one. Converting through NumPy would lose time zones.
fn own_items<'py>(column: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
    let has = |method: &&str| column.get_type().hasattr(*method).unwrap_or(false);
    ["to_pylist", "to_list"].into_iter().find(has).map(|list| column.call_method0(list)).transpose()
}

/// Converts an array of any shape, or a NumPy scalar.
fn convert_array(object: &Bound<PyAny>, depth: usize) -> PyResult<Value> {
    // Converting to a plain array would expose the values under the mask.
    if object.hasattr("mask")?
        && object.py().import("numpy.ma")?.call_method1("is_masked", (object,))?.is_truthy()?
    {
        return Ok(stand_in("masked"));
    }
    let array = object.call_method0("__array__")?;
    let kind = array.getattr("dtype")?.getattr("kind")?.extract()?;
    if matches!(kind, 'M' | 'O')
        && let Some(items) = own_items(object)?
    {
        return Ok(to_value(&items, depth));
    }
    // `tolist` alone would turn a date or a duration into a bare count of its unit.
    let plain = match kind {
        'm' => return Ok(stand_in("timedelta64")),
        'M' => array.call_method1("astype", ("str",))?.call_method0("tolist")?,
        _ => array.call_method0("tolist")?,
    };
    // A long double has no Python type, so `tolist` leaves it as a NumPy scalar.
    Ok(if plain.hasattr("__array__")? {
        Value::Number(plain.extract()?)
    } else if kind == 'M' && plain.eq("NaT")? {
        GAP
    } else {
        to_value(&plain, depth)
    })
}

/// The object at a path of keys in nested mappings.
pub fn field_at<'py>(root: &Bound<'py, PyAny>, path: &[&str]) -> Option<Bound<'py, PyAny>> {
    // Unlike indexing, `get` adds no key to a `defaultdict`.
    path.iter().try_fold(root.clone(), |table, key| table.call_method1("get", (key,)).ok())
}

/// The labels of a Series, or of a DataFrame's rows and then its columns.
pub fn labels_by_axis<'py>(object: &Bound<'py, PyAny>) -> Option<Vec<Vec<Bound<'py, PyAny>>>> {
    let axes = object.getattr_opt("axes").ok()??.try_iter().ok()?;
    axes.map(|axis| axis?.try_iter()?.collect()).collect::<PyResult<_>>().ok()
}
