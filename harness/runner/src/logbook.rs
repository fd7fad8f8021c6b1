//! Takes in the route logs and the capture of a trial, stores them, and shares them out among steps.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::mem;
use std::time::Duration;

use anyhow::Result;
use icn_capture::Recorder;
use icn_control::log::{Counters, LogBatch};
use icn_lab::runtime::HostLost;
use icn_network::record::{Entry, Writer};
use icn_network::replay::{Findings, Replay};
use icn_network::{Driver, Event, Log, Model, interrupt};
use icn_topology::RouterId;
use icn_wire::Time;

use super::injected::InjectedFaults;
use super::packets::Packets;
use super::span::{Damage, Span, work};
use super::tracker::PacketTracker;

/// How the logs are handled before the network has come to rest.
pub struct LogSchedule {
    /// They are left alone for this long, from a phase's beginning and between two readings.
    pub interval: Duration,
    /// Logged events that may wait in memory before they are replayed.
    pub backlog: usize,
    /// A router may log a batch this long after it read the batch's time.
    pub longest_lag: Duration,
}

/// What the logs and the capture show of one phase.
pub struct PhaseLog {
    /// One for each step.
    pub spans: Vec<Span>,
    pub findings: Findings,
    pub packets: Packets,
}

pub struct Logbook<'a> {
    replay: Replay,
    writer: Writer,
    recorder: Option<&'a mut Recorder>,
    /// Entries of the record that wait for the logs to catch up.
    marks: VecDeque<Entry<'static>>,
    spans: Vec<Span>,
    between_steps: Damage,
    faults: InjectedFaults,
    pub tracker: PacketTracker,
    /// Logged events that have not been replayed.
    backlog: usize,
    /// The capture is counted up to here.
    counted: Time,
}

