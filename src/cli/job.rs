//! The commands that run a job on files.

use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};

use super::say::say;
use super::stats;
use super::watch::Watch;
use crate::files::{Error, Input, Job, Output, options};
use crate::job::JobKind;

/// The names of the arguments that are tables.
const TABLES: [&str; 4] = ["INTERVALS", "QUERIES", "RANGES", "LOG"];

/// The first paragraph is the summary.
fn description(job: JobKind) -> &'static str {
    match job {
        JobKind::Stab => {
            "Find the intervals that hold each point\n\n\
             An interval covers [start, end), and may have a lifetime [from, until) and a key. A query is a point, with a \
             time if there are lifetimes and a key if there are keys. They match when the keys are equal, the interval \
             covers the point, and from <= time < until.\n\n\
             Files may be CSV, TSV, BED, GFF, GTF, VCF, JSON Lines, Parquet or Arrow, plain or compressed, and need not \
             be sorted. Positions and times may be integers, decimals, dates, timestamps or IP addresses. A missing end \
             is unbounded. Lines come in the order of the queries, then of the intervals."
        }
        JobKind::Overlap => {
            "Find the intervals that overlap each range\n\n\
             A range matches each interval of its key with which it shares a point of the real line. --closed applies to \
             both files. All else is as for `stab`.\n\n\
             With one file, its rows meet each other and never themselves. rows, pairs and intersection then give each \
             pair once, with the earlier row as the range."
        }
        JobKind::Nearest => {
            "Find the nearest interval of each point or range\n\n\
             Each query is written once, with the nearest interval of its key and the distance between them: 0 if they \
             match or touch, and seconds for times. Of equal distances a match wins, and then the first row, or with \
             --direction before the last. With --point, that is an as-of join.\n\n\
             Queries are ranges if --query-start is given, or if they have start and end but no at. With one file, each \
             row gets its nearest other row. Lifetimes are not supported. All else is as for `stab`."
        }
        JobKind::Cover => {
            "Measure the union and the depth of intervals\n\n\
             Results come for each key, in byte order. Ends are written as they are read. Lengths of time are in seconds. \
             An unbounded end is an empty cell, and its length is inf."
        }
        JobKind::Pair => {
            "Turn a log of events, such as logins and logouts, into intervals\n\n\
             The events of one id are taken by time. At one time a closing goes first if a session is open, and otherwise \
             an opening. An opening lasts until the next opening or closing of its id. Each is written in the order of \
             the file, with start and end after its cells; end is empty if it is still open."
        }
        JobKind::Replay => {
            "Answer the queries in a log of inserts and deletes\n\n\
             The log has the columns op, id, start, end and at, and op is insert, delete or query. A query sees the \
             intervals that were inserted, and not deleted, before it. An id may be used again after its delete; \
             inserting a live id or deleting an unknown one is a bad row."
        }
    }
}

fn tables(job: JobKind) -> Vec<Arg> {
    let table = |name, help| Arg::new(name).help(help).required(true).value_parser(value_parser!(PathBuf));
    let intervals = table("INTERVALS", "The file of intervals, or - for standard input");
    let optional = |name, help| table(name, help).required(false);
    match job {
        JobKind::Stab => vec![intervals, table("QUERIES", "The file of points, or - for standard input")],
        JobKind::Overlap => vec![
            intervals,
            optional("RANGES", "The file of ranges, or - for standard input [default: the other rows of INTERVALS]"),
        ],
        JobKind::Nearest => vec![
            intervals,
            optional(
                "QUERIES",
                "The file of points or ranges, or - for standard input [default: the other rows of INTERVALS]",
            ),
        ],
        JobKind::Cover => vec![intervals],
        JobKind::Pair => vec![table("LOG", "The file of events, in any order, or - for standard input")],
        JobKind::Replay => vec![table("LOG", "The file of events, in order, or - for standard input")],
    }
}

pub fn command(job: JobKind) -> Command {
    let description = description(job);
    let file = |name| Arg::new(name).long(name).value_name("FILE").value_parser(value_parser!(PathBuf));
    let output =
        "Write to FILE, which appears whole or not at all; .gz and .zst compress it [default: standard output]";
    let stats = "Write sizes, block transfers and times to FILE as JSON; with -, as a table on standard error";
    Command::new(job.name())
        .about(description.lines().next().unwrap_or_default())
        .long_about(description)
        .args(tables(job))
        .arg(file("output").short('o').help(output))
        .arg(file("stats").help(stats))
        .arg(Arg::new("quiet").short('q').long("quiet").action(ArgAction::SetTrue).help("Show no progress bar"))
        .args(options::of_job(job).into_iter().map(|flag| flag.arg))
}

fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn run(kind: JobKind, arguments: &ArgMatches) -> Result<(), Error> {
    let path = |name| arguments.try_get_one::<PathBuf>(name).ok().flatten();
    let input = |path: &PathBuf| if is_standard(path) { Input::stdin() } else { Input::path(path) };
    let mut job = Job::<()>::of(kind, TABLES.into_iter().filter_map(path).map(input).collect());
    for flag in options::of_job(kind) {
        if let Some(values) = flag.given(arguments) {
            job = job.option(flag.arg.get_id().as_str(), &values)?;
        }
    }
    if let Some(file) = path("stats").filter(|path| !is_standard(path)) {
        job = job.stats(file);
    }
    let output_file = path("output").filter(|path| !is_standard(path));
    let outlives_reader = path("stats").is_some() || (kind == JobKind::Cover && arguments.contains_id("plot"));
    let watch = Watch { is_quiet: arguments.get_flag("quiet"), to_stdout: output_file.is_none(), outlives_reader };
    let job = if outlives_reader { job.outlive_reader() } else { job };
    let report = watch.run(job, output_file.map_or_else(Output::stdout, Output::path))?;
    for warning in &report.warnings {
        say(format_args!("slabtree: warning: {warning}"));
    }
    if path("stats").is_some_and(|path| is_standard(path)) {
        say(format_args!("{}", stats::table(&report.stats)));
    }
    Ok(())
}
