//! Arrow batches in, and Arrow batches out.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Int32Type, Int64Type};
use arrow_array::*;
use arrow_select::concat::concat_batches;
use slabtree::Config;
use slabtree::files::{Emit, Input, Output, Plan, Stab};

use crate::integers;

const ROWS: i64 = 50_000;

/// In batches of the given `lengths`, over and over.
fn stream(table: &RecordBatch, lengths: &[usize]) -> Input {
    let mut batches = Vec::new();
    let mut first = 0;
    for &length in lengths.iter().cycle() {
        let length = length.min(table.num_rows() - first);
        batches.push(Ok(table.slice(first, length)));
        first += length;
        if first == table.num_rows() {
            break;
        }
    }
    Input::arrow("frame", RecordBatchIterator::new(batches, table.schema()))
}

fn ranges() -> RecordBatch {
    let keys = Arc::new(StringViewArray::from_iter_values((0..300).map(|row| format!("a long key of {}", row % 3))));
    let starts = (0..300).map(|row| row * 150);
    let ends = starts.clone().map(|start| start + 100);
    RecordBatch::try_from_iter([("key", keys as _), ("start", integers(starts)), ("end", integers(ends))]).unwrap()
}

fn log() -> RecordBatch {
    let keys = (0..ROWS).map(|row| (row % 9 != 0).then(|| format!("a long key of {}", row % 3)));
    let colours: DictionaryArray<Int32Type> = (0..ROWS).map(|row| ["red", "green"][row as usize % 2]).collect();
    let keys = Arc::new(StringViewArray::from_iter(keys));
    RecordBatch::try_from_iter([("key", keys as _), ("at", integers(0..ROWS)), ("colour", Arc::new(colours))]).unwrap()
}

fn run(job: Stab) -> Vec<RecordBatch> {
    let mut batches = Vec::new();
    let take = |batch| {
        batches.push(batch);
        Ok(())
    };
    job.config(Config::new().memory(64 << 20).threads(3)).run(Output::batches(take)).unwrap();
    batches
}

#[test]
fn columns_that_pass_through_whole_are_not_copied() {
    let log = log();
    let addresses = |table: &RecordBatch| {
        let views = table.column(0).as_string_view().views().as_ptr().addr();
        let numbers = table.column(1).as_primitive::<Int64Type>().values().as_ptr().addr();
        let codes = table.column(2).as_dictionary::<Int32Type>().keys().values().as_ptr().addr();
        [views, numbers, codes]
    };
    let mut first = 0;
    for batch in run(Stab::new(stream(&ranges(), &[300]), stream(&log, &[30_000])).emit(Emit::Left)) {
        assert_eq!(addresses(&batch), addresses(&log.slice(first, 1)));
        first += batch.num_rows();
    }
    assert_eq!(first, log.num_rows());
}

#[test]
fn batches_of_any_lengths_give_the_same_rows_with_any_plan() {
    let log = log();
    let is_match = |&row: &i64| row % 9 != 0 && row < 45_000 && row % 150 < 100 && row % 3 == row / 150 % 3;
    let rows = UInt32Array::from_iter_values((0..ROWS).filter(is_match).map(|row| row as u32));
    let expected = arrow_select::take::take_record_batch(&log, &rows).unwrap();
    for plan in [Plan::Tree, Plan::IndexIntervals, Plan::IndexQueries] {
        for lengths in [&[50_000][..], &[1, 0, 700, 20_000, 3]] {
            let batches = run(Stab::new(stream(&ranges(), &[7]), stream(&log, lengths)).plan(plan));
            let found = concat_batches(&batches[0].schema(), &batches).unwrap();
            assert!(found.columns()[..3] == *expected.columns(), "{plan:?} {lengths:?}");
            let starts = rows.values().iter().map(|&row| i64::from(row) / 150 * 150);
            assert!(found.column(4) == &integers(starts), "{plan:?} {lengths:?}");
        }
    }
}
