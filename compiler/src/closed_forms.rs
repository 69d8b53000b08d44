//! The Hessian, and the terms K₂ and K₃ of the generating function, in closed form.
//!
//! `docs/mathematics.md` states them under "Generating functions". With ν = λ − ½, K₂ is ν times
//! `second`, and K₃ is the two sums in `third` with the weights ν²/2 + 1/24 and ν² − 1/12. Time is one
//! more entry of v, and 1 the matching entry of H_u.

use crate::Cost;
use crate::differentiate::{gradient, partial, tangents};
use crate::graph::{Action, Array, Effect, Graph, Id, Node, Routine, Side};
use crate::kernels::{dense, set_all};
use crate::limits::CLOSED_FORM_OPERATIONS;
use crate::lower::lower;
use crate::program::Job;

/// The derivatives of `roots` along `rates` in one half of phase space and `time_rate` in time.
fn along(graph: &mut Graph, roots: &[Id], half: Side, rates: &[Id], time_rate: Id) -> Vec<Id> {
    tangents(graph, roots, |graph, id| match *graph.node(id) {
        Node::Time => time_rate,
        Node::Load(Array::State(side), index) if side == half => {
            let rate = graph
                .as_integer(index)
                .and_then(|at| rates.get(at as usize));
            rate.copied().unwrap_or(Graph::ZERO)
        }
        _ => Graph::ZERO,
    })
}

fn dot(graph: &mut Graph, a: &[Id], b: &[Id]) -> Id {
    let terms: Vec<_> = a.iter().zip(b).map(|(&a, &b)| graph.mul(a, b)).collect();
    graph.total(&terms)
}

/// K₂ and K₃, and the weights and the sums that they are made of.
struct Terms {
    terms: [Id; 2],
    weights: [Id; 3],
    sums: [Id; 3],
}

fn terms(graph: &mut Graph, energy: Id, h_u: &[Id], h_v: &[Id]) -> Terms {
    let h_t = along(graph, &[energy], Side::Q, &[], Graph::ONE)[0];
    let (full_u, full_v) = (
        [h_u, &[Graph::ONE][..]].concat(),
        [h_v, &[h_t][..]].concat(),
    );
    let h_vv_u = along(graph, &full_v, Side::Q, h_u, Graph::ONE);
    let h_uv_u = along(graph, h_u, Side::Q, h_u, Graph::ONE);
    let h_uu_v = along(graph, h_u, Side::P, h_v, Graph::ZERO);
    let pure = [dot(graph, &full_u, &h_vv_u), dot(graph, h_v, &h_uu_v)];
    let second = [dot(graph, &full_u, &full_v)];
    let third = [graph.total(&pure), dot(graph, h_v, &h_uv_u)];

    // h gets its number here, as the order of the constants depends on that.
    let [lambda, _] = [Node::Lambda, Node::Step].map(|node| graph.insert(node));
    let mut affine = |slope: f64, x: Id, power: i32, constant: f64| {
        let (term, constant) = (
            graph.product(slope, vec![(x, power)]),
            graph.number(constant),
        );
        graph.add(term, constant)
    };
    let nu = affine(1.0, lambda, 1, -0.5);
    let weights = [
        affine(0.5, nu, 2, 1.0 / 24.0),
        affine(1.0, nu, 2, -1.0 / 12.0),
    ];
    let terms = [dot(graph, &[nu], &second), dot(graph, &weights, &third)];
    Terms {
        terms,
        weights: [nu, weights[0], weights[1]],
        sums: [second[0], third[0], third[1]],
    }
}

/// An H without loops, differentiated for people to read.
pub struct Formulas {
    /// ∂H/∂p and ∂H/∂q.
    pub gradient: [Vec<Id>; 2],
    /// K₂ and K₃.
    pub terms: [Id; 2],
}

impl Formulas {
    /// Those of an `energy` whose p has `n` entries.
    pub fn new(graph: &mut Graph, energy: Id, n: usize) -> Self {
        let gradient = Side::BOTH
            .map(|side| Vec::from_iter((0..n).map(|i| partial(graph, &[energy], side, i)[0])));
        let terms = terms(graph, energy, &gradient[0], &gradient[1]).terms;
        Self { gradient, terms }
    }
}

/// The lowered routines, where `h_u` and `h_v` are the entries of the gradient of `energy`. `None` if they are too long.
pub fn routines(
    graph: &mut Graph,
    energy: Id,
    h_u: &[Id],
    h_v: &[Id],
) -> Option<[(Job, Routine); 5]> {
    let n = h_u.len();
    let Terms {
        terms,
        weights,
        sums,
    } = terms(graph, energy, h_u, h_v);
    let h = graph.insert(Node::Step);

    // S/h = H + hK₂ + h²K₃, with the powers of h multiplied into the weights.
    let hh = graph.insert(Node::Mul(h, h));
    let weights = [(h, weights[0]), (hh, weights[1]), (hh, weights[2])];
    let weights = weights.map(|(power, weight)| graph.insert(Node::Mul(power, weight)));
    let weights = [&[Graph::ONE], &weights[..]].concat();
    let parts = [energy, sums[0], sums[1], sums[2]];
    let actions = [2, 4].map(|count| dot(graph, &weights[..count], &parts));

    let forms = [
        (Job::HessianEntries, hessian_entries(graph, h_u, h_v)),
        (Job::Term(2), term(graph, terms[0], n)?),
        (Job::Term(3), term(graph, terms[1], n)?),
        (Job::Increment(2), increment(graph, actions[0], h, n)?),
        (Job::Increment(3), increment(graph, actions[1], h, n)?),
    ];
    let cost = Cost::of(graph, &forms[4].1.roots());
    (cost.loops == 0 && cost.total() <= CLOSED_FORM_OPERATIONS).then_some(forms)
}

fn hessian_entries(graph: &mut Graph, h_u: &[Id], h_v: &[Id]) -> Routine {
    let (n, slopes) = (h_u.len(), [h_u, h_v].concat());
    let mut effects = Vec::new();
    for column in 0..2 * n {
        let mut unit = vec![Graph::ZERO; n];
        unit[column % n] = Graph::ONE;
        let entries = along(
            graph,
            &slopes[..=column],
            Side::BOTH[column / n],
            &unit,
            Graph::ZERO,
        );
        let nonzero = entries
            .into_iter()
            .enumerate()
            .filter(|entry| entry.1 != Graph::ZERO);
        for (row, value) in nonzero {
            let [row, column] = [row, column].map(|at| graph.integer(at as i64));
            effects.push(Effect::once(Action::Entry(row, column, value)));
        }
    }
    lower(graph, Routine::doing(effects))
}

fn term(graph: &mut Graph, k: Id, n: usize) -> Option<Routine> {
    let slopes = gradient(graph, k);
    let mut routine = Routine::returning(vec![k]);
    for side in Side::BOTH {
        routine
            .effects
            .extend(set_all(side, dense(graph, &slopes, side, n)?));
    }
    Some(lower(graph, routine))
}

/// (−∂S/∂v, ∂S/∂u) for S = h·`action`.
fn increment(graph: &mut Graph, action: Id, h: Id, n: usize) -> Option<Routine> {
    let slopes = gradient(graph, action);
    let mut effects = Vec::new();
    for (output, side, factor) in [(Side::P, Side::Q, graph.neg(h)), (Side::Q, Side::P, h)] {
        let entries = dense(graph, &slopes, side, n)?;
        let entries = entries.into_iter().map(|entry| graph.mul(factor, entry));
        effects.extend(set_all(output, entries.collect()));
    }
    Some(lower(graph, Routine::doing(effects)))
}
