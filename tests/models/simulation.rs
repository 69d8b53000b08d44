//! Collisions, escapes and other changes of the bodies, against exact orbits and a search by brute force.

use std::f64::consts::{PI, TAU};

use hamiltonian_runtime::prelude::*;
use models::{Body, Collisions, Frame, Gravity, GravityState, Simulation};

use crate::{is_refused, orbit};

/// Masses of 3 and 1 at a distance of 1, where the second has this velocity.
fn pair(velocity: Vector3<f64>) -> (Gravity, GravityState) {
    let gravity = Gravity::new(1.0, [3.0, 1.0]);
    let start = gravity
        .state(
            &[Vector3::zeros(), Vector3::x()],
            &[Vector3::zeros(), velocity],
        )
        .unwrap();
    (gravity, start)
}

fn adaptive(
    (gravity, start): (Gravity, GravityState),
) -> Simulation<Gravity, hamiltonian_runtime::Adaptive> {
    Simulation::new(Integrator::adaptive(gravity, start).unwrap()).unwrap()
}

/// The time in which that pair falls from rest to this distance.
fn fall(r: f64) -> f64 {
    ((r * (1.0 - r)).sqrt() + r.sqrt().acos()) / 8_f64.sqrt()
}

/// Planetesimals in a ring, some of them massless, and their radii.
fn ring(seed: u64) -> ((Gravity, GravityState), Vec<f64>) {
    let (mut random, count) = (fastrand::Rng::with_seed(seed), 12);
    let gravity = Gravity::new(
        1.0,
        Vec::from_iter(
            (0..=count).map(|k| [1.0, 1e-5, 0.0][usize::from(k > 0) + usize::from(k > 9)]),
        ),
    );
    let orbits = Vec::from_iter((0..count).map(|_| Elements {
        inclination: 0.01 * random.f64(),
        periapsis: TAU * random.f64(),
        ..orbit(
            1.0 + 0.2 * random.f64(),
            0.3 * random.f64(),
            TAU * random.f64(),
        )
    }));
    let start = gravity
        .state_from_elements(&orbits, Frame::Heliocentric)
        .unwrap();
    ((gravity, start), vec![0.01; count + 1])
}

#[test]
fn a_merger_keeps_mass_momentum_and_volume() -> Result<(), Error> {
    for direction in [1.0, -1.0] {
        let mut simulation = adaptive(pair(Vector3::zeros())).radii([0.03, 0.04])?;
        assert_eq!(simulation.advance_to(2.0 * direction)?, None);
        let ([incident], [body]) = (simulation.incidents(), simulation.bodies()) else {
            panic!("{simulation:?}")
        };
        assert!((incident.time - direction * fall(0.07)).abs() < 1e-13);
        assert_eq!(
            (
                incident.body.id,
                incident.other.unwrap().id,
                body.id,
                body.mass
            ),
            (0, 1, 0, 4.0)
        );
        assert!(
            (body.position - Vector3::new(0.25, 0.0, 0.0)).norm() < 1e-13
                && (body.radius.powi(3) - 91e-6).abs() < 1e-18
        );
        assert!(simulation.energy_error().abs() < 1e-13 && simulation.time() == 2.0 * direction);
    }
    Ok(())
}

#[test]
fn a_fixed_step_that_would_fail_ends_at_the_collision() -> Result<(), Error> {
    let (gravity, start) = pair(Vector3::zeros());
    let run = Integrator::new(gravity, Gauss::new(16), start, 0.1)?;
    assert!(run.clone().advance_to(1.0).is_err());
    let mut simulation = Simulation::new(run)?.radii([0.1, 0.1])?;
    simulation.advance_to(1.0)?;
    assert!((simulation.incidents()[0].time - fall(0.2)).abs() < 1e-10);
    Ok(())
}

#[test]
fn a_graze_deep_inside_a_step_is_told_from_a_miss() -> Result<(), Error> {
    // The bodies are within their radii for a millionth of a step.
    for (radius, hits) in [(1e-6 * 1.001, 1), (1e-6 * 0.999, 0)] {
        let gravity = Gravity::new(1.0, [1e-30, 0.0]);
        let start = gravity.state(
            &[Vector3::zeros(), Vector3::new(-0.37, 1e-6, 0.0)],
            &[Vector3::zeros(), Vector3::x()],
        )?;
        let mut simulation = Simulation::new(Integrator::new(gravity, Gauss::new(2), start, 1.0)?)?
            .radii([radius, 0.0])?;
        simulation.advance_to(2.0)?;
        assert_eq!(simulation.incidents().len(), hits);
    }
    Ok(())
}

