//! A file without a name, and the ways in which it comes to be the destination.
//!
//! | Way | When | Atomic |
//! |---|---|---|
//! | Link it, or link it under a hidden name and rename that | As a rule | Yes |
//! | Copy it to a hidden name and rename that | The system cannot link it | Yes |
//! | Copy it into the older file | That file can be written but not replaced | No |

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek};
use std::path::{Path, PathBuf};

use slabtree_storage::system::{DeferredSignals, scratch_folder};
use tempfile::{NamedTempFile, TempPath};

use super::inherit::inherit;
use crate::formats::sink::system::{self, folder_of};

/// Write-back is started each time this many bytes have been added.
const WRITE_BACK: u64 = 8 << 20;
/// A copy looks for a signal after so many bytes.
const COPY_STEP: u64 = 8 << 20;

/// What is known of a file that is not yet the destination.
#[derive(Debug)]
pub(super) struct UnnamedFile {
    /// The destination, with links followed.
    path: PathBuf,
    /// Where the bytes are until then.
    pub folder: PathBuf,
    /// Whether the system can give the file a name. If not, it has to be copied.
    linkable: bool,
    pub written: u64,
    /// Write-back has been started for this many bytes.
    started: u64,
}

impl UnnamedFile {
    /// An empty file that can become `path`.
    pub fn create(path: PathBuf) -> io::Result<(File, Self)> {
        let folder = folder_of(&path).to_path_buf();
        match system::create_linkable(&folder) {
            Some(file) => Ok((file, Self { path, folder, linkable: true, written: 0, started: 0 })),
            None => Self::create_unlinkable(path),
        }
    }

    pub fn create_unlinkable(path: PathBuf) -> io::Result<(File, Self)> {
        let mut folder = folder_of(&path).to_path_buf();
        let mut file = tempfile::tempfile_in(&folder);
        // A container often has one file that can be written in a folder that cannot.
        if file.as_ref().is_err_and(forbids_replacing) && path.is_file() {
            folder = scratch_folder();
            file = tempfile::tempfile_in(&folder);
        }
        // The error is rebuilt because tempfile's own names a file that the user never asked for.
        let file = file.map_err(|error| io::Error::from(error.kind()))?;
        Ok((file, Self { path, folder, linkable: false, written: 0, started: 0 }))
    }

    /// Notes that `count` bytes were added to `file`, and sends them on their way to the disk.
    pub fn note_written(&mut self, file: &File, count: usize) -> io::Result<()> {
        self.written += count as u64;
        // Whole steps only: a page that is written back and then added to goes out twice.
        let ready = self.written - self.written % WRITE_BACK;
        if self.linkable && ready > self.started {
            system::write_back(file, self.started..ready)?;
            self.started = ready;
        }
        Ok(())
    }

    /// Makes the complete `file` the destination.
    pub fn publish(&self, file: &File) -> io::Result<()> {
        match self.replace(file) {
            Err(error) if forbids_replacing(&error) && self.path.is_file() => return self.overwrite(file),
            replaced => replaced?,
        }
        // This only makes the new name outlast a power cut, and some systems cannot sync a folder.
        let _ = File::open(&self.folder).and_then(|folder| folder.sync_all());
        Ok(())
    }

    /// Puts `file`, or a copy of it, under the destination's name in one step.
    fn replace(&self, file: &File) -> io::Result<()> {
        if self.linkable {
            self.inherit(file)?;
            sync(file)?;
            // This fails if there is an older file: a link cannot replace one.
            if system::link(file, &self.path).is_ok() {
                return Ok(());
            }
        }
        // Declared first, so that the hidden name is gone when a signal gets its way.
        let signals = DeferredSignals::begin();
        let hidden = match self.linkable.then(|| self.hidden(|name| system::link(file, name))) {
            Some(Ok(link)) => link.into_temp_path(),
            // A sandbox may forbid the link; the finished work is not thrown away for that.
            Some(Err(_)) | None => self.hidden_copy(file, &signals)?,
        };
        if signals.is_pending() {
            return Err(ErrorKind::Interrupted.into());
        }
        Ok(hidden.persist(&self.path)?)
    }

    fn hidden_copy(&self, mut file: &File, signals: &DeferredSignals) -> io::Result<TempPath> {
        let mut options = File::options();
        options.write(true).create_new(true);
        // Nobody may open it before it has the older file's permissions.
        #[cfg(unix)]
        if self.path.exists() {
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        let (mut copy, name) = self.hidden(|name| options.open(name))?.into_parts();
        self.inherit(&copy)?;
        file.rewind()?;
        while io::copy(&mut file.take(COPY_STEP), &mut copy)? > 0 {
            if signals.is_pending() {
                return Err(ErrorKind::Interrupted.into());
            }
        }
        sync(&copy)?;
        Ok(name)
    }

    /// Copies `file` into the older one. Room is set aside first and signals wait, so that little
    /// can stop it halfway.
    fn overwrite(&self, mut file: &File) -> io::Result<()> {
        let mut older = File::options().write(true).open(&self.path)?;
        system::set_room_aside(&older, self.written)?;
        file.rewind()?;
        let _signals = DeferredSignals::begin();
        let length = io::copy(&mut file, &mut older)?;
        older.set_len(length)?;
        sync(&older)
    }

    /// An older file whose access rules cannot be carried over must not be replaced.
    fn inherit(&self, file: &File) -> io::Result<()> {
        inherit(file, &self.path).map_err(|cause| io::Error::new(ErrorKind::PermissionDenied, cause))
    }

    /// Has `make` create a file beside the destination, under a name that is removed on drop.
    fn hidden<T>(&self, make: impl FnMut(&Path) -> io::Result<T>) -> io::Result<NamedTempFile<T>> {
        tempfile::Builder::new().prefix(".slabtree-").make_in(folder_of(&self.path), make)
    }
}

/// What a mount point answers, another user's file in a sticky folder, or a closed folder.
fn forbids_replacing(error: &io::Error) -> bool {
    use ErrorKind::{CrossesDevices, PermissionDenied, ReadOnlyFilesystem, ResourceBusy};
    matches!(error.kind(), ResourceBusy | CrossesDevices | PermissionDenied | ReadOnlyFilesystem)
}

/// Some network and shared-folder file systems cannot sync at all.
fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(error) if matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => Ok(()),
        synced => synced,
    }
}
