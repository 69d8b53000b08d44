//! Prints a kernel as a function in LLVM's language, for one kind of number and one size.
//!
//! | File | Job |
//! |---|---|
//! | `kernel.rs` | the programs that make up each kernel, and where they read and write |
//! | `walk.rs`, `strips.rs` | statements and loops; innermost loops of plain numbers in vectors |
//! | `reals.rs`, `integers.rs`, `arrays.rs` | operations |
//! | `number.rs`, `text.rs` | a number type that prints its arithmetic, and the text that it prints to |
//! | `calls.rs` | what the code calls in this library |

mod arrays;
mod calls;
mod integers;
mod kernel;
mod number;
mod reals;
mod strips;
mod text;
mod walk;

use std::any::Any;
use std::cell::OnceCell;

use hamiltonian_runtime::__private::{Data, Dual, Interpreter, Kind, Level, Sharp};
use hamiltonian_runtime::dynamic::machine::{Instance, Kernel};

use number::Ir;

/// Below this length of q, few loops would fill a strip.
const SHORTEST_IN_STRIPS: usize = 24;

/// A printed function. Its lists are as in the runtime's `Inputs`, and `room` is the length of `first`.
///
/// `sources` points to the system, and then to the integers or the table of each source. The result has a bit for each lane that
/// needs a limit, or that leaps.
pub type Entry = unsafe extern "C" fn(
    c: *const f64,
    p: *const f64,
    q: *const f64,
    first: *mut f64,
    second: *mut f64,
    rows: usize,
    t: *const f64,
    v: *const f64,
    room: usize,
    sources: *const usize,
) -> u64;

/// What a function does.
#[derive(Clone, Copy)]
pub enum Task {
    Run(Kernel),
    /// The same for one row in registers. It is no [`Entry`], but the runtime's `Bare`.
    Bare(Kernel),
    /// Tells the lanes in which the argument of any sharp function leaps, or that of only one kind.
    Leaps(Option<Sharp>),
}

/// The code serves every system of this blueprint whose lists have the same lengths.
pub struct Request<'a> {
    system: &'a Instance,
    kind: Kind,
    /// The length of q.
    n: usize,
    interpreter: OnceCell<Interpreter>,
}

pub struct Function {
    pub text: String,
    /// The slots that it touches in `c`, and those in each row of `t`, `p`, `q`, `v`, `first` and `second`.
    pub needs: (usize, [usize; 6]),
    /// What it has the address of.
    pub kept: Vec<Box<dyn Any + Send + Sync>>,
}

impl<'a> Request<'a> {
    pub fn new(system: &'a Instance, kind: Kind, n: usize) -> Self {
        Request {
            system,
            kind,
            n,
            interpreter: OnceCell::new(),
        }
    }

    /// The function for a `task`, unless that is left to the interpreter.
    pub fn print(&self, task: Task) -> Option<Function> {
        text::with(std::mem::take);
        text::set_kind(self.kind);
        let needs = match self.kind.parts {
            1 => kernel::print::<Ir>(self, task),
            _ => kernel::print::<Dual<Ir>>(self, task),
        };
        let own = text::with(std::mem::take);
        let declarations = String::from_iter(own.declarations);
        Some(Function {
            text: [&*own.head, &own.places, &own.body, "}\n", &declarations].concat(),
            needs: needs?,
            kept: own.kept,
        })
    }

    /// Whether its loops go in strips. Otherwise plain numbers get the interpreter's results, bit for bit.
    pub fn has_strips(&self) -> bool {
        self.kind.slots() == 1 && self.n >= SHORTEST_IN_STRIPS && Level::usable().has_lanes()
    }

    fn elements(&self) -> i64 {
        self.system.elements(self.n)
    }

    fn interpreter(&self) -> &Interpreter {
        self.interpreter
            .get_or_init(|| self.system.bare_interpreter())
    }

    /// The start and the length of a list among the constants. The one after the last starts at their end.
    fn list(&self, number: usize) -> (usize, usize) {
        let programs = self.system.programs();
        let mut lengths =
            (programs.lists.iter()).map(|list| self.system.integer(list.source.0, &[]) as usize);
        let before: usize = lengths.by_ref().take(number).sum();
        (
            programs.constants.results.len() + before,
            lengths.next().unwrap_or(0),
        )
    }
}
