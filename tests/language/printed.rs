//! Holds the interpreter against the printed kernels, bit for bit. The debug text of a number tells all its bits but a NaN's.

use std::fmt::Debug;
use std::sync::Arc;

use hamiltonian_runtime::__private::{Arguments, Interpreter, Job, Kernels, Real, Report, Time};

/// A job on some arguments, with its outputs and its reports.
pub type Kernel<'k, T> =
    &'k dyn Fn(Job, &Arguments<'_, T>, [&mut [T]; 2], &mut dyn FnMut(Report<T>)) -> T;

/// Those of the trait `Kernels`.
const JOBS: [Job; 19] = {
    use Job::*;
    [
        Value,
        Velocity,
        Slope,
        Gradient,
        FormGradient,
        FormProduct,
        BracketProduct,
        HessianProduct,
        HessianEntries,
        Term(2),
        Term(3),
        Increment(2),
        Increment(3),
        Outside,
        SidesDiffer,
        SharpArguments,
        ConstraintValues,
        ConstraintSlopes,
        Invariant(0),
    ]
};

/// Compares every job, with the constants `c`, at a point `z` and along `v`.
#[track_caller]
pub fn agrees_with_interpreter<S: Kernels, T>(system: &S, c: &[f64], t: T, z: &[T], v: &[T])
where
    T: Real + Debug,
{
    let interpreter = Interpreter::new(Arc::new(system.clone()));
    let (n, own) = (
        z.len() / S::STRUCTURE.blocks(),
        Vec::from_iter(c.iter().map(|&c| T::from(c))),
    );
    let printed: Kernel<T> =
        &|job, arguments, outputs, report| printed(system, &own, job, arguments, outputs, report);
    compare(&interpreter, printed, &JOBS, (c, n), t, [z, v]);
}

/// Compares those of the `jobs` that the system has.
#[track_caller]
pub fn compare<T: Real + Debug>(
    interpreter: &Interpreter,
    printed: Kernel<T>,
    jobs: &[Job],
    (c, n): (&[f64], usize),
    t: T,
    [z, v]: [&[T]; 2],
) {
    let ((p, q), (vp, vq)) = (z.split_at(z.len() - n), v.split_at(z.len() - n));
    let arguments = Arguments {
        n,
        constants: &|k| T::from(c[k]),
        t: Time {
            now: t,
            side: t + T::from(0.25),
        },
        lambda: T::from(0.3),
        h: T::from(0.1),
        p,
        q,
        vp,
        vq,
    };
    let outcome = |kernel: Kernel<T>, job: Job| {
        let ([mut dp, mut dq], mut reports) =
            ([(); 2].map(|()| vec![T::from(f64::NAN); n]), Vec::new());
        let result = kernel(job, &arguments, [&mut dp, &mut dq], &mut |report| {
            reports.push(report)
        });
        format!("{:?}", (result, dp, dq, reports))
    };
    let interpreted: Kernel<T> =
        &|job, arguments, outputs, report| interpreter.eval(job, arguments, outputs, report);
    for &job in jobs.iter().filter(|&&job| interpreter.has(job)) {
        assert_eq!(outcome(interpreted, job), outcome(printed, job), "{job:?}");
    }
}

fn printed<S: Kernels, T: Real>(
    system: &S,
    c: &[T],
    job: Job,
    &Arguments {
        t,
        lambda,
        h,
        p,
        q,
        vp,
        vq,
        ..
    }: &Arguments<'_, T>,
    [dp, dq]: [&mut [T]; 2],
    report: &mut dyn FnMut(Report<T>),
) -> T {
    let entry = |i, j, x| report(Report::Entry(i, j, x));
    match job {
        Job::Value => return system.value(c, t.now, p, q),
        Job::Velocity => system.gradient::<T, true, false>(c, t, p, &[], dp, &mut []),
        Job::Slope if S::STRUCTURE.separable => {
            system.gradient::<T, false, true>(c, t, &[], q, &mut [], dq)
        }
        Job::Slope => system.potential_slope(c, t, q, dq),
        Job::Gradient => system.gradient::<T, true, true>(c, t, p, q, dp, dq),
        Job::FormGradient => system.form_gradient(c, p, q, dp, dq),
        Job::FormProduct => system.form_product(c, vp, vq, dp, dq),
        Job::BracketProduct => system.bracket_product(c, t, q, vq, dp),
        Job::HessianProduct => system.hessian_product(c, t.now, p, q, vp, vq, dp, dq),
        Job::HessianEntries => system.hessian_entries(c, t.now, p, q, entry),
        Job::Term(2) => return system.term::<T, 2>(c, lambda, t.now, p, q, dp, dq),
        Job::Term(_) => return system.term::<T, 3>(c, lambda, t.now, p, q, dp, dq),
        Job::Increment(2) => system.increment::<T, 2>(c, lambda, h, t, p, q, dp, dq),
        Job::Increment(_) => system.increment::<T, 3>(c, lambda, h, t, p, q, dp, dq),
        Job::Outside => return system.outside(c, t.now, p, q),
        Job::SidesDiffer => return system.sides_differ(c, t, p, q),
        Job::SharpArguments => {
            system.sharp_arguments(c, t, p, q, |kind, x| report(Report::Sharp(kind, x)))
        }
        Job::ConstraintValues => system.constraint_values(c, q, entry),
        Job::ConstraintSlopes => system.constraint_slopes(c, q, entry),
        Job::Invariant(index) => return system.invariant(c, t.now, p, q, index),
        _ => unreachable!("only the interpreter has {job:?}"),
    }
    T::from(0.0)
}
