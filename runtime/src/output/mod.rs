//! Files and displays. Each is a Cargo feature. Writers make the file's folder if it is missing.

#[cfg(feature = "checkpoint")]
mod checkpoint;
#[cfg(feature = "csv")]
pub mod csv;
#[cfg(feature = "npy")]
pub mod npy;
#[cfg(feature = "plot")]
pub mod plot;
#[cfg(feature = "progress")]
pub mod progress;
#[cfg(any(feature = "csv", feature = "npy"))]
pub mod records;
#[cfg(any(feature = "checkpoint", feature = "plot"))]
pub mod replace;
#[cfg(any(feature = "csv", feature = "npy"))]
pub mod table;

#[cfg(feature = "checkpoint")]
pub use checkpoint::EDITION;

/// Makes the folder that `path` lies in, if that is missing, and returns it.
#[cfg(any(
    feature = "checkpoint",
    feature = "csv",
    feature = "npy",
    feature = "plot"
))]
pub fn make_folder(path: &std::path::Path) -> std::io::Result<&std::path::Path> {
    let parent = path.parent().filter(|own| !own.as_os_str().is_empty());
    let folder = parent.unwrap_or(".".as_ref());
    std::fs::create_dir_all(folder).map(|()| folder)
}

/// Waits until all that was written to `file` is on its disk. A network's disk may tell of an error only then, or
/// when the file is closed, which Rust does not report.
#[cfg(any(
    feature = "checkpoint",
    feature = "csv",
    feature = "npy",
    feature = "plot"
))]
pub fn sync(file: &std::fs::File) -> std::io::Result<()> {
    use std::io::ErrorKind::{InvalidInput, Unsupported};
    match file.sync_all() {
        // Pipes and devices have no disk.
        Err(error) if matches!(error.kind(), InvalidInput | Unsupported) => Ok(()),
        synced => synced,
    }
}

/// FNV-1a.
#[cfg(any(feature = "checkpoint", feature = "mpi", feature = "plot"))]
pub fn hash(seed: u64, words: impl Iterator<Item = u64>) -> u64 {
    let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    words.flat_map(u64::to_le_bytes).fold(seed, mix)
}
