//! Reads the top of a table of text to find its [`Layout`].

use std::fs::File;
use std::sync::Arc;

use slabtree_storage::Storage;

use super::chunker::{Chunker, LONGEST_ROW};
use super::declared::{declared_format, text_format};
use super::delimited::DelimitedTop;
use super::dialect::{BINARY, Dialect, TextFormat, ends_line};
use super::grid::CellBuffers;
use super::guess::{self, Clues, Guess, Suggestion};
use super::header_lines::HeaderLines;
use super::heading::{Heading, SAMPLE, whole_rows, width};
use super::layout::Layout;
use super::records::cells_of;
use super::stream::ByteStream;
use super::zeek::Directives;
use super::{arrived, charset, genomic, gff, json};
use crate::error::{Error, Result, TableError};
use crate::formats::cell::trim;
use crate::formats::extension::extension;
use crate::formats::input_format::InputFormat;
use crate::formats::names::Sought;
use crate::formats::options::ReadOptions;
use crate::formats::origin::Member;
use crate::formats::remarks::quoted;

/// The columns of JSON Lines are the members in so many bytes.
pub(crate) const JSON_SAMPLE: usize = 1 << 20;

/// A table of text of which no row has been taken.
pub(crate) struct TableHead {
    /// The file, if its bytes are the text.
    pub file: Option<Arc<File>>,
    /// In place of [`JSON_SAMPLE`].
    pub json_sample: usize,
    chunker: Chunker,
    dialect: Dialect,
    is_utf8: bool,
    /// What the file's name or its first lines say that it is.
    declared: Option<TextFormat>,
    /// What the caller says that it is, if that counts. It is then also what is declared.
    given: Option<InputFormat>,
    /// What its name suggests, and what its rows look like. They count only if nothing is declared.
    suggestion: Suggestion,
    guess: Guess,
    header_lines: HeaderLines,
    is_named_tsv: bool,
    /// The line of a row above the header that looks like those below it.
    passed_over: Option<u64>,
    directives: Option<Directives>,
    members: Vec<Member>,
}

/// A table of text whose top has been read.
pub(crate) struct TextTable {
    pub layout: Layout,
    /// Stands at the first row of data.
    pub rows: Chunker,
    /// What was above that row, if the format is genomic.
    pub header_lines: HeaderLines,
    /// What can be named within its columns, if it is JSON.
    pub members: Vec<Member>,
}

/// The first bytes of a table, with all the comments at its top unless they exceed the longest row.
fn past_comments(chunker: &mut Chunker) -> Result<&[u8]> {
    let mut length = SAMPLE;
    loop {
        let (sample, is_all) = chunker.peek(length)?;
        if is_all || length > LONGEST_ROW || guess::is_enough(sample) {
            return Ok(chunker.peek(length)?.0);
        }
        length = (2 * length).min(LONGEST_ROW + 1);
    }
}

impl TableHead {
    /// Decodes the text, finds its line ends and what it declares of its format, and refuses what is no table.
    pub fn new(stream: ByteStream, options: &ReadOptions) -> Result<Self> {
        const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
        let (stream, is_utf8) = charset::decoded(stream, options.encoding.as_deref())?;
        let extension = extension(&stream.name);
        let file = stream.file.as_ref().map(|(file, _)| Arc::clone(file));
        let mut chunker = Chunker::new(stream);
        let mut dialect = Dialect { no_quotes: options.no_quotes, ..Dialect::of(TextFormat::Delimited) };
        chunker.linger()?;
        while chunker.is_live() && !arrived::has_row(chunker.arrived()) && chunker.await_more(LONGEST_ROW)? {}
        while chunker.peek(BYTE_ORDER_MARK.len())?.0.starts_with(BYTE_ORDER_MARK) {
            chunker.skip(BYTE_ORDER_MARK.len(), dialect);
        }

        // Lines are counted by CR only if the first line end has no LF.
        let (sample, _) = chunker.peek(SAMPLE)?;
        let first_end = sample.iter().skip_while(|&&byte| !ends_line(byte)).find(|&&byte| byte != b'\r');
        if first_end.is_some_and(|&byte| byte != b'\n') {
            dialect.newline = b'\r';
        }

        let (declared, suggestion) = declared_format(&extension, sample);

        if let Some(zero) = memchr::memchr(0, sample) {
            let line = 1 + dialect.count_lines(&sample[..zero]);
            return Err(TableError::in_line(&chunker.name, line, BINARY).into());
        }
        if sample.trim_ascii_start().strip_prefix(b"[").is_some_and(|rest| rest.trim_ascii_start().starts_with(b"{")) {
            let cause = "is one JSON array, not JSON Lines: convert it, for example with jq -c '.[]'";
            return Err(Error::Input(format!("{} {cause}", chunker.name)));
        }
        Ok(Self {
            file,
            chunker,
            dialect,
            is_utf8,
            declared,
            given: None,
            json_sample: JSON_SAMPLE,
            suggestion,
            guess: Guess::Plain,
            header_lines: HeaderLines::default(),
            is_named_tsv: matches!(extension.as_str(), "tsv" | "tab"),
            passed_over: None,
            directives: None,
            members: Vec::new(),
        })
    }

