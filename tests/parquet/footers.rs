//! Footers that are odd but readable, and those that belong to another part of the file.

use std::sync::Arc;

use arrow_array::{ArrayRef, DurationMillisecondArray, FixedSizeBinaryArray, RecordBatch, StringArray, StructArray};
use arrow_cast::base64::{BASE64_STANDARD, Engine};
use arrow_schema::{DataType, Field, Schema};
use bytes::Bytes;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::arrow::{ARROW_SCHEMA_META_KEY, ArrowWriter, encode_arrow_schema};
use parquet::data_type::Int64Type;
use parquet::file::metadata::{KeyValue, ParquetMetaDataReader, ParquetMetaDataWriter};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::{Folder, integers, parquet};

fn footer_start(file: &[u8]) -> usize {
    let end = file.len() - 8;
    end - u32::from_le_bytes(*file[end..].first_chunk().unwrap()) as usize
}

/// `file` with bytes before its footer that the footer does not account for.
fn with_gap(file: &[u8], length: usize) -> Vec<u8> {
    let (data, footer) = file.split_at(footer_start(file));
    [data, &vec![0; length], footer].concat()
}

fn points(values: std::ops::Range<i64>) -> Vec<u8> {
    parquet([("at", integers(values))], None)
}

fn folder() -> Folder {
    let folder = Folder::new();
    folder.put("i.csv", "start,end\n2,3\n");
    folder
}

#[test]
fn files_joined_end_to_end_are_refused() {
    let folder = folder();
    let first = points(0..5);
    for parts in [
        vec![first.clone(), points(5..10)],
        vec![first.clone(); 3],
        vec![first.clone(), points(0..0)],
        vec![points(0..0), first.clone()],
        vec![first.clone(), points(0..50_000)],
        vec![first.clone(), with_gap(&points(5..10), 300_000)],
        vec![first[..first.len() - 20].to_vec(), points(5..10)],
    ] {
        folder.put("q.parquet", parts.concat());
        assert!(folder.refuse("stab i.csv q.parquet").contains("q.parquet is several Parquet files"));
        let piped = folder.run_with_input("stab i.csv -", &parts.concat());
        assert!(!piped.status.success() && String::from_utf8_lossy(&piped.stderr).contains("several Parquet files"));
    }
}

#[test]
fn unused_bytes_and_values_like_the_magic_are_no_join() {
    let folder = folder();
    let notes: ArrayRef = Arc::new(StringArray::from(vec!["\0\0\0\0PAR1PAR1\x15"]));
    folder.put("q.parquet", with_gap(&parquet([("at", integers([2])), ("note", notes)], None), 5000));
    assert_eq!(folder.run("stab i.csv q.parquet --emit pairs"), "query,interval\n0,0\n");
}

#[test]
fn a_dictionary_offset_that_cannot_be_one_is_ignored() {
    let folder = folder();
    for (has_dictionary, offset) in [(false, 0), (true, 0), (false, -1), (false, 1 << 40)] {
        let properties = WriterProperties::builder().set_dictionary_enabled(has_dictionary).build();
        let file = Bytes::from(parquet([("at", integers(1..4))], Some(properties)));
        let mut footer = ParquetMetaDataReader::new().parse_and_finish(&file).unwrap().into_builder();
        let mut groups = footer.take_row_groups();
        let chunk = &mut groups[0].columns_mut()[0];
        let changed = chunk.clone().into_builder().set_dictionary_page_offset(Some(offset)).set_data_page_offset(4);
        *chunk = changed.build().unwrap();
        let mut odd = file[..footer_start(&file)].to_vec();
        ParquetMetaDataWriter::new(&mut odd, &footer.set_row_groups(groups).build()).finish().unwrap();
        folder.put("q.parquet", odd);
        assert_eq!(folder.run("stab i.csv q.parquet --emit count"), "at,count\n1,0\n2,1\n3,0\n");
    }
}

#[test]
fn bare_repeated_fields_are_lists_and_the_total_of_rows_may_be_wrong() {
    let schema = "message m { required int64 at; repeated int64 tags; repeated group pairs { required int64 x; } }";
    let schema = Arc::new(parse_message_type(schema).unwrap());
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, Arc::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    for column in 0..3 {
        let mut chunk = group.next_column().unwrap().unwrap();
        let values = chunk.typed::<Int64Type>();
        match column {
            0 => values.write_batch(&[1, 2], None, None).unwrap(),
            _ => values.write_batch(&[7, 8], Some(&[0, 1, 1]), Some(&[0, 0, 1])).unwrap(),
        };
        chunk.close().unwrap();
    }
    group.close().unwrap();
    let mut file = writer.into_inner().unwrap();

    // In Thrift's compact form: an integer field of 2, and then the list of one row group.
    let start = footer_start(&file);
    let total = start + file[start..].windows(4).position(|bytes| bytes == b"\x16\x04\x19\x1c").unwrap() + 1;
    let folder = folder();
    for rows in [0, 1, 2, 50] {
        file[total] = 2 * rows;
        folder.put("q.parquet", &file);
        let expected = "at,tags,pairs,count\n1,[],[],0\n2,\"[7,8]\",\"[{\"\"x\"\":7},{\"\"x\"\":8}]\",1\n";
        assert_eq!(folder.run("stab i.csv q.parquet --emit count"), expected);
    }
}

