//! Systems that are built with the compiler alone, held against closed forms.

use std::f64::consts::{FRAC_2_SQRT_PI, FRAC_PI_2, SQRT_2};

use hamiltonian_compiler::System;
use hamiltonian_compiler::constraints::Row;
use hamiltonian_compiler::graph::{Function, Graph, Node, Side};
use hamiltonian_runtime::dynamic::{Blueprint, Bound, Names, Value};
use hamiltonian_runtime::prelude::*;
use hamiltonian_runtime::special;

use crate::oracle::assert_close;

type Outcome = Result<(), Error>;

const G: f64 = 2.0;
/// A pendulum falls from the horizontal to the bottom in K(½)/√g. K(½) is from Abramowitz and Stegun, table 17.1.
const FALL: f64 = 1.854_074_677_301_372 / SQRT_2;

fn bound(system: System, values: &[(&str, Value)]) -> Result<Bound, Error> {
    let names = Names {
        system: "pendulum",
        constraints: &["rod"][..system.constraints.len()],
        ..Names::default()
    };
    Blueprint::new(&system.compile(), names)?.bind(values)
}

fn with_gravity(system: System) -> Result<Bound, Error> {
    bound(system, &[("g", Value::Real(G))])
}

fn state(p: &[f64], q: &[f64]) -> State<Vec<f64>> {
    let [p, q] = [p, q].map(Vec::from);
    State { p, q }
}

/// H = p²/2 − g cos q.
fn pendulum() -> System {
    let mut graph = Graph::new();
    let [p, q] = Side::BOTH.map(|side| graph.coordinate(side, 0));
    let (g, cos) = (graph.parameter("g"), graph.call(Function::Cos, q));
    let (kinetic, height) = (graph.product(0.5, vec![(p, 2)]), graph.mul(g, cos));
    let (energy, length) = (graph.sub(kinetic, height), graph.integer(1));
    System::new(graph, length, energy)
}

/// The error of 100 steps of the fall from rest at `q` is below the power of the step that the order gives.
fn assert_falls(system: System, scheme: AnyScheme, q: &[f64], exact: &[f64]) -> Outcome {
    let tolerance = (FALL / 50.0).powi(scheme.order() as i32).max(1e-13);
    let start = state(&vec![0.0; q.len()], q);
    let mut run = Integrator::new(with_gravity(system)?, scheme, start, FALL / 100.0)?;
    run.advance_to(FALL)?;
    let end = run.state().p.iter().chain(&run.state().q);
    assert!(
        end.zip(exact)
            .all(|(end, exact)| (end - exact).abs() < tolerance),
        "{run:?}"
    );
    Ok(())
}

