//! Joins the fragments of long messages, in bounded memory.

use std::collections::BTreeMap;

use icn_wire::Sessions;
use indexmap::IndexMap;

/// Beyond either bound the oldest message is given up. Only one whose link died, or whose fragments
/// the capture missed, stays long enough for that.
const MOST_BYTES: usize = 64 << 20;
const MOST_MESSAGES: usize = 8192;
/// What holding a fragment costs beside its payload.
const OVERHEAD: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct MessageId {
    pub direction: usize,
    pub sessions: Sessions,
    pub first_sequence: u64,
    pub count: u64,
}

#[derive(Default)]
pub struct Fragments {
    /// Oldest first.
    messages: IndexMap<MessageId, BTreeMap<u64, Vec<u8>>>,
    bytes: usize,
}

impl Fragments {
    /// Takes fragments in any order, and gives the message with the one that completes it.
    pub fn add(&mut self, id: MessageId, index: u64, payload: &[u8]) -> Option<Vec<u8>> {
        while self.bytes > MOST_BYTES || self.messages.len() > MOST_MESSAGES {
            let (&oldest, _) = self.messages.first()?;
            self.remove(&oldest);
        }
        let parts = self.messages.entry(id).or_default();
        parts.entry(index).or_insert_with(|| {
            self.bytes += payload.len() + OVERHEAD;
            payload.to_vec()
        });
        (parts.len() as u64 == id.count).then(|| self.remove(&id).concat())
    }

    fn remove(&mut self, id: &MessageId) -> Vec<Vec<u8>> {
        let parts = self.messages.shift_remove(id).unwrap_or_default();
        self.bytes -= parts.values().map(|part| part.len() + OVERHEAD).sum::<usize>();
        parts.into_values().collect()
    }
}
