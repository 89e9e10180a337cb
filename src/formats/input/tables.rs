//! The open tables of a job, as the executor scans them.

use std::sync::{Arc, Mutex, PoisonError};

use slabtree_storage::{Reader, Storage};

use super::ahead::ReadAhead;
use super::feed::Feed;
use super::first_rows;
use super::info::{Limits, TableInfo};
use super::read::{LEAST_CHUNK, TableReader};
use super::sequencer::Sequencer;
use super::setup::TableSetup;
use super::source::{ChunkBuffers, RowSource};
use super::union::TableColumns;
use crate::columns::{
    Axes, BoundsFilter, Chunk, RowEncoding, RowFile, Scan, ScanCounts, Side, TableOutline, TableSource,
};
use crate::error::Result;
use crate::formats::infer::binding::{IntervalForm, TableBinding};
use crate::formats::infer::resolve::Resolved;
use crate::formats::options::ReadOptions;
use crate::formats::text::header_lines::HeaderLines;
use crate::meter::Meter;
use crate::pipeline::lock;

/// The most bytes in a chunk of text, which stays in the cache while it is parsed.
const GREATEST_CHUNK: usize = 512 << 10;
/// With its offsets, values, rows and what is made of them, a chunk takes up to this many times its bytes.
const SWELLING: usize = 10;
/// A typed table of fewer rows is not worth starting threads for.
const TINY_ROWS: u64 = 256;

/// What a table is read with.
pub(super) struct UnreadTable {
    /// The source of its first part, until that is read.
    pub first: Option<RowSource>,
    pub columns: TableColumns,
    pub options: ReadOptions,
}

/// Where a reading of a table takes its chunks from.
enum ChunkOrigin {
    /// With the source of the first.
    InParts(RowSource),
    Parked(Reader),
}

/// The intervals or the log, then the queries or ranges if the job has any.
pub(crate) struct Tables {
    pub info: Vec<TableInfo>,
    /// Intervals have lifetimes, and queries a time.
    pub is_timed: bool,
    pub is_keyed: bool,
    /// What stands above the rows of the last table, if it is genomic.
    pub header_lines: HeaderLines,
    /// The form in which each table's rows will be asked for. One that has to be read before its
    /// scan, to settle the meaning of the other's cells, keeps them in this form.
    pub encodings: Vec<Option<RowEncoding>>,
    bindings: Arc<[TableBinding]>,
    unread: Vec<UnreadTable>,
    sequencer: Mutex<Sequencer>,
    warnings: Vec<String>,
    storage: Storage,
    meter: Arc<Meter>,
    pub(super) threads: usize,
    pub(super) chunk_bytes: usize,
    memory: usize,
    has_spare_scratch: bool,
}

