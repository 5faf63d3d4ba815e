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

/// A column that is newer than a book's own of that name leaves it the name, and gets `_result`.
pub fn giving_way(mut heading: String, kept: &[String]) -> String {
    while kept.contains(&heading) {
        heading.push_str("_result");
    }
    heading
}
