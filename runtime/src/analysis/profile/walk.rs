//! Going through a leg in pieces on which a function is plain.
//!
//! The function is sampled along the cubic between two true points of the orbit, which costs no steps. Where that
//! leaves a doubt, the piece is cut at a further true point.

use super::rounding::Gauge;
use super::{GAPS, Profile, share};
use crate::analysis::watcher::{Node, Watched, not_finite};
use crate::driver::engine::{Engine, Leg, Position};
use crate::error::Error;
use crate::system::Space;

/// A function that is flat is sampled this often while p, q or t changes by its own size, or in the leg if that is
/// less. No more than the second number of those samples lie on one cubic.
const COMB: [f64; 2] = [1024.0, 256.0];
/// A cut that closes in on a zero lies this share of the piece beside it.
const BESIDE: f64 = 1.0 / 24.0;
/// Roughness that has fallen with this many cuts is that of a kink. At the foot of a bump it would stay or grow.
const FALLS: u32 = 4;
/// After the first number of cuts in a leg, the function is rough all over and that is no sign of anything. After the
/// second it is beyond a search.
const MOST_CUTS: [u32; 2] = [1 << 11, 1 << 18];
const DEEPEST: u32 = 200;

/// What a walk looks for.
pub trait Goal {
    /// What the user calls the function.
    const NAME: &'static str;
    /// What ends the walk.
    type Found;

    /// Whether it can take a piece with this profile as it is.
    fn accepts(&self, profile: &Profile<f64>) -> bool;

    /// Takes in the next piece.
    fn take<W: Watched>(
        &mut self,
        walk: &mut Walk<'_, W>,
        piece: &Piece<'_>,
    ) -> Result<Option<Self::Found>, Error>;
}

/// A part of a leg between two true points.
pub struct Piece<'a> {
    pub ends: [&'a Node; 2],
    pub profile: Profile<f64>,
    /// What [`Gauge::grain`] gives, if there was cause to ask.
    pub grain: Option<f64>,
    /// Whether there is only rounding between its ends.
    pub is_blank: bool,
}

/// The cuts that have led to a piece.
#[derive(Clone, Copy, Default)]
struct Descent {
    depth: u32,
    /// The roughness of the piece that was cut, and how often in a row that has fallen.
    roughness: f64,
    falls: u32,
}

/// Where a piece is to be cut.
#[derive(Clone, Copy)]
enum Cut {
    Sample(usize),
    Share(f64),
}

/// The walk of one function through one leg.
pub struct Walk<'a, W> {
    pub engine: &'a mut Engine,
    pub leg: Leg,
    pub watched: W,
    /// The point that was last probed.
    pub scratch: &'a mut Position,
    cuts: u32,
    /// The width of the widest piece whose samples could follow the function.
    pub widest: f64,
}

impl<'a, W: Watched> Walk<'a, W> {
    pub fn new(engine: &'a mut Engine, leg: Leg, watched: W, scratch: &'a mut Position) -> Self {
        Walk {
            engine,
            leg,
            watched,
            scratch,
            cuts: 0,
            widest: 0.0,
        }
    }

