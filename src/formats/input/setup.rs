//! How the rows of each part of a table are parsed and encoded.

use std::sync::Arc;

use super::feed::{RawChunk, RowSource};
use super::parts::Parts;
use super::read::TableReader;
use crate::columns::{ChunkRows, RowEncoding, Strings};
use crate::error::Result;
use crate::formats::infer::binding::TableBinding;
use crate::formats::infer::view::{ChunkCells, ChunkView};
use crate::formats::origin::Origin;
use crate::formats::remarks::Faults;
use crate::formats::text::dialect::TextFormat;
use crate::formats::text::grid::{CellBuffers, TextColumn};
use crate::formats::text::layout::Layout;
use crate::formats::text::rows::{CellSource, TextRowForm, TextRows};
use crate::formats::typed::{ReadRequest, WantedColumn};

/// What the parsing of a part needs.
pub(super) struct PartSetup {
    pub part: usize,
    /// It is that of the table, with the name and the dialect of the part.
    binding: TableBinding,
    wanted: Vec<WantedColumn>,
    text: Option<TextSetup>,
}

struct TextSetup {
    layout: Layout,
    /// Where each wanted column is.
    sources: Vec<CellSource>,
    /// The form of its rows, if they are wanted.
    form: Option<TextRowForm>,
}

/// A chunk that has been cut into cells.
pub(super) struct CutChunk<'a> {
    pub part: usize,
    pub view: ChunkView<'a>,
    pub rows: &'a dyn ChunkRows,
    pub faults: Faults,
    /// The message for a JSON member that is not among the columns.
    pub stranger: Option<String>,
}

impl PartSetup {
    /// Calls `work` with the cells of `raw`.
    pub fn with_cells<T>(
        &self,
        raw: &RawChunk,
        buffers: &mut CellBuffers,
        work: impl FnOnce(CutChunk<'_>) -> Result<T>,
    ) -> Result<T> {
        let Self { part, binding: ref plan, ref wanted, .. } = *self;
        let mut faults = Faults::default();
        let no_rows = Strings::default();
        match (raw, &self.text) {
            (RawChunk::Text(chunk), Some(TextSetup { layout, sources, form })) => {
                let (grid, stranger) = layout.cells(&plan.name, chunk, buffers, &mut faults)?;
                let constants: Vec<_> = (sources.iter())
                    .map(|source| match source {
                        CellSource::Grid(_) => Strings::default(),
                        CellSource::Constant(text) => Strings::repeated(text.as_bytes(), grid.len),
                    })
                    .collect();
                let columns: Vec<_> = (wanted.iter().zip(sources).zip(&constants))
                    .map(|((wanted, source), constant)| match *source {
                        CellSource::Grid(own) => (wanted.column, grid.column(own)),
                        CellSource::Constant(_) => (wanted.column, TextColumn::of(constant)),
                    })
                    .collect();
                let body =
                    ChunkCells::Text { grid, columns: &columns, is_first: chunk.is_first, is_last: chunk.is_last };
                let rows = form.as_ref().map(|form| TextRows { layout, form, chunk, grid });
                let view = ChunkView { plan, body, len: grid.len, line: chunk.line };
                work(CutChunk { part, view, rows: rows.as_ref().map_or(&no_rows, |rows| rows as _), faults, stranger })
            }
            (&RawChunk::Typed(ref batch, line), None) => {
                let view =
                    ChunkView { plan, body: ChunkCells::Typed { wanted, cells: &batch.cells }, len: batch.len, line };
                let rows = batch.rows.as_deref().map_or(&no_rows as &dyn ChunkRows, |rows| rows);
                work(CutChunk { part, view, rows, faults, stranger: None })
            }
            _ => unreachable!("a part's chunks are all of its format"),
        }
    }
}

/// Gives `binding` what a file of `layout`, or else one that is not text, says of its cells.
pub(super) fn set_dialect(binding: &mut TableBinding, layout: Option<&Layout>) {
    let dialect = layout.map(|layout| layout.dialect);
    binding.format = dialect.map(|dialect| dialect.format);
    binding.delimiter = dialect.filter(|it| it.format == TextFormat::Delimited).map(|dialect| dialect.delimiter);
    let declared = layout.iter().flat_map(|layout| &layout.directives).flat_map(|it| it.null_words());
    binding.null_words = binding.options.null_words.iter().chain(declared).cloned().collect();
}

impl TableReader<'_> {
    /// The columns that the job needs.
    fn wanted(&self) -> Vec<WantedColumn> {
        let values = self.table.binding.value_columns().map(|column| WantedColumn { column, as_text: false });
        let texts = self.table.binding.text_columns().map(|column| WantedColumn { column, as_text: true });
        values.chain(texts).collect()
    }

