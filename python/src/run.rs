//! One run. States are flat here, and the package gives them their shapes.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use hamiltonian_runtime::{
    self as runtime, AnyScheme, Choice, Coordinates, Error, Integrator, Options, Scheme, Solver,
    dynamic,
};
use numpy::IntoPyArray;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::errors::{in_python, translate};
use crate::events::{Columns, Wanted};
use crate::system::{Canonical, Either, Flat, Pair, Poisson, System, arrays, either};
use crate::waiting::{Watch, brief, in_stretches, watched, whole};
use crate::{Array, Numbers};

/// How a run or an ensemble steps, as the package hands it over.
#[derive(FromPyObject)]
pub struct Stepping {
    /// The text of the scheme in Rust.
    #[pyo3(attribute("text"))]
    scheme: String,
    pub step: Option<f64>,
    pub variable_steps: bool,
    pub t: f64,
    tolerance: Option<f64>,
    max_step: Option<f64>,
    solver: String,
    max_iterations: Option<u32>,
    energy_guard: bool,
}

impl Stepping {
    pub fn scheme(&self) -> PyResult<AnyScheme> {
        self.scheme.parse().map_err(translate)
    }

    pub fn options(&self) -> PyResult<Options> {
        let solver = match &*self.solver {
            "auto" => Solver::Auto,
            "fixed_point" => Solver::FixedPoint,
            "newton" => Solver::Newton,
            other => {
                let message = format!(
                    "solver = {other:?} is not allowed; give \"auto\", \"fixed_point\" or \"newton\""
                );
                return Err(PyValueError::new_err(message));
            }
        };
        let mut options = Options::new()
            .start_time(self.t)
            .solver(solver)
            .energy_guard(self.energy_guard);
        options = self.tolerance.map_or(options, |own| options.tolerance(own));
        options = self.max_step.map_or(options, |own| options.max_step(own));
        Ok(self
            .max_iterations
            .map_or(options, |own| options.max_iterations(own)))
    }
}

type Typed<C> = Integrator<dynamic::Bound<C>, AnyScheme>;

pub fn start<C: Flat>(
    system: &dynamic::Bound<C>,
    [p, q]: [&[f64]; 2],
    how: &Stepping,
    scheme: AnyScheme,
    options: Options,
) -> Result<Typed<C>, Error> {
    let (system, start) = (system.clone(), C::state(p, q));
    match how.step {
        None => Integrator::adaptive_with_options(system, start, options)
            .map(Integrator::with_any_scheme),
        Some(step) if how.variable_steps => {
            Integrator::with_variable_steps(system, scheme, start, step, options)
        }
        Some(step) => Integrator::with_options(system, scheme, start, step, options),
    }
}

/// The points so far, and what has ended them early.
type Points<'py> = (Bound<'py, PyDict>, Option<PyErr>);

#[pyclass(module = "hamiltonian._native")]
pub struct Run {
    typed: Either<Typed<Canonical>, Typed<Poisson>>,
    /// The length of q.
    n: usize,
    abort: Arc<AtomicBool>,
}

impl Run {
    fn watch(&self) -> Watch<'_> {
        Watch {
            n: self.n,
            abort: &self.abort,
            progress: None,
        }
    }
}

/// Does what does not move the run, on another thread.
macro_rules! study {
    ($self:ident, $py:ident, |$run:ident| $body:expr) => {
        either!(&$self.typed, $run => whole($py, $self.watch(), || $body))
    };
}

/// Does what is soon done.
macro_rules! briefly {
    ($self:ident, $py:ident, $typed:expr, |$run:ident| $body:expr) => {
        either!($typed, $run => brief($py, $self.n, || $body))
    };
}

/// Those of p and then of q.
fn numbers<C: Flat>(state: &runtime::State<C>) -> impl Iterator<Item = f64> {
    state.p.as_flat().iter().chain(state.q.as_flat()).copied()
}

