//! The Arrow types that a Parquet file's columns have, and those in which they are decoded.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::{ArrayRef, BinaryArray};
use arrow_schema::{DataType, FieldRef, IntervalUnit, TimeUnit};
use jiff::tz::TimeZone;
use parquet::arrow::arrow_reader::ArrowReaderMetadata;
use parquet::basic::Type as Physical;
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{DataType as Stored, FixedLenByteArrayType, Int96, Int96Type};
use parquet::errors::Result;
use parquet::file::metadata::FileMetaData;

use super::pages::{dictionary_page, entries, pages, scan};
use super::spark::{SparkNotes, rebased};
use super::{ParquetBytes, ParquetFile};
use crate::error::Error;
use crate::formats::arrow::annotation::{annotate_arrow, imply_utc, with_far_times};
use crate::formats::arrow::categories::with_categories;
use crate::formats::arrow::kernels::{cast, value_type};
use crate::formats::arrow::nested::{map_leaf_arrays, map_leaves};
use crate::formats::arrow::panics::ArrowResult;

const LOST_DIGITS: &str =
    "it has INT96 times both with nanoseconds and outside the years 1678 to 2261, and no type holds both";
const LOST_MONTHS: &str = "its INTERVAL values have months, which cannot be read";
const UNKNOWN_ZONE: &str = "its times are in Spark's old calendar, in a zone that is not known here";
/// Hive and Impala end open intervals on the last nanosecond of a far day.
const LAST_NANOSECOND: u64 = 86_400_000_000_000 - 1;

/// One top-level column of a file.
#[derive(Clone)]
pub(super) struct FileColumn {
    /// The table is said to hold this.
    pub declared: FieldRef,
    /// The library gives this. A dictionary is decoded to its values, since its keys may be too narrow for a batch.
    pub decoded: FieldRef,
    /// These are Parquet's own columns that make it up.
    pub leaves: Range<usize>,
    readings: Arc<[LeafReading]>,
}

/// What has to be done about a leaf, beyond decoding it.
enum LeafReading {
    Nothing,
    /// Its times are in Spark's old calendar in this zone.
    Rebase(TimeZone),
    /// Its integers are Spark's intervals of months.
    CastToMonths,
    /// It has INTERVALs, of which the library drops the months.
    CheckMonths,
    /// It cannot be read rightly, for this reason.
    Refuse(&'static str),
}

impl FileColumn {
    /// Scans the INT96 columns, whose types depend on their values.
    pub fn all(bytes: &ParquetBytes, found: &ArrowReaderMetadata) -> Result<Vec<Self>> {
        let spark = SparkNotes::of(found.metadata().file_metadata());
        let int96_is_utc = writes_int96_in_utc(found.metadata().file_metadata());
        let mut columns: Vec<Self> = Vec::new();
        for field in found.schema().fields() {
            // Parquet numbers the leaves of all fields in one sequence.
            let first_leaf = columns.last().map_or(0, |column| column.leaves.end);
            let spark_types = spark.leaf_types(field.name());
            let mut readings = Vec::new();
            let mut decoded = map_leaves(field, &mut |proposed| {
                let spark_type = spark_types.get(readings.len()).copied().unwrap_or_default();
                let leaf = first_leaf + readings.len();
                let (data_type, reading) = read_leaf(bytes, found, leaf, proposed, &spark, spark_type)?;
                readings.push(reading);
                Ok(data_type)
            })?;

            let mut unvisited = readings.iter();
            let mut declared = map_leaves(&decoded, &mut |decoded| match unvisited.next() {
                Some(LeafReading::CastToMonths) => Ok(DataType::Interval(IntervalUnit::YearMonth)),
                _ => Ok(decoded.clone()),
            })?;
            let root = found.parquet_schema().get_column_root(first_leaf);
            if root.is_primitive() && root.get_physical_type() == Physical::INT96 {
                if declared.data_type() != field.data_type() {
                    declared = with_far_times(declared);
                }
                if int96_is_utc {
                    declared = imply_utc(declared);
                }
            }
            decoded.set_data_type(value_type(decoded.data_type()).clone());
            if field.dict_is_ordered() == Some(true) && decoded.data_type().is_string() {
                // Writers keep the order of categories in their dictionaries.
                let first =
                    found.metadata().row_groups().first().map(|group| dictionary_page(bytes, group.column(first_leaf)));
                let page = first.transpose()?.unwrap_or_default();
                declared = with_categories(&declared, &entries(&page).map(Some).collect::<BinaryArray>());
            }
            columns.push(Self {
                declared: Arc::new(annotate_arrow(declared, root)),
                decoded: Arc::new(decoded),
                leaves: first_leaf..first_leaf + readings.len(),
                readings: readings.into(),
            });
        }
        Ok(columns)
    }

