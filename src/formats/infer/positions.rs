//! Finds the columns that hold a table's intervals or points.

use super::binding::{Role, TableBinding};
use crate::error::{Error, Result, TableError};
use crate::formats::names::Sought;
use crate::formats::options::ColumnOptions;
use crate::formats::remarks::quoted;
use crate::formats::text::dialect::TextFormat;
use crate::formats::text::genomic;
use crate::job::JobKind;

/// The column that the caller gave for `role` in `table`, which is 0 for the intervals or the log, and 1 for the
/// queries.
pub(super) fn given(columns: &ColumnOptions, table: usize, role: Role) -> Option<&str> {
    let of_tables = match role {
        Role::Start => [&columns.start, &columns.query_start],
        Role::End => [&columns.end, &columns.query_end],
        Role::Duration => [&columns.duration, &columns.query_duration],
        Role::Range => [&columns.range, &columns.query_range],
        Role::From => [&columns.from, &columns.query_from],
        Role::Until => [&columns.until, &columns.query_until],
        Role::Point => [&columns.point, &None],
        Role::Weight => [&columns.weight, &None],
        Role::At => [&columns.at; 2],
        Role::Time => [&columns.time; 2],
    };
    of_tables[table].as_deref()
}

/// The option by which it is given.
pub(super) fn option(table: usize, role: Role) -> String {
    let prefix = if table == 0 || matches!(role, Role::At | Role::Time) { "" } else { "query-" };
    format!("--{prefix}{}", role.option())
}

/// The positions that `table` must have.
fn positions(job: JobKind, table: usize, columns: &ColumnOptions) -> impl Iterator<Item = (Role, Sought<'_>)> {
    let is_given = |role| given(columns, table, role).is_some();
    let roles: &[Role] = match job {
        JobKind::Pair => &[Role::Time],
        JobKind::Stab if table == 1 => &[Role::At],
        JobKind::Nearest if table == 1 && !names_ranges(columns) => &[Role::At],
        _ if is_given(Role::Range) => &[Role::Range],
        _ if is_given(Role::Point) => &[Role::Point],
        _ if is_given(Role::Duration) => &[Role::Start, Role::Duration],
        _ => &[Role::Start, Role::End],
    };
    // A log starts with its operation and its id, and ends with the point of a query.
    let (first, point) = if job == JobKind::Replay { (2, Some((&Role::At, 4))) } else { (0, None) };
    roles.iter().zip(first..).chain(point).map(move |(&role, place)| {
        let substitute = match role {
            Role::End => Some(Role::Duration.option()),
            // Only its header can say whether a table has points or ranges.
            Role::At if job == JobKind::Nearest => Some(Role::Start.option()),
            _ => None,
        };
        let given = given(columns, table, role);
        (role, Sought { given, name: role.option(), substitute, place, holds_ranges: role == Role::Range })
    })
}

fn names_ranges(columns: &ColumnOptions) -> bool {
    [Role::Start, Role::End, Role::Duration, Role::Range].into_iter().any(|role| given(columns, 1, role).is_some())
}

/// Whether the queries of `nearest` are ranges by their format or their header.
fn has_ranges(queries: &TableBinding) -> bool {
    let has_end = queries.has("end") || queries.has("duration");
    queries.is_genomic() || (queries.has("start") && has_end && !queries.has("at"))
}

/// The columns by which a table's header is recognised.
pub(crate) fn sought(job: JobKind, table: usize, columns: &ColumnOptions) -> Vec<Sought<'_>> {
    positions(job, table, columns).map(|(_, sought)| sought).collect()
}

/// Refuses two options that say where the same end is.
pub(super) fn check_options(columns: &ColumnOptions) -> Result<()> {
    if columns.at.is_some() && names_ranges(columns) {
        return Err(Error::Usage("queries are either points or ranges: give --at or --query-start, not both".into()));
    }
    let rivals: [(&str, &[Role]); 2] = [
        ("starts", &[Role::Range, Role::Point, Role::Start]),
        ("ends", &[Role::Range, Role::Point, Role::Duration, Role::End]),
    ];
    for (table, what) in ["an interval", "a range"].into_iter().enumerate() {
        for (verb, roles) in rivals {
            let mut options = roles.iter().filter_map(|&role| given(columns, table, role).map(|_| option(table, role)));
            if let Some((one, other)) = options.next().zip(options.next()) {
                return Err(Error::Usage(format!("{one} and {other} both say where {what} {verb}: give one of them")));
            }
        }
    }
    Ok(())
}

