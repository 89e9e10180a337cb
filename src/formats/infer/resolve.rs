//! Finds the columns that a job needs, from the caller's options and the defaults.

use super::binding::{Axis, Role, Shifts, TableBinding};
use crate::columns::Closed;
use crate::error::{Error, Result, TableError};
use crate::formats::names::{Sought, by_number, is_named, key_side, numbered};
use crate::formats::options::Columns;
use crate::formats::remarks::{counted, quoted};
use crate::formats::text::dialect::TextFormat;
use crate::formats::text::genomic::{self, SEQUENCE};
use crate::job::Job;

/// A position that a table must have.
struct Position<'a> {
    role: Role,
    /// The option that chooses its column.
    option: &'static str,
    sought: Sought<'a>,
}

/// Those of `table`, which is 0 for the intervals or the log, and 1 for the queries.
fn positions(job: Job, table: usize, columns: &Columns) -> Vec<Position<'_>> {
    fn position<'a>(role: Role, option: &'static str, given: &'a Option<String>, place: usize) -> Position<'a> {
        Position { role, option, sought: Sought { given: given.as_deref(), name: role.option(), place } }
    }
    let start = |place| position(Role::Start, "--start", &columns.start, place);
    let end = |place| position(Role::End, "--end", &columns.end, place);
    let at = |place| position(Role::At, "--at", &columns.at, place);
    match job {
        // A log starts with its operation and its id.
        Job::Replay => vec![start(2), end(3), at(4)],
        Job::Stab if table == 1 => vec![at(0)],
        Job::Overlap if table == 1 => vec![
            position(Role::Start, "--query-start", &columns.query_start, 0),
            position(Role::End, "--query-end", &columns.query_end, 1),
        ],
        Job::Stab | Job::Overlap | Job::Cover => vec![start(0), end(1)],
    }
}

/// The columns by which a table's header is recognised.
pub(crate) fn sought(job: Job, table: usize, columns: &Columns) -> Vec<Sought<'_>> {
    positions(job, table, columns).into_iter().map(|position| position.sought).collect()
}

/// Refuses options that `job` has no use for.
pub(crate) fn check_options(job: Job, columns: &Columns) -> Result<()> {
    let has_lifetimes = columns.from.is_some() || columns.until.is_some() || columns.time.is_some();
    match job {
        Job::Stab => Ok(()),
        Job::Overlap | Job::Cover | Job::Replay if has_lifetimes => {
            Err(Error::Usage("lifetimes (--from, --until, --time) are supported only by stab".into()))
        }
        Job::Replay if !columns.keys.is_empty() => Err(Error::Usage("replay does not support --key".into())),
        Job::Overlap | Job::Cover | Job::Replay => Ok(()),
    }
}

impl TableBinding {
    /// A file with no rows and no header has whatever columns are asked of it.
    fn is_void(&self) -> bool {
        self.columns.is_empty() && self.format.is_some()
    }

