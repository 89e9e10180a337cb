//! Opens a table: its first file for good, and each of the others for as long as it takes to read its top.

use std::path::Path;
use std::sync::Mutex;

use super::feed::RowSource;
use super::file::{self, FileTop, OpenFile};
use super::info::Limits;
use super::parts::{FileShape, FileStamp, MOST_PARTS, Part, Parts, most_open};
use super::rewind::Rewound;
use crate::columns::TableSize;
use crate::error::{Error, Result};
use crate::formats::extension::extension;
use crate::formats::input_format::InputFormat;
use crate::formats::listing::{self, ListedFile};
use crate::formats::options::ReadOptions;
use crate::formats::remarks::refusal;
use crate::formats::text::guess::Clues;
use crate::formats::text::header_lines::{HeaderLines, MergedHeader};
use crate::formats::text::stream::ByteStream;
use crate::pipeline::{Gate, in_turns, lock};

/// A thread takes so many files at a time.
const FILES_IN_TASK: usize = 16;
/// What a thread may hold for the top of one file.
const TOP_MEMORY: usize = 4 << 20;
/// So much of a file is read to see whether it has the header of the first.
const HEADER_SAMPLE: usize = 4 << 10;
/// The members of JSON Lines are looked for in so much of the first file, and in less of each if there are many.
const JSON_SAMPLE: usize = 1 << 20;
const ALL_JSON_SAMPLES: usize = 16 << 20;
/// A file is compared with so many of the latest shapes.
const RECENT_SHAPES: usize = 64;

/// How `--input-format` applies to the files of a table.
#[derive(Clone, Copy)]
pub(super) struct GivenFormat {
    pub format: InputFormat,
    /// It holds also for a file whose name or content tells another.
    pub overrules: bool,
}

impl GivenFormat {
    pub fn apply(self, file: &mut OpenFile) -> Result<()> {
        let table = file.text().filter(|table| self.overrules || table.agrees_with(self.format));
        table.map_or(Ok(()), |table| table.impose(self.format))
    }
}

/// A table whose first file is open. Empty files before that are left out.
pub(super) struct OpenTable {
    name: String,
    pub first: OpenFile,
    stamp: Option<FileStamp>,
    /// All its files, unless it was given as one.
    files: Vec<ListedFile>,
    pub given_format: Option<GivenFormat>,
}

/// A table of which the tops of all files have been read.
pub(super) struct SurveyedTable {
    pub parts: Parts,
    /// The rows of its first file.
    pub source: RowSource,
    pub size: Option<TableSize>,
    pub header_lines: HeaderLines,
}

/// A file among others will be opened twice, which a pipe does not survive.
fn open_regular(path: &Path, limits: Limits<'_>) -> Result<(ByteStream, Option<FileStamp>)> {
    limits.storage.check()?;
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return Err(refusal(path.display(), "is not a regular file, so it cannot be one of several in a table"));
    }
    file::decompressed(ByteStream::of_path(path)?, limits)
}

impl OpenTable {
    pub fn new(input: Rewound, options: &ReadOptions, limits: Limits<'_>) -> Result<Self> {
        let table = |name, first, stamp, files| Ok(Self { name, first, stamp, files, given_format: None });
        let paths = match input {
            Rewound::Paths(paths) => paths,
            Rewound::Bytes(stream) => {
                let (stream, stamp) = file::decompressed(stream, limits)?;
                return table(stream.name.clone(), OpenFile::new(stream, options, limits)?, stamp, Vec::new());
            }
            #[cfg(feature = "parquet")]
            Rewound::Arrow(stream) => {
                return table(stream.name.clone(), OpenFile::Typed(Box::new(stream.open()?)), None, Vec::new());
            }
        };
        let name = match &paths[..] {
            [] => return Err(Error::Usage("a table is given as a list of no files".into())),
            [only] => only.display().to_string(),
            [first, others @ ..] => format!("{} (and {} more)", first.display(), others.len()),
        };
        let mut files = listing::list(&paths)?;
        if files.len() > MOST_PARTS {
            return Err(refusal(name, format!("has more than {MOST_PARTS} files")));
        }
        let mut empty = 0;
        loop {
            let (stream, stamp) = open_regular(&files[empty].path, limits)?;
            let mut first = OpenFile::new(stream, options, limits)?;
            if empty + 1 == files.len() || first.text().is_none_or(|table| !table.is_empty()) {
                files.drain(..empty);
                return table(name, first, stamp, files);
            }
            empty += 1;
        }
    }

