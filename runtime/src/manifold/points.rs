//! Single points: whether one is on the manifold, how it gets there, and the forces at it.

use super::{Manifold, largest};
use crate::error::Error;
use crate::system::Time;

/// A start may be this many tolerances off.
pub const SLACK: f64 = 256.0;
/// A pivot of A that has shrunk to this share of its entry shows constraints that depend on each other.
const DEPENDENT: f64 = 1e-12;
/// The most corrections in a projection.
const MOST_CORRECTIONS: u32 = 100;
/// The most constraints that a message names.
const NAMED: usize = 8;

impl Manifold {
    /// Sets the residuals to G·∂H/∂p.
    fn measure_velocity(&mut self, t: Time<f64>, z: [&[f64]; 2]) {
        let [v, force] = &mut self.gradient;
        self.system.gradient_parts(t, z, [true, false], [v, force]);
        self.residuals.fill(0.0);
        (self.sparsity.places.iter().zip(&self.slopes))
            .for_each(|(&[k, i], slope)| self.residuals[k] += slope * v[i]);
    }

    /// Sets the tolerances of those, for these momenta `p`.
    fn tolerate_velocity(&mut self, p: &[f64]) {
        self.gradient[0].iter_mut().for_each(|v| *v = v.abs());
        self.tolerate(1.0, p);
    }

    /// Solves G·∂H/∂p = 0 for p = `start` + `kick`, where the kick gains −Gᵀμ. It has G at `q`. Returns the corrections that
    /// it took, or the excess that is left.
    pub fn project_momenta(
        &mut self,
        t: Time<f64>,
        [start, q]: [&[f64]; 2],
        [kick, p]: [&mut [f64]; 2],
    ) -> Result<u32, f64> {
        let (mut last, mut speed, mut is_wide) = (f64::INFINITY, 0.0, false);
        for corrections in 0..MOST_CORRECTIONS {
            (0..p.len()).for_each(|i| p[i] = start[i] + kick[i]);
            self.measure_velocity(t, [p, q]);
            if corrections == 0 {
                self.factorise(t.now, [p, q], None).ok_or(last)?;
                self.tolerate_velocity(p);
                speed = largest(&self.gradient[0]);
            }
            if self.excess() > 0.25 * last {
                (!std::mem::replace(&mut is_wide, true))
                    .then(|| self.tolerate_largest(4.0 * speed));
                self.factorise(t.now, [p, q], None).ok_or(last)?;
            }
            let excess = self.excess();
            match excess {
                ..=1.0 => return Ok(corrections),
                1.0.. => last = excess,
                _ => return Err(excess),
            }
            self.solve();
            self.push(&self.slopes, &self.residuals, kick);
        }
        Err(last)
    }

    /// Sets the residuals to g(q), with their tolerances.
    fn measure_position(&mut self, q: &[f64]) {
        self.linearise(q);
        (self.gradient[0].iter_mut().zip(q)).for_each(|(size, q)| *size = q.abs());
        self.tolerate(0.0, q);
        self.tolerate_formula(q);
        self.system.constraint_values(q, &mut self.residuals);
    }

    /// Constraint `k` as the user knows it.
    fn name(&self, k: usize) -> String {
        let (names, name) = (self.names(), self.names()[k]);
        let first = names.iter().position(|other| *other == name).unwrap_or(k);
        match first == k && names.get(k + 1) != Some(&name) {
            true => format!("`{name}`"),
            false => format!("`{name}[{}]`", k - first),
        }
    }

    /// The constraint with the largest excess, and its residual.
    fn worst(&self) -> (String, f64) {
        let excess =
            |&k: &usize| (self.residuals[k] / (self.tolerances[k] + f64::MIN_POSITIVE)).abs();
        let worst = (0..self.residuals.len()).max_by(|a, b| excess(a).total_cmp(&excess(b)));
        worst.map_or_else(Default::default, |k| (self.name(k), self.residuals[k]))
    }

    /// Factorises A, unless its constraints depend on each other. It has G at the point.
    fn factorise_regular(&mut self, time: f64, z: [&[f64]; 2]) -> Result<(), Error> {
        let refuse = |reason: String| Err(Error::Constraint { time, reason });
        let mut terms = self.sparsity.places.iter().zip(&self.slopes);
        if let Some((&[k, i], slope)) = terms.find(|(_, slope)| !slope.is_finite()) {
            let name = self.name(k);
            return refuse(format!(
                "{name} has the slope {slope} in q[{i}]; move the point, or write that constraint without a root or a division"
            ));
        }
        self.assemble(time, z, None);
        let diagonal = |k: usize| self.matrix.entries[self.matrix.slot([k, k])].abs().sqrt();
        let sizes = Vec::from_iter((0..self.residuals.len()).map(diagonal));
        let Err(weights) = self.matrix.factorise(DEPENDENT) else {
            return Ok(());
        };
        let share = |k: usize| (weights[k] * sizes[k]).abs();
        let largest = (0..sizes.len()).map(share).fold(0.0, f64::max);
        let culprits =
            (0..sizes.len()).filter(|&k| weights[k] != 0.0 && share(k) >= 1e-6 * largest);
        let mut names = Vec::from_iter(culprits.clone().take(NAMED).map(|k| self.name(k)));
        if let more @ 1.. = culprits.count().saturating_sub(NAMED) {
            names.push(format!("{more} more"));
        }
        refuse(match &names[..] {
            [others @ .., last] if !others.is_empty() => format!(
                "{} and {last} depend on each other here, so their forces are not determined; remove one of them, or start elsewhere if they do so only here, as the rods of a taut chain do",
                others.join(", ")
            ),
            _ => format!(
                "{} has no slope here along which it could push; move the point, or write it so that it crosses zero, as x and not as x²",
                names.concat()
            ),
        })
    }