#[test]
fn fields_of_another_type_than_their_number_says_are_passed_over() {
    let folder = folder();
    let whole = points(1..4);
    let start = footer_start(&whole);
    // In a column's metadata, field 3 is its path. Field 15 should be an integer, and 14 too.
    let path = b"\x19\x18\x02at";
    let after_path = start + whole[start..].windows(path.len()).position(|bytes| bytes == path).unwrap() + path.len();
    let list_of_structs: &[u8] = b"\xc9\x2c\x15\x7e\x11\x00\x18\x03abc\x00";
    for foreign in [list_of_structs, b"\xb8\x04\xff\xff\xff\x7f", b"\xcb\x01\x85\x01k\x7e"] {
        // The step to field 4 gives way to its number.
        let footer =
            [&whole[start..after_path], foreign, b"\x05\x08", &whole[after_path + 1..whole.len() - 8]].concat();
        folder.put("q.parquet", [&whole[..start], &footer, &(footer.len() as u32).to_le_bytes(), b"PAR1"].concat());
        assert_eq!(folder.run("stab i.csv q.parquet --emit count"), "at,count\n1,0\n2,1\n3,0\n");
    }
}

/// A file of `table`, whose footer has `note` as its Arrow schema.
fn with_noted_schema(table: &RecordBatch, note: String) -> Vec<u8> {
    let notes = vec![KeyValue::new(ARROW_SCHEMA_META_KEY.into(), note)];
    let properties = WriterProperties::builder().set_key_value_metadata(Some(notes)).build();
    let options = ArrowWriterOptions::new().with_properties(properties).with_skip_arrow_metadata(true);
    let mut writer = ArrowWriter::try_new_with_options(Vec::new(), table.schema(), options).unwrap();
    writer.write(table).unwrap();
    writer.into_inner().unwrap()
}

#[test]
fn a_noted_type_that_is_unknown_or_wrong_costs_no_other_its_own() {
    let span: ArrayRef = Arc::new(DurationMillisecondArray::from(vec![2000]));
    let wide: ArrayRef = Arc::new(FixedSizeBinaryArray::try_from_iter([[b'w'; 16]].into_iter()).unwrap());
    let both = StructArray::try_from(vec![("span", span.clone()), ("wide", wide.clone())]).unwrap();
    let table = RecordBatch::try_from_iter([("at", span.clone()), ("wide", wide), ("both", Arc::new(both))]).unwrap();
    let duration = |name| Field::new(name, span.data_type().clone(), false);
    let integer = Field::new("wide", DataType::Int64, false);
    let both = Field::new_struct("both", vec![duration("span"), integer.clone()], false);

    // The integers are made 128 bits wide, as Polars notes them.
    let schema = Schema::new(vec![duration("at"), integer, both.clone()]);
    let mut message = BASE64_STANDARD.decode(encode_arrow_schema(&schema)).unwrap();
    let fields = arrow_ipc::root_as_message(&message[8..]).unwrap().header_as_schema().unwrap().fields().unwrap();
    let widths = [fields.get(1), fields.get(2).children().unwrap().get(1)].map(|field| {
        let table = field.type_as_int().unwrap()._tab;
        8 + table.loc() + usize::from(table.vtable().get(arrow_ipc::Int::VT_BITWIDTH))
    });
    widths.into_iter().for_each(|place| message[place] = 128);
    let out_of_date = Schema::new(vec![both, duration("dropped"), duration("at"), duration("gone")]);

    let folder = folder();
    folder.put("q.parquet", with_noted_schema(&table, encode_arrow_schema(&table.schema())));
    let expected = folder.run("stab i.csv q.parquet --emit count");
    assert!(expected.ends_with(",1\n"), "{expected}");
    for note in [BASE64_STANDARD.encode(message), encode_arrow_schema(&out_of_date)] {
        folder.put("q.parquet", with_noted_schema(&table, note));
        assert_eq!(folder.run("stab i.csv q.parquet --emit count"), expected);
    }
}
