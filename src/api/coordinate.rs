//! The types that positions and times can have.

use std::fmt::Debug;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use slabtree_storage::Word;

use crate::error::{Error, Result};
use crate::exec::stage::{real_ordinal, real_value};

/// A type for positions or times: any integer, `f32`, `f64`, an IP address, `SystemTime`, `Duration`, or a
/// [`Newtype`] of one.
///
/// `-0.0` equals `0.0`, an infinity is an unbounded end, and NaN is an error. An IPv4 address
/// equals its `::ffff:` form. Times are measured in nanoseconds.
pub trait Coordinate: Copy + Debug + Ordinal + 'static {
    /// The length of a stretch: `f64` for floats, and otherwise `u128`.
    type Length: Copy + Debug + PartialOrd + Measure;
}

/// Makes a type of your own a [`Coordinate`], with the order of the one that it stands for.
///
/// ```
/// #[derive(Clone, Copy, Debug)]
/// struct Offset(u64);
///
/// impl slabtree::Newtype for Offset {
///     type Inner = u64;
///     fn into_inner(self) -> u64 { self.0 }
///     fn from_inner(inner: u64) -> Self { Self(inner) }
/// }
///
/// let batch = slabtree::Batch::<Offset>::new(&slabtree::Config::new());
/// ```
pub trait Newtype: Copy + Debug + 'static {
    /// The type that it stands for.
    type Inner: Coordinate;
    /// Its value in that type.
    fn into_inner(self) -> Self::Inner;
    /// The reverse, for the ends of stretches.
    fn from_inner(inner: Self::Inner) -> Self;
}

impl<N: Newtype> Coordinate for N {
    type Length = <N::Inner as Coordinate>::Length;
}

impl<N: Newtype> Ordinal for N {
    type Word = <N::Inner as Ordinal>::Word;
    const REAL: bool = N::Inner::REAL;

    #[inline]
    fn ordinal(self) -> Option<u128> {
        self.into_inner().ordinal()
    }

    fn from_ordinal(ordinal: u128) -> Option<Self> {
        N::Inner::from_ordinal(ordinal).map(N::from_inner)
    }
}

/// Keeps the inner workings of [`Coordinate`] from other crates.
pub trait Ordinal: Sized {
    /// A word that holds every ordinal.
    type Word: Word;
    const REAL: bool = false;
    /// An unsigned number in the order of the values; `None` for NaN.
    fn ordinal(self) -> Option<u128>;
    fn from_ordinal(ordinal: u128) -> Option<Self>;
}

pub trait Measure {
    /// Takes whichever of the two is of its type.
    fn either(steps: u128, real: f64) -> Self;
}

impl Measure for u128 {
    fn either(steps: u128, _: f64) -> Self {
        steps
    }
}

impl Measure for f64 {
    fn either(_: u128, real: f64) -> Self {
        real
    }
}

pub(super) fn ordinal<P: Coordinate>(value: P) -> Result<u128> {
    value.ordinal().ok_or_else(|| Error::Input("a position or time is NaN".into()))
}

/// The least ordinal above another, if there is one.
pub(super) fn successor<P: Coordinate>(ordinal: u128) -> Option<u128> {
    if P::REAL { real_value(ordinal as u64).next_up().ordinal() } else { ordinal.checked_add(1) }
}

/// The ordinals of two ends, which must not be reversed.
pub(super) fn ordinals<P: Coordinate>(what: &str, start: Option<P>, end: Option<P>) -> Result<[Option<u128>; 2]> {
    let ends = [start.map(ordinal).transpose()?, end.map(ordinal).transpose()?];
    match (start, end) {
        (Some(start), Some(end)) if ends[0] > ends[1] => {
            Err(Error::Input(format!("{what} starts at {start:?}, after its end at {end:?}")))
        }
        _ => Ok(ends),
    }
}

/// The first and the last ordinal between two ends, if there is any. An unbounded end holds the
/// infinity on its side, and a stretch that starts or ends at the other holds nothing.
pub(super) fn covered<P: Coordinate>([start, end]: [Option<u128>; 2], are_open: [bool; 2]) -> Option<[u128; 2]> {
    let is = |end: u128, infinity: f64| P::REAL && end == real_ordinal(infinity).into();
    let start = start.filter(|&start| !is(start, f64::NEG_INFINITY));
    let end = end.filter(|&end| !is(end, f64::INFINITY));
    let first = start.map_or(Some(0), |start| start.checked_add(are_open[0].into()))?;
    let last = end.map_or(Some(P::Word::MAX.to_u128()), |end| end.checked_sub(are_open[1].into()))?;
    let is_beyond =
        start.is_some_and(|start| is(start, f64::INFINITY)) || end.is_some_and(|end| is(end, f64::NEG_INFINITY));
    (first <= last && !is_beyond).then_some([first, last])
}

macro_rules! coordinates {
    ($($kind:ty),* => $word:ty, $length:ty, $real:literal, |$value:ident| $ordinal:expr, |$number:ident| $back:expr) => {$(
        impl Coordinate for $kind {
            type Length = $length;
        }

        impl Ordinal for $kind {
            type Word = $word;
            const REAL: bool = $real;

            #[inline]
            fn ordinal(self) -> Option<u128> {
                let $value = self;
                $ordinal
            }

            #[inline]
            fn from_ordinal($number: u128) -> Option<Self> {
                $back
            }
        }
    )*};
}

coordinates!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize => u64, u128, false,
    |value| Some(value.abs_diff(Self::MIN) as u128),
    |number| (number as i128 + Self::MIN as i128).try_into().ok());
coordinates!(u128 => u128, u128, false, |value| Some(value), |number| Some(number));
coordinates!(i128 => u128, u128, false,
    |value| Some(value.abs_diff(Self::MIN)),
    |number| Some(Self::MIN.wrapping_add_unsigned(number)));
coordinates!(f32, f64 => u64, f64, true,
    |value| (!value.is_nan()).then(|| real_ordinal(value as f64).into()),
    |number| Some(real_value(number as u64) as Self));
coordinates!(Ipv4Addr => u64, u128, false,
    |value| Some(value.to_bits().into()),
    |number| number.try_into().ok().map(Self::from_bits));
coordinates!(Ipv6Addr => u128, u128, false, |value| Some(value.to_bits()), |number| Some(Self::from_bits(number)));
coordinates!(IpAddr => u128, u128, false,
    |value| match value {
        IpAddr::V4(address) => address.to_ipv6_mapped().ordinal(),
        IpAddr::V6(address) => address.ordinal(),
    },
    |number| Some(Ipv6Addr::from_bits(number).to_canonical()));

coordinates!(Duration => u128, u128, false,
    |value| Some(value.as_nanos()),
    |number| Some(Self::new((number / 1_000_000_000).try_into().ok()?, (number % 1_000_000_000) as u32)));
coordinates!(SystemTime => u128, u128, false,
    |value| crate::cores::Position::wide_ordinal(value),
    |number| match i128::from_ordinal(number)? {
    before @ ..0 => UNIX_EPOCH.checked_sub(Duration::from_ordinal(before.unsigned_abs())?),
    after => UNIX_EPOCH.checked_add(Duration::from_ordinal(after.unsigned_abs())?),
});
