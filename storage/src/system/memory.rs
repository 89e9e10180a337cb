//! How much memory this process can count on.

use std::fs;
use std::path::Path;

/// The memory of the machine, or less if a container or `ulimit` allows this process less.
pub fn memory_size() -> usize {
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let size = group_limit(Path::new("/sys/fs/cgroup"), &groups).unwrap_or(usize::MAX).min(physical_memory());
    #[cfg(unix)]
    let size = size.min(ulimit::room().unwrap_or(usize::MAX));
    size
}

/// The least limit of the control groups in `groups` and of their ancestors, in either version.
fn group_limit(root: &Path, groups: &str) -> Option<usize> {
    // A line is `number:controllers:path`, and names no controllers in version 2.
    let limit = |line: &str| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        let (root, files): (_, &[&str]) = match controllers {
            // Above `memory.high` a process is not killed, but slowed to a crawl.
            "" => (root.to_path_buf(), &["memory.max", "memory.high"]),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (root.join("memory"), &["memory.limit_in_bytes"])
            }
            _ => return None,
        };
        let folders = Path::new(path.trim_start_matches('/')).ancestors().map(|group| root.join(group));
        let paths = folders.flat_map(|folder| files.iter().map(move |file| folder.join(file)));
        paths.filter_map(|path| fs::read_to_string(path).ok()?.trim().parse().ok()).min()
    };
    groups.lines().filter_map(limit).min()
}

/// Where the system cannot be asked, 4 GiB is assumed.
fn physical_memory() -> usize {
    #[cfg(unix)]
    {
        // SAFETY: `sysconf` only reads settings.
        let pages = unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) };
        // SAFETY: as above.
        let page_bytes = unsafe { libc::sysconf(libc::_SC_PAGESIZE) };
        if pages > 0 && page_bytes > 0 {
            return (pages as usize).saturating_mul(page_bytes as usize);
        }
    }
    u32::MAX as usize
}

/// `ulimit -v` and `ulimit -d`, which count what is mapped, whether or not it is ever touched.
#[cfg(unix)]
pub(super) mod ulimit {
    use std::num::NonZero;
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use rustix::process::{Resource, getrlimit};

    /// What a job takes beyond its memory setting, and one mapped window of scratch. Only a job
    /// with much memory maps more windows, and they fit in the share that it leaves.
    const FIXED_BYTES: usize = 48 << 20;
    const STACK_BYTES: usize = 2 << 20;
    /// The address space that glibc sets aside for each thread that allocates.
    const ARENA_BYTES: usize = if cfg!(target_env = "gnu") { 64 << 20 } else { 0 };
    const LEAST_ROOM: usize = 16 << 20;

    /// How many arenas there can be apart from the main one, which sets nothing aside.
    static MOST_ARENAS: AtomicUsize = AtomicUsize::new(usize::MAX);

    fn limit(resource: Resource) -> Option<usize> {
        getrlimit(resource).current.and_then(|bytes| bytes.try_into().ok())
    }

    /// Keeps the allocator's arenas to an eighth of a limited address space.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    pub fn limit_arenas() {
        let Some(bytes) = limit(Resource::As) else { return };
        let arenas = (bytes / 8 / ARENA_BYTES).min(1 << 10);
        // SAFETY: `mallopt` only changes a setting.
        if unsafe { libc::mallopt(libc::M_ARENA_MAX, 1 + arenas as libc::c_int) } == 1 {
            MOST_ARENAS.store(arenas, Relaxed);
        }
    }

    /// What the limits leave for data, if there are any.
    pub fn room() -> Option<usize> {
        let under = |resource, status_field, arena_bytes: usize| {
            let free = limit(resource)?.saturating_sub(mapped_bytes(status_field).unwrap_or(0));
            // Workers, and those that feed them and show progress.
            let threads = std::thread::available_parallelism().map_or(1, NonZero::get) + 2;
            let arenas = threads.min(MOST_ARENAS.load(Relaxed));
            let overhead = FIXED_BYTES + threads * STACK_BYTES + arenas.saturating_mul(arena_bytes);
            // A job with so little memory starts few threads, however many cores there are.
            Some(free.saturating_sub(overhead).max(free / 32).max(LEAST_ROOM))
        };
        let address_space = under(Resource::As, "VmSize:", ARENA_BYTES);
        address_space.into_iter().chain(under(Resource::Data, "VmData:", 0)).min()
    }

    fn mapped_bytes(status_field: &str) -> Option<usize> {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        let value = status.lines().find_map(|line| line.strip_prefix(status_field))?;
        value.trim_end_matches("kB").trim().parse::<usize>().ok()?.checked_mul(1 << 10)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_limit_of_a_group_and_its_ancestors_counts() {
        let root = tempfile::tempdir().unwrap();
        let files =
            [("a/b/memory.max", "max\n"), ("a/memory.max", "5000\n"), ("memory/memory.limit_in_bytes", "700\n")];
        for (file, text) in files {
            let path = root.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        assert_eq!(group_limit(root.path(), "0::/a/b\n"), Some(5000));
        assert_eq!(group_limit(root.path(), "3:cpu:/x\n2:memory:/not/mounted/here\n"), Some(700));
        assert_eq!(group_limit(root.path(), "0::/\n"), None);
    }

    #[test]
    fn the_level_at_which_a_group_is_throttled_counts_too() {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir_all(root.path().join("a/b")).unwrap();
        for (file, text) in [("a/b/memory.max", "5000\n"), ("a/b/memory.high", "max\n"), ("a/memory.high", "900\n")] {
            fs::write(root.path().join(file), text).unwrap();
        }
        assert_eq!(group_limit(root.path(), "0::/a/b\n"), Some(900));
    }
}
