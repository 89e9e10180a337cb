//! The shape of a table of text, and what is wrong with rows that do not have it.

use super::charset::{self, Checked};
use super::chunker::TextChunk;
use super::dialect::{BINARY, Dialect, TextFormat, UNCLOSED};
use super::grid::{CellBuffers, CellGrid};
use super::guess::Guess;
use super::json;
use super::records::{Content, content};
use super::repeats::HeaderCells;
use super::split::{Unclosed, split};
use super::zeek::Directives;
use crate::columns::RowEncoding;
use crate::error::{Error, Result, TableError};
use crate::formats::origin::Member;
use crate::formats::remarks::{Remarks, counted, quoted};

/// All that a thread needs to cut any chunk of a table into cells.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Layout {
    pub name: String,
    pub dialect: Dialect,
    pub columns: Vec<String>,
    /// Members of JSON objects that a grid has after the columns.
    pub members: Vec<Member>,
    pub has_header: bool,
    /// It has none, but its first row could be taken for one.
    pub resembles_header: bool,
    /// It is genomic and has no rows, so nothing tells how many columns they would have.
    pub has_no_features: bool,
    /// The cells of a row that would repeat the header. None if there is no such row.
    pub(super) header: Vec<String>,
    /// What a log of Zeek declares at its top.
    pub directives: Option<Directives>,
    /// A row with fewer cells is bad. Shorter rows than `columns` that are not bad are padded.
    pub least: usize,
    /// Rows may have more cells than there are columns.
    pub ragged: bool,
    /// The text is said to be UTF-8, so other bytes are damage and not another encoding.
    pub is_utf8: bool,
    /// The line of a row above the header that looks like those below it.
    pub passed_over: Option<u64>,
    /// What the first lines looked like, if they had to tell the format.
    pub(super) guess: Guess,
}

impl Layout {
    /// The layout for a job that uses `columns` and writes whole rows in `encoding`.
    pub fn for_reading(self, columns: impl Iterator<Item = usize>, encoding: Option<RowEncoding>) -> Self {
        let used = columns.max().filter(|_| self.dialect.format != TextFormat::JsonLines).map_or(0, |last| last + 1);
        let least = self.least.max(used).min(self.columns.len());
        Self { least, ragged: self.ragged && encoding != Some(RowEncoding::Typed), ..self }
    }

    /// The same layout, for the file `name`.
    pub fn named(&self, name: &str) -> Self {
        Self { name: name.into(), ..self.clone() }
    }

    fn place(&self, line: u64) -> String {
        format!("{}, line {line}", self.name)
    }

    fn error(&self, line: u64, cause: &str) -> Error {
        TableError::in_line(&self.name, line, cause).into()
    }

