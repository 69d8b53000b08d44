//! The numerics of the package's `models`: elements, the states of bodies, and runs whose bodies come and go.

use std::path::PathBuf;

use hamiltonian_runtime::models::{self, Body, Collisions, Frame, GravityState, Incident};
use hamiltonian_runtime::nalgebra::Vector3;
use hamiltonian_runtime::{
    AnyScheme, Coordinates, Elements, Error, Hamiltonian, Integrator, Scheme, State, WisdomHolman,
    dynamic, special,
};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::errors::translate;
use crate::run::{Stepping, start};
use crate::system::{Pair, System, arrays};
use crate::waiting::{brief, in_stretches};
use crate::{Array, Numbers};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("G", models::G)?;
    module.add("SPEED_OF_LIGHT", models::SPEED_OF_LIGHT)?;
    module.add_class::<Gravity>()?;
    module.add_class::<Simulation>()?;
    module.add_function(wrap_pyfunction!(to_cartesian, module)?)?;
    module.add_function(wrap_pyfunction!(from_cartesian, module)?)?;
    module.add_function(wrap_pyfunction!(planets, module)?)?;
    module.add_function(wrap_pyfunction!(incomplete_gamma, module)?)
}

fn orbit(&[a, e, inclination, node, periapsis, mean_anomaly]: &[f64; 6]) -> Elements {
    Elements {
        a,
        e,
        inclination,
        node,
        periapsis,
        mean_anomaly,
    }
}

fn numbers(own: Elements) -> [f64; 6] {
    [
        own.a,
        own.e,
        own.inclination,
        own.node,
        own.periapsis,
        own.mean_anomaly,
    ]
}

fn frame(is_jacobi: bool) -> Frame {
    if is_jacobi {
        Frame::Jacobi
    } else {
        Frame::Heliocentric
    }
}

/// A row of all p and then all q.
fn state(row: &[f64]) -> GravityState {
    let mut p = Vec::from_iter(row.as_chunks().0.iter().copied().map(Vector3::from));
    let q = p.split_off(p.len() / 2);
    State { p, q }
}

fn row_of(state: GravityState) -> Vec<f64> {
    [state.p.as_flat(), state.q.as_flat()].concat()
}

/// What `convert` makes of each row of this `width`, one after another.
fn each<'py, R: IntoIterator<Item = f64>>(
    rows: Numbers<'py>,
    width: usize,
    convert: impl Fn(&[f64]) -> Result<R, Error>,
) -> PyResult<Array<'py>> {
    let mut all = Vec::new();
    for row in rows.as_slice()?.chunks_exact(width.max(1)) {
        all.extend(convert(row).map_err(translate)?);
    }
    Ok(all.into_pyarray(rows.py()))
}

