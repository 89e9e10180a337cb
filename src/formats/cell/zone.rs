//! Time zones: from wall-clock readings to instants, and the names that cells give their zones.

use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::calendar::DAY;
use super::iso;
use super::value::Timestamp;
use crate::error::{Error, Result};

/// The zone that `--timezone` names.
pub(super) fn find(name: &str) -> Result<TimeZone> {
    if is_utc(name) {
        return Ok(TimeZone::UTC);
    }
    let fixed = iso::read(format!("1970-01-01T00:00:00{name}").as_bytes()).filter(|time| time.zoned);
    match fixed.and_then(|time| Offset::from_seconds(-time.seconds as i32).ok()) {
        Some(offset) => Ok(TimeZone::fixed(offset)),
        None => TimeZone::get(name).map_err(|_| {
            Error::Usage(format!(
                "--timezone {name:?} is not known here: give an IANA name such as Europe/Paris, UTC, or an offset such as +01:00"
            ))
        }),
    }
}

fn is_utc(name: &str) -> bool {
    ["utc", "z", "gmt"].iter().any(|utc| name.eq_ignore_ascii_case(utc))
}

/// The last day of 9999 is beyond the range of `jiff::Timestamp`, and has no change of offset.
fn at(seconds: i64) -> jiff::Timestamp {
    jiff::Timestamp::from_second(seconds).unwrap_or(jiff::Timestamp::MAX)
}

/// The offsets that `zone` may have when its clocks read `time`.
fn offsets(zone: &TimeZone, time: Timestamp) -> AmbiguousOffset {
    zone.to_ambiguous_timestamp(Offset::UTC.to_datetime(at(time.seconds))).offset()
}

/// The instant at which the clocks of `zone` read `time`.
///
/// A reading that occurs twice is the earlier instant, and one that is skipped is the instant of
/// the change. So later readings never give earlier instants.
pub(super) fn instant(zone: &TimeZone, time: Timestamp) -> Timestamp {
    let less = |offset: Offset| time.seconds - i64::from(offset.seconds());
    let (seconds, nanoseconds) = match offsets(zone, time) {
        AmbiguousOffset::Unambiguous { offset } | AmbiguousOffset::Fold { before: offset, .. } => {
            (less(offset), time.nanoseconds)
        }
        AmbiguousOffset::Gap { before, after } => {
            let change = zone.following(at(less(after))).next();
            (change.map_or(less(before), |change| change.timestamp().as_second()), 0)
        }
    };
    Timestamp { seconds, nanoseconds, zoned: true, ..time }
}

/// The first second of the day after the one in which `zone` is at `second`.
pub(super) fn next_midnight(zone: &TimeZone, second: i64) -> i64 {
    let today = (second + i64::from(zone.to_offset(at(second)).seconds())).div_euclid(DAY);
    instant(zone, Timestamp { seconds: (today + 1) * DAY, ..Timestamp::default() }).seconds
}

/// The instant at which the clocks of `zone` read `time` and go by `abbreviation`, if there is one.
/// That tells apart the two readings of a repeated hour.
fn abbreviated_instant(zone: &TimeZone, time: Timestamp, abbreviation: &str) -> Option<Timestamp> {
    let candidates = match offsets(zone, time) {
        AmbiguousOffset::Unambiguous { offset } => [offset; 2],
        AmbiguousOffset::Fold { before, after } => [before, after],
        AmbiguousOffset::Gap { .. } => return None,
    };
    let fits = |&seconds: &i64| zone.to_offset_info(at(seconds)).abbreviation().eq_ignore_ascii_case(abbreviation);
    let seconds = candidates.into_iter().map(|offset| time.seconds - i64::from(offset.seconds())).find(fits)?;
    Some(Timestamp { seconds, has_time: true, zoned: true, ..time })
}

/// The instant at which the clocks of the zone `name` read `time`. An abbreviation means what it does in `own`: some,
/// such as `EST`, name a zone of the database too, but are used for several.
pub(super) fn named_instant(name: &str, own: Option<&TimeZone>, time: Timestamp) -> Option<Timestamp> {
    if name.contains('/') || is_utc(name) {
        Some(instant(&find(name).ok()?, time))
    } else {
        abbreviated_instant(own?, time, name)
    }
}
