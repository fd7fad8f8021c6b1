//! Drives one protocol: keeps its context true, and gives it one input at a time.

use std::mem;

use icn_control::log::{Counters, LogEvent, LossCause};
use icn_control::{AdjacencyId, RouterConfig, Status};
use icn_program::{Fault, Session};
use icn_protocol::host::Group;
use icn_protocol::{Cause, Delivery, Input, Neighbour, Port, Protocol, Route, Stored};
use icn_wire::{Cost, Prefix, Purpose, RouterName, Time};

use super::hosted::Hosted;
use super::state::RoutingState;
use super::trees::Trees;
use crate::link::Backlog;

enum Logic {
    BuiltIn(Box<dyn Protocol>),
    Program(Box<Hosted>),
}

pub(crate) struct Engine {
    logic: Logic,
    trees: Trees,
    state: RoutingState,
    /// An input has come since the protocol last settled.
    unsettled: bool,
}

impl Engine {
    /// `None` if the protocol is not built in, and there is no `program` either.
    pub fn new(config: &RouterConfig, program: Option<Session>, seed: u64) -> Option<Engine> {
        let RouterConfig { name, protocol, options, coordinates, ports, .. } = config;
        let state = RoutingState::new(name.clone(), coordinates.clone(), ports.len(), seed);
        let logic = match program {
            Some(session) => {
                Logic::Program(Box::new(Hosted::new(*protocol, session, options, seed, &state)))
            }
            None => Logic::BuiltIn(protocol.build(options)?),
        };
        let trees = Trees::new(protocol.tree_rule(options));
        Some(Engine { logic, trees, state, unsettled: true })
    }

    pub fn handle(&mut self, input: Input, now: Time) {
        let state = &mut self.state;
        if !matches!(input, Input::Timer) {
            state.tables.note_activity(input.cause());
        }
        state.operations.events += 1;
        self.unsettled = true;
        match &input {
            Input::NeighbourDown(port) => self.trees.forget_neighbour(*port, state),
            Input::Local(prefix) if Group::of(prefix).is_some() => {
                state.tables.changed_groups.insert(prefix.clone());
            }
            _ => {}
        }
        match input {
            Input::Entry(port, entry) if entry.kind.purpose() == Purpose::Membership => {
                self.trees.receive(port, entry, state);
            }
            other => match &mut self.logic {
                Logic::BuiltIn(protocol) => protocol.handle(other, &mut state.context(now)),
                // Trees follow the routes, which have not yet changed.
                Logic::Program(program) => return program.add(other, state),
            },
        }
        self.trees.follow(state);
    }

    /// The routes, the neighbours and the prefixes anchored.
    pub fn state(&self) -> &RoutingState {
        &self.state
    }

    pub fn trees(&self) -> &Trees {
        &self.trees
    }

    pub fn set_subscribed(&mut self, group: Prefix, subscribed: bool) {
        if self.trees.is_subscribed(&group) == subscribed {
            return;
        }
        self.state.tables.note_activity(Cause::News);
        self.trees.set_subscribed(group, subscribed, &mut self.state);
        self.trees.follow(&mut self.state);
    }

    pub fn log(&mut self, event: LogEvent) {
        self.state.tables.log(event);
    }

    /// Their number can only grow.
    pub fn set_ports(&mut self, ports: usize) {
        self.state.surroundings.neighbours.resize(ports, None);
        self.state.tables.backlogs.resize_with(ports, Backlog::default);
        self.state.tables.deliveries.resize(ports, Delivery::default());
    }

    pub fn neighbour_up(
        &mut self,
        port: Port,
        name: RouterName,
        cost: Cost,
        id: AdjacencyId,
        now: Time,
    ) {
        self.state.tables.events.push(LogEvent::AdjacencyUp { port, neighbour: name.clone(), id });
        self.set_neighbour(port, Some(Neighbour { name, cost }));
        self.handle(Input::NeighbourUp(port), now);
    }

    pub fn neighbour_down(&mut self, port: Port, cause: LossCause, now: Time) {
        self.state.tables.events.push(LogEvent::AdjacencyDown { port, cause });
        self.set_neighbour(port, None);
        *self.backlog(port) = Backlog::default();
        self.handle(Input::NeighbourDown(port), now);
    }

