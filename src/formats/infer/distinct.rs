//! The few different cells of a column of text, such as hosts or chromosomes, so that each is looked at once.

use crate::columns::PaddedText;
use crate::formats::text::grid::TextColumn;

/// With its length, a cell this long fills 128 bits. A longer one is not looked for, and counts as new each time.
const LONGEST: usize = 15;
const MOST_CELLS: usize = 1 << 10;
/// The table stays so empty that a second probe is rare.
const SLOT_BITS: u32 = 13;

pub(super) struct DistinctCells<'a> {
    /// They are in the order in which they first come.
    pub cells: Vec<&'a [u8]>,
    /// Each row's place among them.
    pub indices: Vec<u32>,
}

impl<'a> DistinctCells<'a> {
    /// `None` if the cells are many.
    pub fn of(texts: TextColumn<'a>) -> Option<Self> {
        // A slot has the place of a cell plus one, or 0.
        let mut slots = [0_u16; 1 << SLOT_BITS];
        let mut images = Vec::new();
        let mut cells = Vec::new();
        let mut indices = Vec::with_capacity(texts.len);
        texts.read_into(
            &mut indices,
            #[inline(always)]
            |start, end| {
                let cell = PaddedText { padded: &texts.bytes[start..], len: end - start };
                let mut image = 0;
                if cell.len <= LONGEST {
                    image = cell.to_number() | (cell.len as u128) << (8 * LONGEST);
                    let mut slot = home(image);
                    while let Some(place) = slots[slot].checked_sub(1) {
                        if images[usize::from(place)] == image {
                            return Some(place.into());
                        }
                        slot = (slot + 1) % slots.len();
                    }
                    slots[slot] = cells.len() as u16 + 1;
                }
                images.push(image);
                cells.push(cell.bytes());
                (cells.len() <= MOST_CELLS).then_some(cells.len() as u32 - 1)
            },
        );
        (indices.len() == texts.len).then_some(Self { cells, indices })
    }
}

#[inline(always)]
fn home(image: u128) -> usize {
    let folded = image as u64 ^ ((image >> 64) as u64).wrapping_mul(0xd6e8_feb8_6659_fd93);
    (folded.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - SLOT_BITS)) as usize
}
