//! Chaos indicators, from the growth of tangent vectors.

use nalgebra::{DMatrix, DVector};

use super::growth::Growth;
use super::variation::Variation;
use crate::driver::{Integrator, Run};
use crate::error::Error;
use crate::limits::check_size;
use crate::schemes::Scheme;
use crate::system::{Hamiltonian, Space};

/// The steps between two renormalisations stay below this, in case a calm stretch ends suddenly.
const LONGEST_STRETCH: u64 = 64;
/// They are chosen so that no vector grows or shrinks by much more than e to this power.
const LARGEST_GROWTH: f64 = 3.0;

/// The steps over which the Hessian is sampled to choose units, once they have stopped growing.
const SAMPLED_STEPS: usize = 16;
/// A direction without a restoring force counts as having a frequency of one over this many steps.
const SLOWEST: f64 = 1000.0;

/// Numbers between −1 and 1 in no pattern.
fn scattered(k: usize) -> f64 {
    ((k + 1) as f64).powi(2).sin()
}

/// The first `count` vectors of an orthonormal basis v₁, …, vₙ, Jvₙ, …, Jv₁ in no special direction.
/// A symplectic map and Gram–Schmidt keep that form, so the exponents pair up at every time. Without momenta there is no J.
fn frame(space: Space, count: usize) -> DMatrix<f64> {
    let (size, n) = (space.length(), space.width());
    let turn =
        |v: &DVector<f64>| DVector::from_fn(size, |i, _| if i < n { -v[i + n] } else { v[i - n] });
    let mut vectors: Vec<DVector<f64>> = Vec::new();
    for k in 0..count {
        if k >= n {
            vectors.push(turn(&vectors[size - 1 - k]));
            continue;
        }
        let mut v = DVector::from_fn(size, |i, _| scattered(k * size + i));
        let turned = |known| (n < size).then(|| turn(known));
        for known in
            (vectors.iter()).flat_map(|known| [known.clone()].into_iter().chain(turned(known)))
        {
            v -= &known * known.dot(&v);
        }
        vectors.push(v.normalize());
    }
    DMatrix::from_columns(&vectors)
}

impl Variation {
    /// Chooses units for the tangent vectors, and returns the time at which `duration` ends.
    ///
    /// Lengths of vectors would mean nothing if p and q differed much in size, as in SI units. So pᵢ
    /// is measured in σᵢ and qᵢ in 1/σᵢ, with σᵢ⁴ = |H_qq|/|H_pp| in row i. That change is canonical,
    /// and makes the oscillation of each pair roughly a circle. A Poisson system has no pairs, and keeps its own units.
    fn prepare(&mut self, duration: f64) -> Result<f64, Error> {
        let end = self.origin + self.engine.clock.whole_steps(self.engine.grid, duration);
        if !end.is_finite() || end == self.origin {
            let remedy = "give a finite time of at least one step, and at most 2⁵²";
            return Err(Error::argument("the duration", duration, remedy));
        }
        let (start, space) = (self.mark(), self.physical.space());
        if space.momenta() == 0 {
            return Ok(end);
        }
        let (size, n) = (space.length(), space.width());
        let [mut rows, mut probe, mut product] = [(); 3].map(|()| vec![0.0; size]);
        let (mut steady, mut longest) = (0, 0.0_f64);
        self.load(&start, &probe);
        self.engine.stepper.show_roughly(true);
        for step in 0.. {
            let (time, before, z) = (self.engine.here.time, self.elapsed(), self.state());
            // A failure is for the run itself to meet, if it comes that far.
            let Ok(arrived) = self.advance(end, 1, &mut product) else {
                break;
            };
            let h = (self.elapsed() - before).abs();
            for half in space.blocks() {
                probe.fill(0.0);
                half.clone()
                    .for_each(|i| probe[i] = scattered(step * size + i));
                self.physical
                    .hessian_product(time, &z, &probe, &mut product);
                half.for_each(|i| rows[i] += h * product[i].abs());
            }
            steady += usize::from(step == 0 || h < 1.5 * longest);
            longest = longest.max(h);
            if arrived || steady == SAMPLED_STEPS {
                break;
            }
        }
        rows.iter_mut().for_each(|row| *row /= self.elapsed().abs());
        let least = (SLOWEST * longest).powi(-2);
        for i in 0..n {
            let (mobility, stiffness) = (rows[i], rows[n + i]);
            let (mobility, stiffness) = if mobility > 0.0 {
                (mobility, stiffness.max(least / mobility))
            } else {
                (least / stiffness, stiffness)
            };
            let sigma = (stiffness.sqrt() / mobility.sqrt()).sqrt();
            if sigma.is_normal() {
                (self.gauge.units[i], self.gauge.units[n + i]) = (sigma, 1.0 / sigma);
            }
        }
        self.load(&start, &probe);
        self.engine.stepper.show_roughly(false);
        Ok(end)
    }

