//! Systems with loops.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

use hamiltonian_workspace::reference::outer_solar_system;

fn check<H: Hamiltonian>(
    system: H,
    name: &str,
    like: H::Coordinates,
    [gauss, splitting, generating]: [u32; 3],
) -> Outcome {
    let reference = trajectory(name, like);
    let errors = [
        reference.error_of(system.clone(), Gauss::new(16), gauss)?,
        reference.error_of(system.clone(), Splitting::new(8), splitting)?,
        reference.error_of(system.clone(), Generating::new(15, 0.5), generating)?,
    ];
    assert!(largest(errors) < 1e-10, "{errors:?}");

    let mut run = Integrator::new(system, scheme_v(), reference.start, reference.time / 4000.0)?;
    assert!(
        worst(&mut run, 300, |run| run.energy_error() / run.energy())? < 1e-14,
        "{run}"
    );
    Ok(())
}

#[test]
fn the_outer_solar_system_at_fixed_size() -> Outcome {
    check(
        outer_solar_system().0,
        "outer_solar_system",
        [Vector3::zeros(); 6],
        [300, 1800, 1400],
    )
}

#[test]
fn the_outer_solar_system_at_run_time_size() -> Outcome {
    check(
        outer_solar_system().1,
        "outer_solar_system",
        vec![Vector3::zeros(); 6],
        [300, 1800, 1400],
    )
}

#[test]
#[ignore = "slow, and left to .ci/run"]
fn fput_at_fixed_size() -> Outcome {
    check(Fput32, "fput_32", [0.0; 32], [400, 1600, 3000])
}

#[test]
fn fput_at_run_time_size() -> Outcome {
    check(
        Chain { stiffness: 1.0 },
        "fput_32",
        vec![0.0; 32],
        [400, 1600, 3000],
    )
}

#[test]
fn every_scheme_takes_a_system_with_loops() -> Outcome {
    let (chain, start) = (Chain { stiffness: 1.0 }, Chain::ragged(70));
    let exact = end(chain.clone(), Splitting::new(10), start.clone(), 0.02, 0.2)?;
    // From rest, p gains about t times the force.
    let tension = |i: usize| {
        let d = start.q.get(i).unwrap_or(&0.0) - if i > 0 { start.q[i - 1] } else { 0.0 };
        d + 0.25 * d * d
    };
    let motion = distance(&start, &exact);
    assert!(
        (0..70).all(|i| (exact.p[i] - 0.2 * (tension(i + 1) - tension(i))).abs() < 0.05 * motion)
    );
    with_all_schemes!(scheme {
        for solver in [Solver::Auto, Solver::Newton] {
            let mut run = Integrator::with_options(chain.clone(), scheme.to_owned(), start.clone(), 0.1, Options::new().solver(solver))?;
            run.advance_to(0.2)?;
            let (error, share) = (distance(run.state(), &exact), 0.1_f64.powi(scheme.order() as i32));
            assert!(error < (2.0 * share * motion).max(1e-14), "{run}: {error:e}");
        }
    });
    Ok(())
}

/// With hω = 5. The step of the midpoint rule is checked against its defining equation.
#[test]
fn a_stiff_chain_of_ten_thousand_sites_converges() -> Outcome {
    let (chain, start, h) = (Chain { stiffness: 625.0 }, Chain::ragged(10_000), 0.1);
    let mut run = Integrator::new(chain.clone(), scheme_i(0.5), start.clone(), h)?;
    run.step()?;
    assert!(run.statistics().newton_iterations > 0);
    let (end, middle) = (run.state(), |a: &[f64], b: &[f64]| {
        a.iter().zip(b).map(|(a, b)| 0.5 * (a + b)).collect()
    });
    let slope = Derivatives::new(chain, &start)?.gradient(
        0.0,
        &State {
            p: middle(&start.p, &end.p),
            q: middle(&start.q, &end.q),
        },
    )?;
    assert!(largest((0..10_000).map(|i| end.q[i] - start.q[i] - h * slope.p[i])) < 1e-15);
    assert!(largest((0..10_000).map(|i| end.p[i] - start.p[i] + h * slope.q[i])) < 1e-13);
    Ok(())
}

/// With hω = 50. Gauss keeps the quadratic energy of a linear chain at any step.
#[test]
fn a_very_stiff_chain_converges_with_several_stages() -> Outcome {
    let linear = hamiltonian!(|p: &[f64], q: &[f64]| (0..q.len())
        .map(|i| 0.5 * p[i] * p[i] + 31_250.0 * (q[(i + 1) % q.len()] - q[i]).powi(2))
        .sum::<f64>());
    for order in [2, 4, 8, 16] {
        let mut run = Integrator::new(linear.clone(), Gauss::new(order), Chain::ragged(100), 0.1)?;
        assert!(
            worst(&mut run, 2, |run| run.energy_error() / run.energy())? < 1e-14,
            "{run}"
        );
    }
    Ok(())
}

