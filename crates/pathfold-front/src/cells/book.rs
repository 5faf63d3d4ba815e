//! A table with a job in each row: a CSV file, a sheet of a workbook or a DataFrame.
//!
//! A first pass learns the table's conventions for numbers and dates, and a second makes the jobs.

use std::collections::HashMap;

use pathfold_core::check;

use super::unread::{self, Unread};
use super::{
    Cell, Conventions, Draft, FromValue, Place, Scope, Value, column_key, column_path, read_row,
    trimmed,
};

/// The user's options for reading a book's columns.
#[derive(Clone, Default)]
pub struct BookRules {
    /// The columns to carry through to the results.
    pub keep: Vec<String>,
    /// Whether to carry through every column that is not a field of the row's model or product type.
    pub keep_rest: bool,
    /// Headers, each with the name to read it by.
    pub renames: Vec<(String, String)>,
    /// The types of model and of product for a row that has none.
    pub types: [Option<Value>; 2],
    /// Whether each row's error must stand alone, rather than refer to an earlier row's.
    pub explains_each_row: bool,
    pub is_python: bool,
    /// Whether there is a market for the column `assets` to refer to.
    pub has_market: bool,
    /// Whether the rows are to be summed, so that a quantity must be read even if it is carried through.
    pub is_total: bool,
}

impl BookRules {
    /// The name that a header is read by.
    pub fn name_of<'a>(&'a self, header: &'a str) -> &'a str {
        let rename = self.renames.iter().find(|(from, _)| column_key(from) == column_key(header));
        rename.map_or(header, |(_, name)| name)
    }
}

/// Product fields whose names an existing book may already use for columns of its own.
const CARRIED_FIELDS: [&str; 2] = ["hit", "start"];

enum Role {
    /// A field of the job, at this path.
    Field(Vec<String>),
    /// A DataFrame's index, which is saved in front with no header.
    Index,
    /// A `quantity` column that is carried through. A valid number is also the job's quantity, and the rest is ignored.
    CarriedQuantity,
    /// One of [`CARRIED_FIELDS`] that is carried through. See [`Draft::carried`].
    CarriedField(&'static str),
    /// Not a field, with the reason to report.
    Other(String),
}

struct Column {
    header: String,
    /// The column's name in the results, if it is carried through.
    name: String,
    role: Role,
    /// Whether [`BookRules::keep`] names the column.
    is_kept: bool,
    /// Whether some row has a value in this column that is not one of that row's fields.
    has_rest: bool,
    /// The row whose error has already explained why the column is not read.
    explained_in: Option<String>,
}

pub struct BookReader {
    columns: Vec<Column>,
    rules: BookRules,
    conventions: Conventions,
}

impl BookReader {
    pub fn new(headers: &[String], rules: &BookRules, delimiter: u8) -> Result<Self, String> {
        let (mut columns, mut seen) = (Vec::<Column>::new(), HashMap::new());
        let kept = Vec::from_iter(rules.keep.iter().map(|name| column_key(name)));
        for header in headers {
            let (name, key) = (rules.name_of(header), column_key(rules.name_of(header)));
            match seen.insert(key.clone(), header).filter(|_| !key.is_empty()) {
                Some(other) if column_key(other) == column_key(header) => {
                    return Err(format!("the column \"{header:.60}\" is there twice"));
                }
                Some(other) => {
                    return Err(format!(
                        "the columns \"{other:.60}\" and \"{header:.60}\" are both read as {name:.60}"
                    ));
                }
                None => {}
            }
            let is_in_front = columns.last().is_none_or(|last| matches!(last.role, Role::Index));
            let is_kept = kept.contains(&key) || kept.contains(&column_key(header));
            let is_users_own = !rules.is_total && (is_kept || rules.keep_rest);
            let carried = CARRIED_FIELDS.into_iter().find(|field| *field == key);
            let carried = carried.filter(|_| is_kept || rules.keep_rest).map(Role::CarriedField);
            let role = carried.unwrap_or_else(|| match column_path(name) {
                Ok(_) if is_users_own && key == "quantity" => Role::CarriedQuantity,
                Ok(_) if is_users_own && key == "assets" && !rules.has_market => {
                    Role::Other(String::new())
                }
                Ok(path) => Role::Field(path),
                Err(_) if is_in_front && is_unnamed(name) => Role::Index,
                Err(_) if name.is_empty() => Role::Other("has no header".to_owned()),
                Err(reason) => Role::Other(reason),
            });
            columns.push(Column {
                header: header.clone(),
                name: if let Role::Field(_) = role { header } else { name }.to_owned(),
                role,
                is_kept,
                has_rest: false,
                explained_in: None,
            });
        }
        Ok(Self { columns, rules: rules.clone(), conventions: Conventions::new(delimiter) })
    }

