//! From L = ½ vᵀMv + bᵀv + L₀ to H = ½ (p − b)ᵀM⁻¹(p − b) − L₀, where M, b and L₀ depend on q and t.
//!
//! L is evaluated with v in the place of p, so that the rules of differentiation serve as they are.

use std::collections::HashMap;

use crate::differentiate::{gradient, partial};
use crate::graph::matrix::{COFACTORS, Failure, Matrix};
use crate::graph::{Action, Array, Effect, Graph, Id, Kind, Node, Side, input};
use crate::units::balanced;

/// What a Lagrangian becomes.
#[derive(Clone)]
pub struct Transform {
    /// H.
    pub energy: Id,
    /// v as a function of p.
    pub velocities: Vec<Id>,
    /// p = ∂L/∂v, with v in the place of p.
    pub momenta: Vec<Id>,
    /// ∇H, where it has a shorter form than the derivative of the energy.
    pub slopes: Option<Vec<Effect>>,
}

/// The transform of a `lagrangian` in `n` velocities, or the reason why it has none.
pub fn transform(graph: &mut Graph, lagrangian: Id, n: usize) -> Result<Transform, String> {
    if degree(graph, lagrangian, input::P).is_none_or(|degree| degree > 2) {
        return Err("this L is no polynomial of degree two in `v`, so `v` has no formula in terms of p; write its H as `fn energy`".to_owned());
    }
    let momenta = Vec::from_iter((0..n).map(|i| partial(graph, &[lagrangian], Side::P, i)[0]));
    let columns = Vec::from_iter((0..n).map(|j| partial(graph, &momenta[j..], Side::P, j)));
    let mass = Matrix::from_fn(n, n, |i, j| columns[i.min(j)][i.abs_diff(j)]);
    let excess = Matrix::from_fn(n, 1, |i, _| {
        let (at, shift) = (graph.integer(i as i64), at_rest(graph, momenta[i]));
        let p = graph.insert(Node::Load(Array::State(Side::P), at));
        graph.sub(p, shift)
    });
    // M⁻¹ = S(SMS)⁻¹S.
    let (balanced, scales) = balanced(graph, &mass);
    let scaled = |graph: &mut Graph, x: &Matrix| {
        Matrix::from_fn(n, 1, |i, _| graph.mul(scales[i], x.at(i, 0)))
    };
    let right = scaled(graph, &excess);
    let solution = balanced.solve(graph, &right, true).map_err(reason)?;
    let velocities = scaled(graph, &solution);
    let twice = excess.transpose().times(graph, &velocities).at(0, 0);
    let (kinetic, rest) = (graph.scale(0.5, twice), at_rest(graph, lagrangian));
    let is_constant = mass.entries.iter().all(|&entry| graph.is_fixed(entry));
    Ok(Transform {
        slopes: (!is_constant)
            .then(|| energy_slopes(graph, lagrangian, &velocities.entries))
            .flatten(),
        energy: graph.sub(kinetic, rest),
        velocities: velocities.entries,
        momenta,
    })
}

/// ∂H/∂p = v and ∂H/∂q = −∂L/∂q, which differentiate no solve. `None` if L has a long loop.
fn energy_slopes(graph: &mut Graph, lagrangian: Id, velocities: &[Id]) -> Option<Vec<Effect>> {
    let nodes = graph.moving(&[lagrangian]);
    let is_plain = |&id: &Id| match *graph.node(id) {
        Node::Load(_, at) => graph
            .as_integer(at)
            .is_some_and(|at| (0..velocities.len() as i64).contains(&at)),
        _ => graph.variables(id).is_empty(),
    };
    nodes.iter().all(is_plain).then_some(())?;
    let velocity = |graph: &Graph, id: Id| match *graph.node(id) {
        Node::Load(_, at) => graph.as_integer(at).map(|at| velocities[at as usize]),
        _ => None,
    };
    let mut effects = gradient(graph, lagrangian);
    effects.retain(|effect| effect.adds_to(Side::Q));
    for force in effects.iter_mut().filter_map(Effect::value) {
        let at_velocity = graph.substitute(*force, input::P, velocity);
        *force = graph.neg(at_velocity);
    }
    let rates = (0..)
        .zip(velocities)
        .map(|(i, &v)| Effect::once(Action::Add(Side::P, graph.integer(i), v)));
    Some(rates.chain(effects).collect())
}

fn reason(failure: Failure) -> String {
    match failure {
        Failure::Singular(rows) => format!(
            "the mass matrix ∂²L/∂v² is singular in the entries {rows:?} of `v`, so p does not determine them; give each a kinetic term, or drop a coordinate"
        ),
        Failure::TooLarge => format!(
            "the mass matrix ∂²L/∂v² couples more than {COFACTORS} velocities and meets a zero on its diagonal; put the coordinates whose velocities L squares first"
        ),
    }
}

fn at_rest(graph: &mut Graph, root: Id) -> Id {
    graph.substitute(root, input::P, |graph, id| {
        matches!(graph.node(id), Node::Load(..)).then_some(Graph::ZERO)
    })
}

/// The degree in some `inputs`, if `root` is a polynomial in those.
pub fn degree(graph: &Graph, root: Id, inputs: u8) -> Option<u32> {
    let mut known: HashMap<Id, u32> = HashMap::new();
    for id in graph.reachable(&[root], |id| {
        graph.kind(id) == Kind::Real && graph.reads(id, inputs)
    }) {
        let of = |x: Id| known.get(&x).copied().unwrap_or(0);
        let degree = match *graph.node(id) {
            Node::Load(..) => 1,
            Node::Sum(_, term) => of(term),
            Node::Add(a, b) => of(a).max(of(b)),
            Node::Select(condition, a, b) if !graph.reads(condition, inputs) => of(a).max(of(b)),
            Node::Product(_, ref factors) => {
                let mut moving = factors.iter().filter(|factor| of(factor.0) > 0);
                moving.try_fold(0_u32, |sum, &(base, k)| {
                    sum.checked_add(of(base).checked_mul(k.try_into().ok()?)?)
                })?
            }
            _ => return None,
        };
        known.insert(id, degree);
    }
    Some(known.get(&root).copied().unwrap_or(0))
}
