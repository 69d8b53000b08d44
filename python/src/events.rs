//! Traced functions of the state, events, and the columns in which points are gathered.

use std::sync::Arc;

use hamiltonian_runtime::__private::Number;
use hamiltonian_runtime::dynamic::machine::{self, Instance, Kernel};
use hamiltonian_runtime::{Coordinates, Event, Hit, Sample, State};
use numpy::IntoPyArray;
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::Numbers;
use crate::errors::translate;
use crate::kernels::Kernels;
use crate::system::{Flat, System, arrays, either};
use crate::waiting::brief;

/// A function of time and state. It is the H of a system that has no derivatives.
#[pyclass(frozen, module = "hamiltonian._native")]
pub struct Function(Arc<machine::System>, Kernels);

#[pymethods]
impl Function {
    #[new]
    fn new(system: &System, n: usize) -> PyResult<Self> {
        let zeros = vec![0.0; n];
        let plain =
            either!(&system.bound, own => machine::system(own, &Flat::state(&zeros, &zeros)));
        let instance = either!(&system.bound, own => Instance::of(own));
        let kernels = system.linker.link(&instance, f64::KIND, n);
        Ok(Function(plain.map_err(translate)?, kernels))
    }

    fn value(&self, t: f64, p: Numbers<'_>, q: Numbers<'_>) -> PyResult<f64> {
        let (py, z) = (p.py(), (p.as_slice()?, q.as_slice()?));
        brief(py, z.1.len(), || Ok(self.0.value(Kernel::Energy, t, z)))
    }

    /// The forces of its system, or its flow, and then the integrands.
    fn beyond(&self, t: f64, p: Numbers<'_>, q: Numbers<'_>) -> PyResult<Vec<f64>> {
        let (py, p, q, structure) = (p.py(), p.as_slice()?, q.as_slice()?, self.0.structure());
        brief(py, q.len(), || {
            let [mut field, mut rates] =
                [q.len(), structure.integrals].map(|length| vec![0.0; length]);
            if structure.plain_flow {
                self.0.flow(t, q, &mut field);
            } else if structure.forced {
                self.0.force(t, [p, q], &mut field);
            }
            self.0.rates(t.into(), [p, q], &mut rates);
            field.extend(rates.iter().skip(1));
            Ok(field)
        })
    }
}

impl Function {
    pub fn closure<C: Coordinates>(&self) -> impl Fn(f64, &State<C>) -> f64 + Send + Sync {
        |t, state| {
            let (p, q) = (state.p.as_flat(), state.q.as_flat());
            (self.1.energy(&self.0.constants, t, [p, q]))
                .unwrap_or_else(|| self.0.value(Kernel::Energy, t, (p, q)))
        }
    }
}

/// An event as the package hands it over.
#[derive(FromPyObject)]
pub struct Wanted {
    function: Py<Function>,
    angle: Option<f64>,
    direction: i8,
    terminal: bool,
    /// Takes t, p and q, and gives the new p and q.
    action: Option<Py<PyAny>>,
}

impl Wanted {
    pub fn event<C: Flat>(&self) -> Event<'_, C> {
        let function = self.function.get();
        let mut event = match self.angle {
            Some(value) => Event::angle(function.closure(), value),
            None => Event::new(function.closure()),
        };
        event = event.with_formula(Arc::clone(&function.0), function.closure());
        event = match self.direction {
            1.. => event.rising(),
            0 => event,
            ..0 => event.falling(),
        };
        if let Some(action) = &self.action {
            event = event.then(|t, state| {
                let act = |py: Python<'_>| -> PyResult<State<C>> {
                    let (p, q) = arrays(py, state);
                    let (p, q): (Numbers<'_>, Numbers<'_>) =
                        action.bind(py).call1((t, p, q))?.extract()?;
                    Ok(C::state(p.as_slice()?, q.as_slice()?))
                };
                *state = Python::attach(act)
                    .unwrap_or_else(|raised| std::panic::resume_unwind(Box::new(raised)));
            });
        }
        if self.terminal {
            event.terminal()
        } else {
            event
        }
    }
}

/// Points of an orbit. Only hits have the last three columns.
#[derive(Default)]
pub struct Columns {
    t: Vec<f64>,
    p: Vec<f64>,
    q: Vec<f64>,
    energy: Vec<f64>,
    energy_error: Vec<f64>,
    work: Vec<f64>,
    /// A row for each point, with its invariants and then its integrals.
    quantities: Vec<f64>,
    event: Vec<i64>,
    rising: Vec<bool>,
    member: Vec<i64>,
}

impl Columns {
    /// Those for so many points `like` this one, if there is the memory.
    pub fn with_room<C: Coordinates>(count: usize, like: &State<C>) -> PyResult<Columns> {
        let mut all = Columns::default();
        let widths = [1, like.p.as_flat().len(), like.q.as_flat().len(), 1, 1, 1];
        let lists = [
            &mut all.t,
            &mut all.p,
            &mut all.q,
            &mut all.energy,
            &mut all.energy_error,
            &mut all.work,
        ];
        for (list, width) in lists.into_iter().zip(widths) {
            let refusal = |_| {
                PyMemoryError::new_err(format!(
                    "there is no room for {count} samples; give fewer times"
                ))
            };
            list.try_reserve_exact(count.saturating_mul(width))
                .map_err(refusal)?;
        }
        Ok(all)
    }

    /// Adds a point with H, its error and the work.
    #[inline(always)]
    pub fn push<C: Coordinates>(
        &mut self,
        t: f64,
        state: &State<C>,
        [energy, error, work]: [f64; 3],
        quantities: impl Iterator<Item = f64>,
    ) {
        self.t.push(t);
        self.p.extend_from_slice(state.p.as_flat());
        self.q.extend_from_slice(state.q.as_flat());
        self.energy.push(energy);
        self.energy_error.push(error);
        self.work.push(work);
        self.quantities.extend(quantities);
    }

    pub fn push_hit<C: Coordinates>(&mut self, hit: &Hit<C>, member: usize) {
        let Sample {
            time,
            state,
            energy,
            energy_error,
            invariants,
            work,
            integrals,
            ..
        } = &hit.sample;
        self.push(
            *time,
            state,
            [*energy, *energy_error, work.unwrap_or(0.0)],
            invariants.iter().chain(integrals).map(|own| own.1),
        );
        self.event.push(hit.event as i64);
        self.rising.push(hit.rising);
        self.member.push(member as i64);
    }

    /// Flat arrays by the names of the fields.
    pub fn into_dict(self, py: Python<'_>) -> PyResult<Bound<'_, PyDict>> {
        dict!(py, self: t, p, q, energy, energy_error, work, quantities, event, rising, member)
    }
}

/// These fields as arrays by their names.
macro_rules! dict {
    ($py:expr, $owner:ident: $($field:ident),*) => {{
        let dict = PyDict::new($py);
        $(dict.set_item(stringify!($field), $owner.$field.into_pyarray($py))?;)*
        PyResult::Ok(dict)
    }};
}

pub(crate) use dict;
