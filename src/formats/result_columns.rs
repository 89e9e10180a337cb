//! What a result line is made of, and what its columns are called.

use std::collections::{HashMap, HashSet};

/// A run of columns in each result line.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ResultPart {
    /// A row of an input table.
    Row {
        names: Vec<String>,
        /// `None` if it is whole.
        narrowing: Option<Narrowing>,
        /// The places and types of the cells that are not strings, in a table of text.
        typed_cells: Vec<(usize, Computed)>,
        /// The columns' types, if the table has any. It has one field for each name.
        #[cfg(feature = "parquet")]
        schema: Option<arrow_schema::SchemaRef>,
    },
    /// One cell that the job computes.
    #[cfg_attr(not(feature = "parquet"), allow(dead_code))]
    Cell { name: String, kind: Computed },
    /// The text of a key cell, which is to get back the type of its column.
    #[cfg(feature = "parquet")]
    Key { name: String, field: arrow_schema::FieldRef },
    /// A place on an axis, given as a computed cell is, in the type of the columns that it comes from.
    #[cfg(feature = "parquet")]
    Place { name: String, data_type: arrow_schema::DataType },
}

/// What can be selected of one part of a line.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Choices {
    /// The columns that it has without a selection.
    pub columns: Vec<String>,
    /// Further names, each with its column: those of members, and those that a genomic format gives.
    pub others: Vec<(String, usize)>,
}

/// What a row was cut down from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Narrowing {
    pub choices: Choices,
    /// The columns that it still has.
    pub kept: Vec<usize>,
}

/// The type of a computed cell in typed output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Computed {
    /// An integer that is known to fit `Int64`.
    Integer,
    /// A plain decimal of any size. Stored as `Decimal128(38, 0)` if it is always an integer, with
    /// `inf` as null; else as the nearest `Float64`.
    Number {
        integer: bool,
    },
    /// A plain decimal of at most `places` places, stored exactly as `Decimal128(38, places)`.
    Decimal {
        places: u8,
    },
    Float,
    /// Seconds from 1970 as a plain decimal, in UTC if `zoned`. Stored in microseconds unless some value needs
    /// `nanoseconds`, which hold only the years 1678 to 2261.
    Timestamp {
        zoned: bool,
        nanoseconds: bool,
    },
    /// A time of day or a duration, in microseconds unless some value needs `nanoseconds`.
    Span {
        is_time_of_day: bool,
        nanoseconds: bool,
    },
    Date,
    Text,
}

impl ResultPart {
    pub fn cell(name: impl Into<String>, kind: Computed) -> Self {
        Self::Cell { name: name.into(), kind }
    }

    /// One column of a row, under a new name.
    #[cfg_attr(not(feature = "parquet"), allow(unused_variables))]
    pub fn only(self, column: usize, name: &str) -> Self {
        let Self::Row {
            #[cfg(feature = "parquet")]
            schema,
            ..
        } = self
        else {
            return self;
        };
        Self::Row {
            names: vec![name.into()],
            narrowing: None,
            typed_cells: Vec::new(),
            #[cfg(feature = "parquet")]
            schema: schema.and_then(|schema| schema.project(&[column]).ok()).map(Into::into),
        }
    }

    /// One column of a row, whose cells will be given as the text that they have as keys.
    pub fn key(&self, column: usize) -> Self {
        let name = self.names()[column].clone();
        match self {
            #[cfg(feature = "parquet")]
            Self::Row { schema: Some(schema), .. } => Self::Key { name, field: schema.fields()[column].clone() },
            _ => Self::cell(name, Computed::Text),
        }
    }

    /// A place on the axis of two `columns` of a row, the start and the end. It has their type if they share
    /// one that can hold it, and else the type that was `found`.
    ///
    /// - `found` suits the values, and is `None` if there were none.
    /// - `exact` is the count of decimal places to which places are exact. A type with more is not given.
    /// - `grows` says that a place may be one more than any value in the columns.
    pub fn place(&self, name: &str, columns: [usize; 2], found: Option<Computed>, exact: i32, grows: bool) -> Self {
        #[cfg(feature = "parquet")]
        if let Self::Row { schema: Some(schema), .. } = self
            && let [start, end] = columns.map(|column| schema.field(column).data_type())
            && start == end
        {
            use arrow_schema::DataType::*;
            let fits = match (start, found) {
                // Times stay times of the same kind.
                (Timestamp(_, zone), Some(Computed::Timestamp { zoned, .. })) => zoned == zone.is_some(),
                (Timestamp(..), None) | (Date32 | Date64, Some(Computed::Date) | None) => true,
                (_, Some(Computed::Timestamp { .. } | Computed::Date)) => false,
                // One more than the greatest value may overflow any type but a float.
                _ if grows => start.is_floating(),
                (Decimal32(_, places) | Decimal64(_, places) | Decimal128(_, places) | Decimal256(_, places), _) => {
                    i32::from(*places) <= exact
                }
                (Time32(unit) | Time64(unit) | Duration(unit), _) => {
                    crate::formats::typed::places(unit) as i32 <= exact
                }
                _ => start.is_numeric(),
            };
            if fits {
                return Self::Place { name: name.into(), data_type: start.clone() };
            }
        }
        let _ = (columns, exact, grows);
        Self::cell(name, found.unwrap_or(Computed::Integer))
    }

