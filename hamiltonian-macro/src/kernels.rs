//! Every routine that the runtime asks of one Hamiltonian, built from its energy.

use crate::closed_forms::ClosedForms;
use crate::differentiate::{gradient, tangents};
use crate::edges::jumps::Break;
use crate::edges::{domain, kinks, sharp, sides, switches};
use crate::graph::{Action, Array, Effect, Graph, Id, Node, Routine, Side, Switch};
use crate::limits::{
    CLOSED_FORM_LENGTH, RESIDENT_LENGTH, SMALL_LENGTH, SMALL_OPERATIONS, STRIP_LENGTHS,
    STRIP_OPERATIONS,
};
use crate::lower::lower;
use crate::operations::Operations;
use crate::poisson::{self, Bracket};
use crate::quadratic;
use crate::structure::Structure;

pub struct Kernels {
    pub structure: Structure,
    /// The length of p, if the macro knows it.
    pub length: Option<usize>,
    /// The length of p, if it is short and so is the gradient's code.
    pub small: Option<usize>,
    /// The operations in the gradient's code.
    pub operations: usize,
    /// The shortest p that gains by strips, if the gradient has loops and is not very long. Of small systems, only
    /// chains have strips.
    pub strips: Option<usize>,
    pub value: Routine,
    /// The whole gradient, or ∂H/∂p and ∂H/∂q apart if H is separable.
    pub gradient: Vec<Routine>,
    /// ∇A, A″ times a vector and ∂V/∂q, if H is not separable but has the parts of [`quadratic::split`].
    pub parts: Option<[Routine; 3]>,
    /// Only a Poisson system has these. Its `gradient` is ż, and is empty if that takes both of them in turn.
    pub poisson: Option<Poisson>,
    pub hessian_product: Routine,
    pub closed_forms: Option<ClosedForms>,
    /// See [`domain::outside`].
    pub outside: Option<Routine>,
    /// See [`sides::Switched::between`].
    pub sides: Option<Routine>,
    /// The switches in t alone, and those in the state.
    pub switches: [Option<Routine>; 2],
    /// See [`sharp::arguments`].
    pub sharp: Option<Routine>,
    /// The worst break at one in the state.
    pub worst: Break,
}

pub struct Poisson {
    /// ∇H.
    pub slope: Routine,
    /// B(z)·v.
    pub product: Routine,
    /// See [`Bracket::is_exact`].
    pub is_exact: bool,
}

impl Kernels {
    /// `length` is the node for the number of reals in p. `slopes` may be the gradient, which serves if H has no kinks.
    pub fn new(graph: &mut Graph, energy: Id, length: Id, slopes: Option<Vec<Effect>>) -> Self {
        let length = known(graph, length);
        let reconciled = kinks::reconcile(graph, energy);
        let switched = sides::on_own_side(graph, reconciled);
        let slopes = slopes.filter(|_| switched.energy == energy);
        let slopes = slopes.unwrap_or_else(|| gradient(graph, switched.energy));
        let structure = Structure::of(graph, energy, &slopes);
        let products = hessian_product(graph, &slopes);
        let split = (!structure.separable).then(|| quadratic::split(graph, switched.energy));
        let split = split.flatten().map(|parts| {
            let [form, potential] = parts.map(|part| gradient(graph, part));
            (hessian_product(graph, &form), form, potential)
        });
        let parts: &[&[Side]] = match structure.separable {
            true => &[&[Side::P], &[Side::Q]],
            false => &[&Side::BOTH],
        };
        let mut output = |effects, sides| lowered(graph, |g| writing(g, effects, sides, length));
        let gradient: Vec<_> = parts.iter().map(|sides| output(&slopes, sides)).collect();
        let parts = (split.as_ref()).map(|(product, form, potential)| {
            [
                output(form, &Side::BOTH),
                output(product, &Side::BOTH),
                output(potential, &[Side::Q]),
            ]
        });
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
        let outside = domain::outside(graph, energy, &slopes);
        let ((switches, worst), sharp) = (switches_of(graph, energy, &[]), sharp_of(graph, energy));
        let mut returning = |id: Id| lowered(graph, |_| Routine::returning(vec![id]));
        let small = length.filter(|&n| n <= SMALL_LENGTH && cost.total() <= SMALL_OPERATIONS);
        let is_chain = structure.separable && !structure.nested;
        let has_strips = cost.loops > 0
            && cost.total() <= STRIP_OPERATIONS
            && small.is_none_or(|n| n >= RESIDENT_LENGTH && is_chain);
        Self {
            length,
            small,
            strips: has_strips.then(|| shortest_in_strips(&cost, &structure)),
            structure,
            operations: cost.total(),
            value: returning(energy),
            outside: outside.map(&mut returning),
            sides: switched.between.map(&mut returning),
            switches,
            sharp,
            worst,
            gradient,
            parts,
            poisson: None,
            hessian_product,
            closed_forms: entries
                .and_then(|entries| ClosedForms::new(graph, switched.energy, &entries)),
        }
    }

