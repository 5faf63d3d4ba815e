//! How much memory a process can still have on Linux, by the machine and by each of its cgroups.

use std::fs;
use std::path::{Component, Path, PathBuf};

const UNLIMITED: u64 = u64::MAX;
/// Version 1 of cgroups writes no limit as a number near 2^63.
const MOST_REAL_LIMIT: u64 = 1 << 62;

/// The bytes that one limit leaves.
#[derive(Clone, Copy)]
struct Room {
    memory: u64,
    swap: u64,
    memory_and_swap: u64,
}

impl Room {
    fn least(self, other: Self) -> Self {
        Self {
            memory: self.memory.min(other.memory),
            swap: self.swap.min(other.swap),
            memory_and_swap: self.memory_and_swap.min(other.memory_and_swap),
        }
    }
}

/// The free bytes according to the files under `root`. `None` if they show no limit, as when /proc is not mounted.
pub fn free_bytes(root: &Path) -> Option<u64> {
    let groups = [Version::One, Version::Two].into_iter().flat_map(|version| {
        version.groups(root).into_iter().map(move |group| version.room(&group))
    });
    let room = groups.fold(machine_room(root), Room::least);
    let free = room.memory.saturating_add(room.swap).min(room.memory_and_swap);
    (free < MOST_REAL_LIMIT).then_some(free)
}

fn machine_room(root: &Path) -> Room {
    let meminfo = text(&root.join("proc/meminfo"));
    let bytes = |name| entry(&meminfo, name).map(|kibibytes| kibibytes.saturating_mul(1024));
    // Old kernels and some sandboxes give no estimate of their own.
    let with_cache = || Some(bytes("MemFree:")?.saturating_add(bytes("Cached:").unwrap_or(0)));
    Room {
        memory: bytes("MemAvailable:").or_else(with_cache).unwrap_or(UNLIMITED),
        swap: bytes("SwapFree:").unwrap_or(0),
        memory_and_swap: UNLIMITED,
    }
}

/// The cgroups version. A system may have both.
#[derive(Clone, Copy)]
enum Version {
    One,
    Two,
}

impl Version {
    /// The directories of the process's cgroup and of its visible ancestors, each of which can limit the process.
    fn groups(self, root: &Path) -> Vec<PathBuf> {
        let (top, mount_point) = self.mount(root);
        let own = self.own_group(root).unwrap_or_default();
        // A group outside the mount cannot be seen, and the mount's own limit is the best guide.
        let below = own.strip_prefix(top).ok();
        let below = below.filter(|path| path.components().all(|part| part != Component::ParentDir));
        let folder = root.join(mount_point.trim_start_matches('/'));
        below.unwrap_or(Path::new("")).ancestors().map(|group| folder.join(group)).collect()
    }

