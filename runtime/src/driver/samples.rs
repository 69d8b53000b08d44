//! Output along a run, as iterators. They hold one sample at a time, and end after an error.

use std::any::TypeId;
use std::cell::Cell;

use super::{Integrator, Run};
use crate::error::Error;
use crate::schemes::AnyScheme;
use crate::system::Facts;
use crate::system::{Coordinates, Hamiltonian, Kernel, State};
use crate::written::{Origin, facts};

thread_local! {
    /// Of the run that was last asked for samples or hits: the type of q, its length, and its other columns. A writer that is
    /// handed an empty list has nothing else from which to learn its columns.
    pub static LAST_SAMPLED: Cell<Option<(TypeId, usize, Quantities)>> = const { Cell::new(None) };
}

/// What a sample has beside its state and its energies.
#[derive(Clone, Copy, Default)]
pub struct Quantities {
    pub invariants: &'static [&'static str],
    pub has_work: bool,
    pub integrals: &'static [&'static str],
}

impl Quantities {
    /// Those of a system with these `facts` under this `scheme`.
    pub fn of(facts: &Facts, scheme: &AnyScheme) -> Quantities {
        Quantities {
            invariants: facts.invariants,
            has_work: facts.structure.forced || scheme.temperature().is_some(),
            integrals: facts.integrals,
        }
    }
}

/// A point of an orbit, with its energy and its invariants.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample<C> {
    /// The time.
    pub time: f64,
    /// The state.
    pub state: State<C>,
    /// H.
    pub energy: f64,
    /// H − H₀ − work.
    pub energy_error: f64,
    /// The name and the value of each `#[invariant]` function, in the order written.
    pub invariants: Vec<(&'static str, f64)>,
    /// The [work](Integrator::work), if the run has a force or a heat bath.
    pub work: Option<f64>,
    /// The name and the value of each [integral](Integrator::integral), in the order written.
    pub integrals: Vec<(&'static str, f64)>,
}

impl<C> Sample<C> {
    /// The value of the `#[invariant]` function `name`, if there is one.
    pub fn invariant(&self, name: &str) -> Option<f64> {
        named(&self.invariants, name)
    }

    /// The integral of the `#[integral]` function `name`, if there is one.
    pub fn integral(&self, name: &str) -> Option<f64> {
        named(&self.integrals, name)
    }
}

pub fn named(values: &[(&str, f64)], name: &str) -> Option<f64> {
    values.iter().find(|own| own.0 == name).map(|own| own.1)
}

impl<H: Hamiltonian, S> Integrator<H, S> {
    /// The present point.
    #[inline(always)]
    pub fn sample(&self) -> Sample<H::Coordinates> {
        self.sample_with(self.quick_value(Kernel::Energy))
    }

    /// H or an invariant, inlined if the system is small.
    #[inline(always)]
    fn quick_value(&self, kernel: Kernel) -> f64 {
        let (t, (p, q)) = (self.time(), self.state.blocks());
        let value =
            H::Origin::inlined(self.system(), kernel, &self.run.system.constants, t, [p, q]);
        value.unwrap_or_else(|| self.run.system.value(kernel, t, (p, q)))
    }

    #[inline(always)]
    fn sample_with(&self, energy: f64) -> Sample<H::Coordinates> {
        let facts = facts(self.system());
        let mut invariants = Vec::with_capacity(facts.invariants.len());
        for (index, &name) in facts.invariants.iter().enumerate() {
            invariants.push((name, self.quick_value(Kernel::Invariant(index))));
        }
        self.run
            .sample(&self.state, energy, invariants, facts.integrals)
    }

    /// The point after each further step, without end.
    pub fn states(&mut self) -> impl Iterator<Item = Result<Sample<H::Coordinates>, Error>> {
        self.sample_after(|run| Some(run.step()))
    }

    /// The points at exactly these times, in the order given.
    ///
    /// ```
    /// # use hamiltonian_runtime::prelude::*;
    /// # let oscillator = hamiltonian!(|p: f64, q: f64| 0.5 * (p * p + q * q));
    /// let mut run = Integrator::new(oscillator, Gauss::new(8), State { p: 0.0, q: 1.0 }, 0.1)?;
    /// let samples: Vec<Sample<f64>> = run.sample_at([0.25, 0.5, 2.0]).collect::<Result<_, _>>()?;
    /// assert_eq!(samples[0].time, 0.25);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn sample_at(
        &mut self,
        times: impl IntoIterator<Item = f64>,
    ) -> impl Iterator<Item = Result<Sample<H::Coordinates>, Error>> {
        let mut times = times.into_iter();
        self.sample_after(
            #[inline(always)]
            move |Integrator { run, state, .. }| {
                let time = times.next()?;
                if time != run.time() && run.engine.move_within_step(time) {
                    run.engine.extract(state.blocks_mut());
                    return Some(Ok(()));
                }
                Some(run.advance(state.blocks_mut(), time, u64::MAX).map(|_| ()))
            },
        )
    }

    /// The present point, one after every `steps` steps towards `end`, and the point at `end`.
    pub fn sample_every(
        &mut self,
        steps: u64,
        end: f64,
    ) -> impl Iterator<Item = Result<Sample<H::Coordinates>, Error>> {
        let mut started = false;
        self.sample_after(move |run| {
            if steps == 0 {
                return Some(Err(Error::argument(
                    "the steps between samples",
                    steps,
                    "give 1 or more",
                )));
            }
            if !std::mem::replace(&mut started, true) {
                return Some(Ok(()));
            }
            (run.time() != end).then(|| {
                run.run
                    .advance(run.state.blocks_mut(), end, steps)
                    .map(|_| ())
            })
        })
    }

    /// The point after each move, until `advance` has no more or fails.
    fn sample_after(
        &mut self,
        mut advance: impl FnMut(&mut Self) -> Option<Result<(), Error>>,
    ) -> impl Iterator<Item = Result<Sample<H::Coordinates>, Error>> {
        self.note_columns();
        let mut has_ended = false;
        // Each item is made where it is returned. To move a `Result` of this size would take as long as the sample.
        std::iter::from_fn(
            #[inline(always)]
            move || {
                if std::mem::replace(&mut has_ended, true) {
                    return None;
                } else if let Err(error) = advance(self)? {
                    return Some(Err(error));
                }
                let energy = self.quick_value(Kernel::Energy);
                if !energy.is_finite() {
                    return Some(Err(self.run.not_finite(&self.state)));
                }
                has_ended = false;
                Some(Ok(self.sample_with(energy)))
            },
        )
    }

    /// Makes this run the [`LAST_SAMPLED`].
    pub(crate) fn note_columns(&self) {
        let kind = TypeId::of::<H::Coordinates>();
        LAST_SAMPLED.set(Some((
            kind,
            self.state.q.as_flat().len(),
            Quantities::of(&self.run.system.facts, &self.run.scheme),
        )));
    }
}

