//! Row groups far larger than the budget, in each way that they can be.

use std::sync::Arc;
use std::time::Duration;

use arrow_array::types::Int32Type;
use arrow_array::{ArrayRef, DictionaryArray, Int32Array, StringArray};
use parquet::file::properties::WriterProperties;

use crate::{Folder, integers, parquet};

const MEMORY_MIB: u64 = 8;

/// Passes the rows whose `at` is below 1000 through the binary, and checks its peak memory.
fn pass_through(columns: Vec<(String, ArrayRef)>) {
    let folder = Folder::new();
    // Pages of 1 MiB, whatever their number of rows.
    let one_group =
        WriterProperties::builder().set_max_row_group_row_count(None).set_data_page_row_count_limit(usize::MAX);
    folder.put("q.parquet", parquet(columns.clone(), Some(one_group.build())));
    folder.put("i.csv", "start,end\n0,1000\n");
    let arguments = format!("stab i.csv q.parquet --emit matched --memory {MEMORY_MIB}M -o r.parquet");
    let mut job = folder.command(&arguments).spawn().unwrap();
    let mut peak_kib = 0;
    while job.try_wait().unwrap().is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", job.id())).unwrap();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        peak_kib = line.map_or(peak_kib, |line| line.trim_end_matches("kB").trim().parse().unwrap());
        std::thread::sleep(Duration::from_millis(1));
    }
    assert!(job.wait().unwrap().success());
    assert!(peak_kib <= (MEMORY_MIB + 32) << 10, "{peak_kib} KiB");
    for ((_, given), written) in columns.iter().zip(folder.table("r.parquet").columns()) {
        assert!(&given.slice(0, 1000) == written);
    }
}

#[test]
fn a_long_row_group() {
    pass_through(vec![("at".into(), integers(0..4_000_000)), ("x".into(), integers(5..4_000_005))]);
}

#[test]
fn a_wide_row_group() {
    let (rows, mut columns) = (100_000, vec![("at".into(), integers(0..100_000))]);
    let names: ArrayRef = Arc::new(StringArray::from_iter_values((0..rows).map(|row| format!("the name of {row}"))));
    columns.extend((0..60).map(|n| (format!("c{n}"), if n % 9 == 0 { names.clone() } else { integers(n..n + rows) })));
    pass_through(columns);
}

#[test]
fn a_long_value_that_all_rows_share() {
    let value = Arc::new(StringArray::from(vec!["x".repeat(20_000)]));
    let shared = DictionaryArray::<Int32Type>::new(Int32Array::from(vec![0; 6_000]), value);
    pass_through(vec![("at".into(), integers(0..6_000)), ("x".into(), Arc::new(shared))]);
}
