//! Routing in the style of NLSR: two LSAs for each router, announced by number and then fetched.
//!
//! The rules, and how they differ from the real NLSR, are in `docs/protocols/nlsr.md`.

pub(crate) mod hyperbolic;
mod kinds;
mod sync;

use std::mem;
use std::time::Duration;

use icn_catalogue::BuiltIn;
use icn_catalogue::shared::CARRIER;
use icn_protocol::options::{DEAD, HELLO, OptionKind, OptionSpec, OptionValue, TestValues};
use icn_protocol::{
    Context, Descriptor, Entry, Input, Map, Options, Prefix, Promise, Protocol, Set, Stored, Time,
    Work,
};
use smallvec::SmallVec;

use crate::linkstate::{AnchorIndex, Graph, MAX_FACES, Moved, Ranking, Vertex, own_links};
use crate::timers::A_FEW_SECONDS;
use kinds::{LsaType, MESSAGES};
use sync::Database;

pub(crate) const BUILT_IN: BuiltIn = BuiltIn { preset, ..BuiltIn::new("nlsr", DESCRIPTOR) };

const DESCRIPTOR: Descriptor = Descriptor {
    entries: MESSAGES,
    promises: &[Promise::OnwardNextHops, Promise::Trees],
    options: &[PRESET, MAX_FACES, REFRESH, ADJACENCY_DELAY, COMPUTE_DELAY],
    next_hop_limit: Some(MAX_FACES.name),
    counts_operations: true,
    uses_random: true,
    ..Descriptor::new(|options| Box::new(Nlsr::new(options)))
};

const PRESET: OptionSpec = OptionSpec::new(
    "preset",
    OptionKind::Word(&["shared", "nlsr"]),
    "Whose default timers apply: those that all protocols share, or the real NLSR's",
);
const REFRESH: OptionSpec = OptionSpec::duration(
    "refresh",
    Duration::from_secs(1800),
    Duration::from_secs(1),
    "Time between refreshes of a router's LSAs, which age out after twice as long",
)
.tested_with(A_FEW_SECONDS);
const ADJACENCY_DELAY: OptionSpec = OptionSpec::duration(
    "adjacency-delay",
    Duration::ZERO,
    Duration::ZERO,
    "Wait between the last change of neighbours and the new adjacency LSA",
)
.tested_with(NO_WAIT_OR_A_SHORT_ONE);
const COMPUTE_DELAY: OptionSpec = OptionSpec::duration(
    "compute-delay",
    Duration::ZERO,
    Duration::ZERO,
    "Wait between a new adjacency LSA and the shortest-path runs",
)
.tested_with(NO_WAIT_OR_A_SHORT_ONE);
const NO_WAIT_OR_A_SHORT_ONE: TestValues =
    TestValues::Durations { first: Duration::ZERO, step: Duration::from_millis(200), count: 2 };

fn preset(given: &Options) -> Options {
    let mut options = Options::default();
    if given.word(&PRESET) == "nlsr" {
        // NLSR gives a neighbour up after a hello and three attempts of one second.
        for (spec, seconds) in [(HELLO, 60), (DEAD, 63), (ADJACENCY_DELAY, 10), (COMPUTE_DELAY, 15)]
        {
            options.set(spec.name, OptionValue::Duration(Duration::from_secs(seconds)));
        }
        options.set(CARRIER.name, OptionValue::Switch(false));
    }
    options
}

/// Up to a tenth of the period early, so that routers do not all refresh at once.
fn next_refresh(period: Duration, cx: &mut Context) -> Time {
    cx.now + (period - cx.jitter(period / 10))
}

struct Nlsr {
    refresh: Duration,
    adjacency_delay: Duration,
    compute_delay: Duration,
    database: Database,
    graph: Graph,
    ranking: Ranking,
    anchors: Map<Prefix, SmallVec<[Vertex; 4]>>,
    /// Of `anchors`.
    index: AnchorIndex,
    /// Prefixes whose anchors have changed.
    changed: Set<Prefix>,
    names_changed: bool,
    neighbours_changed: bool,
    build_at: Time,
    compute_at: Time,
    refresh_at: Time,
}

impl Protocol for Nlsr {
    fn handle(&mut self, input: Input, cx: &mut Context) {
        match input {
            Input::NeighbourUp(port) | Input::NeighbourDown(port) => {
                self.database.forget_neighbour(port);
                self.note_neighbours(cx);
            }
            Input::CostChanged => self.note_neighbours(cx),
            Input::Local(_) => self.names_changed = true,
            Input::Entry(port, entry) => self.database.receive(port, entry, cx),
            Input::Timer => self.database.age(cx),
        }
    }

