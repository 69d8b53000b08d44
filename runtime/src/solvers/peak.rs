//! The highest value of a scalar function between two points, by Brent's method.

use super::root::Point;

/// The share of an interval that a golden section cuts off.
const GOLDEN: f64 = 0.381_966_011_250_105_1;

/// The top of `f` between `left` and `right`, which `best` lies between and is no lower than. It is located to
/// within `resolution`.
pub fn peak<E>(
    [left, mut best, right]: [Point; 3],
    resolution: f64,
    mut f: impl FnMut(f64) -> Result<f64, E>,
) -> Result<Point, E> {
    let (mut low, mut high) = (left.x, right.x);
    let (mut second, mut third) = match left.y > right.y {
        true => (left, right),
        false => (right, left),
    };
    let mut moves = [f64::INFINITY; 2];
    while (best.x - low).max(high - best.x) > 2.0 * resolution {
        // The vertex of the parabola through the three best points, while that converges.
        let (a, b) = (second.x - best.x, third.x - best.x);
        let (u, v) = (a * (third.y - best.y), b * (second.y - best.y));
        let vertex = 0.5 * (a * u - b * v) / (u - v);
        let (below, above) = (low - best.x, high - best.x);
        let wider = if above > -below { above } else { below };
        let is_inside = low + resolution < best.x + vertex && best.x + vertex < high - resolution;
        let shift = match vertex.abs() {
            // A parabola that has been right once is right.
            size if size < resolution && moves[1].is_finite() && moves[1] < 1e4 * resolution => {
                break;
            }
            size if size < resolution => resolution.copysign(wider),
            size if size < 0.5 * moves[0] && is_inside => vertex,
            _ => (GOLDEN * wider).abs().max(resolution).copysign(wider),
        };
        moves = [moves[1], shift.abs()];
        let x = best.x + shift;
        let mut point = Point { x, y: f(x)? };
        if point.y > best.y {
            std::mem::swap(&mut point, &mut best);
        }
        match point.x < best.x {
            true => low = point.x,
            false => high = point.x,
        }
        if point.y >= second.y {
            (second, third) = (point, second);
        } else if point.y >= third.y {
            third = point;
        }
    }
    Ok(best)
}
