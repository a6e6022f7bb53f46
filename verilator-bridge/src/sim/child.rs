//! The child's end of a simulation: it waits for its turn, or copies itself when asked.

use std::io::{self, IoSlice, IoSliceMut, Write};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::os::unix::net::UnixStream;

use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer, SendAncillaryMessage, SendFlags,
};

use super::watchdog::{self, Status};
use super::{fork, shared};

/// What joins a new child to its parent.
pub(super) struct Links {
    pub socket: OwnedFd,
    pub output: OwnedFd,
    pub status: OwnedFd,
    pub mailbox: OwnedFd,
}

const LINKS_SPACE: usize = rustix::cmsg_space!(ScmRights(4));

impl Links {
    /// Asks the child on `socket` for a copy of itself that has these links. It answers with the copy's id, or -1.
    pub fn send(self, socket: &UnixStream) -> io::Result<()> {
        let files = [&self.socket, &self.output, &self.status, &self.mailbox].map(AsFd::as_fd);
        let mut space = [MaybeUninit::uninit(); LINKS_SPACE];
        let mut message = SendAncillaryBuffer::new(&mut space);
        message.push(SendAncillaryMessage::ScmRights(&files));
        let mut send = || rustix::net::sendmsg(socket, &[IoSlice::new(&[1])], &mut message, SendFlags::NOSIGNAL);
        Ok(rustix::io::retry_on_intr(&mut send).map(drop)?)
    }
}

pub(super) struct Child<M> {
    pub socket: UnixStream,
    pub status: *mut Status,
    pub mailbox: *mut M,
}

impl<M> Child<M> {
    /// Waits until the parent has filled the mailbox, making copies meanwhile. Each of those returns from here
    /// too, when its own first turn comes.
    ///
    /// # Safety
    ///
    /// Only in a child with one thread, whose pointers are to its shared memory.
    pub unsafe fn wait_for_turn(&mut self) -> io::Result<()> {
        loop {
            let (mut order, mut space) = ([0], [MaybeUninit::uninit(); LINKS_SPACE]);
            let mut message = RecvAncillaryBuffer::new(&mut space);
            let receive = || {
                rustix::net::recvmsg(&self.socket, &mut [IoSliceMut::new(&mut order)], &mut message, RecvFlags::empty())
            };
            if rustix::io::retry_on_intr(receive)?.bytes == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            if order == [0] {
                return Ok(());
            }
            let files: Vec<_> = match message.drain().next() {
                Some(RecvAncillaryMessage::ScmRights(files)) => files.collect(),
                _ => Vec::new(),
            };
            let id = match <[OwnedFd; 4]>::try_from(files) {
                Ok(files) if !self.reads_a_file(&files) => {
                    // SAFETY: the caller's promise.
                    match unsafe { fork::fork_sibling() } {
                        Ok(None) => {
                            let [socket, output, status, mailbox] = files;
                            // SAFETY: likewise.
                            unsafe { self.adopt(Links { socket, output, status, mailbox }) }?;
                            continue;
                        }
                        copied => copied.ok().flatten(),
                    }
                }
                _ => None,
            };
            self.socket.write_all(&id.unwrap_or(-1).to_ne_bytes())?;
        }
    }

    /// Whether the design has a file open for reading. Copies would share their place in it.
    fn reads_a_file(&self, links: &[OwnedFd]) -> bool {
        // A new file gets the lowest free number.
        let ours = || links.iter().map(AsRawFd::as_raw_fd).chain([self.socket.as_raw_fd()]);
        (3..32).filter(|&file| ours().all(|own| own != file)).any(|file| {
            // SAFETY: it only asks about a number, which need not be an open file's.
            let flags = unsafe { libc::fcntl(file, libc::F_GETFL) };
            flags >= 0 && flags & libc::O_ACCMODE != libc::O_WRONLY
        })
    }

    /// Lets go of the links that a new copy has inherited, for its own.
    ///
    /// # Safety
    ///
    /// As for [`Self::wait_for_turn`].
    unsafe fn adopt(&mut self, links: Links) -> io::Result<()> {
        self.socket = links.socket.into();
        // SAFETY: the standard streams stay open, and the parent has filled each mapping with a value of its type.
        unsafe {
            libc::dup2(links.output.as_raw_fd(), libc::STDOUT_FILENO);
            libc::dup2(links.output.as_raw_fd(), libc::STDERR_FILENO);
            shared::replace(self.status, &links.status)?;
            shared::replace(self.mailbox, &links.mailbox)?;
        }
        watchdog::start_timer();
        Ok(())
    }
}
