//! Three pendulums, each hung from the one before, from their Lagrangian.

use hamiltonian_runtime::prelude::*;

hamiltonian! {
    /// Unit masses on unit rods under unit gravity. The angles count from the vertical.
    struct TriplePendulum;

    impl TriplePendulum {
        fn lagrangian(&self, q: [f64; 3], v: [f64; 3]) -> f64 {
            let (mut velocity, mut height, mut l) = (Vector2::zeros(), 0.0, 0.0);
            for i in 0..3 {
                velocity += v[i] * Vector2::new(q[i].cos(), q[i].sin());
                height -= q[i].cos();
                l += 0.5 * velocity.norm_squared() - height;
            }
            l
        }
    }
}

/// The angles and their velocities at the end by heyoka, from tests/reference/textbook.py.
const HEYOKA: [f64; 6] = [
    -0.2785246308868383,
    0.14249799451430045,
    2.5368057586680455,
    0.48531869783768244,
    -0.25679931283236285,
    0.78689408428862,
];

fn main() -> Result<(), Error> {
    let start = State::from_velocity(&TriplePendulum, [1.0, 0.5, -0.5], [0.0, 0.0, 1.0])?;
    let mut run = Integrator::adaptive(TriplePendulum, start)?;
    run.advance_to(10.0)?;
    let (q, v) = (
        run.state().q,
        run.state().velocity(&TriplePendulum, run.time())?,
    );
    let gap: f64 = (q.iter().chain(&v).zip(HEYOKA))
        .map(|(ours, theirs)| (ours - theirs).abs())
        .sum();
    println!("{run}\nq = {q:?}\nv = {v:?}\nThat is {gap:.0e} from heyoka's end.");
    assert!(gap < 1e-12);
    Ok(())
}

#[test]
fn agrees() -> Result<(), Error> {
    main()
}
