//! Jumps of H, and their impulses. Unless stated, H = p²/2 + V.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

hamiltonian! {
    /// V rises by each of the `rises` at one of the `edges`.
    struct Terraces { edges: [f64; 4], rises: [f64; 4] }

    impl Terraces {
        fn energy(&self, p: f64, q: f64) -> f64 {
            let step = |k: usize| if q > self.edges[k] { self.rises[k] } else { 0.0 };
            0.5 * p * p + ((step(0) + step(1)) + (step(2) + step(3)))
        }

        #[time_scale]
        fn pace(q: f64) -> f64 {
            1.0 + 0.25 * q.sin()
        }
    }
}

impl Terraces {
    fn step(rise: f64) -> Terraces {
        Terraces {
            edges: [0.0, 1e3, 2e3, 3e3],
            rises: [rise, 0.0, 0.0, 0.0],
        }
    }

    /// The state after `time`, flight by flight. The edges are in order.
    fn fly(&self, State { mut p, mut q }: State<f64>, time: f64) -> State<f64> {
        let (mut passed, mut left) = (
            self.edges.iter().filter(|&&edge| q > edge).count(),
            time.abs(),
        );
        p *= time.signum();
        loop {
            let next = if p > 0.0 {
                passed
            } else {
                passed.wrapping_sub(1)
            };
            let flight = self
                .edges
                .get(next)
                .map_or(f64::INFINITY, |edge| (edge - q) / p);
            if flight > left {
                return State {
                    p: p * time.signum(),
                    q: q + p * left,
                };
            }
            (q, left) = (self.edges[next], left - flight);
            match p * p - 2.0 * self.rises[next] * p.signum() {
                square if square > 0.0 => {
                    (passed, p) = (next + usize::from(p > 0.0), square.sqrt().copysign(p))
                }
                _ => p = -p,
            }
        }
    }
}

const INCOMING: State<f64> = State { p: 1.0, q: -1.0 };

#[test]
fn a_step_reflects_or_refracts() -> Outcome {
    for (rise, p) in [(1.0, -1.0), (1e300, -1.0), (0.375, 0.5), (-4.0, 3.0)] {
        let exact = State { p, q: 2.0 * p };
        let mut run = adapted(Terraces::step(rise), INCOMING, 3.0)?;
        assert!(distance(run.state(), &exact) < 1e-13, "{run:?}");
        run.advance_to(0.0)?;
        assert!(distance(run.state(), &INCOMING) < 1e-13, "{run:?}");
        // The first step ends on the edge.
        for step in [0.25, 0.07] {
            with_each!(scheme in [Splitting::new(4), Gauss::new(4), Equip::new(2)] {
                let name = scheme.to_string();
                let state = end(Terraces::step(rise), scheme, INCOMING, step, 3.0)?;
                assert!(distance(&state, &exact) < 1e-13, "{name}, {rise}: {state:?}");
            });
        }
        let mut run = Integrator::with_variable_steps(
            Terraces::step(rise),
            Gauss::new(16),
            INCOMING,
            0.3,
            Options::new(),
        )?;
        run.advance_to(3.0)?;
        assert!(distance(run.state(), &exact) < 1e-13, "{run:?}");
    }
    Ok(())
}

#[test]
fn a_start_on_the_edge_is_on_the_side_that_h_says() -> Outcome {
    // q > 0 is false there.
    for (rise, from, p) in [
        (1.0, 1.0, -1.0),
        (1.0, -1.0, -1.0),
        (-4.0, 1.0, 3.0),
        (-4.0, -1.0, -1.0),
    ] {
        let run = adapted(Terraces::step(rise), State { p: from, q: 0.0 }, 2.0)?;
        assert!(
            distance(run.state(), &State { p, q: 2.0 * p }) < 1e-14,
            "{run:?}"
        );
    }
    let pushed = |rise: f64| {
        hamiltonian!(|p: f64, q: f64, t: f64| 0.5 * p * p - q * t + if q > 0.0 { rise } else { 0.0 })
    };
    let rest = State { p: 0.0, q: 0.0 };
    let run = adapted(pushed(-2.0), rest, 3.0)?;
    assert!(
        distance(run.state(), &State { p: 6.5, q: 10.5 }) < 1e-13,
        "{run:?}"
    );
    assert_eq!(*adapted(pushed(2.0), rest, 3.0)?.state(), rest);
    Ok(())
}