    /// The type for numbers up to `bound` that are computed from one column of a row. `found` suits
    /// their values; if the column has a type of its own, the result's does not depend on them.
    pub fn widen(&self, column: usize, bound: f64, found: Computed) -> Computed {
        #[cfg(feature = "parquet")]
        if let Self::Row { schema: Some(schema), .. } = self {
            use arrow_schema::DataType::{Decimal32, Decimal64, Decimal128};
            match *schema.field(column).data_type() {
                ref float if float.is_floating() => return Computed::Float,
                // 38 digits, less a margin for the rounding of `bound`.
                Decimal32(_, places @ 0..) | Decimal64(_, places @ 0..) | Decimal128(_, places @ 0..)
                    if bound * 10_f64.powi(places.into()) < 9e37 =>
                {
                    return Computed::Decimal { places: places as u8 };
                }
                _ => {}
            }
        }
        let _ = (column, bound);
        found
    }

    /// The name of the zone that one column of a row has in its type.
    pub fn zone(&self, column: usize) -> Option<String> {
        #[cfg(feature = "parquet")]
        if let Self::Row { schema: Some(schema), .. } = self
            && let arrow_schema::DataType::Timestamp(_, zone) = schema.field(column).data_type()
        {
            return zone.as_deref().map(String::from);
        }
        let _ = column;
        None
    }

    /// What can be selected of it, and which of that it has.
    pub fn narrowing(&self) -> Narrowing {
        if let Self::Row { narrowing: Some(narrowing), .. } = self {
            return narrowing.clone();
        }
        let choices = Choices { columns: self.names().to_vec(), others: Vec::new() };
        Narrowing { kept: (0..choices.columns.len()).collect(), choices }
    }

    pub fn names(&self) -> &[String] {
        match self {
            Self::Row { names, .. } => names,
            Self::Cell { name, .. } => std::slice::from_ref(name),
            #[cfg(feature = "parquet")]
            Self::Key { name, .. } | Self::Place { name, .. } => std::slice::from_ref(name),
        }
    }
}

/// The names of all columns. One that an earlier part has taken gets `_right`, as often as it
/// takes to be new; the others never change. A name that its own table repeats stays repeated.
pub(crate) fn column_names(parts: &[ResultPart]) -> Vec<String> {
    unique_names(&parts.iter().map(|part| part.names().to_vec()).collect::<Vec<_>>())
}

/// The same, for the names of each part.
pub(super) fn unique_names(parts: &[Vec<String>]) -> Vec<String> {
    // `used` has every name that any part has or was given, and `earlier` those of the parts before this one.
    let mut used: HashSet<String> = parts.iter().flatten().cloned().collect();
    let mut earlier = HashSet::new();
    let mut columns = Vec::new();
    for part in parts {
        let mut given = HashMap::new();
        for name in part {
            let rename = || {
                let mut column = name.clone();
                while earlier.contains(name) && !used.insert(column.clone()) {
                    column.push_str("_right");
                }
                column
            };
            columns.push(given.entry(name).or_insert_with(rename).clone());
        }
        earlier.extend(part);
    }
    columns
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    pub fn text_row(names: &[&str]) -> ResultPart {
        ResultPart::Row {
            names: names.iter().map(|&name| name.into()).collect(),
            narrowing: None,
            typed_cells: Vec::new(),
            #[cfg(feature = "parquet")]
            schema: None,
        }
    }

    #[test]
    fn a_taken_name_gets_right_until_it_is_new() {
        let parts = [
            text_row(&["id", "count", "x", "x"]),
            text_row(&["id", "id_right", "start"]),
            ResultPart::cell("count", Computed::Integer),
        ];
        assert_eq!(column_names(&parts).join(" "), "id count x x id_right_right id_right start count_right");
    }
}
