//! What the operating system offers: memory, a folder for scratch, and hints for the hardware.
#![allow(unsafe_code)]

mod heap;
mod memory;
mod signals;

use std::path::PathBuf;
use std::time::Duration;

pub(crate) use heap::keep_freed_memory;
pub use heap::return_freed_memory;
pub use memory::memory_size;
pub use signals::DeferredSignals;

pub(crate) const HUGE_PAGE: usize = 2 << 20;

/// The system's temporary folder, or the first usual place on a real disk if that one is in RAM.
pub fn scratch_folder() -> PathBuf {
    let temporary = std::env::temp_dir();
    #[cfg(target_os = "linux")]
    {
        const TMPFS: u32 = 0x0102_1994;
        const RAMFS: u32 = 0x8584_58f6;
        let usable = |folder: &PathBuf| {
            rustix::fs::statfs(folder).is_ok_and(|found| !matches!(found.f_type as u32, TMPFS | RAMFS))
                && rustix::fs::access(folder, rustix::fs::Access::WRITE_OK).is_ok()
        };
        let places = [Some(temporary.clone()), Some("/var/tmp".into()), std::env::home_dir(), Some(".".into())];
        if let Some(folder) = places.into_iter().flatten().find(usable) {
            return folder;
        }
    }
    temporary
}

/// How long the calling thread has had a processor, where the system can tell.
pub fn thread_time() -> Option<Duration> {
    #[cfg(target_os = "linux")]
    return clock(libc::CLOCK_THREAD_CPUTIME_ID);
    #[cfg(not(target_os = "linux"))]
    None
}

/// The same for all threads of the process together.
pub fn process_time() -> Option<Duration> {
    #[cfg(unix)]
    return clock(libc::CLOCK_PROCESS_CPUTIME_ID);
    #[cfg(not(unix))]
    None
}

#[cfg(unix)]
fn clock(id: libc::clockid_t) -> Option<Duration> {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call writes one `timespec`, and is given one.
    let is_read = unsafe { libc::clock_gettime(id, &raw mut time) } == 0;
    is_read.then(|| Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
}

/// Waits for those `bytes` of `file` that are on their way to the disk. A failure that it reports is
/// not reported again by a sync.
#[cfg(target_os = "linux")]
pub fn await_write_back(file: &std::fs::File, bytes: std::ops::Range<u64>) -> std::io::Result<()> {
    use std::os::fd::AsRawFd;
    let start = bytes.start as i64;
    let length = (bytes.end - bytes.start) as i64;
    // SAFETY: the call takes an open descriptor and numbers.
    if unsafe { libc::sync_file_range(file.as_raw_fd(), start, length, libc::SYNC_FILE_RANGE_WAIT_BEFORE) } == 0 {
        return Ok(());
    }
    let error = std::io::Error::last_os_error();
    // Anything else says that this system does not offer the call.
    if matches!(error.raw_os_error(), Some(libc::EIO | libc::ENOSPC | libc::EDQUOT)) { Err(error) } else { Ok(()) }
}

/// A second descriptor for what this process has open as `number`. The two share one offset.
#[cfg(unix)]
pub fn duplicate_descriptor(number: std::os::fd::RawFd) -> std::io::Result<std::fs::File> {
    // SAFETY: the call takes numbers, and fails if the descriptor is not open.
    match unsafe { libc::fcntl(number, libc::F_DUPFD_CLOEXEC, 3) } {
        -1 => Err(std::io::Error::last_os_error()),
        // SAFETY: the descriptor is new, so nothing else owns it.
        duplicate => Ok(unsafe { std::os::fd::FromRawFd::from_raw_fd(duplicate) }),
    }
}

/// Sets up a process that does nothing but run jobs: a file size limit gives an error instead of a
/// signal, and the allocator keeps no more freed memory than a job allows for and is sparing with
/// an address space that is limited.
pub fn prepare_process() {
    // SAFETY: ignoring a signal installs no handler.
    #[cfg(unix)]
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
    heap::take_over();
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    memory::ulimit::limit_arenas();
}

/// Makes room for `additional` more items, backed by huge pages where they fill whole ones: these
/// fault in faster, and spare the TLB under random access.
pub fn reserve_huge<T>(items: &mut Vec<T>, additional: usize) {
    let before = items.capacity();
    items.reserve_exact(additional);
    if items.capacity() != before {
        advise_huge(items);
    }
}

/// Asks for huge pages for all of a large vector's room, best before any of it is touched.
pub fn advise_huge<T>(items: &mut Vec<T>) {
    #[cfg(target_os = "linux")]
    if items.capacity() * size_of::<T>() >= 2 * HUGE_PAGE {
        // All the allocation's pages: advice on a part splits the mapping, which can then not grow in place.
        let start = items.as_mut_ptr().cast::<libc::c_void>();
        let offset = start.addr() % 4096;
        // SAFETY: this advice changes no content, and fails harmlessly.
        unsafe {
            libc::madvise(
                start.wrapping_byte_sub(offset),
                offset + items.capacity() * size_of::<T>(),
                libc::MADV_HUGEPAGE,
            )
        };
    }
    let _ = items;
}

/// Asks for the cache line of `items[index]`. An index out of range is harmless.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    // SAFETY: a prefetch does not access memory, so any address will do.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch(items.as_ptr().wrapping_add(index).cast(), _MM_HINT_T0);
    }
    let _ = (items, index);
}
