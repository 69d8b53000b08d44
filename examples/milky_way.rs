//! The Sun's orbit over 10 Gyr in MWPotential2014 (Bovy 2015, ApJS 216, 29). The units are 8 kpc and 220 km/s.

use hamiltonian_runtime::prelude::*;

/// The end by galpy, from tests/reference/textbook.py.
const GALPY: [f64; 3] = [
    -1.070451126421999,
    -0.3997068675880117,
    -0.013041454777779325,
];

fn main() -> Result<(), Error> {
    let sun = State {
        p: Vector3::new(-11.1, 232.24, 7.25) / 220.0,
        q: Vector3::new(8.0, 0.0, 0.0208) / 8.0,
    };
    let mut run = Integrator::adaptive(models::MWPotential2014::new(), sun)?;
    run.advance_to(281.0)?;
    let gap = (run.state().q - Vector3::from(GALPY)).norm();
    println!("{run}\nThe Sun ends {gap:.0e} from where galpy has it.");
    assert!(gap < 1e-8);
    Ok(())
}

#[test]
fn agrees() -> Result<(), Error> {
    main()
}
