//! `cover`: the union and the depth of one table's intervals.

mod between;
mod calendar;
mod cells;
mod lines;
mod writer;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use calendar::{Calendar, Zone};
use cells::{CoverCells, DepthUnit};
use jiff::tz::TimeZone;
use lines::CoverLines;
use slabtree_storage::{Wide, Word};
use writer::{FindingBatch, FindingWriter};

use super::axis::{AxisValues, written_ends};
use super::chart::{Chart, Labels};
use super::request::JobOptions;
use crate::columns::{Amount, Axes, AxisAmount, Closed, CoordinateType, ResultSink, Side, Sides, TableSource};
use crate::error::{Error, Result};
use crate::exec::context::{Context, phase};
use crate::exec::index_join::in_order::window_rows;
use crate::exec::intake::Intake;
use crate::exec::operators::cover::{
    Bounds, CoverOperator, CoverSummary, CoveredLength, Finding, Tolerance, WantedFindings, WindowWidth, in_order,
};
use crate::exec::plan::Strategy;
use crate::exec::results::{Keeping, ResultWriter};
use crate::exec::stage::{AxisGrid, Extent, KeyNames, KeyOrder, KeyedLine, StagedTables, TableStats};
use crate::exec::weights::SumScale;
use crate::exec::widening::Widening;
use crate::formats::ReadOptions;
use crate::formats::input::{Limits, TableInfo, Tables};
use crate::formats::output::OpenOutput;
use crate::job::Plan;
use crate::pipeline::piped;

/// Findings go to the threads that encode them in batches of up to so many bytes.
const BATCH_BYTES: usize = 1 << 20;
const MOST_WINDOWS: f64 = (1_u64 << 32) as f64;

/// Gives its argument each finding, with the number and the name of its key.
type Findings<'a> = &'a mut dyn FnMut(&mut dyn FnMut(u64, &[u8], Finding) -> Result<()>) -> Result<()>;

/// Refuses options that contradict each other.
pub(super) fn check_options(options: &JobOptions) -> Result<()> {
    CoverLines::of(options).map(drop)
}

struct CoverJob<'a> {
    context: &'a Context,
    tables: &'a Tables,
    info: &'a TableInfo,
    options: &'a JobOptions,
    lines: CoverLines,
    /// It is that of `--timezone`, or else of the type of the starts.
    zone: Option<TimeZone>,
    between: Option<(Bounds, Axes)>,
}

/// Gives the plot, if there is one. The table was opened with the options `read`, and within `limits`.
pub(super) fn run(
    context: &Context,
    tables: &mut Tables,
    options: &JobOptions,
    read: &ReadOptions,
    limits: Limits<'_>,
    output: &mut OpenOutput,
) -> Result<Option<String>> {
    tables.freeze()?;
    let info = &tables.info[0];
    let column_zone = info.start.or(info.column_of("point")).and_then(|column| info.all_columns().zone(column));
    let parse = |name| jiff::fmt::temporal::DateTimeParser::new().parse_time_zone(name).ok();
    let zone = tables.timezone().or_else(|| parse(column_zone.as_ref()?));
    let read = ReadOptions { timezone: read.timezone.clone().or(column_zone), ..read.clone() };
    if !options.between.is_empty() && options.within.is_some() && info.column_of("point").is_some() {
        return Err(Error::Usage(
            "--between cannot cut the sessions that --point and --within make: pipe those into a second cover".into(),
        ));
    }
    let between =
        (!options.between.is_empty()).then(|| between::read(&options.between, &read, options.every.is_some(), limits));
    let job = CoverJob {
        context,
        tables,
        info,
        options,
        lines: CoverLines::of(options)?,
        zone,
        between: between.transpose()?,
    };

    let intake = Intake::new(context, tables, Widening::NONE)?;
    let is_long = info.outline.size.is_some_and(|size| size.rows > 4 * window_rows(context) as u64);
    let is_plain = matches!(job.lines, CoverLines::Summary | CoverLines::Windows)
        && options.plot.is_none()
        && job.between.is_none();
    let is_free =
        context.implied_plan(Plan::Auto, false) == Plan::Auto && tables.axes().position != CoordinateType::Address;
    match (is_long && is_plain && is_free && tables.may_try_order()).then(|| job.wanted_early()).flatten() {
        Some(wanted) => job.run_in_order(&intake, &wanted, output),
        None => job.run_sorted(intake, output),
    }
}

