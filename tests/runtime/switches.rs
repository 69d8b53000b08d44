//! Steps that end where H changes its formula.

use std::f64::consts::{PI, SQRT_2};

use hamiltonian_runtime::nalgebra::Matrix2;
use hamiltonian_runtime::prelude::*;

use crate::common::*;

const REST: State<f64> = State { p: 0.0, q: 0.0 };

hamiltonian! {
    /// A force of 1/`width` for that long from t = `on`, written in one of four ways.
    struct Pulse { on: f64, width: f64, form: usize }

    impl Pulse {
        fn energy(&self, p: f64, q: f64, t: f64) -> f64 {
            let (half, middle) = (0.5 * self.width, self.on + 0.5 * self.width);
            let is_on = match self.form {
                0 => t >= self.on && t < self.on + self.width,
                1 => (t - middle).abs() < half,
                2 => (t - middle).powi(2) < half * half,
                _ => t % self.on < self.width && t > 0.5 * self.on,
            };
            0.5 * p * p - if is_on { q / self.width } else { 0.0 }
        }
    }
}

#[test]
fn a_square_pulse_of_any_width_is_never_missed() -> Outcome {
    // Powers of two, so that the pulse has its width exactly.
    for width in [-1, -10, -24, -44].map(|k| 2_f64.powi(k)) {
        for form in 0..4 {
            let pulse = Pulse {
                on: 5.375,
                width,
                form,
            };
            let exact = State {
                p: 1.0,
                q: 10.0 - 5.375 - 0.5 * width,
            };
            let mut run = adapted(pulse.clone(), REST, 10.0)?;
            assert!(distance(run.state(), &exact) < 1e-14, "{run:?}");
            run.advance_to(1.0)?;
            assert!(distance(run.state(), &REST) < 1e-14, "{run:?}");
            with_each!(scheme in [Splitting::new(2), Gauss::new(4)] {
                assert!(distance(&end(pulse.clone(), scheme, REST, 0.7, 10.0)?, &exact) < 1e-14, "{scheme}, {pulse:?}");
            });
        }
    }
    Ok(())
}

#[test]
fn an_adaptive_step_ends_at_each_switch() -> Outcome {
    let mut run = Integrator::adaptive(
        Pulse {
            on: 0.3,
            width: 0.01,
            form: 0,
        },
        REST,
    )?;
    let times: Vec<f64> = run
        .sample_every(1, 1.0)
        .map(|sample| Ok(sample?.time))
        .collect::<Result<_, Error>>()?;
    assert!(
        times.contains(&0.3) && times.contains(&(0.3 + 0.01)),
        "{times:?}"
    );
    Ok(())
}

#[test]
fn members_switch_at_their_own_times() -> Outcome {
    let pulse = |k: u32| Pulse {
        on: 1.0 + 0.125 * f64::from(k % 5),
        width: 0.001,
        form: 0,
    };
    let ensemble = Ensemble::new(Splitting::new(2), 0.3, 3.0);
    for (k, outcome) in (0..).zip(ensemble.run((0..20).map(|k| (pulse(k), REST)))?) {
        let exact = State {
            p: 1.0,
            q: 3.0 - pulse(k).on - 0.0005,
        };
        assert!(distance(&outcome.state, &exact) < 1e-12, "{k}");
    }
    Ok(())
}

#[test]
fn a_ring_with_edges_off_the_grid_has_its_true_tune() -> Outcome {
    let ring = hamiltonian!(|p: f64, q: f64, t: f64| {
        let s = t % 2.0;
        0.5 * p * p
            + 0.5
                * q
                * q
                * if s < 0.13 {
                    9.0
                } else if s > 1.01 && s <= 1.14 {
                    -9.0
                } else {
                    0.0
                }
    });
    // The transfer matrices of (p, q).
    let drift = |length: f64| Matrix2::new(1.0, 0.0, length, 1.0);
    let (sin, cos, sinh, cosh) = (
        0.39_f64.sin(),
        0.39_f64.cos(),
        0.39_f64.sinh(),
        0.39_f64.cosh(),
    );
    let cell = drift(0.86)
        * Matrix2::new(cosh, 3.0 * sinh, sinh / 3.0, cosh)
        * drift(0.88)
        * Matrix2::new(cos, -3.0 * sin, sin / 3.0, cos);
    let exact = cell.pow(3).trace();
    let map = Integrator::new(ring.clone(), Gauss::new(16), RELEASED, 0.25)?.monodromy(6.0)?;
    assert!((map.trace() - exact).abs() < 1e-13);
    let map = Integrator::adaptive(ring.clone(), RELEASED)?.monodromy(6.0)?;
    assert!((map.trace() - exact).abs() < 1e-13);
    // A coarse scheme keeps its order, and stays symplectic.
    let maps = [0.02, 0.01].map(|h| {
        Integrator::new(ring.clone(), Splitting::new(2), RELEASED, 1.01 * h)?.monodromy(6.0)
    });
    let [coarse, fine] = maps.map(Result::unwrap);
    assert!((3.0..5.5).contains(&((coarse.trace() - exact) / (fine.trace() - exact))));
    assert!(symplecticity_defect(&coarse)? < 1e-13);
    Ok(())
}