/// From rows of gm and six elements to rows of a position and a velocity.
#[pyfunction]
fn to_cartesian(rows: Numbers<'_>) -> PyResult<Array<'_>> {
    each(rows, 7, |row| {
        let (q, v) = orbit(&row[1..].as_chunks().0[0]).to_cartesian(row[0])?;
        Ok([q.x, q.y, q.z, v.x, v.y, v.z])
    })
}

/// The other way round, with gm first again.
#[pyfunction]
fn from_cartesian(rows: Numbers<'_>) -> PyResult<Array<'_>> {
    each(rows, 7, |row| {
        let [q, v] = [&row[1..4], &row[4..]].map(Vector3::from_column_slice);
        Elements::from_cartesian(row[0], q, v).map(numbers)
    })
}

/// The masses and the state of all the planets, or of the giants.
#[pyfunction]
fn planets(py: Python<'_>, only_giants: bool) -> (Vec<f64>, Pair<'_>) {
    let (gravity, start) = if only_giants {
        models::giant_planets()
    } else {
        models::solar_system()
    };
    (gravity.masses, arrays(py, &start))
}

/// P(a, x) and Q(a, x).
#[pyfunction]
fn incomplete_gamma(a: f64, x: f64) -> (f64, f64) {
    (special::gamma_p(a, x), special::gamma_q(a, x))
}

/// Its methods take and give rows, each with the elements of all bodies but the first, or with all p and then all q.
#[pyclass(frozen, module = "hamiltonian._native")]
struct Gravity(models::Gravity);

#[pymethods]
impl Gravity {
    #[new]
    #[pyo3(signature = (g, masses, c = None, oblate = None))]
    fn new(g: f64, masses: Vec<f64>, c: Option<f64>, oblate: Option<(f64, f64)>) -> PyResult<Self> {
        let (gravity, zeros) = (
            models::Gravity::new(g, &masses),
            vec![Vector3::zeros(); masses.len()],
        );
        gravity.state(&zeros, &zeros).map_err(translate)?;
        let gravity = c.into_iter().fold(gravity, models::Gravity::relativity);
        Ok(Gravity(
            oblate
                .into_iter()
                .fold(gravity, |own, (j2, radius)| own.oblate(j2, radius)),
        ))
    }

    /// The m of p = m v, and the true masses.
    fn masses(&self) -> (Vec<f64>, Vec<f64>) {
        (self.0.masses.clone(), self.0.true_masses())
    }

    fn state_from_elements<'py>(
        &self,
        rows: Numbers<'py>,
        is_jacobi: bool,
    ) -> PyResult<Array<'py>> {
        each(rows, 6 * (self.0.masses.len() - 1), |row| {
            let orbits = Vec::from_iter(row.as_chunks().0.iter().map(orbit));
            self.0
                .state_from_elements(&orbits, frame(is_jacobi))
                .map(row_of)
        })
    }

    fn elements<'py>(&self, rows: Numbers<'py>, is_jacobi: bool) -> PyResult<Array<'py>> {
        each(rows, 6 * self.0.masses.len(), |row| {
            Ok(self
                .0
                .elements(&state(row), frame(is_jacobi))?
                .into_iter()
                .flat_map(numbers))
        })
    }

    fn centred<'py>(&self, rows: Numbers<'py>) -> PyResult<Array<'py>> {
        each(rows, 6 * self.0.masses.len(), |row| {
            self.0.centred(&state(row)).map(row_of)
        })
    }
}

/// An id, and the mass, the radius, the position and the velocity.
type Told = (usize, f64, f64, [f64; 3], [f64; 3]);

fn told(body: Body) -> Told {
    (
        body.id,
        body.mass,
        body.radius,
        body.position.into(),
        body.velocity.into(),
    )
}

/// A traced H is compiled again for each new number of bodies, which takes as long as thousands of steps of Wisdom and Holman.
/// So plain gravity under that scheme is compiled here.
enum Typed {
    Traced(models::Simulation<dynamic::Bound, AnyScheme>),
    Plain(models::Simulation<models::Gravity, WisdomHolman>),
}

/// `body` for whichever it is.
macro_rules! with {
    ($typed:expr, $own:ident => $body:expr) => {
        match $typed {
            Typed::Traced($own) => $body,
            Typed::Plain($own) => $body,
        }
    };
}

#[pyclass(module = "hamiltonian._native")]
struct Simulation(Typed);

impl Simulation {
    /// The length of q.
    fn n(&self) -> usize {
        with!(&self.0, own => 3 * own.bodies().len())
    }
}

/// What a simulation is told beside its run.
#[derive(FromPyObject)]
struct Rules {
    radii: Vec<f64>,
    collisions: String,
    restitution: f64,
    escape: f64,
}

impl Rules {
    fn apply<H: Hamiltonian, S: Scheme>(
        self,
        own: models::Simulation<H, S>,
    ) -> Result<models::Simulation<H, S>, Error> {
        let collisions = match &*self.collisions {
            "merge" => Collisions::Merge,
            "bounce" => Collisions::Bounce(self.restitution),
            _ => Collisions::Stop,
        };
        own.radii(self.radii)?
            .collisions(collisions)?
            .escape_at(self.escape)
    }
}

