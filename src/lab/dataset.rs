//! One batch of stabbing queries, and a digest by which the answers of two engines are compared.

use std::ops::ControlFlow;

use slabtree_workloads::{SPAN, Workload};

use crate::error::{Error, Result};
use crate::{Batch, Config, Interval, Query, Stats};

/// `[start, end)`, alive in `[from, until)`.
#[derive(Clone, Copy, Debug)]
pub struct TrialSegment {
    pub start: u32,
    pub end: u32,
    pub from: u32,
    pub until: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct TrialQuery {
    pub at: u32,
    pub time: u32,
}

/// An insert or a query, by its row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FedOperation {
    Insert(u32),
    Query(u32),
}

/// A workload in memory. Every field has 32 bits, so all engines have records of the same widths.
pub struct Dataset {
    pub segments: Vec<TrialSegment>,
    pub points: Vec<TrialQuery>,
    pub is_timed: bool,
}

impl Dataset {
    /// The rows of `workload`, with every interval `stretch` times as long.
    pub fn new(workload: Workload, stretch: u64) -> Self {
        // No query lies at or beyond `SPAN`, so cutting bounds off there changes no answer.
        let cut = |bound: u64| bound.min(SPAN) as u32;
        let segments = workload.intervals().map(|row| TrialSegment {
            start: cut(row.start),
            end: cut((row.end - row.start).saturating_mul(stretch).saturating_add(row.start)),
            from: cut(row.from),
            until: cut(row.until),
        });
        let points = workload.queries().map(|row| TrialQuery { at: cut(row.at), time: cut(row.time) });
        Self { segments: segments.collect(), points: points.collect(), is_timed: workload.shape.is_timed() }
    }

    /// The size of all rows as records: their coordinates and a row number.
    pub fn bytes(&self) -> u64 {
        let [segment, point] = if self.is_timed { [20, 12] } else { [12, 8] };
        (self.segments.len() * segment + self.points.len() * point) as u64
    }

    /// All rows in time order, and an insert before a query of the same time.
    pub fn operations(&self) -> impl Iterator<Item = FedOperation> + use<> {
        let inserts = self.segments.iter().zip(0..).map(|(segment, row)| (segment.from, FedOperation::Insert(row)));
        let queries = self.points.iter().zip(0..).map(|(point, row)| (point.time, FedOperation::Query(row)));
        let mut operations = Vec::from_iter(inserts.chain(queries));
        operations.sort_unstable();
        operations.into_iter().map(|(_, operation)| operation)
    }

    /// Calls `each` with the query and the interval of every match.
    pub fn report(&self, config: &Config, mut each: impl FnMut(u32, u32) -> Result<()>) -> Result<Stats> {
        self.batch(config)?.report(|query, interval| each(query as u32, interval as u32).map(ControlFlow::Continue))
    }

    pub fn matches(&self, config: &Config) -> Result<Digest> {
        let mut digest = Digest::default();
        self.report(config, |query, interval| {
            digest.add(query, interval);
            Ok(())
        })?;
        Ok(digest)
    }

    pub fn counts(&self, config: &Config) -> Result<Digest> {
        let mut digest = Digest::default();
        self.batch(config)?.count(|query, count| {
            digest.add(query as u32, count as u32);
            Ok::<_, Error>(ControlFlow::Continue(()))
        })?;
        Ok(digest)
    }

    fn batch(&self, config: &Config) -> Result<Batch<u64>> {
        let mut batch = Batch::new(config)?;
        for &TrialSegment { start, end, from, until } in &self.segments {
            let interval = Interval::new(u64::from(start), u64::from(end));
            batch.insert(if self.is_timed { interval.during(u64::from(from), u64::from(until)) } else { interval })?;
        }
        for &TrialQuery { at, time } in &self.points {
            let query = Query::point(u64::from(at));
            batch.query(if self.is_timed { query.time(time.into()) } else { query })?;
        }
        Ok(batch)
    }
}

/// Stands for a collection of pairs, whatever their order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Digest {
    pub pairs: u64,
    sum: u64,
}

impl Digest {
    #[inline]
    pub fn add(&mut self, query: u32, answer: u32) {
        let product =
            u128::from((u64::from(query) << 32 | u64::from(answer)) ^ 0x5851_f42d_4c95_7f2d) * 0x9e37_79b9_7f4a_7c15;
        self.sum = self.sum.wrapping_add((product >> 64) as u64 ^ product as u64);
        self.pairs += 1;
    }
}

/// Ends the experiment unless `name` has answered as `other` did.
pub fn agree<T: PartialEq>([name, other]: [&str; 2], found: &T, expected: &T) -> Result<()> {
    if found == expected {
        return Ok(());
    }
    Err(Error::Input(format!("{name} and {other} gave different answers, which is a bug in slabtree")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_digest_ignores_order_and_notices_exchanged_answers() {
        let digest = |pairs: [(u32, u32); 2]| {
            let mut digest = Digest::default();
            pairs.into_iter().for_each(|(query, answer)| digest.add(query, answer));
            digest
        };
        assert!(agree(["a", "b"], &digest([(0, 1), (1, 2)]), &digest([(1, 2), (0, 1)])).is_ok());
        assert!(agree(["a", "b"], &digest([(0, 1), (1, 2)]), &digest([(0, 2), (1, 1)])).is_err());
    }
}