    /// Whether it has no text at all.
    pub fn is_empty(&mut self) -> Result<bool> {
        let (sample, is_all) = self.chunker.peek(SAMPLE)?;
        Ok(is_all && sample.trim_ascii().is_empty())
    }

    /// Whether neither its name nor its first lines tell another format.
    pub fn agrees_with(&self, format: InputFormat) -> bool {
        let told = self.declared.or((self.suggestion == Suggestion::PlainTable).then_some(TextFormat::Delimited));
        let is_named_table = self.declared.is_none() && self.suggestion == Suggestion::PlainTable;
        let own = if self.is_named_tsv { InputFormat::Tsv } else { InputFormat::Csv };
        told.is_none() || (told == text_format(format) && (!is_named_table || format == own))
    }

    /// Has it read as `format`, whatever it looks like.
    pub fn impose(&mut self, format: InputFormat) -> Result<()> {
        let not_parquet = || Error::Input(format!("{} is not a Parquet file (see --input-format)", self.chunker.name));
        self.declared = Some(text_format(format).ok_or_else(not_parquet)?);
        self.given = Some(format);
        self.is_named_tsv = format == InputFormat::Tsv;
        Ok(())
    }

    /// Takes it to be of the same genomic `format` as another file of its table, unless it declares one.
    pub fn follow(&mut self, format: TextFormat) {
        self.declared.get_or_insert(format);
    }

    /// Its format, if that is known to be genomic.
    pub fn genomic_format(&self) -> Option<TextFormat> {
        self.declared.or(self.guess.genomic_format()).filter(|format| format.is_genomic())
    }

    /// Whether a table of one column counts as tab-separated.
    pub fn is_named_tsv(&self) -> bool {
        self.is_named_tsv
    }

    /// Takes a file that has the look of a genomic format for one, unless its columns are given.
    pub fn guess_genomic(&mut self, clues: &Clues<'_>) -> Result<()> {
        if clues.may_be_genomic && self.declared.is_none() && self.guess.genomic_format().is_none() {
            let sample = past_comments(&mut self.chunker)?;
            self.guess = match genomic::declared(sample) {
                Some(format) => Guess::Genomic(format),
                None => guess::guess(sample, self.suggestion, clues),
            };
        }
        Ok(())
    }

