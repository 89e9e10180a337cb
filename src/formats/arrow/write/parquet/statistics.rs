//! The least and greatest value of a column chunk, by which readers pass over row groups.

use arrow_schema::{DataType, TimeUnit};
use parquet::data_type::ByteArray;
use parquet::file::statistics::{Statistics, ValueStatistics};

use crate::vectorized::extremes;

/// Longer strings are cut, to bounds that still hold.
const LONGEST_BOUND: usize = 64;

/// How the values of a flat column sort. Each number is held as an `i64`, with its bits sign-extended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum FlatType {
    Signed,
    Unsigned,
    Float,
    Strings,
}

impl FlatType {
    pub fn of(data_type: &DataType) -> Option<Self> {
        use DataType::*;
        Some(match data_type {
            Utf8 | LargeUtf8 | Utf8View | Binary | LargeBinary | BinaryView => Self::Strings,
            Int8 | Int16 | Int32 | Int64 | Date32 | Timestamp(..) | Duration(_) => Self::Signed,
            Time32(TimeUnit::Millisecond) | Time64(_) => Self::Signed,
            UInt8 | UInt16 | UInt32 | UInt64 => Self::Unsigned,
            Float32 | Float64 => Self::Float,
            _ => return None,
        })
    }

    /// Turns a number into an integer that sorts as it does, and back. NaNs sort at both ends.
    #[inline]
    fn sort_key(self, value: i64) -> i64 {
        match self {
            Self::Unsigned => value ^ i64::MIN,
            Self::Float => value ^ ((value >> 63) as u64 >> 1) as i64,
            Self::Signed | Self::Strings => value,
        }
    }
}

/// The least and the greatest of `values`, as sort keys.
pub(super) fn number_bounds(values: &[i64], kind: FlatType) -> Option<(i64, i64)> {
    match kind {
        FlatType::Signed => extremes(values),
        _ => extremes(&values.iter().map(|&value| kind.sort_key(value)).collect::<Vec<_>>()),
    }
}

/// The least and the greatest of `values`, cut after one byte more than [`LONGEST_BOUND`].
pub(super) fn string_bounds(values: &[&[u8]]) -> Option<(Vec<u8>, Vec<u8>)> {
    let mut least = *values.first()?;
    let mut greatest = least;
    let mut shared = least.len();
    let mut inside = 0..0;
    for &value in values {
        // Eight bytes after the start that both bounds share settle nearly all comparisons.
        if value.starts_with(&least[..shared]) && inside.contains(&next_bytes(value, shared)) {
            continue;
        }
        least = least.min(value);
        greatest = greatest.max(value);
        shared = least.iter().zip(greatest).take_while(|(one, other)| one == other).count();
        inside = next_bytes(least, shared).saturating_add(1)..next_bytes(greatest, shared);
    }
    let cut = |value: &[u8]| value[..value.len().min(LONGEST_BOUND + 1)].to_vec();
    Some((cut(least), cut(greatest)))
}

/// The eight bytes of `value` from `start` on as a number, with zeros beyond its end.
#[inline]
fn next_bytes(value: &[u8], start: usize) -> u64 {
    match (value[start..].first_chunk(), value.last_chunk()) {
        (Some(next), _) => u64::from_be_bytes(*next),
        (None, Some(last)) => u64::from_be_bytes(*last).unbounded_shl(8 * (start + 8 - value.len()) as u32),
        (None, None) => {
            value[start..].iter().zip((0..8).rev()).fold(0, |key, (&byte, place)| key | u64::from(byte) << (8 * place))
        }
    }
}

/// What is known of the values of a column chunk.
#[derive(Default)]
pub(super) struct ChunkStatistics {
    pub nulls: u64,
    /// The length of all strings together.
    pub string_bytes: usize,
    /// These bounds are sort keys.
    pub numbers: Option<(i64, i64)>,
    pub strings: Option<(Vec<u8>, Vec<u8>)>,
}

