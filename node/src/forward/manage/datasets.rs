//! NFD's status datasets. Each gives its fields types of its own, and they must come in NFD's order.

use std::collections::BTreeSet;
use std::time::Duration;

use icn_wire::management::{
    CAPACITY, CAPTURE, COST, EXPIRATION_PERIOD, FACE_ID, FLAGS, ORIGIN, STRATEGY,
};
use icn_wire::packet::NAME;
use icn_wire::{Prefix, Time, tlv};

use super::fields::{ENTRY, N_IN, N_OUT, put_numbers, put_tally};
use super::segments::is_follow_up;
use crate::forward::rib::{Hop, Hops, Registration};
use crate::forward::{Forwarder, View};

/// A next hop or a route within an entry.
const RECORD: u64 = 129;

const NFD_VERSION: u64 = 128;
const START_TIMESTAMP: u64 = 129;
const CURRENT_TIMESTAMP: u64 = 130;
const N_NAME_TREE_ENTRIES: u64 = 131;
const N_FIB_ENTRIES: u64 = 132;
const N_PIT_ENTRIES: u64 = 133;
const N_MEASUREMENTS_ENTRIES: u64 = 134;
const N_CS_ENTRIES: u64 = 135;
const N_SATISFIED_INTERESTS: u64 = 153;
const N_UNSATISFIED_INTERESTS: u64 = 154;
const N_HITS: u64 = 129;
const N_MISSES: u64 = 130;

/// The origin of NLSR's routes, which the routing protocol's have here.
const ROUTING_ORIGIN: u64 = 128;

/// `words` are the components after `/localhost/nfd`.
pub(super) fn is_one(words: &[&[u8]]) -> bool {
    matches!(
        words,
        [b"status", b"general", ..]
            | [b"faces", b"list" | b"query" | b"channels", ..]
            | [b"fib" | b"rib" | b"strategy-choice", b"list", ..]
            | [b"cs", b"info", ..]
    )
}

impl Forwarder {
    /// The wall clock when the router began, from 1970.
    pub fn set_start(&mut self, since_1970: Duration) {
        self.datasets.set_start(since_1970);
    }

    /// The Data for an Interest of this name.
    pub(super) fn dataset_segment(
        &mut self,
        words: &[&[u8]],
        name: &[u8],
        view: View<'_>,
    ) -> Option<Vec<u8>> {
        if is_follow_up(name) {
            return self.datasets.find(name);
        }
        let mut content = Vec::new();
        let out = &mut content;
        match words {
            [b"status", ..] => self.put_status(out, view),
            [b"faces", b"channels", ..] => self.put_channels(out),
            [b"faces", b"query", filter, ..] => self.put_faces(out, filter),
            [b"faces", ..] => self.put_faces(out, &[]),
            [b"fib", ..] => self.put_fib(out, view),
            [b"rib", ..] => self.put_rib(out, view),
            [b"cs", ..] => self.put_store(out),
            _ => self.put_strategies(out),
        }
        self.datasets.publish(name, content, view.now)
    }

    /// The prefixes that are registered or routed, in order.
    fn prefixes<'a>(&'a self, view: View<'a>) -> BTreeSet<&'a Prefix> {
        self.rib.prefixes().chain(view.engine.state().routed()).collect()
    }

    /// Those that have a next hop.
    fn fib<'a>(&'a self, view: View<'a>) -> impl Iterator<Item = (&'a Prefix, Hops)> {
        let entry = move |prefix: &'a Prefix| {
            (
                prefix,
                self.hops_of(prefix.as_wire(), view.engine.state().route(prefix.as_wire()), view),
            )
        };
        self.prefixes(view).into_iter().map(entry).filter(|(_, hops)| !hops.is_empty())
    }

    fn put_status(&self, out: &mut Vec<u8>, view: View<'_>) {
        let (started, present) = self.datasets.timestamps(view.now);
        tlv::put(out, NFD_VERSION, concat!("icn-harness ", env!("CARGO_PKG_VERSION")).as_bytes());
        put_numbers(
            out,
            &[
                (START_TIMESTAMP, started),
                (CURRENT_TIMESTAMP, present),
                // A client needs these two fields, and there are no such tables here.
                (N_NAME_TREE_ENTRIES, 0),
                (N_FIB_ENTRIES, self.fib(view).count() as u64),
                (N_PIT_ENTRIES, self.pit.entries(view.now).count() as u64),
                (N_MEASUREMENTS_ENTRIES, 0),
                (N_CS_ENTRIES, self.store.len()),
            ],
        );
        put_tally(out, N_IN, self.faces.total.incoming);
        put_tally(out, N_OUT, self.faces.total.outgoing);
        let ended = &self.pit.ended;
        put_numbers(
            out,
            &[
                (N_SATISFIED_INTERESTS, ended.satisfied),
                (N_UNSATISFIED_INTERESTS, ended.unsatisfied),
            ],
        );
    }

    fn put_fib(&self, out: &mut Vec<u8>, view: View<'_>) {
        for (prefix, hops) in self.fib(view) {
            tlv::put_nested(out, ENTRY, |out| {
                tlv::put(out, NAME, prefix.as_wire());
                for Hop { face, cost } in hops {
                    tlv::put_nested(out, RECORD, |out| {
                        put_numbers(out, &[(FACE_ID, face.id()), (COST, cost)])
                    });
                }
            });
        }
    }

    fn put_rib(&self, out: &mut Vec<u8>, view: View<'_>) {
        for prefix in self.prefixes(view) {
            let mut routes = self.rib.routes(prefix).to_vec();
            if let Some(route) = view.engine.state().route(prefix.as_wire()) {
                routes.extend(self.routed_hops(prefix.as_wire(), route, view).into_iter().map(
                    |Hop { face, cost }| Registration {
                        face,
                        origin: ROUTING_ORIGIN,
                        cost,
                        flags: CAPTURE,
                        expires: Time::NEVER,
                    },
                ));
            }
            if !routes.is_empty() {
                tlv::put_nested(out, ENTRY, |out| {
                    tlv::put(out, NAME, prefix.as_wire());
                    routes.iter().for_each(|route| put_route(out, route, view.now));
                });
            }
        }
    }

    fn put_store(&self, out: &mut Vec<u8>) {
        tlv::put_nested(out, ENTRY, |out| {
            put_numbers(
                out,
                &[
                    (CAPACITY, self.store.capacity()),
                    (FLAGS, self.store_flags()),
                    (N_CS_ENTRIES, self.store.len()),
                    (N_HITS, self.store.hits),
                    (N_MISSES, self.store.misses),
                ],
            );
        });
    }

    fn put_strategies(&self, out: &mut Vec<u8>) {
        for (prefix, strategy) in self.strategies.list() {
            tlv::put_nested(out, ENTRY, |out| {
                tlv::put(out, NAME, prefix);
                tlv::put_nested(out, STRATEGY, |out| tlv::put(out, NAME, strategy));
            });
        }
    }
}

fn put_route(out: &mut Vec<u8>, route: &Registration, now: Time) {
    let Registration { face, origin, cost, flags, expires } = *route;
    tlv::put_nested(out, RECORD, |out| {
        put_numbers(out, &[(FACE_ID, face.id()), (ORIGIN, origin), (COST, cost), (FLAGS, flags)]);
        if expires != Time::NEVER {
            tlv::put_millis(out, EXPIRATION_PERIOD, expires.since(now));
        }
    });
}
