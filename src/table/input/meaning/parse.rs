//! Gives the cells of a chunk their meaning, and finds its bad rows.

use super::evidence::{Beliefs, Evidence};
use super::plan::{ROLES, Role};
use super::view::View;
use super::{bounds, column, keys, totals};
use crate::error::{Error, Position, Result, TableError};
use crate::table::cell::trim;
use crate::table::input::options::Missing;
use crate::table::input::report::{Fault, Faults, Remarks, quoted};
use crate::table::input::text::dialect::Format;
use crate::table::input::text::{genomic, gff};
use crate::table::parsed::{Column, Mark, Operation, Parsed, Strings};

/// The chunk without its rows, and what it shows. Bad rows are skipped, and are told in `remarks`.
pub(crate) fn parse(view: &View<'_>, beliefs: &Beliefs, remarks: &mut Remarks) -> Result<(Parsed, Evidence)> {
    let (plan, len) = (view.plan, view.len);
    let mut parsed = Parsed { len, keys: keys::read(view), ..Parsed::default() };
    if let Some((keys, part)) = parsed.keys.as_mut().zip(plan.escaped_key) {
        unescape_keys(keys, part, plan.keys.len());
    }
    if let Some(column) = plan.operation {
        read_log(view, column, &mut parsed, &mut remarks.faults);
    }
    let mut evidence = Evidence::default();
    let mut columns: [Option<Column>; ROLES] = Default::default();
    for role in Role::ALL {
        let Some(place) = plan.column(role) else { continue };
        let is_variant_end = plan.format == Some(Format::Vcf) && place == genomic::bounds(Format::Vcf)[1];
        columns[role as usize] = Some(match &columns[Role::Start as usize] {
            Some(start) if role == Role::End && is_variant_end => {
                bounds::variant_ends(view, start, &mut remarks.faults)
            }
            _ => {
                let (column, seen) = column::read(view, role, place, beliefs, &mut remarks.faults);
                evidence[role as usize] = seen.map(|row| view.place(row, place));
                column
            }
        });
    }
    for roles in [[Role::Start, Role::End], [Role::From, Role::Until]] {
        if let [Some(lower), Some(upper)] = roles.map(|role| &columns[role as usize]) {
            bounds::check_order(view, roles, lower, upper, &mut remarks.faults);
        }
    }
    if plan.missing == Missing::Unbounded {
        for role in [Role::Start, Role::End] {
            if let Some(column) = &columns[role as usize] {
                bounds::check_present(view, role, column, &mut remarks.faults);
            }
        }
    }
    if plan.operation.is_none() {
        totals::check(view, &columns[..3].iter().flatten().collect::<Vec<_>>(), remarks);
    }
    parsed.skipped = take_faults(view, remarks);
    for (column, by) in columns.iter_mut().zip(plan.shifts.into_iter().flatten()) {
        column.iter_mut().for_each(|column| bounds::shift(column, by));
    }
    [parsed.start, parsed.end, parsed.at, parsed.from, parsed.until, parsed.time, parsed.weight] = columns;
    finish_bounds(view, &mut parsed, remarks)?;
    Ok((parsed, evidence))
}

/// Undoes the percent escapes in one `part` of keys that are made of `parts` cells.
fn unescape_keys(keys: &mut Strings, part: usize, parts: usize) {
    if memchr::memchr(b'%', &keys.bytes).is_none() {
        return;
    }
    let escaped = std::mem::take(keys);
    for row in 0..escaped.len() {
        // A zero byte joins the cells, and no escape that is undone gives one.
        for (index, cell) in escaped.get(row).splitn(parts, |&byte| byte == 0).enumerate() {
            keys.bytes.extend((index > 0).then_some(0));
            if index == part { gff::unescape(cell, &mut keys.bytes) } else { keys.bytes.extend_from_slice(cell) }
        }
        keys.close();
    }
}

/// The bad rows, ascending.
fn take_faults(view: &View<'_>, remarks: &mut Remarks) -> Vec<u32> {
    let Faults { mut rows, first } = std::mem::take(&mut remarks.faults);
    rows.sort_unstable();
    rows.dedup();
    remarks.skipped = rows.len() as u64;
    remarks.bad_row = first.map(|fault| bad_row(view, fault));
    rows
}