/// The reals with these `labels`, in their order.
fn named<'a, C>(system: &'a mut dynamic::Bound<C>, labels: &[String]) -> Vec<&'a mut f64> {
    let place = |(label, reals)| Some((labels.iter().position(|own| own == label)?, reals));
    let mut lists: Vec<(usize, &mut [f64])> = system.all_reals_mut().filter_map(place).collect();
    lists.sort_by_key(|own| own.0);
    lists.into_iter().flat_map(|own| own.1).collect()
}

/// Adds the present point to the `columns`.
#[inline(always)]
fn record<C: Flat>(run: &Typed<C>, columns: &mut Columns) -> Result<(), Error> {
    let (energies, others) = run.readings()?;
    columns.push(run.time(), run.state(), energies, others);
    Ok(())
}

#[pymethods]
impl Run {
    #[new]
    fn new(
        py: Python<'_>,
        system: &System,
        p: Numbers<'_>,
        q: Numbers<'_>,
        how: Stepping,
    ) -> PyResult<Self> {
        let (z, scheme, options) = (
            [p.as_slice()?, q.as_slice()?],
            how.scheme()?,
            how.options()?,
        );
        let typed = brief(py, z[1].len(), || match &system.bound {
            Either::Canonical(own) => start(own, z, &how, scheme, options).map(Either::Canonical),
            Either::Poisson(own) => start(own, z, &how, scheme, options).map(Either::Poisson),
        })?;
        Ok(Run {
            typed,
            n: z[1].len(),
            abort: Arc::clone(&system.linker.abort),
        })
    }

    #[getter]
    fn t(&self) -> f64 {
        either!(&self.typed, run => run.time())
    }

    #[getter]
    fn step_size(&self) -> f64 {
        either!(&self.typed, run => run.step_size())
    }

