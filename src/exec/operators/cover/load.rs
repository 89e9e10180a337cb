//! Sums of depth times length.

use std::fmt;

const LOW_HALF: u128 = u64::MAX as u128;

/// The load of a window, in units of depth times units of the axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Load {
    Exact(ProductSum),
    Real(f64),
}

impl Load {
    pub fn nearest(self) -> f64 {
        match self {
            Self::Exact(ProductSum { high, low }) => high as f64 * u128::MAX as f64 + low as f64,
            Self::Real(load) => load,
        }
    }
}

/// A number of 256 bits. No load overflows it, since neither a depth nor a window has more than 128.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ProductSum {
    high: u128,
    low: u128,
}

impl ProductSum {
    /// Adds `a × b`.
    #[inline]
    pub(super) fn add(&mut self, a: u128, b: u128) {
        self.add_low((a & LOW_HALF) * (b & LOW_HALF));
        if (a | b) > LOW_HALF {
            for middle in [(a >> 64) * (b & LOW_HALF), (a & LOW_HALF) * (b >> 64)] {
                self.add_low(middle << 64);
                self.high += middle >> 64;
            }
            self.high += (a >> 64) * (b >> 64);
        }
    }

    fn add_low(&mut self, term: u128) {
        let (low, carry) = self.low.overflowing_add(term);
        self.low = low;
        self.high += u128::from(carry);
    }

    /// The number, if it is small enough.
    pub fn narrow(self) -> Option<i128> {
        self.low.try_into().ok().filter(|_| self.high == 0)
    }
}

impl fmt::Display for ProductSum {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        const DIVISOR: u128 = 10_u128.pow(19);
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
    fn products_beyond_128_bits_keep_every_digit() {
        let mut sum = ProductSum::default();
        sum.add(10_u128.pow(38) - 1, 10_u128.pow(38) - 1);
        assert_eq!(sum.to_string(), format!("{}8{}1", "9".repeat(37), "0".repeat(37)));
        assert_eq!(sum.narrow(), None);
        sum.add(2, 10_u128.pow(38) - 1);
        sum.add(1, 1);
        assert_eq!(sum.to_string(), format!("1{}", "0".repeat(76)));
    }
}
