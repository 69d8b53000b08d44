//! Encounters in a large system, with adaptive steps for only those who meet.
//!
//! A *group* is body 0 and some bodies that are close, as point masses. Their flow takes the place of the Kepler drift, and their kick
//! is what is left of H. The [map](super::map) goes on with all other bodies, so that the step is still symmetric. A massless body has
//! a group of its own, with copies of its partners.

use std::collections::BTreeSet;

use super::encounters::{FEW_BODIES, Fallback, MakeAdaptive, Member, Passage};
use super::kepler::{Motion, difference, scaled_add};
use super::map::Map;
use super::masses::Masses;
use super::newton::{Residual, point_masses};
use super::orbits::Orbits;
use super::screen::Close;
use crate::arithmetic::{Number, slots, slots_mut};
use crate::coefficients::splitting::Stage;
use crate::safeguards::Fault;
use crate::solvers::Statistics;
use crate::stepping::{Options, Problem};
use crate::system::Interval;

/// The error allowed in an adaptive step. That of the kicks is larger.
const TOLERANCE: f64 = 1e-13;

/// So many steppers are kept for later groups with the same masses.
const KEPT: usize = 64;

struct Group {
    /// Body 0 comes first, and from the place `own` on those that it moves in the system itself.
    bodies: Vec<usize>,
    own: usize,
    masses: Masses,
    z: Vec<f64>,
}

/// The steppers of groups, by their masses.
#[derive(Clone)]
pub struct Groups {
    make: MakeAdaptive,
    steppers: Vec<(Vec<f64>, Fallback)>,
}

impl Group {
    fn new(member: &Member, z: &[f64], [copies, own]: [&[usize]; 2]) -> Group {
        let bodies = [&[0], copies, own].concat();
        let all = Vec::from_iter(bodies.iter().map(|&body| member.masses.all[body]));
        let (masses, mut point) = (Masses { dimension: 3, all }, vec![0.0; 6 * bodies.len()]);
        for (k, &body) in bodies.iter().enumerate() {
            masses.set_motion(&mut point, k, relative(&member.masses, z, body));
        }
        Group {
            bodies,
            own: 1 + copies.len(),
            masses,
            z: point,
        }
    }

    /// Those of the `close` bodies of a `member`, from the point `z`.
    fn all(member: &Member, close: &[Close], z: &[f64]) -> Vec<Group> {
        let is_massless = |body: usize| member.masses.is_massless(body);
        // Where the massive bodies are few, they stay together.
        let has_few = member.massive.len() <= FEW_BODIES;
        let mut sets = Vec::from_iter(
            has_few.then(|| BTreeSet::from_iter(member.massive[1..].iter().copied())),
        );
        let joined = |sets: &[BTreeSet<usize>], bodies: &[usize]| {
            let meeting = sets
                .iter()
                .filter(|set| has_few || bodies.iter().any(|body| set.contains(body)));
            BTreeSet::from_iter(
                meeting
                    .flatten()
                    .chain(bodies)
                    .copied()
                    .filter(|&body| body != 0),
            )
        };
        for close in close.iter().filter(|close| !is_massless(close.body)) {
            let set = joined(&sets, &[close.body, close.partner]);
            sets.retain(|known| known.is_disjoint(&set));
            sets.push(set);
        }
        let mut groups = Vec::new();
        for own in close
            .chunk_by(|a, b| a.body == b.body)
            .filter(|own| is_massless(own[0].body))
        {
            let partners = Vec::from_iter(own.iter().map(|close| close.partner));
            let copies = Vec::from_iter(joined(&sets, &partners));
            groups.push(Group::new(member, z, [&copies, &[own[0].body]]));
        }
        for set in sets.into_iter().filter(|_| member.involves_all(close)) {
            groups.push(Group::new(member, z, [&[], &Vec::from_iter(set)]));
        }
        groups
    }

    /// Puts its own bodies into the map's `orbits`.
    fn export<W: Number>(&self, orbits: &mut Orbits<W>) {
        for (k, &body) in self.bodies.iter().enumerate().skip(self.own) {
            orbits.set_body(body, relative(&self.masses, &self.z, k));
        }
    }

    /// What is left of H, for the time `t`, from q and ∂V/∂q of the whole system.
    fn kick(&mut self, member: &Member, system: [&[f64]; 2], t: f64) {
        for (k, &body) in self.bodies.iter().enumerate() {
            let rest = Residual::of(member.g, &member.masses, system, body, &self.bodies).vector;
            let p = scaled_add(t * self.masses.all[k], rest, self.masses.vector(&self.z, k));
            self.masses.put(&mut self.z, k, p);
        }
    }
}

