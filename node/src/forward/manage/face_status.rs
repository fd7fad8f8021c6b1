//! The datasets of faces and channels.

use std::net::SocketAddr;

use icn_wire::MULTICAST;
use icn_wire::app::{SOCKET, TCP_PORT};
use icn_wire::management::{FACE_ID, FACE_PERSISTENCY, FLAGS, MTU, ON_DEMAND, PERMANENT, URI};
use icn_wire::packet::MAX_PACKET;
use icn_wire::tlv::{self, Reader};

use super::commands::LOCAL_FIELDS;
use super::fields::{ENTRY, N_IN, N_OUT, put_numbers, put_tally};
use crate::forward::face::{AppFace, INTERNAL, LinkFace, Traffic};
use crate::forward::{AppId, Channel, Face, Forwarder};

const LOCAL_URI: u64 = 129;
const CHANNEL_STATUS: u64 = 130;
const URI_SCHEME: u64 = 131;
const FACE_SCOPE: u64 = 132;
const LINK_TYPE: u64 = 134;
const FACE_QUERY_FILTER: u64 = 150;
const N_IN_BYTES: u64 = 148;
const N_OUT_BYTES: u64 = 149;
const POINT_TO_POINT: u64 = 0;
const LINK_MTU: u64 = 1500;

struct FaceStatus {
    id: u64,
    remote: String,
    local: String,
    is_local: bool,
    persistency: u64,
    flags: u64,
    traffic: Traffic,
}

impl FaceStatus {
    /// The router's own consumers.
    fn internal(traffic: Traffic) -> FaceStatus {
        let uri = "internal://".to_owned();
        FaceStatus {
            id: INTERNAL,
            remote: uri.clone(),
            local: uri,
            is_local: true,
            persistency: PERMANENT,
            flags: 0,
            traffic,
        }
    }

    fn of_link((port, link): (u16, &LinkFace)) -> FaceStatus {
        let address = link.peer.unwrap_or(MULTICAST).map(|byte| format!("{byte:02x}")).join(":");
        FaceStatus {
            id: Face::Link(port).id(),
            remote: format!("ether://[{address}]"),
            local: format!("dev://eth{port}"),
            is_local: false,
            persistency: PERMANENT,
            flags: 0,
            traffic: link.traffic,
        }
    }

    fn of_app((&id, app): (&AppId, &AppFace)) -> FaceStatus {
        let (remote, local) = match app.channel {
            Channel::Unix => (format!("fd://{id}"), unix_uri()),
            Channel::Tcp { local, remote } => (tcp_uri(remote), tcp_uri(local)),
        };
        let flags = u64::from(app.local_fields) * LOCAL_FIELDS;
        FaceStatus {
            id,
            remote,
            local,
            is_local: true,
            persistency: ON_DEMAND,
            flags,
            traffic: app.traffic,
        }
    }

    /// Whether it has one field of a FaceQueryFilter.
    fn has(&self, kind: u64, value: &[u8]) -> bool {
        let is = |number: u64| tlv::number(value) == Ok(number);
        let has_scheme = |uri: &&String| uri.split("://").next().map(str::as_bytes) == Some(value);
        match kind {
            FACE_ID => is(self.id),
            URI_SCHEME => [&self.remote, &self.local].iter().any(has_scheme),
            URI => self.remote.as_bytes() == value,
            LOCAL_URI => self.local.as_bytes() == value,
            FACE_SCOPE => is(self.is_local.into()),
            FACE_PERSISTENCY => is(self.persistency),
            LINK_TYPE => is(POINT_TO_POINT),
            _ => true,
        }
    }

    fn put(&self, out: &mut Vec<u8>) {
        let Traffic { incoming, outgoing } = self.traffic;
        tlv::put_number(out, FACE_ID, self.id);
        tlv::put(out, URI, self.remote.as_bytes());
        tlv::put(out, LOCAL_URI, self.local.as_bytes());
        put_numbers(
            out,
            &[
                (FACE_SCOPE, self.is_local.into()),
                (FACE_PERSISTENCY, self.persistency),
                (LINK_TYPE, POINT_TO_POINT),
                (MTU, if self.is_local { MAX_PACKET as u64 } else { LINK_MTU }),
            ],
        );
        put_tally(out, N_IN, incoming);
        put_tally(out, N_OUT, outgoing);
        put_numbers(
            out,
            &[(N_IN_BYTES, incoming.bytes), (N_OUT_BYTES, outgoing.bytes), (FLAGS, self.flags)],
        );
    }
}

fn unix_uri() -> String {
    format!("unix:///{SOCKET}")
}

fn tcp_uri(address: SocketAddr) -> String {
    format!("tcp{}://{address}", if address.is_ipv4() { 4 } else { 6 })
}

impl Forwarder {
    /// The faces that have every field of the filter.
    pub(super) fn put_faces(&self, out: &mut Vec<u8>, filter: &[u8]) {
        let wanted = Reader::new(Reader::new(filter).expect(FACE_QUERY_FILTER).unwrap_or_default());
        let links = (0..).zip(&self.faces.links).map(FaceStatus::of_link);
        let apps = self.faces.apps.iter().map(FaceStatus::of_app);
        for face in [FaceStatus::internal(self.faces.internal)].into_iter().chain(links).chain(apps)
        {
            if wanted.clone().flatten().all(|(kind, value)| face.has(kind, value)) {
                tlv::put_nested(out, ENTRY, |out| face.put(out));
            }
        }
    }

    pub(super) fn put_channels(&self, out: &mut Vec<u8>) {
        for uri in [unix_uri(), tcp_uri(([127, 0, 0, 1], TCP_PORT).into())] {
            tlv::put_nested(out, CHANNEL_STATUS, |out| tlv::put(out, LOCAL_URI, uri.as_bytes()));
        }
    }
}
