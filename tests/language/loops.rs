//! Loops and iterators, at sizes that are fixed and at sizes known only at run time.

// Systems are written here as scientists write them.
#![allow(clippy::needless_range_loop)]

use hamiltonian_runtime::nalgebra::Vector3;

/// Tests each body on slices of several lengths, and on a short and a long array.
macro_rules! chains {
    (|$p:ident, $q:ident, $n:ident| $($body:expr),* $(,)?) => {$(
        for n in [1, 2, 3, 8] {
            chains!(@ n, &[f64], $p, $q, $n, $body);
        }
        chains!(@ 3, [f64; 3], $p, $q, $n, $body);
        chains!(@ 13, [f64; 13], $p, $q, $n, $body);
    )*};
    (@ $size:expr, $ty:ty, $p:ident, $q:ident, $n:ident, $body:expr) => {
        agrees!($size, |$p: $ty, $q: $ty| {
            let $n = $q.len();
            $p[$n - 1] * $q[0] + $body
        })
    };
}

#[test]
fn neighbours() {
    chains!(
        |p, q, n| q.windows(2).map(|w| (w[1] - w[0]).powi(4)).sum::<f64>(),
        q.windows(3)
            .map(|w| (w[0] * w[2] - w[1]).cos())
            .sum::<f64>(),
        (0..n)
            .map(|i| (q[(i + 1) % n] - q[i]).cos() * p[(i + n - 1) % n])
            .sum::<f64>(),
        (0..n).map(|i| q[(i + 2) % n] * q[i].sin()).sum::<f64>(),
        (0..n / 2)
            .map(|i| q[i] * q[2 * i] * q[2 * i + 1])
            .sum::<f64>(),
        (0..=n)
            .map(|i| {
                let left = if i == 0 { 0.0 } else { q[i - 1] };
                let right = if i < n { q[i] } else { 0.0 };
                (right - left).exp()
            })
            .sum::<f64>(),
        std::iter::once(&0.0)
            .chain(q.iter())
            .zip(q.iter())
            .map(|(a, b)| (b - a).powi(3))
            .sum::<f64>(),
        q.iter()
            .zip(q.iter().cycle().skip(1))
            .map(|(a, b)| (a - b).powi(4))
            .sum::<f64>(),
    );
}

#[test]
fn adapters() {
    chains!(
        |p, q, n| p
            .iter()
            .zip(q.iter().rev())
            .enumerate()
            .map(|(i, (p, &q))| p * q.powi(2) * i as f64)
            .sum::<f64>(),
        q[1..]
            .iter()
            .copied()
            .step_by(2)
            .zip(p.iter().skip(1).take(2))
            .map(|(q, p)| q.sin() * p)
            .sum::<f64>(),
        (0..n)
            .filter(|i| i % 2 == 1)
            .map(|i| q[i - 1] / q[i])
            .sum::<f64>(),
        q.iter()
            .filter(|x| **x > 0.0)
            .fold(p[0], |sum, x| sum - x.ln()),
        (0..n)
            .flat_map(|i| (i + 1..n).map(move |j| (q[i] * q[j]).sin()))
            .sum::<f64>(),
        p.iter()
            .chain(&q[..n / 2])
            .enumerate()
            .map(|(i, x)| x.powi(i as i32))
            .sum::<f64>(),
        {
            let gaps: Vec<f64> = (1..n).map(|i| q[i] - q[i - 1]).collect();
            gaps.windows(2).map(|g| g[0] * g[1].sin()).sum::<f64>() * q.last().unwrap()
        },
    );
}

#[test]
fn sums_inside_functions() {
    chains!(
        |p, q, n| (q.iter().map(|x| x.cos()).sum::<f64>() / n as f64).powi(2),
        {
            let mean = q.iter().sum::<f64>() / n as f64;
            let variance = q.iter().map(|x| (x - mean).powi(2)).sum::<f64>();
            p.iter().map(|p| (p * variance).sin()).sum::<f64>()
        },
        (0..n)
            .map(|i| {
                let density: f64 = (0..n)
                    .filter(|&j| j != i)
                    .map(|j| (q[i] * q[j]).exp())
                    .sum();
                p[i] * density.sqrt()
            })
            .sum::<f64>(),
        (0..n)
            .map(|i| (0..i).map(|j| q[j] * p[i]).sum::<f64>().sin())
            .sum::<f64>(),
    );
}

