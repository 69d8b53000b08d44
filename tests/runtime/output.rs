//! Files of samples, and plots.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

use std::fs;

fn samples() -> Result<Vec<Sample<[f64; 2]>>, Error> {
    Integrator::new(
        Kepler { mu: 0.0 },
        Gauss::new(8),
        Kepler::pericentre(0.6),
        0.1,
    )?
    .sample_every(3, 5.0)
    .collect()
}

fn bits(sample: &Sample<[f64; 2]>) -> Vec<u64> {
    let invariants = sample.invariants.iter().map(|(_, value)| *value).collect();
    [
        vec![sample.time],
        flat(&sample.state),
        vec![sample.energy, sample.energy_error],
        invariants,
    ]
    .concat()
    .into_iter()
    .map(f64::to_bits)
    .collect()
}

#[test]
fn csv_reads_back_bit_for_bit() -> Outcome {
    let (folder, mut samples) = (tempfile::tempdir().unwrap(), samples()?);
    samples[1].state = State {
        p: [5e-324, -0.0],
        q: [f64::MAX, 0.1 + 0.2],
    };
    let path = folder.path().join("orbit.csv");
    write_csv(&path, &samples)?;
    let text = fs::read_to_string(path).unwrap();
    assert_eq!(
        text.lines().next(),
        Some("t,p0,p1,q0,q1,energy,energy_error,angular_momentum,lenz")
    );
    let rows = text.lines().skip(1).map(|line| {
        line.split(',')
            .map(|field| field.parse::<f64>().unwrap().to_bits())
            .collect::<Vec<u64>>()
    });
    assert!(rows.eq(samples.iter().map(bits)));
    Ok(())
}

#[test]
fn npy_holds_named_records() -> Outcome {
    let (folder, samples) = (tempfile::tempdir().unwrap(), samples()?);
    let path = folder.path().join("new/orbit.npy");
    write_npy(&path, &samples)?;
    let bytes = fs::read(path).unwrap();
    let (header, data) =
        bytes[10..].split_at(usize::from(u16::from_le_bytes([bytes[8], bytes[9]])));
    let header = String::from_utf8_lossy(header).replace(' ', "");
    assert!(
        bytes.starts_with(b"\x93NUMPY\x01")
            && header.contains("('q','<f8',(2,))")
            && header.contains(&format!("'shape':({},", samples.len())),
        "{header}"
    );
    assert!(
        data.chunks(8)
            .map(|word| u64::from_le_bytes(word.try_into().unwrap()))
            .eq(samples.iter().flat_map(bits))
    );
    Ok(())
}

#[test]
fn writers_keep_the_rows_before_an_error() -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let falling = || {
        Integrator::new(
            Kepler { mu: 0.0 },
            Gauss::new(8),
            State {
                p: [0.0; 2],
                q: [1.0, 0.0],
            },
            0.1,
        )
    };
    let path = folder.path().join("fall");
    assert!(write_csv(&path, falling()?.sample_every(1, 5.0)).is_err());
    assert_eq!(fs::read_to_string(&path).unwrap().lines().count(), 13);
    assert!(write_npy(&path, falling()?.sample_every(1, 5.0)).is_err());
    assert!(
        String::from_utf8_lossy(&fs::read(&path).unwrap())
            .replace(' ', "")
            .contains("'shape':(12,")
    );
    assert_refused(
        write_csv(path.join("orbit.csv"), samples()?),
        &["cannot write", "orbit.csv"],
    );
    Ok(())
}

fn svg(plot: Plot) -> Result<String, Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("new/plot.svg");
    plot.save(&path)?;
    Ok(fs::read_to_string(path).unwrap())
}

#[test]
fn plots_of_ten_million_points_stay_small() -> Outcome {
    let mut random = fastrand::Rng::with_seed(1);
    let cloud = (0..10_000_000).map(|_| (random.f64().powi(4), random.f64().powi(4)));
    assert!(svg(Plot::new().dots("", cloud))?.len() < 600_000);
    let wave = (0..1_000_000).map(|k| (f64::from(k), (0.01 * f64::from(k)).sin()));
    assert!(svg(Plot::new().line("", wave))?.len() < 100_000);
    Ok(())
}

#[test]
fn labels_are_escaped() -> Outcome {
    let hostile = "</text><script>a & b\u{0}";
    let text = svg(Plot::orbit(samples()?, Axis::Q(0), Axis::Q(1))?
        .title(hostile)
        .labels(hostile, hostile)
        .dots(hostile, [(0.0, 0.0)]))?;
    assert!(!text.contains("<script>") && !text.contains('\0'));
    assert_eq!(text.matches("&lt;script&gt;a &amp; b").count(), 4);
    Ok(())
}

#[test]
fn odd_data_plots_without_nan() -> Outcome {
    for points in [
        vec![],
        vec![(0.0, 0.0)],
        vec![(f64::NAN, 1.0), (1.0, f64::INFINITY)],
        vec![(-f64::MAX, 5e-324), (f64::MAX, 1e-320)],
        vec![(1.0, 0.5), (2.0, 0.5 + 1e-16)],
    ] {
        let plot = Plot::new().line("a", points);
        assert!(!(svg(plot.clone().equal_axes())? + &svg(plot.log_x().log_y())?).contains("NaN"));
    }
    assert_refused(
        Plot::section(samples()?, Axis::Q(2), Axis::Time),
        &["Q(2)", "below 2"],
    );
    Ok(())
}

#[test]
fn a_progress_bar_changes_nothing() -> Outcome {
    let mut run = Integrator::new(Pendulum, Gauss::new(8), RELEASED, 0.1)?;
    run.advance_with_progress(25.55)?;
    assert_eq!(
        *run.state(),
        end(Pendulum, Gauss::new(8), RELEASED, 0.1, 25.55)?
    );
    Ok(())
}
