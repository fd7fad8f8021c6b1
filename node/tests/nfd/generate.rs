//! Makes a scenario from a seed.
//!
//! Steps and waits take an even number of milliseconds, and every lifetime is odd, so that nothing
//! happens at the very moment that something expires.

use std::collections::HashMap;

use fastrand::Rng;
use icn_wire::management::ControlParameters;
use icn_wire::{NackReason, Prefix};

use crate::scenario::{Ask, Content, FACES, Reply, Step};

const STEPS: usize = 30;
const PREFIXES: [&str; 4] = ["/a", "/a/b", "/a/b/c", "/h"];
const NAMES: [&str; 8] =
    ["/a/b/c/1", "/a/b/c/2", "/a/b/c", "/a/b/1", "/a/b", "/a/seg=0", "/a", "/x"];

/// Each kind of scenario keeps clear of the differences that `docs/nfd.md` lists.
#[derive(Clone, Copy, PartialEq)]
enum Theme {
    BestRoute,
    /// A route that comes later costs more than all before it, and makes no new entry of the FIB.
    Multicast,
    /// With one producer, since the choice among several is random.
    Random,
    /// With no Data that satisfies several entries, since the order of the samples would then count.
    Asf,
    /// Routes come and go, with costs, flags, origins and expiry.
    Routes,
    /// Strategies are set and unset.
    Choices,
    /// A small store. NFD keeps its answers to commands there too, so no command follows.
    Eviction,
    /// The store's commands, and applications that choose an Interest's face.
    Management,
    /// PIT tokens, with no Data that satisfies several entries.
    Tokens,
}

struct Generator {
    theme: Theme,
    random: Rng,
    names: Vec<&'static str>,
    producers: usize,
    nonces: u32,
    /// By prefix and face. A route keeps its flags, since NFD's FIB does not follow a change of them.
    flags: HashMap<(&'static str, usize), Option<u64>>,
    steps_made: u64,
}

pub fn scenario(seed: u64) -> Vec<Step> {
    use Theme::*;
    let themes = [
        BestRoute, Multicast, Routes, Choices, Asf, BestRoute, Eviction, Management, Routes,
        Random, Tokens,
    ];
    let (theme, mut random) = (themes[seed as usize % themes.len()], Rng::with_seed(seed));
    let mut names = NAMES.to_vec();
    random.shuffle(&mut names);
    names.truncate(if theme == Eviction { 6 } else { random.usize(1..=3) });
    let producers = if theme == Random { 1 } else { random.usize(2..=FACES) };
    let mut generator = Generator {
        theme,
        random,
        names,
        producers,
        nonces: 0,
        flags: HashMap::new(),
        steps_made: 0,
    };
    let mut steps = generator.beginning();
    steps.extend((0..STEPS).map(|_| generator.step()));
    steps
}

fn name(text: &str) -> Option<Prefix> {
    text.parse().ok()
}

fn set_strategy(prefix: &str, strategy: &str) -> Step {
    let strategy = name(&format!("/localhost/nfd/strategy/{strategy}"));
    Step::Command(
        0,
        ["strategy-choice", "set"],
        ControlParameters { name: name(prefix), strategy, ..Default::default() },
    )
}

impl Generator {
    fn one_of<T: Copy>(&mut self, all: &[T]) -> T {
        all[self.random.usize(..all.len())]
    }

    fn once_in(&mut self, times: u32) -> bool {
        self.random.u32(..times) == 0
    }

