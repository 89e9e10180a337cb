//! Makes the pages of columns of numbers, times and strings, each in the encoding that suits it.
//!
//! | Values | Encoding |
//! |---|---|
//! | Few different ones, unless deltas are as small | A dictionary |
//! | Other integers and times | Deltas, unless their range is huge or runs of them compress better |
//! | Other strings | Without the start that each shares with the one before |
//! | Floats, and pages of a few values | Plain |

use arrow_array::cast::AsArray;
use arrow_array::types::{ByteArrayType, ByteViewType};
use arrow_array::{Array, ArrayRef, GenericByteArray, GenericByteViewArray};
use arrow_buffer::{ArrowNativeType, BooleanBufferBuilder, NullBuffer};
use arrow_schema::{DataType, TimeUnit};
use parquet::basic::Encoding;
use parquet::errors::{ParquetError, Result};

use super::dictionary::{Dictionary, SAMPLE_VALUES, Value};
use super::packing::{push_deltas, push_indices, push_packed_header, push_run_header};
use super::page::{PageCompressor, StoredPage};
use super::prefixes::{PrefixBuffers, push_prefixed};
use super::statistics::{ColumnStatistics, NumberKind, NumberType};
use crate::formats::arrow::cast;

/// Fewer values do not make up for the header and the padding of deltas.
const LEAST_FOR_DELTAS: usize = 32;
/// Indices take longer to make than deltas, and must save so many bits each.
const LEAST_BITS_SAVED: usize = 2;

#[derive(Clone, Copy)]
pub(super) enum FlatType {
    Number(NumberType),
    Strings,
}

impl FlatType {
    pub fn of(data_type: &DataType) -> Option<Self> {
        use DataType::*;
        let (kind, bytes) = match data_type {
            Utf8 | LargeUtf8 | Utf8View | Binary | LargeBinary | BinaryView => return Some(Self::Strings),
            Int8 | Int16 | Int32 | Date32 | Time32(TimeUnit::Millisecond) => (NumberKind::Signed, 4),
            Int64 | Timestamp(..) | Time64(_) | Duration(_) => (NumberKind::Signed, 8),
            UInt8 | UInt16 | UInt32 => (NumberKind::Unsigned, 4),
            UInt64 => (NumberKind::Unsigned, 8),
            Float32 => (NumberKind::Float, 4),
            Float64 => (NumberKind::Float, 8),
            _ => return None,
        };
        Some(Self::Number(NumberType { kind, bytes }))
    }

    /// The bytes of a number.
    pub fn width(self) -> usize {
        match self {
            Self::Number(number) => number.bytes,
            Self::Strings => 0,
        }
    }
}

/// One column of one stripe.
pub(super) struct FlatPage {
    pub page: StoredPage,
    /// Without the bounds of strings that are in the dictionary.
    pub summary: ColumnStatistics,
    /// What it has added to the dictionary.
    pub dictionary_bytes: usize,
}

/// The values of one column in one stripe.
pub(super) struct PageSource<'a> {
    pub pieces: Vec<&'a ArrayRef>,
    pub rows: usize,
    /// The number of the stripe in its row group.
    pub stripe: usize,
    pub dictionary: &'a Dictionary,
}

/// The buffers of a thread that makes pages.
#[derive(Default)]
pub(super) struct PageEncoder {
    numbers: Vec<i64>,
    indices: Vec<u32>,
    prefixes: PrefixBuffers,
    body: Vec<u8>,
    compressor: PageCompressor,
}

