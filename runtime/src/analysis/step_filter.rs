//! The screening of eight members' steps at once, for events and extremes.
//!
//! It samples each function along the cubic of each step, as the searches of a single run do. Nearly all steps
//! show that there is nothing in them. The rest are left to those searches.

use super::events::Event;
use super::extremes::{Extremes, LAG};
use super::function::{POINTS, Points};
use super::profile::{GAPS, Profile, SAMPLES};
use crate::arithmetic::{
    EightMembers, Isa, Level, Number, ROW, Row, Task, blend, lanes_of, mask_of,
};
use crate::system::{Flat, FlatState, Frame, Space};

/// A step at whose end a function is within this share of its range from zero may have a hit there, to rounding.
const NEAR_ZERO: f64 = 1e-4;

/// One function, in each lane.
#[derive(Clone, Default)]
struct Trace {
    /// At the points of the present step.
    values: [Row; POINTS],
    /// At its start.
    first: Row,
    slope: Row,
    extremes: [Row; 2],
}

pub struct StepFilter {
    level: Level,
    space: Space,
    /// Where the steps begin.
    start: Frame,
    /// The lanes of which that is not known.
    fresh: u64,
    /// In each lane, the longest step that may pass unseen.
    longest: Row,
    /// The points of a step: its inner samples, its end, and one just before that.
    times: [Row; POINTS],
    points: Vec<[Row; POINTS]>,
    /// The events, each with the one direction that counts, and the functions whose extremes are wanted.
    events: Vec<(Option<bool>, Trace)>,
    ranged: Vec<Trace>,
}

/// Runs one of the two halves of the screening with the processor's wide instructions.
struct Half<'a>(&'a mut StepFilter, &'a Frame, Option<[u64; 2]>);

impl Task for Half<'_> {
    type Output = u64;

    fn run<I: Isa>(self) -> u64 {
        I::vectorized(
            #[inline(always)]
            || match self.2 {
                None => self.0.place::<EightMembers<I>>(self.1),
                Some(moved) => self.0.judge::<EightMembers<I>>(self.1, moved),
            },
        )
    }
}

