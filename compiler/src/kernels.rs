//! A routine for every job of one Hamiltonian, built from its energy.
//!
//! Nodes are numbered as they are made, and the constants follow those numbers. So the order of the steps here is part of what
//! stored runs depend on.

use std::collections::BTreeMap;

use crate::differentiate::{gradient, tangents};
use crate::edges::jumps::Break;
use crate::edges::special::{has_cusps, has_special_points};
use crate::edges::{domain, kinks, sharp, sides, switches};
use crate::forces::{self, Beyond};
use crate::graph::{Action, Array, Effect, Graph, Id, Node, Routine, Side, input};
use crate::limits::{CLOSED_FORM_LENGTH, SMALL_OPERATIONS, STRIP_LENGTHS, STRIP_OPERATIONS};
use crate::lower::lower;
use crate::poisson::{self, Bracket};
use crate::program::Job;
use crate::system::is_small;
use crate::{Cost, Structure, Switch, closed_forms, proofs, quadratic};

pub struct Routines {
    /// It does not yet say which jobs there are.
    pub structure: Structure,
    /// The length of p, if it is known.
    pub length: Option<usize>,
    pub has_exact_bracket: bool,
    /// They are lowered.
    pub jobs: BTreeMap<Job, Routine>,
}

impl Routines {
    fn new(graph: &Graph, length: Id) -> Self {
        Self {
            structure: Structure::default(),
            length: (graph.as_integer(length)).and_then(|n| n.try_into().ok()),
            has_exact_bracket: true,
            jobs: BTreeMap::new(),
        }
    }

    /// `length` is the node for the number of reals in p. `slopes` may be the gradient, which serves if H has no kinks.
    pub fn canonical(
        graph: &mut Graph,
        energy: Id,
        length: Id,
        slopes: Option<Vec<Effect>>,
        beyond: &Beyond,
    ) -> Self {
        let mut all = Self::new(graph, length);
        let reconciled = kinks::reconcile(graph, energy);
        let switched = sides::on_own_side(graph, reconciled);
        let slopes = slopes.filter(|_| switched.energy == energy);
        let slopes = slopes.unwrap_or_else(|| gradient(graph, switched.energy));
        all.structure = proofs::structure(graph, energy, &slopes);
        let force = beyond
            .driving()
            .map(|own| sides::on_own_side(graph, own).energy);
        let against = force.map(|own| forces::entries(graph, own, -1.0, Side::Q));
        let flow = forces::merged(graph, &slopes, against.unwrap_or_default());
        let products = hessian_product(graph, &flow);
        let mut cost = if all.structure.separable {
            all.write(graph, Job::Velocity, &slopes, &[Side::P]);
            all.write(graph, Job::Slope, &slopes, &[Side::Q]);
            all.cost(graph, &[Job::Velocity, Job::Slope])
        } else {
            let split = quadratic::split(graph, switched.energy).map(|parts| {
                let [form, potential] = parts.map(|part| gradient(graph, part));
                (hessian_product(graph, &form), form, potential)
            });
            let job = force.map_or(Job::Gradient, |_| Job::EnergyGradient);
            all.write(graph, job, &slopes, &Side::BOTH);
            if let Some((product, form, potential)) = split {
                all.write(graph, Job::FormGradient, &form, &Side::BOTH);
                all.write(graph, Job::FormProduct, &product, &Side::BOTH);
                all.write(graph, Job::Slope, &potential, &[Side::Q]);
            }
            all.cost(graph, &[job])
        };
        if let Some(force) = force {
            let entries = forces::entries(graph, force, 1.0, Side::P);
            all.write(graph, Job::Force, &entries, &[Side::P]);
            all.write(graph, Job::Gradient, &flow, &Side::BOTH);
            cost = all.cost(graph, &[Job::Gradient]);
            all.structure.forced = true;
            all.structure.nested = proofs::is_nested(graph, &flow);
        }
        all.write(graph, Job::HessianProduct, &products, &Side::BOTH);
        all.structure.operations = cost.total();
        all.structure.strips = all.shortest_in_strips(&cost);

        let outside = domain::outside(graph, energy, &slopes);
        all.add_switches(graph, energy, &[], beyond);
        let (whole, between) = all.add_beyond(graph, energy, switched.between, beyond);
        all.add_sharp_arguments(graph, whole);
        all.add_values(graph, energy, outside, between);
        if let Some(n) = all.length
            && force.is_none()
            && cost.loops == 0
            && cost.total() <= SMALL_OPERATIONS
            && let [Some(h_p), Some(h_q)] = Side::BOTH.map(|side| dense(graph, &slopes, side, n))
        {
            let forms = closed_forms::routines(graph, switched.energy, &h_p, &h_q);
            all.jobs.extend(forms.into_iter().flatten());
        }
        all
    }

