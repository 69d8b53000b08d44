//! Generated gradients beside carefully hand-written ones: `cargo bench --bench gradients`.

use std::cell::RefCell;
use std::hint::black_box;

use std::sync::Arc;

use hamiltonian_runtime::__private::Generated;
use hamiltonian_runtime::__private::Interpreter;
use hamiltonian_runtime::hamiltonian;
use hamiltonian_runtime::nalgebra::Vector3;
use hamiltonian_workspace::timing::fastest;

const MU: f64 = 0.0075;
const G: f64 = 0.3;
const BETA: f64 = 0.7;

/// Writes ∂H/∂p and ∂H/∂q.
trait Gradient: Fn(&[f64], &[f64], &mut [f64], &mut [f64]) {}
impl<F: Fn(&[f64], &[f64], &mut [f64], &mut [f64])> Gradient for F {}

#[inline(always)]
fn henon_heiles(p: &[f64], q: &[f64], dp: &mut [f64], dq: &mut [f64]) {
    let (x, y) = (q[0], q[1]);
    dp[..2].copy_from_slice(&p[..2]);
    dq[..2].copy_from_slice(&[x + 2.0 * x * y, y + x * x - y * y]);
}

#[inline(always)]
fn kepler(mu: f64, p: &[f64], q: &[f64], dp: &mut [f64], dq: &mut [f64]) {
    let inverse = 1.0 / (q[0] * q[0] + q[1] * q[1]).sqrt();
    let square = inverse * inverse;
    let pull = inverse * square * (1.0 + mu * square);
    dp[..2].copy_from_slice(&p[..2]);
    dq[..2].copy_from_slice(&[pull * q[0], pull * q[1]]);
}

#[inline(always)]
fn gravity(m: &[f64], inverse_m: &[f64], p: &[f64], q: &[f64], dp: &mut [f64], dq: &mut [f64]) {
    let (p, q) = (p.as_chunks::<3>().0, q.as_chunks::<3>().0);
    for ((dp, p), inverse) in dp.as_chunks_mut().0.iter_mut().zip(p).zip(inverse_m) {
        *dp = p.map(|p| p * inverse);
    }
    let dq = dq.as_chunks_mut::<3>().0;
    for i in 0..q.len() {
        let (here, gm, mut sum) = (q[i], G * m[i], [0.0; 3]);
        for ((there, m), dq) in q[..i].iter().zip(m).zip(&mut *dq) {
            let d = [here[0] - there[0], here[1] - there[1], here[2] - there[2]];
            let square = d[0] * d[0] + d[1] * d[1] + d[2] * d[2];
            let pull = gm * m / (square * square.sqrt());
            for k in 0..3 {
                sum[k] += pull * d[k];
                dq[k] -= pull * d[k];
            }
        }
        dq[i] = sum;
    }
}

/// A chain with free ends, or closed into a ring.
#[inline(always)]
fn chain(beta: f64, ring: bool, p: &[f64], q: &[f64], dp: &mut [f64], dq: &mut [f64]) {
    let (tension, last) = (|d: f64| d + beta * d * d * d, q.len() - 1);
    dp.copy_from_slice(p);
    let closing = if ring { tension(q[0] - q[last]) } else { 0.0 };
    let mut left = closing;
    for ((dq, here), next) in dq.iter_mut().zip(q).zip(&q[1..]) {
        let right = tension(next - here);
        *dq = left - right;
        left = right;
    }
    dq[last] = left - closing;
}

/// Neither side is inlined into the loop that times it.
#[inline(never)]
fn repeat(gradient: &dyn Gradient, state: &[f64], output: &mut [f64], calls: u32) {
    let n = state.len() / 2;
    let ((p, q), (dp, dq)) = (state.split_at(n), output.split_at_mut(n));
    let gradient = black_box(gradient);
    for _ in 0..calls {
        gradient(p, q, dp, dq);
    }
}

