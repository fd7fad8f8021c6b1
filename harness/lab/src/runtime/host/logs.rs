//! Reads the route logs of a host's routers.

use anyhow::{Context, Result};
use icn_control::route_log::Reader;
use icn_network::Log;
use icn_topology::RouterId;
use icn_wire::Time;

use super::Host;
use crate::runtime::containers::Containers;

/// The bytes of route log that a host may keep, and the least and most for one router.
const HOST_LOG: u64 = 1 << 30;
const LEAST_LOG: u64 = 4 << 20;
const MOST_LOG: u64 = 64 << 20;
/// Events read ahead, over all routers. A log can be far larger than is worth holding in memory.
const READ_AHEAD: usize = 1 << 18;

/// The bytes of route log that each router may keep, on a host of so many.
pub fn log_budget(routers: usize) -> u64 {
    (HOST_LOG / routers.max(1) as u64).clamp(LEAST_LOG, MOST_LOG)
}

pub(super) struct Cursor {
    router: RouterId,
    reader: Reader,
    /// All that was logged before this has been read.
    reached: Time,
}

pub(super) fn open_all(containers: &Containers, consumes: bool) -> Vec<Cursor> {
    let reader = |router| Reader::new(containers.directory(router), consumes);
    containers
        .all()
        .iter()
        .map(|&router| Cursor { router, reader: reader(router), reached: Time::ZERO })
        .collect()
}

fn read(cursors: &mut [Cursor], limit: usize, containers: &Containers) -> Result<Log> {
    let mut log = Log::default();
    for Cursor { router, reader, reached } in cursors {
        let part = reader.read(limit).with_context(|| {
            format!("cannot read the route log of router {}", containers.name(*router))
        })?;
        *reached = part.batches.last().filter(|_| part.more).map_or(Time::NEVER, |last| last.time);
        log.overrun |= part.gap;
        log.batches.extend(part.batches.into_iter().map(|batch| (*router, batch)));
    }
    Ok(log)
}

impl Host {
    pub(super) fn take_log(&mut self) -> Result<Log> {
        read(&mut self.logs, usize::MAX, &self.containers)
    }

    pub(super) fn begin_history(&mut self) -> Result<()> {
        self.history = open_all(&self.containers, false);
        Ok(())
    }

    /// Reads on towards `end`, and gives the time up to which all has been read. That is
    /// [`Time::NEVER`] once it is there.
    pub(super) fn read_history(&mut self, end: Time) -> Result<(Log, Time)> {
        let share = (READ_AHEAD / self.containers.all().len().max(1)).max(1);
        let behind = self.history.len().div_ceil(2);
        let log = read(&mut self.history[..behind], share, &self.containers)?;
        self.history.retain(|cursor| cursor.reached < end);
        self.history.sort_by_key(|cursor| cursor.reached);
        Ok((log, self.history.first().map_or(Time::NEVER, |cursor| cursor.reached)))
    }
}
