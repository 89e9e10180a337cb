//! The files of a table, which are its parts. Most tables have one.
//!
//! The top of each is read when the table is opened, since the result needs the columns of all. Only the first
//! stays open. The others are opened again in their turn, so this is all that is kept of them.

use std::fs::File;
use std::io::ErrorKind;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use slabtree_storage::backend::read_at;

use crate::columns::{FileSpan, RowFile};
use crate::error::{Error, Result};
use crate::formats::listing::ListedFile;
use crate::formats::origin::Member;
use crate::formats::remarks::refusal;
use crate::formats::text::dialect::TextFormat;
use crate::formats::text::layout::Layout;
use crate::formats::text::scan::line_ends;
use crate::formats::text::stream::{ByteStream, failure};
use crate::meter::Meter;
use crate::pipeline::lock;

/// A line or an offset in a table is that in its part, under the number of the part in the bits above these.
const PART_SHIFT: u32 = 42;
pub(super) const MOST_PARTS: usize = (1 << (u64::BITS - PART_SHIFT)) - 1;
/// A file is known again by so many of its first bytes.
pub(super) const STAMPED_BYTES: usize = 1 << 10;

/// The most files that are open for one purpose: an eighth of what the process may have. Both tables, scratch, the
/// output and the caller's program need theirs too.
pub(super) fn most_open() -> usize {
    const MOST: u64 = 128;
    #[cfg(unix)]
    let allowed = rustix::process::getrlimit(rustix::process::Resource::Nofile).current;
    #[cfg(not(unix))]
    let allowed: Option<u64> = None;
    allowed.map_or(MOST, |allowed| (allowed / 8).clamp(2, MOST)) as usize
}

/// A regular file, as it was when it was opened.
#[derive(Clone, Copy, Debug)]
pub(super) struct FileStamp {
    pub size: u64,
    /// Only one thread at a time can inflate it.
    pub is_plain_gzip: bool,
    /// This tells a file that has only grown from another that has taken its name, as when logs are rotated.
    crc: u32,
}

impl FileStamp {
    /// `stream` is not yet decompressed, and its first bytes have been peeked at.
    pub fn of(stream: &ByteStream) -> Option<Self> {
        const HAS_EXTRA_FIELD: u8 = 4;
        let (_, size) = stream.file.as_ref()?;
        let is_plain_gzip = stream.is_gzip() && stream.magic.get(3).is_some_and(|flags| flags & HAS_EXTRA_FIELD == 0);
        Some(Self { size: *size, is_plain_gzip, crc: Self::crc(stream, *size) })
    }

    fn crc(stream: &ByteStream, size: u64) -> u32 {
        crc32fast::hash(&stream.magic[..size.min(stream.magic.len() as u64) as usize])
    }
}

/// What files that are written alike have in common.
#[derive(Clone, Debug, Default)]
pub(super) struct FileShape {
    pub columns: Vec<String>,
    pub members: Vec<Member>,
    pub has_header: bool,
    pub is_tab_separated: bool,
    /// A file has either this, if it is text, or a schema.
    pub layout: Option<Layout>,
    #[cfg(feature = "parquet")]
    pub schema: Option<arrow_schema::SchemaRef>,
}

impl FileShape {
    pub fn format(&self) -> Option<TextFormat> {
        self.layout.as_ref().map(|layout| layout.dialect.format)
    }

    /// Whether it has neither rows nor a header.
    pub fn is_void(&self) -> bool {
        self.columns.is_empty() && self.layout.is_some()
    }

    pub fn is_like(&self, other: &Self) -> bool {
        #[cfg(feature = "parquet")]
        if let (Some(schema), Some(other)) = (&self.schema, &other.schema) {
            return schema.fields() == other.fields();
        }
        self.members == other.members && self.layout == other.layout
    }
}

#[derive(Debug, Default)]
pub(super) struct Part {
    /// `None` for the only part of a table that was given as one file, pipe or stream.
    pub listed: Option<ListedFile>,
    /// `None` for a pipe or a stream.
    pub stamp: Option<FileStamp>,
    /// Its bytes are its text, so that rows can be read from it again.
    pub is_plain: bool,
    /// The bytes of text above its rows.
    pub top: u64,
    /// Its place in [`Parts::shapes`].
    pub shape: usize,
}