    /// The columns that make a row of the result.
    fn row(&self) -> Vec<usize> {
        if self.encoding.is_some() { self.info.row() } else { Vec::new() }
    }

    pub fn setup(&self, part: usize) -> Arc<PartSetup> {
        let layout = self.info.parts.shape_of(part).layout.as_ref();
        let mut binding = TableBinding { name: self.info.parts.name_of(part), ..self.table.binding.clone() };
        set_dialect(&mut binding, layout);
        let text = layout.map(|layout| self.text_setup(part, layout.clone()));
        Arc::new(PartSetup { part, binding, wanted: self.wanted(), text })
    }

    fn text_setup(&self, part: usize, mut layout: Layout) -> TextSetup {
        let columns = &self.table.columns;
        let mut origins = columns.origins(&self.info.parts, part);
        // Where rows may differ in their cells, a late one may have what only other files were seen to have.
        if layout.dialect.format == TextFormat::JsonLines || layout.ragged {
            for (column, origin) in origins[..columns.in_files].iter_mut().enumerate() {
                origin.get_or_insert_with(|| {
                    layout.columns.push(columns.names[column].clone());
                    Origin::Column(layout.columns.len() - 1)
                });
            }
        }
        let width = layout.columns.len();
        let mut source_of = |column: usize| match origins.get(column).cloned().flatten() {
            Some(Origin::Column(own)) => CellSource::Grid(own),
            Some(Origin::Member(member)) => {
                let known = layout.members.iter().position(|other| *other == member);
                let place = known.unwrap_or(layout.members.len());
                layout.members.extend(known.is_none().then_some(member));
                CellSource::Grid(width + place)
            }
            Some(Origin::Constant(text)) => CellSource::Constant(text),
            None => CellSource::Constant(String::new()),
        };
        let sources: Vec<_> = self.wanted().iter().map(|wanted| source_of(wanted.column)).collect();
        let row: Vec<_> = self.row().into_iter().map(source_of).collect();

        let is_selected = self.info.selected.is_some();
        let is_whole = !is_selected && row.iter().cloned().eq((0..width).map(CellSource::Grid));
        // Cells beyond the columns would be lost, unless they are not wanted anyway.
        let keeps_all = is_whole && self.encoding != Some(RowEncoding::Typed);
        layout.ragged &= keeps_all || is_selected || self.encoding.is_none();
        // A row needs the cells that the job uses, but an object need not have every member.
        for source in sources.iter().filter(|_| layout.dialect.format != TextFormat::JsonLines) {
            if let CellSource::Grid(own) = source {
                layout.least = layout.least.max(own + 1).min(width);
            }
        }
        let base = self.info.parts.has_offsets(part).then(|| Parts::base(part));
        let form = self.encoding.map(|encoding| TextRowForm::new(encoding, (!is_whole).then_some(&row), base));
        TextSetup { layout, sources, form }
    }

    /// Tells the source of a part what is wanted of it.
    pub fn prepare(&self, part: usize, source: &mut RowSource) -> Result<()> {
        /// What a narrow row takes in a batch.
        const ROW_BYTES: usize = 32;
        let origins = self.table.columns.origins(&self.info.parts, part).into_iter();
        let origins: Vec<_> = origins.map(|origin| origin.unwrap_or(Origin::Constant(String::new()))).collect();
        let wanted = self.wanted();
        let row = self.row();
        // A row grows by the columns that its file does not have.
        let added =
            |&column: &usize| if let Some(Origin::Constant(text)) = origins.get(column) { text.len() + 1 } else { 0 };
        let added_bytes: usize = wanted.iter().map(|wanted| &wanted.column).chain(&row).map(added).sum();
        match source {
            RowSource::Text(rows) => rows.columns = self.info.parts.shape_of(part).columns.len() + added_bytes,
            RowSource::Typed(source, _) => source.select(&ReadRequest {
                origins: &origins,
                #[cfg(feature = "parquet")]
                schema: self.info.schema.as_deref(),
                wanted: &wanted,
                encoding: self.encoding,
                row: &row,
                chunk_bytes: self.chunk_bytes * ROW_BYTES / (ROW_BYTES + added_bytes),
            })?,
        }
        Ok(())
    }
}
