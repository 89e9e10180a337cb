//! Reads a table onto the stage, and keeps its rows for the result.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use slabtree_storage::Storage;

use super::context::{Context, phase};
use super::results::{RowChunk, RowStore, RowStoreWriter};
use super::stage::Stager;
use crate::columns::{ColumnRows, RowEncoding, Rows, Scan, Side, TableSource};
use crate::error::Result;
use crate::pipeline::{Gate, lock};

/// What is kept of a table's rows.
#[derive(Clone, Copy)]
pub(crate) enum Keep {
    Nothing,
    Store(RowEncoding),
    /// Columns in memory, or a store of typed rows once they take more than `room`.
    Columns {
        room: usize,
    },
}

/// The rows of a table: all in `columns`, or all in the store.
pub(crate) struct KeptRows {
    storage: Storage,
    store: RowStoreWriter,
    columns: Vec<Box<dyn ColumnRows>>,
    column_bytes: usize,
    is_stored: bool,
    /// Bad rows that were left out.
    pub skipped: u64,
}

impl KeptRows {
    /// What they would take in memory.
    pub fn bytes(&self) -> u64 {
        self.store.bytes() + self.column_bytes as u64
    }

    /// `None` if they are in the store.
    pub fn take_columns(&mut self) -> Option<Vec<Box<dyn ColumnRows>>> {
        (!self.is_stored).then(|| std::mem::take(&mut self.columns))
    }

    pub fn is_stored(&self) -> bool {
        self.is_stored
    }

    /// Moves all columns to the store. They are intervals, whose skipped rows need no mark.
    pub fn store_columns(&mut self) -> Result<()> {
        self.is_stored = true;
        self.column_bytes = 0;
        for columns in std::mem::take(&mut self.columns) {
            self.store.push(&RowChunk::new(
                &self.storage,
                &Rows::Encoded(columns.encoded()?.into_owned()),
                columns.len(),
                &[],
            ))?;
        }
        Ok(())
    }

    pub fn into_store(mut self) -> Result<RowStore> {
        self.store_columns()?;
        self.store.finish()
    }
}

/// Reads all of one table. The stager is left to complete it.
pub(crate) fn load(
    context: &Context,
    source: &mut dyn TableSource,
    stager: &Stager,
    side: Side,
    keep: Keep,
) -> Result<KeptRows> {
    let storage = context.storage.charging(phase::READ);
    let (encoding, room) = match keep {
        Keep::Nothing => (None, None),
        Keep::Store(encoding) => (Some(encoding), None),
        Keep::Columns { room } => (Some(RowEncoding::Typed), Some(room)),
    };
    let kept = Mutex::new(KeptRows {
        storage: storage.clone(),
        store: RowStoreWriter::new(&storage, source.file(side)),
        columns: Vec::new(),
        column_bytes: 0,
        is_stored: room.is_none(),
        skipped: 0,
    });
    // What `kept` says, as far as a thread can know before its turn.
    let is_stored = AtomicBool::new(room.is_none());

    source.scan(Scan { side, encoding, filter: None }, &|mut chunk| {
        storage.grow_ahead();
        let packed = stager.pack(side, chunk.first_row, &mut chunk.columns)?;
        let skipped = &chunk.columns.skipped;
        let mut columns = None;
        let mut rows = RowChunk::default();
        if !is_stored.load(Relaxed) {
            columns = Some(chunk.rows.columns(None)?);
        } else if encoding.is_some() {
            rows = RowChunk::new(&storage, &chunk.rows.stored()?, chunk.columns.len, skipped);
        }

        chunk.turn.wait(Gate::Output)?;
        stager.push(side, &packed)?;
        let mut kept = lock(&kept);
        kept.skipped += skipped.len() as u64;
        if let Some(columns) = columns {
            kept.column_bytes += columns.bytes();
            kept.columns.push(columns);
            if kept.is_stored || room.is_some_and(|room| kept.column_bytes > room) {
                is_stored.store(true, Relaxed);
                kept.store_columns()?;
            }
        }
        kept.store.push(&rows)
    })?;
    Ok(kept.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner))
}
