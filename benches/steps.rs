//! The cost of a step: against hand-written code, and of EQUIP against its base.

use std::hint::black_box;

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::paper::{PERTURBED, STEP, chaotic_orbit};
use hamiltonian_workspace::problems::{DoublePendulum, HenonHeiles, Kepler};
use hamiltonian_workspace::reference::distance;
use hamiltonian_workspace::timing::fastest;

type Pair = [f64; 2];

const STEPS: u32 = 2000;
const ROUNDS: usize = 200;

/// V′(q), and V″(q)·u, written by hand for H = p²/2 + V(q).
trait Potential {
    fn slope(q: Pair) -> Pair;
    fn slope_and_curvature(q: Pair, u: Pair) -> (Pair, Pair);
}

impl Potential for HenonHeiles {
    fn slope([x, y]: Pair) -> Pair {
        [x + 2.0 * x * y, y + x * x - y * y]
    }

    fn slope_and_curvature([x, y]: Pair, u: Pair) -> (Pair, Pair) {
        (
            Self::slope([x, y]),
            [
                (1.0 + 2.0 * y) * u[0] + 2.0 * x * u[1],
                2.0 * x * u[0] + (1.0 - 2.0 * y) * u[1],
            ],
        )
    }
}

impl Potential for Kepler {
    fn slope(q: Pair) -> Pair {
        Self::slope_and_curvature(q, q).0
    }

    #[inline(always)]
    fn slope_and_curvature([x, y]: Pair, u: Pair) -> (Pair, Pair) {
        let square = x * x + y * y;
        let (inverse, r) = (1.0 / square, square.sqrt());
        let cube = inverse * inverse * r;
        let pull = cube * (1.0 + PERTURBED.mu * inverse);
        let bend = cube * inverse * (3.0 + 5.0 * PERTURBED.mu * inverse) * (x * u[0] + y * u[1]);
        (
            [pull * x, pull * y],
            [pull * u[0] - bend * x, pull * u[1] - bend * y],
        )
    }
}

/// Scheme I or II by hand, with the same care as the library: an extrapolated guess, iteration until
/// the update stops shrinking, and compensated summation.
fn by_hand<V: Potential, const ORDER: usize>(
    start: State<Pair>,
    lambda: f64,
    h: f64,
) -> State<Pair> {
    let mut z = [start.p, start.q];
    let (mut carry, mut d, mut earlier) = ([[0.0; 2]; 2], [[0.0; 2]; 2], [[0.0; 2]; 2]);
    let (shares, second) = ([lambda, 1.0 - lambda], (lambda - 0.5) * h * h);
    for _ in 0..STEPS {
        let place = |half: usize, d: Pair| {
            [0, 1].map(|i| z[half][i] + (carry[half][i] + shares[half] * d[i]))
        };
        (d, earlier) = (
            [0, 1].map(|half| [0, 1].map(|i| 2.0 * d[half][i] - earlier[half][i])),
            d,
        );
        let (mut u, mut v, mut best) = (place(0, d[0]), place(1, d[1]), f64::INFINITY);
        loop {
            if ORDER == 1 {
                d[0] = V::slope(v).map(|slope| -h * slope);
                u = place(0, d[0]);
                d[1] = u.map(|u| h * u);
            } else {
                let (slope, curvature) = V::slope_and_curvature(v, u);
                d = [
                    [0, 1].map(|i| -h * slope[i] - second * curvature[i]),
                    [0, 1].map(|i| h * u[i] + second * slope[i]),
                ];
            }
            let next = [place(0, d[0]), place(1, d[1])];
            let change = [0, 1]
                .map(|i| (next[0][i] - u[i]).abs() + (next[1][i] - v[i]).abs())
                .iter()
                .sum::<f64>();
            if change == 0.0 || (change >= best && change < 1e-15) || change.is_nan() {
                break;
            }
            ([u, v], best) = (next, change);
        }
        add(&mut z, &mut carry, d);
    }
    State { p: z[0], q: z[1] }
}

/// Scheme I at λ = 1 by hand.
fn explicit_by_hand<V: Potential>(start: State<Pair>, _: f64, h: f64) -> State<Pair> {
    let (mut z, mut carry) = ([start.p, start.q], [[0.0; 2]; 2]);
    for _ in 0..STEPS {
        let kick = V::slope(z[1]).map(|slope| -h * slope);
        let drift = [0, 1].map(|i| h * (z[0][i] + kick[i]));
        add(&mut z, &mut carry, [kick, drift]);
    }
    State { p: z[0], q: z[1] }
}

