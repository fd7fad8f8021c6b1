//! DNRP's table of prefixes. It hands each input to the prefixes that it concerns.

use icn_protocol::{Cause, Context, Entry, Input, Map, Port, Prefix, Protocol, Stored, Work};

use super::destination::Destination;
use crate::distance::{DistanceReport, Goal, Message, Touched};

pub(super) struct Dnrp<G> {
    table: Map<Prefix, Destination<G>>,
    /// The places in the table that inputs have touched since the last updates were sent.
    touched: Touched,
}

impl<G: Goal> Protocol for Dnrp<G> {
    fn handle(&mut self, input: Input, cx: &mut Context) {
        match input {
            Input::Entry(port, entry) => self.receive(port, entry, cx),
            Input::Local(prefix) if cx.is_anchor(&prefix) => self.update(prefix, None, cx, |_| {}),
            Input::Local(prefix) => self.update(prefix, None, cx, Destination::forget_own_anchor),
            Input::NeighbourUp(port) | Input::NeighbourDown(port) => {
                self.update_all(cx, |destination| destination.forget_neighbour(port));
            }
            Input::CostChanged => self.update_all(cx, |_| {}),
            Input::Timer => {}
        }
    }

    fn settle(&mut self, cx: &mut Context) {
        let mut blank = Vec::new();
        for (index, _) in self.touched.take() {
            if let Some((prefix, destination)) = self.table.get_index_mut(index) {
                destination.send_updates(prefix, cx);
                if destination.is_blank() {
                    blank.push(index);
                }
            }
        }
        // From the back, so that no removal moves one that is still to come.
        blank.sort_unstable();
        for index in blank.into_iter().rev() {
            self.table.swap_remove_index(index);
        }
    }

    fn is_busy(&self) -> bool {
        self.table.values().any(Destination::is_active)
    }

    fn stored(&self) -> Option<Stored> {
        let mut stored = Stored::default();
        for destination in self.table.values() {
            destination.tally(&mut stored);
        }
        Some(stored)
    }
}

impl<G: Goal> Dnrp<G> {
    pub fn new() -> Dnrp<G> {
        Dnrp { table: Map::default(), touched: Touched::default() }
    }

    fn receive(&mut self, port: Port, entry: Entry, cx: &mut Context) {
        let message = G::message(entry.kind);
        let (Some(message), Some((prefix, report))) = (message, DistanceReport::from_entry(entry))
        else {
            return cx.reject();
        };
        let asker = (message == Message::Query).then_some(port);
        self.update(prefix, asker, cx, |destination| destination.hear(port, message, report));
    }

    /// Records an input for one prefix, and reacts to it. `asker` is who sent it, if it is a query.
    fn update(
        &mut self,
        prefix: Prefix,
        asker: Option<Port>,
        cx: &mut Context,
        record: impl FnOnce(&mut Destination<G>),
    ) {
        let slot = self.table.entry(prefix);
        let index = slot.index();
        slot.or_insert_with(|| Destination::new(cx.ports()));
        if let Some((prefix, destination)) = self.table.get_index_mut(index) {
            record(destination);
            destination.react(prefix, asker, cx);
        }
        self.touched.mark(index, Cause::News);
    }

    fn update_all(&mut self, cx: &mut Context, record: impl Fn(&mut Destination<G>)) {
        cx.count(Work::Prefixes, self.table.len());
        for (index, (prefix, destination)) in self.table.iter_mut().enumerate() {
            destination.fit(cx.ports());
            record(destination);
            destination.react(prefix, None, cx);
            self.touched.mark(index, Cause::News);
        }
    }
}
