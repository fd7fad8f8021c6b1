//! The NDN forwarder, whose pipelines are NFD's. Its FIB is the routing protocol's table, with the
//! routes that applications have registered beside it.
//!
//! `docs/data-plane.md` lists the bound of every table, and `docs/nfd.md` where it differs from NFD.

mod data;
mod face;
mod fib;
mod flows;
mod interest;
mod manage;
mod members;
mod nack;
mod pit;
mod push;
mod recent;
mod rib;
mod scope;
mod settings;
mod spread;
mod store;
mod strategy;
#[cfg(test)]
mod tests;

use std::rc::Rc;

pub use data::anchor_answer;
pub use face::{AppId, Channel, FIRST_APP};
use face::{Asker, Face, Faces, Parcel};
pub use flows::{Due, Flows};
use icn_catalogue::shared::{CACHE, CACHE_POLICY};
use icn_control::log::{Counters, LogEvent};
use icn_control::traffic::{Flow, TrafficEvent};
use icn_protocol::{Map, Options, Port, Set};
use icn_wire::app::{Envelope, Marks};
use icn_wire::packet::{MAX_PACKET, Packet};
use icn_wire::{Header, Malformed, Prefix, Time};
use manage::Datasets;
use members::Members;
pub(crate) use members::claim as members_claim;
use pit::Pit;
pub use push::{PushedName, parse_pushed};
use recent::Recent;
use rib::Rib;
use settings::Settings;
use store::Store;
use strategy::Choices;

use crate::routing::Engine;

/// Something that an application or the cache needs the router to be.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Claim {
    Anchor(Prefix),
    Subscriber(Prefix),
}

/// A packet that is to cross a link.
pub(crate) struct Outgoing {
    pub port: Port,
    pub header: Header,
    pub congestion: Option<u64>,
    pub packet: Rc<[u8]>,
}

/// In the IP plane: a packet that the router has carried, and gives to its kernel.
pub enum ForKernel {
    /// It has come through the impairments of a link, and is forwarded as if it had just arrived.
    FromLink(Vec<u8>),
    /// It has come along a tree, and could have crossed so many links more.
    FromTree { packet: Vec<u8>, links_left: u64 },
}

/// What the forwarder leaves for its router to do.
#[derive(Default)]
pub(crate) struct Outbox {
    pub to_links: Vec<Outgoing>,
    pub to_apps: Vec<(AppId, Vec<u8>)>,
    pub to_kernel: Vec<ForKernel>,
    /// Each claim made (`true`) is given up (`false`) once.
    pub claims: Vec<(Claim, bool)>,
    /// A prefix has been given another strategy, so other anchors may need a tree.
    pub strategies_changed: bool,
    pub events: Vec<LogEvent>,
    pub counters: Counters,
}

impl Outbox {
    fn log(&mut self, event: TrafficEvent) {
        self.events.push(LogEvent::Traffic(Box::new(event)));
    }
}

/// The routes, what the router is configured to be, and the time.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub engine: &'a Engine,
    pub configured: &'a Set<Claim>,
    pub now: Time,
}

/// A packet as it came.
struct Arrival<'a> {
    from: Asker,
    header: Header,
    marks: Marks,
    bytes: &'a [u8],
}

pub(crate) struct Forwarder {
    settings: Settings,
    faces: Faces,
    pit: Pit,
    store: Store,
    rib: Rib,
    strategies: Choices,
    /// Multicast Interests that have crossed a link to or from here.
    spread: Recent,
    pushes_seen: Recent,
    last_push: u64,
    /// What is pushed is an IP packet, which the sockets at its two ends account for.
    pub carries_ip: bool,
    members: Members,
    flows: Flows,
    datasets: Datasets,
    /// To foreign routers.
    static_routes: Map<Prefix, Port>,
    random: fastrand::Rng,
    pub out: Outbox,
}

impl Forwarder {
    /// `options` are those that hold at this router.
    pub fn new(options: &Options, seed: u64, now: Time) -> Forwarder {
        Forwarder {
            settings: Settings::new(options),
            faces: Faces::default(),
            pit: Pit::default(),
            store: Store::new(options.count(&CACHE), &options.word(&CACHE_POLICY), !seed),
            rib: Rib::default(),
            strategies: Choices::new(options),
            spread: Recent::of_nonces(),
            pushes_seen: Recent::default(),
            last_push: 0,
            carries_ip: false,
            members: Members::default(),
            flows: Flows::default(),
            datasets: Datasets::new(now),
            static_routes: Map::default(),
            random: fastrand::Rng::with_seed(seed),
            out: Outbox::default(),
        }
    }

    /// Takes a packet that crossed a link within its live adjacency.
    pub fn receive(
        &mut self,
        port: Port,
        header: Header,
        congestion: Option<u64>,
        bytes: &[u8],
        view: View<'_>,
    ) -> Result<(), Malformed> {
        match (Packet::decode(bytes)?, header) {
            (Packet::Data(data), Header::Push(push)) => {
                self.on_push(Some(port), push, data, bytes.into(), view)
            }
            (packet, header) => {
                let (from, marks) =
                    (Face::Link(port).into(), Marks { congestion, ..Marks::default() });
                self.on_packet(packet, Arrival { from, header, marks, bytes }, view)
            }
        }
    }

