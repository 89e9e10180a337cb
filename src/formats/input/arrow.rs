//! Opens Parquet files and Arrow streams, and checks what their schemas alone can show.

use std::io::{Cursor, Read};
use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema, SchemaRef};

use super::info::{Limits, TableInfo};
use super::parts::{FileShape, Parts};
use super::union::TableColumns;
use crate::error::{Error, Result};
use crate::formats::arrow::{
    ArrowSource, Conformed, ParquetBytes, TableColumn, common_field, field_of_values, member_field, open_parquet,
    without_value_notes,
};
use crate::formats::infer::binding::{Axis, Role, TableBinding};
use crate::formats::infer::evidence::EPOCH_ADVICE;
use crate::formats::origin::Origin;
use crate::formats::text::stream::ByteStream;
use crate::formats::typed::{TypeNote, TypedSource};

/// Text may start with `PAR1` too: it names a region of the X chromosome. In Parquet, a page
/// header or the index follows, whose first byte is a control character.
pub(super) fn is_parquet(stream: &ByteStream) -> bool {
    matches!(stream.magic[..], [b'P', b'A', b'R', b'1' | b'E', next, ..] if next < b' ' && !next.is_ascii_whitespace())
}

pub(super) fn open_file(stream: ByteStream, limits: Limits<'_>) -> Result<ArrowSource> {
    let ByteStream { name, magic, rest, file, .. } = stream;
    let bytes = match file {
        Some((file, size)) => ParquetBytes::in_file(&name, file, size),
        None => ParquetBytes::from_stream(&name, &mut Cursor::new(magic).chain(rest), limits.storage)?,
    };
    open_parquet(bytes, limits.storage, limits.memory, limits.threads)
}

/// The types of a table's columns, if all its files have types.
pub(super) fn common_schema(
    parts: &Parts,
    columns: &TableColumns,
    warnings: &mut Vec<String>,
) -> Result<Option<SchemaRef>> {
    let Some(schemas) = parts.shapes.iter().map(FileShape::schema).collect::<Option<Vec<_>>>() else { return Ok(None) };
    let text = |name: &String| Field::new(name, DataType::Utf8, true);
    let mut fields: Vec<Option<Field>> = vec![None; columns.names.len()];
    let mut is_mixed = vec![false; fields.len()];
    let mut merge = |column: usize, field: &Field| {
        let name = &columns.names[column];
        let Some(known) = fields[column].as_ref() else {
            fields[column] = Some(field.clone().with_name(name));
            return Ok(());
        };
        let common = common_field(known, field);
        if common.is_none() && [known, field].iter().any(|it| matches!(TypeNote::of(it), Some(TypeNote::Period(_)))) {
            let cause = "convert each pandas Period with .dt.to_timestamp()";
            return Err(Error::Input(format!(
                "the files of {} count column {name:?} differently: {cause}",
                parts.name
            )));
        }
        if common.is_none() && !std::mem::replace(&mut is_mixed[column], true) && column < columns.width {
            warnings.push(format!(
                "the files of {} have column {name:?} both as {} and as {}, so it is written as text",
                parts.name,
                known.data_type(),
                field.data_type()
            ));
        }
        fields[column] = Some(common.unwrap_or_else(|| text(name)));
        Ok(())
    };
    for (shape, schema) in schemas.iter().enumerate() {
        for (column, origin) in columns.in_shape(parts, shape).iter().enumerate() {
            match origin {
                Some(Origin::Column(own)) => merge(column, schema.field(*own))?,
                Some(Origin::Member(member)) => merge(column, member_field(schema.fields(), member))?,
                Some(Origin::Constant(_)) | None => {}
            }
        }
    }
    for (column, values) in columns.folder_values(parts) {
        merge(column, &field_of_values(&columns.names[column], values.iter().map(String::as_str)))?;
    }
    let fields = fields
        .into_iter()
        .zip(&columns.names)
        .map(|(field, name)| field.map_or_else(|| text(name), without_value_notes));
    Ok(Some(Arc::new(Schema::new_with_metadata(fields.collect::<Vec<_>>(), schemas[0].metadata().clone()))))
}

/// The typed `file` of a `part`, with the columns of its table.
pub(super) fn conformed(
    file: Box<dyn TypedSource>,
    info: &TableInfo,
    columns: &TableColumns,
    part: usize,
) -> Conformed {
    let own = info.parts.shape_of(part).schema().map(|schema| schema.fields().clone()).unwrap_or_default();
    let column = |(column, origin): (usize, Option<Origin>)| {
        let text = || Arc::new(Field::new(&columns.names[column], DataType::Utf8, true));
        let field = info.schema.as_ref().map_or_else(text, |schema| schema.fields()[column].clone());
        TableColumn { field, origin: origin.unwrap_or(Origin::Constant(String::new())) }
    };
    let all = columns.origins(&info.parts, part).into_iter().enumerate().map(column).collect();
    Conformed::new(info.parts.name_of(part), file, own, all, info.schema.is_none())
}

