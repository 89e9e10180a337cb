//! Seeded random operations on every structure, against naive twins.

mod collections;
mod forest;
mod trees;
mod twin;
mod union_copy;

/// Asserts every invariant of a structure.
pub trait Check {
    fn check(&self);
}