type ChunkWork<'a> = &'a (dyn Fn(Chunk<'_>) -> Result<()> + Sync);

impl Tables {
    pub(super) fn new(
        info: Vec<TableInfo>,
        bindings: Vec<TableBinding>,
        unread: Vec<UnreadTable>,
        resolved: Resolved,
        header_lines: HeaderLines,
        limits: Limits<'_>,
    ) -> Self {
        // Two threads with the least chunks are a fixed cost.
        let threads = limits.threads.min((limits.memory / (SWELLING * LEAST_CHUNK)).saturating_sub(2).max(2));
        let bindings: Arc<[_]> = bindings.into();
        let mut sequencer = Sequencer::new(limits.storage, bindings.clone(), &unread[0].options, resolved.closed);
        let last = unread.len() - 1;
        let is_live = match &unread[last].first {
            Some(RowSource::Text(chunker, _)) => chunker.is_live() && !chunker.is_exhausted(),
            _ => limits.is_streamed && info[last].outline.size.is_none(),
        };
        if is_live {
            sequencer.set_live(last);
        }
        Self {
            is_timed: resolved.timed,
            is_keyed: info.iter().any(|info| !info.key_columns.is_empty()),
            header_lines,
            encodings: vec![None; info.len()],
            sequencer: Mutex::new(sequencer),
            unread,
            warnings: resolved.warnings,
            storage: limits.storage.clone(),
            meter: limits.meter.clone(),
            threads,
            chunk_bytes: (limits.memory / (SWELLING * (threads + 2))).clamp(LEAST_CHUNK, GREATEST_CHUNK),
            memory: limits.memory,
            has_spare_scratch: limits.has_spare_scratch,
            info,
            bindings,
        }
    }

    /// Whether each interval is given as one point with two equal ends, whatever the job's closedness.
    pub fn has_point_intervals(&self) -> bool {
        let intervals = &self.bindings[0];
        let is_converted = intervals.converted_to.is_some() || intervals.shifts.is_some();
        matches!(intervals.interval_form(), IntervalForm::Point(_)) && !is_converted
    }

    /// Leaves the columns of folders out of the last table's rows, for a format that has no place for them.
    pub fn omit_folder_columns(&mut self) {
        if let Some((info, table)) = self.info.last_mut().zip(self.unread.last()) {
            info.width = table.columns.in_files;
        }
    }

    /// What looked wrong without being an error, once all rows are read.
    pub fn into_warnings(self) -> Vec<String> {
        let mut warnings = self.warnings;
        warnings.extend(self.sequencer.into_inner().unwrap_or_else(PoisonError::into_inner).into_warnings());
        warnings
    }

    fn setup(&self, table: usize, threads: usize, chunk_bytes: usize) -> TableSetup<'_> {
        let info = &self.info[table];
        let UnreadTable { columns, options, .. } = &self.unread[table];
        let limits = Limits {
            storage: &self.storage,
            meter: &self.meter,
            threads,
            memory: self.memory,
            is_streamed: false,
            has_spare_scratch: self.has_spare_scratch,
        };
        let binding = &self.bindings[table];
        let encoding = self.encodings[table];
        TableSetup { info, columns, binding, options, encoding, chunk_bytes, limits }
    }

    /// Looks at the first rows of all tables for addresses, unless one has been read.
    fn look_for_addresses(&mut self) -> Result<()> {
        if self.unread.iter().any(|table| table.first.is_none()) {
            return Ok(());
        }
        for table in 0..self.unread.len() {
            let Some(first) = self.unread[table].first.take() else { continue };
            let (first, axes) = first_rows::axes_with_addresses(&self.setup(table, 1, self.chunk_bytes), first)?;
            self.unread[table].first = Some(first);
            axes.into_iter().for_each(|axis| lock(&self.sequencer).expect_addresses(axis));
        }
        Ok(())
    }

    fn read(
        &self,
        table: usize,
        rows: ChunkOrigin,
        filter: Option<BoundsFilter<'_>>,
        work: ChunkWork<'_>,
    ) -> Result<()> {
        let info = &self.info[table];
        let is_tiny = match &rows {
            ChunkOrigin::InParts(RowSource::Text(chunker, _)) if info.parts.all.len() == 1 => chunker.is_exhausted(),
            ChunkOrigin::InParts(_) | ChunkOrigin::Parked(_) => info.outline.size.is_some_and(|it| it.rows < TINY_ROWS),
        };
        // A test that asks for small chunks wants threads too.
        let threads = if is_tiny && self.chunk_bytes >= LEAST_CHUNK { 1 } else { self.threads };
        // A wait for a batch cannot be broken off, so none may be under way when another thread fails.
        let threads = if info.outline.is_typed && lock(&self.sequencer).is_live(table) { 1 } else { threads };
        // Smaller chunks leave memory for reading ahead.
        let has_later_gzip = info.parts.all[1..].iter().any(|part| part.disk.is_some_and(|disk| disk.is_gzip));
        let chunk_bytes = if has_later_gzip {
            (self.chunk_bytes / 2).max(LEAST_CHUNK).min(self.chunk_bytes)
        } else {
            self.chunk_bytes
        };
        let for_long_rows = self.memory / SWELLING;
        let ahead_memory = self.memory.saturating_sub(threads * SWELLING * chunk_bytes + for_long_rows);

        let setup = &self.setup(table, threads, chunk_bytes);
        let buffers = &ChunkBuffers::new(chunk_bytes, for_long_rows);
        let ahead = &ReadAhead::new(setup, buffers, threads, ahead_memory);
        let reader = TableReader {
            storage: &self.storage,
            bindings: &self.bindings,
            table,
            setup,
            wanted: &setup.wanted(),
            buffers,
            sequencer: &self.sequencer,
            threads,
            filter,
            work,
        };
        match rows {
            ChunkOrigin::InParts(first) => {
                let feed = Feed::of_parts(setup, buffers, ahead, setup.prepare(0, first)?);
                ahead.during(|| reader.read(feed))
            }
            ChunkOrigin::Parked(parked) => reader.read(Feed::of_parked(setup, buffers, ahead, Some(parked))),
        }
    }

    /// Reads `table` from its files, unless that has been done. Says whether all its doubts have answers.
    fn read_first_time(&mut self, table: usize, filter: Option<BoundsFilter<'_>>, work: ChunkWork<'_>) -> Result<bool> {
        if let Some(first) = self.unread[table].first.take() {
            self.meter.expect(self.info[table].size.unwrap_or(0));
            self.read(table, ChunkOrigin::InParts(first), filter, work)?;
        }
        Ok(lock(&self.sequencer).complete(table))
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

    fn scan(&mut self, scan: Scan<'_>, work: ChunkWork<'_>) -> Result<ScanCounts> {
        let table = scan.side as usize;
        self.encodings[table] = scan.encoding;
        self.look_for_addresses()?;
        if !self.read_first_time(table, scan.filter, work)? {
            // Only the other table can still tell what its cells mean.
            let other = scan.side.other() as usize;
            if self.unread.get(other).is_some_and(|other| other.first.is_some())
                && !lock(&self.sequencer).is_live(other)
            {
                lock(&self.sequencer).park_all(other);
                self.read_first_time(other, None, work)?;
            }
            lock(&self.sequencer).require_answers()?;
        }
        let parked = lock(&self.sequencer).take_parked(table)?;
        if let Some(parked) = parked {
            self.read(table, ChunkOrigin::Parked(parked), None, work)?;
        }
        Ok(lock(&self.sequencer).counts(table))
    }

    fn axes(&self) -> Axes {
        lock(&self.sequencer).axes()
    }
}
