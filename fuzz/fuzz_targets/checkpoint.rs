//! Any file must be refused with an error, or give a run that goes on without a panic.
//!
//! ```text
//! mkdir -p fuzz/corpus/checkpoint
//! cargo fuzz run -s none checkpoint fuzz/corpus/checkpoint tests/checkpoints -- -timeout=10 -max_total_time=600
//! ```

#![no_main]

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::problems::Kepler;
use libfuzzer_sys::fuzz_target;

fuzz_target!(|data: &[u8]| {
    let path = std::env::temp_dir().join(format!("fuzzed-checkpoint-{}", std::process::id()));
    std::fs::write(&path, data).unwrap();
    let mut run = Integrator::new(
        Kepler { mu: 0.0075 },
        Gauss::new(8),
        Kepler::pericentre(0.6),
        0.05,
    )
    .unwrap();
    if run.load_checkpoint(&path).is_ok() {
        let _ = run.step();
        let _ = run.advance_to(run.time() - 0.12);
        assert!(
            run.state()
                .p
                .iter()
                .chain(&run.state().q)
                .all(|x| x.is_finite())
        );
    }
});
