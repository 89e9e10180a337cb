//! `cover`: the union and the depth of one table's intervals.

use super::axis::Axis;
use super::chart::Chart;
use super::request::JobOptions;
use crate::columns::{Closed, CoordinateType, ResultSink, RowEncoding, Side, TableSource};
use crate::error::Result;
use crate::exec::context::{Context, phase};
use crate::exec::load::{Keep, load};
use crate::exec::operators::cover::{Cover, Finding, Length, Summary, Wanted};
use crate::exec::results::{LINE_BYTES, LineBuffer};
use crate::exec::stage::{AxisGrid, KeyNames, KeyOrder, KeyedLine, StagedTables, Stager};
use crate::formats::infer::keys::split_key;
use crate::formats::input::{TableInfo, Tables};
use crate::formats::output::Output;
use crate::formats::result_columns::{Computed, ResultPart};
use crate::job::CoverEmit;

/// Gives the warnings, and sets `svg` if the job is plotted.
pub(super) fn run(
    context: &Context,
    mut tables: Tables,
    options: &JobOptions,
    output: &mut Output,
    svg: &mut Option<String>,
) -> Result<Vec<String>> {
    let info = tables.info[0].clone();
    let emit = options.cover_emit;
    let is_keyed = tables.is_keyed;

    let stager = Stager::new(context)?;
    let skipped = load(context, &mut tables, &stager, Side::Intervals, Keep::Nothing)?.skipped;
    let axes = tables.axes();
    let warnings = tables.into_warnings();
    if is_keyed {
        context.enter(phase::KEY_SORT, 0);
    }
    let StagedTables { tables, keys } = stager.finish(context, KeyOrder::Named)?;
    let table = tables.intervals;
    let grid = AxisGrid::new(table.seen.positions, axes.position == CoordinateType::Decimal);
    let axis = Axis { grid, kind: axes.position };

    output.begin(result_parts(emit, &info, &axis, axes.closed), info.has_header || emit == CoverEmit::Summary)?;
    let encoding = output.encoding();
    let mut flush = |buffer: &mut Vec<u8>| output.write(buffer).map(|()| buffer.clear());
    let mut writer = FindingWriter {
        lines: LineBuffer::new(encoding, LINE_BYTES.min(context.memory / 8), &mut flush),
        emit,
        axis,
        in_seconds: encoding == RowEncoding::Typed && matches!(axis.place_type(), Computed::Timestamp { .. }),
        keys: KeyCells {
            names: KeyNames::new(&context.storage.charging(phase::KEY_SORT), keys.names),
            columns: info.key_columns.len(),
            current: None,
            cells: Vec::new(),
        },
        // Without keys, a skipped row cannot be told from one that covers nothing.
        miscounted: if is_keyed { 0 } else { skipped },
        chart: options.plot.is_some().then(|| Chart::new(axis)),
    };
    if table.rows == 0 && !is_keyed {
        let nothing = Summary { intervals: 0, covered: Length::Real(0.0), max_depth: 0, max_at: None };
        writer.write(0, Finding::Summary(nothing))?;
    }
    let cover = Cover {
        table,
        line: KeyedLine { grid, keys: keys.count.max(1) },
        closed: axes.closed,
        is_discrete: matches!(axes.position, CoordinateType::Integer | CoordinateType::Address),
        wanted: Wanted {
            depths: emit == CoverEmit::Depth || options.plot.is_some(),
            merged: emit == CoverEmit::Merged,
        },
    };
    cover.run(context, &mut |key, finding| writer.write(key, finding))?;
    writer.lines.flush()?;

    *svg = writer.chart.map(|chart| draw(chart, &info)).transpose()?;
    Ok(warnings)
}

fn result_parts(emit: CoverEmit, info: &TableInfo, axis: &Axis, closed: Closed) -> Vec<ResultPart> {
    let row = info.all_columns();
    let found = (!axis.grid.is_empty()).then(|| axis.place_type());
    let bounds = [info.start, info.end].map(|column| column.unwrap_or(0));
    let grows = axis.kind == CoordinateType::Integer && closed.holds_end();
    let place = |name| row.place(name, bounds, found, axis.exact_places(), grows);
    let count = |name| ResultPart::cell(name, Computed::Count);

    let mut parts: Vec<_> = info.key_columns.iter().map(|&column| row.key(column)).collect();
    parts.extend(match emit {
        CoverEmit::Summary => {
            vec![
                count("intervals"),
                ResultPart::cell("covered", axis.length_type()),
                count("max_depth"),
                place("max_at"),
            ]
        }
        CoverEmit::Depth => vec![place("start"), place("end"), count("depth")],
        CoverEmit::Merged => vec![place("start"), place("end")],
    });
    parts
}

fn draw(chart: Chart, info: &TableInfo) -> Result<String> {
    let label = match info.start.zip(info.end) {
        Some((start, end)) if info.has_header => format!("{} to {}", info.columns[start], info.columns[end]),
        _ => "position".into(),
    };
    let table = std::path::Path::new(&info.name).file_name().unwrap_or_default().to_string_lossy();
    chart.svg(&table, &label)
}

/// The cells of keys, which are asked for in order.
struct KeyCells {
    names: KeyNames,
    columns: usize,
    current: Option<u64>,
    cells: Vec<Vec<u8>>,
}

impl KeyCells {
    fn of(&mut self, key: u64) -> Result<&[Vec<u8>]> {
        if self.columns > 0 && self.current.replace(key) != Some(key) {
            self.cells = split_key(self.names.get(key)?, self.columns);
        }
        Ok(&self.cells)
    }
}

/// Makes the lines and the chart.
struct FindingWriter<'a> {
    lines: LineBuffer<'a>,
    emit: CoverEmit,
    axis: Axis,
    /// Times are written as seconds, for a typed column.
    in_seconds: bool,
    keys: KeyCells,
    /// Rows that a summary counts, although they were left out.
    miscounted: u64,
    chart: Option<Chart>,
}

impl FindingWriter<'_> {
    fn write(&mut self, key: u64, finding: Finding) -> Result<()> {
        let Self { lines, axis, keys, .. } = self;
        if let Some(chart) = &mut self.chart {
            match &finding {
                &Finding::Depth(stretch, depth) => chart.add(stretch, depth),
                Finding::Summary(summary) => chart.end_key(summary.max_depth, || {
                    Ok(String::from_utf8_lossy(&keys.of(key)?.join(&b", "[..])).into_owned())
                })?,
                Finding::Merged(_) => {}
            }
        }
        let written_by = match finding {
            Finding::Summary(_) => CoverEmit::Summary,
            Finding::Depth(..) => CoverEmit::Depth,
            Finding::Merged(_) => CoverEmit::Merged,
        };
        if written_by != self.emit {
            return Ok(());
        }

        keys.of(key)?.iter().for_each(|cell| lines.text(cell));
        let push_place = if self.in_seconds { Axis::push_seconds } else { Axis::push_place };
        match finding {
            Finding::Summary(summary) => {
                lines.count(summary.intervals - self.miscounted);
                lines.computed(|out| axis.push_length(out, summary.covered));
                lines.count(summary.max_depth);
                lines.computed(|out| push_place(axis, out, summary.max_at));
            }
            Finding::Depth(stretch, _) | Finding::Merged(stretch) => {
                lines.computed(|out| push_place(axis, out, stretch.start));
                lines.computed(|out| push_place(axis, out, stretch.end));
            }
        }
        if let Finding::Depth(_, depth) = finding {
            lines.count(depth);
        }
        lines.end()
    }
}