    fn settle(&mut self, cx: &mut Context) {
        self.originate(cx);
        self.database.synchronise(cx);
        for (old, new) in self.database.take_changes() {
            self.apply(&old, &new, cx);
        }
        if self.compute_at <= cx.now {
            self.compute_at = Time::NEVER;
            // NLSR computes nothing while its own LSA is still to be built. That will ask again.
            if self.build_at == Time::NEVER {
                let moved = self.ranking.recompute_sparingly(&mut self.graph, cx);
                self.mark_moved(&moved, cx);
            }
        }
        for prefix in mem::take(&mut self.changed) {
            let anchors = self.anchors.get(&prefix).map_or(&[][..], |anchors| anchors);
            if prefix.has_tree() {
                let root = self.graph.root(anchors, |anchor| self.ranking.reaches(anchor), cx);
                let route = self.ranking.route(root.as_slice(), &self.graph, cx);
                cx.set_root(&prefix, route);
            }
            let route = self.ranking.route_onward(anchors, &self.graph, cx);
            cx.set_route(&prefix, route);
        }
    }

    fn deadline(&self) -> Time {
        let own = self.build_at.min(self.compute_at).min(self.refresh_at);
        own.min(self.database.deadline())
    }

    fn is_busy(&self) -> bool {
        self.build_at.min(self.compute_at) != Time::NEVER
    }

    fn stored(&self) -> Option<Stored> {
        let anchors = self.anchors.values().map(|anchors| anchors.len() as u64).sum();
        let records = anchors + self.database.count(LsaType::Adjacency);
        Some(Stored { prefixes: self.anchors.len() as u64, anchors, records })
    }
}

impl Nlsr {
    fn new(options: &Options) -> Nlsr {
        Nlsr {
            refresh: options.duration(&REFRESH),
            adjacency_delay: options.duration(&ADJACENCY_DELAY),
            compute_delay: options.duration(&COMPUTE_DELAY),
            database: Database::new(options.duration(&REFRESH) * 2),
            graph: Graph::default(),
            ranking: Ranking::new(options),
            anchors: Map::default(),
            index: AnchorIndex::default(),
            changed: Set::default(),
            names_changed: true,
            neighbours_changed: false,
            build_at: Time::NEVER,
            compute_at: Time::NEVER,
            refresh_at: Time::NEVER,
        }
    }

    fn note_neighbours(&mut self, cx: &Context) {
        self.neighbours_changed = true;
        self.build_at = cx.now + self.adjacency_delay;
    }

    fn originate(&mut self, cx: &mut Context) {
        if self.refresh_at <= cx.now {
            self.database.refresh_own(cx);
            self.refresh_at = Time::NEVER;
        }
        if self.refresh_at == Time::NEVER {
            self.refresh_at = next_refresh(self.refresh, cx);
        }
        if mem::take(&mut self.names_changed) {
            self.database.originate_names(cx);
        }
        if self.build_at <= cx.now {
            self.build_at = Time::NEVER;
            self.compute_at = self.compute_at.min(cx.now + self.compute_delay);
            let links = own_links(cx);
            self.database.originate(Entry { links, ..LsaType::Adjacency.lsa(cx.name) }, cx);
        }
    }

    /// Takes the content of one LSA from `old` to `new`.
    fn apply(&mut self, old: &Entry, new: &Entry, cx: &mut Context) {
        let Some(origin) = new.router.as_ref().map(|name| self.graph.vertex(name)) else {
            return;
        };
        if old.links != new.links && self.graph.set_links(origin, &new.links, cx) {
            self.compute_at = self.compute_at.min(cx.now + self.compute_delay);
        }
        cx.count(Work::Database, old.prefixes.len().max(new.prefixes.len()));
        for prefix in old.prefixes.iter().filter(|p| new.prefixes.binary_search(p).is_err()) {
            self.detach(prefix, origin);
        }
        for prefix in new.prefixes.iter().filter(|p| old.prefixes.binary_search(p).is_err()) {
            self.attach(prefix, origin);
        }
    }

    fn attach(&mut self, prefix: &Prefix, anchor: Vertex) {
        self.changed.insert(prefix.clone());
        let slot = self.anchors.entry(prefix.clone());
        self.index.attach(anchor, slot.index());
        slot.or_default().push(anchor);
    }

    fn detach(&mut self, prefix: &Prefix, anchor: Vertex) {
        self.changed.insert(prefix.clone());
        let Some((place, _, anchors)) = self.anchors.get_full_mut(prefix) else {
            return;
        };
        self.index.detach(anchor, place);
        anchors.retain(|other| *other != anchor);
        if !anchors.is_empty() {
            return;
        }
        // The last prefix of the table takes the place that becomes free.
        self.anchors.swap_remove_index(place);
        if let Some((_, anchors)) = self.anchors.get_index(place) {
            for &anchor in anchors {
                self.index.detach(anchor, self.anchors.len());
                self.index.attach(anchor, place);
            }
        }
    }

    fn mark_moved(&mut self, moved: &Moved, cx: &mut Context) {
        if mem::take(&mut self.neighbours_changed) {
            cx.count(Work::Prefixes, self.anchors.len());
            self.changed.extend(self.anchors.keys().cloned());
        } else {
            for place in self.index.touched_by(moved, cx) {
                self.changed.insert(self.anchors.keys()[place].clone());
            }
        }
    }
}
