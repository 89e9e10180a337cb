//! What depends on the system: open descriptors, and files that get their name after they are written.

use std::fs::File;
use std::path::Path;

#[cfg(target_os = "linux")]
pub(super) use linux::{create_linkable, link, set_room_aside, write_back};
#[cfg(not(target_os = "linux"))]
pub(super) use portable::{create_linkable, link, set_room_aside, write_back};

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether `path` names an open descriptor, of this process or another.
pub(super) fn is_descriptor(path: &Path) -> std::io::Result<bool> {
    let folder = folder_of(path).canonicalize()?;
    Ok(folder == Path::new("/dev/fd") || (folder.starts_with("/proc") && folder.ends_with("fd")))
}

/// The regular file behind `/dev/fd/N`, which the shell has already emptied or was told to append to.
pub(super) fn reopen_descriptor(path: &Path) -> std::io::Result<File> {
    // Opened anew it would have an offset of its own, and the shell's next command would write over ours.
    #[cfg(unix)]
    if let Some(file) = duplicate_for_writing(path) {
        return Ok(file);
    }
    File::options().append(true).open(path)
}

/// `None` if the descriptor at `path` is another process's, or is open only for reading.
#[cfg(unix)]
fn duplicate_for_writing(path: &Path) -> Option<File> {
    use rustix::fs::{OFlags, fcntl_getfl};
    let folder = folder_of(path).canonicalize().ok()?;
    let is_folder = |name: &str| Path::new(name).canonicalize().is_ok_and(|own| own == folder);
    if !["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"].into_iter().any(is_folder) {
        return None;
    }
    let number = path.file_name()?.to_str()?.parse().ok()?;
    let file = slabtree_storage::system::duplicate_descriptor(number).ok()?;
    fcntl_getfl(&file).ok()?.intersects(OFlags::WRONLY | OFlags::RDWR).then_some(file)
}

#[cfg(target_os = "linux")]
mod linux {
    use std::fs::File;
    use std::num::NonZeroU64;
    use std::ops::Range;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    use rustix::fs::{Advice, AtFlags, CWD, FallocateFlags, Mode, OFlags};
    use rustix::io::Errno;

    /// Of a file longer than this, only about so many bytes stay in the page cache. Pages that are used
    /// over and over cost far less than fresh ones, and scratch needs the cache more.
    const CACHED: u64 = 64 << 20;

    /// `None` if the file system has no `O_TMPFILE`, or `/proc` is not there to link it by.
    pub fn create_linkable(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666)).ok()?);
        descriptor_path(&file).exists().then_some(file)
    }

    pub fn link(file: &File, name: &Path) -> std::io::Result<()> {
        Ok(rustix::fs::linkat(CWD, descriptor_path(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }

    /// Fails if the disk has no room for `file` to grow to `length`. Its content stays as it is.
    pub fn set_room_aside(file: &File, length: u64) -> std::io::Result<()> {
        match rustix::fs::fallocate(file, FallocateFlags::KEEP_SIZE, 0, length) {
            Err(error @ (Errno::NOSPC | Errno::DQUOT | Errno::FBIG)) => Err(error.into()),
            // Not every file system can promise room.
            _ => Ok(()),
        }
    }

    /// This advice queues dirty pages for the disk and does not wait for them. A failure to write
    /// them is reported by the final sync.
    fn start_write_back(file: &File, bytes: Range<u64>) {
        let length = NonZeroU64::new(bytes.end - bytes.start);
        let _ = rustix::fs::fadvise(file, bytes.start, length, Advice::DontNeed);
    }

    /// Sends the `added` bytes on their way to the disk, and takes earlier ones out of the page cache.
    pub fn write_back(file: &File, added: Range<u64>) -> std::io::Result<()> {
        start_write_back(file, added.clone());
        if added.end > CACHED {
            // The same advice frees the pages that have reached the disk, so this waits until they have.
            let earlier = added.start.saturating_sub(CACHED)..added.end - CACHED;
            slabtree_storage::system::await_write_back(file, earlier.clone())?;
            start_write_back(file, earlier);
        }
        Ok(())
    }

    fn descriptor_path(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }
}

#[cfg(not(target_os = "linux"))]
mod portable {
    use std::fs::File;
    use std::io;
    use std::ops::Range;
    use std::path::Path;

    pub fn create_linkable(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn set_room_aside(_: &File, _: u64) -> io::Result<()> {
        Ok(())
    }

    pub fn write_back(_: &File, _: Range<u64>) -> io::Result<()> {
        Ok(())
    }
}
