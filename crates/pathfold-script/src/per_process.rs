//! A static that a forked process does not inherit.
//!
//! A fork copies no other thread, so a lock that one of them held would never be released in the child.

use std::sync::OnceLock;

/// A chain with one value for each process, from the first down to this one.
#[derive(Default)]
pub struct PerProcess<T>(OnceLock<Box<(u32, T, PerProcess<T>)>>);

impl<T: Default> PerProcess<T> {
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    pub fn get(&self) -> &T {
        let process = std::process::id();
        let (owner, value, descendants) =
            &**self.0.get_or_init(|| Box::new((process, T::default(), Self::new())));
        if *owner == process { value } else { descendants.get() }
    }
}