/// Gives `plan` the roles of its positions.
pub(super) fn assign(job: JobKind, table: usize, plan: &mut TableBinding, columns: &ColumnOptions) -> Result<()> {
    let is_as_in_overlap = job == JobKind::Nearest && table == 1 && columns.at.is_none() && has_ranges(plan);
    for (mut role, mut sought) in positions(if is_as_in_overlap { JobKind::Overlap } else { job }, table, columns) {
        if role == Role::End && sought.given.is_none() && !plan.has("end") && plan.has("duration") {
            role = Role::Duration;
            sought.name = role.option();
        }
        let column = column_of(plan, role, sought, &option(table, role)).map_err(|error| {
            match other_form(plan, table, role).filter(|_| sought.given.is_none()) {
                Some(advice) => TableError::from(error).advise(&advice).into(),
                None => error,
            }
        })?;
        plan.set_column(role, Some(column));
    }

    // Of the genomic formats only VCF has a column for a point. Both ends are read, to check that a query is one base.
    let has_points = job == JobKind::Stab && table == 1;
    if let Some(format @ (TextFormat::Bed | TextFormat::Gff | TextFormat::IntervalList)) = plan.format
        && has_points
        && columns.at.is_none()
    {
        let [start, end] = genomic::bounds(format);
        plan.set_column(Role::Start, Some(start));
        plan.set_column(Role::End, Some(end));
        plan.set_column(Role::At, None);
        plan.single_base = true;
    }
    Ok(())
}

/// The column that was given; else that of the format, of the default place or of the default name.
fn column_of(plan: &TableBinding, role: Role, sought: Sought<'_>, option: &str) -> Result<usize> {
    if let Some(given) = sought.given {
        return plan.find(given, option);
    }
    // The only column of the queries is their point, whatever its name.
    let is_only = role == Role::At && plan.columns.get(1..).is_some_and(|rest| rest.iter().all(String::is_empty));
    match plan.format.filter(|format| format.is_genomic()) {
        Some(format) => Ok(genomic::bounds(format)[usize::from(role == Role::End)]),
        None if plan.is_void() => Ok(sought.place),
        None if !plan.has_header => plan.find(&(sought.place + 1).to_string(), option),
        None if is_only => Ok(0),
        None => plan.find(sought.name, option),
    }
}

/// For a table that lacks a start or an end, the option for a column that seems to take its place.
fn other_form(plan: &TableBinding, table: usize, role: Role) -> Option<String> {
    const DURATIONS: &str = "duration dur elapsed elapsedraw runtime walltime latency length len seconds secs minutes";
    const RANGES: &str = "network net cidr prefix subnet netblock range span period during validity";
    let with_word_of = |words: &str| {
        let is_listed = |word: &str| words.split(' ').any(|listed| listed.eq_ignore_ascii_case(word));
        // A name may be of several words, as `elapsed_ms` and `durationNano` are.
        let is_like = |name: &&String| {
            let is_break = |it: char| !it.is_ascii_alphabetic();
            name.split(is_break).chain(name.split(char::is_uppercase).take(1)).any(is_listed)
        };
        plan.columns.iter().find(is_like).map(|name| quoted(name.as_bytes()))
    };
    if !matches!(role, Role::Start | Role::End) {
        return None;
    }
    match (with_word_of(DURATIONS).filter(|_| !plan.has("end")), with_word_of(RANGES)) {
        // That name is found without an option, once there is a start.
        _ if plan.has("duration") => None,
        (Some(name), range) if role == Role::End || range.is_none() => {
            Some(format!("; if {name} says how long a row lasts, give it to {}", option(table, Role::Duration)))
        }
        (_, Some(name)) => {
            Some(format!("; if {name} holds networks or ranges, give it to {}", option(table, Role::Range)))
        }
        _ if role == Role::End && table == 0 => Some("; for intervals in one column, see --range and --point".into()),
        _ => None,
    }
}
