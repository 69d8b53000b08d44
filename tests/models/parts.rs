//! A part from another crate means by its names what they mean there.

use hamiltonian_runtime::prelude::*;

pub const SCALE: f64 = 100.0;
const DEPTH: f64 = 1000.0;

hamiltonian! {
    struct Trapped { well: hamiltonian_workspace::parts::Well }

    impl Trapped {
        fn energy(&self, p: f64, q: f64) -> f64 {
            crate::parts::SCALE * DEPTH * p + self.well.at(q)
        }
    }
}

#[test]
fn paths_and_constants_stay_those_of_its_crate() -> Result<(), Error> {
    let (well, state) = (
        hamiltonian_workspace::parts::Well::new(vec![1.0, 5.0]),
        State { p: 0.0, q: 1.0 },
    );
    let gradient = Derivatives::new(Trapped { well }, &state)?.gradient(0.0, &state)?;
    assert_eq!(gradient, State { p: 1e5, q: 60.0 });
    Ok(())
}
