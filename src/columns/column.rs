//! The typed columns in which rows are handed to a job.

/// All that an `i128` holds, by exponent.
pub(crate) const POWERS_OF_TEN: [i128; 39] = {
    let mut powers = [1; 39];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = 10 * powers[exponent - 1];
        exponent += 1;
    }
    powers
};

/// A weight: `digits × 10^exponent`, with at most 34 digits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Exact {
    pub digits: i128,
    pub exponent: i16,
}

impl Exact {
    /// The same number, with digits that do not end in 0. Equal numbers then are equal.
    pub fn reduced(mut self) -> Self {
        while self.digits != 0 && self.digits % 10 == 0 {
            self = Self { digits: self.digits / 10, exponent: self.exponent.saturating_add(1) };
        }
        if self.digits == 0 { Self::default() } else { self }
    }
}

impl Exact {
    /// The nearest `f64`.
    #[inline]
    pub fn nearest(self) -> f64 {
        let Self { digits, exponent } = self;
        // Both operands are exact here, so there is only the one rounding.
        if digits.unsigned_abs() < 1 << f64::MANTISSA_DIGITS && (-18..=0).contains(&exponent) {
            return digits as i64 as f64 / POWERS_OF_TEN[usize::from(exponent.unsigned_abs())] as i64 as f64;
        }
        format!("{digits}e{exponent}").parse().unwrap_or(f64::NAN)
    }
}

/// One value for each row of a chunk. Rows whose [`Mark`] is not `Finite` hold any value, and a
/// column with no finite row is `Integer` whatever its axis.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Values {
    Integer(Vec<i64>),
    WideInteger(Vec<i128>),
    /// Finite, and never `-0.0`.
    Decimal(Vec<f64>),
    /// Ticks of `nanoseconds` each (a power of ten) since 1970-01-01.
    Ticks {
        ticks: Vec<i64>,
        nanoseconds: u64,
    },
    /// Nanoseconds since 1970-01-01.
    Nanoseconds(Vec<i128>),
    /// IPv6 addresses, and IPv4 ones in their `::ffff:` form.
    Address(Vec<u128>),
    /// Only in a weight column, which holds this or `Integer`.
    Exact(Vec<Exact>),
}

/// What a cell holds, apart from its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Mark {
    Finite = 0,
    /// `-inf`, or a missing lower bound that is read as unbounded.
    Below = 1,
    /// `inf`, or a missing upper bound that is read as unbounded.
    Above = 2,
    /// In a coordinate column: the row matches nothing. In a weight column: the row has no weight.
    Missing = 3,
}

/// One column of a chunk.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Column {
    pub values: Values,
    /// One for each row, or empty when all are `Finite`.
    pub marks: Vec<Mark>,
}

/// What a row of a log does. An opening inserts, a closing deletes, and a row that changes nothing is a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Operation {
    Insert = 0,
    Delete = 1,
    Query = 2,
}

fn picked<T: Copy>(all: &[T], rows: &[u32]) -> Vec<T> {
    if all.is_empty() { Vec::new() } else { rows.iter().map(|&row| all[row as usize]).collect() }
}

impl Column {
    #[inline]
    pub fn mark(&self, row: usize) -> Mark {
        self.marks.get(row).copied().unwrap_or(Mark::Finite)
    }

    /// `len` is the rows of the chunk: the first mark gives every row one.
    pub fn set_mark(&mut self, row: usize, len: usize, mark: Mark) {
        self.marks.resize(len, Mark::Finite);
        self.marks[row] = mark;
    }

    /// Only `rows`.
    pub fn select(&self, rows: &[u32]) -> Self {
        let values = match &self.values {
            Values::Integer(all) => Values::Integer(picked(all, rows)),
            Values::WideInteger(all) => Values::WideInteger(picked(all, rows)),
            Values::Decimal(all) => Values::Decimal(picked(all, rows)),
            &Values::Ticks { ref ticks, nanoseconds } => Values::Ticks { ticks: picked(ticks, rows), nanoseconds },
            Values::Nanoseconds(all) => Values::Nanoseconds(picked(all, rows)),
            Values::Address(all) => Values::Address(picked(all, rows)),
            Values::Exact(all) => Values::Exact(picked(all, rows)),
        };
        let mut marks = picked(&self.marks, rows);
        if marks.iter().fold(true, |all, &mark| all & (mark == Mark::Finite)) {
            marks.clear();
        }
        Self { values, marks }
    }
}
