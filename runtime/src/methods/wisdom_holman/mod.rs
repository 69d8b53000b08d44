//! The map of Wisdom and Holman: bodies follow their Kepler orbits about body 0, and the rest of H kicks them.
//!
//! | File | Job |
//! |---|---|
//! | this one | the stepper, with its corrector |
//! | [`masses`] | reads the bodies off H |
//! | [`map`], [`orbits`], [`kepler`] | drifts and kicks |
//! | [`forces`] | adds forces beyond H to the kicks, and sums integrals |
//! | [`screen`] | notices what a step cannot resolve |
//! | [`encounters`], [`groups`], [`newton`] | take such a step again |
//! | [`lanes`] | lets the members of an ensemble come and go |
//!
//! It is a [`Stepper`] of its own, since what it steps is not the user's point. That is only worked out to be shown.

mod encounters;
mod forces;
mod groups;
mod kepler;
mod lanes;
mod map;
mod masses;
mod newton;
mod orbits;
mod screen;

pub use self::encounters::FEW_BODIES;
use self::encounters::{MakeAdaptive, Member};
use self::forces::Forcing;
use self::groups::Groups;
use self::map::Map;
pub use self::masses::Masses;
use self::orbits::Orbits;
use self::screen::Close;
use crate::arithmetic::Number;
use crate::coefficients::splitting::Stage;
use crate::coefficients::wisdom_holman::{self as tables, Splitting};
use crate::safeguards::Fault;
use crate::solvers::Work;
use crate::stepping::{Grid, Memory, Problem, Stepper, WithLanes};
use crate::system::Interval;

#[derive(Clone)]
struct WisdomHolman<W: Number> {
    splitting: &'static Splitting,
    map: Map<W>,
    forcing: Option<Box<Forcing<W>>>,
    /// The size of a step on the grid.
    h: f64,
    /// The state, if it `is_mapped`. Otherwise it has yet to be made from the one that is shown.
    orbits: Box<Orbits<W>>,
    is_mapped: bool,
    /// The same before the step, and room for another.
    before: Box<Orbits<W>>,
    spare: Box<Orbits<W>>,
    /// The user's point, and its time.
    shown: Vec<W::Item>,
    time: f64,
    /// Whether that leaves out the corrector.
    is_rough: bool,
    members: Vec<Member>,
    make_adaptive: MakeAdaptive,
    groups: Groups,
    starts: Vec<f64>,
    work: Work,
}

/// The stepper of this `order`, with bodies or members in the lanes of `W`.
pub fn stepper<W: Number>(
    problem: &Problem,
    order: usize,
    g: f64,
    make_adaptive: MakeAdaptive,
) -> Box<dyn Stepper> {
    let members =
        Vec::from_iter((0..problem.members.len()).map(|index| Member::new(problem, index, g)));
    let map = Map::<W>::new(problem, g, &members[0].masses);
    Box::new(WisdomHolman {
        splitting: tables::splitting(order),
        h: 0.0,
        orbits: map.orbits().into(),
        is_mapped: false,
        before: map.orbits().into(),
        spare: map.orbits().into(),
        forcing: Forcing::of(problem, &map),
        map,
        shown: vec![0.0.into(); problem.space.length()],
        time: 0.0,
        is_rough: false,
        members,
        make_adaptive,
        groups: Groups::new(make_adaptive),
        starts: Vec::new(),
        work: Work::default(),
    })
}

/// Copies out one member's part of a `point`, and then its tangent vector.
fn read_member<T: Number>(point: &[T], member: usize) -> Vec<f64> {
    let parts = (0..T::PARTS).flat_map(|part| point.iter().map(move |x| x.slot(member, part)));
    parts.collect()
}

/// The other way round.
fn write_member<T: Number>(point: &mut [T], member: usize, z: &[f64]) {
    for (part, z) in z.chunks_exact(point.len()).enumerate() {
        (point.iter_mut().zip(z)).for_each(|(x, &z)| x.set_slot(member, part, z));
    }
}

impl<W: Number> WisdomHolman<W> {
    /// What the screen has found, in order and with each pair once. A member that had failed `before` is left out.
    fn take_close(&mut self) -> Vec<Close> {
        let mut close = std::mem::take(&mut self.map.screen.close);
        let centre = self.before.centre.motion[1][0];
        close.retain(|close| {
            close.member < self.members.len() && !centre.slot(close.member, 0).is_nan()
        });
        for Close {
            member,
            body,
            partner,
        } in &mut close
        {
            let rank = |&body: &usize| (self.members[*member].masses.is_massless(body), body);
            if rank(body) < rank(partner) {
                std::mem::swap(body, partner);
            }
        }
        close.sort_unstable();
        close.dedup();
        close
    }