    /// Reads up to the first row of data.
    pub fn finish(mut self, sought: &[Sought<'_>], options: &ReadOptions, storage: &Storage) -> Result<TextTable> {
        self.dialect.format = self.genomic_format().or(self.declared).unwrap_or(TextFormat::Delimited);
        let heading = match self.dialect.format {
            TextFormat::Delimited => {
                let mut top = DelimitedTop {
                    chunker: &mut self.chunker,
                    dialect: self.dialect,
                    given: self.given,
                    passed_over: None,
                };
                let heading = top.read(sought, options)?;
                self.dialect = top.dialect;
                self.passed_over = top.passed_over;
                heading
            }
            TextFormat::JsonLines => self.json()?,
            TextFormat::Zeek => self.zeek(sought, options)?,
            TextFormat::Bed | TextFormat::Gff | TextFormat::Vcf | TextFormat::IntervalList => {
                self.genomic(options, storage)?
            }
        };
        self.chunker.columns = heading.names.len();
        let has_no_features = self.dialect.format.is_genomic() && self.is_empty()?;
        let layout = Layout {
            name: self.chunker.name.clone(),
            dialect: self.dialect,
            columns: heading.names,
            members: Vec::new(),
            has_header: heading.has_header,
            resembles_header: heading.resembles_header,
            has_no_features,
            header: heading.header,
            directives: self.directives,
            least: heading.least,
            ragged: self.dialect.format.is_genomic(),
            is_utf8: self.is_utf8,
            passed_over: self.passed_over,
            guess: self.guess,
        };
        Ok(TextTable { layout, rows: self.chunker, header_lines: self.header_lines, members: self.members })
    }

    /// Passes over lines for as long as `is_skipped` holds, which may also learn the dialect. `keep` gets
    /// their text, many lines at a time.
    fn skip_lines(
        &mut self,
        mut is_skipped: impl FnMut(&[u8], &mut Dialect) -> bool,
        mut keep: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        loop {
            let mut dialect = self.dialect;
            let (sample, _) = whole_rows(&mut self.chunker, self.dialect, SAMPLE)?;
            let mut length = 0;
            while let Some(line) = dialect.first_row(&sample[length..]).map(|end| &sample[length..][..end])
                && (trim(line).is_empty() || is_skipped(line, &mut dialect))
            {
                length += line.len();
            }
            let is_done = length < sample.len() || sample.is_empty();
            keep(&sample[..length])?;
            self.dialect = dialect;
            self.chunker.skip(length, dialect);
            if is_done {
                return Ok(());
            }
        }
    }

    /// Passes over comments, and gives the members of the first objects.
    fn json(&mut self) -> Result<Heading> {
        self.skip_lines(|line, _| line.starts_with(b"#") || line.starts_with(b"//"), |_| Ok(()))?;
        let dialect = self.dialect;
        let (sample, _) = whole_rows(&mut self.chunker, self.dialect, self.json_sample)?;
        let names = json::names(&charset::repaired(sample), dialect);
        if names.columns.is_empty() && sample.iter().any(|byte| !b"{} \t\r\n".contains(byte)) {
            return Err(Error::Input(format!("{} is not JSON Lines: no line is one whole object", self.chunker.name)));
        }
        self.members = names.members;
        Ok(Heading::declared(names.columns, 0))
    }

    /// Takes the directives. Without them, as `zeek-cut` leaves a log, its columns have no names.
    fn zeek(&mut self, sought: &[Sought<'_>], options: &ReadOptions) -> Result<Heading> {
        let mut directives = Directives::default();
        let is_directive =
            |line: &[u8], _: &mut Dialect| line.starts_with(b"#").then(|| directives.read(line)).is_some();
        self.skip_lines(is_directive, |_| Ok(()))?;
        self.dialect = directives.dialect(self.dialect).ok_or_else(|| {
            let separator = quoted(&directives.separator);
            Error::Input(format!("{}: the separator {separator} is not one ASCII character", self.chunker.name))
        })?;
        // Whoever counts the columns reads it as plain TSV, and expects no header in the result.
        let is_counted = !options.needs_names
            && options.input_format.is_none()
            && sought.iter().all(|column| column.header_name().is_none());
        let heading = match directives.fields.len() {
            0 => Heading::numbered(width(&mut self.chunker, self.dialect)?),
            count if options.no_header || is_counted => Heading::numbered(count),
            count => Heading::declared(directives.fields.clone(), count),
        };
        self.directives = Some(directives);
        Ok(heading)
    }

    /// Takes the header lines, and learns the delimiter from the first line that is no comment.
    fn genomic(&mut self, options: &ReadOptions, storage: &Storage) -> Result<Heading> {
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
                header = cells_of(line, *dialect, &mut CellBuffers::default()).unwrap_or_default();
            }
            is_header
        };
        let mut header_lines = HeaderLines::default();
        self.skip_lines(is_header_line, |lines| header_lines.extend(lines, storage))?;
        self.header_lines = header_lines;
        let columns = width(&mut self.chunker, self.dialect)?.max(genomic::bounds(self.dialect.format).end + 1);
        Ok(Heading { header, ..Heading::numbered(columns) })
    }
}
