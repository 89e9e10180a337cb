//! Types that Arrow holds as plainer ones with a note on the field: Parquet's UUID, JSON and INT96,
//! and the extension types of other programs.

use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema};
use parquet::basic::LogicalType;
use parquet::errors::Result;
use parquet::schema::types::{SchemaDescriptor, Type};

use super::period::{PERIOD, PERIOD_ADVICE};
use crate::columns::Closed;
use crate::error::Error;
use crate::formats::typed::TypeNote;

const EXTENSION: &str = "ARROW:extension:name";
const UUID: &str = "arrow.uuid";
const JSON: &str = "arrow.json";
const INTERVAL: &str = "pandas.interval";
/// This is on INT96 times outside the years 1678 to 2261, which nanoseconds cannot hold. No result has it.
const FAR_TIMES: &str = "slabtree:far";
/// This is on a timestamp without a zone that counts in UTC. Its type stays, and so does its text in results.
const IMPLIED_UTC: &str = "slabtree:utc";

impl TypeNote {
    /// What the notes on `field` mean for its use as a coordinate.
    pub fn of(field: &Field) -> Option<Self> {
        let has_no_zone = matches!(field.data_type(), DataType::Timestamp(_, None));
        if has_no_zone && field.metadata().contains_key(IMPLIED_UTC) {
            return Some(TypeNote::ImpliedUtc);
        }
        is_in_seconds(field.data_type()).then_some(TypeNote::Seconds)
    }
}

fn is_in_seconds(data_type: &DataType) -> bool {
    match data_type {
        DataType::Dictionary(_, values) => is_in_seconds(values),
        DataType::RunEndEncoded(_, values) => is_in_seconds(values.data_type()),
        other => matches!(other, DataType::Duration(_) | DataType::Time32(_) | DataType::Time64(_)),
    }
}

/// The name of an extension type that gives the stored values of `field` another meaning.
pub(crate) fn foreign_extension(field: &Field) -> Option<&str> {
    field.extension_type_name().filter(|&name| name != UUID && name != JSON)
}

/// The ends that belong to the values of `field`, if they are pandas Intervals.
pub(crate) fn closed_side(field: &Field) -> Option<Closed> {
    match extension_note(field, INTERVAL, "closed")?.as_str() {
        "left" => Some(Closed::Left),
        "right" => Some(Closed::Right),
        "both" => Some(Closed::Both),
        "neither" => Some(Closed::Neither),
        _ => None,
    }
}

/// Refuses as a coordinate, duration or weight a `field` whose stored values may not be what it means.
pub(super) fn check_comparable(table: &str, field: &Field) -> crate::error::Result<()> {
    let cause = match foreign_extension(field) {
        None | Some(INTERVAL) => return Ok(()),
        Some(PERIOD) => format!("a period is neither a number nor a moment: {PERIOD_ADVICE}"),
        Some(name) => format!("its extension type {name:?} is not known here: cast it to a plain type"),
    };
    Err(Error::Input(format!("{table}, column '{}': {cause}", field.name())))
}

/// The text under `key` in the metadata of `field`, if it has the extension type `name`.
pub(super) fn extension_note(field: &Field, name: &str, key: &str) -> Option<String> {
    let json = field.extension_type_metadata().filter(|_| field.extension_type_name() == Some(name))?;
    let note: serde_json::Value = serde_json::from_str(json).ok()?;
    Some(note[key].as_str()?.to_owned())
}

pub(super) fn with_far_times(field: Field) -> Field {
    with_note(field, FAR_TIMES, "true")
}

pub(super) fn has_far_times(field: &Field) -> bool {
    field.metadata().contains_key(FAR_TIMES)
}

/// `field` as a result may have it.
pub(crate) fn without_value_notes(mut field: Field) -> Field {
    field.metadata_mut().remove(FAR_TIMES);
    field
}

/// `field`, with a note that its timestamps count in UTC.
pub(super) fn imply_utc(field: Field) -> Field {
    with_note(field, IMPLIED_UTC, "true")
}

fn with_note(mut field: Field, key: &str, value: &str) -> Field {
    field.metadata_mut().insert(key.to_owned(), value.to_owned());
    field
}

pub(super) fn is_uuid(field: &Field) -> bool {
    field.extension_type_name() == Some(UUID) && field.data_type() == &DataType::FixedSizeBinary(16)
}

/// `field`, with a note of what its Parquet `column` is.
pub(super) fn annotate_arrow(field: Field, column: &Type) -> Field {
    let name = match column.get_basic_info().logical_type_ref() {
        Some(LogicalType::Uuid) => UUID,
        Some(LogicalType::Json) => JSON,
        _ => return field,
    };
    with_note(field, EXTENSION, name)
}

/// `plain`, which was converted from `schema`, with the types that the fields' notes name.
pub(crate) fn annotate_parquet(plain: &SchemaDescriptor, schema: &Schema) -> Result<SchemaDescriptor> {
    let mut columns = plain.root_schema().get_fields().to_vec();
    for (column, field) in columns.iter_mut().zip(schema.fields()) {
        let (logical, length) = if is_uuid(field) {
            (LogicalType::Uuid, 16)
        } else if field.extension_type_name() == Some(JSON) && field.data_type().is_string() {
            (LogicalType::Json, -1)
        } else {
            continue;
        };
        let typed = Type::primitive_type_builder(column.name(), column.get_physical_type());
        *column = Arc::new(typed.with_length(length).with_logical_type(Some(logical)).build()?);
    }
    let root = Type::group_type_builder(plain.name()).with_fields(columns).build()?;
    Ok(SchemaDescriptor::new(Arc::new(root)))
}
