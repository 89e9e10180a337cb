//! Finds the columns that a job needs, from the caller's options and the defaults.

use super::binding::{Axis, Role, TableBinding};
pub(crate) use super::positions::sought;
use super::{conventions, events, positions};
use crate::columns::Closed;
use crate::error::{Error, Result};
use crate::formats::names::{by_number, key_side, numbered};
use crate::formats::options::ColumnOptions;
use crate::formats::text::dialect::TextFormat;
use crate::formats::text::genomic::{self, SEQUENCE};
use crate::job::JobKind;

fn names_lifetimes(columns: &ColumnOptions) -> bool {
    columns.from.is_some() || columns.until.is_some() || columns.time.is_some()
}

/// Refuses options that `job` has no use for.
pub(crate) fn check_options(job: JobKind, columns: &ColumnOptions) -> Result<()> {
    positions::check_options(columns)?;
    match job {
        JobKind::Stab | JobKind::Pair => Ok(()),
        JobKind::Overlap if columns.time.is_none() => Ok(()),
        JobKind::Overlap | JobKind::Nearest | JobKind::Cover | JobKind::Replay if names_lifetimes(columns) => {
            Err(Error::Usage(
                "lifetimes (--from, --until) are supported only by stab and overlap, and --time only by stab".into(),
            ))
        }
        JobKind::Replay if !columns.keys.is_empty() => Err(Error::Usage("replay does not support --key".into())),
        JobKind::Overlap | JobKind::Nearest | JobKind::Cover | JobKind::Replay => Ok(()),
    }
}

/// Fills in the roles and keys of `plans`, which have their names, columns and formats. Gives the job's closedness,
/// unless its rows are to tell.
pub(crate) fn resolve(
    job: JobKind,
    plans: &mut [TableBinding],
    columns: &ColumnOptions,
    weighted: bool,
    closed: Option<Closed>,
) -> Result<Option<Closed>> {
    for (table, plan) in plans.iter_mut().enumerate() {
        positions::assign(job, if plan.is_copy { 0 } else { table }, plan, columns)?;
    }

    // A weight that is given must exist, even if this emit has no use for it.
    if let Some(given) = columns
        .weight
        .as_deref()
        .or(weighted.then_some("weight").filter(|name| !columns.may_lack_weights || plans[0].find(name, "").is_ok()))
    {
        let weight = plans[0].find(given, "--weight")?;
        plans[0].set_column(Role::Weight, weighted.then_some(weight));
    }
    plans[0].refuses_negative_weights = job == JobKind::Cover;
    plans[0].groups_empty_keys = job == JobKind::Cover;
    plans[0].needs_bounds = columns.needs_bounds;

    let timed = match plans {
        _ if job == JobKind::Overlap && has_rectangles(plans, columns) => {
            for (table, plan) in plans.iter_mut().enumerate() {
                assign_lifetime(plan, if plan.is_copy { 0 } else { table }, columns)?;
            }
            true
        }
        [intervals, queries] => lifetimes(job, intervals, queries, columns)?,
        [only] if job == JobKind::Nearest => refuse_unused_lifetimes(job, only, only).map(|()| false)?,
        _ => job == JobKind::Pair,
    };

    if job == JobKind::Pair {
        events::bind(&mut plans[0], &columns.events)?;
    } else if job == JobKind::Replay {
        let log = &mut plans[0];
        let [operation, id] = if log.has_header { ["op", "id"] } else { ["1", "2"] };
        log.operation = Some(log.find(operation, "")?);
        log.keys = vec![log.find(id, "")?];
        log.options.ignore_chr = false;
    } else {
        columns.keys.iter().try_for_each(|key| refuse_two_meanings(plans, key))?;
        keys(plans, &columns.keys)?;
        // Two sources may spell the same chromosome as `chr7` and as `7`.
        if plans.len() == 2 && plans.iter().any(TableBinding::has_sequence_key) {
            plans.iter_mut().for_each(|plan| plan.options.ignore_chr = true);
        }
        // Escapes are undone in both tables, since a file that was made from GFF may have kept its escapes.
        let gff = plans.iter().find(|plan| plan.format == Some(TextFormat::Gff));
        let escaped_key = gff.and_then(|gff| gff.keys.iter().position(|&column| column == SEQUENCE));
        plans.iter_mut().for_each(|plan| plan.escaped_key = escaped_key);
    }

    check_units(plans, timed)?;
    let closed = conventions::settle(job, plans, closed);
    let has_genomic_ends = plans.iter().any(TableBinding::is_genomic);

    let sequence_part = plans.iter().find_map(|plan| plan.keys.iter().position(|&column| plan.holds_sequences(column)));
    for plan in plans {
        plan.is_timed = timed;
        plan.sequence_part = sequence_part;
        plan.has_genomic_ends = has_genomic_ends;
        plan.forgets_written_ends = plan.shifts.is_some() || (has_genomic_ends && job != JobKind::Nearest);
        plan.widens_empty_rows &= matches!(job, JobKind::Stab | JobKind::Overlap | JobKind::Nearest)
            && plan.format == Some(TextFormat::Bed)
            && plan.column(Role::End).is_some()
            && !plan.single_base
            && plan.closed.is_none_or(|closed| closed == Closed::Left);
        plan.pattern_axis = plan.dates.numeric.then_some(if timed { Axis::Time } else { Axis::Position });
        // An empty file gets the columns that were asked of it.
        if plan.is_void() {
            plan.columns = numbered(plan.value_columns().max().map_or(1, |last| last + 1));
            plan.has_header = false;
        }
    }
    Ok(closed)
}

