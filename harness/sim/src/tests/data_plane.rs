//! Interests and Data across simulated networks.

use icn_control::Impairment;
use icn_control::traffic::{Action, Objects, Outcome, TrafficEvent};
use icn_network::replay::Findings;
use icn_wire::{NackReason, Trace};

use super::bench::{Bench, FIVE, ms, prefix, router};

const MESH: &str = "0-1 1-2 1-3 2-3 2-4 3-4 4-5 3-5";

impl Bench {
    fn ask(&mut self, consumer: usize, target: &str, objects: Objects, count: u64) {
        self.flow(consumer, target, Action::Fetch { objects, lifetime: ms(1_000) }, count);
    }

    /// Waits until every Interest has ended, and gives how they did.
    fn outcomes(&mut self) -> (Vec<Outcome>, Findings) {
        self.wait(ms(4_000));
        let findings = self.findings();
        let ended = self.traffic.drain(..).filter_map(|(_, event)| match event {
            TrafficEvent::Fetched { outcome, .. } => Some(outcome),
            _ => None,
        });
        (ended.collect(), findings)
    }

    /// The trace of the Data for one Interest.
    fn fetch(&mut self, consumer: usize, target: &str, objects: Objects) -> Trace {
        self.ask(consumer, target, objects, 1);
        let (outcomes, _) = self.outcomes();
        match &outcomes[..] {
            [Outcome::Data { trace, .. }] => trace.clone(),
            other => panic!("{other:?}"),
        }
    }
}

fn from(origin: &str, hops: u64, cost: u64, cached: bool) -> Trace {
    Trace { origin: origin.parse().unwrap(), hops, cost, cached }
}

#[test]
fn the_nearest_anchor_answers_and_then_the_next() {
    for protocol in FIVE {
        let mut bench = Bench::new(protocol, "0-1:2 1-2 2-3:4 3-4", "/p", &[0, 4]);
        assert_eq!(bench.fetch(2, "/p", Objects::Fresh), from("0", 2, 3, false));
        bench.apply("del 0");
        bench.settle();
        assert_eq!(bench.fetch(2, "/p", Objects::Fresh), from("4", 2, 5, false));
    }
}

#[test]
fn the_longest_matching_prefix_wins() {
    let mut bench = Bench::new("dnrp", "0-1 1-2", "/p", &[0]);
    bench.inject(icn_network::Event::AddPrefix(router(2), prefix("/p/q")));
    bench.settle();
    assert_eq!(bench.fetch(0, "/p/q/r", Objects::Fresh), from("2", 2, 2, false));
    assert_eq!(bench.fetch(2, "/p/qq", Objects::Fresh), from("0", 2, 2, false));
}

#[test]
fn a_name_with_no_route_is_nacked() {
    let mut bench = Bench::new("dnrp", "0-1", "/p", &[0]);
    bench.ask(1, "/other", Objects::Fresh, 1);
    assert_eq!(bench.outcomes().0, [Outcome::Nack(NackReason::NoRoute)]);
}

#[test]
fn a_cache_on_the_path_answers_the_second_consumer() {
    let mut bench = Bench::new("dnrp", "0-1 1-2 1-3", "/p", &[0]);
    assert_eq!(bench.fetch(2, "/p/x", Objects::Exact), from("0", 2, 2, false));
    assert_eq!(bench.fetch(3, "/p/x", Objects::Exact), from("1", 1, 1, true));
}

#[test]
fn interests_for_one_name_are_aggregated() {
    let mut bench = Bench::new("dnrp cache=0", "0-1 1-2 1-3", "/p", &[0]);
    bench.impair_all(Impairment { delay: ms(50), ..Impairment::default() });
    bench.ask(2, "/p/x", Objects::Exact, 1);
    bench.ask(3, "/p/x", Objects::Exact, 1);
    let (outcomes, findings) = bench.outcomes();
    assert!(matches!(outcomes[..], [Outcome::Data { .. }, Outcome::Data { .. }]));
    assert_eq!(findings.counters.data_frames, 6);
}

