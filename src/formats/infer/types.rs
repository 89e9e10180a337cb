//! What the types of a table's columns show before any row is read.

use arrow_schema::{DataType, Field, Fields};

use super::binding::{Axis, Role, TableBinding};
use super::signs::{Findings, Sign};
use crate::columns::Closed;
use crate::error::{Error, Result};
use crate::formats::cell::Class;
use crate::formats::typed::TypeNote;

/// The type of the values, under any encoding of them.
fn plain(data_type: &DataType) -> &DataType {
    match data_type {
        DataType::Dictionary(_, values) => plain(values),
        DataType::RunEndEncoded(_, values) => plain(values.data_type()),
        other => other,
    }
}

fn coordinates<'a>(fields: &'a Fields, plan: &'a TableBinding) -> impl Iterator<Item = &'a DataType> {
    let roles = Role::ALL.into_iter().filter(|&role| role != Role::Weight);
    roles.filter_map(|role| Some(plain(fields.get(plan.column(role)?)?.data_type())))
}

/// Whether a coordinate is read from text, so that only a sample can tell what it is.
pub(crate) fn need_sample(fields: &Fields, plan: &TableBinding) -> bool {
    coordinates(fields, plan).any(|data_type| !data_type.is_numeric() && !data_type.is_temporal())
}

/// Whether no row can show more of the axes than the types do.
pub(crate) fn tell_all(fields: &Fields, plan: &TableBinding) -> bool {
    let is_telling = |data_type: &DataType| {
        data_type.is_integer()
            || data_type.is_floating()
            || matches!(data_type, DataType::Timestamp(..) | DataType::Date32)
    };
    let has_fractions_of_days = plan.column(Role::Duration).is_some()
        && coordinates(fields, plan).any(|data_type| *data_type == DataType::Date32);
    !plan.dates.has_pattern() && !has_fractions_of_days && coordinates(fields, plan).all(is_telling)
}

/// `stands_for` is as in [`Schema`](super::schema::Schema).
pub(crate) fn findings(fields: &Fields, plan: &TableBinding, stands_for: [Option<Class>; 3]) -> Result<Findings> {
    let mut findings = Findings::default();
    for role in Role::ALL {
        let Some((column, field)) = plan.column(role).and_then(|column| Some((column, fields.get(column)?))) else {
            continue;
        };
        let witness = format!("{}, {} ({})", plan.name, plan.label(column), field.data_type());
        if plain(field.data_type()).is_nested() && role != Role::Range {
            return Err(Error::Input(format!("{witness} does not hold numbers, times or addresses")));
        }
        let (noted_as, lower) = match role {
            Role::Start | Role::Point => (Role::Start, None),
            Role::At | Role::From | Role::Time => (role, None),
            Role::End | Role::Duration => (Role::End, Some(Role::Start)),
            Role::Until => (Role::Until, Some(Role::From)),
            Role::Weight | Role::Range => continue,
        };
        let Some((class, mut signs)) = signs(field, plan, role.axis(), stands_for[role.axis() as usize].is_some())
        else {
            continue;
        };
        // A column of nothing but nulls often has a stray type, so an upper bound counts only beside its like.
        if let Some(lower) = lower {
            if findings[lower as usize].class != Some(class) {
                continue;
            }
            signs.retain(|sign| matches!(sign, Sign::Fraction | Sign::TimeOfDay));
        }
        let is_date = *plain(field.data_type()) == DataType::Date32;
        if role == Role::End && is_date && plan.closed.is_some_and(Closed::holds_end) {
            signs.push(Sign::ClosedDate);
        }
        let seen = &mut findings[noted_as as usize];
        seen.class = Some(class);
        signs.into_iter().chain([Sign::Value]).for_each(|sign| seen.note(sign, witness.clone()));
    }
    Ok(findings)
}

/// `None` if only the values can tell.
fn signs(field: &Field, plan: &TableBinding, axis: Axis, stands_for_others: bool) -> Option<(Class, Vec<Sign>)> {
    let is_instant = plan.dates.has_zone() || TypeNote::of(field) == Some(TypeNote::ImpliedUtc);
    let zone = |has_own: bool| if has_own || is_instant { Sign::Zoned } else { Sign::Unzoned };
    let is_whole = axis != Axis::Time && plan.needs_whole_positions();
    Some(match plain(field.data_type()) {
        DataType::Timestamp(_, own) => (Class::Time, vec![zone(own.is_some()), Sign::TimeOfDay]),
        DataType::Date32 | DataType::Date64 => (Class::Time, vec![zone(false)]),
        // A pattern can read integers as dates.
        other if plan.dates.has_pattern() || !(other.is_numeric() || other.is_temporal()) => return None,
        _ if plan.epoch_on(axis).is_some() => (Class::Time, vec![Sign::Epoch, Sign::Zoned, Sign::TimeOfDay]),
        _ if stands_for_others => return None,
        _ if plan.options.judged_fractions && axis == Axis::Position => (Class::Number, vec![Sign::Fraction]),
        other if other.is_floating() && !is_whole => (Class::Number, vec![Sign::Fraction]),
        _ => (Class::Number, Vec::new()),
    })
}
