//! Names that are not routed: they stay at one router, or go one hop.

pub(super) const LOCALHOST: &[u8] = b"\x08\x09localhost";
const LOCALHOP: &[u8] = b"\x08\x08localhop";

pub(super) fn is_scoped(name: &[u8]) -> bool {
    name.starts_with(LOCALHOST) || name.starts_with(LOCALHOP)
}