hamiltonian! {
    /// V = |q − `centre`|.
    pub struct Vee { pub centre: f64 }

    impl Vee {
        fn energy(&self, p: f64, q: f64) -> f64 {
            0.5 * p * p + (q - self.centre).abs()
        }
    }
}

#[test]
fn a_kink_keeps_full_accuracy() -> Outcome {
    // From rest at a distance 1, the period is 4√2.
    for centre in [0.0, 0.1, -30.0] {
        let start = State {
            p: 0.0,
            q: centre + 1.0,
        };
        for periods in [25.0, -3.0] {
            let run = adapted(Vee { centre }, start, periods * 4.0 * SQRT_2)?;
            assert!(
                distance(run.state(), &start) < 1e-12 * (1.0 + centre.abs()),
                "{run:?}"
            );
            assert!(run.statistics().steps < 250, "{run}");
        }
    }
    // From the kink itself, to either side.
    for p in [1.0, -1.0] {
        let run = adapted(Vee { centre: 0.0 }, State { p, q: 0.0 }, 5.0)?;
        assert!(
            distance(run.state(), &State { p: 0.0, q: 0.5 * p }) < 1e-14,
            "{run:?}"
        );
    }
    Ok(())
}

#[test]
fn so_does_a_kink_in_the_momentum() -> Outcome {
    // Light in a well goes to and fro between q = ±1 at unit speed.
    let run = adapted(
        hamiltonian!(|p: f64, q: f64| p.abs() + 0.5 * q * q),
        RELEASED,
        101.0,
    )?;
    assert!(
        distance(run.state(), &State { p: -0.5, q: 0.0 }) < 1e-12 && run.statistics().steps < 250,
        "{run}"
    );
    Ok(())
}

#[test]
fn a_tangent_vector_is_carried_across_a_kink() -> Outcome {
    // From (0, a), the kink comes at τ = √(2a). Then p = t − 2τ and q = (t − τ)(t − 3τ)/2, and dτ/da = 1/τ.
    let run = Integrator::adaptive(Vee { centre: 0.0 }, State { p: 0.0, q: 2.0 })?;
    let map = run.tangent_map(5.0)?;
    assert!(
        (map[(0, 1)] + 1.0).abs() < 1e-13 && (map[(1, 1)] + 2.0).abs() < 1e-13,
        "{map}"
    );
    assert!(symplecticity_defect(&run.tangent_map(100.0)?)? < 1e-10);
    assert!((run.megno(2000.0)? - 2.0).abs() < 0.2);
    // Vectors grow like t, so the exponent falls like ln t / t.
    let [early, late] = [
        run.lyapunov_spectrum(500.0)?[0],
        run.lyapunov_spectrum(2000.0)?[0],
    ];
    assert!(
        (2000.0 * late - 500.0 * early - 4_f64.ln()).abs() < 1.0,
        "{early}, {late}"
    );
    Ok(())
}

#[test]
fn so_it_is_with_fixed_steps() -> Outcome {
    // As above, with a second kink at 3τ. Then p = 4τ − t.
    let (vee, start) = (Vee { centre: 0.0 }, State { p: 0.0, q: 2.0 });
    for step in [1e-2, 0.3] {
        let map = Integrator::new(vee.clone(), Splitting::new(4), start, step)?.tangent_map(8.0)?;
        assert!((map[(0, 1)] - 2.0).abs() < 1e-12, "{map}");
    }
    let chaos = Ensemble::new(Splitting::new(4), 0.3, 2000.0).with_chaos();
    let megno = chaos.run([(vee, start)])?[0].megno;
    assert!(
        megno.is_some_and(|megno| (megno - 2.0).abs() < 0.2),
        "{megno:?}"
    );
    Ok(())
}

#[test]
fn a_graze_between_two_stages_is_found() -> Outcome {
    // A soft disc, which turns a ray of impact parameter b.
    let disc = hamiltonian!(|p: [f64; 2], q: [f64; 2]| {
        0.5 * (p[0] * p[0] + p[1] * p[1]) + (0.5 * (1.0 - q[0] * q[0] - q[1] * q[1])).max(0.0)
    });
    for b in [0.5_f64, 0.999, 1.0 - 1e-8] {
        let run = adapted(
            disc.clone(),
            State {
                p: [1.0, 0.0],
                q: [-1000.0, b],
            },
            2000.0,
        )?;
        // Inside, q = q₀ cosh t + p₀ sinh t, which has the length 1 again where tanh t = −q₀·p₀.
        let depth = ((1.0 - b) * (1.0 + b)).sqrt();
        assert!(
            (run.state().p[1] - b * depth.atanh().sinh()).abs() < 1e-11,
            "{b}: {run:?}"
        );
    }
    Ok(())
}

