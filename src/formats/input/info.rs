//! What is known before any row is read.

use std::sync::Arc;

use slabtree_storage::Storage;

use super::parts::Parts;
use crate::columns::{TableOutline, TableSize};
use crate::formats::infer::binding::{Role, TableBinding};
use crate::formats::infer::written::{TypedCell, cell_type};
use crate::formats::result_columns::{Choices, Narrowing, ResultPart};
use crate::formats::selection::needed_columns;
use crate::formats::text::genomic;
use crate::job::JobKind;
use crate::meter::Meter;

/// What reading may use.
#[derive(Clone, Copy)]
pub(crate) struct Limits<'a> {
    pub storage: &'a Storage,
    pub meter: &'a Arc<Meter>,
    pub threads: usize,
    /// The most that is held at once, apart from fixed costs and one long row.
    pub memory: usize,
    /// Rows are passed on as they arrive, so nothing may wait for more of them.
    pub is_streamed: bool,
}

/// What is known of a table before its rows are read.
#[derive(Clone, Debug, Default)]
pub(crate) struct TableInfo {
    /// The name by which messages call it.
    pub name: String,
    /// `column1`, `column2` and so on when there is no header.
    pub columns: Vec<String>,
    /// So many of them make a whole row. The others are members of objects or structs within those.
    pub width: usize,
    /// The columns that a row brings to the result, unless those are the whole row.
    pub selected: Option<Vec<usize>>,
    pub has_header: bool,
    /// It has none, but its first row could be taken for one.
    pub resembles_header: bool,
    pub is_genomic: bool,
    /// Results are then TSV by default.
    pub tab_separated: bool,
    /// Bytes on disk, unless it is a pipe.
    pub size: Option<u64>,
    pub(super) parts: Arc<Parts>,
    pub outline: TableOutline,
    pub key_columns: Vec<usize>,
    pub start: Option<usize>,
    pub end: Option<usize>,
    /// The column of a log's ids.
    pub id: Option<usize>,
    /// Each column that is used, with the option that can choose it.
    pub used: Vec<(&'static str, usize)>,
    /// If it is text and the result has types, these cells of its rows get one.
    pub(super) typed_cells: Vec<TypedCell>,
    /// The types of the columns, if the table has any.
    #[cfg(feature = "parquet")]
    pub schema: Option<arrow_schema::SchemaRef>,
}

impl TableInfo {
    /// Its columns and their uses are yet to be set.
    pub(super) fn new(parts: Arc<Parts>, width: usize, size: Option<TableSize>) -> Self {
        Self {
            name: parts.name.clone(),
            width,
            resembles_header: parts.shapes[0].layout.as_ref().is_some_and(|layout| layout.resembles_header),
            tab_separated: parts.shapes[0].is_tab_separated,
            size: parts.all.iter().map(|part| Some(part.stamp?.size)).sum(),
            parts,
            outline: TableOutline { size, ..TableOutline::default() },
            ..Self::default()
        }
    }

    /// The column that is used for `option`, such as `weight`.
    pub fn column_of(&self, option: &str) -> Option<usize> {
        self.used.iter().find_map(|&(other, column)| (other == option).then_some(column))
    }

    /// The columns that a row brings to the result.
    pub fn row(&self) -> Vec<usize> {
        self.selected.clone().unwrap_or_else(|| (0..self.width).collect())
    }

    /// Its row, as a part of each result line.
    pub fn row_part(&self) -> ResultPart {
        let row = self.row();
        ResultPart::Row {
            names: row.iter().map(|&column| self.columns[column].clone()).collect(),
            narrowing: self.selected.clone().map(|kept| Narrowing { choices: self.choices(), kept }),
            typed_cells: self.typed_cells.iter().map(|cell| (cell.place, cell_type(cell.needs))).collect(),
            #[cfg(feature = "parquet")]
            schema: self.schema.as_ref().and_then(|schema| schema.project(&row).ok()).map(Arc::new),
        }
    }

    fn choices(&self) -> Choices {
        let (columns, members) = self.columns.split_at(self.width);
        let by_format = self.parts.shapes[0].format().map_or(&[][..], genomic::column_names);
        let by_format = by_format.iter().map(|&name| name.to_owned()).zip(0..self.width);
        Choices {
            columns: columns.to_vec(),
            others: by_format.chain(members.iter().cloned().zip(self.width..)).collect(),
        }
    }

    /// All its columns, by their places: what the keys, places and totals of a result get their types from.
    pub fn all_columns(&self) -> ResultPart {
        ResultPart::Row {
            names: self.columns.clone(),
            narrowing: None,
            typed_cells: Vec::new(),
            #[cfg(feature = "parquet")]
            schema: self.schema.clone(),
        }
    }

    /// The name of the file that has one of the [lines](crate::columns::ParsedChunk::lines) of the table, and the
    /// number of the line in that file.
    pub fn locate(&self, line: u64) -> (String, u64) {
        let (part, line) = self.parts.split(line);
        (self.parts.name_of(part), line)
    }

    /// About what the list of its files takes in memory.
    pub fn listing_bytes(&self) -> usize {
        self.parts.bytes()
    }

    /// Takes over the columns and their uses from a plan that is resolved.
    pub(super) fn set_columns(&mut self, plan: &TableBinding, job: JobKind) {
        if self.parts.shapes[0].is_void() {
            self.width = plan.columns.len();
        }
        self.columns = plan.columns.clone();
        self.has_header = plan.has_header;
        self.is_genomic = plan.is_genomic();
        self.start = plan.column(Role::Start);
        self.end = plan.column(Role::End);
        let roles = Role::ALL.into_iter().filter_map(|role| Some((role.option(), plan.column(role)?)));
        self.used = roles.chain(plan.keys.iter().map(|&column| ("key", column))).collect();
        if job == JobKind::Replay {
            self.id = plan.keys.first().copied();
            self.selected = Some(plan.keys.clone());
        } else {
            self.key_columns = plan.keys.clone();
        }
    }
}

/// Has the rows of `tables` bring only the columns to the result that are `selected`, if any are.
pub(crate) fn narrow_rows(tables: &mut [TableInfo], selected: &[String]) {
    // A line has the row of its query first. One table may be both sides.
    let sides = [tables.len() - 1, 0];
    let needed = needed_columns(selected, &sides.map(|table| tables[table].choices()));
    // The rows of a log are its ids already.
    for (table, info) in tables.iter_mut().enumerate().filter(|(_, info)| !selected.is_empty() && info.id.is_none()) {
        let mut columns = Vec::new();
        for &column in needed.iter().zip(sides).filter(|&(_, side)| side == table).flat_map(|(needed, _)| needed) {
            if !columns.contains(&column) {
                columns.push(column);
            }
        }
        // A row has one cell at least, and one that the job uses is read anyway.
        columns.extend(info.used.first().map(|&(_, column)| column).filter(|_| columns.is_empty()));
        info.selected = Some(columns);
    }
}
