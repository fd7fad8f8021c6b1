//! One copy of an application, at one router.

use std::fs::File;
use std::path::PathBuf;
use std::process::{Child, Command};

use anyhow::{Context, Result};
use icn_experiment::apps::{App, AppOutcome, AppState};
use icn_topology::RouterId;
use icn_wire::{RouterName, Time};

use super::output::Output;

/// Of a step's output, in its row.
const ROW_BYTES: usize = 2000;

pub struct Instance {
    pub app: String,
    pub router: RouterId,
    pub router_name: RouterName,
    file: PathBuf,
    keeper: Child,
    pub output: Output,
    /// How much it had printed when the last step ended.
    shown: usize,
    /// How much of its output has been searched for the text that the step waits for.
    searched: usize,
    stopped: bool,
    /// A row has shown its end.
    pub is_past: bool,
}

impl Instance {
    /// `keeper` runs a program at the router. What is printed goes to `file`, whose path is given too.
    pub fn start(
        app: &App,
        (router, router_name): (RouterId, RouterName),
        mut keeper: Command,
        (path, file): (PathBuf, File),
    ) -> Result<Instance> {
        let (pipe, writer) = std::io::pipe()?;
        keeper
            .args(&app.command)
            .current_dir(&app.directory)
            .stdout(writer.try_clone()?)
            .stderr(writer);
        let keeper = keeper
            .spawn()
            .with_context(|| format!("cannot start {} in {}", app.name, app.directory.display()))?;
        Ok(Instance {
            app: app.name.clone(),
            router,
            router_name,
            file: path,
            keeper,
            output: Output::follow(pipe, file),
            shown: 0,
            searched: 0,
            stopped: false,
            is_past: false,
        })
    }

    pub fn has_ended(&self) -> bool {
        self.output.is_complete()
    }

    pub fn is_stopped(&self) -> bool {
        self.stopped
    }

    /// It has ended soon after.
    pub fn stop(&mut self) {
        self.stopped |= !self.has_ended();
        drop(self.keeper.stdin.take());
    }

    fn exit_status(&mut self) -> Option<i32> {
        self.has_ended().then(|| self.keeper.wait().ok()?.code()).flatten()
    }

    /// When it first printed the text, from `since` on. With no text, when it ended.
    pub fn reached(&mut self, text: Option<&str>, since: Time) -> Option<Time> {
        let printed = self.output.printed();
        let Some(text) = text else { return printed.closed };
        let from = printed.length_before(since).max(self.searched.saturating_sub(text.len()));
        let found = printed.find(text, from);
        if found.is_none() {
            self.searched = printed.bytes.len();
        }
        found
    }

    /// Completes "APP at ROUTER ...".
    pub fn in_words(&mut self) -> String {
        let state = match self.exit_status() {
            Some(status) => format!("ended with status {status}"),
            None if self.has_ended() => "was killed".to_owned(),
            None => "is still running".to_owned(),
        };
        let tail = self.output.printed().tail(0, 200);
        match tail.lines().rfind(|line| !line.trim().is_empty()) {
            Some(line) => format!("{state}; its last line was {:?}", line.trim()),
            None => format!("{state}, and has printed nothing"),
        }
    }

    pub fn has(&mut self, outcome: &AppOutcome) -> bool {
        match outcome {
            AppOutcome::Output(text) => self.output.printed().find(text, 0).is_some(),
            AppOutcome::Exit(status) => self.exit_status() == Some((*status).into()),
        }
    }

    /// Ends the present step.
    pub fn take_state(&mut self) -> AppState {
        self.is_past = self.has_ended();
        let exit_status = self.is_past.then(|| self.exit_status()).flatten();
        let printed = self.output.printed();
        let output = printed.tail(self.shown, ROW_BYTES);
        (self.shown, self.searched) = (printed.bytes.len(), 0);
        AppState {
            app: self.app.clone(),
            router: self.router_name.clone(),
            running: !self.is_past,
            stopped: self.stopped,
            exit_status,
            output,
            file: self.file.clone(),
        }
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // Waiting closes the keeper's input first.
        let _ = self.keeper.wait();
    }
}