    /// Takes the orbits `before` through the corrector or its inverse, into `spare`. It looks some steps ahead and back.
    /// A body that is close to another on that way stays as it is, and with a massive one all do.
    fn correct(&mut self, stages: &[Stage]) {
        let way = (
            Interval {
                t: self.time,
                h: self.h,
            },
            stages,
            self.splitting.span * self.h,
        );
        let is_in_vain =
            |close: &[Close]| W::Item::LANES == 1 && self.members[0].involves_all(close);
        (self.map).follow((&self.before, &mut self.spare), way, is_in_vain);
        for close in self.take_close().chunk_by(|a, b| a.member == b.member) {
            let all = self.members[close[0].member].involves_all(close);
            adopt(&mut self.spare, &mut self.before, close, all);
        }
    }

    /// Makes the state from the point that is shown, if that has yet to be done.
    fn enter(&mut self) {
        if !std::mem::replace(&mut self.is_mapped, true) {
            self.map.load(&self.shown, &mut self.before);
            self.correct(&self.splitting.inverse);
            std::mem::swap(&mut self.orbits, &mut self.spare);
        }
    }

    /// The other way round.
    fn show(&mut self, corrects: bool) {
        let corrects = corrects && !self.splitting.corrector.is_empty();
        if corrects {
            self.before.copy(&self.orbits);
            self.correct(&self.splitting.corrector);
        }
        (self.map).drift_from((!corrects).then_some(&self.orbits), &mut self.spare, 0.0);
        self.map.store(&self.spare, &mut self.shown);
    }

    /// One step of the `orbits`, which stay as they are if it fails. It tells whether all have had an encounter.
    fn take(&mut self, splitting: &Splitting, step: Interval) -> Result<bool, Fault> {
        let way = (step, &splitting.stages[..], splitting.span * step.h.abs());
        std::mem::swap(&mut self.before, &mut self.orbits);
        let orbits = (&*self.before, &mut *self.orbits);
        match &mut self.forcing {
            None => self.map.follow(orbits, way, |_| false),
            Some(forcing) => forcing.follow((&mut self.map, &self.shown), orbits, way),
        }
        let involves_all = !self.map.screen.close.is_empty()
            && (self.take_again(splitting, step))
                .inspect_err(|_| self.orbits.copy(&self.before))?;
        self.forcing
            .iter()
            .for_each(|own| own.commit(&mut self.shown));
        Ok(involves_all)
    }

    /// Takes the bodies that the screen has found through the `step` once more, from `before`.
    #[inline(never)]
    fn take_again(&mut self, splitting: &Splitting, step: Interval) -> Result<bool, Fault> {
        let all = self.take_close();
        if all.is_empty() {
            return Ok(false);
        }
        let (mut point, mut changed) = (self.shown.clone(), Vec::new());
        (self.map).drift_from(Some(&self.before), &mut self.spare, 0.0);
        self.map.store(&self.spare, &mut point);
        for close in all.chunk_by(|a, b| a.member == b.member) {
            let (member, mut close) = (close[0].member, close.to_vec());
            self.members[member].meet(step);
            let outcome = self.resolve(splitting, step, &mut close, &mut point);
            if W::Item::LANES == 1 {
                outcome?;
            } else if outcome.is_err() {
                point
                    .iter_mut()
                    .for_each(|x| x.set_slot(member, 0, f64::NAN));
            }
            let all = outcome.is_err() || self.members[member].involves_all(&close);
            self.forcing
                .iter_mut()
                .for_each(|own| own.adopt(member, [&self.shown, &point]));
            changed.push((close, all));
        }
        self.map.load(&point, &mut self.spare);
        for (close, all) in &changed {
            adopt(&mut self.orbits, &mut self.spare, close, *all);
        }
        Ok(changed[0].1)
    }

    /// Takes the member of the `close` bodies through the `step`, from its part of `point`. More may turn out to be close.
    fn resolve(
        &mut self,
        splitting: &Splitting,
        step: Interval,
        close: &mut Vec<Close>,
        point: &mut [W::Item],
    ) -> Result<(), Fault> {
        let index = close[0].member;
        let mut z = read_member(point, index);
        while const { W::Item::PLAIN } && self.members[0].suits_groups((step, close), &z) {
            let parts = (&self.members[0], &mut self.map, &mut *self.spare);
            let way = (step, &splitting.stages[..], splitting.span * step.h.abs());
            let outcome = (self.groups).step(parts, way, (close, point), &mut self.work.statistics);
            // An encounter may send a body on to another. The map knows nothing of the pericentres in groups.
            self.map.screen.close.retain(|close| close.partner != 0);
            self.map.screen.close.extend(&*close);
            let known = std::mem::replace(close, self.take_close());
            if outcome.is_err() || known == *close {
                return outcome;
            }
            write_member(point, index, &z);
        }
        let member = &mut self.members[index];
        if W::PARTS > 1 || !member.by_kepler((step, close), &mut z) {
            member.by_whole_system(
                self.make_adaptive,
                (step, close),
                &mut z,
                &mut self.work.statistics,
            )?;
        }
        write_member(point, index, &z);
        Ok(())
    }

