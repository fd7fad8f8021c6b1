//! Follows every Interest and every pushed packet of a phase through the logs, and judges each by
//! the network as it truly was when the packet was sent.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::mem;

use icn_control::TreePlace;
use icn_control::log::{LogBatch, LogEvent};
use icn_control::traffic::{Action, Flow, Outcome, TrafficEvent};
use icn_network::verify::{Oracle, UNREACHABLE};
use icn_network::{Event, LinkState, Model};
use icn_protocol::host::{Group, Role};
use icn_topology::{PerRouter, RouterId};
use icn_wire::{Prefix, Reach, Time, Trace};

use super::packets::{Asked, Packets, Pushed, Work};
use super::stretch::{Anchors, Yardstick};

/// A member of a prefix or of a group that a router can reach.
struct Reachable {
    router: RouterId,
    distance: u64,
}

#[derive(Clone, Copy)]
enum Members {
    Anchors,
    Subscribers,
}

/// An Interest that has not ended.
struct UnderWay {
    prefix: Prefix,
    yardstick: Yardstick,
}

pub struct PacketTracker {
    model: Model,
    events: VecDeque<(Time, Event)>,
    /// From each router that has sent anything since the links last changed.
    distances: BTreeMap<RouterId, PerRouter<u64>>,
    /// Sources that send to only some anchors, so that no receiver is sure of a packet.
    limited: BTreeSet<(RouterId, Prefix)>,
    /// By consumer and id.
    under_way: BTreeMap<(RouterId, u64), UnderWay>,
    packets: Packets,
    /// That of every link, if all that have been up have had the same.
    common_cost: Option<u64>,
}

impl PacketTracker {
    pub fn new(model: Model) -> PacketTracker {
        let common_cost =
            costs(&model).next().filter(|&first| costs(&model).all(|cost| cost == first));
        PacketTracker {
            common_cost,
            model,
            events: VecDeque::new(),
            distances: BTreeMap::new(),
            limited: BTreeSet::new(),
            under_way: BTreeMap::new(),
            packets: Packets::default(),
        }
    }

    pub fn add_event(&mut self, time: Time, event: &Event) {
        self.events.push_back((time, event.clone()));
    }

    pub fn add_flow(&mut self, router: RouterId, flow: &Flow) {
        if matches!(flow.action, Action::Push(reach) if reach != Reach::All) {
            self.limited.extend(flow.targets.iter().map(|group| (router, group.clone())));
        }
    }

    fn catch_up(&mut self, now: Time) {
        while self.events.front().is_some_and(|&(time, _)| time <= now)
            && let Some((_, event)) = self.events.pop_front()
        {
            self.model.apply(&event);
            if matches!(event, Event::Link(..) | Event::SetLink(..) | Event::SetDirections(..)) {
                self.common_cost
                    .take_if(|&mut common| costs(&self.model).any(|cost| cost != common));
            }
            if let Event::Kill(dead) = event {
                self.packets.places.retain(|(router, _)| *router != dead);
                self.under_way.retain(|(consumer, _), _| *consumer != dead);
            }
            if !matches!(event, Event::AddPrefix(..) | Event::DeletePrefix(..)) {
                self.distances.clear();
            }
            let mut under_way = mem::take(&mut self.under_way);
            for (&(consumer, _), interest) in &mut under_way {
                interest.yardstick.add(self.anchors(consumer, &interest.prefix));
            }
            self.under_way = under_way;
        }
    }

    fn anchors(&mut self, consumer: RouterId, prefix: &Prefix) -> Anchors {
        let anchors: Vec<Reachable> = self.reachable(consumer, prefix, Members::Anchors).collect();
        let named = |anchor: Reachable| (self.model.name(anchor.router).clone(), anchor.distance);
        anchors.into_iter().map(named).collect()
    }

    fn reachable(
        &mut self,
        from: RouterId,
        prefix: &Prefix,
        members: Members,
    ) -> impl Iterator<Item = Reachable> {
        let model = &self.model;
        let distances = &*self
            .distances
            .entry(from)
            .or_insert_with(|| Oracle::new(model).distances(from, None));
        let by_prefix = match members {
            Members::Anchors => &model.placement,
            Members::Subscribers => &model.receivers,
        };
        let routers = by_prefix.get(prefix).into_iter().flatten();
        routers
            .map(|&router| Reachable { router, distance: distances[router] })
            .filter(|member| member.distance != UNREACHABLE)
    }

