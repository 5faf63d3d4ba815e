//! The stage that fits a model to its quotes, before any path is drawn.

use std::any::Any;
use std::collections::{HashMap, HashSet};
use std::fmt;
use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::sampling::driver::Driver;
use crate::{Error, Result};

/// A store's initial capacity in bytes. It can grow to `MOST_BYTES`.
const USUAL_BYTES: usize = 40 << 20;
const MOST_BYTES: usize = 1 << 30;
/// How many hashes of evicted fits a store remembers.
const MOST_DROPPED: usize = 1 << 20;

/// Runs fits on a driver's threads, under its monitor. The default one runs on the caller's thread.
#[derive(Debug, Clone, Default)]
pub struct Fitter {
    driver: Option<Driver>,
    store: FitStore,
}

impl Fitter {
    pub fn new(driver: &Driver, store: &FitStore) -> Self {
        Self { driver: Some(driver.clone()), store: store.clone() }
    }

    /// Maps `work` over independent items, in parallel if there is a driver.
    pub fn map<I: Sync, T: Send>(
        &self,
        items: &[I],
        work: impl Fn(&I) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        match &self.driver {
            Some(driver) => driver.map(items, work).into_iter().collect(),
            None => items.iter().map(work).collect(),
        }
    }

    pub fn check_cancelled(&self) -> Result<()> {
        self.driver.as_ref().map_or(Ok(()), Driver::check_cancelled)
    }

    pub fn store(&self) -> &FitStore {
        &self.store
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// An engine's cache of recent fits, and of the tables made from them, keyed by their inputs. Clones share the cache.
///
/// A book whose jobs each have their own surface never reuses a fit, so a small cache is enough. A large market
/// under many scenarios does reuse them, so the capacity grows by each fit that is requested again after eviction.
#[derive(Clone, Default)]
pub struct FitStore(Arc<Mutex<Recent>>);

impl FitStore {
    /// The result of `fit`, cached by `inputs`, which must determine it. `bytes` is its approximate size.
    /// Threads that want the same fit wait for the first, so `fit` must not itself wait on the thread pool.
    pub fn once<T: Any + Send + Sync>(
        &self,
        inputs: &[f64],
        bytes: usize,
        fit: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
        let key = inputs.iter().map(|number| number.to_bits()).collect();
        let slot = lock(&self.0).slot(key, bytes + 8 * inputs.len());
        let mut slot = lock(&slot);
        let result = slot.take().unwrap_or_else(|| fit().map(|fit| Arc::new(fit) as _));
        *slot = (!matches!(result, Err(Error::Cancelled))).then(|| result.clone());
        Ok(result?.downcast().expect("inputs tell one kind of fit from another"))
    }
}

impl fmt::Debug for FitStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FitStore").finish_non_exhaustive()
    }
}

type Slot = Arc<Mutex<Option<Result<Arc<dyn Any + Send + Sync>>>>>;

#[derive(Default)]
struct Recent {
    entries: HashMap<Vec<u64>, Entry>,
    dropped: HashSet<u64>,
    requests: u64,
    bytes: usize,
    growth: usize,
}

struct Entry {
    slot: Slot,
    bytes: usize,
    last_request: u64,
}

impl Recent {
    fn slot(&mut self, key: Vec<u64>, bytes: usize) -> Slot {
        self.requests += 1;
        if let Some(entry) = self.entries.get_mut(&key) {
            entry.last_request = self.requests;
            return entry.slot.clone();
        }
        if self.dropped.remove(&self.entries.hasher().hash_one(&key)) {
            self.growth += bytes;
        }
        if self.bytes + bytes > MOST_BYTES.min(USUAL_BYTES + self.growth) {
            self.drop_the_oldest();
        }
        self.bytes += bytes;
        let entry = Entry { slot: Slot::default(), bytes, last_request: self.requests };
        self.entries.entry(key).or_insert(entry).slot.clone()
    }

    /// Evicts the least recently used quarter of the entries, so that the sort is seldom needed.
    fn drop_the_oldest(&mut self) {
        let mut requests = Vec::from_iter(self.entries.values().map(|entry| entry.last_request));
        requests.sort_unstable();
        let Some(&latest) = requests.get(requests.len() / 4) else { return };
        if self.dropped.len() > MOST_DROPPED {
            self.dropped.clear();
        }
        let hasher = self.entries.hasher().clone();
        for (key, entry) in self.entries.extract_if(|_, entry| entry.last_request <= latest) {
            self.dropped.insert(hasher.hash_one(&key));
            self.bytes -= entry.bytes;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Requests a fit of a megabyte for each input, and counts the cache misses.
    fn fits_made(fitter: &Fitter, inputs: std::ops::Range<u32>) -> usize {
        let is_made = |&input: &u32| {
            let mut is_made = false;
            let fit = fitter.store().once(&[f64::from(input)], 1 << 20, || {
                is_made = true;
                Ok(input)
            });
            assert_eq!(*fit.unwrap(), input);
            is_made
        };
        inputs.filter(is_made).count()
    }

    #[test]
    fn a_store_grows_only_for_fits_that_are_wanted_again() {
        let fitter = Fitter::default();
        assert_eq!([fits_made(&fitter, 0..30), fits_made(&fitter, 0..30)], [30, 0]);
        assert_eq!(fits_made(&fitter, 30..500), 470);
        assert!(lock(&fitter.store.0).bytes <= USUAL_BYTES);
        fits_made(&fitter, 0..500);
        assert!(fits_made(&fitter, 0..500) < 50);
    }

    #[test]
    fn a_cancelled_fit_is_not_kept() {
        let fitter = Fitter::default();
        assert_eq!(
            fitter.store().once::<u8>(&[1.0], 1, || Err(Error::Cancelled)),
            Err(Error::Cancelled)
        );
        assert_eq!(fitter.store().once(&[1.0], 1, || Ok(7u8)), Ok(Arc::new(7)));
    }
}
