//! Result lines turned into Arrow batches, on any thread.

use std::collections::{HashMap, HashSet};
use std::ops::RangeFrom;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType, Field, Fields, Schema, SchemaRef};

use super::assemble::{self, conformed};
use super::columns::{PartDecoder, in_columns};
use super::resident;
use crate::columns::{ColumnRows, LineBatcher, PartLines, ResultBatch};
use crate::error::Result;
use crate::formats::arrow::kernels::value_type;
use crate::formats::arrow::panics::ArrowResult;
use crate::formats::result_columns::ResultPart;
use crate::formats::selection::Projection;

/// What a column of a batch takes apart from its cells.
const COLUMN_BYTES: usize = 300;

/// Makes batches of lines. It holds no lines itself, so that threads can share it.
pub(crate) struct BatchBuilder {
    /// Each part of a line has a decoder.
    decoders: Vec<PartDecoder>,
    /// The parts make so many columns.
    width: usize,
    /// The schema of the columns that are written.
    pub schema: SchemaRef,
    /// Where those are among all columns.
    places: Vec<usize>,
    /// About the most bytes of lines in a batch.
    pub bytes: usize,
    /// Whether strings may come with offsets, as views or in a dictionary, whichever saves a copy.
    pub(super) allows_any_layout: bool,
}

impl BatchBuilder {
    pub(crate) fn new(parts: &[ResultPart], names: Vec<String>, bytes: usize) -> Result<Self> {
        let decoders: Vec<_> = in_columns(|| parts.iter().map(PartDecoder::new).collect())?;
        let schema = named(decoders.iter().flat_map(|decoder| &decoder.fields), names);
        let width = schema.fields().len();
        Ok(Self { decoders, width, schema, places: (0..width).collect(), bytes, allows_any_layout: false })
    }

    /// Has it give only the columns of `projection`.
    pub(crate) fn project(&mut self, Projection { names, places, .. }: Projection) {
        self.schema = named(places.iter().map(|&place| self.schema.field(place)), names);
        self.places = places;
    }

    /// The columns that are written, out of `all`.
    fn batch(&self, all: &[ArrayRef]) -> ArrowResult<RecordBatch> {
        let has_strings = |data_type: &DataType| value_type(data_type).is_string();
        let mut fields = self.schema.fields().to_vec();
        let mut columns = Vec::new();
        for (field, &place) in fields.iter_mut().zip(&self.places) {
            let own = all[place].data_type();
            if self.allows_any_layout && own != field.data_type() && has_strings(own) && has_strings(field.data_type())
            {
                Arc::make_mut(field).set_data_type(own.clone());
            }
            columns.push(conformed(&all[place], field)?);
        }
        RecordBatch::try_new(Arc::new(Schema::new(fields)), columns)
    }
}

fn named<'a>(fields: impl Iterator<Item = &'a Field>, names: Vec<String>) -> SchemaRef {
    let fields: Fields = fields.zip(distinct(names)).map(|(field, name)| field.clone().with_name(name)).collect();
    Arc::new(Schema::new(fields))
}

impl LineBatcher for BatchBuilder {
    /// A batch holds the values of its lines, as much again for nulls, and its columns.
    fn batch_bytes(&self) -> usize {
        2 * self.bytes + COLUMN_BYTES * self.width
    }

    fn join_chunks(
        &self,
        part: usize,
        chunks: Vec<Arc<dyn ColumnRows>>,
        spare_memory: usize,
    ) -> Result<Arc<dyn ColumnRows>> {
        resident::join_chunks(&self.decoders[part], chunks, spare_memory)
    }

    fn assemble(&self, parts: &[PartLines<'_>], each: &mut dyn FnMut(ResultBatch) -> Result<()>) -> Result<()> {
        assemble::batches(&self.decoders, 2 * self.bytes, parts, |all| {
            each(ResultBatch { columns: in_columns(|| self.batch(&all))? })
        })
    }
}

/// Readers of Parquet refuse a name that occurs twice, so the second `x` becomes `x_2`.
fn distinct(names: Vec<String>) -> impl Iterator<Item = String> {
    let mut used: HashSet<String> = names.iter().cloned().collect();
    // Each name that has occurred has the numbers that it has not yet tried.
    let mut untried = HashMap::<String, RangeFrom<u64>>::new();
    names.into_iter().map(move |name| {
        let Some(numbers) = untried.get_mut(&name) else {
            untried.insert(name.clone(), 2u64..);
            return name;
        };
        numbers.map(|number| format!("{name}_{number}")).find(|new| used.insert(new.clone())).unwrap_or(name)
    })
}

#[cfg(test)]
mod tests {
    use arrow_schema::{DataType, Field};

    use super::*;
    use crate::columns::{NO_ROW, Strings};

    #[test]
    fn repeated_names_are_numbered_past_those_that_are_taken() {
        let names = ["x", "x", "x_3", "x", "x_3"].map(String::from);
        assert_eq!(distinct(names.into()).collect::<Vec<_>>(), ["x", "x_2", "x_3", "x_4", "x_3_2"]);
        assert_eq!(distinct(vec!["x".into(); 100_000]).last().unwrap(), "x_100000");
    }

    #[test]
    fn absent_rows_of_wide_types_make_small_batches() {
        let embedding = DataType::new_fixed_size_list(DataType::Float32, 1536, true);
        let schema = Arc::new(Schema::new(vec![Field::new("embedding", embedding, true)]));
        let names = vec!["embedding".to_owned()];
        let batcher = BatchBuilder::new(
            &[ResultPart::Row { names: names.clone(), narrowing: None, typed_cells: Vec::new(), schema: Some(schema) }],
            names,
            64 << 10,
        )
        .unwrap();
        let mut rows = 0;
        let mut check = |ResultBatch { columns: batch }| {
            assert!(batch.get_array_memory_size() <= 2 * batcher.batch_bytes());
            rows += batch.num_rows();
            Ok(())
        };
        batcher.assemble(&[PartLines::Rows { table: &Strings::default(), rows: &[NO_ROW; 1000] }], &mut check).unwrap();
        assert_eq!(rows, 1000);
    }
}