    fn own_group(self, root: &Path) -> Option<PathBuf> {
        text(&root.join("proc/self/cgroup")).lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            let is_own = match self {
                Self::One => has_memory(controllers),
                Self::Two => controllers.is_empty(),
            };
            is_own.then(|| path.into())
        })
    }

    /// The cgroup at the top of the mount, and the mount point. In a container that cgroup may not be the root.
    fn mount(self, root: &Path) -> (String, String) {
        let own = self.own_group(root).unwrap_or_default();
        let listed = |line: &str| {
            let (mount, system) = line.split_once(" - ")?;
            let is_own = match (self, &Vec::from_iter(system.split(' '))[..]) {
                (Self::One, ["cgroup", _, options, ..]) => has_memory(options),
                (Self::Two, ["cgroup2", ..]) => true,
                _ => false,
            };
            let mut paths = mount.split(' ').skip(3).map(unescaped);
            is_own.then(|| paths.next().zip(paths.next()))?.filter(|(top, _)| own.starts_with(top))
        };
        let usual = match self {
            Self::One => "/sys/fs/cgroup/memory",
            Self::Two => "/sys/fs/cgroup",
        };
        // A later mount hides an earlier one in the same place.
        let last = text(&root.join("proc/self/mountinfo")).lines().rev().find_map(listed);
        last.unwrap_or_else(|| ("/".to_owned(), usual.to_owned()))
    }

    fn room(self, group: &Path) -> Room {
        let stat = text(&group.join("memory.stat"));
        let number = |file: &str| match text(&group.join(file)).trim() {
            "max" => Some(UNLIMITED),
            digits => digits.parse().ok(),
        };
        // The kernel drops cached files before it kills.
        let cache: &[&str] = match self {
            Self::One => &["total_active_file", "total_inactive_file"],
            Self::Two => &["active_file", "inactive_file", "slab_reclaimable"],
        };
        let cache = cache.iter().filter_map(|name| entry(&stat, name)).fold(0, u64::saturating_add);
        let left = |limit: Option<u64>, usage: &str, cache: u64| {
            Some(limit?.saturating_sub(number(usage).unwrap_or(0).saturating_sub(cache)))
        };
        let (memory, swap, memory_and_swap) = match self {
            Self::One => {
                // The hierarchy's limits take in those of groups above the mount.
                let limit =
                    |file, inherited| number(file).into_iter().chain(entry(&stat, inherited)).min();
                let memory = limit("memory.limit_in_bytes", "hierarchical_memory_limit");
                let both = limit("memory.memsw.limit_in_bytes", "hierarchical_memsw_limit");
                let may_swap = both.is_some() && number("memory.swappiness") != Some(0);
                (
                    left(memory, "memory.usage_in_bytes", cache),
                    may_swap.then_some(UNLIMITED),
                    left(both, "memory.memsw.usage_in_bytes", cache),
                )
            }
            Self::Two => (
                left(number("memory.max"), "memory.current", cache),
                left(number("memory.swap.max"), "memory.swap.current", 0),
                None,
            ),
        };
        let memory = memory.unwrap_or(UNLIMITED);
        Room {
            memory,
            // Assume that a cgroup with a memory limit cannot swap, unless its files say that it can.
            swap: swap.unwrap_or(if memory < MOST_REAL_LIMIT { 0 } else { UNLIMITED }),
            memory_and_swap: memory_and_swap.unwrap_or(UNLIMITED),
        }
    }
}

fn has_memory(controllers: &str) -> bool {
    controllers.split(',').any(|controller| controller == "memory")
}

