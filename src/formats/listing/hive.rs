//! Folders whose names hold a column, as Hive and Spark write them: `day=2031-05-06`.

use std::ffi::OsStr;

/// What those programs write for a null.
const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

pub(super) fn name_and_value(folder: &OsStr) -> Option<(String, String)> {
    let folder = folder.to_string_lossy();
    let (name, value) = folder.split_once('=').filter(|(name, _)| !name.is_empty())?;
    Some((unescaped(name), if value == NULL { String::new() } else { unescaped(value) }))
}

/// `text` with each escape such as `%20` replaced by its byte; or as it is, if that would not be text.
fn unescaped(text: &str) -> String {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let mut bytes = Vec::new();
    let mut rest = text.as_bytes();
    while let Some(&first) = rest.first() {
        let escaped = match *rest {
            [b'%', high, low, ..] => digit(high).zip(digit(low)).map(|(high, low)| (16 * high + low) as u8),
            _ => None,
        };
        bytes.push(escaped.unwrap_or(first));
        rest = &rest[if escaped.is_some() { 3 } else { 1 }..];
    }
    String::from_utf8(bytes).ok().filter(|text| !text.contains('\0')).unwrap_or_else(|| text.into())
}
