//! What ends a child process whose design has gone wrong, leaving the cause and its waves behind.
//!
//! A spin is told by processor time without progress, so a loaded machine cannot cause one.

use std::cell::UnsafeCell;
use std::ffi::{CStr, c_char, c_int};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::{fs, mem, ptr};

use super::ending::{CRASHES, Ending, Kind, MEMORY_LIMIT};
use super::ffi::Vitals;

/// The watchdog looks at the design after each this much processor time.
pub(super) const TICK_MICROSECONDS: libc::suseconds_t = 10_000;

/// How many ticks one evaluation of a design may take.
///
/// At first, far more than any needs. Once the design has hung, it has failed whatever else happens, and
/// waiting as long in every further case would only delay that news. The limit then falls to a few times
/// the longest evaluation that has been seen to end.
#[derive(Default)]
pub(super) struct Patience {
    has_hung: AtomicBool,
    longest_ended: AtomicU32,
}

impl Patience {
    pub fn ticks(&self) -> u32 {
        const AT_FIRST: u32 = 300;
        if self.has_hung() { (3 + 4 * self.longest_ended.load(Relaxed)).min(AT_FIRST) } else { AT_FIRST }
    }

    pub fn has_hung(&self) -> bool {
        self.has_hung.load(Relaxed)
    }

    pub fn note_hang(&self) {
        self.has_hung.store(true, Relaxed);
    }

    pub fn note_ended(&self, ticks: u32) {
        self.longest_ended.fetch_max(ticks, Relaxed);
    }
}

/// What parent and child share beside their messages.
#[derive(Default)]
pub(super) struct Status {
    pub vitals: Vitals,
    /// Counts for as long as the child uses the processor.
    pub ticks: AtomicU64,
    pub patience_ticks: AtomicU32,
    pub longest_ended_ticks: AtomicU32,
    /// Whether the waves were completed after the design died.
    pub salvaged: AtomicBool,
    ending: UnsafeCell<Option<Ending>>,
}

// SAFETY: `ending` is written once, by a child with one thread, and read only after that child has gone.
unsafe impl Sync for Status {}

impl Status {
    /// # Safety
    ///
    /// The child must have exited.
    pub unsafe fn ending(&self) -> Option<Ending> {
        // SAFETY: the only writer has gone.
        unsafe { self.ending.get().read_volatile() }
    }
}

struct Guarded {
    status: &'static Status,
    finish: Option<unsafe extern "C" fn()>,
}

/// Set only in a child.
static GUARDED: OnceLock<Guarded> = OnceLock::new();

/// Takes over this process's signals, and limits its memory.
///
/// # Safety
///
/// Only in a child made for one design, where `finish` is that design's.
pub(super) unsafe fn arm(status: &'static Status, finish: Option<unsafe extern "C" fn()>) {
    GUARDED.get_or_init(|| Guarded { status, finish });
    // A stack overflow leaves no room for its handler on the ordinary stack.
    let stack = Vec::<u8>::with_capacity(1 << 20).leak();
    let stack = libc::stack_t { ss_sp: stack.as_mut_ptr().cast(), ss_flags: 0, ss_size: 1 << 20 };
    // SAFETY: each call is given valid structures, and the stack is never freed.
    unsafe {
        libc::sigaltstack(&stack, ptr::null_mut());
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigprocmask(libc::SIG_SETMASK, &action.sa_mask, ptr::null_mut());
        action.sa_flags = libc::SA_ONSTACK | libc::SA_RESTART;
        action.sa_sigaction = on_crash as extern "C" fn(c_int) as usize;
        for (signal, _) in CRASHES {
            libc::sigaction(signal, &action, ptr::null_mut());
        }
        action.sa_sigaction = on_tick as extern "C" fn(c_int) as usize;
        libc::sigaction(libc::SIGPROF, &action, ptr::null_mut());
        // Ctrl-C reaches the whole process group. It is the parent's to handle, and no fault of the design.
        libc::signal(libc::SIGINT, libc::SIG_IGN);
        libc::signal(libc::SIGTERM, libc::SIG_DFL);
    }
    start_timer();
    if let Some(inherited) = address_space() {
        limit_memory(|limit| limit.rlim_cur.min(inherited + MEMORY_LIMIT));
    }
}

/// A copy of a process keeps its handlers and limits, but not its timer.
pub(super) fn start_timer() {
    let tick = libc::timeval { tv_sec: 0, tv_usec: TICK_MICROSECONDS };
    // SAFETY: the structure is valid.
    unsafe {
        libc::setitimer(libc::ITIMER_PROF, &libc::itimerval { it_interval: tick, it_value: tick }, ptr::null_mut())
    };
}

fn address_space() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes = status.lines().find_map(|line| line.strip_prefix("VmSize:"))?.split_whitespace().next()?;
    Some(kilobytes.parse::<u64>().ok()? << 10)
}

fn limit_memory(choose: impl FnOnce(&libc::rlimit) -> u64) {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: both calls are given a valid structure.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_AS, &mut limit) == 0 {
            limit.rlim_cur = choose(&limit);
            libc::setrlimit(libc::RLIMIT_AS, &limit);
        }
    }
}

extern "C" fn on_tick(_: c_int) {
    static LAST_PROGRESS: AtomicU64 = AtomicU64::new(0);
    static STALLED_TICKS: AtomicU32 = AtomicU32::new(0);
    let Some(Guarded { status, .. }) = GUARDED.get() else { return };
    status.ticks.fetch_add(1, Relaxed);
    let progress = status.vitals.progress.load(Relaxed);
    if LAST_PROGRESS.swap(progress, Relaxed) != progress || progress % 2 == 0 {
        status.longest_ended_ticks.fetch_max(STALLED_TICKS.swap(0, Relaxed), Relaxed);
    } else if STALLED_TICKS.fetch_add(1, Relaxed) >= status.patience_ticks.load(Relaxed) {
        die(Ending::new(Kind::Spun, 0, b"", b""));
    }
}

extern "C" fn on_crash(signal: c_int) {
    die(Ending::new(Kind::Crashed, signal as u32, b"", b""));
}

/// # Safety
///
/// `file` and `message` are C strings or null.
pub(super) unsafe extern "C" fn die_in_shim(kind: u32, file: *const c_char, detail: u32, message: *const c_char) {
    // SAFETY: the caller's promise.
    let text = |text: *const c_char| if text.is_null() { &[][..] } else { unsafe { CStr::from_ptr(text) }.to_bytes() };
    die(Ending::new(Kind::from_shim(kind), detail, text(file), text(message)));
}

pub(super) fn die(ending: Ending) -> ! {
    static DYING: AtomicBool = AtomicBool::new(false);
    if let Some(Guarded { status, finish }) = GUARDED.get().filter(|_| !DYING.swap(true, Relaxed)) {
        limit_memory(|limit| limit.rlim_max);
        // SAFETY: `DYING` lets only one writer through. `finish` is not safe in a signal handler, but the
        // cause is noted by then: if it crashes or blocks, only the waves are lost, and the parent sees to that.
        unsafe {
            libc::signal(libc::SIGPROF, libc::SIG_IGN);
            status.ending.get().write_volatile(Some(ending));
            finish.inspect(|finish| finish());
        }
        status.salvaged.store(true, Relaxed);
    }
    // SAFETY: it runs none of the parent's exit handlers.
    unsafe { libc::_exit(1) }
}