#[test]
fn sites_at_rest_or_at_a_node_do_not_hold_up_the_iteration() -> Outcome {
    let kicked = (0..200).map(|i| f64::from(u8::from(i == 100))).collect();
    let mode = (1..200)
        .map(|i| (f64::from(i) * std::f64::consts::PI / 10.0).sin())
        .collect();
    for q in [kicked, mode] {
        let q: Vec<f64> = q;
        let mut run = Integrator::new(
            Chain { stiffness: 1.0 },
            Gauss::new(4),
            State {
                p: vec![0.0; q.len()],
                q,
            },
            0.1,
        )?;
        let start = run.state().clone();
        run.advance_to(2.0)?;
        assert_moved(&run, &start);
        assert!(
            run.statistics().newton_iterations == 0 && run.statistics().iterations < 20 * 14,
            "{:?}",
            run.statistics()
        );
    }
    Ok(())
}

/// More than two tiles of a pass, and no multiple of a register.
const SITES: usize = 1035;

#[test]
fn explicit_steps_do_not_depend_on_how_many_are_taken_at_once() -> Outcome {
    fn check(scheme: impl Scheme) -> Outcome {
        let (chain, start) = (Chain { stiffness: 1.0 }, Chain::ragged(SITES));
        let mut whole = Integrator::new(chain, scheme, start, 0.125)?;
        let (mut single, mut sampled) = (whole.clone(), whole.clone());
        whole.advance_to(3.0)?;
        (0..24).try_for_each(|_| single.step())?;
        assert_eq!(whole.statistics(), single.statistics(), "{whole}");
        for time in [0.7, 1.5, 2.8, 3.0] {
            sampled.advance_to(time)?;
        }
        assert!(
            whole.state() == single.state() && whole.state() == sampled.state(),
            "{whole}"
        );
        Ok(())
    }
    [2, 4, 6]
        .map(Splitting::new)
        .into_iter()
        .try_for_each(check)?;
    [0.0, 1.0].map(scheme_i).into_iter().try_for_each(check)
}

#[test]
fn a_long_chain_takes_verlets_steps_there_and_back() -> Outcome {
    let (start, h) = (Chain::ragged(SITES), 0.125);
    let mut run = Integrator::new(
        Chain { stiffness: 1.0 },
        Splitting::new(2),
        start.clone(),
        h,
    )?;
    let mut plain = start.clone();
    let kick = |State { p, q }: &mut State<Vec<f64>>| {
        let tension = |i: usize| {
            let d = q.get(i).unwrap_or(&0.0) - if i > 0 { q[i - 1] } else { 0.0 };
            d + 0.25 * d * d
        };
        (0..SITES).for_each(|i| p[i] += 0.5 * h * (tension(i + 1) - tension(i)));
    };
    for _ in 0..40 {
        kick(&mut plain);
        (0..SITES).for_each(|i| plain.q[i] += h * plain.p[i]);
        kick(&mut plain);
    }
    run.advance_to(40.0 * h)?;
    assert!(distance(run.state(), &plain) < 1e-14 && run.statistics().evaluations == 41);
    run.advance_to(0.0)?;
    assert!(distance(run.state(), &start) < 1e-15);
    Ok(())
}

/// Each step moves a body by less than the rounding of its position.
#[test]
fn free_bodies_keep_their_own_masses_and_lose_nothing_to_rounding() -> Outcome {
    let (bodies, speed) = (0..175, 0.4 * f64::EPSILON);
    let m = Vec::from_iter(bodies.clone().map(|i| 1.0 + f64::from(i % 13)));
    let start = State {
        p: m.iter().map(|m| Vector3::repeat(m * speed)).collect(),
        q: Vec::from_iter(bodies.map(|i| Vector3::repeat(1.0 + f64::from(i) / 256.0))),
    };
    let there = end(
        Cluster { g: 0.0, m },
        Splitting::new(2),
        start.clone(),
        1.0,
        15.0,
    )?;
    for (there, start) in there.q.iter().zip(&start.q) {
        assert_eq!(there - start, Vector3::repeat(6.0 * f64::EPSILON));
    }
    Ok(())
}

/// A large run copies its point only from the first side step on, and no call may notice.
#[test]
fn every_call_works_on_a_chain_that_has_never_left_its_grid() -> Outcome {
    type Run = Integrator<Chain, Splitting>;
    let calls: [fn(&mut Run) -> Outcome; 5] = [
        |run| run.set_state(Chain::ragged(9)),
        |run| run.set_system(Chain { stiffness: 2.0 }),
        |run| run.set_step(0.1),
        |run| {
            let node = Event::new(|_, state: &State<Vec<f64>>| state.q[1]).terminal();
            run.section(&node, 9.0)
                .map(|hits| assert_eq!(hits.len(), 1))
        },
        |run| {
            let map = run.tangent_map(2.0)?;
            let mut state = run.state().clone();
            state.p[0] = map[(0, 0)];
            run.set_state(state)
        },
    ];
    for call in calls {
        let mut run = Integrator::new(
            Chain { stiffness: 1.0 },
            Splitting::new(2),
            Chain::ragged(9),
            0.125,
        )?;
        let mut other = run.clone();
        other.advance_to(0.3)?;
        for run in [&mut run, &mut other] {
            run.advance_to(1.0)?;
            call(run)?;
            run.step()?;
        }
        assert_eq!(run.sample(), other.sample());
    }
    Ok(())
}

