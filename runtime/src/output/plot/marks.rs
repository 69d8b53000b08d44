//! Data as SVG paths. Coordinates are pixels from the top left corner of the plotting area.

use std::fmt::{self, Write};

/// A series with more distinct vertices than this is drawn as the pixels that it covers.
const MOST_VERTICES: usize = 6000;
/// A vertex this close to the one before adds nothing.
const NEAR: f64 = 0.75;

/// Draws a line or dots. A point that is not finite breaks the line.
pub fn series(
    svg: &mut String,
    points: impl Iterator<Item = (f64, f64)> + Clone,
    joined: bool,
    size: (usize, usize),
    color: &str,
) -> fmt::Result {
    let vertices = thinned(points, joined);
    let count = vertices.clone().take(MOST_VERTICES + 1).count();
    if count > MOST_VERTICES {
        let mut covered = vec![false; size.0 * size.1];
        for (from, to) in vertices {
            let from = from.unwrap_or(to);
            let (across, down) = (to.0 - from.0, to.1 - from.1);
            let pieces = across.abs().max(down.abs()).ceil().max(1.0);
            for share in (1..=pieces as usize).map(|piece| piece as f64 / pieces) {
                let x = ((from.0 + share * across) as usize).min(size.0 - 1);
                let y = ((from.1 + share * down) as usize).min(size.1 - 1);
                covered[y * size.0 + x] = true;
            }
        }
        let rows = covered.chunks(size.0).map(|row| row.iter().copied());
        return cells(svg, rows, color);
    }

    let width = match (joined, count) {
        (true, ..=2000) => 2.0,
        (true, _) => 1.0,
        (false, ..=100) => 6.0,
        (false, _) => 1.6,
    };
    write!(
        svg,
        r#"<path fill="none" stroke="{color}" stroke-width="{width}" stroke-linecap="round" stroke-linejoin="round" d=""#
    )?;
    for (from, (x, y)) in vertices {
        match from {
            Some(_) => write!(svg, "L{x:.1} {y:.1}")?,
            None => write!(svg, "M{x:.1} {y:.1}h0")?,
        }
    }
    writeln!(svg, r#""/>"#)
}

type Pixel = (f64, f64);

/// Each point that can be seen apart from the one before, with that one if they are joined.
fn thinned(
    points: impl Iterator<Item = Pixel> + Clone,
    joined: bool,
) -> impl Iterator<Item = (Option<Pixel>, Pixel)> + Clone {
    let mut last: Option<Pixel> = None;
    points.filter_map(move |point| {
        if !(point.0.is_finite() && point.1.is_finite()) {
            last = None;
            return None;
        }
        if last.is_some_and(|last| (point.0 - last.0).abs().max((point.1 - last.1).abs()) < NEAR) {
            return None;
        }
        Some((last.replace(point).filter(|_| joined), point))
    })
}

/// Fills the unit cells that are `true`, a run of them at a time.
pub fn cells(
    svg: &mut String,
    rows: impl Iterator<Item = impl Iterator<Item = bool>>,
    color: &str,
) -> fmt::Result {
    write!(
        svg,
        r#"<path stroke="{color}" shape-rendering="crispEdges" d=""#
    )?;
    for (y, row) in rows.enumerate() {
        let (mut start, mut pen) = (None, None);
        for (x, filled) in row.chain([false]).enumerate() {
            match (start, filled) {
                (None, true) => start = Some(x),
                (Some(from), false) => {
                    match pen.replace(x) {
                        None => write!(svg, "M{from} {y}.5h{}", x - from)?,
                        Some(pen) => write!(svg, "m{} 0h{}", from - pen, x - from)?,
                    }
                    start = None;
                }
                _ => {}
            }
        }
    }
    writeln!(svg, r#""/>"#)
}
