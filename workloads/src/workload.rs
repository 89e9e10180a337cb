//! The shapes of workloads, and their rows.

use crate::random::Random;

/// Queries, and the lower bounds of intervals and lifetimes, lie in `0..SPAN`.
pub const SPAN: u64 = 1_000_000_000;
/// No finite bound is greater. As seconds since 1970, it is before the year 9999.
pub(crate) const CEILING: u64 = 200 * SPAN;
/// The number of keys of [`Shape::Bed`].
pub const KEYS: u8 = 24;
/// The mean number of matches of a query, in most shapes.
pub(crate) const MATCHES: f64 = 2.0;

/// How intervals and queries are spread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Shape {
    /// No lifetimes; a query has about 2 matches
    Flat,
    /// Lifetimes; a query has about 2 matches, out of sqrt(2 × ROWS) by position or time alone
    Timed,
    /// Like timed, with lengths that differ a millionfold; the longer an interval, the shorter its life
    Mixed,
    /// Like timed, but about ROWS / 5 intervals are alive at a time, and as many lie over a point
    Crowded,
    /// Lifetimes; a query has about ROWS / 9 matches, to be counted and not listed
    Deep,
    /// Lifetimes; four points take 80% of the starts and of the queries
    Skewed,
    /// Like flat, over 24 chromosomes, as BED files
    Bed,
    /// Like timed, as one log of inserts, deletes and queries
    Log,
}

impl Shape {
    /// Whether intervals have lifetimes and queries a time.
    pub fn is_timed(self) -> bool {
        !matches!(self, Self::Flat | Self::Bed)
    }
}

/// `[start, end)`, alive in `[from, until)`. Without lifetimes that is `0..u64::MAX`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs)]
pub struct Interval {
    /// Below [`KEYS`], and 0 in a shape without keys.
    pub key: u8,
    pub start: u64,
    pub end: u64,
    pub from: u64,
    pub until: u64,
}

/// A point. `key` and `time` are 0 in a shape that has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs)]
pub struct Query {
    pub key: u8,
    pub at: u64,
    pub time: u64,
}

/// As many intervals as queries, in random order. Rows are made as they are asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Workload {
    /// How the rows are spread.
    pub shape: Shape,
    /// The number of intervals, and of queries.
    pub rows: u64,
    /// The same seed gives the same rows.
    pub seed: u64,
}

/// Each use of chance has a sequence of its own, so that tables can be made apart.
#[derive(Clone, Copy)]
pub(crate) enum Stream {
    Intervals,
    Queries,
    HotPoints,
    Events,
}

impl Workload {
    /// For [`Shape::Log`], the intervals that are inserted; the log gives them other lifetimes.
    pub fn intervals(self) -> impl Iterator<Item = Interval> + Send {
        let mut random = self.random(Stream::Intervals);
        let hot = self.hot_points();
        // The mean gap between two starts, and the side of a square that holds `MATCHES` queries.
        let gap = SPAN as f64 / self.rows as f64;
        let side = (MATCHES * gap * SPAN as f64).sqrt();
        (0..self.rows).map(move |_| {
            let Query { key, at: start, time: from } = self.point(&mut random, &hot);
            let (length, life) = match self.shape {
                Shape::Flat => (random.exponential(MATCHES * gap), None),
                Shape::Bed => (random.exponential(MATCHES * gap * f64::from(KEYS)), None),
                Shape::Timed | Shape::Log => (random.exponential(side), Some(random.exponential(side))),
                Shape::Skewed => (random.exponential(side), Some(random.exponential(10.0 * gap))),
                Shape::Mixed => {
                    let stretch = 1000_f64.powf(2.0 * random.fraction() - 1.0);
                    (side * stretch, Some(side / stretch))
                }
                Shape::Crowded => {
                    // Half of the intervals are long and brief, and half are short and lasting. The end of the span
                    // cuts the long side to 3/8 of it on average.
                    let long = SPAN as f64 / 2.0;
                    let short = random.exponential(MATCHES * gap * 8.0 / 3.0);
                    if random.below(2) == 0 { (long, Some(short)) } else { (short, Some(long)) }
                }
                Shape::Deep => {
                    let [(start, end), (from, until)] = [start, from].map(|one| {
                        let other = random.below(SPAN);
                        (one.min(other), one.max(other))
                    });
                    return Interval { key, start, end, from, until };
                }
            };
            let after = |bound: u64, length: f64| (bound + 1 + length as u64).min(CEILING);
            let until = life.map_or(u64::MAX, |life| after(from, life));
            Interval { key, start, end: after(start, length), from, until }
        })
    }

    /// The points to be looked up.
    pub fn queries(self) -> impl Iterator<Item = Query> + Send {
        let mut random = self.random(Stream::Queries);
        let hot = self.hot_points();
        (0..self.rows).map(move |_| self.point(&mut random, &hot))
    }

    /// A query, or the corner at which an interval and its lifetime start.
    #[inline]
    fn point(self, random: &mut Random, hot: &[u64; 4]) -> Query {
        let key = if self.shape == Shape::Bed { random.below(KEYS.into()) as u8 } else { 0 };
        let is_hot = self.shape == Shape::Skewed && random.fraction() < 0.8;
        let at = if is_hot { hot[random.below(4) as usize] } else { random.below(SPAN) };
        let time = if self.shape.is_timed() { random.below(SPAN) } else { 0 };
        Query { key, at, time }
    }

    fn hot_points(self) -> [u64; 4] {
        let mut random = self.random(Stream::HotPoints);
        std::array::from_fn(|_| random.below(SPAN))
    }

    pub(crate) fn random(self, stream: Stream) -> Random {
        Random::new(self.seed, stream as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn queries_have_as_many_matches_as_their_shape_says() {
        for (shape, expected) in [
            (Shape::Flat, 1.8..2.2),
            (Shape::Bed, 1.8..2.2),
            (Shape::Timed, 1.7..2.2),
            (Shape::Mixed, 1.0..2.2),
            (Shape::Crowded, 1.8..2.2),
            (Shape::Skewed, 1.2..3.5),
            (Shape::Deep, 300.0..370.0),
        ] {
            let workload = Workload { shape, rows: 3_000, seed: 7 };
            let intervals: Vec<_> = workload.intervals().collect();
            let count = |query: Query| {
                let holds =
                    |i: &&Interval| (i.start..i.end).contains(&query.at) && (i.from..i.until).contains(&query.time);
                intervals.iter().filter(holds).filter(|interval| interval.key == query.key).count()
            };
            let mean = workload.queries().map(count).sum::<usize>() as f64 / 3_000.0;
            assert!(expected.contains(&mean), "{shape:?}: {mean}");
        }
    }

    #[test]
    fn the_seed_decides_the_rows() {
        let rows = |seed| Workload { shape: Shape::Timed, rows: 50, seed }.intervals().collect::<Vec<_>>();
        assert_eq!(rows(1), rows(1));
        assert!(rows(1).iter().all(|interval| !rows(2).contains(interval)));
    }
}
