//! A traced system with its machine code, and the same with values.

use std::sync::Arc;

use hamiltonian_runtime::dynamic::{self, Blueprint, Names, Value};
use hamiltonian_runtime::{Coordinates, Derivatives, Noncanonical, PoissonState, State};
use hamiltonian_tracing::Compiled;
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::data::{Cutoff, Table};
use crate::errors::translate;
use crate::kernels::{Linker, Store};
use crate::waiting::brief;
use crate::{Array, Numbers};

pub type Canonical = Vec<f64>;
pub type Poisson = Noncanonical<Vec<f64>>;

/// The coordinates of either kind of system.
pub trait Flat: Coordinates {
    /// The state with these numbers. A Poisson system takes its z from `q`.
    fn state(p: &[f64], q: &[f64]) -> State<Self>;
}

impl Flat for Canonical {
    fn state(p: &[f64], q: &[f64]) -> State<Self> {
        let [p, q] = [p, q].map(Vec::from);
        State { p, q }
    }
}

impl Flat for Poisson {
    fn state(_: &[f64], z: &[f64]) -> State<Self> {
        PoissonState::new(z.to_vec())
    }
}

/// Something for either kind of system.
#[derive(Clone)]
pub enum Either<A, B> {
    Canonical(A),
    Poisson(B),
}

/// `body` for whichever it is.
macro_rules! either {
    ($value:expr, $own:pat => $body:expr) => {
        match $value {
            $crate::system::Either::Canonical($own) => $body,
            $crate::system::Either::Poisson($own) => $body,
        }
    };
}

pub(crate) use either;

/// What is kept for as long as the tracer keeps a compiled system, or any run uses it.
#[pyclass(frozen, module = "hamiltonian._native")]
pub struct Code(Blueprint, Arc<Store>);

#[pymethods]
impl Code {
    #[new]
    fn new(traced: &Compiled) -> PyResult<Self> {
        let [invariants, constraints, integrals] =
            [&traced.invariants, &traced.constraints, &traced.integrals]
                .map(|names| Vec::from_iter(names.iter().map(String::as_str)));
        let names = Names {
            system: &traced.name,
            invariants: &invariants,
            constraints: &constraints,
            integrals: &integrals,
            fingerprint: Some(traced.fingerprint),
        };
        Ok(Code(
            Blueprint::new(&traced.compiled, names).map_err(translate)?,
            Arc::default(),
        ))
    }

    /// The system with these `values`. `machine_code` is None to compile what is worth it, or says whether to compile anything.
    #[pyo3(signature = (values, machine_code = None))]
    fn bind(&self, values: &Bound<'_, PyDict>, machine_code: Option<bool>) -> PyResult<System> {
        let values = values
            .iter()
            .map(|(label, own)| Ok((label.extract()?, value(&own)?)));
        let (labels, values): (Vec<String>, Vec<Value>) = values.collect::<PyResult<_>>()?;
        let (values, abort) = (
            Vec::from_iter(labels.iter().map(String::as_str).zip(values)),
            Arc::default(),
        );
        let linker = Arc::new(Linker {
            store: Arc::clone(&self.1),
            abort,
            is_eager: machine_code == Some(true),
        });
        let bound = match self.0.is_poisson() {
            true => self.0.bind(&values).map(Either::Poisson),
            false => self.0.bind(&values).map(Either::Canonical),
        };
        let mut bound = bound.map_err(translate)?;
        if machine_code != Some(false) {
            either!(&mut bound, own => *own = own.clone().with_machine_code(linker.clone()));
        }
        Ok(System { bound, linker })
    }
}

fn value(given: &Bound<'_, PyAny>) -> PyResult<Value> {
    Ok(if let Ok(table) = given.cast::<Table>() {
        table.get().0.clone()
    } else if let Ok(cutoff) = given.cast::<Cutoff>() {
        cutoff.get().0.clone()
    } else if let Ok(list) = given.extract::<Numbers<'_>>() {
        Value::Reals(list.as_array().iter().copied().collect())
    } else if let Ok(list) = given.extract::<PyReadonlyArray1<'_, i64>>() {
        Value::Integers(list.as_array().iter().copied().collect())
    } else if let Ok(k) = given.extract() {
        Value::Integer(k)
    } else {
        Value::Real(given.extract()?)
    })
}

/// A system with its values. Each run has one of its own, since Ctrl-C stops all that use it.
#[pyclass(frozen, module = "hamiltonian._native")]
pub struct System {
    pub bound: Either<dynamic::Bound<Canonical>, dynamic::Bound<Poisson>>,
    pub linker: Arc<Linker>,
}

