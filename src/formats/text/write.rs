//! CSV and TSV output, plain or compressed.

use std::io::{self, Write};

use flate2::write::GzEncoder;

use super::bgzf::{BLOCK_TEXT, BlockCompressor, CLOSING_BLOCK};

use crate::columns::{RowEncoding, push_cell};
use crate::error::Result;
use crate::formats::sink::ByteSink;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Compression {
    None,
    Gzip,
    /// The gzip that genomic tools can index.
    Bgzf,
    Zstd,
}

/// Small writes are gathered, and large ones compressed, this many bytes at a time.
const PIECE: usize = 64 << 10;

/// Levels that keep up with the engine better than the libraries' defaults do.
const GZIP_LEVEL: u32 = 2;
const ZSTD_LEVEL: i32 = 3;
/// Level 3 keeps a window of 2 MiB and its tables; level 1 a quarter of that.
const ZSTD_SMALL_LEVEL: i32 = 1;
const ZSTD_MEMORY: usize = 4 << 20;

pub(crate) struct TextSink {
    pub target: ByteSink,
    delimiter: u8,
    spreadsheet: bool,
    pending: Pending,
    /// The file is named as VCF or GFF.
    pub(crate) needs_header_lines: bool,
}

/// Bytes on their way to the target. Compressors write to memory and not to the target itself:
/// one that is dropped after an error must not end its stream, or a pipe's reader would take a
/// part for the whole.
enum Pending {
    Plain(Vec<u8>),
    Gzip(Box<GzEncoder<Vec<u8>>>),
    Bgzf {
        compressor: Box<BlockCompressor>,
        /// Less than a block's worth. Blocks are filled, so that the file does not depend on how its text came.
        text: Vec<u8>,
        ready: Vec<u8>,
    },
    Zstd(zstd::Encoder<'static, Vec<u8>>),
}

impl Pending {
    fn new(compression: Compression, memory: usize) -> io::Result<Self> {
        Ok(match compression {
            Compression::None => Self::Plain(Vec::new()),
            Compression::Gzip => Self::Gzip(Box::new(GzEncoder::new(Vec::new(), flate2::Compression::new(GZIP_LEVEL)))),
            Compression::Bgzf => Self::Bgzf {
                compressor: Box::new(BlockCompressor::new(GZIP_LEVEL)),
                text: Vec::new(),
                ready: Vec::new(),
            },
            Compression::Zstd => {
                let level = if memory < ZSTD_MEMORY { ZSTD_SMALL_LEVEL } else { ZSTD_LEVEL };
                let mut encoder = zstd::Encoder::new(Vec::new(), level)?;
                encoder.include_checksum(true)?;
                Self::Zstd(encoder)
            }
        })
    }

    /// Takes `bytes`, and gives the buffer of all that is ready for the target.
    fn push(&mut self, bytes: &[u8]) -> io::Result<&mut Vec<u8>> {
        match self {
            Self::Plain(ready) => ready.write_all(bytes).map(|()| ready),
            Self::Gzip(encoder) => encoder.write_all(bytes).map(|()| encoder.get_mut()),
            Self::Bgzf { compressor, text, ready } => {
                text.extend_from_slice(bytes);
                let full = text.len() - text.len() % BLOCK_TEXT;
                compressor.compress(&text[..full], ready)?;
                text.drain(..full);
                Ok(ready)
            }
            Self::Zstd(encoder) => encoder.write_all(bytes).map(|()| encoder.get_mut()),
        }
    }

    /// Makes all that it has taken ready, and gives the buffer.
    fn flush(&mut self) -> io::Result<&mut Vec<u8>> {
        match self {
            Self::Plain(ready) => Ok(ready),
            Self::Gzip(encoder) => encoder.flush().map(|()| encoder.get_mut()),
            Self::Bgzf { compressor, text, ready } => compressor.compress(&std::mem::take(text), ready).map(|()| ready),
            Self::Zstd(encoder) => encoder.flush().map(|()| encoder.get_mut()),
        }
    }

    /// Ends the stream, and gives its last bytes.
    fn finish(self) -> io::Result<Vec<u8>> {
        match self {
            Self::Plain(ready) => Ok(ready),
            Self::Gzip(encoder) => encoder.finish(),
            Self::Bgzf { mut compressor, text, mut ready } => {
                compressor.compress(&text, &mut ready)?;
                ready.extend_from_slice(CLOSING_BLOCK);
                Ok(ready)
            }
            Self::Zstd(encoder) => encoder.finish(),
        }
    }
}

impl TextSink {
    pub(crate) fn new(
        target: ByteSink,
        delimiter: u8,
        spreadsheet: bool,
        compression: Compression,
        memory: usize,
    ) -> Result<Self> {
        let pending = Pending::new(compression, memory).map_err(|source| target.error(source))?;
        Ok(Self { target, delimiter, spreadsheet, pending, needs_header_lines: false })
    }

    pub(crate) fn encoding(&self) -> RowEncoding {
        RowEncoding::Text { delimiter: self.delimiter, spreadsheet: self.spreadsheet }
    }

    pub(crate) fn write_header(&mut self, names: &[String]) -> Result<()> {
        let mut line = Vec::new();
        for (index, name) in names.iter().enumerate() {
            if index > 0 {
                line.push(self.delimiter);
            }
            push_cell(&mut line, name.as_bytes(), self.delimiter, self.spreadsheet);
        }
        line.push(b'\n');
        self.write(&line)
    }

    pub(crate) fn write(&mut self, lines: &[u8]) -> Result<()> {
        self.send(lines).map_err(|source| self.target.error(source))
    }

    fn send(&mut self, lines: &[u8]) -> io::Result<()> {
        // Plain text that is long enough goes out without a copy.
        if let Pending::Plain(ready) = &mut self.pending
            && lines.len() >= PIECE
        {
            self.target.write_all(ready)?;
            ready.clear();
            return self.target.write_all(lines);
        }
        for piece in lines.chunks(PIECE) {
            let ready = self.pending.push(piece)?;
            if ready.len() >= PIECE {
                self.target.write_all(ready)?;
                ready.clear();
            }
        }
        Ok(())
    }

    /// Passes on all that it has been given, in a form that a reader can decompress.
    pub(crate) fn flush(&mut self) -> Result<()> {
        let flushed = self.pending.flush().and_then(|ready| {
            self.target.write_all(ready)?;
            ready.clear();
            self.target.flush()
        });
        flushed.map_err(|source| self.target.error(source))
    }

    pub(crate) fn finish(self) -> Result<()> {
        let Self { mut target, pending, .. } = self;
        let written = pending.finish().and_then(|rest| target.write_all(&rest));
        written.map_err(|source| target.error(source))?;
        target.finish()
    }
}
