//! How much two ranges must share, as an option gives it.

use super::amount::Amount;

/// How much a range and an interval must share to match: a length, or a share of the range.
///
/// It is made from anything that an [`Amount`] is made from, or parsed from text such as `100`, `15m` or `50%`.
///
/// ```
/// use slabtree::files::MinOverlap;
///
/// assert_eq!("100".parse::<MinOverlap>()?, 100.into());
/// assert_eq!("12.5%".parse::<MinOverlap>()?, MinOverlap::percent(12.5));
/// # Ok::<(), slabtree::files::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MinOverlap {
    pub(crate) amount: Amount,
    pub(crate) is_percent: bool,
}

impl MinOverlap {
    /// So many hundredths of the range's length. A job refuses a share that is not from 0 to 100.
    pub fn percent(percent: f64) -> Self {
        Self { amount: percent.into(), is_percent: true }
    }
}

impl<Length: Into<Amount>> From<Length> for MinOverlap {
    fn from(length: Length) -> Self {
        Self { amount: length.into(), is_percent: false }
    }
}
