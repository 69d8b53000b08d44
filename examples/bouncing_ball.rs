//! A ball that bounces down a slope: an event that acts on the state.
//!
//! Each bounce keeps the speed along the slope, and a share e of the speed across it. So each flight is shorter
//! than the one before by that factor, and the bounces end at a finite time.

use hamiltonian_runtime::prelude::*;

const G: f64 = 9.81;
const RESTITUTION: f64 = 0.85;

fn main() -> Result<(), Error> {
    let ball = hamiltonian!(|p: Vector2<f64>, q: Vector2<f64>| 0.5 * p.norm_squared() + G * q.y);
    let normal = Vector2::new(0.05, 1.0).normalize();
    let bounce = [
        Event::new(|_, state: &State<Vector2<f64>>| state.q.dot(&normal))
            .falling()
            .then(|_, state| state.p -= (1.0 + RESTITUTION) * state.p.dot(&normal) * normal),
    ];

    let mut run = Integrator::adaptive(
        ball,
        State {
            p: Vector2::zeros(),
            q: Vector2::y(),
        },
    )?;
    let (mut path, mut landings) = (Vec::new(), Vec::new());
    for frame in 0..=500 {
        for hit in run.events(&bounce, 0.01 * f64::from(frame)) {
            let sample = hit?.sample;
            landings.push(sample.time);
            path.push((sample.state.q.x, sample.state.q.y));
        }
        path.push((run.state().q.x, run.state().q.y));
    }

    let (fall, e) = ((2.0 / G).sqrt(), RESTITUTION);
    let exact = |k: usize| fall * (1.0 + 2.0 * e * (1.0 - e.powi(k as i32)) / (1.0 - e));
    let errors = landings
        .iter()
        .enumerate()
        .map(|(k, time)| (time - exact(k)).abs());
    println!(
        "{} bounces, at times within {:.1e} of the geometric series",
        landings.len(),
        errors.fold(0.0, f64::max)
    );
    println!("They pile up at t = {:.6}:", fall * (1.0 + e) / (1.0 - e));
    if let Err(error) = run.section(&bounce[0], 10.0) {
        println!("{error}");
    }

    Plot::new()
        .title("A ball on a slope")
        .labels("x", "y")
        .line("", path)
        .save("plots/bouncing_ball.svg")?;
    println!("Wrote plots/bouncing_ball.svg.");
    Ok(())
}