/// Refuses units for numbers that the tables do not have.
fn check_units(plans: &[TableBinding], timed: bool) -> Result<()> {
    let has_durations = plans.iter().any(|plan| plan.column(Role::Duration).is_some() || plan.is_void());
    let problem = if !has_durations && plans.iter().any(|plan| plan.options.duration_unit.is_some()) {
        "--duration-unit is for a column of durations, and none is used: name one with --duration"
    } else if !timed
        && plans.iter().any(TableBinding::is_genomic)
        && plans.iter().any(|plan| plan.options.epoch.is_some())
    {
        "--epoch would make times of genomic positions"
    } else {
        return Ok(());
    };
    Err(Error::Usage(problem.into()))
}

/// Finds the columns of lifetimes and times, and says whether the job has any. Without an option that takes
/// all three of `from`, `until` and `time`.
fn lifetimes(
    job: JobKind,
    intervals: &mut TableBinding,
    queries: &mut TableBinding,
    columns: &ColumnOptions,
) -> Result<bool> {
    let is_evident = job == JobKind::Stab && intervals.has_lifetimes() && queries.has("time");
    if !names_lifetimes(columns) && !is_evident {
        return refuse_unused_lifetimes(job, intervals, queries).map(|()| false);
    }
    assign_lifetime(intervals, 0, columns)?;
    queries.assign(Role::Time, columns.time.as_deref().unwrap_or("time"), "--time")?;
    Ok(true)
}

/// Whether the rows of both tables of an `overlap` have lifetimes.
fn has_rectangles(plans: &[TableBinding], columns: &ColumnOptions) -> bool {
    let options = [&columns.from, &columns.until, &columns.query_from, &columns.query_until];
    options.iter().any(|given| given.is_some()) || plans.iter().all(TableBinding::has_lifetimes)
}

/// Finds the ends of a lifetime in `table`, of which there must be one at least.
fn assign_lifetime(plan: &mut TableBinding, table: usize, columns: &ColumnOptions) -> Result<()> {
    let ends = [Role::From, Role::Until];
    let option = |role| positions::option(table, role);
    for role in ends {
        if let Some(given) = positions::given(columns, table, role) {
            plan.assign(role, given, &option(role))?;
        }
    }
    for role in ends {
        if plan.column(role).is_none() && plan.has_free(role.option()) {
            plan.assign(role, role.option(), &option(role))?;
        }
    }
    if plan.column(Role::From).or(plan.column(Role::Until)).is_none() {
        // This fails with the list of columns, unless the table is empty.
        plan.assign(Role::From, "from", &ends.map(option).join(" or "))?;
    }
    Ok(())
}

