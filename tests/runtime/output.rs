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
        svg(Plot::new().line("", std::iter::repeat((0.0, 0.0)))),
        &["10⁸"],
    );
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

/// The header of a .npy file without its spaces, and the bytes after it.
fn npy(path: &std::path::Path) -> (String, usize) {
    let bytes = fs::read(path).unwrap();
    let end = 10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
    assert_eq!((end % 64, bytes[end - 1]), (0, b'\n'));
    (
        String::from_utf8_lossy(&bytes[10..end]).replace(' ', ""),
        bytes.len() - end,
    )
}

#[test]
fn no_two_columns_have_one_name() -> Outcome {
    let (folder, mut samples) = (tempfile::tempdir().unwrap(), samples()?);
    let path = folder.path().join("orbit");
    samples.truncate(1);
    samples[0].invariants = ["energy", "t", "invariant_t", "q1"]
        .map(|name| (name, 0.0))
        .into();
    write_csv(&path, &samples)?;
    let names = "t,p0,p1,q0,q1,energy,energy_error,invariant_energy,invariant_invariant_t,invariant_t,invariant_q1\n";
    assert!(fs::read_to_string(&path).unwrap().starts_with(names));
    write_npy(&path, &samples)?;
    assert!(
        npy(&path)
            .0
            .contains("('energy','<f8'),('energy_error','<f8'),('invariant_energy','<f8')")
    );
    Ok(())
}

#[test]
fn no_samples_give_the_columns_and_no_rows() -> Outcome {
    let (folder, none) = (tempfile::tempdir().unwrap(), Vec::<Sample<[f64; 2]>>::new());
    let path = folder.path().join("orbit");
    write_csv(&path, &none)?;
    assert_eq!(
        fs::read_to_string(&path).unwrap(),
        "t,p0,p1,q0,q1,energy,energy_error\n"
    );
    write_npy(&path, &none)?;
    let header = "{'descr':[('t','<f8'),('p','<f8',(2,)),('q','<f8',(2,)),('energy','<f8'),('energy_error','<f8')],'fortran_order':False,'shape':(0,)}\n";
    assert_eq!(npy(&path), (header.to_owned(), 0));
    Ok(())
}

hamiltonian! {
    struct Row;

    impl Row {
        fn energy(p: &[f64], q: &[f64]) -> f64 {
            p.iter().chain(q).map(|x| 0.5 * x * x).sum()
        }

        #[invariant]
        fn r#type(q: &[f64]) -> f64 {
            q[0]
        }
    }
}

#[test]
fn a_run_that_gives_no_samples_gives_all_its_columns() -> Outcome {
    let (folder, start) = (tempfile::tempdir().unwrap(), |n| State {
        p: vec![0.0; n],
        q: vec![1.0; n],
    });
    let path = folder.path().join("orbit");
    write_csv(&path, Vec::<Sample<Vec<f64>>>::new())?;
    assert_eq!(
        fs::read_to_string(&path).unwrap(),
        "t,p0,q0,energy,energy_error\n"
    );

    let mut run = Integrator::new(Row, Splitting::new(2), start(2), 0.1)?;
    assert_eq!(run.invariant("type"), Some(1.0));
    write_csv(&path, run.sample_at([]))?;
    assert_eq!(
        fs::read_to_string(&path).unwrap(),
        "t,p0,p1,q0,q1,energy,energy_error,type\n"
    );

    let mut run = Integrator::new(Row, Splitting::new(2), start(3), 0.1)?;
    write_npy(&path, run.section(&Event::new(|t, _| t + 1.0), 0.2)?)?;
    let header = npy(&path).0;
    assert!(
        header.contains("('q','<f8',(3,))") && header.contains("('type','<f8')"),
        "{header}"
    );
    Ok(())
}

