//! Systems with constraints.

use hamiltonian_runtime::prelude::*;

hamiltonian! {
    /// Unit masses on rods of unit length, which hang in a chain from the origin under unit gravity.
    pub struct Rods;

    impl Rods {
        fn energy(p: &[Vector2<f64>], q: &[Vector2<f64>]) -> f64 {
            p.iter().zip(q).map(|(p, q)| 0.5 * p.norm_squared() + q.y).sum()
        }

        #[constraint]
        fn top(q: &[Vector2<f64>]) -> f64 {
            q[0].norm() - 1.0
        }

        #[constraint]
        fn links(q: &[Vector2<f64>]) -> Vec<f64> {
            q.windows(2).map(|ends| (ends[1] - ends[0]).norm() - 1.0).collect()
        }
    }
}

impl Rods {
    /// The state in which the rods have these `angles` from the downward vertical, and turn at these `rates`.
    pub fn state(angles: &[f64], rates: &[f64]) -> State<Vec<Vector2<f64>>> {
        let ends = angles
            .iter()
            .zip(rates)
            .scan([Vector2::zeros(); 2], |[p, q], (angle, rate)| {
                let (sin, cos) = angle.sin_cos();
                (*p, *q) = (
                    *p + *rate * Vector2::new(cos, sin),
                    *q + Vector2::new(sin, -cos),
                );
                Some((*p, *q))
            });
        let (p, q) = ends.unzip();
        State { p, q }
    }
}

hamiltonian! {
    /// Rigid triangles of a heavy and two light atoms, in a trap that is no sphere.
    pub struct Molecules;

    impl Molecules {
        fn energy(p: &[[Vector3<f64>; 3]], q: &[[Vector3<f64>; 3]]) -> f64 {
            let atom = |p: Vector3<f64>, q: Vector3<f64>, mass: f64| 0.5 * (p.norm_squared() / mass + q.norm_squared() + q.z * q.z);
            p.iter().zip(q).map(|(p, q)| atom(p[0], q[0], 16.0) + atom(p[1], q[1], 1.0) + atom(p[2], q[2], 1.0)).sum()
        }

        #[constraint]
        fn sides(q: &[[Vector3<f64>; 3]]) -> Vec<f64> {
            let side = |a: Vector3<f64>, b: Vector3<f64>, square: f64| (a - b).norm_squared() - square;
            q.iter().flat_map(|&[a, b, c]| [side(a, b, 1.0), side(a, c, 1.0), side(b, c, 2.0)]).collect()
        }
    }
}

impl Molecules {
    /// So many of them at rest, each in a place of its own.
    pub fn scattered(count: usize) -> State<Vec<[Vector3<f64>; 3]>> {
        let molecule = |k: usize| {
            let centre = Vector3::from_fn(|i, _| ((3 * k + i + 1) as f64).powi(2).sin());
            [centre, centre + Vector3::x(), centre + Vector3::z()]
        };
        State {
            p: vec![[Vector3::zeros(); 3]; count],
            q: (0..count).map(molecule).collect(),
        }
    }
}