/// Refuses to pass over `from` and `until` where the queries seem to have times for them.
fn refuse_unused_lifetimes(job: JobKind, intervals: &TableBinding, queries: &TableBinding) -> Result<()> {
    const TIMES: [&str; 8] = ["time", "timestamp", "ts", "datetime", "date", "when", "as_of", "from"];
    let time = TIMES.into_iter().find(|name| queries.has_free(name));
    let Some(time) = time.filter(|_| intervals.has_lifetimes()) else { return Ok(()) };
    let advice = match job {
        JobKind::Stab => "name the time of a query with --time".into(),
        JobKind::Overlap => "name the lifetime of a range with --query-from and --query-until".into(),
        _ => format!("{} does not support lifetimes", job.name()),
    };
    Err(Error::Input(format!(
        "\"from\" and \"until\" of {} may be lifetimes, for {time:?} of {}: {advice}. If they are none, rename one \
         of these columns",
        intervals.name, queries.name
    )))
}

/// Finds the columns of the key, which are as many in each table.
fn keys(plans: &mut [TableBinding], given: &[String]) -> Result<()> {
    let is_any_genomic = plans.iter().any(TableBinding::is_genomic);
    let is_mixed = is_any_genomic && !plans.iter().all(TableBinding::is_genomic);
    let all_have_sequences = plans.iter().all(|plan| plan.sequence_column().is_some());
    for (index, key) in given.iter().enumerate() {
        // A column may have `=` in its name.
        let is_pair = key.contains('=') && !plans.iter().all(|plan| plan.has(key));
        for (table, plan) in plans.iter_mut().enumerate() {
            // The first key names the plain table's sequences, unless its header shows those and the key is another
            // column of the genomic format, such as `strand`.
            let is_own = plan.format.is_some_and(|format| genomic::column_named(format, key).is_some());
            let column = if is_pair {
                plan.find(key_side(key, table), "--key")?
            } else if is_mixed && index == 0 && plan.is_genomic() && !(all_have_sequences && is_own) {
                SEQUENCE
            } else {
                plan.find(key, "--key")?
            };
            plan.keys.push(column);
        }
    }
    if given.is_empty() && !(is_any_genomic && all_have_sequences) {
        default_key(plans)?;
    }
    // Positions on different sequences are never compared.
    if all_have_sequences && !plans.iter().any(TableBinding::has_sequence_key) {
        for plan in plans {
            plan.keys.splice(..0, plan.sequence_column());
        }
    }
    Ok(())
}

/// Whether a part of the key compares one column of the only table with another, as `parent=id` does.
pub(crate) fn has_crossed_key(plan: &TableBinding, given: &[String]) -> Result<bool> {
    for (one, other) in given.iter().filter(|key| !plan.has(key)).filter_map(|key| key.split_once('=')) {
        if plan.find(one, "--key")? != plan.find(other, "--key")? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Takes the column `key`, or a genomic file's sequence name, if every table has one.
fn default_key(plans: &mut [TableBinding]) -> Result<()> {
    let has_key = |plan: &TableBinding| plan.is_genomic() || plan.has("key");
    match plans.iter().find(|plan| !has_key(plan) && !plan.is_void()) {
        Some(keyless) if plans.iter().any(TableBinding::is_genomic) => {
            let error = keyless.lacks("\"chrom\" for the sequence names of the other file", "--key");
            return Err(error.in_column("chrom").into());
        }
        None if plans.iter().any(has_key) => {
            for plan in plans {
                plan.keys = vec![plan.find("key", "--key")?];
            }
        }
        Some(_) | None => {}
    }
    Ok(())
}

/// Refuses a key that is given by one number, which two genomic formats use for different things.
fn refuse_two_meanings(plans: &[TableBinding], key: &str) -> Result<()> {
    let ([intervals, queries], Some(column @ 1..)) = (plans, by_number(key)) else { return Ok(()) };
    let meaning = |plan: &TableBinding| {
        let names = genomic::column_names(plan.format.filter(|format| format.is_genomic())?);
        Some(names.get(column).map_or("another column".into(), |name| format!("{name:?}")))
    };
    match meaning(intervals).zip(meaning(queries)) {
        Some((first, second)) if first != second => Err(Error::Input(format!(
            "--key {key} is {first} in {} and {second} in {}: give a name, as in --key strand, or a number for each \
             file, as in --key 7=6",
            intervals.name, queries.name
        ))),
        Some(_) | None => Ok(()),
    }
}