fn compare<S: Generated>(name: &str, target: f64, n: usize, system: S, by_hand: impl Gradient) {
    system.check(n).expect("the sizes fit");
    let mut c = Vec::new();
    Interpreter::new(Arc::new(system.clone())).constants(n, &mut |datum| datum.value(), &mut c);
    let generated = move |p: &[f64], q: &[f64], dp: &mut [f64], dq: &mut [f64]| {
        system.gradient::<f64, true, true>(&c, 0.0, p, q, dp, dq);
    };
    let sides: [&dyn Gradient; 2] = [&generated, &by_hand];
    let mut random = fastrand::Rng::with_seed(1);
    let state: Vec<f64> = (0..2 * n).map(|_| random.f64()).collect();
    let mut output = vec![0.0; 2 * n];
    let [ours, theirs] = sides.map(|side| {
        repeat(side, &state, &mut output, 1);
        output.clone()
    });
    let agree = ours
        .iter()
        .zip(&theirs)
        .all(|(a, b)| (a - b).abs() <= 1e-10 * (1.0 + b.abs()));
    assert!(agree, "the two gradients of {name} differ");

    // Both sides write to the same memory, so that neither gains by its alignment.
    let (calls, output) = (if n < 10 { 50_000 } else { 1 }, RefCell::new(output));
    let run = |side: usize| repeat(sides[side], &state, &mut output.borrow_mut(), calls);
    let best = fastest(400, [&mut || run(0), &mut || run(1)]);
    let [ours, theirs] = best.map(|seconds| seconds * 1e9 / f64::from(calls));
    println!(
        "{name:<20} {ours:>14.2} {theirs:>14.2} {:>6.2} {target:>7.1}",
        ours / theirs
    );
}

fn main() {
    println!(
        "{:<20} {:>14} {:>14} {:>6} {:>7}",
        "gradient", "generated, ns", "by hand, ns", "ratio", "target"
    );
    let (mu, beta) = black_box((MU, BETA));
    let system = hamiltonian!(|p: [f64; 2], q: [f64; 2]| {
        let [x, y] = q;
        0.5 * (p[0] * p[0] + p[1] * p[1]) + 0.5 * (x * x + y * y) + x * x * y - y.powi(3) / 3.0
    });
    compare("Hénon–Heiles", 1.1, 2, system, henon_heiles);

    let system = hamiltonian!(|p: [f64; 2], q: [f64; 2]| {
        let r = (q[0] * q[0] + q[1] * q[1]).sqrt();
        0.5 * (p[0].powi(2) + p[1].powi(2)) - 1.0 / r - mu / (3.0 * r.powi(3))
    });
    compare("Kepler", 1.1, 2, system, move |p, q, dp, dq| {
        kepler(mu, p, q, dp, dq)
    });

    let m: Vec<f64> = (0..256).map(|i| 1.0 + f64::from(i) / 256.0).collect();
    let inverse_m: Vec<f64> = m.iter().map(|m| 1.0 / m).collect();
    let system = hamiltonian!(|p: &[Vector3<f64>], q: &[Vector3<f64>]| {
        let mut h = 0.0;
        for i in 0..q.len() {
            h += p[i].norm_squared() / (2.0 * m[i]);
            for j in 0..i {
                h -= G * m[i] * m[j] / (q[i] - q[j]).norm();
            }
        }
        h
    });
    compare("256 bodies", 1.2, 3 * 256, system, |p, q, dp, dq| {
        gravity(&m, &inverse_m, p, q, dp, dq)
    });

    let system = hamiltonian!(|p: &[f64], q: &[f64]| {
        let springs = q
            .windows(2)
            .map(|w| w[1] - w[0])
            .map(|d| d * d / 2.0 + beta * d.powi(4) / 4.0);
        p.iter().map(|p| p * p / 2.0).sum::<f64>() + springs.sum::<f64>()
    });
    compare(
        "chain of 10⁶ sites",
        1.2,
        1_000_000,
        system,
        move |p, q, dp, dq| chain(beta, false, p, q, dp, dq),
    );

    let system = hamiltonian!(|p: &[f64], q: &[f64]| {
        let spring = |d: f64| d * d / 2.0 + beta * d.powi(4) / 4.0;
        (0..q.len())
            .map(|i| p[i] * p[i] / 2.0 + spring(q[(i + 1) % q.len()] - q[i]))
            .sum()
    });
    compare(
        "ring of 10⁶ sites",
        1.2,
        1_000_000,
        system,
        move |p, q, dp, dq| chain(beta, true, p, q, dp, dq),
    );
}
