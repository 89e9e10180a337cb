//! Reads the numbers in a page header, measures the depth of a footer's schema, and drops the fields
//! of a footer that do not have the type which the format gives their number.
//!
//! Some writers, Dremio for one, put fields of their own under numbers that the format took later.
//! A Thrift reader is meant to pass over those, but the library goes by the number alone.
//!
//! In Thrift's compact protocol, a struct is its fields and then a zero. A field starts with a byte
//! of which the low half is its type, and the high half the step from the last field's number; after
//! a step of zero, the number follows as a zigzag varint. A list starts with a byte of which the low
//! half is its items' type, and the high half its length; after 15, the length follows as a varint.

use crate::formats::arrow::kernels::push_varint;

const TRUE: u8 = 1;
const FALSE: u8 = 2;
const BYTE: u8 = 3;
const I16: u8 = 4;
const I32: u8 = 5;
const I64: u8 = 6;
const DOUBLE: u8 = 7;
const BINARY: u8 = 8;
const LIST: u8 = 9;
const SET: u8 = 10;
const MAP: u8 = 11;
const STRUCT: u8 = 12;
const UUID: u8 = 13;

/// This is far deeper than the structs of any footer, and too shallow to overflow the stack.
const MOST_DEPTH: usize = 32;

/// What the format says of a value.
#[derive(Clone, Copy)]
enum Expected {
    Anything,
    Integer,
    /// It may be anything. If it is an integer, it is kept in this slot.
    Kept(usize),
    Binary,
    List(&'static Expected),
    /// Its fields, from number 1 on. Any beyond them may be anything.
    Struct(&'static [Expected]),
    /// A struct that describes one node of the schema.
    SchemaElement,
}

use Expected::{Anything, Binary, Integer, Kept, List, SchemaElement, Struct};

const ANY_LIST: Expected = List(&Anything);
const ANY_STRUCT: Expected = Struct(&[]);
#[rustfmt::skip]
const COLUMN_META_DATA: Expected = Struct(&[
    Integer, ANY_LIST, ANY_LIST, Integer, Integer, Integer, Integer, ANY_LIST, Integer, Integer,
    Integer, ANY_STRUCT, ANY_LIST, Integer, Integer, ANY_STRUCT, ANY_STRUCT,
]);
const COLUMN_CHUNK: Expected =
    Struct(&[Binary, Integer, COLUMN_META_DATA, Integer, Integer, Integer, Integer, ANY_STRUCT, Binary]);
const ROW_GROUP: Expected = Struct(&[List(&COLUMN_CHUNK), Integer, Integer, ANY_LIST, Integer, Integer, Integer]);
const FILE_META_DATA: Expected =
    Struct(&[Integer, List(&SchemaElement), Integer, List(&ROW_GROUP), ANY_LIST, Binary, ANY_LIST, ANY_STRUCT, Binary]);

/// The fifth field of a schema's element counts its children.
const SCHEMA_ELEMENT: Expected = Struct(&[Anything, Anything, Anything, Anything, Kept(0)]);
const PAGE_HEADER: Expected = Struct(&[
    Kept(0),
    Kept(1),
    Kept(2),
    Anything,
    Struct(&[Kept(3), Kept(4)]),
    Anything,
    Struct(&[Kept(5)]),
    Struct(&[Kept(6), Anything, Anything, Kept(7)]),
]);

type Slots = [Option<i64>; 8];

impl Expected {
    fn allows(self, wire_type: u8) -> bool {
        match self {
            Anything | Kept(_) => true,
            Integer => matches!(wire_type, I16 | I32 | I64),
            Binary => wire_type == BINARY,
            List(_) => wire_type == LIST,
            Struct(_) | SchemaElement => wire_type == STRUCT,
        }
    }
}

pub(super) struct MendedFooter {
    pub bytes: Vec<u8>,
    /// The most groups that a column lies within, the root included.
    pub depth: usize,
}

/// `None` if `footer` is not Thrift.
pub(super) fn mended(footer: &[u8]) -> Option<MendedFooter> {
    let mut copier = Copier { input: footer, ..Copier::default() };
    copier.value(STRUCT, FILE_META_DATA, 0)?;

    // The schema is listed depth first. For each open group, `awaited` has the children that are still to come.
    let mut awaited = Vec::new();
    let mut depth = 0;
    for children in copier.child_counts {
        while awaited.pop_if(|count| *count <= 0).is_some() {}
        depth = depth.max(awaited.len());
        if let Some(count) = awaited.last_mut() {
            *count -= 1;
        }
        awaited.push(children);
    }
    Some(MendedFooter { bytes: copier.output, depth })
}

/// Each method moves one thing from `input` to `output`.
#[derive(Default)]
struct Copier<'a> {
    input: &'a [u8],
    output: Vec<u8>,
    /// Each element of the schema that was copied has so many children.
    child_counts: Vec<i64>,
    kept: Slots,
}

impl Copier<'_> {
    fn bytes(&mut self, length: usize) -> Option<()> {
        self.output.extend_from_slice(self.input.split_off(..length)?);
        Some(())
    }

