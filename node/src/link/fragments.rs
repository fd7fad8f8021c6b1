//! Splits and joins the packets of the data plane. Nothing is sent again: a lost fragment loses its packet.

use std::collections::VecDeque;

use icn_wire::{DataFragment, DataFrame, Header};

/// Packets that may be incomplete at once on one link. The oldest makes way.
const PARTIAL_PACKETS: usize = 16;

struct Partial {
    /// The sequence number of its first fragment.
    first: u64,
    header: Header,
    congestion: Option<u64>,
    parts: Vec<Vec<u8>>,
}

#[derive(Default)]
pub(crate) struct Fragments {
    next_sequence: u64,
    partial: VecDeque<Partial>,
}

impl Fragments {
    /// Gives `send` each frame of a packet. `frame` is the first, without its payload.
    pub fn split<'a>(
        &mut self,
        mut frame: DataFrame<'a>,
        packet: &'a [u8],
        mut send: impl FnMut(&DataFrame<'a>),
    ) {
        let parts = packet.chunks(frame.room());
        let count = parts.len() as u64;
        for (index, payload) in (0..).zip(parts) {
            frame.payload = payload;
            frame.fragment =
                (count > 1).then_some(DataFragment { sequence: self.next_sequence, index, count });
            self.next_sequence += 1;
            send(&frame);
            (frame.header, frame.congestion) = (Header::None, None);
        }
    }

    /// Takes one of several fragments, and gives the packet once it is whole, with its header and its
    /// congestion mark.
    pub fn join(&mut self, frame: DataFrame<'_>) -> Option<(Header, Option<u64>, Vec<u8>)> {
        let DataFragment { sequence, index, count } = frame.fragment?;
        let first = sequence.wrapping_sub(index);
        let is_same = |p: &Partial| p.first == first && p.parts.len() as u64 == count;
        let place = self.partial.iter().position(is_same).unwrap_or_else(|| {
            self.partial.truncate(PARTIAL_PACKETS - 1);
            let parts = vec![Vec::new(); count as usize];
            self.partial.push_front(Partial {
                first,
                header: Header::None,
                congestion: None,
                parts,
            });
            0
        });
        let partial = &mut self.partial[place];
        partial.parts[index as usize] = frame.payload.to_vec();
        if index == 0 {
            (partial.header, partial.congestion) = (frame.header, frame.congestion);
        }
        if partial.parts.iter().any(Vec::is_empty) {
            return None;
        }
        self.partial
            .remove(place)
            .map(|whole| (whole.header, whole.congestion, whole.parts.concat()))
    }
}
