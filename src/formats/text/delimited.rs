//! The top of a plain table: its separator, its header, and what stands above that.

use super::chunker::{Chunker, LONGEST_ROW};
use super::dialect::{Dialect, UNCLOSED, is_delimiter};
use super::grid::CellBuffers;
use super::header::{Start, likeliest};
use super::heading::{Heading, SAMPLE, width};
use super::records::{Records, TopSample, cells_of};
use super::{arrived, spaces};
use crate::error::{Error, Result, TableError};
use crate::formats::input_format::InputFormat;
use crate::formats::names::Sought;
use crate::formats::options::ReadOptions;

pub(super) struct DelimitedTop<'a> {
    pub chunker: &'a mut Chunker,
    /// Its line ends and quoting are known, and [`read`](Self::read) finds its delimiter.
    pub dialect: Dialect,
    /// What the caller says that it is.
    pub given: Option<InputFormat>,
    /// The line of a row above the header that looks like those below it.
    pub passed_over: Option<u64>,
}

impl DelimitedTop<'_> {
    /// Takes the line with which Excel names the delimiter, as in `sep=;`.
    fn announced_delimiter(&mut self) -> Result<Option<u8>> {
        let (sample, _) = self.chunker.peek(256)?;
        let line = &sample[..self.dialect.first_row(sample).unwrap_or(0)];
        let Some((word, &[delimiter, ref rest @ ..])) = line.strip_prefix(b"\"").unwrap_or(line).split_at_checked(4)
        else {
            return Ok(None);
        };
        let is_alone = rest.iter().all(|byte| *byte == delimiter || b"\"\r\n".contains(byte));
        if !word.eq_ignore_ascii_case(b"sep=") || !is_alone || !is_delimiter(delimiter) {
            return Ok(None);
        }
        let length = line.len();
        self.chunker.skip(length, self.dialect);
        Ok(Some(delimiter))
    }

    /// The first rows, looking further while there are too few to judge by.
    fn records(&mut self, sought: &[Sought<'_>], delimiter: Option<u8>, options: &ReadOptions) -> Result<Records> {
        let mut length = SAMPLE;
        let line = self.chunker.line;
        let is_live = self.chunker.is_live();
        let has_ranges = sought.iter().any(|it| it.holds_ranges);
        let has_pattern = options.date_format.as_ref().is_some_and(|it| it.contains('%'));
        loop {
            let (sample, is_all) = self.chunker.peek(length)?;
            let top = TopSample { text: sample, null_words: &options.null_words, has_ranges };
            let records = match delimiter {
                Some(delimiter) => Records::new(top, Dialect { delimiter, ..self.dialect }),
                None if self.given == Some(InputFormat::Spaces) => spaces::cut(top, self.dialect),
                None => spaces::or_spaced(likeliest(top, self.dialect, sought), top, sought, has_pattern),
            };
            if is_live && !is_all && sample.len() < length {
                if arrived::reach_table(&records, sought) {
                    return Ok(records);
                }
                self.chunker.await_more(length)?;
                continue;
            }
            // Where rows are so long that the first sample had too few, one has to do.
            let least_voters = if length > SAMPLE { 1 } else { 3 };
            if records.voters >= least_voters {
                return Ok(records);
            }
            if is_all || length > LONGEST_ROW {
                // There is no more to look at. With no row at all, say what stands in the way.
                let read = records.rows.last().map_or(0, |last| last.end);
                let quote = memchr::memchr(b'"', &sample[read..]).filter(|_| is_all && records.is_stuck);
                return match quote.map(|quote| line + records.dialect.count_lines(&sample[..read + quote])) {
                    Some(line) if records.voters == 0 => {
                        Err(TableError::in_line(&self.chunker.name, line, UNCLOSED).into())
                    }
                    _ if records.rows.is_empty() && !is_all => Err(self.chunker.too_long()),
                    _ => Ok(records),
                };
            }
            length = (4 * length).min(LONGEST_ROW + 1);
        }
    }

    /// Finds the delimiter and the header, and passes over all that is above the data.
    pub fn read(&mut self, sought: &[Sought<'_>], options: &ReadOptions) -> Result<Heading> {
        let announced = self.announced_delimiter()?;
        let by_format = (self.given == Some(InputFormat::Tsv)).then_some(b'\t');
        let records = self.records(sought, options.delimiter.or(by_format).or(announced), options)?;
        self.dialect = records.dialect;
        match records.start(sought, options.no_header) {
            Some(Start::Header(index)) => {
                let start = records.rows[index].start;
                let end = records.rows[index].end;
                if let Some(above) = records.data_above(index) {
                    self.passed_over = Some(self.chunker.line + self.dialect.count_lines(self.chunker.peek(above)?.0));
                }
                let row = &self.chunker.peek(end)?.0[start..];
                let mut columns = cells_of(row, self.dialect, &mut CellBuffers::default()).unwrap_or_default();
                self.chunker.skip(end, self.dialect);
                // Cells without a name at the end are columns only if rows fill them.
                let named = columns.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
                if named < columns.len() {
                    columns.truncate(width(self.chunker, self.dialect)?.max(named));
                }
                Ok(Heading {
                    header: columns.clone(),
                    names: columns,
                    has_header: true,
                    least: named,
                    resembles_header: false,
                })
            }
            Some(Start::Data(index)) => {
                self.chunker.skip(records.rows[index].start, self.dialect);
                // An empty last cell is a column all the same if the job has a use for it.
                let used = sought.iter().filter_map(|it| it.bare_place()).max().map_or(0, |last| last + 1);
                let resembles_header = !options.no_header && records.rows[index].has_only_placeholders(sought);
                let columns = width(self.chunker, self.dialect)?.max(used.min(records.rows[index].cells.len()));
                Ok(Heading { resembles_header, ..Heading::numbered(columns) })
            }
            None => {
                self.chunker.skip(records.rows.last().map_or(0, |last| last.end), self.dialect);
                // With no columns, whatever follows would be taken for an empty table.
                match width(self.chunker, self.dialect)? {
                    0 => Ok(Heading::numbered(0)),
                    _ => Err(Error::Input(format!("{}: no table starts in the first 8 MiB", self.chunker.name))),
                }
            }
        }
    }
}
