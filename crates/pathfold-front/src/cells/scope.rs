//! Which fields a job can have, given its types of model and product.

use pathfold_input::Kind;

use super::Value;

/// A type's name, and its groups of fields.
type Type = (&'static str, &'static [&'static [&'static str]]);

pub struct Scope {
    model: Option<Type>,
    product: Option<Type>,
}

impl Scope {
    /// Looks up the model type and the product type by name. Either may be absent or unknown.
    pub fn new([model, product]: [Option<&Value>; 2]) -> Self {
        fn find<T>(kinds: &[Kind<T>], name: Option<&Value>) -> Option<Type> {
            let kind =
                kinds.iter().find(|kind| name.is_some_and(|name| name.is_text(kind.name)))?;
            Some((kind.name, kind.fields))
        }
        Self {
            model: find(pathfold_core::model::KINDS, model),
            product: find(pathfold::PRODUCT_KINDS, product),
        }
    }

    pub fn of(job: &Value) -> Self {
        Self::new(["model", "product"].map(|table| job.get(table)?.get("type")))
    }

    pub fn has_types(&self) -> [bool; 2] {
        [self.model.is_some(), self.product.is_some()]
    }

    /// The name of the model or product type, if it has no field at this path. An unknown type gives `None`, so that
    /// the error reported is about the type.
    pub fn lacking(&self, path: &[String]) -> Option<&'static str> {
        let [table, field, ..] = path else { return None };
        let (name, groups) = if table == "model" { self.model } else { self.product }?;
        let is_own = match (table.as_str(), field.as_str()) {
            ("method", "lsm") => ["bermudan", "american", "script"].contains(&name),
            ("method", _) | (_, "type") => true,
            ("product", "script_file") => name == "script",
            (_, field) => groups.iter().any(|group| group.contains(&field)),
        };
        (!is_own).then_some(name)
    }
}
