//! The multicast strategy on random graphs, under every built-in protocol, in virtual time.

use std::collections::VecDeque;
use std::time::Duration;

use icn_catalogue::ProtocolName;
use icn_control::log::LogBatch;
use icn_control::{PortConfig, Request, RouterConfig};
use icn_node::{AppId, Io, Router};
use icn_protocol::options::OptionValue;
use icn_protocol::{Options, Port};
use icn_routing as _;
use icn_wire::management::ControlParameters;
use icn_wire::packet::{INTEREST, Interest};
use icn_wire::{Cost, DataFrame, Prefix, Time, nfd};

const ROUTERS: usize = 12;
const MEMBER: AppId = 1000;
const CONSUMER: AppId = 2000;

#[derive(Default)]
struct World {
    now: Time,
    current: usize,
    /// By router and port: the router and the port at the far end.
    peers: Vec<Vec<(usize, Port)>>,
    frames: VecDeque<((usize, Port), Vec<u8>)>,
    data_frames: usize,
    /// Where an application got an Interest.
    reached: Vec<(usize, AppId)>,
}

impl Io for World {
    fn now(&mut self) -> Time {
        self.now
    }

    fn log(&mut self, _: LogBatch) {}

    fn send(&mut self, port: Port, frame: &[u8]) -> bool {
        self.data_frames += usize::from(DataFrame::is_one(frame));
        self.frames.push_back((self.peers[self.current][usize::from(port)], frame.to_vec()));
        true
    }

    fn send_local(&mut self, app: AppId, element: Vec<u8>) {
        self.reached.extend((u64::from(element[0]) == INTEREST).then_some((self.current, app)));
    }
}

struct Network {
    configs: Vec<RouterConfig>,
    routers: Vec<Router>,
    world: World,
    asked: u32,
}

fn name(text: &str) -> Prefix {
    text.parse().unwrap()
}

impl Network {
    /// A ring with chords. Each link is added to routers that are already running.
    fn new(protocol: ProtocolName, options: &Options, random: &mut fastrand::Rng) -> Network {
        let config = |index: usize| RouterConfig {
            name: format!("r{index}").parse().unwrap(),
            protocol,
            options: options.clone(),
            coordinates: vec![5.0, index as f64 / 2.0],
            seed: index as u64,
            ports: Vec::new(),
            prefixes: vec![name(&format!("/own/{index}"))],
            subscriptions: Vec::new(),
            static_routes: Vec::new(),
        };
        let configs: Vec<RouterConfig> = (0..ROUTERS).map(config).collect();
        let routers = configs
            .iter()
            .map(|config| Router::new(config.clone(), None, 10_000, Time::ZERO).unwrap())
            .collect();
        let world = World { peers: vec![Vec::new(); ROUTERS], ..World::default() };
        let mut network = Network { configs, routers, world, asked: 0 };
        for a in 0..ROUTERS {
            network.join(a, (a + 1) % ROUTERS, random.u32(1..5));
        }
        for a in 0..4 {
            network.join(a, a + random.usize(2..8), random.u32(1..5));
        }
        network.settle();
        network
    }

    fn join(&mut self, a: usize, b: usize, cost: u32) {
        let ends = [a, b].map(|router| (router, self.world.peers[router].len() as Port));
        for ((router, port), far) in ends.into_iter().zip(ends.into_iter().rev()) {
            self.world.peers[router].push(far);
            self.configs[router].ports.push(PortConfig {
                ifindex: 0,
                mac: [2, 0, 0, router as u8, 0, port as u8],
                cost: Cost::new(cost).unwrap(),
                impairment: Default::default(),
                outward_rate: None,
                silenced: false,
                crosses_hosts: false,
                foreign_peer: None,
            });
            self.routers[router].request(
                Request::Configure(Box::new(self.configs[router].clone())),
                self.world.now,
            );
            self.routers[router].set_carrier(port, true, self.world.now);
        }
        self.run();
    }

    fn run(&mut self) {
        loop {
            for (index, router) in self.routers.iter_mut().enumerate() {
                self.world.current = index;
                router.step(&mut self.world);
            }
            if self.world.frames.is_empty() {
                return;
            }
            for ((to, port), frame) in self.world.frames.drain(..) {
                self.routers[to].receive(port, &frame, self.world.now);
            }
        }
    }

    fn settle(&mut self) {
        for _ in 0..20 {
            self.world.now = self.world.now + Duration::from_millis(100);
            self.run();
        }
    }

    fn command(&mut self, (router, app): (usize, AppId), words: [&str; 2], prefix: &str) {
        let strategy = (words[1] == "set").then(|| name("/localhost/nfd/strategy/multicast"));
        let asked = ControlParameters { name: Some(name(prefix)), strategy, ..Default::default() };
        self.routers[router].receive_local(app, &nfd::command(words, &asked, 0, 0), self.world.now);
    }