/// Holds the first collision of a `run` of a ring against samples of the same run.
fn check_first_collision<S: Scheme>(
    mut run: Integrator<Gravity, S>,
    radii: &[f64],
) -> Result<(), Error> {
    let mut simulation = Simulation::new(run.clone())?
        .radii(radii)?
        .collisions(Collisions::Stop)?;
    let incident = simulation.advance_to(1000.0)?.expect("a collision");
    let pairs = || (0..10).flat_map(|i| (i + 1..13).map(move |j| [i, j]));
    let touching = |q: &[Vector3<f64>]| pairs().find(|&[i, j]| (q[i] - q[j]).norm() <= 0.02);
    let (time, ids) = (run.sample_at((0..).map(|k| 0.005 * f64::from(k))).flatten())
        .find_map(|sample| Some((sample.time, touching(&sample.state.q)?)))
        .unwrap();
    assert_eq!([incident.body.id, incident.other.unwrap().id], ids);
    assert!((0.0..0.005).contains(&(time - incident.time)) && simulation.time() == incident.time);
    // They pass through each other.
    let next = simulation.advance_to(incident.time + 0.01)?;
    assert!(next.is_none_or(|next| next.other != incident.other));
    Ok(())
}

#[test]
fn the_first_collision_is_that_of_a_dense_search() -> Result<(), Error> {
    for (seed, order) in (0..4).zip([2, 4, 4, 2]) {
        let ((gravity, start), radii) = ring(seed);
        check_first_collision(
            Integrator::adaptive(gravity.clone(), start.clone())?,
            &radii,
        )?;
        check_first_collision(
            Integrator::new(gravity, WisdomHolman::new(order, 1.0), start, 0.3)?,
            &radii,
        )?;
    }
    Ok(())
}

#[test]
fn a_search_that_finds_nothing_changes_no_bit() -> Result<(), Error> {
    let (gravity, start) = models::giant_planets();
    let mut run = Integrator::new(gravity, WisdomHolman::new(2, models::G), start, 100.0)?;
    let mut simulation = Simulation::new(run.clone())?
        .radii([1e-3; 5])?
        .escape_at(100.0)?;
    for time in [1000.0, 1234.5, 5000.0] {
        run.advance_to(time)?;
        simulation.advance_to(time)?;
        assert_eq!(simulation.run().state(), run.state());
    }
    Ok(())
}

#[test]
fn one_step_over_whole_orbits_finds_a_pericentre_inside_the_star() -> Result<(), Error> {
    for (e, hits) in [(0.9901, 1), (0.9899, 0)] {
        let gravity = Gravity::new(1.0, [1.0, 0.0]);
        let start = gravity.state_from_elements(&[orbit(1.0, e, PI)], Frame::Heliocentric)?;
        let mut simulation = Simulation::new(Integrator::new(
            gravity,
            WisdomHolman::new(2, 1.0),
            start,
            2.0 * TAU,
        )?)?
        .radii([0.01, 0.0])?;
        simulation.advance_to(4.0 * TAU)?;
        assert!(
            simulation.incidents().len() == hits
                && simulation
                    .incidents()
                    .iter()
                    .all(|own| (own.time - PI).abs() < 1e-3)
        );
    }
    Ok(())
}

#[test]
fn a_star_goes_on_alone_and_with_a_new_planet() -> Result<(), Error> {
    let gravity = Gravity::new(1.0, [1.0, 1e-3]);
    let start = gravity.state_from_elements(&[orbit(1.0, 0.99, -1.0)], Frame::Heliocentric)?;
    let mut simulation = Simulation::new(Integrator::new(
        gravity,
        WisdomHolman::new(2, 1.0),
        start,
        0.3,
    )?)?
    .radii([0.02, 0.0])?;
    simulation.advance_to(2.0)?;
    assert!(simulation.bodies().len() == 1 && simulation.bodies()[0].position.norm() < 1e-13);
    simulation.add_in_orbit(0.0, 0.0, orbit(1.001_f64.cbrt(), 0.1, 0.0))?;
    simulation.advance_to(3.0)?;
    assert!((simulation.elements(Frame::Jacobi)?[0].mean_anomaly - 1.0).abs() < 1e-12);
    Ok(())
}

#[test]
fn bounces_lose_their_share_and_end_in_an_error_at_rest() -> Result<(), Error> {
    let bouncing = |share| {
        adaptive(pair(Vector3::zeros()))
            .radii([0.1, 0.1])?
            .collisions(Collisions::Bounce(share))
    };
    let mut elastic = bouncing(1.0)?;
    elastic.advance_to(6.0 * fall(0.2))?;
    assert!(
        elastic.incidents().len() == 3
            && (elastic.bodies()[1].position - Vector3::x()).norm() < 1e-11
    );

    let mut soft = bouncing(0.5)?;
    is_refused(soft.advance_to(10.0), "[0, 1] have come to rest");
    let speeds = Vec::from_iter(soft.incidents().iter().map(|own| own.body.velocity.x));
    assert!((speeds[1] / speeds[0] - 0.5).abs() < 1e-11);
    is_refused(bouncing(0.0)?.advance_to(10.0), "have come to rest");
    is_refused(bouncing(1.5), "the restitution = 1.5");
    Ok(())
}

