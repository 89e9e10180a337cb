//! `pair`: a log of openings and closings as intervals.

use crate::columns::{ResultSink, RowEncoding};
use crate::error::{Error, Result};
use crate::exec::context::Context;
use crate::exec::operators::pair::{self, EventLog, TimeCells};
use crate::formats::input::Tables;
use crate::formats::options::{ColumnOptions, EventOptions};
use crate::formats::output::OpenOutput;
use crate::formats::remarks::{counted, quoted};

/// Refuses a call that lacks an option.
pub(super) fn check_options(columns: &ColumnOptions) -> Result<()> {
    let EventOptions { ids, operation, opening, closing } = &columns.events;
    let problem = match (operation, opening, closing) {
        _ if ids.is_empty() => "pair needs --id, the column that says which events belong together",
        _ if columns.time.is_none() => "pair needs --time, the column that puts events in order",
        (None, None, None) => return Ok(()),
        (Some(_), Some(opening), Some(closing)) if opening.trim() != closing.trim() => return Ok(()),
        (Some(_), Some(_), Some(_)) => "--open and --close must be different words",
        _ => "--op, --open and --close go together: a column, and its words for an opening and a closing",
    };
    Err(Error::Usage(problem.into()))
}

/// Gives the warnings.
pub(super) fn run(
    context: &Context,
    mut tables: Tables,
    options: &EventOptions,
    output: &mut OpenOutput,
) -> Result<Vec<String>> {
    let info = tables.info[0].clone();
    let time = info.column_of("time").unwrap_or(0);
    let encoding = output.encoding();
    let [start, end] = ["start", "end"].map(|name| info.all_columns().copy(time, name));
    let cells = TimeCells { encoding, is_computed: encoding == RowEncoding::Typed && start.takes_seconds() };

    let log = EventLog::read(context, &mut tables, cells)?;
    let mut warnings = tables.into_warnings();
    if let Some(word) = options.opening.as_ref().filter(|_| log.openings == 0 && log.rows() > 0) {
        warnings.push(format!("no row of {} opens, since none has {} for --op", info.name, quoted(word.as_bytes())));
    }

    output.begin(vec![info.row_part(), start, end], info.has_header)?;
    let stray_closings = pair::write(context, log, output)?;
    if stray_closings > 0 {
        warnings.push(format!("{} in {} closed nothing", counted(stray_closings, "closing"), info.name));
    }
    Ok(warnings)
}
