//! Captures every link of a lab for an experiment: one file for each trial, and counts for each step.

use std::collections::VecDeque;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Context, Result};
use icn_catalogue::ProtocolName;
use icn_control::SharedClock;
use icn_control::log::{Counters, LogBatch, LogEvent};
use icn_network::{Event, LinkState, Log, Model, Wiring};
use icn_topology::{PerRouter, RouterId};
use icn_wire::{RouterName, Time};

use super::audit::Audit;
use super::classify::{Classifier, Restored};
use super::counts::{Counts, TimedShare};
use super::ip_traffic::is_ip_traffic;
use super::tap::{Arrival, Tap, Tappable};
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
    /// What foreign routers would have logged, if they counted what they send.
    pub unlogged: Vec<(RouterId, LogBatch)>,
    /// Frames that a program sent, and that no figure counts.
    pub unclaimed: u64,
}

/// Give it the log and the injected events as they come, as for a [`icn_network::replay::Replay`].
pub struct Recorder {
    shared: Arc<Mutex<Shared>>,
    names: PerRouter<RouterName>,
    wiring: Wiring,
    clock: SharedClock,
    /// The thread ends when the sender is dropped.
    reader: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

struct Shared {
    tap: Tap,
    recording: Option<Recording>,
    /// What ended the trial in the reader's thread.
    failure: Option<anyhow::Error>,
}

/// A frame that has not been written yet.
struct Waiting {
    frame: Arrival,
    counted: bool,
}

/// The capture of one trial.
struct Recording {
    path: PathBuf,
    clock: SharedClock,
    writer: Writer<File>,
    waiting: Vec<Waiting>,
    waiting_bytes: usize,
    /// No frame that waits is much older.
    written_until: Time,
    /// The sender in each direction.
    senders: Vec<RouterId>,
    classifier: Classifier,
    /// The frames that are counted and not yet taken.
    shares: VecDeque<(RouterId, TimedShare)>,
    /// `None` for foreign routers, which have no counters to check.
    audit: Option<Audit>,
}

impl Recorder {
    /// All times, in the file too, are on `clock`.
    pub fn open(model: &Model, clock: SharedClock, lab: &dyn Tappable) -> Result<Recorder> {
        let tap = Tap::open(model, model.link_ids(), lab)?;
        let pause = tap.source.pause();
        let shared = Arc::new(Mutex::new(Shared { tap, recording: None, failure: None }));
        let (stop, stopped) = mpsc::channel();
        let theirs = Arc::clone(&shared);
        let read = move || {
            while stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                let mut shared = lock(&theirs);
                if let Err(error) = shared.keep_up() {
                    shared.recording = None;
                    shared.failure.get_or_insert(error);
                }
            }
        };
        let thread = thread::Builder::new().name("capture".to_owned()).spawn(read);
        Ok(Recorder {
            shared,
            names: model.topology.routers.clone(),
            wiring: model.wiring().clone(),
            clock,
            reader: Some((stop, thread.context("cannot start the capture's thread")?)),
        })
    }

    /// Begins a file, which must not exist, with the frames from now on.
    pub fn begin(
        &mut self,
        path: &Path,
        title: &str,
        protocol: ProtocolName,
        is_dilated: bool,
    ) -> Result<()> {
        self.finish()?;
        let Shared { tap, recording, .. } = &mut *lock(&self.shared);
        let writer = File::create_new(path)
            .and_then(|file| Writer::new(file, tap, title, protocol, is_dilated));
        let writer = writer.with_context(|| cannot_write(path))?;
        tap.read(drop)?;
        tap.source.take_drops()?;
        let began = now(&self.clock);
        let mut classifier = Classifier::default();
        classifier.rules.add_adapter(protocol)?;
        *recording = Some(Recording {
            path: path.to_owned(),
            clock: self.clock.clone(),
            writer,
            waiting: Vec::new(),
            waiting_bytes: 0,
            written_until: began,
            senders: tap.directions().iter().map(|direction| direction.from.router).collect(),
            classifier,
            shares: VecDeque::new(),
            audit: (!protocol.is_foreign()).then(|| Audit::new(self.names.clone(), began)),
        });
        Ok(())
    }

    /// Marks the beginning of the next step, before any later time is taken.
    pub fn mark(&mut self, time: Time, label: &str) {
        if let Some(recording) = &mut lock(&self.shared).recording {
            recording.writer.mark(time, Some(label));
        }
    }

    /// Marks the end of a step. What follows, until the next mark, belongs to none.
    pub fn mark_end(&mut self, time: Time) {
        if let Some(recording) = &mut lock(&self.shared).recording {
            recording.writer.mark(time, None);
        }
    }

    pub fn add_event(&mut self, time: Time, event: &Event) {
        if let Event::Link(link, LinkState::Down) = *event
            && let Some(Recording { audit: Some(audit), .. }) = &mut lock(&self.shared).recording
        {
            for end in self.wiring.ends(link) {
                audit.add_lost_carrier(end.router, end.port, time);
            }
        }
    }

