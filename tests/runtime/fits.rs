//! All the derivatives of an orbit at once, against closed forms and against differences of runs.

use hamiltonian_runtime::nalgebra::DMatrix;
use hamiltonian_runtime::prelude::*;

use crate::common::*;

hamiltonian! {
    struct Spring { m: f64, k: f64, push: f64 }
    /// It is not separable, reads the time, and has a narrow hill.
    struct Driven { field: f64, rate: f64, hill: [f64; 3] }
    struct Top { inertia: [f64; 3] }
    struct Pushed { centre: f64, onset: f64 }

    impl Spring {
        fn energy(&self, p: f64, q: f64) -> f64 {
            0.5 * (p * p / self.m + self.k * q * q) + self.push.abs() * q
        }
    }

    impl Driven {
        fn energy(&self, p: [f64; 2], q: [f64; 2], t: f64) -> f64 {
            let hill = self.hill[0] * (-((q[0] - self.hill[1]) / self.hill[2]).powi(2)).exp();
            (1.0 + (p[0] - self.field * q[1]).powi(2) + p[1] * p[1]).sqrt() + hill + (q[0] - self.rate * t).sin() * q[1]
        }

        #[time_scale]
        fn pace(&self, q: [f64; 2]) -> f64 { 1.0 + self.field * q[0] * q[0] }
    }

    impl Top {
        fn energy(&self, z: [f64; 3]) -> f64 {
            0.5 * (z[0] * z[0] / self.inertia[0] + z[1] * z[1] / self.inertia[1] + z[2] * z[2] / self.inertia[2])
        }

        fn structure(&self, z: [f64; 3]) -> [[f64; 3]; 3] {
            [[0.0, -z[2], z[1]], [z[2], 0.0, -z[0]], [-z[1], z[0], 0.0]]
        }
    }

    impl Pushed {
        fn energy(&self, p: f64, q: f64, t: f64) -> f64 {
            0.5 * p * p + (q - self.centre).abs() + if t > self.onset { 0.25 * q } else { 0.0 }
        }
    }
}

const SPRING: Spring = Spring {
    m: 2.0,
    k: 8.0,
    push: 0.0,
};

/// Holds each column against differences of order six, at times in no order.
#[track_caller]
fn check<H: Hamiltonian, S: Scheme>(
    system: H,
    fields: fn(&mut H) -> Vec<&mut f64>,
    start: &[f64],
    run: impl Fn(H, &[f64]) -> Result<Integrator<H, S>, Error>,
) {
    let (h, times) = (5e-4, [0.0, 0.03, 2.53, 1.17]);
    let points = run(system.clone(), start)
        .unwrap()
        .derivatives_at(fields, times)
        .unwrap();
    for (point, time) in points.iter().zip(times) {
        let moved = |input: usize, shift: f64| {
            let (mut system, mut start) = (system.clone(), start.to_vec());
            *start
                .iter_mut()
                .chain(fields(&mut system))
                .nth(input)
                .unwrap() += shift;
            let mut run = run(system, &start).unwrap();
            run.advance_to(time).unwrap();
            flat(run.state())
        };
        let gap = |a: &[f64], b: &[f64]| largest(a.iter().zip(b).map(|(a, b)| a - b));
        assert_eq!(point.time, time);
        assert!(
            gap(&flat(&point.state), &moved(0, 0.0)) < 1e-13,
            "at {time}"
        );
        let by_start = point.by_start.as_slice().chunks(start.len()).map(Vec::from);
        let columns = Vec::from_iter(by_start.chain(point.by_parameters.iter().map(flat)));
        assert_eq!(
            columns.len(),
            start.len() + fields(&mut system.clone()).len()
        );
        for (input, column) in columns.iter().enumerate() {
            let [a, b, c, d, e, f] = [1.0, -1.0, 2.0, -2.0, 3.0, -3.0].map(|k| moved(input, k * h));
            let slope = |i: usize| {
                (45.0 * (a[i] - b[i]) - 9.0 * (c[i] - d[i]) + (e[i] - f[i])) / (60.0 * h)
            };
            let error = gap(column, &Vec::from_iter((0..start.len()).map(slope)));
            assert!(error < 1e-9, "input {input} at {time}: {error:e}");
        }
    }
}