    /// Steps along the `grid` from the point `index`, which it keeps up to date.
    fn go(&mut self, grid: Grid, index: &mut i64, to: i64) -> Result<(), Fault> {
        let (direction, from) = ((to - *index).signum(), *index);
        // The corrector belongs to one size of step. Any other is taken from the user's point, by the splitting that needs none.
        let is_on_grid = grid.h.abs() == self.h;
        let splitting = if is_on_grid {
            self.splitting
        } else {
            tables::splitting(4)
        };
        if is_on_grid {
            self.enter();
        } else {
            self.show_fully();
            self.map.load(&self.shown, &mut self.orbits);
            self.is_mapped = false;
        }
        let mut outcome = Ok(false);
        while *index != to && outcome.is_ok() {
            outcome = self.take(splitting, grid.interval(*index, direction));
            *index += if outcome.is_ok() { direction } else { 0 };
        }
        if *index != from {
            // The corrector would only find that encounter again. For a crowd, which never shares lanes, that is dear.
            let is_in_vain = outcome == Ok(true) && self.members[0].masses.all.len() > FEW_BODIES;
            self.time = grid.time(*index);
            self.show(is_on_grid && !self.is_rough && !is_in_vain);
        }
        outcome.map(|_| ())
    }

    /// Makes up for a corrector that has been left out.
    fn show_fully(&mut self) {
        if self.is_rough && self.is_mapped {
            self.show(true);
        }
    }
}

/// Gives `orbits` the `close` bodies of the `other`, or `all` of their member.
fn adopt<W: Number>(orbits: &mut Orbits<W>, other: &mut Orbits<W>, close: &[Close], all: bool) {
    match all {
        true => orbits.copy_member(other, close[0].member),
        false => (close.iter()).for_each(|close| orbits.copy_body(other, close.member, close.body)),
    }
}

impl<W: Number> Stepper for WisdomHolman<W> {
    fn advance(&mut self, grid: Grid, mut index: i64, to: i64) -> Result<(), (i64, Fault)> {
        if index == to {
            return Ok(());
        }
        let outcome = self.go(grid, &mut index, to);
        self.work.statistics.evaluations += std::mem::take(&mut self.map.evaluations);
        outcome.map_err(|fault| (index, fault))
    }

    fn lanes(&mut self) -> Option<&mut dyn WithLanes> {
        if const { W::Item::LANES > 1 } {
            Some(self)
        } else {
            None
        }
    }

    fn show_roughly(&mut self, is_rough: bool) -> bool {
        if !is_rough {
            self.show_fully();
        }
        std::mem::replace(&mut self.is_rough, is_rough)
    }

    fn swerves(&self, member: usize, t: f64) -> bool {
        self.members
            .get(member)
            .is_some_and(|own| own.last_met.contains(&t))
    }

    fn read(&self, out: &mut [f64]) {
        let members = self.members.len();
        for (k, out) in out.chunks_exact_mut(self.shown.len()).enumerate() {
            (out.iter_mut().zip(&self.shown))
                .for_each(|(out, z)| *out = z.slot(k % members, k / members));
        }
    }

    fn write(&mut self, next: Interval, values: &[f64]) {
        let (length, members) = (self.shown.len(), self.members.len());
        for (lane, part) in
            (0..W::Item::LANES).flat_map(|lane| (0..W::PARTS).map(move |part| (lane, part)))
        {
            // Spare lanes repeat the last member.
            let own = &values[(lane.min(members - 1) + part * members) * length..][..length];
            (self.shown.iter_mut().zip(own)).for_each(|(z, &value)| z.set_slot(lane, part, value));
        }
        (self.time, self.h, self.is_mapped) = (next.t, next.h.abs(), false);
    }

    fn carry(&self, _: usize) -> f64 {
        0.0
    }

    fn begin(&mut self, first: Interval, starts: &[f64], _: Option<f64>) {
        self.starts.clear();
        (self.starts).extend(&starts[..self.members.len() * self.shown.len()]);
        self.write(first, starts);
    }

    fn starts(&self) -> &[f64] {
        &self.starts
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        memory.numbers(&mut self.shown);
        for _ in 0..self.shown.len() {
            memory.numbers(&mut [W::Item::from(0.0)]);
        }
        let mut is_mapped = self.is_mapped.into();
        memory.count(&mut is_mapped);
        memory.real(&mut self.time);
        self.is_mapped = is_mapped != 0;
        (self.orbits.numbers()).for_each(|number| memory.numbers(std::slice::from_mut(number)));
    }

    fn work(&self) -> &Work {
        &self.work
    }

    fn work_mut(&mut self) -> &mut Work {
        &mut self.work
    }
}
