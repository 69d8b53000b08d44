//! The mobility M = ∂²H/∂p² as a list of entries.
//!
//! Columns that lie further apart than its band is wide share one product.

use crate::system::System;

#[derive(Clone)]
pub struct Mobility {
    /// The row and the column of each entry.
    pub places: Vec<[usize; 2]>,
    pub entries: Vec<f64>,
    /// How far apart those columns are, unless M is constant.
    period: Option<usize>,
    vectors: [Vec<f64>; 3],
}

impl Mobility {
    pub fn new(system: &System) -> Mobility {
        let (structure, n) = (system.structure(), system.space().width());
        let band = structure.band.unwrap_or(n).min(n);
        let period = (2 * band + 1).min(n);
        let is_constant = structure.quadratic_kinetic || structure.gyroscopic;
        let mut mobility = Mobility {
            places: Vec::new(),
            entries: Vec::new(),
            period: (!is_constant).then_some(period),
            vectors: [(); 3].map(|()| vec![0.0; 2 * n]),
        };
        for first in 0..period {
            is_constant.then(|| mobility.multiply(system, 0.0, first, period));
            for j in (first..n).step_by(period) {
                for i in j.saturating_sub(band)..n.min(j + band + 1) {
                    let entry = mobility.vectors[2][i];
                    if !is_constant || entry != 0.0 {
                        mobility.places.push([i, j]);
                        mobility.entries.push(entry);
                    }
                }
            }
        }
        mobility
    }

    /// Leaves the sum of the columns `first`, `first` + `period`, … in the last vector, for the point in the first.
    fn multiply(&mut self, system: &System, t: f64, first: usize, period: usize) {
        let [z, probe, product] = &mut self.vectors;
        probe.fill(0.0);
        for j in (first..z.len() / 2).step_by(period) {
            probe[j] = 1.0;
        }
        system.mobility_product(t, z, probe, product);
    }

    /// Moves to the point (p, q).
    pub fn update(&mut self, system: &System, t: f64, [p, q]: [&[f64]; 2]) {
        let Some(period) = self.period else { return };
        let (own_p, own_q) = system.space().split_mut(&mut self.vectors[0]);
        own_p.copy_from_slice(p);
        own_q.copy_from_slice(q);
        let mut known = None;
        for k in 0..self.places.len() {
            let [i, j] = self.places[k];
            if known.replace(j % period) != Some(j % period) {
                self.multiply(system, t, j % period, period);
            }
            self.entries[k] = self.vectors[2][i];
        }
    }

    /// Calls `add(i, Mᵢⱼ xⱼ)` for each entry.
    #[inline]
    pub fn times(&self, x: &[f64], mut add: impl FnMut(usize, f64)) {
        (self.places.iter().zip(&self.entries)).for_each(|(&[i, j], entry)| add(i, entry * x[j]));
    }
}