    /// The index of the column called `name`: by its name in the results, else its header, else its renamed header.
    pub fn position(&self, name: &str) -> Option<usize> {
        let wanted = column_key(name);
        (0..3).find_map(|way| {
            self.columns.iter().position(|Column { name, header, .. }| {
                column_key([name, header, self.rules.name_of(header)][way]) == wanted
            })
        })
    }

    /// Each column's path in a job, if it is a field.
    pub fn paths(&self) -> impl Iterator<Item = Option<&[String]>> {
        self.columns.iter().map(|column| match &column.role {
            Role::Field(path) => Some(&path[..]),
            _ => None,
        })
    }

    /// First pass: learns from a row. An empty cell is null or blank, and text is not yet parsed.
    pub fn learn(&mut self, row: &[Value]) {
        let (own, rest) = self.sort(row);
        cells(&self.columns, row, &own).iter().for_each(|cell| self.conventions.learn(cell));
        rest.into_iter().for_each(|(position, _)| self.columns[position].has_rest = true);
    }

    /// The index and name of each column that `keep_rest` adds to those kept by name.
    pub fn rest(&self) -> impl Iterator<Item = (usize, &str)> {
        let is_rest = |column: &Column| {
            let is_other = column.has_rest || !matches!(column.role, Role::Field(_) | Role::Index);
            self.rules.keep_rest && is_other && !column.is_kept && !column.name.is_empty()
        };
        let columns = self.columns.iter().enumerate();
        columns
            .filter(move |(_, column)| is_rest(column))
            .map(|(position, column)| (position, &column.name[..]))
    }

    /// For each column, whether this row's cell is carried through.
    pub fn carried(&self, row: &[Value]) -> Vec<bool> {
        let mut carried = Vec::from_iter(self.columns.iter().map(|column| column.is_kept));
        self.sort(row).1.into_iter().for_each(|(position, _)| carried[position] = true);
        carried
    }

    /// Notes on columns that no row's error would mention. Call after the first pass. `is_given` tells whether a field
    /// has a value from elsewhere.
    pub fn notes(&self, is_given: impl Fn(&str) -> bool) -> Vec<String> {
        let (mut notes, mut empty) = (Vec::new(), Vec::new());
        for column in self.columns.iter().filter(|column| matches!(column.role, Role::Other(_))) {
            let header = &column.header;
            if column.is_kept || header.is_empty() {
                continue;
            }
            if !self.rules.keep_rest && !column.has_rest {
                empty.push(format!("\"{header:.60}\""));
            } else if self.rules.keep_rest
                && column_path(&column.name).is_err()
                && let Some(field) = unread::resembled_field(&column.name)
                && self.position(field).is_none()
                && !is_given(field)
            {
                notes.push(format!("the column \"{header:.60}\" is only carried through; rename it if it is the {field}"));
            }
        }
        if !empty.is_empty() {
            notes.push(format!(
                "these columns are no known fields, and are empty: {}",
                empty.join(", ")
            ));
        }
        notes
    }

    /// Second pass: the row's job, or an error that names the column. `name` is how a later row's error refers to
    /// this row.
    pub fn read(&mut self, name: &str, row: &[Value]) -> Result<Draft, String> {
        let (own, mut rest) = self.sort(row);
        rest.retain(|&(position, _)| !self.may_be_unread(&self.columns[position]));
        if !rest.is_empty() {
            return Err(self.explain(name, rest));
        }
        let mut draft = read_row(&cells(&self.columns, row, &own), &self.conventions)
            .map_err(|(header, reason)| format!("column \"{header}\": {reason}"))?;
        if let Some(quantity) = self.carried_quantity(row) {
            draft.value.set_default(&["quantity"], Value::Number(quantity));
        }
        self.add_carried_field(row, &mut draft);
        Ok(draft)
    }

    fn add_carried_field(&self, row: &[Value], draft: &mut Draft) {
        let scope = self.scope(row);
        for (column, cell) in self.columns.iter().zip(row).filter(|(_, cell)| !is_empty(cell)) {
            let Role::CarriedField(field) = column.role else { continue };
            let path = ["product", field].map(str::to_owned);
            if scope.lacking(&path).is_none() {
                let value = self.conventions.read(&Cell::new("", &path, cell));
                draft
                    .value
                    .set_default(&["product", field], value.unwrap_or_else(|_| cell.clone()));
                draft.carried = Some(field);
            }
        }
    }

