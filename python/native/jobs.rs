//! Each job, with the keywords that not all jobs have.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use slabtree::files::kind::ReadsIntervals;
use slabtree::files::{Amount, Cover, Job, MinOverlap, Nearest, Overlap, Pair, Replay, Stab};

use crate::buffers::HeldBuffers;
use crate::call::Call;
use crate::keyword::Keyword;
use crate::result::JobResult;
use crate::table::Table;

/// Runs `job` to its end.
#[pyfunction]
pub fn run(py: Python<'_>, job: &str, tables: Vec<Table<'_>>, keywords: Vec<Keyword>) -> PyResult<JobResult> {
    let is_one_table = tables.len() == 1;
    let held = HeldBuffers::default();
    let mut tables = tables.into_iter();
    let mut input = || tables.next().ok_or_else(|| PyValueError::new_err(format!("{job} lacks a table")))?.open(&held);
    match job {
        "stab" => Call::new(Stab::new(input()?, input()?), &keywords, stab)?.run(py, held),
        "overlap" if is_one_table => Call::new(Overlap::among(input()?), &keywords, overlap)?.run(py, held),
        "overlap" => Call::new(Overlap::new(input()?, input()?), &keywords, overlap)?.run(py, held),
        "nearest" => Call::new(Nearest::new(input()?, input()?), &keywords, nearest)?.run(py, held),
        "cover" => Call::new(Cover::new(input()?), &keywords, cover)?.run(py, held),
        "pair" => Call::new(Pair::new(input()?), &keywords, pair)?.run(py, held),
        "replay" => Call::new(Replay::new(input()?), &keywords, replay)?.run(py, held),
        _ => Err(PyValueError::new_err(format!("there is no job {job}"))),
    }
}

fn stab(job: Stab, keyword: &Keyword) -> PyResult<Stab> {
    Ok(match keyword.name() {
        "emit" => job.emit_all(keyword.choices("")?),
        "within" => job.within(keyword.parsed::<Amount>("D")?),
        "key" => job.key(keyword.column()?),
        "weight" => job.weight(keyword.column()?),
        "header" => job.header(keyword.switch()?),
        "plan" => job.plan(keyword.choice("PLAN")?),
        "stream" => job.stream(keyword.switch()?),
        "at" => job.at(keyword.column()?),
        "from" => job.from(keyword.column()?),
        "until" => job.until(keyword.column()?),
        "time" => job.time(keyword.column()?),
        _ => intervals(job, keyword)?,
    })
}

fn overlap(job: Overlap, keyword: &Keyword) -> PyResult<Overlap> {
    Ok(match keyword.name() {
        "emit" => job.emit_all(keyword.choices("")?),
        "within" => job.within(keyword.parsed::<Amount>("D")?),
        "key" => job.key(keyword.column()?),
        "weight" => job.weight(keyword.column()?),
        "header" => job.header(keyword.switch()?),
        "plan" => job.plan(keyword.choice("PLAN")?),
        "stream" => job.stream(keyword.switch()?),
        "min_overlap" => job.min_overlap(keyword.parsed::<MinOverlap>("D|N%")?),
        "reciprocal" => job.reciprocal(keyword.switch()?),
        "query_start" => job.query_start(keyword.column()?),
        "query_duration" => job.query_duration(keyword.column()?),
        "query_end" => job.query_end(keyword.column()?),
        _ => intervals(job, keyword)?,
    })
}

fn nearest(job: Nearest, keyword: &Keyword) -> PyResult<Nearest> {
    Ok(match keyword.name() {
        "direction" => job.direction(keyword.choice("SIDE")?),
        "within" => job.within(keyword.parsed::<Amount>("D")?),
        "key" => job.key(keyword.column()?),
        "header" => job.header(keyword.switch()?),
        "plan" => job.plan(keyword.choice("PLAN")?),
        "stream" => job.stream(keyword.switch()?),
        "at" => job.at(keyword.column()?),
        "query_start" => job.query_start(keyword.column()?),
        "query_duration" => job.query_duration(keyword.column()?),
        "query_end" => job.query_end(keyword.column()?),
        _ => intervals(job, keyword)?,
    })
}

fn cover(job: Cover, keyword: &Keyword) -> PyResult<Cover> {
    Ok(match keyword.name() {
        "emit" => job.emit(keyword.choice("")?),
        "key" => job.key(keyword.column()?),
        "weight" => job.weight(keyword.column()?),
        "within" => job.within(keyword.parsed::<Amount>("D")?),
        "every" => job.every(keyword.parsed::<Amount>("D")?),
        "inclusive" => job.inclusive(keyword.switch()?),
        "plot" => job.plot(keyword.path("PLOT")?),
        _ => intervals(job, keyword)?,
    })
}

fn pair(job: Pair, keyword: &Keyword) -> PyResult<Pair> {
    Ok(match keyword.name() {
        "id" => job.id(keyword.column()?),
        "time" => job.time(keyword.column()?),
        "op" => job.op(keyword.column()?),
        "open" => job.open(keyword.parsed::<String>("WORD")?),
        "close" => job.close(keyword.parsed::<String>("WORD")?),
        _ => return Err(keyword.unknown()),
    })
}

fn replay(job: Replay, keyword: &Keyword) -> PyResult<Replay> {
    Ok(match keyword.name() {
        "emit" => job.emit(keyword.choice("")?),
        "at" => job.at(keyword.column()?),
        _ => intervals(job, keyword)?,
    })
}

/// The keywords of every job that reads intervals.
fn intervals<K: ReadsIntervals>(job: Job<K>, keyword: &Keyword) -> PyResult<Job<K>> {
    Ok(match keyword.name() {
        "start" => job.start(keyword.column()?),
        "end" => job.end(keyword.column()?),
        "duration" => job.duration(keyword.column()?),
        "range" => job.range(keyword.column()?),
        "point" => job.point(keyword.column()?),
        "closed" => job.closed(keyword.choice("ENDS")?),
        "missing" => job.missing(keyword.choice("MEANING")?),
        "ignore_chr" => job.ignore_chr(keyword.switch()?),
        "duration_unit" => job.duration_unit(keyword.choice("UNIT")?),
        _ => return Err(keyword.unknown()),
    })
}
