//! The open tables of a job, as the executor scans them.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};

use slabtree_storage::Storage;

use super::checker::Checker;
use super::feed::{Feed, RowSource};
use super::info::{Limits, TableInfo};
use super::parts::most_open;
use super::read::{ChunkWork, TableReader, Tally};
use super::union::TableColumns;
use crate::columns::{Axes, RowEncoding, RowFile, Scan, ScanCounts, Side, TableOutline, TableSource};
use crate::error::Result;
use crate::formats::infer::binding::{Axis, Role, TableBinding};
use crate::formats::text::header_lines::HeaderLines;
use crate::meter::Meter;
use crate::pipeline::lock;

/// A chunk of text has at least this many bytes.
const LEAST_CHUNK: usize = 64 << 10;
/// The most bytes in a chunk of text, which stays in the cache while it is parsed.
const GREATEST_CHUNK: usize = 512 << 10;
/// With its offsets, values, rows and what is made of them, a chunk takes up to this many times its bytes.
const SWELLING: usize = 10;
/// A typed table of fewer rows is not worth starting threads for.
const TINY_ROWS: u64 = 256;

/// What a table is read with.
pub(super) struct Table {
    pub binding: TableBinding,
    pub columns: TableColumns,

    pub tally: Mutex<Tally>,
    /// Its rows, until they are read.
    pub feed: Mutex<Option<Feed>>,
}

/// The intervals or the log, then the queries or ranges if the job has any.
pub(crate) struct Tables {
    pub info: Vec<TableInfo>,
    /// Intervals have lifetimes, and queries a time.
    pub is_timed: bool,
    pub is_keyed: bool,
    /// What stands above the rows of the last table, if it is genomic.
    pub header_lines: HeaderLines,
    /// The form in which each table's rows will be asked for. The sample of a typed table keeps them in this form.
    pub encodings: Vec<Option<RowEncoding>>,
    pub(super) tables: Vec<Table>,
    pub(super) checker: Checker,
    /// The last table is answered as it comes.
    pub(super) is_streamed: bool,
    pub(super) warnings: Vec<String>,
    storage: Storage,
    meter: Arc<Meter>,
    pub(super) threads: usize,
    pub(super) chunk_bytes: usize,
    memory: usize,
}

impl Tables {
    pub(super) fn new(tables: Vec<Table>, info: Vec<TableInfo>, checker: Checker, limits: Limits<'_>) -> Self {
        // Two threads with the least chunks are a fixed cost.
        let threads = limits.threads.min((limits.memory / (SWELLING * LEAST_CHUNK)).saturating_sub(2).max(2));
        Self {
            is_timed: tables[0].binding.is_timed,
            is_keyed: info.iter().any(|info| !info.key_columns.is_empty()),
            header_lines: HeaderLines::default(),
            encodings: vec![None; info.len()],
            info,
            tables,
            checker,
            is_streamed: limits.is_streamed,
            warnings: Vec::new(),
            storage: limits.storage.clone(),
            meter: limits.meter.clone(),
            threads,
            chunk_bytes: (limits.memory / (SWELLING * (threads + 2))).clamp(LEAST_CHUNK, GREATEST_CHUNK),
            memory: limits.memory,
        }
    }

    /// The zone that `--timezone` gives the first table.
    pub fn timezone(&self) -> Option<jiff::tz::TimeZone> {
        self.tables[0].binding.dates.zone().cloned()
    }

    /// Whether each interval is given as one point with two equal ends, whatever the job's closedness.
    pub fn has_point_intervals(&self) -> bool {
        let intervals = &self.tables[0].binding;
        let is_converted = intervals.converted_to.is_some() || intervals.shifts.is_some();
        intervals.end_role() == Role::Point && !is_converted
    }

    /// Spares a log of events from making text of its times.
    pub fn omit_written_times(&mut self) {
        self.tables[0].binding.events.iter_mut().for_each(|events| events.writes_text = false);
    }

    /// Leaves the columns of folders out of the last table's rows, for a format that has no place for them.
    pub fn omit_folder_columns(&mut self) {
        if let Some((info, table)) = self.info.last_mut().zip(self.tables.last()) {
            info.width = table.columns.in_files;
        }
    }

