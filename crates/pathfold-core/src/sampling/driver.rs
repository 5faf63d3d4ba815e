//! The one place that knows about threads.
//!
//! The job alone determines how paths are cut into chunks, and the chunk indices fix the tree in which results
//! merge. Threads decide only who runs which chunk, so results are bit-identical for any thread count.

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::Monitor;
use crate::{BLOCK, Error, Result, check};

/// The most threads in a pool.
const MAX_THREADS: u64 = 4_096;

/// A run of consecutive paths that starts on a block's boundary.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Chunk {
    pub first_block: u64,
    pub paths: u64,
}

impl Chunk {
    /// Each block's index, and how many of its paths are used.
    pub fn blocks(self) -> impl Iterator<Item = (u64, usize)> {
        let whole = BLOCK as u64;
        let block =
            move |i: u64| (self.first_block + i, (self.paths - i * whole).min(whole) as usize);
        (0..self.paths.div_ceil(whole)).map(block)
    }
}

/// Paths cut into chunks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Chunks {
    whole: Chunk,
    blocks_each: u64,
    /// The work in a path, in rows.
    cost: u64,
}

impl Chunks {
    /// Cuts paths `start..end` into chunks of about 512 rows of work, at `cost` rows per block. A chunk is then long
    /// enough to hide the cost of a generator jump-ahead and a merge, and short enough to balance across threads.
    pub fn new(start: u64, end: u64, cost: usize) -> Self {
        debug_assert!(start.is_multiple_of(BLOCK as u64) && start < end);
        let cost = cost.max(1) as u64;
        let whole = Chunk { first_block: start / BLOCK as u64, paths: end - start };
        Self { whole, blocks_each: 1 << (512 / cost).clamp(1, 128).ilog2(), cost }
    }

    pub fn count(self) -> usize {
        self.whole.paths.div_ceil(self.blocks_each * BLOCK as u64) as usize
    }

    /// A sub-range of the chunks, with the same boundaries.
    pub fn slice(self, range: Range<usize>) -> Self {
        let (first, last) = (self.get(range.start), self.get(range.end - 1));
        Self {
            whole: Chunk {
                paths: (last.first_block - first.first_block) * BLOCK as u64 + last.paths,
                ..first
            },
            ..self
        }
    }

    pub fn get(self, index: usize) -> Chunk {
        let (blocks, size) = (index as u64 * self.blocks_each, self.blocks_each * BLOCK as u64);
        let paths = (self.whole.paths - blocks * BLOCK as u64).min(size);
        Chunk { first_block: self.whole.first_block + blocks, paths }
    }
}

/// Runs work on a pool of threads, under a monitor.
#[derive(Debug, Clone, Default)]
pub struct Driver {
    pub monitor: Monitor,
    /// If `None`, work runs in the caller's pool.
    pool: Option<Arc<ThreadPool>>,
}

impl Driver {
    /// Gives the driver a pool of its own.
    pub fn with_threads(self, threads: usize) -> Result<Self> {
        check::count("threads", threads as u64, 1, MAX_THREADS)?;
        let pool = ThreadPoolBuilder::new().num_threads(threads).build();
        let pool = pool.map_err(|error| Error::invalid("threads", error.to_string()))?;
        Ok(Self { pool: Some(Arc::new(pool)), ..self })
    }

