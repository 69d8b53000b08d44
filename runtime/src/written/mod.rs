//! The [`Source`] of a system that `hamiltonian!` has written. This folder is all that the user's crate compiles for it.

mod inlined;
pub mod needs;
mod plain;
mod pointwise;
mod strips;
#[cfg(test)]
mod tests;

use std::any::{Any, TypeId};
use std::marker::PhantomData;
use std::sync::Arc;

pub use self::inlined::{Fixed, Large, Size, Sliced};
use self::needs::{Lookup, Needs};
use self::plain::Plain;
use self::pointwise::Pointwise;
use self::strips::InStrips;
use crate::arithmetic::{Isa, Kind, Level, Number, Task};
use crate::error::Error;
use crate::system::kernels::{Generated, Mismatch, Parameter};
use crate::system::{
    Blocks, Compiled, Facts, Hamiltonian, Interpreter, Kernel, Kernels, Source, State, System,
};

/// The user's system `H`, and the one that is stepped: itself, or its time transformation.
struct Written<H, K, N> {
    physical: Arc<H>,
    stepped: Arc<K>,
    needs: PhantomData<fn(N)>,
}

/// Where the systems of the type `H` come from. This is all that the typed shell asks of them.
pub trait Origin<H> {
    /// The source of a `system`, with the machine code that `N` needs.
    fn source<N: Needs>(system: Arc<H>) -> Arc<dyn Source>;

    /// What is known of a `system`, or else of any, and the same for what variable steps take in its place.
    fn facts(system: Option<&H>) -> [Facts; 2];

    /// H or an invariant, if it has code for that which can be inlined.
    #[inline(always)]
    fn inlined(_system: &H, _kernel: Kernel, _c: &[f64], _t: f64, _z: [&[f64]; 2]) -> Option<f64> {
        None
    }

    /// Kᵢ at λ, t and (u, v) with its gradient, if it has a closed form.
    fn term(
        _system: &H,
        _i: usize,
        _c: &[f64],
        _at: Place<'_>,
        _gradient: Blocks<'_>,
    ) -> Option<f64> {
        None
    }
}

/// λ, t, u and v.
type Place<'a> = (f64, f64, &'a [f64], &'a [f64]);

/// The origin of all that `hamiltonian!` writes.
pub struct Macro;

impl<H: Generated> Origin<H> for Macro {
    fn source<N: Needs>(system: Arc<H>) -> Arc<dyn Source> {
        Arc::new(Written::<H, H, N> {
            physical: Arc::clone(&system),
            stepped: system,
            needs: PhantomData,
        })
    }

    #[inline(always)]
    fn facts(_: Option<&H>) -> [Facts; 2] {
        const { [facts_of::<H, H>(), facts_of::<H, H::Transformed>()] }
    }

    #[inline(always)]
    fn inlined(system: &H, kernel: Kernel, c: &[f64], t: f64, [p, q]: [&[f64]; 2]) -> Option<f64> {
        match kernel {
            Kernel::Invariant(index) => Some(system.invariant(c, t, p, q, index)),
            _ if const { H::STRUCTURE.strips.is_none() } => Some(system.value(c, t, p, q)),
            _ => None,
        }
    }

    fn term(
        system: &H,
        i: usize,
        c: &[f64],
        (lambda, t, u, v): Place<'_>,
        (du, dv): Blocks<'_>,
    ) -> Option<f64> {
        match i {
            2 if const { H::STRUCTURE.closed_forms } => {
                Some(system.term::<f64, 2>(c, lambda, t, u, v, du, dv))
            }
            3 if const { H::STRUCTURE.closed_forms } => {
                Some(system.term::<f64, 3>(c, lambda, t, u, v, du, dv))
            }
            _ => None,
        }
    }
}

/// The source of `system`, with the machine code that `N` needs.
pub fn source<H: Hamiltonian, N: Needs>(system: Arc<H>) -> Arc<dyn Source> {
    H::Origin::source::<N>(system)
}

