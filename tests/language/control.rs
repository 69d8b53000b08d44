//! Bindings, branches, helpers and vectors.

use hamiltonian_runtime::hamiltonian;
use hamiltonian_runtime::nalgebra::{SVector, Vector2, Vector3};

use crate::oracle::agree;

#[test]
fn bindings_shadow_and_destructure() {
    agrees!(3, |p: [f64; 3], q: [f64; 3]| {
        let [x, y, _] = q;
        let (x, (y, z)) = (x * y, (x - y, q[2]));
        let [first, rest @ ..] = p;
        let (.., last) = (x, y, rest[1]);
        let (mut a, mut b) = (first, &z);
        a *= *b + x;
        b = &last;
        let mut pair = (a, [y, *b]);
        pair.1[0] -= rest[0];
        (a, pair.0) = (pair.0 * y, a.sin());
        a * pair.0 + pair.1[0] * pair.1[1]
    });
}

#[test]
fn branches_choose_and_assign() {
    agrees!(2, |p: [f64; 2], q: [f64; 2]| {
        let mut h = if q[0] > 0.0 && !(p[0] > q[1] || p[1] <= 0.0) {
            q[0].ln()
        } else if q[1] >= p[1] {
            (q[1] - p[1]).sqrt()
        } else {
            p[0] * p[0]
        };
        let (scale, shift);
        if (q[0] < 0.0) != (q[1] < 0.0) {
            h *= (-q[0] * q[1]).sqrt();
            (scale, shift) = (2.0, p[1]);
        } else {
            h += q[1];
            scale = q[0];
            shift = f64::from(p[0] > 0.0);
        }
        h * scale + shift * h * h
    });
}

#[test]
fn match_takes_literals_ranges_and_guards() {
    agrees!(9, |p: &[f64], q: &[f64]| {
        let term = |i: usize| match i {
            0 => p[0] * q[0],
            1 | 2 => q[i - 1] * q[i],
            3..=5 if q[i] > 0.0 => q[i].ln(),
            k => p[k] * q[k - 3],
        };
        (0..q.len()).map(term).sum::<f64>()
    });
}

hamiltonian! {
    type Plane = [f64; 2];
    const DEPTH: f64 = 1.5 * SCALE;
    const SCALE: f64 = 2.0;

    fn square_norm<const D: usize>(x: [f64; D]) -> f64 {
        (0..D).map(|k| x[k] * x[k]).sum()
    }

    fn twice(f: impl Fn(f64) -> f64, x: f64) -> f64 {
        f(f(x))
    }

    struct Well;

    impl Well {
        const WIDTH: f64 = 0.5;

        fn wall(x: f64) -> f64 {
            if x < -Self::WIDTH {
                return (-x).ln();
            }
            if x > 0.0 {
                let y = x.sqrt();
                if y > 0.7 {
                    return y * x;
                }
            }
            x * x
        }

        fn potential(&self, [x, y]: Plane) -> (f64, f64) {
            use std::f64::consts::E;
            const K: f64 = 3.0;
            (Self::wall(x) * Well::wall(y), twice(f64::sin, K * x / E))
        }

        fn energy(&self, q: Plane, p: Plane) -> f64 {
            let (walls, ripple) = self.potential(q);
            square_norm(p) + DEPTH * walls + ripple * std::f64::consts::PI
        }
    }
}

#[test]
fn helpers_are_inlined_and_arguments_go_by_name() {
    agree(&Well, 2, |p, q, _| Well.energy(q, p));
}

#[test]
fn vectors() {
    agrees!(3, |p: Vector3<f64>, q: Vector3<f64>| {
        let a = 0.5 * Vector3::new(0.1, q.z, 2.0).cross(&q) - Vector3::z() / q.norm();
        let mut v = (p - a * 2.0).component_mul(&-q.normalize());
        v.x += q.xy().perp(&Vector2::from([p[0], p.y]));
        v *= p.metric_distance(&q) + p.angle(&q);
        let [x, _, z]: [f64; 3] = v.into();
        v.norm_squared() + v.map(|x| x.sin()).sum() + x * z + v.scale(x).dot(&Vector3::repeat(z))
    });
}

#[test]
fn long_vectors() {
    agrees!(20, |p: SVector<f64, 20>, q: SVector<f64, 20>| (p - q * q
        [3])
    .norm()
        + p.dot(&q));
}
