//! Types that Arrow holds as plainer ones with a note on the field: Parquet's UUID, JSON and INT96,
//! and the extension types of other programs.

use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema};
use parquet::basic::LogicalType;
use parquet::errors::Result;
use parquet::schema::types::{SchemaDescriptor, Type};

use crate::formats::typed::TypeNote;

const EXTENSION: &str = "ARROW:extension:name";
const UUID: &str = "arrow.uuid";
const JSON: &str = "arrow.json";
const PERIOD: &str = "pandas.period";
/// On a timestamp without a zone that counts in UTC. Its type stays, and so does its text in results.
const IMPLIED_UTC: &str = "slabtree:utc";

impl TypeNote {
    /// What the notes on `field` mean for its use as a coordinate.
    pub fn of(field: &Field) -> Option<Self> {
        match field.extension_type_name() {
            Some(PERIOD) => Some(TypeNote::Period(frequency(field).unwrap_or_default())),
            Some(name) if name != UUID && name != JSON => Some(TypeNote::UnknownExtension(name.to_owned())),
            _ if is_in_seconds(field.data_type()) => Some(TypeNote::Seconds),
            _ if ValueNote::LostMonths.is_on(field) => Some(TypeNote::LostMonths),
            _ => {
                let has_no_zone = matches!(field.data_type(), DataType::Timestamp(_, None));
                (has_no_zone && field.metadata().contains_key(IMPLIED_UTC)).then_some(TypeNote::ImpliedUtc)
            }
        }
    }
}

fn is_in_seconds(data_type: &DataType) -> bool {
    match data_type {
        DataType::Dictionary(_, values) => is_in_seconds(values),
        DataType::RunEndEncoded(_, values) => is_in_seconds(values.data_type()),
        other => matches!(other, DataType::Duration(_) | DataType::Time32(_) | DataType::Time64(_)),
    }
}

/// What the values of one file's column have shown. It is noted on that file's field, and never on a result's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ValueNote {
    /// INT96 times outside the years 1678 to 2261, which nanoseconds cannot hold.
    FarTimes,
    LostMonths,
}

impl ValueNote {
    const ALL: [Self; 2] = [Self::FarTimes, Self::LostMonths];

    fn key(self) -> &'static str {
        match self {
            Self::FarTimes => "slabtree:far",
            Self::LostMonths => "slabtree:months",
        }
    }

    pub fn noted_on(self, field: Field) -> Field {
        with_note(field, self.key(), "true")
    }

    pub fn is_on(self, field: &Field) -> bool {
        field.metadata().contains_key(self.key())
    }
}

/// `field` as a result may have it.
pub(crate) fn without_value_notes(field: Field) -> Field {
    let mut metadata = field.metadata().clone();
    for note in ValueNote::ALL {
        metadata.remove(note.key());
    }
    field.with_metadata(metadata)
}

/// What the ordinals of a period count, in one spelling. Those of `2M` count months, as those of `M` do.
fn frequency(field: &Field) -> Option<String> {
    const RENAMED: [(&str, &str); 7] =
        [("A", "Y"), ("H", "h"), ("T", "min"), ("S", "s"), ("L", "ms"), ("U", "us"), ("N", "ns")];
    let note: serde_json::Value = serde_json::from_str(field.extension_type_metadata()?).ok()?;
    let name = note.get("freq")?.as_str()?.trim_start_matches(|first: char| first.is_ascii_digit());
    let (unit, anchor) = name.split_at(name.find('-').unwrap_or(name.len()));
    let unit = RENAMED.iter().find(|(old, _)| *old == unit).map_or(unit, |(_, new)| new);
    Some(format!("{unit}{anchor}"))
}

/// `field`, with a note that its timestamps count in UTC.
pub(super) fn imply_utc(field: Field) -> Field {
    with_note(field, IMPLIED_UTC, "true")
}

fn with_note(field: Field, key: &str, value: &str) -> Field {
    let mut metadata = field.metadata().clone();
    metadata.insert(key.to_owned(), value.to_owned());
    field.with_metadata(metadata)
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
