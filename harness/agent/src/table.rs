//! The foreign router's routes to the lab's prefixes, and the log of their changes.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use anyhow::{Context, Result};
use icn_control::log::{LogBatch, LogEvent};
use icn_control::{Status, route_log};
use icn_linux::now;
use icn_protocol::{Distance, Port, Route};
use icn_wire::{Prefix, RouterName, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hop {
    pub port: Port,
    /// Of the whole path through it, where the router says.
    pub cost: Option<u64>,
}

/// When changes were seen, and how long before that they may have come.
#[derive(Clone, Copy)]
pub struct Seen {
    pub time: Time,
    pub resolution: Duration,
}

impl Seen {
    pub fn exactly(time: Time) -> Seen {
        Seen { time, resolution: Duration::ZERO }
    }
}

/// Which of the router's next hops are part of its routes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shown {
    /// They are static routes, and are told apart.
    None,
    /// An anchor delivers, whatever else the router holds for the prefix.
    ExceptAtAnchors,
    All,
}

pub struct Table {
    name: RouterName,
    shown: Shown,
    settle: Duration,
    /// The cheapest comes first. No list is empty.
    hops: BTreeMap<Prefix, Vec<Hop>>,
    anchored: BTreeSet<Prefix>,
    log: route_log::Writer,
    last_logged: Time,
    last_change: Time,
    changes: u64,
}

impl Table {
    pub fn new(name: RouterName, shown: Shown, settle: Duration, log: route_log::Writer) -> Table {
        let (hops, anchored) = Default::default();
        let (last_logged, last_change) = (Time::ZERO, now());
        Table { name, shown, settle, hops, anchored, log, last_logged, last_change, changes: 0 }
    }

    pub fn hops(&self, prefix: &Prefix) -> &[Hop] {
        self.hops.get(prefix).map_or(&[], Vec::as_slice)
    }

    pub fn all_hops(&self) -> &BTreeMap<Prefix, Vec<Hop>> {
        &self.hops
    }

    pub fn set_hops(
        &mut self,
        changes: impl IntoIterator<Item = (Prefix, Vec<Hop>)>,
        seen: Seen,
    ) -> Result<()> {
        let mut events = Vec::new();
        for (prefix, mut hops) in changes {
            hops.sort_by_key(|hop| hop.cost);
            events.extend(self.change(&prefix, |table| match hops.is_empty() {
                true => drop(table.hops.remove(&prefix)),
                false => drop(table.hops.insert(prefix.clone(), hops)),
            }));
        }
        self.log_changes(events, seen)
    }

    /// Replaces all the next hops.
    pub fn set_all_hops(&mut self, mut all: BTreeMap<Prefix, Vec<Hop>>, seen: Seen) -> Result<()> {
        for prefix in self.hops.keys() {
            all.entry(prefix.clone()).or_default();
        }
        self.set_hops(all, seen)
    }

    pub fn set_anchored(&mut self, prefix: &Prefix, is_anchored: bool) -> Result<()> {
        let event = self.change(prefix, |table| match is_anchored {
            true => drop(table.anchored.insert(prefix.clone())),
            false => drop(table.anchored.remove(prefix)),
        });
        self.log_changes(Vec::from_iter(event), Seen::exactly(now()))
    }

    /// The event, if `apply` changes the prefix's route.
    fn change(&mut self, prefix: &Prefix, apply: impl FnOnce(&mut Table)) -> Option<LogEvent> {
        let before = self.route(prefix);
        apply(self);
        let route = self.route(prefix);
        (route != before).then(|| LogEvent::Route { prefix: prefix.clone(), route, refresh: false })
    }

    fn log_changes(&mut self, mut events: Vec<LogEvent>, seen: Seen) -> Result<()> {
        if events.is_empty() {
            return Ok(());
        }
        (self.last_change, self.changes) = (now(), self.changes + 1);
        if !seen.resolution.is_zero() {
            events.push(LogEvent::Resolution(seen.resolution));
        }
        self.log(seen.time, events)
    }

    /// A time before that of the last batch is moved up to it, so that the log stays in order.
    pub fn log(&mut self, time: Time, events: Vec<LogEvent>) -> Result<()> {
        self.last_logged = self.last_logged.max(time);
        let batch = LogBatch { time: self.last_logged, events };
        self.log.append(&batch).context("cannot write the route log")
    }

    fn route(&self, prefix: &Prefix) -> Option<Route> {
        let hops = if self.shown == Shown::None { &[] } else { self.hops(prefix) };
        let ports = hops.iter().map(|hop| hop.port);
        if self.anchored.contains(prefix) {
            let onward = Route::via(ports.filter(|_| self.shown == Shown::All));
            return Some(Route {
                distance: Distance::ZERO,
                anchor: Some(self.name.clone()),
                ..onward
            });
        }
        // Zero is an anchor's distance alone.
        let cost = hops.first()?.cost.filter(|&cost| cost > 0);
        Some(Route {
            distance: cost.map_or(Distance::INFINITE, Distance::new),
            ..Route::via(ports)
        })
    }

    pub fn routes(&self) -> Vec<(Prefix, Route)> {
        let prefixes: BTreeSet<&Prefix> = self.hops.keys().chain(&self.anchored).collect();
        prefixes
            .into_iter()
            .filter_map(|prefix| Some((prefix.clone(), self.route(prefix)?)))
            .collect()
    }

    pub fn static_routes(&self) -> Vec<(Prefix, Port)> {
        let all = self.hops.iter().filter(|_| self.shown == Shown::None);
        all.flat_map(|(prefix, hops)| hops.iter().map(|hop| (prefix.clone(), hop.port))).collect()
    }

    pub fn status(&self) -> Status {
        Status {
            busy: now() < self.last_change + self.settle,
            activity: self.changes,
            ..Status::default()
        }
    }
}
