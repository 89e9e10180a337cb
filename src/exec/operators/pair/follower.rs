//! Pairs the events of each id as they are read, for as long as its times rise. That takes a state for each id, and no
//! sort.

use slabtree_storage::system::prefetch;

use super::event::Event;
use crate::columns::NO_ROW;
use crate::vectorized::rows_where;

/// In place of an ender: the row opens nothing.
const NO_OPENING: u32 = NO_ROW - 1;
/// In place of the last time of an id: its events have to be sorted.
const UNORDERED: u64 = u64::MAX;
/// The events between asking for the state of an id and using it.
const LOOK_AHEAD: usize = 16;

#[derive(Clone, Copy, Default)]
struct IdState {
    last_time: u64,
    /// The place among the enders of its open row, or 0.
    open: u32,
    stray_closings: u32,
}

pub(super) struct Follower {
    ids: Vec<IdState>,
    /// After a spare place, each opening has the row that ends it, or else [`NO_ROW`].
    enders: Vec<u32>,
}

impl Follower {
    pub fn new() -> Self {
        Self { ids: Vec::new(), enders: vec![NO_OPENING] }
    }

    /// Whether it can follow so many `ids` through so many `rows` in `memory` bytes.
    pub fn fits(ids: usize, rows: u64, memory: usize) -> bool {
        rows < NO_OPENING.into() && ids * size_of::<IdState>() + rows as usize * size_of::<u32>() <= memory
    }

    /// Takes the next `events` with their times, which are above 0. The log has now shown so many `ids` and `rows`.
    pub fn follow(&mut self, events: &[(Event, u64)], ids: usize, rows: u64) {
        self.ids.resize(ids, IdState::default());
        self.enders.resize(rows as usize + 1, NO_OPENING);
        // Whether a session is open cannot be foreseen, so this takes no branch on it.
        for (place, &(Event { id, row, is_closing }, time)) in events.iter().enumerate() {
            prefetch(&self.ids, events.get(place + LOOK_AHEAD).map_or(0, |(event, _)| event.id as usize));
            let state = &mut self.ids[id as usize];
            self.enders[state.open as usize] = row as u32;
            self.enders[row as usize + 1] = if is_closing { NO_OPENING } else { NO_ROW };
            state.stray_closings += u32::from((state.open == 0) & is_closing);
            state.open = (row as u32 + 1) * u32::from(!is_closing);
            state.last_time = if time <= state.last_time { UNORDERED } else { time };
        }
    }

    pub fn is_ordered(&self, id: u64) -> bool {
        self.ids[id as usize].last_time != UNORDERED
    }

    pub fn are_all_ordered(&self) -> bool {
        self.ids.iter().all(|state| state.last_time != UNORDERED)
    }

    /// The closings of ordered ids that closed nothing.
    pub fn stray_closings(&self) -> u64 {
        let ordered = self.ids.iter().filter(|state| state.last_time != UNORDERED);
        ordered.map(|state| u64::from(state.stray_closings)).sum()
    }

    /// Sets what ends an `opening` of an id that is not ordered.
    pub fn correct(&mut self, opening: u64, ender: Option<u64>) {
        self.enders[opening as usize + 1] = ender.map_or(NO_ROW, |row| row as u32);
    }

    /// The openings among so many `rows` from `first` on, counted from there, and the ender of each.
    pub fn sessions(&self, first: u64, rows: usize) -> (Vec<u32>, Vec<u32>) {
        let enders = &self.enders[first as usize + 1..][..rows];
        let openings = rows_where(enders, |ender| ender != NO_OPENING);
        let enders = openings.iter().map(|&row| enders[row as usize]).collect();
        (openings, enders)
    }
}