    fn state<'py>(&self, py: Python<'py>) -> Pair<'py> {
        either!(&self.typed, run => arrays(py, run.state()))
    }

    /// H, its error and the work, and the invariants with the integrals.
    fn readings(&self, py: Python<'_>) -> PyResult<([f64; 3], Vec<f64>)> {
        briefly!(self, py, &self.typed, |run| run
            .readings()
            .map(|(energies, others)| (energies, others.collect())))
    }

    fn statistics(&self) -> [u64; 7] {
        let own = either!(&self.typed, run => run.statistics());
        [
            own.steps,
            own.evaluations,
            own.iterations,
            own.newton_iterations,
            own.second_parameter_steps,
            own.missed_steps,
            own.rejected_steps,
        ]
    }

    fn tuning(&self) -> Option<(f64, f64, f64, String)> {
        let own = either!(&self.typed, run => run.tuning())?;
        Some((
            own.lambda,
            own.second_parameter,
            own.defect,
            format!("{:?}", own.found),
        ))
    }

    fn plan(&self, py: Python<'_>) -> PyResult<String> {
        briefly!(self, py, &self.typed, |run| Ok(in_python(&run.plan())))
    }

    fn summary(&self, py: Python<'_>) -> PyResult<String> {
        briefly!(self, py, &self.typed, |run| Ok(in_python(run)))
    }

    fn step(&mut self, py: Python<'_>) -> PyResult<()> {
        briefly!(self, py, &mut self.typed, |run| run.step())
    }

    fn advance_to(&mut self, py: Python<'_>, t: f64, progress: Option<Py<PyAny>>) -> PyResult<()> {
        either!(&mut self.typed, run => in_stretches(py, self.n, progress.as_ref(), |steps| {
            Ok((run.advance_towards(t, steps)?, run.time()))
        }))
    }

    fn sample_at<'py>(
        &mut self,
        times: Numbers<'py>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Points<'py>> {
        let (py, mut rest) = (times.py(), times.as_slice()?);
        let mut columns = either!(&self.typed, run => Columns::with_room(rest.len(), run.state()))?;
        let result = either!(&mut self.typed, run => in_stretches(py, self.n, progress.as_ref(), |steps| {
            let (limit, mut samples) = (run.statistics().steps + steps, 0);
            // A sample counts as a step. To count the steps at each would take a twentieth of its time.
            while let Some(&time) = rest.first() && run.advance_towards(time, steps)? {
                record(run, &mut columns)?;
                (rest, samples) = (&rest[1..], samples + 1);
                if samples >= steps || samples % 8 == 0 && run.statistics().steps >= limit {
                    break;
                }
            }
            Ok((rest.is_empty(), run.time()))
        }));
        Ok((columns.into_dict(py)?, result.err()))
    }

    fn sample_every<'py>(
        &mut self,
        py: Python<'py>,
        every: u64,
        end: f64,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Points<'py>> {
        let (mut columns, mut due) = (Columns::default(), 0);
        let result = either!(&mut self.typed, run => in_stretches(py, self.n, progress.as_ref(), |mut steps| {
            loop {
                if due == 0 || run.time() == end {
                    record(run, &mut columns)?;
                    due = every;
                }
                let part = due.min(steps);
                if part == 0 || run.time() == end {
                    return Ok((run.time() == end, run.time()));
                }
                run.advance_towards(end, part)?;
                (due, steps) = (due - part, steps - part);
            }
        }));
        Ok((columns.into_dict(py)?, result.err()))
    }

    /// If it is stopped between two hits that are far apart, the run is as it was before.
    fn events<'py>(
        &mut self,
        py: Python<'py>,
        events: Vec<Wanted>,
        end: f64,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Points<'py>> {
        let reached = AtomicU64::new(self.t().to_bits());
        let time = || f64::from_bits(reached.load(Relaxed));
        let watch = Watch {
            n: self.n,
            abort: &self.abort,
            progress: progress.as_ref().map(|show| (show, &time as _)),
        };
        either!(&mut self.typed, run => {
            let mut copy = run.clone();
            let (found, raised) = watched(py, watch, |should_stop| {
                let (events, mut columns) = (Vec::from_iter(events.iter().map(Wanted::event)), Columns::default());
                for hit in copy.events(&events, end) {
                    let Ok(hit) = hit else { return (columns, hit.err()) };
                    columns.push_hit(&hit, 0);
                    reached.store(hit.sample.time.to_bits(), Relaxed);
                    if should_stop.load(Relaxed) {
                        break;
                    }
                }
                (columns, None)
            });
            let (columns, error) = found.inspect(|_| *run = copy).unwrap_or_default();
            Ok((columns.into_dict(py)?, raised.or(error.map(translate))))
        })
    }

    fn set_state(&mut self, p: Numbers<'_>, q: Numbers<'_>) -> PyResult<()> {
        let (py, p, q) = (p.py(), p.as_slice()?, q.as_slice()?);
        briefly!(self, py, &mut self.typed, |run| run
            .set_state(Flat::state(p, q)))
    }

    fn set_step(&mut self, py: Python<'_>, step: f64) -> PyResult<()> {
        briefly!(self, py, &mut self.typed, |run| run.set_step(step))
    }

    fn set_system(&mut self, py: Python<'_>, system: &System) -> PyResult<()> {
        match (&mut self.typed, system.bound.clone()) {
            (Either::Canonical(run), Either::Canonical(new)) => {
                brief(py, self.n, || run.set_system(new))?
            }
            (Either::Poisson(run), Either::Poisson(new)) => {
                brief(py, self.n, || run.set_system(new))?
            }
            _ => {
                return Err(PyValueError::new_err(
                    "only one of the two systems is a Poisson system; make a new run",
                ));
            }
        }
        self.abort = Arc::clone(&system.linker.abort);
        Ok(())
    }

    fn checkpoint<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        Ok(PyBytes::new(
            py,
            &briefly!(self, py, &mut self.typed, |run| run.checkpoint())?,
        ))
    }

    fn resume(&mut self, py: Python<'_>, checkpoint: &[u8]) -> PyResult<()> {
        briefly!(self, py, &mut self.typed, |run| run.resume(checkpoint))
    }

    fn save_checkpoint(&mut self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        briefly!(self, py, &mut self.typed, |run| run.save_checkpoint(&path))
    }

    fn load_checkpoint(&mut self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        briefly!(self, py, &mut self.typed, |run| run.load_checkpoint(&path))
    }

    /// Column by column, to a time or over a period.
    fn tangent_map<'py>(
        &self,
        py: Python<'py>,
        time: f64,
        is_period: bool,
    ) -> PyResult<Array<'py>> {
        let map = study!(self, py, |run| if is_period {
            run.monodromy(time)
        } else {
            run.tangent_map(time)
        })?;
        Ok(Vec::from(map.data).into_pyarray(py))
    }

    fn lyapunov_exponents<'py>(
        &self,
        py: Python<'py>,
        count: usize,
        duration: f64,
    ) -> PyResult<Array<'py>> {
        Ok(study!(self, py, |run| run.lyapunov_exponents(count, duration))?.into_pyarray(py))
    }

    fn megno(&self, py: Python<'_>, duration: f64) -> PyResult<f64> {
        study!(self, py, |run| run.megno(duration))
    }

    /// A row of (p, q) for each time. The system must read this entry of this parameter.
    fn sensitivity<'py>(
        &self,
        label: &str,
        index: usize,
        times: Numbers<'py>,
    ) -> PyResult<Array<'py>> {
        let (py, times) = (times.py(), times.as_slice()?);
        let rows = study!(self, py, |run| {
            let slopes = run.sensitivity(
                |system| &mut system.reals_mut(label).unwrap_or_default()[index],
                times.to_vec(),
            )?;
            Ok(Vec::from_iter(slopes.iter().flat_map(numbers)))
        })?;
        Ok(rows.into_pyarray(py))
    }

    /// For each time, rows of (p, q): the state, and its derivative in each number of the start and of these parameters.
    fn derivatives_at<'py>(
        &self,
        labels: Vec<String>,
        times: Numbers<'py>,
    ) -> PyResult<Array<'py>> {
        let (py, times) = (times.py(), times.as_slice()?);
        let rows = study!(self, py, |run| {
            let (points, mut rows) = (
                run.derivatives_at(|system| named(system, &labels), times.to_vec())?,
                Vec::new(),
            );
            for point in points {
                rows.extend(numbers(&point.state).chain(point.by_start.iter().copied()));
                rows.extend(point.by_parameters.iter().flat_map(numbers));
            }
            Ok(rows)
        })?;
        Ok(rows.into_pyarray(py))
    }

    fn constraint_forces<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        Ok(briefly!(self, py, &self.typed, |run| Ok(run
            .constraint_forces()?
            .as_flat()
            .to_vec()))?
        .into_pyarray(py))
    }

    fn multipliers<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Array<'py>> {
        Ok(briefly!(self, py, &self.typed, |run| run.multipliers(name))?.into_pyarray(py))
    }
}

