//! However a writer cuts and encodes its pages, a table has the same rows.

use std::sync::Arc;

use arrow_array::types::Int32Type;
use arrow_array::*;
use parquet::basic::{Compression, Encoding};
use parquet::file::properties::{WriterProperties, WriterVersion};

use crate::{Folder, PLANS, integers, parquet};

const ROWS: i64 = 40_000;

fn log() -> Vec<(&'static str, ArrayRef)> {
    let rows = || 0..ROWS;
    let hosts = rows().map(|row| (row % 11 != 0).then(|| format!(" host-{}", row * 7 % 13)));
    // Its dictionary fills up, and one of its values is far longer than the others.
    let paths = rows().map(|row| if row == 9 { "x".repeat(3_000) } else { format!("/items/{}", row * row % 9_973) });
    let lists = rows().map(|row| (row % 5 != 0).then(|| (0..row as i32 % 3).map(Some)));
    let pair = StructArray::try_from(vec![("a", integers(rows())), ("b", integers(rows().map(|row| row / 9)))]);
    vec![
        ("key", Arc::new(StringArray::from_iter(hosts))),
        ("at", Arc::new(Int64Array::from_iter(rows().map(|row| (row % 97 != 0).then_some(row))))),
        ("path", Arc::new(LargeStringArray::from_iter_values(paths))),
        ("flag", Arc::new(BooleanArray::from_iter(rows().map(|row| Some(row % 3 == 0))))),
        ("list", Arc::new(ListArray::from_iter_primitive::<Int32Type, _, _>(lists))),
        ("pair", Arc::new(pair.unwrap())),
    ]
}

#[test]
fn every_layout_gives_the_same_rows_with_any_plan_threads_and_memory() {
    let folder = Folder::new();
    folder.put("i.csv", "key,start,end\nhost-3,5,900\nhost-4,16000,17000\nhost-3,16300,16400\nhost-12,39000,50000\n");
    let table = RecordBatch::try_from_iter(log()).unwrap();
    let ranges = [(3, 5..900), (4, 16_000..17_000), (3, 16_300..16_400), (12, 39_000..50_000)];
    let mut pairs = String::from("query,interval\n");
    let mut matched = Vec::new();
    for row in (0..ROWS).filter(|row| row % 11 != 0 && row % 97 != 0) {
        for (interval, _) in ranges.iter().enumerate().filter(|(_, it)| it.0 == row * 7 % 13 && it.1.contains(&row)) {
            pairs += &format!("{row},{interval}\n");
            matched.push(row as u32);
        }
    }
    let expected = arrow_select::take::take_record_batch(&table, &UInt32Array::from(matched)).unwrap();

    let small_pages = || WriterProperties::builder().set_write_batch_size(100).set_data_page_size_limit(9_000);
    let layouts = [
        WriterProperties::builder(),
        small_pages().set_dictionary_page_size_limit(30_000).set_compression(Compression::SNAPPY),
        small_pages().set_max_row_group_row_count(Some(1_300)).set_dictionary_enabled(false),
        small_pages().set_writer_version(WriterVersion::PARQUET_2_0).set_dictionary_page_size_limit(30_000),
        small_pages().set_dictionary_enabled(false).set_column_encoding("at".into(), Encoding::BYTE_STREAM_SPLIT),
    ];
    for (layout, properties) in layouts.into_iter().enumerate() {
        folder.put("q.parquet", parquet(log(), Some(properties.build())));
        for (plan, resources) in
            PLANS.iter().zip(["--threads 2", "--threads 5", "--threads 1 --memory 16M"].iter().cycle().skip(layout))
        {
            let job = format!("stab i.csv q.parquet --plan {plan} {resources}");
            assert_eq!(folder.run(&format!("{job} --emit pairs")), pairs, "{job}, layout {layout}");
            folder.run(&format!("{job} -o r.parquet"));
            for (found, expected) in folder.table("r.parquet").columns().iter().zip(expected.columns()) {
                assert!(&arrow_cast::cast(found, expected.data_type()).unwrap() == expected, "{job}, layout {layout}");
            }
        }
    }
}

#[test]
fn rows_that_wait_for_the_meaning_of_the_other_table_come_back_as_they_were() {
    let folder = Folder::new();
    // Only the whole of both tables says what `1,500` is.
    folder.put("i.tsv", "key\tstart\tend\n7\t1,500\t2,500\n");
    let floats = Arc::new(Float64Array::from_iter((0..40).map(|row| (row != 8).then_some(f64::from(row) / 4.0))));
    folder.put("q.parquet", parquet([("key", integers((0..40).map(|row| 7 + row % 2))), ("at", floats as _)], None));
    assert!(folder.refuse("stab i.tsv q.parquet").contains("--decimal-mark"));
    assert_eq!(folder.run("stab i.tsv q.parquet --decimal-mark , --emit pairs"), "query,interval\n6,0\n");
}