    /// The cells of `chunk`, as UTF-8. `repaired` is room for its text, should that have to change.
    pub fn cells<'a>(
        &self,
        chunk: &'a TextChunk,
        sheet: &'a mut CellBuffers,
        repaired: &'a mut Vec<u8>,
        remarks: &mut Remarks,
    ) -> Result<CellGrid<'a>> {
        let line_at = |offset| chunk.line + self.dialect.count_lines(&chunk.bytes[..offset]);
        let bytes = match charset::check(&chunk.bytes) {
            Checked::Utf8 => &chunk.bytes,
            Checked::Binary(offset) => return Err(self.error(line_at(offset), BINARY)),
            Checked::Legacy(offset) if self.is_utf8 => {
                return Err(self.error(line_at(offset), "the text is not valid UTF-8 (see --encoding)"));
            }
            Checked::Legacy(offset) => {
                remarks.legacy = Some(self.place(line_at(offset)));
                *repaired = charset::repaired(&chunk.bytes);
                &*repaired
            }
        };
        if self.dialect.format == TextFormat::JsonLines {
            let leftovers = json::split(bytes, self.dialect, &self.columns, &self.members, sheet);
            let grid = sheet.grid();
            remarks.stranger = leftovers.stranger.map(|(line, name)| (self.place(chunk.line + u64::from(line)), name));
            for row in leftovers.broken {
                remarks.faults.add(row, || format!(": {} is not a JSON object", quoted(grid.cell(row, 0))));
            }
            return Ok(grid);
        }
        let grid = split(bytes, self.dialect, self.columns.len(), HeaderCells(&self.header), sheet)
            .map_err(|Unclosed(line)| self.error(chunk.line + u64::from(line), UNCLOSED))?;
        if !grid.is_in_place() {
            if let Some(offset) = self.directives.as_ref().and_then(|directives| directives.first_change(&chunk.bytes))
            {
                let cause = "a log with other fields or settings begins here: give the logs as a folder or a glob";
                return Err(self.error(line_at(offset), cause));
            }
            self.check_widths(&grid, remarks);
            remarks.swallowed = self.swallower(&grid).map(|row| self.place(chunk.line + grid.line(row)));
        }
        Ok(grid)
    }

    /// The first row with a quoted cell that holds what looks like rows: a row's worth of delimiters for
    /// each line break, and a value between two of them. Two stray quotes make such a cell.
    fn swallower(&self, grid: &CellGrid<'_>) -> Option<usize> {
        let Dialect { delimiter, newline, .. } = self.dialect;
        let holds_rows = |cell: &[u8]| {
            let lines = self.dialect.count_lines(cell);
            let delimiters = memchr::memchr_iter(delimiter, cell).count();
            let mut parts = cell.split(|&byte| byte == delimiter || byte == newline);
            lines > 0
                && delimiters as u64 == lines * (self.columns.len() as u64 - 1)
                && parts.any(|part| content(&String::from_utf8_lossy(part)) == Content::Value)
        };
        if self.columns.len() < 2 || memchr::memchr(newline, grid.bytes).is_none() {
            return None;
        }
        (0..grid.len).find(|&row| grid.cells(row).any(holds_rows))
    }

    /// Whether it is read as a plain table, but may be BED with numbered chromosomes.
    pub fn may_be_bed(&self, used: &[(&str, usize)]) -> bool {
        // Whoever has a use for the third column knows that it is not the end of BED.
        let has_idle_third = self.columns.len() > 2 && used.iter().all(|&(_, column)| column != 2);
        self.guess == Guess::PerhapsBed && !self.has_header && has_idle_third
    }

    /// What is doubtful in the layout, for a job that uses the `used` columns, each with its option.
    pub fn warnings(&self, used: &[(&str, usize)]) -> impl Iterator<Item = String> + use<> {
        let name = &self.name;
        let passed_over = self.passed_over.map(|line| {
            let cause = "this looks like a row of the table, but stands above its header and is passed over";
            format!("{name}, line {line}: {cause}")
        });
        let format = match self.guess {
            Guess::PerhapsBed if self.may_be_bed(used) => Some(format!(
                "{name} may be BED with numbered chromosomes, but is read as a plain table with a position in \
                 column 1. For BED, name it .bed or give --input-format bed; for a plain table, \
                 choose its columns by number"
            )),
            Guess::PerhapsPlain => Some(format!(
                "{name} is read as BED, which counts from 0; with --key for its first column it is a plain table, \
                 which counts from 1 as the other file does"
            )),
            Guess::PerhapsBed | Guess::Plain | Guess::Genomic(_) => None,
        };
        passed_over.into_iter().chain(format)
    }

    /// Finds the rows that have too few cells or too many.
    fn check_widths(&self, grid: &CellGrid<'_>, remarks: &mut Remarks) {
        let columns = self.columns.len();
        for row in 0..grid.len {
            let width = grid.width(row);
            if width < self.least {
                remarks.faults.add(row, || {
                    let cells: Vec<_> = grid.cells(row).take(8).map(quoted).collect();
                    let column = &self.columns[width];
                    let count = counted(width as u64, "cell");
                    format!(", column {column:?}: too few cells: the row ends after {count} ({})", cells.join(", "))
                });
            } else if width > columns && !self.ragged && grid.used_width(row) > columns {
                remarks.faults.add(row, || {
                    let used = grid.used_width(row);
                    let count = counted(columns as u64, "column");
                    let cell = quoted(grid.cell(row, used - 1));
                    format!(
                        ", column {used}: too many cells: {cell} is beyond the table's {count} (are quotes missing?)"
                    )
                });
            }
        }
    }
}