    /// The column of exactly this name; else in any letter case; else by the names of a genomic format.
    fn named(&self, name: &str) -> Result<Option<usize>> {
        let among = |fits: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..self.columns.len()).filter(|&column| fits(&self.columns[column])).collect()
        };
        let exact = among(&|column| column == name);
        let found = if exact.is_empty() { among(&|column| is_named(column.as_bytes(), name)) } else { exact };
        match found[..] {
            [] => {
                let by_format = self.format.and_then(|format| genomic::column_named(format, name));
                Ok(by_format.filter(|&column| column < self.columns.len()))
            }
            [column] => Ok(Some(column)),
            [first, second, ..] => Err(Error::Input(format!(
                "{} has more than one column named {name:?}: choose by number, {} or {}",
                self.name,
                first + 1,
                second + 1
            ))),
        }
    }

    /// A column that is already a position is not also a time, unless the caller says so.
    fn has_free(&self, name: &str) -> bool {
        self.has(name) && !matches!(self.named(name), Ok(found) if self.roles.contains(&found))
    }

    /// Whether the header has this name, once or more.
    fn has(&self, name: &str) -> bool {
        self.has_header && !matches!(self.named(name), Ok(None))
    }

    /// The error for a column that is not there.
    fn lacks(&self, what: &str, option: &str) -> TableError {
        const LISTED: usize = 100;
        let names: Vec<_> = self.columns.iter().take(LISTED).map(|name| quoted(name.as_bytes())).collect();
        let there = match self.has_header {
            true if names.is_empty() => "it has none".into(),
            true => format!(
                "its columns are {}{}",
                names.join(", "),
                if self.columns.len() > LISTED { ", ..." } else { "" }
            ),
            false => format!("it has no header and {}, numbered from 1", counted(self.columns.len() as u64, "column")),
        };
        let advice = if option.is_empty() { String::new() } else { format!(". Choose one with {option}") };
        let is_uncut =
            self.format == Some(TextFormat::Delimited) && self.columns.len() == 1 && self.columns[0].contains(' ');
        let hint = if is_uncut { ", or name the separator with --delimiter" } else { "" };
        TableError::input(format!("{} has no column {what}; {there}", self.name))
            .in_file(&self.name)
            .advise(&advice)
            .advise(hint)
    }

    /// The column that the caller gave to `option`. A name that is a number comes before the place.
    fn find(&self, given: &str, option: &str) -> Result<usize> {
        let is_name = self.has_header && !given.starts_with('@') && self.columns.iter().any(|name| name == given);
        match by_number(given).filter(|&column| column < self.columns.len() && !is_name) {
            Some(column) => Ok(column),
            None if self.is_void() => Ok(0),
            None => self.named(given)?.ok_or_else(|| self.lacks(&format!("{given:?}"), option).in_column(given).into()),
        }
    }

    /// The column that was given; else that of the format, of the default place or of the default name.
    fn position(&self, position: &Position<'_>) -> Result<usize> {
        let Position { role, option, sought } = *position;
        if let Some(given) = sought.given {
            return self.find(given, option);
        }
        // The only column of the queries is their point, whatever its name.
        let is_only = role == Role::At && self.columns.get(1..).is_some_and(|rest| rest.iter().all(String::is_empty));
        match self.format.filter(|format| format.is_genomic()) {
            Some(format) if role == Role::End => Ok(genomic::bounds(format).end),
            Some(format) => Ok(genomic::bounds(format).start),
            None if self.is_void() => Ok(sought.place),
            None if !self.has_header => self.find(&(sought.place + 1).to_string(), option),
            None if is_only => Ok(0),
            None => self.find(sought.name, option),
        }
    }

    /// The column that holds sequence names, to judge by the format or the header.
    fn sequence_column(&self) -> Option<usize> {
        const NAMES: [&str; 8] =
            ["chrom", "chr", "chromosome", "chromosome_name", "contig", "seqnames", "seqname", "seqid"];
        if self.is_genomic() {
            return Some(SEQUENCE);
        }
        let columns_named =
            |name| (0..self.columns.len()).filter(move |&column| is_named(self.columns[column].as_bytes(), name));
        // Of several, the one in the key is the one that the caller means.
        let mut found = NAMES.into_iter().flat_map(columns_named);
        found.clone().find(|column| self.keys.contains(column)).or_else(|| found.next())
    }

    fn assign(&mut self, role: Role, given: &str, option: &str) -> Result<()> {
        self.set_column(role, Some(self.find(given, option)?));
        Ok(())
    }
}

/// What [`resolve`] found out about the job as a whole.
pub(crate) struct Resolved {
    pub timed: bool,
    /// What holds whatever the positions turn out to be.
    pub closed: Option<Closed>,
    pub warnings: Vec<String>,
}