impl PageEncoder {
    /// For a column whose values have `data_type` in the file.
    pub fn numbers(&mut self, source: &PageSource<'_>, number: NumberType, data_type: &DataType) -> Result<FlatPage> {
        let Self { numbers, indices, body, compressor, .. } = self;
        numbers.clear();
        let mut nulls = Vec::new();
        for piece in &source.pieces {
            let piece = cast(piece, data_type)?;
            gather_numbers(&piece, numbers);
            nulls.push(piece.nulls().cloned());
        }
        start_body(source, &nulls, numbers.len(), body);
        let mut summary = ColumnStatistics::of_numbers(numbers, number);
        summary.nulls = source.rows - numbers.len();

        let suits_deltas = numbers.len() >= LEAST_FOR_DELTAS && summary.suits_deltas(number);
        let sample = &numbers[..numbers.len().min(SAMPLE_VALUES)];
        let deltas_of_sample = || {
            let mut deltas = Vec::new();
            push_deltas(sample, &mut deltas);
            deltas
        };
        let pays = |distinct: usize| {
            let bits = if suits_deltas { 8 * deltas_of_sample().len() / sample.len() } else { 8 * number.bytes };
            distinct.next_power_of_two().ilog2() as usize + LEAST_BITS_SAVED <= bits
        };
        let growth = source.dictionary.index(source.stripe, numbers, indices, pays);
        let encoding = if growth.is_some() {
            push_indices(indices, body);
            Encoding::RLE_DICTIONARY
        } else if suits_deltas && !compresses_better_plain(sample, number, deltas_of_sample, compressor)? {
            push_deltas(numbers, body);
            Encoding::DELTA_BINARY_PACKED
        } else {
            push_plain_numbers(numbers, number, body);
            Encoding::PLAIN
        };
        let page = compressor.data_page(body, source.rows, encoding)?;
        Ok(FlatPage { page, summary, dictionary_bytes: growth.unwrap_or(0) })
    }

    /// The pieces may hold strings in any of Arrow's layouts. `values` is a buffer.
    pub fn strings<'a>(&mut self, source: &PageSource<'a>, values: &mut Vec<&'a [u8]>) -> Result<FlatPage> {
        let Self { indices, prefixes, body, compressor, .. } = self;
        values.clear();
        values.reserve(source.rows);
        let mut nulls = Vec::new();
        for &piece in &source.pieces {
            let piece: &'a dyn Array = piece.as_ref();
            let valid = piece.logical_nulls().filter(|nulls| nulls.null_count() > 0);
            match (piece.as_any_dictionary_opt(), &valid) {
                (_, Some(valid)) if valid.null_count() == valid.len() => {}
                (None, None) => gather_strings(piece, 0..piece.len(), values)?,
                (None, Some(valid)) => gather_strings(piece, valid.valid_indices(), values)?,
                (Some(dictionary), _) => {
                    let mut keys = dictionary.normalized_keys();
                    if let Some(valid) = &valid {
                        keys = valid.valid_indices().map(|row| keys[row]).collect();
                    }
                    gather_strings(dictionary.values(), keys.into_iter(), values)?;
                }
            }
            nulls.push(valid);
        }
        start_body(source, &nulls, values.len(), body);

        let growth = source.dictionary.index(source.stripe, values, indices, |_| true);
        let (encoding, mut summary) = if growth.is_some() {
            push_indices(indices, body);
            (Encoding::RLE_DICTIONARY, ColumnStatistics::default())
        } else if values.len() >= LEAST_FOR_DELTAS {
            let shared = push_prefixed(values, prefixes, body);
            (Encoding::DELTA_BYTE_ARRAY, ColumnStatistics::of_strings(values, shared))
        } else {
            values.iter().for_each(|value| value.push_plain(0, body));
            (Encoding::PLAIN, ColumnStatistics::of_strings(values, 0))
        };
        summary.nulls = source.rows - values.len();
        summary.string_bytes = values.iter().map(|value| value.len()).sum();
        let page = compressor.data_page(body, source.rows, encoding)?;
        Ok(FlatPage { page, summary, dictionary_bytes: growth.unwrap_or(0) })
    }
}

/// Makes `body` the definition levels of a page that has `valid` values, and `nulls` in each piece.
fn start_body(source: &PageSource<'_>, nulls: &[Option<NullBuffer>], valid: usize, body: &mut Vec<u8>) {
    body.clear();
    body.extend_from_slice(&[0; 4]);
    if valid == 0 || valid == source.rows {
        push_run_header(source.rows, body);
        body.push(u8::from(valid > 0));
    } else {
        let mut levels = BooleanBufferBuilder::new(source.rows);
        for (piece, nulls) in source.pieces.iter().zip(nulls) {
            match nulls {
                Some(nulls) => levels.append_buffer(nulls.inner()),
                None => levels.append_n(piece.len(), true),
            }
        }
        push_packed_header(source.rows, body);
        body.extend_from_slice(levels.as_slice());
    }
    let length = body.len() as u32 - 4;
    body[..4].copy_from_slice(&length.to_le_bytes());
}

