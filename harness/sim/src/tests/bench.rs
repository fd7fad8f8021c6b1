//! A simulated network that is described, and acted on, in short texts.
//!
//! The tests give routers by their numbers, which are both their names and their ids.

use std::time::Duration;

use icn_catalogue::ProtocolName;
use icn_control::log::LogEvent;
use icn_control::traffic::{Action, Flow, Pick, TrafficEvent};
use icn_control::{Impairment, Request};
use icn_network::replay::{Findings, Replay};
use icn_network::verify::{self, Verdict};
use icn_network::{Driver, Event, LinkState, Model, Network};
use icn_topology::{Link, Placement, RouterId, Topology};
use icn_wire::{Cost, Prefix};

use crate::Simulator;

pub const FIVE: [&str; 5] = ["lscr", "dnrp", "dcr", "ils", "nlsr"];

pub fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

pub fn prefix(text: &str) -> Prefix {
    text.parse().unwrap()
}

pub fn router(number: usize) -> RouterId {
    RouterId::new(number)
}

/// From links such as "0-1:4 1-2", whose routers are named by their numbers.
pub fn topology(links: &str) -> Topology {
    let mut topology = Topology::default();
    for link in links.split_whitespace() {
        let numbers: Vec<usize> = link.split(['-', ':']).map(|n| n.parse().unwrap()).collect();
        let cost = Cost::new(*numbers.get(2).unwrap_or(&1) as u32).unwrap();
        topology.links.push(Link { cost, ..Link::new(router(numbers[0]), router(numbers[1])) });
    }
    let last = topology.links.iter().flat_map(|link| link.ends).max().unwrap();
    topology.routers = (0..=last.index()).map(|n| n.to_string().parse().unwrap()).collect();
    topology
}

/// The protocol may be followed by settings, as in "dcr period=1s strategy=random".
pub fn model(
    protocol: &str,
    mut topology: Topology,
    name: &str,
    anchors: &[usize],
    seed: u64,
) -> Model {
    let mut words = protocol.split_whitespace();
    let protocol: ProtocolName = words.next().unwrap().parse().unwrap();
    for (key, value) in words.map(|word| word.split_once('=').unwrap()) {
        let specs =
            [icn_catalogue::shared::TIMERS, icn_catalogue::shared::FORWARDING, protocol.options()]
                .concat();
        let spec = specs.iter().find(|spec| spec.name == key).unwrap();
        topology.settings.timers.set(key, icn_topology::parse_option(spec, value).unwrap());
    }
    let mut placement = Placement::new();
    for &anchor in anchors {
        placement.entry(prefix(name)).or_default().insert(router(anchor));
    }
    Model::new(topology, protocol, placement, seed)
}

/// From "down 0 1", "cost 0 1 3", "del 2" and the like. Prefix events are about `name`.
pub fn event(model: &Model, name: &str, text: &str) -> Event {
    let (verb, numbers) = text.split_once(' ').unwrap();
    let numbers: Vec<usize> = numbers.split(' ').map(|n| n.parse().unwrap()).collect();
    let link = || model.topology.link(router(numbers[0]), router(numbers[1])).unwrap();
    match verb {
        "up" => Event::Link(link(), LinkState::Up),
        "down" => Event::Link(link(), LinkState::Down),
        "silence" => Event::Link(link(), LinkState::Silent),
        "cost" => {
            let cost = Cost::new(numbers[2] as u32).unwrap();
            Event::SetLink(link(), cost, model.topology.links[link()].impairment)
        }
        "kill" => Event::Kill(router(numbers[0])),
        "start" => Event::Start(router(numbers[0])),
        "pause" => Event::Pause(router(numbers[0])),
        "resume" => Event::Resume(router(numbers[0])),
        "add" => Event::AddPrefix(router(numbers[0]), prefix(name)),
        "del" => Event::DeletePrefix(router(numbers[0]), prefix(name)),
        "subscribe" => Event::Subscribe(router(numbers[0]), prefix(name)),
        "unsubscribe" => Event::Unsubscribe(router(numbers[0]), prefix(name)),
        _ => panic!("no event {verb}"),
    }
}

pub struct Bench {
    pub network: Network<Simulator>,
    replay: Replay,
    name: String,
    /// What was logged about traffic, up to the last call of `findings`.
    pub traffic: Vec<(RouterId, TrafficEvent)>,
}

impl Bench {
    /// Started, and not yet converged.
    pub fn start(model: Model, name: &str) -> Bench {
        let (replay, simulator) = (Replay::new(model.clone()), Simulator::new(&model));
        let mut network = Network::new(model, Box::new(simulator));
        network.start().unwrap();
        Bench { network, replay, name: name.to_owned(), traffic: Vec::new() }
    }

    /// Converged, with the findings of the cold start taken.
    pub fn new(protocol: &str, links: &str, name: &str, anchors: &[usize]) -> Bench {
        let mut bench = Bench::start(model(protocol, topology(links), name, anchors, 1), name);
        bench.settle();
        bench
    }

    pub fn inject(&mut self, event: Event) {
        let time = self.network.apply(&event).unwrap();
        self.replay.add_event(time, event);
    }

    /// Applies events, separated by commas, at one instant.
    pub fn apply(&mut self, events: &str) {
        for text in events.split(", ") {
            self.inject(event(self.network.model(), &self.name, text));
        }
    }

    pub fn impair_all(&mut self, impairment: Impairment) {
        for link in self.network.model().link_ids() {
            self.inject(Event::SetLink(
                link,
                self.network.model().topology.links[link].cost,
                impairment,
            ));
        }
    }

    pub fn wait(&mut self, time: Duration) {
        let until = self.network.driver.now() + time;
        self.network.driver.wait_until(until).unwrap();
    }

    pub fn converge(&mut self, timeout: Duration) -> Verdict {
        verify::converge(&mut self.network, timeout, |_, _| Ok(())).unwrap()
    }

    /// Waits for convergence, insists on it, and gives what happened on the way.
    #[track_caller]
    pub fn settle(&mut self) -> Findings {
        assert_eq!(
            self.converge(Duration::from_secs(120)).problems,
            [],
            "{}",
            self.network.model().protocol
        );
        self.findings()
    }

    pub fn findings(&mut self) -> Findings {
        self.wait(Duration::from_nanos(1));
        self.replay.add_log(self.network.driver.take_log().unwrap());
        self.replay.advance(self.network.driver.now(), |router, batch| {
            for event in &batch.events {
                if let LogEvent::Traffic(event) = event {
                    self.traffic.push((router, (**event).clone()));
                }
            }
        });
        self.replay.take_findings()
    }

    /// Starts a flow of so many packets, one every 10 ms.
    pub fn flow(&mut self, sender: usize, target: &str, action: Action, count: u64) {
        let (targets, seed) =
            (vec![prefix(target)], self.network.driver.now().as_nanos() + sender as u64);
        let flow = Flow {
            targets,
            pick: Pick::InTurn,
            action,
            interval: ms(10),
            count: Some(count),
            seed,
        };
        self.network.command(vec![(router(sender), Request::StartFlow(Box::new(flow)))]).unwrap();
    }
}