#[test]
fn variables_carried_by_loops() {
    chains!(
        |p, q, n| {
            let (mut c, mut s) = (0.0, p[0]);
            for &x in q.iter() {
                c += x.cos();
                if x < 0.0 {
                    continue;
                }
                s = s - x.sqrt() + 1.0;
            }
            c * s
        },
        {
            let (mut h, mut previous) = (0.0, 0.0);
            for i in 0..n {
                h += (q[i] - previous).powi(4);
                previous = q[i];
            }
            h + previous * previous
        },
        {
            let (mut h, mut k) = (0.0, 1);
            q.iter().for_each(|x| {
                h += x * x * k as f64;
                k += 2;
            });
            h / k as f64
        },
        {
            let mut h = [0.0; 2];
            for i in 0..n {
                for j in 0..n {
                    if i.abs_diff(j) > 1 && q[j] > 0.0 {
                        h[i % 2] += q[i] * q[j].powf(2.5);
                    }
                }
            }
            h[0] * h[1] + h[1]
        },
    );
}

#[test]
fn literal_bounds_allow_any_body() {
    agrees!(12, |p: [f64; 12], q: [f64; 12]| {
        let mut angles = [0.0; 12];
        for i in 1..12 {
            angles[i] = angles[i - 1] + q[i];
        }
        let mut h = p.iter().product::<f64>() + q.iter().fold(0.0, |horner, c| horner * p[0] + c);
        for x in angles {
            if x > 0.8 {
                break;
            }
            h += x.sin();
        }
        h
    });
}

#[test]
fn a_padded_copy_of_a_chain() {
    agrees!(20, |p: [f64; 20], q: [f64; 20]| {
        let mut x = [0.0; 22];
        for i in 0..20 {
            x[i + 1] = q[i] * p[i];
        }
        x.windows(2).map(|w| (w[1] - w[0]).powi(3)).sum::<f64>()
    });
}

#[test]
fn bodies_in_space() {
    for n in [3, 6, 15] {
        agrees!(n, |p: &[Vector3<f64>], q: &[Vector3<f64>]| {
            let centre: Vector3<f64> = q.iter().sum();
            let mut h = p
                .iter()
                .map(|p| p.cross(&centre).norm_squared())
                .sum::<f64>();
            for (i, a) in q.iter().enumerate() {
                for b in &q[i + 1..] {
                    h -= 1.0 / (a - b).norm();
                }
            }
            h
        });
        agrees!(n, |p: &[[f64; 3]], q: &[[f64; 3]]| {
            let bond = |w: &[[f64; 3]]| {
                let d: [f64; 3] = std::array::from_fn(|k| w[1][k] - w[0][k]);
                d.map(|x| x * x).iter().sum::<f64>()
            };
            q.windows(2).map(|w| bond(w).sqrt()).sum::<f64>()
                + p.iter().flatten().map(|p| p * p).sum::<f64>()
        });
        agrees!(n, |p: &[f64], q: &[f64]| {
            let mut h = p.chunks(3).map(|p| p[0] * p[1] * p[2]).sum::<f64>();
            for i in 0..q.len() / 3 {
                for j in 0..i {
                    let square: f64 = (0..3).map(|k| (q[3 * i + k] - q[3 * j + k]).powi(2)).sum();
                    h += square.powf(-0.5) * q[3 * j + 2];
                }
            }
            h
        });
    }
}

#[test]
fn periodic_grid() {
    agrees!(30, |p: [[f64; 6]; 5], q: [[f64; 6]; 5]| {
        let mut h = 0.0;
        for i in 0..5 {
            for j in 0..6 {
                h += p[i][j].powi(2) + (q[(i + 1) % 5][j] - q[i][j]).cos() * q[i][(j + 1) % 6];
            }
        }
        h
    });
}

#[test]
fn flat_grid_of_run_time_width() {
    let width = 3_usize;
    agrees!(12, |p: &[f64], q: &[f64]| {
        let height = q.len() / width;
        let at = |i: usize, j: usize| (i % height) * width + j % width;
        let bonds = |i, j| (q[at(i + 1, j)] - q[at(i, j)]).cos() + p[at(i, j)] * q[at(i, j + 1)];
        (0..height)
            .map(|i| (0..width).map(|j| bonds(i, j)).sum::<f64>())
            .sum::<f64>()
    });
}

#[test]
fn induced_fields_in_a_periodic_box() {
    let side = 1.3;
    agrees!(12, |p: &[Vector3<f64>], q: &[Vector3<f64>]| {
        let mut h = 0.0;
        for i in 0..q.len() {
            let mut field = Vector3::zeros();
            for j in (0..q.len()).filter(|&j| j != i) {
                let d = (q[i] - q[j]).map(|x: f64| x - side * (x / side).round());
                if d.norm_squared() < 0.5 {
                    field += d / d.norm_squared().powf(1.5);
                }
            }
            h += field.dot(&p[i]) + field.norm_squared();
        }
        h
    });
}
