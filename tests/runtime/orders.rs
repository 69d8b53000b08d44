//! The observed order of each family, as far as `f64` shows it.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

/// Checks that the error at t = 4 falls at the scheme's order, in the finest runs that are clear of
/// rounding.
fn check<H: Hamiltonian>(
    system: H,
    scheme: impl Scheme,
    start: State<H::Coordinates>,
    exact: &State<H::Coordinates>,
) {
    let mut errors: Vec<(f64, f64)> = Vec::new();
    for steps in [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256].map(f64::from) {
        let Ok(state) = end(
            system.clone(),
            scheme.clone(),
            start.clone(),
            4.0 / steps,
            4.0,
        ) else {
            continue;
        };
        if distance(&state, exact) < 3e-14 {
            break;
        }
        errors.push((steps, distance(&state, exact)));
    }
    let (&(many, fine), order) = (
        errors.last().expect("an error above rounding"),
        scheme.order() as f64,
    );
    // An error that changes sign spoils one span, so spans of 2 and of 4 in the step are both tried.
    let coarser = errors.iter().rev().skip(2).step_by(2).take(2);
    let observed: Vec<f64> = coarser
        .map(|(few, coarse)| (coarse / fine).ln() / (many / few).ln())
        .collect();
    // Later terms may rule all the way down to rounding, in optimised methods and at high orders.
    let fits = |observed: &f64| *observed > 0.9 * order && (order > 8.0 || *observed < order + 2.5);
    assert!(
        observed.iter().any(fits),
        "{scheme} on {} shows {observed:?}: {errors:?}",
        H::NAME
    );
}

/// The families that take any H. The exact state comes from small steps of Gauss, which the reference
/// trajectories vouch for.
fn check_implicit<H: Hamiltonian>(
    system: H,
    start: State<H::Coordinates>,
) -> Result<State<H::Coordinates>, Error> {
    let exact = end(
        system.clone(),
        Gauss::new(16),
        start.clone(),
        1.0 / 32.0,
        4.0,
    )?;
    for (order, lambda) in [
        (1, 0.0),
        (1, 0.5),
        (2, 0.2),
        (3, 1.0),
        (3, 0.5),
        (4, 0.2),
        (5, 0.5),
        (7, 0.2),
        (9, 0.5),
        (10, 0.2),
    ] {
        check(
            system.clone(),
            Generating::new(order, lambda),
            start.clone(),
            &exact,
        );
    }
    for order in [2, 4, 6, 8, 10] {
        check(system.clone(), Gauss::new(order), start.clone(), &exact);
        check(
            system.clone(),
            Composition::new(order, 0.0),
            start.clone(),
            &exact,
        );
    }
    for scheme in [
        Composition::new(4, 0.3),
        Composition::triple_jump(6, 0.3),
        Composition::suzuki(6, 1.0),
    ] {
        check(system.clone(), scheme, start.clone(), &exact);
    }
    check(system, Avf::new(), start, &exact);
    Ok(exact)
}

fn check_separable<H: Hamiltonian>(system: H, start: State<H::Coordinates>) -> Outcome {
    let exact = check_implicit(system.clone(), start.clone())?;
    for order in [2, 4, 6, 8, 10] {
        check(system.clone(), Splitting::new(order), start.clone(), &exact);
    }
    Ok(())
}

#[test]
fn on_a_separable_problem() -> Outcome {
    check_separable(Kepler { mu: 0.0075 }, Kepler::pericentre(0.3))
}

#[test]
fn on_a_separable_problem_whose_kinetic_energy_is_not_quadratic() -> Outcome {
    check_separable(
        hamiltonian!(|p: f64, q: f64| (1.0 + p * p).sqrt() + 0.25 * q.powi(4)),
        State { p: 0.5, q: 1.0 },
    )
}

#[test]
fn on_a_driven_problem() -> Outcome {
    check_separable(DrivenPendulum, State { p: 1.5, q: 1.0 })
}

#[test]
fn on_a_non_separable_problem() -> Outcome {
    check_implicit(DoublePendulum, SWINGING).map(|_| ())
}

