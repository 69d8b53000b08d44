//! The first switch along a course, by bisection with interval arithmetic.
//!
//! A piece of the course is clear if the bounds of every switch stay on its side. If those that do not
//! are monotonic there, the end of the piece tells whether they cross. Otherwise the piece is halved.

use crate::arithmetic::Span;
use crate::solvers::root::{Bracket, Point};
use crate::system::{Readings, Switch};

/// A switch whose side is in doubt at the start is asked again at these shares of the way.
const NUDGES: [f64; 8] = [0.0, 1e-15, 1e-12, 1e-9, 1e-6, 1e-3, 0.03, 0.5];
/// The halvings in one search. A switch that is only noise would ask for them without end.
const MOST_HALVINGS: u32 = 300;
/// A search that gives up within this share of its way has met such noise. Any other is taken up again there.
pub const LEAST_SEARCHED: f64 = 1e-6;

/// The switches as functions of one number x.
pub trait Course {
    /// Their values at x.
    fn values(&mut self, x: f64, out: &mut Readings<f64>);
    /// Bounds on their values and rates between two x, with what rounding leaves in doubt.
    fn bounds(&mut self, between: Span, out: &mut Readings<Span>);
}

/// The side on which a switch starts.
#[derive(Clone, Copy)]
pub struct Side {
    /// Where it is first known.
    first: Point,
    /// The values between which H keeps its formula.
    limits: Span,
}

impl Side {
    /// The side on which all of `values` lie, if there is one.
    fn of(kind: Switch, x: f64, values: Span) -> Option<Side> {
        let y = 0.5 * (values.low + values.high);
        let limits = match kind {
            Switch::Whole | Switch::WholeJump => Span::between(y.floor(), y.floor() + 1.0),
            Switch::Sign | Switch::SignJump => Span::between(0.0, f64::INFINITY.copysign(y)),
            Switch::Setting => Span::around(0.0, f64::INFINITY),
        };
        let first = Point { x, y };
        Some(Side { first, limits }).filter(|side| side.holds(values))
    }

    pub fn holds(&self, values: Span) -> bool {
        self.limits.low < values.low && values.high < self.limits.high
    }

    /// The sign that the switch takes, less the limit on which it has started. `None` if it has started off that.
    pub fn heading(&self, start: f64) -> Option<f64> {
        let Point { x, y } = self.first;
        (x != 0.0).then(|| (y - self.nearest_limit(start)).signum())
    }

    pub fn nearest_limit(&self, value: f64) -> f64 {
        let Span { low, high } = self.limits;
        let is_lower = value - low < high - value;
        if is_lower { low } else { high }
    }

    /// The limit that `value` has reached, if any.
    fn reached(&self, value: f64) -> Option<f64> {
        (value.is_finite() && !self.holds(value.into())).then(|| self.nearest_limit(value))
    }
}

/// A search, and its storage.
#[derive(Clone, Default)]
pub struct SwitchSearch {
    /// The side of each switch, unless it lies on its limit all the way.
    pub sides: Vec<Option<Side>>,
    /// Where it has run out of halvings, and gone on by the ends of pieces alone.
    pub gave_up: Option<f64>,
    /// The switches that are known to stay on their limits.
    pub ignored: Vec<usize>,
    halvings: u32,
    direction: f64,
    pub bounds: Readings<Span>,
    values: [Readings<f64>; 2],
}

impl SwitchSearch {
    /// With room for the switches of `course`.
    pub fn new(course: &mut dyn Course) -> SwitchSearch {
        let mut search = SwitchSearch::default();
        course.bounds(0.0.into(), &mut search.bounds);
        for values in &mut search.values {
            course.values(0.0, values);
        }
        search.sides.resize(search.bounds.len(), None);
        search
    }

    /// The first x after `from`, and up to `to`, at which a switch leaves its side.
    pub fn first(&mut self, course: &mut dyn Course, from: f64, to: f64) -> Option<f64> {
        (self.halvings, self.gave_up, self.direction) = (0, None, (to - from).signum());
        self.sides.fill(None);
        for x in NUDGES.map(|share| from + share * (to - from)) {
            course.bounds(x.into(), &mut self.bounds);
            for (side, (kind, bounds)) in self.sides.iter_mut().zip(&self.bounds) {
                *side = side.or_else(|| Side::of(*kind, x, bounds.value));
            }
            self.ignored.iter().for_each(|&j| self.sides[j] = None);
            if self.sides.iter().flatten().count() + self.ignored.len() == self.sides.len() {
                break;
            }
        }
        self.scan(course, from, to)
    }

    /// The switches whose sides are known before `x`.
    fn known(&self, x: f64) -> impl Iterator<Item = (usize, Side)> {
        let sides = (0..self.sides.len()).filter_map(|j| Some((j, self.sides[j]?)));
        sides.filter(move |(_, side)| (x - side.first.x) * self.direction > 0.0)
    }

    fn scan(&mut self, course: &mut dyn Course, a: f64, b: f64) -> Option<f64> {
        course.bounds(Span::between(a, b), &mut self.bounds);
        let (mut clear, mut monotonic) = (true, true);
        for (j, side) in self.known(b) {
            let (values, rates) = (self.bounds[j].1.value, self.bounds[j].1.slope);
            if !side.holds(values) && !values.low.is_nan() {
                clear = false;
                monotonic &= rates.low >= 0.0 || rates.high <= 0.0;
            }
        }
        if clear {
            return None;
        }
        let middle = 0.5 * (a + b);
        if !monotonic && middle != a && middle != b {
            if self.halvings < MOST_HALVINGS {
                self.halvings += 1;
                return (self.scan(course, a, middle)).or_else(|| self.scan(course, middle, b));
            }
            self.gave_up.get_or_insert(a);
        }
        let bracket = self.locate(course, a, b)?;
        // Another switch may cross earlier, even if its ends agree: this one can make it jump back.
        let near = bracket.near.x;
        let is_inside = (near - a) * self.direction > 0.0 && (b - near) * self.direction > 0.0;
        self.halvings += 1;
        let earlier =
            (is_inside && self.halvings < MOST_HALVINGS).then(|| self.scan(course, a, near));
        earlier.flatten().or(Some(bracket.best().x))
    }

    /// The crossing of the switch that seems first among those that have left their sides at `b`.
    fn locate(&mut self, course: &mut dyn Course, a: f64, b: f64) -> Option<Bracket> {
        let [at_a, at_b] = &mut self.values;
        course.values(b, at_b);
        course.values(a, at_a);
        let crossings = self.known(b).filter_map(|(j, side)| {
            let [from, to] = self.values.each_ref().map(|values| values[j].1.value);
            let near = match (a - side.first.x) * self.direction > 0.0 && side.holds(from.into()) {
                true => Point { x: a, y: from },
                false => side.first,
            };
            let limit = side.reached(to)?;
            let near = Point::new(near.x, near.y - limit);
            Some((j, limit, near, Point::new(b, to - limit)))
        });
        let share = |(.., near, far): &(usize, f64, Point, Point)| near.y / (near.y - far.y);
        let (j, limit, near, far) = crossings.min_by(|a, b| share(a).total_cmp(&share(b)))?;
        let mut bracket = Bracket::new(near, far);
        // Where a switch is exactly at its limit, one more trial brings the near end up to it.
        while let Some(x) =
            bracket.proposal(f64::EPSILON * bracket.near.x.abs().max(bracket.far.x.abs()))
        {
            course.values(x, &mut self.values[0]);
            bracket.narrow(Point::new(x, self.values[0][j].1.value - limit));
        }
        Some(bracket)
    }
}
