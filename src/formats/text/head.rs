//! Reads the top of a table of text to find its [`Layout`].

use slabtree_storage::Storage;

use super::chunker::{Chunker, LONGEST_ROW, SAMPLE};
use super::dialect::{Dialect, TextFormat, ends_line, whole_lines};
use super::guess::{self, Clues, Guess};
use super::header_lines::HeaderLines;
use super::layout::Layout;
use super::records::{cells_of, width};
use super::stream::ByteStream;
use super::zeek::{self, Directives};
use super::{charset, delimited, genomic, gff, json};
use crate::error::{Error, Result};
use crate::formats::cell::trim;
use crate::formats::extension::{extension, format_by_extension};
use crate::formats::input_format::InputFormat;
use crate::formats::names::{Sought, numbered};
use crate::formats::options::ReadOptions;
use crate::formats::origin::Member;
use crate::formats::remarks::{quoted, refusal};

/// A table of text of which no row has been taken.
pub(crate) struct TextTable {
    /// Once the top is [read](Self::read_top), the chunker stands at the first row of data.
    pub rows: Chunker,
    pub layout: Layout,
    /// The lines above that row, if the format is genomic.
    pub header_lines: HeaderLines,
    /// What can be named within its columns, if it is JSON.
    pub members: Vec<Member>,
    /// The format that the caller, the first lines or the file's name declare, or that the rows have shown.
    pub format: Option<TextFormat>,
    /// The format that the file's name suggests.
    suggested: Option<TextFormat>,
    /// The caller has named this format.
    given: Option<InputFormat>,
    /// A table of one column counts as tab-separated.
    pub is_named_tsv: bool,
}

/// `None` stands for a format that is not text.
fn text_format(format: InputFormat) -> Option<TextFormat> {
    Some(match format {
        InputFormat::Csv | InputFormat::Tsv | InputFormat::Spaces => TextFormat::Delimited,
        InputFormat::Jsonl => TextFormat::JsonLines,
        InputFormat::Zeek => TextFormat::Zeek,
        InputFormat::Bed => TextFormat::Bed,
        InputFormat::Gff => TextFormat::Gff,
        InputFormat::Vcf => TextFormat::Vcf,
        InputFormat::IntervalList => TextFormat::IntervalList,
        InputFormat::Parquet => return None,
    })
}

/// Whether `sample` has a whole line below the comments at its top, where a format may declare itself.
fn has_row(sample: &[u8]) -> bool {
    // A CR at the very end may be half of a line end.
    let rest = genomic::below_comments(sample.strip_suffix(b"\r").unwrap_or(sample));
    !whole_lines(rest).is_empty()
}

impl TextTable {
    /// Decodes the text, finds its line ends and what it declares of its format, and refuses what is no table.
    pub fn new(stream: ByteStream, options: &ReadOptions) -> Result<Self> {
        const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
        let extension = extension(&stream.name);
        let dialect = Dialect { no_quotes: options.no_quotes, ..Dialect::of(TextFormat::Delimited) };
        let mut rows = Chunker::new(charset::decoded(stream, options)?, dialect);
        rows.linger()?;
        while !has_row(rows.arrived()) && rows.await_more(LONGEST_ROW)? {}
        while rows.peek(BYTE_ORDER_MARK.len())?.0 == BYTE_ORDER_MARK {
            rows.skip(BYTE_ORDER_MARK.len());
        }

        // Lines are counted by CR only if the first line end has no LF.
        let (sample, _) = rows.peek(SAMPLE)?;
        let first_end = sample.iter().skip_while(|&&byte| !ends_line(byte)).find(|&&byte| byte != b'\r');
        if first_end.is_some_and(|&byte| byte != b'\n') {
            rows.dialect.newline = b'\r';
        }
        // Blank lines say nothing, so any number of them may come before the sample.
        while let (sample, _) = rows.peek(SAMPLE)?
            && let length @ 1.. = whole_lines(&sample[..sample.len() - sample.trim_ascii_start().len()]).len()
        {
            rows.skip(length);
        }

        let (sample, _) = rows.peek(SAMPLE)?;
        let (suggested, is_binding) = format_by_extension(&extension).unzip();
        let format = genomic::declared(sample)
            .or(zeek::is_zeek(sample).then_some(TextFormat::Zeek))
            .or(suggested.filter(|_| is_binding == Some(true)))
            .or(json::is_json(sample).then_some(TextFormat::JsonLines));
        // Text of another encoding would mislead all that follows.
        let length = whole_lines(sample).len();
        rows.check_encoding(length)?;
        Ok(Self {
            rows,
            layout: Layout::default(),
            header_lines: HeaderLines::default(),
            members: Vec::new(),
            format,
            suggested,
            given: None,
            is_named_tsv: matches!(extension.as_str(), "tsv" | "tab"),
        })
    }

