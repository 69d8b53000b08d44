//! A chain of rigid rods falls from the horizontal, and its tip cracks like a whip.

use hamiltonian_runtime::prelude::*;

hamiltonian! {
    /// Unit masses on rods of this `length`, from a hook at the origin.
    struct Chain { length: f64, gravity: f64 }

    impl Chain {
        fn energy(&self, p: &[Vector2<f64>], q: &[Vector2<f64>]) -> f64 {
            p.iter().zip(q).map(|(p, q)| 0.5 * p.norm_squared() + self.gravity * q.y).sum()
        }

        #[constraint]
        fn hook(&self, q: &[Vector2<f64>]) -> f64 {
            q[0].norm() - self.length
        }

        #[constraint]
        fn rods(&self, q: &[Vector2<f64>]) -> Vec<f64> {
            q.windows(2).map(|ends| (ends[1] - ends[0]).norm() - self.length).collect()
        }
    }
}

const RODS: usize = 20;

fn main() -> Result<(), Error> {
    let (length, gravity) = (1.0 / RODS as f64, 9.81);
    let start = State {
        p: vec![Vector2::zeros(); RODS],
        q: (1..=RODS)
            .map(|k| Vector2::new(k as f64 * length, 0.0))
            .collect(),
    };
    let mut run = Integrator::new(Chain { length, gravity }, Rattle::new(6), start, 5e-4)?;

    let mut shapes = Plot::new()
        .title("The chain, every 0.15 s")
        .labels("x", "y")
        .equal_axes();
    let (mut pulls, mut stretch) = (Vec::new(), 0.0_f64);
    for k in 0..=900 {
        run.advance_to(f64::from(k) / 1000.0)?;
        let q = &run.state().q;
        let errors = q
            .windows(2)
            .map(|ends| ((ends[1] - ends[0]).norm() - length).abs());
        stretch = errors.fold(stretch, f64::max);
        pulls.push((
            run.time(),
            run.multipliers("hook")?[0] / (RODS as f64 * gravity),
        ));
        if k % 150 == 0 {
            let points = [(0.0, 0.0)].into_iter().chain(q.iter().map(|q| (q.x, q.y)));
            shapes = shapes.line(format!("{} s", run.time()), points);
        }
    }
    let hardest = pulls.iter().fold(0.0, |hardest, pull| pull.1.max(hardest));
    println!(
        "{run}\nNo rod is off by more than {stretch:.0e}. The hook holds up to {hardest:.1} times the chain's weight."
    );
    assert!(stretch < 1e-15 && run.energy_error().abs() < 1e-12);

    let pull = Plot::new()
        .title("The pull on the hook")
        .labels("t", "weights")
        .line("", pulls);
    Plot::save_panels(&[shapes, pull], 2, "plots/rods.svg")?;
    println!("Wrote plots/rods.svg.");
    Ok(())
}

#[test]
fn agrees() -> Result<(), Error> {
    main()
}
