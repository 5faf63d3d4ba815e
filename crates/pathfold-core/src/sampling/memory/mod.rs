//! Asking before taking much memory, since a failed allocation would end the whole process.

#[cfg(target_os = "linux")]
mod linux;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::{Error, Result};

/// Less than this is taken without asking, which costs a fraction of a millisecond.
const SMALL: u64 = 64 << 20;

/// What all reservations come to.
static RESERVED: AtomicU64 = AtomicU64::new(0);

/// Memory that is about to be filled. Until it is dropped, no other job counts on that memory.
#[must_use]
pub struct Reservation(u64);

impl Reservation {
    /// An error in `field` if the process cannot have this many more bytes for `purpose`.
    pub fn new(bytes: u64, field: &str, purpose: &str) -> Result<Self> {
        if bytes < SMALL {
            return Ok(Self(0));
        }
        // An eighth more is for the allocator, and for all that is small.
        let reservation = Self(bytes + bytes / 8);
        let wanted = RESERVED.fetch_add(reservation.0, Relaxed) + reservation.0;
        if free_bytes().is_none_or(|free| wanted <= free) && can_allocate(wanted) {
            return Ok(reservation);
        }
        let size = bytes as f64 / 1e9;
        let reason =
            format!("{purpose} would need {size:.1} GB of memory, which is more than is free");
        Err(Error::invalid(field, reason))
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        if self.0 > 0 {
            RESERVED.fetch_sub(self.0, Relaxed);
        }
    }
}

/// What the machine has free, or its container if that is less. A system may grant more than this,
/// and then kill the process that uses it.
#[cfg(target_os = "linux")]
fn free_bytes() -> Option<u64> {
    linux::free_bytes(std::path::Path::new("/"))
}

#[cfg(not(target_os = "linux"))]
fn free_bytes() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    (system.total_memory() > 0).then(|| system.available_memory() + system.free_swap())
}

/// Finds a limit on the process itself, such as `ulimit -v`. The pages are never touched.
fn can_allocate(bytes: u64) -> bool {
    let mut probe = Vec::<u8>::new();
    let is_granted =
        usize::try_from(bytes).is_ok_and(|bytes| probe.try_reserve_exact(bytes).is_ok());
    // An allocation that nothing sees may be optimised away.
    std::hint::black_box(&probe);
    is_granted
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn more_than_any_machine_has_is_refused_and_then_forgotten() {
        let refusal = Reservation::new(1 << 60, "paths", "this").err().unwrap().to_string();
        assert!(refusal.starts_with("paths: this would need"), "{refusal}");
        assert!(Reservation::new(SMALL, "paths", "this").is_ok());
    }
}
