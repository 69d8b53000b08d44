//! Puts the nodes and effects of a lowered routine in order, as a [`Program`].
//!
//! A node is computed in the outermost block that has all its loop variables. Sums and effects over one variable share a
//! loop, unless one needs the result of another.
//!
//! A printer that writes loops in its own way has them [postponed](Scheduler::postponing), and then asks for the pieces of each.

mod blocks;
mod loops;
mod operations;
mod pairs;
mod windows;

use std::collections::HashMap;

use crate::Kernels;
use crate::constants::Constants;
use crate::graph::{Action, Effect, Graph, Id, Kind, Neighbourhood, Node, Routine, Side};
use crate::program::{Job, Op, Program, Register, Registers, Statement};
use pairs::Candidates;

/// A program in the making.
pub struct Scheduler<'s> {
    /// The graph, which gains indices on the way.
    pub graph: &'s mut Graph,
    /// What is known at the place that is being scheduled.
    pub scope: Scope,
    /// Other indices for some loads, whose arrays a printer has rearranged.
    pub moved: HashMap<Id, Id>,
    /// The loops that have been left out, if that is asked for.
    pub postponed: Option<Vec<Postponed>>,
    constants: &'s Constants,
    /// The length of p, if it is known.
    length: Option<usize>,
    /// Whether the switches in t have a time of their own.
    has_side: bool,
    candidates: Candidates,
    /// The lists of those that have been made.
    pairs: Vec<Neighbourhood>,
    /// The outputs that have yet to be set to zero.
    uncleared: Vec<Side>,
    /// The statements of the innermost open block.
    code: Vec<Statement>,
    registers: Registers,
}

/// What is known at one place in a program.
#[derive(Clone, Default)]
pub struct Scope {
    /// The nodes that have been worked out.
    pub registers: HashMap<Id, Register>,
    /// The variables of the open loops, outermost first.
    pub open: Vec<Id>,
    /// The nodes that can be had without their operands: arguments, and loads through a window.
    given: HashMap<Id, Op>,
}

/// One loop: its sums, and the effects inside it.
#[derive(Clone)]
pub struct Pass {
    /// Its variable.
    pub variable: Id,
    /// What each iteration adds to each sum.
    pub terms: Vec<Id>,
    /// What it does besides, in inner loops too.
    pub effects: Vec<Effect>,
    sums: Vec<Id>,
}

impl Pass {
    /// All that it works out.
    pub fn roots(&self) -> Vec<Id> {
        let operands = self.effects.iter().flat_map(Effect::operands);
        operands.chain(self.terms.iter().copied()).collect()
    }

    /// Whether it adds to this output.
    pub fn adds_to(&self, output: Side) -> bool {
        self.effects.iter().any(|effect| effect.adds_to(output))
    }
}

/// What belongs in the place of a [`Statement::Postponed`].
#[derive(Clone)]
pub struct Postponed {
    /// The loop.
    pub pass: Pass,
    /// What is known before it.
    pub scope: Scope,
    /// The outputs that it must first set to zero.
    pub uncleared: Vec<Side>,
    /// The registers that must get its sums.
    pub sums: Vec<Register>,
}

impl<'s> Scheduler<'s> {
    fn new(graph: &'s mut Graph, constants: &'s Constants, length: Option<usize>) -> Self {
        Self {
            graph,
            scope: Scope::default(),
            moved: HashMap::new(),
            postponed: None,
            constants,
            length,
            has_side: true,
            candidates: Candidates::Listed,
            pairs: Vec::new(),
            uncleared: Vec::new(),
            code: Vec::new(),
            registers: Registers::default(),
        }
    }

    /// A scheduler for one of the routines of these `kernels` that leaves out every loop but the scans.
    pub fn postponing(graph: &'s mut Graph, kernels: &'s Kernels) -> Self {
        Self {
            postponed: Some(Vec::new()),
            ..Self::new(graph, &kernels.constants, kernels.length)
        }
    }

    /// The program of a whole routine.
    pub fn routine(&mut self, routine: &Routine) -> Program {
        self.perform(routine);
        self.finish(&routine.results)
    }