    /// Takes one element from an application's socket.
    pub fn receive_local(
        &mut self,
        app: AppId,
        element: &[u8],
        view: View<'_>,
    ) -> Result<(), Malformed> {
        let Envelope { token, wants_trace, header, marks, packet: bytes } =
            Envelope::decode(element)?;
        let may_choose_face = self.faces.app(app).local_fields;
        if header == Header::Multicast || (marks.next_hop.is_some() && !may_choose_face) {
            return Err(Malformed::Misplaced);
        }
        let from = Asker { face: Face::App(app), token: token.map(Into::into), wants_trace };
        match bytes.len() {
            0 => Ok(()),
            1..=MAX_PACKET => {
                self.on_packet(Packet::decode(bytes)?, Arrival { from, header, marks, bytes }, view)
            }
            _ => Err(Malformed::TooLong),
        }
    }

    fn on_packet(
        &mut self,
        packet: Packet<'_>,
        arrival: Arrival<'_>,
        view: View<'_>,
    ) -> Result<(), Malformed> {
        let Marks { no_cache, next_hop, .. } = arrival.marks;
        self.faces.count_in(arrival.from.face, &arrival.header, arrival.bytes);
        match (packet, &arrival.header) {
            (Packet::Interest(interest), Header::None | Header::Multicast) if !no_cache => {
                self.on_interest(interest, arrival, view);
            }
            (Packet::Interest(interest), &Header::Nack(reason))
                if !no_cache && next_hop.is_none() =>
            {
                self.on_nack(arrival.from.face, interest, reason, view);
            }
            (Packet::Data(data), Header::None | Header::Trace(_)) if next_hop.is_none() => {
                self.on_data(data, arrival, view);
            }
            _ => return Err(Malformed::Misplaced),
        }
        Ok(())
    }

    fn send(&mut self, to: &Asker, header: Header, parcel: &Parcel, now: Time) {
        let Parcel { packet, congestion, source } = parcel;
        self.faces.count_out(to.face, &header, packet);
        match to.face {
            Face::Link(port) => {
                let (congestion, packet) = (*congestion, Rc::clone(packet));
                self.out.to_links.push(Outgoing { port, header, congestion, packet });
            }
            Face::Flow(id) => {
                if let Some(end) = self.flows.finish(id, header, now) {
                    self.out.log(end);
                }
            }
            Face::App(app) => {
                let header = match header {
                    Header::Trace(_) if !to.wants_trace => Header::None,
                    Header::Multicast => Header::None,
                    other => other,
                };
                let incoming_face = source.filter(|_| self.faces.app(app).local_fields);
                let marks = Marks { congestion: *congestion, incoming_face, ..Marks::default() };
                let token = to.token.as_deref();
                let envelope = Envelope { token, wants_trace: false, header, marks, packet };
                let mut element = envelope.encode();
                // ndn-cxx gives up its connection at anything longer.
                if element.len() > MAX_PACKET {
                    element = Envelope { marks: Marks::default(), ..envelope }.encode();
                }
                self.out.to_apps.push((app, element));
            }
        }
    }

    /// Adds the next port. A foreign router at its far end is known by its address from the start.
    pub fn add_link(&mut self, foreign_peer: Option<[u8; 6]>) {
        self.faces.add_link(foreign_peer);
    }

    pub fn neighbour_found(&mut self, port: Port, address: [u8; 6]) {
        self.faces.set_peer(port, address);
    }

    /// An adjacency has ended. Call it once the routes have taken that in.
    pub fn neighbour_lost(&mut self, port: Port, view: View<'_>) {
        self.face_lost(Face::Link(port), view);
    }

    pub fn app_came(&mut self, app: AppId, channel: Channel) {
        self.faces.app(app).channel = channel;
    }

    /// An application's socket has closed. [`Forwarder::app_gone`] follows once the routes know.
    pub fn withdraw_app(&mut self, app: AppId, view: View<'_>) {
        self.members.remove_where(|_, membership| membership.owner == Some(app), &mut self.out);
        self.change_rib(view, |rib, out| rib.remove_face(Face::App(app), out));
    }

    pub fn app_gone(&mut self, app: AppId, view: View<'_>) {
        self.face_lost(Face::App(app), view);
        self.faces.remove_app(app);
    }

    /// The router becomes an anchor of the prefix, so that the others send it those Interests.
    pub fn add_static_route(&mut self, prefix: Prefix, port: Port) {
        self.out.claims.push((Claim::Anchor(prefix.clone()), true));
        self.static_routes.insert(prefix, port);
    }

    pub fn static_routes(&self) -> Vec<(Prefix, Port)> {
        self.static_routes.iter().map(|(prefix, &port)| (prefix.clone(), port)).collect()
    }

    pub fn start_flow(&mut self, flow: Flow, now: Time) {
        self.flows.start(flow, now);
    }

    pub fn stop_flows(&mut self) {
        self.flows.stop();
    }

    pub fn outstanding(&self) -> u64 {
        self.flows.outstanding()
    }

    pub fn run_timers(&mut self, view: View<'_>) {
        self.pit.expire(view.now);
        self.members.expire(view.now, &mut self.out);
        if self.rib.deadline() <= view.now {
            self.change_rib(view, |rib, out| rib.expire(view.now, out));
        }
        self.run_flows(view);
    }

    pub fn deadline(&self) -> Time {
        let tables = self.pit.deadline().min(self.members.deadline()).min(self.rib.deadline());
        tables.min(self.flows.deadline())
    }
}
