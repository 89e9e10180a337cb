//! Tests of whole jobs that need a backend of their own, which only the crate can give them.

mod faults;
#[expect(dead_code, reason = "the library's other tests use the rest")]
#[path = "../../tests/library/model.rs"]
mod model;