    /// Whether it has no text left.
    pub fn is_empty(&self) -> bool {
        self.rows.has_ended && self.rows.arrived().trim_ascii().is_empty()
    }

    /// Whether neither its name nor its first lines tell another format.
    pub fn agrees_with(&self, format: InputFormat) -> bool {
        match (self.format, self.suggested) {
            (Some(own), _) => Some(own) == text_format(format),
            (None, Some(TextFormat::Delimited)) if self.is_named_tsv => format == InputFormat::Tsv,
            (None, Some(TextFormat::Delimited)) => format == InputFormat::Csv,
            (None, _) => true,
        }
    }

    /// Has it read as `format`, whatever it looks like.
    pub fn impose(&mut self, format: InputFormat) -> Result<()> {
        let name = &self.rows.stream.name;
        let not_parquet = || Error::Input(format!("{name} is not a Parquet file (see --input-format)"));
        self.format = Some(text_format(format).ok_or_else(not_parquet)?);
        self.given = Some(format);
        self.is_named_tsv = format == InputFormat::Tsv;
        Ok(())
    }

    /// Takes a file that has the look of a genomic format for one, unless its columns are given.
    pub fn guess_genomic(&mut self, clues: &Clues<'_>) -> Result<()> {
        /// The sample goes at least so far past the comments, unless they exceed the longest row.
        const LEAST_ROW_BYTES: usize = 4096;
        if !clues.may_be_genomic || self.format.is_some() {
            return Ok(());
        }
        let mut length = SAMPLE;
        while let (sample, false) = self.rows.peek(length)?
            && length <= LONGEST_ROW
            && genomic::below_comments(sample).len() < LEAST_ROW_BYTES
        {
            length = (2 * length).min(LONGEST_ROW + 1);
        }
        let guess = guess::guess(self.rows.peek(length)?.0, self.suggested, clues);
        self.layout.may_be_bed = guess == Guess::PerhapsBed;
        match guess {
            Guess::Genomic(format) => self.format = Some(format),
            Guess::Plain | Guess::PerhapsBed => {}
            Guess::UnknownBase => {
                return Err(Error::Input(format!(
                    "{} may be BED, which counts from 0, or a plain table, which counts from 1 as the other file does: \
                     give --input-format bed or tsv, after intervals: or queries: for that table",
                    self.rows.stream.name
                )));
            }
        }
        Ok(())
    }

    /// Reads up to the first row of data. The members of JSON Lines are looked for in `json_sample` bytes. Without
    /// that they are looked for in all rows, of which none is then left.
    pub fn read_top(&mut self, clues: &Clues<'_>, json_sample: Option<usize>, storage: &Storage) -> Result<()> {
        let Clues { sought, options, .. } = *clues;
        let format = self.format.unwrap_or_default();
        self.rows.dialect.format = format;
        match format {
            TextFormat::Delimited => {
                delimited::read_top(&mut self.rows, &mut self.layout, self.given, sought, options)?
            }
            TextFormat::JsonLines => self.read_json_top(sought, json_sample, storage)?,
            TextFormat::Zeek => self.read_zeek_top(sought, options)?,
            TextFormat::Bed | TextFormat::Gff | TextFormat::Vcf | TextFormat::IntervalList => {
                self.read_genomic_top(options, storage)?
            }
        }
        self.layout.dialect = self.rows.dialect;
        self.layout.trusts_quotes = self.given.is_some();
        Ok(())
    }

    /// Passes over blank lines, and over others for as long as `is_skipped` holds, which may also learn the dialect.
    /// Those of a genomic file are kept, in `storage` if they are many.
    fn skip_lines(
        &mut self,
        storage: Option<&Storage>,
        mut is_skipped: impl FnMut(&[u8], &mut Dialect) -> bool,
    ) -> Result<()> {
        loop {
            let mut dialect = self.rows.dialect;
            let (sample, _) = self.rows.peek_rows(SAMPLE)?;
            let mut length = 0;
            while let Some(line) = dialect.first_row(&sample[length..]).map(|end| &sample[length..][..end])
                && (trim(line).is_empty() || is_skipped(line, &mut dialect))
            {
                length += line.len();
            }
            let is_done = length < sample.len() || sample.is_empty();
            storage.map_or(Ok(()), |storage| self.header_lines.extend(&sample[..length], storage))?;
            self.rows.dialect = dialect;
            self.rows.check_encoding(length)?;
            self.rows.skip(length);
            if is_done {
                return Ok(());
            }
        }
    }

