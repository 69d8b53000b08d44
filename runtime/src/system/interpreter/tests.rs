//! The number types that only this crate can name. `tests/language` has the others, and all the jobs.

use std::cell::Cell;
use std::fmt::Debug;
use std::sync::Arc;

use super::{Arguments, Job};
use crate::arithmetic::{Audit, Careful, Checked, Dual, Exact, Moving, Real};
use crate::special;
use crate::system::Kernels;
use crate::system::kernels::Datum;

fn wave(x: f64) -> f64 {
    x.sin()
}

crate::hamiltonian! {
    struct Waves { k: f64, m: [f64; 2] }

    /// It is wrong, so that there is a doubt to find.
    #[derivative(of = wave)]
    fn wave_slope(x: f64) -> f64 { 2.0 * x.cos() }

    impl Waves {
        fn energy(&self, p: &[f64], q: &[f64]) -> f64 {
            let site = |i: usize| p[i] * p[i] / self.m[i] + special::erf(self.k) * q[i].abs().powf(1.5);
            (0..q.len()).map(site).sum::<f64>() + wave(q[0]) * special::bessel_j(1, self.k * q[1])
        }
    }
}

const WAVES: Waves = Waves {
    k: 0.8,
    m: [1.0, 2.0],
};

/// Compares the gradients, by the text that `show` makes of each entry.
fn agree<T: Real>(c: &[T::Parameter], show: impl Fn(T) -> String) {
    let (t, [p, q]) = (
        T::from(0.0),
        [[0.3, 0.4], [0.5, -0.6]].map(|x| x.map(T::from)),
    );
    let ([mut dp, mut dq], [mut own_dp, mut own_dq]) = ([p; 2], [p; 2]);
    WAVES.gradient::<T, true, true>(c, t, &p, &q, &mut dp, &mut dq);
    let constants = |k: usize| T::parameter(c[k]);
    let arguments = Arguments {
        p: &p,
        q: &q,
        ..Arguments::new(2, &constants)
    };
    let interpreter = Arc::new(WAVES).interpreter();
    interpreter.eval(
        Job::Gradient,
        &arguments,
        [&mut own_dp, &mut own_dq],
        &mut |_| {},
    );
    assert_eq!(
        [own_dp, own_dq].map(|x| x.map(&show)),
        [dp, dq].map(|x| x.map(&show))
    );
}

#[test]
fn cold_numbers_give_the_printed_bits() {
    fn text(x: impl Debug) -> String {
        format!("{x:?}")
    }
    let mut c = Vec::new();
    WAVES.constants(2, &mut c);
    agree::<Audit>(&c, text);
    agree::<Careful>(&c, text);
    agree::<Exact>(&c, text);
    agree::<Checked>(&c, text);
    agree::<Dual<Dual<f64>>>(&c, text);
}

#[test]
fn constants_move_with_their_parameters() {
    let ties = Cell::default();
    let mut read = |datum: Datum<'_>| Moving {
        dual: Dual {
            value: datum.value().into(),
            slope: 1.0.into(),
        },
        ties: Some(&ties),
    };
    let show = |x: Moving<'_>| format!("{:?}", x.dual);
    let (mut printed, mut interpreted) = (Vec::new(), Vec::new());
    WAVES.constants_from(2, read, &mut printed);
    (Arc::new(WAVES).interpreter()).constants(2, &mut read, &mut interpreted);
    let texts = |all: &[Moving<'_>]| Vec::from_iter(all.iter().copied().map(show));
    assert_eq!(texts(&interpreted), texts(&printed));
    agree(&printed, show);
}
