//! The interpreter in the jobs and the number types that the oracle does not reach.

use std::sync::Arc;

use hamiltonian_runtime::__private::Generated;
use hamiltonian_runtime::__private::{
    Arguments, Dual, Expansion, Interpreter, Job, Kernels, Real, Rounded, Span, Tape, Trace,
};
use hamiltonian_runtime::prelude::*;
use hamiltonian_runtime::special;

use crate::oracle::printed::agrees_with_interpreter;
use crate::oracle::{Probe, point};

const DEPTH: f64 = 1.5;

fn well(x: f64, y: f64) -> f64 {
    DEPTH * (x * y).sin()
}

hamiltonian! {
    /// It has a stencil, a scan, a table, a special function, stated derivatives and switches.
    struct Medley { m: Vec<f64>, table: Table }

    #[derivative(of = well, by = x)]
    fn well_by_x(x: f64, y: f64) -> f64 { DEPTH * y * (x * y).cos() }

    #[derivative(of = well, by = y)]
    fn well_by_y(x: f64, y: f64) -> f64 { DEPTH * x * (x * y).cos() }

    impl Medley {
        fn energy(&self, p: &[f64], q: &[f64], t: f64) -> f64 {
            let kinetic: f64 = (0..p.len()).map(|i| p[i] * p[i] / self.m[i]).sum();
            let springs: f64 = q.windows(2).map(|w| (w[1] - w[0]).cos()).sum();
            let mut chain = 0.5;
            for x in q {
                chain = (chain * x).sin() + 0.5;
            }
            let drive = if t < 0.4 { q[0].abs() } else { q[1].sqrt() };
            kinetic + springs + chain + drive + self.table.at(q[0]) * special::erf(q[1]) + well(q[0], q[2])
        }

        #[invariant]
        fn momentum(&self, p: &[f64]) -> f64 { p.iter().sum::<f64>() * self.m[0] }

        #[time_scale]
        fn scale(&self, q: &[f64]) -> f64 { 1.0 + q[0] * q[0] }
    }
}

fn medley() -> Medley {
    let x = Vec::from_iter((-20..=20).map(|i| 0.1 * f64::from(i)));
    let table = Table::new(&x, &Vec::from_iter(x.iter().map(|x| x.exp()))).unwrap();
    Medley {
        m: vec![1.0, 2.0, 3.0, 4.0],
        table,
    }
}

/// Compares all jobs, with each number made from a value and a slope.
fn agrees<S: Kernels, T>(system: &S, n: usize, number: impl Fn(f64, f64) -> T)
where
    T: Real + std::fmt::Debug,
{
    let [z, v] = [1, 2].map(|seed| {
        let [values, slopes] = [seed, seed + 2].map(|seed| point(S::STRUCTURE.blocks() * n, seed));
        Vec::from_iter(
            values
                .into_iter()
                .zip(slopes)
                .map(|(x, slope)| number(x.abs(), slope)),
        )
    });
    agrees_with_interpreter(system, &Probe::new(system, n).c, number(0.3, 1.0), &z, &v);
}

#[test]
fn every_number_type_gives_the_printed_bits() {
    let dual = |value, slope| Dual { value, slope };
    agrees(&medley(), 4, |x, _| Rounded::input(x));
    agrees(&medley(), 4, dual);
    agrees(&medley(), 4, |x, slope| Dual {
        value: Span::around(x, 0.01),
        slope: slope.into(),
    });
}

#[test]
fn series_have_the_printed_bits() {
    const TERMS: usize = 5;
    let series = |energy: &dyn Fn(&[Trace], &[Trace]) -> Trace| {
        let tape = Tape::record(8, TERMS, |z| vec![energy(&z[..4], &z[4..])]);
        let (mut expansion, mut all) = (Expansion::new(&tape, TERMS), [0.0; TERMS]);
        for k in 0..TERMS {
            expansion.feed(&tape, k, &point(8, k as u64));
            expansion.coefficient(&tape, k, &mut all[k..=k]);
        }
        all
    };
    let (system, t) = (Arc::new(medley()), Trace::from(0.3));
    let c = Probe::new(&*system, 4).c;
    let constants = |k: usize| Trace::from(c[k]);
    let interpreted = series(&|p, q| {
        let arguments = Arguments {
            t: t.into(),
            p,
            q,
            ..Arguments::new(4, &constants)
        };
        Interpreter::new(system.clone()).eval(
            Job::Value,
            &arguments,
            [&mut [], &mut []],
            &mut |_| {},
        )
    });
    assert_eq!(
        interpreted,
        series(&|p, q| system.value(&Probe::new(&*system, 4).constants(), t, p, q))
    );
}

#[test]
fn a_time_transformation_has_programs_of_its_own() {
    agrees(&medley().transform(0.25), 5, |x, _| x);
}

hamiltonian! {
    struct Top { inertia: [f64; 3] }

    impl Top {
        fn energy(&self, z: [f64; 3]) -> f64 { (0..3).map(|i| z[i] * z[i] / self.inertia[i]).sum() }

        fn structure(&self, z: [f64; 3]) -> [[f64; 3]; 3] {
            [[0.0, -z[2], z[1]], [z[2], 0.0, -z[0]], [-z[1], z[0], 0.0]]
        }
    }

    struct Spins { coupling: f64 }

    impl Spins {
        fn energy(&self, z: &[Vector3<f64>]) -> f64 { z.windows(2).map(|w| self.coupling * w[0].dot(&w[1])).sum() }

        fn bracket(&self, z: &[Vector3<f64>], df: &[Vector3<f64>], dg: &[Vector3<f64>]) -> f64 {
            (0..z.len()).map(|i| z[i].dot(&df[i].cross(&dg[i]))).sum()
        }
    }

    struct Rods { length: f64 }

    impl Rods {
        fn energy(&self, p: &[Vector2<f64>], q: &[Vector2<f64>]) -> f64 {
            (0..q.len()).map(|i| 0.5 * p[i].norm_squared() + q[i].y).sum()
        }

        #[constraint]
        fn rods(&self, q: &[Vector2<f64>]) -> Vec<f64> {
            q.windows(2).map(|w| (w[1] - w[0]).norm() - self.length).collect()
        }
    }
}

#[test]
fn flows_and_constraints_give_the_printed_bits() {
    agrees(
        &Top {
            inertia: [1.0, 2.0, 3.0],
        },
        3,
        |x, _| x,
    );
    agrees(&Spins { coupling: 0.7 }, 12, |x, _| x);
    agrees(&Rods { length: 0.5 }, 8, |x, _| x);
}

#[test]
fn only_a_first_run_allocates() {
    let (system, z, mut flow) = (Arc::new(Spins { coupling: 0.7 }), point(12, 1), [0.0; 12]);
    let c = Probe::new(&*system, 12).c;
    let constants = |k: usize| c[k];
    let arguments = Arguments {
        q: &z,
        vq: &z,
        ..Arguments::new(12, &constants)
    };
    let mut run = || {
        for job in [Job::Value, Job::Gradient] {
            Interpreter::new(system.clone()).eval(
                job,
                &arguments,
                [&mut flow, &mut []],
                &mut |_| {},
            );
        }
    };
    (0..3).for_each(|_| run());
    assert_eq!(allocation_counter::measure(run).count_total, 0);
}
