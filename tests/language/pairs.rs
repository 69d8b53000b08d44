//! Sums over the pairs within a cutoff, against sums over all pairs and all images.

use hamiltonian_runtime::__private::Generated;
use hamiltonian_runtime::__private::{Isa, Kernels, Lanes, Level, Strip, Task};
use hamiltonian_runtime::nalgebra::SVector;
use hamiltonian_runtime::prelude::*;

use crate::oracle::{Argument, Probe, agree, agree_in_strips, assert_close, point};

hamiltonian! {
    /// The first `free` particles have no forces.
    struct Mixture { near: Cutoff<2>, free: usize, kinds: Vec<usize>, strength: [[f64; 2]; 2] }

    impl Mixture {
        fn energy(&self, p: &[Vector2<f64>], q: &[Vector2<f64>]) -> f64 {
            let mut h: f64 = p.iter().map(|p| p.norm_squared()).sum();
            for (i, j, d) in self.near.pairs(&q[self.free..]) {
                let overlap = self.near.radius().powi(2) - d.norm_squared();
                h += self.strength[self.kinds[i]][self.kinds[j]] * overlap.powi(4) * (2.0 + d.x);
            }
            h
        }
    }
}

fn mixture(count: usize) -> Mixture {
    Mixture {
        near: Cutoff::periodic(0.6, [1.3, f64::INFINITY]).unwrap(),
        free: 1,
        kinds: (1..count).map(|i| i % 2).collect(),
        strength: [[1.0, 2.0], [3.0, 4.0]],
    }
}

#[test]
fn kernels_agree_with_the_plain_function() {
    let (few, many) = (mixture(7), mixture(61));
    agree(&few, 14, |p, q, _| few.energy(p, q));
    agree_in_strips(&many, 122, |p, q, _| many.energy(p, q));
}

#[test]
fn one_list_serves_lanes_that_are_apart() {
    struct Spread(f64);

    impl Task for Spread {
        type Output = ();

        fn run<I: Isa>(self) {
            let (system, z, v) = (mixture(31), point(124, 1), point(124, 2));
            let at = |i: usize, lane: usize| z[i] + self.0 * lane as f64 * v[i];
            let (probe, other) = (Probe::new(&system, 62), mixture(31));
            let lanes = Vec::from_iter((0..124).map(|i| Lanes::<I>::from_fn(|lane| at(i, lane))));
            let found = system.value(&probe.constants(), 0.0.into(), &lanes[..62], &lanes[62..]);
            for lane in 0..8 {
                let own = Vec::from_iter((0..124).map(|i| at(i, lane)));
                let expected = other.energy(Argument::read(&own[..62]), Argument::read(&own[62..]));
                assert_close("H", &[found.lane(lane)], &[expected], 1e-14);
            }
        }
    }

    // Within the usual skin, beyond it, and too far for any list.
    for spread in [0.001, 0.03, 0.3] {
        Level::Avx512.dispatch(Spread(spread));
    }
}

#[test]
fn a_closure_captures_its_cutoff() {
    let near = Cutoff::open(0.9).unwrap();
    let system = hamiltonian!(|p: [Vector3<f64>; 4], q: [Vector3<f64>; 4]| {
        p[3].x
            + near
                .pairs(&q)
                .map(|(_, _, d)| (0.81 - d.norm_squared()).powi(4))
                .sum::<f64>()
    });
    agree(&system, 12, |p: [Vector3<f64>; 4], q, _| {
        let term = |i: usize, j: usize| (0.81 - (q[i] - q[j]).norm_squared()).max(0.0).powi(4);
        p[3].x
            + (0..4)
                .flat_map(|j| (0..j).map(move |i| term(i, j)))
                .sum::<f64>()
    });
}

