//! Numbers as people and programs write them, and their forms as coordinates and weights.

use super::value::{Ambiguity, CellReading, DECIMAL_COMMA, DECIMAL_POINT, Flaw, OUT_OF_YEARS, Timestamp, Value};
use super::words::{sign, trim};
use crate::columns::Exact;

/// The significant digits that are kept of a number.
const MOST_DIGITS: u32 = 34;
const INTEGERS: std::ops::RangeInclusive<i128> = i64::MIN as i128..=u64::MAX as i128;
const TOO_LARGE: Flaw = "is too large a number";
const NOT_A_NUMBER: Flaw = "is not a number (an empty cell stands for no value)";

/// Takes off the sign, and the currency symbols, brackets and trailing minus of money formats.
fn undress(cell: &[u8]) -> (bool, &[u8]) {
    fn without_currency(text: &[u8]) -> &[u8] {
        let strip =
            |symbol: &str| text.strip_prefix(symbol.as_bytes()).or_else(|| text.strip_suffix(symbol.as_bytes()));
        ["$", "€", "£", "¥", "₹"].into_iter().find_map(strip).map_or(text, trim)
    }
    let (negative, rest) = sign(cell);
    if matches!(rest, [b'0'..=b'9', .., b'0'..=b'9'] | [b'0'..=b'9']) {
        return (negative, rest);
    }
    match without_currency(rest) {
        bare if rest.len() < cell.len() => (negative, bare),
        [b'(', inside @ .., b')'] => (true, without_currency(inside)),
        [size @ .., b'-'] => (true, size),
        bare => sign(bare),
    }
}

/// A separator at the start of `text`, and its length. Spaces of all widths count as one kind.
fn separator(text: &[u8]) -> Option<(u8, usize)> {
    match *text {
        [byte @ (b'.' | b',' | b' ' | b'\'' | b'_'), ..] => Some((byte, 1)),
        [0xc2, 0xa0, ..] => Some((b' ', 2)),
        [0xe2, 0x80, 0x89 | 0xaf, ..] => Some((b' ', 3)),
        [0xe2, 0x80, 0x99, ..] => Some((b'\'', 3)),
        _ => None,
    }
}

/// The digits of a number, read as one integer whatever stands between them.
#[derive(Default)]
struct Digits {
    value: u128,
    /// How many were left off the end.
    dropped: i64,
}

impl Digits {
    /// Takes the digits at the start of `text` and counts them.
    fn take(&mut self, text: &mut &[u8]) -> usize {
        let before = text.len();
        while let [digit @ b'0'..=b'9', rest @ ..] = *text {
            if self.value < 10_u128.pow(MOST_DIGITS - 1) {
                self.value = self.value * 10 + u128::from(digit - b'0');
            } else {
                self.dropped += 1;
            }
            *text = rest;
        }
        before - text.len()
    }
}

/// The separators between groups of digits, as in `1,234,567`.
#[derive(Clone, Copy)]
struct Grouping {
    separator: u8,
    /// How often it occurs.
    count: usize,
}

/// A `.` or `,` that cannot be a separator of groups.
#[derive(Clone, Copy)]
struct FractionMark {
    byte: u8,
    /// The digits after it.
    places: usize,
}

/// The parts of a number as it is written. In `1,234` the comma counts as grouping here.
struct Spelling {
    negative: bool,
    digits: Digits,
    grouping: Option<Grouping>,
    mark: Option<FractionMark>,
    /// What follows `e`.
    power: Option<i32>,
}

