//! Saving a run, and taking it up again.

mod format;

use std::fmt::Debug;
use std::path::Path;

pub use format::EDITION;
use format::{File, Fingerprint, Header, Identity, Internals, Point};

use super::{hash, replace};
use crate::arithmetic::Rounded;
use crate::driver::engine::{Anchor, Position};
use crate::driver::{Integrator, Run};
use crate::error::Error;
use crate::schemes::{AnyScheme, Scheme};
use crate::solvers::Statistics;
use crate::stepping::Snapshot;
use crate::system::{Hamiltonian, Job};

/// A parameter may differ by this share of itself, as one does that another processor has computed.
const PARAMETER_ROUNDING: f64 = 1e-13;
/// A stored H may differ from the present one by this many times its estimated rounding.
const ROUNDINGS: f64 = 64.0;

impl<H: Hamiltonian, S: Scheme> Integrator<H, S> {
    /// Writes all that the run needs to continue. The file is replaced in one atomic move, so a
    /// process that is killed meanwhile leaves the earlier checkpoint whole. It keeps its permissions,
    /// and a symbolic link is followed.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save_checkpoint(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        let (path, file) = (path.as_ref(), self.run.file()?);
        replace::replace(path, |writer| Ok(serde_json::to_writer(writer, &file)?))
            .map_err(|error| Error::file("write", path, error))
    }

    /// What [`save_checkpoint`](Self::save_checkpoint) would write, to be sent or stored in another way.
    ///
    /// # Errors
    /// If H is not finite where the run stands.
    pub fn checkpoint(&mut self) -> Result<Vec<u8>, Error> {
        serde_json::to_vec(&self.run.file()?).map_err(Error::custom)
    }

    /// As [`load_checkpoint`](Self::load_checkpoint), from the bytes of a [`checkpoint`](Self::checkpoint).
    ///
    /// # Errors
    /// As for `load_checkpoint`.
    pub fn resume(&mut self, checkpoint: &[u8]) -> Result<(), Error> {
        self.take_up(checkpoint, Path::new("the checkpoint"))
    }

    fn take_up(&mut self, bytes: &[u8], path: &Path) -> Result<(), Error> {
        (self.run.load(bytes)).map_err(|reason| Error::file("resume from", path, reason))?;
        self.run.engine.extract(self.state.blocks_mut());
        Ok(())
    }

    /// Continues from a checkpoint. Make the run as the saved one was made, with the same system,
    /// scheme and step; the start, the time and the statistics then come from the file. So does a step that
    /// [`set_step`](Self::set_step) has changed. After [`set_system`](Self::set_system), give the new system.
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
        let path = path.as_ref();
        let bytes = std::fs::read(path).map_err(|error| Error::file("read", path, error))?;
        self.take_up(&bytes, path)
    }
}

impl Run {
    fn file(&mut self) -> Result<File, Error> {
        let mut snapshot = Snapshot::default();
        snapshot.save(&mut *self.engine.stepper);
        let (engine, counts) = (&self.engine, self.statistics());
        let (z, rest) = snapshot.numbers.split_at(engine.space.length());
        let (carry, memory) = rest.split_at(z.len());
        let (clock, origin, start) = (
            engine.space.clock(),
            engine.grid.t0,
            engine.stepper.starts(),
        );
        let point = |time: f64, z: &[f64]| {
            let (energy, mut z) = (self.energy_at(time, z).value, z.to_vec());
            clock.inspect(|&clock| z[clock] = time);
            let point = energy.is_finite().then_some(Point { time, z, energy });
            point.ok_or_else(|| Error::not_finite(time, None))
        };
        let (elapsed, mut carry) = (
            clock.map(|i| [z[i], carry[i], engine.here.z[i], start[i]]),
            carry.to_vec(),
        );
        clock.inspect(|&i| carry[i] += z[i] - (engine.anchor_time() - origin));
        let mut file = File {
            header: Header::default(),
            setup: self.identity(),
            start: point(self.start.0, start)?,
            origin: Some(origin).filter(|&origin| origin != self.start.0),
            anchor: point(engine.anchor_time(), z)?,
            index: engine.anchor.index,
            carry,
            here: point(engine.here.time, &engine.point())?,
            offset: engine.here.offset,
            statistics: [
                counts.steps,
                counts.evaluations,
                counts.iterations,
                counts.newton_iterations,
                counts.second_parameter_steps,
                counts.missed_steps,
            ],
            rejected_steps: counts.rejected_steps,
            internals: Internals {
                edition: EDITION,
                system: Some(self.fingerprint()),
                elapsed,
                memory: memory.iter().map(|x| x.to_bits()).collect(),
                hash: Some(hash(0, memory.iter().map(|x| x.to_bits()))),
            },
            search: (self.bookmark.clone()).filter(|bookmark| bookmark.time == self.time()),
            checksum: None,
        };
        file.checksum = Some(file.digest());
        Ok(file)
    }