    /// Who gets an Interest from this application, and how many frames that takes.
    fn spread(&mut self, (router, app): (usize, AppId)) -> (Vec<(usize, AppId)>, usize) {
        self.asked += 1;
        let object = name(&format!("/chat/room/{}", self.asked));
        let interest = Interest { name: object.as_wire(), ..Interest::default() };
        self.routers[router].receive_local(app, &interest.encode(), self.world.now);
        self.run();
        self.world.reached.sort_unstable();
        (std::mem::take(&mut self.world.reached), std::mem::take(&mut self.world.data_frames))
    }

    /// From every router, and from every member. Gives the most frames that one took.
    #[track_caller]
    fn assert_all_are_reached_once(&mut self, members: &[(usize, AppId)], case: &str) -> usize {
        let senders = (0..ROUTERS).map(|router| (router, CONSUMER)).chain(members.iter().copied());
        let frames = senders.map(|sender| {
            let (reached, frames) = self.spread(sender);
            let others: Vec<_> =
                members.iter().copied().filter(|&member| member != sender).collect();
            assert_eq!(reached, others, "{case}, from {sender:?}");
            frames
        });
        frames.max().unwrap()
    }
}

/// Five routers, of which one has two members.
fn members(random: &mut fastrand::Rng) -> Vec<(usize, AppId)> {
    let routers = random.choose_multiple(0..ROUTERS, 5);
    let mut members: Vec<_> =
        routers.iter().map(|&router| (router, MEMBER)).chain([(routers[0], MEMBER + 1)]).collect();
    members.sort_unstable();
    members
}

fn multicast_everywhere() -> Options {
    let mut options = Options::default();
    options.set("strategy /chat", OptionValue::Word("multicast".to_owned()));
    options
}

#[test]
fn every_member_gets_each_interest_once_also_after_a_link_fails_or_a_member_leaves() {
    for protocol in ProtocolName::built_ins().filter(|protocol| !protocol.has_known_faults()) {
        for seed in 0..5 {
            let (mut random, case) =
                (fastrand::Rng::with_seed(seed), format!("{protocol}, seed {seed}"));
            let mut network = Network::new(protocol, &multicast_everywhere(), &mut random);
            let mut members = members(&mut random);
            members
                .iter()
                .for_each(|&member| network.command(member, ["rib", "register"], "/chat"));
            network.settle();
            let frames = network.assert_all_are_reached_once(&members, &case);
            assert!(
                !protocol.promises().trees || frames < ROUTERS,
                "{case}: {frames} frames are no tree"
            );

            let (router, port) = (members[0].0, 0);
            for (router, port) in [(router, port), network.world.peers[router][usize::from(port)]] {
                network.routers[router].set_carrier(port, false, network.world.now);
            }
            let (router, app) = members.remove(3);
            network.routers[router].close_local(app, network.world.now);
            network.settle();
            network.assert_all_are_reached_once(&members, &case);
        }
    }
}

#[test]
fn under_a_protocol_that_is_kept_for_its_faults_the_interest_is_flooded() {
    let mut random = fastrand::Rng::with_seed(1);
    let protocol = "dcr-published".parse().unwrap();
    let mut network = Network::new(protocol, &multicast_everywhere(), &mut random);
    let members = members(&mut random);
    for &member in &members {
        network.command(member, ["rib", "register"], "/chat");
        network.settle();
    }
    assert!(network.assert_all_are_reached_once(&members, "flooded") >= ROUTERS);
}

#[test]
fn members_of_a_shorter_and_of_a_longer_prefix_are_all_reached() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut network = Network::new(ProtocolName::default(), &multicast_everywhere(), &mut random);
    let members = members(&mut random);
    for (&member, prefix) in members.iter().zip(["/chat", "/chat/room", "/"].iter().cycle()) {
        network.command(member, ["rib", "register"], prefix);
    }
    network.settle();
    network.assert_all_are_reached_once(&members, "nested");
}

#[test]
fn the_routers_between_need_not_have_chosen_multicast() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut network = Network::new(ProtocolName::default(), &Options::default(), &mut random);
    let members = members(&mut random);
    members.iter().for_each(|&member| network.command(member, ["rib", "register"], "/chat"));
    network.settle();
    assert_eq!(network.spread((members[0].0, CONSUMER)).0.len(), 1);

    members.iter().for_each(|&member| network.command(member, ["strategy-choice", "set"], "/chat"));
    network.settle();
    assert_eq!(network.spread(members[0]).0, members[1..]);

    members
        .iter()
        .for_each(|&member| network.command(member, ["strategy-choice", "unset"], "/chat"));
    let outsider =
        (0..ROUTERS).find(|router| members.iter().all(|member| member.0 != *router)).unwrap();
    network.command((outsider, CONSUMER), ["strategy-choice", "set"], "/chat");
    network.settle();
    assert_eq!(network.spread((outsider, CONSUMER)).0, members);
}