#[test]
fn a_sawtooth_and_a_switch_inside_it_are_both_followed() -> Outcome {
    // V rises from 0 to 1 over a quarter of each period, and falls back over the rest.
    let ratchet = hamiltonian!(|p: f64, q: f64| {
        let x = q.rem_euclid(1.0);
        0.5 * p * p + if x < 0.25 { 4.0 * x } else { (1.0 - x) / 0.75 }
    });
    for p in [2.0_f64, -1.5, 100.0] {
        let period = 2.0 / (p.abs() + (p * p - 2.0).sqrt());
        let run = adapted(ratchet.clone(), State { p, q: 0.0 }, 20.0 * period)?;
        assert!(
            distance(
                run.state(),
                &State {
                    p,
                    q: 20.0 * p.signum()
                }
            ) < 1e-11,
            "{run:?}"
        );
    }
    Ok(())
}

#[test]
fn contacts_in_a_chain_keep_the_energy() -> Outcome {
    let beads = hamiltonian!(|p: &[f64], q: &[f64]| {
        p.iter().map(|p| 0.5 * p * p).sum::<f64>()
            + q.windows(2)
                .map(|pair| (pair[0] - pair[1]).max(0.0).powf(2.5))
                .sum::<f64>()
    });
    let mut start = State {
        p: vec![0.0; 6],
        q: vec![0.0; 6],
    };
    start.p[0] = 1.0;
    let run = adapted(beads, start, 12.0)?;
    assert!(
        run.energy_error().abs() < 1e-14 && run.state().p[5] > 0.9,
        "{run:?}"
    );
    assert!(run.statistics().steps < 3000, "{run}");
    Ok(())
}

#[test]
fn free_flight_does_not_stride_over_a_smooth_barrier_or_pulse() -> Outcome {
    let bumps = |[gaussian, soliton, edge, pulse]: [f64; 4]| {
        hamiltonian!(|p: f64, q: f64, t: f64| {
            0.5 * p * p
                + gaussian * (-q * q).exp()
                + soliton / (q - 500.0).cosh().powi(2)
                + edge / (1.0 + (100.0 * (77.0 - q)).exp())
                - pulse * q * (-((t - 37.0) / 0.02).powi(2)).exp()
        })
    };
    let start = State { p: 1.0, q: -1000.0 };
    for system in [
        [1.0, 0.0, 0.0, 0.0],
        [0.0, 1.0, 0.0, 0.0],
        [0.0, 0.0, 1.0, 0.0],
    ]
    .map(bumps)
    {
        let run = adapted(system, start, 4000.0)?;
        assert!((run.state().p + 1.0).abs() < 1e-12, "{run:?}");
    }
    let run = adapted(bumps([0.0, 0.0, 0.0, 1.0]), start, 100.0)?;
    assert!(
        (run.state().p - 1.0 - 0.02 * PI.sqrt()).abs() < 1e-13,
        "{run:?}"
    );
    Ok(())
}

hamiltonian! {
    /// A continuous H with kinks of every kind, some inside others.
    struct Kinks { a: [f64; 8] }

    impl Kinks {
        fn energy(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
            let (a, [x, y]) = (self.a, q);
            let s = (x / (0.3 + a[0].abs())).rem_euclid(1.0);
            let saw = if s < 0.25 { 4.0 * s } else { (1.0 - s) / 0.75 };
            let ridges = a[2] * (x - a[3] * y).abs() + a[4] * (y - (2.0 * x).sin()).max(0.0);
            let wells = 0.2 * (a[5] * (x * x + y * y - 1.0)).min(0.1) + 0.1 * (y - y.round()).powi(2);
            0.5 * (p[0] * p[0] + p[1] * p[1]) + 0.1 * a[6] * (p[0] + a[7] * y).abs()
                + 0.3 * (x * x + y * y) + 0.2 * a[1] * saw + ridges + wells
        }
    }
}

/// A switch that is missed shows in the energy, and a saltation that is missed in the differences.
#[test]
fn drawn_kinks_keep_the_energy_and_have_the_tangent_map_of_their_neighbours() -> Outcome {
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..25 {
        let mut draw = || 2.0 * random.f64() - 1.0;
        let kinks = Kinks {
            a: [(); 8].map(|()| draw()),
        };
        let [p, q] = [(); 2].map(|()| [2.0 * draw(), 2.0 * draw()]);
        let time = 2.0 * draw().signum();
        let [above, below] = [1e-7, -1e-7].map(|shift| {
            adapted(
                kinks.clone(),
                State {
                    p,
                    q: [q[0] + shift, q[1]],
                },
                time,
            )
        });
        let (above, below) = (above?, below?);
        assert!(above.energy_error().abs() < 1e-14, "{above:?}");
        let slope = (above.state().p[1] - below.state().p[1]) / 2e-7;
        let map = Integrator::adaptive(kinks, State { p, q })?.tangent_map(time)?;
        assert!(
            (map[(1, 2)] - slope).abs() < 1e-5 * (1.0 + slope.abs()),
            "{above:?}: {map}, {slope}"
        );
    }
    Ok(())
}
