//! Seeded segments and queries, on a line that the rivals' 32-bit coordinates can hold.

use std::ops::Range;

use fastrand::Rng;

const LINE: i32 = 1_000_000_000;

#[derive(Clone, Copy, Debug)]
pub enum Shape {
    /// No two overlap, and they cover half of the line.
    Disjoint,
    /// Uniform lengths, four segments over a point.
    Short,
    /// Lengths spread over four powers of ten, and about twenty segments over a point.
    Mixed,
    /// One length, in a thousand clusters that are a hundred deep and cover a tenth of the line.
    Reads,
    /// The same with up to a fifth cut off each, so that they nest.
    Trimmed,
}

pub const SHAPES: [Shape; 5] = [Shape::Disjoint, Shape::Short, Shape::Mixed, Shape::Reads, Shape::Trimmed];

impl Shape {
    /// The segments, shuffled.
    pub fn segments(self, count: usize, rng: &mut Rng) -> Vec<Range<i32>> {
        let step = LINE / count as i32;
        let clustered = |rng: &mut Rng| rng.i32(0..1000) * (LINE / 1000) + rng.i32(0..LINE / 10_000);
        let segment = |number: i32| {
            let (start, length) = match self {
                Self::Disjoint => (number * step, rng.i32(1..=step)),
                Self::Short => (rng.i32(0..LINE), rng.i32(1..=8 * step)),
                Self::Mixed => (rng.i32(0..LINE), (f64::from(step) * 0.02 * 1e4_f64.powf(rng.f64())) as i32 + 1),
                Self::Reads => (clustered(rng), 10 * step),
                Self::Trimmed => (clustered(rng), rng.i32(8 * step..=10 * step)),
            };
            start..start + length
        };
        let mut segments: Vec<_> = (0..count as i32).map(segment).collect();
        rng.shuffle(&mut segments);
        segments
    }
}

/// Queries of one kind. `points` is empty unless they are points.
pub struct Queries {
    pub ranges: Vec<Range<i32>>,
    pub points: Vec<i32>,
}

impl Queries {
    /// Uniform starts, and lengths from one to `longest`.
    pub fn new(count: usize, longest: i32, rng: &mut Rng) -> Self {
        let range = |_| {
            let start = rng.i32(0..LINE);
            start..start + rng.i32(1..=longest)
        };
        let ranges: Vec<_> = (0..count).map(range).collect();
        let points = ranges.iter().filter(|_| longest == 1).map(|range| range.start).collect();
        Self { ranges, points }
    }

    pub fn sort(&mut self) {
        self.ranges.sort_unstable_by_key(|range| (range.start, range.end));
        self.points.sort_unstable();
    }
}

/// Ranges up to this length hold the starts of five segments on average.
pub fn longest_range(segments: usize) -> i32 {
    10 * (LINE / segments as i32)
}