impl Spelling {
    /// `text` is without its sign.
    fn parse(negative: bool, mut text: &[u8]) -> Option<Self> {
        let leading_zero = text.starts_with(b"0");
        let mut digits = Digits::default();
        let first_run = digits.take(&mut text);
        let may_group = (1..=3).contains(&first_run) && !leading_zero;

        let mut grouping: Option<Grouping> = None;
        let mut last_group = 3;
        let mut mark = None;
        while let Some((byte, length)) = separator(text) {
            text = &text[length..];
            let run = digits.take(&mut text);
            // Groups have three digits. In India all but the last have two.
            let is_group = run == 3 || (run == 2 && byte == b',' && text.starts_with(b","));
            let earlier = grouping.map(|grouping| grouping.separator);
            if may_group && is_group && earlier.is_none_or(|earlier| earlier == byte) {
                grouping = Some(Grouping { separator: byte, count: grouping.map_or(0, |it| it.count) + 1 });
                last_group = run;
            } else if matches!(byte, b'.' | b',') && earlier != Some(byte) && (run > 0 || byte == b'.') {
                mark = Some(FractionMark { byte, places: run });
                break;
            } else {
                return None;
            }
        }

        let power = match text {
            [] => None,
            [b'e' | b'E', power @ ..] => Some(std::str::from_utf8(power).ok()?.parse().ok()?),
            _ => return None,
        };
        let has_digits = first_run > 0 || mark.is_some_and(|mark| mark.places > 0);
        (has_digits && last_group == 3).then_some(Self { negative, digits, grouping, mark, power })
    }

    /// The number, if its last `places` digits are a fraction.
    fn value(&self, places: usize) -> Value {
        let exponent = i64::from(self.power.unwrap_or(0)) + self.digits.dropped - places as i64;
        let exponent = exponent.clamp(i16::MIN.into(), i16::MAX.into()) as i16;
        let size = self.digits.value as i128;
        let digits = if self.negative { -size } else { size };
        if places == 0 && self.power.is_none() && exponent == 0 {
            Value::Integer(digits)
        } else {
            Value::Exact(Exact { digits, exponent })
        }
    }

    fn reading(&self) -> Result<CellReading, Flaw> {
        let style_of_mark = |byte| if byte == b'.' { DECIMAL_POINT } else { DECIMAL_COMMA };
        if let Some(FractionMark { byte, places }) = self.mark {
            return Ok(CellReading::Proof(self.value(places), style_of_mark(byte)));
        }
        let Some(Grouping { separator: byte @ (b'.' | b','), count }) = self.grouping else {
            let is_cut = self.digits.dropped > 0 && self.power.is_none();
            return if is_cut { Err(TOO_LARGE) } else { Ok(CellReading::Sure(self.value(0))) };
        };
        let whole = self.value(0);
        let fraction = self.value(3);
        Ok(if count > 1 {
            // `1,234,567`: the decimal mark is the other one.
            CellReading::Proof(whole, 1 - style_of_mark(byte))
        } else if self.power.is_some() {
            // `1,234e5`: nobody groups the digits before an exponent.
            CellReading::Proof(fraction, style_of_mark(byte))
        } else if byte == b'.' {
            CellReading::Either(Ambiguity::Point, [Some(fraction), Some(whole)])
        } else {
            CellReading::Either(Ambiguity::Comma, [Some(whole), Some(fraction)])
        })
    }
}

/// `None` if the cell is not written as a number.
pub(super) fn read(cell: &[u8]) -> Option<Result<CellReading, Flaw>> {
    let (negative, text) = undress(cell);
    if let [b'0', b'x' | b'X', hex @ ..] = text {
        let hex = std::str::from_utf8(hex).ok().filter(|hex| !hex.starts_with('+'))?;
        let size = i128::from(u64::from_str_radix(hex, 16).ok()?);
        return Some(Ok(CellReading::Sure(Value::Integer(if negative { -size } else { size }))));
    }
    Some(Spelling::parse(negative, text)?.reading())
}

/// The digits of a number whose decimal mark, if it has one, is a point.
pub(super) fn with_point(text: &[u8]) -> Option<Exact> {
    match read(text)?.ok()? {
        CellReading::Sure(value) | CellReading::Proof(value, DECIMAL_POINT) => as_exact(value),
        CellReading::Either(Ambiguity::Point, values) => as_exact(values[DECIMAL_POINT]?),
        _ => None,
    }
}

/// The value, if it is a whole number that fits.
pub(crate) fn whole(Exact { digits, exponent }: Exact) -> Option<i128> {
    let scale = 10_i128.checked_pow(exponent.unsigned_abs().into());
    match exponent {
        _ if digits == 0 => Some(0),
        0.. => digits.checked_mul(scale?),
        // Spares the slow division for half of all fractions.
        _ if digits % 2 != 0 => None,
        _ => scale.filter(|scale| digits % scale == 0).map(|scale| digits / scale),
    }
}