/// Appends the values of `array` that are not null, as [`NumberKind`] holds them.
fn gather_numbers(array: &dyn Array, out: &mut Vec<i64>) {
    fn gather<T: ArrowNativeType + Into<i64>>(array: &dyn Array, out: &mut Vec<i64>) {
        let data = array.to_data();
        let values = &data.buffer::<T>(0)[..array.len()];
        let Some(nulls) = array.nulls().filter(|nulls| nulls.null_count() > 0) else {
            return out.extend(values.iter().map(|&value| value.into()));
        };
        // Each value is stored, and a null is overwritten by the next: a branch could not be predicted.
        let mut place = out.len();
        out.resize(place + values.len() - nulls.null_count() + 1, 0);
        for (values, mut bits) in values.chunks(64).zip(nulls.inner().bit_chunks().iter_padded()) {
            for &value in values {
                out[place] = value.into();
                place += (bits & 1) as usize;
                bits >>= 1;
            }
        }
        out.truncate(place);
    }
    match array.data_type() {
        DataType::Int8 => gather::<i8>(array, out),
        DataType::UInt8 => gather::<u8>(array, out),
        DataType::Int16 => gather::<i16>(array, out),
        DataType::UInt16 => gather::<u16>(array, out),
        other if other.primitive_width() == Some(4) => gather::<i32>(array, out),
        _ => gather::<i64>(array, out),
    }
}

/// Appends `rows` of `array`.
fn gather_strings<'a>(array: &'a dyn Array, rows: impl Iterator<Item = usize>, out: &mut Vec<&'a [u8]>) -> Result<()> {
    fn listed<T: ByteArrayType>(array: &GenericByteArray<T>, row: usize) -> &[u8] {
        array.value(row).as_ref()
    }
    fn viewed<T: ByteViewType>(array: &GenericByteViewArray<T>, row: usize) -> &[u8] {
        array.value(row).as_ref()
    }
    macro_rules! gather {
        ($value:ident, $array:expr) => {{
            let array = $array;
            rows.for_each(|row| out.push($value(array, row)))
        }};
    }
    match array.data_type() {
        DataType::Utf8 => gather!(listed, array.as_string::<i32>()),
        DataType::LargeUtf8 => gather!(listed, array.as_string::<i64>()),
        DataType::Binary => gather!(listed, array.as_binary::<i32>()),
        DataType::LargeBinary => gather!(listed, array.as_binary::<i64>()),
        DataType::Utf8View => gather!(viewed, array.as_string_view()),
        DataType::BinaryView => gather!(viewed, array.as_binary_view()),
        other => return Err(ParquetError::General(format!("a column of strings has values of the type {other}"))),
    }
    Ok(())
}

fn push_plain_numbers(values: &[i64], number: NumberType, out: &mut Vec<u8>) {
    if number.bytes == 4 {
        out.extend(values.iter().flat_map(|&value| (value as i32).to_le_bytes()));
    } else {
        out.extend(values.iter().flat_map(|value| value.to_le_bytes()));
    }
}

/// In runs of unrelated values, as a join repeats them, each delta is as wide as the jumps between the runs.
fn compresses_better_plain(
    sample: &[i64],
    number: NumberType,
    deltas: impl FnOnce() -> Vec<u8>,
    compressor: &mut PageCompressor,
) -> Result<bool> {
    let changes = sample.iter().zip(&sample[1..]).filter(|(before, value)| before != value).count();
    if 2 * changes > sample.len() {
        return Ok(false);
    }
    // No run is compressed to less than this, so smaller deltas need no trial.
    let deltas = deltas();
    if deltas.len() <= 5 * changes {
        return Ok(false);
    }
    let mut plain = Vec::new();
    push_plain_numbers(sample, number, &mut plain);
    Ok(compressor.compressed(&plain)?.len() < compressor.compressed(&deltas)?.len())
}
