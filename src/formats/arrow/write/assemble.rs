//! Batches that are taken from columns, without passing through rows.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, Int64Array, RecordBatch, UInt32Array, new_null_array};
use arrow_buffer::{BooleanBuffer, NullBuffer};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use arrow_select::concat::concat;

use super::columns::{Decoder, unfit};
use super::take::take;
use crate::columns::{ColumnRows, NO_ROW, PartLines, ResultBatch, RowArrays, Strings};
use crate::error::Result;
use crate::formats::arrow::codec::{cast, unpacked};
use crate::formats::arrow::panics::{ArrowResult, catch_panic};
use crate::formats::arrow::size::{null_bytes, row_sizes};

/// Rows up to this size are all taken to be of it, which saves looking each one up.
const NARROW_ROW: u32 = 256;
/// What a count or a computed cell takes, at about the most.
const CELL_BYTES: usize = 16;

const FEW_BUFFERS: usize = 16;

/// All rows of a table, in the types that they have in the result.
struct JoinedRows {
    columns: Vec<ArrayRef>,
    sizes: Vec<u32>,
    widest: u32,
}

impl ColumnRows for JoinedRows {
    fn len(&self) -> usize {
        self.sizes.len()
    }

    fn bytes(&self) -> usize {
        self.sizes.iter().map(|&size| size as usize).sum()
    }

    fn encoded(&self) -> Result<Cow<'_, Strings>> {
        unreachable!("rows are joined only once it is sure that they stay in memory")
    }

    fn arrays(&self) -> Option<RowArrays<'_>> {
        Some(RowArrays { columns: &self.columns, sizes: Some((&self.sizes, self.widest)) })
    }
}

/// The columns of `table`, which `decoder` makes if they are encoded.
fn columns_of(decoder: &Decoder, table: &dyn ColumnRows) -> Result<Vec<ArrayRef>> {
    if let Some(arrays) = table.arrays() {
        return Ok(arrays.columns.to_vec());
    }
    let encoded = table.encoded()?;
    let mut rows: Vec<_> = (0..table.len()).map(|row| Some(encoded.get(row))).collect();
    catch_panic(|| decoder.decode(&mut rows)).map_err(unfit)
}

/// `array` in the type of `field`.
fn conformed(array: ArrayRef, field: &Field) -> ArrowResult<ArrayRef> {
    match field.data_type() {
        same if same == array.data_type() => Ok(array),
        DataType::Dictionary(_, values) => cast(&cast(&array, values)?, field.data_type()),
        other => cast(&array, other),
    }
}

/// Joined views have the buffers of all their pieces, which each batch that is taken from them would list again.
fn compacted(array: ArrayRef) -> ArrayRef {
    match (array.as_string_view_opt(), array.as_binary_view_opt()) {
        (Some(strings), _) if strings.data_buffers().len() > FEW_BUFFERS => Arc::new(strings.gc()),
        (_, Some(values)) if values.data_buffers().len() > FEW_BUFFERS => Arc::new(values.gc()),
        _ => array,
    }
}

pub(super) fn join_chunks(decoder: &Decoder, chunks: Vec<Box<dyn ColumnRows>>) -> Result<Box<dyn ColumnRows>> {
    let fields = decoder.fields();
    let mut pieces = vec![Vec::new(); fields.len()];
    let mut sizes = Vec::new();
    for chunk in chunks {
        let columns = columns_of(decoder, &*chunk)?;
        sizes.extend(row_sizes(&columns, chunk.len()));
        pieces.iter_mut().zip(columns).for_each(|(pieces, column)| pieces.push(column));
    }
    let join = |(pieces, field): (Vec<ArrayRef>, &Field)| {
        if pieces.is_empty() {
            return Ok(new_null_array(field.data_type(), 0));
        }
        // Each chunk may have a dictionary of its own, and strings in any layout.
        let pieces = pieces.iter().map(unpacked).collect::<ArrowResult<Vec<_>>>()?;
        let is_mixed = pieces.iter().any(|piece| piece.data_type() != pieces[0].data_type());
        let values = if let DataType::Dictionary(_, values) = field.data_type() { values } else { field.data_type() };
        let uniform = |piece: ArrayRef| if is_mixed { cast(&piece, values) } else { Ok(piece) };
        let pieces = pieces.into_iter().map(uniform).collect::<ArrowResult<Vec<_>>>()?;
        conformed(compacted(concat(&pieces.iter().map(AsRef::as_ref).collect::<Vec<&dyn Array>>())?), field)
    };
    let columns = catch_panic(|| pieces.into_iter().zip(&fields).map(join).collect()).map_err(unfit)?;
    Ok(Box::new(JoinedRows { columns, widest: sizes.iter().copied().max().unwrap_or(0), sizes }))
}

