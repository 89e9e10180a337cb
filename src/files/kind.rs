//! What tells one [`Job`](super::Job) from another. Code for any job is generic over these.

/// The kind of a [`Stab`](super::Stab).
#[derive(Debug)]
pub enum Stab {}

/// The kind of an [`Overlap`](super::Overlap).
#[derive(Debug)]
pub enum Overlap {}

/// The kind of a [`Nearest`](super::Nearest).
#[derive(Debug)]
pub enum Nearest {}

/// The kind of a [`Cover`](super::Cover).
#[derive(Debug)]
pub enum Cover {}

/// The kind of a [`Replay`](super::Replay).
#[derive(Debug)]
pub enum Replay {}

/// The kind of a [`Pair`](super::Pair).
#[derive(Debug)]
pub enum Pair {}

/// The kinds whose first table has intervals, and so the options that say where and how: all but [`Pair`].
///
/// ```compile_fail,E0599
/// use slabtree::files::{Input, Pair};
///
/// Pair::new(Input::path("logins.csv")).start("time");
/// ```
pub trait ReadsIntervals: sealed::Sealed {}

impl<K: sealed::Sealed> ReadsIntervals for K {}

mod sealed {
    pub trait Sealed {}

    impl Sealed for super::Stab {}
    impl Sealed for super::Overlap {}
    impl Sealed for super::Nearest {}
    impl Sealed for super::Cover {}
    impl Sealed for super::Replay {}
}
