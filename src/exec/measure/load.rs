//! Sums of depth times length.

use std::fmt;

use bytemuck::{Pod, Zeroable};
use slabtree_storage::Word;

use super::ruler::SpanLength;

const LOW_HALF: u128 = u64::MAX as u128;

/// A sum in units of depth times units of the axis. An infinite one is real on any axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Load {
    Exact(ProductSum),
    Real(f64),
}

impl Load {
    pub const ZERO: Self = Self::Exact(ProductSum { low: 0, high: 0 });

    pub fn of(length: SpanLength) -> Self {
        Self::ZERO.plus(1, length)
    }

    /// Adds `depth × length`.
    #[inline(always)]
    pub fn plus(self, depth: i128, length: SpanLength) -> Self {
        match (self, length) {
            _ if depth == 0 => self,
            (Self::Exact(sum), SpanLength::Whole(length)) => Self::Exact(sum.plus(depth, length)),
            (Self::Real(_), SpanLength::Whole(_)) => self,
            (_, SpanLength::Real(length)) => Self::Real(self.nearest() + depth as f64 * length),
            (_, SpanLength::Infinite) => Self::Real(self.nearest() + depth as f64 * f64::INFINITY),
        }
    }

    pub fn nearest(self) -> f64 {
        match self {
            Self::Exact(sum) => {
                sum.narrow().map_or(sum.high as i128 as f64 * u128::MAX as f64 + sum.low as f64, |it| it as f64)
            }
            Self::Real(load) => load,
        }
    }
}

/// A signed number of 256 bits. No load overflows it, since a depth has at most 127 and a length 128.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct ProductSum {
    pub(super) low: u128,
    pub(super) high: u128,
}

impl ProductSum {
    /// Adds `depth × length`.
    #[inline]
    fn plus(self, depth: i128, length: slabtree_storage::Wide) -> Self {
        let a = depth.unsigned_abs();
        let b = length.to_u128();
        let mut product = Self { low: (a & LOW_HALF) * (b & LOW_HALF), high: 0 };
        if (a | b) > LOW_HALF || length.high() > 0 {
            product.high = (a >> 64) * (b >> 64) + a * u128::from(length.high());
            for middle in [(a >> 64) * (b & LOW_HALF), (a & LOW_HALF) * (b >> 64)] {
                product = product.minus(Self { low: middle << 64, high: middle >> 64 }.negated());
            }
        }
        self.minus(if depth < 0 { product } else { product.negated() })
    }

    #[inline]
    pub(super) fn minus(self, other: Self) -> Self {
        let (low, borrow) = self.low.overflowing_sub(other.low);
        Self { low, high: self.high.wrapping_sub(other.high).wrapping_sub(borrow.into()) }
    }

    #[inline]
    fn negated(self) -> Self {
        Self::default().minus(self)
    }

    /// The number, if it is small enough.
    #[inline]
    pub fn narrow(self) -> Option<i128> {
        Some(self.low as i128).filter(|low| (low >> 127) as u128 == self.high && low.unsigned_abs() < 1 << 126)
    }
}

impl fmt::Display for ProductSum {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        const DIVISOR: u128 = 10_u128.pow(19);
        if (self.high as i128) < 0 {
            return write!(formatter, "-{}", self.negated());
        }
        if self.high == 0 {
            return write!(formatter, "{}", self.low);
        }
        // Long division by 64 bits at a time splits off the last 19 digits.
        let upper = ((self.high % DIVISOR) << 64) | (self.low >> 64);
        let lower = ((upper % DIVISOR) << 64) | (self.low & LOW_HALF);
        let quotient = Self { high: self.high / DIVISOR, low: ((upper / DIVISOR) << 64) | (lower / DIVISOR) };
        write!(formatter, "{quotient}{:019}", lower % DIVISOR)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_of_any_size_and_sign_are_exact() {
        let sum = |terms: &[(i128, u128)]| {
            terms.iter().fold(ProductSum::default(), |sum, &(depth, length)| sum.plus(depth, length.to_wide()))
        };
        assert_eq!(sum(&[(3, 5), (-4, 6)]).narrow(), Some(-9));
        assert_eq!(sum(&[(10_i128.pow(30), 10_u128.pow(35)), (7, 1)]).to_string(), format!("1{:065}", 7));
        assert_eq!(sum(&[(-(10_i128.pow(30)), 10_u128.pow(35)), (1, 1)]).to_string(), format!("-{}", "9".repeat(65)));
        assert_eq!(sum(&[(i128::MAX, u128::MAX), (-i128::MAX, u128::MAX - 1)]).to_string(), i128::MAX.to_string());
        let all_addresses = ProductSum::default().plus(1, slabtree_storage::Wide::new(1, 0));
        assert_eq!(all_addresses.to_string(), "340282366920938463463374607431768211456");
    }
}
