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

#[cfg(feature = "threads")]
fn on_each_of(threads: usize, work: &(dyn Fn() + Sync)) {
    rayon::in_place_scope(|scope| {
        (1..threads).for_each(|_| scope.spawn(|_| work()));
        work();
    });
}
