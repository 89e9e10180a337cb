//! A data set fed to [`Tree`] one operation at a time, and how long its answers wait.

use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;

use crate::error::Result;
use crate::lab::dataset::{Dataset, FedOperation, TrialQuery, TrialSegment};
use crate::{Config, Stats, Tree};

/// The records of a [`Tree`], which cannot know the range of what is to come: 64 bits a field.
const SEGMENT_BYTES: u64 = 40;
const QUERY_BYTES: u64 = 24;

/// The shares of the answers, in percent, whose waits are recorded.
pub const PERCENTILES: [u64; 4] = [10, 50, 90, 100];

/// The size of all rows as the tree's records.
pub fn bytes(dataset: &Dataset) -> u64 {
    dataset.segments.len() as u64 * SEGMENT_BYTES + dataset.points.len() as u64 * QUERY_BYTES
}

/// How many operations fill a buffer of m/2 blocks, if half of them are queries.
pub fn operations_in_a_buffer(memory: u64) -> u64 {
    memory / (SEGMENT_BYTES + QUERY_BYTES)
}

/// An answer's wait is the number of operations that the tree took after its query and before it came.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Waits {
    /// For each of [`PERCENTILES`], the least wait within which that share of the answers came.
    pub percentiles: [u64; PERCENTILES.len()],
    /// The share of the answers, from 0 to 1, that were still in buffers when the input ended. Their
    /// waits are counted up to there.
    pub left_to_finish: f64,
}

impl Waits {
    /// `histogram` has the number of answers for each wait. `None` if there are no answers.
    fn new(histogram: &[u64], left_to_finish: u64) -> Option<Self> {
        let answers: u64 = histogram.iter().sum();
        let percentile = |percent: u64| {
            let mut so_far = 0;
            let is_short = |count: &&u64| {
                so_far += **count;
                100 * so_far < percent * answers
            };
            histogram.iter().take_while(is_short).count() as u64
        };
        let left_to_finish = left_to_finish as f64 / answers as f64;
        (answers > 0).then(|| Self { percentiles: PERCENTILES.map(percentile), left_to_finish })
    }
}

/// Calls `each` with the query and the interval of every match. The tree is flushed after every
/// `flush_period` operations, if that is given. The rows are put in time order in RAM, at no cost.
pub fn run(
    dataset: &Dataset,
    config: &Config,
    flush_period: Option<u64>,
    mut each: impl FnMut(u32, u32) -> Result<()>,
) -> Result<(Stats, Option<Waits>)> {
    // The tree numbers rows as they come. These lead back from its numbers to the rows, and for a
    // query to its place among the operations.
    let interval_rows = RefCell::new(Vec::new());
    let query_rows = RefCell::new(Vec::<(u32, u64)>::new());
    let taken = Cell::new(0_u64);
    let mut histogram = vec![0; dataset.segments.len() + dataset.points.len()];

    let endpoints = dataset.segments.iter().flat_map(|segment| [segment.start, segment.end]);
    let mut tree = Tree::new(config, endpoints, |query, interval| {
        let (row, place) = query_rows.borrow()[query as usize];
        histogram[(taken.get() - place) as usize] += 1;
        each(row, interval_rows.borrow()[interval as usize]).map(ControlFlow::Continue)
    })?;
    for (operation, place) in dataset.operations().zip(1..) {
        match operation {
            FedOperation::Insert(row) => {
                let TrialSegment { start, end, from, until } = dataset.segments[row as usize];
                tree.insert(start..end, from, Some(until))?;
                interval_rows.borrow_mut().push(row);
            }
            FedOperation::Query(row) => {
                let TrialQuery { at, time } = dataset.points[row as usize];
                tree.query(at, time)?;
                query_rows.borrow_mut().push((row, place));
            }
        }
        taken.set(place);
        if flush_period.is_some_and(|period| place % period == 0) {
            tree.flush()?;
        }
    }
    let answered = tree.stats().matches;
    let stats = tree.finish()?;
    let waits = Waits::new(&histogram, stats.matches - answered);
    Ok((stats, waits))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_percentile_is_the_least_wait_that_covers_its_share() {
        let waits = Waits::new(&[0, 1, 0, 4, 3, 0, 1, 1, 0], 5);
        assert_eq!(waits, Some(Waits { percentiles: [1, 3, 6, 7], left_to_finish: 0.5 }));
        assert_eq!(Waits::new(&[0, 0], 0), None);
    }
}
