//! Tabulated potentials beside their formulas: `cargo bench --bench tables`.

use std::hint::black_box;

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::timing::fastest;

hamiltonian! {
    struct Plummer;
    struct Nfw;
    struct Radial(Table);
    struct Map(Table<2>);

    fn plummer(square: f64) -> f64 { -1.0 / (square + 0.25).sqrt() }
    fn nfw(r: f64) -> f64 { -4.0 * (1.0 + r).ln() / r }

    impl Plummer {
        fn energy(&self, p: Vector2<f64>, q: Vector2<f64>) -> f64 { 0.5 * p.norm_squared() + plummer(q.norm_squared()) }
    }
    impl Nfw {
        fn energy(&self, p: Vector2<f64>, q: Vector2<f64>) -> f64 { 0.5 * p.norm_squared() + nfw(q.norm()) }
    }
    impl Radial {
        fn energy(&self, p: Vector2<f64>, q: Vector2<f64>) -> f64 { 0.5 * p.norm_squared() + self.0.at(q.norm()) }
    }
    impl Map {
        fn energy(&self, p: Vector2<f64>, q: Vector2<f64>) -> f64 { 0.5 * p.norm_squared() + self.0.at(q.x, q.y) }
    }
}

trait Planar: Hamiltonian<Coordinates = Vector2<f64>> {}
impl<H: Hamiltonian<Coordinates = Vector2<f64>>> Planar for H {}

const START: State<Vector2<f64>> = State {
    p: Vector2::new(0.0, 0.5),
    q: Vector2::new(1.0, 0.0),
};

/// The energy error at the end.
fn finish(run: Result<Integrator<impl Planar, impl Scheme>, Error>) -> f64 {
    let mut run = run.unwrap();
    run.advance_to(300.0).unwrap();
    black_box(run.energy_error())
}

fn compare(name: &str, formula: impl Planar, table: impl Planar) {
    let mut error = 0.0;
    let [adaptive, adaptive_table, fixed, fixed_table] = fastest(
        30,
        [
            &mut || _ = finish(Integrator::adaptive(formula.clone(), START)),
            &mut || error = finish(Integrator::adaptive(table.clone(), START)),
            &mut || {
                _ = finish(Integrator::new(
                    formula.clone(),
                    Splitting::new(4),
                    START,
                    0.1,
                ))
            },
            &mut || {
                _ = finish(Integrator::new(
                    table.clone(),
                    Splitting::new(4),
                    START,
                    0.1,
                ))
            },
        ],
    );
    println!(
        "| {name} | {:.1} | {:.1} | {:.0e} |",
        adaptive_table / adaptive,
        fixed_table / fixed,
        error.abs()
    );
}

fn main() -> Result<(), Error> {
    let points = |n: u32, place: fn(f64) -> f64| {
        Vec::from_iter((0..n).map(|i| place(f64::from(i) / f64::from(n - 1))))
    };
    let radial = |r: Vec<f64>, f: fn(f64) -> f64| {
        Table::new(&r, &Vec::from_iter(r.iter().map(|&r| f(r)))).map(Radial)
    };
    println!(
        "| Table | Adaptive | `Splitting::new(4)` | Energy error, adaptive |\n|---|---|---|---|"
    );
    for n in [100, 1000, 10_000, 1_000_000] {
        compare(
            &format!("Plummer, {n} even"),
            Plummer,
            radial(points(n, |s| 2.0 * s), |r| plummer(r * r))?,
        );
    }
    let logarithmic = points(1000, |s| 10_f64.powf(3.0 * s - 2.0));
    compare(
        "Plummer, 1000 logarithmic",
        Plummer,
        radial(logarithmic.clone(), |r| plummer(r * r))?,
    );
    compare("NFW, 1000 logarithmic", Nfw, radial(logarithmic, nfw)?);
    let x = points(500, |s| 2.4 * s - 1.2);
    let rows = x
        .iter()
        .map(|a| Vec::from_iter(x.iter().map(|b| plummer(a * a + b * b))));
    compare(
        "Plummer, 500 × 500",
        Plummer,
        Map(Table::grid(&x, &x, &Vec::from_iter(rows))?),
    );
    Ok(())
}
