//! The vector field of a system on a tape, from which its power series follow.

use std::sync::Arc;

use crate::arithmetic::{Dual, Tape, Trace};
use crate::system::{Job, Space, Structure, System, Time};

/// A tape from z, the time and its side, to f and then to any further outputs.
#[derive(Clone)]
pub struct Recording {
    pub tape: Arc<Tape>,
    pub space: Space,
    pub structure: Structure,
    /// The wᵢ of T = ½ Σ wᵢpᵢ², if H has that form. The outputs are then only the force, which reads no p.
    pub inverse_masses: Option<Arc<[f64]>>,
}

impl Recording {
    /// The inputs that follow z.
    pub const TIMES: usize = 2;

    /// The vector field of `system`, for series of this many `terms`.
    pub fn flow(system: &System, terms: usize) -> Recording {
        let (space, structure, mut inverse_masses) = (system.space(), *system.structure(), None);
        let recording = Self::new(space, structure, terms, &mut |z, t| {
            let (p, q) = space.split(z);
            if structure.diagonal_kinetic {
                let outputs = flow(system, t, &vec![1.0.into(); p.len()], q);
                let (force, velocity) = space.split(&outputs);
                // A mass whose derivative is sought is no constant.
                inverse_masses = velocity.iter().map(|w| w.known()).collect();
                if inverse_masses.is_some() {
                    return force.to_vec();
                }
            }
            flow(system, t, p, q)
        });
        Recording {
            inverse_masses,
            ..recording
        }
    }

    /// The vector field of H + pₜ in (p, pₜ, q, t), and then H + pₜ itself.
    pub fn flow_and_value(system: &System, terms: usize) -> Recording {
        let (n, space) = (
            system.space().width(),
            Space::new(system.space().width() + 1, true),
        );
        Self::new(space, *system.structure(), terms, &mut |z, _| {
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

    fn new(space: Space, structure: Structure, terms: usize, f: &mut Traced<'_>) -> Recording {
        let tape = Tape::record(space.length() + Self::TIMES, terms, |x| {
            let (z, times) = x.split_at(space.length());
            f(
                z,
                Time {
                    now: times[0],
                    side: times[1],
                },
            )
        });
        Recording {
            tape: tape.into(),
            space,
            structure,
            inverse_masses: None,
        }
    }
}

type Traced<'a> = dyn FnMut(&[Trace], Time<Trace>) -> Vec<Trace> + 'a;

fn flow(system: &System, t: Time<Trace>, p: &[Trace], q: &[Trace]) -> Vec<Trace> {
    let mut flow = vec![Trace::from(0.0); system.space().length()];
    let (force, velocity) = system.space().split_mut(&mut flow);
    system.eval(Job::Gradient, t, [p, q], [velocity, force], &mut |_| ());
    force.iter_mut().for_each(|f| *f = -*f);
    flow
}
