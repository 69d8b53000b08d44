//! Work for rayon's current pool, or for the calling thread without the `threads` feature.

/// The threads that there are.
pub fn count() -> usize {
    #[cfg(feature = "threads")]
    return rayon::current_num_threads();
    #[cfg(not(feature = "threads"))]
    1
}

/// Does `work` on each of the `jobs`, in any order. The calling thread takes part, so the work starts at once,
/// and a single job wakes no other thread.
pub fn for_each<J>(jobs: impl Iterator<Item = J> + Send, work: impl Fn(J) + Sync) {
    #[cfg(feature = "threads")]
    if let most @ 2.. = jobs.size_hint().1.unwrap_or(usize::MAX)
        && let threads @ 2.. = count().min(most)
    {
        let jobs = std::sync::Mutex::new(jobs);
        let next = || jobs.lock().ok()?.next();
        return on_each_of(threads, &|| std::iter::from_fn(next).for_each(&work));
    }
    jobs.for_each(work);
}

/// The same for so many calls of `work`. It is compiled only once.
pub fn repeat(calls: usize, work: &(dyn Fn() + Sync)) {
    for_each(0..calls, |_| work());
}

/// The next pass often follows at once, and to wake a thread takes as long as a pass over a span. So one that has finished stays
/// awake while others work. The caller leaves last, or rayon would put it to sleep until the others have.
#[cfg(feature = "threads")]
fn on_each_of(threads: usize, work: &(dyn Fn() + Sync)) {
    use std::sync::atomic::AtomicUsize;
    use std::sync::atomic::Ordering::Relaxed;
    use std::time::{Duration, Instant};

    const LONGEST_WAIT: Duration = Duration::from_millis(1);
    let wait_for = |others: &AtomicUsize| {
        let start = Instant::now();
        while others.load(Relaxed) > 0 && start.elapsed() < LONGEST_WAIT {
            std::thread::yield_now();
        }
    };
    let (working, helping) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let counted = |count: &AtomicUsize, task: &dyn Fn()| {
        count.fetch_add(1, Relaxed);
        task();
        count.fetch_sub(1, Relaxed);
    };
    let help = || {
        counted(&working, work);
        wait_for(&working);
    };
    rayon::in_place_scope(|scope| {
        (1..threads).for_each(|_| scope.spawn(|_| counted(&helping, &help)));
        counted(&working, work);
        wait_for(&helping);
    });
}
