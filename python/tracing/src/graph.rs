//! A system in the making. `hamiltonian/tracing/_graph.pyi` has the types of these methods.

use std::fmt::Write;
use std::sync::Arc;

use hamiltonian_compiler::constraints::Row;
use hamiltonian_compiler::forces::{Force, Velocities};
use hamiltonian_compiler::graph::matrix::{COFACTORS, Failure, Matrix};
use hamiltonian_compiler::graph::{self, Array, Id, Lookup, Neighbourhood, Node, Reading, Side};
use hamiltonian_compiler::poisson::Bracket;
use hamiltonian_compiler::{Formulas, System, legendre};
use pyo3::exceptions::{PyArithmeticError, PyValueError};
use pyo3::prelude::*;

use crate::entry::{Entry, build, entries, entry, id, ids};
use crate::{Compiled, formulas, operations};

/// The expressions of one system.
#[pyclass(module = "hamiltonian._native")]
pub struct Graph {
    pub system: System,
    /// All that has been handed to the system, each with its role.
    roots: Vec<(String, Vec<Id>)>,
    time_scale: Option<Id>,
    /// ∂H/∂p, once a force or an integrand has needed it.
    velocities: Option<Velocities>,
}

type Own<'py> = Bound<'py, Graph>;

/// The simple forms of some entries.
fn simple(own: &Own<'_>, values: &[Entry<'_>]) -> PyResult<Vec<Id>> {
    let values = ids(own, values)?.into_iter();
    let graph = &mut own.borrow_mut().system.graph;
    Ok(values.map(|x| operations::simple(graph, x)).collect())
}

/// The square matrix with these rows.
fn square(entries: &[Id]) -> Matrix {
    let n = entries.len().isqrt();
    Matrix::from_fn(n, n, |i, j| entries[i * n + j])
}

/// Whether a matrix needs LDLᵀ, and may have it.
fn is_large_and_symmetric(matrix: &Matrix) -> bool {
    matrix.rows > COFACTORS && matrix.entries == matrix.transpose().entries
}

fn unsolved(failure: Failure) -> PyErr {
    PyArithmeticError::new_err(match failure {
        Failure::Singular(rows) => {
            format!(
                "this matrix is singular in the rows {rows:?}, whatever the state; check its entries"
            )
        }
        Failure::TooLarge => format!(
            "this matrix couples more than {COFACTORS} rows, so it must be symmetric and definite; for any other, write out the inverse"
        ),
    })
}

impl Graph {
    /// Those of the energy that has been stated, with the graph.
    fn velocities(&mut self) -> (&Velocities, &mut graph::Graph) {
        let System {
            graph,
            energy,
            transform,
            ..
        } = &mut self.system;
        let velocities = self.velocities.get_or_insert_with(|| match transform {
            Some(own) => Velocities::listed(graph, &own.velocities),
            None => Velocities::of(graph, *energy),
        });
        (velocities, graph)
    }
}

#[pymethods]
impl Graph {
    /// One whose p has this length.
    #[new]
    fn new(length: i64) -> Self {
        let mut graph = graph::Graph::new();
        let length = graph.integer(length);
        Self {
            system: System::new(graph, length, graph::Graph::ZERO),
            roots: Vec::new(),
            time_scale: None,
            velocities: None,
        }
    }

    /// The number of nodes.
    fn __len__(&self) -> usize {
        self.system.graph.size()
    }

    /// An operation of `operations.rs`.
    #[pyo3(signature = (name, *operands))]
    fn apply<'py>(own: &Own<'py>, name: &str, operands: Vec<Entry<'py>>) -> PyResult<Entry<'py>> {
        let operands = ids(own, &operands)?;
        let result = operations::apply(&mut own.borrow_mut().system.graph, name, &operands);
        entry(
            own,
            result
                .ok_or_else(|| PyValueError::new_err(format!("no operation is called {name}")))?,
        )
    }