    /// Runs `work` in the driver's pool. Every other method is to be called from inside it.
    ///
    /// A user's closure may itself call the pricer. While its thread waits for another pool, rayon
    /// hands that thread a second chunk, whose closure waits too, and so on until the stack
    /// overflows. So a thread with two open chunks runs `work` in its current pool.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        match &self.pool {
            Some(pool) if OPEN_CHUNKS.get() < 2 => pool.install(work),
            _ => work(),
        }
    }

    pub fn check_cancelled(&self) -> Result<()> {
        if self.monitor.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Maps independent items in parallel, keeping their order.
    pub fn map<'a, I: Sync, T: Send>(
        &self,
        items: &'a [I],
        work: impl Fn(&'a I) -> T + Sync,
    ) -> Vec<T> {
        items.par_iter().map(&work).collect()
    }

    /// Works on independent items in parallel, and starts them in order.
    pub fn for_each_in_order<I: Sync>(&self, items: &[I], work: impl Fn(&I) + Sync) {
        let next = AtomicUsize::new(0);
        let tickets = (0..items.len()).into_par_iter().with_max_len(1);
        tickets.for_each(|_| work(&items[next.fetch_add(1, Ordering::Relaxed)]));
    }

    /// Runs `leaf` on each chunk and merges the results, earlier chunks on the left.
    pub fn fold<T: Send>(
        &self,
        chunks: Chunks,
        leaf: impl Fn(Chunk) -> Result<T> + Sync,
        merge: impl Fn(T, T) -> T + Sync,
    ) -> Result<T> {
        // A `Vec<()>` allocates nothing, however long it is.
        self.fold_states(chunks, &mut vec![(); chunks.count()], |chunk, ()| leaf(chunk), merge)
    }

    /// [`fold`](Self::fold), where each chunk also has a state that lasts from call to call.
    pub fn fold_states<S: Send, T: Send>(
        &self,
        chunks: Chunks,
        states: &mut [S],
        leaf: impl Fn(Chunk, &mut S) -> Result<T> + Sync,
        merge: impl Fn(T, T) -> T + Sync,
    ) -> Result<T> {
        self.monitor.plan(chunks.whole.paths.saturating_mul(chunks.cost));
        let counted = |index: usize, state: &mut S| {
            let chunk = chunks.get(index);
            let _open = OpenChunk::new();
            let result = leaf(chunk, state);
            self.monitor.finish(chunk.paths * chunks.cost);
            result
        };
        self.subtree(0, states, &counted, &merge)
    }

    fn subtree<S: Send, T: Send>(
        &self,
        first: usize,
        states: &mut [S],
        leaf: &(dyn Fn(usize, &mut S) -> Result<T> + Sync),
        merge: &(dyn Fn(T, T) -> T + Sync),
    ) -> Result<T> {
        self.check_cancelled()?;
        if let [state] = states {
            return leaf(first, state);
        }
        let half = left_size(states.len());
        let (left, right) = states.split_at_mut(half);
        let (left, right) = rayon::join(
            || self.subtree(first, left, leaf, merge),
            || self.subtree(first + half, right, leaf, merge),
        );
        Ok(merge(left?, right?))
    }
}

thread_local! {
    /// How many chunks this thread has begun and not finished.
    static OPEN_CHUNKS: Cell<usize> = const { Cell::new(0) };
}

/// A guard that counts one chunk in `OPEN_CHUNKS` until dropped, even if the chunk panics.
struct OpenChunk;

impl OpenChunk {
    fn new() -> Self {
        OPEN_CHUNKS.set(OPEN_CHUNKS.get() + 1);
        Self
    }
}

impl Drop for OpenChunk {
    fn drop(&mut self) {
        OPEN_CHUNKS.set(OPEN_CHUNKS.get() - 1);
    }
}

/// The number of chunks in a subtree's left branch: the largest power of two below `chunks`.
pub(crate) fn left_size(chunks: usize) -> usize {
    chunks.next_power_of_two() / 2
}

/// Scratch space that each thread makes once and reuses from chunk to chunk.
pub struct PerThread<T>(Vec<Slot<T>>);

/// Aligned so that two threads' slots never share a cache line.
#[repr(align(128))]
struct Slot<T>(Mutex<Option<T>>);

impl<T> PerThread<T> {
    pub fn threads(&self) -> usize {
        self.0.len()
    }

    /// Lends the calling thread its scratch. No lock is held meanwhile, as `work` may call a
    /// user's code, and that may lead rayon to start another chunk on this thread.
    pub fn with<R>(&self, make: impl FnOnce() -> T, work: impl FnOnce(&mut T) -> R) -> R {
        let slot = &self.0[rayon::current_thread_index().unwrap_or(0) % self.0.len()];
        let lock = || slot.0.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = lock().take();
        let mut scratch = kept.unwrap_or_else(make);
        let result = work(&mut scratch);
        *lock() = Some(scratch);
        result
    }
}

impl<T> Default for PerThread<T> {
    fn default() -> Self {
        Self((0..rayon::current_num_threads()).map(|_| Slot(Mutex::new(None))).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chunks_cover_each_path_once() {
        for (start, end, cost) in
            [(0, 1, 1), (0, 300_007, 5), (1024, 70_000, 64), (256, 513, 9_999)]
        {
            let chunks = Chunks::new(start, end, cost);
            let mut next = start;
            for (block, paths) in (0..chunks.count()).flat_map(|index| chunks.get(index).blocks()) {
                assert_eq!(block * BLOCK as u64, next);
                next += paths as u64;
            }
            assert_eq!(next, end);
        }
    }

    #[test]
    fn the_merge_tree_depends_on_the_chunks_alone() {
        for threads in [1, 2, 7] {
            let driver = Driver::default().with_threads(threads).unwrap();
            let leaf = |chunk: Chunk| Ok(chunk.first_block.to_string());
            let tree = driver.install(|| {
                driver.fold(Chunks::new(0, 1700, 512), leaf, |a, b| format!("({a} {b})"))
            });
            assert_eq!(tree.unwrap(), "(((0 1) (2 3)) ((4 5) 6))");
        }
    }
}
