//! Joins a caller to a router's socket for applications, or to a program.

use std::fs::File;
use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Stdio};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::thread;

use anyhow::{Context, Result};
use icn_cluster::channel::Receiver;
use icn_control::framing;
use icn_linux::now;
use icn_linux::processes::shell_status;
use icn_linux::sys::PidFd;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use socket2::Socket;

use crate::runtime::conversation::{PROGRAM_ENTRY, Piece, Program, SharedSender};
use crate::runtime::reenter;

const CHUNK: usize = 1 << 15;
/// Pieces of input that may wait for a program. Until it is that far behind, signals still reach it.
const WAITING_INPUT: usize = 256;

pub fn relay_socket(
    socket: UnixStream,
    sender: SharedSender,
    mut receiver: Receiver<Socket>,
) -> io::Result<()> {
    let (mut inward, stamps) = (socket.try_clone()?, sender.clone());
    thread::spawn(move || {
        while let Ok(Piece::Input(bytes)) = receiver.receive() {
            // Under the lock, so that the time of the write goes before whatever answers it.
            let (mut sender, time) = (stamps.lock(), now());
            if inward.write_all(&bytes).and_then(|()| sender.send(&Piece::Written(time))).is_err() {
                break;
            }
        }
        inward.shutdown(Shutdown::Both)
    });
    let mut chunk = vec![0; CHUNK];
    loop {
        let length = (&socket).read(&mut chunk).unwrap_or(0);
        let piece = Piece::Output(now(), chunk[..length].to_vec());
        sender.lock().send(&piece)?;
        if length == 0 {
            return Ok(());
        }
    }
}

/// The process reads what it is to run from the start of its input.
pub fn start(program: &Program) -> Result<Child> {
    let mut command = reenter(PROGRAM_ENTRY);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).process_group(0);
    let child = command.spawn().context("cannot start a process")?;
    child.stdin.as_ref().context("it has no input")?.write_all(&framing::encode(program)?)?;
    Ok(child)
}

pub fn relay_program(
    mut child: Child,
    is_kept: bool,
    sender: &SharedSender,
    receiver: Receiver<Socket>,
) -> io::Result<()> {
    // It is cleared before the process is reaped, after which its id may be another's.
    let group = Arc::new(Mutex::new(Some(Pid::from_raw(child.id() as i32))));
    let (input, signalled) = (child.stdin.take(), Arc::clone(&group));
    thread::spawn(move || {
        let signal = |signal| {
            signalled
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .map(|group| killpg(group, signal))
        };
        take_input(receiver, input, |number| _ = Signal::try_from(number).map(signal));
        // The caller has gone. A keeper ends its program itself, now that its input is closed.
        if !is_kept {
            signal(Signal::SIGKILL);
        }
    });
    let relayed = relay_output(&mut child, sender);
    group.lock().unwrap_or_else(PoisonError::into_inner).take();
    let status = child.wait()?;
    relayed.and_then(|()| sender.lock().send(&Piece::Exit(shell_status(status))))
}

fn take_input(
    mut receiver: Receiver<Socket>,
    input: Option<impl Write + Send + 'static>,
    signal: impl Fn(i32),
) {
    let (queue, queued) = mpsc::sync_channel::<Vec<u8>>(WAITING_INPUT);
    thread::spawn(move || {
        input.map(|mut input| queued.iter().try_for_each(|bytes| input.write_all(&bytes)))
    });
    let mut queue = Some(queue);
    loop {
        match receiver.receive() {
            Ok(Piece::Input(bytes)) => drop(queue.as_ref().map(|queue| queue.send(bytes))),
            Ok(Piece::EndOfInput) => queue = None,
            Ok(Piece::Signal(number)) => signal(number),
            _ => return,
        }
    }
}

/// Returns when the program has ended, and nothing that it wrote is left. What it started may write on unheard.
fn relay_output(child: &mut Child, sender: &SharedSender) -> io::Result<()> {
    let process = PidFd::open(child.id() as i32)?;
    let pipes = [
        (child.stdout.take().map(OwnedFd::from), false),
        (child.stderr.take().map(OwnedFd::from), true),
    ];
    let mut pipes: Vec<(File, bool)> =
        pipes.into_iter().filter_map(|(pipe, is_errors)| Some((pipe?.into(), is_errors))).collect();
    let (mut chunk, mut outcome) = (vec![0; CHUNK], Ok(()));
    loop {
        // The process comes first, so a pipe that is found empty was so after its end.
        let watched =
            [process.as_fd()].into_iter().chain(pipes.iter().map(|(pipe, _)| pipe.as_fd()));
        let mut watched: Vec<PollFd> =
            watched.map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
        poll(&mut watched, PollTimeout::NONE)?;
        let Some(ready) = watched[1..].iter().position(|fd| fd.any() == Some(true)) else {
            return outcome;
        };
        let (pipe, is_errors) = &mut pipes[ready];
        let piece = match pipe.read(&mut chunk)? {
            0 => {
                pipes.remove(ready);
                continue;
            }
            length if *is_errors => Piece::Errors(chunk[..length].to_vec()),
            length => Piece::Output(now(), chunk[..length].to_vec()),
        };
        // With the caller gone it reads on, since the program is ended only while it is watched.
        outcome = outcome.and_then(|()| sender.lock().send(&piece));
    }
}
