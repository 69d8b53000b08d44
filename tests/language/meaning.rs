//! Edge values mean what they do in Rust. `drawn.rs` draws many more.

#![allow(clippy::needless_range_loop, clippy::eq_op, clippy::erasing_op)]
#![allow(clippy::manual_checked_ops)]

use hamiltonian_runtime::__private::Generated;
use hamiltonian_runtime::__private::{Arguments, Interpreter, Job};
use hamiltonian_runtime::prelude::*;

use crate::oracle::{Probe, agree, agree_in_strips};

/// Asserts that each expression has this value in Rust, and in the kernels at this q.
macro_rules! gives {
    ($($q:ident = $at:expr, $body:expr => $expected:expr;)*) => {$({
        let (system, $q): (_, f64) = (hamiltonian!(|p: f64, $q: f64| p * $body), $at);
        assert_eq!(system.check(1), Ok(()));
        let values = [$body, Probe::new(&system, 1).value(0.0, &[1.0, $q])];
        assert_eq!(format!("{values:?}"), format!("{:?}", [$expected; 2]), "{}", stringify!($body));
    })*};
}

hamiltonian! {
    struct Band { reach: usize, shift: usize, bonds: u128 }

    impl Band {
        fn energy(&self, p: &[f64], q: &[f64]) -> f64 {
            let (n, mut h) = (q.len(), 0.0);
            for i in 0..n {
                h += p[i] * q[(i + self.shift) % n] + p[i] * q[(i as isize - 2) as usize % n];
                h += (self.bonds >> (127 - i) & 1) as f64 * q[i].cos() + (self.reach - i.min(self.reach)) as f64 * 1e-19 * q[i];
                for j in 0..i {
                    if i - j <= self.reach {
                        h += (q[i] - q[j]).powi(2);
                    }
                }
                for j in i.saturating_sub(self.reach)..i {
                    h += q[i] * p[j];
                }
            }
            h + q.iter().take(self.reach).sum::<f64>()
        }
    }
}

#[test]
fn a_reach_may_be_as_large_as_its_type() {
    for reach in [2, 1 << 63, usize::MAX] {
        let band = Band {
            reach,
            shift: 1 << 40,
            bonds: 0xA5 << 120,
        };
        agree(&band, 5, |p, q, _| band.energy(p, q));
        agree_in_strips(&band, 21, |p, q, _| band.energy(p, q));
    }
}

#[test]
fn captured_integers_keep_their_width_and_sign() {
    let (bits, mask, far) = (0xA000_0000_u32, 1_u64 << 63, usize::MAX);
    let (partners, shares, flags) = (vec![usize::MAX, 0], [-3.5_f64, 300.0], [true, false]);
    gives! {
        _q = 0.0, (0..1_usize).map(|i| (i as i32).saturating_sub(2) as f64).sum::<f64>() => -2.0;
        _q = 0.0, ((bits << 1) >> 31) as f64 => 0.0;
        _q = 0.0, (!bits >> 29) as f64 => 2.0;
        _q = 0.0, (0..64).map(|i| if mask & 1 << i != 0 { i as f64 } else { 0.0 }).sum::<f64>() => 63.0;
        _q = 0.0, (0..2).map(|i| if partners[i] < far { 1.0 } else { 10.0 }).sum::<f64>() => 11.0;
        _q = 0.0, (0..shares.len()).map(|i| f64::from(shares[i] as u8)).sum::<f64>() => 255.0;
        _q = 0.0, flags.iter().map(|on| f64::from(!on)).sum::<f64>() => 1.0;
        _q = 0.0, { let m = 3 << 7; m as f64 + f64::from(m | bits as u8) } => 256.0;
    }
}

#[test]
fn a_series_may_have_a_range_that_it_never_runs_through() {
    let most = usize::MAX;
    agrees!(1, |p: f64, q: f64| {
        let (mut term, mut sum): (f64, f64) = (1.0, 0.0);
        for n in 1..most {
            (sum, term) = (sum + term, term * q / (n * n) as f64);
            if term.abs() < 1e-17 {
                break;
            }
        }
        p * sum
    });
    let endless = hamiltonian!(|p: f64, q: f64| {
        let mut x = q;
        for _ in 0..most {
            x = x.cos();
            if x < 0.0 {
                break;
            }
        }
        p * x
    });
    assert!(Probe::new(&endless, 1).value(0.0, &[1.0, 0.5]).is_nan());
    refuses(
        hamiltonian!(|p: f64, q: f64| (0..most).map(|_| p * q).sum()),
        "more than 2³⁰ items",
    );
}

#[test]
fn what_is_rounded_or_compared_is_as_written() {
    let (x, w): (f64, f64) = (1000.0, 49.0);
    gives! {
        _q = 0.0, x.log10().floor() => 3.0;
        _q = 0.0, f64::from(x.log10() as u8) => 3.0;
        q = 1000.0, q.log10().floor() => 3.0;
        q = 1000.0, if q.log10() < 3.0 { 0.0 } else { 1.0 } => 1.0;
        q = 49.0, (q / w + 1.0).floor() => 2.0;
        q = 3.0, (q * 0.1 * 10.0).ceil() => 4.0;
    }
}