    pub fn add_log(&mut self, log: &Log) {
        if let Some(Recording { audit: Some(audit), .. }) = &mut lock(&self.shared).recording {
            audit.add_log(log);
        }
    }

    /// Writes and counts the frames from before `end` that no earlier call took.
    pub fn take(&mut self, end: Time) -> Result<Captured> {
        let Shared { tap, recording, failure } = &mut *lock(&self.shared);
        failure.take().map_or(Ok(()), Err)?;
        let recording = recording.as_mut().context("no capture has begun")?;
        recording.read(tap)?;
        // The audit needs the later frames too: a record from before `end` may include them.
        recording.count(Time::NEVER);
        recording.write(end)?;
        let (mut counts, mut unlogged, mut unclaimed) = (Counts::default(), Vec::new(), 0);
        recording.shares.make_contiguous().sort_by_key(|(_, frame)| frame.time);
        let taken = recording.shares.partition_point(|(_, frame)| frame.time < end);
        for (sender, frame) in recording.shares.drain(..taken) {
            counts += frame.share;
            unclaimed += u64::from(frame.share.is_unclaimed);
            unlogged.extend(frame.share.is_opaque.then(|| (sender, as_logged(frame))));
        }
        let drops = recording.writer.add_drops(&tap.source.take_drops()?);
        let mismatch = recording.audit.as_mut().and_then(|audit| audit.check(end));
        Ok(Captured { counters: counts.counters(), drops, mismatch, unlogged, unclaimed })
    }

    /// Why some of the links are no longer captured, if that is so.
    pub fn loss(&self) -> Option<anyhow::Error> {
        lock(&self.shared).tap.source.loss(false)
    }

    /// Ends the file where the last [`Recorder::take`] ended, so that it holds exactly the frames
    /// that were counted.
    pub fn finish(&mut self) -> Result<()> {
        let Shared { recording, failure, .. } = &mut *lock(&self.shared);
        failure.take().map_or(Ok(()), Err)?;
        let Some(Recording { writer, path, written_until, .. }) = recording.take() else {
            return Ok(());
        };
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
        if lock(&self.shared).recording.is_some() {
            let _ = self.take(now(&self.clock));
            let _ = self.finish();
        }
    }
}

impl Shared {
    fn keep_up(&mut self) -> Result<()> {
        let Some(recording) = &mut self.recording else { return self.tap.read(drop) };
        recording.read(&mut self.tap)?;
        let waited = now(&recording.clock).since(recording.written_until);
        if waited > LONGEST_WAIT * 2 || recording.waiting_bytes > MOST_WAITING_BYTES {
            let end = recording.written_until + waited / 2;
            recording.count(end);
            recording.write(end)?;
        }
        Ok(())
    }
}

impl Recording {
    fn read(&mut self, tap: &mut Tap) -> Result<()> {
        tap.read(|mut frame| {
            frame.time = self.clock.lock().network(frame.time);
            self.waiting_bytes += frame.bytes.len();
            self.waiting.push(Waiting { frame, counted: false });
        })
    }

    /// Puts the waiting frames in order, and counts those from before `end`.
    fn count(&mut self, end: Time) {
        self.waiting.sort_by_key(|waiting| waiting.frame.time);
        for Waiting { frame, counted } in &mut self.waiting {
            if frame.time < end && !*counted {
                let restored = Restored::new(&frame.bytes, frame.length);
                let share = self.classifier.read(frame.direction, &restored.header()).share;
                let sender = self.senders[frame.direction];
                self.shares.push_back((sender, TimedShare { time: frame.time, share }));
                // The kernel sends IP, so no router counts it.
                if let Some(audit) = self.audit.as_mut().filter(|_| !is_ip_traffic(&frame.bytes)) {
                    audit.add_frame(sender, frame.reading.unwrap_or(frame.time), share);
                }
                *counted = true;
            }
        }
    }

    fn write(&mut self, end: Time) -> Result<()> {
        self.written_until = self.written_until.max(end);
        let due = self.waiting.partition_point(|waiting| waiting.frame.time < end);
        let written = self.waiting.drain(..due).try_for_each(|Waiting { frame, .. }| {
            self.waiting_bytes -= frame.bytes.len();
            self.writer.frame(&frame)
        });
        written.and_then(|()| self.writer.flush()).with_context(|| cannot_write(&self.path))
    }
}

fn as_logged(TimedShare { time, share }: TimedShare) -> LogBatch {
    let mut counts = Counts::default();
    counts += share;
    LogBatch { time, events: vec![LogEvent::Work(Box::new(counts.counters()))] }
}

fn now(clock: &SharedClock) -> Time {
    clock.lock().network(icn_linux::now())
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write the capture {}", path.display())
}

fn lock(shared: &Mutex<Shared>) -> MutexGuard<'_, Shared> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
