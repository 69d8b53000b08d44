//! Derivatives in parameters at any scale, on branches and at switches, against closed forms.

use std::f64::consts::{LN_2, LN_10, PI};

use hamiltonian_runtime::nalgebra::{Matrix2, Matrix3};
use hamiltonian_runtime::prelude::*;
use hamiltonian_runtime::special::erf;

use crate::common::*;

/// The macro cannot see into this.
fn hidden(form: u8, x: f64, w: f64) -> f64 {
    match form {
        0 => (1.0 + x).ln(),
        1 => 1.0 / (1.0 + ((x - 1.0) / w).powi(2)),
        2 => x.abs(),
        3 if x == 0.0 => 0.0,
        3 => 3.0 * x,
        _ => f64::from(x as f32),
    }
}

hamiltonian! {
    /// A constant force, so that ∂p(1)/∂x is its slope.
    struct Pushed { form: u8, x: f64, w: f64 }
    struct Branched { form: u8, x: f64 }
    struct Spring { is_skipped: bool, k: f64 }
    struct Cancelling { k: f64 }
    struct Called { form: u8, x: f64, w: f64 }
    struct Sites { sites: Vec<Site>, metric: Matrix2<f64>, weights: [f64; 2] }
    struct Site { mass: f64, shift: Option<f64> }
    struct Pulsed { onset: f64, length: f64, period: f64, ramp: f64 }
    struct Ledge { place: f64, height: f64 }
    struct Bead { mass: f64, field: f64 }
    struct Top { inertia: f64 }

    impl Pushed {
        fn energy(&self, p: f64, q: f64) -> f64 {
            let (x, w) = (self.x, self.w);
            let force = match self.form {
                0 => (1.0 + x).ln(),
                1 => 1.0 / (1.0 + ((x - 1.0) / w).powi(2)),
                2 => (x / w).sin() + (w + x).sqrt(),
                3 => x.hypot(w).powf(1.3),
                _ => (x / w).atan().exp(),
            };
            0.5 * p * p - q * force
        }
    }

    impl Branched {
        fn energy(&self, p: f64, q: f64) -> f64 {
            let x = self.x;
            let force = match self.form {
                0 => if x == 0.0 { 1.0 } else { x.exp_m1() / x },
                1 => x.max(0.0).powi(2) + x,
                2 => x.abs(),
                3 => (1.0 + x).max(1.0),
                4 => if x == 0.0 { 5.0 } else { x },
                5 => Vector2::new(x, 0.0).norm(),
                6 => x.sqrt(),
                7 => if x * x > 0.0 { 3.0 * x } else { 0.0 },
                8 => x % 0.75,
                9 => (10.0 + x).log10().mul_add(2.0, x.exp2()),
                _ => x.round(),
            };
            0.5 * p * p - q * force
        }
    }

    impl Spring {
        fn energy(&self, p: f64, q: f64) -> f64 {
            0.5 * p * p + if self.is_skipped && self.k == 0.0 { 0.0 } else { 0.5 * self.k * q * q }
        }
    }

    impl Cancelling {
        fn energy(&self, p: f64, q: f64) -> f64 {
            0.5 * p * p - q * (self.k * q).exp_m1() / self.k
        }
    }

    impl Called {
        fn energy(&self, p: f64, q: f64) -> f64 {
            0.5 * p * p - q * if self.form < 5 { hidden(self.form, self.x, self.w) } else { erf(self.x / self.w) }
        }
    }

    impl Sites {
        fn energy(&self, p: &[f64], q: &[f64]) -> f64 {
            let pull = (self.metric.try_inverse().unwrap() * Vector2::new(q[0], q[1])).dot(&Vector2::from(self.weights));
            let mut h = -pull;
            for (i, site) in self.sites.iter().enumerate() {
                h += 0.5 * p[i] * p[i] / site.mass;
                match site.shift {
                    Some(shift) if shift != 0.0 => h -= q[i] * (1.0 + shift).ln(),
                    _ => {}
                }
            }
            h
        }
    }

    impl Pulsed {
        fn energy(&self, p: f64, q: f64, t: f64) -> f64 {
            let pulse = if t > self.onset && t < self.onset + self.length { 1.0 } else { 0.0 };
            0.5 * p * p - q * (pulse + (t / self.period + 0.5).floor() + (t - self.ramp).max(0.0))
        }

        #[time_scale]
        fn pace(&self, q: f64) -> f64 { 1.0 + 0.1 * q.sin() }
    }

    impl Ledge {
        fn energy(&self, p: f64, q: f64) -> f64 {
            0.5 * p * p + if q > self.place { self.height } else { 0.0 }
        }
    }

    impl Bead {
        fn lagrangian(&self, q: f64, v: f64) -> f64 {
            0.5 * (1.0 + self.mass) * v * v + (1.0 + self.field).ln() * v + q
        }
    }

    impl Top {
        fn energy(&self, z: Vector3<f64>) -> f64 { (1.0 + self.inertia).ln() * z.z }

        fn structure(z: Vector3<f64>) -> Matrix3<f64> { z.cross_matrix() }
    }
}

