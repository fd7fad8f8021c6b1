//! Stands in for a program that an agent runs: it passes on input and signals, and takes its output and its status.

use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::thread;

use anyhow::Result;
use icn_topology::RouterId;
use nix::sys::signal::{SigSet, Signal};
use nix::unistd::{getegid, geteuid};

use super::session::{Session, Stream};
use crate::runtime::conversation::{Piece, Program, Question, SharedSender};
use crate::runtime::fleet::Fleet;

const PASSED_ON: [Signal; 6] = [
    Signal::SIGINT,
    Signal::SIGTERM,
    Signal::SIGHUP,
    Signal::SIGQUIT,
    Signal::SIGUSR1,
    Signal::SIGUSR2,
];

/// Gives the program's status. The program has this process's user, directory and variables, and `more` of those.
pub fn run(
    fleet: &Fleet,
    router: RouterId,
    command: Vec<OsString>,
    more: Vec<(OsString, OsString)>,
    is_kept: bool,
) -> Result<u8> {
    // Before any thread is started, so that none of them takes a signal.
    let signals = SigSet::from_iter(PASSED_ON);
    signals.thread_block()?;
    let program = Program {
        environment: std::env::vars_os().chain(more).collect(),
        directory: std::env::current_dir().unwrap_or_default().into(),
        user: geteuid().as_raw(),
        group: getegid().as_raw(),
        router,
        command,
        is_kept,
    };
    let session = Session::open(fleet, fleet.homes.get(router.index()).copied().unwrap_or(0))?;
    let lost = session.lost("has stopped answering");
    let Stream { sender, mut receiver, .. } = session.into_stream(&Question::Run(program))?;
    let sender = SharedSender::new(sender);
    let send = move |piece: Piece| sender.lock().send(&piece);
    let send_signal = send.clone();
    thread::spawn(move || {
        while signals.wait().is_ok_and(|signal| send_signal(Piece::Signal(signal as i32)).is_ok()) {
        }
    });
    thread::spawn(move || {
        let mut chunk = [0; 1 << 14];
        while let Ok(length @ 1..) = io::stdin().read(&mut chunk) {
            send(Piece::Input(chunk[..length].to_vec()))?;
        }
        send(Piece::EndOfInput)
    });
    loop {
        let shown = match receiver.receive() {
            Ok(Piece::Output(_, bytes)) => {
                io::stdout().write_all(&bytes).and_then(|()| io::stdout().flush())
            }
            Ok(Piece::Errors(bytes)) => io::stderr().write_all(&bytes),
            Ok(Piece::Exit(status)) => return Ok(status),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => Ok(()),
            _ => return Err(lost.into()),
        };
        match shown {
            // As the program itself would have ended.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                return Ok(128 + Signal::SIGPIPE as u8);
            }
            shown => shown?,
        }
    }
}
