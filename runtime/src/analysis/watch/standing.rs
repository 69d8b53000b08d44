//! What becomes of an event where a search stands still: at its start and its end, at a hit, and when the state is
//! changed there.
//!
//! A function within rounding of zero counts as being on the side for which it is heading. So a zero at the end of
//! one search is a hit of that search, and is behind the start of the next.

use crate::analysis::profile::rounding::{Gauge, ROUNDINGS};
use crate::analysis::watcher::Node;
use crate::driver::Track;

/// A state that the user gives may be that of a hit in another run, whose step and speed were far larger. So this
/// share of a step is taken for its rounding.
const GIVEN_ROUNDING: f64 = 1e-12;

/// An event at the point where its search stands.
pub struct Standing<'a> {
    pub track: &'a mut Track,
    pub gauge: Gauge<'a>,
    pub node: &'a Node,
    /// The step, with the sign of the search.
    pub h: f64,
}

impl Standing<'_> {
    pub fn value(&mut self) -> f64 {
        let at = &self.node.position;
        self.gauge.watched.value(at.time, &at.z)
    }

    /// The offset that is lost in the rounding of the time.
    pub fn instant(&self) -> f64 {
        ROUNDINGS * f64::EPSILON * self.node.position.time.abs() / self.node.pace
    }

    /// Its sign here, or 0 if that is rounding.
    fn sign(&mut self) -> i8 {
        (self.gauge.spread(self.node, 0.0)).sign(self.track.band)
    }

    /// The side that it is on after `lag` or is heading for, and the lag that shows that.
    fn heading(&mut self, lag: f64) -> Option<(i8, f64)> {
        let (node, track) = (self.node, &self.track);
        let blind = (track.blind_until).map_or(0.0, |time| (time - node.position.time) / node.pace);
        let lag = lag.max(blind * self.h.signum()).copysign(self.h);
        self.gauge.heading(node, lag, self.h, track.band)
    }

    /// Counts it as being on `side`, which it will have reached after `lag`.
    fn head_for(&mut self, (side, lag): (i8, f64)) {
        let is_near = self.track.value * f64::from(side) >= -self.track.band;
        self.track.side = Some(side);
        self.track.blind_until =
            (!is_near).then(|| self.node.time_after(lag + self.instant().copysign(self.h)));
    }

    /// Notes that it has a hit here, which has led to its side.
    pub fn hit(&mut self) {
        let (time, (last, count)) = (self.node.position.time, self.track.last_hits);
        let is_again = (time - last).abs() <= self.instant() * self.node.pace;
        self.track.last_hits = if is_again {
            (last, count.saturating_add(1))
        } else {
            (time, 1)
        };
        self.track.due = Some((self.track.side > Some(0)) == (self.h > 0.0));
        self.track.is_passing = true;
    }

    /// Takes in a zero that it passes within rounding of here, or within `lag`.
    pub fn reach(&mut self, lag: f64) {
        if let Some(side @ (-1 | 1)) = self.track.side
            && !self.track.is_passing
            && let Some(heading) = self.heading(lag).filter(|heading| heading.0 != side)
        {
            self.pass(heading);
        }
    }

    /// Takes in that the orbit itself has jumped here.
    pub fn leap(&mut self) {
        (self.track.value, self.track.is_passing) = (self.value(), false);
        self.reach(0.0);
    }

    fn pass(&mut self, heading: (i8, f64)) {
        self.head_for(heading);
        self.track.is_held = false;
        let watched = &mut self.gauge.watched;
        if watched.counts((heading.0 > 0) == (self.h > 0.0))
            && watched.confirms(&self.node.position)
        {
            self.hit();
        }
    }

    /// Measures what [`go_on`](Self::go_on) must know of the state before a change.
    pub fn prepare(&mut self) {
        let spread = self.gauge.spread(self.node, 0.0);
        if spread.sign(self.track.band) == 0 {
            self.track.band = self.track.band.max(spread.width);
        }
        if self.track.is_passing && self.track.value.abs() > self.track.band {
            self.track.slope = self.gauge.slope(self.node, self.h, spread.width);
        }
    }

    /// The offset that is taken for the rounding of a given state.
    fn leeway(&self) -> f64 {
        GIVEN_ROUNDING * self.h.abs()
    }

    /// Whether a change has left the function where it was, to rounding.
    pub fn stays(&mut self) -> bool {
        let (value, lag) = (self.value(), self.leeway() + self.instant());
        let change = (value - self.track.value).abs() - self.track.band;
        change <= 0.0 || change <= (self.gauge.beside(self.node, lag) - value).abs()
    }

    /// Goes on from a state that may have been changed.
    pub fn go_on(&mut self) {
        let (stays, value) = (self.stays(), self.value());
        let has_moved = std::mem::replace(&mut self.track.value, value) != value;
        let is_given = std::mem::take(&mut self.track.is_given);
        if value.abs() > self.track.band {
            self.track.band = 0.0;
        }
        match self.track.side {
            Some(side @ (-1 | 1)) if !is_given => self.come_back(side, has_moved),
            Some(side) if self.track.is_passing => self.leave_hit(side, stays),
            Some(0) if stays => self.leave_rest(),
            Some(side) if stays => {
                self.track.is_held &= self.sign() != side;
                self.come_back(side, has_moved);
                self.reach(0.0);
            }
            _ => {
                let lag = self.instant() + if is_given { self.leeway() } else { 0.0 };
                (self.track.side, self.track.blind_until, self.track.is_held) =
                    (Some(0), None, false);
                if let Some(heading) = self.heading(lag) {
                    self.head_for(heading);
                }
            }
        }
    }

    /// Goes on along the same orbit. If the value `has_moved`, the run has been away, and the error of its steps
    /// may have taken a zero from one side of the present time to the other.
    fn come_back(&mut self, side: i8, has_moved: bool) {
        if !has_moved || self.track.value * f64::from(side) > 0.0 {
            return;
        }
        self.prepare();
        let (node, band) = (self.node, self.track.band);
        let mut lags = (0..f64::MANTISSA_DIGITS as i32)
            .rev()
            .map(|k| self.h * 0.5_f64.powi(k));
        match lags.find(|&lag| self.gauge.spread(node, lag).sign(band) == side) {
            Some(lag) => self.head_for((side, lag)),
            None => self.reach(0.0),
        }
    }

    /// Goes on from its own hit, which has led to `side`. The change may have turned it back, or stopped it.
    fn leave_hit(&mut self, side: i8, stays: bool) {
        let is_off = self.track.value.abs() > self.track.band;
        let back = match self.heading(if is_off { self.leeway() } else { 0.0 }) {
            Some(heading) if heading.0 == side => {
                // One that is too far in to be back at once may still be on its way, or have been stopped.
                let width = self.gauge.spread(self.node, 0.0).width;
                let is_turned = is_off
                    && stays
                    && self.gauge.slope(self.node, self.h, width) != self.track.slope;
                if !(is_turned && self.gauge.watched.acts()) {
                    return self.head_for(heading);
                } else if width > 0.0 {
                    self.track.band = self.track.value.abs();
                }
                (-side, 0.0)
            }
            Some(heading) => heading,
            None if self.gauge.watched.acts() => (-side, 0.0),
            None => return,
        };
        self.head_for(back);
        (self.track.is_held, self.track.is_passing) = (self.sign() != -side, false);
    }

    /// Goes on from a zero on which it has always been. An event that acts on crossings one way is a wall, and a
    /// change that sends the function through it is a hit.
    fn leave_rest(&mut self) {
        let watched = &self.gauge.watched;
        if watched.acts()
            && watched.counts(true) != watched.counts(false)
            && let Some(heading) = self.heading(0.0)
        {
            self.pass(heading);
        }
    }
}
