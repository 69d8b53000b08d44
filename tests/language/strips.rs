//! Loops in strips and on threads, of the kinds that the random programs do not write.

use hamiltonian_runtime::__private::{Kernels, Level};
use hamiltonian_runtime::prelude::*;

use crate::oracle::{InStrips, Probe, agree, agree_in_strips, assert_close, point};

/// A module that tests a system at `short` lengths against differences, and at `long` ones in strips.
macro_rules! in_strips {
    ($name:ident, $short:expr, $long:expr, |$p:ident, $q:ident: $ty:ty| $body:expr) => {
        mod $name {
            use super::*;

            hamiltonian! {
                pub struct System;

                impl System {
                    pub fn energy($p: $ty, $q: $ty) -> f64 { $body }
                }
            }

            #[test]
            fn agrees() {
                agree(&System, $short, |p, q, _| System::energy(p, q));
                for n in $long {
                    agree_in_strips(&System, n, |p, q, _| System::energy(p, q));
                }
            }
        }
    };
}

in_strips!(far_stencil, 9, [9, 16, 17, 43], |p, q: &[f64]| {
    let bend = |w: &[f64]| (w[0] - 2.0 * w[2] + w[4]).sin() * w[7].exp();
    q.windows(8).map(bend).sum::<f64>() + p.windows(3).map(|w| w[0] * w[2]).sum::<f64>()
});

in_strips!(chain_of_vectors, 9, [6, 27, 30, 63], |p,
                                                  q: &[Vector3<
    f64,
>]| {
    let bend = |w: &[Vector3<f64>]| (w[1] - w[0]).cross(&(w[2] - w[1])).norm_squared();
    q.windows(3).map(bend).sum::<f64>() + p.iter().map(|p| p.x * p.z.cos()).sum::<f64>()
});

in_strips!(square_lattice, 22, [33, 55], |p, q: &[[f64; 11]]| {
    let mut h = 0.0;
    for i in 0..q.len() {
        for j in 0..11 {
            let (right, left) = (if j == 10 { 0 } else { j + 1 }, j.max(1) - 1);
            let across = q[(i + 1) % q.len()][(j + 10) % 11];
            h += p[i][j] * (q[i][right] - q[i][j]).cos()
                + across * q[i][left] * q[i][(j + 1).min(10)];
        }
    }
    h
});

in_strips!(flat_lattice, 6, [38, 57], |p, q: &[f64]| {
    let (n, width) = (q.len(), q.len() / 3);
    let beside = |k: usize| k / width * width + (k + 1) % width;
    let site =
        |k: usize| p[k] * (q[(k + width) % n] - q[k]).sin() + q[beside(k) % n] * q[k].powi(2);
    (0..n).map(site).sum()
});

in_strips!(triangle, 9, [3, 30, 57], |p, q: &[Vector3<f64>]| {
    let mut h: f64 = p.iter().map(|p| p.norm_squared()).sum();
    for i in 0..q.len() {
        for j in i + 1..q.len() {
            h -= 1.0 / ((q[i] - q[j]).norm_squared() + 0.5).sqrt();
        }
    }
    h
});

in_strips!(vortices, 6, [2, 22, 38], |p, q: &[Vector2<f64>]| {
    let pair = |i: usize, j: usize| (1.0 + (q[i] - q[j]).norm_squared()).ln() * p[i].dot(&p[j]);
    let others = |i: usize| {
        (0..q.len())
            .filter(|&j| j != i)
            .map(|j| pair(i, j))
            .sum::<f64>()
    };
    (0..q.len()).map(others).sum()
});

in_strips!(chain_of_known_length, 37, [37], |p, q: [f64; 37]| {
    let bend = |w: &[f64]| (w[0] - 2.0 * w[1] + w[3]).cos();
    q.windows(4).map(bend).sum::<f64>() + p.iter().map(|p| p * p).sum::<f64>() + q[0] * q[36]
});

in_strips!(
    ring_of_known_length,
    33,
    [33],
    |p, q: [Vector3<f64>; 11]| {
        let spring = |i: usize| (q[(i + 1) % 11] - q[i]).norm_squared().powi(2) * i as f64;
        (0..11).map(|i| spring(i) + p[i].norm_squared()).sum()
    }
);

hamiltonian! {
    struct Springs { bonds: Vec<(usize, usize)> }

    impl Springs {
        fn energy(&self, p: &[Vector3<f64>], q: &[Vector3<f64>]) -> f64 {
            let spring = |&(i, j): &(usize, usize)| (q[i] - q[j]).norm().exp() + p[i].x * p[j].z;
            self.bonds.iter().map(spring).sum()
        }
    }
}

/// Long enough to be cut into parts or shares. The kernels that do not run in strips say what is right.
fn is_the_same_on_any_threads<S: Kernels>(system: &S, n: usize) {
    let (probe, z, v) = (Probe::new(system, n), point(2 * n, 1), point(2 * n, 2));
    let on = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.unwrap()
            .install(|| Level::Avx512.dispatch(InStrips(&probe, 0.0, &z, &v)))
    };
    let found @ [value, gradient, product] = &on(3);
    assert!(*found == on(1));
    assert_close("H", value, &[probe.value(0.0, &z)], 1e-12);
    assert_close("∇H", gradient, &probe.gradient(0.0, &z), 1e-13);
    assert_close("H″v", product, &probe.hessian_product(0.0, &z, &v), 1e-13);
}

#[test]
fn parts_of_a_chain_join_without_a_seam() {
    is_the_same_on_any_threads(&chain_of_vectors::System, 3 * 60_003);
}

#[test]
fn parts_of_a_lattice_are_cut_inside_its_rows() {
    is_the_same_on_any_threads(&square_lattice::System, 11 * 14_002);
}

#[test]
fn parts_take_the_bonds_that_reach_them() {
    // Most join neighbours, and a few go half way round.
    let masses = 40_003;
    let bond = |i: usize| {
        (
            i,
            (i + if i % 9000 == 7 {
                masses / 2
            } else {
                1 + i % 40
            }) % masses,
        )
    };
    let bonds = (0..masses).map(bond).collect();
    is_the_same_on_any_threads(&Springs { bonds }, 3 * masses);
}

#[test]
fn shares_cover_a_triangle_once() {
    is_the_same_on_any_threads(&triangle::System, 3 * 701);
}
