//! Round values along an axis, in its own units.

use std::net::Ipv6Addr;

use slabtree_storage::Wide;

use crate::columns::CoordinateType;
use crate::exec::stage::integer_value;
use crate::files::run::axis::{Axis, DAY, SECOND, push_timestamp};

/// An axis has no more ticks than about this.
const TICKS: f64 = 8.0;
/// Round lengths of time between a second and a month, in seconds.
const CLOCK_STEPS: [i128; 18] =
    [1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 10_800, 21_600, 43_200, 86_400, 172_800, 604_800, 1_209_600];
const MONTH: f64 = 30.4 * DAY as f64;

/// The least of 1, 2 and 5 times a power of ten that is at least `wanted`.
pub(super) fn round_step(wanted: f64) -> f64 {
    let power = 10_f64.powf(wanted.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|factor| factor * power).find(|&step| step >= wanted).unwrap_or(10.0 * power)
}

/// With commas between thousands.
pub(super) fn grouped(number: i128) -> String {
    let digits = number.unsigned_abs().to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("{}{}", if number < 0 { "-" } else { "" }, groups.join(","))
}

/// The ticks from `least` to `greatest`, which are measured as in a [`Step`](super::outline::Step).
pub(super) fn along(axis: &Axis, origin: Wide, least: f64, greatest: f64) -> Vec<(f64, String)> {
    let (origin, wanted) = (axis.grid.checked_ordinal(origin).unwrap_or(u128::MAX), greatest / TICKS - least / TICKS);
    let signed = integer_value(origin);
    let (first, last) = (signed.saturating_add(least.ceil() as i128), signed.saturating_add(greatest as i128));
    let multiples = |step: i128| {
        (0..)
            .map(move |index| (first + step - 1).div_euclid(step) * step + index * step)
            .take_while(move |&at| at <= last)
    };
    let placed = |at: i128, label: String| ((at - signed) as f64, label);
    match axis.kind {
        CoordinateType::Integer => {
            multiples(round_step(wanted).max(1.0) as i128).map(|at| placed(at, grouped(at))).collect()
        }
        CoordinateType::Decimal => {
            let step = round_step(wanted);
            let places = -step.log10().floor();
            let values = (0..=TICKS as u32).map(|index| ((least / step).ceil() + f64::from(index)) * step + 0.0);
            let label =
                |at: f64| if places.abs() < 12.0 { format!("{at:.*}", places as usize) } else { format!("{at:.3e}") };
            values.filter(|&at| at <= greatest).map(|at| (at, label(at))).collect()
        }
        CoordinateType::Address => {
            let step = (wanted as u128).max(1).next_power_of_two();
            let addresses = std::iter::successors(origin.checked_next_multiple_of(step), |at| at.checked_add(step));
            let ticks = addresses.map(|at| ((at - origin) as f64, Ipv6Addr::from_bits(at).to_canonical().to_string()));
            ticks.take_while(|tick| tick.0 <= greatest).collect()
        }
        CoordinateType::Timestamp { .. } => {
            let clock_step = CLOCK_STEPS.map(|step| step * SECOND).into_iter().find(|&step| step as f64 >= wanted);
            let step = if wanted < SECOND as f64 { Some(round_step(wanted).max(1.0) as i128) } else { clock_step };
            let times: Vec<_> =
                step.map_or_else(|| month_starts(first, last, wanted / MONTH), |step| multiples(step).collect());
            let label = |at| {
                let mut label = Vec::new();
                push_timestamp(&mut label, at, step.is_none_or(|step| step >= DAY), false);
                String::from_utf8_lossy(&label).replace('T', " ")
            };
            times.into_iter().map(|at| placed(at, label(at))).collect()
        }
    }
}

/// The starts of round months from `first` to `last`, at least `wanted` months apart.
fn month_starts(first: i128, last: i128, wanted: f64) -> Vec<i128> {
    let step = [1, 3, 6]
        .into_iter()
        .find(|&step| step as f64 >= wanted)
        .unwrap_or(12 * round_step(wanted / 12.0).max(1.0) as usize);
    let epoch = jiff::civil::date(1970, 1, 1);
    let starts =
        (0..12 * 10_000).step_by(step).map(|month| jiff::civil::date((month / 12) as i16, (month % 12) as i8 + 1, 1));
    starts.map(|start| start.duration_since(epoch).as_nanos()).filter(|at| (first..=last).contains(at)).collect()
}
