//! Long work without Python's lock, and the ways to stop it.
//!
//! Python sees Ctrl-C only when its main thread asks. Work that can pause does so [in stretches](in_stretches). Other work runs
//! [on another thread](watched), whose kernels unwind when they are told to, so it must change nothing that is kept.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::{from_panic, translate};

/// The time from one look at the signals to the next.
const GLANCE: Duration = Duration::from_millis(50);
/// Work that has been asked to stop has this long to find a good place for it.
const GRACE: Duration = Duration::from_millis(200);
/// The stack of a thread. Long kernels keep their vectors there.
const STACK: usize = 32 << 20;
/// The runtime gives no other thread a part of a single run that has fewer numbers in q.
const SHORTEST_ON_THREADS: usize = 256;

/// What a kernel unwinds with.
pub struct Interrupted;

/// Calls `work` with all cores at hand. Threads do not survive a fork, so each process has a pool of its own.
pub fn on_pool<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    static POOL: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);
    let (mut pool, process) = (
        POOL.lock().unwrap_or_else(PoisonError::into_inner),
        std::process::id(),
    );
    std::mem::forget(pool.take_if(|(owner, _)| *owner != process));
    let new = || {
        ThreadPoolBuilder::new()
            .stack_size(STACK)
            .build()
            .expect("threads can be started")
    };
    let own = Arc::clone(&pool.get_or_insert_with(|| (process, Arc::new(new()))).1);
    drop(pool);
    own.install(work)
}

/// The same only if a system with `n` numbers in q may need them.
fn with_threads<R: Send>(n: usize, work: impl FnOnce() -> R + Send) -> R {
    if n < SHORTEST_ON_THREADS {
        work()
    } else {
        on_pool(work)
    }
}

/// Does some brief `work` on a system with `n` numbers in q.
pub fn brief<R: Send>(
    py: Python<'_>,
    n: usize,
    work: impl FnOnce() -> Result<R, hamiltonian_runtime::Error> + Send,
) -> PyResult<R> {
    let result = py.detach(|| catch_unwind(AssertUnwindSafe(|| with_threads(n, work))));
    result.map_err(from_panic)?.map_err(translate)
}

/// Calls `work` with ever more steps that it may take, until it has ended. It tells that, and the time that it has reached.
pub fn in_stretches(
    py: Python<'_>,
    n: usize,
    progress: Option<&Py<PyAny>>,
    mut work: impl FnMut(u64) -> Result<(bool, f64), hamiltonian_runtime::Error> + Send,
) -> PyResult<()> {
    let mut steps = (64 / n as u64).max(1);
    loop {
        let (has_ended, time) = brief(py, n, || {
            let mut reached = work(steps)?;
            let (start, mut before) = (std::cell::LazyCell::new(Instant::now), Duration::ZERO);
            while !reached.0 && start.elapsed() < GLANCE {
                reached = work(steps)?;
                let now = start.elapsed();
                steps = if now - before < GLANCE / 16 {
                    2 * steps
                } else {
                    steps.div_ceil(2)
                };
                before = now;
            }
            Ok(reached)
        })?;
        if has_ended {
            return Ok(());
        }
        py.check_signals()?;
        progress.map(|show| show.call1(py, (time,))).transpose()?;
    }
}

/// Does `work` on another thread, and calls `glance` now and then meanwhile with the time that it has taken.
pub fn beside<R: Send>(
    work: impl FnOnce() -> R + Send,
    mut glance: impl FnMut(Duration),
) -> std::thread::Result<R> {
    std::thread::scope(|scope| {
        let ((running, ended), start) = (channel::<()>(), Instant::now());
        let work = move || {
            let _running = running;
            work()
        };
        let thread = std::thread::Builder::new()
            .stack_size(STACK)
            .spawn_scoped(scope, work);
        let thread = thread.map_err(|error| Box::new(PyErr::from(error)) as Box<_>)?;
        while ended.recv_timeout(GLANCE) == Err(RecvTimeoutError::Timeout) {
            glance(start.elapsed());
        }
        thread.join()
    })
}

/// How some work is watched.
pub struct Watch<'a> {
    /// The length of its q.
    pub n: usize,
    /// The flag that its kernels heed.
    pub abort: &'a AtomicBool,
    /// A function that shows its progress, and how far it has come.
    pub progress: Option<(&'a Py<PyAny>, &'a (dyn Fn() -> f64 + Sync))>,
}

/// Does `work`, which is told when it should stop. It gives its result unless it has unwound, and any exception that came meanwhile.
pub fn watched<R: Send>(
    py: Python<'_>,
    watch: Watch<'_>,
    work: impl FnOnce(&AtomicBool) -> R + Send,
) -> (Option<R>, Option<PyErr>) {
    let (should_stop, mut raised) = (AtomicBool::new(false), None);
    let look = |py: Python<'_>| {
        py.check_signals()?;
        (watch
            .progress
            .map(|(show, reached)| show.call1(py, (reached(),))))
        .transpose()
    };
    let glance = |now: Duration| match &raised {
        None => {
            raised = Python::attach(look).err().map(|error| (error, now));
            should_stop.store(raised.is_some(), Relaxed);
        }
        Some((_, since)) => watch.abort.store(now - *since >= GRACE, Relaxed),
    };
    let result = py.detach(|| beside(|| with_threads(watch.n, || work(&should_stop)), glance));
    watch.abort.store(false, Relaxed);
    match (result, raised.map(|own| own.0)) {
        (Ok(result), raised) => (Some(result), raised),
        (Err(_), Some(raised)) => (None, Some(raised)),
        (Err(payload), None) if payload.is::<Interrupted>() => {
            (None, Some(PyKeyboardInterrupt::new_err(())))
        }
        (Err(payload), None) => (None, Some(from_panic(payload))),
    }
}

/// The same for work that gives all or nothing.
pub fn whole<R: Send>(
    py: Python<'_>,
    watch: Watch<'_>,
    work: impl FnOnce() -> Result<R, hamiltonian_runtime::Error> + Send,
) -> PyResult<R> {
    match watched(py, watch, |_| work()) {
        (Some(result), None) => result.map_err(translate),
        (_, raised) => Err(raised.unwrap_or_else(|| PyKeyboardInterrupt::new_err(()))),
    }
}
