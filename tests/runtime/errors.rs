//! Bad input.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

fn start(scheme: impl Scheme) -> Result<(), Error> {
    Integrator::new(Pendulum, scheme, RELEASED, 0.1).map(|_| ())
}

#[test]
fn a_wrong_order_lists_the_allowed_ones() {
    for order in [0, 21, usize::MAX] {
        assert_refused(
            start(Generating::new(order, 0.5)),
            &[&order.to_string(), "1 to 20"],
        );
    }
    for order in [0, 3, 34] {
        assert_refused(
            start(Gauss::new(order)),
            &[&order.to_string(), "2, 4, …, 32"],
        );
        assert_refused(start(Composition::suzuki(order, 0.5)), &["2, 4, …, 20"]);
        assert_refused(start(Splitting::new(order)), &["2, 4, …, 10"]);
        assert_refused(start(Equip::new(order)), &["1, 2, 4, 6, 8"]);
    }
    assert_refused(start(Avf::new().nodes(0)), &["0 nodes", "1 to 64"]);
}

#[test]
fn lambda_must_be_finite() {
    assert_refused(start(scheme_i(f64::NAN)), &["λ is NaN"]);
    assert_refused(start(scheme_iii(f64::INFINITY)), &["λ is inf"]);
}

#[test]
fn own_weights_are_checked() {
    let own = |order: usize, weights: &[f64]| start(Composition::with_weights(order, 0.5, weights));
    assert_refused(own(2, &[]), &["add up to 1"]);
    assert_refused(own(2, &[0.4, 0.4]), &["add up to 0.8"]);
    assert_refused(own(2, &[0.4, 0.6]), &["0.4 stands opposite 0.6"]);
    assert_refused(own(2, &[f64::NAN]), &["NaN"]);
    assert_refused(own(4, &[1.3512, -1.7024, 1.3512]), &["only order 2"]);
}

#[test]
fn steps_starts_and_times_must_be_finite() -> Outcome {
    let new = |start: State<f64>, h: f64, options: Options| {
        Integrator::with_options(Pendulum, Gauss::new(4), start, h, options)
    };
    for h in [0.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(
            new(RELEASED, h, Options::new()),
            Err(Error::InvalidStep { .. })
        ));
    }
    assert_refused(
        new(RELEASED, 1e-9, Options::new().start_time(1e9)),
        &["1e-9", "t = 1000000000.0"],
    );
    assert_refused(
        new(
            State {
                p: 0.0,
                q: f64::NAN,
            },
            0.1,
            Options::new(),
        ),
        &["q[0] = NaN", "t = 0.0"],
    );
    assert_refused(
        new(RELEASED, 0.1, Options::new().start_time(f64::NAN)),
        &["start time"],
    );
    assert_refused(
        new(RELEASED, 0.1, Options::new().max_iterations(0)),
        &["at least one"],
    );
    let mut run = new(RELEASED, 0.1, Options::new())?;
    for time in [f64::NAN, f64::NEG_INFINITY, 1e300] {
        assert_refused(run.advance_to(time), &["target time"]);
    }
    assert_eq!(*run.state(), RELEASED);
    Ok(())
}

#[test]
fn sizes_that_disagree_are_refused_at_the_start() {
    let new = |masses: usize, p: usize, q: usize| {
        let bodies = |count: usize| {
            (0..count)
                .map(|i| Vector3::new(i as f64, 0.0, 0.0))
                .collect()
        };
        Integrator::new(
            Cluster {
                g: 1.0,
                m: vec![1.0; masses],
            },
            Splitting::new(2),
            State {
                p: bodies(p),
                q: bodies(q),
            },
            0.1,
        )
    };
    assert!(new(3, 3, 3).is_ok());
    for (masses, p, q) in [(3, 3, 2), (2, 3, 3), (4, 3, 3), (0, 0, 0)] {
        assert!(
            matches!(new(masses, p, q), Err(Error::SizeMismatch { .. })),
            "{masses}, {p}, {q}"
        );
    }
}

#[test]
fn derivatives_refuse_what_they_cannot_give() -> Outcome {
    let derivatives = Derivatives::new(Chain { stiffness: 1.0 }, &Chain::ragged(4))?;
    assert_refused(
        derivatives.gradient(0.0, &Chain::ragged(5)),
        &["5", "made for 4"],
    );
    assert_refused(
        derivatives.term(0, 0.5, 0.0, &Chain::ragged(4)),
        &["1 to 128"],
    );
    let origin = State {
        p: [0.0; 2],
        q: [0.0; 2],
    };
    assert_refused(
        Derivatives::new(Kepler { mu: 0.0 }, &origin)?.hessian(0.0, &origin),
        &["not finite"],
    );
    Ok(())
}

#[test]
fn an_unknown_level_is_refused() {
    if std::env::var("HAMILTONIAN_SIMD").is_ok_and(|level| level == "sse9") {
        return assert_refused(
            Integrator::new(OSCILLATOR, Gauss::new(4), RELEASED, 0.1),
            &["sse9", "portable, avx2 or avx512"],
        );
    }
    let output = this_program(&["an_unknown_level_is_refused"])
        .env("HAMILTONIAN_SIMD", "sse9")
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"));
}
