//! The manager's side of a lab whose containers are reached through agents.

mod app_socket;
mod clocks;
mod frames;
pub mod program;
mod session;

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use icn_capture::{Post, Source};
use icn_control::DIRECTORY_FILE;
use icn_topology::RouterId;
use serde::de::DeserializeOwned;

use super::conversation::Question;
use super::fleet::Fleet;
use super::layout::Layout;
pub use app_socket::AppSocket;
pub use clocks::{Clocks, SharedClocks};
pub use session::{HostLost, Session};

/// A host that says nothing for this long has spoiled whatever was being measured.
const HARMFUL_SILENCE: Duration = Duration::from_secs(1);
/// Exchanges on each new connection, so that the clock is known before anything is timed.
const FIRST_EXCHANGES: usize = 4;

pub struct Remote {
    pub fleet: Fleet,
    pub clocks: SharedClocks,
    lab: PathBuf,
    layout: Layout,
    consumes: bool,
    pings: usize,
    /// By host.
    lines: Vec<Line>,
}

enum Line {
    /// It is opened on first use.
    Closed,
    Open {
        session: Box<Session>,
        prefixes_sent: u64,
    },
    /// It is not tried again, since the host's part of the logs may have been missed.
    Lost(HostLost),
}

impl Remote {
    pub fn new(lab: &Path, fleet: Fleet, layout: Layout, consumes: bool) -> Remote {
        Remote {
            clocks: SharedClocks::new(Clocks::load(lab, fleet.members.len())),
            lines: fleet.members.iter().map(|_| Line::Closed).collect(),
            lab: lab.to_owned(),
            fleet,
            layout,
            consumes,
            pings: 0,
        }
    }

    /// A connection of its own to a host that has its part of the lab.
    fn attach(&self, host: usize) -> Result<Session> {
        let mut session = Session::open(&self.fleet, host)?.with_lab()?;
        session.tell_of_clock(self.clocks.clone());
        session.ask::<()>(&Question::Attach {
            layout: self.layout.clone(),
            consumes: self.consumes,
        })?;
        (0..FIRST_EXCHANGES).try_for_each(|_| session.ask::<()>(&Question::Ping))?;
        Ok(session)
    }

    /// Whatever is done with a host's session goes through here, so that its loss is remembered.
    fn with<T>(
        &mut self,
        host: usize,
        work: impl FnOnce(&mut Session, &mut u64) -> Result<T>,
    ) -> Result<T> {
        let outcome = match &mut self.lines[host] {
            Line::Open { session, prefixes_sent } => work(session, prefixes_sent),
            Line::Lost(lost) => Err(lost.clone().into()),
            Line::Closed => self.attach(host).and_then(|session| {
                self.lines[host] = Line::Open { session: Box::new(session), prefixes_sent: 0 };
                self.with(host, work)
            }),
        };
        if let Some(lost) =
            outcome.as_ref().err().and_then(|error| error.downcast_ref::<HostLost>())
        {
            self.lines[host] = Line::Lost(lost.clone());
        }
        outcome
    }

    /// Sends every question before it waits for any answer. No host may have two.
    pub fn ask<T: DeserializeOwned>(
        &mut self,
        questions: Vec<(usize, Question)>,
    ) -> Vec<Result<T>> {
        // Connecting comes first, so that the questions leave together.
        let opened: Vec<Result<()>> =
            questions.iter().map(|&(host, _)| self.with(host, |_, _| Ok(()))).collect();
        let send = |((host, question), opened): (&(usize, Question), Result<()>)| {
            opened
                .and_then(|()| self.with(*host, |session, _| session.send(question)))
                .map(|()| *host)
        };
        let sent: Vec<Result<usize>> = questions.iter().zip(opened).map(send).collect();
        sent.into_iter().map(|host| self.with(host?, |session, _| session.receive())).collect()
    }

    /// Those that are lost are passed over. The answer that is read first bounds its clock best, so they take turns.
    pub fn ping(&mut self) -> Result<()> {
        let hosts = self.lines.len();
        self.pings += 1;
        let questions =
            (0..hosts).map(|place| ((place + self.pings) % hosts, Question::Ping)).collect();
        self.ask::<()>(questions).into_iter().try_for_each(|answer| unless_lost(answer).map(drop))
    }

    /// Brings the host's copy of the lab's list of prefixes up to date.
    pub fn send_prefixes(&mut self, host: usize) -> Result<()> {
        let mut file = File::open(self.lab.join(DIRECTORY_FILE))?;
        self.with(host, |session, sent| {
            let (from, mut bytes) = (*sent, Vec::new());
            file.seek(SeekFrom::Start(from))?;
            *sent += file.read_to_end(&mut bytes)? as u64;
            if bytes.is_empty() { Ok(()) } else { session.ask(&Question::Prefixes { from, bytes }) }
        })
    }

    /// Where a program that runs on the host finds the lab's directory.
    pub fn directory(&mut self, host: usize) -> Result<PathBuf> {
        self.with(host, |session, _| Ok(session.greeting.directory.clone()))
    }

    /// Whether the host is known to be this very machine.
    pub fn is_here(&self, host: usize) -> bool {
        matches!(&self.lines[host], Line::Open { session, .. } if session.shares_clock)
    }

    pub fn loss(&self, host: usize) -> Option<&HostLost> {
        if let Line::Lost(lost) = &self.lines[host] { Some(lost) } else { None }
    }

    pub fn lost(&self) -> impl Iterator<Item = &HostLost> {
        (0..self.lines.len()).filter_map(|host| self.loss(host))
    }

    /// The names of those that are not lost, but have fallen silent for a while since the last call.
    pub fn take_silent(&mut self) -> Vec<String> {
        let is_silent = |line: &mut Line| match line {
            Line::Closed | Line::Lost(_) => false,
            Line::Open { session, .. } => {
                std::mem::take(&mut session.longest_silence) >= HARMFUL_SILENCE
            }
        };
        let members = self.lines.iter_mut().map(is_silent).zip(&self.fleet.members);
        members.filter(|(is_silent, _)| *is_silent).map(|(_, member)| member.name.clone()).collect()
    }

    pub fn listen(&self, posts: &[Post]) -> Result<Box<dyn Source>> {
        let mut sessions = Vec::new();
        for host in 0..self.lines.len() {
            let own: Vec<Post> = posts
                .iter()
                .copied()
                .filter(|post| self.layout.homes[post.router] == host)
                .collect();
            if !own.is_empty() {
                let mut session = self.attach(host)?;
                session.ask::<()>(&Question::Listen(own))?;
                sessions.push(session);
            }
        }
        Ok(Box::new(frames::Frames::new(sessions, self.clocks.clone())))
    }

    pub fn connect(&self, router: RouterId) -> Result<AppSocket> {
        AppSocket::through(self.attach(self.layout.homes[router])?, router)
    }

    /// Keeps what has been learnt of the hosts' clocks, for later commands. Without it they only give wider bounds.
    pub fn save_clocks(&self) {
        let _ = self.clocks.lock().save(&self.lab);
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        self.save_clocks();
    }
}

/// `None` if the host is lost.
pub fn unless_lost<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.is::<HostLost>() => Ok(None),
        outcome => outcome.map(Some),
    }
}