#[test]
fn chains_in_lanes_go_as_they_do_alone() -> Outcome {
    let members = || [1.0, 2.0, 1e4, 3.0].map(|stiffness| (Chain { stiffness }, Chain::ragged(9)));
    let outcomes = Ensemble::new(Splitting::new(2), 0.125, 5.0).run(members())?;
    for (outcome, (chain, start)) in outcomes.iter().zip(members()) {
        match end(chain, Splitting::new(2), start, 0.125, 5.0) {
            Ok(alone) => assert!(distance(&outcome.state, &alone) < 1e-15),
            Err(_) => assert!(matches!(outcome.status, Status::Failed(_))),
        }
    }
    Ok(())
}

/// Enough for two spans, which meet at the `SEAM`.
const LONG: usize = 66_003;
const SEAM: usize = 33_280;

#[test]
#[ignore = "slow, and left to .ci/run"]
fn a_chain_of_several_spans_is_the_same_on_any_threads() -> Outcome {
    fn check(scheme: impl Scheme, sites: usize, steps: u32, solver: Solver) -> Outcome {
        let on = |threads: usize, sites: usize| {
            let (chain, start) = (Chain { stiffness: 1.0 }, Chain::ragged(sites));
            let (scheme, options) = (scheme.clone(), Options::new().solver(solver));
            on_threads(threads, || {
                let mut run = Integrator::with_options(chain, scheme, start, 1.0 / 64.0, options)?;
                run.advance_to(f64::from(steps) / 64.0)
                    .map(|()| run.state().clone())
            })
        };
        let (long, short) = (on(3, sites)?, on(1, 2018)?);
        assert!(
            long == on(1, sites)? && long != Chain::ragged(sites),
            "{scheme}"
        );
        // The start repeats every 1009 sites, and nothing gets far from a wall in these steps.
        let gaps = (50..sites - 50).flat_map(|i| {
            let twin = (i + 505) % 1009 + 504;
            [long.p[i] - short.p[twin], long.q[i] - short.q[twin]]
        });
        assert!(largest(gaps) < 1e-15, "{scheme}");
        Ok(())
    }
    check(Splitting::new(2), LONG, 12, Solver::Auto)?;
    check(Gauss::new(4), LONG, 1, Solver::Auto)?;
    check(scheme_iii(0.5), LONG, 1, Solver::Auto)?;
    check(scheme_i(0.5), LONG, 1, Solver::Newton)?;
    check(Generating::new(7, 0.5), LONG, 1, Solver::Auto)
}

/// Holds a long chain that moves only at its seam against a short one, whose stages or trials are in lanes.
fn check_turns(go: impl Fn(State<Vec<f64>>) -> Result<State<Vec<f64>>, Error> + Sync) -> Outcome {
    let on = |threads: usize, sites: usize, middle: usize| {
        let (p, mut q) = (vec![0.0; sites], vec![0.0; sites]);
        q[middle - 20..middle + 20].copy_from_slice(&Chain::ragged(40).q);
        let end = on_threads(threads, || go(State { p, q }))?;
        let near = |x: &[f64]| x[middle - 50..middle + 50].to_vec();
        Ok::<_, Error>(State {
            p: near(&end.p),
            q: near(&end.q),
        })
    };
    let (long, short) = (on(3, LONG, SEAM)?, on(1, 100, 50)?);
    assert!(long == on(1, LONG, SEAM)? && largest(long.p.clone()) > 1e-4);
    assert!(
        distance(&long, &short) < 1e-15,
        "{:e}",
        distance(&long, &short)
    );
    Ok(())
}

/// The run ends inside a step, and so on its polynomial.
#[test]
#[ignore = "slow, and left to .ci/run"]
fn adaptive_stages_that_take_turns_are_those_in_lanes() -> Outcome {
    check_turns(|start| {
        Ok(adapted(Chain { stiffness: 1.0 }, start, 0.001)?
            .state()
            .clone())
    })
}

#[test]
#[ignore = "slow, and left to .ci/run"]
fn trials_that_take_turns_are_those_in_lanes() -> Outcome {
    check_turns(|start| {
        end(
            Chain { stiffness: 1.0 },
            scheme_iv().strict(),
            start,
            0.01,
            0.01,
        )
    })
}
