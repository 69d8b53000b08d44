//! The vector field of a system on a tape, from which its power series follow.

use std::sync::Arc;

use crate::arithmetic::{Dual, Tape, Trace};
use crate::system::{Job, Space, Structure, System, Time};

/// A tape from z, the time and its side, to f and then to any further outputs.
#[derive(Clone)]
pub struct Recording {
    /// Its parts, each for the next of the outputs.
    pub tapes: Arc<[Tape]>,
    pub space: Space,
    pub outputs: usize,
    pub structure: Structure,
}

impl Recording {
    /// The inputs that follow z.
    pub const TIMES: usize = 2;

    /// The vector field of `system`, for series of this many `terms`.
    pub fn flow(system: &System, terms: usize) -> Recording {
        let space = system.space();
        Self::new(space, *system.structure(), terms, &|z, t| {
            let (p, q) = space.split(z);
            flow(system, t, p, q)
        })
    }

    /// The vector field of H + pₜ in (p, pₜ, q, t), and then H + pₜ itself.
    pub fn flow_and_value(system: &System, terms: usize) -> Recording {
        let (n, space) = (
            system.space().width(),
            Space::new(system.space().width() + 1, true),
        );
        Self::new(space, *system.structure(), terms, &|z, _| {
            let ((p, q), (momenta, positions)) = (space.physical(z), space.split(z));
            let (pt, t) = (momenta[n], positions[n]);
            let dual = |value: Trace, slope: f64| Dual {
                value,
                slope: slope.into(),
            };
            let [fixed_p, fixed_q] =
                [p, q].map(|x| Vec::from_iter(x.iter().map(|&x| dual(x, 0.0))));
            let energy = system.value_in(Job::Value, dual(t, 1.0), (&fixed_p, &fixed_q));
            let mut outputs = flow(system, t.into(), p, q);
            outputs.insert(n, -energy.slope);
            outputs.extend([1.0.into(), energy.value + pt]);
            outputs
        })
    }

    fn new(space: Space, structure: Structure, terms: usize, f: &Traced<'_>) -> Recording {
        let mut outputs = 0;
        let tapes = Tape::record_in_parts(space.length() + Self::TIMES, terms, |x| {
            let (z, times) = x.split_at(space.length());
            let results = f(
                z,
                Time {
                    now: times[0],
                    side: times[1],
                },
            );
            outputs = results.len();
            results
        });
        Recording {
            tapes: tapes.into(),
            space,
            outputs,
            structure,
        }
    }
}

type Traced<'a> = dyn Fn(&[Trace], Time<Trace>) -> Vec<Trace> + 'a;

fn flow(system: &System, t: Time<Trace>, p: &[Trace], q: &[Trace]) -> Vec<Trace> {
    let mut flow = vec![Trace::from(0.0); system.space().length()];
    let (force, velocity) = system.space().split_mut(&mut flow);
    system.eval(Job::Gradient, t, [p, q], [velocity, force], &mut |_| ());
    force.iter_mut().for_each(|f| *f = -*f);
    flow
}
