//! A set of ports, which takes no allocation for up to 64 of them.

use icn_protocol::Port;
use smallvec::SmallVec;

#[derive(Clone, Default)]
pub(crate) struct PortSet(SmallVec<[u64; 1]>);

fn place(port: Port) -> (usize, u64) {
    (usize::from(port / 64), 1 << (port % 64))
}

impl PortSet {
    pub fn of(port: Option<Port>) -> PortSet {
        let mut set = PortSet::default();
        if let Some(port) = port {
            set.insert(port);
        }
        set
    }

    /// Gives `true` if the port was absent.
    pub fn insert(&mut self, port: Port) -> bool {
        let (word, bit) = place(port);
        if self.0.len() <= word {
            self.0.resize(word + 1, 0);
        }
        let absent = self.0[word] & bit == 0;
        self.0[word] |= bit;
        absent
    }

    pub fn remove(&mut self, port: Port) {
        let (word, bit) = place(port);
        if let Some(word) = self.0.get_mut(word) {
            *word &= !bit;
        }
    }
}
