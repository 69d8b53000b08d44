//! Tables against SciPy's splines, and in kernels.

use hamiltonian_runtime::__private::Generated;
use hamiltonian_runtime::prelude::*;

use crate::oracle::{Probe, agree, agree_in_strips, assert_close, by_series};

type List = Vec<f64>;
/// The data, and rows of a point with the derivatives there.
type Curve = (List, List, Vec<List>);
type Surface = (List, List, Vec<List>, Vec<List>);

fn references() -> (Vec<Curve>, Vec<Surface>) {
    serde_json::from_str(include_str!("../reference/tables.json")).unwrap()
}

#[test]
fn curves_and_their_derivatives_are_those_of_scipy() {
    for (x, y, rows) in references().0 {
        let table = Table::new(&x, &y).unwrap();
        assert_close(
            "the data",
            &Vec::from_iter(x.iter().map(|&x| table.at(x))),
            &y,
            1e-13,
        );
        let system = hamiltonian!(|p: f64, q: f64| p + table.at(q));
        let probe = Probe::new(&system, 1);
        for row in rows {
            let (z, exact) = ([0.0, row[0]], [&row[1..], &[0.0; 2]].concat());
            let symbolic = [
                table.at(z[1]),
                probe.gradient(0.0, &z)[1],
                probe.hessian_product(0.0, &z, &[0.0, 1.0])[1],
            ];
            assert_close("the kernels", &symbolic, &exact[..3], 1e-12);
            assert_close("the series", &by_series(&probe, z[1], 8), &exact, 1e-12);
        }
    }
}

#[test]
fn surfaces_and_their_derivatives_are_those_of_scipy() {
    for (x, y, values, rows) in references().1 {
        let table = Table::grid(&x, &y, &values).unwrap();
        let system = hamiltonian!(|p: f64, q: f64| table.at(p, q));
        let probe = Probe::new(&system, 1);
        for row in rows {
            let (z, exact) = row.split_at(2);
            let [by_x, by_y] = [[1.0, 0.0], [0.0, 1.0]].map(|v| probe.hessian_product(0.0, z, &v));
            let found = [
                &[table.at(z[0], z[1])],
                &probe.gradient(0.0, z)[..],
                &by_x,
                &by_y[1..],
            ]
            .concat();
            assert_close("the kernels", &found, exact, 1e-12);
        }
    }
}

fn sampled(f: fn(f64) -> f64) -> Table {
    let x = Vec::from_iter((-60..=60).map(|i| 0.05 * f64::from(i)));
    Table::new(&x, &Vec::from_iter(x.iter().map(|&x| f(x)))).unwrap()
}

hamiltonian! {
    struct Alloy { bonds: Vec<Table>, kinds: Vec<usize>, site: Table, drive: Table, depth: f64 }

    impl Alloy {
        fn energy(&self, p: &[f64], q: &[f64], t: f64) -> f64 {
            let bonds: f64 = (1..q.len()).map(|i| self.bonds[self.kinds[i]].at(q[i] - q[i - 1])).sum();
            let sites: f64 = p.iter().zip(q).map(|(p, &q)| p * p + self.site.at(q) * self.drive.at(t)).sum();
            bonds * self.site.at(2.0 * self.depth) + sites
        }
    }
}

#[test]
fn tables_can_be_listed_and_read_in_loops() {
    let alloy = Alloy {
        bonds: vec![sampled(f64::cos), sampled(f64::cosh)],
        kinds: (0..19).map(|i| i % 3 / 2).collect(),
        site: sampled(f64::sin),
        drive: sampled(f64::exp),
        depth: 0.4,
    };
    agree(&alloy, 19, |p, q, t| alloy.energy(p, q, t));
    agree_in_strips(&alloy, 19, |p, q, t| alloy.energy(p, q, t));
    let wrong = Alloy {
        kinds: vec![2; 19],
        ..alloy
    };
    assert!(
        wrong
            .check(19)
            .unwrap_err()
            .message
            .contains("the index is 2 and the length is 2")
    );
}

#[test]
fn a_slope_keeps_its_digits_beside_a_large_level() {
    let x = Vec::from_iter((0..40).map(|i| f64::from(i) / 1024.0));
    let rows = Vec::from_iter(x.iter().map(|x| [1e3 + x; 8]));
    let table = Table::grid(&x, &x[..8], &rows).unwrap();
    let system = hamiltonian!(|p: f64, q: f64| table.at(p, q));
    let probe = Probe::new(&system, 1);
    // The weights carry the rounding of the data, but between neighbouring points the slope is smooth.
    let slopes = [0.0, 1e-15, 2e-15].map(|shift| probe.gradient(0.0, &[0.0101 + shift, 0.003])[0]);
    assert_close("the slope", &slopes, &[1.0; 3], 1e-9);
    assert_close("its noise", &slopes, &[slopes[0]; 3], 1e-15);
}

#[test]
fn bad_data_is_refused_with_its_value() {
    let refused = |error: Option<Error>, words: &[&str]| {
        let message = error.unwrap().to_string();
        assert!(words.iter().all(|word| message.contains(word)), "{message}");
    };
    let three = [0.0, 1.0, 2.0];
    refused(
        Table::new(&[0.0, 2.5, 1.5], &three).err(),
        &["1.5", "`x[2]`", "follows 2.5", "sort"],
    );
    refused(
        Table::new(&[0.0, 1.0, 1.0], &three).err(),
        &["`x[2]`", "each once"],
    );
    refused(
        Table::new(&[0.0, f64::NAN, 2.0], &three).err(),
        &["NaN", "`x[1]`"],
    );
    refused(
        Table::new(&three, &[0.0, 1.0, f64::INFINITY]).err(),
        &["inf", "`y[2]`"],
    );
    refused(
        Table::new(&three, &[0.0, 1.0]).err(),
        &["`y` has 2", "`x` has 3"],
    );
    refused(Table::new(&[], &[]).err(), &["= 0", "at least 2"]);
    refused(
        Table::new(&[0.0, 1e-200, 3e-200], &[1.0, 0.0, 1.0]).err(),
        &["rescale"],
    );
    refused(
        Table::grid(&three, &[0.0, 1.0], &[[0.0; 3]; 2]).err(),
        &["`values` has 2", "`x` has 3"],
    );
    refused(
        Table::grid(&three, &three, &[three, [0.0, 1.0, f64::NAN], three]).err(),
        &["NaN", "`values[1][2]`"],
    );
    assert!(Table::new(&three, &three).unwrap().at(2.1).is_nan());
}
