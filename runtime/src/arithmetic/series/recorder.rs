//! The list of operations that the current thread is recording.

use std::cell::RefCell;
use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::super::function::Name;
use super::calls::Calls;
use super::operation::{Code, Operation};

/// The size of the table of recent operations.
const RECENT: usize = 4096;

thread_local! {
    static ACTIVE: RefCell<Option<Recorder>> = const { RefCell::new(None) };
}

/// Operations in the order of their recording, with repeats shared.
pub(super) struct Recorder {
    pub operations: Vec<Operation>,
    pub constants: Vec<f64>,
    constant_indices: HashMap<u64, u32>,
    /// The last operation with each hash. It finds nearby repeats in constant memory.
    recent: Vec<u32>,
    /// Every elementary function by its argument. Slopes that refer to each other close through it.
    functions: HashMap<(Name, u32), u32>,
    pub outside: Calls,
}

impl Recorder {
    /// Gives what `body` returns and what it has recorded.
    pub fn during<R>(body: impl FnOnce() -> R) -> (R, Self) {
        let outer = ACTIVE.replace(Some(Self {
            operations: Vec::new(),
            constants: Vec::new(),
            constant_indices: HashMap::new(),
            recent: vec![0; RECENT],
            functions: HashMap::new(),
            outside: Calls::default(),
        }));
        let result = body();
        (
            result,
            ACTIVE.replace(outer).expect("it was installed above"),
        )
    }

    /// Lends this thread's recorder.
    pub fn with<R>(body: impl FnOnce(&mut Self) -> R) -> R {
        ACTIVE.with_borrow_mut(|active| {
            body(
                active
                    .as_mut()
                    .expect("a `Trace` lives only inside `Tape::record`"),
            )
        })
    }

    /// The index of a constant.
    pub fn constant(&mut self, value: f64) -> u32 {
        *self
            .constant_indices
            .entry(value.to_bits())
            .or_insert_with(|| {
                self.constants.push(value);
                self.constants.len() as u32 - 1
            })
    }

    /// The index of an operation, which is appended unless it has been seen lately.
    pub fn operation(&mut self, code: Code, operands: [u32; 3]) -> u32 {
        let operation = Operation { code, operands };
        let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(operation);
        let entry = hash as usize % RECENT;
        if self.operations.get(self.recent[entry] as usize) != Some(&operation) {
            self.recent[entry] = self.append(operation);
        }
        self.recent[entry]
    }

    /// The index of a function of `x`, and whether it is new and so still lacks its slope.
    pub fn function(&mut self, name: Name, x: u32) -> (u32, bool) {
        if let Some(&y) = self.functions.get(&(name, x)) {
            return (y, false);
        }
        let y = self.append(Operation {
            code: Code::Apply(name),
            operands: [x, x, 0],
        });
        self.functions.insert((name, x), y);
        (y, true)
    }

    /// The index of an operation that is shared with no other.
    pub fn append(&mut self, operation: Operation) -> u32 {
        let index = u32::try_from(self.operations.len()).expect("a tape has under 2³² operations");
        self.operations.push(operation);
        index
    }
}
