//! What a cell can hold, and the spellings that have two meanings.

use super::elapsed::SECOND;
use crate::columns::Exact;

/// The content of one coordinate or weight cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Value {
    Missing,
    Integer(i128),
    /// May be infinite or NaN.
    Decimal(f64),
    /// A decimal fraction, with any number of digits.
    Exact(Exact),
    Timestamp(Timestamp),
    /// A time of day without a date, as if it were on 1970-01-01. It may lie past the next midnight.
    Clock(Timestamp),
    /// The first day of a month, and how many days that has.
    Month(Timestamp, u8),
    Address(u128),
}

impl Value {
    pub const BELOW: Self = Self::Decimal(f64::NEG_INFINITY);
    pub const ABOVE: Self = Self::Decimal(f64::INFINITY);
}

/// A date or a time, counted from 1970-01-01.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Timestamp {
    pub seconds: i64,
    /// Below 10^9, and added to `seconds` also when that is negative.
    pub nanoseconds: u32,
    /// False for a date.
    pub has_time: bool,
    /// An instant counted in UTC, rather than a wall-clock reading.
    pub zoned: bool,
}

impl Timestamp {
    /// Whether it lies in the year 1 or 9999, where it stands for "ever" and its zone makes no difference.
    pub fn is_sentinel(self) -> bool {
        !(-62_104_060_800..253_370_764_800).contains(&self.seconds)
    }

    /// In nanoseconds.
    pub fn since_1970(self) -> i128 {
        i128::from(self.seconds) * SECOND + i128::from(self.nanoseconds)
    }

    /// The seconds of the years 1 to 9999, with room for any offset.
    pub const SECONDS: std::ops::Range<i64> = -62_135_596_800 - 86_400..253_402_300_800 + 2 * 86_400;

    /// An instant, unless it is outside those years.
    pub fn within_years(nanoseconds: i128) -> Option<Self> {
        Some(Self {
            seconds: nanoseconds
                .div_euclid(SECOND)
                .try_into()
                .ok()
                .filter(|seconds| Self::SECONDS.contains(seconds))?,
            nanoseconds: nanoseconds.rem_euclid(SECOND) as u32,
            has_time: true,
            zoned: true,
        })
    }
}

/// Values of one class can be compared with each other, and with no others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Number,
    Time,
    Clock,
    Address,
}

impl Class {
    pub fn plural(self) -> &'static str {
        match self {
            Self::Number => "numbers",
            Self::Time => "dates or times",
            Self::Clock => "times of day without a date",
            Self::Address => "IP addresses",
        }
    }
}

/// One of the two ways to write a class of values: 0 or 1. It indexes arrays with an item for each.
pub(crate) type Style = usize;
pub(crate) const DECIMAL_POINT: Style = 0;
pub(crate) const DECIMAL_COMMA: Style = 1;
pub(crate) const DAY_FIRST: Style = 0;
pub(crate) const MONTH_FIRST: Style = 1;

/// A spelling whose value depends on the [`Style`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ambiguity {
    /// `1.234`
    Point,
    /// `1,234`
    Comma,
    /// `03/04/2021`, `03-04-2021`
    Slashed,
    /// `3.4.2021`
    Dotted,
}

impl Ambiguity {
    pub const ALL: [Self; 4] = [Self::Point, Self::Comma, Self::Slashed, Self::Dotted];

    pub fn class(self) -> Class {
        match self {
            Self::Point | Self::Comma => Class::Number,
            Self::Slashed | Self::Dotted => Class::Time,
        }
    }
}

/// What the text of a cell says by itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum CellReading {
    Sure(Value),
    /// A spelling that only one style has, such as `1,5` or `13/01/2024`.
    Proof(Value, Style),
    /// The value in each style, if it has one.
    Either(Ambiguity, [Option<Value>; 2]),
}

impl CellReading {
    /// The class of a value whose spelling belongs to a style.
    pub fn styled_class(self) -> Option<Class> {
        match self {
            Self::Sure(_) => None,
            Self::Proof(Value::Timestamp(_), _) => Some(Class::Time),
            Self::Proof(..) => Some(Class::Number),
            Self::Either(doubt, _) => Some(doubt.class()),
        }
    }

    /// Its value in the first style that has one, which for a number is that with a decimal point.
    pub fn first(self) -> Option<Value> {
        match self {
            Self::Sure(value) | Self::Proof(value, _) => Some(value),
            Self::Either(_, [first, second]) => first.or(second),
        }
    }

    /// The reading with `change` made to its times. `None` if that leaves it no value.
    pub(super) fn map_times(self, change: impl Fn(Timestamp) -> Option<Timestamp>) -> Option<Self> {
        let changed =
            |value| if let Value::Timestamp(time) = value { change(time).map(Value::Timestamp) } else { None };
        match self {
            Self::Sure(value) => changed(value).map(Self::Sure),
            Self::Proof(value, style) => Some(Self::Proof(changed(value)?, style)),
            Self::Either(doubt, values) => {
                let values = values.map(|value| value.and_then(changed));
                values.iter().any(Option::is_some).then_some(Self::Either(doubt, values))
            }
        }
    }
}

/// Why a cell has no value: the rest of a sentence that starts with its text.
pub(crate) type Flaw = &'static str;

pub(crate) const OUT_OF_YEARS: Flaw = "is outside the years 1 to 9999";
pub(crate) const UNREADABLE: Flaw = "is not a number, a date or an IP address";