    fn beginning(&mut self) -> Vec<Step> {
        let mut steps = Vec::new();
        match self.theme {
            Theme::Multicast => steps.push(set_strategy("/a", "multicast")),
            Theme::Random => steps.push(set_strategy("/a", "random")),
            Theme::Asf => steps.push(set_strategy("/a", "asf")),
            Theme::Management => steps.extend((0..FACES - 1).map(|face| {
                let on = Some(1);
                Step::Command(
                    face,
                    ["faces", "update"],
                    ControlParameters { flags: on, mask: on, ..Default::default() },
                )
            })),
            _ => {}
        }
        let is_flat = !matches!(self.theme, Theme::Routes | Theme::Multicast | Theme::Choices);
        for face in 0..self.producers {
            steps.push(if is_flat {
                // Equal costs too: the first to register then wins.
                let cost = self.once_in(2).then(|| self.random.u64(..3));
                let cost = if self.theme == Theme::Asf { Some(self.cost(face)) } else { cost };
                Step::Command(
                    face,
                    ["rib", "register"],
                    ControlParameters { name: name("/a"), cost, ..Default::default() },
                )
            } else {
                self.registration()
            });
        }
        if self.theme == Theme::Eviction {
            let capacity = Some(self.random.u64(1..=3));
            steps.push(Step::Command(
                0,
                ["cs", "config"],
                ControlParameters { capacity, ..Default::default() },
            ));
        }
        steps
    }

    fn step(&mut self) -> Step {
        self.steps_made += 1;
        let (face, producer) = (self.random.usize(..FACES), self.random.usize(..self.producers));
        let reasons = [
            NackReason::Congestion,
            NackReason::Duplicate,
            NackReason::NoRoute,
            NackReason::Unspecified,
        ];
        match (self.random.u32(..20), self.theme) {
            (0..8, _) => Step::Interest(face, self.ask()),
            (8..11, _) | (11..19, Theme::Eviction) => Step::Data(producer, self.reply()),
            (11..13, _) => Step::Nack(producer, self.one_of(&reasons)),
            (13..16, Theme::Asf) => Step::Wait(self.one_of(&[8, 20, 40, 210])),
            (13..16, _) | (19, Theme::Eviction) => {
                Step::Wait(self.one_of(&[6, 8, 18, 40, 100, 300, 1000]))
            }
            (_, Theme::Routes) | (16..18, Theme::Multicast) => self.change_of_routes(),
            (_, Theme::Choices) => self.choice(),
            (_, Theme::Management) => self.store_command(),
            (16, Theme::BestRoute) => Step::Reconnect(face),
            _ => Step::Interest(face, self.ask()),
        }
    }

    fn content(&mut self) -> Content {
        Content { byte: self.one_of(b"xxy"), freshness: self.one_of(&[0, 31, 10_001]) }
    }

    fn ask(&mut self) -> Ask {
        self.nonces += 1;
        let nonce = if self.once_in(5) {
            self.random.u32(self.nonces.saturating_sub(3).max(1)..=self.nonces)
        } else {
            self.nonces
        };
        let names = self.names.clone();
        let mut ask = Ask {
            name: self.one_of(&names).to_owned(),
            nonce: Some(nonce).filter(|_| self.theme == Theme::Asf || !self.once_in(20)),
            lifetime: Some(self.one_of(&[15, 51, 501, 4001, 4001, 4001])),
            hop_limit: self.once_in(6).then(|| self.one_of(&[0, 1, 2, 255])),
            mark: self.once_in(10).then(|| self.random.u64(..3)),
            parameters: self.once_in(25).then(|| !self.once_in(3)),
            ..Ask::default()
        };
        if self.theme == Theme::Tokens {
            ask.token = (!self.once_in(4)).then(|| self.random.u8(..));
        }
        if matches!(self.theme, Theme::Tokens | Theme::Asf) {
            return ask;
        }
        (ask.can_be_prefix, ask.must_be_fresh) = (self.once_in(5), self.once_in(4));
        ask.digest_of = (ask.parameters.is_none() && self.once_in(15)).then(|| self.content());
        if self.theme == Theme::Routes && self.once_in(4) {
            ask.hints =
                self.one_of(&[&["/h"][..], &["/x", "/h/1"], &["/x"], &["/a/b", "/h"]]).to_vec();
        }
        ask.next_hop = (self.theme == Theme::Management && self.once_in(5))
            .then(|| self.random.usize(..FACES));
        ask
    }