    /// Only the value of a function, with no derivative.
    pub fn value(graph: &mut Graph, value: Id, length: Id) -> Self {
        let mut all = Self::new(graph, length);
        all.structure.time_dependent = graph.reads(value, input::TIME);
        all.add_values(graph, value, None, None);
        all
    }

    /// All the jobs of ż = B(z)∇H, where H and B may both have edges.
    pub fn poisson(
        graph: &mut Graph,
        energy: Id,
        length: Id,
        bracket: &Bracket,
        beyond: &Beyond,
    ) -> Self {
        let (mut all, whole) = (Self::new(graph, length), bracket.whole(graph));
        let (whole, reconciled) = (graph.add(energy, whole), kinks::reconcile(graph, energy));
        let sided = |graph: &mut Graph, id: Id| sides::on_own_side(graph, id).energy;
        let (product, reconciled) = (bracket.product(graph, sided), sided(graph, reconciled));
        let slopes = gradient(graph, reconciled);
        let flow = (all.length).and_then(|n| poisson::fused(graph, &product, &slopes, n));
        let flow = flow.map(|flow| (hessian_product(graph, &flow), flow));
        all.write(graph, Job::Slope, &slopes, &[Side::Q]);
        all.write(graph, Job::BracketProduct, &product, &[Side::P]);
        let cost = if let Some((rates, flow)) = flow {
            all.write(graph, Job::Gradient, &flow, &[Side::P]);
            all.write(graph, Job::HessianProduct, &rates, &[Side::P]);
            all.cost(graph, &[Job::Gradient])
        } else {
            all.cost(graph, &[Job::Slope, Job::BracketProduct])
        };
        let both = [slopes, product].concat();
        all.has_exact_bracket = bracket.is_exact;
        all.structure = Structure {
            poisson: true,
            separable: false,
            quadratic_kinetic: false,
            diagonal_kinetic: false,
            degree: None,
            operations: cost.total(),
            ..proofs::structure(graph, whole, &both)
        };

        let outside = domain::outside(graph, whole, &both);
        let between = sides::on_own_side(graph, whole).between;
        all.add_switches(
            graph,
            whole,
            &[&[energy], &bracket.one_form[..]].concat(),
            beyond,
        );
        let (whole, between) = all.add_beyond(graph, whole, between, beyond);
        let energy = bracket.where_defined(graph, energy);
        all.add_values(graph, energy, outside, between);
        all.add_sharp_arguments(graph, whole);
        all
    }

    /// All the jobs of ż = f(z, t), from the virtual work of f.
    pub fn flow(graph: &mut Graph, virtual_work: Id, length: Id, beyond: &Beyond) -> Self {
        let mut all = Self::new(graph, length);
        let sided = sides::on_own_side(graph, virtual_work).energy;
        let flow = forces::entries(graph, sided, 1.0, Side::P);
        let rates = hessian_product(graph, &flow);
        all.write(graph, Job::Slope, &[], &[Side::Q]);
        all.write(graph, Job::Gradient, &flow, &[Side::P]);
        all.write(graph, Job::HessianProduct, &rates, &[Side::P]);
        let proved = proofs::structure(graph, Graph::ZERO, &[]);
        all.structure = Structure {
            poisson: true,
            plain_flow: true,
            operations: all.cost(graph, &[Job::Gradient]).total(),
            nested: proofs::is_nested(graph, &flow),
            tabulated: proved.tabulated,
            near_pairs: proved.near_pairs,
            ..Structure::default()
        };
        all.add_switches(graph, Graph::ZERO, &[], beyond);
        let (whole, between) = all.add_beyond(graph, Graph::ZERO, None, beyond);
        all.add_sharp_arguments(graph, whole);
        all.add_values(graph, Graph::ZERO, None, between);
        all
    }

    pub fn add(&mut self, graph: &mut Graph, job: Job, routine: Routine) {
        self.jobs.insert(job, lower(graph, routine));
    }

    /// Adds the job that fills these outputs.
    fn write(&mut self, graph: &mut Graph, job: Job, effects: &[Effect], outputs: &[Side]) {
        let mut routine = Routine::default();
        for &side in outputs {
            if let Some(entries) = self.length.and_then(|n| dense(graph, effects, side, n)) {
                routine.effects.extend(set_all(side, entries));
            } else {
                let additions = effects.iter().filter(|effect| effect.adds_to(side));
                routine.effects.extend(additions.cloned());
                routine.cleared.push(side);
            }
        }
        self.add(graph, job, routine);
    }

