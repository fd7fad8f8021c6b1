//! The (distance, anchor) pair that the distance-vector protocols exchange.

use crate::control::Stored;
use crate::wire::Entry;
use crate::{Cost, Distance, Prefix, RouterName};

/// What makes one report better than another.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Metric {
    /// The distance alone: routing to the nearest anchor.
    Nearest,
    /// The anchor's name, and then the distance: electing the root of a tree.
    Root,
}

/// A report's place in a metric's order. The least is the best, and infinity is last.
pub(super) type Rank<'a> = (bool, Option<&'a RouterName>, Distance);

impl Metric {
    pub(super) fn rank(self, report: &Report) -> Rank<'_> {
        (
            !report.is_finite(),
            report.anchor.as_ref().filter(|_| self == Metric::Root),
            report.distance,
        )
    }

    /// The rank of the same route, seen from across a link.
    pub(super) fn rank_across(self, report: &Report, cost: Cost) -> Rank<'_> {
        let (_, anchor, distance) = self.rank(report);
        (!(distance + cost).is_finite(), anchor, distance + cost)
    }

    /// Lowers `bound` to `report`, if that is better.
    pub(super) fn tighten(self, bound: &mut Report, report: &Report) {
        if self.rank(report) < self.rank(bound) {
            *bound = report.clone();
        }
    }
}

/// A distance to a prefix, and the anchor that it leads to. Infinity has no anchor.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Report {
    pub distance: Distance,
    pub anchor: Option<RouterName>,
}

impl Report {
    pub const NONE: Report = Report { distance: Distance::INFINITE, anchor: None };

    /// What an anchor offers itself.
    pub fn local(name: &RouterName) -> Report {
        Report { distance: Distance::ZERO, anchor: Some(name.clone()) }
    }

    /// `None` if the entry has no prefix, or only one of a distance and an anchor.
    pub fn from_entry(entry: Entry) -> Option<(Prefix, Report)> {
        let report = Report { distance: entry.distance, anchor: entry.router };
        (report.is_finite() == report.anchor.is_some()).then_some((entry.prefix?, report))
    }

    pub fn to_entry(&self, kind: u8, prefix: &Prefix) -> Entry {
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
    pub fn across(&self, cost: Cost) -> Report {
        let distance = self.distance + cost;
        Report { distance, anchor: self.anchor.clone().filter(|_| distance.is_finite()) }
    }

    /// Adds one prefix, given the router's own report and its neighbours'.
    pub fn tally<'a>(&'a self, heard: impl Iterator<Item = &'a Report>, stored: &mut Stored) {
        let mut anchors: Vec<&RouterName> = heard.flat_map(|report| &report.anchor).collect();
        stored.prefixes += 1;
        stored.records += anchors.len() as u64;
        anchors.extend(&self.anchor);
        anchors.sort_unstable();
        anchors.dedup();
        stored.anchors += anchors.len() as u64;
    }
}