    fn set_neighbour(&mut self, port: Port, neighbour: Option<Neighbour>) {
        self.state.surroundings.neighbours[usize::from(port)] = neighbour;
        self.state.tables.deliveries[usize::from(port)] = Delivery::default();
    }

    pub fn set_cost(&mut self, port: Port, cost: Cost, now: Time) {
        if let Some(neighbour) = &mut self.state.surroundings.neighbours[usize::from(port)]
            && mem::replace(&mut neighbour.cost, cost) != cost
        {
            self.handle(Input::CostChanged, now);
        }
    }

    pub fn set_acknowledged(&mut self, port: Port, entries: u64) {
        self.state.tables.deliveries[usize::from(port)].acknowledged = entries;
    }

    pub fn set_local(&mut self, prefix: Prefix, anchored: bool, now: Time) {
        let prefixes = &mut self.state.surroundings.anchored;
        let changed = match anchored {
            true => prefixes.insert(prefix.clone()),
            false => prefixes.swap_remove(&prefix),
        };
        if changed {
            self.handle(Input::Local(prefix), now);
        }
    }

    /// Fires the protocol's timer if it is due, and lets the protocol finish its work. `meanwhile` is
    /// called now and then while a program works.
    pub fn settle(&mut self, now: Time, meanwhile: &mut dyn FnMut()) {
        if self.deadline() <= now {
            self.handle(Input::Timer, now);
        }
        if mem::take(&mut self.unsettled) {
            match &mut self.logic {
                Logic::BuiltIn(protocol) => protocol.settle(&mut self.state.context(now)),
                Logic::Program(program) => program.settle(now, &mut self.state, meanwhile),
            }
            self.trees.follow(&mut self.state);
        }
    }

    pub fn deadline(&self) -> Time {
        match &self.logic {
            Logic::BuiltIn(protocol) => protocol.deadline(),
            Logic::Program(program) => program.deadline,
        }
    }

    pub fn fault(&self) -> Option<&Fault> {
        match &self.logic {
            Logic::BuiltIn(_) => None,
            Logic::Program(program) => program.fault.as_ref(),
        }
    }

    pub fn backlog(&mut self, port: Port) -> &mut Backlog {
        &mut self.state.tables.backlogs[usize::from(port)]
    }

    /// For how many neighbours entries have been queued since the last call.
    pub fn take_new_messages(&mut self) -> u64 {
        let backlogs = self.state.tables.backlogs.iter_mut();
        backlogs.map(|backlog| u64::from(backlog.take_grown())).sum()
    }

    pub fn take_events(&mut self) -> Vec<LogEvent> {
        mem::take(&mut self.state.tables.events)
    }

    pub fn take_counters(&mut self) -> Counters {
        let operations = mem::take(&mut self.state.operations);
        Counters {
            operations: operations.total(),
            event_operations: operations.events,
            path_operations: operations.paths,
            prefix_operations: operations.prefixes,
            database_operations: operations.database,
            ..mem::take(&mut self.state.tables.counters)
        }
    }

    pub fn routes(&self) -> Vec<(Prefix, Route)> {
        let routes = self.state.tables.routes.iter();
        routes.map(|(prefix, route)| (prefix.clone(), route.clone())).collect()
    }

    pub fn stored(&mut self, now: Time) -> Option<Stored> {
        match &mut self.logic {
            Logic::BuiltIn(protocol) => protocol.stored(),
            Logic::Program(program) => program.stored(now, &mut self.state),
        }
    }

    /// The protocol's part of the router's status.
    pub fn status(&self, now: Time) -> Status {
        let tables = &self.state.tables;
        let waiting = |refresh: bool| tables.backlogs.iter().any(|backlog| backlog.holds(refresh));
        let (is_busy, is_refreshing) = match &self.logic {
            Logic::BuiltIn(protocol) => (protocol.is_busy(), protocol.is_refreshing()),
            Logic::Program(program) => (now < program.busy_until, program.is_refreshing),
        };
        Status {
            busy: self.unsettled || is_busy || waiting(false),
            refreshing: is_refreshing || waiting(true),
            activity: tables.activity,
            refreshes: tables.refreshes,
            ports: Vec::new(),
        }
    }
}
