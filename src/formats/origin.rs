//! Where the cells of a table's column are in one of its files.

/// Members that lie deeper than this cannot be named.
pub(crate) const MOST_DEPTH: usize = 8;

/// A value within the JSON objects or the structs of a column. Options name it like a column: `flow.start`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Member {
    /// The column's place in its file.
    pub column: usize,
    /// The names that lead from its cell to the value: at least one.
    pub path: Vec<String>,
}

impl Member {
    /// `columns` are the names of its file's columns.
    pub fn name(&self, columns: &[String]) -> String {
        format!("{}.{}", columns[self.column], self.path.join("."))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// The file's column of this place.
    Column(usize),
    Member(Member),
    /// All rows have this text: the value in a folder's name, or none if the file lacks the column.
    Constant(String),
}
