//! The terms of the generating function, and single steps, against 80-bit values.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

use hamiltonian_workspace::reference::{numbers, state};
use serde_json::Value;

fn cases(name: &str) -> Vec<Value> {
    let all: Value =
        serde_json::from_str(include_str!("../reference/generating_terms.json")).unwrap();
    all[name].as_array().unwrap().clone()
}

/// Kᵢ, ∂Kᵢ/∂u and ∂Kᵢ/∂v, for i from 1 to 10.
fn expected(case: &Value) -> Vec<Vec<f64>> {
    let terms = case["terms"].as_array().unwrap().iter();
    terms
        .map(|term| {
            [
                vec![term["K"].as_f64().unwrap()],
                numbers(&term["dK_du"]),
                numbers(&term["dK_dv"]),
            ]
            .concat()
        })
        .collect()
}

fn check<H: Hamiltonian<Coordinates = [f64; 2]>>(system: H, name: &str) -> Outcome {
    for case in cases(name) {
        let (lambda, w, terms) = (
            case["lambda"].as_f64().unwrap(),
            state(&case["u"], &case["v"], &[0.0; 2]),
            expected(&case),
        );
        let derivatives = Derivatives::new(system.clone(), &w)?;
        let (h, mut d): (f64, [f64; 4]) = (0.03125, [0.0; 4]);
        for (k, expected) in terms.iter().enumerate() {
            let term = derivatives.term(k + 1, lambda, 0.0, &w)?;
            let ours = [vec![term.value], flat(&term.gradient)].concat();
            // A term that vanishes is measured against the one before it.
            let scale = largest(terms[if lambda == 0.5 { k / 2 * 2 } else { k }].clone());
            assert!(
                largest(ours.iter().zip(expected).map(|(a, b)| a - b)) <= 1e-11 * scale,
                "K{} of {name} at λ = {lambda}",
                k + 1
            );

            // The scheme of this order takes w − ΛD to w − ΛD + D.
            for (d, slope) in
                d.iter_mut()
                    .zip([-expected[3], -expected[4], expected[1], expected[2]])
            {
                *d += h.powi(k as i32 + 1) * slope;
            }
            let at = |moved: f64| State {
                p: [0, 1].map(|i| w.p[i] + (moved - lambda) * d[i]),
                q: [0, 1].map(|i| w.q[i] + (moved - 1.0 + lambda) * d[2 + i]),
            };
            for solver in [Solver::FixedPoint, Solver::Newton] {
                let mut run = Integrator::with_options(
                    system.clone(),
                    Generating::new(k + 1, lambda),
                    at(0.0),
                    h,
                    Options::new().solver(solver),
                )?;
                run.step()?;
                assert!(
                    distance(run.state(), &at(1.0)) < 1e-15,
                    "{run} by {solver:?}"
                );
            }
        }
    }
    Ok(())
}

#[test]
fn henon_heiles() -> Outcome {
    check(HenonHeiles, "henon_heiles_box")
}

#[test]
fn perturbed_kepler() -> Outcome {
    check(Kepler { mu: 0.0075 }, "perturbed_kepler")
}

#[test]
fn double_pendulum() -> Outcome {
    check(DoublePendulum, "double_pendulum")
}

/// For H = p²/2 − qt and λ = 1, the exact flow P = p + ((t + h)² − t²)/2 has the generating function
/// S = (u²/2 − vt)h − (v + ut)h²/2 + (t²/6 − u/3)h³ + 5t·h⁴/24 + h⁵/15.
#[test]
fn time_counts_as_a_coordinate() -> Outcome {
    let (u, v, t) = (0.7, -1.3, 2.0);
    let point = State { p: u, q: v };
    let derivatives = Derivatives::new(
        hamiltonian!(|p: f64, q: f64, t: f64| 0.5 * p * p - q * t),
        &point,
    )?;
    let exact = [
        u * u / 2.0 - v * t,
        -(v + u * t) / 2.0,
        t * t / 6.0 - u / 3.0,
        5.0 * t / 24.0,
        1.0 / 15.0,
        0.0,
    ];
    for (k, exact) in exact.into_iter().enumerate() {
        let ours = derivatives.term(k + 1, 1.0, t, &point)?.value;
        assert!(
            (ours - exact).abs() < 1e-14,
            "K{} = {ours}, not {exact}",
            k + 1
        );
    }
    Ok(())
}

#[test]
fn the_hessian_has_its_blocks_the_right_way_round() -> Outcome {
    let point = State {
        p: [2.0, 3.0],
        q: [5.0, 7.0],
    };
    let derivatives = Derivatives::new(
        hamiltonian!(|p: [f64; 2], q: [f64; 2]| p[0] * p[1] + p[0] * q[1] * q[1]),
        &point,
    )?;
    let hessian = derivatives.hessian(0.0, &point)?;
    assert_eq!(
        [
            hessian.pp[(1, 0)],
            hessian.pq[(0, 1)],
            hessian.pq[(1, 0)],
            hessian.qq[(1, 1)]
        ],
        [1.0, 14.0, 0.0, 4.0]
    );
    assert_eq!(
        derivatives.hessian_product(
            0.0,
            &point,
            &State {
                p: [1.0, 0.0],
                q: [0.0, 1.0]
            }
        )?,
        State {
            p: [14.0, 1.0],
            q: [0.0, 18.0]
        }
    );
    assert!(!derivatives.is_separable());
    Ok(())
}
