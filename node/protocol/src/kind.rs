//! The kinds of entry. A protocol has sixteen of its own, and the rest serve trees.

/// What an entry says. Kinds can be named and compared but not computed with, so that a protocol's
/// own can never turn into one of the shared kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Kind(u8);

/// Who handles a kind of entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// The protocol, which gives it its meaning.
    Own,
    /// The protocol, to elect the root of a tree.
    Election,
    /// The router, to join and leave trees under every protocol.
    Membership,
}

const SHARED_NAMES: [(Kind, &str); 9] = [
    (Kind::ROOT_UPDATE, "root-update"),
    (Kind::ROOT_QUERY, "root-query"),
    (Kind::ROOT_REPLY, "root-reply"),
    (Kind::ROOT_NOTICE, "root-notice"),
    (Kind::JOIN, "join"),
    (Kind::LEAVE, "leave"),
    (Kind::JOIN_RESPONSE, "join-response"),
    (Kind::SUBSCRIBE, "subscribe"),
    (Kind::UNSUBSCRIBE, "unsubscribe"),
];

impl Kind {
    /// How many kinds a protocol may have.
    pub const MOST_OWN: u8 = 16;
    /// How many kinds the wire has room for.
    #[doc(hidden)]
    pub const COUNT: u8 = 27;

    pub const ROOT_UPDATE: Kind = Kind(16);
    pub const ROOT_QUERY: Kind = Kind(17);
    pub const ROOT_REPLY: Kind = Kind(18);
    pub const ROOT_NOTICE: Kind = Kind(19);
    #[doc(hidden)]
    pub const JOIN: Kind = Kind(20);
    #[doc(hidden)]
    pub const LEAVE: Kind = Kind(21);
    #[doc(hidden)]
    pub const JOIN_RESPONSE: Kind = Kind(22);
    #[doc(hidden)]
    pub const SUBSCRIBE: Kind = Kind(23);
    #[doc(hidden)]
    pub const UNSUBSCRIBE: Kind = Kind(24);

    /// A protocol's own kind, from 0 to 15. A constant with a greater number does not compile.
    pub const fn own(number: u8) -> Kind {
        assert!(number < Kind::MOST_OWN, "a protocol has at most 16 kinds of entry");
        Kind(number)
    }

    /// Every kind that the wire can carry, in the order of their numbers.
    #[doc(hidden)]
    pub fn all() -> impl Iterator<Item = Kind> {
        (0..Kind::COUNT).map(Kind)
    }

    pub(crate) fn from_number(number: u64) -> Option<Kind> {
        u8::try_from(number).ok().filter(|&number| number < Kind::COUNT).map(Kind)
    }

    pub fn number(self) -> u8 {
        self.0
    }

    pub fn purpose(self) -> Purpose {
        if self < Kind::ROOT_UPDATE {
            Purpose::Own
        } else if self < Kind::JOIN {
            Purpose::Election
        } else {
            Purpose::Membership
        }
    }

    /// The name of a kind that means the same under every protocol.
    #[doc(hidden)]
    pub fn shared_name(self) -> Option<&'static str> {
        SHARED_NAMES.iter().find(|&&(kind, _)| kind == self).map(|&(_, name)| name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn none_of_a_protocols_own_kinds_is_a_shared_one() {
        for kind in (0..Kind::MOST_OWN).map(Kind::own) {
            assert_eq!((kind.purpose(), kind.shared_name()), (Purpose::Own, None));
        }
        for (kind, _) in SHARED_NAMES {
            assert_ne!(kind.purpose(), Purpose::Own);
        }
    }

    #[test]
    #[should_panic(expected = "at most 16 kinds")]
    fn a_seventeenth_kind_is_refused() {
        Kind::own(16);
    }
}
