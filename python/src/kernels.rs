//! Machine code for a system. Each kernel is compiled when it is first needed in a kind of number, and kept with the blueprint.

use std::any::Any;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use hamiltonian_runtime::__private::{Data, Kind, Lane, Level, Sharp};
use hamiltonian_runtime::dynamic::Value;
use hamiltonian_runtime::dynamic::compiler::program::Statement;
use hamiltonian_runtime::dynamic::machine::{
    Bare, Compiled, Inputs, Instance, Kernel, MachineCode, Source, general_leaps, general_run,
    mend, row_mut,
};
use pyo3::prelude::*;

use crate::llvm::{Entry, Request, Task};
use crate::waiting::{Interrupted, beside};

/// A kernel in plain numbers is interpreted until its calls times the length of q are this many. Most are asked only at the start,
/// and the results are the same bit for bit.
const PATIENCE: usize = 4000;

/// The tasks but for the invariants, which follow them.
const TASKS: usize = 24;

impl Task {
    #[inline(always)]
    fn number(self) -> usize {
        match self {
            Task::Run(Kernel::Energy) => 0,
            Task::Run(Kernel::Flow) => 1,
            Task::Run(Kernel::Velocity) => 2,
            Task::Run(Kernel::Slope) => 3,
            Task::Run(Kernel::FormFlow) => 4,
            Task::Run(Kernel::FormProduct) => 5,
            Task::Run(Kernel::Increment(order)) => 4 + order,
            Task::Run(Kernel::Outside) => 8,
            Task::Run(Kernel::SidesDiffer) => 9,
            Task::Run(Kernel::HessianProduct) => 10,
            Task::Run(Kernel::Hessian) => 11,
            Task::Run(Kernel::ConstraintValues) => 12,
            Task::Run(Kernel::ConstraintSlopes) => 13,
            Task::Leaps(None) => 14,
            Task::Leaps(Some(sharp)) => 15 + sharp as usize,
            Task::Bare(Kernel::Velocity) => 18,
            Task::Bare(Kernel::Slope) => 19,
            Task::Bare(Kernel::FormFlow) => 20,
            Task::Bare(_) => 21,
            Task::Run(Kernel::Force) => 22,
            Task::Run(Kernel::Rates) => 23,
            Task::Run(Kernel::Invariant(index)) => TASKS + index,
        }
    }
}

/// A function that is ready to be called.
struct Function {
    entry: Entry,
    /// See [`crate::llvm::Function`].
    needs: (usize, [usize; 6]),
    _kept: (Py<PyAny>, Vec<Box<dyn Any + Send + Sync>>),
}

/// A function, once it is known whether there is one. Until then, the calls that have been interpreted.
#[derive(Default)]
struct Slot(OnceLock<Option<Function>>, AtomicUsize);

/// What printed code takes for granted: a kind of number, whether the system has a clock, the length of q, and those of its lists.
type Key = (Kind, bool, usize, Vec<usize>);

/// All the code of one blueprint.
#[derive(Default)]
pub struct Store(Mutex<Vec<(Key, Arc<[Slot]>)>>);

/// Gives systems the code of a store. Their kernels unwind with [`Interrupted`] once `abort` is set.
pub struct Linker {
    pub store: Arc<Store>,
    pub abort: Arc<AtomicBool>,
    /// Whether plain numbers get machine code from the first call on.
    pub is_eager: bool,
}

impl MachineCode for Linker {
    fn kernels(&self, system: &Instance, kind: Kind, n: usize) -> Option<Arc<dyn Compiled>> {
        let is_printed = kind.lane == Lane::Plain || Level::usable().has_lanes();
        is_printed.then(|| Arc::new(self.link(system, kind, n)) as _)
    }
}