    /// Whether the job can start again without a copy of its tables.
    pub fn can_be_read_again(&self) -> bool {
        !self.is_streamed && !self.checker.attempts.are_recorded() && self.checker.attempts.may_restart()
    }

    /// Whether a plan may count on the order of the rows. If it is wrong, they have to be read again.
    pub fn may_try_order(&self) -> bool {
        self.can_be_read_again() && !self.checker.attempts.has_tried_order.load(SeqCst)
    }

    /// The bad rows of the first table that have been left out.
    pub fn skipped_rows(&self) -> u64 {
        lock(&self.tables[0].tally).bad_rows as u64
    }

    /// What looked wrong without being an error, once all rows are read.
    pub fn into_warnings(self) -> Vec<String> {
        let of_rows = self.tables.iter().flat_map(|table| lock(&table.tally).warnings(&table.binding.name));
        self.warnings.into_iter().chain(of_rows).collect()
    }

    pub(super) fn reader(&self, number: usize, threads: usize) -> TableReader<'_> {
        TableReader {
            number,
            table: &self.tables[number],
            info: &self.info[number],
            checker: &self.checker,
            encoding: self.encodings[number],
            limits: Limits {
                storage: &self.storage,
                meter: &self.meter,
                threads,
                memory: self.memory,
                is_streamed: false,
            },
            chunk_bytes: self.chunk_bytes,
            spare_memory: self.memory.saturating_sub((threads + 1) * SWELLING * self.chunk_bytes),
            spare_text: Mutex::default(),
        }
    }

    /// Whether `table` may never end.
    pub(super) fn is_live(&self, table: usize) -> bool {
        self.is_streamed && table + 1 == self.info.len() && self.info[table].outline.size.is_none()
    }

    pub(super) fn read(&self, table: usize, scan: Scan<'_>, work: ChunkWork<'_>) -> Result<()> {
        let Some(feed) = lock(&self.tables[table].feed).take() else {
            unreachable!("a table is read once in an attempt")
        };
        let info = &self.info[table];
        self.meter.expect(info.size.unwrap_or(0));
        let is_tiny = match &feed.source {
            RowSource::Text(rows) if info.parts.all.len() == 1 => rows.has_ended,
            RowSource::Text(_) | RowSource::Typed(..) => info.outline.size.is_some_and(|it| it.rows < TINY_ROWS),
        };
        let threads = match info.outline.is_typed {
            // A test that asks for small chunks wants threads too.
            _ if is_tiny && self.chunk_bytes >= LEAST_CHUNK => 1,
            // A wait for a batch cannot be broken off, so none may be under way when another thread fails.
            true if self.is_live(table) => 1,
            // A typed chunk keeps its file open until it is done with.
            _ if info.parts.all.len() > 1 && info.parts.shapes.iter().any(|shape| shape.layout.is_none()) => {
                self.threads.min(most_open())
            }
            _ => self.threads,
        };
        self.reader(table, threads.min(scan.threads)).read(feed, scan.filter, work)
    }
}

impl TableSource for Tables {
    fn outline(&self, side: Side) -> TableOutline {
        self.info[side as usize].outline
    }

    fn file(&self, side: Side) -> Option<Arc<dyn RowFile>> {
        let parts = &self.info[side as usize].parts;
        parts.all.iter().any(|part| part.is_plain).then(|| parts.clone() as _)
    }

    fn threads(&self) -> usize {
        self.threads
    }

    fn scan(&self, scan: Scan<'_>, work: ChunkWork<'_>) -> Result<ScanCounts> {
        let table = scan.side as usize;

        self.commit_if_certain(table);
        self.read(table, scan, work)?;
        Ok(lock(&self.tables[table].tally).counts)
    }

    fn axes(&self) -> Axes {
        self.checker.axes()
    }

    fn has_positions(&self) -> bool {
        self.checker.evidence().class(Axis::Position).is_some()
    }

    fn abandon_order(&self) -> crate::Error {
        self.checker.attempts.has_tried_order.store(true, SeqCst);
        self.checker.attempts.restart("the rows are not in order, and cannot be read again".into())
    }
}
