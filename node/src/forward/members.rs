//! The groups that applications have joined.

use icn_protocol::Map;
use icn_protocol::host::{Group, Role};
use icn_wire::{Prefix, Time};

use super::{AppId, Claim, Outbox};

const MAX_MEMBERSHIPS: usize = 16_384;

#[derive(Clone, Copy)]
pub(super) struct Membership {
    /// `None` for one that outlasts the socket that made it.
    pub owner: Option<AppId>,
    pub role: Role,
    pub expires: Time,
}

/// What the router must be for a member. A source of a group of receivers needs nothing.
pub(crate) fn claim(group: &Prefix, role: Role) -> Option<Claim> {
    match Group::of(group).map(Group::anchor_role) == Some(role) {
        true => Some(Claim::Anchor(group.clone())),
        false => (role == Role::Receiver).then(|| Claim::Subscriber(group.clone())),
    }
}

#[derive(Default)]
pub(super) struct Members {
    by_group: Map<Prefix, Vec<Membership>>,
    count: usize,
    next_expiry: Option<Time>,
}

impl Members {
    pub fn listeners(&self, group: &Prefix) -> impl Iterator<Item = AppId> + '_ {
        let members = self.by_group.get(group).into_iter().flatten();
        members.filter(|member| member.role == Role::Receiver).filter_map(|member| member.owner)
    }

    /// Adds a membership or renews it. Gives `false` if the table is full.
    pub fn add(&mut self, group: Prefix, new: Membership, out: &mut Outbox) -> bool {
        let mut same = self.by_group.get_mut(&group).into_iter().flatten();
        if let Some(old) = same.find(|old| (old.owner, old.role) == (new.owner, new.role)) {
            *old = new;
        } else if self.count < MAX_MEMBERSHIPS {
            self.count += 1;
            out.claims.extend(claim(&group, new.role).map(|claim| (claim, true)));
            self.by_group.entry(group).or_default().push(new);
        } else {
            return false;
        }
        self.next_expiry = Some(self.deadline().min(new.expires));
        true
    }

    /// Gives `false` if there was nothing to remove.
    pub fn remove_where(
        &mut self,
        gone: impl Fn(&Prefix, &Membership) -> bool,
        out: &mut Outbox,
    ) -> bool {
        let before = self.count;
        self.by_group.retain(|group, members| {
            for member in members.extract_if(.., |member| gone(group, member)) {
                self.count -= 1;
                out.claims.extend(claim(group, member.role).map(|claim| (claim, false)));
            }
            !members.is_empty()
        });
        self.count < before
    }

    pub fn deadline(&self) -> Time {
        self.next_expiry.unwrap_or(Time::NEVER)
    }

    pub fn expire(&mut self, now: Time, out: &mut Outbox) {
        if self.deadline() <= now {
            self.remove_where(|_, member| member.expires <= now, out);
            self.next_expiry = self.by_group.values().flatten().map(|member| member.expires).min();
        }
    }
}