/// What is known of `system`.
#[inline(always)]
pub fn facts<H: Hamiltonian>(system: &H) -> Facts {
    H::Origin::facts(Some(system))[0]
}

impl System {
    /// That of one orbit of the user's `system`, for states of the size of `state`.
    pub(crate) fn of<H: Hamiltonian>(
        system: Arc<H>,
        state: &State<H::Coordinates>,
    ) -> Result<Arc<System>, Error> {
        System::fitting(source::<H, ()>(system), state.point())
    }
}

/// What is known of `H`, where `K` is stepped.
const fn facts_of<H: Generated, K: Kernels>() -> Facts {
    Facts {
        name: H::NAME,
        structure: K::STRUCTURE,
        strides: State::<H::Coordinates>::STRIDES,
        invariants: H::INVARIANTS,
        constraints: K::CONSTRAINTS,
        integrals: K::INTEGRALS,
        fingerprint: H::FINGERPRINT,
        has_stated: H::HAS_STATED,
        has_lagrangian: H::HAS_LAGRANGIAN,
        has_exact_bracket: K::HAS_EXACT_BRACKET,
    }
}

impl<H: Generated, K: Kernels, N: Needs> Source for Written<H, K, N> {
    fn facts(&self) -> &Facts {
        const { &facts_of::<H, K>() }
    }

    fn check(&self, n: usize) -> Result<(), Mismatch> {
        self.physical.check(n)
    }

    fn integers(&self) -> Vec<i64> {
        let mut integers = Vec::new();
        self.physical.layout(&mut integers);
        integers
    }

    fn parameters(&self, visit: &mut dyn FnMut(Parameter<'_>)) {
        self.physical.parameters(visit);
    }

    fn interpreter(&self) -> Interpreter {
        Interpreter::new(Arc::<K>::clone(&self.stepped))
    }

    fn compiled(&self, kind: Kind, n: usize) -> Option<Arc<dyn Compiled>> {
        let kernels = match kind == f64::KIND {
            true => Arc::new(Plain(Pointwise(Arc::clone(&self.stepped), PhantomData))),
            false => self.look_up(Some(kind), None)?.kernels?,
        };
        if const { strips::may_have::<K>() }
            && kind.slots() == 1
            && Level::usable().has_lanes()
            && K::STRUCTURE.strips.is_some_and(|shortest| n >= shortest)
        {
            return Some(Arc::new(InStrips {
                system: Arc::clone(&self.stepped),
                others: kernels,
            }));
        }
        Some(kernels)
    }

    fn inlined_loop(&self, loop_type: Option<TypeId>, n: usize) -> Option<Box<dyn Any>> {
        self.look_up(None, Some((loop_type, n)))?.inlined
    }

    fn transformed(&self, epoch: f64) -> Option<Arc<dyn Source>> {
        if const { <H::Transformed>::STRUCTURE.clocked } {
            return Some(Arc::new(Written::<H, H::Transformed, N> {
                stepped: Arc::new(H::clone(&self.physical).transform(epoch)),
                physical: Arc::clone(&self.physical),
                needs: PhantomData,
            }));
        }
        None
    }
}

impl<H, K: Kernels, N: Needs> Written<H, K, N> {
    /// Looks among the offers of `N`, with the instructions of this processor.
    fn look_up(
        &self,
        kind: Option<Kind>,
        wanted: Option<(Option<TypeId>, usize)>,
    ) -> Option<Lookup<'_, K>> {
        struct Offers<'a, K, N>(Lookup<'a, K>, PhantomData<N>);

        impl<'a, K: Kernels, N: Needs> Task for Offers<'a, K, N> {
            type Output = Lookup<'a, K>;

            fn run<I: Isa>(mut self) -> Lookup<'a, K> {
                N::offer::<K, I>(&mut self.0);
                self.0
            }
        }

        let lookup = Lookup {
            system: &self.stepped,
            kind,
            kernels: None,
            wanted,
            inlined: None,
        };
        Level::usable().with_lanes(Offers::<K, N>(lookup, PhantomData))
    }
}
