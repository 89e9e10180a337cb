//! The shape of a table of text, and what is wrong with rows that do not have it.

use super::charset;
use super::chunker::TextChunk;
use super::dialect::{Dialect, TextFormat, UNCLOSED};
use super::grid::{CellBuffers, CellGrid};
use super::json;
use super::records::{Content, content};
use super::split::{Unclosed, split};
use super::zeek::Directives;
use crate::error::{Error, Result, TableError};
use crate::formats::origin::Member;
use crate::formats::remarks::{Faults, counted, quoted};

/// All that a thread needs to cut any chunk of a table into cells.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Layout {
    pub dialect: Dialect,
    pub columns: Vec<String>,
    /// Members of JSON objects that a grid has after the columns.
    pub members: Vec<Member>,
    pub has_header: bool,
    /// It has no header, but its first row could be taken for one.
    pub resembles_header: bool,
    /// It is genomic and has no rows, so nothing tells how many columns they would have.
    pub has_no_features: bool,
    /// The cells of a row that would repeat the header. None if there is no such row.
    pub(super) header: Vec<String>,
    /// What a log of Zeek declares at its top.
    pub directives: Option<Directives>,
    /// The first line of the file, if it is a header that settles the layout: a file that starts alike has it too.
    pub settling_line: Option<Vec<u8>>,
    /// A row with fewer cells is bad. Shorter rows than `columns` that are not bad are padded.
    pub least: usize,
    /// Rows may have more cells than there are columns.
    pub ragged: bool,
    /// The line of the header, if rows of data stand above it.
    pub(super) late_header: Option<u64>,
    /// The caller has named the format, so a quoted cell is one cell whatever it holds.
    pub(super) trusts_quotes: bool,
    /// It has no header, and its first rows could be those of BED with numbered chromosomes.
    pub(super) may_be_bed: bool,
}

impl Layout {
    /// The cells of `chunk`, which is from the file `name`. Its bad rows are added to `faults`. If a JSON
    /// member is not among the columns, the message for that comes with them.
    pub fn cells<'a>(
        &self,
        name: &str,
        chunk: &'a TextChunk,
        buffers: &'a mut CellBuffers,

        faults: &mut Faults,
    ) -> Result<(CellGrid<'a>, Option<String>)> {
        let bytes = &chunk.bytes;
        let error = |line, cause| Error::from(TableError::in_line(name, chunk.line + line, cause));
        charset::check(bytes, self.dialect, name, chunk.line)?;
        if self.dialect.format == TextFormat::JsonLines {
            let stranger = json::split(bytes, self.dialect, &self.columns, &self.members, buffers, faults);
            let stranger = stranger.map(|(line, member)| {
                format!("{name}, line {}: the member {member:?} is not among the columns", chunk.line + u64::from(line))
            });
            return Ok((buffers.grid(), stranger));
        }
        let grid = split(bytes, self.dialect, self.columns.len(), &self.header, buffers)
            .map_err(|Unclosed(line)| error(u64::from(line), UNCLOSED))?;
        if let Some(header) = self.late_header {
            for row in (0..grid.len).take_while(|&row| chunk.line + grid.line(row) < header) {
                faults.add(row, || format!(": this row stands above the header, which is on line {header}"));
            }
        }
        if grid.is_in_place() {
            return Ok((grid, None));
        }
        if let Some(offset) = self.directives.as_ref().and_then(|directives| directives.first_change(bytes)) {
            let cause = "a log with other fields or settings begins here: give the logs as a folder or a glob";
            return Err(error(self.dialect.count_lines(&bytes[..offset]), cause));
        }
        if !self.trusts_quotes
            && memchr::memchr(self.dialect.newline, grid.bytes).is_some()
            && let Some(row) = (0..grid.len).find(|&row| self.has_quoted_rows(&grid, row))
        {
            let cause = "a quoted cell holds what looks like further rows. With --no-quotes they are rows, and \
                         with --input-format csv or tsv they are the text of one cell";
            return Err(error(grid.line(row), cause));
        }
        self.check_widths(&grid, faults);
        Ok((grid, None))
    }

    /// Whether `row` would be several whole rows if the quotes around one of its cells were text. Two stray quotes
    /// make such a cell. It must have a value in a column where the row has one too.
    fn has_quoted_rows(&self, grid: &CellGrid<'_>, row: usize) -> bool {
        let Dialect { delimiter, newline, .. } = self.dialect;
        let width = self.columns.len();
        let is_value = |cell: &[u8]| content(&String::from_utf8_lossy(cell)) == Content::Value;
        grid.cells(row).enumerate().filter(|(_, cell)| cell.contains(&newline)).any(|(quoted_column, cell)| {
            // The cells that the lines would have are counted on from the quoted one, through all these rows.
            let mut next = quoted_column;
            let mut has_value = false;
            let lines = cell.split_inclusive(|&byte| byte == newline).filter(|line| !matches!(*line, b"\n" | b"\r\n"));
            for line in lines {
                for part in line.split(|&byte| byte == delimiter) {
                    let column = next % width.max(1);
                    has_value |= column != quoted_column && is_value(part) && is_value(grid.cell(row, column));
                    next += 1;
                }
                if line.ends_with(&[newline]) && next % width.max(1) != 0 {
                    return false;
                }
            }
            has_value && (next - usize::from(!cell.ends_with(&[newline]))) % width == quoted_column
        })
    }

    /// Refuses a table that is as likely BED with numbered chromosomes as a plain table of which `used` are read.
    pub fn refuse_possible_bed(&self, name: &str, used: &[(&str, usize)]) -> Result<()> {
        // Whoever has a use for the third column knows that it is not the end of BED.
        if !self.may_be_bed || self.columns.len() < 3 || used.iter().any(|&(_, column)| column == 2) {
            return Ok(());
        }
        Err(Error::Input(format!(
            "{name} may be BED with numbered chromosomes, or a plain table with a position in column 1: give \
             --input-format bed, or else --input-format tsv or spaces, or choose its columns by number"
        )))
    }

    /// Finds the rows that have too few cells or too many.
    fn check_widths(&self, grid: &CellGrid<'_>, faults: &mut Faults) {
        let columns = self.columns.len();
        for row in 0..grid.len {
            let width = grid.width(row);
            if width < self.least {
                faults.add(row, || {
                    let cells: Vec<_> = grid.cells(row).take(8).map(quoted).collect();
                    let column = &self.columns[width];
                    let count = counted(width as u64, "cell");
                    format!(", column {column:?}: too few cells: the row ends after {count} ({})", cells.join(", "))
                });
            } else if width > columns && !self.ragged && grid.used_width(row) > columns {
                faults.add(row, || {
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
