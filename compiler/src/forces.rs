//! What a system has beyond H: forces, and functions to integrate along its orbit.
//!
//! A vector F is handed over as its *virtual work* Σ Fᵢdᵢ along a [`direction`] d. That is one real, so any loops can build it,
//! and its derivative in d gives the entries back.

use crate::differentiate::components;
use crate::graph::{Action, Array, Effect, Graph, Id, Node, Side};
pub use crate::velocities::Velocities;

/// The entry of d at an `index`.
pub fn direction(graph: &mut Graph, index: Id) -> Id {
    graph.insert(Node::Load(Array::Direction(Side::Q), index))
}

/// All that is added to ṗ.
#[derive(Clone, Copy)]
pub struct Force {
    pub(crate) virtual_work: Id,
    /// F·∂H/∂p.
    pub(crate) power: Id,
}

impl Force {
    /// The force with this `virtual_work`, or the reason why its true work has no formula.
    pub fn new(
        graph: &mut Graph,
        virtual_work: Id,
        velocities: &Velocities,
    ) -> Result<Self, String> {
        let mut terms = Vec::new();
        for Effect { loops, action } in components(graph, virtual_work) {
            if let Action::Add(_, index, force) = action {
                let velocity = velocities.at(graph, index)?;
                terms.push((loops, graph.mul(force, velocity)));
            }
        }
        Ok(Self {
            virtual_work,
            power: sum_over(graph, &terms),
        })
    }
}

/// The sum of some `terms`, each over its loops.
pub fn sum_over(graph: &mut Graph, terms: &[(Vec<Id>, Id)]) -> Id {
    let sums = terms.chunk_by(|a, b| a.0 == b.0).map(|alike| {
        let term = graph.total(&Vec::from_iter(alike.iter().map(|own| own.1)));
        (alike[0].0.iter()).rfold(term, |term, &variable| graph.sum(variable, term))
    });
    let sums = Vec::from_iter(sums);
    graph.total(&sums)
}

/// The additions that put `sign` times the vector with this `virtual_work` into an `output`.
pub(crate) fn entries(graph: &mut Graph, virtual_work: Id, sign: f64, output: Side) -> Vec<Effect> {
    let mut effects = components(graph, virtual_work);
    for effect in &mut effects {
        if let Action::Add(_, index, value) = effect.action {
            effect.action = Action::Add(output, index, graph.scale(sign, value));
        }
    }
    effects
}

/// Both lists of additions, with at most one for each loop and index.
pub(crate) fn merged(graph: &mut Graph, first: &[Effect], second: Vec<Effect>) -> Vec<Effect> {
    let place = |effect: &Effect| match effect.action {
        Action::Add(side, index, _) => Some((side, index)),
        _ => None,
    };
    let mut all = first.to_vec();
    for mut effect in second {
        let is_twin = |own: &&mut Effect| own.loops == effect.loops && place(own) == place(&effect);
        match (
            all.iter_mut().find(is_twin).and_then(Effect::value),
            effect.value(),
        ) {
            (Some(sum), Some(term)) => *sum = graph.add(*sum, *term),
            _ => all.push(effect),
        }
    }
    all
}

/// The functions of a system that are no part of H.
#[derive(Clone, Default)]
pub struct Beyond {
    /// Only a canonical system can have one.
    pub force: Option<Force>,
    /// The virtual work of f, if the system is ż = f(z, t) and has no energy.
    pub flow: Option<Id>,
    /// The functions whose integrals a run adds up.
    pub integrands: Vec<Id>,
}

impl Beyond {
    /// The virtual work of what moves the state.
    pub(crate) fn driving(&self) -> Option<Id> {
        self.force.map(|force| force.virtual_work).or(self.flow)
    }

    /// All its functions.
    pub(crate) fn roots(&self) -> Vec<Id> {
        Vec::from_iter(
            self.driving()
                .into_iter()
                .chain(self.integrands.iter().copied()),
        )
    }

    /// A real that reads all that they do, and all that `first` does. Nothing cancels in it.
    pub(crate) fn whole(&self, graph: &mut Graph, first: Id) -> Id {
        (self.roots().into_iter()).fold(first, |sum, root| graph.insert(Node::Add(sum, root)))
    }

    /// The power and then the integrands, unless there is nothing to integrate.
    pub(crate) fn rates(&self) -> Vec<Id> {
        let power = self.force.map(|force| force.power);
        let power = power.or(self.integrands.first().map(|_| Graph::ZERO));
        Vec::from_iter(power.into_iter().chain(self.integrands.iter().copied()))
    }
}
