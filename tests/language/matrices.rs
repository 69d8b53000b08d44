//! nalgebra's matrices, and Lagrangians.

// Twelve pendulums are warned of as a long build.
#![allow(deprecated)]

use hamiltonian_runtime::__private::{Generated, Kernels};
use hamiltonian_runtime::nalgebra::{Matrix2, Matrix2x3, Matrix3, RowVector3, SMatrix, SVector};
use hamiltonian_runtime::prelude::*;

use crate::oracle::{agree, assert_close, point, slopes};

#[test]
fn constructors_and_entries() {
    agrees!(3, |p: Vector3<f64>, q: Vector3<f64>| {
        let a = Matrix2x3::new(q.x, 1.0, p.y, q.z, p.x * q.y, -2.0);
        let b = Matrix3::from_fn(|i, j| q[i] * p[j].powi(2) + j as f64);
        let c = Matrix3::from_columns(&[p, q, Vector3::x()])
            - Matrix3::from_rows(&[q.transpose(), RowVector3::new(1.0, p.z, 3.0), p.transpose()]);
        let d = Matrix2::from([[p.x, q.x], [q.y, 2.0]])
            + Matrix2::from_row_slice(&[p.z, 3.0, q.z, p.y]);
        let mut e = Matrix3::zeros();
        e[(0, 2)] = q.y;
        e.m21 += p.x;
        e += Matrix3::from_diagonal(&q) * 2.0 - Matrix3::identity();
        a[(1, 0)] * a[2]
            + b.m12 * b[(2, 0)]
            + c[(0, 1)] * c[(1, 2)]
            + d.m21 * d.m11
            + q.dot(&(e * p))
    });
}

#[test]
fn products_and_parts() {
    agrees!(3, |p: Vector3<f64>, q: Vector3<f64>| {
        let a = q * p.transpose() + Matrix3::from_diagonal_element(q.x);
        let b = -a.transpose() * a.map(f64::sin) / p.y.exp();
        let form =
            (p.transpose() * b * q)[(0, 0)] + a.tr_mul(&q).z + (q.transpose() * p).to_scalar();
        form + b.trace()
            + b.norm()
            + b.column(1).dot(&a.row(2).transpose())
            + a.component_mul(&b).diagonal().y
    });
}

/// The first has a zero where a pivot would be, and two blocks.
#[test]
fn determinants_inverses_and_solves() {
    agrees!(3, |p: Vector3<f64>, q: Vector3<f64>| {
        let a = Matrix3::new(
            0.0,
            0.0,
            2.0 + q.x,
            0.0,
            q.y.exp(),
            0.0,
            3.0 - p.z,
            0.0,
            q.z,
        );
        p.dot(&(a.try_inverse().expect("regular") * q)) + a.determinant()
    });
    agrees!(3, |p: Vector3<f64>, q: Vector3<f64>| {
        let a: SMatrix<f64, 5, 5> = SMatrix::from_fn(|i, j| {
            if i == (j + 1) % 5 {
                4.0
            } else {
                q[i % 3] * p[j % 3]
            }
        });
        a.lu()
            .solve(&SVector::<f64, 5>::from_fn(|i, _| p[i % 3]))
            .unwrap()[3]
            + a.determinant() / 1000.0
    });
    agrees!(3, |p: Vector3<f64>, q: Vector3<f64>| {
        let a = SMatrix::<f64, 7, 7>::from_fn(|i, j| {
            if i == j {
                8.0
            } else {
                q[(i + j) % 3] * (i * j) as f64 / 30.0
            }
        });
        let (factors, b) = (
            a.cholesky().unwrap(),
            SVector::<f64, 7>::from_fn(|i, _| p[i % 3]),
        );
        b.dot(&factors.solve(&b)) + factors.determinant().ln() + factors.inverse()[(6, 1)]
    });
}

fn corner(m: Matrix3<f64>) -> f64 {
    m.m13
}

hamiltonian! {
    struct Crystal { mass: Matrix3<f64>, springs: Vec<Matrix3<f64>>, couplings: SMatrix<f64, 10, 10> }

    impl Crystal {
        fn energy(&self, p: &[Vector3<f64>], q: &[Vector3<f64>]) -> f64 {
            let (inverse, mut stress) = (self.mass.try_inverse().unwrap(), Matrix3::zeros());
            let mut h = corner(self.mass * self.mass) * self.mass.symmetric_part()[(0, 1)] * q[0].x;
            for i in 0..q.len() {
                h += p[i].dot(&(inverse * p[i])) + q[i].dot(&((self.springs[i] - self.mass) * q[i]));
                h += self.couplings[(i, 0)] * self.springs[i][(2, 1)] * q[i].y + (self.mass.column(0) + q[i]).norm();
                stress += q[i] * p[i].transpose();
            }
            h + (self.mass.transpose() * stress).determinant()
        }
    }
}

#[test]
fn fields_meet_the_state_and_keep_all_their_methods() {
    let drawn = |seed: u64| Matrix3::from_vec(point(9, seed));
    let crystal = Crystal {
        mass: drawn(1) + 2.0 * Matrix3::identity(),
        springs: (2..7).map(drawn).collect(),
        couplings: SMatrix::from_vec(point(100, 9)),
    };
    agree(&crystal, 15, |p, q, _| crystal.energy(p, q));
    let m = drawn(3);
    agrees!(3, |p: Vector3<f64>, q: Vector3<f64>| {
        let m: Matrix3<f64> = m;
        p.dot(&(m * q))
    });
}