impl Linker {
    pub fn link(&self, system: &Instance, kind: Kind, n: usize) -> Kernels {
        let lengths = system.values().iter().filter_map(|value| match value {
            Some(Value::Reals(list)) => Some(list.len()),
            Some(Value::Integers(list)) => Some(list.len()),
            Some(Value::Integer(_)) => Some(usize::MAX),
            _ => None,
        });
        let key = (kind, system.facts().structure.clocked, n, lengths.collect());
        let mut all = self.store.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = all.iter().position(|own| own.0 == key).unwrap_or_else(|| {
            let count = TASKS + system.facts().invariants.len();
            all.push((key, (0..count).map(|_| Slot::default()).collect()));
            all.len() - 1
        });
        let (slots, system) = (Arc::clone(&all[known].1), Box::new(system.clone()));
        drop(all);
        let pointers = system.values().iter().map(|value| match value {
            Some(Value::Integer(k)) => address(k),
            Some(Value::Integers(list)) => list.as_ptr().expose_provenance(),
            Some(Value::Table(table)) => address(table),
            Some(Value::Grid(table)) => address(table),
            _ => 0,
        });
        Kernels {
            sources: [address(&*system)].into_iter().chain(pointers).collect(),
            abort: Arc::clone(&self.abort),
            is_eager: self.is_eager,
            slots,
            system,
            kind,
            n,
        }
    }
}

fn address<T>(value: &T) -> usize {
    std::ptr::from_ref(value).expose_provenance()
}

/// The kernels of one system in one kind of number.
pub struct Kernels {
    slots: Arc<[Slot]>,
    /// The last argument of an [`Entry`]. It points into `system`.
    sources: Vec<usize>,
    abort: Arc<AtomicBool>,
    system: Box<Instance>,
    kind: Kind,
    n: usize,
    is_eager: bool,
}

impl Kernels {
    /// The machine code for a `task`, if it is ready and may run.
    #[inline(always)]
    fn ready(&self, task: Task) -> Option<&Function> {
        let function = self.slots.get(task.number())?.0.get()?.as_ref();
        function.filter(|_| !self.abort.load(Relaxed))
    }

    /// Runs a `function` on so many `rows` of c, t, p, q and v, if they are long enough.
    #[inline(always)]
    fn call(
        &self,
        function: &Function,
        rows: usize,
        inputs: [&[f64]; 5],
        [first, second]: [&mut [f64]; 2],
    ) -> Option<u64> {
        let ([c, t, p, q, v], (constants, needs)) = (inputs, &function.needs);
        let lengths = [
            t.len(),
            p.len(),
            q.len(),
            v.len(),
            first.len(),
            second.len(),
        ];
        if c.len() < *constants || (0..6).any(|k| lengths[k] < rows * needs[k]) {
            return None;
        }
        let [c, t, p, q, v] = inputs.map(<[f64]>::as_ptr);
        let (room, first, second) = (first.len(), first.as_mut_ptr(), second.as_mut_ptr());
        // SAFETY: the code was printed for this system's key. It stays inside what it `needs` of each list, and inside `room`.
        Some(unsafe {
            (function.entry)(
                c,
                p,
                q,
                first,
                second,
                rows,
                t,
                v,
                room,
                self.sources.as_ptr(),
            )
        })
    }

    /// H in plain numbers by the shortest way, once it has machine code.
    #[inline(always)]
    pub fn energy(&self, c: &[f64], t: f64, [p, q]: [&[f64]; 2]) -> Option<f64> {
        let (function, mut value) = (self.ready(Task::Run(Kernel::Energy))?, [0.0]);
        self.call(function, 1, [c, &[t; 2], p, q, &[]], [&mut value, &mut []])?;
        Some(value[0])
    }

    /// All of [`Compiled::run`] but its usual case. The machine code may have run, and left `spoilt` lanes.
    #[cold]
    #[inline(never)]
    fn run_slowly(
        &self,
        kernel: Kernel,
        spoilt: Option<u64>,
        inputs: &Inputs<'_>,
        first: &mut [f64],
        second: &mut [f64],
    ) {
        let mut call = || {
            self.call(
                self.prepare(Task::Run(kernel))?,
                inputs.rows,
                lists(inputs),
                [first, second],
            )
        };
        match spoilt.or_else(&mut call) {
            None => general_run(self.kind, kernel, inputs, first, second),
            Some(0) => {}
            Some(_) => (0..inputs.rows).for_each(|k| {
                let (first, second) = (
                    row_mut(first, k, inputs.rows),
                    row_mut(second, k, inputs.rows),
                );
                mend(self.kind, kernel, &inputs.row(k), first, second);
            }),
        }
    }