/// Decodes mountinfo's octal escapes for spaces and backslashes. systemd's unit names contain backslashes.
fn unescaped(path: &str) -> String {
    path.replace(r"\040", " ").replace(r"\134", r"\")
}

/// A file's contents. An unreadable file reads as empty, and so sets no limit.
fn text(file: &Path) -> String {
    String::from_utf8_lossy(&fs::read(file).unwrap_or_default()).into_owned()
}

/// The number after a name, in lines of names and numbers.
fn entry(lines: &str, name: &str) -> Option<u64> {
    lines.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        words.next().filter(|&first| first == name).and(words.next())?.parse().ok()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const MEMINFO: (&str, &str) =
        ("proc/meminfo", "MemFree: 10 kB\nMemAvailable:   100 kB\nSwapFree: 50 kB\n");
    const V1_NO_LIMIT: &str = "9223372036854771712\n";

    /// A file that is listed again replaces the earlier one.
    fn free_with(lists: &[&[(&str, &str)]]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (name, contents) in lists.concat() {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, contents).unwrap();
        }
        free_bytes(root.path())
    }

    #[test]
    fn a_machine_has_its_available_memory_and_its_swap() {
        assert_eq!(free_with(&[&[MEMINFO]]), Some(150 * 1024));
        let old = ("proc/meminfo", "MemFree: 10 kB\nSwapCached: 1 kB\nCached: 5 kB\n");
        assert_eq!(free_with(&[&[old]]), Some(15 * 1024));
    }

    #[test]
    fn files_that_are_missing_or_garbled_set_no_limit() {
        assert_eq!(free_with(&[]), None);
        let files = ["proc/meminfo", "proc/self/cgroup", "proc/self/mountinfo"];
        assert_eq!(free_with(&[&files.map(|file| (file, "MemFree: - cgroup2\n:\n"))]), None);
        assert_eq!(free_with(&[&[("sys/fs/cgroup/memory.max", "700\n")]]), Some(700));
    }

    #[test]
    fn a_container_has_only_the_swap_that_it_is_allowed() {
        let container = [
            MEMINFO,
            ("proc/self/cgroup", "0::/\n"),
            ("sys/fs/cgroup/memory.max", "9000\n"),
            ("sys/fs/cgroup/memory.current", "5000\n"),
            ("sys/fs/cgroup/memory.stat", "anon 2000\ninactive_file 1000\nactive_file 2000\n"),
            ("sys/fs/cgroup/memory.swap.current", "100\n"),
        ];
        assert_eq!(free_with(&[&container]), Some(7000));
        for (limit, swap) in [("0\n", 0), ("400\n", 300), ("max\n", 50 * 1024)] {
            let free = free_with(&[&container, &[("sys/fs/cgroup/memory.swap.max", limit)]]);
            assert_eq!(free, Some(7000 + swap));
        }
    }

    #[test]
    fn the_tightest_of_nested_groups_counts() {
        let groups = [
            MEMINFO,
            ("proc/self/cgroup", "0::/jobs/a/step\n"),
            ("proc/self/mountinfo", "30 2 0:9 / /my\\040groups rw shared:4 - cgroup2 none rw\n"),
            ("my groups/jobs/memory.max", "9000\n"),
            ("my groups/jobs/memory.current", "6000\n"),
            ("my groups/jobs/a/memory.max", "5000\n"),
            ("my groups/jobs/a/step/memory.max", "max\n"),
            ("my groups/jobs/b/memory.max", "1\n"),
        ];
        assert_eq!(free_with(&[&groups]), Some(3000));
        assert_eq!(free_with(&[&groups, &[("my groups/jobs/a/step/memory.max", "20")]]), Some(20));
        assert_eq!(free_with(&[&groups, &[("my groups/jobs/memory.current", "9001")]]), Some(0));
    }

    #[test]
    fn version_1_limits_memory_and_swap_together() {
        let mounts = "3 2 0:7 /docker/x /cpu rw - cgroup cgroup rw,cpu\n\
            4 2 0:8 /docker/x /memory rw - cgroup cgroup rw,memory\n\
            5 2 0:9 / /unified rw - cgroup2 cgroup2 rw\n";
        let groups = [
            MEMINFO,
            ("proc/self/cgroup", "5:cpu:/\n4:memory:/docker/x/a/step\n0::/\n"),
            ("proc/self/mountinfo", mounts),
            ("memory/memory.limit_in_bytes", V1_NO_LIMIT),
            ("memory/a/memory.limit_in_bytes", "9000\n"),
            ("memory/a/memory.usage_in_bytes", "3000\n"),
            ("memory/a/memory.stat", "inactive_file 7\ntotal_inactive_file 1000\n"),
            ("memory/a/step/memory.limit_in_bytes", V1_NO_LIMIT),
        ];
        assert_eq!(free_with(&[&groups]), Some(7000));
        let swap = [
            ("memory/a/memory.memsw.limit_in_bytes", "12000\n"),
            ("memory/a/memory.memsw.usage_in_bytes", "3500\n"),
        ];
        assert_eq!(free_with(&[&groups, &swap]), Some(9500));
        assert_eq!(
            free_with(&[&groups, &swap, &[("memory/a/memory.swappiness", "0")]]),
            Some(7000)
        );
        let hidden_parent = ("memory/memory.stat", "hierarchical_memory_limit 800\n");
        assert_eq!(free_with(&[&groups, &[hidden_parent]]), Some(800));
    }
}
