//! The byte stream under every format.

mod atomic;
mod same_file;
mod system;

use std::io::{self, IsTerminal, Write};
use std::path::Path;

pub use atomic::AtomicFile;
pub(super) use atomic::write_error;
pub(super) use same_file::refuse_inputs;

use crate::error::{Error, Result};

pub(crate) enum ByteSink {
    Stdout(io::Stdout),
    File(AtomicFile),
    Writer(Box<dyn Write + Send>),
}

impl ByteSink {
    pub fn open(path: Option<&Path>) -> Result<Self> {
        match path {
            None => Ok(Self::Stdout(io::stdout())),
            Some(path) => AtomicFile::create(path).map(Self::File),
        }
    }

    #[cfg_attr(not(feature = "parquet"), expect(dead_code))]
    pub fn is_terminal(&self) -> bool {
        matches!(self, Self::Stdout(stdout) if stdout.is_terminal())
    }

    /// Puts the target's name on a failure to write to it.
    pub fn error(&self, source: io::Error) -> Error {
        match self {
            Self::Stdout(_) => write_error("standard output", source),
            Self::File(file) => file.error(source),
            Self::Writer(_) => write_error("the result", source),
        }
    }

    pub fn finish(mut self) -> Result<()> {
        match self {
            Self::Stdout(_) | Self::Writer(_) => self.flush().map_err(|source| self.error(source)),
            Self::File(file) => file.finish(),
        }
    }
}

impl Write for ByteSink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Stdout(stdout) => stdout.write(bytes),
            Self::File(file) => file.write(bytes),
            Self::Writer(writer) => writer.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Stdout(stdout) => stdout.flush(),
            Self::File(file) => file.flush(),
            Self::Writer(writer) => writer.flush(),
        }
    }
}
