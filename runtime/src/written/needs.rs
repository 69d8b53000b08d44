//! What each kind of run needs of its system. The user's crate compiles that, and no more.
//!
//! Whatever is missing here still works: kernels through the interpreter or lane by lane, and loops with kernels that are called.

use std::any::{Any, TypeId};
use std::marker::PhantomData;
use std::sync::Arc;

use super::Size;
use super::pointwise::{Beside, Pointwise};
use crate::arithmetic::{Dual, EightMembers, Isa, Kind, Lanes, ManyMembers, Number};
use crate::methods::composition::{Composed, Substeps, joint::Joint};
use crate::methods::runge_kutta::{FixedSteps, RungeKutta, adaptive::AdaptiveSteps, members::Runs};
use crate::methods::splitting::KickDrift;
use crate::schemes::{
    Adaptive, AnyScheme, Avf, Composition, Equip, Gauss, Generating, Langevin, Rattle, Splitting,
    WisdomHolman,
};
use crate::solvers::{Apart, Together};
use crate::system::field::Loop;
use crate::system::{Compiled, Kernels};

/// A debug build gives each temporary of a kernel its own place, so in lanes one with more operations would overflow the stack.
const LONGEST_IN_DEBUG_LANES: usize = 4000;

/// What is looked for in a system, and what has been found.
pub struct Lookup<'a, K> {
    pub system: &'a Arc<K>,
    /// The kernels in this kind of number.
    pub kind: Option<Kind>,
    pub kernels: Option<Arc<dyn Compiled>>,
    /// The loop of this type, or any, for this length of q.
    pub wanted: Option<(Option<TypeId>, usize)>,
    pub inlined: Option<Box<dyn Any>>,
}

impl<K: Kernels> Lookup<'_, K> {
    /// Offers the kernels of steps in the type `T`.
    pub fn forces<T: Number>(&mut self) {
        let fits = !cfg!(debug_assertions)
            || T::LANES == 1
            || K::STRUCTURE.operations <= LONGEST_IN_DEBUG_LANES;
        if fits && self.kind == Some(T::KIND) {
            self.kernels.get_or_insert_with(|| {
                Arc::new(Pointwise::<K, T>(Arc::clone(self.system), PhantomData))
            });
        }
    }

    fn beside<T: Number, const CLOSED_FORMS: bool>(&mut self)
    where
        Beside<K, T, CLOSED_FORMS>: Compiled,
    {
        self.forces::<T>();
        if let Some(others) = self.kernels.take_if(|_| self.kind == Some(T::KIND)) {
            self.kernels = Some(Arc::new(Beside::<K, T, CLOSED_FORMS> {
                system: Arc::clone(self.system),
                others,
                number: PhantomData,
            }));
        }
    }

    /// The same, and H.
    fn energy<T: Number>(&mut self) {
        self.beside::<T, false>();
    }

    /// The same, and the maps of order 2 and 3.
    fn closed_forms<T: Number>(&mut self) {
        if const { K::STRUCTURE.closed_forms } {
            self.beside::<T, true>();
        }
    }

    /// Offers the loop `L`, with those maps or without.
    fn offer<L: Loop, const CLOSED_FORMS: bool>(&mut self) {
        if let (Some((wanted, n)), None) = (self.wanted, &self.inlined)
            && wanted.is_none_or(|wanted| wanted == TypeId::of::<L>())
        {
            self.inlined = K::Size::inlined::<L, K, CLOSED_FORMS>(self.system, n);
        }
    }

    fn inner<L: Loop>(&mut self) {
        self.offer::<L, false>();
    }

    fn inner_with_closed_forms<L: Loop>(&mut self) {
        self.offer::<L, true>();
    }

    /// Kicks and drifts go from step to step in one loop, unless H switches in t or there is something to integrate.
    fn kicks<T: Number>(&mut self) {
        self.forces::<T>();
        if const {
            (K::STRUCTURE.separable || K::STRUCTURE.gyroscopic)
                && !K::STRUCTURE.sided
                && K::STRUCTURE.integrals == 0
        } {
            self.inner::<KickDrift<T>>();
        }
    }
}

/// The offers for one kind of run, with the instructions `I`.
pub trait Needs: 'static {
    fn offer<K: Kernels, I: Isa>(_lookup: &mut Lookup<'_, K>) {}
}

/// Values at a point, and no run.
impl Needs for () {}

