//! Every scheme on a pendulum that is built at run time. It falls from the horizontal, and is at the bottom at t = K(½)/√g.

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use hamiltonian_compiler::System;
use hamiltonian_compiler::constraints::Row;
use hamiltonian_compiler::graph::{Function, Graph, Side};

use super::{Bound, Value};
use crate::driver::{Run, Steps};
use crate::prelude::*;
use crate::system::Point;

const G: f64 = 2.0;
/// K(½) is from Abramowitz and Stegun, table 17.1.
const FALL: f64 = 1.854_074_677_301_372 / std::f64::consts::SQRT_2;

/// p and q at the end of the fall.
fn fall(system: System, scheme: &AnyScheme, mut q: Vec<f64>) -> Result<Vec<f64>, Error> {
    let (compiled, mut p) = (system.compile(), vec![0.0; q.len()]);
    let values = [("g", Value::Real(G))];
    let source = Bound::new(&compiled.graph, &compiled.kernels, q.len(), &values, 0.0)?;
    let steps = match scheme {
        AnyScheme::Adaptive(_) => Steps::Own,
        _ => Steps::Fixed(FALL / 100.0),
    };
    let start = Point {
        p: &p,
        q: &q,
        has_momenta: true,
    };
    let mut run = Run::new(
        Arc::new(source),
        scheme.clone(),
        start,
        steps,
        Options::new(),
    )?;
    run.advance((&mut p, &mut q), FALL, u64::MAX)?;
    Ok([p, q].concat())
}

/// The error of 100 steps is below the power of the step that the order gives.
fn assert_near(scheme: &AnyScheme, end: &[f64], exact: &[f64]) {
    let tolerance = (2.0 * FALL / 100.0).powi(scheme.order() as i32).max(1e-13);
    let is_near = (end.iter().zip(exact)).all(|(end, exact)| (end - exact).abs() < tolerance);
    assert!(is_near, "{scheme}: {end:?}");
}

#[test]
fn every_scheme_runs_on_the_interpreter() -> Result<(), Error> {
    // H = p²/2 − g cos q
    let pendulum = || {
        let mut graph = Graph::new();
        let [p, q] = Side::BOTH.map(|side| graph.coordinate(side, 0));
        let (g, cos) = (graph.parameter("g"), graph.call(Function::Cos, q));
        let (kinetic, height) = (graph.product(0.5, vec![(p, 2)]), graph.mul(g, cos));
        let (energy, length) = (graph.sub(kinetic, height), graph.integer(1));
        System::new(graph, length, energy)
    };
    let schemes: [AnyScheme; 12] = [
        Adaptive.into(),
        Gauss::new(16).into(),
        Avf::new().into(),
        Splitting::new(6).into(),
        scheme_i(0.3).into(),
        scheme_ii(0.3).into(),
        Generating::new(3, 0.3).into(),
        Generating::new(6, 0.3).into(),
        Composition::new(6, 0.3).into(),
        Equip::new(2).into(),
        Equip::new(4).into(),
        Equip::gauss(8).into(),
    ];
    for scheme in &schemes {
        assert_near(
            scheme,
            &fall(pendulum(), scheme, vec![FRAC_PI_2])?,
            &[-(2.0 * G).sqrt(), 0.0],
        );
    }
    Ok(())
}

#[test]
fn so_does_rattle() -> Result<(), Error> {
    // H = |p|²/2 + g·y on the circle x² + y² = 1
    let mut graph = Graph::new();
    let [[px, py], [x, y]] = Side::BOTH.map(|side| [0, 1].map(|i| graph.coordinate(side, i)));
    let [px, py, x2, y2] = [px, py, x, y].map(|own| graph.product(0.5, vec![(own, 2)]));
    let (g, radius) = (graph.parameter("g"), graph.number(-0.5));
    let (height, value) = (graph.mul(g, y), graph.total(&[x2, y2, radius]));
    let (energy, [index, length]) = (
        graph.total(&[px, py, height]),
        [0, 2].map(|k| graph.integer(k)),
    );
    let mut system = System::new(graph, length, energy);
    system.constraints = vec![vec![Row {
        loops: Vec::new(),
        index,
        value,
    }]];
    let scheme = &Rattle::new(4).into();
    assert_near(
        scheme,
        &fall(system, scheme, vec![1.0, 0.0])?,
        &[-(2.0 * G).sqrt(), 0.0, 0.0, -1.0],
    );
    Ok(())
}
