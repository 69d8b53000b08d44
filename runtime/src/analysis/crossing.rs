//! Finding where a function of the orbit first changes sign within one step.
//!
//! The signs at the ends of a step miss a pair of crossings. So the function is sampled along a cubic
//! interpolant, which costs no steps. Where that leaves a doubt, the interval is halved with a true
//! side step. The crossing itself is located on side steps alone, and has the scheme's accuracy.

use super::profile::Profile;
use crate::driver::engine::{Engine, Leg, Position};
use crate::error::Error;
use crate::solvers::root::{Bracket, Point, crosses};

/// The pieces into which the interpolant's samples cut an interval.
pub const PIECES: usize = 6;
/// The share x of each inner sample, and its weights in Hermite's cubic: of the rise, and of the slopes at the ends.
pub const SAMPLES: [[f64; 4]; PIECES - 1] = {
    let (mut samples, mut k) = ([[0.0; 4]; PIECES - 1], 0);
    while k < PIECES - 1 {
        let x = (k + 1) as f64 / PIECES as f64;
        samples[k] = [
            x,
            x * x * (3.0 - 2.0 * x),
            x * (1.0 - x) * (1.0 - x),
            -x * x * (1.0 - x),
        ];
        k += 1;
    }
    samples
};
const DEEPEST: u32 = 20;
/// The halvings in one step. A function that is only noise would ask for them without end.
const MOST_HALVINGS: u32 = 100;
/// A hit is located to a few roundings of its step. A run that goes on from it may have a far smaller
/// step or speed, and so takes this share of a step for rounding.
const HIT_ROUNDING: f64 = 1e-11;
/// The shares of a step over which a slope is taken.
const SLOPE_SHARES: [f64; 5] = [1e-6, 1e-3, 1.0, 1e3, 1e6];

/// A true point of the orbit, with the vector field there.
#[derive(Clone)]
pub struct Node {
    pub position: Position,
    pub flow: Vec<f64>,
}

impl Node {
    pub fn new(engine: &Engine, position: Position) -> Node {
        let mut node = Node {
            flow: position.z.clone(),
            position,
        };
        engine.flow(node.position.time, &node.position.z, &mut node.flow);
        node
    }

    /// Whether `watched` is zero here to within [`rounding_at`].
    pub fn is_on_zero(&self, watched: &mut dyn Watched, h: f64, scratch: &mut [f64]) -> bool {
        watched.value(self.position.time, &self.position.z).abs()
            <= rounding_at(watched, self, h, scratch)
    }

    /// A number with the sign of the rate at which `watched` changes along the orbit here. It is a central difference
    /// over the least share of `h` that shows one above rounding.
    pub fn slope(&self, watched: &mut dyn Watched, h: f64, scratch: &mut [f64]) -> f64 {
        let rounding = rounding_at(watched, self, h, scratch);
        let Position { time, z, .. } = &self.position;
        let mut value = |lag: f64| {
            let moved = z.iter().zip(&self.flow).map(|(z, f)| z + lag * f);
            watched.value(time + lag, &Vec::from_iter(moved))
        };
        let mut differences = SLOPE_SHARES
            .into_iter()
            .map(|share| value(share * h.abs()) - value(-share * h.abs()));
        differences
            .find(|&difference| difference.abs() > rounding)
            .unwrap_or(0.0)
    }

    /// Becomes the engine's present position.
    #[inline]
    pub fn follow(&mut self, engine: &Engine) {
        self.position.time = engine.here.time;
        (self.position.z.iter_mut().zip(&engine.here.z)).for_each(|(z, here)| *z = *here);
        engine.flow(engine.here.time, &engine.here.z, &mut self.flow);
    }
}

/// How far `watched` is in doubt at `node`, by the rounding of the state, of the time, and of an earlier hit in a step
/// of about `h`.
fn rounding_at(watched: &mut dyn Watched, node: &Node, h: f64, scratch: &mut [f64]) -> f64 {
    let (Position { time, z, .. }, rounding) = (&node.position, 4.0 * f64::EPSILON);
    let value = watched.value(*time, z);
    let mut change = |t: f64, moved: &dyn Fn(usize) -> f64| {
        scratch
            .iter_mut()
            .enumerate()
            .for_each(|(i, x)| *x = z[i] + moved(i));
        (watched.value(t, scratch) - value).abs()
    };
    // Any two components move against each other in one of these patterns of signs.
    let patterns = 0..=z.len().ilog2() + 1;
    let sign = |i: usize, bit: u32| {
        if i >> bit & 1 == 0 {
            rounding
        } else {
            -rounding
        }
    };
    let by_state = patterns
        .map(|bit| change(*time, &|i| sign(i, bit) * z[i].abs()))
        .fold(0.0, f64::max);
    let lag = HIT_ROUNDING * h;
    let by_time = change(time + lag + rounding * time.abs().copysign(h), &|i| {
        lag * node.flow[i]
    });
    by_state + by_time
}

