//! The routes that applications have registered, and the next hops that NFD would make of them.

use icn_protocol::Map;
use icn_wire::management::{CAPTURE, CHILD_INHERIT};
use icn_wire::{Prefix, Time, packet};
use smallvec::SmallVec;

use super::scope::is_scoped;
use super::{Claim, Face, Outbox};

const MAX_ROUTES: usize = 16_384;

/// A prefix has one for each face and origin.
#[derive(Clone, Copy)]
pub(super) struct Registration {
    pub face: Face,
    pub origin: u64,
    pub cost: u64,
    pub flags: u64,
    pub expires: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Hop {
    pub face: Face,
    pub cost: u64,
}

/// The best comes first.
pub(super) type Hops = SmallVec<[Hop; 4]>;

/// A route to an application makes the router an anchor. One to a link is this router's own affair.
fn claim(prefix: &Prefix, route: &Registration) -> Option<Claim> {
    (!route.face.is_link() && !is_scoped(prefix.as_wire())).then(|| Claim::Anchor(prefix.clone()))
}

/// Adds a hop for each face that has none yet, at the least cost among its routes.
fn add_faces<'a>(hops: &mut Hops, routes: impl Iterator<Item = &'a Registration>) {
    let nearer = hops.len();
    for &Registration { face, cost, .. } in routes {
        match hops.iter().position(|hop| hop.face == face) {
            None => hops.push(Hop { face, cost }),
            Some(place) if place >= nearer => hops[place].cost = hops[place].cost.min(cost),
            Some(_) => {}
        }
    }
}

#[derive(Default)]
pub(super) struct Rib {
    by_prefix: Map<Prefix, Vec<Registration>>,
    count: usize,
    next_expiry: Option<Time>,
}

impl Rib {
    pub fn prefixes(&self) -> impl Iterator<Item = &Prefix> {
        self.by_prefix.keys()
    }

    pub fn routes(&self, prefix: &Prefix) -> &[Registration] {
        self.by_prefix.get(prefix).map_or(&[], Vec::as_slice)
    }

    /// The next hops of exactly this prefix, with those that it inherits. It has none unless it has a
    /// route of its own.
    pub fn hops(&self, prefix: &[u8]) -> Hops {
        let mut hops = Hops::new();
        if !self.by_prefix.contains_key(prefix) {
            return hops;
        }
        for routes in packet::prefixes(prefix).filter_map(|stem| self.by_prefix.get(stem)) {
            let is_own = hops.is_empty();
            add_faces(
                &mut hops,
                routes.iter().filter(|route| is_own || route.flags & CHILD_INHERIT != 0),
            );
            if routes.iter().any(|route| route.flags & CAPTURE != 0) {
                break;
            }
        }
        hops.sort_by_key(|hop| hop.cost);
        hops
    }

    /// The longest prefix of the name that has a route.
    pub fn longest_match<'a>(&self, name: &'a [u8]) -> Option<&'a [u8]> {
        packet::prefixes(name).find(|prefix| self.by_prefix.contains_key(*prefix))
    }

    /// Adds a route or replaces it. Gives `false` if the table is full.
    pub fn add(&mut self, prefix: Prefix, new: Registration, out: &mut Outbox) -> bool {
        let mut same = self.by_prefix.get_mut(&prefix).into_iter().flatten();
        if let Some(old) = same.find(|old| (old.face, old.origin) == (new.face, new.origin)) {
            *old = new;
        } else if self.count < MAX_ROUTES {
            self.count += 1;
            out.claims.extend(claim(&prefix, &new).map(|claim| (claim, true)));
            self.by_prefix.entry(prefix).or_default().push(new);
        } else {
            return false;
        }
        self.next_expiry = Some(self.deadline().min(new.expires));
        true
    }

    pub fn remove(&mut self, prefix: &Prefix, face: Face, origin: u64, out: &mut Outbox) {
        self.remove_where(
            |at, route| (route.face, route.origin) == (face, origin) && at == prefix,
            out,
        );
    }

    pub fn remove_face(&mut self, face: Face, out: &mut Outbox) {
        self.remove_where(|_, route| route.face == face, out);
    }

    fn remove_where(&mut self, gone: impl Fn(&Prefix, &Registration) -> bool, out: &mut Outbox) {
        self.by_prefix.retain(|prefix, routes| {
            for route in routes.extract_if(.., |route| gone(prefix, route)) {
                self.count -= 1;
                out.claims.extend(claim(prefix, &route).map(|claim| (claim, false)));
            }
            !routes.is_empty()
        });
    }

    pub fn deadline(&self) -> Time {
        self.next_expiry.unwrap_or(Time::NEVER)
    }

    pub fn expire(&mut self, now: Time, out: &mut Outbox) {
        self.remove_where(|_, route| route.expires <= now, out);
        self.next_expiry = self.by_prefix.values().flatten().map(|route| route.expires).min();
    }
}