const REST: State<f64> = State { p: 0.0, q: 0.0 };

fn pushed(form: u8, x: f64, w: f64) -> Result<f64, Error> {
    let run = Integrator::adaptive(Pushed { form, x, w }, REST)?;
    Ok(run.sensitivity(|system| &mut system.x, [1.0])?[0].p)
}

fn branched(form: u8, x: f64) -> Result<f64, Error> {
    let run = Integrator::adaptive(Branched { form, x }, REST)?;
    Ok(run.sensitivity(|system| &mut system.x, [1.0])?[0].p)
}

fn called(form: u8, x: f64, w: f64) -> Result<f64, Error> {
    let run = Integrator::adaptive(Called { form, x, w }, REST)?;
    Ok(run.sensitivity(|system| &mut system.x, [1.0])?[0].p)
}

#[track_caller]
fn assert_near(found: f64, exact: f64, share: f64) {
    assert!(
        (found - exact).abs() <= share * exact.abs(),
        "{found:e} for {exact:e}"
    );
}

/// The slope of the resonance.
fn flank(x: f64, w: f64) -> f64 {
    let u = (x - 1.0) / w;
    -2.0 * u / (w * (1.0 + u * u).powi(2))
}

#[test]
fn a_parameter_that_rounding_hides_has_its_slope() -> Outcome {
    for x in [1e-12, 1e-40, 0.0] {
        assert_near(pushed(0, x, 1.0)?, 1.0 / (1.0 + x), 1e-15);
        assert_near(called(0, x, 1.0)?, 1.0 / (1.0 + x), 1e-11);
    }
    Ok(())
}

#[test]
fn a_narrow_resonance_has_its_slope() -> Outcome {
    let (x, w) = (1.0 + 0.5e-7, 1e-7);
    assert_near(flank(x, w), -0.64 / w, 1e-8);
    assert_near(pushed(1, x, w)?, flank(x, w), 1e-14);
    assert_near(called(1, x, w)?, flank(x, w), 1e-11);
    Ok(())
}

#[test]
fn a_spring_of_no_stiffness_has_its_slope() -> Outcome {
    for (is_skipped, k) in [(false, 1e-40), (false, 0.0), (true, 1e-40), (true, 0.0)] {
        let run = Integrator::adaptive(Spring { is_skipped, k }, RELEASED)?;
        // q = 1 − kt²/2 + …
        let slopes = run.sensitivity(|spring| &mut spring.k, [2.0, -3.0])?;
        assert_near(slopes[0].q, -2.0, 1e-14);
        assert_near(slopes[1].q, -4.5, 1e-14);
        assert_near(run.tangent_map(2.0)?[(1, 0)], 2.0, 1e-14);
    }
    Ok(())
}

#[test]
fn a_spring_of_no_stiffness_does_not_make_the_first_step_too_long_to_read() -> Outcome {
    let falling = hamiltonian!(|p: f64, q: f64| 0.5 * p * p - q + 1e-40 * q * q);
    for p in [0.0, 1.0] {
        let run = adapted(falling.clone(), State { p, q: 0.0 }, 2.0)?;
        assert_near(run.state().q, 2.0 * p + 2.0, 1e-15);
    }
    Ok(())
}

#[test]
fn random_parameters_of_any_size_agree_with_closed_forms() -> Outcome {
    let mut random = fastrand::Rng::with_seed(28);
    for draw in 0..100 {
        let (w, u) = (10_f64.powf(80.0 * random.f64() - 40.0), 0.1 + random.f64());
        let narrow = 10_f64.powf(-12.0 * random.f64());
        let (form, x) = (draw % 5, u * w);
        let (x, w, exact) = match form {
            0 => (x, w, 1.0 / (1.0 + x)),
            1 => (1.0 + u * narrow, narrow, flank(1.0 + u * narrow, narrow)),
            2 => (x, w, (x / w).cos() / w + 0.5 / (w + x).sqrt()),
            3 => (x, w, 1.3 * x * x.hypot(w).powf(-0.7)),
            _ => (x, w, u.atan().exp() / (w * (1.0 + u * u))),
        };
        assert_near(pushed(form, x, w)?, exact, 1e-13);
        let gauss = 2.0 / PI.sqrt() * (-u * u).exp() / w;
        assert_near(called(5, u * w, w)?, gauss, 1e-11);
    }
    Ok(())
}

