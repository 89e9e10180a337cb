//! Tries each kind of value on the text of a cell.

use jiff::tz::TimeZone;

use super::value::{CellReading, Flaw, UNREADABLE, Value};
use super::words::{trim, word};
use super::{address, date, iso, number, range};

/// Reads the text of a cell.
pub(crate) fn read(cell: &[u8]) -> Result<CellReading, Flaw> {
    read_in(cell, None)
}

/// The same, where the abbreviations of `zone` are known.
pub(super) fn read_in(cell: &[u8], zone: Option<&TimeZone>) -> Result<CellReading, Flaw> {
    let cell = trim(cell);
    if let Some(timestamp) = iso::read(cell) {
        return Ok(CellReading::Sure(Value::Timestamp(timestamp)));
    }
    // Addresses go first: `10.100.200.250` is also a number with thousands separators.
    if let Some(value) = word(cell).or_else(|| address::read(cell).map(Value::Address)) {
        return Ok(CellReading::Sure(value));
    }
    // The logs of web servers have their times in brackets.
    let unbracketed = if let [b'[', inside @ .., b']'] = cell { inside } else { cell };
    number::read(cell).or_else(|| date::read(unbracketed, zone)).unwrap_or_else(|| Err(flaw_of(cell)))
}

/// Tells apart the things that people take for coordinates.
fn flaw_of(cell: &[u8]) -> Flaw {
    const SPREADSHEET_ERRORS: [&str; 6] = ["#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];
    let before = |byte| cell.iter().position(|&other| other == byte).map(|place| &cell[..place]);
    if before(b'/').is_some_and(|network| address::read(network).is_some()) {
        "is a network, not an address: name a column of networks with --range"
    } else if range::bracketed(cell).is_some() {
        "is a range, not one value: name a column of ranges with --range"
    } else if before(b':').is_some_and(|hour| matches!(hour, [b'0'..=b'9'] | [b'0'..=b'2', b'0'..=b'9'])) {
        "is not a time of day such as 06:00, 25:10:00 or 2:05 PM"
    } else if before(b'%').is_some_and(|number| number::read(trim(number)).is_some()) {
        "is a percentage: write it as a plain number"
    } else if SPREADSHEET_ERRORS.iter().any(|error| cell.eq_ignore_ascii_case(error.as_bytes())) {
        "is the error of a spreadsheet's formula"
    } else {
        UNREADABLE
    }
}
