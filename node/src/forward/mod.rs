//! The NDN forwarder. Its FIB is the routing protocol's table, with applications' prefixes beside it.
//!
//! Every table has a bound; `docs/data-plane.md` lists them.

mod apps;
mod flows;
mod manage;
mod pipeline;
mod pit;
mod push;
mod recent;
mod scope;
mod store;
#[cfg(test)]
mod tests;

use std::rc::Rc;

use smallvec::SmallVec;

use apps::Apps;
pub use flows::{Due, Flows};
use icn_catalogue::shared::{ADVERTISE, CACHE, STRATEGY};
use icn_control::log::{Counters, LogEvent};
use icn_control::traffic::{Flow, TrafficEvent};
use icn_protocol::{Map, Options, Port, Set};
use icn_wire::app::Envelope;
use icn_wire::packet::{MAX_PACKET, Packet};
use icn_wire::{Header, Malformed, Prefix, Time};
pub use pipeline::anchor_answer;
use pit::Pit;
pub use push::{PushedName, parse_pushed};

use crate::routing::Engine;
use recent::Recent;
use store::Store;

/// A connection to the local socket. Numbers are never used twice.
pub type AppId = u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Face {
    Link(Port),
    App(AppId),
    /// One Interest of one of the router's own flows.
    Flow(u64),
}

/// Who sent an Interest, and how the answer is to be wrapped for them.
#[derive(Clone)]
struct Asker {
    face: Face,
    token: Option<SmallVec<[u8; 8]>>,
    wants_trace: bool,
}

impl From<Face> for Asker {
    fn from(face: Face) -> Asker {
        Asker { face, token: None, wants_trace: false }
    }
}

/// Something that an application or the cache needs the router to be.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Claim {
    Anchor(Prefix),
    Subscriber(Prefix),
}

/// What the forwarder leaves for its router to do.
#[derive(Default)]
pub(crate) struct Outbox {
    pub to_links: Vec<(Port, Header, Rc<[u8]>)>,
    pub to_apps: Vec<(AppId, Vec<u8>)>,
    /// Each claim made (`true`) is given up (`false`) once.
    pub claims: Vec<(Claim, bool)>,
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

#[derive(Clone, Copy, PartialEq, Eq)]
enum Advertise {
    None,
    Requested,
    All,
}

pub(crate) struct Forwarder {
    multipath: bool,
    advertise: Advertise,
    pit: Pit,
    store: Store,
    /// Interests that failed here. One that comes again is not tried again.
    dead_nonces: Recent,
    pushes_seen: Recent,
    last_push: u64,
    apps: Apps,
    flows: Flows,
    /// To foreign routers.
    static_routes: Map<Prefix, Port>,
    random: fastrand::Rng,
    pub out: Outbox,
}

impl Forwarder {
    pub fn new(options: &Options, seed: u64) -> Forwarder {
        Forwarder {
            multipath: options.word(&STRATEGY) == "random",
            advertise: match options.word(&ADVERTISE).as_str() {
                "requested" => Advertise::Requested,
                "all" => Advertise::All,
                _ => Advertise::None,
            },
            pit: Pit::default(),
            store: Store::new(options.count(&CACHE)),
            dead_nonces: Recent::default(),
            pushes_seen: Recent::default(),
            last_push: 0,
            apps: Apps::default(),
            flows: Flows::default(),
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
        bytes: &[u8],
        view: View<'_>,
    ) -> Result<(), Malformed> {
        match (Packet::decode(bytes)?, header) {
            (Packet::Data(data), Header::Push(push)) => {
                self.on_push(Some(port), push, data, bytes.into(), view)
            }
            (packet, header) => {
                self.on_packet(Face::Link(port).into(), packet, header, bytes, view)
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
        let Envelope { token, wants_trace, header, packet } = Envelope::decode(element)?;
        let asker =
            Asker { face: Face::App(app), token: token.map(SmallVec::from_slice), wants_trace };
        match packet.len() {
            0 => Ok(()),
            1..=MAX_PACKET => self.on_packet(asker, Packet::decode(packet)?, header, packet, view),
            _ => Err(Malformed::TooLong),
        }
    }

    fn on_packet(
        &mut self,
        from: Asker,
        packet: Packet<'_>,
        header: Header,
        bytes: &[u8],
        view: View<'_>,
    ) -> Result<(), Malformed> {
        match (packet, header) {
            (Packet::Interest(interest), Header::None) => self.on_interest(from, interest, view),
            (Packet::Interest(interest), Header::Nack(reason)) => {
                self.on_nack(from.face, interest, reason, view)
            }
            (Packet::Data(data), Header::Trace(trace)) => {
                self.on_data(from.face, data, bytes, Some(trace), view)
            }
            (Packet::Data(data), Header::None) => self.on_data(from.face, data, bytes, None, view),
            _ => return Err(Malformed::Misplaced),
        }
        Ok(())
    }

    fn send(&mut self, to: &Asker, header: Header, packet: &Rc<[u8]>, now: Time) {
        match to.face {
            Face::Link(port) => self.out.to_links.push((port, header, Rc::clone(packet))),
            Face::Flow(id) => {
                if let Some(end) = self.flows.finish(id, header, now) {
                    self.out.log(end);
                }
            }
            Face::App(app) => {
                let unwanted = matches!(header, Header::Trace(_)) && !to.wants_trace;
                let header = if unwanted { Header::None } else { header };
                let envelope =
                    Envelope { token: to.token.as_deref(), wants_trace: false, header, packet };
                self.out.to_apps.push((app, envelope.encode()));
            }
        }
    }

    /// An adjacency has ended. Call it once the routes have taken that in.
    pub fn neighbour_lost(&mut self, port: Port, view: View<'_>) {
        self.face_lost(Face::Link(port), view);
    }

    /// An application's socket has closed. [`Forwarder::app_gone`] follows once the routes know.
    pub fn withdraw_app(&mut self, app: AppId) {
        self.apps.remove_all(app, &mut self.out);
    }

    pub fn app_gone(&mut self, app: AppId, view: View<'_>) {
        self.face_lost(Face::App(app), view);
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
        self.apps.expire(view.now, &mut self.out);
        self.run_flows(view);
    }

    pub fn deadline(&self) -> Time {
        self.pit.deadline().min(self.apps.deadline()).min(self.flows.deadline())
    }
}
