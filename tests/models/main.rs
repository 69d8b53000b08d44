//! The ready-made systems and potentials.

mod elements;
mod gravity;
mod own_times;
mod parts;
mod potentials;
mod simulation;

use hamiltonian_runtime::prelude::*;
use serde_json::Value;

/// The rows of a table in JSON.
fn rows(table: &Value) -> Vec<Vec<f64>> {
    serde_json::from_value(table.clone()).unwrap()
}

fn orbit(a: f64, e: f64, mean_anomaly: f64) -> Elements {
    Elements {
        a,
        e,
        mean_anomaly,
        ..Elements::default()
    }
}

#[track_caller]
fn is_refused<T>(result: Result<T, Error>, words: &str) {
    let message = result.err().expect("an error").to_string();
    assert!(message.contains(words), "{message}");
}
