//! Makes processes that are this program's own children, and cannot outlive it.

use std::io;
use std::os::fd::RawFd;
use std::os::unix::process::parent_id;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, PoisonError, mpsc};
use std::thread;

use super::ffi::loader_lock;

/// Runs `child` in a new process that cannot outlive this one.
///
/// The kernel kills such a child when the *thread* that forked it ends, so all forks are made by one
/// thread that never does.
pub(super) fn fork(child: impl FnOnce() -> io::Result<()> + Send + 'static) -> io::Result<libc::pid_t> {
    type Job = Box<dyn FnOnce() + Send>;
    const STACK_BYTES: usize = 16 << 20;
    static FORKER: Mutex<Option<mpsc::Sender<Job>>> = Mutex::new(None);

    let mut forker = FORKER.lock().unwrap_or_else(PoisonError::into_inner);
    let jobs = match &mut *forker {
        Some(jobs) => jobs,
        none => {
            let (jobs, queue) = mpsc::channel::<Job>();
            thread::Builder::new().stack_size(STACK_BYTES).spawn(|| queue.into_iter().for_each(|job| job()))?;
            none.insert(jobs)
        }
    };
    let (reply, forked) = mpsc::channel();
    let job = move || drop(reply.send(fork_here(child)));
    jobs.send(Box::new(job)).map_err(|error| io::Error::other(error.to_string()))?;
    forked.recv().map_err(io::Error::other)?
}

fn fork_here(child: impl FnOnce() -> io::Result<()>) -> io::Result<libc::pid_t> {
    let parent = std::process::id();
    let _lock = loader_lock();
    // SAFETY: the child takes no lock that another thread may have held, but for those of the C library's
    // allocator and streams, which that library renews on a fork. It leaves only by `_exit`.
    unsafe {
        match libc::fork() {
            ..0 => Err(io::Error::last_os_error()),
            0 => {
                end_with(parent);
                drop(panic::catch_unwind(AssertUnwindSafe(child)));
                libc::_exit(1)
            }
            id => Ok(id),
        }
    }
}

/// Copies this child. The copy has the same parent, which can therefore wait for it like any other child.
/// Gives the copy's id, or `None` in the copy.
///
/// # Safety
///
/// Only in a process with one thread, since the C library is not told.
pub(super) unsafe fn fork_sibling() -> io::Result<Option<libc::pid_t>> {
    let parent = parent_id();
    // SAFETY: with no stack and no sharing, this is `fork`, and there is no other thread to hold a lock.
    match unsafe { libc::syscall(libc::SYS_clone, libc::CLONE_PARENT | libc::SIGCHLD, 0usize, 0usize, 0usize, 0usize) }
    {
        ..0 => Err(io::Error::last_os_error()),
        0 => {
            end_with(parent);
            Ok(None)
        }
        id => Ok(Some(id as libc::pid_t)),
    }
}

/// Has this process killed when `parent` ends, which may be already.
pub(super) fn end_with(parent: u32) {
    // SAFETY: neither call touches memory.
    unsafe {
        libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
        if parent_id() != parent {
            libc::_exit(1);
        }
    }
}

/// Makes `standard` the standard streams, and closes every other file but `kept`: the parent's locks,
/// pipes and ports must not stay open here.
///
/// # Safety
///
/// Nothing may use the closed files afterwards.
pub(super) unsafe fn keep_only(kept: RawFd, standard: [RawFd; 3]) {
    // SAFETY: the caller's promise.
    unsafe {
        for (stream, file) in (0..).zip(standard) {
            libc::dup2(file, stream);
        }
        for (first, last) in [(3, kept - 1), (kept + 1, RawFd::MAX)] {
            if libc::syscall(libc::SYS_close_range, first, last, 0) < 0 {
                // Linux before 5.9.
                (first..=last.min(4095)).for_each(|file| _ = libc::close(file));
            }
        }
    }
}
