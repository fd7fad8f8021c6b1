//! Path vector: each router tells its neighbours its whole path to the nearest anchor.
//!
//! No router is offered a path that already holds it, so none counts to infinity. Try it:
//!
//! ```sh
//! cargo build --release
//! harness selftest --protocol target/release/path_vector
//! ```

use std::collections::{BTreeMap, BTreeSet};
use std::mem;
use std::process::ExitCode;

use icn_protocol::{
    Context, Descriptor, Distance, Entry, Field, Input, Kind, Port, Prefix, Promise, Protocol,
    Route, RouterName, Work,
};

const ANNOUNCE: Kind = Kind::own(0);
const WITHDRAW: Kind = Kind::own(1);
/// The routers after the sender. The receiver knows the sender, so that name need not travel.
const PATH: Field<Vec<RouterName>> = Field::new(0, "path");

const DESCRIPTOR: Descriptor = Descriptor {
    entries: &["announce", "withdraw"],
    fields: &[PATH.spec()],
    promises: &[Promise::ShortestPath, Promise::NoLoopAtRest],
    counts_operations: true,
    ..Descriptor::new(|_options| Box::new(PathVector::default()))
};

fn main() -> ExitCode {
    icn_protocol::serve(&DESCRIPTOR)
}

/// The least offer is the best.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Offer {
    distance: Distance,
    /// From the next hop to the anchor.
    path: Vec<RouterName>,
}

/// Its maps are sorted. The order of a `HashMap` would differ from one run to the next.
#[derive(Default)]
struct PathVector {
    heard: BTreeMap<Prefix, BTreeMap<Port, Offer>>,
    best: BTreeMap<Prefix, Offer>,
    changed: BTreeSet<Prefix>,
    newcomers: BTreeSet<Port>,
}

impl Protocol for PathVector {
    fn handle(&mut self, input: Input, cx: &mut Context) {
        match input {
            Input::NeighbourUp(port) => {
                self.newcomers.insert(port);
            }
            Input::NeighbourDown(port) => {
                self.newcomers.remove(&port);
                cx.count(Work::Prefixes, self.heard.len());
                for (prefix, offers) in &mut self.heard {
                    if offers.remove(&port).is_some() {
                        self.changed.insert(prefix.clone());
                    }
                }
            }
            Input::CostChanged => {
                cx.count(Work::Prefixes, self.heard.len());
                self.changed.extend(self.heard.keys().cloned());
            }
            Input::Local(prefix) => {
                self.changed.insert(prefix);
            }
            Input::Entry(port, entry) => self.receive(port, entry, cx),
            Input::Timer => {}
        }
    }

    fn settle(&mut self, cx: &mut Context) {
        let newcomers = mem::take(&mut self.newcomers);
        for prefix in mem::take(&mut self.changed) {
            let (old, new) = (self.best.remove(&prefix), self.route(&prefix, cx));
            if new != old {
                for port in cx.live_ports().filter(|port| !newcomers.contains(port)) {
                    tell(port, &prefix, old.as_ref(), new.as_ref(), cx);
                }
            }
            self.best.extend(new.map(|offer| (prefix, offer)));
        }
        for port in newcomers {
            for (prefix, offer) in &self.best {
                tell(port, prefix, None, Some(offer), cx);
            }
        }
    }
}

impl PathVector {
    fn receive(&mut self, port: Port, entry: Entry, cx: &mut Context) {
        let path = entry.get(PATH);
        let Some(prefix) = entry.prefix else { return cx.reject() };
        let offers = self.heard.entry(prefix.clone()).or_default();
        if entry.kind == ANNOUNCE {
            offers.insert(port, Offer { distance: entry.distance, path });
        } else {
            offers.remove(&port);
        }
        self.changed.insert(prefix);
    }

    /// Sets the route, and gives the offer that it makes.
    fn route(&self, prefix: &Prefix, cx: &mut Context) -> Option<Offer> {
        if cx.is_anchor(prefix) {
            cx.set_route(prefix, Some(cx.own_route()));
            return Some(Offer { distance: Distance::ZERO, path: Vec::new() });
        }
        let offers = self.heard.get(prefix);
        cx.count(Work::Prefixes, offers.map_or(0, BTreeMap::len));
        let through = |(&port, theirs): (&Port, &Offer)| {
            let neighbour = cx.neighbour(port)?;
            let path = [std::slice::from_ref(&neighbour.name), &theirs.path].concat();
            Some((Offer { distance: theirs.distance + neighbour.cost, path }, port))
        };
        let best = offers.into_iter().flatten().filter_map(through).min();
        let route = best.as_ref().map(|(offer, port)| Route {
            distance: offer.distance,
            anchor: offer.path.last().cloned(),
            ..Route::via([*port])
        });
        cx.set_route(prefix, route);
        best.map(|(offer, _)| offer)
    }
}

/// Announces a path to a neighbour that is not on it, or else withdraws the one that it had.
fn tell(port: Port, prefix: &Prefix, old: Option<&Offer>, new: Option<&Offer>, cx: &mut Context) {
    let Some(neighbour) = cx.neighbour(port) else { return };
    let is_for_it = |offer: &&Offer| !offer.path.contains(&neighbour.name);
    let prefix = Some(prefix.clone());
    if let Some(Offer { distance, path }) = new.filter(is_for_it) {
        let entry = Entry { prefix, distance: *distance, ..Entry::new(ANNOUNCE) };
        cx.send(port, &entry.with(PATH, path));
    } else if old.filter(is_for_it).is_some() {
        cx.send(port, &Entry { prefix, ..Entry::new(WITHDRAW) });
    }
}
