//! Electing a tree's root is routing with another metric, so a distance-vector protocol does it
//! with a second instance of itself.

use super::report::Metric;
use super::{Context, Input, Protocol};
use crate::Time;
use crate::control::Stored;
use crate::multipoint::{FIRST_KIND, Group};
use crate::wire::Entry;

pub(super) struct WithElection<P> {
    pub nearest: P,
    /// It knows only the prefixes that ask for a tree.
    pub root: P,
}

impl<P: Protocol> WithElection<P> {
    fn elect(&mut self, input: Input, cx: &mut Context) {
        cx.metric = Metric::Root;
        self.root.handle(input, cx);
        cx.metric = Metric::Nearest;
    }
}

impl<P: Protocol> Protocol for WithElection<P> {
    fn handle(&mut self, input: Input, cx: &mut Context) {
        match input {
            Input::Entry(port, entry) if entry.kind >= FIRST_KIND => {
                match entry.prefix.as_ref().is_some_and(Group::has_tree) {
                    true => self.elect(
                        Input::Entry(port, Entry { kind: entry.kind - FIRST_KIND, ..entry }),
                        cx,
                    ),
                    false => cx.reject(),
                }
            }
            Input::Entry(..) => self.nearest.handle(input, cx),
            Input::Local(ref prefix) if !Group::has_tree(prefix) => self.nearest.handle(input, cx),
            _ => {
                self.nearest.handle(input.clone(), cx);
                self.elect(input, cx);
            }
        }
    }

    fn settle(&mut self, cx: &mut Context) {
        self.nearest.settle(cx);
        cx.metric = Metric::Root;
        self.root.settle(cx);
        cx.metric = Metric::Nearest;
    }

    fn is_busy(&self) -> bool {
        self.nearest.is_busy() || self.root.is_busy()
    }

    fn deadline(&self) -> Time {
        self.nearest.deadline().min(self.root.deadline())
    }

    fn stored(&self) -> Stored {
        let nearest = self.nearest.stored();
        Stored { records: nearest.records + self.root.stored().records, ..nearest }
    }
}
