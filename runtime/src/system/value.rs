//! A system as a plain value, and what it gives in plain `f64`.

use std::any::{Any, TypeId};
use std::sync::Arc;

use nalgebra::DMatrix;

use super::general::{General, SHORTEST_BY_LANE};
use super::kernels::{Parameter, Role};
use super::varied::Varied;
use super::{
    Compiled, Facts, Inputs, Interpreter, Job, Kernel, Point, Source, Space, Structure, Time,
};
use crate::arithmetic::{Dual, Kind, Level, Number};
use crate::error::Error;

/// A system for states of one size: all that the runtime knows of H.
///
/// Steps call its [`Compiled`] kernels. Other arithmetic, such as series, intervals and estimates of rounding, runs its
/// programs through the [`Interpreter`].
#[derive(Clone)]
pub struct System {
    /// What is known of it.
    pub facts: Facts,
    pub(super) space: Space,
    /// The reals that kernels read.
    pub constants: Arc<[f64]>,
    /// Where it comes from.
    pub source: Arc<dyn Source>,
    /// The kernels in plain `f64`.
    pub(super) plain: Arc<dyn Compiled>,
    /// Its programs.
    pub interpreter: Interpreter,
    /// Whether its first position is a parameter of another system.
    pub(super) varied: Option<Arc<Varied>>,
    /// The kT of the heat bath that it is stepped in.
    pub temperature: Option<f64>,
}

/// Whether all are. It has no early exit, and so runs in vectors.
#[inline]
pub fn is_finite(values: &[f64]) -> bool {
    values.iter().fold(true, |all, x| all & x.is_finite())
}

impl System {
    /// The system for states of the size of `state`, if its indices fit that size, and its parameters their roles.
    pub fn fitting(source: Arc<dyn Source>, state: Point<'_>) -> Result<Arc<System>, Error> {
        let n = state.q.len();
        if !state.has_width(n) || n == 0 {
            let remedy = match state.has_momenta {
                true => "give one momentum for each position, and at least one",
                false => "give at least one, through `PoissonState::new`",
            };
            let reason = format!("{}; {remedy}", state.lengths());
            return Err(Error::SizeMismatch { reason });
        }
        (source.check(n)).map_err(|mismatch| Error::SizeMismatch {
            reason: mismatch.message,
        })?;
        let mut refusal = None;
        source
            .parameters(&mut |parameter| refusal = refusal.take().or_else(|| parameter.refusal()));
        refusal.map_or(Ok(System::unchecked(source, n)), Err)
    }

    /// The same for a source that is known to fit `n` numbers in q.
    pub fn unchecked(source: Arc<dyn Source>, n: usize) -> Arc<System> {
        let (facts, interpreter, mut constants) =
            (*source.facts(), source.interpreter(), Vec::new());
        interpreter.constants(n, &mut |datum| datum.value(), &mut constants);
        Arc::new(System {
            facts,
            space: Space::of(facts.structure, n),
            constants: constants.into(),
            plain: (source.compiled(f64::KIND, n)).unwrap_or_else(|| Arc::new(General(f64::KIND))),
            interpreter,
            varied: None,
            temperature: None,
            source,
        })
    }

    /// The system that is stepped: itself, or with `variable` steps its [transformation](Source::transformed).
    pub fn stepped(self: &Arc<System>, variable: bool, epoch: f64) -> Arc<System> {
        match variable.then(|| self.source.transformed(epoch)).flatten() {
            Some(source) => System::unchecked(source, self.space.width() + 1),
            None => Arc::clone(self),
        }
    }

    /// The same from another `source` of it, which has more machine code.
    pub fn with_source(&self, source: Arc<dyn Source>) -> Arc<System> {
        Arc::new(System {
            source,
            ..self.clone()
        })
    }

    /// Its kernels in this `kind` of number.
    pub fn compiled(&self, kind: Kind) -> Arc<dyn Compiled> {
        if let Some(varied) = &self.varied {
            return varied.compiled(kind);
        }
        let is_by_lane = kind == Kind::POINTS && self.has_long_pairs();
        let own = (!is_by_lane).then(|| self.source.compiled(kind, self.space.width()));
        own.flatten().unwrap_or_else(|| Arc::new(General(kind)))
    }

    /// See [`Source::inlined_loop`].
    pub(super) fn inlined_loop(&self, loop_type: TypeId) -> Option<Box<dyn Any>> {
        let is_own = self.varied.is_none()
            && self.space.integrals().len() == self.source.facts().structure.integrals;
        is_own.then(|| {
            self.source
                .inlined_loop(Some(loop_type), self.space.width())
        })?
    }

    /// The space of z.
    #[inline(always)]
    pub fn space(&self) -> Space {
        self.space
    }

    /// What the compiler has proved about H.
    #[inline(always)]
    pub fn structure(&self) -> &Structure {
        &self.facts.structure
    }

    /// Whether its loops take eight iterations at a time, when it is evaluated in plain numbers.
    pub fn has_strips(&self) -> bool {
        Level::usable().has_lanes()
            && (self.structure().strips).is_some_and(|shortest| self.space.width() >= shortest)
    }

    /// Whether those are long loops in loops, which outweigh any copy of their inputs.
    pub fn has_long_pairs(&self) -> bool {
        self.has_strips() && self.structure().nested && self.space.width() >= SHORTEST_BY_LANE
    }

    /// Whether some constant is not finite, as the height of a wall.
    pub fn has_walls(&self) -> bool {
        !is_finite(&self.constants)
    }

    /// The indices in p and q of all but a parameter that poses as a coordinate.
    pub fn movable(&self) -> Vec<usize> {
        let parameter = self.varied.as_ref().map(|_| self.space.momenta());
        Vec::from_iter((0..self.space.dimension()).filter(|&i| Some(i) != parameter))
    }