#[test]
fn equip_keeps_its_order() -> Outcome {
    fn all<H: Hamiltonian>(system: H, start: State<H::Coordinates>) -> Outcome {
        let exact = end(
            system.clone(),
            Gauss::new(16),
            start.clone(),
            1.0 / 32.0,
            4.0,
        )?;
        for (order, steps) in [(2, 50.0), (4, 12.0), (6, 4.0)] {
            // The tuning makes the constant vary with the step, so the order is taken over a wide range.
            let error = |steps: f64| {
                Ok(distance(
                    &end(
                        system.clone(),
                        Equip::new(order),
                        start.clone(),
                        4.0 / steps,
                        4.0,
                    )?,
                    &exact,
                ))
            };
            let observed = (error(steps)? / error(16.0 * steps)?).log2() / 4.0;
            assert!(
                observed > 0.9 * order as f64,
                "order {order} on {} shows {observed}",
                H::NAME
            );
        }
        Ok(())
    }
    all(Pendulum, State { p: 0.0, q: 2.0 })?;
    all(DoublePendulum, SWINGING)?;
    all(HenonHeiles, hamiltonian_workspace::paper::chaotic_orbit())
}

/// On the oscillator, Gauss with s stages turns by the argument of the (s, s) Padé approximant of eⁱʰ.
/// That pins the orders which no error above rounding could show.
#[test]
fn gauss_of_every_order_is_its_pade_approximant() -> Outcome {
    for s in 1..=16 {
        let (h, mut term, mut sum) = (2.0 * f64::from(s), 1.0, [0.0; 4]);
        for k in 0..=s {
            sum[k as usize % 4] += term;
            term *= h * f64::from(s - k) / f64::from((2 * s - k) * (k + 1)).max(1.0);
        }
        let angle = 2.0 * (sum[1] - sum[3]).atan2(sum[0] - sum[2]);
        let state = end(OSCILLATOR, Gauss::new(2 * s as usize), RELEASED, h, h)?;
        assert!((angle.cos() - h.cos()).hypot(angle.sin() - h.sin()) > 1e-3);
        assert!(
            distance(
                &state,
                &State {
                    p: -angle.sin(),
                    q: angle.cos()
                }
            ) < 1e-11,
            "{s} stages"
        );
    }
    Ok(())
}

/// On the oscillator at λ = ½, S = (u² + v²)·tan(h/2), so a step turns by 2·atan of the series of
/// tan(h/2), cut after the order.
#[test]
fn generating_of_every_order_is_the_series_of_the_tangent() -> Outcome {
    let (h, mut tangent): (f64, Vec<f64>) = (2.0, vec![0.0, 1.0]);
    for order in 1..=20 {
        let angle = 2.0
            * tangent
                .iter()
                .rev()
                .fold(0.0, |sum, c| sum * h / 2.0 + c)
                .atan();
        let state = end(OSCILLATOR, Generating::new(order, 0.5), RELEASED, h, h)?;
        assert!(
            distance(
                &state,
                &State {
                    p: -angle.sin(),
                    q: angle.cos()
                }
            ) < 1e-13,
            "order {order}"
        );
        tangent.push(
            (0..=order)
                .map(|k| tangent[k] * tangent[order - k])
                .sum::<f64>()
                / (order + 1) as f64,
        );
    }
    Ok(())
}

#[test]
fn own_weights_give_the_method_that_they_describe() -> Outcome {
    let outer = 1.0 / (2.0 - 2_f64.cbrt());
    let own = end(
        DoublePendulum,
        Composition::with_weights(4, 0.3, [outer, 1.0 - 2.0 * outer, outer]),
        SWINGING,
        0.1,
        1.0,
    )?;
    assert!(
        distance(
            &own,
            &end(
                DoublePendulum,
                Composition::triple_jump(4, 0.3),
                SWINGING,
                0.1,
                1.0
            )?
        ) < 1e-14
    );
    let beyond_the_tables = end(OSCILLATOR, Composition::new(14, 0.0), RELEASED, 3.0, 3.0)?;
    assert!((beyond_the_tables.q - 3_f64.cos()).abs() < 1e-13);
    Ok(())
}
