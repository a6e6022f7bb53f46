//! Spreads numbered pieces of work over copies of one backend.

use std::num::NonZero;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::thread;

use crate::backend::Backend;
use crate::interrupt;

/// A job for each core.
pub(crate) fn default_jobs() -> usize {
    thread::available_parallelism().map_or(1, NonZero::get)
}

/// Does `work` for each index below `count`, on up to `jobs` copies of `backend` at once.
///
/// No more is begun after Ctrl-C, or once a piece breaks off.
pub(crate) fn spread(
    backend: &mut dyn Backend,
    jobs: usize,
    count: usize,
    work: impl Fn(&mut dyn Backend, usize) -> ControlFlow<()> + Sync,
) {
    let (next, stopped) = (AtomicUsize::new(0), AtomicBool::new(false));
    let worker = |backend: &mut dyn Backend| {
        while !stopped.load(Ordering::Relaxed) && !interrupt::requested() {
            let index = next.fetch_add(1, Ordering::Relaxed);
            if index >= count {
                return;
            }
            stopped.fetch_or(work(backend, index).is_break(), Ordering::Relaxed);
        }
    };
    // Simulation keeps a core busy, so many more copies than cores would only cost memory.
    let copies = 1..jobs.min(count).min(8 * default_jobs());
    thread::scope(|scope| {
        for mut copy in copies.map_while(|_| backend.try_clone()) {
            scope.spawn(move || worker(&mut *copy));
        }
        worker(backend);
    });
}

/// As [`spread`], with each piece's result in its place; `None` for those not begun after one that `is_last`.
pub(crate) fn map<T: Send>(
    backend: &mut dyn Backend,
    jobs: usize,
    count: usize,
    work: impl Fn(&mut dyn Backend, usize) -> T + Sync,
    is_last: impl Fn(&T) -> bool + Sync,
) -> Vec<Option<T>> {
    let results = Mutex::new((0..count).map(|_| None).collect::<Vec<_>>());
    spread(backend, jobs, count, |backend, index| {
        let result = work(backend, index);
        let flow = if is_last(&result) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
        results.lock().unwrap_or_else(PoisonError::into_inner)[index] = Some(result);
        flow
    });
    results.into_inner().unwrap_or_else(PoisonError::into_inner)
}
