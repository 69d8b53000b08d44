//! Forces beyond H and integrals, which join each kick of the [map](super::map) as they do [that of a splitting](crate::methods::splitting::forced).

use super::map::{Map, VELOCITY};
use super::orbits::Orbits;
use super::screen::Close;
use crate::arithmetic::{Number, Real};
use crate::coefficients::splitting::Stage;
use crate::methods::splitting::Kicks;
use crate::methods::splitting::forced::ForcedKicks;
use crate::solvers::Work;
use crate::stepping::Problem;
use crate::system::model::outline;
use crate::system::{Interval, Space};

#[derive(Clone)]
pub struct Forcing<W: Number> {
    kicks: ForcedKicks<W::Item>,
    space: Space,
    /// The user's point before a kick of H, and after it.
    points: [Vec<W::Item>; 2],
    /// The impulse of the force in that kick, and what the integrals have gained in the step.
    gains: Vec<W::Item>,
    /// That impulse in the coordinates of the map.
    impulse: Orbits<W>,
    zeros: Vec<W::Item>,
}

impl<W: Number> Forcing<W> {
    /// For a `problem` that has any.
    pub fn of(problem: &Problem, map: &Map<W>) -> Option<Box<Self>> {
        let (space, zeros) = (problem.space, || {
            vec![W::Item::from(0.0); problem.space.length()]
        });
        (!space.integrals().is_empty()).then(|| {
            Box::new(Forcing {
                kicks: ForcedKicks::new(problem, None),
                space,
                points: [zeros(), zeros()],
                gains: zeros(),
                impulse: map.orbits(),
                zeros: zeros(),
            })
        })
    }

    /// Stands in for [`Map::follow`]. The point that is `shown` has any parameters.
    pub fn follow(
        &mut self,
        (map, shown): (&mut Map<W>, &[W::Item]),
        (start, orbits): (&Orbits<W>, &mut Orbits<W>),
        (step, stages, span): (Interval, &[Stage], f64),
    ) {
        self.points
            .iter_mut()
            .for_each(|z| z.copy_from_slice(shown));
        self.gains.fill(0.0.into());
        orbits.copy(start);
        for stage in stages.iter().filter(|stage| stage.kick != 0.0) {
            map.drift(orbits, step.h * stage.drift);
            map.store(orbits, &mut self.points[0]);
            map.kick(orbits, step, stage, span);
            map.store(orbits, &mut self.points[1]);
            self.kick(map, orbits, step, stage);
        }
        orbits.owe(stages.last().map_or(0.0, |last| step.h * last.drift));
        self.kicks.finish(&mut Work::default());
        // Adaptive steps take over where a kick has found no solution.
        let failed = (0..W::Item::LANES).filter(|&member| self.gains[0].slot(member, 0).is_nan());
        map.screen.close.extend(failed.map(|member| Close {
            member,
            body: 1,
            partner: 0,
        }));
    }

    fn kick(&mut self, map: &mut Map<W>, orbits: &mut Orbits<W>, step: Interval, stage: &Stage) {
        let ([z, after], n, share) = (
            &mut self.points,
            self.space.width(),
            self.kicks.lead(stage) / stage.kick,
        );
        outline!(
            W,
            for i in 0..n {
                z[i] = (after[i] - z[i]).mul_add(share.into(), z[i]);
            }
        );
        self.gains[..n].fill(0.0.into());
        self.kicks.kick(
            *stage,
            (step, z),
            &self.zeros[..n],
            [&mut self.gains, &mut after[..n]],
        );
        z[..n].copy_from_slice(&self.gains[..n]);
        map.load(z, &mut self.impulse);
        outline!(W, {
            let packs = (orbits.packs.iter_mut().zip(&self.impulse.packs))
                .chain([(&mut orbits.centre, &self.impulse.centre)]);
            for (pack, gain) in packs {
                for c in 0..3 {
                    pack.motion[VELOCITY][c] += gain.motion[VELOCITY][c];
                }
            }
        });
    }

    /// Lets a `member` gain what an encounter has added to its integrals, from the point `before` to that `after`.
    pub fn adopt(&mut self, member: usize, [before, after]: [&[W::Item]; 2]) {
        for (i, part) in self
            .space
            .integrals()
            .flat_map(|i| (0..W::PARTS).map(move |part| (i, part)))
        {
            self.gains[i].set_slot(
                member,
                part,
                after[i].slot(member, part) - before[i].slot(member, part),
            );
        }
    }

    /// Adds the gains of the step to the integrals of a `point`.
    pub fn commit(&self, point: &mut [W::Item]) {
        outline!(
            W,
            for i in self.space.integrals() {
                point[i] += self.gains[i];
            }
        );
    }
}
