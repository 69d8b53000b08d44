//! Splittings of H into Kepler motion, the *drift*, and a perturbation of relative size ε, the *kick*.
//!
//! - Order 2 is the map of Wisdom and Holman (1991). A corrector, as of Wisdom, Holman and Touma (1996), takes its error from εh² to ε²h².
//! - Order 4 is ABA(10, 6, 4) of Blanes, Casas, Farrés, Laskar, Makazaga and Murua (2013), as REBOUND lists it. Its error is εh¹⁰ + ε²h⁶ + ε³h⁴.

use std::sync::LazyLock;

use super::palindrome;
use super::splitting::{KicksAndDrifts, Stage, Stages};

const DRIFTS: [f64; 4] = [
    0.038_094_497_422_412_19,
    0.145_298_716_116_913_74,
    0.207_627_695_725_541_24,
    0.435_909_703_651_526_16,
];
const KICKS: [f64; 3] = [
    0.095_858_880_837_075_21,
    0.204_446_153_142_998_78,
    0.217_070_347_978_991_1,
];

/// The corrector kicks at so many times to either side, which are this share of a step apart.
const NODES: usize = 8;
const SPACING: f64 = 0.4;

/// Each list of stages ends in a drift.
pub struct Splitting {
    pub stages: Vec<Stage>,
    /// The share of a step within which its forces must not change much.
    pub span: f64,
    /// From the state that is stepped to the true one, and back. They are empty where those are the same.
    pub corrector: Vec<Stage>,
    pub inverse: Vec<Stage>,
}

/// That of order 2 or 4.
pub fn splitting(order: usize) -> &'static Splitting {
    static BOTH: LazyLock<[Splitting; 2]> = LazyLock::new(|| {
        let stages = |drifts: Vec<f64>, kicks: &[f64]| {
            let kicks = [&[0.0], kicks, &[0.0]].concat();
            Stages::new(&KicksAndDrifts { kicks, drifts }).all
        };
        let nodes = corrector();
        let second = Splitting {
            stages: stages(vec![0.5; 2], &[1.0]),
            span: 0.85,
            corrector: round_trip(nodes.iter().copied()),
            inverse: round_trip(nodes.iter().rev().map(|&(time, kick)| (time, -kick))),
        };
        // It adds up a force as five Gauss nodes would. Those resolve as much as three steps of order 2.
        let fourth = Splitting {
            stages: stages(palindrome(&DRIFTS, 9), &palindrome(&KICKS, 8)),
            span: 0.85 / 3.0,
            corrector: Vec::new(),
            inverse: Vec::new(),
        };
        [second, fourth]
    });
    &BOTH[usize::from(order > 2)]
}

/// The stages that give each kick at its time, and come back.
fn round_trip(kicks: impl Iterator<Item = (f64, f64)>) -> Vec<Stage> {
    let mut now = 0.0;
    let stage = |(time, kick)| Stage {
        drift: time - std::mem::replace(&mut now, time),
        time,
        kick,
    };
    kicks.chain([(0.0, 0.0)]).map(stage).collect()
}

/// The times ±aᵢ and the kicks ±bᵢ of the corrector, in an order whose drifts are short.
///
/// To first order in ε, the steps add up the perturbation f along the Kepler orbit by the midpoint rule. Euler and Maclaurin give what that
/// lacks, −Σ B₂ₖ(½) h²ᵏ f⁽²ᵏ⁻¹⁾/(2k)!, and the kicks match it if Σ bᵢ aᵢ²ᵏ⁻¹ = −B₂ₖ(½)/4k. Lagrange's polynomials in a² solve that.
fn corrector() -> Vec<(f64, f64)> {
    let time = |i: usize| SPACING * i as f64;
    let factorial = |n: usize| (1..=n).map(|k| k as f64).product::<f64>();
    // B₂ₖ(½)/(2k)! is the coefficient of x²ᵏ in 1 over the series of sinh(x/2)/(x/2).
    let mut series = vec![1.0];
    for k in 1..=NODES {
        let term = |j: usize| -series[k - j] / (4_f64.powi(j as i32) * factorial(2 * j + 1));
        series.push((1..=k).map(term).sum());
    }
    let moment = |k: usize| -0.5 * series[k] * factorial(2 * k - 1);
    let kick = |i: usize| {
        let mut moments = Vec::from_iter((1..=NODES).map(moment));
        for j in (1..=NODES).filter(|&j| j != i) {
            let (own, other) = (time(i).powi(2), time(j).powi(2));
            moments = (moments
                .windows(2)
                .map(|pair| (pair[1] - other * pair[0]) / (own - other)))
            .collect();
        }
        moments[0] / time(i)
    };
    let (out, back) = ((2..=NODES).step_by(2), (1..NODES + 1).step_by(2).rev());
    let ahead = Vec::from_iter(out.chain(back).map(|i| (time(i), kick(i))));
    let behind = ahead.iter().rev().map(|&(time, kick)| (-time, -kick));
    ahead.iter().copied().chain(behind).collect()
}
