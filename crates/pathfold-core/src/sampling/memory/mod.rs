//! Checking free memory before a large allocation, since a failed allocation would abort the process.

#[cfg(target_os = "linux")]
mod linux;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::{Error, Result};

/// Allocations below this size skip the check, which takes a fraction of a millisecond.
const SMALL: u64 = 64 << 20;

/// The total bytes of all live reservations.
static RESERVED: AtomicU64 = AtomicU64::new(0);

/// Memory that is about to be allocated. Until the reservation is dropped, other jobs cannot count it as free.
#[must_use]
pub struct Reservation(u64);

impl Reservation {
    /// Reserves `bytes` for `purpose`, or returns an error on `field` if that much is not available.
    pub fn new(bytes: u64, field: &str, purpose: &str) -> Result<Self> {
        if bytes < SMALL {
            return Ok(Self(0));
        }
        // Add an eighth for allocator overhead and small allocations.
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

/// The machine's free memory, or its container's if less. Linux may overcommit beyond this, and
/// then kill the process that uses the memory.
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

/// Detects a limit on the process itself, such as `ulimit -v`, by a trial allocation whose pages are never touched.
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
