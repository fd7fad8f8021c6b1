//! Data that is pushed to the anchors of a prefix, or to the receivers of a group.
//!
//! Its name is the group's, then the source router's, then a sequence number.

use std::rc::Rc;

use icn_control::TreePlace;
use icn_control::traffic::TrafficEvent;
use icn_protocol::Port;
use icn_protocol::host::{Group, Role};
use icn_wire::packet::{self, COMPONENT, Data, MAX_PACKET, Packet};
use icn_wire::tlv::{self, Reader};
use icn_wire::{Header, Malformed, Prefix, Push, Reach, RouterName, Stage};

use super::{ForKernel, Forwarder, Outgoing, View};

const SEQUENCE_COMPONENT: u64 = 58;
const HOP_LIMIT: u64 = 255;
/// A walk crosses each link of a tree twice.
const WALK_LIMIT: u64 = 65_535;

/// What the name of a pushed packet says.
pub struct PushedName {
    pub group: Prefix,
    pub source: RouterName,
    pub sequence: u64,
}

pub fn parse_pushed(name: &[u8]) -> Option<PushedName> {
    let group = packet::prefixes(name).nth(2)?;
    let mut rest = Reader::new(&name[group.len()..]);
    let source = str::from_utf8(rest.expect(COMPONENT).ok()?).ok()?.parse().ok()?;
    let sequence = rest.expect(SEQUENCE_COMPONENT).and_then(tlv::number).ok()?;
    let group = Prefix::from_wire(group).ok().filter(|group| Group::of(group).is_some())?;
    Some(PushedName { group, source, sequence })
}

impl Forwarder {
    /// Sends a packet from this router.
    pub(super) fn push(
        &mut self,
        group: &Prefix,
        content: &[u8],
        reach: Reach,
        view: View<'_>,
    ) -> Result<(), Malformed> {
        let hop_limit = if matches!(reach, Reach::Anchors(_)) { WALK_LIMIT } else { HOP_LIMIT };
        self.begin_push(group, content, Push { stage: Stage::Toward, hop_limit, reach }, view)
    }

    /// Sends an IP packet along a tree, over at most so many links.
    pub fn push_ip(
        &mut self,
        group: &Prefix,
        packet: &[u8],
        links: u8,
        view: View<'_>,
    ) -> Result<(), Malformed> {
        self.begin_push(
            group,
            packet,
            Push { stage: Stage::Toward, hop_limit: links.into(), reach: Reach::All },
            view,
        )
    }

    fn begin_push(
        &mut self,
        group: &Prefix,
        content: &[u8],
        push: Push,
        view: View<'_>,
    ) -> Result<(), Malformed> {
        // The clock keeps the numbers of a restarted router apart from those of the last.
        let sequence = view.now.as_nanos().max(self.last_push + 1);
        self.last_push = sequence;
        let mut name = group.as_wire().to_vec();
        tlv::put(&mut name, COMPONENT, view.engine.state().name().as_str().as_bytes());
        tlv::put_number(&mut name, SEQUENCE_COMPONENT, sequence);
        let bytes: Rc<[u8]> = Data { name: &name, content, ..Data::default() }.encode().into();
        let (Packet::Data(data), ..=MAX_PACKET) = (Packet::decode(&bytes)?, bytes.len()) else {
            return Err(Malformed::TooLong);
        };
        if !self.carries_ip {
            self.out.log(TrafficEvent::Pushed { group: group.clone(), sequence });
        }
        self.on_push(None, push, data, Rc::clone(&bytes), view)
    }

    pub(super) fn on_push(
        &mut self,
        from: Option<Port>,
        push: Push,
        data: Data<'_>,
        packet: Rc<[u8]>,
        view: View<'_>,
    ) -> Result<(), Malformed> {
        let PushedName { group, source, sequence } =
            parse_pushed(data.name).ok_or(Malformed::Misplaced)?;
        let routing = view.engine.state();
        let nowhere = TreePlace::default();
        let place = view.engine.trees().place(&group).unwrap_or(&nowhere);
        let is_anchor = routing.is_anchor(&group);
        let tree: Vec<Port> = place.parent.iter().chain(&place.children).copied().collect();
        // A link counts only if this end agrees that it does.
        match push.stage {
            Stage::Toward if !is_anchor && place.children.is_empty() => {
                let next = routing.route(group.as_wire()).and_then(|route| routing.live_hop(route));
                self.pass_on(next, push, &packet);
                return Ok(());
            }
            Stage::OnTree if !from.is_some_and(|port| tree.contains(&port)) => return Ok(()),
            Stage::Down if from != place.upstream => return Ok(()),
            _ => {}
        }
        let is_new = self.pushes_seen.insert((data.name, None::<Port>), view.now);
        let came_on_tree = from.filter(|_| push.stage == Stage::OnTree);
        let onward = Push { stage: Stage::OnTree, ..push };
        match push.reach {
            Reach::Anchors(wanted) if push.stage != Stage::Down => {
                let left = wanted.saturating_sub(u64::from(is_new && is_anchor));
                // Always taking the next link after the one it came by walks round the whole tree.
                let turn =
                    tree.iter().position(|&port| Some(port) == came_on_tree).map_or(0, |at| at + 1);
                let next = tree.get(turn).or(tree.first()).copied();
                let next = next.filter(|&port| {
                    left > 0 && self.pushes_seen.insert((data.name, Some(port)), view.now)
                });
                self.pass_on(next, Push { reach: Reach::Anchors(left), ..onward }, &packet);
            }
            _ if !is_new => self.out.counters.duplicates += 1,
            _ if push.stage == Stage::Down || push.reach == Reach::Within(0) => {}
            reach => {
                let reach =
                    if let Reach::Within(links) = reach { Reach::Within(links - 1) } else { reach };
                let others = tree.iter().copied().filter(|&port| Some(port) != came_on_tree);
                self.pass_on(others, Push { reach, ..onward }, &packet);
            }
        }
        if is_new {
            let down = Push { stage: Stage::Down, reach: Reach::All, ..push };
            self.pass_on(place.subscribers.iter().copied(), down, &packet);
            let anchors_receive = Group::of(&group).map(Group::anchor_role) == Some(Role::Receiver);
            let is_receiver =
                (is_anchor && anchors_receive) || view.engine.trees().is_subscribed(&group);
            if is_receiver && self.carries_ip {
                // The kernel of its source has given it to the sockets there.
                let packet = (source != *routing.name()).then(|| data.content.to_vec());
                self.out.to_kernel.extend(
                    packet.map(|packet| ForKernel::FromTree { packet, links_left: push.hop_limit }),
                );
            } else if is_receiver {
                self.out
                    .to_apps
                    .extend(self.members.listeners(&group).map(|app| (app, packet.to_vec())));
                self.out.log(TrafficEvent::Received { group, source, sequence });
            }
        }
        Ok(())
    }

    fn pass_on(&mut self, ports: impl IntoIterator<Item = Port>, push: Push, packet: &Rc<[u8]>) {
        for port in ports {
            match push.hop_limit.min(WALK_LIMIT).checked_sub(1) {
                Some(hop_limit) => {
                    let (header, packet) =
                        (Header::Push(Push { hop_limit, ..push }), Rc::clone(packet));
                    self.out.to_links.push(Outgoing { port, header, congestion: None, packet });
                }
                None => self.out.counters.refused += 1,
            }
        }
    }
}