    /// Whether a value is the same all along a run.
    fn is_fixed(own: &Own<'_>, value: Entry<'_>) -> PyResult<bool> {
        let value = id(own, &value)?;
        Ok(own.borrow().system.graph.is_fixed(value))
    }

    /// Whether two reals can be proved equal.
    fn are_alike<'py>(own: &Own<'py>, a: Entry<'py>, b: Entry<'py>) -> PyResult<bool> {
        let both = simple(own, &[a, b])?;
        Ok(own.borrow_mut().system.graph.are_alike(both[0], both[1]))
    }

    fn time<'py>(own: &Own<'py>) -> PyResult<Entry<'py>> {
        build(own, [], |graph, []| graph.insert(Node::Time))
    }

    /// An entry of `p`, of `q`, or else of the vector that B or a force multiplies. Here and below, the caller vouches that an index is in range.
    fn state<'py>(own: &Own<'py>, name: &str, at: Entry<'py>) -> PyResult<Entry<'py>> {
        let array = match name {
            "p" => Array::State(Side::P),
            "q" => Array::State(Side::Q),
            _ => Array::Direction(Side::Q),
        };
        build(own, [&at], |graph, [at]| {
            graph.in_range.insert((None, at));
            graph.insert(Node::Load(array, at))
        })
    }

    /// An entry of ∂H/∂p.
    fn velocity<'py>(own: &Own<'py>, at: Entry<'py>) -> PyResult<Entry<'py>> {
        let (at, mut all) = (id(own, &at)?, own.borrow_mut());
        let (velocities, graph) = all.velocities();
        let velocity = velocities
            .at(graph, at)
            .map_err(PyArithmeticError::new_err)?;
        drop(all);
        entry(own, velocity)
    }

    fn parameter<'py>(own: &Own<'py>, label: &str) -> PyResult<Entry<'py>> {
        build(own, [], |graph, []| graph.parameter(label))
    }

    fn real_at<'py>(own: &Own<'py>, label: &str, at: Entry<'py>) -> PyResult<Entry<'py>> {
        build(own, [&at], |graph, [at]| {
            let source = graph.labelled(label, Reading::Real);
            graph.in_range.insert((Some(source), at));
            graph.parameter_at(label, at)
        })
    }

    fn integer_at<'py>(own: &Own<'py>, label: &str, at: Entry<'py>) -> PyResult<Entry<'py>> {
        build(own, [&at], |graph, at| graph.integer_at(label, &at))
    }

    fn table_at<'py>(own: &Own<'py>, label: &str, point: Vec<Entry<'py>>) -> PyResult<Entry<'py>> {
        let point = simple(own, &point)?;
        build(own, [], |graph, []| graph.table_at(label, &point))
    }

    /// The index in q that a value is, if it is an entry of q.
    fn place_in_q<'py>(own: &Own<'py>, value: Entry<'py>) -> PyResult<Option<Entry<'py>>> {
        let value = id(own, &value)?;
        match *own.borrow().system.graph.node(value) {
            Node::Load(Array::State(Side::Q), at) => entry(own, at).map(Some),
            _ => Ok(None),
        }
    }

    /// A [`Lookup`] among the pairs of some `particles`, given as the label of a cutoff, their dimensions, their start in q and their number.
    fn near<'py>(
        own: &Own<'py>,
        lookup: &str,
        particles: (String, usize, i64, i64),
        at: Entry<'py>,
    ) -> PyResult<Entry<'py>> {
        let (label, dimensions, start, count) = particles;
        let lookup = match lookup {
            "particles" => Lookup::Particles,
            "start" => Lookup::Start,
            "count" => Lookup::Count,
            _ => Lookup::Partner,
        };
        build(own, [&at], |graph, [at]| {
            let near = Neighbourhood {
                cutoff: graph.labelled(&label, Reading::Cutoff(dimensions)),
                start: graph.integer(start),
                count: graph.integer(count),
            };
            graph.insert(Node::Near(lookup, near, at))
        })
    }

    /// The image of a separation `x` that is nearest to zero, in a box with this `side`.
    fn nearest_image<'py>(own: &Own<'py>, x: Entry<'py>, side: Entry<'py>) -> PyResult<Entry<'py>> {
        build(own, [&x, &side], |graph, [x, side]| {
            graph.nearest_image(graph.simple(x), side)
        })
    }

    fn variable<'py>(own: &Own<'py>, count: Entry<'py>) -> PyResult<Entry<'py>> {
        build(own, [&count], |graph, [count]| graph.variable(count))
    }

    fn sum<'py>(own: &Own<'py>, variable: Entry<'py>, term: Entry<'py>) -> PyResult<Entry<'py>> {
        build(own, [&variable, &term], |graph, [variable, term]| {
            let term = operations::simple(graph, term);
            graph.sum(variable, term)
        })
    }

    /// Where the loop of that sum is best cut.
    fn cuts<'py>(
        own: &Own<'py>,
        variable: Entry<'py>,
        term: Entry<'py>,
    ) -> PyResult<Vec<Entry<'py>>> {
        let (variable, term) = (id(own, &variable)?, simple(own, &[term])?[0]);
        let cuts = own.borrow_mut().system.graph.cuts(variable, term);
        entries(own, &cuts)
    }

    /// The x of matrix·x = `right`. Each is given row after row.
    fn solve<'py>(
        own: &Own<'py>,
        matrix: Vec<Entry<'py>>,
        right: Vec<Entry<'py>>,
    ) -> PyResult<Vec<Entry<'py>>> {
        let (matrix, right) = (square(&simple(own, &matrix)?), simple(own, &right)?);
        let columns = right.len() / matrix.rows;
        let right = Matrix::from_fn(matrix.rows, columns, |i, j| right[i * columns + j]);
        let is_symmetric = is_large_and_symmetric(&matrix);
        let solution = matrix.solve(&mut own.borrow_mut().system.graph, &right, is_symmetric);
        entries(own, &solution.map_err(unsolved)?.transpose().entries)
    }

    fn determinant<'py>(own: &Own<'py>, matrix: Vec<Entry<'py>>) -> PyResult<Entry<'py>> {
        let matrix = square(&simple(own, &matrix)?);
        let is_symmetric = is_large_and_symmetric(&matrix);
        let determinant = matrix.determinant(&mut own.borrow_mut().system.graph, is_symmetric);
        entry(own, determinant.map_err(unsolved)?)
    }

    /// Hands the system the `values` of a function with this `role`. A force or a flow comes as its virtual work.
    fn state_as(own: &Own<'_>, role: &str, values: Vec<Entry<'_>>) -> PyResult<()> {
        let (values, mut own) = (simple(own, &values)?, own.borrow_mut());
        if let ("force", &[work]) = (role, &values[..]) {
            let (velocities, graph) = own.velocities();
            own.system.beyond.force =
                Some(Force::new(graph, work, velocities).map_err(PyArithmeticError::new_err)?);
        }
        let Self {
            system,
            roots,
            time_scale,
            ..
        } = &mut *own;
        let graph = &mut system.graph;
        let bracket =
            |made: Result<Bracket, String>| made.map(Some).map_err(PyArithmeticError::new_err);
        match (role, &values[..]) {
            ("energy", &[energy]) => system.energy = energy,
            ("force", [_]) => {}
            ("flow", &[work]) => system.beyond.flow = Some(work),
            ("integral", &[integrand]) => system.beyond.integrands.push(integrand),
            ("invariant", &[invariant]) => system.invariants.push(invariant),
            ("time_scale", &[g]) => *time_scale = Some(g),
            ("structure", b) => system.bracket = Some(Bracket::of_matrix(graph, &square(b))),
            ("bracket", &[formula]) => {
                system.bracket = bracket(Bracket::of_formula(graph, formula))?
            }
            ("one_form", theta) => system.bracket = bracket(Bracket::of_one_form(graph, theta))?,
            _ => return Err(PyValueError::new_err(format!("no role is called {role}"))),
        }
        roots.push((role.to_owned(), values));
        Ok(())
    }

    /// The H and the velocities of a Lagrangian in `n` of those, which stand in the place of p. With `keep`, the system gets the momenta.
    fn legendre<'py>(
        own: &Own<'py>,
        lagrangian: Entry<'py>,
        n: usize,
        keep: bool,
    ) -> PyResult<(Entry<'py>, Vec<Entry<'py>>)> {
        let lagrangian = simple(own, &[lagrangian])?;
        let transform = legendre::transform(&mut own.borrow_mut().system.graph, lagrangian[0], n);
        let transform = transform.map_err(PyArithmeticError::new_err)?;
        let result = (
            entry(own, transform.energy)?,
            entries(own, &transform.velocities)?,
        );
        if keep {
            let mut own = own.borrow_mut();
            own.system.transform = Some(transform);
            own.roots.push(("lagrangian".to_owned(), lagrangian));
        }
        Ok(result)
    }

    /// Adds a function of constraints. Each row has the variables of its loops, its index and its value.
    fn constrain<'py>(
        own: &Own<'py>,
        rows: Vec<(Vec<Entry<'py>>, Entry<'py>, Entry<'py>)>,
    ) -> PyResult<()> {
        let (mut function, mut roots) = (Vec::new(), Vec::new());
        for (loops, index, value) in rows {
            let (loops, index, value) = (
                ids(own, &loops)?,
                id(own, &index)?,
                simple(own, &[value])?[0],
            );
            roots.extend([index, value].iter().chain(&loops));
            function.push(Row {
                loops,
                index,
                value,
            });
        }
        let mut own = own.borrow_mut();
        own.system.constraints.push(function);
        own.roots.push(("constraint".to_owned(), roots));
        Ok(())
    }

    /// A text that tells this system from every other.
    fn describe(&self) -> String {
        let graph = &self.system.graph;
        let names = Vec::from_iter(graph.outsides.iter().map(|function| &function.name));
        let mut text = format!("{:?}{:?}{names:?}", self.roots, graph.sources);
        let roots = Vec::from_iter(self.roots.iter().flat_map(|root| root.1.iter().copied()));
        for id in graph.reachable(&roots, |_| true) {
            _ = write!(text, "{id:?}{:?}", graph.node(id));
        }
        text
    }

    /// The nodes of H, K₂, K₃, ∂H/∂p and ∂H/∂q for a p of length `n`, and all that they are made of.
    fn formulas(&mut self, n: usize) -> (Vec<usize>, Vec<formulas::Row>) {
        let System { graph, energy, .. } = &mut self.system;
        let Formulas {
            gradient: [h_p, h_q],
            terms,
        } = Formulas::new(graph, *energy, n);
        let roots = [&[*energy][..], &terms, &h_p, &h_q].concat();
        (
            roots.iter().map(|id| id.index()).collect(),
            formulas::rows(graph, &roots),
        )
    }

    /// Compiles the system, or with `is_function` only its value. That leaves the graph empty.
    fn compile(
        &mut self,
        py: Python<'_>,
        names: (String, Vec<String>, Vec<String>, Vec<String>),
        shape: Vec<usize>,
        fingerprint: u64,
        is_function: bool,
    ) -> Compiled {
        let Self {
            mut system,
            time_scale,
            ..
        } = std::mem::replace(self, Self::new(0));
        let compiled = py.detach(|| {
            time_scale.inspect(|&g| system.set_time_scale(g));
            system.graph.forget_written();
            match is_function {
                true => system.compile_value(),
                false => system.compile(),
            }
        });
        let (name, invariants, constraints, integrals) = names;
        Compiled {
            compiled: Arc::new(compiled),
            name,
            shape,
            invariants,
            constraints,
            integrals,
            fingerprint,
        }
    }
}
