//! Where result lines go: text, JSON Lines, Parquet, Arrow IPC, or Arrow batches.

mod format;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use slabtree_storage::Storage;

pub use format::{Format, WriteOptions};

#[cfg(feature = "parquet")]
use super::arrow::write::{BatchCallback, TypedSink, TypedTarget};
use super::result_columns::{self, ResultPart};
use super::selection::Projection;
use super::sink::{self, ByteSink, Redirection};
use super::text::project::LineProjector;
use super::text::write::TextSink;
use crate::columns::{LineBatcher, ResultChunk, ResultSink, RowEncoding};
use crate::error::{Error, Result};
use crate::pipeline::DeferredWork;
use format::FileFormat;

/// Where a job's result is written.
pub enum Destination {
    /// Standard output.
    Stdout,
    /// A file, which appears whole or not at all; or a pipe or device. `-` is standard output.
    Path(PathBuf),
    /// A writer of the caller's, which gets what standard output would.
    Writer(Box<dyn std::io::Write + Send>),
    /// A function in the caller's program.
    #[cfg(feature = "parquet")]
    Batches(BatchCallback),
}

/// An open result. Dropping it without [`OpenOutput::finish`] leaves no file.
pub(crate) struct OpenOutput {
    sink: FormatSink,
    /// The only columns to write. With none, all are written.
    selected: Vec<String>,
    /// It cuts lines of text down to the selected cells.
    projector: Option<LineProjector>,
    redirection: Option<Arc<Redirection>>,
}

enum FormatSink {
    Text(TextSink),
    #[cfg(feature = "parquet")]
    Typed(Box<TypedSink>),
}

impl OpenOutput {
    /// Makes every check that needs no data, so that a wrong destination costs no work.
    ///
    /// `inputs` has `-` for standard input. `default_tab` picks TSV over CSV when neither the
    /// options nor the extension decide. `memory` is the most that the output may hold.
    pub fn open(
        destination: Destination,
        options: &WriteOptions,
        inputs: &[&Path],
        default_tab: bool,
        threads: usize,
        memory: usize,
    ) -> Result<Self> {
        let of = |sink| Self { sink, selected: options.selected.clone(), projector: None, redirection: None };
        #[cfg(feature = "parquet")]
        let typed = |target| Ok(of(FormatSink::Typed(Box::new(TypedSink::new(target, threads, memory)?))));
        let mut writer = None;
        let path = match destination {
            Destination::Stdout => None,
            Destination::Path(path) => Some(path).filter(|path| path != Path::new("-")),
            Destination::Writer(given) => {
                writer = Some(given);
                None
            }
            #[cfg(feature = "parquet")]
            Destination::Batches(callback) => return typed(TypedTarget::Callback(callback)),
        };
        let path = path.as_deref();
        let FileFormat { format, compression } = FileFormat::choose(path, options, default_tab)?;
        let target = match writer {
            Some(writer) => ByteSink::Writer(writer),
            None => {
                sink::refuse_inputs(path, inputs)?;
                ByteSink::open(path)?
            }
        };
        if matches!(format, Format::Parquet | Format::Arrow) && target.is_terminal() {
            return Err(Error::Usage(format!("{format:?} is not written to a terminal; use -o FILE or a pipe")));
        }
        let delimiter = if format == Format::Tsv { b'\t' } else { b',' };
        let text = |target| TextSink::new(target, delimiter, options.spreadsheet, compression, threads, memory);
        match format {
            Format::Csv | Format::Tsv => {
                let mut sink = text(target);
                sink.needs_header_lines =
                    format::needs_header_lines(path) && format == Format::Tsv && !options.spreadsheet;
                Ok(of(FormatSink::Text(sink)))
            }
            #[cfg(feature = "parquet")]
            Format::Parquet => typed(TypedTarget::Parquet(target)),
            #[cfg(feature = "parquet")]
            Format::Arrow => typed(TypedTarget::Ipc(text(target))),
            #[cfg(feature = "parquet")]
            Format::Jsonl => typed(TypedTarget::JsonLines(text(target))),
            #[cfg(not(feature = "parquet"))]
            _ => Err(Error::Usage(format!("this build cannot write {format:?}; it needs the Cargo feature `parquet`"))),
        }
    }

    /// Lends `work` where its bytes go, unless it makes batches. It is called before [`OpenOutput::begin`].
    fn with_target<T>(&mut self, work: impl FnOnce(&mut ByteSink) -> T) -> Option<T> {
        match &mut self.sink {
            FormatSink::Text(sink) => sink.with_target(work),
            #[cfg(feature = "parquet")]
            FormatSink::Typed(sink) => sink.with_target(work),
        }
    }

    /// Whether nothing is lost by writing before the job is sure to succeed. Whoever takes batches
    /// learns of a failure before using them.
    pub fn is_revocable(&mut self) -> bool {
        self.with_target(|target| target.is_revocable()).unwrap_or(true)
    }

    /// Makes standard output revocable, if it is a file that allows that. It is called before anything is written.
    pub fn claim_redirection(&mut self) {
        let claim = |target: &mut ByteSink| {
            let file = Arc::new(matches!(target, ByteSink::Stdout(_)).then(Redirection::of_stdout)??);
            *target = ByteSink::Redirected(file.clone());
            Some(file)
        };
        self.redirection = self.with_target(claim).flatten();
    }

    pub fn is_redirected(&self) -> bool {
        self.redirection.is_some()
    }

