//! The layout of a figure: panels, axes, titles and legends.

use std::error::Error;
use std::fmt::Write;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::scale::Scale;
use super::{Map, Plot, marks};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// The size of a plot that stands alone, and of a panel.
const SIZES: [(u32, u32); 2] = [(760, 560), (540, 440)];
const FONT: &str = "sans-serif";
const LINE: i32 = 22;

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const PALETTE: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(140, 140, 140),
];
/// Five points of the viridis colour map, and the shades that a map takes from them.
const VIRIDIS: [[f64; 3]; 5] = [
    [68.0, 1.0, 84.0],
    [59.0, 82.0, 139.0],
    [33.0, 145.0, 140.0],
    [94.0, 201.0, 98.0],
    [253.0, 231.0, 37.0],
];
const SHADES: usize = 16;

/// The figure as the text of an SVG file.
pub fn draw(panels: &[Plot], columns: usize) -> Result<String, Box<dyn Error>> {
    let (width, height) = SIZES[usize::from(panels.len() > 1)];
    let rows = panels.len().div_ceil(columns);
    let (mut svg, mut data) = (String::new(), String::new());
    {
        let size = (width * columns as u32, height * rows as u32);
        let root = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        root.fill(&WHITE)?;
        for (plot, area) in panels.iter().zip(root.split_evenly((rows, columns))) {
            panel(plot, &area, &mut data)?;
        }
        root.present()?;
    }
    svg.insert_str(svg.rfind("</svg>").unwrap_or(svg.len()), &data);
    Ok(svg)
}