    /// Reads the tops of all files, several at once. With `surveys_json`, those of JSON Lines are read to their ends.
    pub fn survey(mut self, clues: &Clues<'_>, surveys_json: bool, limits: Limits<'_>) -> Result<SurveyedTable> {
        let json_sample =
            |files: usize| (!surveys_json).then_some((ALL_JSON_SAMPLES / files).clamp(8 << 10, JSON_SAMPLE));
        let first_file = self.first.text().and_then(|table| Some(table.rows.stream.file.clone()?.0));
        let (FileTop { part, mut size, header_lines }, first, source) =
            self.first.read_top(self.stamp, clues, json_sample(1), limits)?;
        let surveyor = Surveyor {
            first: &first,
            extension: self.files.first().map(|file| extension(&file.path.to_string_lossy())),
            given_format: self.given_format,
            clues,
            json_sample: json_sample(self.files.len().max(1)),
            limits: Limits { threads: 1, ..limits },
        };

        let mut header_lines = MergedHeader::new(header_lines);
        let mut all = Vec::with_capacity(self.files.len().max(1));
        let mut files = self.files.into_iter();
        all.push(Part { listed: files.next(), ..part });
        let mut shapes = vec![first.clone()];
        let add = Mutex::new(|(listed, top, shape): (ListedFile, FileTop, Option<FileShape>)| {
            size = size.zip(top.size).map(|(sum, more)| TableSize {
                rows: sum.rows.saturating_add(more.rows),
                bytes: sum.bytes.saturating_add(more.bytes),
            });
            let shape = shape.map_or(0, |shape| place_among(&mut shapes, shape));
            header_lines.add(&listed.path, top.header_lines, limits.storage)?;
            all.push(Part { listed: Some(listed), shape, ..top.part });
            Ok(())
        });
        let threads =
            limits.threads.min(most_open()).min((limits.memory / TOP_MEMORY).max(2)).min(files.len() / FILES_IN_TASK);
        let mut next = || Ok(Some(files.by_ref().take(FILES_IN_TASK).collect::<Vec<_>>()).filter(|it| !it.is_empty()));
        in_turns(limits.storage, threads.max(1), &mut next, &|task, turn| {
            let found = task.into_iter().map(|listed| surveyor.file(listed)).collect::<Result<Vec<_>>>()?;
            turn.wait(Gate::Output)?;
            found.into_iter().flatten().try_for_each(&mut *lock(&add))
        })?;

        let permits = (0..most_open()).map(|_| ().into()).collect();
        let parts = Parts { name: self.name, all, shapes, first_file, permits, meter: limits.meter.clone() };
        Ok(SurveyedTable { parts, source, size, header_lines: header_lines.finish(limits.storage)? })
    }
}

/// Adds `shape` unless it is like one that is there.
fn place_among(shapes: &mut Vec<FileShape>, shape: FileShape) -> usize {
    let recent = shapes.len().saturating_sub(RECENT_SHAPES)..shapes.len();
    recent.rev().find(|&place| shapes[place].is_like(&shape)).unwrap_or_else(|| {
        shapes.push(shape);
        shapes.len() - 1
    })
}

/// What the files after the first are read with.
struct Surveyor<'a> {
    first: &'a FileShape,
    /// The extension of the first file.
    extension: Option<String>,
    given_format: Option<GivenFormat>,
    clues: &'a Clues<'a>,
    json_sample: Option<usize>,
    limits: Limits<'a>,
}

impl Surveyor<'_> {
    /// The top of a file, with its shape unless that is the first file's. `None` if it is empty.
    fn file(&self, listed: ListedFile) -> Result<Option<(ListedFile, FileTop, Option<FileShape>)>> {
        let (stream, stamp) = open_regular(&listed.path, self.limits)?;
        let stream = stream.peeked(HEADER_SAMPLE)?;
        if let Some(layout) = &self.first.layout
            && let Some(header) = &layout.settling_line
            && let Some(rows) = stream.magic.strip_prefix(&header[..])
            && self.extension == Some(extension(&stream.name))
            && self.clues.options.encoding.is_none()
        {
            let is_plain = stream.file.is_some();
            let size =
                file::estimate(rows, layout.dialect, stamp.filter(|_| stream.magic.len() >= HEADER_SAMPLE), is_plain);
            let part = Part { stamp, is_plain, top: header.len() as u64, ..Part::default() };
            return Ok(Some((listed, FileTop { part, size: Some(size), ..FileTop::default() }, None)));
        }

        let mut file = OpenFile::new(stream, self.clues.options, self.limits)?;
        if file.text().is_some_and(|table| table.is_empty()) {
            return Ok(None);
        }
        self.given_format.map_or(Ok(()), |given| given.apply(&mut file))?;
        if let Some(table) = file.text() {
            // A file that declares no format follows the first, if that is genomic.
            table.format = table.format.or(self.first.format().filter(|format| format.is_genomic()));
            table.guess_genomic(self.clues)?;
        }
        let (top, shape, _) = file.read_top(stamp, self.clues, self.json_sample, self.limits)?;
        Ok((!shape.is_void()).then(|| (listed, top, Some(shape).filter(|shape| !self.first.is_like(shape)))))
    }
}
