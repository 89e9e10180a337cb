//! The command line, run as users run it.
#![cfg(feature = "cli")]
#![allow(clippy::unwrap_used)]

mod beyond_memory;
mod cover;
mod emits;
mod folder;
mod jobs;
mod logs;
#[cfg(unix)]
mod many;
#[cfg(target_os = "linux")]
mod memory;
#[expect(dead_code)]
#[path = "../library/model.rs"]
mod model;
mod nearest;
mod pair;
mod plans;
#[cfg(target_os = "linux")]
mod publishing;
mod questions;
mod recipes;
#[cfg(unix)]
mod redirection;
#[cfg(unix)]
mod rotation;
#[cfg(unix)]
mod scene;
mod scratch;
mod stream;
#[cfg(target_os = "linux")]
mod ulimit;
#[cfg(target_os = "linux")]
#[path = "../untested/mod.rs"]
mod untested;
mod usage;
mod within;