#[test]
fn remainders_signs_and_angles_at_their_edges() {
    let (endless, axis): (f64, _) = (f64::INFINITY, Vector3::new(1.0, 1.0, 1.0));
    gives! {
        q = -2.5, q % endless => -2.5;
        q = 2.5, q.rem_euclid(f64::INFINITY) => 2.5;
        q = -2.5, q.rem_euclid(endless) => f64::INFINITY;
        q = 2.5, q % 0.0 => f64::NAN;
        _q = 0.0, 2.5 % endless => 2.5;
        q = 1.0, (100.0 * (q % 0.1)).round() => 10.0;
        q = -1.0, (100.0 * (q % 0.1)).round() => -10.0;
        q = -1.0, (100.0 * q.rem_euclid(0.1)).round() => 0.0;
        q = -0.0, q.signum() => -1.0;
        _q = 0.0, (0.0 / -endless).signum() => -1.0;
        q = 0.0, (0.0 - q).signum() + 2_f64.copysign(-q) => -1.0;
        q = -1.0, q.sqrt().signum() => f64::NAN;
        _q = 0.0, { let a: Vector3<f64> = axis; a.angle(&a) } => 0.0;
        _q = 0.0, { let a: Vector3<f64> = axis; a.angle(&-a) } => std::f64::consts::PI;
    }
}

#[test]
fn what_cancels_is_nan_where_rust_says_so() {
    let (zero, endless): (f64, f64) = (0.0, f64::INFINITY);
    gives! {
        q = 0.0, q / q => f64::NAN;
        q = 0.0, q * q / q.abs().sqrt() / q => f64::NAN;
        q = 1.0, 1.0 * zero * q / zero => f64::NAN;
        q = -1.0, 0.0 * q.ln() => f64::NAN;
        q = -1.0, q.ln() - q.ln() => f64::NAN;
        q = 1.0, 0.0 * endless * q => f64::NAN;
        q = 1.0, 0.0 / endless + q / q => 1.0;
    }
    agrees!(1, |p: f64, q: f64| p * p * q / q + 0.0 * q.recip());
}

#[track_caller]
fn refuses(system: impl Generated<Coordinates = f64>, expected: &str) {
    let refusal = Derivatives::new(system, &State { p: 0.0, q: 0.5 }).unwrap_err();
    assert!(refusal.to_string().contains(expected), "{refusal}");
}

#[test]
fn a_condition_does_not_hide_a_nan() {
    let (wall, walls, one): (f64, _, f64) = (f64::NAN, [1.0, f64::NAN], 1.0);
    refuses(
        hamiltonian!(|p: f64, q: f64| if q > wall { p } else { q }),
        "wall = NaN",
    );
    refuses(
        hamiltonian!(|p: f64, q: f64| p * q.max(2.0 * wall)),
        "wall = NaN",
    );
    refuses(
        hamiltonian!(|p: f64, q: f64| walls.iter().map(|&x| p * q.min(x)).sum()),
        "`walls[1]`",
    );
    refuses(
        hamiltonian!(|p: f64, q: f64| if wall < one { p } else { q }),
        "`wall < one` compares a parameter that is NaN",
    );
}

#[test]
fn a_loop_is_left_at_a_switch_or_at_a_small_tolerance() {
    macro_rules! halving {
        (|$x:ident| $test:expr) => {
            hamiltonian!(|p: f64, q: f64| {
                let mut $x = q;
                for _ in 0..50 {
                    $x *= 0.5 * q;
                    if $test {
                        break;
                    }
                }
                p * $x
            })
        };
    }
    fn switches(system: impl Generated) -> usize {
        let (probe, mut count) = (Probe::new(&system, 1), 0);
        let constants = &|k: usize| probe.c[k];
        let at = Arguments::at(1, constants, 0.0.into(), [&[1.0], &[0.5]]);
        let interpreter = Interpreter::new(std::sync::Arc::new(system.clone()));
        interpreter.eval(Job::StateSwitches, &at, [&mut [], &mut []], &mut |_| {
            count += 1
        });
        count
    }
    let limit: f64 = 0.3;
    assert_eq!(switches(halving!(|x| x.abs() < 1e-12)), 0);
    assert!(switches(halving!(|x| x.abs() > 1e-12)) > 0);
    assert!(switches(halving!(|x| x * x > limit)) > 0);
    assert!(switches(halving!(|x| x < 1e-4)) > 0);
    refuses(
        halving!(|x| x.abs() < limit),
        "for its tolerance; give at most 1e-3",
    );
}

#[test]
fn a_guard_keeps_captured_integers_from_dividing_by_zero() {
    let (sites, cells) = (6_usize, 0_usize);
    gives! {
        _q = 0.0, if cells > 0 { (sites / cells) as f64 } else { 1.0 } => 1.0;
        _q = 0.0, (if cells > 0 { sites / cells } else { 2 }) as f64 => 2.0;
    }
}
