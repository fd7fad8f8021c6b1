//! Captures a running lab, and writes each frame soon after it passed.

use std::io::{self, ErrorKind, Write};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use icn_catalogue::ProtocolName;
use icn_linux::now;
use icn_network::{Model, interrupt};
use icn_topology::LinkId;
use icn_wire::Time;
use serde::Serialize;

use super::tap::{Arrival, Tap, Tappable};
use super::writer::Writer;

/// How long a frame waits for earlier ones from other containers.
const SORTING_WINDOW: Duration = Duration::from_millis(10);
const LAB_CHECK_INTERVAL: Duration = Duration::from_millis(250);

#[derive(Clone, Copy)]
pub struct Limits {
    pub duration: Option<Duration>,
    pub count: Option<u64>,
}

/// Why a capture ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stop {
    Duration,
    Count,
    Interrupted,
    LabGone,
    PipeClosed,
    HostLost,
}

#[derive(Serialize)]
pub struct Written {
    pub frames: u64,
    pub drops: u64,
    pub stopped: Stop,
    /// Which host was lost, and how.
    #[serde(skip)]
    pub loss: Option<anyhow::Error>,
}

pub struct Live {
    tap: Tap,
    protocol: ProtocolName,
    frames: u64,
    drops: u64,
    loss: Option<anyhow::Error>,
}

impl Live {
    pub fn open(model: &Model, links: Vec<LinkId>, lab: &dyn Tappable) -> Result<Live> {
        Ok(Live {
            tap: Tap::open(model, links, lab)?,
            protocol: model.protocol,
            frames: 0,
            drops: 0,
            loss: None,
        })
    }

    /// Writes every frame from the moment that it calls `ready`.
    pub fn run(
        mut self,
        sink: impl Write,
        title: &str,
        limits: Limits,
        ready: impl FnOnce(),
        lab_is_alive: impl FnMut() -> bool,
    ) -> Result<Written> {
        let outcome = Writer::new(sink, &self.tap, title, self.protocol, false)
            .map_err(Into::into)
            .and_then(|writer| {
                self.tap.read(drop)?;
                self.tap.source.take_drops()?;
                ready();
                self.copy(writer, limits, lab_is_alive)
            });
        let stopped = match outcome {
            Err(error) if error.downcast_ref().is_some_and(is_closed_pipe) => Stop::PipeClosed,
            other => other.context("the capture is incomplete")?,
        };
        Ok(Written { frames: self.frames, drops: self.drops, stopped, loss: self.loss })
    }

    fn copy(
        &mut self,
        mut writer: Writer<impl Write>,
        limits: Limits,
        mut lab_is_alive: impl FnMut() -> bool,
    ) -> Result<Stop> {
        let began = now();
        let mut deadline = limits.duration.map_or(Time::NEVER, |duration| began + duration);
        let most = limits.count.unwrap_or(u64::MAX);
        let mut waiting: Vec<Arrival> = Vec::new();
        let (mut lab_checked, mut whole_until) = (began, began);
        loop {
            thread::sleep(self.tap.source.pause());
            let mut stop = interrupt::check().err().map(|_| Stop::Interrupted);
            let time = now();
            if time >= deadline {
                stop = Some(Stop::Duration);
            } else if time.since(lab_checked) >= LAB_CHECK_INTERVAL {
                lab_checked = time;
                stop = stop.or_else(|| (!lab_is_alive()).then_some(Stop::LabGone));
            }
            self.tap.read(|frame| waiting.push(frame))?;
            if self.tap.source.loss(false).is_some() {
                // The file ends where every link was last captured, so that it lacks nothing.
                deadline = deadline.min(whole_until);
                self.loss = self.tap.source.loss(!lab_is_alive());
                stop = Some(if self.loss.is_some() { Stop::HostLost } else { Stop::LabGone });
            }
            whole_until = time;
            waiting.sort_by_key(|frame| frame.time);
            let due = waiting.partition_point(|frame| match stop {
                Some(_) => frame.time < deadline,
                None => frame.time + SORTING_WINDOW < time,
            });
            for frame in waiting.drain(..due).take((most - self.frames) as usize) {
                writer.frame(&frame)?;
                self.frames += 1;
            }
            writer.flush()?;
            if let Some(stop) = (self.frames == most).then_some(Stop::Count).or(stop) {
                self.drops = writer.add_drops(&self.tap.source.take_drops()?);
                writer.finish(now().min(deadline))?;
                return Ok(stop);
            }
        }
    }
}

fn is_closed_pipe(error: &io::Error) -> bool {
    error.kind() == ErrorKind::BrokenPipe
}
