//! The coordinates of a static index.

use std::net::Ipv4Addr;

/// A coordinate that fits in 64 bits: an integer, `f32`, `f64` or an IPv4 address.
///
/// A type of your own needs only its order as a number:
///
/// ```
/// use slabtree::cores::{Position, StaticIndex};
///
/// #[derive(Clone, Copy)]
/// struct Day(u16);
///
/// impl Position for Day {
///     type Distance = u16;
///
///     fn ordinal(self) -> Option<u64> {
///         Some(self.0.into())
///     }
///
///     fn distance(self, later: Self) -> u16 {
///         later.0 - self.0
///     }
/// }
///
/// let stays = StaticIndex::new([Day(3)..Day(7), Day(5)..Day(6)])?;
/// assert_eq!(stays.count(Day(5)..=Day(5))?, 2);
/// # Ok::<(), slabtree::cores::Error>(())
/// ```
pub trait Position: Copy {
    /// How far apart two positions are. Its default is zero.
    type Distance: Copy + Default + PartialOrd;

    /// A number that is greater for a later position, and equal for an equal one. `None` for NaN.
    fn ordinal(self) -> Option<u64>;

    /// The distance to a position with a greater ordinal.
    fn distance(self, later: Self) -> Self::Distance;
}

macro_rules! integers {
    ($($integer:ty),*) => {$(
        impl Position for $integer {
            type Distance = u64;

            #[inline]
            fn ordinal(self) -> Option<u64> {
                Some(self.abs_diff(Self::MIN) as u64)
            }

            #[inline]
            fn distance(self, later: Self) -> u64 {
                later.abs_diff(self) as u64
            }
        }
    )*};
}

integers!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize);

macro_rules! floats {
    ($($float:ty),*) => {$(
        impl Position for $float {
            type Distance = f64;

            #[inline]
            fn ordinal(self) -> Option<u64> {
                // Both zeros meet in the middle, and neighbouring values get neighbouring numbers.
                const ZERO: u64 = 1 << 63;
                let magnitude = u64::from(self.abs().to_bits());
                (!self.is_nan()).then(|| if self < 0.0 { ZERO - magnitude } else { ZERO + magnitude })
            }

            #[inline]
            fn distance(self, later: Self) -> f64 {
                f64::from(later) - f64::from(self)
            }
        }
    )*};
}

floats!(f32, f64);

impl Position for Ipv4Addr {
    type Distance = u64;

    #[inline]
    fn ordinal(self) -> Option<u64> {
        self.to_bits().ordinal()
    }

    #[inline]
    fn distance(self, later: Self) -> u64 {
        self.to_bits().distance(later.to_bits())
    }
}
