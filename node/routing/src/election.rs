//! Electing a tree's root is routing toward another goal, so a distance-vector protocol does it
//! with a second instance of itself.

use icn_protocol::{
    Cause, Context, Entry, Input, Kind, Port, Prefix, Protocol, Purpose, Route, Stored, Time,
};

use crate::distance::{DistanceReport, Goal, Message, Rank};

/// Routing to the root of a tree, which is the anchor with the least name.
pub(crate) struct Root;

impl Goal for Root {
    const OWN_ANCHOR_WINS: bool = false;
    /// A join must follow the election's messages, so those cannot wait for the batch to end.
    const UPDATES_WAIT: bool = false;

    fn rank(report: &DistanceReport) -> Rank<'_> {
        let (anchor, distance) = (report.anchor.as_ref(), report.distance);
        Rank { unreachable: !report.is_finite(), anchor, distance }
    }

    fn kind(message: Message) -> Kind {
        match message {
            Message::Update => Kind::ROOT_UPDATE,
            Message::Query => Kind::ROOT_QUERY,
            Message::Reply => Kind::ROOT_REPLY,
        }
    }

    fn send(port: Port, entry: Entry, cx: &mut Context) {
        cx.send_after_leaves(port, entry);
    }

    fn install(prefix: &Prefix, route: Option<Route>, _cause: Cause, cx: &mut Context) {
        cx.set_root(prefix, route);
    }

    fn installed<'a>(prefix: &Prefix, cx: &'a Context) -> Option<&'a Route> {
        cx.root(prefix)
    }
}

/// Two instances of a protocol, which share the inputs out between them.
pub(crate) struct WithElection<N, R> {
    pub nearest: N,
    /// It knows only the prefixes that ask for a tree.
    pub root: R,
}

impl<N: Protocol, R: Protocol> Protocol for WithElection<N, R> {
    fn handle(&mut self, input: Input, cx: &mut Context) {
        match &input {
            Input::Entry(_, entry) if entry.kind.purpose() == Purpose::Election => {
                if entry.prefix.as_ref().is_some_and(Prefix::has_tree) {
                    self.root.handle(input, cx);
                } else {
                    cx.reject();
                }
            }
            Input::Entry(..) => self.nearest.handle(input, cx),
            Input::Local(prefix) if !prefix.has_tree() => self.nearest.handle(input, cx),
            _ => {
                self.nearest.handle(input.clone(), cx);
                self.root.handle(input, cx);
            }
        }
    }

    fn settle(&mut self, cx: &mut Context) {
        self.nearest.settle(cx);
        self.root.settle(cx);
    }

    fn is_busy(&self) -> bool {
        self.nearest.is_busy() || self.root.is_busy()
    }

    fn is_refreshing(&self) -> bool {
        self.nearest.is_refreshing() || self.root.is_refreshing()
    }

    fn deadline(&self) -> Time {
        self.nearest.deadline().min(self.root.deadline())
    }

    fn stored(&self) -> Option<Stored> {
        let nearest = self.nearest.stored()?;
        Some(Stored { records: nearest.records + self.root.stored()?.records, ..nearest })
    }
}