#[derive(Debug, Default)]
pub(super) struct Parts {
    /// The name of the table.
    pub name: String,
    /// They are in the order of their rows, and there is one at least.
    pub all: Vec<Part>,
    pub shapes: Vec<FileShape>,
    /// The first part, if its bytes are its text.
    pub first_file: Option<Arc<File>>,
    /// Whoever opens another part to read its rows again holds one of these, which bounds the open files.
    pub permits: Vec<Mutex<()>>,
    pub meter: Arc<Meter>,
}

impl Parts {
    pub fn name_of(&self, part: usize) -> String {
        self.all[part].listed.as_ref().map_or_else(|| self.name.clone(), |file| file.path.display().to_string())
    }

    pub fn shape_of(&self, part: usize) -> &FileShape {
        &self.shapes[self.all[part].shape]
    }

    /// What is added to the lines and offsets of `part` to make them those of the table.
    pub fn base(part: usize) -> u64 {
        (part as u64) << PART_SHIFT
    }

    /// The part that has a line or an offset of the table, and that within it.
    pub fn split(&self, place: u64) -> (usize, u64) {
        if self.all.len() == 1 { (0, place) } else { ((place >> PART_SHIFT) as usize, place % (1 << PART_SHIFT)) }
    }

    /// Whether the rows of `part` can be read again at their offsets.
    pub fn has_offsets(&self, part: usize) -> bool {
        let Part { stamp, is_plain, .. } = self.all[part];
        is_plain && (self.all.len() == 1 || stamp.is_some_and(|stamp| stamp.size < 1 << (PART_SHIFT - 1)))
    }

    /// About what this takes in memory.
    pub fn bytes(&self) -> usize {
        const NAME_BYTES: usize = 256;
        let paths = self.all.iter().flat_map(|part| &part.listed).map(|file| file.path.capacity());
        let names = self.shapes.iter().map(|shape| shape.columns.len() + shape.members.len());
        self.all.capacity() * size_of::<Part>() + paths.sum::<usize>() + names.sum::<usize>() * NAME_BYTES
    }

    /// Opens a part other than the first once more, and checks that it is the same file.
    pub fn reopen(&self, part: usize) -> Result<ByteStream> {
        let Part { listed: Some(listed), stamp, .. } = &self.all[part] else {
            unreachable!("all parts but the first were listed")
        };
        let stream = ByteStream::of_path(&listed.path)?.peeked(STAMPED_BYTES)?;
        let size = stream.file.as_ref().map_or(0, |&(_, size)| size);
        let is_same = stamp.is_none_or(|stamp| size >= stamp.size && FileStamp::crc(&stream, stamp.size) == stamp.crc);
        if is_same { Ok(stream) } else { Err(self.changed(part)) }
    }

    pub fn changed(&self, part: usize) -> Error {
        refusal(self.name_of(part), "was changed while the job was running")
    }
}

impl RowFile for Parts {
    fn read_again(&self, span: FileSpan, bytes: &mut [u8], ends: &mut Vec<u32>) -> Result<()> {
        self.meter.input_bytes.fetch_add(bytes.len() as u64, Relaxed);
        let (part, offset) = self.split(span.offset);
        let outcome = match (self.first_file.as_ref().filter(|_| part == 0), &self.all[part].listed) {
            (Some(file), _) => read_at(file, offset, bytes),
            (None, Some(listed)) => {
                let _permit = lock(&self.permits[span.crc as usize % self.permits.len()]);
                File::open(&listed.path).and_then(|file| read_at(&file, offset, bytes))
            }
            (None, None) => unreachable!("rows are left only in files that can be read again"),
        };
        match outcome {
            Ok(()) if crc32fast::hash(bytes) == span.crc => {
                line_ends(bytes, ends);
                Ok(())
            }
            Err(source) if source.kind() != ErrorKind::UnexpectedEof => Err(failure(&self.name_of(part), None, source)),
            Ok(()) | Err(_) => Err(self.changed(part)),
        }
    }
}
