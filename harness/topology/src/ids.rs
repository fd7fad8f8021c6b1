//! The ids of routers and of links: two types, so that neither can be taken for the other.
//!
//! An id is printed and stored as its bare number.

use std::fmt;

use serde::{Deserialize, Serialize};

/// What code that serves both routers and links needs of an id.
pub trait Id: Copy {
    fn new(index: usize) -> Self;

    fn index(self) -> usize;
}

/// A position in a graph that is not a whole topology.
impl Id for usize {
    #[inline]
    fn new(index: usize) -> usize {
        index
    }

    #[inline]
    fn index(self) -> usize {
        self
    }
}

macro_rules! define_id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(usize);

        impl $name {
            #[inline]
            pub const fn new(index: usize) -> $name {
                $name(index)
            }

            /// The bare number, for an address, a seed or the like. A table takes the id itself.
            #[inline]
            pub const fn index(self) -> usize {
                self.0
            }

            /// The ids in a topology that has `count` of them, for code that knows only the count.
            #[inline]
            pub fn all(count: usize) -> impl Iterator<Item = $name> + Clone {
                (0..count).map($name)
            }
        }

        impl Id for $name {
            #[inline]
            fn new(index: usize) -> $name {
                $name(index)
            }

            #[inline]
            fn index(self) -> usize {
                self.0
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Debug::fmt(&self.0, f)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(&self.0, f)
            }
        }
    };
}

define_id! {
    /// A router's position in [`Topology::routers`](crate::Topology::routers).
    RouterId
}

define_id! {
    /// A link's position in [`Topology::links`](crate::Topology::links).
    LinkId
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn an_id_is_printed_as_its_number() {
        let router = RouterId::new(7);
        assert_eq!(format!("{router} {router:?} {router:03}"), "7 7 007");
    }

    #[test]
    fn an_id_is_stored_as_its_number_both_as_a_key_and_as_a_value() {
        let map = BTreeMap::from([(RouterId::new(7), LinkId::new(2))]);
        let json = serde_json::to_string(&map).unwrap();
        assert_eq!(json, r#"{"7":2}"#);
        assert_eq!(serde_json::from_str::<BTreeMap<RouterId, LinkId>>(&json).unwrap(), map);
    }
}
