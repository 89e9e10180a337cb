//! How the caller refers to a column.

use super::cell::trim;

/// What plain tables call their column of sequence names.
pub(crate) const SEQUENCE_COLUMNS: [&str; 8] =
    ["chrom", "chr", "chromosome", "chromosome_name", "contig", "seqnames", "seqname", "seqid"];

/// A coordinate column that a table must have.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sought<'a> {
    /// What the caller gave: a name, or a number from 1.
    pub given: Option<&'a str>,
    /// The default with a header.
    pub name: &'static str,
    /// The name that serves where a header lacks that default.
    pub substitute: Option<&'static str>,
    /// The default without a header.
    pub place: usize,
    /// Its cells are whole intervals.
    pub holds_ranges: bool,
}

impl<'a> Sought<'a> {
    /// The name that a header would have for it, unless it is given by number.
    pub fn header_name(self) -> Option<&'a str> {
        self.given.map_or(Some(self.name), |given| by_number(given).is_none().then_some(given))
    }

    /// Its place in `header`, unless it is given by number.
    pub fn place_in<T: AsRef<[u8]>>(self, header: &[T]) -> Option<usize> {
        let find = |name| header.iter().position(|cell| is_named(cell.as_ref(), name));
        find(self.header_name()?).or_else(|| find(self.substitute.filter(|_| self.given.is_none())?))
    }

    /// Its place in a table without a header, unless it is given by name.
    pub fn bare_place(self) -> Option<usize> {
        self.given.map_or(Some(self.place), |given| by_number(given.strip_prefix("column").unwrap_or(given)))
    }
}

/// The place that `1` or `@1` stands for.
pub(crate) fn by_number(given: &str) -> Option<usize> {
    given.trim().strip_prefix('@').unwrap_or(given.trim()).parse::<usize>().ok()?.checked_sub(1)
}

/// Whether a header cell has this name, apart from letter case, spaces and the `#` of a comment.
pub(crate) fn is_named(cell: &[u8], name: &str) -> bool {
    fn bare(text: &[u8]) -> &[u8] {
        trim(trim(text).strip_prefix(b"#").unwrap_or(text))
    }
    let cell = bare(cell);
    let name = bare(name.as_bytes());
    let lower = |text| String::from_utf8_lossy(text).to_lowercase();
    cell.eq_ignore_ascii_case(name) || (!name.is_ascii() && lower(cell) == lower(name))
}

/// The side of a key, `NAME` or `NAME=QUERY_NAME`, that is about `table`.
pub(crate) fn key_side(key: &str, table: usize) -> &str {
    key.split_once('=').map_or(key, |(intervals, queries)| if table == 0 { intervals } else { queries })
}

/// The names of `count` columns that have none.
pub(crate) fn numbered(count: usize) -> Vec<String> {
    (1..=count).map(|number| format!("column{number}")).collect()
}