    /// Refuses a column that is to be read, if its values would not be the ones that were written.
    pub fn check_nothing_is_lost(&self, file: &ParquetFile) -> crate::error::Result<()> {
        for (leaf, reading) in self.leaves.clone().zip(self.readings.iter()) {
            let loss = match reading {
                LeafReading::Refuse(loss) => loss,
                LeafReading::CheckMonths if file.bytes.parse(|| has_months(file, leaf))? => LOST_MONTHS,
                _ => continue,
            };
            return Err(Error::Input(format!(
                "{}, column '{}': {loss}: store it as text, or leave it out with --select",
                file.bytes.name(),
                self.declared.name()
            )));
        }
        Ok(())
    }

    /// An `array` that the library has decoded, with the values that its writer meant.
    pub fn converted(&self, mut array: ArrayRef) -> ArrowResult<ArrayRef> {
        if self.readings.iter().any(|reading| matches!(reading, LeafReading::Rebase(_))) {
            let mut readings = self.readings.iter();
            array = map_leaf_arrays(array, &mut |leaf| match readings.next() {
                Some(LeafReading::Rebase(zone)) => rebased(&leaf, zone),
                _ => Ok(leaf),
            })?;
        }
        if self.readings.iter().any(|reading| matches!(reading, LeafReading::CastToMonths)) {
            array = cast(&array, self.declared.data_type())?;
        }
        Ok(array)
    }
}

/// The type in which to decode a `leaf` for which the library has `proposed` one, and what else to do.
fn read_leaf(
    bytes: &ParquetBytes,
    found: &ArrowReaderMetadata,
    leaf: usize,
    proposed: &DataType,
    spark: &SparkNotes,
    spark_type: &str,
) -> Result<(DataType, LeafReading)> {
    use DataType::*;
    let is_int96 = found.parquet_schema().column(leaf).physical_type() == Physical::INT96;
    let is_interval = spark_type.starts_with("interval ");
    let mut data_type = proposed.clone();
    let is_old = match proposed {
        Int64 if is_interval => return Ok((Duration(TimeUnit::Microsecond), LeafReading::Nothing)),
        Int32 if is_interval => return Ok((data_type, LeafReading::CastToMonths)),
        Interval(IntervalUnit::DayTime) => return Ok((data_type, LeafReading::CheckMonths)),
        Timestamp(TimeUnit::Nanosecond, zone) if is_int96 => {
            let mut values = Int96Values::default();
            scan_leaf::<Int96Type>(bytes, found, leaf, |value| values.add(value))?;
            if values.has_far {
                data_type = Timestamp(TimeUnit::Microsecond, zone.clone());
            }
            if values.has_far && values.has_nanoseconds {
                return Ok((data_type, LeafReading::Refuse(LOST_DIGITS)));
            }
            spark.has_old_int96
        }
        Timestamp(..) if is_int96 => spark.has_old_int96,
        Date32 | Timestamp(_, Some(_)) => spark.has_old_times,
        _ => false,
    };
    let reading = match &spark.zone {
        _ if !is_old => LeafReading::Nothing,
        Some(zone) => LeafReading::Rebase(zone.clone()),
        None => LeafReading::Refuse(UNKNOWN_ZONE),
    };
    Ok((data_type, reading))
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

/// INT96 holds any year to the nanosecond. Arrow has 64 bits, and so either one or the other.
#[derive(Default)]
struct Int96Values {
    /// Some are outside the years 1678 to 2261, where a count of nanoseconds would wrap.
    has_far: bool,
    /// Some are not whole microseconds.
    has_nanoseconds: bool,
}

impl Int96Values {
    fn add(&mut self, value: Int96) {
        let is_far = value.to_micros().unsigned_abs() >= i64::MAX.unsigned_abs() / 1_000;
        let time_of_day = u64::from(value.data()[1]) << 32 | u64::from(value.data()[0]);
        self.has_far |= is_far;
        self.has_nanoseconds |= time_of_day as i64 % 1_000 != 0 && !(is_far && time_of_day == LAST_NANOSECOND);
    }
}

fn has_months(file: &ParquetFile, leaf: usize) -> Result<bool> {
    let mut has_months = false;
    // The first four of an INTERVAL's twelve bytes are its months.
    scan_leaf::<FixedLenByteArrayType>(&file.bytes, &file.metadata, leaf, |value| {
        has_months |= !value.data().starts_with(&[0; 4]);
    })?;
    Ok(has_months)
}

/// Shows `each` all values of one of Parquet's columns.
fn scan_leaf<T: Stored>(
    bytes: &ParquetBytes,
    found: &ArrowReaderMetadata,
    leaf: usize,
    mut each: impl FnMut(T::T),
) -> Result<()> {
    for group in found.metadata().row_groups() {
        let chunk = group.column(leaf);
        scan(ColumnReaderImpl::<T>::new(chunk.column_descr_ptr(), Box::new(pages(bytes, chunk)?)), &mut each)?;
    }
    Ok(())
}