/// A function of the orbit, and the crossings of it that count.
pub trait Watched {
    /// The function at (t, z).
    fn value(&mut self, t: f64, z: &[f64]) -> f64;
    /// The function at the inner [`SAMPLES`] of the cubic from `a` to `b`.
    fn along(&mut self, a: &Node, b: &Node) -> [f64; PIECES - 1];
    /// Whether crossings in this direction count.
    fn counts(&self, rising: bool) -> bool;
    /// Whether the zero at (t, z) counts.
    fn confirms(&mut self, t: f64, z: &[f64]) -> bool;
}

/// A change of sign.
#[derive(Clone, Copy)]
pub struct Crossing {
    /// The first offset at which the function has reached or passed zero.
    pub offset: f64,
    /// Its value a little earlier on the way.
    pub before: f64,
    /// Whether it grows with time.
    pub rising: bool,
}

/// The search of one leg for one function.
pub struct Search<'a, W> {
    engine: &'a mut Engine,
    leg: Leg,
    watched: &'a mut W,
    scratch: &'a mut Position,
    halvings: u32,
    /// The most halvings that led to one piece.
    deepest: u32,
    /// Whether the function counts as zero where the leg begins.
    from_zero: bool,
}

impl<'a, W: Watched> Search<'a, W> {
    pub fn new(
        engine: &'a mut Engine,
        leg: Leg,
        watched: &'a mut W,
        scratch: &'a mut Position,
        from_zero: bool,
    ) -> Self {
        Search {
            engine,
            leg,
            watched,
            scratch,
            halvings: 0,
            deepest: 0,
            from_zero,
        }
    }

    /// The halvings that it took to make the function plain, or 0 where none would: in noise, and beside a zero that is
    /// only taken for one.
    pub fn depth(&self) -> u32 {
        if self.halvings < MOST_HALVINGS && !self.from_zero {
            self.deepest
        } else {
            0
        }
    }

    /// The first crossing that counts between `a` and `b`, which are `depth` halvings deep.
    pub fn first(&mut self, a: &Node, b: &Node, depth: u32) -> Result<Option<Crossing>, Error> {
        let (mut near, far) = (
            point(self.watched, &a.position)?,
            point(self.watched, &b.position)?,
        );
        if self.from_zero && near.x == self.leg.from {
            near.y = 0.0;
        }
        if depth < DEEPEST && self.halvings < MOST_HALVINGS && !self.is_plain(a, b, near.y, far.y) {
            (self.halvings, self.deepest) = (self.halvings + 1, self.deepest.max(depth + 1));
            self.engine
                .probe(self.leg, 0.5 * (near.x + far.x), self.scratch)?;
            let middle = Node::new(self.engine, self.scratch.clone());
            return match self.first(a, &middle, depth + 1)? {
                None => self.first(&middle, b, depth + 1),
                found => Ok(found),
            };
        }
        let rising = (near.y < 0.0) == (far.x > near.x);
        if !crosses(near.y, far.y) || !self.watched.counts(rising) {
            return Ok(None);
        }

        let mut bracket = Bracket::new(near, far);
        let resolution = 8.0 * f64::EPSILON * self.leg.from.abs().max(self.leg.to.abs());
        self.scratch.clone_from(&b.position);
        while let Some(offset) = bracket
            .proposal(resolution)
            .filter(|_| bracket.far.y != 0.0)
        {
            self.engine.probe(self.leg, offset, self.scratch)?;
            bracket.narrow(point(self.watched, self.scratch)?);
        }
        let confirmed = self.watched.confirms(self.scratch.time, &self.scratch.z);
        Ok(confirmed.then_some(Crossing {
            offset: bracket.far.x,
            before: near.y,
            rising,
        }))
    }

    fn is_plain(&mut self, a: &Node, b: &Node, first: f64, last: f64) -> bool {
        Profile::of(first, self.watched.along(a, b), last).is_plain()
    }
}

/// The function at a true point of the orbit, where it must be finite.
#[inline(always)]
pub fn point(watched: &mut impl Watched, position: &Position) -> Result<Point, Error> {
    let y = watched.value(position.time, &position.z);
    if y.is_finite() {
        return Ok(Point {
            x: position.offset,
            y,
        });
    }
    Err(not_finite("the event function", y, position.time))
}

/// The error for the user's function with this `name`.
#[cold]
pub fn not_finite(name: &'static str, value: f64, time: f64) -> Error {
    let remedy = format!("it must be finite along the orbit, and is not at t = {time:?}");
    Error::argument(name, value, &remedy)
}