/// Whatever is in the file while a sample is being computed is what a killed process would leave.
#[test]
fn a_file_is_whole_at_every_moment() -> Outcome {
    let (folder, samples) = (tempfile::tempdir().unwrap(), samples()?);
    let path = folder.path().join("orbit");
    let watched = |records: fn(&std::path::Path) -> usize| {
        let (path, samples) = (&path, samples.iter().cycle().take(500).enumerate());
        samples.map(move |(written, sample)| {
            assert!(
                written == 0 || (written / 2..=written).contains(&records(path)),
                "{written}"
            );
            sample
        })
    };
    write_npy(
        &path,
        watched(|path| {
            let (header, bytes) = npy(path);
            assert!(bytes % 72 == 0 && header.contains(&format!("'shape':({},)", bytes / 72)));
            bytes / 72
        }),
    )?;
    write_csv(
        &path,
        watched(|path| {
            let text = fs::read_to_string(path).unwrap();
            assert!(text.ends_with('\n'));
            text.lines().count() - 1
        }),
    )
}

/// The file to which a test writes when [`with_small_files`] has started it.
#[cfg(unix)]
const FILE: &str = "FULL_DISK_TEST_FILE";

/// Starts a test in a shell that limits the size of files, and tells whether it has passed. A write beyond the limit
/// fails, or else `kills` it.
#[cfg(unix)]
fn with_small_files(test: &str, path: &std::path::Path, kills: bool) -> bool {
    let (test, trap) = (
        this_program(&[test]),
        if kills { "" } else { "trap '' XFSZ;" },
    );
    let limited = format!("{trap} ulimit -c 0; ulimit -f 20; exec \"$@\"");
    let mut shell = std::process::Command::new("sh");
    shell
        .args(["-c", &limited, "sh"])
        .arg(test.get_program())
        .args(test.get_args());
    shell.env(FILE, path).output().unwrap().status.success()
}

#[cfg(unix)]
#[test]
fn a_full_disk_keeps_the_records_that_fit() -> Outcome {
    if let Ok(path) = std::env::var(FILE) {
        assert_refused(
            write_npy(path, samples()?.iter().cycle().take(10_000)),
            &["cannot write"],
        );
        return Ok(());
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("orbit.npy");
    assert!(with_small_files("a_full_disk_keeps", &path, false));
    let (header, bytes) = npy(&path);
    assert!(
        bytes > 9000 && bytes % 72 == 0 && header.contains(&format!("'shape':({},)", bytes / 72)),
        "{header}"
    );
    Ok(())
}

#[cfg(unix)]
#[test]
fn a_failed_or_killed_save_keeps_the_old_file_and_leaves_no_pile() -> Outcome {
    let save = |path: &std::path::Path, n: usize| {
        let q = Vec::from_iter((0..n).map(|i| (i as f64).sin()));
        if path.ends_with("figure") {
            return Plot::new()
                .dots("", q.windows(2).map(|q| (q[0], q[1])))
                .save(path);
        }
        Integrator::new(Row, Splitting::new(2), State { p: q.clone(), q }, 0.1)?
            .save_checkpoint(path)
    };
    if let Ok(path) = std::env::var(FILE) {
        assert_refused(save(path.as_ref(), 2000), &["cannot write"]);
        return Ok(());
    }
    for name in ["figure", "checkpoint"] {
        let folder = tempfile::tempdir().unwrap();
        let (path, files) = (folder.path().join(name), || {
            fs::read_dir(&folder).unwrap().count()
        });
        save(&path, 2)?;
        let old = fs::read(&path).unwrap();
        for (kills, left) in [(false, 1), (true, 2), (true, 2), (true, 2)] {
            assert_eq!(with_small_files("a_failed_or_killed", &path, kills), !kills);
            assert_eq!((files(), fs::read(&path).unwrap()), (left, old.clone()));
        }
        // Writers of one file take turns.
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| (0..5).for_each(|_| save(&path, 2).unwrap()));
            }
        });
        assert_eq!((files(), fs::read(&path).unwrap()), (1, old));
    }
    Ok(())
}

#[cfg(unix)]
#[test]
fn a_device_takes_every_kind_of_file() -> Outcome {
    write_csv("/dev/null", samples()?)?;
    write_npy("/dev/null", samples()?)?;
    Plot::new().save("/dev/null")
}
