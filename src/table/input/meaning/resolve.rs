//! Finds the columns that a job needs, from the caller's options and the defaults.

use super::plan::{Axis, Plan, Role};
use crate::error::{Error, Result, TableError};
use crate::table::input::names::{Sought, by_number, is_named, numbered};
use crate::table::input::options::{Closed, Columns, Job};
use crate::table::input::report::{counted, quoted};
use crate::table::input::text::dialect::Format;
use crate::table::input::text::genomic::{self, SEQUENCE};

/// The positions that a table must have, each with its role and its option.
fn positions(job: Job, table: usize, columns: &Columns) -> Vec<(Role, &'static str, Sought<'_>)> {
    fn one<'a>(given: &'a Option<String>, name: &'static str, place: usize) -> Sought<'a> {
        Sought { given: given.as_deref(), name, place }
    }
    let start = |place| (Role::Start, "--start", one(&columns.start, "start", place));
    let end = |place| (Role::End, "--end", one(&columns.end, "end", place));
    let at = |place| (Role::At, "--at", one(&columns.at, "at", place));
    match (job, table) {
        (Job::Replay, _) => vec![start(2), end(3), at(4)],
        (_, 0) => vec![start(0), end(1)],
        (Job::Stab, _) => vec![at(0)],
        _ => vec![
            (Role::Start, "--query-start", one(&columns.query_start, "start", 0)),
            (Role::End, "--query-end", one(&columns.query_end, "end", 1)),
        ],
    }
}

/// The columns by which a table's header is recognised.
pub(crate) fn sought(job: Job, table: usize, columns: &Columns) -> Vec<Sought<'_>> {
    positions(job, table, columns).into_iter().map(|(.., sought)| sought).collect()
}

/// Refuses options that `job` has no use for.
pub(crate) fn check_options(job: Job, columns: &Columns) -> Result<()> {
    let has_lifetimes = columns.from.is_some() || columns.until.is_some() || columns.time.is_some();
    match job {
        Job::Stab => Ok(()),
        _ if has_lifetimes => {
            Err(Error::Usage("lifetimes (--from, --until, --time) are supported only by stab".into()))
        }
        Job::Replay if !columns.keys.is_empty() => Err(Error::Usage("replay does not support --key".into())),
        _ => Ok(()),
    }
}

impl Plan {
    /// A file with no rows and no header has whatever columns are asked of it.
    fn is_void(&self) -> bool {
        self.columns.is_empty() && self.format.is_some()
    }

    fn named(&self, name: &str) -> Result<Option<usize>> {
        let among =
            |fits: &dyn Fn(&str) -> bool| (0..self.columns.len()).filter(|&it| fits(&self.columns[it])).collect();
        let exact: Vec<_> = among(&|column| column == name);
        match if exact.is_empty() { among(&|column| is_named(column.as_bytes(), name)) } else { exact }[..] {
            [] => Ok(self.format.and_then(|format| genomic::column_named(format, name))),
            [column] => Ok(Some(column)),
            [first, second, ..] => Err(Error::Input(format!(
                "{} has more than one column named {name:?}: choose by number, {} or {}",
                self.name,
                first + 1,
                second + 1
            ))),
        }
        .map(|found| found.filter(|&column| column < self.columns.len()))
    }

    /// A column that is already a position is not also a time, unless the caller says so.
    fn has_free(&self, name: &str) -> bool {
        self.has(name) && !matches!(self.named(name), Ok(found) if self.roles.contains(&found))
    }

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
            self.format == Some(Format::Delimited) && self.columns.len() == 1 && self.columns[0].contains(' ');
        let hint = if is_uncut { ", or name the separator with --delimiter" } else { "" };
        TableError::input(format!("{} has no column {what}; {there}", self.name))
            .in_file(&self.name)
            .advise(&advice)
            .advise(hint)
    }

    fn find(&self, given: &str, option: &str) -> Result<usize> {
        let is_name = self.has_header && !given.starts_with('@') && self.columns.iter().any(|name| name == given);
        match by_number(given).filter(|&column| column < self.columns.len() && !is_name) {
            Some(column) => Ok(column),
            None if self.is_void() => Ok(0),
            None => self.named(given)?.ok_or_else(|| self.lacks(&format!("{given:?}"), option).in_column(given).into()),
        }
    }

    fn position(&self, role: Role, option: &str, sought: Sought<'_>) -> Result<usize> {
        if let Some(given) = sought.given {
            return self.find(given, option);
        }
        let is_only = role == Role::At && self.columns.get(1..).is_some_and(|rest| rest.iter().all(String::is_empty));
        match self.format.filter(|format| format.is_genomic()) {
            Some(format) => Ok(genomic::bounds(format)[usize::from(role == Role::End)]),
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
        self.roles[role as usize] = Some(self.find(given, option)?);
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
    plans: &mut [Plan],
    columns: &Columns,
    weighted: bool,
    closed: Option<Closed>,
) -> Result<Resolved> {
    for (table, plan) in plans.iter_mut().enumerate() {
        for (role, option, sought) in positions(job, table, columns) {
            plan.roles[role as usize] = Some(plan.position(role, option, sought)?);
        }
        if let Some(format @ (Format::Bed | Format::Gff)) = plan.format
            && (job, table, &columns.at) == (Job::Stab, 1, &None)
        {
            let [start, end] = genomic::bounds(format);
            plan.roles[..3].copy_from_slice(&[Some(start), Some(end), None]);
            plan.single_base = true;
        }
    }
    if let Some(given) = columns.weight.as_deref().or(weighted.then_some("weight")) {
        let weight = plans[0].find(given, "--weight")?;
        plans[0].roles[Role::Weight as usize] = weighted.then_some(weight);
    }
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
        (log.operation, log.keys) = (Some(log.find(operation, "")?), vec![log.find(id, "")?]);
        log.ignore_chr = false;
    } else {
        keys(plans, &columns.keys, &mut warnings)?;
        warnings.extend(columns.keys.iter().filter_map(|key| key_of_two_meanings(plans, key)));
        warnings.extend(unused_sequence_names(plans));
        // In both tables, since a file that was made from GFF may have kept its escapes.
        let gff = plans.iter().find(|plan| plan.format == Some(Format::Gff));
        let escaped_key = gff.and_then(|gff| gff.keys.iter().position(|&column| column == SEQUENCE));
        plans.iter_mut().for_each(|plan| plan.escaped_key = escaped_key);
    }
    let closed = conventions(plans, closed);
    for plan in plans {
        plan.pattern_axis = plan.dates.numeric.then_some(if timed { Axis::Time } else { Axis::Position });
        if plan.is_void() {
            plan.columns = numbered(plan.value_columns().max().map_or(1, |last| last + 1));
            plan.has_header = false;
        }
    }
    Ok(Resolved { timed, closed, warnings })
}

