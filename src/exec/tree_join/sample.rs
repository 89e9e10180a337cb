//! A sample of a pass's records. It only tunes the work: no answer depends on it.

use slabtree_storage::{Storage, Wide, Word};

use super::pass::{Pass, PassInput, RecordMaker};
use crate::error::Result;
use crate::tree::{QueryOf, SegmentOf, Widest};

/// A sample comes from at least so many morsels of each table, and from more for each part that it is to find.
const LEAST_SPOTS: usize = 48;
const SPOTS_PER_PART: usize = 4;
/// It has about so many records of each table, and at least so many of a morsel.
const RECORDS: usize = 6 << 10;
const LEAST_PER_SPOT: usize = 24;
/// Up to so many matches for each record, a visit to each costs less than counters do.
const FEW_MATCHES: f64 = 8.0;
/// A node has room for a segment in every so many bytes of the trees' memory.
const BYTES_PER_LIVE_SEGMENT: f64 = 256.0;

type Sampled = Widest<Wide>;

/// Records, each with the number of records that it stands for.
pub(super) struct Sample {
    pub segments: Vec<(SegmentOf<Sampled>, f64)>,
    pub queries: Vec<(QueryOf<Sampled>, f64)>,
}

impl Sample {
    /// It is large enough to cut the line into so many `parts`.
    pub fn new(storage: &Storage, pass: Pass<'_>, parts: usize) -> Result<Self> {
        let spots = LEAST_SPOTS.max(SPOTS_PER_PART * parts);
        let mut maker = RecordMaker::new(pass, Wide::MIN);
        let queries = draw(storage, pass.queries, spots, &mut maker, RecordMaker::queries)?;
        let segments = draw(storage, pass.segments, spots, &mut maker, RecordMaker::segments)?;
        Ok(Self { segments, queries })
    }

    /// Whether matches seem to be few, and the segments that are alive at one time to fit well in `memory` bytes.
    pub fn seems_sparse(mut self, memory: usize) -> bool {
        self.queries.sort_unstable_by_key(|(query, _)| query.time);
        let queries: f64 = self.queries.iter().map(|(_, weight)| weight).sum();
        let segments: f64 = self.segments.iter().map(|(_, weight)| weight).sum();
        let mut live = 0.0;
        let mut matches = 0.0;
        self.segments.iter().all(|&(segment, segment_weight)| {
            let first = self.queries.partition_point(|(query, _)| { query.time } < { segment.from });
            for &(query, weight) in self.queries[first..].iter().take_while(|(it, _)| { it.time } <= { segment.last }) {
                live += segment_weight * weight / queries;
                matches +=
                    if (segment.lo..=segment.hi).contains(&{ query.at }) { segment_weight * weight } else { 0.0 };
            }
            live * BYTES_PER_LIVE_SEGMENT <= memory as f64 && matches <= FEW_MATCHES * (segments + queries)
        })
    }
}

/// Takes records from evenly spread pieces of a table. They are at uneven steps, since rows may repeat a pattern.
fn draw<'a, R: Copy>(
    storage: &Storage,
    side: PassInput<'_>,
    spots: usize,
    maker: &mut RecordMaker<'a, Sampled>,
    make: fn(&mut RecordMaker<'a, Sampled>, &mut Vec<R>),
) -> Result<Vec<(R, f64)>> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut records = Vec::new();
    let mut sample = Vec::new();
    let per_spot = LEAST_PER_SPOT.max(RECORDS / spots);
    let spots = side.table.spots(storage, spots);
    let rows = side.table.rows as f64 / spots.len() as f64;
    for scan in spots {
        scan?.next(&mut maker.morsel)?;
        make(maker, &mut records);
        let stride = records.len() / per_spot + 1;
        let weight = rows / maker.rows() as f64;
        sample
            .extend(records.chunks(stride).map(|step| (step[random.usize(..step.len())], weight * step.len() as f64)));
    }
    Ok(sample)
}
