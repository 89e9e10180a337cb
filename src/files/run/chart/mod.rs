//! The plot of depth along the axis: a panel for each of the deepest keys.

mod outline;
mod ticks;

use outline::Outline;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Axis;
use crate::columns::CoordinateType;
use crate::error::Result;
use crate::exec::operators::cover::Stretch;
use crate::plot::{self, Area, Drawn, GRID, INK, font};

const MOST_PANELS: usize = 8;
const WIDTH: i32 = 1000;
/// The edges of a panel's frame, and the room above and below it.
const LEFT: i32 = 96;
const RIGHT: i32 = WIDTH - 24;
const ABOVE: i32 = 28;
const BELOW: i32 = 26;
/// The room for the title, and for the name of the axis.
const MARGIN: i32 = 30;
/// About the width of a character of a label.
const CHARACTER: i32 = 7;

struct Panel {
    key: String,
    max_depth: u64,
    outline: Outline,
}

/// Takes the stretches of one key after another, in bounded memory.
pub(super) struct Chart {
    axis: Axis,
    current: Outline,
    panels: Vec<Panel>,
    keys: u64,
}

impl Chart {
    pub fn new(axis: Axis) -> Self {
        Self { axis, current: Outline::default(), panels: Vec::new(), keys: 0 }
    }

    pub fn add(&mut self, stretch: Stretch, depth: u64) {
        self.current.add(&self.axis.grid, stretch, depth);
    }

    /// Ends a key. Of equally deep keys, the earlier are kept.
    pub fn end_key(&mut self, max_depth: u64, name: impl FnOnce() -> Result<String>) -> Result<()> {
        let outline = std::mem::take(&mut self.current);
        self.keys += 1;
        if self.panels.len() == MOST_PANELS {
            let shallowest = (0..MOST_PANELS).rev().min_by_key(|&index| self.panels[index].max_depth).unwrap_or(0);
            if self.panels[shallowest].max_depth >= max_depth {
                return Ok(());
            }
            self.panels.remove(shallowest);
        }
        self.panels.push(Panel { key: shortened(&name()?), max_depth, outline });
        Ok(())
    }

    /// The SVG document. `table` and `column` name the input and its axis.
    pub fn svg(&self, table: &str, column: &str) -> Result<String> {
        let height = if self.panels.len() <= 2 { 240 } else { 96 };
        let bottom = MARGIN + self.panels.len().max(1) as i32 * (ABOVE + height + BELOW);
        plot::svg((WIDTH as u32, (bottom + MARGIN) as u32), |area| {
            let mut title = format!("Overlapping intervals in {}", shortened(table));
            if self.keys > MOST_PANELS as u64 {
                title += &format!(": the {MOST_PANELS} deepest of {} keys", ticks::grouped(self.keys.into()));
            }
            text(area, &title, 16, (LEFT, MARGIN / 2), HPos::Left)?;
            for (panel, index) in self.panels.iter().zip(0..) {
                let top = MARGIN + index * (ABOVE + height + BELOW) + ABOVE;
                self.draw_panel(area, panel, top, top + height)?;
            }
            let unit =
                if matches!(self.axis.kind, CoordinateType::Timestamp { zoned: true, .. }) { " (UTC)" } else { "" };
            text(area, &(shortened(column) + unit), 13, ((LEFT + RIGHT) / 2, bottom + MARGIN / 3), HPos::Center)?;
            let upright = font(13).transform(FontTransform::Rotate270).pos(Pos::new(HPos::Center, VPos::Center));
            area.draw_text("depth (intervals)", &upright, (12, (MARGIN + bottom) / 2))
        })
    }

    fn draw_panel(&self, area: &Area<'_>, panel: &Panel, top: i32, bottom: i32) -> Drawn {
        let key = if panel.key.is_empty() { String::new() } else { format!("{}: ", panel.key) };
        let heading = format!("{key}greatest depth {}", ticks::grouped(panel.max_depth.into()));
        text(area, &heading, 13, (LEFT, top - ABOVE / 2 + 2), HPos::Left)?;

        let (least, greatest) = panel.outline.shown();
        // Halved, so that the difference of two floats cannot overflow.
        let fraction = |at: f64| ((at / 2.0 - least / 2.0) / (greatest / 2.0 - least / 2.0)).clamp(0.0, 1.0);
        let x = |at: f64| LEFT + (fraction(at) * f64::from(RIGHT - LEFT)).round() as i32;
        let ceiling = panel.max_depth.max(1) as f64;
        let y = |depth: u64| bottom - (depth as f64 / ceiling * f64::from(bottom - top)).round() as i32;

        let rise = ticks::round_step(ceiling / f64::from((bottom - top) / 30)).max(1.0) as usize;
        for depth in (0..=panel.max_depth).step_by(rise) {
            area.draw(&PathElement::new([(LEFT, y(depth)), (RIGHT, y(depth))], GRID))?;
            text(area, &ticks::grouped(depth.into()), 12, (LEFT - 6, y(depth)), HPos::Right)?;
        }
        // Where a pixel has several depths, the greatest is light and the least is dark.
        for (is_least, opacity) in [(false, 0.55), (true, 1.0)] {
            let mut columns = vec![None::<u64>; (RIGHT - LEFT + 1) as usize];
            for step in panel.outline.steps() {
                let (first, depth) = (x(step.start) - LEFT, if is_least { step.least } else { step.greatest });
                for column in &mut columns[first as usize..(x(step.end) - LEFT).max(first + 1) as usize] {
                    *column =
                        Some(column.map_or(depth, |other| if is_least { other.min(depth) } else { other.max(depth) }));
                }
            }
            let (mut points, mut left) = (vec![(LEFT, bottom)], LEFT);
            for run in columns.chunk_by(|a, b| y(a.unwrap_or(0)) == y(b.unwrap_or(0))) {
                let (level, right) = (y(run[0].unwrap_or(0)), left + run.len() as i32);
                points.extend([(std::mem::replace(&mut left, right), level), (right, level)]);
            }
            points.push((left, bottom));
            area.draw(&Polygon::new(points, plot::colour(0).mix(opacity)))?;
        }
        area.draw(&PathElement::new([(LEFT, top), (LEFT, bottom), (RIGHT, bottom)], INK))?;

        let mut free = 0;
        for (at, label) in
            panel.outline.origin().map(|origin| ticks::along(&self.axis, origin, least, greatest)).unwrap_or_default()
        {
            area.draw(&PathElement::new([(x(at), bottom), (x(at), bottom + 4)], INK))?;
            let half = CHARACTER * label.len() as i32 / 2;
            let centre = x(at).min(WIDTH - half);
            if centre - half >= free {
                text(area, &label, 12, (centre, bottom + 14), HPos::Center)?;
                free = centre + half + CHARACTER;
            }
        }
        Ok(())
    }
}

fn text(area: &Area<'_>, text: &str, size: u32, at: (i32, i32), side: HPos) -> Drawn {
    area.draw_text(&plot::label(text), &font(size).pos(Pos::new(side, VPos::Center)), at)
}

fn shortened(text: &str) -> String {
    text.char_indices().nth(60).map_or_else(|| text.into(), |(end, _)| format!("{}…", &text[..end]))
}
