//! Batches that are taken from columns, without passing through rows.

use std::ops::Range;

use arrow_array::{ArrayRef, UInt32Array};
use arrow_buffer::{BooleanBuffer, NullBuffer};
use arrow_schema::Field;

use super::cells;
use super::columns::{PartDecoder, in_columns};
use crate::columns::{ColumnRows, NO_ROW, PartLines};
use crate::error::Result;
use crate::formats::arrow::kernels::{cast, take, value_type};
use crate::formats::arrow::panics::ArrowResult;
use crate::formats::arrow::size::{null_bytes, row_sizes};

/// Rows up to this size are all taken to be of it, which saves looking each one up.
const NARROW_ROW: u32 = 256;
/// What a count or a computed cell takes, at about the most.
const CELL_BYTES: usize = 16;

/// The columns of `table`, which `decoder` makes if they are encoded.
pub(super) fn columns_of(decoder: &PartDecoder, table: &dyn ColumnRows) -> Result<Vec<ArrayRef>> {
    if let Some(arrays) = table.arrays() {
        return Ok(arrays.columns.to_vec());
    }
    let encoded = table.encoded()?;
    let mut rows: Vec<_> = (0..table.len()).map(|row| Some(encoded.get(row))).collect();
    in_columns(|| decoder.decode(&mut rows))
}

/// `array` in the type of `field`.
pub(super) fn conformed(array: &ArrayRef, field: &Field) -> ArrowResult<ArrayRef> {
    match field.data_type() {
        same if same == array.data_type() => Ok(array.clone()),
        other => cast(&cast(array, value_type(other))?, other),
    }
}

/// Gives the columns that one part makes of some lines.
type LinePart<'a> = Box<dyn Fn(Range<usize>) -> ArrowResult<Vec<ArrayRef>> + 'a>;

/// What the lines take in a batch.
#[derive(Default)]
struct LineSizes {
    /// Each line takes this much.
    fixed: usize,
    /// Each table that has wide rows adds so much to each line.
    wide: Vec<Vec<u32>>,
}

impl LineSizes {
    /// Adds `rows` of a table whose rows have these `sizes`. A line without a row takes `blank`.
    fn add_rows(&mut self, rows: &[u32], sizes: &[u32], widest: u32, blank: usize) {
        if widest <= NARROW_ROW {
            self.fixed += blank.max(widest as usize);
        } else {
            self.fixed += blank;
            self.wide.push(rows.iter().map(|&row| sizes.get(row as usize).copied().unwrap_or(0)).collect());
        }
    }

    /// The end of the batch of about `bytes` that starts with `lines`.
    fn cut(&self, lines: Range<usize>, bytes: usize) -> usize {
        let most = lines.end.min(lines.start + (bytes / self.fixed.max(1)).max(1));
        if self.wide.is_empty() {
            // A few lines too many make no batch of their own.
            return if lines.len() <= 2 * (most - lines.start) { lines.end } else { most };
        }
        let mut total = 0;
        let is_last = |&line: &usize| {
            total += self.fixed + self.wide.iter().map(|sizes| sizes[line] as usize).sum::<usize>();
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

/// Makes `part` ready to be cut into batches, and adds what it takes to `sizes`.
fn prepare<'a>(decoder: &'a PartDecoder, part: PartLines<'a>, sizes: &mut LineSizes) -> Result<LinePart<'a>> {
    let blank: usize = decoder.fields.iter().map(|field| null_bytes(field.data_type())).sum();
    sizes.fixed += CELL_BYTES;
    Ok(match part {
        PartLines::Rows { table, rows } => {
            if let Some(resident) = table.arrays().and_then(|arrays| arrays.resident) {
                let (own, widest) = resident.sizes();
                sizes.add_rows(rows, own, widest, blank);
                return Ok(Box::new(move |lines| resident.take(&indices(&rows[lines]))));
            }
            let columns = columns_of(decoder, table)?;
            // A run of a passing chunk needs no copy. It is small already, which one of the resident table may not be.
            if is_consecutive(rows) {
                return Ok(Box::new(move |lines| {
                    Ok(columns.iter().map(|column| column.slice(rows[lines.start] as usize, lines.len())).collect())
                }));
            }
            let own = row_sizes(&columns);
            sizes.add_rows(rows, &own, own.iter().copied().max().unwrap_or(0), blank);
            Box::new(move |lines| {
                let indices = indices(&rows[lines]);
                columns.iter().map(|column| take(column, &indices)).collect()
            })
        }
        PartLines::Encoded { table, rows } => {
            let text = move |&row: &u32| (row != NO_ROW).then(|| table.text(row));
            sizes.fixed += blank;
            sizes.wide.push(rows.iter().map(|row| text(row).map_or(0, |text| text.len as u32)).collect());
            Box::new(move |lines| {
                decoder.decode(&mut rows[lines].iter().map(|row| Some(text(row)?.bytes())).collect::<Vec<_>>())
            })
        }
        PartLines::Cells(cells) => {
            Box::new(move |lines| Ok(vec![cells::array(cells, lines, decoder.fields[0].data_type())?]))
        }
    })
}

/// Gives `each` the columns of the lines of `parts`, of which there is at least one, in batches that copy about
/// `bytes`.
pub(super) fn batches(
    decoders: &[PartDecoder],
    bytes: usize,
    parts: &[PartLines<'_>],
    mut each: impl FnMut(Vec<ArrayRef>) -> Result<()>,
) -> Result<()> {
    let mut sizes = LineSizes::default();
    let prepared = decoders.iter().zip(parts).map(|(decoder, &part)| prepare(decoder, part, &mut sizes));
    let prepared = prepared.collect::<Result<Vec<_>>>()?;
    let count = parts[0].len();
    let mut start = 0;
    while start < count {
        let end = sizes.cut(start..count, bytes);
        let mut columns = Vec::new();
        for part in &prepared {
            columns.extend(in_columns(|| part(start..end))?);
        }
        each(columns)?;
        start = end;
    }
    Ok(())
}

/// `rows` with a null for each [`NO_ROW`]. A zero lies under it.
fn indices(rows: &[u32]) -> UInt32Array {
    if !rows.contains(&NO_ROW) {
        return rows.to_vec().into();
    }
    let nulls = NullBuffer::new(BooleanBuffer::collect_bool(rows.len(), |line| rows[line] != NO_ROW));
    UInt32Array::new(rows.iter().map(|&row| if row == NO_ROW { 0 } else { row }).collect(), Some(nulls))
}
