//! Every routine that the runtime asks of one Hamiltonian, built from its energy.

use crate::differentiate::{gradient, tangents};
use crate::graph::{Action, Array, Effect, Graph, Id, Node, Routine, Side};
use crate::limits::{CLOSED_FORM_LENGTH, CLOSED_FORM_OPERATIONS, SMALL_LENGTH, SMALL_OPERATIONS};
use crate::lower::lower;
use crate::operations::Operations;
use crate::structure::Structure;

pub struct Kernels {
    pub structure: Structure,
    /// The length of p, if the macro knows it.
    pub length: Option<usize>,
    /// The length of p, if it is short and so is the gradient's code.
    pub small: Option<usize>,
    /// The operations in the gradient's code.
    pub operations: usize,
    pub value: Routine,
    /// The whole gradient, or ∂H/∂p and ∂H/∂q apart if H is separable.
    pub gradient: Vec<Routine>,
    pub hessian_product: Routine,
    pub closed_forms: Option<ClosedForms>,
}

pub struct ClosedForms {
    pub hessian_entries: Routine,
    /// K₂ and K₃ with their gradients.
    pub terms: [Routine; 2],
    /// The increments of orders 2 and 3.
    pub increments: [Routine; 2],
}

impl Kernels {
    /// `length` is the node for the number of reals in p.
    pub fn new(graph: &mut Graph, energy: Id, length: Id) -> Self {
        let length = graph
            .as_integer(length)
            .and_then(|n| usize::try_from(n).ok());
        let slopes = gradient(graph, energy);
        let structure = Structure::of(graph, energy, &slopes);
        let products = hessian_product(graph, &slopes);
        let parts: &[&[Side]] = match structure.separable {
            true => &[&[Side::P], &[Side::Q]],
            false => &[&Side::BOTH],
        };
        let mut output = |effects, sides| lowered(graph, |g| writing(g, effects, sides, length));
        let gradient: Vec<_> = parts.iter().map(|sides| output(&slopes, sides)).collect();
        let hessian_product = output(&products, &Side::BOTH);

        let cost: Operations = gradient
            .iter()
            .map(|part| Operations::of(graph, part))
            .sum();
        let entries = length.and_then(|n| {
            Some([
                dense(graph, &slopes, Side::P, n)?,
                dense(graph, &slopes, Side::Q, n)?,
            ])
        });
        let entries = entries.filter(|_| cost.loops == 0 && cost.total() <= SMALL_OPERATIONS);
        Self {
            structure,
            length,
            small: length.filter(|&n| n <= SMALL_LENGTH && cost.total() <= SMALL_OPERATIONS),
            operations: cost.total(),
            value: lowered(graph, |_| Routine::returning(vec![energy])),
            gradient,
            hessian_product,
            closed_forms: entries.and_then(|entries| ClosedForms::new(graph, energy, &entries)),
        }
    }

    pub fn routines(&self) -> Vec<&Routine> {
        let mut routines = vec![&self.value, &self.hessian_product];
        routines.extend(&self.gradient);
        if let Some(forms) = &self.closed_forms {
            routines.push(&forms.hessian_entries);
            routines.extend(forms.terms.iter().chain(&forms.increments));
        }
        routines
    }
}

pub fn lowered(graph: &mut Graph, build: impl FnOnce(&mut Graph) -> Routine) -> Routine {
    let mut routine = build(graph);
    lower(graph, &mut routine);
    routine
}

/// The derivative of the gradient along (vp, vq).
fn hessian_product(graph: &mut Graph, slopes: &[Effect]) -> Vec<Effect> {
    let mut effects = slopes.to_vec();
    let values: Vec<_> = effects
        .iter_mut()
        .filter_map(|effect| effect.value().copied())
        .collect();
    let rates = tangents(graph, &values, |graph, id| match *graph.node(id) {
        Node::Load(Array::State(side), at) => graph.insert(Node::Load(Array::Direction(side), at)),
        _ => Graph::ZERO,
    });
    for (value, rate) in effects.iter_mut().filter_map(Effect::value).zip(rates) {
        *value = rate;
    }
    effects.retain(|effect| !matches!(effect.action, Action::Add(_, _, Graph::ZERO)));
    effects
}

