//! A node as a Python value. One that is known is a plain `bool`, `int` or `float`, so the same Python code serves known and unknown indices.

use hamiltonian_compiler::graph::{self, Id, Operation};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBool;

use crate::graph::Graph;

/// A [`Node`], or a number.
pub type Entry<'py> = Bound<'py, PyAny>;

/// A value that is not known before the run. Its operators are for indices.
#[pyclass(frozen, module = "hamiltonian._native")]
pub struct Node {
    graph: Py<Graph>,
    id: Id,
}

/// The node of an `entry`.
pub fn id(owner: &Bound<'_, Graph>, entry: &Entry<'_>) -> PyResult<Id> {
    if let Ok(node) = entry.cast::<Node>() {
        let is_own = node.get().graph.is(owner);
        return is_own.then_some(node.get().id).ok_or_else(|| {
            PyValueError::new_err(
                "this value was kept from an earlier call of the function; work it out anew in each call",
            )
        });
    }
    if let Ok(flag) = entry.cast::<PyBool>() {
        return Ok(graph::Graph::truth(flag.is_true()));
    }
    let graph = &mut owner.borrow_mut().system.graph;
    match entry.is_instance_of::<pyo3::types::PyInt>() {
        true => Ok(graph.integer(entry.extract()?)),
        false => Ok(graph.number(entry.extract()?)),
    }
}

/// That of each.
pub fn ids(owner: &Bound<'_, Graph>, entries: &[Entry<'_>]) -> PyResult<Vec<Id>> {
    entries.iter().map(|entry| id(owner, entry)).collect()
}

/// The entry of a node.
pub fn entry<'py>(owner: &Bound<'py, Graph>, id: Id) -> PyResult<Entry<'py>> {
    let (py, graph) = (owner.py(), &owner.borrow().system.graph);
    match *graph.node(id) {
        graph::Node::Truth(flag) => flag.into_bound_py_any(py),
        graph::Node::Number(x) => x.get().into_bound_py_any(py),
        graph::Node::Linear(k, ref terms) if terms.is_empty() => k.into_bound_py_any(py),
        _ => {
            let graph = owner.clone().unbind();
            Node { graph, id }.into_bound_py_any(py)
        }
    }
}

/// That of each.
pub fn entries<'py>(owner: &Bound<'py, Graph>, ids: &[Id]) -> PyResult<Vec<Entry<'py>>> {
    ids.iter().map(|&id| entry(owner, id)).collect()
}

/// The entry that `make` builds from some `operands`.
pub fn build<'py, const N: usize>(
    owner: &Bound<'py, Graph>,
    operands: [&Entry<'py>; N],
    make: impl FnOnce(&mut graph::Graph, [Id; N]) -> Id,
) -> PyResult<Entry<'py>> {
    let mut known = [graph::Graph::ZERO; N];
    for (known, operand) in known.iter_mut().zip(operands) {
        *known = id(owner, operand)?;
    }
    let made = make(&mut owner.borrow_mut().system.graph, known);
    entry(owner, made)
}

impl Node {
    fn with<'py>(
        &self,
        other: &Entry<'py>,
        make: impl FnOnce(&mut graph::Graph, Id, Id) -> Id,
    ) -> PyResult<Entry<'py>> {
        let owner = self.graph.bind(other.py());
        build(owner, [other], |graph, [other]| make(graph, self.id, other))
    }
}

#[pymethods]
impl Node {
    fn __hash__(&self) -> usize {
        self.id.index()
    }

    fn __eq__(&self, other: &Entry<'_>) -> bool {
        let other = other.cast::<Node>().map(Bound::get);
        other.is_ok_and(|other| other.id == self.id && other.graph.is(&self.graph))
    }

    fn __add__<'py>(&self, other: &Entry<'py>) -> PyResult<Entry<'py>> {
        self.with(other, graph::Graph::plus)
    }

    fn __radd__<'py>(&self, other: &Entry<'py>) -> PyResult<Entry<'py>> {
        self.__add__(other)
    }

    fn __sub__<'py>(&self, other: &Entry<'py>) -> PyResult<Entry<'py>> {
        self.with(other, graph::Graph::minus)
    }

    fn __rsub__<'py>(&self, other: &Entry<'py>) -> PyResult<Entry<'py>> {
        self.with(other, |graph, a, b| graph.minus(b, a))
    }

    fn __mul__<'py>(&self, other: &Entry<'py>) -> PyResult<Entry<'py>> {
        self.with(other, |graph, a, b| graph.arithmetic(Operation::Mul, a, b))
    }

    fn __rmul__<'py>(&self, other: &Entry<'py>) -> PyResult<Entry<'py>> {
        self.__mul__(other)
    }

    fn __mod__<'py>(&self, other: &Entry<'py>) -> PyResult<Entry<'py>> {
        self.with(other, |graph, a, b| {
            graph.arithmetic(Operation::RemEuclid, a, b)
        })
    }

    fn __floordiv__<'py>(&self, py: Python<'py>, k: std::num::NonZeroI64) -> PyResult<Entry<'py>> {
        build(self.graph.bind(py), [], |graph, []| {
            graph.quotient(self.id, k.get())
        })
    }
}