#[test]
fn every_step_ends_on_the_side_that_its_momentum_belongs_to() -> Outcome {
    let well = Terraces {
        edges: [-1.0, 0.0, 0.3, 1.0],
        rises: [-9.0, 0.25, -0.125, 9.0],
    };
    let (folder, new) = (
        tempfile::tempdir().unwrap(),
        Integrator::adaptive(well.clone(), State { p: 1.0, q: -0.5 })?,
    );
    let (path, mut run) = (folder.path().join("run.json"), new.clone());
    for _ in 0..60 {
        run.step()?;
        assert!(run.energy_error().abs() < 1e-13, "{run}");
        let (mut resumed, mut restarted, later) = (new.clone(), run.clone(), run.time() + 0.1);
        run.save_checkpoint(&path)
            .and(resumed.load_checkpoint(&path))?;
        restarted.set_state(run.state())?;
        for (copy, time) in [
            (&mut resumed, later),
            (&mut restarted, later),
            (&mut run.clone(), later - 0.2),
        ] {
            copy.advance_to(time)?;
            assert!(
                distance(copy.state(), &well.fly(*new.state(), time)) < 1e-11,
                "{copy:?}"
            );
        }
    }
    assert!(run.time() > 10.0, "{run}");
    Ok(())
}

#[test]
fn a_search_follows_a_bounce_inside_a_fixed_step() -> Outcome {
    let mut run = Integrator::new(Terraces::step(1.0), Splitting::new(4), INCOMING, 1.9)?;
    let hits = run.section(&Event::new(|_, state: &State<f64>| state.q + 0.01), 3.0)?;
    assert_eq!(hits.len(), 2);
    assert!(
        gap([hits[0].time, hits[1].time], [0.99, 1.01]) < 1e-13,
        "{hits:?}"
    );
    Ok(())
}

/// Steps, wells and barriers of any width and height.
#[test]
fn drawn_terraces_give_their_exact_flights() -> Outcome {
    let mut random = fastrand::Rng::with_seed(28);
    let mut draw = || {
        let (mut edge, mut level) = (-2.0, 0.0);
        let edges = [(); 4].map(|()| {
            edge += [1.0, 1.0, 1e-3, 1e-9][random.usize(..4)] * (0.5 + random.f64());
            edge
        });
        let rises = [(); 4].map(|()| {
            let next = [-3.0, 0.4, 0.4, 50.0][random.usize(..4)] * random.f64();
            next - std::mem::replace(&mut level, next)
        });
        let p = (0.5 + random.f64()) * [-1.0, 1.0][random.usize(..2)];
        (
            Terraces { edges, rises },
            State {
                p,
                q: 5.0 * random.f64() - 2.5,
            },
        )
    };
    let members = Vec::from_iter((0..40).map(|_| draw()));
    for time in [3.0, -2.0] {
        let outcomes = [
            Ensemble::adaptive(time).run(members.clone())?,
            Ensemble::new(Splitting::new(4), 0.37, time).run(members.clone())?,
            Ensemble::with_variable_steps(Gauss::new(16), 0.05, time).run(members.clone())?,
        ];
        for (k, (terraces, start)) in members.iter().enumerate() {
            let exact = terraces.fly(*start, time);
            for outcome in outcomes.iter().map(|all| &all[k]) {
                assert!(
                    distance(&outcome.state, &exact) < 1e-11,
                    "{terraces:?}, {start:?}: {outcome:?}, {exact:?}"
                );
            }
        }
    }
    Ok(())
}

