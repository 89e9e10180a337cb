//! `cover`: the union and the depth of one table's intervals.

use super::chart::Chart;
use super::lines::Lines;
use super::load::{Loaded, load};
use super::numbers::Axis;
use super::{CoverEmit, row_part};
use crate::columns::{Closed, CoordinateType, RowEncoding};
use crate::error::Result;
use crate::formats::infer::keys::split_key;
use crate::formats::input::Tables;
use crate::formats::output::{LINE_BYTES, Output};
use crate::formats::result_columns::{Computed, ResultPart};
use crate::jobs::context::{Context, phase};
use crate::jobs::cover::{Cover, Finding, Length, Summary};
use crate::jobs::stage::{Grid, KeyNames, Line};

/// Gives the warnings, and the SVG document if the job `is_plotted`.
pub(super) fn run(
    context: &Context,
    tables: Tables,
    emit: CoverEmit,
    is_plotted: bool,
    output: &mut Output,
) -> Result<(Vec<String>, Option<String>)> {
    let (info, keyed) = (tables.info[0].clone(), tables.keyed);
    let (Loaded { tables: [table, _], keys, findings, .. }, skipped) = load(context, tables, &[None], true)?;
    let grid = Grid::new(table.seen.positions, findings.position == CoordinateType::Decimal);
    let (axis, rows) = (Axis { grid, kind: findings.position }, table.rows);

    let (found, bounds) =
        ((!grid.is_empty()).then(|| axis.place_type()), [info.start, info.end].map(|it| it.unwrap_or(0)));
    let grows = axis.kind == CoordinateType::Integer && matches!(findings.closed, Closed::Right | Closed::Both);
    let (place, count) = (
        |name| row_part(&info).place(name, bounds, found, axis.exact_places(), grows),
        |name| ResultPart::cell(name, Computed::Count),
    );
    let mut parts: Vec<_> = info.key_columns.iter().map(|&column| row_part(&info).key(column)).collect();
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
    output.begin(parts, info.has_header || emit == CoverEmit::Summary)?;

    let (encoding, mut flush) =
        (output.encoding(), |buffer: &mut Vec<u8>| output.write(buffer).map(|()| buffer.clear()));
    let in_seconds = encoding == RowEncoding::Typed && matches!(axis.place_type(), Computed::Timestamp { .. });
    let mut lines = Lines::new(encoding, LINE_BYTES.min(context.memory / 8), &mut flush);
    let mut names = KeyNames::new(&context.storage.charging(phase::KEY_SORT), keys.names);
    let (mut cells, mut chart) = ((None, Vec::new()), is_plotted.then(|| Chart::new(axis)));
    let mut write = |key: u64, mut finding: Finding| {
        match (&mut chart, &finding) {
            (Some(chart), &Finding::Depth(stretch, depth)) => chart.add(stretch, depth),
            (Some(chart), Finding::Summary(summary)) => chart.end_key(summary.max_depth, || {
                let cells = if keyed { split_key(names.get(key)?, info.key_columns.len()) } else { Vec::new() };
                Ok(String::from_utf8_lossy(&cells.join(&b", "[..])).into_owned())
            })?,
            _ => {}
        }
        match &mut finding {
            Finding::Depth(..) if emit != CoverEmit::Depth => return Ok(()),
            Finding::Summary(_) if emit != CoverEmit::Summary => return Ok(()),
            // Without keys, a skipped row cannot be told from one that covers nothing.
            Finding::Summary(summary) if !keyed => summary.intervals -= skipped,
            _ => {}
        }
        if keyed && cells.0 != Some(key) {
            cells = (Some(key), split_key(names.get(key)?, info.key_columns.len()));
        }
        cells.1.iter().for_each(|cell| lines.text(cell));
        write_finding(&mut lines, &axis, in_seconds, finding)
    };
    if rows == 0 && !keyed {
        write(0, Finding::Summary(Summary { intervals: 0, covered: Length::Real(0.0), max_depth: 0, max_at: None }))?;
    }
    let cover = Cover {
        table,
        line: Line { grid, keys: keys.count.max(1) },
        closed: findings.closed,
        is_discrete: matches!(findings.position, CoordinateType::Integer | CoordinateType::Address),
        wanted: [emit == CoverEmit::Depth || is_plotted, emit == CoverEmit::Merged],
    };
    cover.run(context, &mut write)?;
    lines.flush()?;
    let column = match info.start.zip(info.end) {
        Some((start, end)) if info.has_header => format!("{} to {}", info.columns[start], info.columns[end]),
        _ => "position".into(),
    };
    let table = std::path::Path::new(&info.name).file_name().unwrap_or_default().to_string_lossy();
    Ok((findings.warnings, chart.map(|chart| chart.svg(&table, &column)).transpose()?))
}

fn write_finding(lines: &mut Lines<'_>, axis: &Axis, in_seconds: bool, finding: Finding) -> Result<()> {
    let push_place = if in_seconds { Axis::push_seconds } else { Axis::push_place };
    match finding {
        Finding::Summary(summary) => {
            lines.count(summary.intervals);
            lines.computed(|out| axis.push_length(out, summary.covered));
            lines.count(summary.max_depth);
            lines.computed(|out| push_place(axis, out, summary.max_at));
        }
        Finding::Depth(stretch, _) | Finding::Merged(stretch) => {
            [stretch.start, stretch.end]
                .into_iter()
                .for_each(|place| lines.computed(|out| push_place(axis, out, place)));
        }
    }
    if let Finding::Depth(_, depth) = finding {
        lines.count(depth);
    }
    lines.end()
}
