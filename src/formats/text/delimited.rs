//! The top of a plain table: its separator, its header, and what stands above that.

use super::chunker::{Chunker, LONGEST_ROW, SAMPLE};
use super::dialect::{Dialect, UNCLOSED, is_delimiter};
use super::header::{Start, likeliest, places};
use super::layout::Layout;
use super::records::{Records, TopSample, cells_of, width};
use super::spaces;
use crate::error::{Error, Result, TableError};
use crate::formats::input_format::InputFormat;
use crate::formats::names::{Sought, numbered};
use crate::formats::options::ReadOptions;

/// Gives `layout` its delimiter and its columns, and passes over all that is above the data. `given` is the format
/// that the caller has named.
pub(super) fn read_top(
    rows: &mut Chunker,
    layout: &mut Layout,
    given: Option<InputFormat>,
    sought: &[Sought<'_>],
    options: &ReadOptions,
) -> Result<()> {
    let announced = announced_delimiter(rows)?;
    let delimiter = options.delimiter.or((given == Some(InputFormat::Tsv)).then_some(b'\t')).or(announced);
    let dialect = rows.dialect;

    let has_pattern = options.date_format.as_ref().is_some_and(|it| it.contains('%'));
    let records = first_records(rows, sought, |text| {
        let top = TopSample { text, null_words: &options.null_words, sought };
        match delimiter {
            Some(delimiter) => Records::new(top, Dialect { delimiter, ..dialect }),
            None if given == Some(InputFormat::Spaces) => spaces::cut(top, dialect),
            None => spaces::or_spaced(likeliest(top, dialect), top, has_pattern),
        }
    })?;
    let dialect = records.dialect;
    rows.dialect = dialect;
    match records.start(sought, options.no_header) {
        Some(Start::Header(index)) => {
            let header = &records.rows[index];
            rows.check_encoding(header.end)?;
            let (above, row) = rows.peek(header.end)?.0.split_at(header.start);
            let mut columns = cells_of(row, dialect).unwrap_or_default();
            // Only the rows show whether spaces come in runs, and whether there are columns without a name.
            let needs_rows =
                dialect.delimiter == b' ' || records.has_row_names || columns.last().is_none_or(String::is_empty);
            let line = Some(row.to_vec()).filter(|_| above.is_empty() && row.ends_with(b"\n") && !needs_rows);
            let lines_above = dialect.count_lines(above);
            layout.settling_line = line.filter(|_| rows.offset == 0);
            // Data above the header is left to be read as bad rows. The header then goes as a repeated one does.
            let data_above = records.data_above(index, sought);
            layout.late_header = data_above.map(|_| rows.line + lines_above);
            rows.skip(data_above.unwrap_or(header.end));
            layout.header = columns.clone();
            columns.splice(..0, records.has_row_names.then(String::new));
            // Cells without a name at the end are columns only if rows fill them.
            layout.least = columns.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
            if layout.least < columns.len() {
                columns.truncate(width(rows)?.max(layout.least));
            }
            layout.header.truncate(layout.least);
            layout.columns = columns;
            layout.has_header = true;
            layout.may_be_bed = false;
        }
        Some(Start::Data(index)) => {
            let first = &records.rows[index];
            rows.skip(first.start);
            // An empty last cell is a column all the same if the job has a use for it.
            let used = places(sought).into_iter().max().map_or(0, |last| last + 1);
            layout.columns = numbered(width(rows)?.max(used.min(first.cells.len())));
            layout.resembles_header = !options.no_header && first.has_only_placeholders(sought);
        }
        None => rows.skip(records.length),
    }
    Ok(())
}

/// Takes the line with which Excel names the delimiter, as in `sep=;`.
fn announced_delimiter(rows: &mut Chunker) -> Result<Option<u8>> {
    let dialect = rows.dialect;
    let (sample, _) = rows.peek(256)?;
    let line = &sample[..dialect.first_row(sample).unwrap_or(0)];
    let Some((word, &[delimiter, ref rest @ ..])) = line.strip_prefix(b"\"").unwrap_or(line).split_at_checked(4) else {
        return Ok(None);
    };
    let is_alone = rest.iter().all(|byte| *byte == delimiter || b"\"\r\n".contains(byte));
    if !word.eq_ignore_ascii_case(b"sep=") || !is_alone || !is_delimiter(delimiter) {
        return Ok(None);
    }
    let length = line.len();
    rows.skip(length);
    Ok(Some(delimiter))
}

/// The first rows as `cut` gives them. The sample grows while they are too few to judge by.
fn first_records(rows: &mut Chunker, sought: &[Sought<'_>], cut: impl Fn(&[u8]) -> Records) -> Result<Records> {
    let mut length = SAMPLE;
    let line = rows.line;
    let is_live = rows.is_live();
    loop {
        let (sample, is_all) = rows.peek(length)?;
        let records = cut(sample);
        if is_live && !is_all && sample.len() < length {
            if records.reach_table(sought) {
                return Ok(records);
            }
            rows.await_more(length)?;
            continue;
        }
        // Where rows are so long that the first sample had too few, one has to do.
        if records.uncommented >= if length > SAMPLE { 1 } else { 3 } {
            return Ok(records);
        }
        if is_all {
            // Only a quote that is not closed can keep the last line from being a row.
            let quote = memchr::memchr(b'"', &sample[records.length..]).filter(|_| records.uncommented == 0);
            let Some(quote) = quote else { return Ok(records) };
            let line = line + records.dialect.count_lines(&sample[..records.length + quote]);
            return Err(TableError::in_line(&rows.stream.name, line, UNCLOSED).into());
        }
        if length > LONGEST_ROW {
            return Err(match records.length {
                0 => rows.too_long(),
                _ => Error::Input(format!("{}: no table starts in the first 8 MiB", rows.stream.name)),
            });
        }
        length = (4 * length).min(LONGEST_ROW + 1);
    }
}