#[test]
fn an_interest_in_flight_is_retried_when_its_link_fails() {
    for protocol in FIVE {
        let mut bench = Bench::new(protocol, "0-1 0-2 1-2", "/p", &[0]);
        bench.impair_all(Impairment { delay: ms(50), ..Impairment::default() });
        bench.ask(2, "/p", Objects::Fresh, 1);
        bench.wait(ms(20));
        bench.apply("down 0 2");
        let (outcomes, _) = bench.outcomes();
        assert!(
            matches!(&outcomes[..], [Outcome::Data { trace, .. }] if trace.hops == 2),
            "{protocol}"
        );
    }
}

#[test]
fn a_nack_sends_the_interest_to_another_next_hop() {
    let mut bench = Bench::new("ils", "0-1 1-2:3", "/p", &[0, 2]);
    bench.impair_all(Impairment { delay: ms(50), ..Impairment::default() });
    bench.apply("del 0");
    assert_eq!(bench.fetch(1, "/p", Objects::Fresh), from("2", 1, 3, false));
}

#[test]
fn multipath_interests_loop_on_ranked_tables_only() {
    for protocol in FIVE {
        let mut bench = Bench::new(&format!("{protocol} strategy=random"), MESH, "/p", &[0]);
        bench.ask(5, "/p", Objects::Fresh, 200);
        let (outcomes, findings) = bench.outcomes();
        assert_eq!(
            outcomes.iter().filter(|o| matches!(o, Outcome::Data { .. })).count(),
            200,
            "{protocol}"
        );
        assert_eq!(
            findings.counters.looped_interests > 0,
            ["ils", "nlsr"].contains(&protocol),
            "{protocol}"
        );
    }
}

/// On a triangle whose routers each have a long way of their own to the anchor, three Interests
/// sent at once may each go to the next router round. None may wait there for the others.
#[test]
fn shared_names_on_ranked_tables_do_not_wait_for_each_other_in_a_circle() {
    let timeouts = |protocol: &str, objects: Objects| {
        let protocol = format!("{protocol} strategy=random cache=0");
        let mut bench = Bench::new(&protocol, "0-1:9 0-2:9 0-3:9 1-2 2-3 3-1", "/p", &[0]);
        bench.impair_all(Impairment { delay: ms(20), ..Impairment::default() });
        let mut timeouts = 0;
        for _ in 0..100 {
            (1..=3).for_each(|consumer| bench.ask(consumer, "/p/x", objects, 1));
            timeouts += bench.outcomes().0.iter().filter(|&o| *o == Outcome::Timeout).count();
        }
        timeouts
    };
    assert_eq!(timeouts("nlsr", Objects::Exact), 0);
    assert_eq!(timeouts("nlsr", Objects::Fresh), 0);
    assert_eq!(timeouts("dcr", Objects::Exact), 0);
}

#[test]
fn a_router_advertises_a_copy_until_it_is_evicted() {
    let mut bench = Bench::new("dcr advertise=requested cache=1", "0-1 1-2 2-3 2-4", "/p", &[0]);
    bench.fetch(3, "/p", Objects::Exact);
    bench.inject(icn_network::Event::AddPrefix(router(0), prefix("/q")));
    bench.settle();
    assert_eq!(bench.network.routes(&[router(4)]).unwrap()[0][0].1.anchor, "3".parse().ok());
    assert_eq!(bench.fetch(3, "/q", Objects::Exact), from("0", 3, 3, false));
    bench.settle();
    assert_eq!(bench.network.local(&[router(3)]).unwrap()[0].announced, [prefix("/q")]);
}

#[test]
fn a_copy_that_attracts_an_interest_it_cannot_answer_is_withdrawn() {
    let mut bench = Bench::new("dcr advertise=all", "0-1 1-2", "/p", &[0]);
    bench.fetch(1, "/p", Objects::Exact);
    bench.ask(2, "/p/x", Objects::Exact, 1);
    assert_eq!(bench.outcomes().0, [Outcome::Nack(NackReason::NoRoute)]);
    assert_eq!(bench.fetch(2, "/p/x", Objects::Exact), from("0", 2, 2, false));
}
