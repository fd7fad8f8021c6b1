//! DCR's table of prefixes. It hands each input to the prefixes that it concerns.

use icn_protocol::{Cause, Context, Entry, Input, Map, Port, Prefix, Protocol, Stored, Time, Work};

use super::beat::Beat;
use super::destination::{Destination, Due, Update};
use super::settings::Settings;
use crate::distance::{DistanceReport, Goal, Message, Touched};

pub(super) struct Dcr<G> {
    settings: Settings,
    table: Map<Prefix, Destination<G>>,
    touched: Touched,
    /// No destination's timer is earlier.
    deadline: Time,
    /// Under periodic updates, all sending and all timers wait for it.
    beat: Option<Beat>,
}

impl<G: Goal> Protocol for Dcr<G> {
    fn handle(&mut self, input: Input, cx: &mut Context) {
        self.take_input(input, cx);
    }

    fn settle(&mut self, cx: &mut Context) {
        match &mut self.beat {
            Some(beat) => beat.start(cx),
            None => self.send_updates(cx),
        }
    }

    fn deadline(&self) -> Time {
        self.beat.as_ref().map_or(self.deadline, Beat::deadline)
    }

    fn is_busy(&self) -> bool {
        self.touched.holds(Cause::News)
    }

    fn is_refreshing(&self) -> bool {
        self.touched.holds(Cause::Refresh)
    }

    fn stored(&self) -> Option<Stored> {
        let mut stored = Stored::default();
        for destination in self.table.values() {
            destination.tally(&mut stored);
        }
        Some(stored)
    }
}

impl<G: Goal> Dcr<G> {
    pub fn new(settings: Settings) -> Dcr<G> {
        let beat = settings.interval.filter(|_| G::UPDATES_WAIT).map(Beat::new);
        let (table, touched) = Default::default();
        Dcr { settings, table, touched, deadline: Time::NEVER, beat }
    }

    pub fn destination(&self, prefix: &Prefix) -> Option<&Destination<G>> {
        self.table.get(prefix)
    }

    /// Handles an input, and says whether what follows from it is still only a refresh.
    pub fn take_input(&mut self, input: Input, cx: &mut Context) -> Cause {
        match input {
            Input::Entry(port, entry) => self.receive(port, entry, cx),
            Input::Local(prefix) => self.update(prefix, Cause::News, cx, |_| {}),
            Input::NeighbourUp(port) | Input::NeighbourDown(port) => {
                self.update_all(cx, |destination| destination.forget_neighbour(port));
                Cause::News
            }
            Input::CostChanged => {
                self.update_all(cx, |_| {});
                Cause::News
            }
            Input::Timer => match self.beat.as_mut().map(|beat| beat.take_due(cx.now)) {
                None => self.run_timers(cx),
                Some(true) => self.send_periodic_messages(cx),
                Some(false) => Cause::News,
            },
        }
    }

    fn send_updates(&mut self, cx: &mut Context) {
        for (index, cause) in self.touched.take() {
            if let Some((prefix, destination)) = self.table.get_index_mut(index) {
                destination.send(prefix, cause, cx);
            }
        }
    }

    /// Sends each neighbour all that has changed for it, or else an update that names no prefix.
    fn send_periodic_messages(&mut self, cx: &mut Context) -> Cause {
        let before: Vec<_> = cx.live_ports().map(|port| (port, cx.delivery(port).sent)).collect();
        self.send_updates(cx);
        let cause = if self.deadline <= cx.now { self.run_timers(cx) } else { Cause::News };
        for (port, sent) in before {
            if cx.delivery(port).sent == sent {
                cx.send(port, &Self::empty_update());
            }
        }
        cause
    }

    fn empty_update() -> Entry {
        Entry { refresh: true, ..Entry::new(G::kind(Message::Update)) }
    }

    fn receive(&mut self, port: Port, entry: Entry, cx: &mut Context) -> Cause {
        let cause = Cause::of(&entry);
        if self.beat.is_some() && entry == Self::empty_update() {
            return cause;
        }
        let Entry { kind, sequence, highest, .. } = entry;
        let is_update = kind == G::kind(Message::Update);
        let Some((prefix, report)) = DistanceReport::from_entry(entry).filter(|_| is_update) else {
            cx.reject();
            return cause;
        };
        if !report.is_finite() && !self.table.contains_key(&prefix) {
            return cause;
        }
        let update = Update { report, sequence, highest };
        self.update(prefix, cause, cx, |destination| destination.hear(port, update))
    }

    /// Records an input for one prefix, and reacts to it.
    fn update(
        &mut self,
        prefix: Prefix,
        cause: Cause,
        cx: &mut Context,
        record: impl FnOnce(&mut Destination<G>),
    ) -> Cause {
        let slot = self.table.entry(prefix.clone());
        let index = slot.index();
        let destination = slot.or_insert_with(|| Destination::new(cx.ports()));
        record(destination);
        let cause = destination.react(&prefix, cause, &self.settings, cx);
        self.touched.mark(index, cause);
        self.deadline = self.deadline.min(destination.deadline());
        cause
    }

    fn update_all(&mut self, cx: &mut Context, record: impl Fn(&mut Destination<G>)) {
        cx.count(Work::Prefixes, self.table.len());
        for (index, (prefix, destination)) in self.table.iter_mut().enumerate() {
            destination.fit(cx.ports());
            record(destination);
            self.touched.mark(index, Cause::News);
            destination.react(prefix, Cause::News, &self.settings, cx);
            self.deadline = self.deadline.min(destination.deadline());
        }
    }

    /// Gives one cause for the whole input: that of the last prefix whose period ended, or news if
    /// none did.
    fn run_timers(&mut self, cx: &mut Context) -> Cause {
        // Forgetting moves entries, so nothing may be left that refers to their places.
        self.send_updates(cx);
        self.deadline = Time::NEVER;
        let mut cause = Cause::News;
        self.table.retain(|prefix, destination| {
            match destination.due(cx.now) {
                Some(Due::Period) => cause = destination.begin_period(prefix, &self.settings, cx),
                Some(Due::Hold) if destination.is_confirmed(cx) => return false,
                Some(Due::Hold) => destination.await_confirmation(&self.settings, cx.now),
                None => {}
            }
            self.deadline = self.deadline.min(destination.deadline());
            true
        });
        cause
    }
}