/// The end state, whether the scheme is Gauss and its order, the step, and the estimate of the error.
type Solution<'py> = (Pair<'py>, (bool, usize), f64, f64);

#[pyfunction]
pub fn integrate<'py>(
    system: &System,
    p: Numbers<'py>,
    q: Numbers<'_>,
    end: f64,
    accuracy: f64,
) -> PyResult<Solution<'py>> {
    let (py, p, q) = (p.py(), p.as_slice()?, q.as_slice()?);
    let watch = Watch {
        n: q.len(),
        abort: &system.linker.abort,
        progress: None,
    };
    either!(&system.bound, own => {
        let own = whole(py, watch, || runtime::integrate(own.clone(), Flat::state(p, q), end, accuracy))?;
        let scheme = (matches!(own.scheme, Choice::Gauss(_)), own.scheme.order());
        Ok((arrays(py, &own.state), scheme, own.step, own.error_estimate))
    })
}

/// Of a square matrix with so many rows, column by column.
#[pyfunction]
pub fn symplecticity_defect(entries: Numbers<'_>, rows: usize) -> PyResult<f64> {
    let (py, entries) = (entries.py(), entries.as_slice()?);
    brief(py, 0, || {
        runtime::symplecticity_defect(&runtime::nalgebra::DMatrix::from_column_slice(
            rows, rows, entries,
        ))
    })
}