    /// Takes batches in causal order.
    pub fn observe(&mut self, router: RouterId, batch: &LogBatch) {
        self.catch_up(batch.time);
        for event in &batch.events {
            match event {
                LogEvent::Traffic(event) => self.follow(router, batch.time, event),
                LogEvent::Work(counters) => {
                    self.packets.work.extend(Work::of(batch.time, router, counters));
                }
                LogEvent::Tree { prefix, place } => {
                    let key = (router, prefix.clone());
                    if **place == TreePlace::default() {
                        self.packets.places.remove(&key);
                    } else {
                        self.packets.places.insert(key);
                    }
                }
                _ => {}
            }
        }
    }

    fn follow(&mut self, router: RouterId, sent: Time, event: &TrafficEvent) {
        match event {
            TrafficEvent::Asked { id, prefix } => {
                let anchors = self.anchors(router, prefix);
                let was_reachable = !anchors.is_empty();
                let mut interest =
                    UnderWay { prefix: prefix.clone(), yardstick: Yardstick::default() };
                interest.yardstick.add(anchors);
                let asked = Asked { sent, was_reachable, outcome: None, stretch: None };
                self.packets.asked.insert((router, *id), asked);
                self.under_way.insert((router, *id), interest);
            }
            TrafficEvent::Fetched { id, outcome, .. } => {
                if let Some(interest) = self.under_way.remove(&(router, *id))
                    && let Some(asked) = self.packets.asked.get_mut(&(router, *id))
                {
                    asked.outcome = Some(outcome.clone());
                    asked.stretch = match outcome {
                        Outcome::Data { trace, .. } => interest.yardstick.stretch(trace),
                        // A hop limit tells the length of a path, which is its cost only where links cost alike.
                        Outcome::Reply { anchor, links, .. } => self.common_cost.and_then(|each| {
                            let hops = u64::from(*links);
                            interest.yardstick.stretch(&Trace {
                                origin: anchor.clone(),
                                hops,
                                cost: hops * each,
                                cached: false,
                            })
                        }),
                        _ => None,
                    };
                }
            }
            TrafficEvent::Pushed { group, sequence } => {
                let to_anchors = Group::of(group).map(Group::anchor_role) == Some(Role::Receiver);
                let members = if to_anchors { Members::Anchors } else { Members::Subscribers };
                let expected = if self.limited.contains(&(router, group.clone())) {
                    Vec::new()
                } else {
                    self.reachable(router, group, members).map(|member| member.router).collect()
                };
                let key = (self.model.name(router).clone(), *sequence);
                self.packets.pushed.insert(key, Pushed { sent, expected, receptions: Vec::new() });
            }
            TrafficEvent::Received { source, sequence, .. } => {
                if let Some(pushed) = self.packets.pushed.get_mut(&(source.clone(), *sequence)) {
                    pushed.receptions.push(router);
                }
            }
        }
    }

    /// Ends the phase. A receiver that has since died or left is not expected to have got anything
    /// that it missed, since the packet may have been on its way.
    pub fn take(&mut self, end: Time) -> Packets {
        self.catch_up(end);
        self.limited.clear();
        self.under_way.clear();
        let model = &self.model;
        let groups = || {
            model
                .placement
                .iter()
                .chain(&model.receivers)
                .filter(|(prefix, _)| Group::of(prefix).is_some())
        };
        let members: BTreeSet<RouterId> =
            groups().flat_map(|(_, routers)| routers).copied().collect();
        let places = self.packets.places.clone();
        let mut packets = mem::replace(&mut self.packets, Packets { places, ..Packets::default() });
        for Pushed { expected, receptions, .. } in packets.pushed.values_mut() {
            expected.retain(|receiver| {
                let is_still_member = || model.is_running(*receiver) && members.contains(receiver);
                receptions.contains(receiver) || is_still_member()
            });
        }
        packets.has_groups = !members.is_empty() || !packets.pushed.is_empty();
        packets
    }
}

/// Those of the links that have a carrier.
fn costs(model: &Model) -> impl Iterator<Item = u64> {
    let links = model.topology.links.iter().zip(&model.links);
    links.filter(|&(_, &state)| state != LinkState::Down).map(|(link, _)| link.cost.get().into())
}