fn bad_row(view: &View<'_>, Fault { row, column, description }: Fault) -> TableError {
    let plan = view.plan;
    let hint = if totals::label(view, row).is_some() { ": this looks like a row of totals" } else { "" };
    let number = view.line_of(row);
    let position = if plan.format.is_some() { Position::Line(number) } else { Position::Row(number) };
    let error =
        TableError::input(format!("{}{description}{hint}", view.row_place(row))).in_file(&plan.name).at(position);
    match column {
        Some(column) => error.in_column(plan.name_of(column).map_or_else(|| (column + 1).to_string(), String::from)),
        None => error,
    }
}

fn finish_bounds(view: &View<'_>, parsed: &mut Parsed, remarks: &mut Remarks) -> Result<()> {
    let (plan, len) = (view.plan, view.len);
    if let (Some(start), Some(end)) = (&mut parsed.start, &mut parsed.end) {
        if plan.single_base {
            parsed.skipped.iter().for_each(|&row| start.set_mark(row as usize, len, Mark::Missing));
            if let Some(row) = bounds::first_long(start, end, len) {
                let [start, end] = [Role::Start, Role::End].map(|role| view.shown(row, plan.column(role).unwrap_or(0)));
                return Err(Error::Input(format!(
                    "{}: the query from {start} to {end} is longer than one base. Use `slabtree overlap` for ranges, \
                     or choose a column as the point with --at",
                    view.row_place(row)
                )));
            }
            (parsed.at, parsed.end) = (parsed.start.take(), None);
        } else if plan.shifts.is_some_and(|[start, end, _]| start > end) {
            bounds::uncross(start, end, len);
        }
    }
    if plan.missing == Missing::Unbounded {
        let counts = |row: usize| {
            parsed.skipped.binary_search(&(row as u32)).is_err()
                && parsed.operations.get(row).is_none_or(|&operation| operation == Operation::Insert)
        };
        let marks = parsed.start.iter().flat_map(|start| start.marks.iter().enumerate());
        remarks.missing_starts = marks.filter(|&(row, &mark)| mark == Mark::Missing && counts(row)).count() as u64;
        for (lower, upper) in [(&mut parsed.start, &mut parsed.end), (&mut parsed.from, &mut parsed.until)] {
            lower.iter_mut().for_each(|column| bounds::open_missing(column, Mark::Below));
            upper.iter_mut().for_each(|column| bounds::open_missing(column, Mark::Above));
        }
    }
    if parsed.from.is_some() || parsed.until.is_some() {
        parsed.from.get_or_insert_with(|| bounds::unbounded(len, Mark::Below));
        parsed.until.get_or_insert_with(|| bounds::unbounded(len, Mark::Above));
    }
    Ok(())
}

fn read_log(view: &View<'_>, column: usize, parsed: &mut Parsed, faults: &mut Faults) {
    const NAMES: [(&[u8], Operation); 3] =
        [(b"insert", Operation::Insert), (b"delete", Operation::Delete), (b"query", Operation::Query)];
    let (texts, id) = (view.texts(column), view.plan.keys[0]);
    parsed.lines = (0..view.len).map(|row| view.line_of(row)).collect();
    let operation = |row| {
        // The usual spelling is told without a branch, as the order of operations cannot be foreseen.
        let (start, end) = texts.span(row);
        if let Some(bytes) = texts.bytes[start..].first_chunk().filter(|_| end - start < 8) {
            let word = u64::from_le_bytes(*bytes) & ((1 << (8 * (end - start))) - 1) | ((end - start) as u64) << 56;
            let [insert, delete, query] =
                [b"insert\0\x06", b"delete\0\x06", b"query\0\0\x05"].map(|name| word == u64::from_le_bytes(*name));
            if insert | delete | query && parsed.keys.as_ref().is_some_and(|ids| !ids.get(row).is_empty()) {
                return NAMES[usize::from(delete) + 2 * usize::from(query)].1;
            }
        }
        let text = trim(texts.get(row));
        let found = NAMES.iter().find(|(name, _)| text.eq_ignore_ascii_case(name)).map(|&(_, operation)| operation);
        if found.is_none() {
            faults.add_cell(row, column, || {
                format!(", {}: {} is not insert, delete or query", view.plan.label(column), quoted(text))
            });
        } else if found != Some(Operation::Query) && parsed.keys.as_ref().is_some_and(|ids| ids.get(row).is_empty()) {
            faults.add_cell(row, id, || format!(", {}: an insert or a delete needs an id", view.plan.label(id)));
        }
        found.unwrap_or(Operation::Query)
    };
    parsed.operations = (0..view.len).map(operation).collect();
}
