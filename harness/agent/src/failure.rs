//! How an agent ends. The container's init then ends the router's programs.

use std::fmt::Display;
use std::sync::Mutex;
use std::thread;

use anyhow::{Context, Result};
use icn_node::daemon::{PROGRAM_FAILED, record_fault};
use icn_program::Fault;

/// `what` begins with the name of a program, as in "bird exited with status 1".
pub fn fail(what: impl Display, output: String) -> ! {
    // One failure often brings on another, and the first is the one to tell.
    static FIRST: Mutex<()> = Mutex::new(());
    let _first = FIRST.lock();
    record_fault(&Fault { output, ..Fault::new(what.to_string()) });
    std::process::exit(PROGRAM_FAILED)
}

pub fn fail_itself(error: &anyhow::Error) -> ! {
    fail(format_args!("could not be looked after: {error:#}"), String::new())
}

/// Starts a thread without which the router cannot go on.
pub fn in_background(work: impl FnOnce() -> Result<()> + Send + 'static) -> Result<()> {
    let run = || match std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)) {
        Ok(Ok(())) => {}
        Ok(Err(error)) => fail_itself(&error),
        Err(_) => fail_itself(&anyhow::anyhow!("the agent panicked")),
    };
    thread::Builder::new().spawn(run).map(drop).context("cannot start a thread (see `ulimit -u`)")
}
