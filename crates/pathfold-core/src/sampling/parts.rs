//! Running a range of chunks separately, and merging such parts into a result bit-identical to a single run's.
//!
//! A range is a few whole subtrees of the merge tree. Each is summed on its own, and the top of the
//! tree is then merged as it would have been.

use std::collections::HashMap;
use std::ops::Range;

use crate::sampling::driver::left_size;
use crate::stats::Moments;
use crate::{Error, Result};

/// The largest subtrees of `tree` that make up `range`.
pub fn subtrees(tree: Range<usize>, range: &Range<usize>) -> Vec<Range<usize>> {
    if range.end <= tree.start || tree.end <= range.start {
        return Vec::new();
    }
    if range.start <= tree.start && tree.end <= range.end {
        return vec![tree];
    }
    let middle = tree.start + left_size(tree.len());
    [subtrees(tree.start..middle, range), subtrees(middle..tree.end, range)].concat()
}

/// Merges subtrees that cover `count` chunks exactly once.
pub fn merge(
    count: usize,
    sums: impl IntoIterator<Item = (Range<usize>, Moments)>,
) -> Result<Moments> {
    let mut sums: Vec<(Range<usize>, Moments)> = sums.into_iter().collect();
    sums.sort_by_key(|(chunks, _)| chunks.start);
    let mut covered = 0;
    for chunks in sums.iter().map(|(chunks, _)| chunks).chain([&(count..count)]) {
        if chunks.start != covered {
            let (chunk, fault) = if chunks.start > covered {
                (covered, "is missing")
            } else {
                (chunks.start, "is there twice")
            };
            return Err(Error::invalid("parts", format!("chunk {chunk} of {count} {fault}")));
        }
        covered = chunks.end;
    }
    merge_tree(0..count, &mut sums.into_iter().collect())
        .ok_or_else(|| Error::invalid("parts", "are not those of this round"))
}

fn merge_tree(tree: Range<usize>, sums: &mut HashMap<Range<usize>, Moments>) -> Option<Moments> {
    sums.remove(&tree).or_else(|| {
        let middle = (tree.len() > 1).then(|| tree.start + left_size(tree.len()))?;
        Some(merge_tree(tree.start..middle, sums)?.merged(merge_tree(middle..tree.end, sums)?))
    })
}