mod own {
    type Matrix3 = [[f64; 3]; 3];

    hamiltonian_runtime::hamiltonian! {
        struct Rows { all: Vec<Matrix3> }

        impl Rows {
            fn energy(&self, p: &[f64], q: &[f64]) -> f64 {
                let site = |i: usize| self.all[i].iter().map(|row| (row[0] * p[i] + row[2] * q[i]).powi(2)).sum::<f64>();
                (0..q.len()).map(site).sum()
            }
        }
    }

    #[test]
    fn a_type_that_only_has_the_name_of_a_matrix_stays_what_it_is() {
        let rows = Rows {
            all: vec![[[0.5, 1.0, -2.0], [0.1, 0.2, 0.3], [1.5, 0.0, 0.7]]; 2],
        };
        crate::oracle::agree(&rows, 2, |p, q, _| rows.energy(p, q));
    }
}

/// Holds the H of a system to p = ∂L/∂v and H = p·v − L, with differences of its own `lagrangian`.
fn is_the_transform<H: Generated>(
    system: &H,
    like: H::Coordinates,
    lagrangian: impl Fn(H::Coordinates, H::Coordinates, f64) -> f64,
) {
    let (n, t) = (like.as_flat().len(), 0.7);
    let typed = |numbers: &[f64]| {
        let mut own = like.clone();
        own.as_flat_mut().copy_from_slice(numbers);
        own
    };
    let (q, v) = (point(n, 1), point(n, 2));
    let state = State::from_velocity_at(system, t, typed(&q), typed(&v)).unwrap();
    assert_close(
        "p",
        state.p.as_flat(),
        &slopes(&v, 0.1, |v| lagrangian(typed(&q), typed(v), t)),
        1e-12,
    );
    assert_close("v", state.velocity(system, t).unwrap().as_flat(), &v, 1e-12);
    let force = Derivatives::new(system.clone(), &state)
        .unwrap()
        .gradient(t, &state)
        .unwrap()
        .q;
    assert_close(
        "∂H/∂q",
        force.as_flat(),
        &slopes(&q, 1e-3, |q| -lagrangian(typed(q), typed(&v), t)),
        1e-10,
    );
    let (probe, action) = (
        crate::oracle::Probe::new(system, n),
        state.p.as_flat().iter().zip(&v).map(|(p, v)| p * v),
    );
    let energy = action.sum::<f64>() - lagrangian(typed(&q), typed(&v), t);
    assert_close(
        "H",
        &[probe.value(t, &[state.p.as_flat(), &q].concat())],
        &[energy],
        1e-13,
    );
    let z = [state.p.as_flat(), &q].concat();
    probe.compare(t, &z, |z| probe.value(t, z));
}

hamiltonian! {
    struct Rope { masses: [f64; 12] }

    impl Rope {
        fn lagrangian(&self, q: &[f64; 12], v: &[f64; 12]) -> f64 {
            let (mut velocity, mut height, mut l) = (Vector2::zeros(), 0.0, 0.0);
            for i in 0..12 {
                velocity += v[i] * Vector2::new(q[i].cos(), q[i].sin());
                height -= q[i].cos();
                l += self.masses[i] * (0.5 * velocity.norm_squared() - height);
            }
            l
        }
    }
}

hamiltonian! {
    /// Its mass matrix has a zero on the diagonal and a kink, and it has terms of first degree, a drive and a long loop.
    struct Odd { bonds: Vec<(usize, usize)> }

    impl Odd {
        fn lagrangian(&self, t: f64, v: [Vector2<f64>; 2], q: [Vector2<f64>; 2]) -> f64 {
            let bonds = self.bonds.iter().map(|&(i, j)| v[i].y * v[j].y * q[j].y.exp());
            let kinetic = v[0].x * v[0].y * (2.0 + q[1].x.abs()) + (v[1].norm() * (2.0 + t.sin())).powi(2);
            kinetic + bonds.sum::<f64>() + t * q[0].perp(&v[1]) + (v[1].x - q[0].y).powi(2) - q[0].norm()
        }
    }
}

hamiltonian! {
    struct Ball { mass: f64 }

    impl Ball {
        fn lagrangian(&self, q: Vector3<f64>, v: Vector3<f64>) -> f64 {
            0.5 * self.mass * v.norm_squared() + 1.0 / q.norm()
        }
    }
}

#[test]
fn a_lagrangian_becomes_its_legendre_transform() {
    let rope = Rope {
        masses: std::array::from_fn(|i| 1.0 + i as f64 / 7.0),
    };
    is_the_transform(&rope, [0.0; 12], |q, v, _| rope.lagrangian(&q, &v));
    let odd = Odd {
        bonds: vec![(0, 1), (1, 1)],
    };
    is_the_transform(&odd, [Vector2::zeros(); 2], |q, v, t| {
        odd.lagrangian(t, v, q)
    });
    let ball = Ball { mass: 3.0 };
    is_the_transform(&ball, Vector3::zeros(), |q, v, _| ball.lagrangian(q, v));
    const { assert!(Ball::STRUCTURE.diagonal_kinetic) };
}
