//! Captures every link of a lab for an experiment: one file for each trial, and counts for each step.

use std::collections::VecDeque;
use std::fs::File;
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Context, Result};
use icn_control::log::Counters;
use icn_linux::now;
use icn_network::{Event, LinkState, Log, Model, Wiring};
use icn_topology::{PerRouter, RouterId};
use icn_wire::{RouterName, Time};

use super::audit::Audit;
use super::classify::{Classifier, Restored};
use super::counts::{Counts, Share};
use super::tap::{Arrival, Tap};
use super::writer::Writer;

/// Frames wait in memory, so that sorting, decoding and writing them take no time from the routers
/// during a step, and so that a step can be marked after its first frames. These bound the wait.
const LONGEST_WAIT: Duration = Duration::from_secs(10);
const MOST_WAITING_BYTES: usize = 256 << 20;

/// What the capture shows for a span of time.
#[derive(Clone, Debug, Default)]
pub struct Captured {
    /// Those that can be seen on a link. The rest are 0.
    pub counters: Counters,
    /// Frames that the kernel could not hand over, and that `counters` therefore lacks.
    pub drops: u64,
    /// How the routers' own counters differ from the capture, if they do.
    pub mismatch: Option<String>,
}

/// Give it the log and the injected events as they come, as for a [`icn_network::replay::Replay`].
pub struct Recorder {
    shared: Arc<Mutex<Shared>>,
    names: PerRouter<RouterName>,
    wiring: Wiring,
    /// The thread ends when the sender is dropped.
    reader: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

struct Shared {
    tap: Tap,
    trial: Option<Trial>,
    /// What ended the trial in the reader's thread.
    failure: Option<anyhow::Error>,
}

struct Trial {
    path: PathBuf,
    writer: Writer<File>,
    /// Each with whether it has been counted.
    waiting: Vec<(Arrival, bool)>,
    waiting_bytes: usize,
    /// No frame that waits is much older.
    written_until: Time,
    /// The sender in each direction.
    senders: Vec<RouterId>,
    classifier: Classifier,
    /// The frames that are counted and not yet taken.
    shares: VecDeque<(Time, Share)>,
    audit: Audit,
}

impl Recorder {
    /// `socket` makes an unbound packet socket in a router's container.
    pub fn open(
        model: &Model,
        socket: impl FnMut(RouterId) -> Result<OwnedFd>,
    ) -> Result<Recorder> {
        let tap = Tap::open(model, model.link_ids(), socket)?;
        let pause = tap.pause();
        let shared = Arc::new(Mutex::new(Shared { tap, trial: None, failure: None }));
        let (stop, stopped) = mpsc::channel();
        let theirs = Arc::clone(&shared);
        let read = move || {
            while stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                let mut shared = lock(&theirs);
                if let Err(error) = shared.keep_up() {
                    shared.trial = None;
                    shared.failure.get_or_insert(error);
                }
            }
        };
        let thread = thread::Builder::new().name("capture".to_owned()).spawn(read);
        Ok(Recorder {
            shared,
            names: model.topology.routers.clone(),
            wiring: model.wiring().clone(),
            reader: Some((stop, thread.context("cannot start the capture's thread")?)),
        })
    }

    /// Begins a file, which must not exist, with the frames from now on.
    pub fn begin(&mut self, path: &Path, title: &str) -> Result<()> {
        self.finish()?;
        let Shared { tap, trial, .. } = &mut *lock(&self.shared);
        let writer = File::create_new(path).and_then(|file| Writer::new(file, tap, title));
        let writer = writer.with_context(|| cannot_write(path))?;
        tap.read(drop)?;
        tap.take_drops()?;
        let began = now();
        *trial = Some(Trial {
            path: path.to_owned(),
            writer,
            waiting: Vec::new(),
            waiting_bytes: 0,
            written_until: began,
            senders: tap.directions().iter().map(|direction| direction.from.router).collect(),
            classifier: Classifier::default(),
            shares: VecDeque::new(),
            audit: Audit::new(self.names.clone(), began),
        });
        Ok(())
    }

    /// Marks the beginning of the next step, before any later time is taken.
    pub fn mark(&mut self, time: Time, label: &str) {
        if let Some(trial) = &mut lock(&self.shared).trial {
            trial.writer.mark(time, Some(label));
        }
    }

