//! The Arrow types that a Parquet file's columns have, and those in which they are decoded.

use std::sync::Arc;

use arrow_schema::{DataType, Field, FieldRef, IntervalUnit, Schema, SchemaRef, TimeUnit};
use parquet::arrow::arrow_reader::ArrowReaderMetadata;
use parquet::basic::Type as Physical;
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{DataType as Stored, FixedLenByteArrayType, Int96, Int96Type};
use parquet::errors::Result;
use parquet::file::metadata::{FileMetaData, ParquetMetaData};
use parquet::file::serialized_reader::SerializedPageReader;

use super::ParquetBytes;
use crate::formats::arrow::annotation::{ValueNote, annotate_arrow, imply_utc};

const SCAN_ROWS: usize = 4 << 10;
const ROUNDED: &str = "INT96 times outside the years 1678 to 2261 make it read in whole microseconds";
const NO_MONTHS: &str = "its INTERVAL values are read without their months; store them as text to keep those";

pub(super) struct Types {
    /// What the table is said to hold.
    pub declared: SchemaRef,
    /// Dictionaries are decoded to their values, and strings to views: these point into the page,
    /// so a long value that many rows share is not copied for each before a batch can be cut.
    pub decoded: SchemaRef,
    /// The columns whose values lose something, and what.
    pub losses: Vec<(String, &'static str)>,
}

impl Types {
    /// Scans the INT96 and INTERVAL columns, whose types or losses depend on their values.
    pub fn of(bytes: &ParquetBytes, found: &ArrowReaderMetadata) -> Result<Self> {
        let int96_is_utc = writes_int96_in_utc(found.metadata().file_metadata());
        let mut declared = Vec::new();
        let mut decoded = Vec::new();
        let mut losses = Vec::new();
        // Parquet numbers the leaves of all fields in one sequence.
        let mut leaves = 0..;
        for (field, column) in found.schema().fields().iter().zip(found.parquet_schema().root_schema().get_fields()) {
            let mut note = None;
            let mut field = map_leaves(field, &mut |data_type| {
                let Some(leaf) = leaves.next() else { return Ok(data_type.clone()) };
                let leaf = LeafType::of(bytes, found, leaf, data_type)?;
                losses.extend(leaf.loss.map(|loss| (field.name().clone(), loss)));
                note = leaf.note;
                Ok(leaf.data_type)
            })?;
            decoded.push(field.clone().with_data_type(unpacked(field.data_type())));
            if let Some(note) = note.filter(|_| !field.data_type().is_nested()) {
                field = note.noted_on(field);
            }
            let is_int96 = column.is_primitive() && column.get_physical_type() == Physical::INT96;
            declared.push(if is_int96 && int96_is_utc { imply_utc(field) } else { annotate_arrow(field, column) });
        }
        Ok(Self { declared: Arc::new(Schema::new(declared)), decoded: Arc::new(Schema::new(decoded)), losses })
    }
}

/// How one of Parquet's columns is read.
struct LeafType {
    data_type: DataType,
    note: Option<ValueNote>,
    /// What its values lose by it.
    loss: Option<&'static str>,
}

impl LeafType {
    /// For a leaf for which the library proposes `proposed`.
    fn of(bytes: &ParquetBytes, found: &ArrowReaderMetadata, leaf: usize, proposed: &DataType) -> Result<Self> {
        let as_proposed = Self { data_type: proposed.clone(), note: None, loss: None };
        Ok(match (proposed, found.parquet_schema().column(leaf).physical_type()) {
            (DataType::Timestamp(TimeUnit::Nanosecond, zone), Physical::INT96) => {
                let mut values = Int96Values::default();
                scan::<Int96Type>(bytes, found.metadata(), leaf, |value| values.add(value))?;
                if !values.far {
                    return Ok(as_proposed);
                }
                Self {
                    data_type: DataType::Timestamp(TimeUnit::Microsecond, zone.clone()),
                    note: Some(ValueNote::FarTimes),
                    loss: values.fine.then_some(ROUNDED),
                }
            }
            (DataType::Interval(IntervalUnit::DayTime), Physical::FIXED_LEN_BYTE_ARRAY) => {
                // The first four of an INTERVAL's twelve bytes are its months.
                let mut has_months = false;
                scan::<FixedLenByteArrayType>(bytes, found.metadata(), leaf, |value| {
                    has_months |= !value.data().starts_with(&[0; 4]);
                })?;
                let note = has_months.then_some(ValueNote::LostMonths);
                Self { note, loss: has_months.then_some(NO_MONTHS), ..as_proposed }
            }
            _ => as_proposed,
        })
    }
}

/// Whether the footer names Spark, Hive or Impala, whose INT96 values are instants. Those of other
/// writers may be wall-clock readings.
fn writes_int96_in_utc(footer: &FileMetaData) -> bool {
    const WRITERS: [&str; 3] = ["spark", "hive", "impala"];
    const KEY_PREFIXES: [&str; 4] = ["org.apache.spark.", "hive.", "writer.time.zone", "writer.zone.conversion"];
    // Spark and Hive write through parquet-mr, and sign with keys and with the name of the schema.
    let creator = footer.created_by().unwrap_or_default().to_lowercase();
    let mut keys = footer.key_value_metadata().into_iter().flatten().map(|entry| &entry.key);
    creator.split(|letter: char| !letter.is_ascii_alphabetic()).any(|word| WRITERS.contains(&word))
        || matches!(footer.schema_descr().name(), "spark_schema" | "hive_schema")
        || keys.any(|key| KEY_PREFIXES.iter().any(|prefix| key.starts_with(prefix)))
}

/// The type in which a column is decoded.
fn unpacked(data_type: &DataType) -> DataType {
    match data_type {
        DataType::Dictionary(_, values) => unpacked(values),
        DataType::Utf8 | DataType::LargeUtf8 => DataType::Utf8View,
        DataType::Binary | DataType::LargeBinary => DataType::BinaryView,
        other => other.clone(),
    }
}

/// Visits the leaves in the order of Parquet's columns.
fn map_leaves(field: &FieldRef, change: &mut dyn FnMut(&DataType) -> Result<DataType>) -> Result<Field> {
    use DataType::*;
    let mut child = |field| map_leaves(field, change).map(Arc::new);
    let data_type = match field.data_type() {
        List(item) => List(child(item)?),
        LargeList(item) => LargeList(child(item)?),
        ListView(item) => ListView(child(item)?),
        LargeListView(item) => LargeListView(child(item)?),
        FixedSizeList(item, size) => FixedSizeList(child(item)?, *size),
        Map(entries, sorted) => Map(child(entries)?, *sorted),
        Struct(fields) => Struct(fields.iter().map(child).collect::<Result<_>>()?),
        leaf => change(leaf)?,
    };
    Ok(Field::clone(field).with_data_type(data_type))
}

/// INT96 holds any year to the nanosecond. Arrow has 64 bits, and so either one or the other.
#[derive(Default)]
struct Int96Values {
    /// Some are outside the years 1678 to 2261, where a count of nanoseconds would wrap.
    far: bool,
    /// Some are not whole microseconds.
    fine: bool,
}

impl Int96Values {
    fn add(&mut self, value: Int96) {
        let microseconds = value.to_micros();
        self.far |= microseconds.unsigned_abs() >= i64::MAX.unsigned_abs() / 1_000;
        self.fine |= value.to_nanos() != microseconds.wrapping_mul(1_000);
    }
}

/// Shows `each` the values of one of Parquet's columns.
fn scan<T: Stored>(
    bytes: &ParquetBytes,
    metadata: &ParquetMetaData,
    leaf: usize,
    mut each: impl FnMut(T::T),
) -> Result<()> {
    for group in metadata.row_groups() {
        let chunk = group.column(leaf);
        let pages = SerializedPageReader::new(Arc::new(bytes.clone()), chunk, group.num_rows().try_into()?, None)?;
        let mut reader = ColumnReaderImpl::<T>::new(chunk.column_descr_ptr(), Box::new(pages));
        let mut definitions = Vec::new();
        let mut repetitions = Vec::new();
        let mut values = Vec::new();
        while reader.read_records(SCAN_ROWS, Some(&mut definitions), Some(&mut repetitions), &mut values)?.0 > 0 {
            values.drain(..).for_each(&mut each);
            definitions.clear();
            repetitions.clear();
        }
    }
    Ok(())
}