    /// Adds a job that reports something, unless it has nothing to report.
    fn report(&mut self, graph: &mut Graph, job: Job, effects: Vec<Effect>) {
        if !effects.is_empty() {
            self.add(graph, job, Routine::doing(effects));
        }
    }

    /// Adds the rates, and what the functions `beyond` H show of the structure. Returns a real that reads them and the `energy`,
    /// and its switches in t that differ `between` a time and its side.
    fn add_beyond(
        &mut self,
        graph: &mut Graph,
        energy: Id,
        between: Option<Id>,
        beyond: &Beyond,
    ) -> (Id, Option<Id>) {
        let whole = beyond.whole(graph, energy);
        if whole == energy {
            return (energy, between);
        }
        let rates = (0..).zip(beyond.rates()).map(|(k, rate)| {
            let (place, rate) = (
                [k, 0].map(|k| graph.integer(k)),
                sides::on_own_side(graph, rate).energy,
            );
            Effect::once(Action::Entry(place[0], place[1], rate))
        });
        let rates = Vec::from_iter(rates);
        self.structure.integrals = rates.len();
        self.report(graph, Job::Rates, rates);
        for root in beyond.roots() {
            self.structure.time_dependent |= graph.reads(root, input::TIME);
            self.structure.special_points |= has_special_points(graph, root);
            self.structure.cusps |= has_cusps(graph, root);
        }
        let counts = beyond
            .roots()
            .into_iter()
            .filter_map(|root| sides::on_own_side(graph, root).between);
        let counts = Vec::from_iter(counts.chain(between));
        (whole, (!counts.is_empty()).then(|| graph.total(&counts)))
    }

    fn add_values(
        &mut self,
        graph: &mut Graph,
        energy: Id,
        outside: Option<Id>,
        sides: Option<Id>,
    ) {
        let jobs = [Job::Value, Job::Outside, Job::SidesDiffer];
        for (job, value) in jobs.into_iter().zip([Some(energy), outside, sides]) {
            value.inspect(|&value| self.add(graph, job, Routine::returning(vec![value])));
        }
    }

    /// Where something may jump, the switches in the state also report the values that must be `unbroken`.
    /// A jump of the functions `beyond` H gives no impulse.
    fn add_switches(&mut self, graph: &mut Graph, energy: Id, unbroken: &[Id], beyond: &Beyond) {
        let whole =
            (unbroken.iter().skip(1)).fold(energy, |sum, &id| graph.insert(Node::Add(sum, id)));
        let all = beyond.whole(graph, energy);
        let in_time = switches::in_time(graph, all);
        let (mut in_state, worst) = switches::in_state(graph, whole);
        for root in beyond.roots() {
            let (effects, own) = switches::in_state(graph, root);
            self.structure.force_jumps |= own == Break::Jump && Some(root) == beyond.driving();
            let mut effects = Vec::from_iter(effects.into_iter().map(switches::without_impulse));
            effects.retain(|effect| !in_state.contains(effect));
            in_state.extend(effects);
        }
        let values = unbroken.iter().filter(|_| worst == Break::Jump);
        in_state.extend(values.map(|&id| Effect::once(Action::Switch(Switch::Setting, id))));
        self.report(graph, Job::TimeSwitches, in_time);
        self.report(graph, Job::StateSwitches, in_state);
        self.structure.jumps = worst == Break::Jump;
        self.structure.kinks = worst >= Break::Kink || self.structure.force_jumps;
    }

    fn add_sharp_arguments(&mut self, graph: &mut Graph, energy: Id) {
        let energy = sides::on_own_side(graph, energy).energy;
        let effects = sharp::arguments(graph, energy);
        self.report(graph, Job::SharpArguments, effects);
    }

    fn cost(&self, graph: &Graph, jobs: &[Job]) -> Cost {
        let mut cost = Cost::default();
        (jobs.iter()).for_each(|job| cost.count(graph, &self.jobs[job].roots()));
        cost
    }

    /// The shortest p that gains by strips, if the gradient has loops and is not very long, and the system is not small.
    fn shortest_in_strips(&self, cost: &Cost) -> Option<usize> {
        let [with_functions, nested, plain] = STRIP_LENGTHS;
        let is_small = self.length.is_some_and(|n| is_small(n, cost.total()));
        let gradient = [Job::Slope, Job::Gradient].map(|job| self.jobs.get(&job));
        let mut effects = gradient.into_iter().flatten().flat_map(|job| &job.effects);
        match (
            cost.has_vector_functions(),
            effects.any(|effect| effect.loops.len() > 1),
        ) {
            _ if is_small || cost.loops == 0 || cost.total() > STRIP_OPERATIONS => None,
            (true, _) => Some(with_functions),
            (false, true) => Some(nested),
            (false, false) => Some(plain),
        }
    }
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
