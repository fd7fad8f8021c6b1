//! Making, confining and ending processes.

use std::ffi::{CStr, OsStr, c_int, c_void};
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

use nix::errno::Errno;
use nix::sys::signal::Signal;
use nix::unistd::{ForkResult, Pid};

/// The bits of `CAP_NET_ADMIN` and `CAP_NET_RAW` in a set of capabilities.
pub const NET_ADMIN: u32 = 1 << 12;
pub const NET_RAW: u32 = 1 << 13;

/// Gives the child's id in the parent, and `None` in the child.
pub fn fork() -> io::Result<Option<Pid>> {
    // SAFETY: only the supervisor and the init call this. Each is entered first thing in `main`
    // and never starts a thread, so the child inherits no lock that another thread holds.
    match unsafe { nix::unistd::fork() }? {
        ForkResult::Parent { child } => Ok(Some(child)),
        ForkResult::Child => Ok(None),
    }
}

/// Has the kernel send SIGTERM to the command's process when the thread that started it ends.
pub fn end_with_parent(command: &mut Command) {
    // SAFETY: between fork and exec, the closure makes one system call, and allocates nothing.
    unsafe { command.pre_exec(|| Ok(nix::sys::prctl::set_pdeathsig(Signal::SIGTERM)?)) };
}

/// Closes what the user's shell left open, such as a lock or a pipe that someone waits on.
/// A kernel before 5.9 leaves them.
pub fn close_inherited() {
    // SAFETY: this runs first thing in `main`, when no value owns a descriptor above 2.
    unsafe { libc::syscall(libc::SYS_close_range, 3, u32::MAX, 0) };
}

/// Has the command's program begin with these capabilities and no others, whoever runs it.
pub fn pass_on_capabilities(command: &mut Command, kept: u32) {
    let confine = move || {
        set_capabilities(kept, kept)?;
        for bit in (0..32).filter(|bit| kept >> bit & 1 == 1) {
            let (raise, bit) = (libc::PR_CAP_AMBIENT_RAISE as libc::c_ulong, bit as libc::c_ulong);
            // SAFETY: this request takes only integers.
            Errno::result(unsafe {
                libc::prctl(libc::PR_CAP_AMBIENT, raise, bit, 0_usize, 0_usize)
            })?;
        }
        Ok(())
    };
    // SAFETY: between fork and exec, the closure only makes system calls, and allocates nothing.
    unsafe { command.pre_exec(confine) };
}

/// Hands the heap's free pages back to the kernel. glibc otherwise keeps all but the last.
pub fn release_free_memory() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it takes only an integer, and frees nothing that is in use.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// For this thread, and those that it starts. Without the right to raise its priority, nothing changes.
pub fn set_niceness(niceness: i32) {
    // SAFETY: the call takes only integers.
    unsafe { libc::setpriority(libc::PRIO_PROCESS, 0, niceness) };
}

/// Gives up, for good, every capability that is not in `kept`.
pub fn keep_capabilities(kept: u32) -> io::Result<()> {
    set_capabilities(kept, 0)
}

fn set_capabilities(kept: u32, inheritable: u32) -> io::Result<()> {
    const VERSION_3: u32 = 0x2008_0522;
    let is_dropped = |&bit: &u32| kept.checked_shr(bit).is_none_or(|rest| rest & 1 == 0);
    for bit in (0..64).filter(is_dropped) {
        // SAFETY: this request takes only integers.
        if unsafe { libc::prctl(libc::PR_CAPBSET_DROP, libc::c_ulong::from(bit), 0, 0, 0) } != 0 {
            // Past the last capability, or without the right to narrow the bounding set, which
            // no_new_privs then makes harmless.
            break;
        }
    }
    let mut header = [VERSION_3, 0];
    let effective_permitted_inheritable = [[kept, kept, inheritable], [0; 3]];
    // SAFETY: the arrays have the layouts of a version 3 header and its two data records.
    Errno::result(unsafe {
        libc::syscall(
            libc::SYS_capset,
            header.as_mut_ptr(),
            effective_permitted_inheritable.as_ptr(),
        )
    })?;
    Ok(nix::sys::prctl::set_no_new_privs()?)
}

/// One process for all time, unlike a pid, which is used again. It is readable once the process
/// has ended.
pub struct PidFd(OwnedFd);

impl PidFd {
    pub fn open(pid: i32) -> io::Result<PidFd> {
        // SAFETY: the call takes only integers.
        let raw = Errno::result(unsafe { libc::syscall(libc::SYS_pidfd_open, pid, 0) })?;
        // SAFETY: the kernel has just made this descriptor, and nothing else knows it.
        Ok(PidFd(unsafe { OwnedFd::from_raw_fd(raw as RawFd) }))
    }

    /// A process that has already ended is no error.
    pub fn kill(&self) -> io::Result<()> {
        let (fd, no_details) = (self.0.as_raw_fd(), std::ptr::null::<libc::siginfo_t>());
        // SAFETY: the descriptor is open, and the only pointer is allowed to be null.
        let result =
            unsafe { libc::syscall(libc::SYS_pidfd_send_signal, fd, libc::SIGKILL, no_details, 0) };
        match Errno::result(result) {
            Ok(_) | Err(Errno::ESRCH) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }
}

impl AsFd for PidFd {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// The dynamic loader and the libraries of this process, by the paths at which they were found.
pub fn loaded_libraries() -> Vec<PathBuf> {
    extern "C" fn visit(object: *mut libc::dl_phdr_info, _: usize, paths: *mut c_void) -> c_int {
        // SAFETY: the loader passes a valid record, and `paths` is the vector given below.
        let (name, paths) = unsafe { ((*object).dlpi_name, &mut *paths.cast::<Vec<PathBuf>>()) };
        if !name.is_null() {
            // SAFETY: a name ends in a zero byte, and lasts for this call.
            paths.push(OsStr::from_bytes(unsafe { CStr::from_ptr(name) }.to_bytes()).into());
        }
        0
    }
    let mut paths: Vec<PathBuf> = Vec::new();
    // SAFETY: `visit` takes the pointer for what it is, and does not keep it.
    unsafe { libc::dl_iterate_phdr(Some(visit), (&raw mut paths).cast()) };
    // The program itself and the kernel's vDSO have no path.
    paths.retain(|path| path.is_absolute());
    paths
}
