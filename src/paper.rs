//! The experiments and the published figures of Bo, Cai and Wang, *Two novel classes of arbitrary
//! high-order structure-preserving algorithms for canonical Hamiltonian systems*.

use hamiltonian_runtime::prelude::*;

use crate::problems::{HenonHeiles, Kepler};
use crate::reference::distance;

/// The step of all the long runs.
pub const STEP: f64 = 0.02;
/// The perturbed Kepler problem.
pub const PERTURBED: Kepler = Kepler { mu: 0.0075 };
/// The two-body problem.
pub const TWO_BODY: Kepler = Kepler { mu: 0.0 };
/// The eccentricity of both.
pub const ECCENTRICITY: f64 = 0.6;
/// The values of λ in Table 1, and how to print them.
pub const LAMBDAS: [(f64, &str); 4] = [(-1.0, "−1"), (1.0 / 3.0, "1/3"), (1.5, "3/2"), (2.0, "2")];

/// Table 1 as published: for Schemes I, II and III, and for each λ, the four differences.
pub const TABLE_1: [[[f64; 4]; 4]; 3] = [
    [
        [4.31e-3, 2.09e-3, 1.03e-3, 5.13e-4],
        [4.38e-4, 2.23e-4, 1.12e-4, 5.63e-5],
        [2.63e-3, 1.34e-3, 6.73e-4, 3.38e-4],
        [3.85e-3, 1.98e-3, 1.00e-3, 5.06e-4],
    ],
    [
        [5.09e-4, 1.25e-4, 3.11e-5, 7.74e-6],
        [2.35e-5, 5.87e-6, 1.47e-6, 3.67e-7],
        [2.24e-4, 5.67e-5, 1.42e-5, 3.57e-6],
        [4.77e-4, 1.21e-4, 3.06e-5, 7.68e-6],
    ],
    [
        [1.12e-4, 2.79e-5, 6.97e-6, 1.74e-6],
        [3.54e-6, 8.84e-7, 2.21e-7, 5.52e-8],
        [5.04e-5, 1.26e-5, 3.15e-6, 7.88e-7],
        [1.18e-4, 2.94e-5, 7.34e-6, 1.84e-6],
    ],
];

/// Table 2 as published: for AVF, Scheme IV and Scheme V, the four differences.
pub const TABLE_2: [[f64; 4]; 3] = [
    [1.78e-5, 4.46e-6, 1.11e-6, 2.78e-7],
    [2.50e-3, 1.24e-3, 6.22e-4, 3.10e-4],
    [4.23e-6, 1.06e-6, 2.64e-7, 6.60e-8],
];

/// The start of the box orbit of Hénon–Heiles.
pub fn box_orbit() -> State<[f64; 2]> {
    HenonHeiles::on_section(0.02, -0.082, 0.0)
}

/// The start of the chaotic orbit of Hénon–Heiles.
pub fn chaotic_orbit() -> State<[f64; 2]> {
    HenonHeiles::on_section(1.0 / 6.0, 0.82, 0.0)
}

/// A column of the tables: the distance at t = 1 on the chaotic orbit between runs with the steps 2h
/// and h, for h = 0.02/2, 0.02/4, 0.02/8 and 0.02/16.
pub fn differences(scheme: impl Scheme) -> Result<[f64; 4], Error> {
    let mut ends = Vec::new();
    for halvings in 0..5 {
        let mut run = Integrator::new(
            HenonHeiles,
            scheme.clone(),
            chaotic_orbit(),
            STEP / f64::from(1 << halvings),
        )?;
        run.advance_to(1.0)?;
        ends.push(*run.state());
    }
    Ok(std::array::from_fn(|k| distance(&ends[k], &ends[k + 1])))
}

/// Table 1 as we compute it, in the layout of [`TABLE_1`].
pub fn table_1() -> Result<[[[f64; 4]; 4]; 3], Error> {
    let mut table = [[[f64::NAN; 4]; 4]; 3];
    for (k, (lambda, _)) in LAMBDAS.into_iter().enumerate() {
        table[0][k] = differences(scheme_i(lambda))?;
        table[1][k] = differences(scheme_ii(lambda))?;
        table[2][k] = differences(scheme_iii(lambda))?;
    }
    Ok(table)
}

/// Prints columns of differences as a Markdown table, each with its observed order and with the
/// published value.
pub fn print_table(title: &str, headings: &[String], ours: &[[f64; 4]], published: &[[f64; 4]]) {
    println!(
        "\n{title}: ours (order), published\n\n| h       |{}",
        headings
            .iter()
            .map(|heading| format!(" {heading:23} |"))
            .collect::<String>()
    );
    println!(
        "|---------|{}",
        "-------------------------|".repeat(headings.len())
    );
    for row in 0..4 {
        print!("| 0.02/{:<2} |", 2 << row);
        for (ours, published) in ours.iter().zip(published) {
            let order = if row == 0 {
                String::new()
            } else {
                format!(" ({:.2})", (ours[row - 1] / ours[row]).log2())
            };
            print!(
                " {:15} {:.2e} |",
                format!("{:.2e}{order},", ours[row]),
                published[row]
            );
        }
        println!();
    }
}

/// Computes Table 1 and prints it beside the published one.
pub fn print_table_1() -> Result<(), Error> {
    let headings = LAMBDAS.map(|(_, name)| format!("λ = {name}"));
    for ((name, ours), published) in ["I", "II", "III"].into_iter().zip(table_1()?).zip(TABLE_1) {
        print_table(
            &format!("Table 1, Scheme {name}"),
            &headings,
            &ours,
            &published,
        );
    }
    Ok(())
}
