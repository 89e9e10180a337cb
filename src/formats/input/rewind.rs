//! Lets a job start again, with what it has learnt of its tables and with all their rows.
//!
//! A file is opened anew. A pipe or an Arrow stream is copied to scratch as it comes, for as long as the job may start
//! again, and the next attempt reads that copy first.

#[cfg(feature = "parquet")]
mod batches;
mod bytes;

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use slabtree_storage::Storage;
use tempfile::SpooledTempFile;

use crate::error::{Error, Result};
use crate::formats::infer::evidence::Evidence;
use crate::formats::listing;
use crate::formats::options::TableInput;
use crate::formats::text::stream::{ByteStream, failure};
use bytes::RecordedPipe;

/// So much of a copy stays in memory, which is enough for the top of most tables.
const IN_MEMORY: usize = 1 << 20;

/// What the attempts at one job share.
#[derive(Default)]
pub(crate) struct Attempts {
    pub(super) evidence: Mutex<Evidence>,
    /// Nothing has been published, and all rows can be had again.
    may_restart: AtomicBool,
    wants_restart: AtomicBool,
    /// An attempt has counted on the order of the rows, in vain.
    pub(super) has_tried_order: AtomicBool,
    /// A restart takes a copy of some table.
    are_recorded: AtomicBool,
    /// A table is JSON Lines, which may have members that its sample lacks.
    has_json: AtomicBool,
    /// All rows of such a table are looked through before the job starts.
    surveys_json: AtomicBool,
}

impl Attempts {
    /// Says that this attempt is the last.
    pub fn commit(&self) {
        self.may_restart.store(false, SeqCst);
    }

    pub(super) fn may_restart(&self) -> bool {
        self.may_restart.load(SeqCst)
    }

    /// The error that ends this attempt. The caller sees `cause` only if there can be no other.
    pub(super) fn restart(&self, cause: String) -> Error {
        self.wants_restart.store(true, SeqCst);
        Error::Input(cause)
    }

    pub(super) fn are_recorded(&self) -> bool {
        self.are_recorded.load(SeqCst)
    }

    pub(super) fn note_json(&self) {
        self.has_json.store(true, SeqCst);
    }

    pub(super) fn surveys_json(&self) -> bool {
        self.surveys_json.load(SeqCst)
    }

    /// The error that ends this attempt for a JSON member that came late, which `stranger` names.
    pub(super) fn survey_json(&self, stranger: &str) -> Error {
        self.wants_restart.store(!self.surveys_json.swap(true, SeqCst), SeqCst);
        Error::Input(format!("{stranger}, which can take no more: choose the columns of the result with --select"))
    }

    /// Whether the attempt that has just failed with `error` is to be followed by another.
    pub fn goes_on(&self, error: &Error) -> bool {
        // A column that was not found may be a member that comes late.
        let lacks_column =
            matches!(error, Error::Files(it) if it.column().is_some() && it.line().or(it.row()).is_none());
        let starts_survey = lacks_column && self.has_json.load(SeqCst) && !self.surveys_json.swap(true, SeqCst);
        (self.wants_restart.swap(false, SeqCst) || starts_survey) && self.may_restart()
    }
}

/// The tables of a job, which can be opened once for each attempt.
pub(crate) struct Inputs {
    tables: Vec<Rewindable>,
    /// The only table is read twice: as the intervals, and as the queries.
    is_repeated: bool,
    pub attempts: Arc<Attempts>,
}

enum Rewindable {
    Given(TableInput),
    Pipe(Arc<RecordedPipe>),
    #[cfg(feature = "parquet")]
    Batches(batches::RecordedBatches),
}

/// A table at its first byte or batch.
pub(super) enum Rewound {
    Paths(Vec<PathBuf>),
    Bytes(ByteStream),
    #[cfg(feature = "parquet")]
    Arrow(crate::formats::ArrowStream),
}

impl Inputs {
    pub fn new(inputs: Vec<TableInput>) -> Self {
        let attempts = Attempts { may_restart: true.into(), ..Attempts::default() };
        Self {
            tables: inputs.into_iter().map(Rewindable::Given).collect(),
            is_repeated: false,
            attempts: Arc::new(attempts),
        }
    }

    pub fn len(&self) -> usize {
        self.tables.len() + usize::from(self.is_repeated)
    }

    /// How many tables the caller gave.
    pub(super) fn given(&self) -> usize {
        self.tables.len()
    }

