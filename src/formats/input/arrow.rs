//! Opens Parquet files and Arrow streams, and checks what their schemas alone can show.

use std::fs::File;
use std::io::{Cursor, Read, Write};
use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema, SchemaRef};
use slabtree_storage::Storage;

use super::info::Limits;
use super::parts::Parts;
use super::union::TableColumns;
use crate::columns::Closed;
use crate::error::{Error, Result};
use crate::formats::arrow::{
    ArrowSource, ParquetBytes, closed_side, common_field, field_of_values, foreign_extension, ipc, member_field,
    open_parquet, unreadable, unwritable, without_value_notes,
};
use crate::formats::origin::Origin;
use crate::formats::text::stream::ByteStream;

/// A pipe is copied so many bytes at a time.
const COPY_BYTES: u64 = 64 << 10;

/// Whether `stream` starts as Parquet or Arrow IPC does.
pub(super) fn is_typed(stream: &ByteStream) -> bool {
    // Text may start with `PAR1` too: it names a region of the X chromosome. In Parquet, a page header or the index
    // follows, whose first byte is a control character.
    matches!(stream.magic[..], [b'P', b'A', b'R', b'1' | b'E', next, ..] if next < b' ' && !next.is_ascii_whitespace())
        || stream.magic.starts_with(ipc::FILE_MAGIC)
        || stream.magic.starts_with(&ipc::CONTINUATION)
}

pub(super) fn open_file(stream: ByteStream, limits: Limits<'_>) -> Result<ArrowSource> {
    let ByteStream { name, magic, rest, file, .. } = stream;
    let budget = limits.storage.memory();
    let mut bytes = Cursor::new(magic.clone()).chain(rest);
    if magic.starts_with(&ipc::CONTINUATION) {
        return ipc::open_stream(&name, bytes, file.map(|(_, len)| len), budget);
    }
    // The index of a file is at its end.
    let (file, len) = file.map_or_else(|| copied_to_scratch(&name, &mut bytes, limits.storage), Ok)?;
    if magic.starts_with(ipc::FILE_MAGIC) {
        return ipc::open_file(&name, file, len, budget);
    }
    open_parquet(ParquetBytes::in_file(&name, file, len), limits.storage, limits.memory, limits.threads)
}

/// A file with all that `stream` has left, and its length.
fn copied_to_scratch(name: &str, stream: &mut dyn Read, storage: &Storage) -> Result<(Arc<File>, u64)> {
    let mut file = tempfile::tempfile_in(storage.folder()).map_err(|source| unwritable(storage, source))?;
    let mut len = 0;
    let mut part = Vec::new();
    while stream.take(COPY_BYTES).read_to_end(&mut part).map_err(|source| unreadable(name, source))? > 0 {
        storage.check()?;
        storage.charge_scratch(part.len() as u64)?;
        file.write_all(&part).map_err(|source| unwritable(storage, source))?;
        len += part.len() as u64;
        part.clear();
    }
    Ok((Arc::new(file), len))
}

/// The types of a table's columns, if all its files have types.
pub(super) fn common_schema(
    parts: &Parts,
    columns: &TableColumns,
    warnings: &mut Vec<String>,
) -> Result<Option<SchemaRef>> {
    let Some(schemas) = parts.shapes.iter().map(|shape| shape.schema.as_ref()).collect::<Option<Vec<_>>>() else {
        return Ok(None);
    };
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
        if let Some(extension) = foreign_extension(known).or(foreign_extension(field)).filter(|_| common.is_none()) {
            return Err(Error::Input(format!(
                "the files of {} disagree on the type of column {name:?} ({extension}): give it one type in all",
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

/// The columns `left` and `right` of each pandas Interval in `schema`, with its closed side.
pub(super) fn closed_pairs(schema: &Schema) -> Vec<([usize; 2], Closed)> {
    let pair = |field: &Field| {
        let closed = closed_side(field)?;
        let member = |name| schema.index_of(&format!("{}.{name}", field.name())).ok();
        Some(([member("left")?, member("right")?], closed))
    };
    schema.fields().iter().filter_map(|field| pair(field)).collect()
}