    fn load(&mut self, bytes: &[u8]) -> Result<(), String> {
        let file = File::parse(bytes)?;
        self.check(&file)?;
        self.adopt(file).map_err(|error| error.to_string())
    }

    fn identity(&self) -> Identity {
        Identity {
            system: self.system.facts.name.to_owned(),
            degrees_of_freedom: self.system.space().width(),
            scheme: self.scheme.to_string(),
            step: self.engine.grid.h,
            first_step: Some(self.first_step).filter(|&first| first != self.engine.grid.h),
            variable_steps: self.engine.space.clock().is_some(),
        }
    }

    fn fingerprint(&self) -> Fingerprint {
        let (layout, mut parameters) = (self.system.source.integers(), Vec::new());
        self.system
            .source
            .parameters(&mut |parameter| parameters.push(parameter.value.to_bits()));
        let code = hash(
            self.system.facts.fingerprint,
            layout.into_iter().map(|x| x as u64),
        );
        Fingerprint { code, parameters }
    }

    /// H at a state of the engine.
    fn energy_at(&self, time: f64, z: &[f64]) -> Rounded {
        let z: Vec<Rounded> = z.iter().map(|&z| Rounded::input(z)).collect();
        self.system.value_in(
            Job::Value,
            Rounded::input(time),
            self.engine.space.physical(&z),
        )
    }

    fn check(&self, file: &File) -> Result<(), String> {
        if !file.is_intact() {
            return Err(
                "it is damaged: a number in it has changed; use an earlier checkpoint".to_owned(),
            );
        }
        let (saved, own) = (&file.setup, self.identity());
        same("system", &saved.system, &own.system)?;
        same(
            "number of degrees of freedom",
            saved.degrees_of_freedom,
            own.degrees_of_freedom,
        )?;
        same("scheme", &saved.scheme, &own.scheme)?;
        let is_adaptive = matches!(self.scheme, AnyScheme::Adaptive(_));
        if !is_adaptive
            && saved.first_step != Some(self.first_step)
            && saved.step != self.first_step
        {
            same("step", saved.step, own.step)?;
        }
        same(
            "use of variable steps",
            saved.variable_steps,
            own.variable_steps,
        )?;
        let other_system = "its system has another energy function or other parameters, or its state is damaged; resume with the system that wrote it";
        let fingerprint = file
            .internals
            .system
            .as_ref()
            .filter(|_| file.internals.edition == EDITION);
        if fingerprint.is_some_and(|saved| !is_alike(saved, &self.fingerprint())) {
            return Err(other_system.to_owned());
        }

        let (points, size) = (
            [&file.start, &file.anchor, &file.here],
            self.engine.space.length(),
        );
        let grid = file.grid();
        let whole = points.iter().all(|point| point.z.len() == size)
            && file.carry.len() == size
            && file.search.iter().all(|search| search.z.len() == size)
            && grid.h != 0.0
            && (is_adaptive || file.offset.abs() <= 2.0 * grid.h.abs())
            && file
                .statistics
                .iter()
                .chain([&file.index.unsigned_abs()])
                .all(|count| *count < 1 << 60)
            && match self.engine.space.clock() {
                Some(clock) => {
                    let is_time = |elapsed: f64, point: &Point| {
                        (grid.t0 + elapsed - point.time).abs()
                            <= 1e-14 * (point.time.abs() + grid.t0.abs())
                    };
                    file.anchor.time == file.anchor.z[clock]
                        && file
                            .internals
                            .elapsed
                            .is_none_or(|[anchor, _, here, start]| {
                                is_time(anchor, &file.anchor)
                                    && is_time(here, &file.here)
                                    && is_time(start, &file.start)
                            })
                }
                None => {
                    file.anchor.time == grid.time(file.index)
                        && (file.here.time - file.anchor.time - file.offset).abs()
                            <= 1e-14 * (file.here.time.abs() + grid.t0.abs() + grid.h.abs())
                }
            };
        if !whole {
            return Err("it is damaged: its lengths, counts or times do not fit together; use an earlier checkpoint".to_owned());
        }
        // With the same parameters only damage is left to find, and terms of them may have cancelled.
        let roundings = ROUNDINGS * if fingerprint.is_some() { 1e4 } else { 1.0 };
        let agrees = |point: &&Point| {
            let energy = self.energy_at(point.time, &point.z);
            energy.value.is_finite()
                && (energy.value - point.energy).abs() <= roundings * energy.error()
        };
        if points.iter().all(agrees) {
            Ok(())
        } else {
            Err(other_system.to_owned())
        }
    }

