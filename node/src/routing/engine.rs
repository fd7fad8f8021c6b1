//! Drives one protocol: keeps its context true, and gives it one input at a time.

use std::mem;

use super::context::{Context, Neighbour};
use super::{Input, Protocol, ProtocolName};
use crate::control::{AdjacencyId, Port, Route, Status, Stored};
use crate::link::Backlog;
use crate::log::{Counters, LogEvent, LossCause};
use crate::multipoint::{self, Group, Trees};
use crate::{Cost, Options, Prefix, RouterName, Time};

pub(crate) struct Engine {
    protocol: Box<dyn Protocol>,
    trees: Trees,
    cx: Context,
    /// An input has come since the protocol last settled.
    unsettled: bool,
}

impl Engine {
    pub fn new(
        name: RouterName,
        protocol: ProtocolName,
        options: &Options,
        ports: usize,
        seed: u64,
    ) -> Engine {
        Engine {
            protocol: (protocol.descriptor().build)(options),
            trees: Trees::new(super::dcr::is_scoped(options)),
            cx: Context::new(name, ports, seed),
            unsettled: true,
        }
    }

    pub fn handle(&mut self, input: Input, now: Time) {
        self.cx.now = now;
        self.cx.refresh = matches!(&input, Input::Entry(_, entry) if entry.refresh);
        if !matches!(input, Input::Timer) {
            self.cx.note_activity(self.cx.refresh);
        }
        self.cx.count(1);
        self.unsettled = true;
        match &input {
            Input::NeighbourDown(port) => self.trees.forget_neighbour(*port, &mut self.cx),
            Input::Local(prefix) if Group::of(prefix).is_some() => {
                self.cx.touched.insert(prefix.clone());
            }
            _ => {}
        }
        match input {
            Input::Entry(port, entry) if entry.kind >= multipoint::JOIN => {
                self.trees.receive(port, entry, &mut self.cx);
            }
            other => self.protocol.handle(other, &mut self.cx),
        }
        self.trees.follow(&mut self.cx);
    }

    /// The routes, the neighbours and the prefixes anchored.
    pub fn context(&self) -> &Context {
        &self.cx
    }

    pub fn trees(&self) -> &Trees {
        &self.trees
    }

    pub fn set_subscribed(&mut self, group: Prefix, subscribed: bool) {
        if self.trees.is_subscribed(&group) == subscribed {
            return;
        }
        self.cx.note_activity(false);
        self.trees.set_subscribed(group, subscribed, &mut self.cx);
        self.trees.follow(&mut self.cx);
    }

    pub fn log(&mut self, event: LogEvent) {
        self.cx.log(event);
    }

    pub fn neighbour_up(
        &mut self,
        port: Port,
        name: RouterName,
        cost: Cost,
        id: AdjacencyId,
        now: Time,
    ) {
        let neighbour = name.clone();
        self.cx.events.push(LogEvent::AdjacencyUp { port, neighbour, id });
        self.cx.neighbours[usize::from(port)] =
            Some(Neighbour { name, cost, sent: 0, acknowledged: 0 });
        self.handle(Input::NeighbourUp(port), now);
    }

    pub fn neighbour_down(&mut self, port: Port, cause: LossCause, now: Time) {
        self.cx.events.push(LogEvent::AdjacencyDown { port, cause });
        self.cx.neighbours[usize::from(port)] = None;
        *self.backlog(port) = Backlog::default();
        self.handle(Input::NeighbourDown(port), now);
    }

    pub fn set_cost(&mut self, port: Port, cost: Cost, now: Time) {
        if let Some(neighbour) = &mut self.cx.neighbours[usize::from(port)]
            && mem::replace(&mut neighbour.cost, cost) != cost
        {
            self.handle(Input::CostChanged, now);
        }
    }

    pub fn set_acknowledged(&mut self, port: Port, entries: u64) {
        if let Some(neighbour) = &mut self.cx.neighbours[usize::from(port)] {
            neighbour.acknowledged = entries;
        }
    }

    pub fn set_local(&mut self, prefix: Prefix, anchored: bool, now: Time) {
        let changed = match anchored {
            true => self.cx.local.insert(prefix.clone()),
            false => self.cx.local.swap_remove(&prefix),
        };
        if changed {
            self.handle(Input::Local(prefix), now);
        }
    }

    /// Fires the protocol's timer if it is due, and lets the protocol finish its work.
    pub fn settle(&mut self, now: Time) {
        if self.protocol.deadline() <= now {
            self.handle(Input::Timer, now);
        }
        if mem::take(&mut self.unsettled) {
            self.cx.now = now;
            self.cx.refresh = false;
            self.protocol.settle(&mut self.cx);
            self.trees.follow(&mut self.cx);
        }
    }

    pub fn deadline(&self) -> Time {
        self.protocol.deadline()
    }

    pub fn backlog(&mut self, port: Port) -> &mut Backlog {
        &mut self.cx.backlogs[usize::from(port)]
    }

    pub fn take_events(&mut self) -> Vec<LogEvent> {
        mem::take(&mut self.cx.events)
    }

    pub fn take_counters(&mut self) -> Counters {
        mem::take(&mut self.cx.counters)
    }

    pub fn routes(&self) -> Vec<(Prefix, Route)> {
        let routes = self.cx.routes.iter();
        routes.map(|(prefix, route)| (prefix.clone(), route.clone())).collect()
    }

    pub fn stored(&self) -> Stored {
        self.protocol.stored()
    }

    /// The protocol's part of the router's status.
    pub fn status(&self) -> Status {
        let waiting = |refresh: bool| self.cx.backlogs.iter().any(|b| b.holds(refresh));
        Status {
            busy: self.unsettled || self.protocol.is_busy() || waiting(false),
            refreshing: waiting(true),
            activity: self.cx.activity,
            refreshes: self.cx.refreshes,
            ports: Vec::new(),
        }
    }
}
