//! Puts the cells of result lines in another order, and drops some.

use super::grid::append;
use super::scan::scan;

/// Takes lines as [`push_cell`](crate::columns::push_cell) quotes them, each of `width` cells.
pub(crate) struct LineProjector {
    delimiter: u8,
    width: usize,
    places: Vec<usize>,
    /// The offset after each cell's separator.
    ends: Vec<u32>,
    projected: Vec<u8>,
}

impl LineProjector {
    pub fn new(delimiter: u8, width: usize, places: Vec<usize>) -> Self {
        Self { delimiter, width, places, ends: Vec::new(), projected: Vec::new() }
    }

    /// Whole `lines`, with only the cells of the chosen places.
    pub fn project(&mut self, lines: &[u8]) -> &[u8] {
        scan(lines, self.delimiter, &mut self.ends);
        if memchr::memchr(b'"', lines).is_some() {
            drop_quoted_separators(lines, &mut self.ends);
        }
        self.projected.clear();
        let mut line_start = 0;
        for ends in self.ends.chunks_exact(self.width) {
            for &place in &self.places {
                let start = place.checked_sub(1).map_or(line_start, |before| ends[before]);
                append::<32>(&mut self.projected, lines, start as usize, ends[place] as usize - 1);
                self.projected.push(self.delimiter);
            }
            self.projected.pop();
            self.projected.push(b'\n');
            line_start = ends[self.width - 1];
        }
        debug_assert_eq!(line_start as usize, lines.len(), "each line has all its cells");
        &self.projected
    }
}

/// A cell that starts with a quote goes on until it has an even number of them.
fn drop_quoted_separators(lines: &[u8], ends: &mut Vec<u32>) {
    let mut start = 0;
    let mut is_open = false;
    ends.retain(|&end| {
        let piece = &lines[std::mem::replace(&mut start, end as usize)..end as usize];
        if is_open || piece[0] == b'"' {
            is_open ^= piece.iter().filter(|&&byte| byte == b'"').count() % 2 == 1;
        }
        !is_open
    });
}