    /// Checks that a run can start from (p, q). One that a step of size `h` has reached has the rounding of that step, however
    /// near to zero it lies.
    pub fn check(&mut self, time: f64, h: f64, z @ [p, q]: [&[f64]; 2]) -> Result<(), Error> {
        let remedy = "`state.projected(&system)?` moves it onto the constraints";
        self.mobility.update(&self.system, time, z);
        let [v, force] = &mut self.gradient;
        self.system
            .gradient_parts(time.into(), z, [true; 2], [v, force]);
        let (speed, mut gain) = (largest(&*v), 0.0_f64);
        self.mobility
            .times(force, |_, a| gain = gain.max((h * a).abs()));
        self.measure_position(q);
        self.tolerate_largest(largest(q) + h.abs() * (speed + gain));
        if !(..=SLACK).contains(&self.excess()) {
            let (name, residual) = self.worst();
            let remedy = match residual.is_finite() {
                true => remedy,
                false => "move the point to where it is defined",
            };
            let reason = format!("{name} is {residual:.3e} and must be 0; {remedy}");
            return Err(Error::Constraint { time, reason });
        }
        self.factorise_regular(time, z)?;
        self.measure_velocity(time.into(), z);
        self.tolerate_velocity(p);
        self.tolerate_largest(speed + gain);
        if self.excess() > SLACK {
            let (name, rate) = self.worst();
            let reason = format!(
                "the velocities change {name} at the rate {rate:.3e}, which must be 0; {remedy}"
            );
            return Err(Error::Constraint { time, reason });
        }
        Ok(())
    }

    /// Moves q onto the manifold by steps q ← q − MGᵀA⁻¹g, and then p.
    pub fn project(&mut self, time: f64, [p, q]: [&mut [f64]; 2]) -> Result<(), Error> {
        let mut kick = vec![0.0; p.len()];
        for corrections in 0.. {
            self.measure_position(q);
            // Far from convergence or at its end, a coordinate near zero cannot be held to its own size.
            (corrections > 4).then(|| self.tolerate_largest(largest(&*q)));
            let excess = self.excess();
            if corrections == MOST_CORRECTIONS || excess.is_nan() {
                let (name, residual) = self.worst();
                if residual == 0.0 {
                    self.factorise_regular(time, [p, q])?;
                }
                let reason = format!(
                    "no point nearby meets them all, and {name} is still {residual:.3e}; start closer, and check that they can hold together"
                );
                return Err(Error::Constraint { time, reason });
            }
            self.factorise_regular(time, [p, q])?;
            if excess <= 1.0 {
                break;
            }
            self.solve();
            self.push(&self.slopes, &self.residuals, &mut kick);
            self.mobility.times(&kick, |i, shift| q[i] += shift);
            kick.fill(0.0);
        }
        // A second round measures against what the first has left, which may be far less than the start.
        for _ in 0..2 {
            let start = p.to_vec();
            kick.fill(0.0);
            self.project_momenta(time.into(), [&start, q], [&mut kick, p]).map_err(|_| Error::Constraint {
                time,
                reason: "no momenta nearby have velocities along the constraints; give ones that are closer, and at which H is finite".to_owned(),
            })?;
        }
        Ok(())
    }

    /// Turns the `flow` of H alone at `z` into that on the manifold, and gives the multipliers. They solve Aλ = d(G·∂H/∂p)/dt,
    /// which is taken along the free flow.
    pub fn react(&mut self, time: f64, z: &[f64], flow: &mut [f64]) -> Result<&[f64], Error> {
        let (p, q) = self.system.space().split(z);
        self.linearise(q);
        if self.factorise(time, [p, q], None).is_none() {
            self.factorise_regular(time, [p, q])?;
        }
        self.system.bending(time, z, flow, &mut self.residuals);
        self.solve();
        self.push(&self.slopes, &self.residuals, flow);
        match self.residuals.iter().all(|lambda| lambda.is_finite()) {
            true => Ok(&self.residuals),
            false => Err(Error::not_finite(time, None)),
        }
    }
}