/// How the consumer of batches wants its strings.
#[derive(Clone, Copy)]
pub(super) enum StringLayout {
    /// As the schema says.
    Declared,
    /// With offsets, as views or in a dictionary, whichever saves a copy.
    Any,
}

/// One part of many lines, ready to be cut into batches.
enum Part<'a> {
    /// The lines are the rows of `columns` from `first` on, which need no copy.
    Slice {
        columns: Vec<ArrayRef>,
        first: usize,
    },
    Taken {
        columns: Vec<ArrayRef>,
        rows: &'a [u32],
    },
    Counts(&'a [i64]),
    Cells(&'a Decoder, &'a Strings),
}

/// What the lines take in a batch: `fixed` each, and their rows' sizes in tables with wide ones.
#[derive(Default)]
struct LineSizes<'a> {
    fixed: usize,
    wide: Vec<(Cow<'a, [u32]>, &'a [u32])>,
}

impl<'a> LineSizes<'a> {
    fn add_rows(&mut self, table: &'a dyn ColumnRows, columns: &[ArrayRef], rows: &'a [u32]) {
        let (sizes, widest) = match table.arrays().and_then(|arrays| arrays.sizes) {
            Some((sizes, widest)) => (Cow::Borrowed(sizes), widest),
            None => {
                let sizes = row_sizes(columns, table.len());
                let widest = sizes.iter().copied().max().unwrap_or(0);
                (Cow::Owned(sizes), widest)
            }
        };
        let of_no_row: usize = columns.iter().map(|column| null_bytes(column.data_type())).sum();
        if widest <= NARROW_ROW {
            self.fixed += of_no_row.max(widest as usize);
        } else {
            self.fixed += of_no_row;
            self.wide.push((sizes, rows));
        }
    }

    /// The end of the batch of about `bytes` that starts with `lines`.
    fn cut(&self, lines: Range<usize>, bytes: usize) -> usize {
        let most = lines.end.min(lines.start + (bytes / self.fixed.max(1)).max(1));
        if self.wide.is_empty() {
            // A few lines too many make no batch of their own.
            return if lines.len() <= 2 * (most - lines.start) { lines.end } else { most };
        }
        let size = |line: usize| -> usize {
            self.wide.iter().filter_map(|(sizes, rows)| sizes.get(rows[line] as usize)).map(|&it| it as usize).sum()
        };
        let mut total = 0;
        let is_last = |&line: &usize| {
            total += self.fixed + size(line);
            total >= bytes
        };
        (lines.start..most).find(is_last).map_or(most, |last| last + 1)
    }
}

fn is_consecutive(rows: &[u32]) -> bool {
    rows.last() != Some(&NO_ROW)
        && rows.iter().zip(&rows[1..]).fold(true, |all, (&row, &next)| all & (row.wrapping_add(1) == next))
        && rows[0] != NO_ROW
}

