//! Keeps the kernel's routes, and the addresses that an anchor holds, the same as the router's routes.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::mem;
use std::net::IpAddr;
use std::rc::Rc;

use icn_control::addresses::RouterAddresses;
use icn_linux::netlink::{Change, IpChange, LOOPBACK, Netlink, RouteChange, Way};
use icn_wire::{Block, Prefix};

use super::host::HOST;

const METRIC: u32 = 20;
/// Of the route that drops a block's packets when its own route is gone, and they would follow that of
/// a block around it. The kernel takes a route away with its link, before the router knows.
const BACKSTOP_METRIC: u32 = 4000;

/// What the router is to do for a prefix.
pub enum Duty {
    Forward(Way),
    /// It drops what is for any address that the container does not hold.
    Anchor,
    /// It hands that to the router, which sends it along the tree to the other anchors.
    AnchorOnTree,
}

struct Entry {
    prefix: Prefix,
    /// As the kernel has it. `None` if the prefix has no route.
    way: Option<Rc<Way>>,
    is_anchored: bool,
    has_backstop: bool,
}

pub struct Routes {
    own: RouterAddresses,
    entries: BTreeMap<Block, Entry>,
    /// Most entries have one of a few, which they share.
    ways: BTreeSet<Rc<Way>>,
    /// Of every block that has had an entry.
    lengths: BTreeSet<u8>,
    /// Those whose routes may have changed.
    stale: BTreeSet<Block>,
    /// Those that have only a backstop.
    withdrawn: BTreeSet<Block>,
    held: BTreeSet<IpAddr>,
}

impl Routes {
    /// Takes away all that the last router in this container wrote.
    pub fn new(own: RouterAddresses, netlink: &Netlink) -> io::Result<Routes> {
        let mut changes = Vec::new();
        for route in
            netlink.routes()?.iter().filter(|route| route.is_ours && !route.destination.is_group())
        {
            changes.push(address_change(route.destination.first_host(), false));
            changes.push(removal(route.destination, route.metric));
        }
        netlink.try_each(&changes)?;
        let (entries, ways, lengths, stale, withdrawn, held) = Default::default();
        Ok(Routes { own, entries, ways, lengths, stale, withdrawn, held })
    }

    pub fn note_change(&mut self, block: Block, prefix: &Prefix) {
        self.stale.insert(block);
        if !self.entries.contains_key(&block) {
            let within = self.entries.range(block..).map(|(&inner, _)| inner);
            self.stale.extend(within.take_while(|inner| block.contains(inner.network())));
            self.lengths.insert(block.length());
            let entry = Entry {
                prefix: prefix.clone(),
                way: None,
                is_anchored: false,
                has_backstop: false,
            };
            self.entries.insert(block, entry);
        }
    }

    pub fn note_change_of_all(&mut self) {
        self.stale.extend(self.entries.keys());
        self.ways.retain(|way| Rc::strong_count(way) > 1);
    }

    /// The prefix by whose tree a packet for this address leaves here.
    pub fn tree_for(&self, address: IpAddr) -> Option<&Prefix> {
        let (_, entry) = self.longest_match(address)?;
        (entry.way.as_deref() == Some(&Way::Out(HOST))).then_some(&entry.prefix)
    }

    fn longest_match(&self, address: IpAddr) -> Option<(&Block, &Entry)> {
        let around = self.lengths.iter().rev().map(|&length| Block::around(address, length));
        around
            .filter_map(|block| self.entries.get_key_value(&block))
            .find(|(_, entry)| entry.way.is_some())
    }

    fn lies_in_another(&self, block: Block) -> bool {
        let mut shorter = self.lengths.range(..block.length());
        shorter.any(|&length| self.entries.contains_key(&Block::around(block.network(), length)))
    }

