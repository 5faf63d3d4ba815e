//! Help text on the types of model and product and their fields. The field lists are those that the parsers use.

use pathfold::{Job, Lsm, Method, Multilevel};
use pathfold_input::{Kind, spells};

/// Lines of `field: meaning`, or `type.field: meaning` where a type has its own. Any default is in brackets.
const MEANINGS: &str = include_str!("fields.txt");

/// The group (`model`, `product` or `table`), the name, and the fields.
type Entry = (&'static str, &'static str, Vec<&'static str>);

pub fn types_and_fields() -> Vec<Entry> {
    fn of<T>(group: &'static str, kinds: &[Kind<T>]) -> Vec<Entry> {
        kinds.iter().map(|kind| (group, kind.name, kind.fields.concat())).collect()
    }
    let tables = [
        ("job", Job::FIELDS),
        ("method", Method::FIELDS),
        ("lsm", Lsm::FIELDS),
        ("multilevel", Multilevel::FIELDS),
    ];
    let tables = tables.map(|(name, fields)| ("table", name, fields.to_vec())).into();
    [of("model", pathfold_core::model::KINDS), of("product", pathfold::PRODUCT_KINDS), tables]
        .concat()
}

/// What each field of a type or a table means, in lines that fit 80 columns.
pub fn field_guide(name: &str) -> Option<String> {
    let (group, name, fields) =
        types_and_fields().into_iter().find(|entry| spells(name, entry.1))?;
    let line = |field: &&str| {
        format!("  {field:19} {}\n", lines(name, field).join(&format!("\n{:22}", "")))
    };
    Some(format!("{name} ({group})\n{}", String::from_iter(fields.iter().map(line))))
}

/// A field's meaning, split into lines at each `\` in `fields.txt`.
fn lines(kind: &str, field: &str) -> Vec<&'static str> {
    meaning(kind, field).into_iter().flat_map(|text| text.split(" \\ ")).collect()
}

fn meaning(kind: &str, field: &str) -> Option<&'static str> {
    let find =
        |key: &str| MEANINGS.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(": "));
    find(&format!("{kind}.{field}")).or_else(|| find(field))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_field_has_a_meaning_that_fits() {
        for (_, kind, fields) in types_and_fields() {
            for field in fields {
                let lines = lines(kind, field);
                assert!(!lines.is_empty(), "{kind}.{field}");
                assert!(lines.iter().all(|line| line.len() <= 58), "{kind}.{field}");
            }
        }
    }
}
