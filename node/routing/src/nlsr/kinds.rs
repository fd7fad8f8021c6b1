//! The kinds of entry that the synchronisation sends: three steps for each of two types of LSA.

use icn_protocol::{Entry, Kind, RouterName};

pub(super) const MESSAGES: &[&str] = &[
    "adjacency-announce",
    "name-announce",
    "adjacency-fetch",
    "name-fetch",
    "adjacency-lsa",
    "name-lsa",
];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum LsaType {
    /// What the router says of itself: its links, or under hyperbolic routing its coordinates.
    Adjacency,
    Name,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Step {
    Announce,
    Fetch,
    Lsa,
}

impl LsaType {
    pub const ALL: [LsaType; 2] = [LsaType::Adjacency, LsaType::Name];

    fn kind(self, step: Step) -> Kind {
        match (self, step) {
            (LsaType::Adjacency, Step::Announce) => Kind::own(0),
            (LsaType::Name, Step::Announce) => Kind::own(1),
            (LsaType::Adjacency, Step::Fetch) => Kind::own(2),
            (LsaType::Name, Step::Fetch) => Kind::own(3),
            (LsaType::Adjacency, Step::Lsa) => Kind::own(4),
            (LsaType::Name, Step::Lsa) => Kind::own(5),
        }
    }

    /// What a kind of entry stands for, if it is one of these.
    pub fn of(kind: Kind) -> Option<(LsaType, Step)> {
        for step in [Step::Announce, Step::Fetch, Step::Lsa] {
            for lsa_type in LsaType::ALL {
                if lsa_type.kind(step) == kind {
                    return Some((lsa_type, step));
                }
            }
        }
        None
    }

    pub fn entry(self, step: Step, origin: &RouterName) -> Entry {
        Entry { router: Some(origin.clone()), ..Entry::new(self.kind(step)) }
    }

    /// An empty LSA. With sequence number 0, it stands for having none.
    pub fn lsa(self, origin: &RouterName) -> Entry {
        self.entry(Step::Lsa, origin)
    }
}
