//! Files as people have them, through the binary.
#![cfg(feature = "cli")]
#![allow(clippy::unwrap_used)]

mod columns;
mod compression;
mod coordinates;
mod dialects;
mod formats;
mod genomic;
mod keys;
mod logs;
mod many;
mod odd_rows;
mod random;
mod refusals;
mod support;
mod values;
