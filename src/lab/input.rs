//! A user's files as a data set. Each coordinate becomes its rank, which changes no match.

use std::collections::HashMap;
use std::net::Ipv6Addr;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use clap::{ArgMatches, Command};
use slabtree_storage::{Storage, Unit};

use super::dataset::{Dataset, Query, Segment};
use crate::columns::{
    Axes, Column, CoordinateType, Mark, ParsedChunk, Scan, Side, TableSource, Values, push_timestamp,
};
use crate::error::{Error, Result};
use crate::files::call::Call;
use crate::files::options::{self, Flag};
use crate::formats::input::{self, Inputs, Limits};
use crate::formats::options::TableInput;
use crate::job::JobKind;
use crate::pipeline::lock;

/// The options of `stab` that choose columns and say how to read them.
pub struct Reading(ArgMatches);

fn reading_options() -> impl Iterator<Item = Flag> {
    let is_of_reading = |heading: &str| heading.starts_with("Columns") || heading.starts_with("Input");
    options::of_job(JobKind::Stab)
        .into_iter()
        .filter(move |flag| flag.arg.get_help_heading().is_some_and(is_of_reading))
}

impl clap::Args for Reading {
    fn augment_args(command: Command) -> Command {
        command.args(reading_options().map(|flag| flag.arg))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Reading {
    fn from_arg_matches(matches: &ArgMatches) -> clap::error::Result<Self> {
        Ok(Self(matches.clone()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> clap::error::Result<()> {
        self.0 = matches.clone();
        Ok(())
    }
}

/// A value on an axis: the number of its key, and a number in the order of the values. The least and the greatest
/// stand for unbounded ends.
type Place = (usize, i128);

/// The places of the rows that can match. Those of a query are the first of each pair.
#[derive(Default)]
struct Rows {
    positions: Vec<[Place; 2]>,
    times: Vec<[Place; 2]>,
}

impl Reading {
    /// The intervals in the first of `paths` and the queries in any second, and the text of each position.
    pub fn read(&self, paths: &[PathBuf], storage: &Storage) -> Result<(Dataset, impl Fn(u32) -> String + use<>)> {
        let mut call = Call::new(JobKind::Stab, Vec::new());
        for flag in reading_options() {
            if let Some(values) = flag.given(&self.0) {
                call.set_option(flag.arg.get_id().as_str(), &values)?;
            }
        }
        call.read.needs_final_axes = true;
        let mut inputs = Inputs::new(paths.iter().cloned().map(TableInput::Path).collect());
        let ([intervals, queries], axes) = loop {
            match scan(&call, &mut inputs, storage) {
                Err(error) if inputs.attempts.goes_on(&error) => {}
                outcome => break outcome?,
            }
        };

        let positions = distinct([&intervals.positions, &queries.positions])?;
        let times = distinct([&intervals.times, &queries.times])?;
        let ranks =
            |all: &[Place], places: [Place; 2]| places.map(|place| all.partition_point(|&other| other < place) as u32);
        let mut dataset =
            Dataset { segments: Vec::new(), queries: Vec::new(), is_timed: times.iter().any(|time| is_finite(time.1)) };
        for (&ends, &lifetime) in intervals.positions.iter().zip(&intervals.times) {
            let [start, end] = ranks(&positions, ends);
            let [from, until] = ranks(&times, lifetime);
            let lo = start + u32::from(!axes.closed.holds_start());
            let after = end + u32::from(axes.closed.holds_end());
            if lo < after && from < until {
                dataset.segments.push(Segment {
                    lo,
                    hi: after - 1,
                    from,
                    last: until - 1,
                    value: dataset.segments.len() as u32,
                });
            }
        }
        for ((&at, &time), id) in queries.positions.iter().zip(&queries.times).zip(0..) {
            dataset.queries.push(Query { at: ranks(&positions, at)[0], time: ranks(&times, time)[0], id, total: Unit });
        }
        if dataset.segments.is_empty() {
            return Err(Error::Input(format!("{} has no interval that holds a point", paths[0].display())));
        }
        Ok((dataset, move |rank: u32| text(positions[rank as usize].1, axes.position)))
    }
}

fn scan(call: &Call, inputs: &mut Inputs, storage: &Storage) -> Result<([Rows; 2], Axes)> {
    let limits = Limits { storage, meter: &Arc::default(), threads: 1, memory: storage.working(), is_streamed: false };
    let count = inputs.len();
    let job = if count == 1 { JobKind::Cover } else { JobKind::Stab };
    let mut tables = input::open(job, inputs, &call.columns, false, &call.read, limits)?;
    tables.freeze()?;
    let found = Mutex::<([Rows; 2], HashMap<Vec<u8>, usize>)>::default();
    for side in Side::BOTH.into_iter().take(count) {
        tables.scan(Scan::of(side), &|chunk| {
            let (rows, keys) = &mut *lock(&found);
            rows[side as usize].extend(&chunk.columns, side, chunk.axes, keys);
            Ok(())
        })?;
    }
    let (rows, _) = std::mem::take(&mut *lock(&found));
    Ok((rows, tables.axes()))
}

impl Rows {
    fn extend(&mut self, chunk: &ParsedChunk, side: Side, axes: Axes, keys: &mut HashMap<Vec<u8>, usize>) {
        let ParsedChunk { start, end, at, from, until, time, .. } = chunk;
        for row in (0..chunk.len).filter(|&row| chunk.skipped.binary_search(&(row as u32)).is_err()) {
            let key = chunk.keys.as_ref().map(|keys| keys.get(chunk.key_of(row)));
            let cell = |column: &Option<Column>, axis, absent| {
                column.as_ref().map_or(Some(absent), |column| ordinal(column, row, axis))
            };
            let [start, end, from, until] =
                if side == Side::Queries { [at, at, time, time] } else { [start, end, from, until] };
            let cells = [
                cell(start, axes.position, i128::MIN),
                cell(end, axes.position, i128::MAX),
                cell(from, axes.time, i128::MIN),
                cell(until, axes.time, i128::MAX),
            ];
            if let [Some(start), Some(end), Some(from), Some(until)] = cells
                && key != Some(b"")
            {
                let unused = keys.len();
                let key = *keys.entry(key.unwrap_or_default().to_vec()).or_insert(unused);

                self.positions.push([(key, start), (key, end)]);
                self.times.push([(0, from), (0, until)]);
            }
        }
    }
}

fn distinct(tables: [&Vec<[Place; 2]>; 2]) -> Result<Vec<Place>> {
    let mut places = tables.map(|rows| rows.as_flattened()).concat();
    if places.len() > 1 << 30 {
        return Err(Error::Input("the files have too many rows for an experiment".into()));
    }
    places.sort_unstable();
    places.dedup();
    Ok(places)
}

fn is_finite(ordinal: i128) -> bool {
    ordinal != i128::MIN && ordinal != i128::MAX
}

/// Orders the bits of decimals as their values. It is its own inverse.
fn flipped(bits: i64) -> i64 {
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

/// `None` if the row matches nothing.
fn ordinal(column: &Column, row: usize, axis: CoordinateType) -> Option<i128> {
    let real = |value: f64| flipped(value.to_bits() as i64).into();
    let whole = |value: i128| if axis.is_real() { real(value as f64) } else { value };
    Some(match (column.marks.get(row).unwrap_or(&Mark::Finite), &column.values) {
        (Mark::Missing, _) | (_, Values::Exact(_)) => return None,
        (Mark::Below, _) => i128::MIN,
        (Mark::Above, _) => i128::MAX,
        (_, Values::Integer(all)) => whole(all[row].into()),
        (_, Values::WideInteger(all) | Values::Nanoseconds(all)) => whole(all[row]),
        (_, Values::Decimal(all)) => real(all[row]),
        (_, Values::Ticks { ticks, nanoseconds }) => i128::from(ticks[row]) * i128::from(*nanoseconds),
        (_, Values::Address(all)) => all[row] as i128 ^ i128::MIN,
    })
}

fn text(ordinal: i128, axis: CoordinateType) -> String {
    match axis {
        CoordinateType::Address => Ipv6Addr::from_bits((ordinal ^ i128::MIN) as u128).to_canonical().to_string(),
        _ if !is_finite(ordinal) => if ordinal < 0 { "-inf" } else { "inf" }.into(),
        CoordinateType::Integer => ordinal.to_string(),
        CoordinateType::Decimal => f64::from_bits(flipped(ordinal as i64) as u64).to_string(),
        CoordinateType::Timestamp { dates_only, zoned, .. } => {
            let mut text = Vec::new();
            push_timestamp(&mut text, ordinal, dates_only, zoned);
            String::from_utf8_lossy(&text).into()
        }
    }
}