/// The shortest digits that give a finite float back, which are those it was most likely made from. Zeros
/// may follow them.
fn shortest(decimal: f64) -> Option<Exact> {
    // Below 2^51 units of its last place, no two decimals have the same float.
    for (exponent, scale) in [(0, 1.0), (-3, 1e3), (-6, 1e6), (-9, 1e9)] {
        let digits = (decimal * scale + 0.5_f64.copysign(decimal)) as i64;
        if digits.unsigned_abs() < 1 << 51 && digits as f64 / scale == decimal {
            return Some(Exact { digits: digits.into(), exponent });
        }
    }
    with_point(format!("{decimal:e}").as_bytes())
}

/// The digits of a value, if it is a finite number.
#[inline]
pub(crate) fn as_exact(value: Value) -> Option<Exact> {
    match value {
        Value::Integer(digits) => Some(Exact { digits, exponent: 0 }),
        Value::Exact(exact) => Some(exact),
        Value::Decimal(decimal) => shortest(decimal),
        _ => None,
    }
}

/// `one + other` as a coordinate. It is rounded only once, so `0.1 + 0.2` is the float of `0.3`.
pub(crate) fn exact_sum(one: Exact, other: Exact) -> Result<Value, Flaw> {
    let exponent = one.exponent.min(other.exponent).min(0);
    let aligned = |it: Exact| it.digits.checked_mul(10_i128.checked_pow(it.exponent.abs_diff(exponent).into())?);
    as_coordinate(match aligned(one).zip(aligned(other)).and_then(|(one, other)| one.checked_add(other)) {
        Some(digits) if exponent == 0 && one.exponent.max(other.exponent) == 0 => Value::Integer(digits),
        Some(digits) => Value::Exact(Exact { digits, exponent }),
        // Their digits span more places than 128 bits have, and far more than a float keeps.
        None => Value::Decimal(Some(one.nearest() + other.nearest()).filter(|sum| sum.is_finite()).ok_or(TOO_LARGE)?),
    })
}

/// A value as a coordinate: never `Exact`, NaN or `-0.0`, and an integer if it is whole, so that
/// `12.0` is 12.
pub(crate) fn as_coordinate(value: Value) -> Result<Value, Flaw> {
    match value {
        Value::Integer(integer) if !INTEGERS.contains(&integer) => Err("is an integer that does not fit in 64 bits"),
        Value::Decimal(decimal) if decimal.is_nan() => Err(NOT_A_NUMBER),
        Value::Decimal(decimal) if decimal.abs() < 9e18 && decimal as i64 as f64 == decimal => {
            Ok(Value::Integer((decimal as i64).into()))
        }
        Value::Exact(exact) => match whole(exact).filter(|integer| INTEGERS.contains(integer)) {
            Some(integer) => Ok(Value::Integer(integer)),
            None => {
                Some(exact.nearest() + 0.0).filter(|decimal| decimal.is_finite()).map(Value::Decimal).ok_or(TOO_LARGE)
            }
        },
        Value::Timestamp(time) if !Timestamp::SECONDS.contains(&time.seconds) => Err(OUT_OF_YEARS),
        _ => Ok(value),
    }
}

/// A value as a weight: missing, as NaN is too, an integer that fits `i64`, or `Exact` with at most 34 digits.
pub(crate) fn as_weight(value: Value) -> Result<Value, Flaw> {
    let mut exact = match value {
        Value::Missing => return Ok(value),
        Value::Decimal(decimal) if decimal.is_nan() => return Ok(Value::Missing),
        Value::Decimal(decimal) => shortest(decimal).ok_or("is not a finite weight")?,
        _ => as_exact(value).ok_or("is not a number")?,
    };
    if let Some(integer) = whole(exact).filter(|&integer| i64::try_from(integer).is_ok()) {
        return Ok(Value::Integer(integer));
    }
    // Digits beyond the 34th go, and so do the zeros at the end of a fraction.
    while exact.digits.unsigned_abs() >= 10_u128.pow(MOST_DIGITS) || (exact.exponent < 0 && exact.digits % 10 == 0) {
        exact = Exact { digits: exact.digits / 10, exponent: exact.exponent.saturating_add(1) };
    }
    match exact.exponent {
        309.. => Err(TOO_LARGE),
        ..-400 => Ok(Value::Integer(0)),
        _ => Ok(Value::Exact(exact)),
    }
}
