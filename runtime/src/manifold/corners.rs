//! The search for a kink or a jump of a constraint between two points on the manifold.
//!
//! Along the chord g has the slope s = G·Δq, and its *bend* is the change of s. Mostly a parabola fits the two ends. If none
//! does, the chord is halved for as long as the middle of a piece lies off the cubic through its ends. That misfit soon vanishes
//! beside the bend, except at a corner.

use super::{Manifold, SLACK};

/// A misfit of the slope below this share of the bend is smooth.
const SMOOTH: f64 = 1.0 / 64.0;
/// What outlasts this many halvings is a corner.
const HALVINGS: usize = 16;

/// [g, s] of each constraint.
type Sample = Vec<[f64; 2]>;

#[derive(Clone)]
pub struct Corners {
    /// At the two ends, and then at the middle of each piece that is being halved.
    samples: Vec<Sample>,
    /// The rounding of each g's own formula, once a chord has needed it.
    roundings: Vec<f64>,
    /// Room for a point, g and G.
    room: [Vec<f64>; 3],
}

/// Adds s for the `terms` of G.
fn add_slopes(manifold: &Manifold, terms: &[f64], chord: &[f64], sample: &mut Sample) {
    for (&[k, i], term) in manifold.sparsity.places.iter().zip(terms) {
        sample[k][1] += term * chord[i];
    }
}

impl Corners {
    pub fn new(manifold: &Manifold) -> Corners {
        let (m, n) = (manifold.names().len(), manifold.system.space().width());
        Corners {
            samples: vec![vec![[0.0; 2]; m]; 3],
            roundings: vec![0.0; m],
            room: [n, m, manifold.slopes.len()].map(|length| vec![0.0; length]),
        }
    }

    /// A constraint with a corner on the `chord` from q by Δq. The `manifold` has G at its end and the tolerances of g. G at its
    /// start has the `earlier` terms.
    pub fn find(
        &mut self,
        manifold: &Manifold,
        chord: [&[f64]; 2],
        earlier: &[f64],
    ) -> Option<&'static str> {
        for (sample, terms) in self.samples.iter_mut().zip([earlier, &manifold.slopes]) {
            sample.fill([0.0; 2]);
            add_slopes(manifold, terms, chord[1], sample);
        }
        self.roundings.fill(0.0);
        let sum = |k: usize| self.samples[0][k][1] + self.samples[1][k][1];
        if (0..manifold.names().len()).all(|k| sum(k).abs() <= self.allowed(manifold, k, 1.0)) {
            return None;
        }
        // The ends are off the manifold by rounding, which would look like a jump.
        for x in [0, 1] {
            self.sample(manifold, chord, x as f64, x);
        }
        Some(manifold.names()[self.search(manifold, chord, (0.0, 0), [0, 1])?])
    }

    /// Takes the sample with this `index` at the share `x` of the chord.
    fn sample(&mut self, manifold: &Manifold, [q, dq]: [&[f64]; 2], x: f64, index: usize) {
        if index == self.samples.len() {
            self.samples.push(self.samples[0].clone());
        }
        let ([point, values, terms], sample) = (&mut self.room, &mut self.samples[index]);
        (0..q.len()).for_each(|i| point[i] = q[i] + x * dq[i]);
        manifold.system.constraint_values(point, values);
        manifold.system.constraint_slopes(point, terms);
        (sample.iter_mut().zip(&*values)).for_each(|(sample, &g)| *sample = [g, 0.0]);
        add_slopes(manifold, terms, dq, sample);
    }

    /// The misfit that constraint `k` may have on a piece with this share of the chord.
    fn allowed(&self, manifold: &Manifold, k: usize, share: f64) -> f64 {
        let bend = (self.samples[0][k][1] - self.samples[1][k][1]).abs();
        SMOOTH * share * bend + SLACK * (manifold.tolerances[k] + self.roundings[k])
    }

    /// The index of such a constraint, in the piece from `x` that has been halved so many times and has these samples at its ends.
    fn search(
        &mut self,
        manifold: &Manifold,
        chord: [&[f64]; 2],
        (x, halvings): (f64, usize),
        [a, b]: [usize; 2],
    ) -> Option<usize> {
        let (share, middle) = (0.5_f64.powi(halvings as i32), halvings + 2);
        self.sample(manifold, chord, x + 0.5 * share, middle);
        if halvings == 1 && x == 0.0 {
            (manifold.system).constraint_roundings(&self.room[0], &mut self.roundings);
        }
        let k = (0..manifold.names().len()).find(|&k| {
            let [[ga, sa], [gb, sb], [g, s]] = [a, b, middle].map(|at| self.samples[at][k]);
            let value = g - 0.5 * (ga + gb) - share * (sa - sb) / 8.0;
            let slope = share * (s + 0.25 * (sa + sb)) - 1.5 * (gb - ga);
            4.0 * value.abs() + slope.abs() > self.allowed(manifold, k, share)
        })?;
        if halvings == HALVINGS {
            return Some(k);
        }
        let halves = [(x, [a, middle]), (x + 0.5 * share, [middle, b])];
        (halves.into_iter())
            .find_map(|(x, ends)| self.search(manifold, chord, (x, halvings + 1), ends))
    }
}