    fn adopt(&mut self, file: File) -> Result<(), Error> {
        let grid = file.grid();
        let File {
            setup,
            mut start,
            mut anchor,
            index,
            mut carry,
            mut here,
            offset,
            statistics,
            rejected_steps,
            internals,
            search,
            ..
        } = file;
        let internals = Some(internals).filter(|internals| internals.edition == EDITION);
        if let Some(clock) = self.engine.space.clock() {
            let exact = internals.as_ref().and_then(|internals| internals.elapsed);
            let rounded = [
                anchor.time - grid.t0,
                carry[clock],
                here.z[clock] - grid.t0,
                start.time - grid.t0,
            ];
            [anchor.z[clock], carry[clock], here.z[clock], start.z[clock]] =
                exact.unwrap_or(rounded);
        }
        let options = self.options.start_time(grid.t0);
        let mut engine = Run::assemble(
            &self.system,
            &self.scheme,
            options,
            self.is_variable(),
            (anchor.z.clone(), grid.h),
        )?;
        engine.measure_from(start.time, &start.z, grid.h);

        let mut snapshot = Snapshot::default();
        snapshot.save(&mut *engine.stepper);
        let (state, memory) = snapshot.numbers.split_at_mut(2 * carry.len());
        state.copy_from_slice(&[&anchor.z[..], &carry].concat());
        let mut is_intact = false;
        if let Some(Internals {
            memory: words,
            hash: saved,
            ..
        }) = internals
        {
            let own = hash(0, words.iter().copied());
            if words.len() == memory.len() && saved.is_none_or(|saved| saved == own) {
                (memory.iter_mut().zip(words)).for_each(|(x, bits)| *x = f64::from_bits(bits));
                is_intact = saved.is_some();
            }
        }
        snapshot.restore(&mut *engine.stepper);
        let [
            steps,
            evaluations,
            iterations,
            newton_iterations,
            second_parameter_steps,
            missed_steps,
        ] = statistics;
        engine.anchor = Anchor {
            steps,
            ..engine.anchor_at(index, &anchor.z)
        };
        engine.here = Position {
            offset,
            time: here.time,
            z: here.z,
        };
        engine.clock.resume(&mut engine, is_intact);
        engine.stepper.work_mut().statistics = Statistics {
            steps,
            evaluations,
            iterations,
            newton_iterations,
            second_parameter_steps,
            missed_steps,
            rejected_steps,
        };
        self.engine = engine;
        self.bookmark = search;
        (self.options, self.start) = (options, (start.time, start.energy));
        self.first_step = setup.first_step.unwrap_or(setup.step);
        Ok(())
    }
}

fn is_alike(saved: &Fingerprint, own: &Fingerprint) -> bool {
    let is_close = |(&a, &b): (&u64, &u64)| {
        let [x, y] = [a, b].map(f64::from_bits);
        (x / y - 1.0).abs() <= PARAMETER_ROUNDING || x == y || (x.is_nan() && y.is_nan())
    };
    let mut pairs = saved.parameters.iter().zip(&own.parameters);
    saved.code == own.code && saved.parameters.len() == own.parameters.len() && pairs.all(is_close)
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