impl Run {
    #[inline(always)]
    fn sample<C: Coordinates>(
        &self,
        state: &State<C>,
        energy: f64,
        invariants: Vec<(&'static str, f64)>,
        integrals: &[&'static str],
    ) -> Sample<C> {
        let (work, sums) = self.integrals();
        Sample {
            time: self.time(),
            state: state.clone(),
            energy,
            energy_error: self.energy_error(energy),
            invariants,
            work,
            integrals: match integrals {
                [] => Vec::new(),
                names => names.iter().copied().zip(sums.iter().copied()).collect(),
            },
        }
    }

    /// The present point, where the run has this `state`, if H is defined there.
    pub fn finite_sample<C: Coordinates>(&self, state: &State<C>) -> Result<Sample<C>, Error> {
        let value = |kernel| self.system.value(kernel, self.time(), state.blocks());
        let own = Quantities::of(&self.system.facts, &self.scheme);
        let names = own.invariants.iter().enumerate();
        let invariants = names.map(|(index, &name)| (name, value(Kernel::Invariant(index))));
        match value(Kernel::Energy) {
            energy if energy.is_finite() => {
                Ok(self.sample(state, energy, invariants.collect(), own.integrals))
            }
            _ => Err(self.not_finite(state)),
        }
    }

    /// The error for a `state` at which H is not defined.
    #[cold]
    pub(super) fn not_finite<C: Coordinates>(&self, state: &State<C>) -> Error {
        Error::not_finite(
            self.time(),
            self.system.flaw(self.time(), &state.point().to_flat()),
        )
    }
}

/// The items of `next`, up to and including the first error.
pub fn until_error<T>(
    mut next: impl FnMut() -> Option<Result<T, Error>>,
) -> impl Iterator<Item = Result<T, Error>> {
    let mut failed = false;
    std::iter::from_fn(
        #[inline(always)]
        move || {
            let item = if failed { None } else { next() };
            failed = !matches!(item, Some(Ok(_)));
            item
        },
    )
}

/// So that writers and plots take collected samples as well as a stream.
impl<C> From<Sample<C>> for Result<Sample<C>, Error> {
    fn from(sample: Sample<C>) -> Self {
        Ok(sample)
    }
}

/// So that writers and plots take `&samples`.
impl<C: Clone> From<&Sample<C>> for Result<Sample<C>, Error> {
    fn from(sample: &Sample<C>) -> Self {
        Ok(sample.clone())
    }
}
