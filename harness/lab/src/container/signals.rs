//! How the first process of a pid namespace waits: for its sockets, its children, or an end.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};

pub(super) struct Signals(SignalFd);

impl Signals {
    pub fn catch() -> io::Result<Signals> {
        let caught = SigSet::from_iter([Signal::SIGCHLD, Signal::SIGTERM]);
        caught.thread_set_mask()?;
        Ok(Signals(SignalFd::with_flags(&caught, SfdFlags::SFD_NONBLOCK)?))
    }

    /// Waits for a child to change or a descriptor to be readable, and says which descriptors are.
    /// Gives `None` if the process has been told to end.
    pub fn wait(&self, descriptors: &[BorrowedFd<'_>]) -> io::Result<Option<Vec<bool>>> {
        let all = descriptors.iter().copied().chain([self.0.as_fd()]);
        let mut polled: Vec<PollFd> = all.map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
        match poll(&mut polled, PollTimeout::NONE) {
            Ok(_) | Err(Errno::EINTR) => {}
            Err(error) => return Err(error.into()),
        }
        let mut ready: Vec<bool> = polled.iter().map(|fd| fd.any() == Some(true)).collect();
        if ready.pop() == Some(true) {
            while let Some(signal) = self.0.read_signal()? {
                if signal.ssi_signo == Signal::SIGTERM as u32 {
                    return Ok(None);
                }
            }
        }
        Ok(Some(ready))
    }
}
