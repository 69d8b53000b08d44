//! The entry point: from the formulas of a system to its programs.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::constants::Constants;
use crate::constraints::{self, Row};
use crate::edges::sharp;
use crate::forces::Beyond;
use crate::graph::{Array, Graph, Id, Node, OutsideId, Routine, Side, SourceId, input};
use crate::kernels::{Routines, set_all};
use crate::legendre::Transform;
use crate::limits::{SMALL_LENGTH, SMALL_OPERATIONS};
use crate::lower::lower;
use crate::parameters::{self, Parameter};
use crate::poisson::Bracket;
use crate::program::{Derivatives, Job, Program, Programs};
use crate::{Structure, schedule};

/// The functions of a system, as nodes of one graph.
pub struct System {
    /// The graph.
    pub graph: Graph,
    /// The number of reals in p.
    pub length: Id,
    /// H.
    pub energy: Id,
    /// The Legendre transform that H has come from, if the system has a Lagrangian.
    pub transform: Option<Transform>,
    /// Only a Poisson system has one.
    pub bracket: Option<Bracket>,
    /// Its force, or its flow if it has no energy, and its integrands. With any of these it has no time scale.
    pub beyond: Beyond,
    /// The quantities that a run can watch.
    pub invariants: Vec<Id>,
    /// The rows of each function of constraints.
    pub constraints: Vec<Vec<Row>>,
    /// K = g·(H + pₜ) for a time scale g, with pₜ and t − t₀ stored after p and q.
    pub extended: Option<Id>,
    /// What must hold of the sizes, in order.
    pub checks: Vec<Routine>,
}

/// What a [`System`] is compiled to.
pub struct Compiled {
    /// Its graph, with all the derivatives.
    pub graph: Graph,
    /// The kernels of H.
    pub kernels: Kernels,
    /// Those of K, if it has a time scale.
    pub extended: Option<Kernels>,
    /// The program of its checks.
    pub check: Program,
    /// The real parameters that it reads.
    pub parameters: Vec<Parameter>,
}

/// The kernels of one Hamiltonian.
pub struct Kernels {
    /// What has been proved about it.
    pub structure: Structure,
    /// The length of p, if it is known.
    pub length: Option<usize>,
    /// Whether B, if there is one, is a Poisson structure by construction.
    pub has_exact_bracket: bool,
    /// A program for each job, and the layout of the constants.
    pub programs: Arc<Programs>,
    /// The sources that those read.
    pub sources: BTreeSet<SourceId>,
    /// Each job before it was scheduled.
    pub routines: BTreeMap<Job, Routine>,
    pub(crate) constants: Constants,
}

impl System {
    /// The system with this energy and nothing more. `length` is an integer, or [`Node::Count`] to leave it open.
    pub fn new(graph: Graph, length: Id, energy: Id) -> Self {
        Self {
            graph,
            length,
            energy,
            transform: None,
            bracket: None,
            beyond: Beyond::default(),
            invariants: Vec::new(),
            constraints: Vec::new(),
            extended: None,
            checks: Vec::new(),
        }
    }

    /// Makes [`extended`](Self::extended) from a time scale g(p, q, t).
    pub fn set_time_scale(&mut self, g: Id) {
        let graph = &mut self.graph;
        let [momentum, elapsed] = Side::BOTH.map(|side| graph.load(side, self.length));
        let epoch = graph.insert(Node::Epoch);
        let (time, sum) = (graph.add(epoch, elapsed), graph.add(self.energy, momentum));
        let clock = |graph: &Graph, id: Id| (*graph.node(id) == Node::Time).then_some(time);
        let [g, sum] = [g, sum].map(|root| graph.substitute(root, input::TIME, clock));
        self.extended = Some(graph.mul(g, sum));
    }

    /// Differentiates, proves and schedules.
    pub fn compile(mut self) -> Compiled {
        let parameters = self.parameters();
        let routines = self.routines();
        self.schedule(parameters, routines)
    }

    /// The same for a function that is only evaluated, as that of an event is. It stands in the place of the energy, and
    /// [`Job::Value`] is its one job.
    pub fn compile_value(mut self) -> Compiled {
        let parameters = self.parameters();
        let routines = Routines::value(&mut self.graph, self.energy, self.length);
        self.schedule(parameters, routines)
    }

    fn schedule(self, parameters: Vec<Parameter>, routines: Routines) -> Compiled {
        let mut graph = self.graph;
        let mut kernels = Kernels::new(&mut graph, routines);
        let check = schedule::check(&mut graph, &self.checks);
        let mut extended = self.extended.map(|energy| {
            let length = graph.offset(self.length, 1);
            let mut routines =
                Routines::canonical(&mut graph, energy, length, None, &Beyond::default());
            // Only adaptive steps watch sharp functions.
            routines.jobs.remove(&Job::SharpArguments);
            routines.structure.clocked = true;
            Kernels::new(&mut graph, routines)
        });
        // Differentiation adds to the functions from outside, so they come last.
        for function in (0..graph.outsides.len()).map(OutsideId) {
            let (derivatives, sources) = derivatives(&mut graph, function);
            for kernels in [&mut kernels].into_iter().chain(&mut extended) {
                (Arc::make_mut(&mut kernels.programs).outsides).push(derivatives.clone());
                kernels.sources.extend(&sources);
            }
        }
        Compiled {
            graph,
            kernels,
            extended,
            check,
            parameters,
        }
    }