    fn reply(&mut self) -> Reply {
        let names = self.names.clone();
        Reply {
            name: self.once_in(4).then(|| self.one_of(&names).to_owned()),
            is_longer: self.once_in(6),
            content: self.content(),
            no_cache: self.once_in(5),
            mark: self.once_in(10).then_some(1),
        }
    }

    /// No two faces have the same, since NFD's order among equals depends on its order of updates.
    fn cost(&mut self, face: usize) -> u64 {
        let rank = if self.theme == Theme::Multicast && self.steps_made > 0 {
            3 + self.steps_made
        } else {
            self.random.u64(..3)
        };
        rank * FACES as u64 + face as u64
    }

    fn registration(&mut self) -> Step {
        let (sender, face) = (self.random.usize(..FACES), self.random.usize(..self.producers));
        let is_multicast = self.theme == Theme::Multicast;
        let prefix = if self.once_in(3) || (is_multicast && self.steps_made > 0) {
            "/a"
        } else {
            self.one_of(&PREFIXES)
        };
        // When a prefix that captures loses its last route, NFD lets the longer ones inherit nothing.
        let is_between = prefix == "/a/b";
        let may_capture = !is_multicast && (!is_between || self.theme == Theme::Choices);
        let flags = self.once_in(2).then(|| self.random.u64(..if may_capture { 4 } else { 2 }));
        let may_expire = !(is_between && may_capture);
        let asked = ControlParameters {
            name: name(prefix),
            face: (sender != face).then_some(face as u64),
            cost: Some(self.cost(face)),
            // NFD does not always pass the cheapest of a face's routes on to longer prefixes.
            origin: (prefix == "/h" && self.once_in(2)).then_some(255),
            flags: *self.flags.entry((prefix, face)).or_insert(flags),
            expiration: (self.once_in(8) && may_expire).then(|| self.one_of(&[41, 301])),
            ..Default::default()
        };
        Step::Command(sender, ["rib", "register"], asked)
    }

    fn change_of_routes(&mut self) -> Step {
        let face = self.random.usize(..self.producers);
        match self.random.u32(..10) {
            0..5 => self.registration(),
            5..7 => {
                let (name, origin) = (name(self.one_of(&PREFIXES)), self.once_in(5).then_some(255));
                Step::Command(
                    face,
                    ["rib", "unregister"],
                    ControlParameters { name, origin, ..Default::default() },
                )
            }
            7 => Step::Reconnect(face),
            _ => Step::Dataset(self.one_of(&["fib", "rib"])),
        }
    }

    fn choice(&mut self) -> Step {
        let prefix = self.one_of(&PREFIXES[..3]);
        let right = [
            "multicast",
            "best-route",
            "multicast/v=5",
            "best-route/v=5/retx-suppression-initial~30",
        ];
        let wrong = [
            "nothing",
            "multicast/v=9",
            "best-route/v=1",
            "asf/v=5/probing-interval~5",
            "random/v=1/a~b",
        ];
        match self.random.u32(..8) {
            0..4 => set_strategy(prefix, self.one_of(&right)),
            4 => set_strategy(prefix, self.one_of(&wrong)),
            5..7 => {
                let name = name(if self.once_in(4) { "/" } else { prefix });
                Step::Command(
                    0,
                    ["strategy-choice", "unset"],
                    ControlParameters { name, ..Default::default() },
                )
            }
            _ => Step::Dataset("strategy-choice"),
        }
    }

    fn store_command(&mut self) -> Step {
        if self.once_in(2) {
            let (flags, mask) =
                (Some(self.one_of(&[0, 1, 2, 3, 3, 3])), Some(self.random.u64(..4)));
            return Step::Command(
                0,
                ["cs", "config"],
                ControlParameters { flags, mask, ..Default::default() },
            );
        }
        let (name, count) =
            (name(self.one_of(&PREFIXES)), self.once_in(2).then(|| self.random.u64(..3)));
        Step::Command(0, ["cs", "erase"], ControlParameters { name, count, ..Default::default() })
    }
}