fn unused_lifetimes(intervals: &Plan, cause: &str) -> String {
    format!("the columns \"from\" and \"until\" of {} are not used: {cause}", intervals.name)
}

fn lifetimes(
    job: Job,
    intervals: &mut Plan,
    queries: &mut Plan,
    columns: &Columns,
    warnings: &mut Vec<String>,
) -> Result<bool> {
    let ends = [(Role::From, "from", "--from", &columns.from), (Role::Until, "until", "--until", &columns.until)];
    let free = ends.map(|(_, name, ..)| intervals.has_free(name));
    let is_given = columns.from.is_some() || columns.until.is_some();
    if !is_given && columns.time.is_none() {
        if free != [true; 2] || queries.is_void() {
            return Ok(false);
        }
        if job != Job::Stab || !queries.has("time") {
            let cause = match job {
                Job::Stab => format!("{} has no column \"time\" (name one with --time)", queries.name),
                _ => "overlap does not support lifetimes".into(),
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
            None if !is_given && free == [false; 2] => intervals.assign(role, name, "--from or --until")?,
            None => {}
        }
    }
    queries.assign(Role::Time, columns.time.as_deref().unwrap_or("time"), "--time")?;
    Ok(true)
}

fn keys(plans: &mut [Plan], given: &[String], warnings: &mut Vec<String>) -> Result<()> {
    let genomic = plans.iter().filter(|plan| plan.is_genomic()).count();
    let is_mixed = genomic > 0 && genomic < plans.len();
    for (index, key) in given.iter().enumerate() {
        let pair = key.split_once('=').filter(|_| !plans.iter().all(|plan| plan.has(key)));
        for (table, plan) in plans.iter_mut().enumerate() {
            let column = match pair {
                Some(pair) => plan.find([pair.0, pair.1][table], "--key")?,
                None if is_mixed && index == 0 && plan.is_genomic() => 0,
                None => plan.find(key, "--key")?,
            };
            plan.keys.push(column);
        }
    }
    if genomic == plans.len() {
        // Positions on different sequences are never compared.
        if plans.iter().all(|plan| !plan.keys.contains(&0)) {
            plans.iter_mut().for_each(|plan| plan.keys.insert(0, 0));
        }
    } else if given.is_empty() {
        let has_key = |plan: &Plan| plan.is_genomic() || plan.has("key");
        match (plans.iter().find(|plan| has_key(plan)), plans.iter().find(|plan| !has_key(plan) && !plan.is_void())) {
            (None, _) => {}
            (Some(_), Some(plain)) if is_mixed => {
                return Err(plain
                    .lacks("\"key\" for the sequence names of the other file", "--key")
                    .in_column("key")
                    .into());
            }
            (Some(keyed), Some(other)) => {
                warnings.push(format!(
                    "the column \"key\" of {} is not used: {} has none (see --key)",
                    keyed.name, other.name
                ));
            }
            (Some(_), None) => {
                for plan in plans {
                    plan.keys = vec![plan.find("key", "--key")?];
                }
            }
        }
    }
    Ok(())
}

/// The warning for a key that is given by one number, which two genomic formats use for different things.
fn key_of_two_meanings(plans: &[Plan], key: &str) -> Option<String> {
    let [intervals, queries] = plans else { return None };
    let column = by_number(key).filter(|&column| column != SEQUENCE)?;
    if !intervals.is_genomic() || !queries.is_genomic() || intervals.format == queries.format {
        return None;
    }
    let meaning = |plan: &Plan| match plan.format.and_then(|format| genomic::column_names(format).get(column)) {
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
fn unused_sequence_names(plans: &[Plan]) -> Option<String> {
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
fn conventions(plans: &mut [Plan], closed: Option<Closed>) -> Option<Closed> {
    if !plans.iter().any(|plan| plan.format.is_some_and(Format::is_one_based)) {
        return closed;
    }
    for plan in plans {
        let base = i8::from(plan.format != Some(Format::Bed));
        let own = if base == 1 { Closed::Both } else { Closed::Left };
        let closed = closed.filter(|_| !plan.single_base).unwrap_or(own);
        let lacks_start = matches!(closed, Closed::Right | Closed::Neither);
        let has_end = matches!(closed, Closed::Right | Closed::Both);
        plan.shifts = Some([i8::from(lacks_start) - base, i8::from(has_end) - base, -base]);
    }
    Some(Closed::Left)
}
