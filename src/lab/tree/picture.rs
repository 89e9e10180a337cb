//! One state of a tree as SVG. Each node is a box over its part of the line, and each level a row of boxes.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::error::Result;
use crate::lab::dataset::{Dataset, Mode, Segment};
use crate::lab::figure::style;
use crate::plot::{self, Area, Drawn, GRID, INK, colour};
use crate::tree::trace::NodeView;

/// The height of a line of text, and the gap between two levels.
const LINE: i32 = 24;
/// About the width of a letter.
const LETTER: i32 = 8;
const MARGIN: i32 = 4;

/// The nodes by their depth and their first point.
pub type Nodes = BTreeMap<(usize, u32), NodeView<Mode>>;

struct Picture<'a> {
    nodes: &'a Nodes,
    dataset: &'a Dataset,
    /// The text of each point.
    labels: &'a [String],
    leaf_width: i32,
}

/// The node that was just `emptied` stands out.
pub fn svg(
    title: &str,
    nodes: &Nodes,
    emptied: Option<(usize, u32)>,
    dataset: &Dataset,
    labels: &[String],
) -> Result<String> {
    let longest = labels.iter().map(String::len).max().unwrap_or(0) as i32;
    let picture = Picture { nodes, dataset, labels, leaf_width: LETTER * (2 * longest + 11) };
    // A level has room for a name, the slabs, and the records of its fullest node.
    let mut heights = BTreeMap::new();
    for node in nodes.values() {
        let records =
            node.lists.iter().map(|(_, list)| list.len()).sum::<usize>() + node.segments.len() + node.queries.len();
        let height = heights.entry(node.depth).or_default();
        *height = (LINE * (2 + records as i32) + MARGIN).max(*height);
    }
    let top = |depth| 2 * LINE + heights.range(..depth).map(|(_, height)| height + LINE).sum::<i32>();
    let width = (picture.leaf_width * labels.len() as i32).max(300);
    plot::svg((width as u32, top(usize::MAX) as u32), |area| {
        write(area, title, [0, width], LINE / 2)?;
        nodes.iter().try_for_each(|(&key, node)| {
            let outline = if Some(key) == emptied { colour(1).stroke_width(3) } else { INK.into() };
            let [left, right] = picture.columns(&node.span);
            let rows = [top(node.depth), top(node.depth) + heights[&node.depth]];
            area.draw(&Rectangle::new([(left, rows[0]), (right, rows[1])], outline))?;
            picture.node(area, node, rows)
        })
    })
}

/// Centres `text` between two columns, on the line that starts at `top`.
fn write(area: &Area<'_>, text: &str, [left, right]: [i32; 2], top: i32) -> Drawn {
    area.draw_text(text, &style(17, HPos::Center), ((left + right) / 2, top + LINE / 2))
}

impl Picture<'_> {
    fn columns(&self, span: &RangeInclusive<u32>) -> [i32; 2] {
        [*span.start() as i32 * self.leaf_width + MARGIN, (*span.end() as i32 + 1) * self.leaf_width - MARGIN]
    }

    fn name(&self, span: RangeInclusive<u32>) -> String {
        format!("[{}, {}]", self.labels[*span.start() as usize], self.labels[*span.end() as usize])
    }

    /// A stored segment is cut to its multislab, so its name comes from the data set.
    fn name_of(&self, segment: &Segment) -> String {
        let Segment { lo, hi, .. } = self.dataset.segments[segment.value as usize];
        self.name(lo..=hi)
    }

    fn node(&self, area: &Area<'_>, node: &NodeView<Mode>, [top, bottom]: [i32; 2]) -> Drawn {
        let own = self.columns(&node.span);
        let below = node.depth + 1;
        let slabs = self.nodes.range((below, *node.span.start())..=(below, *node.span.end()));
        for (slab, (_, child)) in slabs.clone().enumerate() {
            let [left, right] = self.columns(&child.span);
            area.draw(&Rectangle::new([(left, top + LINE), (right, bottom)], GRID))?;
            area.draw(&PathElement::new([((left + right) / 2, bottom), ((left + right) / 2, bottom + LINE)], INK))?;
            write(area, &format!("σ{slab}"), [left, right], top + LINE)?;
        }
        let name = if slabs.count() == 0 {
            self.labels[*node.span.start() as usize].clone()
        } else {
            self.name(node.span.clone())
        };
        write(area, &name, own, top)?;

        // The lists are blue bars over their multislabs, and the buffer is green.
        let stored = node.lists.iter().flat_map(|([first, last], list)| {
            let multislab = if first == last { format!("σ{first}") } else { format!("σ{first}–σ{last}") };
            list.iter().map(move |segment| {
                (format!("{multislab}: {}", self.name_of(segment)), self.columns(&(segment.lo..=segment.hi)), 0)
            })
        });
        let segments = node.segments.iter().map(|segment| self.name_of(segment));
        let queries = node.queries.iter().map(|query| format!("{}?", self.labels[query.at as usize]));
        let buffered = segments.chain(queries).map(|record| (format!("buffer: {record}"), own, 2));
        for ((text, [left, right], series), row) in
            stored.chain(buffered).zip((top + 2 * LINE..).step_by(LINE as usize))
        {
            let corners = [(left + MARGIN, row + 1), (right - MARGIN, row + LINE - 1)];
            area.draw(&Rectangle::new(corners, colour(series).mix(0.2).filled()))?;
            write(area, &text, [left, right], row)?;
        }
        Ok(())
    }
}
