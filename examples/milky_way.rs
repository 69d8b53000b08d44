//! The Sun's orbit over 10 Gyr in MWPotential2014 (Bovy 2015, ApJS 216, 29). The units are 8 kpc and 220 km/s.

use hamiltonian_runtime::prelude::*;
use hamiltonian_runtime::special::{gamma, gamma_p, gamma_q};

hamiltonian! {
    /// The factors of the three potentials.
    pub struct MilkyWay { bulge: f64, disc: f64, halo: f64 }

    /// The bulge's density is r^(2s − 3)·exp(−r²/r_c²).
    const S: f64 = 0.6;
    const CUT: f64 = 1.9 / 8.0;
    const LENGTH: f64 = 3.0 / 8.0;
    const HEIGHT: f64 = 0.28 / 8.0;
    const HALO: f64 = 16.0 / 8.0;

    impl MilkyWay {
        fn energy(&self, p: Vector3<f64>, q: Vector3<f64>) -> f64 {
            let (r, x) = (q.norm(), q.norm_squared() / (CUT * CUT));
            let bulge = gamma_p(S, x) / r + gamma(S - 0.5) / gamma(S) * gamma_q(S - 0.5, x) / CUT;
            let disc = 1.0 / (q.xy().norm_squared() + (LENGTH + (q.z * q.z + HEIGHT * HEIGHT).sqrt()).powi(2)).sqrt();
            let halo = (1.0 + r / HALO).ln() / r;
            0.5 * p.norm_squared() - self.bulge * bulge - self.disc * disc - self.halo * halo
        }
    }
}

/// The end by galpy, from tests/reference/textbook.py.
const GALPY: [f64; 3] = [
    -1.070451126421999,
    -0.3997068675880117,
    -0.013041454777779325,
];

/// The parts give 5, 60 and 35 % of the force at the Sun.
pub fn galaxy() -> MilkyWay {
    MilkyWay {
        bulge: 0.05 / gamma_p(S, CUT.powi(-2)),
        disc: 0.6 * (1.0 + (LENGTH + HEIGHT).powi(2)).powf(1.5),
        halo: 0.35 / ((1.0 / HALO).ln_1p() - 1.0 / (1.0 + HALO)),
    }
}

fn main() -> Result<(), Error> {
    let sun = State {
        p: Vector3::new(-11.1, 232.24, 7.25) / 220.0,
        q: Vector3::new(8.0, 0.0, 0.0208) / 8.0,
    };
    let mut run = Integrator::adaptive(galaxy(), sun)?;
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
