//! The `slabtree` command: arguments, progress and messages.
//!
//! To run a job from a program, use [`files`](crate::files), as the command does.

mod builder;
mod cover;
mod experiment;
mod generate;
mod job;
mod nearest;
mod options;
mod overlap;
mod pair;
mod replay;
mod resources;
mod say;
mod stab;
mod stats;
mod watch;

use std::ffi::OsString;
use std::io::{self, Write};

use clap::Parser;

use crate::StorageErrorKind;
use crate::files::{Error, ErrorKind};
use say::say;

const SUCCESS: u8 = 0;
const FAILURE: u8 = 1;
const WRONG_CALL: u8 = 2;

/// Answer huge batches of stabbing queries ("which intervals held this point at that time?") on
/// files far larger than memory
#[derive(Parser)]
#[command(name = "slabtree", version, max_term_width = 110)]
enum Command {
    Stab(stab::Arguments),
    Overlap(overlap::Arguments),
    Nearest(nearest::Arguments),
    Cover(cover::Arguments),
    Pair(pair::Arguments),
    Replay(replay::Arguments),
    Generate(generate::Arguments),
    Experiment(experiment::Arguments),
}

impl Command {
    fn run(self) -> Result<(), Error> {
        match self {
            Self::Stab(arguments) => stab::run(arguments),
            Self::Overlap(arguments) => overlap::run(arguments),
            Self::Nearest(arguments) => nearest::run(arguments),
            Self::Cover(arguments) => cover::run(arguments),
            Self::Pair(arguments) => pair::run(arguments),
            Self::Replay(arguments) => replay::run(arguments),
            Self::Generate(arguments) => Ok(generate::run(arguments)?),
            Self::Experiment(arguments) => Ok(experiment::run(arguments)?),
        }
    }
}

/// Runs the command and gives its exit status: 0, 1 for a failure, or 2 for a wrong call. The first
/// of `arguments` is the program's name.
///
/// This is for a process that does nothing else. It tunes the allocator, ignores `SIGXFSZ`, and ends
/// the process if the reader of standard output leaves early.
///
/// ```
/// assert_eq!(slabtree::cli::main(["slabtree", "--version"]), 0);
/// ```
pub fn main(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    slabtree_storage::system::prepare_process();
    let status = match Command::try_parse_from(arguments.into_iter().map(Into::<OsString>::into)) {
        Ok(command) => command.run().map_or_else(|error| fail(&error), |()| SUCCESS),
        // Help and the version come this way too.
        Err(message) => {
            let _ = message.print();
            if message.use_stderr() { WRONG_CALL } else { SUCCESS }
        }
    };
    // A caller that is not a Rust program would not do it.
    let _ = io::stdout().flush();
    status
}

/// Tells the user, and gives the exit status.
fn fail(error: &Error) -> u8 {
    if error.kind() == ErrorKind::Io(io::ErrorKind::BrokenPipe) {
        return SUCCESS;
    }
    let message = error.message(|option| format!("--{}", option.replace('_', "-")));
    say(format_args!("slabtree: {message}{}", hint(error)));
    if error.kind() == ErrorKind::Usage { WRONG_CALL } else { FAILURE }
}

/// The options that can help where storage has failed.
fn hint(error: &Error) -> &'static str {
    let ErrorKind::Storage(kind) = error.kind() else { return "" };
    match kind {
        StorageErrorKind::ScratchLimit => "; raise --max-scratch, with --temp-dir on a disk that has the room",
        StorageErrorKind::OverBudget => "; raise --memory or lower --block",
        StorageErrorKind::Io | StorageErrorKind::Corrupt => "; --temp-dir chooses another folder for scratch",
    }
}
