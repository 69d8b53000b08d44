//! A root of a scalar function between two points of opposite sign.

/// A point and the function's value there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub fn new(x: f64, y: f64) -> Point {
        Point { x, y }
    }
}

/// Two points whose values have opposite signs, closing in on a root.
///
/// The caller asks for a [`proposal`](Bracket::proposal), evaluates it, hands the point to
/// [`narrow`](Bracket::narrow), and stops when it is content.
pub struct Bracket {
    /// The end with the sign of the first point given.
    pub near: Point,
    /// The end with the other sign, or a zero.
    pub far: Point,
    latest: [Point; 2],
    /// The two latest moves. A proposal must beat half of the older, as in Brent's method.
    moves: [f64; 2],
}

impl Bracket {
    pub fn new(near: Point, far: Point) -> Bracket {
        Bracket {
            near,
            far,
            latest: [near, far],
            moves: [f64::INFINITY; 2],
        }
    }

    /// The secant's zero while that converges, and the middle otherwise. `None` once the ends are
    /// within `resolution` of each other.
    pub fn proposal(&self, resolution: f64) -> Option<f64> {
        let (low, high) = (self.near.x.min(self.far.x), self.near.x.max(self.far.x));
        let [a, b] = self.latest;
        // In this order, since a product of x and y could underflow.
        let secant = b.x - (b.x - a.x) * (b.y / (b.y - a.y));
        let converging =
            low <= secant && secant <= high && (secant - b.x).abs() < 0.5 * self.moves[0];
        let middle = 0.5 * (low + high);
        let x = if converging { secant } else { middle };
        // Keeping clear of the ends closes the bracket once the secant has found the root.
        let x = x.max(low + 0.5 * resolution).min(high - 0.5 * resolution);
        (high - low > resolution && low < x && x < high).then_some(x)
    }

    pub fn narrow(&mut self, point: Point) {
        self.moves = [self.moves[1], (point.x - self.latest[1].x).abs()];
        self.latest = [self.latest[1], point];
        if crosses(self.near.y, point.y) {
            self.far = point;
        } else {
            self.near = point;
        }
    }

    /// The end with the smaller value.
    pub fn best(&self) -> Point {
        if self.near.y.abs() < self.far.y.abs() {
            self.near
        } else {
            self.far
        }
    }
}

/// Whether a function that goes from `from` to `to` arrives at or passes zero. Leaving zero does not
/// count.
pub fn crosses(from: f64, to: f64) -> bool {
    (from < 0.0 && to >= 0.0) || (from > 0.0 && to <= 0.0)
}
