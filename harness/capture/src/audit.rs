//! Checks the routers' counters against the capture.
//!
//! Totals for a step cannot be compared, since a frame sent at its boundary is logged on one side
//! and captured on the other. But a router reads the clock, sends, and logs what it sent under that
//! reading, so the frames that it sent between two such records must add up to the first exactly.

use std::collections::VecDeque;
use std::time::Duration;

use icn_control::log::{Counters, LogEvent, LossCause};
use icn_network::Log;
use icn_protocol::Port;
use icn_topology::{PerRouter, RouterId};
use icn_wire::{RouterName, Time};

use super::counts::{Counts, Share, TimedShare};

/// The longest that the kernel may keep the news of a lost carrier from a router.
const CARRIER_LAG: Duration = Duration::from_secs(1);

/// What a router says that it sent from `time` until its next record.
struct SentCounts {
    time: Time,
    /// The same instant on the router's own clock, which also stamps its frames.
    reading: Time,
    sent: Figures,
    /// It stands for a new process. The one before may have died between sending and logging.
    started: bool,
    reported: bool,
}

type Figures = [u64; FIGURES.len()];

const FIGURES: [&str; 11] = [
    "packets",
    "bytes",
    "entries",
    "hellos",
    "bytes of hellos",
    "acknowledgements",
    "bytes of acknowledgements",
    "retransmissions",
    "retransmitted bytes",
    "data frames",
    "bytes of data frames",
];

fn figures(counters: &Counters) -> Figures {
    [
        counters.packets,
        counters.bytes,
        counters.entries,
        counters.hellos,
        counters.hello_bytes,
        counters.acks,
        counters.ack_bytes,
        counters.retransmissions,
        counters.retransmitted_bytes,
        counters.data_frames,
        counters.data_bytes,
    ]
}

/// A link that has lost its carrier, for as long as its router may not know. The kernel accepts, and
/// discards, what is sent on it.
struct DyingLink {
    port: Port,
    start: Time,
    /// Absent until the router logs it, which it does only if it had an adjacency there.
    noticed: Option<Time>,
}

impl DyingLink {
    fn end(&self) -> Time {
        self.noticed.unwrap_or(self.start + CARRIER_LAG)
    }
}

/// A figure on which a record and the capture disagree. The earliest is the least.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Difference {
    time: Time,
    /// Its place in [`FIGURES`].
    figure: usize,
    logged: u64,
    captured: u64,
}

#[derive(Default)]
struct Sender {
    records: VecDeque<SentCounts>,
    frames: Vec<TimedShare>,
    dying_links: Vec<DyingLink>,
}

pub struct Audit {
    names: PerRouter<RouterName>,
    senders: PerRouter<Sender>,
    began: Time,
}

impl Audit {
    /// For a capture that has every frame from `began` on.
    pub fn new(names: PerRouter<RouterName>, began: Time) -> Audit {
        Audit { senders: names.map(|_| Sender::default()), names, began }
    }

    /// `time` is on the clock of the sender's host.
    pub fn add_frame(&mut self, sender: RouterId, time: Time, share: Share) {
        self.senders[sender].frames.push(TimedShare { time, share });
    }

    pub fn add_lost_carrier(&mut self, router: RouterId, port: Port, start: Time) {
        self.senders[router].dying_links.push(DyingLink { port, start, noticed: None });
    }

    pub fn add_log(&mut self, log: &Log) {
        for (router, batch) in log.batches.iter().filter(|(_, batch)| batch.time >= self.began) {
            for event in &batch.events {
                let (sent, started) = match event {
                    LogEvent::Work(counters) => (figures(counters), false),
                    LogEvent::Started => (Figures::default(), true),
                    LogEvent::AdjacencyDown { port, cause: LossCause::Carrier } => {
                        self.senders[*router].notice(*port, batch.time);
                        continue;
                    }
                    _ => continue,
                };
                let reading = batch.host_clock().map_or(batch.time, |(reading, _)| reading);
                let record =
                    SentCounts { time: batch.time, reading, sent, started, reported: false };
                self.senders[*router].records.push_back(record);
            }
        }
    }

    /// Checks the records from before `end`, and describes the first difference. The frames must
    /// have been read after the log was.
    pub fn check(&mut self, end: Time) -> Option<String> {
        let mut differences = Vec::new();
        for (sender, name) in self.senders.iter_mut().zip(&self.names) {
            differences.extend(sender.check(end).into_iter().map(|found| (found, name)));
        }
        let (Difference { time, figure, logged, captured }, name) = differences.iter().min()?;
        let mut text = format!(
            "router {name} counted {logged} {} where the capture has {captured}, {:.6} s into it",
            FIGURES[*figure],
            time.since(self.began).as_secs_f64(),
        );
        if differences.len() > 1 {
            text += &format!(" (the first of {} differences)", differences.len());
        }
        Some(text)
    }
}

impl Sender {
    fn notice(&mut self, port: Port, time: Time) {
        let mut unnoticed = self.dying_links.iter_mut().filter(|link| link.noticed.is_none());
        if let Some(link) = unnoticed.find(|link| link.port == port && link.start <= time) {
            link.noticed = Some(time);
        }
    }

    /// Gives one difference for each record that is wrong.
    fn check(&mut self, end: Time) -> Vec<Difference> {
        self.frames.sort_by_key(|frame| frame.time);
        let before = |time: Time| self.frames.partition_point(|frame| frame.time < time);
        let mut differences = Vec::new();
        while self.records.front().is_some_and(|record| record.time < end) {
            let next = self.records.get(1);
            let is_last = next.is_none();
            let (until, last_reading) =
                next.map_or((Time::NEVER, Time::NEVER), |next| (next.time, next.reading));
            // After the last record come frames that are not logged yet, or never will be.
            let may_have_more = next.is_none_or(|next| next.started);
            let record = &mut self.records[0];
            let mut counts = Counts::default();
            for frame in self.frames.iter().take(before(last_reading)).skip(before(record.reading))
            {
                counts += frame.share;
            }
            let captured = figures(&counts.counters());
            let may_have_less =
                self.dying_links.iter().any(|link| link.start < until && record.time < link.end());
            let wrong = (0..FIGURES.len()).find(|&figure| {
                let (logged, captured) = (record.sent[figure], captured[figure]);
                (captured > logged && !may_have_more) || (captured < logged && !may_have_less)
            });
            if let Some(figure) = wrong.filter(|_| !record.reported) {
                differences.push(Difference {
                    time: record.time,
                    figure,
                    logged: record.sent[figure],
                    captured: captured[figure],
                });
                record.reported = true;
            }
            if is_last {
                break;
            }
            self.records.pop_front();
        }
        if let Some(first) = self.records.front() {
            let done = before(first.reading);
            self.frames.drain(..done);
            self.dying_links.retain(|link| link.end() > first.time);
        }
        differences
    }
}