hamiltonian! {
    /// A particle that has another `mass` and a potential `height` within a unit disc, whose centre moves along x.
    struct Lens { mass: f64, height: f64, speed: f64 }

    impl Lens {
        fn lagrangian(&self, q: [f64; 2], v: [f64; 2], t: f64) -> f64 {
            let kinetic = 0.5 * (v[0] * v[0] + v[1] * v[1]);
            match (q[0] - self.speed * t).hypot(q[1]) < 1.0 {
                true => self.mass * kinetic - self.height,
                false => kinetic,
            }
        }
    }
}

#[test]
fn a_disc_bends_a_ray_by_snells_law() -> Outcome {
    // The ratio of the momenta is the index. A moving disc is seen from its own frame.
    for (mass, height, speed) in [
        (2.25, 0.0, 0.0),
        (1.0, 0.25, 0.0),
        (1.0, 7.0, 0.0),
        (1.0, -1.5, 0.75),
        (1.0, 7.0, -2.0),
    ] {
        for b in [0.0, 0.3, 0.9, 1.0 - 1e-6] {
            let index = f64::sqrt(mass * (1.0 - 2.0 * height));
            let turn = match b < index {
                true => 2.0 * ((b / index).asin() - f64::asin(b)),
                false => 2.0 * f64::acos(b),
            };
            let (lens, exact) = (
                Lens {
                    mass,
                    height,
                    speed,
                },
                [turn.cos() + speed, turn.sin()],
            );
            let start = State {
                p: [1.0 + speed, 0.0],
                q: [-2.0, b],
            };
            let run = adapted(lens.clone(), start, 8.0)?;
            assert!(
                gap(run.state().p, exact) < 1e-13 / (1.0 - b).sqrt(),
                "{run:?}, {exact:?}"
            );
            let state = end(lens, Gauss::new(4), start, 0.9, 8.0)?;
            assert!(
                gap(state.p, exact) < 1e-13 / (1.0 - b).sqrt(),
                "{state:?}, {exact:?}"
            );
        }
    }
    Ok(())
}

#[test]
fn tangent_vectors_take_the_impulse_too() -> Outcome {
    // P = √(p² − 2V), and Q = P(t + q/p).
    let run = Integrator::adaptive(Terraces::step(0.375), INCOMING)?;
    let fixed = Integrator::new(Terraces::step(0.375), Splitting::new(4), INCOMING, 0.07)?;
    for map in [run.tangent_map(3.0)?, fixed.tangent_map(3.0)?] {
        assert!(
            largest(map.iter().zip([2.0, 4.5, 0.0, 0.5]).map(|(a, b)| a - b)) < 1e-12,
            "{map}"
        );
    }
    let by_rise = run.sensitivity(|step| &mut step.rises[0], [3.0])?[0];
    assert!(
        distance(&by_rise, &State { p: -2.0, q: -4.0 }) < 1e-12,
        "{by_rise:?}"
    );
    let by_edge = run.sensitivity(|step| &mut step.edges[0], [3.0])?[0];
    assert!(
        distance(&by_edge, &State { p: 0.0, q: 0.5 }) < 1e-12,
        "{by_edge:?}"
    );

    for (mass, height) in [(2.0, 0.1), (1.0, 7.0)] {
        let (lens, p) = (
            Lens {
                mass,
                height,
                speed: 0.2,
            },
            [1.2, 0.1],
        );
        let map =
            Integrator::adaptive(lens.clone(), State { p, q: [-2.0, 0.3] })?.tangent_map(8.0)?;
        let [above, below] =
            [0.3 + 1e-6, 0.3 - 1e-6].map(|y| adapted(lens.clone(), State { p, q: [-2.0, y] }, 8.0));
        let slopes = flat(above?.state())
            .into_iter()
            .zip(flat(below?.state()))
            .map(|(a, b)| (a - b) / 2e-6);
        assert!(
            largest(slopes.zip(map.column(3)).map(|(a, b)| a - b)) < 1e-7,
            "{map}"
        );
        assert!(symplecticity_defect(&map)? < 1e-12);
    }
    Ok(())
}

