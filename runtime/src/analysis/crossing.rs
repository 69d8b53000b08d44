//! Finding where an event's function first changes sign within a leg.
//!
//! The function has changed sign once it is on the other side by more than rounding. The crossing is then located
//! on true points of the orbit alone, and has the scheme's accuracy.

use super::profile::Profile;
use super::profile::rounding::ROUNDINGS;
use super::profile::walk::{Goal, Piece, Walk};
use super::watcher::Watched;
use crate::driver::Track;
use crate::error::Error;
use crate::solvers::root::{Bracket, Point};

/// A value that is this many times its roughness is clear of rounding beyond doubt.
const CLEAR: f64 = 1e6;

/// Where the search of a leg has ended.
#[derive(Clone, Copy)]
pub enum Crossing {
    /// The first offset at which the function has reached or passed zero.
    Hit(f64),
    /// After this offset, a function that was turned back passes its zero all the same.
    PileUp(f64),
}

impl Goal for Track {
    const NAME: &'static str = "the event function";
    type Found = Crossing;

    #[inline(always)]
    fn accepts(&self, profile: &Profile<f64>) -> bool {
        profile.is_plain()
    }

    #[inline(always)]
    fn take<W: Watched>(
        &mut self,
        walk: &mut Walk<'_, W>,
        piece: &Piece<'_>,
    ) -> Result<Option<Crossing>, Error> {
        let [.., last] = piece.profile.values;
        (self.value, self.is_passing) = (last, false);
        if self.is_calm() && piece.grain.is_none() {
            return Ok(None);
        }
        self.cross(walk, piece)
    }
}

impl Track {
    /// Whether the sign of its value is its side, with nothing in doubt.
    #[inline(always)]
    pub fn is_calm(&self) -> bool {
        self.value * f64::from(self.side.unwrap_or(0)) > 0.0
            && self.band == 0.0
            && self.blind_until.is_none()
            && !self.is_held
    }

    /// Takes in the end of a piece at which the function may have changed its side.
    #[inline(never)]
    fn cross<W: Watched>(
        &mut self,
        walk: &mut Walk<'_, W>,
        piece: &Piece<'_>,
    ) -> Result<Option<Crossing>, Error> {
        let ([a, b], forwards) = (
            piece.ends.map(|end| &end.position),
            walk.leg.to > walk.leg.from,
        );
        if (self.blind_until).is_some_and(|time| b.time == time || (b.time < time) == forwards) {
            return Ok(None);
        }
        self.blind_until = None;
        let (old, new) = (self.side.unwrap_or(0), self.sign_at_end(walk, piece));
        if new == 0 {
            return Ok(None);
        } else if new == -old && self.is_held {
            return Ok(Some(Crossing::PileUp(a.offset)));
        }
        (self.side, self.band, self.is_held) = (Some(new), 0.0, false);
        if new != -old || !walk.watched.counts((new > 0) == forwards) {
            return Ok(None);
        }

        // One that has been within rounding of zero may have passed it already.
        let [first, .., last] = piece.profile.values;
        if first * f64::from(old) <= 0.0 {
            return Ok(walk.watched.confirms(a).then_some(Crossing::Hit(a.offset)));
        }
        let point = |x: f64, y: f64| Point { x, y };
        let mut bracket = Bracket::new(point(a.offset, first), point(b.offset, last));
        let least = 1e-3 * (b.offset - a.offset).abs();
        let mut is_probed = false;
        while bracket.far.y != 0.0
            && let size = bracket.near.x.abs().max(bracket.far.x.abs()).max(least)
            && let Some(offset) = bracket.proposal(ROUNDINGS * f64::EPSILON * size)
        {
            bracket.narrow(point(offset, walk.probe::<Self>(offset)?));
            is_probed = true;
        }
        let confirmed = walk
            .watched
            .confirms(if is_probed { walk.scratch } else { b });
        Ok(confirmed.then_some(Crossing::Hit(bracket.far.x)))
    }

    /// The sign of the function at the end of `piece`, or 0 if that is rounding.
    fn sign_at_end<W: Watched>(&mut self, walk: &mut Walk<'_, W>, piece: &Piece<'_>) -> i8 {
        let (profile, side) = (&piece.profile, self.side.unwrap_or(0));
        let doubt = profile.roughness.max(profile.span() / (CLEAR * CLEAR));
        if side != 0 && profile.is_straight() && self.value.abs() > self.band.max(CLEAR * doubt) {
            return self.value.signum() as i8;
        }
        let run = (
            walk.engine.space,
            walk.engine.anchor.steps,
            walk.engine.grid.h,
        );
        let (length, mut gauge) = (walk.length(), walk.gauge());
        let spread = gauge.drifted_spread(piece.ends[1], run);
        let grain = (piece.grain).unwrap_or_else(|| gauge.grain(piece, length));
        // The rounding at an earlier point, such as a pole, says nothing of a value that is so far above its own.
        // A function that has been turned back has that of its hit.
        let is_clear = self.value.abs() > CLEAR * (grain + spread.width);
        let is_sunk = self.is_held && self.value * f64::from(side) < 0.0;
        let band = if is_clear && !is_sunk {
            0.0
        } else {
            self.band.max(2.0 * grain)
        };
        if spread.sign(band) == 0 {
            self.band = band.max(spread.width);
        }
        spread.sign(band)
    }
}
