//! The footer of a file, put together from parts that the library has serialized.
//!
//! ```text
//! version, schema | number of rows | list of row groups | Arrow schema, writer, column orders | length, magic
//! <---- head ---->                                       <------------------------ tail ---------------------->
//! ```
//!
//! The library's own file writer holds some hundred bytes for each column of each row group until the end, which
//! breaks the memory cap on wide tables. It also gives floats a column order on which older readers fail.

use std::io::{self, Seek, Write};
use std::sync::Arc;

use arrow_schema::Schema;
use parquet::arrow::{ARROW_SCHEMA_META_KEY, encode_arrow_schema};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{
    ColumnChunkMetaData, FileMetaData, KeyValue, ParquetMetaData, ParquetMetaDataWriter, RowGroupMetaData,
};
use parquet::file::properties::DEFAULT_CREATED_BY;
use parquet::schema::types::{SchemaDescPtr, SchemaDescriptor, Type};
use tempfile::SpooledTempFile;

use super::packing::push_zigzag;
use crate::formats::arrow::kernels::push_varint;

pub(super) const MAGIC: &[u8] = b"PAR1";
/// Entries of row groups beyond this size wait in a temporary file.
const MOST_HELD_BYTES: usize = 4 << 20;
/// In Thrift's compact form, these bytes open the next field as a list of structs. Their count follows.
const LIST_OF_STRUCTS: [u8; 2] = [0x19, 0xfc];
/// The column order `TYPE_ORDER`. All orders take three bytes.
const TYPE_ORDER: [u8; 3] = [0x1c, 0, 0];
/// The column orders are followed by the end of the struct, the footer's length and the magic.
const AFTER_ORDERS: usize = 1 + size_of::<u32>() + MAGIC.len();

pub(super) struct Footer {
    file: FileMetaData,
    head: Vec<u8>,
    tail: Vec<u8>,
    entries: SpooledTempFile,
    groups: u64,
    rows: i64,
}

fn serialized(file: &FileMetaData, groups: Vec<RowGroupMetaData>) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    ParquetMetaDataWriter::new(&mut bytes, &ParquetMetaData::new(file.clone(), groups)).finish()?;
    Ok(bytes)
}

impl Footer {
    pub fn new(arrow: &Schema, parquet: SchemaDescPtr) -> Result<Self> {
        let notes = vec![KeyValue::new(ARROW_SCHEMA_META_KEY.into(), encode_arrow_schema(arrow))];
        let file = FileMetaData::new(1, 0, Some(DEFAULT_CREATED_BY.into()), Some(notes), parquet, None);

        // A footer without row groups and one with a blank group first differ in the number of rows.
        let no_columns = SchemaDescriptor::new(Arc::new(Type::group_type_builder("").build()?));
        let blank = RowGroupMetaData::builder(Arc::new(no_columns)).set_num_rows(1).build()?;
        let with_blank = serialized(&file, vec![blank])?;
        let mut head = serialized(&file, Vec::new())?;
        let head_length = head.iter().zip(&with_blank).take_while(|(one, other)| one == other).count();
        // No rows take one byte, and the empty list takes two.
        let mut tail = head.split_off(head_length).split_off(3);

        let orders_end = tail.len() - AFTER_ORDERS;
        let orders = TYPE_ORDER.repeat(file.schema_descr().num_columns());
        tail[orders_end - orders.len()..orders_end].copy_from_slice(&orders);
        Ok(Self { file, head, tail, entries: SpooledTempFile::new(MOST_HELD_BYTES), groups: 0, rows: 0 })
    }

    pub fn add_group(&mut self, leaves: Vec<ColumnChunkMetaData>, rows: usize) -> Result<()> {
        let group = RowGroupMetaData::builder(self.file.schema_descr_ptr())
            .set_num_rows(rows as i64)
            .set_total_byte_size(leaves.iter().map(ColumnChunkMetaData::uncompressed_size).sum())
            .set_column_metadata(leaves);
        let whole = serialized(&self.file, vec![group.build()?])?;
        let mut row_count = Vec::new();
        push_zigzag(rows as i64, &mut row_count);
        let start = self.head.len() + row_count.len() + LIST_OF_STRUCTS.len();
        self.entries.write_all(&whole[start..whole.len() - self.tail.len()])?;
        self.groups += 1;
        self.rows += rows as i64;
        Ok(())
    }

    pub fn write(&mut self, file: &mut impl Write) -> Result<()> {
        push_zigzag(self.rows, &mut self.head);
        self.head.extend(LIST_OF_STRUCTS);
        push_varint(self.groups, &mut self.head);
        file.write_all(&self.head)?;
        self.entries.rewind()?;
        let entry_bytes = io::copy(&mut self.entries, file)?;

        let rest = &self.tail[..self.tail.len() - size_of::<u32>() - MAGIC.len()];
        let length = i32::try_from((self.head.len() + rest.len()) as u64 + entry_bytes)
            .map_err(|_| ParquetError::General("its footer is over 2 GiB: give more with --memory".into()))?;
        Ok(file.write_all(&[rest, &length.to_le_bytes(), MAGIC].concat())?)
    }
}
