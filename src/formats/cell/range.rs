//! Cells that hold a whole interval: networks, and ranges as PostgreSQL writes them.

use super::address;
use super::value::{Flaw, Value};
use super::words::{split_run, trim, word};
use crate::columns::Closed;

const NO_RANGE: Flaw = "is neither a network such as 192.0.2.0/24 nor a range such as [1,5)";

/// What a cell says of its interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Range<'a> {
    /// The cell is missing, or says `empty`.
    Nothing,
    /// Both addresses belong to it.
    Network { first: u128, last: u128 },
    /// The text of each end, which is empty where there is no bound.
    Bracketed { lower: &'a [u8], upper: &'a [u8], closed: Closed },
}

impl Closed {
    /// The one that holds just these ends.
    pub(crate) fn holding(start: bool, end: bool) -> Self {
        match (start, end) {
            (true, false) => Self::Left,
            (false, true) => Self::Right,
            (true, true) => Self::Both,
            (false, false) => Self::Neither,
        }
    }
}

pub(crate) fn read(cell: &[u8]) -> Result<Range<'_>, Flaw> {
    let cell = trim(cell);
    if let Some(range) = bracketed(cell) {
        return Ok(range);
    }
    if let Some(network) = network(cell) {
        return network;
    }
    let is_nothing = cell.eq_ignore_ascii_case(b"empty") || word(cell) == Some(Value::Missing);
    if is_nothing { Ok(Range::Nothing) } else { Err(NO_RANGE) }
}

/// A network, or two addresses with a dash. `None` unless the cell starts with an address.
/// One without a prefix length is a network by itself, and
/// one with bits set beyond its prefix stands for the network that it lies in.
fn network(cell: &[u8]) -> Option<Result<Range<'static>, Flaw>> {
    let Some(joint) = memchr::memrchr2(b'/', b'-', cell) else {
        return address::read(cell).map(|address| Ok(Range::Network { first: address, last: address }));
    };
    let written = trim(&cell[..joint]);
    let prefix = trim(&cell[joint + 1..]);
    let address = address::read(written)?;
    if cell[joint] == b'-' {
        return address::read(prefix).map(|last| Ok(Range::Network { first: address, last }));
    }
    let bits: u32 = if written.contains(&b':') { 128 } else { 32 };
    let length = match address::read(prefix).and_then(address::number_of_version_4) {
        Some(mask) => Some(mask.leading_ones()).filter(|&ones| ones == mask.count_ones() && bits == 32),
        None => {
            std::str::from_utf8(prefix).ok().filter(|text| !text.starts_with('+')).and_then(|text| text.parse().ok())
        }
    };
    let Some(host_bits) = length.and_then(|length| bits.checked_sub(length)) else {
        return Some(Err("needs a prefix length of at most 32, or 128 for IPv6, or a netmask such as 255.255.255.0"));
    };
    let hosts = u128::MAX.checked_shr(128 - host_bits).unwrap_or(0);
    Some(Ok(Range::Network { first: address & !hosts, last: address | hosts }))
}

/// `[1,5)`, `(,5]` or `["2024-03-01 10:00:00+00",)`.
pub(super) fn bracketed(cell: &[u8]) -> Option<Range<'_>> {
    let [opening @ (b'[' | b'('), inside @ .., closing @ (b']' | b')')] = cell else { return None };
    let (lower, rest) = bound(inside)?;
    let (upper, rest) = bound(rest.strip_prefix(b",")?)?;
    let closed = Closed::holding(*opening == b'[', *closing == b']');
    rest.is_empty().then_some(Range::Bracketed { lower, upper, closed })
}

/// The bound at the start of `text`, without its quotes, and what follows it.
fn bound(text: &[u8]) -> Option<(&[u8], &[u8])> {
    match text.trim_ascii_start() {
        [b'"', quoted @ ..] => {
            let length = quoted.iter().position(|&byte| byte == b'"')?;
            Some((&quoted[..length], quoted[length + 1..].trim_ascii_start()))
        }
        bare => {
            let (bound, rest) = split_run(bare, |&byte| byte != b',');
            Some((bound.trim_ascii_end(), rest))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_network_runs_from_its_first_address_to_its_last() {
        for (cell, first, last) in [
            ("192.0.2.128/26", "192.0.2.128", "192.0.2.191"),
            ("192.0.2.130/26", "192.0.2.128", "192.0.2.191"),
            ("0.0.0.0/0", "0.0.0.0", "255.255.255.255"),
            ("192.0.2.1/32", "192.0.2.1", "192.0.2.1"),
            ("192.0.2.1", "192.0.2.1", "192.0.2.1"),
            ("192.0.2.130/255.255.255.192", "192.0.2.128", "192.0.2.191"),
            ("192.0.2.7-192.0.3.1", "192.0.2.7", "192.0.3.1"),
            ("2001:db8::1 - 2001:db8::ff", "2001:db8::1", "2001:db8::ff"),
            ("::ffff:192.0.2.0/120", "192.0.2.0", "192.0.2.255"),
            ("2001:db8::/32", "2001:db8::", "2001:db8:ffff:ffff:ffff:ffff:ffff:ffff"),
            ("::/0", "::", "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff"),
        ] {
            let [first, last] = [first, last].map(|text| address::read(text.as_bytes()).unwrap());
            assert_eq!(read(cell.as_bytes()), Ok(Range::Network { first, last }), "{cell}");
        }
    }

    #[test]
    fn a_range_has_two_bounds_between_brackets() {
        let range = |lower: &'static str, upper: &'static str, closed| {
            Ok(Range::Bracketed { lower: lower.as_bytes(), upper: upper.as_bytes(), closed })
        };
        assert_eq!(read(b"[1, 5]"), range("1", "5", Closed::Both));
        assert_eq!(read(b"(,5]"), range("", "5", Closed::Right));
        assert_eq!(read(b"(,)"), range("", "", Closed::Neither));
        assert_eq!(read(br#"["March 1, 2024",)"#), range("March 1, 2024", "", Closed::Left));
        assert_eq!(read(b"EMPTY"), Ok(Range::Nothing));
        for cell in [
            "[1]",
            "[1,2,3]",
            "[1,2",
            "[\"1,2)",
            "1,2",
            "7",
            "10.0.0.0/33",
            "10.0.0.0/",
            "::/129",
            "::/+1",
            "10.0.0.0/255.0.255.0",
            "10.0.0.1-50",
        ] {
            assert!(read(cell.as_bytes()).is_err(), "{cell}");
        }
    }
}