#[test]
fn indices_are_checked_for_pairs_that_are_not_near_yet() {
    let short = Mixture {
        kinds: vec![0; 5],
        ..mixture(7)
    };
    let message = short.check(14).unwrap_err().message;
    assert!(
        message.contains("`self.kinds[j]` is out of range: the index is 5"),
        "{message}"
    );

    // Only the first and the last together are out of range.
    let (near, table) = (Cutoff::open(1.0).unwrap(), [1.0; 5]);
    let by_distance = hamiltonian!(|p: &[Vector2<f64>], q: &[Vector2<f64>]| {
        p.iter().map(|p| p.x).sum::<f64>()
            + near
                .pairs(q)
                .map(|(i, j, d)| table[j - i] * d.x)
                .sum::<f64>()
    });
    assert_eq!(by_distance.check(10), Ok(()));
    assert!(by_distance.check(12).is_err());
}

/// Moves particles at random, by less than the skin and by more than the box, and compares their pairs each time.
fn misses_no_pair<const D: usize>(sides: [f64; D], spread: f64, count: usize) {
    let (near, mut random) = (
        Cutoff::periodic(1.0, sides).unwrap(),
        fastrand::Rng::with_seed(count as u64),
    );
    let (mut q, mut found) = (vec![SVector::<f64, D>::zeros(); count], 0);
    for stride in [spread, 0.03, 0.03, 0.03, 0.03, 0.1, 0.1, 0.5, 1e-3, spread] {
        q.iter_mut()
            .flatten()
            .for_each(|x| *x += stride * (random.f64() - 0.5));
        q[0][0] = 1e9 * stride;
        let nearest = |k: usize, x: f64| match sides[k] {
            f64::INFINITY => x,
            side => [x % side - side, x % side, x % side + side]
                .into_iter()
                .min_by(|a, b| a.abs().total_cmp(&b.abs()))
                .unwrap(),
        };
        let all = (0..count).flat_map(|j| (0..j).map(move |i| (i, j)));
        let all = all.map(|(i, j)| (i, j, std::array::from_fn(|k| nearest(k, q[j][k] - q[i][k]))));
        let expected: Vec<(usize, usize, [f64; D])> = all
            .filter(|pair| pair.2.iter().map(|x| x * x).sum::<f64>() < 1.0)
            .collect();
        let pairs: Vec<_> = near.pairs(&q).collect();
        assert_eq!(
            pairs.len(),
            expected.len(),
            "in {sides:?} after a stride of {stride}"
        );
        for ((i, j, d), expected) in pairs.into_iter().zip(expected) {
            assert_eq!((i, j), (expected.0, expected.1));
            let rounding = 4.0 * f64::EPSILON * (q[i].amax() + q[j].amax() + spread);
            assert!((d - SVector::from(expected.2)).amax() < rounding);
            found += 1;
        }
    }
    assert!(found >= count);
}

#[test]
fn no_pair_is_missed() {
    const OPEN: f64 = f64::INFINITY;
    misses_no_pair([7.3], 20.0, 40);
    misses_no_pair([2.0, 2.5], 9.0, 90);
    misses_no_pair([OPEN; 2], 12.0, 120);
    misses_no_pair([3.5, 4.6, 6.0], 30.0, 150);
    misses_no_pair([2.3, OPEN, 5.0], 6.0, 100);
    misses_no_pair([1e4; 3], 5.0, 100);
}

#[test]
fn a_cutoff_must_fit_its_box() {
    let message =
        |radius: f64, sides: [f64; 2]| Cutoff::periodic(radius, sides).unwrap_err().to_string();
    assert!(message(2.5, [9.0, 4.9]).contains("the cutoff = 2.5 is not allowed"));
    assert!(message(2.5, [9.0, 4.9]).contains("at most 2.45"));
    for bad in [0.0, -1.0, f64::NAN] {
        assert!(message(bad, [9.0; 2]).contains("a positive radius"));
        assert!(message(1.0, [9.0, bad]).contains("positive sides"));
    }
    assert!(Cutoff::<2>::open(f64::INFINITY).is_err());
}
