//! What applications have asked of the router: prefixes that they produce, and groups that they are in.

use icn_protocol::Map;
use icn_protocol::host::{Group, Role};
use icn_wire::{Prefix, Time};

use super::scope::is_scoped;
use super::{AppId, Claim, Outbox};

/// Registrations and memberships together.
const MAX_REGISTRATIONS: usize = 16_384;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Part {
    Producer,
    Member(Role),
}

#[derive(Clone, Copy)]
pub(super) struct Registration {
    /// `None` for a membership that outlasts the socket that made it.
    pub owner: Option<AppId>,
    pub part: Part,
    pub expires: Time,
}

impl Part {
    /// What the router must be for it. A source of a group of receivers needs nothing.
    fn claim(self, prefix: &Prefix) -> Option<Claim> {
        let anchor_role = Group::of(prefix).map(Group::anchor_role);
        match self {
            Part::Producer if is_scoped(prefix.as_wire()) => None,
            Part::Member(role) if Some(role) != anchor_role => {
                (role == Role::Receiver).then(|| Claim::Subscriber(prefix.clone()))
            }
            _ => Some(Claim::Anchor(prefix.clone())),
        }
    }
}

#[derive(Default)]
pub(super) struct Apps {
    by_prefix: Map<Prefix, Vec<Registration>>,
    count: usize,
    next_expiry: Option<Time>,
}

impl Apps {
    fn owners(&self, prefix: &[u8], part: Part) -> impl Iterator<Item = AppId> + '_ {
        let registrations = self.by_prefix.get(prefix).into_iter().flatten();
        registrations.filter(move |r| r.part == part).filter_map(|r| r.owner)
    }

    pub fn producers(&self, prefix: &[u8]) -> impl Iterator<Item = AppId> + '_ {
        self.owners(prefix, Part::Producer)
    }

    pub fn listeners(&self, group: &Prefix) -> impl Iterator<Item = AppId> + '_ {
        self.owners(group.as_wire(), Part::Member(Role::Receiver))
    }

    /// Adds a registration or renews it. Gives `false` if the table is full.
    pub fn add(&mut self, prefix: Prefix, new: Registration, out: &mut Outbox) -> bool {
        let mut same = self.by_prefix.get_mut(&prefix).into_iter().flatten();
        if let Some(old) = same.find(|old| (old.owner, old.part) == (new.owner, new.part)) {
            *old = new;
        } else if self.count < MAX_REGISTRATIONS {
            self.count += 1;
            out.claims.extend(new.part.claim(&prefix).map(|claim| (claim, true)));
            self.by_prefix.entry(prefix).or_default().push(new);
        } else {
            return false;
        }
        self.next_expiry = Some(self.deadline().min(new.expires));
        true
    }

    /// Gives `false` if there was nothing to remove.
    pub fn remove_where(
        &mut self,
        gone: impl Fn(&Prefix, &Registration) -> bool,
        out: &mut Outbox,
    ) -> bool {
        let before = self.count;
        self.by_prefix.retain(|prefix, registrations| {
            for registration in
                registrations.extract_if(.., |registration| gone(prefix, registration))
            {
                self.count -= 1;
                out.claims.extend(registration.part.claim(prefix).map(|claim| (claim, false)));
            }
            !registrations.is_empty()
        });
        self.count < before
    }

    pub fn remove_all(&mut self, app: AppId, out: &mut Outbox) {
        self.remove_where(|_, registration| registration.owner == Some(app), out);
    }

    pub fn deadline(&self) -> Time {
        self.next_expiry.unwrap_or(Time::NEVER)
    }

    pub fn expire(&mut self, now: Time, out: &mut Outbox) {
        if self.deadline() <= now {
            self.remove_where(|_, registration| registration.expires <= now, out);
            self.next_expiry = self.by_prefix.values().flatten().map(|r| r.expires).min();
        }
    }
}
