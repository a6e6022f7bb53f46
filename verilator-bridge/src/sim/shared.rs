//! Memory that a parent and its child both see.

use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsRawFd, OwnedFd};
use std::ptr::{self, NonNull};

use rustix::fs::MemfdFlags;

/// A `T` in a mapping that survives `fork` as one.
pub(super) struct Shared<T>(NonNull<T>);

// SAFETY: it owns its `T`, as a `Box` does.
unsafe impl<T: Send> Send for Shared<T> {}

impl<T: Default> Shared<T> {
    /// Also gives the file that it maps, for a process that does not inherit the mapping.
    pub fn new() -> io::Result<(Self, OwnedFd)> {
        const { assert!(!std::mem::needs_drop::<T>(), "heap memory would not be shared") };
        let file = rustix::fs::memfd_create("lcdrig", MemfdFlags::CLOEXEC)?;
        rustix::fs::ftruncate(&file, size_of::<T>() as u64)?;
        // SAFETY: a new mapping touches no existing memory. It is as large as a `T`, and aligned to a page.
        unsafe {
            let memory = map(ptr::null_mut::<T>(), &file, 0)?;
            memory.write(T::default());
            Ok((Self(memory), file))
        }
    }
}

impl<T> Shared<T> {
    pub fn as_ptr(&self) -> *mut T {
        self.0.as_ptr()
    }
}

impl<T> Drop for Shared<T> {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `new` made, and nothing borrows it any more.
        unsafe { libc::munmap(self.as_ptr().cast(), size_of::<T>()) };
    }
}

/// Puts the memory of `file` in the place of an inherited mapping.
///
/// # Safety
///
/// `place` is that of a [`Shared`], which nothing borrows mutably, and `file` is another one's of the same type.
pub(super) unsafe fn replace<T>(place: *mut T, file: &OwnedFd) -> io::Result<()> {
    // SAFETY: the caller's promise.
    unsafe { map(place, file, libc::MAP_FIXED) }.map(drop)
}

/// # Safety
///
/// With `MAP_FIXED`, whatever is at `place` is lost.
unsafe fn map<T>(place: *mut T, file: &OwnedFd, flags: i32) -> io::Result<NonNull<T>> {
    let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_SHARED | flags);
    // SAFETY: the caller's promise.
    let memory = unsafe { libc::mmap(place.cast(), size_of::<T>(), access, kind, file.as_raw_fd(), 0) };
    NonNull::new(memory.cast()).filter(|_| memory != libc::MAP_FAILED).ok_or_else(io::Error::last_os_error)
}

/// A list without heap memory, which is whole at whatever point its writer dies.
pub(crate) struct List<T, const N: usize> {
    length: usize,
    items: [MaybeUninit<T>; N],
}

impl<T: Copy, const N: usize> Default for List<T, N> {
    fn default() -> Self {
        Self { length: 0, items: [MaybeUninit::uninit(); N] }
    }
}

impl<T: Copy, const N: usize> List<T, N> {
    pub fn as_slice(&self) -> &[T] {
        let items = &self.items[..self.length];
        // SAFETY: the first `length` items have been written, and `MaybeUninit<T>` is laid out as `T`.
        unsafe { std::slice::from_raw_parts(items.as_ptr().cast(), items.len()) }
    }

    pub fn is_full(&self) -> bool {
        self.length == N
    }

    pub fn clear(&mut self) {
        self.length = 0;
        Self::publish(self);
    }

    /// Panics if the list is full.
    #[inline]
    pub fn push(&mut self, item: T) {
        self.items[self.length].write(item);
        self.length += 1;
        Self::publish(self);
    }

    /// Panics if `items` are more than `N`.
    pub fn replace(&mut self, items: &[T]) {
        self.items[..items.len()].write_copy_of_slice(items);
        self.length = items.len();
    }

    /// Keeps the compiler from putting stores off until after a call that may never return.
    #[inline]
    fn publish(list: *mut Self) {
        // SAFETY: the assembly is empty.
        unsafe { std::arch::asm!("/* {0} */", in(reg) list, options(nostack, preserves_flags)) };
    }
}
