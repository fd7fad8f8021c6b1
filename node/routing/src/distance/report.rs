//! The (distance, anchor) pair that the distance-vector protocols exchange.

use icn_protocol::{Cost, Distance, Entry, Kind, Prefix, RouterName, Stored};

/// A distance to a prefix, and the anchor that it leads to. Infinity has no anchor.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct DistanceReport {
    pub distance: Distance,
    pub anchor: Option<RouterName>,
}

impl DistanceReport {
    pub const NONE: DistanceReport = DistanceReport { distance: Distance::INFINITE, anchor: None };

    /// What an anchor offers itself.
    pub fn local(name: &RouterName) -> DistanceReport {
        DistanceReport { distance: Distance::ZERO, anchor: Some(name.clone()) }
    }

    /// `None` if the entry has no prefix, or only one of a distance and an anchor.
    pub fn from_entry(entry: Entry) -> Option<(Prefix, DistanceReport)> {
        let report = DistanceReport { distance: entry.distance, anchor: entry.router };
        (report.is_finite() == report.anchor.is_some()).then_some((entry.prefix?, report))
    }

    pub fn to_entry(&self, kind: Kind, prefix: &Prefix) -> Entry {
        Entry {
            prefix: Some(prefix.clone()),
            router: self.anchor.clone(),
            distance: self.distance,
            ..Entry::new(kind)
        }
    }

    pub fn is_finite(&self) -> bool {
        self.distance.is_finite()
    }

    /// The same route, seen from across a link.
    pub fn across(&self, cost: Cost) -> DistanceReport {
        let distance = self.distance + cost;
        DistanceReport { distance, anchor: self.anchor.clone().filter(|_| distance.is_finite()) }
    }

    /// Adds one prefix, given the router's own report and its neighbours'.
    pub fn tally<'a>(
        &'a self,
        heard: impl Iterator<Item = &'a DistanceReport>,
        stored: &mut Stored,
    ) {
        let mut anchors: Vec<&RouterName> = heard.flat_map(|report| &report.anchor).collect();
        stored.prefixes += 1;
        stored.records += anchors.len() as u64;
        anchors.extend(&self.anchor);
        anchors.sort_unstable();
        anchors.dedup();
        stored.anchors += anchors.len() as u64;
    }
}
