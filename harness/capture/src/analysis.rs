//! What a capture holds, summed by protocol, message, link and step.

use std::collections::BTreeMap;

use icn_catalogue::ProtocolName;
use icn_wire::Kind;
use serde::Serialize;

use super::counts::Counts;

#[derive(Default, Serialize)]
pub struct Analysis {
    /// The file was read to its end.
    pub complete: bool,
    pub frames: u64,
    /// From the earliest frame to the latest.
    pub duration_ms: f64,
    /// Its times are those of a network whose clock ran slower than the host's.
    pub dilated: bool,
    #[serde(flatten)]
    pub total: Counts,
    /// `None` if the file does not say.
    pub drops: Option<u64>,
    /// Routing packets of which the capture kept only the beginning.
    pub cut_packets: u64,
    /// Routing packets that the capture holds more than once.
    pub repeated_packets: u64,
    pub protocols: Vec<ByProtocol>,
    pub messages: Vec<ByMessage>,
    pub foreign_packets: Vec<ByForeignKind>,
    pub data_packets: DataPackets,
    pub links: Vec<ByLink>,
    pub steps: Vec<ByStep>,
    pub outside_steps: Counts,
    /// All that makes these figures less than the whole truth.
    pub notices: Vec<String>,
}

#[derive(Serialize)]
pub struct ByProtocol {
    /// `None` for frames that came before their direction's first hello or message.
    pub protocol: Option<ProtocolName>,
    #[serde(flatten)]
    pub counts: Counts,
}

#[derive(Serialize)]
pub struct ByMessage {
    pub protocol: ProtocolName,
    pub message: String,
    /// Those with at least one such entry. A packet may hold several types.
    pub packets: u64,
    /// Of the entries alone.
    pub bytes: u64,
    pub entries: u64,
    pub refresh_entries: u64,
    /// The bytes that each of the protocol's own fields took, by name.
    pub field_bytes: BTreeMap<String, u64>,
}

/// One kind of a foreign router's own packets.
#[derive(Serialize)]
pub struct ByForeignKind {
    pub protocol: ProtocolName,
    pub kind: String,
    /// `packets`, `hellos` or `acks`.
    pub counted_as: &'static str,
    pub frames: u64,
    pub bytes: u64,
}

/// The packets of the data plane, each counted with its first frame on each link that it crossed.
#[derive(Default, Serialize)]
pub struct DataPackets {
    pub interests: u64,
    pub data: u64,
    pub nacks: u64,
    pub pushes: u64,
}

#[derive(Serialize)]
pub struct ByLink {
    pub from: String,
    pub to: String,
    #[serde(flatten)]
    pub counts: Counts,
}

#[derive(Serialize)]
pub struct ByStep {
    pub step: u64,
    pub label: String,
    /// Since 1970.
    pub start_ns: u64,
    #[serde(flatten)]
    pub counts: Counts,
}

/// The name of a kind of entry, even one from a later release.
pub fn message_name(protocol: ProtocolName, kind: Kind) -> String {
    protocol.message(kind).map_or_else(|| format!("kind-{}", kind.number()), str::to_owned)
}
