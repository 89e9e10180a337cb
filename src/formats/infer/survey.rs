//! Compares the two tables of a job as they are read, to tell why their rows may fail to match.

use super::binding::{Axis, TableBinding};
use super::extent::{ChunkExtent, Extents};
use super::sequences::{Mitochondrion, SequenceNames};
use super::spellings::{self, Spellings};
use super::view::ChunkView;
use crate::columns::{CoordinateType, ParsedChunk};

const AXES: [Axis; 2] = [Axis::Position, Axis::Time];

/// What a worker needs to know of the survey so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct SurveyState {
    /// For each of [`AXES`], whether extents are of no further use.
    is_met: [bool; 2],
    pub mitochondrion: Option<Mitochondrion>,
}

impl SurveyState {
    /// Whether `chunk` gave the mitochondrion the name that the chunks before it did.
    pub fn allows(&self, chunk: &ChunkSurvey) -> bool {
        self.mitochondrion.zip(chunk.mitochondrion).is_none_or(|(first, own)| first == own)
    }
}

/// What one chunk adds to the survey.
#[derive(Default)]
pub(crate) struct ChunkSurvey {
    /// For each of [`AXES`].
    extents: [Option<ChunkExtent>; 2],
    spellings: Box<Spellings>,
    mitochondrion: Option<Mitochondrion>,
}

impl ChunkSurvey {
    /// `parsed` is what `view` was read into, and `tables` how many the job has.
    pub fn of(view: &ChunkView<'_>, parsed: &ParsedChunk, table: usize, tables: usize, state: SurveyState) -> Self {
        let mitochondrion = view.sequences.mitochondrion.get();
        if tables < 2 {
            return Self { mitochondrion, ..Self::default() };
        }
        let extent = |axis: Axis| (!state.is_met[axis as usize]).then(|| ChunkExtent::of(parsed, table, axis))?;
        Self { extents: AXES.map(extent), spellings: Box::new(Spellings::of(view, parsed)), mitochondrion }
    }
}

/// The chunks so far, which are added in row order.
#[derive(Default)]
pub(crate) struct Survey {
    /// For each of [`AXES`].
    extents: [Extents; 2],
    /// For each table.
    spellings: [Spellings; 2],
    mitochondrion: Option<Mitochondrion>,
}

impl Survey {
    pub fn state(&self) -> SurveyState {
        SurveyState { is_met: self.extents.each_ref().map(|extents| extents.is_met), mitochondrion: self.mitochondrion }
    }

    /// Says whether the [`state`](Self::state) has changed.
    pub fn add(&mut self, table: usize, chunk: &ChunkSurvey) -> bool {
        let before = self.state();
        for (extents, chunk) in self.extents.iter_mut().zip(&chunk.extents) {
            chunk.iter().for_each(|chunk| extents.add(table, chunk));
        }
        self.spellings[table].extend(&chunk.spellings);
        self.mitochondrion = self.mitochondrion.or(chunk.mitochondrion);
        self.state() != before
    }

    pub(super) fn warnings(&self, plans: &[TableBinding], kind: impl Fn(Axis) -> CoordinateType) -> Vec<String> {
        let apart = AXES.into_iter().zip(&self.extents).filter_map(|(axis, it)| it.warning(plans, axis, kind(axis)));
        apart.chain(spellings::warning(plans, &self.spellings, SequenceNames::new(plans, None).part())).collect()
    }
}