    /// Returns once the kernel has all the changes that were noted.
    pub fn write(
        &mut self,
        duty: impl Fn(&Prefix) -> Option<Duty>,
        netlink: &Netlink,
    ) -> io::Result<()> {
        let stale = mem::take(&mut self.stale);
        let mut changes = Vec::new();
        // A block has its backstop before one around it has a route.
        for &block in stale.iter().rev() {
            self.update(block, &duty, &mut changes);
        }
        // An address comes after its route, by which the next router in this container would find it.
        for address in stale.iter().map(|block| block.first_host()) {
            let is_held = self
                .longest_match(address)
                .is_some_and(|(block, entry)| entry.is_anchored && block.first_host() == address);
            if is_held && self.held.insert(address) {
                changes.push(address_change(address, true));
            } else if !is_held && self.held.remove(&address) {
                changes.insert(0, address_change(address, false));
            }
        }
        for (place, error) in netlink.try_each(&changes)? {
            match changes[place] {
                // Its link has just gone down. The route that it was to replace may lead into a loop.
                Change::Route(RouteChange::Set { destination, way: Way::Via(_), .. }) => {
                    netlink.apply(&[self.route(destination, METRIC, Way::Unreachable)])?;
                    self.entries
                        .entry(destination)
                        .and_modify(|entry| entry.way = Some(Rc::new(Way::Unreachable)));
                    self.stale.insert(destination);
                }
                Change::Route(RouteChange::Set { .. })
                | Change::Ip(IpChange::AddAddress { .. }) => return Err(error.into()),
                _ => {}
            }
        }
        Ok(())
    }

    fn update(
        &mut self,
        block: Block,
        duty: impl Fn(&Prefix) -> Option<Duty>,
        changes: &mut Vec<Change<'static>>,
    ) {
        let Some(mut entry) = self.entries.remove(&block) else { return };
        let duty = duty(&entry.prefix);
        entry.is_anchored = matches!(duty, Some(Duty::Anchor | Duty::AnchorOnTree));
        let way = duty.map(|duty| match duty {
            Duty::Forward(way) => way,
            Duty::Anchor => Way::Unreachable,
            Duty::AnchorOnTree => Way::Out(HOST),
        });
        if way.is_some() && !entry.has_backstop && self.lies_in_another(block) {
            entry.has_backstop = true;
            changes.push(self.route(block, BACKSTOP_METRIC, Way::Unreachable));
        }
        if way.as_ref() != entry.way.as_deref() {
            changes.push(
                way.clone().map_or(removal(block, METRIC), |way| self.route(block, METRIC, way)),
            );
        }
        if way.is_none() && entry.has_backstop {
            self.withdrawn.insert(block);
        }
        if way.is_some() || entry.has_backstop {
            let way = way.map(|way| self.shared(way));
            self.entries.insert(block, Entry { way, ..entry });
        }
    }

    fn shared(&mut self, way: Way) -> Rc<Way> {
        self.ways.get(&way).cloned().unwrap_or_else(|| {
            let new = Rc::new(way);
            self.ways.insert(Rc::clone(&new));
            new
        })
    }

    pub fn has_withdrawn(&self) -> bool {
        !self.withdrawn.is_empty()
    }

    /// Lets the packets of blocks that have been withdrawn follow the blocks around them.
    pub fn lift_backstops(&mut self, netlink: &Netlink) -> io::Result<()> {
        let mut changes = Vec::new();
        for block in mem::take(&mut self.withdrawn) {
            if self.entries.get(&block).is_some_and(|entry| entry.way.is_none()) {
                self.entries.remove(&block);
                changes.push(removal(block, BACKSTOP_METRIC));
            }
        }
        netlink.try_each(&changes).map(drop)
    }

    fn route(&self, destination: Block, metric: u32, way: Way) -> Change<'static> {
        Change::Route(RouteChange::Set {
            destination,
            metric,
            way,
            source: self.own.toward(destination.network()),
        })
    }
}

fn removal(destination: Block, metric: u32) -> Change<'static> {
    Change::Route(RouteChange::Remove { destination, metric })
}

fn address_change(address: IpAddr, is_held: bool) -> Change<'static> {
    let (ifindex, length) = (LOOPBACK, Block::only(address).length());
    Change::Ip(match is_held {
        true => IpChange::AddAddress { ifindex, address, length },
        false => IpChange::RemoveAddress { ifindex, address, length },
    })
}