    /// Leaves a redirected standard output empty for the next attempt.
    pub fn take_back(self) -> Result<()> {
        drop(self.sink);
        self.redirection.map_or(Ok(()), |file| file.take_back().map_err(|it| sink::write_error("standard output", it)))
    }

    /// Whether it is text that is not compressed.
    pub fn is_plain(&self) -> bool {
        matches!(&self.sink, FormatSink::Text(sink) if sink.deferred_work().is_none())
    }

    /// Keeps all bytes in scratch until [`OpenOutput::finish`].
    pub fn hold(&mut self, storage: &Storage) {
        self.with_target(|target| target.hold(storage));
    }

    /// Whether rows of a genomic table, written as they are, need the lines above them to make a valid file.
    pub fn needs_header_lines(&self) -> bool {
        matches!(&self.sink, FormatSink::Text(sink) if sink.needs_header_lines) && self.selected.is_empty()
    }

    /// Fails if a column is selected that `parts` do not have. A job asks early, so that a wrong name costs no work.
    pub fn projection(&self, parts: &[ResultPart]) -> Result<Option<Projection>> {
        (!self.selected.is_empty()).then(|| Projection::new(&self.selected, parts)).transpose()
    }

    /// Says what each line is made of. It is called once, before any line is written. `header`
    /// matters only to text: typed output always has names.
    pub fn begin(&mut self, parts: Vec<ResultPart>, header: bool) -> Result<()> {
        let names = result_columns::column_names(&parts);
        let projection = self.projection(&parts)?;
        match &mut self.sink {
            FormatSink::Text(sink) => {
                if let RowEncoding::Text { delimiter, .. } = sink.encoding()
                    && let Some(projection) = projection.as_ref().filter(|projection| !projection.is_identity())
                {
                    self.projector = Some(LineProjector::new(delimiter, projection.width, projection.places.clone()));
                }
                if header {
                    sink.write_header(&projection.map_or(names, |projection| projection.names))
                } else {
                    Ok(())
                }
            }
            #[cfg(feature = "parquet")]
            FormatSink::Typed(sink) => sink.begin(&parts, names, projection),
        }
    }

    /// Writes whole lines of a result that is text.
    pub fn write(&mut self, lines: &[u8]) -> Result<()> {
        match &mut self.sink {
            FormatSink::Text(sink) => {
                sink.write(self.projector.as_mut().map_or(lines, |projector| projector.project(lines)))
            }
            #[cfg(feature = "parquet")]
            FormatSink::Typed(_) => unreachable!("typed output takes only batches"),
        }
    }

    /// Ends the result, and publishes it if it is a file.
    pub fn finish(self) -> Result<()> {
        match self.sink {
            FormatSink::Text(sink) => sink.finish(),
            #[cfg(feature = "parquet")]
            FormatSink::Typed(sink) => sink.finish(),
        }
    }
}

impl ResultSink for OpenOutput {
    fn encoding(&self) -> RowEncoding {
        match &self.sink {
            FormatSink::Text(sink) => sink.encoding(),
            #[cfg(feature = "parquet")]
            FormatSink::Typed(_) => RowEncoding::Typed,
        }
    }

    fn batcher(&self) -> Option<Arc<dyn LineBatcher>> {
        match &self.sink {
            FormatSink::Text(_) => None,
            #[cfg(feature = "parquet")]
            FormatSink::Typed(sink) => Some(sink.batcher.clone()),
        }
    }

    fn deferred_work(&self) -> Option<Arc<dyn DeferredWork>> {
        match &self.sink {
            FormatSink::Text(sink) => sink.deferred_work(),
            #[cfg(feature = "parquet")]
            FormatSink::Typed(sink) => sink.deferred_work(),
        }
    }

    fn put(&mut self, chunk: ResultChunk<&[u8]>) -> Result<()> {
        match (chunk, &mut self.sink) {
            (ResultChunk::Lines(lines), _) => self.write(lines),
            #[cfg(feature = "parquet")]
            (ResultChunk::Batch(batch), FormatSink::Typed(sink)) => sink.write_batch(batch.columns),
            (ResultChunk::Batch(_), FormatSink::Text(_)) => unreachable!("batches are made only for typed output"),
        }
    }

    fn flush(&mut self) -> Result<()> {
        match &mut self.sink {
            FormatSink::Text(sink) => sink.flush(),
            #[cfg(feature = "parquet")]
            FormatSink::Typed(sink) => sink.flush(),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn text_is_compressed_as_its_name_says() {
        let folder = tempfile::tempdir().unwrap();
        let long: String = (0..60_000).map(|number| format!("{number},x\n")).collect();
        for name in ["out.csv", "out.csv.gz", "out.csv.zst"] {
            let path = folder.path().join(name);
            let mut output =
                OpenOutput::open(Destination::Path(path.clone()), &WriteOptions::default(), &[], true, 2, 1 << 20)
                    .unwrap();
            output.begin(vec![result_columns::tests::text_row(&["a", "b,c"])], true).unwrap();
            for lines in ["1,2\n", &long, "3,4\n"] {
                output.write(lines.as_bytes()).unwrap();
            }
            assert!(!path.exists());
            output.finish().unwrap();

            let file = std::fs::File::open(&path).unwrap();
            let reader: Box<dyn Read> = match name {
                "out.csv.gz" => Box::new(flate2::read::GzDecoder::new(file)),
                "out.csv.zst" => Box::new(zstd::Decoder::new(file).unwrap()),
                _ => Box::new(file),
            };
            assert_eq!(std::io::read_to_string(reader).unwrap(), format!("a,\"b,c\"\n1,2\n{long}3,4\n"), "{name}");
        }
    }
}
