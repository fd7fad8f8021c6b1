//! One router's conversation with a program, from its declaration to its end.

use std::cell::{Cell, RefCell};
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use icn_protocol::host::Declaration;
use icn_protocol::host::channel::{Answer, Turn};

use crate::fault::shortened;
use crate::output::Output;
use crate::process::Process;
use crate::{Fault, Installation};

/// For the first line of a program whose own patience is not yet known.
const STARTING_PATIENCE: Duration = Duration::from_secs(10);
/// Tells a program that it may be sent [`AGAIN`].
const REUSE_VARIABLE: &str = "ICN_REUSE";
/// A reusable program answers it by forgetting all, and declaring itself again.
const AGAIN: &[u8] = b"{\"again\":true}\n";
const MOST_IDLE: usize = 256;

thread_local! {
    /// Processes that have been told to begin again, by the folders of their programs. A process
    /// ends with the thread that started it, so each thread has its own.
    static IDLE: RefCell<Vec<(PathBuf, Process)>> = const { RefCell::new(Vec::new()) };
    static HURRY: Cell<Option<Duration>> = const { Cell::new(None) };
}

/// Limits the patience of this thread's sessions, or with `None` lifts the limit.
pub fn hurry(patience: Option<Duration>) {
    HURRY.set(patience);
}

pub(crate) fn end_idle_processes() {
    IDLE.take();
}

pub struct Session {
    /// `None` once it has failed.
    process: Option<Process>,
    patience: Duration,
    /// The folder of the program, if its process is to serve another router after this one.
    reuse: Option<PathBuf>,
    /// What it printed before it failed, and has not been taken.
    last_lines: Vec<String>,
}

pub(crate) fn read_declaration(command: Command) -> Result<Declaration, Fault> {
    await_declaration(&mut Process::start(command)?, STARTING_PATIENCE)
}

fn await_declaration(process: &mut Process, patience: Duration) -> Result<Declaration, Fault> {
    let message = process.exchange(&[], patience, &mut || {}).map_err(|fault| Fault {
        what: format!(
            "{}, and declared nothing; a protocol calls `run()` or `serve`, or prints a line that \
             begins with the byte 0x1E",
            fault.what
        ),
        ..fault
    })?;
    Declaration::parse(&message).map_err(|problem| {
        process.fail(format!("has a wrong declaration: {}", shortened(&problem)))
    })
}

impl Session {
    /// Starts a process, and waits until it is ready.
    pub fn start(installation: &Installation) -> Result<Session, Fault> {
        Session::greet(Process::start(installation.command())?, installation, None)
    }

    /// As [`Session::start`], but takes a process that an earlier router has left, where the program
    /// allows that. Starting an interpreter takes far longer than a small simulation.
    pub fn start_or_reuse(installation: &Installation) -> Result<Session, Fault> {
        if !installation.program.declaration.reusable {
            return Session::start(installation);
        }
        let folder = &installation.folder;
        let idle = IDLE.with_borrow_mut(|idle| {
            let place = idle.iter().position(|(its_folder, _)| its_folder == folder)?;
            Some(idle.remove(place).1)
        });
        let mut command = installation.command();
        command.env(REUSE_VARIABLE, "1");
        let process = idle.map_or_else(|| Process::start(command), Ok)?;
        let mut session = Session::greet(process, installation, Some(folder.clone()))?;
        // What it printed as it began would be shown for some of its routers, and not for others.
        session.process.iter_mut().for_each(|process| process.output = Output::default());
        Ok(session)
    }

    fn greet(
        mut process: Process,
        installation: &Installation,
        reuse: Option<PathBuf>,
    ) -> Result<Session, Fault> {
        let patience = Duration::from_secs_f64(installation.program.declaration.patience);
        await_declaration(&mut process, patience.max(STARTING_PATIENCE))?;
        let patience = HURRY.get().map_or(patience, |most| most.min(patience));
        Ok(Session { process: Some(process), patience, reuse, last_lines: Vec::new() })
    }

    /// `meanwhile` is called now and then while the program works.
    pub fn ask(&mut self, turn: &Turn, meanwhile: &mut dyn FnMut()) -> Result<Answer, Fault> {
        let process = self.process.as_mut().ok_or_else(|| Fault::new("has already failed"))?;
        let message = match process.exchange(&turn.to_line(), self.patience, meanwhile) {
            Ok(message) => message,
            Err(fault) => return Err(self.end(fault, turn, None)),
        };
        match Answer::parse(&message) {
            Ok(Answer { error: Some(error), input, .. }) => {
                Err(self.fail_at(format!("failed: {}", shortened(&error)), turn, input))
            }
            Ok(answer) if answer.turn == Some(turn.turn) => Ok(answer),
            Ok(_) => {
                let what = format!("gave an answer that lacks \"turn\": {}", turn.turn);
                Err(self.fail(what, turn))
            }
            Err(problem) => {
                let (problem, message) = (shortened(&problem), String::from_utf8_lossy(&message));
                Err(self
                    .fail(format!("printed nonsense ({problem}): {}", shortened(&message)), turn))
            }
        }
    }

    /// Ends the program, for what it did in this turn.
    pub fn fail(&mut self, what: String, turn: &Turn) -> Fault {
        self.fail_at(what, turn, None)
    }

    fn fail_at(&mut self, what: String, turn: &Turn, input: Option<usize>) -> Fault {
        let output = self.process.as_ref().map(|process| process.output.tail()).unwrap_or_default();
        self.end(Fault { output, ..Fault::new(what) }, turn, input)
    }

    fn end(&mut self, fault: Fault, turn: &Turn, input: Option<usize>) -> Fault {
        self.last_lines = self.take_lines();
        self.process = None;
        let inputs = match input.and_then(|place| turn.inputs.get(place)) {
            Some(one) => std::slice::from_ref(one),
            None => &turn.inputs,
        };
        let mut inputs: Vec<String> = inputs.iter().flat_map(serde_json::to_string).collect();
        if inputs.is_empty() {
            inputs.push(String::from_utf8_lossy(&turn.to_line()).trim_end().to_owned());
        }
        Fault { inputs, ..fault }
    }

    /// The lines of text that it has printed since the last call.
    pub fn take_lines(&mut self) -> Vec<String> {
        match &mut self.process {
            Some(process) => process.output.take_lines(),
            None => std::mem::take(&mut self.last_lines),
        }
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if let (Some(mut process), Some(folder)) = (self.process.take(), self.reuse.take())
            && process.tell(AGAIN)
        {
            let _ = IDLE.try_with(|idle| {
                let mut idle = idle.borrow_mut();
                if idle.len() < MOST_IDLE {
                    idle.push((folder, process));
                }
            });
        }
    }
}
