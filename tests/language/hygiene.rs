//! The macro works wherever it is written, whatever the names around it. The crate denies warnings
//! and forbids unsafe code.

use hamiltonian_runtime::__private::Generated;
use hamiltonian_runtime::{Hamiltonian, hamiltonian};

use crate::oracle::agree;

#[allow(dead_code, non_upper_case_globals, non_camel_case_types)]
mod crowded {
    pub struct Result;
    pub struct State;
    pub struct Option;
    pub struct Vec;
    pub struct Some;
    pub struct Ok;
    pub trait Real {}
    pub trait Kernels {}
    mod core {}
    mod std {}
    const p0: f64 = 0.25;
    const x0: f64 = 0.5;
    const c: f64 = 3.0;
    const P: usize = 1;
    const R: [f64; 2] = [2.0, 4.0];

    ::hamiltonian_runtime::hamiltonian! {
        pub struct T<const Q: usize> { pub dp: f64, pub out: [f64; Q] }

        impl<const Q: usize> T<Q> {
            pub fn energy(&self, p: &[f64], q: &[f64]) -> f64 {
                let site = |n: usize| c * p[n] * q[P].max(p0) + self.out[n] * R[n % 2] * q[n].powi(2);
                self.dp * (0..Q).map(site).sum::<f64>()
            }

            #[time_scale]
            fn value(&self, q: &[f64]) -> f64 {
                x0 + q[Q - 1].abs()
            }
        }
    }
}

mod second {
    hamiltonian_runtime::hamiltonian! {
        /// The user's own `Clone` and `Debug` are kept.
        #[derive(Clone, Copy, Default)]
        pub struct T;

        impl std::fmt::Debug for T {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.write_str("mine")
            }
        }

        impl T {
            pub fn energy(&self, p: f64, q: f64) -> f64 {
                p * q
            }
        }
    }
}

#[test]
fn no_name_collides() {
    let system = crowded::T {
        dp: 2.0,
        out: [1.0, 2.0, 3.0],
    };
    agree(&system, 3, |p, q, _| system.energy(p, q));
    agree(&second::T, 1, |p, q, _| second::T.energy(p, q));
    assert_eq!(
        (format!("{:?}", second::T).as_str(), second::T::NAME),
        ("mine", "T")
    );
}

#[test]
fn fragments_keep_their_precedence() {
    macro_rules! doubled {
        ($ty:ty, |$q:ident| $potential:expr) => {
            hamiltonian! {
                struct Doubled;

                impl Doubled {
                    fn energy(&self, p: $ty, $q: $ty) -> f64 {
                        p * p + 2.0 * $potential
                    }
                }
            }
        };
    }
    doubled!(f64, |q| q - q * q);
    assert_eq!(Doubled.energy(0.0, 3.0), -12.0);
    agree(&Doubled, 1, |p: f64, q, _| p * p + 2.0 * (q - q * q));
}

#[test]
fn equal_names_from_different_macros_stay_apart() {
    macro_rules! scaled {
        ($factor:expr) => {
            hamiltonian!(|p: f64, q: f64| {
                let k = 2.0 * q;
                p * k * $factor
            })
        };
    }
    let k = 5.0;
    agree(&scaled!(k), 1, |p: f64, q, _| 10.0 * p * q);
}

#[test]
#[allow(non_snake_case)]
fn closures_capture_capitals_and_self() {
    struct Laboratory {
        g: f64,
    }

    impl Laboratory {
        const SCALE: f64 = 3.0;

        fn pendulum(&self, L: f64) -> impl Generated + use<> {
            hamiltonian!(move |p: f64, q: f64| p * p / L - Self::SCALE * self.g * q.cos())
        }
    }
    agree(&Laboratory { g: 2.0 }.pendulum(4.0), 1, |p: f64, q, _| {
        p * p / 4.0 - 6.0 * q.cos()
    });
}

#[test]
fn the_fingerprint_sees_code_but_not_comments() {
    macro_rules! fingerprint {
        ($($function:tt)*) => {{
            hamiltonian! {
                struct System;
                impl System { $($function)* }
            }
            let _ = System;
            System::FINGERPRINT
        }};
    }
    let plain = fingerprint!(
        fn energy(&self, p: f64, q: f64) -> f64 {
            p * q
        }
    );
    let documented = fingerprint!(
        /// H = pq.
        fn energy(&self, p: f64, q: f64) -> f64 {
            p * q
        }
    );
    assert_eq!(plain, documented);
    assert_ne!(
        plain,
        fingerprint!(
            fn energy(&self, p: f64, q: f64) -> f64 {
                p + q
            }
        )
    );
}
