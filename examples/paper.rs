//! Both tables and the content of all nine figures of Bo, Cai and Wang's paper.

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::paper::*;
use hamiltonian_workspace::problems::{HenonHeiles, Kepler};

type Start = State<[f64; 2]>;
type Points = Vec<(f64, f64)>;

/// The steps over which a curve shows the largest error, so that its zeros do not fill a log plot.
const WINDOW: usize = 1000;

/// What the figures need of one run.
struct Run {
    name: String,
    positions: Points,
    energy: Points,
    momentum: Points,
    lambda: Points,
}

impl Run {
    fn new<H: Hamiltonian<Coordinates = [f64; 2]>>(
        name: impl Into<String>,
        system: H,
        scheme: impl Scheme,
        start: Start,
        end: f64,
    ) -> Result<Run, Error> {
        let mut integrator = Integrator::new(system, scheme, start, STEP)?;
        let momentum = integrator.invariant("angular_momentum");
        let mut run = Run {
            name: name.into(),
            positions: vec![start.q.into()],
            energy: Vec::new(),
            momentum: Vec::new(),
            lambda: Vec::new(),
        };
        while integrator.time() < end {
            integrator.step()?;
            let t = integrator.time();
            run.positions.push(integrator.state().q.into());
            run.energy.push((t, integrator.energy_error()));
            run.momentum.extend(
                integrator
                    .invariant("angular_momentum")
                    .zip(momentum)
                    .map(|(now, then)| (t, now - then)),
            );
            run.lambda
                .extend(integrator.tuning().map(|tuning| (t, tuning.lambda)));
        }
        Ok(run)
    }

    fn orbit(&self, title: &str) -> Plot {
        Plot::new()
            .title(format!("{title}, {}", self.name))
            .labels("q₁", "q₂")
            .equal_axes()
            .line("", self.positions.clone())
    }
}

/// One run for each λ of Table 1.
fn sweep<H: Hamiltonian<Coordinates = [f64; 2]>, S: Scheme>(
    system: H,
    scheme: fn(f64) -> S,
    start: Start,
    end: f64,
) -> Result<Vec<Run>, Error> {
    LAMBDAS
        .iter()
        .map(|(lambda, name)| {
            Run::new(
                format!("λ = {name}"),
                system.clone(),
                scheme(*lambda),
                start,
                end,
            )
        })
        .collect()
}

/// The three energy-preserving schemes.
fn preserving<H: Hamiltonian<Coordinates = [f64; 2]>>(
    system: H,
    start: Start,
) -> Result<Vec<Run>, Error> {
    let avf = Run::new("AVF", system.clone(), Avf::new(), start, 1000.0);
    let equip = [("Scheme IV", scheme_iv()), ("Scheme V", scheme_v())]
        .map(|(name, scheme)| Run::new(name, system.clone(), scheme, start, 1000.0));
    [avf].into_iter().chain(equip).collect()
}

fn errors(title: &str, label: &str, runs: &[Run], curve: fn(&Run) -> &Points) -> Plot {
    runs.iter().fold(
        Plot::new().title(title).labels("t", label).log_y(),
        |plot, run| {
            let largest =
                |window: &[(f64, f64)]| (window[window.len() - 1].0, largest_error(window));
            plot.line(&run.name, curve(run).chunks(WINDOW).map(largest))
        },
    )
}

fn largest_error(points: &[(f64, f64)]) -> f64 {
    points
        .iter()
        .map(|(_, error)| error.abs())
        .fold(0.0, f64::max)
}

fn energy(title: &str, runs: &[Run]) -> Plot {
    errors(title, "|H − H₀|", runs, |run| &run.energy)
}

fn momentum(title: &str, runs: &[Run]) -> Plot {
    errors(title, "|L − L₀|", runs, |run| &run.momentum)
}

/// The λ of each step of Schemes IV and V.
fn lambdas(title: &str, runs: &[Run]) -> [Plot; 2] {
    [&runs[1], &runs[2]].map(|run| {
        Plot::new()
            .title(format!("{title}, {}", run.name))
            .labels("t", "λ")
            .dots("", run.lambda.clone())
    })
}

