//! The values of totals as the cells of a result.

use super::aggregate::{Aggregate, AggregateCodec, SumParts, sum_of};
use super::weights::ranked;
use crate::columns::{Cells, NO_NUMBER, POWERS_OF_TEN, push_decimal, push_long_decimal};

/// What the type of a total's column has to hold.
pub(crate) enum TotalKind {
    Count,
    Sum,
    Real,
    Weight,
}

impl Aggregate {
    /// The name and the kind of its column.
    pub fn column(self) -> (&'static str, TotalKind) {
        match self {
            Self::Count | Self::List | Self::Best(_) => ("count", TotalKind::Count),
            Self::Sum => ("sum", TotalKind::Sum),
            Self::Mean => ("mean", TotalKind::Real),
            Self::Min => ("min", TotalKind::Weight),
            Self::Max => ("max", TotalKind::Weight),
        }
    }
}

/// A column for each total, from `values` that are side by side for each line.
pub(crate) fn cells(codecs: &[AggregateCodec], values: &[u128]) -> Vec<Cells> {
    let column = |(place, codec): (usize, &AggregateCodec)| {
        let limbs = &codecs[place..][..codec.limbs];
        let lines = values.chunks(codecs.len()).map(|line| &line[place..][..codec.limbs]);
        let places = limbs[limbs.len() - 1].scale.places;
        let numbers = |digits| Cells::Numbers { digits, exponent: -(places as i16) };
        let weights = lines.clone().map(|limbs| (limbs[0] != 0).then(|| ranked(limbs[0])));
        match codec.aggregate {
            Aggregate::Count | Aggregate::List | Aggregate::Best(_) => Cells::integers(lines.map(|it| it[0] as i128)),
            Aggregate::Sum if codec.limbs == 1 => numbers(lines.map(|it| sum_of(it[0])).collect()),
            Aggregate::Sum => Cells::texts(lines, |values, out| {
                push_long_decimal(out, &long_sum(limbs, |limb| sum_of(values[limb])), places as usize);
            }),
            Aggregate::Mean => Cells::Reals(lines.map(|values| mean(limbs, values)).collect()),
            Aggregate::Min | Aggregate::Max if codec.scale.bits > 0 => {
                numbers(weights.map(|weight| weight.map_or(NO_NUMBER, |it| codec.scale.units(it))).collect())
            }
            Aggregate::Min | Aggregate::Max => {
                Cells::texts(weights, |weight, out| _ = weight.map(|it| push_decimal(out, it)))
            }
        }
    };
    codecs.iter().enumerate().filter(|(_, codec)| codec.limbs > 0).map(column).collect()
}

/// The digits of a sum of several `limbs`, with its sign.
#[cold]
fn long_sum(limbs: &[AggregateCodec], sum: impl Fn(usize) -> i128) -> String {
    // After the carries only the first limb can be negative, and then there are no digits.
    let digits_times = |sign: i128| {
        let mut digits = String::new();
        let mut carry = 0;
        for limb in (1..limbs.len()).rev() {
            let width = (limbs[limb].scale.places - limbs[limb - 1].scale.places) as usize;
            let value = sign * sum(limb) + carry;
            digits.insert_str(0, &format!("{:0width$}", value.rem_euclid(POWERS_OF_TEN[width])));
            carry = value.div_euclid(POWERS_OF_TEN[width]);
        }
        let first = sign * sum(0) + carry;
        (first >= 0).then(|| format!("{first}{digits}"))
    };
    digits_times(1).or_else(|| Some(format!("-{}", digits_times(-1)?))).unwrap_or_default()
}

/// The `f64` that is nearest to the mean with these `values` of its `limbs`, or NaN if no match has a weight.
fn mean(limbs: &[AggregateCodec], values: &[u128]) -> f64 {
    const EXACT: u64 = 1 << f64::MANTISSA_DIGITS;
    /// Long division goes on to more than twice the digits that an `f64` holds.
    const MORE_PLACES: usize = 60;
    let SumParts { sum, count } = limbs[0].parts(values[0]);
    let places = limbs[limbs.len() - 1].scale.places;
    let divisor = 10_u64.checked_pow(places).and_then(|unit| unit.checked_mul(count));
    match divisor.filter(|&divisor| divisor <= EXACT && sum.unsigned_abs() <= EXACT.into() && limbs.len() == 1) {
        _ if count == 0 => return f64::NAN,
        Some(divisor) => return sum as i64 as f64 / divisor as f64,
        None => {}
    }
    let digits = long_sum(limbs, |limb| limbs[limb].parts(values[limb]).sum);
    let mut quotient = String::from(if digits.starts_with('-') { "-" } else { "" });
    let mut rest = 0;
    // A table has fewer than 2^60 rows, so this does not overflow.
    for digit in digits.bytes().filter(u8::is_ascii_digit).chain([b'0'; MORE_PLACES]) {
        rest = 10 * rest + u64::from(digit - b'0');
        quotient.push(char::from(b'0' + (rest / count) as u8));
        rest %= count;
    }
    format!("{quotient}e-{}", places as usize + MORE_PLACES).parse().unwrap_or(f64::NAN)
}