fn widest<T: Ord>(one: Option<(T, T)>, other: Option<(T, T)>) -> Option<(T, T)> {
    one.into_iter().chain(other).reduce(|one, other| (one.0.min(other.0), one.1.max(other.1)))
}

impl ChunkStatistics {
    pub fn add(&mut self, other: Self) {
        self.nulls += other.nulls;
        self.string_bytes += other.string_bytes;
        self.numbers = widest(self.numbers, other.numbers);
        self.strings = widest(self.strings.take(), other.strings);
    }

    /// The footer's form, for numbers of `width` bytes.
    pub fn finish(&self, kind: FlatType, width: usize) -> Statistics {
        let bits = self.numbers.map(|(least, greatest)| (kind.sort_key(least), kind.sort_key(greatest)));
        match (kind, width) {
            (FlatType::Strings, _) => self.of_strings().into(),
            (FlatType::Float, 4) => {
                self.of_floats(bits, |bits| f32::from_bits(bits as u32).into(), |float| float as f32).into()
            }
            (FlatType::Float, _) => self.of_floats(bits, |bits| f64::from_bits(bits as u64), |float| float).into(),
            (_, 4) => self.with_bounds(bits, |bits| bits as i32, kind == FlatType::Signed).into(),
            _ => self.with_bounds(bits, |bits| bits, kind == FlatType::Signed).into(),
        }
    }

    fn with_bounds<B, T>(&self, bounds: Option<(B, B)>, convert: fn(B) -> T, is_signed: bool) -> ValueStatistics<T> {
        let (least, greatest) = bounds.unzip();
        ValueStatistics::new(least.map(convert), greatest.map(convert), None, Some(self.nulls), false)
            .with_backwards_compatible_min_max(is_signed)
    }

    /// Readers disagree on where a NaN sorts, so a chunk that has one gets no bounds. A bound of zero covers both
    /// zeros.
    fn of_floats<T>(&self, bits: Option<(i64, i64)>, read: fn(i64) -> f64, narrow: fn(f64) -> T) -> ValueStatistics<T> {
        let bounds = bits.map(|(least, greatest)| (-(0.0 - read(least)), read(greatest) + 0.0));
        let has_nan = bounds.is_some_and(|(least, greatest)| least.is_nan() || greatest.is_nan());
        self.with_bounds(bounds.filter(|_| !has_nan), narrow, false).with_nan_count((!has_nan).then_some(0))
    }

    fn of_strings(&self) -> ValueStatistics<ByteArray> {
        let Some((least, greatest)) = &self.strings else { return self.with_bounds(None, |bytes| bytes, false) };
        let bounds = upper_bound(greatest).map(|upper| (lower_bound(least), upper));
        let has_bounds = bounds.is_some();
        self.with_bounds(bounds, ByteArray::from, false)
            .with_min_is_exact(has_bounds && least.len() <= LONGEST_BOUND)
            .with_max_is_exact(greatest.len() <= LONGEST_BOUND)
    }
}

/// A start of `value` that is short enough, and ends with a whole character if it is UTF-8.
fn lower_bound(value: &[u8]) -> Vec<u8> {
    let starts_character = |&place: &usize| value.get(place).is_none_or(|byte| byte & 0xc0 != 0x80);
    value[..(0..=value.len().min(LONGEST_BOUND)).rfind(starts_character).unwrap_or(0)].to_vec()
}

/// `value`, or something short enough above all that start as it does, which is UTF-8 if `value` is.
fn upper_bound(value: &[u8]) -> Option<Vec<u8>> {
    if value.len() <= LONGEST_BOUND {
        return Some(value.to_vec());
    }
    let text = value[..LONGEST_BOUND].utf8_chunks().next()?.valid();
    let raise = |(place, character): (usize, char)| Some((place, char::from_u32(u32::from(character) + 1)?));
    let (place, raised) = text.char_indices().rev().find_map(raise)?;
    Some(format!("{}{raised}", &text[..place]).into_bytes())
}
