//! A file that appears whole or not at all.
//!
//! Bytes go to a file with no name in the destination's folder, which the system removes however
//! the process ends. It gets its name only once it is complete and synced.

mod inherit;
mod unnamed;

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::system::{self, folder_of, is_descriptor};
use crate::error::{Error, Result};
use crate::formats::listing::MOST_LINKS;
use unnamed::UnnamedFile;

/// A file being written, unbuffered. Until [`AtomicFile::finish`] nothing shows under its name, and
/// an older file of that name is untouched.
///
/// A symbolic link is followed and stays a link. A pipe or a device is written as bytes come.
#[derive(Debug)]
pub struct AtomicFile {
    /// The name as the user gave it.
    name: PathBuf,
    file: File,
    /// `None` when `file` is the destination itself.
    draft: Option<Box<UnnamedFile>>,
}

impl AtomicFile {
    /// Fails if `path` cannot be written. Like a shell, it waits for the reader of a named pipe.
    pub fn create(path: &Path) -> Result<Self> {
        let (file, draft) = open(path).map_err(|source| write_error(path.display(), source))?;
        Ok(Self { name: path.into(), file, draft })
    }

    /// Fails if `path` is the same file as one of `inputs`, in which `-` is standard input.
    /// Otherwise it is [`AtomicFile::create`].
    pub fn create_apart_from(path: &Path, inputs: &[&Path]) -> Result<Self> {
        super::same_file::refuse_inputs(Some(path), inputs)?;
        Self::create(path)
    }

    /// Whether it is a file that has yet to be published, and not a pipe or a device.
    pub fn is_revocable(&self) -> bool {
        self.draft.is_some()
    }

    /// Puts the file's name on a failure to write to it, and how far it came if it ran out of room.
    pub fn error(&self, source: io::Error) -> Error {
        use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        match &self.draft {
            Some(draft) if matches!(source.kind(), StorageFull | QuotaExceeded | FileTooLarge) => {
                let folder = std::path::absolute(&draft.folder).unwrap_or_else(|_| draft.folder.clone());
                let name = self.name.display();
                let bytes = draft.written;
                write_error(
                    format_args!("{name} ({bytes} bytes written in {}; -o chooses another place)", folder.display()),
                    source,
                )
            }
            _ => write_error(self.name.display(), source),
        }
    }

    /// Writes `bytes` as the rest of the file, and publishes it.
    pub fn finish_with(mut self, bytes: &[u8]) -> Result<()> {
        self.write_all(bytes).map_err(|source| self.error(source))?;
        self.finish()
    }

    /// Syncs the file and publishes it, with the permissions and attributes of the one that it
    /// replaces. An older file that can be written but not replaced gets a copy of the bytes.
    pub fn finish(self) -> Result<()> {
        match &self.draft {
            Some(draft) => draft.publish(&self.file).map_err(|source| self.error(source)),
            None => Ok(()),
        }
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.file.write(bytes)?;
        if let Some(draft) = &mut self.draft {
            draft.note_written(&self.file, count)?;
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// The file to write to, with its draft unless it is the destination itself.
fn open(name: &Path) -> io::Result<(File, Option<Box<UnnamedFile>>)> {
    let older = match name.metadata() {
        Ok(metadata) => Some(metadata),
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        Err(error) => return Err(error),
    };
    // Pipes, devices and open descriptors are written as bytes come.
    if older.as_ref().is_some_and(|older| !older.is_file()) {
        return Ok((File::options().write(true).open(name)?, None));
    }
    let path = follow_links(name)?;
    if is_descriptor(&path)? {
        return Ok((system::reopen_descriptor(&path)?, None));
    }
    if older.is_some() {
        // A rename would replace even a file that its owner has made read-only.
        File::options().write(true).open(&path)?;
    }
    // `file_name` overlooks a final `/` or `/.`, which asks for a folder.
    let last = path.file_name().map(|last| last.as_encoded_bytes());
    if !last.is_some_and(|last| path.as_os_str().as_encoded_bytes().ends_with(last)) {
        return Err(io::Error::new(io::ErrorKind::InvalidInput, "this is not the name of a file"));
    }
    let (file, draft) = UnnamedFile::create(path)?;
    Ok((file, Some(Box::new(draft))))
}

/// Where a chain of links ends, whether or not a file is there; or the open descriptor that it
/// passes through, as `/dev/stdout` does.
fn follow_links(name: &Path) -> io::Result<PathBuf> {
    let mut path = name.to_path_buf();
    for _ in 0..MOST_LINKS {
        if is_descriptor(&path)? || !path.is_symlink() {
            return Ok(path);
        }
        path = folder_of(&path).canonicalize()?.join(fs::read_link(&path)?);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

pub(crate) fn write_error(name: impl std::fmt::Display, source: io::Error) -> Error {
    Error::Io { action: format!("cannot write {name}"), source }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The file as this system makes it, and as one without `O_TMPFILE` does.
    fn both_ways(path: &Path) -> [AtomicFile; 2] {
        let (file, draft) = UnnamedFile::create_unlinkable(path.into()).unwrap();
        let copied = AtomicFile { name: path.into(), file, draft: Some(Box::new(draft)) };
        [AtomicFile::create(path).unwrap(), copied]
    }

    #[test]
    fn only_a_finished_file_replaces_the_older_one() {
        for way in 0..2 {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("out.csv");
            fs::write(&path, "older").unwrap();
            for mut abandoned in both_ways(&path) {
                abandoned.write_all(b"partial").unwrap();
            }
            assert_eq!(fs::read(&path).unwrap(), b"older");

            let file = both_ways(&path).into_iter().nth(way).unwrap();
            file.finish_with(b"new").unwrap();
            assert_eq!(fs::read(&path).unwrap(), b"new");
            assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
        }
    }

    #[cfg(unix)]
    #[test]
    fn permissions_are_the_usual_ones_or_those_of_the_older_file() {
        use std::os::unix::fs::PermissionsExt;
        let mode = |path: &Path| path.metadata().unwrap().permissions().mode() & 0o777;
        for way in 0..2 {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("out");
            let usual = folder.path().join("usual");
            let write = || both_ways(&path).into_iter().nth(way).unwrap().finish().unwrap();
            fs::write(&usual, "").unwrap();
            write();
            assert_eq!(mode(&path), mode(&usual));
            fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
            write();
            assert_eq!(mode(&path), 0o640);
        }
    }

    #[cfg(unix)]
    #[test]
    fn a_link_stays_a_link_even_if_it_dangled() {
        let folder = tempfile::tempdir().unwrap();
        let link = folder.path().join("link");
        std::os::unix::fs::symlink("real", &link).unwrap();
        for content in ["first", "second"] {
            AtomicFile::create(&link).unwrap().finish_with(content.as_bytes()).unwrap();
            assert!(link.is_symlink());
            assert_eq!(fs::read_to_string(folder.path().join("real")).unwrap(), content);
        }
    }

    #[test]
    fn a_place_that_cannot_hold_a_file_fails_at_once() {
        let folder = tempfile::tempdir().unwrap();
        for name in ["", "missing/out.csv", "missing/"] {
            let path = folder.path().join(name);
            let message = AtomicFile::create(&path).unwrap_err().to_string();
            assert!(message.starts_with(&format!("cannot write {}", path.display())), "{message}");
        }
    }
}
