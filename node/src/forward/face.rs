//! Faces: the links, the applications' connections and the router's own consumers, with what each
//! has carried.

use std::net::SocketAddr;
use std::rc::Rc;

use icn_protocol::{Map, Port};
use icn_wire::Header;
use icn_wire::packet::INTEREST;
use smallvec::SmallVec;

/// A connection to the local socket, and its FaceId. Numbers are never used twice.
pub type AppId = u64;

/// NFD's FaceIds for its own management, and for its content store.
pub(super) const INTERNAL: u64 = 1;
pub(super) const CONTENT_STORE: u64 = 254;
/// The FaceId of port 0. NFD keeps those below it for itself.
const FIRST_LINK: u64 = 256;
/// Above the FaceId of any link.
pub const FIRST_APP: AppId = 100_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Face {
    Link(Port),
    App(AppId),
    /// One Interest of one of the router's own flows.
    Flow(u64),
}

impl Face {
    pub fn id(self) -> u64 {
        match self {
            Face::Link(port) => FIRST_LINK + u64::from(port),
            Face::App(app) => app,
            Face::Flow(_) => INTERNAL,
        }
    }

    pub fn is_link(self) -> bool {
        matches!(self, Face::Link(_))
    }
}

/// Who sent an Interest, and how the answer is to be wrapped for them.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Asker {
    pub face: Face,
    pub token: Option<SmallVec<[u8; 8]>>,
    pub wants_trace: bool,
}

impl From<Face> for Asker {
    fn from(face: Face) -> Asker {
        Asker { face, token: None, wants_trace: false }
    }
}

/// A packet, with what stays beside it on its way through the router.
#[derive(Clone)]
pub(super) struct Parcel {
    pub packet: Rc<[u8]>,
    pub congestion: Option<u64>,
    /// The FaceId that it came from.
    pub source: Option<u64>,
}

impl Parcel {
    /// One that this router has made.
    pub fn own(packet: impl Into<Rc<[u8]>>) -> Parcel {
        Parcel { packet: packet.into(), congestion: None, source: None }
    }
}

/// How an application is connected.
#[derive(Clone, Copy, Debug, Default)]
pub enum Channel {
    #[default]
    Unix,
    Tcp {
        local: SocketAddr,
        remote: SocketAddr,
    },
}

/// What has passed in one direction. Bytes are those of the packets alone.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub interests: u64,
    pub data: u64,
    pub nacks: u64,
    pub bytes: u64,
}

impl Tally {
    fn add(&mut self, header: &Header, packet: &[u8]) {
        self.bytes += packet.len() as u64;
        match header {
            Header::Nack(_) => self.nacks += 1,
            _ if packet.first() == Some(&(INTEREST as u8)) => self.interests += 1,
            _ => self.data += 1,
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Traffic {
    pub incoming: Tally,
    pub outgoing: Tally,
}

#[derive(Default)]
pub(super) struct LinkFace {
    /// The far end's address, once it has been heard.
    pub peer: Option<[u8; 6]>,
    /// It leads to a foreign router, and so needs no adjacency.
    pub is_foreign: bool,
    pub traffic: Traffic,
}

#[derive(Default)]
pub(super) struct AppFace {
    pub channel: Channel,
    /// It may choose an Interest's next hop, and is told where each packet came from.
    pub local_fields: bool,
    pub traffic: Traffic,
}

#[derive(Default)]
pub(super) struct Faces {
    /// By port.
    pub links: Vec<LinkFace>,
    pub apps: Map<AppId, AppFace>,
    /// Of the router's own flows.
    pub internal: Traffic,
    /// Of all faces, those that have closed too.
    pub total: Traffic,
}

impl Faces {
    pub fn add_link(&mut self, foreign_peer: Option<[u8; 6]>) {
        let is_foreign = foreign_peer.is_some();
        self.links.push(LinkFace { peer: foreign_peer, is_foreign, ..LinkFace::default() });
    }

    pub fn set_peer(&mut self, port: Port, address: [u8; 6]) {
        self.links[usize::from(port)].peer = Some(address);
    }

    /// An application has a face from the moment that it is first heard of.
    pub fn app(&mut self, app: AppId) -> &mut AppFace {
        self.apps.entry(app).or_default()
    }

    pub fn remove_app(&mut self, app: AppId) {
        self.apps.shift_remove(&app);
    }

    pub fn with_id(&self, id: u64) -> Option<Face> {
        let port = id.checked_sub(FIRST_LINK).filter(|&port| port < self.links.len() as u64);
        let app = self.apps.contains_key(&id).then_some(Face::App(id));
        app.or(port.map(|port| Face::Link(port as Port)))
    }

    fn traffic(&mut self, face: Face) -> &mut Traffic {
        match face {
            Face::Link(port) => &mut self.links[usize::from(port)].traffic,
            Face::App(app) => &mut self.app(app).traffic,
            Face::Flow(_) => &mut self.internal,
        }
    }

    pub fn count_in(&mut self, face: Face, header: &Header, packet: &[u8]) {
        self.total.incoming.add(header, packet);
        self.traffic(face).incoming.add(header, packet);
    }

    pub fn count_out(&mut self, face: Face, header: &Header, packet: &[u8]) {
        self.total.outgoing.add(header, packet);
        self.traffic(face).outgoing.add(header, packet);
    }
}
