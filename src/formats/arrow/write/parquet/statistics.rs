//! The least and greatest value of a column chunk, by which readers pass over row groups.

use parquet::data_type::ByteArray;
use parquet::file::statistics::{Statistics, ValueStatistics};

use crate::vectorized::extremes;

/// Longer strings are cut, to bounds that still hold.
const LONGEST_BOUND: usize = 64;

/// What the bits of a number mean. Numbers of four bytes are held with their sign extended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum NumberKind {
    Signed,
    Unsigned,
    Float,
}

#[derive(Clone, Copy)]
pub(super) struct NumberType {
    pub kind: NumberKind,
    /// In the file: 4 or 8.
    pub bytes: usize,
}

impl NumberType {
    /// An integer that sorts as `value` does, and the other way round.
    #[inline]
    fn key(self, value: i64) -> i64 {
        match self.kind {
            NumberKind::Signed => value,
            NumberKind::Unsigned => value ^ i64::MIN,
            NumberKind::Float => value ^ ((value >> 63) as u64 >> 1) as i64,
        }
    }

    #[inline]
    fn is_nan(self, value: i64) -> bool {
        if self.bytes == 4 { f32::from_bits(value as u32).is_nan() } else { f64::from_bits(value as u64).is_nan() }
    }
}

#[derive(Clone)]
struct ValueBounds<T> {
    least: T,
    greatest: T,
}

fn widen<T: Ord>(bounds: &mut Option<ValueBounds<T>>, other: Option<ValueBounds<T>>) {
    *bounds = match (bounds.take(), other) {
        (Some(old), Some(new)) => {
            Some(ValueBounds { least: old.least.min(new.least), greatest: old.greatest.max(new.greatest) })
        }
        (old, new) => old.or(new),
    };
}

fn bounds_of(keys: impl Iterator<Item = i64>) -> Option<ValueBounds<i64>> {
    let (least, greatest) =
        keys.fold((i64::MAX, i64::MIN), |(least, greatest), key| (least.min(key), greatest.max(key)));
    (least <= greatest).then_some(ValueBounds { least, greatest })
}

/// What is known of some values of one column.
#[derive(Default)]
pub(super) struct ColumnStatistics {
    pub nulls: usize,
    /// Of all strings together.
    pub string_bytes: usize,
    nans: usize,
    /// As [`NumberType::key`] gives them.
    numbers: Option<ValueBounds<i64>>,
    /// Cut after one byte more than [`LONGEST_BOUND`].
    strings: Option<ValueBounds<Vec<u8>>>,
}

impl ColumnStatistics {
    pub fn of_numbers(values: &[i64], number: NumberType) -> Self {
        if number.kind == NumberKind::Signed {
            let numbers = extremes(values).map(|(least, greatest)| ValueBounds { least, greatest });
            return Self { numbers, ..Self::default() };
        }
        let values = values.iter().copied();
        if number.kind == NumberKind::Unsigned {
            return Self { numbers: bounds_of(values.map(|value| number.key(value))), ..Self::default() };
        }
        Self {
            nans: values.clone().filter(|&value| number.is_nan(value)).count(),
            numbers: bounds_of(values.filter(|&value| !number.is_nan(value)).map(|value| number.key(value))),
            ..Self::default()
        }
    }

    /// For `values` whose first `shared` bytes are all alike.
    pub fn of_strings(values: &[&[u8]], shared: usize) -> Self {
        let Some(&first) = values.first() else { return Self::default() };
        // The next eight bytes as a number settle nearly all comparisons.
        let key = |value: &[u8]| match (value[shared..].first_chunk(), value.last_chunk()) {
            (Some(next), _) => u64::from_be_bytes(*next),
            (None, Some(last)) => u64::from_be_bytes(*last).unbounded_shl(8 * (shared + 8 - value.len()) as u32),
            (None, None) => (value[shared..].iter().zip((0..8).rev()))
                .fold(0, |key, (&byte, place)| key | u64::from(byte) << (8 * place)),
        };
        let mut least = (key(first), first);
        let mut greatest = least;
        for &value in values {
            let keyed = (key(value), value);
            if keyed.0 <= least.0 || keyed.0 >= greatest.0 {
                least = least.min(keyed);
                greatest = greatest.max(keyed);
            }
        }
        let cut = |value: &[u8]| value[..value.len().min(LONGEST_BOUND + 1)].to_vec();
        Self { strings: Some(ValueBounds { least: cut(least.1), greatest: cut(greatest.1) }), ..Self::default() }
    }

    /// Whether the differences of its integers, and theirs, cannot overflow. Readers disagree on those that do.
    pub fn suits_deltas(&self, number: NumberType) -> bool {
        let is_narrow = |bounds: &ValueBounds<i64>| {
            let least = number.key(bounds.least);
            let greatest = number.key(bounds.greatest);
            least <= greatest && greatest.abs_diff(least) >> (8 * number.bytes - 2) == 0
        };
        number.kind != NumberKind::Float && self.numbers.as_ref().is_some_and(is_narrow)
    }

    pub fn add(&mut self, other: Self) {
        self.nulls += other.nulls;
        self.string_bytes += other.string_bytes;
        self.nans += other.nans;
        widen(&mut self.numbers, other.numbers);
        widen(&mut self.strings, other.strings);
    }

    pub fn number_statistics(&self, number: NumberType) -> Statistics {
        match (number.kind, number.bytes) {
            (NumberKind::Float, 4) => self.typed(number, |bits| f32::from_bits(bits as u32)).into(),
            (NumberKind::Float, _) => self.typed(number, |bits| f64::from_bits(bits as u64)).into(),
            (NumberKind::Signed | NumberKind::Unsigned, 4) => self.typed(number, |value| value as i32).into(),
            (NumberKind::Signed | NumberKind::Unsigned, _) => self.typed(number, |value| value).into(),
        }
    }

    fn typed<T>(&self, number: NumberType, convert: fn(i64) -> T) -> ValueStatistics<T> {
        let least = self.numbers.as_ref().map(|bounds| convert(number.key(bounds.least)));
        let greatest = self.numbers.as_ref().map(|bounds| convert(number.key(bounds.greatest)));
        ValueStatistics::new(least, greatest, None, Some(self.nulls as u64), false)
            .with_nan_count((number.kind == NumberKind::Float).then_some(self.nans as u64))
            .with_backwards_compatible_min_max(number.kind == NumberKind::Signed)
    }

    pub fn string_statistics(&self) -> Statistics {
        let nulls = Some(self.nulls as u64);
        let bounds = self.strings.as_ref().and_then(|bounds| Some((bounds, upper_bound(&bounds.greatest)?)));
        let Some((ValueBounds { least, greatest }, upper)) = bounds else {
            return ValueStatistics::<ByteArray>::new(None, None, None, nulls, false).into();
        };
        ValueStatistics::<ByteArray>::new(Some(lower_bound(least).into()), Some(upper.into()), None, nulls, false)
            .with_min_is_exact(least.len() <= LONGEST_BOUND)
            .with_max_is_exact(greatest.len() <= LONGEST_BOUND)
            .into()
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