    /// Passes over comments, and takes the members of the objects as the columns.
    fn read_json_top(&mut self, sought: &[Sought<'_>], sample_bytes: Option<usize>, storage: &Storage) -> Result<()> {
        self.skip_lines(None, |line, _| line.starts_with(b"#") || line.starts_with(b"//")).map_err(|error| {
            if json::records_path(self.rows.arrived(), 0).is_some() { self.document() } else { error }
        })?;
        let top = self.rows.offset;
        let mut names = json::Names::default();
        let (sample, is_all) = self.rows.peek_rows(sample_bytes.unwrap_or(SAMPLE))?;
        names.add(sample);
        // One line may be a row, unless it lacks the job's columns and has rows within it.
        let lacks_columns = sought
            .iter()
            .any(|it| it.given.is_none_or(|name| !name.contains('.')) && it.place_in(&names.columns).is_none());
        let is_one_line = is_all && genomic::lines(sample).count() == 1;
        if json::spans_lines(sample) || (is_one_line && lacks_columns && json::records_path(sample, 0).is_some()) {
            return Err(self.document());
        } else if names.columns.is_empty() && sample.iter().any(|byte| !b"{} \t\r\n".contains(byte)) {
            return Err(refusal(&self.rows.stream.name, "is not JSON Lines: no line is one whole object"));
        }
        while sample_bytes.is_none()
            && let Some(chunk) = self.rows.next(SAMPLE, Vec::new())?
        {
            storage.check()?;
            names.add(&chunk.bytes);
        }
        self.rows.offset = top;
        self.layout.columns = names.columns;
        self.layout.has_header = true;
        self.members = names.members;
        Ok(())
    }

    /// The error for a JSON document, with the call that makes lines of it.
    fn document(&self) -> Error {
        let path = json::records_path(self.rows.arrived(), 0).unwrap_or_default();
        let call = format!("jq -c '.{}'", path.strip_prefix('.').unwrap_or(&path));
        refusal(&self.rows.stream.name, format!("is a JSON document, not JSON Lines: make lines of it with {call}"))
    }

    /// Takes the directives. Without them, as `zeek-cut` leaves a log, its columns have no names.
    fn read_zeek_top(&mut self, sought: &[Sought<'_>], options: &ReadOptions) -> Result<()> {
        let mut directives = Directives::default();
        self.rows.dialect.no_quotes = true;
        self.skip_lines(None, |line, _| line.starts_with(b"#").then(|| directives.read(line)).is_some())?;
        let Self { rows, layout, .. } = self;
        rows.dialect.delimiter = directives.delimiter().ok_or_else(|| {
            let separator = quoted(&directives.separator);
            Error::Input(format!("{}: the separator {separator} is not one ASCII character", rows.stream.name))
        })?;
        // Some logs of W3C have tabs between their cells, whatever stands between their names.
        if directives.is_w3c && rows.peek_rows(1)?.0.contains(&b'\t') {
            rows.dialect.delimiter = b'\t';
        } else if directives.is_w3c {
            rows.dialect.no_quotes = options.no_quotes;
        }
        // Whoever counts the columns reads it as plain TSV, and expects no header in the result.
        let is_counted = !options.needs_names
            && options.input_format.is_none()
            && sought.iter().all(|column| column.header_name().is_none());
        match directives.fields.len() {
            0 => layout.columns = numbered(width(rows)?),
            count if options.no_header || is_counted => layout.columns = numbered(count),
            count => {
                layout.columns = directives.fields.clone();
                layout.has_header = true;
                layout.least = count;
            }
        }
        layout.directives = Some(directives);
        Ok(())
    }

    /// Takes the header lines, and learns the delimiter from the first line that is no comment.
    fn read_genomic_top(&mut self, options: &ReadOptions, storage: &Storage) -> Result<()> {
        let mut may_be_header = !options.no_header;
        let mut header = Vec::new();
        let is_header_line = |line: &[u8], dialect: &mut Dialect| {
            if dialect.format == TextFormat::Gff && gff::starts_sequences(line) {
                return false;
            }
            if dialect.is_comment(line) {
                return true;
            }
            let found = b"\t ;,".iter().copied().find(|delimiter| line.trim_ascii().contains(delimiter));
            dialect.delimiter = found.filter(|&it| it == b'\t').or(options.delimiter).or(found).unwrap_or(b'\t');
            dialect.merges_spaces = dialect.delimiter == b' ';
            let is_header = std::mem::take(&mut may_be_header) && genomic::is_bare_header(line, *dialect);
            if is_header {
                header = cells_of(line, *dialect).unwrap_or_default();
            }
            is_header
        };
        self.skip_lines(Some(storage), is_header_line)?;
        let [_, end] = genomic::bounds(self.rows.dialect.format);
        self.layout.columns = numbered(width(&mut self.rows)?.max(end + 1));
        self.layout.header = header;
        self.layout.ragged = true;
        self.layout.has_no_features = self.is_empty();
        Ok(())
    }
}