pub type Pair<'py> = (Array<'py>, Array<'py>);

pub fn arrays<'py, C: Coordinates>(py: Python<'py>, state: &State<C>) -> Pair<'py> {
    [&state.p, &state.q]
        .map(|block| Array::from(numpy::PyArray1::from_slice(py, block.as_flat())))
        .into()
}

impl System {
    pub fn canonical(&self) -> PyResult<&dynamic::Bound> {
        match &self.bound {
            Either::Canonical(system) => Ok(system),
            Either::Poisson(_) => Err(PyValueError::new_err(
                "this needs p and q, and the system is a Poisson system",
            )),
        }
    }

    /// What `ask` makes of the derivatives at p and q.
    fn ask<R: Send>(
        &self,
        (p, q): (Numbers<'_>, Numbers<'_>),
        ask: impl FnOnce(
            Derivatives<dynamic::Bound>,
            &State<Canonical>,
        ) -> Result<R, hamiltonian_runtime::Error>
        + Send,
    ) -> PyResult<R> {
        let (system, at) = (
            self.canonical()?.clone(),
            Canonical::state(p.as_slice()?, q.as_slice()?),
        );
        brief(p.py(), at.q.len(), || {
            ask(Derivatives::new(system, &at)?, &at)
        })
    }
}

#[pymethods]
impl System {
    /// Whether it reads the real or the list of reals with this label.
    fn reads(&self, label: &str) -> bool {
        either!(self.bound.clone(), mut own => own.reals_mut(label).is_some())
    }

    fn momenta<'py>(&self, t: f64, q: Numbers<'py>, v: Numbers<'_>) -> PyResult<Array<'py>> {
        let (py, system, q, v) = (
            q.py(),
            self.canonical()?,
            q.as_slice()?.to_vec(),
            v.as_slice()?.to_vec(),
        );
        Ok(
            brief(py, q.len(), || State::from_velocity_at(system, t, q, v))?
                .p
                .into_pyarray(py),
        )
    }

    fn velocity<'py>(&self, t: f64, p: Numbers<'py>, q: Numbers<'_>) -> PyResult<Array<'py>> {
        let (py, p, q) = (p.py(), p.as_slice()?, q.as_slice()?);
        let rates = || either!(&self.bound, own => Ok(Flat::state(p, q).velocity(own, t)?.as_flat().to_vec()));
        Ok(brief(py, q.len(), rates)?.into_pyarray(py))
    }

    fn projected<'py>(&self, t: f64, p: Numbers<'py>, q: Numbers<'_>) -> PyResult<Pair<'py>> {
        let (system, at) = (
            self.canonical()?,
            Canonical::state(p.as_slice()?, q.as_slice()?),
        );
        Ok(arrays(
            p.py(),
            &brief(p.py(), at.q.len(), || at.projected_at(system, t))?,
        ))
    }

    fn gradient<'py>(&self, t: f64, p: Numbers<'py>, q: Numbers<'_>) -> PyResult<Pair<'py>> {
        let (py, p, q) = (p.py(), p.as_slice()?, q.as_slice()?);
        either!(&self.bound, own => {
            let at = Flat::state(p, q);
            Ok(arrays(py, &brief(py, q.len(), || Derivatives::new(own.clone(), &at)?.gradient(t, &at))?))
        })
    }

    /// The blocks pp, pq and qq, column by column.
    fn hessian<'py>(&self, t: f64, p: Numbers<'py>, q: Numbers<'_>) -> PyResult<[Array<'py>; 3]> {
        let (py, own) = (p.py(), self.ask((p, q), |all, at| all.hessian(t, at))?);
        Ok([own.pp, own.pq, own.qq].map(|block| Vec::from(block.data).into_pyarray(py)))
    }

    fn hessian_product<'py>(
        &self,
        t: f64,
        at: (Numbers<'py>, Numbers<'_>),
        vector: (Numbers<'_>, Numbers<'_>),
    ) -> PyResult<Pair<'py>> {
        let (py, vector) = (
            at.0.py(),
            Canonical::state(vector.0.as_slice()?, vector.1.as_slice()?),
        );
        Ok(arrays(
            py,
            &self.ask(at, |all, at| all.hessian_product(t, at, &vector))?,
        ))
    }

    fn term<'py>(
        &self,
        i: usize,
        lambda: f64,
        t: f64,
        at: (Numbers<'py>, Numbers<'_>),
    ) -> PyResult<(f64, Pair<'py>)> {
        let (py, term) = (
            at.0.py(),
            self.ask(at, |all, at| all.term(i, lambda, t, at))?,
        );
        Ok((term.value, arrays(py, &term.gradient)))
    }
}