impl CoverJob<'_> {
    /// What the sweep has to find, unless that depends on rows that are yet to be read, as the edges of floats do.
    fn wanted_early(&self) -> Option<WantedFindings> {
        let kind = self.tables.axes().position;
        let axis = AxisValues { grid: AxisGrid::around(Extent::default(), kind.is_real()), kind };
        let wanted = self.wanted(&axis, false, self.zone_of_windows(kind)).ok()?;
        wanted.windows.as_ref().is_none_or(|width| width.units().is_some()).then_some(wanted)
    }

    fn zone_of_windows(&self, kind: CoordinateType) -> Option<Zone> {
        let has_instants = matches!(kind, CoordinateType::Timestamp { zoned: true, .. });
        self.zone.clone().and_then(Zone::new).filter(|_| has_instants && self.lines == CoverLines::Windows)
    }

    fn run_in_order(
        &self,
        intake: &Intake<'_>,
        wanted: &WantedFindings,
        output: &mut OpenOutput,
    ) -> Result<Option<String>> {
        let has_weights = self.info.column_of("weight").is_some();
        let cover = in_order::summarise(intake, has_weights, wanted)?;
        self.context.note_plan(Strategy::InOrder.name());
        self.context.count_rows(Sides { intervals: cover.rows, queries: 0 });
        let (mut cells, _) = self.cells(cover.seen, output)?;
        cells.grid = cover.grid;
        cells.places = if has_weights { SumScale::SURE.places } else { 0 };
        let names = if self.tables.is_keyed { intake.stager.keys.in_byte_order() } else { vec![(Vec::new(), 0)] };
        self.write(&cells, output, &mut |each| {
            for (name, key) in &names {
                cover.findings[*key as usize].iter().try_for_each(|&finding| each((*key).into(), name, finding))?;
            }
            Ok(())
        })
    }

    fn run_sorted(&self, intake: Intake<'_>, output: &mut OpenOutput) -> Result<Option<String>> {
        let context = self.context;
        let is_keyed = self.tables.is_keyed;
        intake.load(Side::Intervals, Keeping::Nothing, false)?;
        if is_keyed {
            context.enter(phase::KEY_SORT, 0);
        }
        let StagedTables { tables: Sides { intervals: table, .. }, keys } =
            intake.stager.finish(context, KeyOrder::Named)?;
        let (cells, wanted) = self.cells(table.seen, output)?;
        let cover = CoverOperator {
            line: KeyedLine { grid: cells.grid, keys: keys.count.max(1) },
            closed: self.tables.axes().closed,
            is_discrete: cells.table_axis.kind.is_discrete(),
            scale: cells.unit.scale(),
            wanted,
            table,
        };
        if cover.count_windows(context, MOST_WINDOWS)? > MOST_WINDOWS {
            return Err(Error::Usage(
                "--every makes more than 2^32 windows: give wider ones, or fewer with --between".into(),
            ));
        }
        // Without keys, a skipped row cannot be told from one that covers nothing.
        let miscounted = if is_keyed || self.between.is_some() { 0 } else { self.tables.skipped_rows() };
        let mut names = KeyNames::new(&context.storage.charging(phase::KEY_SORT), keys.names);
        let mut cover = Some(cover);
        self.write(&cells, output, &mut |each| match cover.take() {
            Some(_) if is_keyed && keys.count == 0 => Ok(()),
            Some(cover) if cover.table.rows > 0 || self.between.is_some() => {
                cover.run_within(context, context.memory.for_sort(), &mut |key, mut finding| {
                    if let Finding::Summary(summary) = &mut finding {
                        summary.intervals -= miscounted;
                    }
                    each(key, if is_keyed { names.get(key)? } else { &[] }, finding)
                })
            }
            Some(_) | None => {
                let nothing =
                    CoverSummary { intervals: 0, covered: CoveredLength::Steps(Wide::MIN), max_depth: 0, max_at: None };
                each(0, &[], Finding::Summary(nothing))
            }
        })
    }

    /// Puts the options on the axis, now that all rows have been `seen`.
    fn cells(&self, seen: TableStats, output: &OpenOutput) -> Result<(CoverCells, WantedFindings)> {
        let Self { info, options, lines, .. } = *self;
        let mut axes = self.tables.axes();
        let mut extent = seen.positions;
        if let Some((bounds, of_bounds)) = &self.between {
            let of_table = if extent.is_empty() { of_bounds.position } else { axes.position };
            axes.position = between::common_type(of_table, of_bounds.position)?;
            extent = extent.join(bounds.extent);
        }
        let has_points = info.column_of("point").is_some();
        let has_sessions = has_points && options.within.is_some_and(|it| it.exact().digits > 0);
        let has_fraction = options.within.is_some_and(Amount::has_fraction);
        if has_sessions && has_fraction && axes.position == CoordinateType::Integer && extent.is_exact_as_real() {
            axes.position = CoordinateType::Decimal;
        }
        let axis = AxisValues { grid: AxisGrid::new(extent, axes.position.is_real()), kind: axes.position };
        let zone = self.zone_of_windows(axes.position);
        let wanted = self.wanted(&axis, has_sessions, zone.clone())?;
        let written = if options.is_inclusive { Closed::Both } else { written_ends(axes, info) };
        let linger = (has_sessions && !options.is_inclusive).then_some(wanted.tolerance);
        let unit = DepthUnit::new(info, seen.weights)?;
        let mut cells = CoverCells::new(axis, axes, written, unit, wanted.windows.clone(), linger);
        cells.zone = zone.filter(|_| output.batcher().is_none());
        cells.is_cut = self.between.is_some();
        let joins_points = has_points && lines == CoverLines::Merged;
        if options.is_inclusive && !cells.notation.has_last_points() && !joins_points && !extent.is_empty() {
            return Err(Error::Usage(
                "--inclusive needs integers, addresses, dates or merged points: among decimals or times, a stretch has no last point".into(),
            ));
        }
        Ok((cells, wanted))
    }

    /// What the sweep has to find for the lines and the plot.
    fn wanted(&self, axis: &AxisValues, has_sessions: bool, zone: Option<Zone>) -> Result<WantedFindings> {
        let Self { options, lines, .. } = *self;
        let within = options.within.filter(|_| !axis.grid.is_empty());
        let within = within.map(|amount| amount.on(axis.kind, "--within")).transpose()?;
        // A session counts from its last point, and a stretch of integers or addresses ends one after that.
        let step = u128::from(has_sessions && axis.kind.is_discrete());
        let most = if axis.kind == CoordinateType::Address { u128::MAX } else { u128::MAX >> 8 };
        let within = within.map(|within| AxisAmount { floor: within.floor.saturating_sub(step).min(most), ..within });
        let is_time = matches!(axis.kind, CoordinateType::Timestamp { undated: false, .. });
        let windows = |every: Amount| match every.months().filter(|_| is_time) {
            Some(months) => Ok(Calendar::of_months(months, zone).into_windows()),
            None => Ok::<_, Error>(match WindowWidth::new(every, axis.kind, &axis.grid, "--every")? {
                WindowWidth::Whole { units, .. } if is_time => {
                    Calendar { width: units as i128, months: None, zone }.into_windows()
                }
                windows => windows,
            }),
        };
        Ok(WantedFindings {
            depths: lines == CoverLines::Depth || (options.plot.is_some() && lines != CoverLines::Windows),
            merged: lines == CoverLines::Merged,
            gaps: lines == CoverLines::Gaps,
            tolerance: within.map(|amount| Tolerance::new(&axis.grid, amount)).unwrap_or_default(),
            windows: options.every.map(windows).transpose()?,
            between: self.between.as_ref().map(|(bounds, _)| bounds.clone()),
            is_trial: false,
        })
    }

    /// Writes the result, and gives the plot if there is one.
    fn write(&self, cells: &CoverCells, output: &mut OpenOutput, findings: Findings<'_>) -> Result<Option<String>> {
        let Self { context, info, options, lines, .. } = *self;
        let key_columns = info.key_columns.len();
        output.begin(cells.parts(lines, info), info.has_header || lines == CoverLines::Summary)?;
        let encoding = output.encoding();
        let writer =
            FindingWriter { writer: ResultWriter::new(context, output, 0, false), lines, cells, encoding, key_columns };
        let memory = context.memory.for_lines(context.threads);
        // A plot needs the whole sweep, even if nobody reads the lines any more.
        let is_read = AtomicBool::new(true);
        let write = |batch: FindingBatch, turn: &crate::pipeline::Turn<'_>| match is_read
            .load(Relaxed)
            .then(|| writer.write(&batch, turn, memory))
        {
            Some(Err(error)) if options.plot.is_some() && error.is_closed_pipe() => {
                is_read.store(false, Relaxed);
                Ok(())
            }
            written => written.unwrap_or(Ok(())),
        };
        let mut chart = options.plot.is_some().then(|| Chart::new(cells.table_axis, cells.places));
        let mut batch = FindingBatch::default();
        piped(&context.storage, context.threads, &write, |send| {
            findings(&mut |key, name, finding| {
                chart.iter_mut().for_each(|chart| writer::draw(chart, name, key_columns, &finding));
                if CoverLines::of_finding(&finding) == lines && cells.can_write(&finding) {
                    batch.push(key, name, finding);
                }
                if batch.bytes() < BATCH_BYTES.min(memory / 4) { Ok(()) } else { send(std::mem::take(&mut batch)) }
            })?;
            send(batch)
        })?;
        chart.map(|chart| chart.svg(&labels(info, cells.unit, lines))).transpose()
    }
}

fn labels(info: &TableInfo, unit: DepthUnit, lines: CoverLines) -> Labels {
    let position = match info.start.zip(info.end) {
        Some((start, end)) if info.has_header => format!("{} to {}", info.columns[start], info.columns[end]),
        _ => "position".into(),
    };
    Labels {
        table: std::path::Path::new(&info.name).file_name().unwrap_or_default().to_string_lossy().into_owned(),
        position,
        depth: unit.column().map_or("intervals", |column| &info.columns[column]).into(),
        has_windows: lines == CoverLines::Windows,
    }
}