/// The motion of a `body` about body 0.
fn relative(masses: &Masses, z: &[f64], body: usize) -> Motion<f64> {
    let [own, sun] = [body, 0].map(|body| masses.motion(z, body));
    [0, 1].map(|block| difference(own[block], sun[block]))
}

/// Σ mᵢ `vector(i)`/Σ mᵢ.
fn mean(member: &Member, vector: impl Fn(usize) -> [f64; 3]) -> [f64; 3] {
    let bodies = member
        .massive
        .iter()
        .map(|&body| (body, member.masses.all[body]));
    let total: f64 = bodies.clone().map(|(_, mass)| mass).sum();
    bodies.fold([0.0; 3], |sum, (body, mass)| {
        scaled_add(mass / total, vector(body), sum)
    })
}

fn centre_of_mass(member: &Member, z: &[f64]) -> Motion<f64> {
    [0, 1].map(|block| mean(member, |body| member.masses.motion(z, body)[block]))
}

impl Groups {
    pub fn new(make: MakeAdaptive) -> Groups {
        let steppers = Vec::new();
        Groups { make, steppers }
    }

    /// The flow of a `group` for the time `h`.
    fn drift(
        &mut self,
        g: f64,
        group: &mut Group,
        h: f64,
        total: &mut Statistics,
    ) -> Result<(), Fault> {
        let Group { masses, z, .. } = group;
        let known = self.steppers.iter().position(|(own, _)| *own == masses.all);
        let place = known.unwrap_or_else(|| {
            let system = point_masses(g, &masses.all);
            let problem = Problem::new(
                vec![system.clone()],
                &system,
                Options::new().tolerance(TOLERANCE),
            );
            self.steppers.truncate(KEPT);
            (self.steppers).insert(
                0,
                (
                    masses.all.clone(),
                    Fallback::new((self.make)(&problem, false)),
                ),
            );
            0
        });
        let pairs = (0..masses.all.len()).flat_map(|i| (0..i).map(move |j| [i, j]));
        let quickest = (pairs.map(|pair| Passage::of(g, masses, z, pair).time()))
            .fold(f64::INFINITY, f64::min);
        self.steppers[place]
            .1
            .go(Interval { t: 0.0, h }, quickest, z, total)
    }

    /// Takes the point `z` of a single orbit through the `stages` of a `step`, with groups for the `close` bodies. `orbits` is scratch.
    /// The screen of the `map` then has the pairs that were close on this way.
    pub fn step<W: Number>(
        &mut self,
        (member, map, orbits): (&Member, &mut Map<W>, &mut Orbits<W>),
        (step, stages, span): (Interval, &[Stage], f64),
        (close, z): (&[Close], &mut [W::Item]),
        total: &mut Statistics,
    ) -> Result<(), Fault> {
        let (mut groups, masses) = (Group::all(member, close, slots(z)), &member.masses);
        let own = groups.iter().flat_map(|group| &group.bodies[group.own..]);
        map.leave_alone(&Vec::from_iter(own.copied()));
        map.load(z, orbits);
        let [mut velocity, mut centre] = centre_of_mass(member, slots(z));
        let outcome = stages.iter().try_for_each(|stage| {
            let (drift, kick) = (step.h * stage.drift, step.h * stage.kick);
            map.drift(orbits, drift);
            centre = scaled_add(drift, velocity, centre);
            for group in &mut groups {
                self.drift(member.g, group, drift, total)?;
                group.export(orbits);
            }
            if kick != 0.0 {
                map.kick(orbits, step, stage, span);
                let (q, slope) = (slots(&map.q), slots(&map.slope));
                groups
                    .iter_mut()
                    .for_each(|group| group.kick(member, [q, slope], kick));
                let pull = mean(member, |body| {
                    masses.vector(slope, body).map(|x| x / masses.all[body])
                });
                velocity = scaled_add(-kick, pull, velocity);
            }
            Ok(())
        });
        map.store(orbits, z);
        map.leave_alone(&[]);
        // The map has felt the groups only at its kicks. The momentum of all together is known better.
        let z = slots_mut(z);
        let [v, x] = centre_of_mass(member, z);
        let shift = [difference(v, velocity), difference(x, centre)];
        for body in 0..masses.all.len() {
            let own = masses.motion(z, body);
            masses.set_motion(
                z,
                body,
                [0, 1].map(|block| difference(own[block], shift[block])),
            );
        }
        outcome
    }
}
