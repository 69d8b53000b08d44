//! Compiles a program against the library that these tests were built with.
//!
//! It calls rustc itself. A Cargo project of its own would build every dependency a second time.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::LazyLock;

use serde_json::Value;

/// The crates that a program may use.
const CRATES: [&str; 2] = ["hamiltonian_runtime", "fastrand"];

/// Their rlibs, as Cargo reports them.
static LIBRARIES: LazyLock<[PathBuf; 2]> = LazyLock::new(|| {
    let report = Command::new(env!("CARGO"))
        .args(["test", "--workspace", "--test", "language", "--no-run"])
        .arg("--message-format=json")
        .output()
        .unwrap();
    CRATES.map(|name| {
        serde_json::Deserializer::from_slice(&report.stdout)
            .into_iter::<Value>()
            .map(Result::unwrap)
            .filter(|message| message["target"]["name"] == name)
            .find_map(|message| message["filenames"][0].as_str().map(PathBuf::from))
            .unwrap_or_else(|| panic!("{}", String::from_utf8_lossy(&report.stderr)))
    })
});

fn compile(source: &Path, emit: &str) -> Output {
    let mut rustc = Command::new(std::env::var("RUSTC").unwrap_or("rustc".to_owned()));
    for (name, library) in CRATES.iter().zip(&*LIBRARIES) {
        rustc.arg(format!("--extern={name}={}", library.display()));
    }
    rustc
        .args(["--edition=2024", "--diagnostic-width=140", "--emit", emit])
        .args(["--out-dir", env!("CARGO_TARGET_TMPDIR"), "-L"])
        .arg(LIBRARIES[0].parent().unwrap())
        .arg(source)
        .output()
        .unwrap()
}

/// The errors of a program that must not compile, without rustc's closing summary.
pub fn errors(source: &Path) -> String {
    let errors = String::from_utf8(compile(source, "metadata").stderr).unwrap();
    let (errors, _) = (errors.split_once("\nerror: aborting due to"))
        .unwrap_or_else(|| panic!("{} compiles", source.display()));
    errors.to_owned()
}

/// Compiles and runs a program, both of which must succeed, and returns what it has printed.
pub fn run(source: &Path) -> String {
    let succeeds = |Output {
                        status,
                        stdout,
                        stderr,
                    }: Output| {
        let stderr = String::from_utf8_lossy(&stderr);
        assert!(status.success(), "{}:\n{stderr}", source.display());
        String::from_utf8_lossy(&stdout).into_owned()
    };
    succeeds(compile(source, "link"));
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(source.file_stem().unwrap());
    succeeds(Command::new(program).output().unwrap())
}