/// Takes over what the types of a table's columns say of its coordinates.
pub(super) fn apply_types(info: &mut TableInfo, plan: &mut TableBinding) {
    let Some(schema) = &info.schema else { return };
    let type_of = |role| Some(schema.fields().get(plan.column(role)?)?.data_type());
    let roles = Role::ALL.into_iter().filter(|&role| role != Role::Weight);
    let is_whole = roles
        .filter_map(type_of)
        .all(|data_type| data_type.is_integer() || matches!(Promise::of(data_type), Some(Promise::Time { .. })));
    plan.has_whole_positions = is_whole;
    // An end that is moved gets a fraction if the other table has one.
    info.outline.is_whole = is_whole && plan.converted_to.is_none();
}

/// Whether a coordinate of a typed table is read from text, and so may be an address.
pub(super) fn has_text_coordinates(info: &TableInfo, plan: &TableBinding) -> bool {
    let Some(schema) = &info.schema else { return false };
    let roles = Role::ALL.into_iter().filter(|role| role.axis() != Axis::Weight);
    roles.filter_map(|role| schema.fields().get(plan.column(role)?)).any(|it| Promise::of(it.data_type()).is_none())
}

/// What a column's type says of its values.
#[derive(Clone, Copy, PartialEq)]
enum Promise {
    Number,
    Time {
        zoned: bool,
    },
    /// Times that can be compared with those that have a zone, and with those that have none.
    ImpliedUtc,
    Nested,
}

impl Promise {
    /// `None` if only the values can tell, as with text.
    fn of(data_type: &DataType) -> Option<Self> {
        match data_type {
            DataType::Dictionary(_, values) => Self::of(values),
            DataType::RunEndEncoded(_, values) => Self::of(values.data_type()),
            DataType::Timestamp(_, zone) => Some(Self::Time { zoned: zone.is_some() }),
            DataType::Date32 | DataType::Date64 => Some(Self::Time { zoned: false }),
            other if other.is_numeric() || other.is_temporal() => Some(Self::Number),
            other => other.is_nested().then_some(Self::Nested),
        }
    }
}

/// Refuses, before the first table is read, types that would clash on the first row of the second.
///
/// Upper bounds are left to their rows: a column of nothing but nulls often has a stray type.
pub(super) fn check_types(info: &[TableInfo], plans: &[TableBinding]) -> Result<()> {
    const LOCAL_TIME: Promise = Promise::Time { zoned: false };
    // The promise of a column, and its name in messages.
    let typed = |table: usize, role: Role| {
        let plan = plans.get(table)?;
        let column = plan.column(role)?;
        let field = info[table].schema.as_ref()?.fields().get(column)?;
        let data_type = field.data_type();
        let is_utc = TypeNote::of(field) == Some(TypeNote::ImpliedUtc);
        Some((
            if is_utc { Promise::ImpliedUtc } else { Promise::of(data_type)? },
            format!("{}, {} ({data_type})", plan.name, plan.label(column)),
        ))
    };
    for (table, role) in (0..plans.len()).flat_map(|table| Role::ALL.map(|role| (table, role))) {
        if let Some((Promise::Nested, column)) = typed(table, role) {
            return Err(Error::Input(format!("{column} does not hold numbers, times or addresses")));
        }
    }
    for (bound, point) in [(Role::Start, Role::At), (Role::Start, Role::Start), (Role::From, Role::Time)] {
        let Some((one, first)) = typed(0, bound) else { continue };
        let Some((other, second)) = typed(1, point) else { continue };
        // The table in which numbers would have to be times, or times have to get a zone.
        let lesser = &plans[usize::from(one != Promise::Number && (other == Promise::Number || one != LOCAL_TIME))];
        let hint = match (one, other) {
            _ if one == other => continue,
            (Promise::ImpliedUtc, Promise::Time { .. }) | (Promise::Time { .. }, Promise::ImpliedUtc) => continue,
            (Promise::Time { .. }, Promise::Time { .. }) if lesser.dates.has_zone() => continue,
            (Promise::Time { .. }, Promise::Time { .. }) => ": give the zone of the one that has none with --timezone",
            // A pattern can read integers as dates.
            _ if lesser.dates.has_pattern() || lesser.epoch_on(bound.axis()).is_some() => continue,
            _ => EPOCH_ADVICE,
        };
        return Err(Error::Input(format!("{first} cannot be compared with {second}{hint}")));
    }
    [Axis::Position, Axis::Time].into_iter().try_for_each(|axis| check_periods(info, plans, axis))
}

/// A pandas period is stored as an ordinal, which means nothing beside one of another frequency.
fn check_periods(info: &[TableInfo], plans: &[TableBinding], axis: Axis) -> Result<()> {
    let period = |(info, plan): (&TableInfo, &TableBinding), role: Role| {
        let column = plan.column(role).filter(|_| role.axis() == axis)?;
        let TypeNote::Period(frequency) = TypeNote::of(info.schema.as_ref()?.fields().get(column)?)? else {
            return None;
        };
        let place = format!("{}, {} (periods of {frequency:?})", plan.name, plan.label(column));
        Some((frequency, place))
    };
    let mut periods = info.iter().zip(plans).flat_map(|table| Role::ALL.map(|role| period(table, role))).flatten();
    if let Some((frequency, first)) = periods.next()
        && let Some((_, second)) = periods.find(|(other, _)| *other != frequency)
    {
        return Err(Error::Input(format!(
            "{first} cannot be compared with {second}: convert each pandas Period with .dt.to_timestamp()"
        )));
    }
    Ok(())
}