#[inline(always)]
fn add(z: &mut [Pair; 2], carry: &mut [Pair; 2], d: [Pair; 2]) {
    for ((z, carry), d) in z
        .as_flattened_mut()
        .iter_mut()
        .zip(carry.as_flattened_mut())
        .zip(d.as_flattened())
    {
        let (before, delta) = (*z, d + *carry);
        *z += delta;
        *carry = delta - (*z - before);
    }
}

fn generated<H: Hamiltonian>(
    system: &H,
    scheme: impl Scheme,
    start: &State<H::Coordinates>,
) -> Integrator<H, impl Scheme> {
    stepped(system, scheme, start, STEP)
}

fn stepped<H: Hamiltonian, S: Scheme>(
    system: &H,
    scheme: S,
    start: &State<H::Coordinates>,
    h: f64,
) -> Integrator<H, S> {
    let mut run = Integrator::new(system.clone(), scheme, start.clone(), h).expect("a valid run");
    run.advance_to(f64::from(STEPS) * h).expect("good steps");
    black_box(run)
}

fn row(name: &str, [ours, other]: [f64; 2]) {
    let nanoseconds = |seconds: f64| seconds * 1e9 / f64::from(STEPS);
    println!(
        "| {name} | {:.1} | {:.1} | {:.2} |",
        nanoseconds(ours),
        nanoseconds(other),
        ours / other
    );
}

fn against_hand<H: Hamiltonian<Coordinates = Pair> + Potential>(system: H, start: State<Pair>) {
    type Hand = fn(State<Pair>, f64, f64) -> State<Pair>;
    for (order, lambda, hand) in [
        (1, 1.0, explicit_by_hand::<H> as Hand),
        (1, 0.3, by_hand::<H, 1>),
        (2, 0.3, by_hand::<H, 2>),
    ] {
        let (ours, theirs) = (
            || generated(&system, Generating::new(order, lambda), &start),
            || black_box(hand(black_box(start), black_box(lambda), black_box(STEP))),
        );
        assert!(
            distance(ours().state(), &theirs()) < 1e-10,
            "both must be the same scheme"
        );
        row(
            &format!("{}, Scheme {}, λ = {lambda}", H::NAME, "I".repeat(order)),
            fastest(ROUNDS, [&mut || _ = ours(), &mut || _ = theirs()]),
        );
    }
}

fn equip<H: Hamiltonian>(system: H, start: State<H::Coordinates>) {
    for order in [1, 2, 4, 6] {
        let mut base = || {
            if order == 1 {
                _ = generated(&system, scheme_i(0.5), &start)
            } else {
                _ = generated(&system, Composition::new(order, 0.5), &start)
            }
        };
        row(
            &format!("{}, order {order}", H::NAME),
            fastest(
                ROUNDS / 2 / order,
                [
                    &mut || _ = generated(&system, Equip::new(order), &start),
                    &mut base,
                ],
            ),
        );
    }
}

/// Ratios to a Gauss step of the same order, with steps of 0.005 and of 0.02 times the order.
fn equip_on_gauss<H: Hamiltonian>(system: H, start: State<H::Coordinates>) {
    let ratios = |order: usize| {
        [0.005, 0.02].map(|share| {
            let h = share * order as f64;
            let mut tuned = || _ = stepped(&system, Equip::gauss(order), &start, h);
            let mut plain = || _ = stepped(&system, Gauss::new(order), &start, h);
            let [tuned, plain] = fastest(ROUNDS / 10, [&mut tuned, &mut plain]);
            format!("{:.1}", tuned / plain)
        })
    };
    let cells = [4, 8, 12, 16].map(|order| ratios(order).join(", "));
    println!("| {} | {} |", H::NAME, cells.join(" | "));
}

fn main() {
    let (ellipse, swinging) = (
        Kepler::pericentre(0.6),
        State {
            p: [0.0; 2],
            q: [1.0, 0.5],
        },
    );
    println!("| Step | Generated (ns) | By hand (ns) | Ratio |\n|---|---|---|---|");
    against_hand(HenonHeiles, chaotic_orbit());
    against_hand(PERTURBED, ellipse);

    println!("\n| Step | EQUIP (ns) | Base at λ = ½ (ns) | Ratio |\n|---|---|---|---|");
    equip(HenonHeiles, chaotic_orbit());
    equip(PERTURBED, ellipse);
    equip(DoublePendulum, swinging);

    println!("\n| `Equip::gauss` over `Gauss` | Order 4 | 8 | 12 | 16 |\n|---|---|---|---|---|");
    equip_on_gauss(HenonHeiles, chaotic_orbit());
    equip_on_gauss(PERTURBED, ellipse);
    equip_on_gauss(DoublePendulum, swinging);
}