    pub fn gauge(&mut self) -> Gauge<'_> {
        Gauge {
            watched: &mut self.watched,
            scratch: &mut self.scratch.z,
        }
    }

    /// The function at the true point at `offset`.
    pub fn probe<G: Goal>(&mut self, offset: f64) -> Result<f64, Error> {
        self.engine.probe(self.leg, offset, self.scratch)?;
        finite::<G>(&mut self.watched, self.scratch)
    }

    /// The profile on the true points of a piece.
    pub fn true_profile<G: Goal>(&mut self, piece: &Piece<'_>) -> Result<Profile<f64>, Error> {
        let [first, mut inner @ .., last] = piece.profile.values;
        for (k, inner) in inner.iter_mut().enumerate() {
            *inner = self.probe::<G>(piece.offset(share(k + 1)))?;
        }
        Ok(Profile::of(first, inner, last))
    }

    /// Hands the pieces between `ends` to `goal` in turn, until it has found something. The function is `first` at
    /// the start.
    #[inline(always)]
    pub fn through<G: Goal>(
        &mut self,
        goal: &mut G,
        ends: [&Node; 2],
        first: f64,
    ) -> Result<Option<G::Found>, Error> {
        let last = finite::<G>(&mut self.watched, &ends[1].position)?;
        self.visit(goal, ends, [first, last], Descent::default())
    }

    #[inline(always)]
    fn visit<G: Goal>(
        &mut self,
        goal: &mut G,
        ends: [&Node; 2],
        [first, last]: [f64; 2],
        descent: Descent,
    ) -> Result<Option<G::Found>, Error> {
        let profile = Profile::of(first, self.watched.along(ends[0], ends[1]), last);
        let mut piece = Piece {
            ends,
            profile,
            grain: None,
            is_blank: false,
        };
        let middle = 0.5 * (ends[0].position.time + ends[1].position.time);
        if self.engine.stepper.swerves(0, middle)
            || self.engine.has_jumps && holds_impulse(self.engine.space, &piece)
        {
            piece.profile = self.true_profile::<G>(&piece)?;
        }
        if piece.profile.is_telling() & goal.accepts(&piece.profile) {
            self.widest = self.widest.max(piece.width());
            return goal.take(self, &piece);
        }
        self.look_closer(goal, piece, descent)
    }

    #[inline(never)]
    fn look_closer<G: Goal>(
        &mut self,
        goal: &mut G,
        mut piece: Piece<'_>,
        descent: Descent,
    ) -> Result<Option<G::Found>, Error> {
        let descent = descent.after(&piece.profile);
        let Some(cut) = self.doubt(goal, &mut piece, descent) else {
            return goal.take(self, &piece);
        };
        let value = self.probe::<G>(piece.offset(cut.share()))?;
        let middle = Node::new(self.engine, self.scratch.clone());
        // Where terms cancel, as in a quantity that is nearly conserved, the samples show only the cubic's own error.
        if let Cut::Sample(k) = cut
            && !(piece.profile.is_finite()
                && (value - piece.profile.values[k]).abs() <= 0.25 * piece.profile.span())
        {
            let was_smooth = piece.profile.is_telling();
            piece.profile = self.true_profile::<G>(&piece)?;
            if self.doubt(goal, &mut piece, descent).is_none()
                || (was_smooth && piece.profile.is_flat())
            {
                return goal.take(self, &piece);
            }
        }
        self.cuts += u32::from(!piece.profile.is_flat());
        if self.cuts > MOST_CUTS[1] {
            let remedy = format!(
                "it swings or jumps too often to be followed near t = {:?}; make it smooth, or take shorter steps",
                middle.position.time
            );
            return Err(Error::argument(G::NAME, value, &remedy));
        }
        let ([a, b], [first, .., last]) = (piece.ends, piece.profile.values);
        match self.visit(goal, [a, &middle], [first, value], descent)? {
            None => self.visit(goal, [&middle, b], [value, last], descent),
            found => Ok(found),
        }
    }

    /// Where to cut `piece`, unless `goal` can take it.
    fn doubt<G: Goal>(&mut self, goal: &G, piece: &mut Piece<'_>, descent: Descent) -> Option<Cut> {
        let (mut profile, width, length) = (piece.profile, piece.width(), self.length());
        let size = (piece.offset(0.0).abs().max(piece.offset(1.0).abs())).max(1e-3 * length);
        piece.is_blank = width <= 4.0 * f64::EPSILON * size || descent.depth > DEEPEST;
        if piece.is_blank {
            self.widest = self.widest.max(width);
            return None;
        } else if !profile.is_finite() {
            return Some(Cut::Sample(GAPS / 2));
        } else if profile.is_flat() {
            self.widest = self.widest.max(width);
            return self.comb(piece);
        }
        // Rounding takes some thirty values to measure, and is seldom what has bent a smooth profile.
        if !profile.is_resolved() || profile.is_straight() || descent.depth > 8 {
            let mut gauge = self.gauge();
            let grain = gauge.grain(piece, length);
            piece.grain = Some(grain);
            let noise = 4.0 * grain + 2.0 * gauge.spread(piece.ends[1], 0.0).width;
            piece.is_blank = profile.span() <= noise;
            profile.roughness -= noise;
        }
        let is_known = profile.is_resolved() || descent.falls >= FALLS || self.cuts > MOST_CUTS[0];
        let is_taken = piece.is_blank || (is_known && goal.accepts(&profile));
        if is_taken || profile.is_resolved() {
            self.widest = self.widest.max(width);
        }
        if is_taken {
            None
        } else if !profile.is_resolved() {
            // The sample that has seen something stays one, in both parts.
            Some(Cut::Sample(profile.oddest()))
        } else if profile.is_steady() {
            let zero = profile.nearest_to_zero();
            Some(Cut::Share(zero + BESIDE.copysign(0.5 - zero)))
        } else {
            Some(Cut::Sample(GAPS / 2))
        }
    }

    pub fn length(&self) -> f64 {
        (self.leg.to - self.leg.from).abs()
    }

    /// Samples a flat `piece` closely, and tells where to cut it if the function is not flat after all.
    fn comb(&mut self, piece: &Piece<'_>) -> Option<Cut> {
        let count = COMB[0] * self.motion(piece.ends).min(piece.width() / self.length());
        if count > COMB[1] {
            return Some(Cut::Sample(GAPS / 2));
        }
        let (level, mut gauge) = (piece.profile.values[0], self.gauge());
        let (mut largest, mut cut) = (piece.profile.flatness(), None);
        for x in (1..count as u32).map(|k| f64::from(k) / count) {
            let change = (gauge.on_cubic(piece.ends, x) - level).abs();
            if change > largest {
                (largest, cut) = (change, Some(Cut::Share(x)));
            }
        }
        cut
    }

    /// The largest share of its size by which p, q or t changes between these `ends`.
    fn motion(&self, ends: [&Node; 2]) -> f64 {
        let share = |a: &[f64], b: &[f64]| {
            let size = a.iter().chain(b).fold(0.0, |size, x| x.abs().max(size));
            (a.iter().zip(b)).fold(0.0, |most, (a, b)| ((a - b).abs() / size).max(most))
        };
        let (space, [a, b]) = (self.engine.space, ends.map(|end| &end.position));
        let [from, to] = [a, b].map(|end| space.physical(&end.z[..space.length()]));
        let age = a.time.abs().max((self.engine.grid.h * ends[0].pace).abs());
        (share(from.0, to.0).max(share(from.1, to.1))).max((b.time - a.time).abs() / age)
    }
}

