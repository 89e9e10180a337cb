//! For a test that finds, as it runs, that this machine lacks what it needs.

use std::io::Write;

/// Says that the running test is leaving something out, and why. With `SLABTREE_TEST_ALL` set, the
/// test fails instead.
#[track_caller]
pub fn not_tested(why: &str) {
    assert!(std::env::var_os("SLABTREE_TEST_ALL").is_none(), "not tested: {why}");
    let line = format!("\nNOT TESTED in {}: {why}\n", std::thread::current().name().unwrap_or("a test"));
    // The harness would swallow `eprintln!` from a test that passes.
    std::io::stderr().write_all(line.as_bytes()).expect("standard error is open");
}
