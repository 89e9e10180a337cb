//! [Runs](super::runs) of dense cells. They pass the rows that have a mark, whose word is zero.

use super::runs::{EXACT_INTEGERS, TimeSigns, known_ticks};
use super::signs::Seen;
use crate::columns::{Mark, Values};
use crate::formats::cell::{DateRules, Timestamp, Value, as_coordinate};
use crate::formats::dense::{DenseCells, SECOND, WordType};

/// The seconds of the years 1 to 9999.
const CALENDAR: std::ops::Range<i64> = -62_135_596_800..253_402_300_800;
/// So many words are converted before it is asked whether all of them could be.
const STRETCH: usize = 128;

/// Adds to `values`, which have one for each earlier row, and gives the next row. `None` if there is no fast way.
pub(super) fn read(cells: &DenseCells, values: &mut Values, dates: &DateRules, seen: &Seen<usize>) -> Option<usize> {
    let words = &cells.words[..];
    let float = |word: i64| f64::from_bits(word as u64);
    let is_small = |word: i64| float(word).abs() < EXACT_INTEGERS as f64;
    Some(match (cells.word_type, values) {
        (WordType::Integer, Values::Integer(all)) => {
            all.extend_from_slice(&words[all.len()..]);
            all.len()
        }
        (WordType::Float, Values::Integer(all)) => convert(words, all, |word| {
            let integer = float(word) as i64;
            (integer, is_small(word) & (integer as f64 == float(word)))
        }),
        (WordType::Float, Values::Decimal(all)) => convert(words, all, |word| (float(word) + 0.0, is_small(word))),
        (WordType::Time { nanoseconds, has_time, zoned }, Values::Ticks { ticks, nanoseconds: unit }) => {
            let signs = TimeSigns::of(seen);
            if dates.has_zone() && !zoned {
                return Some(localised(cells, ticks, *unit, dates, signs));
            }
            known_ticks(Timestamp { seconds: 0, nanoseconds: 0, has_time, zoned }, *unit, signs)?;
            let second = (SECOND / nanoseconds) as i64;
            let calendar = CALENDAR.start.saturating_mul(second)..CALENDAR.end.saturating_mul(second);
            match *unit / nanoseconds {
                1 => coarsen::<1>(words, ticks, calendar),
                1_000 => coarsen::<1_000>(words, ticks, calendar),
                1_000_000 => coarsen::<1_000_000>(words, ticks, calendar),
                1_000_000_000 => coarsen::<1_000_000_000>(words, ticks, calendar),
                _ => return None,
            }
        }
        (WordType::Integer | WordType::Float | WordType::Time { .. }, _) => return None,
    })
}

/// A run that lasts while `read` says that its value is good. The inner loop has no branch.
#[inline(always)]
fn convert<T>(words: &[i64], all: &mut Vec<T>, read: impl Fn(i64) -> (T, bool)) -> usize {
    for stretch in words[all.len()..].chunks(STRETCH).take_while(|stretch| read(stretch[0]).1) {
        let before = all.len();
        let mut are_good = true;
        all.extend(stretch.iter().map(|&word| {
            let (value, is_good) = read(word);
            are_good &= is_good;
            value
        }));
        if !are_good {
            all.truncate(before + stretch.iter().take_while(|&&word| read(word).1).count());
            break;
        }
    }
    all.len()
}

/// Times within `calendar` that are whole ticks of `FACTOR` words each.
#[inline(never)]
fn coarsen<const FACTOR: i64>(words: &[i64], ticks: &mut Vec<i64>, calendar: std::ops::Range<i64>) -> usize {
    let span = calendar.end.abs_diff(calendar.start);
    convert(words, ticks, |word| {
        let tick = word / FACTOR;
        (tick, (tick * FACTOR == word) & ((word.wrapping_sub(calendar.start) as u64) < span))
    })
}

/// Wall-clock readings, each of which has to be looked up in its zone.
fn localised(cells: &DenseCells, ticks: &mut Vec<i64>, unit: u64, dates: &DateRules, signs: TimeSigns) -> usize {
    let tick = |row: usize| match as_coordinate(cells.get(row)) {
        Ok(Value::Timestamp(time)) => known_ticks(dates.localised(time), unit, signs),
        _ => cells.marks.get(row).filter(|&&mark| mark != Mark::Finite).map(|_| 0),
    };
    ticks.extend((ticks.len()..cells.words.len()).map_while(tick));
    ticks.len()
}