impl StepFilter {
    pub fn new(space: Space, events: &[Event<'_, Flat>], ranged: usize) -> StepFilter {
        StepFilter {
            level: Level::usable(),
            space,
            start: Frame::new(space, 1),
            fresh: (1 << ROW) - 1,
            longest: Row::default(),
            times: Default::default(),
            points: vec![Default::default(); space.length()],
            events: (events.iter().map(|event| (event.rising, Trace::default()))).collect(),
            ranged: vec![Trace::default(); ranged],
        }
    }

    /// Forgets the member of a lane.
    pub fn vacate(&mut self, lane: usize) {
        self.fresh |= 1 << lane;
        self.learn(lane, &vec![Extremes::NONE; self.ranged.len()], 0.0);
    }

    /// Takes up what the searches of a lane's member know.
    pub fn learn(&mut self, lane: usize, known: &[Extremes], longest_unseen: f64) {
        self.longest.0[lane] = longest_unseen;
        for (trace, known) in self.ranged.iter_mut().zip(known) {
            (trace.extremes[0].0[lane], trace.extremes[1].0[lane]) = (known.min, known.max);
        }
    }

    /// Adds what it has seen in the steps that it has let pass.
    pub fn report(&self, lane: usize, known: &mut [Extremes]) {
        for (trace, known) in self.ranged.iter().zip(known) {
            known.min = known.min.min(trace.extremes[0].0[lane]);
            known.max = known.max.max(trace.extremes[1].0[lane]);
        }
    }

    /// Those of the lanes that have `moved` to `end` whose steps need a search. Some are `searched` in any case.
    /// `state` is scratch.
    pub fn screen(
        &mut self,
        end: &Frame,
        [moved, searched]: [u64; 2],
        [events, ranged]: [&[Event<'_, Flat>]; 2],
        state: &mut FlatState,
    ) -> u64 {
        let lanes = self.half(end, None) & (moved | !self.fresh);
        let (times, z) = (&self.times, &self.points[..]);
        let points = Points { times, z, lanes };
        for (event, (_, trace)) in events.iter().zip(&mut self.events) {
            event.at_points(points, state, &mut trace.values[..GAPS]);
        }
        for (function, trace) in ranged.iter().zip(&mut self.ranged) {
            function.at_points(points, state, &mut trace.values);
        }
        self.fresh |= !lanes & ((1 << ROW) - 1);
        let doubtful = self.half(end, Some([moved, searched]));
        self.fresh &= !(moved & lanes);
        doubtful
    }

    /// Not generic, so that it is compiled once.
    #[inline(never)]
    fn half(&mut self, end: &Frame, moved: Option<[u64; 2]>) -> u64 {
        self.level.dispatch(Half(self, end, moved))
    }

    /// Places the points, and returns the lanes in which they are finite.
    #[inline(always)]
    fn place<V: Number>(&mut self, end: &Frame) -> u64 {
        let (space, start, mut h) = (self.space, &mut self.start, end.h);
        for lane in lanes_of(self.fresh) {
            for i in 0..space.length() {
                (start.z[i].0[lane], start.flow[i].0[lane]) = (end.z[i].0[lane], 0.0);
            }
            (start.time.0[lane], h.0[lane]) = (end.time.0[lane], 0.0);
        }
        let (h, (p, q), mut zero) = (h.load::<V>(), space.physical(&end.z), V::from(0.0));
        let (from, to) = (start.time.load::<V>(), end.time.load::<V>());
        let paces = match space.clock() {
            Some(clock) => [h * start.flow[clock].load(), h * end.flow[clock].load()],
            None => [h, h],
        };
        cubic(
            from,
            to,
            paces,
            #[inline(always)]
            |k, t| self.times[k] = Row::of(t),
        );
        for (points, i) in
            (self.points.iter_mut()).zip((0..p.len() + q.len()).map(|k| space.index(k)))
        {
            let (from, to) = (start.z[i].load::<V>(), end.z[i].load::<V>());
            let slopes = [h * start.flow[i].load(), h * end.flow[i].load()];
            cubic(
                from,
                to,
                slopes,
                #[inline(always)]
                |k, z| points[k] = Row::of(z),
            );
            zero = (to + slopes[1]).mul_add(0.0.into(), zero);
        }
        V::bits(zero.eq(zero))
    }

    /// Finds the lanes that need a search, and moves on to `end`.
    #[inline(always)]
    fn judge<V: Number>(&mut self, end: &Frame, [moved, searched]: [u64; 2]) -> u64 {
        let (zero, has_moved) = (V::from(0.0), mask_of::<V>(moved));
        let duration = (end.time.load::<V>() - self.start.time.load()).abs();
        let mut doubtful =
            mask_of::<V>(self.fresh | searched) | self.longest.load::<V>().le(duration);
        let forwards = zero.lt(end.h.load());
        for (rising, trace) in &mut self.events {
            let profile = trace.profile::<V>();
            let (first, last) = (profile.values[0], profile.values[GAPS]);
            let (up, down) = (
                first.lt(zero) & zero.le(last),
                zero.lt(first) & last.le(zero),
            );
            let rises = (up & forwards) | (down & !forwards);
            let counts = match rising {
                None => up | down,
                Some(true) => rises,
                Some(false) => (up | down) & !rises,
            };
            let ends_on_zero = last.abs().le(profile.span() * NEAR_ZERO.into());
            doubtful =
                doubtful | counts | ends_on_zero | !(profile.is_telling() & profile.is_plain());
            keep(&mut trace.first, has_moved, last);
        }
        for trace in &mut self.ranged {
            let (profile, [min, max]) = (trace.profile::<V>(), &trace.extremes);
            let (last, known) = (profile.values[GAPS], [min.load(), max.load()]);
            let slope = last - trace.values[GAPS].load();
            let may_turn = !profile.is_monotone([trace.slope.load(), slope]);
            doubtful = doubtful | !profile.is_telling() | (may_turn & profile.may_exceed(known));
            keep(&mut trace.first, has_moved, last);
            // A first step has no cubic, and so no slope at its end.
            keep(
                &mut trace.slope,
                has_moved,
                V::select(mask_of::<V>(self.fresh), f64::NAN.into(), slope),
            );
        }
        let has_passed = has_moved & !doubtful;
        for Trace {
            first,
            extremes: [min, max],
            ..
        } in &mut self.ranged
        {
            let last = first.load::<V>();
            keep(min, has_passed & last.lt(min.load()), last);
            keep(max, has_passed & max.load::<V>().lt(last), last);
        }
        keep::<V>(&mut self.start.time, has_moved, end.time.load());
        for i in 0..self.space.length() {
            keep::<V>(&mut self.start.z[i], has_moved, end.z[i].load());
            keep::<V>(&mut self.start.flow[i], has_moved, end.flow[i].load());
        }
        V::bits(doubtful) & moved
    }
}

impl Trace {
    #[inline(always)]
    fn profile<V: Number>(&self) -> Profile<V> {
        let mut inner = [V::from(0.0); GAPS - 1];
        for (inner, value) in inner.iter_mut().zip(&self.values) {
            *inner = value.load();
        }
        Profile::of(self.first.load(), inner, self.values[GAPS - 1].load())
    }
}

/// Calls `emit(k, value)` for each of the [`POINTS`] of Hermite's cubic.
#[inline(always)]
fn cubic<V: Number>(from: V, to: V, [leaving, arriving]: [V; 2], mut emit: impl FnMut(usize, V)) {
    for (k, [_, by_rise, by_first, by_last]) in SAMPLES.into_iter().enumerate() {
        let bent = leaving.mul_add(by_first.into(), arriving * by_last.into());
        emit(k, from + (to - from).mul_add(by_rise.into(), bent));
    }
    emit(GAPS - 1, to);
    emit(GAPS, arriving.mul_add((-LAG).into(), to));
}

/// Puts `value` in the `chosen` lanes of `row`.
#[inline(always)]
fn keep<V: Number>(row: &mut Row, chosen: V::Mask, value: V) {
    *row = Row::of(blend(chosen, value, row.load()));
}