    /// Benettin's method: carry an orthonormal frame, and add up the logarithms of the diagonal of R
    /// each time that it is factorised as QR.
    fn exponents(mut self, count: usize, duration: f64) -> Result<Vec<f64>, Error> {
        let size = self.gauge.units.len();
        if !(1..=size).contains(&count) {
            return Err(Error::argument(
                "the number of exponents",
                count,
                &format!("give one from 1 to {size}"),
            ));
        }
        let remedy = "ask `lyapunov_exponents` for fewer";
        check_size("the size of the Lyapunov vectors", [size, count], remedy)?;
        let end = self.prepare(duration)?;
        let (mut vectors, mut sums) = (frame(self.physical.space(), count), DVector::zeros(count));
        let (mut arrived, mut stretch) = (false, 1);
        while !arrived {
            let h = self.engine.grid.h;
            let (target, limit) = self.engine.clock.stretch(&self.engine, end, stretch);
            arrived = self.carry(&mut vectors, target, limit)? && target == end;
            let (q, r) = vectors.qr().unpack();
            let growth = r.diagonal().map(|r| r.abs().ln());
            if !growth.iter().all(|growth| growth.is_finite()) {
                return Err(Error::argument(
                    "the step",
                    self.engine.grid.h,
                    "one step stretches tangent vectors beyond what f64 can tell apart; take a smaller one",
                ));
            }
            // The steps of an adaptive run may have grown meanwhile.
            let factor = if growth.amax() > LARGEST_GROWTH {
                0.5
            } else {
                2.0
            };
            stretch = ((stretch as f64 * factor * (h / self.engine.grid.h).abs()) as u64)
                .clamp(1, LONGEST_STRETCH);
            vectors = q;
            sums += growth;
        }
        let mut exponents: Vec<f64> = sums.iter().map(|sum| sum / self.elapsed().abs()).collect();
        exponents.sort_by(|a, b| b.total_cmp(a));
        Ok(exponents)
    }

    /// Starts to carry a vector in no special direction, and returns the time at which `duration` ends.
    fn launch(&mut self, duration: f64) -> Result<(Growth, f64), Error> {
        let end = self.prepare(duration)?;
        self.load(&self.mark(), frame(self.physical.space(), 1).as_slice());
        Ok((Growth::new(self.gauge.clone()), end))
    }

    fn megno(mut self, duration: f64) -> Result<f64, Error> {
        let (mut growth, end) = self.launch(duration)?;
        self.engine.stepper.show_roughly(true);
        loop {
            let arrived = self.engine.advance(end, 1)?;
            growth.add(
                self.elapsed().abs(),
                self.engine.here.time,
                &self.engine.here.z,
            )?;
            if arrived {
                return Ok(growth.megno());
            }
            growth.renormalise(&mut self.engine);
        }
    }
}

/// Each of these follows the orbit from the present state for `duration`, or for the whole fixed steps in
/// it. The run itself does not move. They fail if a step fails, or if their vectors would hold over 2³⁰ numbers.
impl<H: Hamiltonian, S: Scheme> Integrator<H, S> {
    /// All the Lyapunov exponents over `duration`, largest first. They come in ± pairs, and a Poisson system has a zero for each Casimir.
    pub fn lyapunov_spectrum(&self, duration: f64) -> Result<Vec<f64>, Error> {
        self.lyapunov_exponents(self.run.system.space().length(), duration)
    }

    /// The `count` largest Lyapunov exponents over `duration`, at a cost in proportion to `count`.
    pub fn lyapunov_exponents(&self, count: usize, duration: f64) -> Result<Vec<f64>, Error> {
        let most = self.run.system.space().length();
        self.variation(count.min(most))?.exponents(count, duration)
    }

    /// The mean exponential growth factor of nearby orbits, ⟨Y⟩, after `duration`.
    ///
    /// It tends to 2 on a regular orbit, and to 0 if the frequencies do not depend on the amplitude.
    /// On a chaotic orbit it grows like half the largest Lyapunov exponent times the time.
    pub fn megno(&self, duration: f64) -> Result<f64, Error> {
        self.variation(1)?.megno(duration)
    }
}

impl Run {
    /// Makes the run itself carry a tangent vector, in units that suit this `duration`.
    pub fn carry_tangent(&mut self, duration: f64) -> Result<Growth, Error> {
        let mut variation = self.variation(&self.system, &[], 1)?;
        let (growth, _) = variation.launch(duration)?;
        self.engine = variation.engine;
        Ok(growth)
    }
}