/// Fills in the roles and keys of `plans`, which have their names, columns and formats.
pub(crate) fn resolve(
    job: Job,
    plans: &mut [TableBinding],
    columns: &Columns,
    weighted: bool,
    closed: Option<Closed>,
) -> Result<Resolved> {
    for (table, plan) in plans.iter_mut().enumerate() {
        for position in positions(job, table, columns) {
            plan.set_column(position.role, Some(plan.position(&position)?));
        }
        // Of the genomic formats only VCF has a column for a point. Both ends are read, to check that a query is one base.
        let has_points = job == Job::Stab && table == 1;
        if let Some(format @ (TextFormat::Bed | TextFormat::Gff | TextFormat::IntervalList)) = plan.format
            && has_points
            && columns.at.is_none()
        {
            let bounds = genomic::bounds(format);
            plan.set_column(Role::Start, Some(bounds.start));
            plan.set_column(Role::End, Some(bounds.end));
            plan.set_column(Role::At, None);
            plan.single_base = true;
        }
    }

    // A weight that is given must exist, even if this emit has no use for it.
    if let Some(given) = columns.weight.as_deref().or(weighted.then_some("weight")) {
        let weight = plans[0].find(given, "--weight")?;
        plans[0].set_column(Role::Weight, weighted.then_some(weight));
    }
    plans[0].refuses_negative_weights = job == Job::Cover;
    plans[0].needs_bounds = columns.needs_bounds;

    let mut warnings = Vec::new();
    let timed = match plans {
        [intervals, queries] => lifetimes(job, intervals, queries, columns, &mut warnings)?,
        [intervals] if job == Job::Cover && intervals.has_free("from") && intervals.has_free("until") => {
            warnings.push(unused_lifetimes(intervals, "cover does not support lifetimes"));
            false
        }
        _ => false,
    };

    if job == Job::Replay {
        let log = &mut plans[0];
        let [operation, id] = if log.has_header { ["op", "id"] } else { ["1", "2"] };
        log.operation = Some(log.find(operation, "")?);
        log.keys = vec![log.find(id, "")?];
        log.ignore_chr = false;
    } else {
        keys(plans, &columns.keys, &mut warnings)?;
        warnings.extend(columns.keys.iter().filter_map(|key| key_of_two_meanings(plans, key)));
        warnings.extend(unused_sequence_names(plans));
        // In both tables, since a file that was made from GFF may have kept its escapes.
        let gff = plans.iter().find(|plan| plan.format == Some(TextFormat::Gff));
        let escaped_key = gff.and_then(|gff| gff.keys.iter().position(|&column| column == SEQUENCE));
        plans.iter_mut().for_each(|plan| plan.escaped_key = escaped_key);
    }

    let closed = conventions(plans, closed);
    for plan in plans {
        plan.pattern_axis = plan.dates.numeric.then_some(if timed { Axis::Time } else { Axis::Position });
        // An empty file gets the columns that were asked of it.
        if plan.is_void() {
            plan.columns = numbered(plan.value_columns().max().map_or(1, |last| last + 1));
            plan.has_header = false;
        }
    }
    Ok(Resolved { timed, closed, warnings })
}

fn unused_lifetimes(intervals: &TableBinding, cause: &str) -> String {
    format!("the columns \"from\" and \"until\" of {} are not used: {cause}", intervals.name)
}

/// Finds the columns of lifetimes and times, and says whether the job has any. Without an option that takes
/// all three of `from`, `until` and `time`.
fn lifetimes(
    job: Job,
    intervals: &mut TableBinding,
    queries: &mut TableBinding,
    columns: &Columns,
    warnings: &mut Vec<String>,
) -> Result<bool> {
    let ends = [(Role::From, "from", "--from", &columns.from), (Role::Until, "until", "--until", &columns.until)];
    let free = ends.map(|(_, name, ..)| intervals.has_free(name));
    let has_both = free == [true; 2];
    let has_neither = free == [false; 2];
    let is_given = columns.from.is_some() || columns.until.is_some();
    if !is_given && columns.time.is_none() {
        if !has_both || queries.is_void() {
            return Ok(false);
        }
        if job != Job::Stab || !queries.has("time") {
            let cause = match job {
                Job::Stab => format!("{} has no column \"time\" (name one with --time)", queries.name),
                Job::Overlap | Job::Cover | Job::Replay => "overlap does not support lifetimes".into(),
            };
            warnings.push(unused_lifetimes(intervals, &cause));
            return Ok(false);
        }
    }
    for ((role, name, option, given), is_free) in ends.into_iter().zip(free) {
        match given {
            Some(given) => intervals.assign(role, given, option)?,
            None if is_free && !is_given => intervals.assign(role, name, option)?,
            None if is_free => {
                warnings.push(format!("the column {name:?} of {} is not used without {option}", intervals.name))
            }
            // Only `--time` was given: this fails with the list of columns.
            None if !is_given && has_neither => intervals.assign(role, name, "--from or --until")?,
            None => {}
        }
    }
    queries.assign(Role::Time, columns.time.as_deref().unwrap_or("time"), "--time")?;
    Ok(true)
}