    fn byte(&mut self) -> Option<u8> {
        self.input.split_off_first().copied().inspect(|&byte| self.output.push(byte))
    }

    fn varint(&mut self) -> Option<u64> {
        let mut value = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }

    /// Takes at least one byte, so a false length cannot make a loop over values run long.
    fn value(&mut self, wire_type: u8, expected: Expected, depth: usize) -> Option<()> {
        if depth > MOST_DEPTH {
            return None;
        }
        if matches!(expected, SchemaElement) {
            self.value(wire_type, SCHEMA_ELEMENT, depth)?;
            self.child_counts.push(self.kept[0].take().unwrap_or(0));
            return (wire_type == STRUCT).then_some(());
        }
        match wire_type {
            TRUE | FALSE | BYTE => self.bytes(1),
            I16 | I32 | I64 => {
                let zigzag = self.varint()?;
                if let Kept(slot) = expected {
                    self.kept[slot] = Some((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64));
                }
                Some(())
            }
            DOUBLE => self.bytes(8),
            UUID => self.bytes(16),
            BINARY => self.varint().and_then(|length| self.bytes(length.try_into().ok()?)),
            LIST | SET => {
                let header = self.byte()?;
                let length = if header >> 4 == 15 { self.varint()? } else { u64::from(header >> 4) };
                let item = if let List(item) = expected { *item } else { Anything };
                (0..length).try_for_each(|_| self.value(header & 15, item, depth + 1))
            }
            MAP => {
                let length = self.varint()?;
                let types = if length > 0 { self.byte()? } else { 0 };
                (0..length).try_for_each(|_| {
                    self.value(types >> 4, Anything, depth + 1)?;
                    self.value(types & 15, Anything, depth + 1)
                })
            }
            STRUCT => self.fields(if let Struct(fields) = expected { fields } else { &[] }, depth + 1),
            _ => None,
        }
    }

    fn fields(&mut self, fields: &[Expected], depth: usize) -> Option<()> {
        let mut number = 0_u64;
        loop {
            let start = self.output.len();
            let header = self.byte()?;
            if header == 0 {
                return Some(());
            }
            let wire_type = header & 15;
            if header >> 4 == 0 {
                number = self.varint()? / 2;
            } else {
                // The number is spelled out, since the field from which it steps may be dropped.
                number += u64::from(header >> 4);
                self.output[start] = wire_type;
                push_varint(number.checked_mul(2)?, &mut self.output);
            }
            let index = usize::try_from(number).ok().and_then(|number| number.checked_sub(1));
            let expected = index.and_then(|index| fields.get(index).copied()).unwrap_or(Anything);
            // The type of a Boolean field is its value.
            if !matches!(wire_type, TRUE | FALSE) {
                self.value(wire_type, expected, depth)?;
            }
            if !expected.allows(wire_type) {
                self.output.truncate(start);
            }
        }
    }
}

/// The length of the page header that starts `bytes`, unless it is cut off, and its numbers: the type of the page,
/// its sizes decompressed and in the file, the values and the encoding of a data page, the entries of a dictionary,
/// and the values and the encoding of a data page of version 2.
pub(super) fn page_header(bytes: &[u8]) -> Option<(usize, Slots)> {
    let mut copier = Copier { input: bytes, ..Copier::default() };
    copier.value(STRUCT, PAGE_HEADER, 0)?;
    Some((bytes.len() - copier.input.len(), copier.kept))
}
