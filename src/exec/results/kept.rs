//! A table that waits while a search works on the numbers of its rows: in memory as columns, or else in storage.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use slabtree_storage::Storage;

use super::page::{Page, PageRows, ResidentTable, RowNumbers};
use super::row_store::{ResidentRows, RowChunk, RowPage, RowStore, RowStoreWriter};
use crate::columns::{ChunkRows, ColumnRows, LineBatcher, RowEncoding, RowFile, Rows};
use crate::error::Result;
use crate::exec::measure::{FactKinds, FactLayout, Facts};
use crate::exec::stage::{Morsel, StagedTable};
use crate::pipeline::lock;

/// What is kept of a table's rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Keeping {
    Nothing,
    Store,
    /// They stay columns in memory unless they take more than `room`.
    Columns {
        room: usize,
    },
}

impl Keeping {
    /// For rows that are written in `encoding`, and have so much `room` as columns.
    pub fn written(encoding: RowEncoding, room: usize) -> Self {
        if encoding == RowEncoding::Typed && room > 0 { Self::Columns { room } } else { Self::Store }
    }
}

pub(crate) struct ColumnChunk {
    first_row: u64,
    columns: Arc<dyn ColumnRows>,
    /// The rows that get no line, ascending.
    omitted: Vec<u32>,
}

/// The rows of one chunk, made ready on any thread.
pub(crate) enum ReadyRows {
    Stored(RowChunk),
    Columns(Arc<dyn ColumnRows>, Vec<u32>),
}

struct RowsSoFar {
    store: RowStoreWriter,
    chunks: Vec<ColumnChunk>,
    column_bytes: usize,
}

/// Takes the rows of a table as it is read.
pub(crate) struct RowKeeper {
    storage: Storage,
    keeping: Keeping,
    /// All rows are in the store. A thread may learn this late, and then brings columns.
    is_stored: AtomicBool,
    rows: Mutex<RowsSoFar>,
}

impl RowKeeper {
    /// `file` has the rows that need not be copied.
    pub fn new(storage: &Storage, keeping: Keeping, file: Option<Arc<dyn RowFile>>) -> Self {
        let rows = RowsSoFar { store: RowStoreWriter::new(storage, file), chunks: Vec::new(), column_bytes: 0 };
        Self { storage: storage.clone(), keeping, is_stored: (keeping == Keeping::Store).into(), rows: rows.into() }
    }

    /// For a chunk of `len` rows, of which the `omitted` get no line.
    pub fn prepare(&self, rows: &dyn ChunkRows, len: usize, omitted: &[u32]) -> Result<ReadyRows> {
        Ok(match self.keeping {
            Keeping::Nothing => ReadyRows::Stored(RowChunk::default()),
            _ if self.is_stored.load(Relaxed) => {
                ReadyRows::Stored(RowChunk::new(&self.storage, &rows.stored()?, len, omitted))
            }
            _ => ReadyRows::Columns(rows.columns(None)?.into(), omitted.to_vec()),
        })
    }

    /// Chunks come in the order of their rows.
    pub fn push(&self, ready: ReadyRows) -> Result<()> {
        let mut rows = lock(&self.rows);
        let (columns, omitted) = match ready {
            ReadyRows::Stored(chunk) => return rows.store.push(&chunk),
            ReadyRows::Columns(columns, omitted) => (columns, omitted),
        };
        let first_row = rows.chunks.last().map_or(0, |last| last.first_row + last.columns.len() as u64);
        rows.column_bytes += columns.bytes() + size_of_val(&omitted[..]);
        rows.chunks.push(ColumnChunk { first_row, columns, omitted });
        drop(rows);
        if let Keeping::Columns { room } = self.keeping { self.fit(room) } else { Ok(()) }
    }

    /// Moves its columns to the store, unless they take no more than `room`.
    pub fn fit(&self, room: usize) -> Result<()> {
        let rows = &mut *lock(&self.rows);
        if rows.column_bytes <= room && !self.is_stored.load(Relaxed) {
            return Ok(());
        }
        self.is_stored.store(true, Relaxed);
        rows.column_bytes = 0;
        for ColumnChunk { columns, omitted, .. } in std::mem::take(&mut rows.chunks) {
            let encoded = Rows::Encoded(columns.encoded()?.into_owned());
            rows.store.push(&RowChunk::new(&self.storage, &encoded, columns.len(), &omitted))?;
        }
        Ok(())
    }

    /// What all rows would take in memory.
    pub fn bytes(&self) -> u64 {
        let rows = lock(&self.rows);
        rows.store.bytes() + rows.column_bytes as u64
    }

    pub fn finish(self) -> Result<KeptRows> {
        let rows = self.rows.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner);
        Ok(match self.keeping {
            Keeping::Nothing => KeptRows::Unwritten,
            _ if self.is_stored.into_inner() => KeptRows::Stored(rows.store.finish()?.into()),
            _ => KeptRows::Columns(rows.chunks.into()),
        })
    }
}

/// Clones share the rows.
#[derive(Clone)]
pub(crate) enum KeptRows {
    Unwritten,
    Stored(Arc<RowStore>),
    Columns(Arc<[ColumnChunk]>),
}