#[test]
fn an_escaper_leaves_at_its_distance() -> Result<(), Error> {
    // On a parabola along a line, r^(3/2) grows evenly.
    let mut simulation = adaptive(pair(8_f64.sqrt() * Vector3::x())).escape_at(4.0)?;
    simulation.advance_to(10.0)?;
    let incident = simulation.incidents()[0];
    assert_eq!(
        (incident.body.id, incident.other, simulation.bodies().len()),
        (1, None, 1)
    );
    assert!((incident.time - 7.0 / (1.5 * 8_f64.sqrt())).abs() < 1e-12);
    Ok(())
}

#[test]
fn bodies_keep_their_ids_as_others_come_and_go() -> Result<(), Error> {
    let mut simulation = adaptive(pair(2.0 * Vector3::y()));
    let ids = |bodies: &[Body]| Vec::from_iter(bodies.iter().map(|body| body.id));
    assert_eq!(simulation.add_in_orbit(0.0, 0.0, orbit(30.0, 0.1, 0.0))?, 2);
    simulation.advance_to(1.0)?;
    assert_eq!(
        simulation.add_in_orbit(1e-9, 0.0, orbit(3_f64.cbrt(), 0.0, PI))?,
        3
    );
    assert_eq!(
        (simulation.remove(1)?.mass, ids(simulation.bodies())),
        (1.0, vec![0, 3, 2])
    );
    simulation.advance_to(2.0)?;
    assert!((simulation.elements(Frame::Heliocentric)?[0].mean_anomaly - (1.0 - PI)).abs() < 1e-8);

    let place = simulation.bodies()[0].position;
    is_refused(simulation.remove(1), "the id = 1");
    is_refused(
        simulation.add(-1.0, 0.0, Vector3::z(), Vector3::z()),
        "a mass = -1.0",
    );
    is_refused(
        simulation.add(1.0, f64::NAN, Vector3::z(), Vector3::z()),
        "a radius = NaN",
    );
    is_refused(simulation.add(1.0, 0.0, place, Vector3::z()), "singularity");
    assert_eq!(ids(simulation.bodies()), [0, 3, 2]);
    is_refused(simulation.radii([1.0]), "3 masses and 1 radii");
    Ok(())
}

#[test]
fn a_checkpoint_knows_who_is_who() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    let (path, (system, radii)) = (folder.path().join("ring.json"), ring(1));
    let mut first = adaptive(system).radii(radii)?;
    let mut second = first.clone();
    first.advance_to(60.0)?;
    first.save_checkpoint(&path)?;
    second.load_checkpoint(&path)?;
    let merged = first.incidents().len();
    for simulation in [&mut first, &mut second] {
        simulation.advance_to(200.0)?;
    }
    assert!(0 < merged && merged < first.incidents().len() && first.energy_error().abs() < 1e-18);
    assert_eq!(
        (first.bodies(), first.incidents(), first.energy_error()),
        (second.bodies(), second.incidents(), second.energy_error())
    );

    let text = std::fs::read_to_string(&path).unwrap();
    std::fs::write(&path, text.replacen("\"id\":0", "\"id\":99", 1)).unwrap();
    is_refused(second.load_checkpoint(&path), "it is damaged");
    Ok(())
}

#[test]
fn an_own_system_is_made_again_after_a_merger() -> Result<(), Error> {
    use crate::gravity::Einstein;

    let ((newton, start), radii) = ring(1);
    let mut built_in = adaptive((newton.clone().relativity(50.0), start.clone())).radii(&radii)?;
    let run = Integrator::adaptive(
        Einstein {
            newton: newton.clone(),
            c: 50.0,
        },
        start,
    )?;
    let system = |newton, _: &[Body]| Ok(Einstein { newton, c: 50.0 });
    is_refused(
        Simulation::with_system(run.clone(), Gravity::new(1.0, [1.0; 13]), system),
        "p = m v",
    );
    let mut own = Simulation::with_system(run, newton, system)?.radii(radii)?;
    own.advance_to(40.0)?;
    built_in.advance_to(40.0)?;
    assert!(own.bodies().len() < 13);
    assert!(
        own.bodies()
            .iter()
            .zip(built_in.bodies())
            .all(|(a, b)| a.id == b.id && (a.position - b.position).norm() < 1e-8)
    );
    Ok(())
}

hamiltonian! {
    struct Ageing(Gravity);

    impl Ageing {
        fn energy(&self, p: &[Vector3<f64>], q: &[Vector3<f64>]) -> f64 { self.0.energy(p, q) }

        #[integral]
        fn age(t: f64) -> f64 { 2.0 * t }
    }
}

#[test]
fn an_integral_outlasts_a_change_of_the_bodies() -> Result<(), Error> {
    let ((newton, start), _) = ring(1);
    let run = Integrator::new(
        Ageing(newton.clone()),
        WisdomHolman::new(2, newton.g),
        start,
        0.1,
    )?;
    let mut simulation = Simulation::with_system(run, newton, |newton, _| Ok(Ageing(newton)))?;
    simulation.advance_to(1.0)?;
    simulation.remove(3)?;
    simulation.advance_to(2.0)?;
    assert!((simulation.run().integral("age")? - 4.0).abs() < 1e-13);
    Ok(())
}