    fn carried_quantity(&self, row: &[Value]) -> Option<f64> {
        let position =
            self.columns.iter().position(|column| matches!(column.role, Role::CarriedQuantity))?;
        let path = ["quantity".to_owned()];
        let value = self.conventions.read(&Cell::new("", &path, row.get(position)?)).ok()?;
        let quantity = f64::from_value(&value, &Place::default()).ok()?;
        check::amount("quantity", quantity).is_ok().then_some(quantity)
    }

    fn may_be_unread(&self, column: &Column) -> bool {
        matches!(column.role, Role::Index)
            || column.is_kept
            || (self.rules.keep_rest && !column.name.is_empty())
    }

    /// The error for a row with unread cells. The first such row lists all unknown columns, and later rows cite it.
    fn explain(&mut self, name: &str, mut rest: Vec<(usize, String)>) -> String {
        let earlier =
            rest.iter().map(|&(position, _)| self.columns[position].explained_in.as_ref());
        if let Some([row, ..]) = earlier.collect::<Option<Vec<_>>>().as_deref() {
            return format!("columns that are not read: see {row}");
        }
        for (position, column) in self.columns.iter().enumerate() {
            if let Role::Other(reason) = &column.role
                && column.has_rest
                && column.explained_in.is_none()
                && !self.may_be_unread(column)
            {
                rest.push((position, reason.clone()));
            }
        }
        rest.sort();
        rest.dedup();
        for &(position, _) in rest.iter().filter(|_| !self.rules.explains_each_row) {
            self.columns[position].explained_in = Some(name.to_owned());
        }
        let unread = |(position, reason): (usize, String)| Unread {
            position,
            header: &self.columns[position].header,
            reason,
        };
        unread::error(&Vec::from_iter(rest.into_iter().map(unread)), self.rules.is_python)
    }

    /// The row's cell that gives the type of its `model` or its `product`.
    fn own_type<'a>(&self, row: &'a [Value], table: &str) -> Option<&'a Value> {
        let is_type =
            |column: &Column| matches!(&column.role, Role::Field(path) if *path == [table, "type"]);
        let mut cells = self.columns.iter().zip(row);
        cells.find(|(column, cell)| is_type(column) && !is_empty(cell)).map(|(_, cell)| cell)
    }

    fn scope(&self, row: &[Value]) -> Scope {
        let [model, product] = &self.rules.types;
        Scope::new([
            self.own_type(row, "model").or(model.as_ref()),
            self.own_type(row, "product").or(product.as_ref()),
        ])
    }

    /// Splits a row's non-empty cells: the column indices of its job's fields, and the other indices, each with the
    /// reason that it is not a field.
    fn sort(&self, row: &[Value]) -> (Vec<usize>, Vec<(usize, String)>) {
        let filled =
            || self.columns.iter().zip(row).enumerate().filter(|(_, (_, cell))| !is_empty(cell));
        let scope = self.scope(row);
        let is_assets =
            |column: &Column| matches!(&column.role, Role::Field(path) if *path == ["assets"]);
        let is_on_market = self.rules.has_market
            && self.own_type(row, "model").is_none()
            && filled().any(|(_, (column, _))| is_assets(column));
        let (mut own, mut rest) = (Vec::new(), Vec::new());
        for (position, (column, _)) in filled() {
            match &column.role {
                Role::Field(path) if is_on_market && path[0] == "model" => rest
                    .push((position, "is the market's to give, as the row has assets".to_owned())),
                Role::Field(path) => match scope.lacking(path) {
                    Some(kind) => rest.push((position, format!("is no field of {kind}"))),
                    None => own.push(position),
                },
                Role::Index | Role::CarriedQuantity | Role::CarriedField(_) => {
                    rest.push((position, String::new()))
                }
                Role::Other(reason) => rest.push((position, reason.clone())),
            }
        }
        (own, rest)
    }
}

fn cells<'a>(columns: &'a [Column], row: &[Value], positions: &[usize]) -> Vec<Cell<'a>> {
    let cell = |&position: &usize| match &columns[position] {
        Column { header, role: Role::Field(path), .. } => {
            Some(Cell::new(header, path, &row[position]))
        }
        _ => None,
    };
    positions.iter().filter_map(cell).collect()
}

fn is_empty(cell: &Value) -> bool {
    matches!(cell, Value::Text(text) if trimmed(text).is_empty()) || *cell == Value::Null
}

/// pandas calls a column with no header `Unnamed: 0`, and saves it again under that name.
fn is_unnamed(header: &str) -> bool {
    header.is_empty() || header.starts_with("Unnamed: ")
}
