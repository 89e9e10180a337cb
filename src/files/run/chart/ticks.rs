//! Round values along an axis, in its own units.

use std::net::Ipv6Addr;
use std::ops::RangeInclusive;

use super::outline::PlotRange;
use crate::columns::{CoordinateType, Exact, push_clock, push_decimal, push_timestamp};
use crate::exec::stage::integer_value;
use crate::files::run::axis::{DAY, SECOND};

/// An axis has no more ticks than about this.
const TICKS: f64 = 8.0;
/// Round lengths of time between a second and a month, in seconds.
const CLOCK_STEPS: [i128; 18] =
    [1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 10_800, 21_600, 43_200, 86_400, 172_800, 604_800, 1_209_600];
const MONTH: f64 = 30.4 * DAY as f64;
/// The most characters that fit to the left of a panel.
const LONGEST_DEPTH: usize = 10;

pub(super) struct Tick {
    /// As in an [`Outline`](super::outline::Outline).
    pub position: f64,
    pub label: String,
}

/// The least of 1, 2 and 5 times a power of ten that is at least `wanted`.
fn round_step(wanted: f64) -> f64 {
    let power = 10_f64.powf(wanted.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|factor| factor * power).find(|&step| step >= wanted).unwrap_or(10.0 * power)
}

/// Like [`round_step`], but exact, and at least 1.
pub(super) fn round_whole_step(wanted: u128) -> u128 {
    let power = 10_u128.pow(wanted.checked_ilog10().unwrap_or(0));
    [1, 2, 5, 10].into_iter().map(|factor| power.saturating_mul(factor)).find(|&step| step >= wanted).unwrap_or(1)
}

/// With commas between thousands.
pub(super) fn grouped(number: i128) -> String {
    let digits = number.unsigned_abs().to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("{}{}", if number < 0 { "-" } else { "" }, groups.join(","))
}

/// So many `units` of the last of so many decimal `places`, exactly and [`grouped`].
pub(super) fn decimal(units: u128, places: u32) -> String {
    let mut plain = Vec::new();
    push_decimal(&mut plain, Exact { digits: units as i128, exponent: -(places as i16) });
    let plain = String::from_utf8_lossy(&plain);
    let (whole, fraction) = plain.split_at(plain.find('.').unwrap_or(plain.len()));
    grouped(whole.parse().unwrap_or(0)) + fraction
}

/// A round [`decimal`], with an exponent if it would be too long for its place.
pub(super) fn depth(units: u128, places: u32) -> String {
    let label = decimal(units, places);
    match label.replace(',', "").parse::<f64>() {
        Ok(depth) if label.len() > LONGEST_DEPTH => format!("{depth:e}"),
        _ => label,
    }
}

/// The ticks within `shown`, on an axis whose position 0 has the ordinal `origin`.
pub(super) fn along(kind: CoordinateType, origin: u128, shown: PlotRange) -> Vec<Tick> {
    let wanted = shown.greatest / TICKS - shown.least / TICKS;
    let zero = integer_value(origin);
    let values = zero.saturating_add(shown.least.ceil() as i128)..=zero.saturating_add(shown.greatest as i128);
    let tick = |value: i128, label| Tick { position: (value - zero) as f64, label };
    match kind {
        CoordinateType::Integer => {
            let step = round_whole_step(wanted.ceil() as u128) as i128;
            multiples(step, &values).into_iter().map(|value| tick(value, grouped(value))).collect()
        }
        CoordinateType::Decimal => decimals(wanted, shown),
        CoordinateType::Address => addresses(wanted, origin, shown),
        CoordinateType::Timestamp { undated: true, .. } => {
            let step = clock_step(wanted).unwrap_or(DAY * (wanted / DAY as f64).ceil() as i128);
            let label = |time| {
                let mut label = Vec::new();
                push_clock(&mut label, time);
                String::from_utf8_lossy(&label).into_owned()
            };
            multiples(step, &values).into_iter().map(|time| tick(time, label(time))).collect()
        }
        CoordinateType::Timestamp { .. } => {
            let step = clock_step(wanted);
            let times = step.map_or_else(|| month_starts(wanted / MONTH, &values), |step| multiples(step, &values));
            let dates_only = step.is_none_or(|step| step >= DAY);
            times.into_iter().map(|time| tick(time, time_label(time, dates_only))).collect()
        }
    }
}

fn multiples(step: i128, within: &RangeInclusive<i128>) -> Vec<i128> {
    let first = (within.start() + step - 1).div_euclid(step);
    (first..).map(|index| index * step).take_while(|value| within.contains(value)).collect()
}

fn decimals(wanted: f64, shown: PlotRange) -> Vec<Tick> {
    let step = round_step(wanted);
    let places = -step.log10().floor();
    let first = (shown.least / step).ceil();
    // Adding 0 makes -0 positive.
    let values = (0..=TICKS as u32).map(|index| (first + f64::from(index)) * step + 0.0);
    let label =
        |value: f64| if places.abs() < 12.0 { format!("{value:.*}", places as usize) } else { format!("{value:.3e}") };
    values.filter(|&value| value <= shown.greatest).map(|position| Tick { position, label: label(position) }).collect()
}

fn addresses(wanted: f64, origin: u128, shown: PlotRange) -> Vec<Tick> {
    let step = (wanted as u128).max(1).next_power_of_two();
    let addresses = std::iter::successors(origin.checked_next_multiple_of(step), |address| address.checked_add(step));
    let tick = |address: u128| Tick {
        position: (address - origin) as f64,
        label: Ipv6Addr::from_bits(address).to_canonical().to_string(),
    };
    addresses.map(tick).take_while(|tick| tick.position <= shown.greatest).collect()
}

/// A round number of nanoseconds, unless `wanted` is so long that months are counted.
fn clock_step(wanted: f64) -> Option<i128> {
    if wanted < SECOND as f64 {
        return Some(round_whole_step(wanted.ceil() as u128) as i128);
    }
    CLOCK_STEPS.into_iter().map(|step| step * SECOND).find(|&step| step as f64 >= wanted)
}

/// The starts of round months, at least `wanted` months apart.
fn month_starts(wanted: f64, within: &RangeInclusive<i128>) -> Vec<i128> {
    let within_a_year = [1, 3, 6].into_iter().find(|&step| step as f64 >= wanted);
    let step = within_a_year.unwrap_or(12 * round_step(wanted / 12.0).max(1.0) as usize);
    let epoch = jiff::civil::date(1970, 1, 1);
    let starts =
        (0..12 * 10_000).step_by(step).map(|month| jiff::civil::date((month / 12) as i16, (month % 12) as i8 + 1, 1));
    starts.map(|start| start.duration_since(epoch).as_nanos()).filter(|time| within.contains(time)).collect()
}

fn time_label(time: i128, dates_only: bool) -> String {
    let mut label = Vec::new();
    push_timestamp(&mut label, time, dates_only, false);
    String::from_utf8_lossy(&label).replace('T', " ")
}