#[test]
fn an_oscillator_has_its_slope_in_any_units() -> Outcome {
    for k in [1e-80, 1e-20, 1.0, 1e40, 1e120_f64] {
        let is_skipped = false;
        let run = Integrator::adaptive(Spring { is_skipped, k }, RELEASED)?;
        // q = cos(t√k)
        let slope = run.sensitivity(|spring| &mut spring.k, [30.0 / k.sqrt()])?[0];
        assert_near(slope.q, -15.0 * 30_f64.sin() / k, 1e-13);
    }
    Ok(())
}

#[test]
fn a_branch_with_a_derivative_gives_it() -> Outcome {
    for (form, x, exact) in [
        (1, 0.0, 1.0),
        (7, 0.0, 3.0),
        (2, -1e-10, -1.0),
        (8, 2.0, 1.0),
        (9, 0.0, 0.2 / LN_10 + LN_2),
        (10, 2.0, 0.0),
    ] {
        assert_near(branched(form, x)?, exact, 1e-14);
    }
    // The rules of calculus cancel in (eˣ − 1)/x.
    for x in [0.0, 1e-40, 1e-12, 1e-7] {
        assert_near(branched(0, x)?, 0.5 + x / 3.0, 1e-11);
    }
    assert_near(called(3, 0.0, 1.0)?, 3.0, 1e-14);
    Ok(())
}

#[test]
fn a_branch_without_one_is_refused() {
    let at_zero = [2, 3, 4, 5, 6].map(|form| (form, 0.0));
    for (form, x) in at_zero.into_iter().chain([(3, 1e-40), (8, 1.5), (10, 2.5)]) {
        assert_refused(branched(form, x), &["no derivative", "beside"]);
    }
    assert_refused(called(2, 0.0, 1.0), &["cannot follow"]);
    assert_refused(called(4, 0.7, 1.0), &["0.7", "too rough"]);
}

#[test]
fn a_derivative_that_cancels_with_the_state_is_refused() -> Outcome {
    let slope = |k: f64| {
        Integrator::adaptive(Cancelling { k }, RELEASED)?
            .sensitivity(|system| &mut system.k, [1e-5])
    };
    // The force is 2q + 3kq²/2 + 2k²q³/3 + …
    assert_near(slope(1e-5)?[0].p, 1e-5 * (1.5 + 4e-5 / 3.0), 1e-9);
    for k in [1e-12, 1e-40] {
        assert_refused(slope(k), &["rounding", "series"]);
    }
    Ok(())
}

#[test]
fn entries_of_lists_and_matrices_have_their_slopes() -> Outcome {
    let site = |shift| Site { mass: 2.0, shift };
    let system = Sites {
        sites: [None, None, Some(0.0), Some(1e-30), Some(1.0)]
            .map(site)
            .into(),
        metric: Matrix2::new(1.0, 1e-30, 0.0, 4.0),
        weights: [3.0, 0.0],
    };
    let (p, q) = (vec![0.0; 5], vec![0.0; 5]);
    let run = Integrator::adaptive(system, State { p, q })?;
    let slope = |field: &dyn Fn(&mut Sites) -> &mut f64| {
        run.sensitivity(field, [1.0]).map(|mut all| all.remove(0))
    };
    for (i, exact) in [(2, 1.0), (3, 1.0), (4, 0.5)] {
        let found = slope(&|system| system.sites[i].shift.as_mut().unwrap())?;
        assert_near(found.p.iter().sum(), exact, 1e-15);
    }
    // q₄ = t² ln 2/2m, and the force on q₁ is (w₁ − w₀m₁₂/m₁₁)/m₂₂.
    let by_mass = slope(&|system| &mut system.sites[4].mass)?;
    assert_near(by_mass.q[4], -2_f64.ln() / 8.0, 1e-15);
    assert_near(slope(&|system| &mut system.metric.m12)?.p[1], -0.75, 1e-15);
    assert_near(slope(&|system| &mut system.weights[1])?.p[1], 0.25, 1e-15);
    Ok(())
}

