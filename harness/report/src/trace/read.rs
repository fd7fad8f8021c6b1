//! One pass over the record of a trial.

use std::path::Path;

use anyhow::{Result, ensure};
use icn_control::AdjacencyId;
use icn_control::log::{Counters, LogBatch, LogEvent};
use icn_experiment::results::Row;
use icn_experiment::study::Study;
use icn_network::record::{Entry, Reader};
use icn_network::replay::Replay;
use icn_network::{Event, Log};
use icn_protocol::{Port, Route};
use icn_topology::{PerLink, PerRouter, RouterId};
use icn_wire::{Prefix, RouterName, Time};
use rustc_hash::FxHashMap;

use super::{Adjacency, Step, Trace, Value};

/// Batches are handed to the replay this many at a time.
const CHUNK: usize = 512;

struct Tracer {
    trace: Trace,
    routers: FxHashMap<RouterName, RouterId>,
    /// What a killed router logged while it died is passed over, as [`Replay`] does.
    dead: PerRouter<bool>,
    /// The adjacencies that each link has had.
    adjacencies: PerLink<Vec<AdjacencyId>>,
}

/// `rows` are those of one trial, and there is at least one.
pub fn trace(run: &Path, study: &Study, rows: &[&Row], wanted: &[Prefix]) -> Result<Trace> {
    let reader = Reader::open(&rows[0].at.record_path(run))?;
    let model = reader.model.clone();
    let mut replay = Replay::new(model.clone());
    let mut tracer = Tracer {
        routers: model.topology.routers.iter().cloned().zip(model.router_ids()).collect(),
        dead: model.topology.per_router(false),
        adjacencies: model.topology.per_link(Vec::new()),
        trace: Trace::new(rows[0].at.clone(), study.variant(&rows[0].at, None), model),
    };
    tracer.trace.histories.wanted = wanted.to_vec();
    let episodes =
        rows.iter().flat_map(|row| row.loop_episodes.iter().chain(&row.black_hole_episodes));
    tracer.trace.histories.favoured.extend(episodes.map(|episode| episode.prefix.clone()));
    let mut log = Log::default();
    for entry in reader {
        match entry? {
            Entry::Begin { time, step } => tracer.begin(time, step, rows),
            Entry::End { time } => tracer.end(time),
            Entry::Event { time, event } => {
                replay.add_event(time, event.clone());
                tracer.inject(time, event);
            }
            Entry::Log { router, batch } => {
                tracer.observe(router, &batch);
                let time = batch.time;
                log.batches.push((router, batch.into_owned()));
                if log.batches.len() == CHUNK {
                    replay.add_log(std::mem::take(&mut log));
                    replay.advance(time, |_, _| {});
                }
            }
        }
    }
    replay.add_log(log);
    replay.advance(Time::NEVER, |_, _| {});
    // Taken only now, an episode that outlasts its step has its true end.
    let findings = replay.take_findings();
    let mut trace = tracer.trace;
    ensure!(!trace.steps.is_empty(), "its record has no step");
    let prefixes = &mut trace.histories.prefixes;
    for episode in findings.loops {
        prefixes.entry(episode.prefix.clone()).or_default().loops.push(episode);
    }
    for episode in findings.black_holes {
        prefixes.entry(episode.prefix.clone()).or_default().black_holes.push(episode);
    }
    Ok(trace)
}

impl Tracer {
    fn begin(&mut self, time: Time, index: usize, rows: &[&Row]) {
        if self.trace.steps.is_empty() {
            self.trace.origin = time;
        }
        self.end(time);
        let row = rows.iter().find(|row| row.step_index == index);
        let label = row.map_or_else(|| format!("step {index}"), |row| row.step_title());
        let is_repeated = row.is_some_and(|row| row.round > Some(1));
        let step = Step {
            index,
            label,
            is_repeated,
            begin: time,
            end: Time::NEVER,
            sent: Default::default(),
        };
        self.trace.steps.push(step);
    }

    fn end(&mut self, time: Time) {
        if let Some(step) = self.trace.steps.last_mut() {
            step.end = step.end.min(time);
            self.trace.timeline.add(time.since(self.trace.origin), &Counters::default());
        }
    }

    fn inject(&mut self, time: Time, event: Event) {
        match &event {
            Event::Kill(router) => {
                self.dead[*router] = true;
                self.trace.histories.clear(time, *router);
                for port in 0..self.trace.model.wiring().ports(*router).len() {
                    self.set_adjacency(time, *router, port as Port, None);
                }
            }
            Event::AddPrefix(_, prefix) | Event::DeletePrefix(_, prefix) => {
                self.trace.histories.favoured.insert(prefix.clone());
            }
            _ => {}
        }
        self.trace.events.push((time, event));
    }

    fn observe(&mut self, router: RouterId, batch: &LogBatch) {
        let time = batch.time;
        for event in &batch.events {
            match event {
                LogEvent::Work(sent) => self.count(time, sent),
                LogEvent::Started => self.dead[router] = false,
                _ if self.dead[router] => {}
                LogEvent::AdjacencyUp { port, id, .. } => {
                    self.set_adjacency(time, router, *port, Some(*id))
                }
                LogEvent::AdjacencyDown { port, .. } => {
                    self.set_adjacency(time, router, *port, None)
                }
                LogEvent::Route { prefix, route, .. } => {
                    let value =
                        route.as_ref().map_or(Value::NoRoute, |route| self.value(router, route));
                    self.trace.histories.set(prefix, time, router, value);
                }
                LogEvent::Tree { prefix, place } => {
                    self.trace.histories.favoured.insert(prefix.clone());
                    let value = Value::Tree {
                        root: place.root.as_ref().and_then(|root| self.routers.get(root)).copied(),
                        parent: place.parent.and_then(|port| self.neighbour(router, port)),
                        upstream: place.upstream.and_then(|port| self.neighbour(router, port)),
                    };
                    self.trace.histories.set(prefix, time, router, value);
                }
                LogEvent::Announced { prefix, announced } => {
                    self.trace.histories.set(prefix, time, router, Value::Announced(*announced));
                }
                _ => {}
            }
        }
    }

    fn count(&mut self, time: Time, sent: &Counters) {
        let Some(step) = self.trace.steps.last_mut() else { return };
        self.trace.timeline.add(time.since(self.trace.origin), sent);
        if time < step.end {
            step.sent.add(time.since(step.begin), sent.packets);
        }
    }

    fn set_adjacency(&mut self, time: Time, router: RouterId, port: Port, id: Option<AdjacencyId>) {
        let Some(peer) = self.trace.model.wiring().peer(router, port) else { return };
        let known = &mut self.adjacencies[peer.link];
        let number = id.map_or(0, |id| {
            1 + known.iter().rposition(|&other| other == id).unwrap_or_else(|| {
                known.push(id);
                known.len() - 1
            })
        });
        self.trace.adjacencies.push(Adjacency {
            time,
            link: peer.link,
            side: 1 - peer.side,
            number,
        });
    }

    fn neighbour(&self, router: RouterId, port: Port) -> Option<RouterId> {
        Some(self.trace.model.wiring().peer(router, port)?.router)
    }

    fn value(&self, router: RouterId, route: &Route) -> Value {
        Value::Route {
            distance: route.distance.finite().unwrap_or(u64::MAX),
            anchor: route.anchor.as_ref().and_then(|anchor| self.routers.get(anchor)).copied(),
            next_hops: route
                .next_hops
                .iter()
                .filter(|_| !route.delivers())
                .filter_map(|&port| self.neighbour(router, port))
                .collect(),
        }
    }
}