    /// The machine code for a `task`, which it compiles if the time has come.
    #[cold]
    #[inline(never)]
    fn prepare(&self, task: Task) -> Option<&Function> {
        if self.abort.load(Relaxed) {
            std::panic::resume_unwind(Box::new(Interrupted));
        }
        let slot = self.slots.get(task.number())?;
        if let Some(known) = slot.0.get() {
            return known.as_ref();
        }
        let request = Request::new(&self.system, self.kind, self.n);
        let has_loops = || {
            let programs = self.system.programs().jobs.iter();
            let mut statements = programs.flat_map(|(_, program)| &program.statements);
            statements.any(|own| matches!(own, Statement::Loop(_)))
        };
        let may_wait = self.kind.lane == Lane::Plain
            && !self.is_eager
            && !(request.has_strips() && has_loops());
        if may_wait && slot.1.fetch_add(self.n, Relaxed) < PATIENCE {
            return None;
        }
        // Another thread may do the same meanwhile. To wait for it could be to wait with the lock that it needs, Python's.
        _ = slot.0.set(request.print(task).and_then(compile));
        slot.0.get()?.as_ref()
    }
}

/// Has llvmlite compile a function. Python raises Ctrl-C only on its main thread, so this takes another.
fn compile(function: crate::llvm::Function) -> Option<Function> {
    let work = |py: Python<'_>| {
        let arguments = (&function.text, Level::usable().to_string());
        let result = py
            .import("hamiltonian._llvm")
            .and_then(|own| own.call_method1("compile", arguments));
        let result = result.and_then(|own| own.extract::<(usize, Py<PyAny>)>());
        result
            .map_err(|error| error.write_unraisable(py, None))
            .ok()
    };
    let (address, engine) =
        Python::attach(|py| py.detach(|| beside(|| Python::attach(work), |_| ()))).ok()??;
    Some(Function {
        // SAFETY: it is the address of a function with this signature, which lives as long as the `engine`.
        entry: unsafe {
            std::mem::transmute::<*const (), Entry>(std::ptr::with_exposed_provenance(address))
        },
        needs: function.needs,
        _kept: (engine, function.kept),
    })
}

impl Compiled for Kernels {
    fn kind(&self) -> Kind {
        self.kind
    }

    fn run(&self, kernel: Kernel, inputs: &Inputs<'_>, first: &mut [f64], second: &mut [f64]) {
        let function = self.ready(Task::Run(kernel));
        match function.and_then(|own| self.call(own, inputs.rows, lists(inputs), [first, second])) {
            Some(0) => {}
            spoilt => self.run_slowly(kernel, spoilt, inputs, first, second),
        }
    }

    fn bare(&self, kernel: Kernel) -> Option<Bare> {
        let function =
            (self.ready(Task::Bare(kernel))).or_else(|| self.prepare(Task::Bare(kernel)))?;
        // SAFETY: it was printed for this kernel with that convention, and the sources are this system's.
        Some(unsafe {
            Bare::new(
                function.entry as usize,
                self.sources.as_ptr().expose_provenance(),
            )
        })
    }

    fn leaps(&self, inputs: &Inputs<'_>, only: Option<Sharp>) -> u64 {
        let rows = if self.kind.lane == Lane::Point {
            1
        } else {
            inputs.rows
        };
        (self
            .ready(Task::Leaps(only))
            .or_else(|| self.prepare(Task::Leaps(only))))
        .and_then(|function| self.call(function, rows, lists(inputs), [&mut [], &mut []]))
        .unwrap_or_else(|| general_leaps(self.kind, inputs, only))
    }
}

#[inline(always)]
fn lists<'a>(inputs: &Inputs<'a>) -> [&'a [f64]; 5] {
    [inputs.c, inputs.t, inputs.p, inputs.q, inputs.v]
}
