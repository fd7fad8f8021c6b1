//! The fields that several datasets share.

use icn_wire::tlv;

use crate::forward::face::Tally;

/// An entry of any dataset.
pub(super) const ENTRY: u64 = 128;
/// The counters of Interests, Data and Nacks.
pub(super) const N_IN: [u64; 3] = [144, 145, 151];
pub(super) const N_OUT: [u64; 3] = [146, 147, 152];

pub(super) fn put_numbers(out: &mut Vec<u8>, fields: &[(u64, u64)]) {
    fields.iter().for_each(|&(kind, value)| tlv::put_number(out, kind, value));
}

pub(super) fn put_tally(out: &mut Vec<u8>, [interests, data, nacks]: [u64; 3], tally: Tally) {
    put_numbers(out, &[(interests, tally.interests), (data, tally.data), (nacks, tally.nacks)]);
}
