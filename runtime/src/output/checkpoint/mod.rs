//! Saving a run, and taking it up again.

mod format;

use std::fmt::Debug;
use std::io::{self, BufWriter};
use std::path::Path;

use format::{EDITION, File, Header, Internals, Point, Setup};

use crate::arithmetic::Rounded;
use crate::driver::Integrator;
use crate::driver::engine::Position;
use crate::error::Error;
use crate::schemes::Scheme;
use crate::solvers::statistics::Statistics;
use crate::stepping::{Grid, Snapshot};
use crate::system::Hamiltonian;

/// A stored H may differ from the present one by this many times its estimated rounding.
const ROUNDINGS: f64 = 64.0;

impl<H: Hamiltonian, S: Scheme> Integrator<H, S> {
    /// Writes all that the run needs to continue. The file is replaced in one atomic move, so a
    /// process that is killed meanwhile leaves the earlier checkpoint whole.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save_checkpoint(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        let mut snapshot = Snapshot::default();
        snapshot.save(&mut *self.engine.stepper);
        let (engine, counts) = (&self.engine, self.statistics());
        let (z, rest) = snapshot.numbers.split_at(engine.here.z.len());
        let (carry, memory) = rest.split_at(z.len());
        let point = |time: f64, z: &[f64]| {
            let energy = self.energy_at(time, z).value;
            if energy.is_finite() {
                Ok(Point {
                    time,
                    z: z.to_vec(),
                    energy,
                })
            } else {
                Err(Error::Singularity { time })
            }
        };
        let file = File {
            header: Header::default(),
            setup: self.setup(),
            start: point(self.options.start_time, &self.start.0)?,
            anchor: point(engine.anchor_time, z)?,
            index: engine.anchor,
            carry: carry.to_vec(),
            here: point(engine.here.time, &engine.here.z)?,
            offset: engine.here.offset,
            statistics: [
                counts.steps,
                counts.evaluations,
                counts.iterations,
                counts.newton_iterations,
                counts.second_parameter_steps,
                counts.missed_steps,
            ],
            internals: Internals {
                edition: EDITION,
                fingerprint: self.fingerprint(),
                memory: memory.iter().map(|x| x.to_bits()).collect(),
            },
        };
        write_atomically(path.as_ref(), &file)
            .map_err(|error| Error::file("write", path.as_ref(), error))
    }

    /// Continues from a checkpoint. Make the run as the saved one was made, with the same system,
    /// scheme and step; the start, the time and the statistics then come from the file.
    ///
    /// With the same build, machine and [`Options`](crate::Options), the run continues bit for bit.
    /// Elsewhere it continues to rounding.
    ///
    /// ```no_run
    /// # use hamiltonian_runtime::prelude::*;
    /// # let pendulum = hamiltonian!(|p: f64, q: f64| 0.5 * p * p - q.cos());
    /// let mut run = Integrator::new(pendulum, Gauss::new(16), State { p: 0.0, q: 1.0 }, 0.5)?;
    /// if std::path::Path::new("run.json").exists() {
    ///     run.load_checkpoint("run.json")?;
    /// }
    /// while run.time() < 1e9 {
    ///     run.advance_to(run.time() + 1e7)?;
    ///     run.save_checkpoint("run.json")?;
    /// }
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If the file is missing, damaged or of a newer format, or was written for another system, size,
    /// scheme or step. The run is then unchanged.
    pub fn load_checkpoint(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        let bytes =
            std::fs::read(&path).map_err(|error| Error::file("read", path.as_ref(), error))?;
        let file = File::parse(&bytes).and_then(|file| self.check(&file).map(|()| file));
        self.adopt(file.map_err(|reason| Error::file("resume from", path.as_ref(), reason))?);
        Ok(())
    }

    fn setup(&self) -> Setup {
        Setup {
            system: H::NAME.to_owned(),
            degrees_of_freedom: self.model.n(),
            scheme: self.scheme.to_string(),
            step: self.step_size(),
            variable_steps: self.engine.variable,
        }
    }

    /// FNV-1a over the system's functions, integers and constants.
    fn fingerprint(&self) -> String {
        let mut layout = Vec::new();
        self.model.system.layout(&mut layout);
        let words = layout
            .iter()
            .map(|&x| x as u64)
            .chain(self.model.constants.iter().map(|x| x.to_bits()));
        format!(
            "{:016x}",
            words
                .flat_map(u64::to_le_bytes)
                .fold(H::FINGERPRINT, |hash, byte| (hash ^ u64::from(byte))
                    .wrapping_mul(0x100_0000_01b3))
        )
    }

    /// H at a state of the engine.
    fn energy_at(&self, time: f64, z: &[f64]) -> Rounded {
        let (z, n): (Vec<Rounded>, usize) = (
            z.iter().map(|&z| Rounded::input(z)).collect(),
            self.model.n(),
        );
        self.model.system.value(
            &self.model.constants,
            Rounded::input(time),
            &z[..n],
            &z[z.len() / 2..][..n],
        )
    }

    fn grid_from(&self, start_time: f64) -> Grid {
        Grid {
            t0: if self.engine.variable {
                0.0
            } else {
                start_time
            },
            h: self.step_size(),
        }
    }

    fn check(&self, file: &File) -> Result<(), String> {
        let (saved, own) = (&file.setup, self.setup());
        same("system", &saved.system, &own.system)?;
        same(
            "number of degrees of freedom",
            saved.degrees_of_freedom,
            own.degrees_of_freedom,
        )?;
        same("scheme", &saved.scheme, &own.scheme)?;
        same("step", saved.step, own.step)?;
        same(
            "use of variable steps",
            saved.variable_steps,
            own.variable_steps,
        )?;
        let other_system = "its system has another energy function or other parameters, or its state is damaged; resume with the system that wrote it";
        if file.internals.edition == EDITION && file.internals.fingerprint != self.fingerprint() {
            return Err(other_system.to_owned());
        }

        let (points, size) = (
            [&file.start, &file.anchor, &file.here],
            self.engine.here.z.len(),
        );
        let grid = self.grid_from(file.start.time);
        let whole = points.iter().all(|point| point.z.len() == size)
            && file.carry.len() == size
            && file.offset.abs() <= 2.0 * grid.h.abs()
            && file
                .statistics
                .iter()
                .chain([&file.index.unsigned_abs()])
                .all(|count| *count < 1 << 60)
            && file.anchor.time
                == if saved.variable_steps {
                    file.anchor.z[size - 1]
                } else {
                    grid.time(file.index)
                }
            && (saved.variable_steps
                || (file.here.time - file.anchor.time - file.offset).abs()
                    <= 1e-14 * (file.here.time.abs() + grid.t0.abs() + grid.h.abs()));
        if !whole {
            return Err("it is damaged: its lengths, counts or times do not fit together; use an earlier checkpoint".to_owned());
        }
        let agrees = |point: &&Point| {
            let energy = self.energy_at(point.time, &point.z);
            energy.value.is_finite()
                && (energy.value - point.energy).abs() <= ROUNDINGS * energy.error()
        };
        if points.iter().all(agrees) {
            Ok(())
        } else {
            Err(other_system.to_owned())
        }
    }

    fn adopt(&mut self, file: File) {
        let File {
            start,
            anchor,
            index,
            carry,
            here,
            offset,
            statistics,
            internals,
            ..
        } = file;
        let [
            steps,
            evaluations,
            iterations,
            newton_iterations,
            second_parameter_steps,
            missed_steps,
        ] = statistics;
        let grid = self.grid_from(start.time);
        self.drive(|engine| {
            let (stepper, mut snapshot) = (&mut *engine.stepper, Snapshot::default());
            stepper.write(0, 0, &start.z);
            stepper.begin(grid.t0, grid.h);
            snapshot.save(stepper);
            let (state, memory) = snapshot.numbers.split_at_mut(2 * carry.len());
            state.copy_from_slice(&[anchor.z, carry].concat());
            if internals.edition == EDITION && internals.memory.len() == memory.len() {
                memory
                    .iter_mut()
                    .zip(internals.memory)
                    .for_each(|(x, bits)| *x = f64::from_bits(bits));
            }
            snapshot.restore(stepper);
            stepper.set_statistics(Statistics {
                steps,
                evaluations,
                iterations,
                newton_iterations,
                second_parameter_steps,
                missed_steps,
            });
            (engine.grid, engine.anchor, engine.anchor_time, engine.steps) =
                (grid, index, anchor.time, steps);
            (engine.here, engine.tuning) = (
                Position {
                    offset,
                    time: here.time,
                    z: here.z,
                },
                None,
            );
        });
        (self.options.start_time, self.start) = (start.time, (start.z, start.energy));
    }
}

fn same<T: PartialEq + Debug>(what: &str, saved: T, own: T) -> Result<(), String> {
    if saved == own {
        Ok(())
    } else {
        Err(format!(
            "its {what} is {saved:?}, but this run's is {own:?}; make the run as the saved one was made"
        ))
    }
}

/// Writes a temporary file beside `path`, flushes it to the disk, and renames it.
fn write_atomically(path: &Path, file: &File) -> io::Result<()> {
    let folder = super::make_folder(path)?;
    let create = |path: &Path| std::fs::File::create_new(path);
    let mut writer = BufWriter::new(
        tempfile::Builder::new()
            .prefix(".checkpoint-")
            .make_in(folder, create)?,
    );
    serde_json::to_writer(&mut writer, file)?;
    let temporary = writer.into_inner()?;
    temporary.as_file().sync_all()?;
    temporary.persist(path)?;
    Ok(())
}