/// Finds the columns of the key, which are as many in each table.
fn keys(plans: &mut [TableBinding], given: &[String], warnings: &mut Vec<String>) -> Result<()> {
    let all_genomic = plans.iter().all(TableBinding::is_genomic);
    let is_mixed = !all_genomic && plans.iter().any(TableBinding::is_genomic);
    for (index, key) in given.iter().enumerate() {
        // A column may have `=` in its name.
        let is_pair = key.contains('=') && !plans.iter().all(|plan| plan.has(key));
        for (table, plan) in plans.iter_mut().enumerate() {
            let column = if is_pair {
                plan.find(key_side(key, table), "--key")?
            } else if is_mixed && index == 0 && plan.is_genomic() {
                // The first key names the plain table's column of sequence names.
                SEQUENCE
            } else {
                plan.find(key, "--key")?
            };
            plan.keys.push(column);
        }
    }
    if all_genomic {
        // Positions on different sequences are never compared.
        if plans.iter().all(|plan| !plan.keys.contains(&SEQUENCE)) {
            plans.iter_mut().for_each(|plan| plan.keys.insert(0, SEQUENCE));
        }
    } else if given.is_empty() {
        warnings.extend(default_key(plans)?);
    }
    Ok(())
}

/// Takes the column `key`, or a genomic file's sequence name, if every table has one. Gives a warning if only
/// some do.
fn default_key(plans: &mut [TableBinding]) -> Result<Option<String>> {
    let has_key = |plan: &TableBinding| plan.is_genomic() || plan.has("key");
    let Some(keyed) = plans.iter().find(|plan| has_key(plan)) else { return Ok(None) };
    if let Some(other) = plans.iter().find(|plan| !has_key(plan) && !plan.is_void()) {
        if keyed.is_genomic() {
            return Err(other
                .lacks("\"key\" for the sequence names of the other file", "--key")
                .in_column("key")
                .into());
        }
        return Ok(Some(format!(
            "the column \"key\" of {} is not used: {} has none (see --key)",
            keyed.name, other.name
        )));
    }
    for plan in plans {
        plan.keys = vec![plan.find("key", "--key")?];
    }
    Ok(None)
}

/// The warning for a key that is given by one number, which two genomic formats use for different things.
fn key_of_two_meanings(plans: &[TableBinding], key: &str) -> Option<String> {
    let [intervals, queries] = plans else { return None };
    let column = by_number(key).filter(|&column| column != SEQUENCE)?;
    if !intervals.is_genomic() || !queries.is_genomic() || intervals.format == queries.format {
        return None;
    }
    let meaning = |plan: &TableBinding| match plan.format.and_then(|format| genomic::column_names(format).get(column)) {
        Some(name) => format!("{name:?} in {}", plan.name),
        None => format!("another column in {}", plan.name),
    };
    Some(format!(
        "--key {key} is {} and {}: give a name, as in --key strand, or a number for each file, as in --key 7=6",
        meaning(intervals),
        meaning(queries)
    ))
}

/// The warning for tables that all have sequence names, none of which are in the key.
fn unused_sequence_names(plans: &[TableBinding]) -> Option<String> {
    let mut names = Vec::new();
    for plan in plans {
        let column = plan.sequence_column().filter(|column| !plan.keys.contains(column))?;
        names.push(if plan.is_genomic() { "chrom" } else { &plan.columns[column] });
    }
    names.dedup();
    let tables: Vec<_> = plans.iter().map(|plan| plan.name.as_str()).collect();
    Some(format!(
        "the sequence names in {} are not used, so all chromosomes count as one; --key {} keeps them apart",
        tables.join(" and "),
        quoted(names.join("=").as_bytes())
    ))
}

/// Where a file is 1-based, all are converted to 0-based and half-open. `closed` then describes the
/// intervals as they are written, and the job sees `Left`.
fn conventions(plans: &mut [TableBinding], closed: Option<Closed>) -> Option<Closed> {
    if !plans.iter().any(|plan| plan.format.is_some_and(TextFormat::is_one_based)) {
        return closed;
    }
    for plan in plans {
        // A plain table counts from 1, as the other file does.
        let base = i8::from(plan.format != Some(TextFormat::Bed));
        let own = if base == 1 { Closed::Both } else { Closed::Left };
        let closed = closed.filter(|_| !plan.single_base).unwrap_or(own);
        let lacks_start = matches!(closed, Closed::Right | Closed::Neither);
        let has_end = matches!(closed, Closed::Right | Closed::Both);
        plan.shifts = Some(Shifts { start: i8::from(lacks_start) - base, end: i8::from(has_end) - base, at: -base });
    }
    Some(Closed::Left)
}
