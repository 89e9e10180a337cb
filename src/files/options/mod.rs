//! The options of the jobs, by topic. Each is a flag, from which the command's parser and help and Python's keywords
//! follow, and beside that a method of the builders.

/// Gives the same methods to each of several jobs.
macro_rules! shared {
    ([$($job:ty),+] $methods:tt) => {
        $(impl $job $methods)+
    };
}

mod columns;
mod flag;
mod input;
mod output;
mod question;
mod resources;

use std::ffi::OsString;

use clap::ArgAction;
pub(crate) use flag::Flag;

use super::call::Call;
use crate::error::TableError;
use crate::job::JobKind::{self, Cover, Nearest, Overlap, Replay, Stab};

/// The jobs whose first table has intervals.
const OF_INTERVALS: &[JobKind] = &[Stab, Overlap, Nearest, Cover, Replay];
const JOINS: &[JobKind] = &[Stab, Overlap, Nearest];
const OF_RANGES: &[JobKind] = &[Overlap, Nearest];

/// The options of `job`, each under its heading.
pub(crate) fn of_job(job: JobKind) -> Vec<Flag> {
    let groups = [
        ("Question", question::flags()),
        ("Columns (by name, or by number from 1)", columns::flags()),
        ("Input", input::flags()),
        ("Input (intervals: or queries: before a value is for that table only)", input::notation()),
        ("Output", output::flags()),
        ("Resources", resources::flags()),
    ];
    let headed = |(heading, flags): (&'static str, Vec<Flag>)| {
        flags.into_iter().map(move |flag| flag.with(|arg| arg.help_heading(heading)))
    };
    groups.into_iter().flat_map(headed).filter(|flag| flag.is_of(job)).collect()
}

impl Call {
    /// Gives the option `name` its `values`, of which a switch has none.
    pub(crate) fn set_option(&mut self, name: &str, values: &[OsString]) -> Result<(), TableError> {
        let wrong = |problem: &str| TableError::usage(format!("--{} {problem}", name.replace('_', "-")));
        let flags = of_job(self.job);
        let Some(Flag { arg, set, .. }) = flags.iter().find(|flag| flag.arg.get_id() == name) else {
            return Err(wrong(&format!("is no option of {}", self.job.name())));
        };
        let takes = arg.get_num_args().unwrap_or(1.into());
        let is_repeated = matches!(arg.get_action(), ArgAction::Append) || arg.get_value_delimiter().is_some();
        match values.len() {
            count if count < takes.min_values() => Err(wrong("lacks a value")),
            count if count > takes.max_values().max(1) && !is_repeated => Err(wrong("has too many values")),
            _ => set(self, values).map_err(|problem| wrong(&problem)),
        }
    }
}