    /// The same for ż = B(z)∇H, where H and B may both have edges.
    pub fn of_poisson(graph: &mut Graph, energy: Id, length: Id, bracket: &Bracket) -> Self {
        let (length, whole) = (known(graph, length), bracket.whole(graph));
        let (whole, reconciled) = (graph.add(energy, whole), kinks::reconcile(graph, energy));
        let sided = |graph: &mut Graph, id: Id| sides::on_own_side(graph, id).energy;
        let (product, reconciled) = (bracket.product(graph, sided), sided(graph, reconciled));
        let slopes = gradient(graph, reconciled);
        let flow = length.and_then(|n| poisson::fused(graph, &product, &slopes, n));
        let rates = flow.as_ref().map(|flow| hessian_product(graph, flow));
        let both = [&slopes[..], &product].concat();
        let mut output = |effects, side| lowered(graph, |g| writing(g, effects, &[side], length));
        let poisson = Poisson {
            slope: output(&slopes, Side::Q),
            product: output(&product, Side::P),
            is_exact: bracket.is_exact,
        };
        let [flow, rates] = [&flow, &rates].map(|effects| Some(output(effects.as_ref()?, Side::P)));
        let routines = flow
            .as_ref()
            .map_or(vec![&poisson.slope, &poisson.product], |flow| vec![flow]);
        let operations = (routines
            .into_iter()
            .map(|routine| Operations::of(graph, routine).total()))
        .sum();
        let [outside, sides] = [
            domain::outside(graph, whole, &both),
            sides::on_own_side(graph, whole).between,
        ];
        let unbroken = [&[energy], &bracket.one_form[..]].concat();
        let (switches, worst) = switches_of(graph, whole, &unbroken);
        let structure = Structure::of(graph, whole, &both);
        let energy = bracket.where_defined(graph, energy);
        let mut returning = |id: Id| lowered(graph, |_| Routine::returning(vec![id]));
        Self {
            structure: Structure {
                separable: false,
                quadratic_kinetic: false,
                diagonal_kinetic: false,
                degree: None,
                ..structure
            },
            length,
            small: length.filter(|&n| n <= SMALL_LENGTH && operations <= SMALL_OPERATIONS),
            operations,
            strips: None,
            value: returning(energy),
            gradient: flow.into_iter().collect(),
            parts: None,
            poisson: Some(poisson),
            hessian_product: rates.unwrap_or_default(),
            closed_forms: None,
            outside: outside.map(&mut returning),
            sides: sides.map(&mut returning),
            switches,
            sharp: sharp_of(graph, whole),
            worst,
        }
    }

    pub fn routines(&self) -> Vec<&Routine> {
        let mut routines = vec![&self.value, &self.hessian_product];
        routines.extend(self.gradient.iter().chain(self.parts.iter().flatten()));
        routines.extend(self.outside.iter().chain(&self.sides));
        routines.extend(self.switches.iter().flatten().chain(&self.sharp));
        routines.extend(
            self.poisson
                .iter()
                .flat_map(|own| [&own.slope, &own.product]),
        );
        if let Some(forms) = &self.closed_forms {
            routines.push(&forms.hessian_entries);
            routines.extend(forms.terms.iter().chain(&forms.increments));
        }
        routines
    }
}

fn known(graph: &Graph, length: Id) -> Option<usize> {
    usize::try_from(graph.as_integer(length)?).ok()
}

/// The switches in t and in the state, and the worst break at those. Where something may jump, they also report the values
/// that must be `unbroken`.
fn switches_of(graph: &mut Graph, energy: Id, unbroken: &[Id]) -> ([Option<Routine>; 2], Break) {
    let whole = (unbroken.iter().skip(1)).fold(energy, |sum, &id| graph.insert(Node::Add(sum, id)));
    let in_time = switches::in_time(graph, energy);
    let (mut in_state, worst) = switches::in_state(graph, whole);
    let values = unbroken.iter().filter(|_| worst == Break::Jump);
    in_state.extend(values.map(|&id| Effect::once(Action::Switch(Switch::Setting, id))));
    let routine = |effects: Vec<Effect>| {
        (!effects.is_empty()).then(|| lowered(graph, |_| Routine::doing(effects)))
    };
    ([in_time, in_state].map(routine), worst)
}

fn sharp_of(graph: &mut Graph, energy: Id) -> Option<Routine> {
    let energy = sides::on_own_side(graph, energy).energy;
    let effects = sharp::arguments(graph, energy);
    (!effects.is_empty()).then(|| lowered(graph, |_| Routine::doing(effects)))
}

fn shortest_in_strips(cost: &Operations, structure: &Structure) -> usize {
    let [with_functions, nested, plain] = STRIP_LENGTHS;
    match (cost.has_vector_functions(), structure.nested) {
        (true, _) => with_functions,
        (false, true) => nested,
        (false, false) => plain,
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
pub fn dense(graph: &Graph, effects: &[Effect], output: Side, n: usize) -> Option<Vec<Id>> {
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

pub fn set_all(side: Side, entries: Vec<Id>) -> impl Iterator<Item = Effect> {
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