#[pymethods]
impl Simulation {
    /// `traced` gives the system for some masses and ids. Only Wisdom and Holman's scheme can do without it.
    #[new]
    fn new(
        gravity: &Gravity,
        traced: Option<Py<PyAny>>,
        row: Numbers<'_>,
        how: Stepping,
        rules: Rules,
    ) -> PyResult<Self> {
        let (py, row, gravity) = (row.py(), row.as_slice()?, gravity.0.clone());
        let (n, scheme, options) = (row.len() / 2, how.scheme()?, how.options()?);
        if let (None, &AnyScheme::WisdomHolman(scheme), Some(step)) = (&traced, &scheme, how.step) {
            return brief(py, n, || {
                let run = Integrator::with_options(gravity, scheme, state(row), step, options)?;
                Ok(Simulation(Typed::Plain(
                    rules.apply(models::Simulation::new(run)?)?,
                )))
            });
        }
        // An exception unwinds to where the lock was released, and leaves the simulation as it was.
        let traced = traced.unwrap_or_else(|| py.None());
        let system = move |gravity: &models::Gravity, ids: Vec<usize>| {
            let made = Python::attach(|py| {
                traced
                    .bind(py)
                    .call1((gravity.true_masses(), ids))?
                    .cast::<System>()?
                    .get()
                    .canonical()
                    .cloned()
            });
            made.unwrap_or_else(|raised| std::panic::resume_unwind(Box::new(raised)))
        };
        brief(py, n, || {
            let run = start(
                &system(&gravity, (0..n / 3).collect()),
                row.split_at(n).into(),
                &how,
                scheme,
                options,
            )?;
            let again = move |gravity, bodies: &[Body]| {
                Ok(system(
                    &gravity,
                    bodies.iter().map(|body| body.id).collect(),
                ))
            };
            Ok(Simulation(Typed::Traced(rules.apply(
                models::Simulation::with_system(run, gravity, again)?,
            )?)))
        })
    }

    #[getter]
    fn t(&self) -> f64 {
        with!(&self.0, own => own.time())
    }

    /// H, and the error of the steps.
    fn energies(&self, py: Python<'_>) -> PyResult<(f64, f64)> {
        brief(
            py,
            self.n(),
            || with!(&self.0, own => Ok((own.run().energy(), own.energy_error()))),
        )
    }

    fn bodies(&self) -> Vec<Told> {
        with!(&self.0, own => own.bodies())
            .iter()
            .copied()
            .map(told)
            .collect()
    }

    fn incidents(&self) -> Vec<(f64, Told, Option<Told>)> {
        let incident = |own: &Incident| (own.time, told(own.body), own.other.map(told));
        with!(&self.0, own => own.incidents())
            .iter()
            .map(incident)
            .collect()
    }

    /// Tells whether a collision has stopped it.
    fn advance_to(
        &mut self,
        py: Python<'_>,
        t: f64,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<bool> {
        let mut has_stopped = false;
        in_stretches(py, self.n(), progress.as_ref(), |steps| {
            has_stopped = with!(&mut self.0, own => own.advance_towards(t, steps))?.is_some();
            Ok((has_stopped || self.t() == t, self.t()))
        })?;
        Ok(has_stopped)
    }

    fn add(
        &mut self,
        py: Python<'_>,
        mass: f64,
        radius: f64,
        q: [f64; 3],
        v: [f64; 3],
    ) -> PyResult<usize> {
        brief(
            py,
            self.n(),
            || with!(&mut self.0, own => own.add(mass, radius, q.into(), v.into())),
        )
    }

    fn remove(&mut self, py: Python<'_>, id: usize) -> PyResult<Told> {
        brief(py, self.n(), || with!(&mut self.0, own => own.remove(id))).map(told)
    }

    fn save_checkpoint(&mut self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        brief(
            py,
            self.n(),
            || with!(&mut self.0, own => own.save_checkpoint(path)),
        )
    }

    fn load_checkpoint(&mut self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        brief(
            py,
            self.n(),
            || with!(&mut self.0, own => own.load_checkpoint(path)),
        )
    }
}
