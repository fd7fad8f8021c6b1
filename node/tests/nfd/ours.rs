//! Our router, with no links, in virtual time. Its cache policy is NFD's, and all else is the default.

use std::time::Duration;

use icn_control::RouterConfig;
use icn_control::log::LogBatch;
use icn_node::{AppId, Channel, Io, Router};
use icn_protocol::options::OptionValue;
use icn_protocol::{Options, Port};
use icn_wire::Time;

use crate::player::{CONNECTIONS, Subject};

#[derive(Default)]
struct World {
    now: Time,
    unread: Vec<(AppId, Vec<u8>)>,
}

impl Io for World {
    fn now(&mut self) -> Time {
        self.now
    }

    fn log(&mut self, _: LogBatch) {}

    fn send(&mut self, port: Port, _: &[u8]) -> bool {
        panic!("there is no port {port}")
    }

    fn send_local(&mut self, app: AppId, element: Vec<u8>) {
        self.unread.push((app, element));
    }
}

pub struct Ours {
    router: Router,
    world: World,
    /// By face.
    apps: [AppId; CONNECTIONS],
}

impl Ours {
    pub fn new() -> Ours {
        let mut options = Options::default();
        options.set("cache-policy", OptionValue::Word("lru".to_owned()));
        let config = RouterConfig {
            name: "a".parse().unwrap(),
            protocol: Default::default(),
            options,
            coordinates: Vec::new(),
            seed: 1,
            ports: Vec::new(),
            prefixes: Vec::new(),
            subscriptions: Vec::new(),
            static_routes: Vec::new(),
        };
        let mut router = Router::new(config, None, 1000, Time::ZERO).unwrap();
        let apps = std::array::from_fn(|face| 1000 + face as AppId);
        apps.iter().for_each(|&app| router.open_local(app, Channel::Unix));
        Ours { router, world: World::default(), apps }
    }
}

impl Subject for Ours {
    fn write(&mut self, face: usize, element: &[u8]) {
        self.router.receive_local(self.apps[face], element, self.world.now);
        self.router.step(&mut self.world);
    }

    fn read(&mut self, face: usize) -> Vec<u8> {
        let place = self.world.unread.iter().position(|(app, _)| *app == self.apps[face]);
        self.world.unread.remove(place.expect("no answer has come")).1
    }

    fn reconnect(&mut self, face: usize) {
        self.router.close_local(self.apps[face], self.world.now);
        self.apps[face] += CONNECTIONS as AppId;
        self.router.open_local(self.apps[face], Channel::Unix);
    }

    fn advance(&mut self, time: Duration) {
        self.world.now = self.world.now + time;
        self.router.step(&mut self.world);
    }

    fn has_rib_thread(&self) -> bool {
        false
    }
}