fn orbits(title: &str, runs: &[Run]) -> Vec<Plot> {
    runs.iter().map(|run| run.orbit(title)).collect()
}

fn save(figure: u32, columns: usize, panels: &[Plot]) -> Result<(), Error> {
    Plot::save_panels(panels, columns, format!("plots/paper_figure_{figure}.svg"))
}

fn report(title: &str, runs: &[Run]) {
    for run in runs {
        let missed = run
            .energy
            .iter()
            .filter(|(_, error)| error.abs() > 1e-14)
            .count();
        let kept: Points = run
            .energy
            .iter()
            .copied()
            .filter(|(_, error)| error.abs() <= 1e-14 || run.lambda.is_empty())
            .collect();
        let missed = if run.lambda.is_empty() {
            "–".to_owned()
        } else {
            missed.to_string()
        };
        let momentum = if run.momentum.is_empty() {
            "–".to_owned()
        } else {
            format!("{:.1e}", largest_error(&run.momentum))
        };
        println!(
            "| {title} | {} | {:.1e} | {missed} | {momentum} |",
            run.name,
            largest_error(&kept)
        );
    }
}

fn henon_heiles() -> Result<(), Error> {
    let mut figures: [Vec<Plot>; 4] = Default::default();
    for (title, start, end) in [
        ("Box orbit", box_orbit(), 1000.0),
        ("Chaotic orbit", chaotic_orbit(), 2000.0),
    ] {
        let symplectic = [
            sweep(HenonHeiles, scheme_i, start, end)?,
            sweep(HenonHeiles, scheme_ii, start, end)?,
            sweep(HenonHeiles, scheme_iii, start, end)?,
        ];
        figures[0].extend(orbits(title, &symplectic[0]));
        figures[1].extend(
            ["I", "II", "III"]
                .iter()
                .zip(&symplectic)
                .map(|(name, runs)| energy(&format!("{title}, Scheme {name}"), runs)),
        );
        let runs = preserving(HenonHeiles, start)?;
        figures[2].extend(orbits(title, &runs));
        figures[3].extend(
            [energy(title, &runs)]
                .into_iter()
                .chain(lambdas(title, &runs)),
        );
        report(title, &runs);
    }
    (1..)
        .zip(&figures)
        .try_for_each(|(number, panels)| save(number, panels.len() / 2, panels))
}

fn kepler() -> Result<(), Error> {
    let start = Kepler::pericentre(ECCENTRICITY);
    let (first, third) = (
        sweep(PERTURBED, scheme_i, start, 1000.0)?,
        sweep(PERTURBED, scheme_iii, start, 1000.0)?,
    );
    save(5, 2, &orbits("Scheme I", &first))?;
    save(
        6,
        2,
        &[
            energy("Scheme I", &first),
            momentum("Scheme I", &first),
            energy("Scheme III", &third),
            momentum("Scheme III", &third),
        ],
    )?;
    for (figure, title, system) in [
        (8, "Perturbed Kepler", PERTURBED),
        (9, "Two bodies", TWO_BODY),
    ] {
        let runs = preserving(system, start)?;
        if figure == 8 {
            save(7, 3, &orbits(title, &runs))?;
        }
        save(
            figure,
            2,
            &[
                [energy(title, &runs), momentum(title, &runs)],
                lambdas(title, &runs),
            ]
            .concat(),
        )?;
        report(title, &runs);
    }
    Ok(())
}

fn main() -> Result<(), Error> {
    print_table_1()?;
    let ours = [
        differences(Avf::new())?,
        differences(scheme_iv())?,
        differences(scheme_v())?,
    ];
    print_table(
        "Table 2",
        &["AVF", "Scheme IV", "Scheme V"].map(String::from),
        &ours,
        &TABLE_2,
    );

    println!(
        "\n| Run | Scheme | Largest energy error, misses apart | Misses | Largest error in L |\n|---|---|---|---|---|"
    );
    henon_heiles()?;
    kepler()?;
    println!("\nWrote plots/paper_figure_1.svg to plots/paper_figure_9.svg.");
    Ok(())
}
