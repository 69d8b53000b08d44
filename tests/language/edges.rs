//! Points where careless simplification or differentiation goes wrong.

use std::f64::consts::PI;

use hamiltonian_runtime::__private::{Isa, Kernels, Lanes, Level, Number, Task};
use hamiltonian_runtime::hamiltonian;
use hamiltonian_runtime::nalgebra::Vector2;

use crate::oracle::{Probe, assert_close, filled, halves, slope};

/// Asserts H, its gradient and its Hessian times (1, 1, …) exactly, and finite closed forms.
#[track_caller]
fn exactly<S: Kernels>(system: S, z: &[f64], value: f64, gradient: &[f64], product: &[f64]) {
    let probe = Probe::new(&system, z.len() / 2);
    assert_eq!(probe.value(0.0, z), value);
    assert_eq!(probe.gradient(0.0, z), gradient);
    assert_eq!(probe.hessian_product(0.0, z, &vec![1.0; z.len()]), product);
    if S::STRUCTURE.closed_forms {
        let (u, v) = halves(z);
        let increment = filled(z, |dp, dq| {
            system.increment::<f64, 3>(&probe.c, 0.3, 0.1, 0.0, u, v, dp, dq)
        });
        assert!(increment.iter().all(|x| x.is_finite()), "{increment:?}");
    }
}

#[test]
fn powers_are_finite_at_zero() {
    let (z, two, k) = ([1.0, 0.0], 2.0, 2);
    exactly(
        hamiltonian!(|p: f64, q: f64| p + q.powf(2.0)),
        &z,
        1.0,
        &[1.0, 0.0],
        &[0.0, 2.0],
    );
    exactly(
        hamiltonian!(|p: f64, q: f64| p + q.powi(3)),
        &z,
        1.0,
        &[1.0, 0.0],
        &[0.0, 0.0],
    );
    exactly(
        hamiltonian!(|p: f64, q: f64| p + q.powf(two)),
        &z,
        1.0,
        &[1.0, 0.0],
        &[0.0, 2.0],
    );
    exactly(
        hamiltonian!(|p: f64, q: f64| p + q.powi(k)),
        &z,
        1.0,
        &[1.0, 0.0],
        &[0.0, 2.0],
    );
}

#[test]
fn powers_of_a_norm_are_finite_at_the_origin() {
    let (z, slope) = ([1.0, 0.0, 0.0, 0.0], [1.0, 0.0, 0.0, 0.0]);
    let square =
        hamiltonian!(|p: [f64; 2], q: [f64; 2]| p[0] + (q[0] * q[0] + q[1] * q[1]).sqrt().powi(2));
    exactly(square, &z, 1.0, &slope, &[0.0, 0.0, 2.0, 2.0]);
    let mixed = hamiltonian!(|p: [f64; 2], q: [f64; 2]| p[0]
        + q[0].hypot(q[1]).powi(2)
        + q[0].hypot(q[1]).powi(4));
    exactly(mixed, &z, 1.0, &slope, &[0.0, 0.0, 2.0, 2.0]);
    let cube = hamiltonian!(|p: Vector2<f64>, q: Vector2<f64>| p.x + q.norm().powi(3));
    exactly(cube, &z, 1.0, &slope, &[0.0; 4]);
}

#[test]
fn a_branch_not_taken_leaks_no_nan() {
    let (z, slope, flat) = ([2.0, -1.0], [1.0, 0.0], [0.0; 2]);
    exactly(
        hamiltonian!(|p: f64, q: f64| p + if q > 0.0 { q.powf(2.5) } else { 0.0 }),
        &z,
        2.0,
        &slope,
        &flat,
    );
    exactly(
        hamiltonian!(|p: f64, q: f64| p + p * q.max(0.0).sqrt()),
        &z,
        2.0,
        &slope,
        &flat,
    );
    let shared = hamiltonian!(|p: f64, q: f64| {
        let ln = q.ln();
        p + if q > 0.0 { ln * p } else { 0.0 } + if q > 1.0 { ln * ln } else { 0.0 }
    });
    exactly(shared, &z, 2.0, &slope, &flat);
}

/// The force at eight positions at once.
struct InLanes<S>(S, [f64; 8]);

impl<S: Kernels> Task for InLanes<S> {
    type Output = [f64; 8];

    fn run<I: Isa>(self) -> [f64; 8] {
        let (zero, q, c) = (
            Lanes::<I>::from(0.0),
            Lanes::load(&self.1),
            Probe::new(&self.0, 1).constants(),
        );
        let (mut dp, mut dq) = ([zero], [zero]);
        Lanes::<I>::vectorized(|| {
            self.0
                .gradient::<_, true, true>(&c, zero, &[zero], &[q], &mut dp, &mut dq)
        });
        std::array::from_fn(|lane| dq[0].slot(lane, 0))
    }
}

#[test]
fn each_vector_lane_takes_its_own_branch() {
    let on = true;
    let system =
        hamiltonian!(|p: f64, q: f64| p * p + if q > 0.0 && on { q.powf(2.5) } else { 0.0 });
    for level in Level::ALL {
        let slopes = level.dispatch_any(InLanes(
            system.clone(),
            [-1.0, 1.0, 0.0, 4.0, -4.0, -9.0, 16.0, -1.0],
        ));
        assert_eq!(slopes, [0.0, 2.5, 0.0, 20.0, 0.0, 0.0, 160.0, 0.0]);
    }
}