/// Draws the frame of a plot on `area`, and appends its data to `svg`.
fn panel(plot: &Plot, area: &Area<'_>, svg: &mut String) -> Result<(), Box<dyn Error>> {
    let (width, height) = area.dim_in_pixel();
    let (width, height) = (width as i32, height as i32);
    let (left, bottom, right) = (96, 64, 24);
    let middle = (width + left - right) / 2;
    text(area, &plot.title, (middle, 20), 23, HPos::Center)?;
    let below_title = if plot.title.is_empty() { 14 } else { 46 };
    let top = legend(plot, area, left, below_title)?;
    let size = [width - left - right, height - top - bottom].map(f64::from);
    let [x, y] = scales(plot, size);

    let mut chart = ChartBuilder::on(area)
        .margin_top(top)
        .margin_right(right)
        .margin_bottom(8)
        .margin_left(8)
        .x_label_area_size(bottom - 8)
        .y_label_area_size(left - 8)
        .build_cartesian_2d(x.range.clone(), y.range.clone())?;
    chart
        .configure_mesh()
        .x_labels(x.ticks(8))
        .y_labels(y.ticks(9))
        .max_light_lines(0)
        .bold_line_style(RGBColor(225, 225, 225))
        .label_style((FONT, 19))
        .axis_desc_style((FONT, 21))
        .x_label_formatter(&|at| x.tick(*at))
        .y_label_formatter(&|at| y.tick(*at))
        .x_desc(printable(&x.label(&plot.labels[0])))
        .y_desc(printable(&y.label(&plot.labels[1])))
        .draw()?;

    let (columns, rows) = chart.plotting_area().get_pixel_range();
    let share = |scale: &Scale, value: f64| {
        (scale.place(value) - scale.range.start) / (scale.range.end - scale.range.start)
    };
    let pixel = |&(a, b): &(f64, f64)| {
        let across = share(&x, a) * (columns.len() - 1) as f64;
        (across, (1.0 - share(&y, b)) * (rows.len() - 1) as f64)
    };
    let (left, top) = (columns.start, rows.start);
    writeln!(svg, r#"<g transform="translate({left} {top})">"#)?;
    if let Some(map) = &plot.map {
        color_map(svg, map, map.corners().each_ref().map(pixel))?;
    }
    for (series, color) in plot.series.iter().zip(PALETTE.iter().cycle()) {
        let (pixels, size) = (series.points.iter().map(pixel), (columns.len(), rows.len()));
        marks::series(svg, pixels, series.joined, size, &hex(*color))?;
    }
    Ok(writeln!(svg, "</g>")?)
}

fn scales(plot: &Plot, [width, height]: [f64; 2]) -> [Scale; 2] {
    let data = plot.series.iter().flat_map(|series| &series.points);
    let points = data.copied().chain(plot.map.iter().flat_map(Map::corners));
    let margin = if plot.map.is_some() { 0.0 } else { 0.03 };
    let [log_x, log_y] = plot.logarithmic;
    let mut x = Scale::covering(points.clone().map(|point| point.0), log_x, margin);
    let mut y = Scale::covering(points.map(|point| point.1), log_y, margin);
    let ratio = (x.span() / width) / (y.span() / height);
    if plot.equal_axes && plot.logarithmic == [false; 2] && (1e-3..1e3).contains(&ratio) {
        x.widen(ratio.recip().max(1.0));
        y.widen(ratio.max(1.0));
    }
    [x, y]
}

/// Draws the legend above the plot, where it covers no data, and returns the height below it.
fn legend(plot: &Plot, area: &Area<'_>, left: i32, top: i32) -> Result<i32, Box<dyn Error>> {
    let (width, height) = area.dim_in_pixel();
    let length = |text: &str| 9 * text.chars().count().min(1000) as i32;
    let (mut x, mut y) = (left, top);
    if let Some(map) = &plot.map {
        let name = format!("{}:  {}", map.name, map.range.start);
        text(area, &name, (x, y), 19, HPos::Left)?;
        x += length(&name);
        for k in 0..SHADES {
            let corners = [(x, y - 7), (x + 12, y + 7)];
            area.draw(&Rectangle::new(corners, shade(k).filled()))?;
            x += 12;
        }
        text(area, &map.range.end.to_string(), (x + 8, y), 19, HPos::Left)?;
        x += 80;
    }
    let colored = plot.series.iter().zip(PALETTE.iter().cycle());
    for (series, color) in colored.filter(|(series, _)| !series.name.is_empty()) {
        if x > left && x + 24 + length(&series.name) > width as i32 {
            (x, y) = (left, y + LINE);
        }
        if y > height as i32 / 2 {
            break;
        }
        let corners = [(x, y - 4), (x + 16, y + 4)];
        area.draw(&Rectangle::new(corners, color.filled()))?;
        text(area, &series.name, (x + 21, y), 19, HPos::Left)?;
        x += 38 + length(&series.name);
    }
    let is_empty = (x, y) == (left, top);
    Ok(if is_empty { top } else { y + LINE - 4 })
}

/// Draws a map between the pixels of its lower left and upper right corners.
fn color_map(svg: &mut String, map: &Map, [(x, y), to]: [(f64, f64); 2]) -> std::fmt::Result {
    let columns = map.rows.iter().map(Vec::len).max().unwrap_or(0);
    let width = (to.0 - x) / columns as f64;
    let height = (to.1 - y) / map.rows.len() as f64;
    if !(width + height).is_finite() {
        return Ok(());
    }
    let share = |value: f64| (value - map.range.start) / (map.range.end - map.range.start);
    let level = |value: f64| ((share(value) * SHADES as f64) as usize).min(SHADES - 1);
    let transform = format!("translate({x} {y}) scale({width} {height})");
    writeln!(svg, r#"<g transform="{transform}">"#)?;
    for k in 0..SHADES {
        let has_shade = |value: &f64| !value.is_nan() && level(*value) == k;
        let rows = map.rows.iter().map(|row| row.iter().map(has_shade));
        marks::cells(svg, rows, &hex(shade(k)))?;
    }
    writeln!(svg, "</g>")
}

fn shade(k: usize) -> RGBColor {
    let position = (k as f64 + 0.5) / SHADES as f64 * (VIRIDIS.len() - 1) as f64;
    let (low, high) = (VIRIDIS[position as usize], VIRIDIS[position as usize + 1]);
    let [red, green, blue] =
        [0, 1, 2].map(|c| (low[c] + position.fract() * (high[c] - low[c])) as u8);
    RGBColor(red, green, blue)
}

fn hex(RGBColor(red, green, blue): RGBColor) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn text(
    area: &Area<'_>,
    text: &str,
    at: (i32, i32),
    size: u32,
    anchor: HPos,
) -> Result<(), Box<dyn Error>> {
    let style = TextStyle::from((FONT, size)).pos(Pos::new(anchor, VPos::Center));
    Ok(area.draw_text(&printable(text), &style, at)?)
}

/// plotters escapes markup, but not the characters that XML forbids outright.
fn printable(text: &str) -> String {
    let is_forbidden = |c: char| c.is_control() || c == '\u{fffe}' || c == '\u{ffff}';
    text.replace(is_forbidden, " ")
}