    /// The piece of a program that works out the `values` and has the `effects`, in the present scope.
    pub fn piece(&mut self, values: &[Id], effects: &[Effect]) -> Program {
        self.block(values, effects);
        self.finish(values)
    }

    /// A new register. The caller sees to its value.
    pub fn register(&mut self, kind: Kind) -> Register {
        self.allocate(kind, 1)
    }

    /// The same, standing for a node in the present scope.
    pub fn bind(&mut self, id: Id, kind: Kind) -> Register {
        let register = self.register(kind);
        self.scope.registers.insert(id, register);
        register
    }

    fn perform(&mut self, routine: &Routine) {
        self.uncleared.clone_from(&routine.cleared);
        self.list_pairs(&routine.roots());
        self.block(&routine.results, &routine.effects);
        self.clear(|_| true);
    }

    fn finish(&mut self, results: &[Id]) -> Program {
        Program {
            results: self.operands(results),
            statements: std::mem::take(&mut self.code),
            registers: self.registers,
        }
    }

    /// The first of `count` new registers.
    fn allocate(&mut self, kind: Kind, count: u32) -> Register {
        let next = match kind {
            Kind::Real => &mut self.registers.reals,
            Kind::Mask => &mut self.registers.masks,
            Kind::Integer | Kind::Flag => &mut self.registers.integers,
            Kind::Typed => &mut self.registers.typed,
        };
        let index = std::mem::replace(next, *next + count);
        Register { kind, index }
    }

    /// Appends an operation.
    fn push(&mut self, kind: Kind, op: Op) -> Register {
        let result = self.allocate(kind, op.results());
        self.code.push(Statement::Let(result, op));
        result
    }

    /// The same for a variable.
    fn variable(&mut self, kind: Kind, start: Op) -> Register {
        let variable = self.allocate(kind, 1);
        self.code.push(Statement::Variable(variable, start));
        variable
    }
}

pub(crate) fn job(
    graph: &mut Graph,
    constants: &Constants,
    length: Option<usize>,
    job: Job,
    routine: &Routine,
) -> Program {
    let mut scheduler = Scheduler::new(graph, constants, length);
    match job {
        Job::HessianProduct | Job::HessianEntries | Job::Term(_) => scheduler.has_side = false,
        Job::SidesDiffer | Job::TimeSwitches | Job::StateSwitches => {
            scheduler.candidates = Candidates::All;
        }
        _ => {}
    }
    scheduler.routine(routine)
}

/// The program that works out the single numbers among the `constants`.
pub(crate) fn constants(graph: &mut Graph, constants: &Constants) -> Program {
    let mut lists = constants.clone();
    let routine = Routine::returning(std::mem::take(&mut lists.scalars));
    let mut scheduler = Scheduler::new(graph, &lists, None);
    scheduler.candidates = Candidates::All;
    scheduler.routine(&routine)
}

/// A routine on the `arguments` of a function from outside.
pub(crate) fn function(graph: &mut Graph, arguments: &[Id], routine: &Routine) -> Program {
    let constants = Constants::default();
    let mut scheduler = Scheduler::new(graph, &constants, None);
    let given = arguments.iter().copied().zip((0..).map(Op::Argument));
    scheduler.scope.given.extend(given);
    scheduler.routine(routine)
}

/// The routines that check the sizes, one after another.
pub(crate) fn check(graph: &mut Graph, routines: &[Routine]) -> Program {
    let (constants, mut conditions) = (Constants::default(), Vec::new());
    let mut scheduler = Scheduler::new(graph, &constants, None);
    for effect in routines.iter().flat_map(|routine| &routine.effects) {
        if let Action::Require(id, ..) | Action::Touch(_, id) = effect.action {
            conditions.push(id);
        }
    }
    scheduler.candidates = Candidates::to_check(scheduler.graph, &conditions);
    let roots = Vec::from_iter(routines.iter().flat_map(Routine::roots));
    for id in scheduler.graph.reachable(&roots, |_| true) {
        if let Node::Reached(_) = scheduler.graph.node(id) {
            let reached = scheduler.variable(Kind::Integer, Op::Linear(0, Vec::new()));
            scheduler.scope.registers.insert(id, reached);
        }
    }
    routines.iter().for_each(|own| scheduler.perform(own));
    scheduler.finish(&[])
}
