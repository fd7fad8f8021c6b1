//! Which port of which router each end of a link is.

use icn_protocol::Port;
use icn_topology::{LinkId, PerLink, PerRouter, RouterId, Topology};

/// Above any interface that a new network namespace has of itself.
const FIRST_IFINDEX: u32 = 1000;

/// One end of a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct End {
    pub link: LinkId,
    /// 0 or 1: its place in the link's `ends`.
    pub side: usize,
    pub router: RouterId,
    pub port: Port,
}

impl End {
    /// Unique in the lab. With equal indexes at the two ends of a veth, the kernel holds back the
    /// news of a lost carrier for up to a second.
    pub fn ifindex(self) -> u32 {
        FIRST_IFINDEX + (2 * self.link.index() + self.side) as u32
    }

    /// A locally administered address: 02, the router in three bytes, the port in two.
    pub fn mac(self) -> [u8; 6] {
        let [_, a, b, c] = (self.router.index() as u32).to_be_bytes();
        let [d, e] = self.port.to_be_bytes();
        [0x02, a, b, c, d, e]
    }
}

/// A router's ports are numbered in the order of its links in the topology.
#[derive(Clone, Debug, Default)]
pub struct Wiring {
    links: PerLink<[End; 2]>,
    ports: PerRouter<Vec<End>>,
}

impl Wiring {
    pub fn new(topology: &Topology) -> Wiring {
        Wiring::of(topology.routers.len(), &topology.links.map(|link| link.ends))
    }

    /// Each link is given by its two routers, which must be among so many.
    pub fn of(routers: usize, wanted: &PerLink<[RouterId; 2]>) -> Wiring {
        let mut ports = PerRouter::from(vec![Vec::new(); routers]);
        let mut links = PerLink::new();
        for (link, ends) in wanted.iter_with_ids() {
            links.push([0, 1].map(|side| {
                let router = ends[side];
                let end = End { link, side, router, port: ports[router].len() as Port };
                ports[router].push(end);
                end
            }));
        }
        Wiring { links, ports }
    }

    #[inline]
    pub fn ends(&self, link: LinkId) -> [End; 2] {
        self.links[link]
    }

    /// The router's own ends of its links, by port.
    #[inline]
    pub fn ports(&self, router: RouterId) -> &[End] {
        &self.ports[router]
    }

    #[inline]
    pub fn opposite(&self, end: End) -> End {
        self.links[end.link][1 - end.side]
    }

    /// The far end of a router's port.
    #[inline]
    pub fn peer(&self, router: RouterId, port: Port) -> Option<End> {
        Some(self.opposite(*self.ports[router].get(usize::from(port))?))
    }
}
