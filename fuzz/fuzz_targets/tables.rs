//! Reads any bytes as the tables of a job, whole and in small chunks, and compares the rows.
//!
//! `cargo fuzz run -s none tables -- -dict=fuzz/tables.dict -max_len=600 -max_total_time=600`
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    slabtree::read_twice(data, 1);
});
