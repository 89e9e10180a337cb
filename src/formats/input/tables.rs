//! The open tables of a job, as the executor scans them.

use std::sync::{Arc, Mutex, PoisonError};

use slabtree_storage::Storage;

use super::feed::{Buffers, Source};
use super::info::{Limits, TableInfo};
use super::read::{LEAST_CHUNK, ParseSetup, TableReader};
use super::sequencer::Sequencer;
use crate::columns::{Axes, Chunk, RowEncoding, RowFile, Scan, ScanCounts, Side, TableOutline, TableSource};
use crate::error::Result;
use crate::formats::infer::binding::TableBinding;
use crate::formats::infer::resolve::Resolved;
use crate::formats::options::ReadOptions;
use crate::formats::text::header_lines::HeaderLines;
use crate::formats::text::layout::Layout;
use crate::formats::text::rows::{RowForm, TextFile};
use crate::formats::typed::{Selection, Wanted};
use crate::meter::Meter;
use crate::pipeline::lock;

/// The most bytes in a chunk of text, which stays in the cache while it is parsed.
const GREATEST_CHUNK: usize = 512 << 10;
/// With its offsets, values, rows and what is made of them, a chunk takes up to this many times its bytes.
const SWELLING: usize = 10;
/// A typed table of fewer rows is not worth starting threads for.
const TINY_ROWS: u64 = 256;

/// A table whose rows are still to be read.
pub(super) struct OpenTable {
    pub source: Source,
    /// If it is text.
    pub layout: Option<Layout>,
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
    /// A table is closed as soon as it is read.
    unread: Vec<Option<OpenTable>>,
    /// Set for each table when it is first read.
    setups: Vec<Option<ParseSetup>>,
    sequencer: Mutex<Sequencer>,
    warnings: Vec<String>,
    storage: Storage,
    meter: Arc<Meter>,
    pub(super) threads: usize,
    pub(super) chunk_bytes: usize,
    memory: usize,
}

type Work<'a> = &'a (dyn Fn(Chunk<'_>) -> Result<()> + Sync);

impl Tables {
    pub(super) fn new(
        info: Vec<TableInfo>,
        bindings: Vec<TableBinding>,
        tables: Vec<OpenTable>,
        resolved: Resolved,
        header_lines: HeaderLines,
        options: &ReadOptions,
        limits: Limits<'_>,
    ) -> Self {
        // Two threads with the least chunks are a fixed cost.
        let threads = limits.threads.min((limits.memory / (SWELLING * LEAST_CHUNK)).saturating_sub(2).max(2));
        let bindings: Arc<[_]> = bindings.into();
        Self {
            is_timed: resolved.timed,
            is_keyed: info.iter().any(|info| !info.key_columns.is_empty()),
            header_lines,
            encodings: vec![None; info.len()],
            unread: tables.into_iter().map(Some).collect(),
            setups: info.iter().map(|_| None).collect(),
            sequencer: Mutex::new(Sequencer::new(limits.storage, bindings.clone(), options, resolved.closed)),
            warnings: resolved.warnings,
            storage: limits.storage.clone(),
            meter: limits.meter.clone(),
            threads,
            chunk_bytes: (limits.memory / (SWELLING * (threads + 2))).clamp(LEAST_CHUNK, GREATEST_CHUNK),
            memory: limits.memory,
            info,
            bindings,
        }
    }

    /// What looked wrong without being an error, once all rows are read.
    pub fn into_warnings(self) -> Vec<String> {
        let mut warnings = self.warnings;
        warnings.extend(self.sequencer.into_inner().unwrap_or_else(PoisonError::into_inner).into_warnings());
        warnings
    }

    /// Tells a source what is wanted of it.
    fn set_up(&self, table: usize, open: &mut OpenTable) -> Result<ParseSetup> {
        let binding = &self.bindings[table];
        let info = &self.info[table];
        let encoding = self.encodings[table];
        let values = binding.value_columns().map(|column| Wanted { column, as_text: false });
        let texts = binding.text_columns().map(|column| Wanted { column, as_text: true });
        let wanted: Vec<_> = values.chain(texts).collect();
        if let Source::Typed(source, _) = &mut open.source {
            source.select(&Selection {
                wanted: &wanted,
                encoding,
                only_column: info.id,
                chunk_bytes: self.chunk_bytes,
            })?;
        }
        let form = encoding.map(|encoding| RowForm { encoding, only_column: info.id, in_file: info.file.is_some() });
        Ok(match open.layout.take() {
            Some(layout) => ParseSetup::Text(layout.for_reading(wanted.iter().map(|it| it.column), encoding), form),
            None => ParseSetup::Typed(wanted),
        })
    }

    fn read(&self, table: usize, source: Source, work: Work<'_>) -> Result<()> {
        let Some(setup) = &self.setups[table] else { unreachable!("a table is set up before it is read") };
        let is_tiny = match &source {
            Source::Text(chunker, _) => chunker.is_exhausted(),
            Source::Typed(..) | Source::Parked(_) => {
                self.info[table].outline.size.is_some_and(|it| it.rows < TINY_ROWS)
            }
        };
        let meter = &self.meter;
        let reader = TableReader {
            storage: &self.storage,
            bindings: &self.bindings,
            table,
            setup,
            buffers: &Buffers::new(self.chunk_bytes, self.memory / SWELLING),
            sequencer: &self.sequencer,
            // A test that asks for small chunks wants threads too.
            threads: if is_tiny && self.chunk_bytes >= LEAST_CHUNK { 1 } else { self.threads },
            progress: &|bytes| meter.advance(bytes),
            work,
        };
        reader.read(source)
    }

    /// Reads `table` from its file, unless that has been done. Says whether all its doubts have answers.
    fn read_first_time(&mut self, table: usize, work: Work<'_>) -> Result<bool> {
        if let Some(mut open) = self.unread[table].take() {
            self.setups[table] = Some(self.set_up(table, &mut open)?);
            self.meter.expect(self.info[table].size.unwrap_or(0));
            self.read(table, open.source, work)?;
        }
        Ok(lock(&self.sequencer).complete(table))
    }
}

impl TableSource for Tables {
    fn outline(&self, side: Side) -> TableOutline {
        self.info[side as usize].outline
    }

    fn file(&self, side: Side) -> Option<Arc<dyn RowFile>> {
        let info = &self.info[side as usize];
        Some(Arc::new(TextFile { name: info.name.clone(), file: info.file.clone()? }))
    }

    fn threads(&self) -> usize {
        self.threads
    }

    fn scan(&mut self, scan: Scan<'_>, work: Work<'_>) -> Result<ScanCounts> {
        let table = scan.side as usize;
        self.encodings[table] = scan.encoding;
        if !self.read_first_time(table, work)? {
            // Only the other table can still tell what its cells mean.
            let other = scan.side.other() as usize;
            if self.unread.get(other).is_some_and(Option::is_some) {
                lock(&self.sequencer).park_all(other);
                self.read_first_time(other, work)?;
            }
            lock(&self.sequencer).require_answers()?;
        }
        let parked = lock(&self.sequencer).take_parked(table)?;
        if let Some(parked) = parked {
            self.read(table, Source::Parked(parked), work)?;
        }
        Ok(ScanCounts { rows: lock(&self.sequencer).rows(table), passed_over: 0 })
    }

    fn axes(&self) -> Axes {
        lock(&self.sequencer).axes()
    }
}