#[test]
fn a_loop_that_never_uses_a_value_leaks_no_nan() {
    let system = hamiltonian!(|p: &[f64], q: &[f64]| {
        let root = q[0].sqrt();
        let never: f64 = p.iter().filter(|p| **p < 0.0).map(|p| p * root).sum();
        p[0] + never + p[1..].iter().map(|p| p * root).sum::<f64>()
    });
    exactly(system, &[2.0, -1.0], 2.0, &[1.0, 0.0], &[0.0; 2]);
}

#[test]
fn grouping_is_kept() {
    let product = hamiltonian!(|p: f64, q: f64| (p - 1.0) * (q - 2.0));
    exactly(product.clone(), &[3.0, 4.0], 4.0, &[2.0, 2.0], &[1.0, 1.0]);
    let tiny = 2.0_f64.powi(-40);
    exactly(
        product,
        &[1.0 + tiny, 2.0 + tiny],
        tiny * tiny,
        &[tiny, tiny],
        &[1.0, 1.0],
    );
    let difference = hamiltonian!(|p: f64, q: f64| 0.25 + (p - q));
    exactly(difference, &[1e20, 1e20], 0.25, &[1.0, -1.0], &[0.0; 2]);
}

#[test]
fn simplification_holds_for_negative_and_zero_arguments() {
    exactly(
        hamiltonian!(|p: f64, q: f64| p * (q * q).sqrt()),
        &[1.0, -3.0],
        3.0,
        &[3.0, -1.0],
        &[-1.0, -1.0],
    );
    let undefined = hamiltonian!(|p: f64, q: f64| p + q.sqrt().powi(2));
    assert!(Probe::new(&undefined, 1).value(0.0, &[1.0, -1.0]).is_nan());
    // The sign of a zero decides between π and −π.
    let angle = hamiltonian!(|p: f64, q: f64| (q - p).atan2(-1.0) + (p - q).atan2(-1.0));
    assert_eq!(Probe::new(&angle, 1).value(0.0, &[1.0, 1.0]), 2.0 * PI);
}

#[test]
fn quotients_are_rounded_exactly() {
    let side = 49.0;
    exactly(
        hamiltonian!(|p: f64, q: f64| p * (q / side).floor()),
        &[2.0, 49.0],
        2.0,
        &[1.0, 0.0],
        &[0.0; 2],
    );
    agrees!(98, |p: &[f64], q: &[f64]| {
        let is_left = |i: usize| i as f64 / (q.len() as f64) < 0.5;
        (0..q.len())
            .map(|i| if is_left(i) { p[i] } else { q[i] })
            .sum::<f64>()
    });
}

#[test]
fn si_magnitudes_do_not_overflow() {
    for length in [1e-34, 1e30] {
        let depth = 1e-21;
        let potential = |x: f64, y: f64| {
            let s = length / (x * x + y * y).sqrt();
            depth * (s.powi(12) - s * s * s * s * s * s + (1e-3 * x / length).powi(20))
        };
        let system = hamiltonian!(|_p: [f64; 2], q: [f64; 2]| {
            let s = length / (q[0] * q[0] + q[1] * q[1]).sqrt();
            depth * (s.powi(12) - s * s * s * s * s * s + (1e-3 * q[0] / length).powi(20))
        });
        let (probe, x, y) = (Probe::new(&system, 2), 0.9 * length, 0.6 * length);
        let force = |x: f64| probe.gradient(0.0, &[0.0, 0.0, x, y])[2];
        let stiffness = probe.hessian_product(0.0, &[0.0, 0.0, x, y], &[0.0, 0.0, 1.0, 0.0])[2];
        let ratios = [
            probe.value(0.0, &[0.0, 0.0, x, y]) / potential(x, y),
            force(x) / slope(1e-3 * length, |h| potential(x + h, y)),
            stiffness / slope(1e-3 * length, |h| force(x + h)),
        ];
        assert_close("the ratio", &ratios, &[1.0; 3], 1e-10);
    }
}

/// A system whose energy applies one binding as often as it is given dots.
macro_rules! chained {
    ($name:ident, $($step:tt)*) => {
        hamiltonian! {
            #[show]
            struct $name;

            impl $name {
                fn energy(&self, p: f64, q: f64) -> f64 {
                    let a = 0.01 * q;
                    $(let a = a$step sin() + a * a;)*
                    p * p + a
                }
            }
        }
    };
}

#[test]
fn code_grows_linearly_with_chained_bindings() {
    chained!(Ten, . . . . . . . . . .);
    chained!(Thirty, . . . . . . . . . . . . . . . . . . . . . . . . . . . . . .);
    crate::oracle::agree(&Thirty, 1, |p, q, _| Thirty.energy(p, q));
    let (ten, thirty) = (
        Ten::GENERATED.lines().count(),
        Thirty::GENERATED.lines().count(),
    );
    assert!(thirty < 4 * ten, "{ten} lines grew to {thirty}");
}
