//! Finds the axes on which the first rows of a table have addresses, before any table is read.

use super::raw_chunk::RawChunk;
use super::setup::{TableSetup, TextSetup};
use super::source::{ChunkBuffers, RowSource, Task};
use crate::error::Result;
use crate::formats::infer::addresses;
use crate::formats::infer::binding::{Axis, TableBinding};
use crate::formats::infer::sequences::SequenceNames;
use crate::formats::infer::view::{ChunkCells, ChunkView};
use crate::formats::remarks::Remarks;
use crate::formats::text::chunker::TextChunk;
use crate::formats::text::grid::CellBuffers;

/// `first` is the source of the table's first part. It comes back with all its rows still to be read.
pub(super) fn axes_with_addresses(table: &TableSetup<'_>, first: RowSource) -> Result<(RowSource, Vec<Axis>)> {
    let part = table.of_part(0);
    if let (RowSource::Text(chunker, dialect), Some(text)) = (&first, &part.text) {
        let axes = of_text(&part.binding, text, &chunker.first_rows(*dialect));
        return Ok((first, axes));
    }
    #[cfg(feature = "parquet")]
    if !super::arrow::has_text_coordinates(table.info, table.binding) {
        return Ok((first, Vec::new()));
    }
    let mut rest = table.prepare(0, first)?;
    let task = rest.next(&ChunkBuffers::new(table.chunk_bytes, 0), &|bytes| table.limits.meter.advance(bytes), None)?;
    let chunk = task.map(Task::decode).transpose()?;
    let axes = match &chunk {
        Some(RawChunk::Typed { batch, .. }) => {
            of_body(&part.binding, ChunkCells::Typed { wanted: &table.wanted(), cells: &batch.cells }, batch.len)
        }
        Some(RawChunk::Text(_)) | None => Vec::new(),
    };
    Ok((RowSource::Peeked(chunk, Box::new(rest)), axes))
}

/// What is wrong with `rows` is told when they are read in earnest.
fn of_text(binding: &TableBinding, text: &TextSetup, rows: &TextChunk) -> Vec<Axis> {
    let mut cells = CellBuffers::default();
    let mut repaired = Vec::new();
    let Ok(grid) = text.layout.cells(rows, &mut cells, &mut repaired, &mut Remarks::default()) else {
        return Vec::new();
    };
    let constants: Vec<_> = text.used.iter().map(|(_, source)| source.constant_cells(grid.len)).collect();
    let columns = text.used_columns(&grid, &constants);
    of_body(binding, ChunkCells::Text { grid, columns: &columns, is_small: false, is_last: false }, grid.len)
}

fn of_body(plan: &TableBinding, body: ChunkCells<'_>, len: usize) -> Vec<Axis> {
    let sequences = &SequenceNames::new(std::slice::from_ref(plan), None);
    addresses::axes(&ChunkView { plan, body, len, line: 1, sequences })
}