    /// Runs a kernel at one point.
    #[inline(always)]
    pub(super) fn run(
        &self,
        kernel: Kernel,
        t: Time<f64>,
        [p, q, v]: [&[f64]; 3],
        [first, second]: [&mut [f64]; 2],
    ) {
        let inputs = Inputs {
            system: self,
            rows: 1,
            c: &self.constants,
            t: &[t.now, t.side],
            p,
            q,
            v,
        };
        self.plain.run(kernel, &inputs, first, second);
    }

    /// The number that a kernel gives at p and q.
    #[inline]
    pub fn value(&self, kernel: Kernel, t: f64, (p, q): (&[f64], &[f64])) -> f64 {
        let mut value = [0.0];
        self.run(kernel, t.into(), [p, q, &[]], [&mut value, &mut []]);
        value[0]
    }

    /// H.
    #[inline]
    pub fn energy(&self, t: f64, z: &[f64]) -> f64 {
        self.value(Kernel::Energy, t, self.space.split(z))
    }

    /// The vector field, which for a canonical system is (F − ∂H/∂q, ∂H/∂p), and then the rates of any integrals.
    pub fn flow(&self, t: f64, z: &[f64], out: &mut [f64]) {
        let z = self.space.split(z).into();
        self.flow_of_blocks(t.into(), z, self.space.split_mut(out).into());
        if let rates @ [_, ..] = self.integrals_in(out) {
            self.rates(t.into(), z, rates);
        }
    }

    /// The same for blocks that lie apart.
    #[inline]
    pub fn flow_of_blocks(&self, t: Time<f64>, [p, q]: [&[f64]; 2], outputs: [&mut [f64]; 2]) {
        self.run(Kernel::Flow, t, [p, q, &[]], outputs);
    }

    /// ∂H/∂p of a separable system.
    pub fn velocity(&self, p: &[f64]) -> Vec<f64> {
        let mut out = p.to_vec();
        self.run(
            Kernel::Velocity,
            0.0.into(),
            [p, &[], &[]],
            [&mut out, &mut []],
        );
        out
    }

    /// Its ∂V/∂q.
    pub fn potential_slope(&self, t: f64, q: &[f64]) -> Vec<f64> {
        let mut out = q.to_vec();
        self.run(Kernel::Slope, t.into(), [&[], q, &[]], [&mut out, &mut []]);
        out
    }

    /// ∇H of a Poisson system.
    pub fn energy_slope(&self, t: f64, z: &[f64], out: &mut [f64]) {
        self.run(Kernel::Slope, t.into(), [&[], z, &[]], [out, &mut []]);
    }

    /// H″·v, less the derivative of any force. For a Poisson system it is the derivative of the flow along v.
    pub fn hessian_product(&self, t: f64, z: &[f64], v: &[f64], out: &mut [f64]) {
        let (space, length) = (self.space, self.space.dimension());
        self.integrals_in(out).fill(0.0);
        let (p, q) = space.split(z);
        let along = || {
            Vec::from_iter(
                z.iter()
                    .zip(&v[..length])
                    .map(|(&value, &slope)| Dual { value, slope }),
            )
        };
        if self.varied.is_some() || !self.interpreter.has(Job::HessianProduct) {
            let gradient = self.gradient_in(Dual::from(t).into(), &along());
            (out.iter_mut().zip(gradient)).for_each(|(out, x)| *out = x.slope);
        } else {
            let outputs = space.split_gradient_mut(out).into();
            self.run(
                Kernel::HessianProduct,
                t.into(),
                [p, q, &v[..length]],
                outputs,
            );
        }
        if self.structure().special_points
            && !is_finite(&out[..length])
            && is_finite(z)
            && is_finite(v)
        {
            let mut limits =
                Vec::from_iter(self.flow_in_the_limit(t, &along()).iter().map(|x| x.slope));
            limits.resize(length, f64::NAN);
            // Three quarter turns undo the one from a gradient to its flow.
            (0..3).for_each(|_| space.turn(&mut limits));
            let spoilt = out
                .iter_mut()
                .zip(limits)
                .filter(|(out, _)| !out.is_finite());
            spoilt.for_each(|(out, limit)| *out = limit);
        }
    }

    /// H″. `scratch` has the length of z.
    pub fn hessian(&self, t: f64, z: &[f64], out: &mut DMatrix<f64>, scratch: &mut [f64]) {
        let (entries, (p, q)) = (out.as_mut_slice(), self.space.split(z));
        if self.structure().closed_forms {
            entries.fill(0.0);
            self.run(Kernel::Hessian, t.into(), [p, q, &[]], [entries, &mut []]);
            if !self.structure().special_points || is_finite(entries) {
                return;
            }
        }
        scratch.fill(0.0);
        for (j, column) in entries.chunks_exact_mut(z.len()).enumerate() {
            scratch[j] = 1.0;
            self.hessian_product(t, z, scratch, column);
            scratch[j] = 0.0;
        }
    }
}

impl Parameter<'_> {
    fn refusal(&self) -> Option<Error> {
        let remedy = match self.role {
            Role::Plain => return None,
            _ if self.value.is_nan() => format!(
                "a condition in H reads the parameter `{self}`; give it a number, or an infinity for no limit"
            ),
            Role::Tolerance(largest) if self.value > largest => format!(
                "a loop in H takes the parameter `{self}` for its tolerance; give at most {largest:e}, or if it is a real limit, test `size - limit < 0.0`"
            ),
            _ => return None,
        };
        Some(Error::argument(self.label, self.value, &remedy))
    }
}
