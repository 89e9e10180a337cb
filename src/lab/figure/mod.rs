//! Figures of one or more panels of lines, with one legend for all.

mod axis;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::table::{Table, median, number, text};
use crate::error::Result;
use crate::plot::{self, Area, Drawn, GRID, INK, colour, font};
pub use axis::Scale;

type Pixel = (i32, i32);

const WIDTH: i32 = 920;
const PANEL_HEIGHT: i32 = 310;
const TITLE_HEIGHT: i32 = 42;
const LEGEND_COLUMNS: usize = 4;
const LEGEND_ROW: i32 = 20;

/// A column of a table, with its label and its scale.
#[derive(Clone, Copy)]
pub struct Axis(pub &'static str, pub &'static str, pub Scale);

pub struct Panel {
    /// The label and the scale of each axis, x first.
    axes: [(String, Scale); 2],
    points: Vec<(String, [f64; 2])>,
}

impl Panel {
    /// A line for each value in the column `series`. Rows with the same x are shown by their median.
    pub fn new(table: &Table, series: &str, x: Axis, y: Axis) -> Self {
        let mut points = Vec::new();
        for row in &table.0 {
            let repeats = table.0.iter().filter(|other| other[series] == row[series] && other[x.0] == row[x.0]);
            let point = [number(&row[x.0]), median(repeats.map(|other| number(&other[y.0])))];
            let named = (text(&row[series]), point);
            if x.2.can_show(point[0]) && y.2.can_show(point[1]) && !points.contains(&named) {
                points.push(named);
            }
        }
        Self { axes: [x, y].map(|Axis(_, label, scale)| (label.into(), scale)), points }
    }

    pub fn is_empty(&self) -> bool {
        self.points.is_empty()
    }

    /// Says which rows the panel is of.
    pub fn of(mut self, rows: &str) -> Self {
        self.axes[0].0 += &format!(", {rows}");
        self
    }

    fn draw(&self, area: &Area<'_>, series: &[&str]) -> Drawn {
        let (width, height) = area.dim_in_pixel();
        let left = 76;
        let right = width as i32 - 28;
        let top = 14;
        let bottom = height as i32 - 54;
        let [xs, ys] = [0, 1].map(|axis| self.axes[axis].1.fit(self.points.iter().map(|(_, point)| point[axis])));
        let column = |x| left + (xs.fraction(x) * f64::from(right - left)).round() as i32;
        let row = |y| bottom - (ys.fraction(y) * f64::from(bottom - top)).round() as i32;

        for &x in &xs.ticks {
            area.draw(&PathElement::new([(column(x), top), (column(x), bottom)], GRID))?;
            area.draw_text(&xs.label(x), &style(15, HPos::Center), (column(x), bottom + 14))?;
        }
        for &y in &ys.ticks {
            area.draw(&PathElement::new([(left, row(y)), (right, row(y))], GRID))?;
            area.draw_text(&ys.label(y), &style(15, HPos::Right), (left - 8, row(y)))?;
        }
        area.draw(&PathElement::new([(left, top), (left, bottom), (right, bottom)], INK))?;
        area.draw_text(&self.axes[0].0, &style(16, HPos::Center), ((left + right) / 2, bottom + 35))?;
        let upright = style(16, HPos::Center).transform(FontTransform::Rotate270);
        area.draw_text(&self.axes[1].0, &upright, (18, (top + bottom) / 2))?;
        for (place, name) in series.iter().enumerate() {
            let own = self.points.iter().filter(|(series, _)| series == name);
            let pixels: Vec<_> = own.map(|&(_, [x, y])| (column(x), row(y))).collect();
            line(area, place, &pixels)?;
            pixels.into_iter().try_for_each(|pixel| marker(area, place, pixel))?;
        }
        Ok(())
    }
}

/// The panels stand two abreast, unless there is only one.
pub fn svg(title: &str, panels: &[Panel]) -> Result<String> {
    let mut series = Vec::new();
    for (name, _) in panels.iter().flat_map(|panel| &panel.points) {
        if !series.contains(&name.as_str()) {
            series.push(name);
        }
    }
    let head = TITLE_HEIGHT + LEGEND_ROW * series.len().div_ceil(LEGEND_COLUMNS) as i32;
    let rows = panels.len().div_ceil(2).max(1);
    let columns = panels.len().clamp(1, 2);
    let body = if columns == 1 { PANEL_HEIGHT * 3 / 2 } else { PANEL_HEIGHT * rows as i32 };
    plot::svg((WIDTH as u32, (head + body) as u32), |area| {
        area.draw_text(title, &style(20, HPos::Center), (WIDTH / 2, 18))?;
        legend(area, &series)?;
        let cells = area.split_vertically(head).1.split_evenly((rows, columns));
        panels.iter().zip(&cells).try_for_each(|(panel, cell)| panel.draw(cell, &series))
    })
}

/// Text is placed by the middle of its height.
pub fn style(size: u32, across: HPos) -> TextStyle<'static> {
    font(size).pos(Pos::new(across, VPos::Center))
}

fn legend(area: &Area<'_>, series: &[&str]) -> Drawn {
    for (number, name) in series.iter().enumerate() {
        let x = 40 + (number % LEGEND_COLUMNS) as i32 * (WIDTH - 40) / LEGEND_COLUMNS as i32;
        let y = TITLE_HEIGHT + 6 + (number / LEGEND_COLUMNS) as i32 * LEGEND_ROW;
        line(area, number, &[(x, y), (x + 24, y)])?;
        marker(area, number, (x + 12, y))?;
        area.draw_text(name, &style(16, HPos::Left), (x + 30, y))?;
    }
    Ok(())
}

fn line(area: &Area<'_>, series: usize, pixels: &[Pixel]) -> Drawn {
    area.draw(&PathElement::new(pixels, colour(series).stroke_width(2)))
}

/// Eight different markers tell the series apart without their colours.
fn marker(area: &Area<'_>, series: usize, (x, y): Pixel) -> Drawn {
    let corners: &[Pixel] = match series % 4 {
        0 => &[(-4, -4), (4, -4), (4, 4), (-4, 4)],
        1 => &[(0, -5), (5, 4), (-5, 4)],
        2 => &[(0, -5), (5, 0), (0, 5), (-5, 0)],
        _ => &[(0, 5), (5, -4), (-5, -4)],
    };
    let outline: Vec<_> = corners.iter().chain(&corners[..1]).map(|(right, down)| (x + right, y + down)).collect();
    match series % 8 {
        ..4 => area.draw(&Polygon::new(outline, colour(series))),
        _ => line(area, series, &outline),
    }
}