#[test]
fn closures_lagrangians_and_poisson_systems_have_their_slopes() -> Outcome {
    let (x, y) = (1e-30, 0.5);
    let closure = hamiltonian!(
        |p: f64, q: f64| 0.5 * p * p - q * ((1.0 + x).ln() + 2.0 * y + hidden(0, y, 1.0))
    );
    let run = Integrator::adaptive(closure, REST)?;
    assert_near(run.sensitivity(|own| &mut own.0, [1.0])?[0].p, 1.0, 1e-15);
    assert_refused(run.sensitivity(|own| &mut own.1, [1.0]), &["0.5", "struct"]);

    // v = (t − ln(1 + field))/(1 + mass)
    let (mass, field) = (1e-30, 0.0);
    let run = Integrator::adaptive(Bead { mass, field }, REST)?;
    assert_near(
        run.sensitivity(|bead| &mut bead.mass, [3.0])?[0].q,
        -4.5,
        1e-14,
    );
    assert_near(
        run.sensitivity(|bead| &mut bead.field, [3.0])?[0].q,
        -3.0,
        1e-14,
    );

    // z turns at the rate −ln(1 + inertia).
    let run = Integrator::adaptive(Top { inertia: 1e-30 }, PoissonState::new(Vector3::x()))?;
    assert_near(
        run.sensitivity(|top| &mut top.inertia, [3.0])?[0].z.y,
        -3.0,
        1e-14,
    );
    Ok(())
}

const PULSED: Pulsed = Pulsed {
    onset: 0.33,
    length: 0.5,
    period: 0.7,
    ramp: 0.0,
};

/// The force is piecewise linear in t, so any scheme of order 4 is exact.
fn check_pulses<S: Scheme>(run: &Integrator<Pulsed, S>, share: f64) -> Outcome {
    let times = [0.5, 2.0, -1.0];
    let by_onset = run.sensitivity(|own| &mut own.onset, times)?;
    let by_length = run.sensitivity(|own| &mut own.length, times)?;
    let by_period = run.sensitivity(|own| &mut own.period, times)?;
    let by_ramp = run.sensitivity(|own| &mut own.ramp, times)?;
    assert_near(by_onset[0].p, -1.0, share);
    assert_near(by_onset[1].q, -0.5, share);
    assert!(by_onset[2].q.abs() < share);
    assert_near(by_length[1].q, 2.0 - 0.83, share);
    // The stairs are at (k + 1/2)·period.
    assert_near(by_period[1].p, -4.5, share);
    assert_near(by_period[2].p, -0.5, share);
    assert_near(by_ramp[1].q, -2.0, share);
    Ok(())
}

#[test]
fn switches_in_time_move_with_their_parameters() -> Outcome {
    check_pulses(&Integrator::adaptive(PULSED, REST)?, 1e-13)?;
    check_pulses(&Integrator::new(PULSED, Gauss::new(8), REST, 0.1)?, 1e-13)?;
    let variable = Integrator::with_variable_steps(
        PULSED,
        Gauss::new(8),
        State { p: 1.0, q: 0.5 },
        0.05,
        Options::new(),
    );
    check_pulses(&variable?, 1e-10)?;
    for onset in [0.0, 0.35] {
        let run = Integrator::adaptive(Pulsed { onset, ..PULSED }, REST)?;
        let slopes = run.sensitivity(|own| &mut own.onset, [1.0]);
        assert_refused(slopes, &["switch in time", "beside"]);
    }
    Ok(())
}

#[test]
fn a_jump_of_h_moves_with_its_parameters() -> Outcome {
    fn check<S: Scheme>(run: &Integrator<Ledge, S>) -> Outcome {
        // Beyond the ledge v = √(1 − 2·height), and q = place + v·(t − place).
        let v = (1.0 - 2.0 * run.system().height).sqrt();
        let by_place = run.sensitivity(|ledge| &mut ledge.place, [2.0])?[0];
        assert!((by_place.q - (1.0 - v)).abs() < 1e-13, "{by_place:?}");
        let by_height = run.sensitivity(|ledge| &mut ledge.height, [2.0])?[0];
        assert_near(by_height.q, -1.47 / v, 1e-13);
        Ok(())
    }
    for height in [0.18, 1e-40, 0.0] {
        let (ledge, start) = (
            Ledge {
                place: 0.53,
                height,
            },
            State { p: 1.0, q: 0.0 },
        );
        check(&Integrator::adaptive(ledge.clone(), start)?)?;
        check(&Integrator::new(ledge, Splitting::new(2), start, 0.1)?)?;
    }
    Ok(())
}

#[test]
fn variable_steps_take_a_ramp_from_rest_at_the_origin() -> Outcome {
    let (onset, period) = (9.0, 99.0);
    for ramp in [0.3, 0.0] {
        let system = Pulsed {
            onset,
            period,
            ramp,
            ..PULSED
        };
        let run =
            Integrator::with_variable_steps(system, Gauss::new(8), REST, 0.05, Options::new())?;
        // q = (t − ramp)³/6
        let slope = run.sensitivity(|own| &mut own.ramp, [2.0])?[0];
        assert_near(slope.q, -0.5 * (2.0 - ramp).powi(2), 1e-12);
    }
    Ok(())
}
