use super::*;

/// Every size that a scheme can ask for directly, and a sample of the larger ones.
fn sizes() -> impl Iterator<Item = (usize, &'static Tableau)> {
    (1..=16)
        .chain([17, 32, 45, 63, MAX_STAGES])
        .map(|s| (s, tableau(s)))
}

fn pairs(s: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..s * s).map(move |at| (at / s, at % s))
}

/// x in units of 2⁻¹⁰⁰, where sums are exact.
fn fixed(x: f64) -> i128 {
    let scaled = x * (1_u128 << 100) as f64;
    assert_eq!(scaled.fract(), 0.0);
    scaled as i128
}

/// Asserts Σⱼ rowⱼ bⱼ cⱼᵏ = `expected`, to the rounding of the terms.
fn assert_moment(row: &[f64], t: &Tableau, k: i32, expected: f64) {
    let terms = (0..row.len()).map(|j| row[j] * t.b[j] * t.c[j].powi(k));
    let scale: f64 = terms.clone().map(f64::abs).sum();
    let error = (terms.sum::<f64>() - expected).abs();
    assert!(
        error <= f64::from(k + 8) * f64::EPSILON * scale,
        "{} stages, degree {k}: {error:e}",
        row.len()
    );
}

#[test]
fn tableaux_match_mpmath_bit_for_bit() {
    let words = include_str!("reference.txt").split_whitespace();
    let mut reference = words.map(|word| word.parse::<f64>().unwrap());
    for s in 1..=16 {
        let Tableau { c, b, a, .. } = tableau(s);
        let expected: Vec<f64> = reference.by_ref().take(s * (s + 2)).collect();
        assert_eq!([&c[..], b, a].concat(), expected, "{s} stages");
    }
    assert_eq!(reference.next(), None);
}

#[test]
fn quadrature_is_exact_below_degree_2s() {
    for (s, t) in sizes() {
        assert!(t.c.is_sorted());
        for k in 0..2 * s as i32 {
            assert_moment(&vec![1.0; s], t, k, 1.0 / f64::from(k + 1));
        }
    }
}

#[test]
fn symplecticity_and_symmetry_are_exact() {
    for (s, Tableau { mu, nodes, eta, .. }) in sizes() {
        for (i, j) in pairs(s) {
            let (ij, ji, mirror) = (i * s + j, j * s + i, s * s - 1 - (i * s + j));
            assert_eq!(fixed(mu[ij]) + fixed(mu[ji]), fixed(1.0));
            assert_eq!(
                fixed(eta[ij]) - fixed(eta[ji]),
                fixed(nodes[i]) - fixed(nodes[j])
            );
            assert_eq!(fixed(nodes[i]) + fixed(nodes[s - 1 - i]), fixed(1.0));
            assert_eq!((mu[mirror], eta[mirror]), (mu[ji], eta[ji]));
        }
    }
}

#[test]
fn constrained_roundings_stay_within_rounding_of_their_definitions() {
    for (s, t) in sizes() {
        for (i, j) in pairs(s) {
            let square: f64 = (0..s).map(|k| t.a[i * s + k] * t.a[k * s + j]).sum();
            assert!((t.nodes[i] - t.c[i]).abs() <= f64::EPSILON / 4.0);
            assert!((t.mu[i * s + j] - t.a[i * s + j] / t.b[j]).abs() <= 2.0 * f64::EPSILON);
            assert!((t.eta[i * s + j] - square / t.b[j]).abs() <= 4.0 * f64::EPSILON);
        }
    }
}

/// For the force tᵏ, ν gives its integral from 1 to 1 + cᵢ, and κ its double integral.
#[test]
fn predictors_extrapolate_polynomials() {
    for (s, t) in sizes() {
        assert!(
            t.predict
                .iter()
                .chain(&t.predict_nystrom)
                .all(|x| x.is_finite())
        );
        for (i, k) in pairs(s).filter(|_| s <= 16) {
            let (c, row) = (t.c[i], i * s..(i + 1) * s);
            // (1 + c)ᵏ = Σ binomial(k, n) cⁿ, integrated term by term.
            let (mut term, mut once, mut twice) = (c, 0.0, 0.0);
            for n in 0..=k {
                once += term / (n + 1) as f64;
                twice += term * c / ((n + 1) * (n + 2)) as f64;
                term *= c * (k - n) as f64 / (n + 1) as f64;
            }
            assert_moment(&t.predict[row.clone()], t, k as i32, once);
            if k + 1 < s {
                assert_moment(&t.predict_nystrom[row], t, k as i32, twice);
            }
        }
    }
}