    /// Has the next attempt read the only table twice, and gives the error that ends this one. A pipe or a stream is
    /// first copied to its end, so that its two readers need nothing of each other.
    pub(super) fn repeat(&mut self, storage: &Storage) -> Result<Error> {
        if self.attempts.are_recorded() {
            let failed = match self.rewind(0, storage)? {
                Rewound::Bytes(mut stream) => {
                    io::copy(&mut stream.rest, &mut io::sink()).err().map(|it| (stream.name, it))
                }
                #[cfg(feature = "parquet")]
                Rewound::Arrow(mut stream) => {
                    stream.reader.find_map(|batch| batch.err()).map(|it| (stream.name, io::Error::other(it)))
                }
                Rewound::Paths(_) => None,
            };
            failed.map_or(Ok(()), |(name, source)| Err(failure(&name, None, source)))?;
        }
        self.is_repeated = true;
        Ok(self.attempts.restart("the table cannot be read twice".into()))
    }

    pub(super) fn rewind(&mut self, table: usize, storage: &Storage) -> Result<Rewound> {
        let slot = &mut self.tables[if self.is_repeated { 0 } else { table }];
        self.attempts.are_recorded.fetch_or(!matches!(slot, Rewindable::Given(_)), SeqCst);
        let recorder = Recorder { storage: storage.clone(), attempts: Arc::clone(&self.attempts), charged: 0 };
        let stream = match slot {
            Rewindable::Pipe(pipe) => return Ok(Rewound::Bytes(pipe.replay(recorder))),
            #[cfg(feature = "parquet")]
            Rewindable::Batches(batches) => return Ok(Rewound::Arrow(batches.replay(recorder))),
            Rewindable::Given(TableInput::Paths(paths)) => return Ok(Rewound::Paths(paths.clone())),
            Rewindable::Given(TableInput::Path(path)) if listing::is_many(path) => {
                return Ok(Rewound::Paths(vec![path.clone()]));
            }
            Rewindable::Given(TableInput::Path(path)) => ByteStream::of_path(path)?,
            Rewindable::Given(TableInput::Stdin) => ByteStream::of_reader("standard input".into(), io::stdin()),
            Rewindable::Given(TableInput::Reader { name, bytes }) => {
                ByteStream::of_reader(name.clone(), std::mem::replace(bytes, Box::new(io::empty())))
            }
            #[cfg(feature = "parquet")]
            Rewindable::Given(TableInput::Batches { name, schema, batches }) => {
                let rows = Some(batches.iter().map(|batch| batch.num_rows() as u64).sum());
                let reader = arrow_array::RecordBatchIterator::new(batches.clone().into_iter().map(Ok), schema.clone());
                return Ok(Rewound::Arrow(crate::formats::ArrowStream {
                    name: name.clone(),
                    reader: Box::new(reader),
                    rows,
                }));
            }
            #[cfg(feature = "parquet")]
            Rewindable::Given(TableInput::Arrow(_)) => {
                if let Rewindable::Given(TableInput::Arrow(stream)) =
                    std::mem::replace(slot, Rewindable::Given(TableInput::Stdin))
                {
                    *slot = Rewindable::Batches(batches::RecordedBatches::new(stream, storage));
                }
                return self.rewind(table, storage);
            }
        };
        if stream.file.is_some() {
            return Ok(Rewound::Bytes(stream));
        }
        *slot = Rewindable::Pipe(RecordedPipe::new(stream, storage));
        self.rewind(table, storage)
    }
}

/// A copy of what a pipe or a stream has given.
struct Tape {
    file: SpooledTempFile,
    length: u64,
}

impl Tape {
    fn new(storage: &Storage) -> Self {
        Self { file: tempfile::spooled_tempfile_in(IN_MEMORY, storage.folder()), length: 0 }
    }

    fn read_from(&mut self, offset: u64) -> io::Result<impl Read + Seek> {
        self.file.seek(SeekFrom::Start(offset))?;
        Ok(&mut self.file)
    }
}

/// The part of one attempt in a copy.
struct Recorder {
    storage: Storage,
    attempts: Arc<Attempts>,
    /// The bytes of the copy that count as scratch of this attempt so far.
    charged: u64,
}

impl Recorder {
    /// Adds to `tape`.
    fn record(&mut self, tape: &mut Tape, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        let action = || format!("cannot copy a pipe to scratch in {}", self.storage.folder().display());
        let file = &mut tape.file;
        let length = file.seek(SeekFrom::End(0)).and_then(|_| write(file)).and_then(|()| file.stream_position());
        tape.length = length.map_err(|source| io::Error::other(Error::Io { action: action(), source }))?;
        let on_disk = if tape.file.is_rolled() { tape.length } else { 0 };
        let added = on_disk.saturating_sub(std::mem::replace(&mut self.charged, on_disk));
        self.storage.charge_scratch(added).map_err(|error| io::Error::other(Error::from(error)))
    }
}
