//! Names that are not routed: they stay at one router, or go one hop.

use super::Face;

pub(super) const LOCALHOST: &[u8] = b"\x08\x09localhost";
const LOCALHOP: &[u8] = b"\x08\x08localhop";

pub(super) fn is_scoped(name: &[u8]) -> bool {
    name.starts_with(LOCALHOST) || name.starts_with(LOCALHOP)
}

/// Whether an Interest of this name may pass from one face to the other.
pub(super) fn may_pass(name: &[u8], from: Face, to: Face) -> bool {
    let is_at_its_limit =
        name.starts_with(LOCALHOST) || (name.starts_with(LOCALHOP) && from.is_link());
    from != to && !(to.is_link() && is_at_its_limit)
}
