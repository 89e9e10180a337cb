//! What is known before any row is read.

use std::fs::File;
use std::sync::Arc;

use slabtree_storage::Storage;

use crate::columns::TableOutline;
use crate::formats::infer::binding::{Role, TableBinding};
use crate::formats::result_columns::ResultPart;
use crate::job::Job;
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
    pub has_header: bool,
    /// It has none, but its first row could be taken for one.
    pub resembles_header: bool,
    /// Results are then TSV by default.
    pub tab_separated: bool,
    /// Bytes on disk, unless it is a pipe.
    pub size: Option<u64>,
    /// The file that [`Rows::InFile`](crate::columns::Rows::InFile) refers to.
    pub file: Option<Arc<File>>,
    pub outline: TableOutline,
    pub key_columns: Vec<usize>,
    pub start: Option<usize>,
    pub end: Option<usize>,
    /// The column of a log's ids.
    pub id: Option<usize>,
    /// Each column that is used, with the option that can choose it.
    pub used: Vec<(&'static str, usize)>,
    /// The types of the columns, if the table has any.
    #[cfg(feature = "parquet")]
    pub schema: Option<arrow_schema::SchemaRef>,
}

impl TableInfo {
    /// All its columns, as a part of each result line.
    pub fn row_part(&self) -> ResultPart {
        ResultPart::Row {
            names: self.columns.clone(),
            #[cfg(feature = "parquet")]
            schema: self.schema.clone(),
        }
    }

    /// Takes over the columns and their uses from a plan that is resolved.
    pub(super) fn set_columns(&mut self, plan: &TableBinding, job: Job) {
        self.columns = plan.columns.clone();
        self.has_header = plan.has_header;
        self.start = plan.column(Role::Start);
        self.end = plan.column(Role::End);
        let roles = Role::ALL.into_iter().filter_map(|role| Some((role.option(), plan.column(role)?)));
        self.used = roles.chain(plan.keys.iter().map(|&column| ("key", column))).collect();
        match job {
            Job::Replay => self.id = plan.keys.first().copied(),
            Job::Stab | Job::Overlap | Job::Cover => self.key_columns = plan.keys.clone(),
        }
    }
}