#[test]
fn stairs_corners_and_other_dispersions_keep_h() -> Outcome {
    // From 1.6, the kinetic energy is 0.6 on the next stair, and the one after is too high.
    let stairs = hamiltonian!(|p: f64, q: f64| 0.5 * p * p + (q - q % 1.0));
    let (fast, slow) = (3.2_f64.sqrt(), 1.2_f64.sqrt());
    let run = adapted(stairs, State { p: fast, q: 0.5 }, 1.0 / fast + 2.0 / slow)?;
    assert!(
        distance(run.state(), &State { p: -fast, q: 0.5 }) < 1e-13,
        "{run:?}"
    );

    // Light in a box, which heads for a corner.
    let light = hamiltonian!(|p: [f64; 2], q: [f64; 2]| p[0].hypot(p[1])
        + if q[0].abs() > 3.0 || q[1].abs() > 4.0 {
            1e9
        } else {
            0.0
        });
    let run = adapted(
        light,
        State {
            p: [0.6, 0.8],
            q: [0.0; 2],
        },
        112.0,
    )?;
    assert!(
        distance(
            run.state(),
            &State {
                p: [-0.6, -0.8],
                q: [-1.2, -1.6]
            }
        ) < 1e-11,
        "{run:?}"
    );

    // A jump in p moves q.
    let band = hamiltonian!(|p: f64, q: f64| 0.5 * p * p - q + if p > 1.0 { 2.0 } else { 0.0 });
    let run = adapted(band, State { p: 0.0, q: 0.0 }, 2.0)?;
    assert!(
        distance(run.state(), &State { p: 2.0, q: 4.0 }) < 1e-13,
        "{run:?}"
    );

    // This one lies on the cut of the angle.
    let sector = hamiltonian!(|p: [f64; 2], q: [f64; 2]| 0.5 * (p[0] * p[0] + p[1] * p[1])
        + if q[1].atan2(q[0]) > 2.0 { 1.0 } else { 0.0 });
    let run = adapted(
        sector,
        State {
            p: [0.0, 1.0],
            q: [-1.0; 2],
        },
        3.0,
    )?;
    assert!(gap(run.state().q, [-1.0, -2.0]) < 1e-13, "{run:?}");
    Ok(())
}

#[test]
fn variable_steps_keep_their_order_at_a_switch_in_time() -> Outcome {
    hamiltonian! {
        /// A force that jumps to `jump` at `on`, and then grows.
        struct Push { on: f64, jump: f64, growth: f64 }

        impl Push {
            fn energy(&self, p: f64, q: f64, t: f64) -> f64 {
                0.5 * p * p - q * self.growth * (t - self.on).max(0.0) + if t > self.on { -q * self.jump } else { 0.0 }
            }

            #[time_scale]
            fn distance(q: f64) -> f64 {
                q
            }
        }
    }
    for (t0, jump, growth) in [(0.0, 1.0, 0.0), (0.0, 0.0, 3.0), (1000.0, 1.0, 0.0)] {
        for step in [0.3, 0.25, 0.01] {
            let (push, options) = (
                Push {
                    on: t0 + 1.0,
                    jump,
                    growth,
                },
                Options::new().start_time(t0),
            );
            let mut run =
                Integrator::with_variable_steps(push, Gauss::new(16), RELEASED, step, options)?;
            for (time, q) in [(1.0, 1.0), (2.0, 1.5), (0.5, 1.0)] {
                run.advance_to(t0 + time)?;
                assert!((run.state().q - q).abs() < 1e-13 * (1.0 + t0), "{run:?}");
            }
        }
    }
    Ok(())
}