/// The `n` entries of one output, if there are few and each addition has a known index.
fn dense(graph: &Graph, effects: &[Effect], output: Side, n: usize) -> Option<Vec<Id>> {
    if n > CLOSED_FORM_LENGTH {
        return None;
    }
    let mut entries = vec![Graph::ZERO; n];
    for effect in effects {
        if let Action::Add(side, index, value) = effect.action
            && side == output
        {
            let index = usize::try_from(graph.as_integer(index)?).ok()?;
            *entries.get_mut(index)? = value;
        }
    }
    Some(entries)
}

fn set_all(side: Side, entries: Vec<Id>) -> impl Iterator<Item = Effect> {
    let set = move |(at, value)| Effect::once(Action::Set(side, at, value));
    entries.into_iter().enumerate().map(set)
}

/// The routine that fills these outputs.
fn writing(graph: &Graph, effects: &[Effect], sides: &[Side], length: Option<usize>) -> Routine {
    let mut routine = Routine::default();
    for &side in sides {
        if let Some(entries) = length.and_then(|n| dense(graph, effects, side, n)) {
            routine.effects.extend(set_all(side, entries));
        } else {
            routine.cleared.push(side);
            routine
                .effects
                .extend(effects.iter().filter(|e| e.adds_to(side)).cloned());
        }
    }
    routine
}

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

impl ClosedForms {
    /// With time as one more entry of v, and 1 as the matching entry of H_u:
    ///
    /// K₂ = (λ − ½) H_u·H_v,
    /// K₃ = ½(λ² − λ + ⅓)(H_uᵀ H_vv H_u + H_vᵀ H_uu H_v) + (λ² − λ + ⅙) H_vᵀ H_uv H_u.
    fn new(graph: &mut Graph, energy: Id, [h_u, h_v]: &[Vec<Id>; 2]) -> Option<Self> {
        let n = h_u.len();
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

        // With μ = λ − ½, the weights are μ, μ²/2 + 1/24 and μ² − 1/12.
        let (lambda, h) = (graph.insert(Node::Lambda), graph.insert(Node::Step));
        let mut affine = |slope: f64, x: Id, power: i32, constant: f64| {
            let (term, constant) = (
                graph.product(slope, vec![(x, power)]),
                graph.number(constant),
            );
            graph.add(term, constant)
        };
        let mu = affine(1.0, lambda, 1, -0.5);
        let weights = [
            affine(0.5, mu, 2, 1.0 / 24.0),
            affine(1.0, mu, 2, -1.0 / 12.0),
        ];
        let terms = [dot(graph, &[mu], &second), dot(graph, &weights, &third)];

        // S/h = H + hK₂ + h²K₃, with the powers of h multiplied into the weights.
        let hh = graph.insert(Node::Mul(h, h));
        let weights = [(h, mu), (hh, weights[0]), (hh, weights[1])];
        let weights = weights.map(|(power, weight)| graph.insert(Node::Mul(power, weight)));
        let weights = [&[Graph::ONE], &weights[..]].concat();
        let parts = [energy, second[0], third[0], third[1]];
        let actions = [2, 4].map(|count| dot(graph, &weights[..count], &parts));

        let forms = Self {
            hessian_entries: hessian_entries(graph, h_u, h_v),
            terms: [term(graph, terms[0], n)?, term(graph, terms[1], n)?],
            increments: [
                increment(graph, actions[0], h, n)?,
                increment(graph, actions[1], h, n)?,
            ],
        };
        let cost = Operations::of(graph, &forms.increments[1]);
        (cost.loops == 0 && cost.total() <= CLOSED_FORM_OPERATIONS).then_some(forms)
    }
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
        effects.extend(nonzero.map(|(row, value)| Effect::once(Action::Entry(row, column, value))));
    }
    lowered(graph, |_| Routine::doing(effects))
}

fn term(graph: &mut Graph, k: Id, n: usize) -> Option<Routine> {
    let slopes = gradient(graph, k);
    let mut routine = Routine::returning(vec![k]);
    for side in Side::BOTH {
        routine
            .effects
            .extend(set_all(side, dense(graph, &slopes, side, n)?));
    }
    Some(lowered(graph, |_| routine))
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
    Some(lowered(graph, |_| Routine::doing(effects)))
}