#[test]
fn a_spring_has_its_closed_forms_in_any_units_and_at_rest() -> Outcome {
    for (unit, size) in [(1.0, 1.0), (1e30, 1e-9), (1e-20, 0.0)] {
        let (m, k, omega) = (SPRING.m * unit, SPRING.k * unit, 2.0);
        let run = Integrator::adaptive(Spring { m, k, ..SPRING }, State { p: 0.0, q: size })?;
        let times = (0..400).map(|j| 0.25 * f64::from(j)).chain([-3.0]);
        for point in run.derivatives_at(|spring| vec![&mut spring.m, &mut spring.k], times)? {
            let (t, map, by) = (point.time, &point.by_start, &point.by_parameters);
            let (sin, cos) = (omega * t).sin_cos();
            let errors = [
                map[(0, 0)] - cos,
                map[(1, 0)] * m * omega - sin,
                map[(0, 1)] / (m * omega) + sin,
                map[(1, 1)] - cos,
            ];
            assert!(largest(errors) < 1e-13, "{unit} at {t}: {errors:?}");
            let errors = [
                point.state.q - size * cos,
                by[0].q * m - size * t * sin,
                by[1].q * k + size * t * sin,
            ];
            assert!(
                largest(errors) <= 1e-13 * size * (1.0 + t.abs()),
                "{unit} at {t}: {errors:?}"
            );
        }
    }
    Ok(())
}

#[test]
fn a_driven_charge_has_nine_derivatives_with_any_kind_of_step() {
    let driven = Driven {
        field: 0.4,
        rate: 1.3,
        hill: [0.002, 0.9, 0.05],
    };
    let fields: fn(&mut Driven) -> Vec<&mut f64> = |own| {
        [&mut own.field, &mut own.rate]
            .into_iter()
            .chain(&mut own.hill)
            .collect()
    };
    let (start, state) = (flat(&SWINGING), |z: &[f64]| State {
        p: [z[0], z[1]],
        q: [z[2], z[3]],
    });
    check(driven.clone(), fields, &start, |own, z| {
        Integrator::adaptive(own, state(z))
    });
    check(driven.clone(), fields, &start, |own, z| {
        Integrator::new(own, Gauss::new(8), state(z), 0.1)
    });
    check(driven, fields, &start, |own, z| {
        Integrator::with_variable_steps(own, Gauss::new(16), state(z), 0.02, Options::new())
    });
}

#[test]
fn a_poisson_system_has_them_too() {
    let top = Top {
        inertia: [1.0, 2.0, 3.5],
    };
    check(
        top,
        |top| top.inertia.iter_mut().collect(),
        &[0.7, -1.1, 0.9],
        |top, z| Integrator::adaptive(top, PoissonState::new([z[0], z[1], z[2]])),
    );
}

#[test]
fn they_pass_switches_that_the_parameters_move() {
    let pushed = Pushed {
        centre: 0.5,
        onset: 0.4,
    };
    check(
        pushed,
        |own| vec![&mut own.centre, &mut own.onset],
        &[0.0, 1.0],
        |own, z| Integrator::adaptive(own, State { p: z[0], q: z[1] }),
    );
}

#[test]
fn an_eccentric_orbit_keeps_its_map_symplectic_and_carries_its_flow() -> Outcome {
    let (kepler, start) = (Kepler { mu: 0.0 }, Kepler::pericentre(0.95));
    let flow = |State { p, q }: State<[f64; 2]>| {
        let cube = q[0].hypot(q[1]).powi(3);
        DMatrix::from_column_slice(4, 1, &[-q[0] / cube, -q[1] / cube, p[0], p[1]])
    };
    let run = Integrator::adaptive(kepler, start)?;
    for point in run.derivatives_at(|_| vec![], (1..60).map(|k| 0.21 * f64::from(k)))? {
        let (map, size) = (&point.by_start, point.by_start.amax());
        assert!(
            symplecticity_defect(map)? < 1e-13 * size * size,
            "at {}",
            point.time
        );
        let error = (map * flow(start) - flow(point.state)).amax();
        assert!(
            error < 1e-16 * size * flow(start).amax(),
            "at {}: {error:e}",
            point.time
        );
    }
    Ok(())
}

#[test]
fn the_parameter_without_a_derivative_is_named() -> Outcome {
    let run = Integrator::adaptive(SPRING, RELEASED)?;
    let all = run.derivatives_at(|spring| vec![&mut spring.k, &mut spring.push], [1.0]);
    assert_refused(all, &["the parameter", "0.0", "no derivative"]);
    assert_refused(run.derivatives_at(|_| vec![], [f64::NAN]), &["finite time"]);
    assert_refused(
        run.derivatives_at(|_| vec![], std::iter::repeat(1.0)),
        &["10⁸"],
    );
    assert!(
        run.derivatives_at(|spring| vec![&mut spring.k], [])?
            .is_empty()
    );
    Ok(())
}