/// What one thread loads pages into.
#[derive(Default)]
pub(crate) struct PageBuffers {
    rows: RowPage,
    morsel: Morsel,
}

/// Takes a page, the places of it that were asked for, and the omitted ones among all its places.
type PageWork<'a> = &'a mut dyn FnMut(Page<'_>, Range<u32>, &[u32]) -> Result<()>;

/// All that lines need of a table.
pub(crate) struct KeptTable {
    pub rows: KeptRows,
    pub layout: FactLayout,
    /// It has the facts. If none are needed, it may have been drained.
    pub staged: StagedTable,
}

impl KeptTable {
    pub fn new(rows: KeptRows, staged: &StagedTable, kinds: FactKinds, is_real: bool) -> Self {
        Self { rows, layout: FactLayout::new(kinds, Some(staged.seen), is_real), staged: staged.clone() }
    }

    pub fn has_columns(&self) -> bool {
        matches!(self.rows, KeptRows::Columns(_))
    }

    fn store(&self) -> Option<&RowStore> {
        if let KeptRows::Stored(store) = &self.rows { Some(store) } else { None }
    }

    /// About what it takes to load `rows`.
    pub fn bytes_of(&self, rows: &Range<u64>) -> u64 {
        self.store().map_or(0, |store| store.bytes_of(rows)) + (rows.end - rows.start) * self.layout.bytes() as u64
    }

    pub fn bytes(&self) -> u64 {
        self.bytes_of(&(0..self.staged.rows))
    }

    /// About the most that one row takes.
    pub fn longest(&self) -> usize {
        self.store().map_or(0, |store| store.longest) + self.layout.bytes()
    }

    fn facts(&self, storage: &Storage, rows: Range<u64>, morsel: &mut Morsel) -> Result<Facts> {
        let mut facts = Facts::new(self.layout);
        if self.layout.bytes() == 0 || rows.is_empty() {
            return Ok(facts);
        }
        facts.reserve((rows.end - rows.start) as usize);
        let mut scan = self.staged.scan_near(storage, rows.start)?;
        while scan.row() < rows.end && scan.next(morsel)? {
            let within = |edge: u64| edge.saturating_sub(morsel.first_row).min(morsel.rows as u64) as usize;
            if within(rows.start) < morsel.rows {
                facts.push_rows(morsel, within(rows.start)..within(rows.end));
            }
        }
        Ok(facts)
    }

    /// Gives `work` the pages that have `rows`, in order. Only a table of columns has several.
    pub fn pages(
        &self,
        storage: &Storage,
        rows: Range<u64>,
        buffers: &mut PageBuffers,
        work: PageWork<'_>,
    ) -> Result<()> {
        let mut give = |first: u64, wanted: Range<u64>, rows: PageRows<'_>, omitted: &[u32]| {
            let facts = &self.facts(storage, first..wanted.end, &mut buffers.morsel)?;
            let places = (wanted.start - first) as u32..(wanted.end - first) as u32;
            work(Page { numbers: RowNumbers::From(first), rows, facts }, places, omitted)
        };
        match &self.rows {
            KeptRows::Unwritten => give(rows.start, rows, PageRows::Unwritten, &[]),
            KeptRows::Stored(store) => {
                store.load(storage, rows.clone(), &mut buffers.rows)?;
                give(rows.start, rows, PageRows::Encoded(&buffers.rows), &buffers.rows.omitted)
            }
            KeptRows::Columns(chunks) => {
                let first = chunks.partition_point(|chunk| chunk.first_row <= rows.start).saturating_sub(1);
                chunks[first..].iter().take_while(|chunk| chunk.first_row < rows.end).try_for_each(|chunk| {
                    let end = chunk.first_row + chunk.columns.len() as u64;
                    let wanted = rows.start.max(chunk.first_row)..rows.end.min(end);
                    give(chunk.first_row, wanted, PageRows::Columns(&*chunk.columns), &chunk.omitted)
                })
            }
        }
    }

    /// Loads all rows on so many `threads`. Columns, which only intervals may have here, are joined by `batcher`, which
    /// may use `spare_memory`.
    pub fn resident(
        &self,
        storage: &Storage,
        threads: usize,
        batcher: Option<&dyn LineBatcher>,
        spare_memory: usize,
    ) -> Result<ResidentTable> {
        let facts = self.facts(storage, 0..self.staged.rows, &mut Morsel::default())?;
        let mut table = ResidentTable { encoded: None, columns: None, facts, numbers: Vec::new() };
        match (&self.rows, batcher) {
            (KeptRows::Stored(store), _) => {
                table.encoded = Some(Box::new(ResidentRows::load(storage, threads, store)?))
            }
            (KeptRows::Columns(chunks), Some(batcher)) => {
                let chunks = chunks.iter().map(|chunk| chunk.columns.clone()).collect();
                // Of each line, the interval is the second part.
                table.columns = Some(batcher.join_chunks(1, chunks, spare_memory)?);
            }
            (KeptRows::Columns(_), None) | (KeptRows::Unwritten, _) => {}
        }
        Ok(table)
    }
}
