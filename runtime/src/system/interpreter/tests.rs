//! The number types that only this crate can name. `tests/language` has the others, and all the jobs.

use std::cell::Cell;
use std::fmt::Debug;
use std::sync::Arc;

use super::{Arguments, Interpreter, Job};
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
fn agree<T: Real>(c: &[T], show: impl Fn(T) -> String) {
    let (t, [p, q]) = (
        T::from(0.0),
        [[0.3, 0.4], [0.5, -0.6]].map(|x| x.map(T::from)),
    );
    let ([mut dp, mut dq], [mut own_dp, mut own_dq]) = ([p; 2], [p; 2]);
    WAVES.gradient::<T, true, true>(c, t, &p, &q, &mut dp, &mut dq);
    let constants = |k: usize| c[k];
    let arguments = Arguments {
        p: &p,
        q: &q,
        ..Arguments::new(2, &constants)
    };
    let interpreter = Interpreter::new(Arc::new(WAVES));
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
    fn constants<T: Real>() -> Vec<T> {
        let mut c = Vec::new();
        Interpreter::new(Arc::new(WAVES)).constants(2, &mut |datum| datum.value(), &mut c);
        c.into_iter().map(T::from).collect()
    }
    agree::<Audit>(&constants(), text);
    agree::<Careful>(&constants(), text);
    agree::<Exact>(&constants(), text);
    agree::<Checked>(&constants(), text);
    agree::<Dual<Dual<f64>>>(&constants(), text);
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
    let mut constants = Vec::new();
    Interpreter::new(Arc::new(WAVES)).constants(2, &mut read, &mut constants);
    // 1/m has the slope −1/m².
    let is_reciprocal = |c: &Moving<'_>| [c.dual.value.value, c.dual.slope.value] == [0.5, -0.25];
    assert!(constants.iter().any(is_reciprocal));
    agree(&constants, show);
}
