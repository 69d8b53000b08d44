//! The compiler's graph as Python classes. `hamiltonian/tracing` builds a system in a `Graph`, and gets a [`Compiled`] back.
//!
//! | File | Job |
//! |---|---|
//! | `entry.rs` | a node as a Python value, with the arithmetic of indices |
//! | `operations.rs` | each operation on nodes, by its name |
//! | `graph.rs` | the class `Graph`: leaves, loops, matrices, and the functions of a system |
//! | `formulas.rs` | nodes as plain data, for SymPy |

mod entry;
mod formulas;
mod graph;
mod operations;

use std::sync::Arc;

use pyo3::prelude::*;

/// The programs of a system for one shape of its state. It holds no value of a parameter.
#[pyclass(frozen, weakref, module = "hamiltonian._native")]
pub struct Compiled {
    /// What the compiler has returned. Indices have been checked in tracing, so its `check` is empty.
    pub compiled: Arc<hamiltonian_compiler::Compiled>,
    /// The name of the function.
    #[pyo3(get)]
    pub name: String,
    /// The shape of q, whose entries are in C order.
    #[pyo3(get)]
    pub shape: Vec<usize>,
    /// The names of its invariants.
    #[pyo3(get)]
    pub invariants: Vec<String>,
    /// The names of its constraint functions.
    #[pyo3(get)]
    pub constraints: Vec<String>,
    /// The names of its integrals.
    #[pyo3(get)]
    pub integrals: Vec<String>,
    /// A hash of its graph, which is the same in every process.
    #[pyo3(get)]
    pub fingerprint: u64,
}

#[pymethods]
impl Compiled {
    /// What has been proved about H, as text.
    #[getter]
    fn structure(&self) -> String {
        format!("{:?}", self.compiled.kernels.structure)
    }

    /// The operations in the code of the gradient, with the body of a loop counted once.
    #[getter]
    fn operations(&self) -> usize {
        self.compiled.kernels.structure.operations
    }
}

/// Adds the classes to an extension module.
///
/// # Errors
/// If Python cannot make them.
pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<graph::Graph>()?;
    module.add_class::<entry::Node>()?;
    module.add_class::<Compiled>()
}
