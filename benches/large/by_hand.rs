//! Verlet on softened gravity, as one would write it for speed: a list for each coordinate, and intrinsics.

use hamiltonian_runtime::nalgebra::Vector3;
use hamiltonian_workspace::large::{Particles, Softened};

/// The doubles in the widest register. The lists are padded to that with massless bodies.
const PADDING: usize = 8;

pub struct Bodies {
    count: usize,
    m: Vec<f64>,
    softening: f64,
    p: [Vec<f64>; 3],
    pub q: [Vec<f64>; 3],
    force: [Vec<f64>; 3],
}

impl Bodies {
    pub fn new(system: &Softened, start: &Particles) -> Bodies {
        let count = system.m.len();
        let padded = |list: Vec<f64>| [list, vec![0.0; PADDING]].concat();
        let columns =
            |list: &[Vector3<f64>]| [0, 1, 2].map(|k| padded(list.iter().map(|x| x[k]).collect()));
        let mut bodies = Bodies {
            count,
            m: padded(system.m.clone()),
            softening: system.softening,
            p: columns(&start.p),
            q: columns(&start.q),
            force: columns(&start.q),
        };
        bodies.pull();
        bodies
    }

    pub fn step(&mut self, h: f64) {
        self.kick(0.5 * h);
        for (q, p) in self.q.iter_mut().zip(&self.p) {
            (0..self.count).for_each(|i| q[i] += h * p[i] / self.m[i]);
        }
        self.pull();
        self.kick(0.5 * h);
    }

    fn kick(&mut self, h: f64) {
        for (p, force) in self.p.iter_mut().zip(&self.force) {
            (0..self.count).for_each(|i| p[i] += h * force[i]);
        }
    }

    fn pull(&mut self) {
        self.force.iter_mut().for_each(|force| force.fill(0.0));
        #[cfg(target_arch = "x86_64")]
        if x86::pull(self) {
            return;
        }
        for i in 0..self.count {
            for j in i + 1..self.count {
                let d = self.q.each_ref().map(|q| q[j] - q[i]);
                let square = d.iter().fold(self.softening.powi(2), |sum, d| sum + d * d);
                let pull = self.m[i] * self.m[j] / (square * square.sqrt());
                for (force, d) in self.force.iter_mut().zip(d) {
                    force[i] += pull * d;
                    force[j] -= pull * d;
                }
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;
    use std::mem::transmute;

    use super::Bodies;

    macro_rules! pull {
        ($name:ident, $features:literal, $register:ty, $width:literal, [$set:ident, $sub:ident, $mul:ident, $fma:ident, $fnma:ident], $cube:ident) => {
            #[target_feature(enable = $features)]
            fn $name(bodies: &mut Bodies) {
                // SAFETY: a register is its lanes.
                let load = |list: &[f64], j: usize| unsafe {
                    transmute::<[f64; $width], $register>(list[j..j + $width].try_into().unwrap())
                };
                // SAFETY: likewise.
                let lanes = |x: $register| unsafe { transmute::<$register, [f64; $width]>(x) };
                let (q, m) = (
                    bodies.q.each_ref().map(|q| &q[..bodies.m.len()]),
                    &bodies.m[..],
                );
                let force = bodies.force.each_mut().map(|force| &mut force[..m.len()]);
                for i in 0..bodies.count {
                    let (here, mass, mut sum) = (q.map(|q| $set(q[i])), $set(m[i]), [$set(0.0); 3]);
                    for j in (i + 1..bodies.count).step_by($width) {
                        let d = [
                            $sub(load(q[0], j), here[0]),
                            $sub(load(q[1], j), here[1]),
                            $sub(load(q[2], j), here[2]),
                        ];
                        let square = $fma(d[0], d[0], $set(bodies.softening * bodies.softening));
                        let pull = $cube(
                            $mul(mass, load(m, j)),
                            $fma(d[2], d[2], $fma(d[1], d[1], square)),
                        );
                        for k in 0..3 {
                            sum[k] = $fma(pull, d[k], sum[k]);
                            let pulled = lanes($fnma(pull, d[k], load(force[k], j)));
                            force[k][j..j + $width].copy_from_slice(&pulled);
                        }
                    }
                    for k in 0..3 {
                        force[k][i] += lanes(sum[k]).iter().sum::<f64>();
                    }
                }
            }
        };
    }

    /// a/x^(3/2), with one root and one division.
    #[target_feature(enable = "avx2,fma")]
    fn over_cube(a: __m256d, x: __m256d) -> __m256d {
        _mm256_div_pd(a, _mm256_mul_pd(x, _mm256_sqrt_pd(x)))
    }

    /// The same from an estimate of 1/√x and two steps of Newton's method.
    #[target_feature(enable = "avx512f")]
    fn over_cube_by_newton(a: __m512d, x: __m512d) -> __m512d {
        let (half, mut y) = (_mm512_mul_pd(_mm512_set1_pd(0.5), x), _mm512_rsqrt14_pd(x));
        for _ in 0..2 {
            y = _mm512_mul_pd(
                y,
                _mm512_fnmadd_pd(half, _mm512_mul_pd(y, y), _mm512_set1_pd(1.5)),
            );
        }
        _mm512_mul_pd(_mm512_mul_pd(a, y), _mm512_mul_pd(y, y))
    }

    pull!(
        with_avx2,
        "avx2,fma",
        __m256d,
        4,
        [
            _mm256_set1_pd,
            _mm256_sub_pd,
            _mm256_mul_pd,
            _mm256_fmadd_pd,
            _mm256_fnmadd_pd
        ],
        over_cube
    );
    pull!(
        with_avx512,
        "avx512f",
        __m512d,
        8,
        [
            _mm512_set1_pd,
            _mm512_sub_pd,
            _mm512_mul_pd,
            _mm512_fmadd_pd,
            _mm512_fnmadd_pd
        ],
        over_cube_by_newton
    );

    /// Adds up the forces, if the processor has wide registers.
    pub fn pull(bodies: &mut Bodies) -> bool {
        if is_x86_feature_detected!("avx512f") {
            // SAFETY: just detected.
            unsafe { with_avx512(bodies) };
        } else if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            // SAFETY: just detected.
            unsafe { with_avx2(bodies) };
        } else {
            return false;
        }
        true
    }
}
