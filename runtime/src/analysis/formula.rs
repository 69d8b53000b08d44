//! The function of an event as the H of a system that is made at run time. Members of an ensemble then share its lanes.

use std::sync::Arc;

use super::Event;
use super::function::{Function, POINTS, Points};
use crate::arithmetic::{Kind, ROW, Row, lanes_of};
use crate::system::scratch::Scratch;
use crate::system::{Compiled, Coordinates, Inputs, Kernel, State, System};

struct Formula<F> {
    at: F,
    system: Arc<System>,
    kernels: Arc<dyn Compiled>,
    /// Each constant in all lanes.
    constants: Vec<f64>,
}

impl<'a, C> Event<'a, C> {
    /// The same event, whose function is the H of this `system`. `at` gives that at one point.
    #[doc(hidden)]
    pub fn with_formula(
        mut self,
        system: Arc<System>,
        at: impl Fn(f64, &State<C>) -> f64 + Send + Sync + 'a,
    ) -> Self {
        self.function = Box::new(Formula {
            at,
            kernels: system.compiled(Kind::POINTS),
            constants: system.constants.iter().flat_map(|&c| [c; ROW]).collect(),
            system,
        });
        self
    }
}

impl<C, F: Fn(f64, &State<C>) -> f64 + Send + Sync> Function<C> for Formula<F> {
    fn at(&self, t: f64, state: &State<C>) -> f64 {
        (self.at)(t, state)
    }

    fn at_points(&self, points: Points<'_>, state: &mut State<C>, values: &mut [Row])
    where
        C: Coordinates,
    {
        let (rows, (p, q)) = (values.len().min(POINTS), state.blocks());
        let (z, mut found) = (&points.z[..p.len() + q.len()], [[0.0; ROW]; POINTS]);
        let mut blocks = Scratch::new(rows * z.len() * ROW);
        let (of_p, of_q) = z.split_at(p.len());
        let by_point = |block| {
            (0..rows).flat_map(move |k| <[_]>::iter(block).map(move |x: &[Row; POINTS]| x[k].0))
        };
        let mut places = blocks.as_chunks_mut().0.iter_mut();
        by_point(of_p)
            .chain(by_point(of_q))
            .for_each(|x| places.next().into_iter().for_each(|place| *place = x));
        let (p, q) = blocks.split_at(rows * p.len() * ROW);
        let times = points.times.map(|t| [t.0; 2]);
        let inputs = Inputs {
            system: &self.system,
            rows,
            c: &self.constants,
            t: times[..rows].as_flattened().as_flattened(),
            p,
            q,
            v: &[],
        };
        self.kernels.run(
            Kernel::Energy,
            &inputs,
            found[..rows].as_flattened_mut(),
            &mut [],
        );
        for (values, found) in values.iter_mut().zip(found) {
            match points.lanes == (1 << ROW) - 1 {
                true => values.0 = found,
                false => lanes_of(points.lanes).for_each(|lane| values.0[lane] = found[lane]),
            }
        }
    }
}