/// Gives `each` the lines of `parts`, of which there is at least one, in batches that copy about `bytes`.
pub(super) fn batches(
    decoders: &[Decoder],
    schema: &SchemaRef,
    layout: StringLayout,
    bytes: usize,
    parts: &[PartLines<'_>],
    each: &mut dyn FnMut(ResultBatch) -> Result<()>,
) -> Result<()> {
    let mut sizes = LineSizes::default();
    let mut prepared = Vec::new();
    for (decoder, part) in decoders.iter().zip(parts) {
        sizes.fixed += CELL_BYTES;
        prepared.push(match *part {
            PartLines::Rows { table, rows } => {
                let columns = columns_of(decoder, table)?;
                let is_resident = table.arrays().is_some_and(|arrays| arrays.sizes.is_some());
                // A passing chunk is small already, and a run of the resident table may not be.
                if !is_resident && is_consecutive(rows) {
                    Part::Slice { columns, first: rows[0] as usize }
                } else {
                    sizes.add_rows(table, &columns, rows);
                    Part::Taken { columns, rows }
                }
            }
            PartLines::Counts(counts) => Part::Counts(counts),
            PartLines::Cells(cells) => Part::Cells(decoder, cells),
        });
    }

    let count = parts[0].len();
    let mut start = 0;
    while start < count {
        let lines = start..sizes.cut(start..count, bytes);
        start = lines.end;
        let columns = catch_panic(|| batch(schema, layout, &prepared, lines)).map_err(unfit)?;
        each(ResultBatch { columns })?;
    }
    Ok(())
}

fn batch(
    schema: &SchemaRef,
    layout: StringLayout,
    parts: &[Part<'_>],
    lines: Range<usize>,
) -> ArrowResult<RecordBatch> {
    let mut arrays = Vec::with_capacity(schema.fields().len());
    for part in parts {
        match part {
            Part::Slice { columns, first } => {
                arrays.extend(columns.iter().map(|column| column.slice(first + lines.start, lines.len())));
            }
            Part::Taken { columns, rows } => {
                let indices = indices(&rows[lines.clone()]);
                for column in columns {
                    let has_rows = indices.null_count() < indices.len();
                    arrays.push(if has_rows {
                        take(column, &indices)?
                    } else {
                        new_null_array(column.data_type(), lines.len())
                    });
                }
            }
            Part::Counts(counts) => arrays.push(Arc::new(Int64Array::from(counts[lines.clone()].to_vec()))),
            Part::Cells(decoder, cells) => {
                let cell = |line| Some(cells.get(line)).filter(|cell| !cell.is_empty());
                arrays.extend(decoder.decode(&mut lines.clone().map(cell).collect::<Vec<_>>())?);
            }
        }
    }
    let schema = match layout {
        StringLayout::Declared => schema.clone(),
        StringLayout::Any => with_layouts_of(schema, &arrays),
    };
    let arrays = arrays.into_iter().zip(schema.fields()).map(|(array, field)| conformed(array, field));
    let arrays = arrays.collect::<ArrowResult<_>>()?;
    RecordBatch::try_new(schema, arrays)
}

/// `schema`, with each column of strings in the layout that its array has.
pub(super) fn with_layouts_of(schema: &SchemaRef, arrays: &[ArrayRef]) -> SchemaRef {
    let has_strings = |data_type: &DataType| match data_type {
        DataType::Dictionary(_, values) => values.is_string(),
        other => other.is_string(),
    };
    let fields = schema.fields().iter().zip(arrays).map(|(field, array)| {
        let own = array.data_type();
        let is_kept = own != field.data_type() && has_strings(own) && has_strings(field.data_type());
        if is_kept { Arc::new(Field::clone(field).with_data_type(own.clone())) } else { field.clone() }
    });
    Arc::new(Schema::new(fields.collect::<Vec<_>>()))
}

/// `rows` with a null for each [`NO_ROW`].
fn indices(rows: &[u32]) -> UInt32Array {
    if !rows.contains(&NO_ROW) {
        return rows.to_vec().into();
    }
    let nulls = NullBuffer::new(BooleanBuffer::collect_bool(rows.len(), |line| rows[line] != NO_ROW));
    UInt32Array::new(rows.iter().map(|&row| if row == NO_ROW { 0 } else { row }).collect(), Some(nulls))
}
