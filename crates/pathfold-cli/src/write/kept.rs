//! Names for the columns that are carried through.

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

/// Appends `_result` to a result column's heading while a kept column has that name, so the book's column keeps it.
pub fn giving_way(mut heading: String, kept: &[String]) -> String {
    while kept.contains(&heading) {
        heading.push_str("_result");
    }
    heading
}
