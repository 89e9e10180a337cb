//! Splits and concatenations mixed with updates.

use std::ops::RangeBounds;

use fastrand::Rng;

use super::Check;
use super::twin::{Interval, Order, Script, Twin, by_handle, collect};
use crate::cores::{Error, Forest, TreeId};

struct Trial {
    forest: Forest<i32, i32>,
    trees: Vec<(TreeId, Twin<i32>)>,
    script: Script,
    splits: usize,
    concatenations: usize,
}

impl Trial {
    /// The first and the last point of the line that a segment contains.
    fn reach(&self, interval: &Interval) -> (i32, i32) {
        let mut points = (0..=2 * self.script.width).filter(|at| interval.contains(at));
        let first = points.next().unwrap();
        (first, points.next_back().unwrap_or(first))
    }

    fn reaches(&self, tree: usize) -> impl Iterator<Item = (i32, i32)> {
        self.trees[tree].1.segments.iter().map(|segment| self.reach(&segment.1))
    }

    /// Ends are even, so an odd `at` stands for all that is before the next of them.
    fn split(&mut self, tree: usize, at: i32) {
        let id = self.trees[tree].0;
        let outcome = if at % 2 == 0 { self.forest.split(id, at) } else { self.forest.split_before(id, at + 1) };
        if self.reaches(tree).any(|(first, last)| first <= at && at < last) {
            return assert_eq!(outcome, Err(Error::SplitCrossesSegment));
        }
        let mut right = Twin::new(self.script);
        let all = std::mem::take(&mut self.trees[tree].1.segments);
        (self.trees[tree].1.segments, right.segments) = all.into_iter().partition(|s| self.reach(&s.1).1 <= at);
        self.trees.insert(tree + 1, (outcome.unwrap(), right));
        self.splits += 1;
    }

    fn concatenate(&mut self, left: usize, right: usize) {
        let outcome = self.forest.concatenate(self.trees[left].0, self.trees[right].0);
        if left == right {
            return assert_eq!(outcome, Err(Error::SameOperand));
        }
        if self.reaches(left).any(|(_, last)| self.reaches(right).any(|(first, _)| first <= last)) {
            return assert_eq!(outcome, Err(Error::TreesOutOfOrder));
        }
        outcome.unwrap();
        let moved = std::mem::take(&mut self.trees[right].1.segments);
        self.trees[left].1.segments.extend(moved);
        assert_eq!(self.forest.split(self.trees.remove(right).0, 0), Err(Error::StaleHandle));
        self.concatenations += 1;
    }

    fn step(&mut self, step: i32, rng: &mut Rng) {
        let [tree, other] = [(); 2].map(|()| rng.usize(..self.trees.len()));
        let interval = self.script.interval(step, rng);
        let other_id = self.trees[other].0;
        let (id, Twin { segments, .. }) = &mut self.trees[tree];
        match (rng.u8(..12), rng.choice(0..segments.len())) {
            (0, Some(chosen)) if other_id != *id => {
                assert_eq!(self.forest.remove(other_id, segments[chosen].0), Err(Error::ForeignHandle));
                assert_eq!(self.forest.discard(*id), Err(Error::NotEmpty));
            }
            (1, Some(chosen)) => {
                let (handle, _, value) = segments.swap_remove(chosen);
                assert_eq!(self.forest.remove(*id, handle), Ok(value));
            }
            (2, Some(chosen)) => {
                self.forest.relocate(*id, segments[chosen].0, interval).unwrap();
                segments[chosen].1 = interval;
            }
            (3..6, _) => {
                let count = self.trees.len();
                self.split(tree, rng.i32(-1..=2 * self.script.width));
                if self.trees.len() > count && (count > 2 || rng.bool()) {
                    self.compare(rng);
                    self.concatenate(tree, tree + 1);
                }
            }
            (6..8, _) => self.concatenate(tree, other),
            (8, _) if rng.u8(..10) == 0 => self.forest.rebuild(),
            (8, _) if rng.u8(..10) == 0 => self.forest.shrink_to_fit(),
            (8, _) if rng.u8(..10) == 0 => self.forest = self.forest.clone(),
            (9, _) if self.forest.len() < 8 || rng.u8(..10) == 0 => {
                let batch: Vec<_> = (0..rng.i32(0..12)).map(|i| (self.script.interval(step, rng), i)).collect();
                let handles = self.forest.try_extend(*id, batch.iter().copied()).unwrap();
                segments.extend(handles.into_iter().zip(batch).map(|(handle, new)| (handle, new.0, new.1)));
            }
            (9, _) if rng.u8(..20) == 0 => {
                segments
                    .drain(..)
                    .for_each(|(handle, _, value)| assert_eq!(self.forest.remove(*id, handle), Ok(value)));
            }
            _ => segments.push((self.forest.insert(*id, interval, step).unwrap(), interval, step)),
        }
    }

    fn compare(&self, rng: &mut Rng) {
        self.forest.check();
        assert_eq!(self.forest.len(), self.trees.iter().map(|tree| tree.1.segments.len()).sum::<usize>());
        for (id, twin) in &self.trees {
            assert_eq!(self.forest.is_tree_empty(*id), Ok(twin.segments.is_empty()));
            assert_eq!(by_handle(self.forest.iter(*id).unwrap()), by_handle(twin.segments.iter().copied()));
            assert!(self.forest.iter(*id).unwrap().is_sorted_by_key(|segment| self.reach(&segment.1).0));
            assert!(twin.segments.iter().all(|segment| self.forest.get(segment.0) == Ok((segment.1, segment.2))));
            let (window, points) = twin.window(rng);
            assert_eq!(collect(|each| self.forest.report_range(*id, window, each).unwrap()), twin.touching(points));
            for at in twin.line.clone() {
                assert_eq!(collect(|each| self.forest.report(*id, at, each).unwrap()), twin.touching(at..=at));
            }
        }
    }
}

#[test]
fn splits_and_concatenations_equal_a_twin() {
    let sparse = (0..6).map(|seed| Script { seed, order: Order::Short, width: 150, steps: 400, half_open: false });
    let mut splits = 0;
    let mut concatenations = 0;
    for script in Script::all().chain(sparse) {
        println!("{script:?}");
        let mut forest = Forest::new();
        let trees = vec![(forest.create().unwrap(), Twin::new(script))];
        let mut trial = Trial { forest, trees, script, splits, concatenations };
        let mut rng = Rng::with_seed(script.seed);
        for step in 0..script.steps {
            trial.step(step, &mut rng);
            trial.compare(&mut rng);
        }
        splits = trial.splits;
        concatenations = trial.concatenations;
    }
    assert!(splits > 500 && concatenations > 500, "{splits} splits, {concatenations} concatenations");
}