#[test]
fn every_scheme_runs_on_the_interpreter() -> Outcome {
    let schemes: [AnyScheme; 12] = [
        "Adaptive".parse()?,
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
    let bottom = [-(2.0 * G).sqrt(), 0.0];
    (schemes.into_iter())
        .try_for_each(|scheme| assert_falls(pendulum(), scheme, &[FRAC_PI_2], &bottom))
}

#[test]
fn so_does_rattle() -> Outcome {
    // H = |p|²/2 + g·y on the circle x² + y² = 1
    let mut graph = Graph::new();
    let [[px, py], [x, y]] = Side::BOTH.map(|side| [0, 1].map(|i| graph.coordinate(side, i)));
    let [px, py, x2, y2] = [px, py, x, y].map(|own| graph.product(0.5, vec![(own, 2)]));
    let (g, radius) = (graph.parameter("g"), graph.number(-0.5));
    let (height, value) = (graph.mul(g, y), graph.total(&[x2, y2, radius]));
    let energy = graph.total(&[px, py, height]);
    let ([index, length], loops) = ([0, 2].map(|k| graph.integer(k)), Vec::new());
    let mut system = System::new(graph, length, energy);
    system.constraints = vec![vec![Row {
        loops,
        index,
        value,
    }]];
    let bottom = [-(2.0 * G).sqrt(), 0.0, 0.0, -1.0];
    assert_falls(system, Rattle::new(4).into(), &[1.0, 0.0], &bottom)
}

#[test]
fn variable_steps_need_a_time_scale() -> Outcome {
    let run = |system| {
        let (start, options) = (state(&[0.0], &[FRAC_PI_2]), Options::new().start_time(1.0));
        Integrator::with_variable_steps(with_gravity(system)?, Gauss::new(16), start, 0.05, options)
    };
    assert!(
        run(pendulum())
            .unwrap_err()
            .to_string()
            .contains("time scale")
    );
    let mut system = pendulum();
    let t = system.graph.insert(Node::Time);
    system.set_time_scale(t);
    let mut run = run(system)?;
    run.advance_to(1.0 + FALL)?;
    assert!(run.state().q[0].abs() < 1e-14, "{run:?}");
    // Steps of t/20 reach a time after 20·ln t of them.
    assert_eq!(run.statistics().steps, (20.0 * FALL.ln_1p()) as u64);
    Ok(())
}

#[test]
fn members_differ_in_their_values_and_not_in_their_blueprint() -> Outcome {
    let (first, start) = (with_gravity(pendulum())?, state(&[0.0], &[FRAC_PI_2]));
    // With nine times the gravity, it is at the bottom for the second time.
    let mut faster = first.clone();
    faster.reals_mut("g").unwrap()[0] *= 9.0;
    let mut other = pendulum();
    other.energy = other.graph.mul(other.energy, other.energy);
    let members = [first, faster, with_gravity(other)?].map(|system| (system, start.clone()));
    let outcomes = Ensemble::adaptive(FALL).run(members)?;
    assert_close(
        "p",
        &[0, 1].map(|k| outcomes[k].state.p[0]),
        &[-2.0, 6.0],
        1e-14,
    );
    assert!(
        matches!(&outcomes[2].status, Status::Failed(error) if error.to_string().contains("blueprint"))
    );
    Ok(())
}

#[test]
fn a_checkpoint_knows_the_values() -> Outcome {
    let run = |g| {
        Integrator::adaptive(
            bound(pendulum(), &[("g", Value::Real(g))])?,
            state(&[0.0], &[1.0]),
        )
    };
    let [mut first, mut second] = [run(G)?, run(G)?];
    assert!(!first.advance_towards(10.0, 3)?);
    assert!(run(3.0)?.resume(&first.checkpoint()?).is_err());
    second.resume(&first.checkpoint()?)?;
    first.advance_to(10.0)?;
    second.advance_to(10.0)?;
    assert_eq!(first.state(), second.state());
    Ok(())
}

#[test]
fn a_loop_reads_lists_integers_tables_and_special_functions() -> Outcome {
    // H = Σ pᵢ²/2mᵢ + erf(q[other[i]]) + V(qᵢ)
    let mut graph = Graph::new();
    let n = graph.insert(Node::Count);
    let i = graph.variable(n);
    let (other, m) = (graph.integer_at("other", &[i]), graph.parameter_at("m", i));
    let [p, q, far] =
        [(Side::P, i), (Side::Q, i), (Side::Q, other)].map(|(side, at)| graph.load(side, at));
    let kinetic = graph.product(0.5, vec![(p, 2), (m, -1)]);
    let terms = [
        kinetic,
        graph.special("erf", far, None),
        graph.table_at("V", &[q]),
    ];
    let site = graph.total(&terms);
    let energy = graph.sum(i, site);

    let (m, p, q) = ([1.0, 2.0, 4.0], [0.3, -0.2, 0.9], [0.5, -0.7, 0.1]);
    let parabola = Table::new(&[-1.0, 0.0, 1.0], &[1.0, 0.0, 1.0])?;
    let values = [
        ("m", Value::Reals(m.into())),
        ("other", Value::Integers([2, 0, 1].into())),
        ("V", Value::Table(parabola)),
    ];
    let (system, at) = (
        bound(System::new(graph, n, energy), &values)?,
        state(&p, &q),
    );
    let energy = (0..3).map(|i| 0.5 * p[i] * p[i] / m[i] + special::erf(q[i]) + q[i] * q[i]);
    let run = Integrator::adaptive(system.clone(), at.clone())?;
    assert_close("H", &[run.sample().energy], &[energy.sum()], 1e-14);
    let gradient = Derivatives::new(system, &at)?.gradient(0.0, &at)?;
    let slopes = q.map(|q| FRAC_2_SQRT_PI * (-q * q).exp() + 2.0 * q);
    assert_close("∂H/∂p", &gradient.p, &[0, 1, 2].map(|i| p[i] / m[i]), 1e-14);
    assert_close("∂H/∂q", &gradient.q, &slopes, 1e-14);
    Ok(())
}

#[test]
fn wrong_values_are_refused() -> Outcome {
    let refusal = |values: &[(&str, Value)]| bound(pendulum(), values).unwrap_err().to_string();
    assert!(refusal(&[]).contains("give it a real"));
    assert!(refusal(&[("g", Value::Integer(1))]).contains("\"g\""));
    let long = Integrator::adaptive(with_gravity(pendulum())?, state(&[0.0; 2], &[0.0; 2]));
    assert!(long.unwrap_err().to_string().contains("hold 2 numbers"));
    let blueprint = Blueprint::new(&pendulum().compile(), Names::default())?;
    assert!(
        blueprint
            .bind::<Noncanonical<Vec<f64>>>(&[("g", Value::Real(G))])
            .is_err()
    );
    Ok(())
}
