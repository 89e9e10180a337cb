//! Turns coordinates and times of any type into ranks and an order of events.

use std::ops::Range;

use crate::cores::Error;

/// Covers `lo <= at <= hi` while `from <= time <= last`. Neither range may be reversed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Item<X, T> {
    pub lo: X,
    pub hi: X,
    pub from: T,
    pub last: T,
    pub weight: i128,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Probe<X, T> {
    pub at: X,
    pub time: T,
}

/// At one value, an item starts before the probes and ends after them: both its ends are closed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum EventKind {
    Start,
    Probe,
    End,
}

/// A job with the same answers as the given one, on small integers.
pub(super) struct RankedJob {
    /// For each item, the ranks it covers.
    pub ranges: Vec<Range<u32>>,
    /// For each probe, its rank.
    pub points: Vec<u32>,
    /// No rank is greater.
    pub last_rank: u32,
    /// Items and probes by number, in time order, up to the last probe.
    pub events: Vec<(EventKind, u32)>,
}

impl RankedJob {
    pub fn new<X: Ord + Copy, T: Ord + Copy>(items: &[Item<X, T>], probes: &[Probe<X, T>]) -> Result<Self, Error> {
        if u32::try_from(probes.len().max(2 * items.len())).is_err() {
            return Err(Error::Full);
        }
        if items.iter().any(|item| item.lo > item.hi || item.from > item.last) {
            return Err(Error::ReversedInterval);
        }
        let mut ranges = vec![0..0; items.len()];
        let mut points = vec![0; probes.len()];
        // The rank steps up at every distinct start and end, so a tree over ranks has the shape
        // it would have over the coordinates.
        let mut rank = 0;
        let mut border = None;
        for (at, kind, number) in ordered(items, |i| [i.lo, i.hi], probes, |p| p.at) {
            if kind != EventKind::Probe && border.replace((at, kind)) != Some((at, kind)) {
                rank += 1;
            }
            match kind {
                EventKind::Start => ranges[number as usize].start = rank,
                EventKind::Probe => points[number as usize] = rank,
                EventKind::End => ranges[number as usize].end = rank,
            }
        }
        let in_time = ordered(items, |i| [i.from, i.last], probes, |p| p.time);
        let needed = in_time.iter().rposition(|event| event.1 == EventKind::Probe).map_or(0, |i| i + 1);
        let events = in_time[..needed].iter().map(|&(_, kind, number)| (kind, number)).collect();
        Ok(Self { ranges, points, last_rank: rank, events })
    }
}

/// The ends of all items and the places of all probes, sorted along one axis.
fn ordered<I, P, V: Ord + Copy>(
    items: &[I],
    ends: impl Fn(&I) -> [V; 2],
    probes: &[P],
    place: impl Fn(&P) -> V,
) -> Vec<(V, EventKind, u32)> {
    let mut all = Vec::with_capacity(2 * items.len() + probes.len());
    for (item, number) in items.iter().zip(0..) {
        let [start, end] = ends(item);
        all.extend([(start, EventKind::Start, number), (end, EventKind::End, number)]);
    }
    all.extend(probes.iter().zip(0..).map(|(probe, number)| (place(probe), EventKind::Probe, number)));
    all.sort_unstable();
    all
}
