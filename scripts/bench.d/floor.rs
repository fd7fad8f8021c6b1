//! The kernel's floor: starts the given number of idle processes in fresh namespaces, and prints
//! their pids. They end when standard input closes.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

/// Net, mount, uts and ipc. A pid namespace would take a second process, and raise the floor.
const NAMESPACES: i32 = 0x4000_0000 | 0x2_0000 | 0x400_0000 | 0x800_0000;

unsafe extern "C" {
    fn unshare(flags: i32) -> i32;
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for _ in 0..std::env::args().nth(1).ok_or("give a count")?.parse::<usize>()? {
        let mut idle = Command::new("/bin/cat");
        // SAFETY: between fork and exec, this makes one system call and allocates nothing.
        unsafe {
            idle.pre_exec(|| match unshare(NAMESPACES) {
                0 => Ok(()),
                _ => Err(io::Error::last_os_error()),
            });
        }
        println!("{}", idle.stdout(Stdio::null()).spawn()?.id());
    }
    Ok(())
}