    /// Marks the end of a step. What follows, until the next mark, belongs to none.
    pub fn mark_end(&mut self, time: Time) {
        if let Some(trial) = &mut lock(&self.shared).trial {
            trial.writer.mark(time, None);
        }
    }

    pub fn add_event(&mut self, time: Time, event: &Event) {
        if let Event::Link(link, LinkState::Down) = *event
            && let Some(trial) = &mut lock(&self.shared).trial
        {
            for end in self.wiring.ends(link) {
                trial.audit.add_lost_carrier(end.router, end.port, time);
            }
        }
    }

    pub fn add_log(&mut self, log: &Log) {
        if let Some(trial) = &mut lock(&self.shared).trial {
            trial.audit.add_log(log);
        }
    }

    /// Writes and counts the frames from before `end` that no earlier call took.
    pub fn take(&mut self, end: Time) -> Result<Captured> {
        let Shared { tap, trial, failure } = &mut *lock(&self.shared);
        failure.take().map_or(Ok(()), Err)?;
        let trial = trial.as_mut().context("no capture has begun")?;
        trial.read(tap)?;
        // The audit needs the later frames too: a record from before `end` may include them.
        trial.count(Time::NEVER);
        trial.write(end)?;
        let mut counts = Counts::default();
        trial.shares.make_contiguous().sort_by_key(|share| share.0);
        let taken = trial.shares.partition_point(|share| share.0 < end);
        trial.shares.drain(..taken).for_each(|(_, share)| counts += share);
        let drops = trial.writer.add_drops(&tap.take_drops()?);
        Ok(Captured { counters: counts.counters(), drops, mismatch: trial.audit.check(end) })
    }

    /// Ends the file where the last [`Recorder::take`] ended, so that it holds exactly the frames
    /// that were counted.
    pub fn finish(&mut self) -> Result<()> {
        let Shared { trial, failure, .. } = &mut *lock(&self.shared);
        failure.take().map_or(Ok(()), Err)?;
        let Some(Trial { writer, path, written_until, .. }) = trial.take() else { return Ok(()) };
        writer.finish(written_until).with_context(|| cannot_write(&path))
    }
}

impl Drop for Recorder {
    /// A trial that was cut short keeps all its frames, which may show what went wrong.
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.reader.take() {
            drop(stop);
            let _ = thread.join();
        }
        if lock(&self.shared).trial.is_some() {
            let _ = self.take(now());
            let _ = self.finish();
        }
    }
}

impl Shared {
    fn keep_up(&mut self) -> Result<()> {
        let Some(trial) = &mut self.trial else { return self.tap.read(drop) };
        trial.read(&mut self.tap)?;
        let waited = now().since(trial.written_until);
        if waited > LONGEST_WAIT * 2 || trial.waiting_bytes > MOST_WAITING_BYTES {
            let end = trial.written_until + waited / 2;
            trial.count(end);
            trial.write(end)?;
        }
        Ok(())
    }
}

impl Trial {
    fn read(&mut self, tap: &mut Tap) -> Result<()> {
        tap.read(|frame| {
            self.waiting_bytes += frame.bytes.len();
            self.waiting.push((frame, false));
        })
    }

    /// Puts the waiting frames in order, and counts those from before `end`.
    fn count(&mut self, end: Time) {
        self.waiting.sort_by_key(|(frame, _)| frame.time);
        for (frame, counted) in &mut self.waiting {
            if frame.time < end && !*counted {
                let restored = Restored::new(&frame.bytes, frame.length);
                let share = self.classifier.read(frame.direction, &restored.header()).share;
                self.shares.push_back((frame.time, share));
                self.audit.add_frame(self.senders[frame.direction], frame.time, share);
                *counted = true;
            }
        }
    }

    fn write(&mut self, end: Time) -> Result<()> {
        self.written_until = self.written_until.max(end);
        let due = self.waiting.partition_point(|(frame, _)| frame.time < end);
        let written = self.waiting.drain(..due).try_for_each(|(frame, _)| {
            self.waiting_bytes -= frame.bytes.len();
            self.writer.frame(&frame)
        });
        written.and_then(|()| self.writer.flush()).with_context(|| cannot_write(&self.path))
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write the capture {}", path.display())
}

fn lock(shared: &Mutex<Shared>) -> MutexGuard<'_, Shared> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