    fn parameters(&mut self) -> Vec<Parameter> {
        let mut roots = [&[self.energy], &self.invariants[..]].concat();
        roots.extend(self.extended);
        roots.extend(self.beyond.roots());
        roots.extend((self.bracket.as_ref()).map(|bracket| bracket.whole(&mut self.graph)));
        roots.extend(self.constraints.iter().flatten().map(|row| row.value));
        parameters::find(&self.graph, &roots)
    }

    fn routines(&mut self) -> Routines {
        let graph = &mut self.graph;
        let slopes = self.transform.as_mut().and_then(|own| own.slopes.take());
        let (energy, length, beyond) = (self.energy, self.length, &self.beyond);
        let mut routines = match (&self.bracket, beyond.flow) {
            (Some(bracket), _) => Routines::poisson(graph, energy, length, bracket, beyond),
            (None, Some(flow)) => Routines::flow(graph, flow, length, beyond),
            (None, None) => Routines::canonical(graph, energy, length, slopes, beyond),
        };
        if !self.constraints.is_empty() {
            let [values, slopes] = constraints::routines(graph, &self.constraints);
            routines.add(graph, Job::ConstraintValues, values);
            routines.add(graph, Job::ConstraintSlopes, slopes);
        }
        for (number, &invariant) in self.invariants.iter().enumerate() {
            let routine = Routine::returning(vec![invariant]);
            routines.add(graph, Job::Invariant(number), routine);
        }
        if let Some(Transform { momenta, .. }) = self.transform.take() {
            let routine = Routine::doing(set_all(Side::P, momenta).collect());
            routines.add(graph, Job::Momenta, routine);
        }
        routines
    }
}

impl Kernels {
    fn new(graph: &mut Graph, routines: Routines) -> Self {
        let (length, has) = (routines.length, |job| routines.jobs.contains_key(&job));
        let roots = Vec::from_iter(routines.jobs.values().flat_map(Routine::roots));
        let constants = Constants::new(graph, &roots);
        let jobs = (routines.jobs.iter())
            .map(|(&job, routine)| (job, schedule::job(graph, &constants, length, job, routine)));
        let programs = Programs {
            jobs: jobs.collect(),
            constants: schedule::constants(graph, &constants),
            lists: constants.lists.clone(),
            outsides: Vec::new(),
        };
        Self {
            structure: Structure {
                gyroscopic: has(Job::FormGradient),
                constrained: has(Job::ConstraintValues),
                closed_forms: has(Job::HessianEntries),
                bounded: has(Job::Outside),
                sided: has(Job::SidesDiffer),
                time_switches: has(Job::TimeSwitches),
                state_switches: has(Job::StateSwitches),
                sharp: has(Job::SharpArguments),
                ..routines.structure
            },
            length,
            has_exact_bracket: routines.has_exact_bracket,
            programs: Arc::new(programs),
            sources: graph.sources_of(&roots),
            routines: routines.jobs,
            constants,
        }
    }

    /// The length of p, if it is short and so is the gradient's code.
    pub fn small(&self) -> Option<usize> {
        (self.length).filter(|&n| is_small(n, self.structure.operations))
    }
}

pub fn is_small(length: usize, operations: usize) -> bool {
    length <= SMALL_LENGTH && operations <= SMALL_OPERATIONS
}

/// The programs of a function from outside, and the sources that they read.
fn derivatives(graph: &mut Graph, id: OutsideId) -> (Derivatives, BTreeSet<SourceId>) {
    let function = graph.outside(id);
    let (arguments, known) = (function.arguments.clone(), function.partials.clone());
    // Bounds on a function that only rises or falls can miss no bump.
    let is_monotonic =
        !function.is_stated && matches!(&*function.name, "erf" | "erfc" | "gamma_p" | "gamma_q");
    let partials = known.iter().map(|partial| partial.unwrap_or(Graph::ZERO));
    let partials = lower(graph, Routine::returning(partials.collect()));
    let call = graph.insert(Node::Outside(id, arguments.clone()));
    let effects = Some(sharp::arguments(graph, call)).filter(|_| !is_monotonic);
    let sharp = lower(graph, Routine::doing(effects.unwrap_or_default()));
    let derivatives = Derivatives {
        varies: known.iter().map(Option::is_some).collect(),
        partials: schedule::function(graph, &arguments, &partials),
        sharp_arguments: schedule::function(graph, &arguments, &sharp),
    };
    let roots = [partials.roots(), sharp.roots()].concat();
    (derivatives, graph.sources_of(&roots))
}

impl Kernels {
    /// Whether a call would take as long as its gradient, if p is short. A loop that couples sites tells that it is not.
    pub fn is_cheap(&self, graph: &Graph) -> bool {
        let couples_sites = |id: Id| match *graph.node(id) {
            Node::Load(Array::State(_), at) => {
                !graph.variables(at).is_empty() && !matches!(graph.node(at), Node::Variable(..))
            }
            _ => false,
        };
        let job = if self.structure.plain_flow {
            Job::Gradient
        } else {
            Job::Value
        };
        let nodes = graph.reachable(&self.routines[&job].roots(), |_| true);
        let is_long = self.structure.nested || nodes.into_iter().any(couples_sites);
        let is_short = self.length.map_or(!is_long, |n| n <= SMALL_LENGTH);
        is_short && self.structure.operations <= SMALL_OPERATIONS && !self.structure.near_pairs
    }
}
