//! Systems that are built with the compiler alone, held against closed forms.

use hamiltonian_compiler::System;
use hamiltonian_compiler::graph::{Function, Graph, Node, Side};
use hamiltonian_runtime::__private::{Arguments, Bound, Job, Value};
use hamiltonian_runtime::{Table, special};

use crate::oracle::{assert_close, filled, halves, point};

/// The result of a job at λ = 0.3, and then its outputs.
fn eval(system: &Bound, job: Job, z: &[f64]) -> (f64, Vec<f64>) {
    let (constants, (p, q), mut result) = (|k: usize| system.constants[k], halves(z), 0.0);
    let arguments = Arguments {
        p,
        q,
        lambda: 0.3,
        ..Arguments::new(p.len(), &constants)
    };
    let outputs = filled(z, |dp, dq| {
        result = system
            .interpreter
            .eval(job, &arguments, [dp, dq], &mut |_| {})
    });
    (result, outputs)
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

#[test]
fn a_pendulum_has_its_structure_and_its_closed_forms() {
    let (own, g, z @ [p, q]) = (pendulum().compile(), 9.81, [0.4, 0.7_f64]);
    let system = Bound::new(&own.graph, &own.kernels, 1, &[("g", Value::Real(g))], 0.0).unwrap();
    assert!(system.facts.structure.diagonal_kinetic && system.facts.structure.closed_forms);
    assert_close(
        "H",
        &[eval(&system, Job::Value, &z).0],
        &[0.5 * p * p - g * q.cos()],
        1e-15,
    );
    assert_close(
        "∇H",
        &eval(&system, Job::Gradient, &z).1,
        &[p, g * q.sin()],
        1e-15,
    );
    // K₂ = (λ − ½)·H_p·H_q
    assert_close(
        "K₂",
        &[eval(&system, Job::Term(2), &z).0],
        &[-0.2 * p * g * q.sin()],
        1e-15,
    );
}

#[test]
fn a_time_scale_gives_an_extended_system() {
    let mut system = pendulum();
    let t = system.graph.insert(Node::Time);
    system.set_time_scale(t);
    let (own, values) = (system.compile(), [("g", Value::Real(2.0))]);
    let system = Bound::new(&own.graph, own.extended.as_ref().unwrap(), 2, &values, 10.0).unwrap();
    // K = t·(H + pₜ) at t = 10 + 3.
    assert!(system.facts.structure.clocked);
    assert_eq!(
        eval(&system, Job::Value, &[1.0, 0.25, 0.0, 3.0]).0,
        13.0 * (0.5 - 2.0 + 0.25)
    );
}

#[test]
fn a_loop_reads_lists_integers_tables_and_special_functions() {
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
    let own = System::new(graph, n, energy).compile();

    let (m, z) = ([1.0, 2.0, 4.0], point(6, 1));
    let parabola = Table::new(&[-1.0, 0.0, 1.0], &[1.0, 0.0, 1.0]).unwrap();
    let values = [
        ("m", Value::Reals(m.into())),
        ("other", Value::Integers(vec![2, 0, 1])),
        ("V", Value::Table(parabola)),
    ];
    let (system, (p, q)) = (
        Bound::new(&own.graph, &own.kernels, 3, &values, 0.0).unwrap(),
        halves(&z),
    );
    let energy = (0..3).map(|i| 0.5 * p[i] * p[i] / m[i] + special::erf(q[i]) + q[i] * q[i]);
    let slopes = q
        .iter()
        .map(|q| std::f64::consts::FRAC_2_SQRT_PI * (-q * q).exp() + 2.0 * q);
    let gradient = Vec::from_iter((0..3).map(|i| p[i] / m[i]).chain(slopes));
    assert_close(
        "H",
        &[eval(&system, Job::Value, &z).0],
        &[energy.sum()],
        1e-14,
    );
    assert_close("∇H", &eval(&system, Job::Gradient, &z).1, &gradient, 1e-14);
}

#[test]
fn wrong_values_are_refused() {
    let own = pendulum().compile();
    let refusal = |n: usize, values: &[(&str, Value)]| {
        let bound = Bound::new(&own.graph, &own.kernels, n, values, 0.0);
        bound.err().unwrap().to_string()
    };
    assert!(refusal(1, &[]).contains("give it a real"));
    assert!(refusal(1, &[("g", Value::Integer(1))]).contains("\"g\""));
    assert!(refusal(2, &[("g", Value::Real(1.0))]).contains("hold 2 numbers"));
}
