//! Columns that mean something else than their storage type says.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::{
    ArrayRef, Float32Array, Float64Array, RecordBatch, TimestampMillisecondArray, TimestampNanosecondArray,
    TimestampSecondArray,
};
use arrow_schema::{DataType, Field, Schema, TimeUnit};
use parquet::arrow::ArrowWriter;
use parquet::data_type::{Int96, Int96Type};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::{Folder, integers, parquet};

/// One interval, from 10:00 to 11:00 on 2024-03-01.
fn int96(schema_name: &str, properties: WriterPropertiesBuilder) -> Vec<u8> {
    int96_on(2_460_371, schema_name, properties)
}

fn int96_on(julian_day: u32, schema_name: &str, properties: WriterPropertiesBuilder) -> Vec<u8> {
    let schema = parse_message_type(&format!("message {schema_name} {{ required int96 start; required int96 end; }}"));
    let mut writer =
        SerializedFileWriter::new(Vec::new(), Arc::new(schema.unwrap()), Arc::new(properties.build())).unwrap();
    let mut group = writer.next_row_group().unwrap();
    for hour in [10, 11] {
        let nanoseconds: u64 = hour * 3_600_000_000_000;
        let value = Int96::from(vec![nanoseconds as u32, (nanoseconds >> 32) as u32, julian_day]);
        let mut column = group.next_column().unwrap().unwrap();
        column.typed::<Int96Type>().write_batch(&[value], None, None).unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    writer.into_inner().unwrap()
}

/// Integer columns of an extension type.
fn extended(name: &str, note: &str, columns: &[(&str, i64)]) -> Vec<u8> {
    let metadata: HashMap<String, String> =
        [("ARROW:extension:name".into(), name.into()), ("ARROW:extension:metadata".into(), note.into())].into();
    let field = |&(name, _): &(&str, i64)| Field::new(name, DataType::Int64, true).with_metadata(metadata.clone());
    let schema = Arc::new(Schema::new(columns.iter().map(field).collect::<Vec<_>>()));
    let table = RecordBatch::try_new(schema.clone(), columns.iter().map(|&(_, value)| integers([value])).collect());
    let mut writer = ArrowWriter::try_new(Vec::new(), schema, None).unwrap();
    writer.write(&table.unwrap()).unwrap();
    writer.into_inner().unwrap()
}

/// Checks the queries that match, and that there is a warning with `words`, or none.
#[track_caller]
fn matches(folder: &Folder, arguments: &str, queries: &[usize], words: Option<&str>) {
    let output = folder.run_with_input(&format!("stab {arguments} --emit pairs"), &[]);
    let said = String::from_utf8(output.stderr).unwrap();
    let pairs: String = queries.iter().map(|query| format!("{query},0\n")).collect();
    assert_eq!(String::from_utf8(output.stdout).unwrap(), format!("query,interval\n{pairs}"), "{said}");
    assert!(words.map_or(said.is_empty(), |words| said.contains(words)), "{said}");
}

#[test]
fn int96_is_an_instant_where_the_footer_names_a_writer_of_instants() {
    let folder = Folder::new();
    folder.put("local.csv", "at\n2024-03-01 10:15\n2024-03-01 11:15\n");
    folder.put("doubtful.csv", "at\n01/03/2024 10:15\n13/03/2024 10:15\n");
    folder.put("zoned.csv", "at\n2024-03-01 10:15Z\n");
    let times = TimestampSecondArray::from(vec![1_709_288_100]);
    folder.put("local.pq", parquet([("at", Arc::new(times.clone()) as ArrayRef)], None));
    folder.put("zoned.pq", parquet([("at", Arc::new(times.with_timezone("+00:00")) as ArrayRef)], None));
    let plain = WriterProperties::builder;
    let version = KeyValue::new("org.apache.spark.version".into(), "3.5.1".to_owned());
    for file in [
        int96("schema", plain().set_key_value_metadata(Some(vec![version]))),
        int96("hive_schema", plain()),
        int96("schema", plain().set_created_by("impala version 4.1.0".into())),
    ] {
        folder.put("i.pq", file);
        matches(&folder, "i.pq local.csv --timezone Europe/Berlin", &[1], None);
        for local in ["local.csv", "doubtful.csv", "local.pq"] {
            matches(&folder, &format!("i.pq {local}"), &[0], Some("--timezone"));
        }
        matches(&folder, "i.pq zoned.csv", &[0], None);
        matches(&folder, "i.pq zoned.pq", &[0], None);
        assert_eq!(folder.run("cover i.pq --emit merged"), "start,end\n2024-03-01T10:00:00,2024-03-01T11:00:00\n");
    }
    folder.put("i.pq", int96("schema", plain()));
    matches(&folder, "i.pq local.csv --timezone Europe/Berlin", &[0], None);
    matches(&folder, "i.pq local.csv", &[0], None);
}

#[test]
fn periods_are_compared_only_with_those_of_their_frequency() {
    let folder = Folder::new();
    folder.put("i.pq", extended("pandas.period", r#"{"freq": "M"}"#, &[("start", 648), ("end", 660)]));
    folder.put("months.pq", extended("pandas.period", r#"{"freq": "M"}"#, &[("at", 650)]));
    folder.put("days.pq", extended("pandas.period", r#"{"freq": "D"}"#, &[("at", 650)]));
    folder.put("numbers.csv", "at\n650\n");
    matches(&folder, "i.pq months.pq", &[0], None);
    matches(&folder, "i.pq numbers.csv", &[0], Some("pandas Period"));
    assert!(folder.refuse("stab i.pq days.pq").contains("to_timestamp"));
}

#[test]
fn a_coordinate_of_an_unknown_extension_type_is_remarked_on() {
    let folder = Folder::new();
    folder.put("q.pq", extended("shop.price", "", &[("at", 3), ("other", 4)]));
    folder.put("i.csv", "start,end\n1,5\n");
    matches(&folder, "i.csv q.pq", &[0], Some("\"shop.price\""));
}

#[test]
fn large_float_keys_equal_the_same_integers() {
    let folder = Folder::new();
    let floats: [(ArrayRef, &str); 4] = [
        (Arc::new(Float64Array::from(vec![1e16])), "10000000000000000"),
        (Arc::new(Float64Array::from(vec![-(2_f64.powi(62))])), "-4611686018427387904"),
        (Arc::new(Float64Array::from(vec![2_f64.powi(63)])), "9223372036854775808"),
        (Arc::new(Float32Array::from(vec![2_f32.powi(40)])), "1099511627776"),
    ];
    for (float, integer) in floats {
        folder.put("i.csv", format!("key,start,end\n{integer},0,9\n"));
        folder.put("q.pq", parquet([("key", float), ("at", integers([1]))], None));
        matches(&folder, "i.csv q.pq", &[0], None);
    }
}

#[test]
fn a_far_year_in_one_part_gives_all_a_unit_that_holds_it() {
    let folder = Folder::new();
    folder.put("q.csv", "at\n2024-03-01 10:30:00\n9999-12-31 10:30:00\n");
    folder.put("t/a.parquet", int96("m", WriterProperties::builder()));
    folder.put("t/b.parquet", int96_on(5_373_484, "m", WriterProperties::builder()));
    folder.put("t/c.parquet", int96("m", WriterProperties::builder()));
    let ends = "end\n2024-03-01T11:00:00\n2024-03-01T11:00:00\n9999-12-31T11:00:00\n";
    assert_eq!(folder.run("stab t q.csv --select end"), ends);
    folder.run("stab t q.csv --select end -o out.parquet");
    let schema = folder.table("out.parquet").schema();
    assert_eq!(schema.field(0), &Field::new("end", DataType::Timestamp(TimeUnit::Microsecond, None), true));

    let part = |name: &str, seen: ArrayRef| folder.put(name, parquet([("at", integers([1])), ("seen", seen)], None));
    folder.put("i.csv", "start,end\n0,9\n");
    part("u/a.parquet", Arc::new(TimestampMillisecondArray::from(vec![253_402_214_400_000])));
    part("u/b.parquet", Arc::new(TimestampNanosecondArray::from(vec![7])));
    assert!(folder.refuse("stab i.csv u").contains("no type holds both"));
}
