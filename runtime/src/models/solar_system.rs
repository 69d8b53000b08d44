//! The Sun and the planets, from JPL's ephemeris DE421 (Folkner, Williams and Boggs 2009, IPN Progress Report 42-178).

use nalgebra::Vector3;

use super::gravity::{Gravity, GravityState};

/// The constant of gravity in au, days and solar masses.
pub const G: f64 = 0.0002959122082855911;

/// The speed of light in au a day.
pub const SPEED_OF_LIGHT: f64 = 173.14463267467295;

/// The mass of each with its moons, and its position and velocity as seen from the Sun. `tests/reference/planets.py` reads them.
#[rustfmt::skip]
const J2000: [(f64, [f64; 3], [f64; 3]); 9] = [
    // The Sun
    (1.0, [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]),
    // Mercury
    (1.6601375118415986e-07, [-0.13009360605007597, -0.44728761665059574, -0.02459832245954239], [0.021366395645687198, -0.006447989664089583, -0.0024878640425864684]),
    // Venus
    (2.4478382878031284e-06, [-0.7183022964153091, -0.03265430796967969, 0.04101418094375951], [0.0007981175096728208, -0.020295218702743638, -0.00032345151210412824]),
    // The Earth and the Moon
    (3.0404326541285663e-06, [-0.17715878386698194, 0.9672193525304248, -1.1396732211004662e-06], [-0.017203109056125803, -0.0031639118552356568, 2.421914532889782e-08]),
    // Mars
    (3.2271560375792e-07, [1.390715921818164, -0.013416318580605616, -0.034467660804700824], [0.0006714995252269388, 0.015187248090994306, 0.00030165176173336297]),
    // Jupiter
    (0.0009547919152183979, [4.001177168528509, 2.938576081574741, -0.10178568179495336], [-0.00456831349384693, 0.006443206037830059, 7.557923238542856e-05]),
    // Saturn
    (0.0002858856727243858, [6.406408863572387, 6.5699896126475075, -0.36907646475872224], [-0.0042923518723379265, 0.0038903157005846013, 0.00010294783957118043]),
    // Uranus
    (4.366243735864015e-05, [14.431857252399078, -13.734320548738207, -0.23813920702515176], [0.0026781050584377955, 0.0026726960888355843, -2.4772813208786198e-05]),
    // Neptune
    (5.1513897249502764e-05, [16.81204871068181, -24.991764048053476, 0.1272256246059256], [0.002579274729784377, 0.0017769004674093925, -9.590942774625677e-05]),
];

/// The Sun and the eight planets at J2000, about their centre of mass, from JPL's ephemeris DE421.
///
/// The units are au, days and solar masses, and the xy plane is the ecliptic of J2000. Each planet includes its moons.
///
/// ```
/// use hamiltonian_runtime::prelude::*;
///
/// let (gravity, start) = models::solar_system();
/// let earth = gravity.elements(&start, models::Frame::Heliocentric)?[2];
/// assert!((earth.a - 1.0).abs() < 1e-5 && (earth.e - 0.0167).abs() < 1e-4);
/// # Ok::<(), Error>(())
/// ```
pub fn solar_system() -> (Gravity, GravityState) {
    with_sun_of(1)
}

/// The same with Jupiter, Saturn, Uranus and Neptune alone. Body 0 is the Sun and the inner planets, at their centre of mass.
pub fn giant_planets() -> (Gravity, GravityState) {
    with_sun_of(5)
}

/// The first `inner` bodies make one.
fn with_sun_of(inner: usize) -> (Gravity, GravityState) {
    let mut bodies = Vec::from_iter(J2000.map(|(m, q, v)| (m, Vector3::from(q), Vector3::from(v))));
    let sun = bodies.drain(..inner).reduce(super::gravity::joined);
    let (masses, q, v): (Vec<_>, Vec<_>, Vec<_>) = sun.into_iter().chain(bodies).collect();
    let gravity = Gravity::new(G, masses);
    let start = gravity
        .state(&q, &v)
        .and_then(|start| gravity.centred(&start));
    (gravity, start.expect("the table is a good state"))
}