impl Piece<'_> {
    /// The offset at the share `x` of it.
    #[inline]
    pub fn offset(&self, x: f64) -> f64 {
        let [a, b] = self.ends.map(|end| end.position.offset);
        a + x * (b - a)
    }

    #[inline]
    fn width(&self) -> f64 {
        (self.ends[1].position.offset - self.ends[0].position.offset).abs()
    }
}

impl Descent {
    /// With one more piece, which has this `profile`.
    fn after(self, profile: &Profile<f64>) -> Descent {
        let falls = match profile.roughness / self.roughness {
            _ if profile.is_resolved() => 0,
            0.02..0.6 => self.falls + 1,
            0.6..2.0 => self.falls,
            _ => 0,
        };
        Descent {
            depth: self.depth + 1,
            roughness: profile.roughness,
            falls,
        }
    }
}

impl Cut {
    fn share(self) -> f64 {
        match self {
            Cut::Sample(k) => share(k),
            Cut::Share(x) => x,
        }
    }
}

/// Whether the flows at the ends of `piece` are far from explaining what p or q does in it. No cubic follows the orbit then.
fn holds_impulse(space: Space, piece: &Piece<'_>) -> bool {
    let [a, b] = piece.ends;
    let width = b.position.offset - a.position.offset;
    space.blocks().into_iter().any(|block| {
        let way = |i: usize| 0.5 * width * (a.flow[i] + b.flow[i]);
        let rest = |i: usize| b.position.z[i] - a.position.z[i] - way(i);
        let largest =
            |f: &dyn Fn(usize) -> f64| block.clone().fold(0.0, |most, i| f(i).abs().max(most));
        largest(&rest) > 0.1 * largest(&way)
    })
}

/// The function at a true point of the orbit, where it must be finite.
#[inline(always)]
pub fn finite<G: Goal>(watched: &mut impl Watched, at: &Position) -> Result<f64, Error> {
    match watched.value(at.time, &at.z) {
        value if value.is_finite() => Ok(value),
        value => Err(not_finite(G::NAME, value, at.time)),
    }
}
