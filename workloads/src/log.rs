//! A workload as one sequence of inserts, deletes and queries.

use crate::workload::{MATCHES, Stream, Workload};

/// A row of a log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs)]
pub enum Event {
    Insert { id: u64, start: u64, end: u64 },
    Delete { id: u64 },
    Query { id: u64, at: u64 },
}

impl Workload {
    /// All intervals and queries, shuffled together, with a delete for all but the last few
    /// intervals. About √(2 × rows) are live at a time, and only their ids are held.
    pub fn events(self) -> impl Iterator<Item = Event> + Send {
        let mut random = self.random(Stream::Events);
        let mut intervals = self.intervals();
        let mut queries = self.queries();
        let mut inserted = 0;
        let mut asked = 0;
        let crowd = (MATCHES * self.rows as f64).sqrt();
        let id_mask = self.rows.checked_next_power_of_two().unwrap_or(0).wrapping_sub(1);
        let mut live = Vec::new();
        std::iter::from_fn(move || {
            let inserts_left = self.rows - inserted;
            let queries_left = self.rows - asked;
            // A delete is as likely as an insert when `crowd` intervals are live.
            let deletes = live.len() as f64 / crowd;
            if inserts_left > 0 && random.fraction() * (2.0 + deletes) < deletes {
                return Some(Event::Delete { id: live.swap_remove(random.below(live.len() as u64) as usize) });
            }
            if random.below(inserts_left.saturating_add(queries_left)) >= inserts_left {
                let query = queries.next()?;
                asked += 1;
                return Some(Event::Query { id: asked - 1, at: query.at });
            }
            let interval = intervals.next()?;
            // An odd factor permutes the ids, so that a sort by id has work to do.
            let id = inserted.wrapping_mul(0x9e37_79b9_7f4a_7c15) & id_mask;
            inserted += 1;
            live.push(id);
            Some(Event::Insert { id, start: interval.start, end: interval.end })
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;
    use crate::Shape;

    #[test]
    fn a_log_deletes_only_what_is_live_and_has_about_two_matches_a_query() {
        let mut live = HashMap::new();
        let mut inserts = 0;
        let mut queries = 0;
        let mut matches = 0;
        for event in (Workload { shape: Shape::Log, rows: 5_000, seed: 3 }).events() {
            match event {
                Event::Insert { id, start, end } => {
                    assert_eq!(live.insert(id, start..end), None);
                    inserts += 1;
                }
                Event::Delete { id } => assert!(live.remove(&id).is_some()),
                Event::Query { at, .. } => {
                    matches += live.values().filter(|interval| interval.contains(&at)).count();
                    queries += 1;
                }
            }
        }
        assert_eq!((inserts, queries), (5_000, 5_000));
        assert!((8_000..12_000).contains(&matches), "{matches}");
    }
}