impl<A: Needs, B: Needs> Needs for (A, B) {
    fn offer<K: Kernels, I: Isa>(lookup: &mut Lookup<'_, K>) {
        A::offer::<K, I>(lookup);
        B::offer::<K, I>(lookup);
    }
}

macro_rules! needs {
    ($($(#[$doc:meta])* $name:ident: $($offer:ident<$argument:ty>),*;)*) => {$(
        $(#[$doc])*
        pub struct $name;

        impl Needs for $name {
            fn offer<K: Kernels, I: Isa>(lookup: &mut Lookup<'_, K>) {
                $(lookup.$offer::<$argument>();)*
            }
        }
    )*};
}

needs! {
    /// The stages of one orbit: in single solves, step after step of one size, and in adaptive steps.
    Solves: forces<I::Scalar>, forces<Lanes<I>>, inner<RungeKutta<Lanes<I>>>;
    SteadySolves: forces<I::Scalar>, forces<Lanes<I>>, inner<FixedSteps<Lanes<I>>>;
    AdaptiveSolves: forces<I::Scalar>, forces<Lanes<I>>, inner<AdaptiveSteps<Lanes<I>>>;
    /// The same with kernels that are called, where they are rare.
    CalledSolves: forces<I::Scalar>, forces<Lanes<I>>;
    Kicks: kicks<I::Scalar>;
    Forces: forces<I::Scalar>;
    Maps: closed_forms<I::Scalar>, inner_with_closed_forms<Composed<I::Scalar>>;
    Compositions: forces<Lanes<I>>, inner<Composed<I::Scalar>>, inner<Joint<Lanes<I>, Together>>;
    /// The trial λ of EQUIP.
    Trials: energy<Lanes<I>>, energy<I::Scalar>, inner<Substeps<I::Scalar>>, inner<Substeps<Lanes<I>>>,
        inner<Joint<Lanes<I>, Together>>, inner<Joint<Lanes<I>, Apart>>;
    /// An orbit of any scheme with a tangent vector. Only the usual loops are worth compiling for it.
    Tangent: forces<I::Scalar>, forces<Lanes<I>>, forces<Dual<Lanes<I>>>, closed_forms<Dual<I::Scalar>>, energy<Dual<I::Scalar>>,
        kicks<Dual<I::Scalar>>, inner<RungeKutta<Dual<Lanes<I>>>>;
    /// Members with their own steps, and on a grid.
    OwnSteps: energy<EightMembers<I>>, inner<Runs<EightMembers<I>>>;
    Grid: energy<EightMembers<I>>, energy<ManyMembers<I>>;
    GridSolves: inner<RungeKutta<ManyMembers<I>>>;
    GridKicks: kicks<ManyMembers<I>>;
    GridMaps: closed_forms<ManyMembers<I>>;
    /// Members of any scheme with a tangent vector each.
    Chaos: energy<EightMembers<I>>, forces<Dual<Lanes<I>>>, closed_forms<Dual<I::Scalar>>, closed_forms<Dual<EightMembers<I>>>,
        energy<Dual<EightMembers<I>>>, kicks<Dual<I::Scalar>>, kicks<Dual<EightMembers<I>>>, inner<RungeKutta<Dual<EightMembers<I>>>>;
}

/// What a type of scheme needs for one orbit, and beyond that for the members of an ensemble.
pub trait Uses {
    type Orbit: Needs;
    type Members: Needs;
}

macro_rules! uses {
    ($($scheme:ty: $orbit:ty, $members:ty;)*) => {$(
        impl Uses for $scheme {
            type Orbit = $orbit;
            type Members = $members;
        }
    )*};
}

uses! {
    Adaptive: AdaptiveSolves, OwnSteps;
    Avf: SteadySolves, (Grid, GridSolves);
    Gauss: SteadySolves, (Grid, GridSolves);
    Splitting: Kicks, (Grid, GridKicks);
    Generating: (Maps, (Solves, Kicks)), (Grid, (GridMaps, GridKicks));
    Composition: (Kicks, Compositions), (Grid, GridKicks);
    Equip: (Trials, Solves), ();
    Rattle: (), ();
    WisdomHolman: CalledSolves, Grid;
    Langevin: Forces, ();
    AnyScheme: ((Maps, Trials), ((Solves, SteadySolves), (AdaptiveSolves, Kicks))), ((OwnSteps, Grid), (GridMaps, (GridSolves, GridKicks)));
}
