//! What one instance of a distance-vector protocol is looking for, and where its results go.

use icn_protocol::{Cause, Context, Cost, Distance, Entry, Kind, Port, Prefix, Route, RouterName};

use super::DistanceReport;

/// What neighbours tell each other about a distance.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Message {
    Update,
    Query,
    Reply,
}

impl Message {
    const ALL: [Message; 3] = [Message::Update, Message::Query, Message::Reply];
}

/// A report's place in the order of a [`Goal`]. The fields count in turn, and the least is the best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank<'a> {
    pub unreachable: bool,
    /// `None` where any anchor is as good as another.
    pub anchor: Option<&'a RouterName>,
    pub distance: Distance,
}

impl<'a> Rank<'a> {
    /// The rank of the same route, seen from across a link.
    pub fn across(self, cost: Cost) -> Rank<'a> {
        let distance = self.distance + cost;
        Rank { unreachable: !distance.is_finite(), anchor: self.anchor, distance }
    }
}

/// The rules that keep a protocol free of loops hold for any order of reports. A goal supplies the
/// order, the kinds of entry, and the table that the routes go to.
pub(crate) trait Goal {
    /// Whether a router that anchors the prefix need look no further.
    const OWN_ANCHOR_WINS: bool;
    /// Whether updates may wait until a batch of inputs has been handled.
    const UPDATES_WAIT: bool;

    fn rank(report: &DistanceReport) -> Rank<'_>;

    fn kind(message: Message) -> Kind;

    fn send(port: Port, entry: Entry, cx: &mut Context);

    fn install(prefix: &Prefix, route: Option<Route>, cause: Cause, cx: &mut Context);

    fn installed<'a>(prefix: &Prefix, cx: &'a Context) -> Option<&'a Route>;

    /// `None` for a kind of entry that is not this goal's.
    fn message(kind: Kind) -> Option<Message> {
        Message::ALL.into_iter().find(|&message| Self::kind(message) == kind)
    }

    /// Lowers `bound` to `report`, if that is better.
    fn tighten(bound: &mut DistanceReport, report: &DistanceReport) {
        if Self::rank(report) < Self::rank(bound) {
            *bound = report.clone();
        }
    }
}

/// Routing to the nearest anchor.
pub(crate) struct Nearest;

const UPDATE: Kind = Kind::own(0);
const QUERY: Kind = Kind::own(1);
const REPLY: Kind = Kind::own(2);

impl Goal for Nearest {
    const OWN_ANCHOR_WINS: bool = true;
    const UPDATES_WAIT: bool = true;

    fn rank(report: &DistanceReport) -> Rank<'_> {
        Rank { unreachable: !report.is_finite(), anchor: None, distance: report.distance }
    }

    fn kind(message: Message) -> Kind {
        match message {
            Message::Update => UPDATE,
            Message::Query => QUERY,
            Message::Reply => REPLY,
        }
    }

    fn send(port: Port, entry: Entry, cx: &mut Context) {
        cx.send(port, &entry);
    }

    fn install(prefix: &Prefix, route: Option<Route>, cause: Cause, cx: &mut Context) {
        cx.set_route_for(cause, prefix, route);
    }

    fn installed<'a>(prefix: &Prefix, cx: &'a Context) -> Option<&'a Route> {
        cx.route(prefix)
    }
}