impl<'a> Logbook<'a> {
    pub fn new(model: &Model, writer: Writer, recorder: Option<&'a mut Recorder>) -> Logbook<'a> {
        Logbook {
            replay: Replay::new(model.clone()),
            writer,
            recorder,
            marks: VecDeque::new(),
            spans: Vec::new(),
            between_steps: Damage::default(),
            faults: InjectedFaults::new(model),
            tracker: PacketTracker::new(model.clone()),
            backlog: 0,
            counted: Time::ZERO,
        }
    }

    pub fn begin(&mut self, time: Time, step: usize, title: &str) {
        if let Some(previous) = self.spans.last_mut() {
            previous.end = time;
        }
        self.spans.push(Span {
            start: time,
            end: Time::NEVER,
            last_event: time,
            ..Span::default()
        });
        self.marks.push_back(Entry::Begin { time, step });
        self.recorder.iter_mut().for_each(|recorder| recorder.mark(time, title));
    }

    pub fn add_event(&mut self, time: Time, event: &Event) {
        self.replay.add_event(time, event.clone());
        self.faults.add_event(time, event);
        self.tracker.add_event(time, event);
        self.marks.push_back(Entry::Event { time, event: event.clone() });
        self.recorder.iter_mut().for_each(|recorder| recorder.add_event(time, event));
        if let Some(span) = self.spans.last_mut() {
            span.last_event = time;
        }
    }

    /// The last of a cold start's routers was started then.
    pub fn add_last_start(&mut self, time: Time) {
        if let Some(span) = self.spans.last_mut() {
            span.last_event = time;
        }
    }

    pub fn add_restart(&mut self) {
        if let Some(span) = self.spans.last_mut() {
            span.has_restart = true;
        }
    }

    pub fn add_lateness(&mut self, late: Duration) {
        if let Some(span) = self.spans.last_mut() {
            span.late = span.late.max(late);
        }
    }

    /// Events that were meant for one instant took this long to inject.
    pub fn add_spread(&mut self, spread: Duration) {
        if let Some(span) = self.spans.last_mut() {
            span.longest_wait_so_far = span.longest_wait_so_far.max(spread);
        }
    }

    /// Empties the routers' logs during a long wait, so that neither they nor memory overflow.
    pub fn keep_up(&mut self, driver: &mut dyn Driver, schedule: &LogSchedule) -> Result<()> {
        let settled = Time::ZERO + driver.now().since(Time::ZERO + schedule.longest_lag);
        self.collect(driver)?;
        if self.backlog > schedule.backlog { self.advance(settled) } else { Ok(()) }
    }

    /// Ends the last step at `end`, and gives all the steps since the last call.
    pub fn close(&mut self, driver: &mut dyn Driver, end: Time) -> Result<PhaseLog> {
        if let Some(span) = self.spans.last_mut() {
            span.end = end;
        }
        self.marks.push_back(Entry::End { time: end });
        self.recorder.iter_mut().for_each(|recorder| recorder.mark_end(end));
        self.collect(driver)?;
        self.advance(end)?;
        self.marks.drain(..).try_for_each(|mark| self.writer.write(&mark))?;
        self.writer.flush()?;
        let mut findings = self.replay.take_findings();
        findings.unexplained_losses.retain(|loss| !self.faults.explains_loss(loss));
        self.faults.forget_resumed();
        Ok(PhaseLog {
            spans: mem::take(&mut self.spans),
            findings,
            packets: self.tracker.take(end),
        })
    }

    /// The host from which the capture has ceased to get frames, if there is one.
    pub fn capture_loss(&self) -> Option<HostLost> {
        self.recorder.as_ref()?.loss()?.downcast().ok()
    }

    pub fn finish(self) -> Result<()> {
        self.recorder.map_or(Ok(()), Recorder::finish)?;
        self.writer.finish()
    }

    fn collect(&mut self, driver: &mut dyn Driver) -> Result<()> {
        let log = driver.take_log()?;
        self.backlog += log.batches.iter().map(|(_, batch)| batch.events.len()).sum::<usize>();
        self.recorder.iter_mut().for_each(|recorder| recorder.add_log(&log));
        self.replay.add_log(log);
        Ok(())
    }

    fn advance(&mut self, end: Time) -> Result<()> {
        self.count_capture(end)?;
        let Logbook {
            replay, writer, marks, spans, between_steps, faults, tracker, backlog, ..
        } = self;
        let mut store = |router: RouterId, batch: &LogBatch| {
            interrupt::check()?;
            while marks.front().is_some_and(|mark| mark.time() <= batch.time) {
                marks.pop_front().map_or(Ok(()), |mark| writer.write(&mark))?;
            }
            writer.write(&Entry::Log { router, batch: Cow::Borrowed(batch) })
        };
        let mut stored = Ok(());
        replay.advance(end, |router, batch| {
            *backlog -= batch.events.len();
            tracker.observe(router, batch);
            if stored.is_ok() {
                stored = store(router, batch);
            }
            let begun = spans.partition_point(|span| span.start <= batch.time);
            let damage = match spans[..begun].last_mut() {
                Some(span) => {
                    span.add(router, batch);
                    &mut span.damage
                }
                None => &mut *between_steps,
            };
            if !faults.explains_drops(router) {
                damage.socket_drops += work(batch).map(|work| work.socket_drops).sum::<u64>();
            }
        });
        if let Some(first) = spans.first_mut() {
            first.damage.add(mem::take(between_steps));
        }
        stored
    }

    fn count_capture(&mut self, end: Time) -> Result<()> {
        let Some(recorder) = &mut self.recorder else { return Ok(()) };
        let mut unlogged = Log::default();
        let mut take = |until: Time, damage: &mut Damage| -> Result<Counters> {
            if until.min(end) <= self.counted {
                return Ok(Counters::default());
            }
            self.counted = until.min(end);
            let captured = recorder.take(self.counted)?;
            let (capture_drops, mismatch) = (captured.drops, captured.mismatch);
            damage.add(Damage {
                socket_drops: 0,
                capture_drops,
                mismatch,
                unclaimed: captured.unclaimed,
            });
            unlogged.batches.extend(captured.unlogged);
            Ok(captured.counters)
        };
        take(self.spans.first().map_or(end, |first| first.start), &mut self.between_steps)?;
        for span in &mut self.spans {
            *span.captured.get_or_insert_default() += &take(span.end, &mut span.damage)?;
        }
        self.backlog += unlogged.batches.len();
        self.replay.add_log(unlogged);
        Ok(())
    }
}
