//! Makes the router a member of each group that a program in its container has joined.
//!
//! Its times are the host's, since the kernel that answers its queries knows no other.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::net::{IpAddr, Ipv4Addr, UdpSocket};
use std::path::Path;
use std::time::Duration;

use icn_control::addresses::is_routed_group;
use icn_control::{DirectoryFile, IpSetup};
use icn_linux::netlink::Family;
use icn_wire::{Prefix, Time};

use super::host::{self, HOST};
use super::reports::{self, Standing};
use crate::Router;

const QUERY_INTERVAL: Duration = Duration::from_secs(60);
/// It outlasts one query that is lost.
const MEMBERSHIP: Duration = Duration::from_secs(130);
/// Of a group that the host may have left: the time in which it must answer a query.
const LAST_CHANCE: Duration = Duration::from_secs(1);
const MOST_GROUPS: usize = 16_384;
/// What the kernel allows unless it is told otherwise.
const GROUPS_OF_A_SOCKET: usize = 20;

pub struct Groups {
    setup: IpSetup,
    directory: DirectoryFile,
    /// Those that the host has reported, with when each is forgotten.
    heard: BTreeMap<IpAddr, Time>,
    /// Those that the router receives by its configuration, each with the socket in `holders` that has
    /// joined it, so that the kernel takes its packets.
    configured: BTreeMap<IpAddr, usize>,
    holders: Vec<(Family, UdpSocket)>,
    /// Those that were heard and are not configured, as the router has been told.
    claimed: BTreeMap<IpAddr, Prefix>,
    next_query: Time,
    /// Nothing is due before this.
    deadline: Time,
}

impl Groups {
    pub fn new(setup: IpSetup) -> Groups {
        let (heard, configured, holders, claimed) = Default::default();
        let directory = DirectoryFile::new(Path::new("."));
        Groups {
            setup,
            directory,
            heard,
            configured,
            holders,
            claimed,
            next_query: Time::ZERO,
            deadline: Time::ZERO,
        }
    }

    /// The name by which the protocol knows a group.
    pub fn prefix(&mut self, group: IpAddr) -> Prefix {
        self.directory.group(group)
    }

    pub fn deadline(&self) -> Time {
        self.deadline
    }

    /// Gives `false` if there is no room for another group.
    pub fn hear(&mut self, group: IpAddr, standing: Standing, now: Time) -> bool {
        match standing {
            _ if !is_routed_group(group) => return true,
            Standing::Member
                if self.heard.len() >= MOST_GROUPS && !self.heard.contains_key(&group) =>
            {
                return false;
            }
            Standing::Member => drop(self.heard.insert(group, now + MEMBERSHIP)),
            Standing::Left => drop(self.heard.remove(&group)),
            Standing::Unsure => {
                self.heard
                    .entry(group)
                    .and_modify(|until| *until = (now + LAST_CHANCE).min(*until));
                self.next_query = now;
            }
        }
        self.deadline = now;
        true
    }

    /// Tells the router what has changed, and gives the queries that are due.
    pub fn attend(&mut self, router: &mut Router, now: Time) -> io::Result<Vec<Vec<u8>>> {
        if let Some(groups) = router.take_configured_groups() {
            let addresses = groups.iter().filter_map(|group| self.directory.block(group));
            let wanted =
                addresses.map(|block| block.network()).filter(IpAddr::is_multicast).collect();
            self.configure(wanted, now)?;
        } else if now < self.deadline {
            return Ok(Vec::new());
        }
        self.heard.retain(|_, until| now < *until);
        let is_wanted =
            |group: &IpAddr| self.heard.contains_key(group) && !self.configured.contains_key(group);
        self.claimed.retain(|group, prefix| {
            if !is_wanted(group) {
                router.set_member(prefix, false);
            }
            is_wanted(group)
        });
        for &group in self.heard.keys().filter(|group| is_wanted(group)) {
            self.claimed.entry(group).or_insert_with(|| {
                let prefix = self.directory.group(group);
                router.set_member(&prefix, true);
                prefix
            });
        }
        let mut queries = Vec::new();
        if self.next_query <= now {
            self.next_query = now + QUERY_INTERVAL;
            queries.extend(host::families(self.setup).iter().copied().map(reports::query));
        }
        self.deadline = self.heard.values().copied().fold(self.next_query, Time::min);
        Ok(queries)
    }

    fn configure(&mut self, wanted: BTreeSet<IpAddr>, now: Time) -> io::Result<()> {
        for (group, holder) in std::mem::take(&mut self.configured) {
            if wanted.contains(&group) {
                self.configured.insert(group, holder);
                continue;
            }
            set_joined(&self.holders[holder].1, group, self.setup, false)?;
            // What was heard may have been of the holder alone. A program that has joined too will answer.
            self.heard.remove(&group);
            self.next_query = now;
        }
        for group in wanted {
            if !self.configured.contains_key(&group) {
                let holder = self.holder_with_room(Family::of(group))?;
                set_joined(&self.holders[holder].1, group, self.setup, true)?;
                self.configured.insert(group, holder);
            }
        }
        Ok(())
    }

    fn holder_with_room(&mut self, family: Family) -> io::Result<usize> {
        let mut counts = vec![0; self.holders.len()];
        self.configured.values().for_each(|&holder| counts[holder] += 1);
        let has_room = |&holder: &usize| {
            self.holders[holder].0 == family && counts[holder] < GROUPS_OF_A_SOCKET
        };
        if let Some(holder) = (0..self.holders.len()).find(has_room) {
            return Ok(holder);
        }
        self.holders.push((family, UdpSocket::bind((family.unspecified(), 0))?));
        Ok(self.holders.len() - 1)
    }
}

fn set_joined(
    socket: &UdpSocket,
    group: IpAddr,
    setup: IpSetup,
    is_joined: bool,
) -> io::Result<()> {
    let own: Ipv4Addr = setup.addresses().v4;
    match (group, is_joined) {
        (IpAddr::V4(group), true) => socket.join_multicast_v4(&group, &own),
        (IpAddr::V4(group), false) => socket.leave_multicast_v4(&group, &own),
        (IpAddr::V6(group), true) => socket.join_multicast_v6(&group, HOST),
        (IpAddr::V6(group), false) => socket.leave_multicast_v6(&group, HOST),
    }
}
