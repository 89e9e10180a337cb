//! Keeps a job from writing over what it reads.

use std::path::Path;

use crate::error::{Error, Result};
use crate::formats::listing::{self, ListedFile};

/// Fails if `output` (standard output for `None`) is the same regular file as an input, under any
/// name, or lies within an input folder or glob. Terminals and other devices may well serve as both.
pub(crate) fn refuse_inputs(output: Option<&Path>, inputs: &[&Path]) -> Result<()> {
    if let Some(output) = output
        && let Some(input) = inputs.iter().find(|input| listing::would_hold(input, output))
    {
        return Err(Error::Usage(format!(
            "the output ({}) lies within an input ({}), and would be read as part of it; write to another place",
            output.display(),
            input.display()
        )));
    }
    let Some(written) = output.map_or_else(|| identity::of_stream(std::io::stdout()), identity::of_path) else {
        return Ok(());
    };
    // A list that cannot be made is an error of the reader's.
    let files = inputs.iter().flat_map(|input| listing::list(&[input.into()]).unwrap_or_default());
    for ListedFile { path: ref input, .. } in files {
        let (read, name) = if input == Path::new("-") {
            (identity::of_stream(std::io::stdin()), "standard input".into())
        } else {
            (identity::of_path(input), input.to_string_lossy())
        };
        if read.as_ref() == Some(&written) {
            let output = output.map_or("standard output".into(), Path::to_string_lossy);
            return Err(Error::Usage(format!(
                "the output ({output}) is the same file as an input ({name}); write to another file"
            )));
        }
    }
    Ok(())
}

#[cfg(unix)]
mod identity {
    use std::fs::{File, Metadata};
    use std::os::fd::AsFd;
    use std::os::unix::fs::MetadataExt;
    use std::path::Path;

    #[derive(PartialEq)]
    pub struct FileId {
        device: u64,
        inode: u64,
    }

    pub fn of_path(path: &Path) -> Option<FileId> {
        of(&path.metadata().ok()?)
    }

    pub fn of_stream(stream: impl AsFd) -> Option<FileId> {
        of(&File::from(stream.as_fd().try_clone_to_owned().ok()?).metadata().ok()?)
    }

    fn of(metadata: &Metadata) -> Option<FileId> {
        metadata.is_file().then(|| FileId { device: metadata.dev(), inode: metadata.ino() })
    }
}

/// Without inode numbers, files are known by their resolved names.
#[cfg(not(unix))]
mod identity {
    use std::path::{Path, PathBuf};

    pub fn of_path(path: &Path) -> Option<PathBuf> {
        path.canonicalize().ok().filter(|path| path.is_file())
    }

    pub fn of_stream<S>(_: S) -> Option<PathBuf> {
        None
    }
}
