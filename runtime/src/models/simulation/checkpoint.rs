//! The checkpoint of a simulation: one JSON object, with its bodies and its incidents, and the checkpoint of its run as a text.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Census, Simulation};
use crate::error::Error;
use crate::output::{hash, replace::replace};
use crate::schemes::Scheme;
use crate::system::Hamiltonian;

const FORMAT: &str = "hamiltonian simulation 1";

#[derive(Serialize, Deserialize)]
struct File {
    format: String,
    census: Census,
    time: f64,
    /// A hash of the bits of those two. The run has its own.
    checksum: u64,
    run: String,
}

impl File {
    fn digest(&self) -> u64 {
        let Census {
            bodies,
            incidents,
            next_id,
            earlier_error,
        } = &self.census;
        let involved = incidents
            .iter()
            .flat_map(|own| own.other.iter().chain([&own.body]));
        let of_bodies = bodies.iter().chain(involved).flat_map(|body| {
            (body.position.iter().chain(&body.velocity).copied()).chain([
                body.id as f64,
                body.mass,
                body.radius,
            ])
        });
        let numbers = of_bodies
            .chain(incidents.iter().map(|own| own.time))
            .chain([self.time, *earlier_error]);
        hash(*next_id as u64, numbers.map(f64::to_bits))
    }

    fn parse(bytes: &[u8]) -> Result<File, String> {
        match serde_json::from_slice::<File>(bytes) {
            Ok(file) if file.format != FORMAT => Err(format!(
                "its format is {:?}; upgrade hamiltonian-runtime",
                file.format
            )),
            Ok(file) if file.checksum == file.digest() => Ok(file),
            Ok(_) => Err(
                "it is damaged: a number in it has changed; use an earlier checkpoint".to_owned(),
            ),
            Err(error) => Err(format!(
                "it is damaged or is no checkpoint of a simulation ({error}); use an earlier one"
            )),
        }
    }
}

impl<H: Hamiltonian, S: Scheme> Simulation<H, S> {
    /// Writes the run, its bodies and its incidents. The file is replaced in one atomic move.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save_checkpoint(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        let run = String::from_utf8(self.run.checkpoint()?).map_err(Error::custom)?;
        let mut file = File {
            format: FORMAT.to_owned(),
            census: self.census.clone(),
            time: self.time(),
            checksum: 0,
            run,
        };
        file.checksum = file.digest();
        replace(path.as_ref(), |writer| {
            Ok(serde_json::to_writer(writer, &file)?)
        })
        .map_err(|error| Error::file("write", path.as_ref(), error))
    }

    /// Continues from a checkpoint, bit for bit with the same build and machine.
    ///
    /// Make the simulation with the same system, scheme, step and rules as the saved one. The bodies come from the file.
    ///
    /// # Errors
    /// As for [`Integrator::load_checkpoint`](crate::Integrator::load_checkpoint). The simulation is then unchanged.
    pub fn load_checkpoint(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let bytes = std::fs::read(path).map_err(|error| Error::file("read", path, error))?;
        let file =
            File::parse(&bytes).map_err(|reason| Error::file("resume from", path, reason))?;
        let (gravity, mut run) = self.run_of(&file.census.bodies, file.time)?;
        run.resume(file.run.as_bytes())
            .map_err(|error| match error {
                Error::File { action, reason, .. } => Error::file(action, path, reason),
                other => other,
            })?;
        (self.gravity, self.run, self.census) = (gravity, run, file.census);
        Ok(())
    }
}

/// A vector as its three numbers.
pub mod vector {
    use nalgebra::Vector3;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub fn serialize<S: Serializer>(
        vector: &Vector3<f64>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        vector.as_slice().serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Vector3<f64>, D::Error> {
        <[f64; 3]>::deserialize(deserializer).map(Vector3::from)
    }
}
