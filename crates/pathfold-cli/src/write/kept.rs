//! Names for the columns that are carried through.

use pathfold::cells::column_key;

/// The names, with each column only the first time that it is asked for.
pub fn without_repeats(names: &[String]) -> Vec<String> {
    let mut distinct: Vec<String> = Vec::new();
    for name in names {
        if !distinct.iter().any(|earlier| column_key(earlier) == column_key(name)) {
            distinct.push(name.clone());
        }
    }
    distinct
}

/// A kept column that has the name of one of the result's `own` gets `_kept` until it is unique.
pub fn headings(kept: &[String], own: &[String]) -> Vec<String> {
    let heading = |name: &String| {
        let mut heading = name.clone();
        while own.contains(&heading) || (heading != *name && kept.contains(&heading)) {
            heading.push_str("_kept");
        }
        heading
    };
    kept.iter().map(heading).collect()
}
