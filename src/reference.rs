//! The high-precision trajectories of `tests/reference`.

use hamiltonian_runtime::prelude::*;
use serde_json::Value;

use crate::problems::{Bodies, Cluster};

/// The start and the end of a reference orbit.
pub struct Trajectory<C> {
    /// The state at time 0.
    pub start: State<C>,
    /// The end time.
    pub time: f64,
    /// The state then.
    pub end: State<C>,
}

fn entry(name: &str) -> Value {
    let files = [
        include_str!("../tests/reference/trajectories.json"),
        include_str!("../tests/reference/kinds.json"),
        include_str!("../tests/reference/poisson.json"),
    ];
    let mut files = files
        .into_iter()
        .map(|text| serde_json::from_str::<Value>(text).expect("valid JSON"));
    files
        .find_map(|all| all.get(name).cloned())
        .expect("a known orbit")
}

/// The numbers of a JSON list.
pub fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).expect("a list of numbers")
}

/// Two JSON lists as a state, with the type and the size of `like`.
pub fn state<C: Coordinates>(p: &Value, q: &Value, like: &C) -> State<C> {
    let mut state = State {
        p: like.clone(),
        q: like.clone(),
    };
    state.p.as_flat_mut().copy_from_slice(&numbers(p));
    state.q.as_flat_mut().copy_from_slice(&numbers(q));
    state
}

/// The trajectory `name`, with coordinates of the type and the size of `like`.
pub fn trajectory<C: Coordinates>(name: &str, like: C) -> Trajectory<C> {
    orbit(
        name,
        State {
            p: like.clone(),
            q: like,
        },
    )
}

/// The same with states like this one, which may be of a Poisson system.
pub fn orbit<C: Coordinates>(name: &str, like: State<C>) -> Trajectory<C> {
    let entry = entry(name);
    let at = |key: &str| match entry[key].get("z") {
        Some(z) => {
            let mut state = like.clone();
            state.q.as_flat_mut().copy_from_slice(&numbers(z));
            state
        }
        None => state(&entry[key]["p"], &entry[key]["q"], &like.q),
    };
    Trajectory {
        start: at("start"),
        time: entry["end_time"].as_f64().expect("a time"),
        end: at("end"),
    }
}

/// The `N` bodies of the trajectory `name`, in AU, days and solar masses.
pub fn bodies<const N: usize>(name: &str) -> Bodies<N> {
    let entry = entry(name);
    Bodies {
        g: entry["G"].as_f64().expect("a constant"),
        m: numbers(&entry["masses"]).try_into().expect("N masses"),
    }
}

/// The Sun and the five outer planets, at fixed and at run-time size.
pub fn outer_solar_system() -> (Bodies<6>, Cluster) {
    let Bodies { g, m } = bodies("outer_solar_system");
    (Bodies { g, m }, Cluster { g, m: m.to_vec() })
}

/// All the numbers of p and then of q.
pub fn flat<C: Coordinates>(state: &State<C>) -> Vec<f64> {
    [state.p.as_flat(), state.q.as_flat()].concat()
}

/// The largest size among `values`, and NaN if any is NaN.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .map(f64::abs)
        .max_by(f64::total_cmp)
        .unwrap_or(0.0)
}

/// The largest difference in p and q.
pub fn distance<C: Coordinates>(a: &State<C>, b: &State<C>) -> f64 {
    largest(flat(a).iter().zip(flat(b)).map(|(a, b)| a - b))
}

impl<C: Coordinates> Trajectory<C> {
    /// The distance from the end, over the end's largest component.
    pub fn error(&self, state: &State<C>) -> f64 {
        distance(state, &self.end) / largest(flat(&self.end))
    }

    /// The error of `scheme` with this many steps.
    pub fn error_of<H: Hamiltonian<Coordinates = C>>(
        &self,
        system: H,
        scheme: impl Scheme,
        steps: u32,
    ) -> Result<f64, Error> {
        let mut run = Integrator::new(
            system,
            scheme,
            self.start.clone(),
            self.time / f64::from(steps),
        )?;
        run.advance_to(self.time)?;
        Ok(self.error(run.state()))
    }
}

/// A regular orbit in the [`Galaxy`](crate::galaxy::Galaxy), as galpy finds it.
pub struct Star {
    /// Its number.
    pub number: u32,
    /// Its state after ten billion years.
    pub end: State<Vector3<f64>>,
    /// Its pericentre and apocentre.
    pub radii: [f64; 2],
}

impl Star {
    /// The regular ones among the first hundred.
    pub fn all() -> Vec<Star> {
        let all: Value = serde_json::from_str(include_str!("../tests/reference/galaxy.json"))
            .expect("valid JSON");
        let star = |entry: &Value| {
            let end = numbers(&entry["end"]);
            let [p, q] = [&end[..3], &end[3..]].map(Vector3::from_column_slice);
            Star {
                number: entry["star"].as_u64().expect("a number") as u32,
                end: State { p, q },
                radii: numbers(&entry["radii"]).try_into().expect("two radii"),
            }
        };
        all["regular"]
            .as_array()
            .expect("a list")
            .iter()
            .map(star)
            .collect()
    }

    /// The largest difference from an `outcome` whose first extremes are those of the radius.
    pub fn distance(&self, outcome: &hamiltonian_runtime::Outcome<Vector3<f64>>) -> f64 {
        let ([near, far], range) = (self.radii, outcome.extremes[0]);
        largest([
            distance(&outcome.state, &self.end),
            range.min - near,
            range.max - far,
        ])
    }
}
