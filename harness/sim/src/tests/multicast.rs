//! Pushing to all anchors, to some, and to the receivers of a group.

use std::collections::BTreeMap;

use icn_control::traffic::{Action, TrafficEvent};
use icn_topology::RouterId;
use icn_wire::Reach;

use super::bench::{Bench, FIVE, ms};

const GRID: &str = "0-1 1-2 3-4 4-5 6-7 7-8 0-3 3-6 1-4 4-7 2-5 5-8";

impl Bench {
    /// How many packets each router received, when each source sent one.
    fn push(&mut self, sources: &[usize], group: &str, reach: Reach) -> BTreeMap<RouterId, usize> {
        sources.iter().for_each(|&source| self.flow(source, group, Action::Push(reach), 1));
        self.wait(ms(100));
        assert_eq!(self.findings().counters.duplicates, 0);
        let mut received = BTreeMap::new();
        for (router, event) in self.traffic.drain(..) {
            if let TrafficEvent::Received { .. } = event {
                *received.entry(router).or_default() += 1;
            }
        }
        received
    }
}

fn each(routers: &[usize], packets: usize) -> BTreeMap<RouterId, usize> {
    routers.iter().map(|&number| (RouterId::new(number), packets)).collect()
}

#[test]
fn every_rim_receiver_gets_each_packet_once_before_and_after_the_root_fails() {
    for protocol in FIVE.into_iter().chain(["dcr tree=scoped period=1s"]) {
        let mut bench = Bench::new(protocol, GRID, "/icm/rim/g", &[0, 2, 8]);
        assert_eq!(
            bench.push(&[1, 6, 8], "/icm/rim/g", Reach::All),
            each(&[0, 2, 8], 3),
            "{protocol}"
        );
        bench.apply("kill 0");
        bench.settle();
        assert_eq!(
            bench.push(&[1, 6, 8], "/icm/rim/g", Reach::All),
            each(&[2, 8], 3),
            "{protocol}"
        );
    }
}

#[test]
fn every_sim_receiver_gets_each_packet_once_before_and_after_the_root_fails() {
    for protocol in FIVE {
        let mut bench = Bench::new(protocol, GRID, "/icm/sim/g", &[0, 2, 8]);
        bench.apply("subscribe 1, subscribe 2, subscribe 4, subscribe 6");
        bench.settle();
        assert_eq!(
            bench.push(&[0, 2, 8], "/icm/sim/g", Reach::All),
            each(&[1, 2, 4, 6], 3),
            "{protocol}"
        );
        bench.apply("kill 0, unsubscribe 4");
        bench.settle();
        assert_eq!(
            bench.push(&[2, 8], "/icm/sim/g", Reach::All),
            each(&[1, 2, 6], 2),
            "{protocol}"
        );
    }
}

#[test]
fn a_hop_bound_reaches_the_anchors_within_it() {
    let mut bench = Bench::new("dnrp", "0-1 1-2 2-3 3-4 4-5", "/midst/p", &[0, 1, 3, 4]);
    assert_eq!(bench.push(&[5], "/midst/p", Reach::Within(0)), each(&[4], 1));
    assert_eq!(bench.push(&[5], "/midst/p", Reach::Within(2)), each(&[3, 4], 1));
    assert_eq!(bench.push(&[5], "/midst/p", Reach::Within(3)), each(&[1, 3, 4], 1));
}

#[test]
fn a_wanted_number_of_anchors_is_met_exactly_or_as_far_as_there_are_any() {
    let mut bench = Bench::new("dcr", GRID, "/midst/p", &[0, 2, 4, 6, 8]);
    for source in 0..9 {
        for wanted in 1..=7 {
            let received = bench.push(&[source], "/midst/p", Reach::Anchors(wanted));
            assert_eq!(received.into_values().collect::<Vec<_>>(), vec![1; wanted.min(5) as usize]);
        }
    }
}

#[test]
fn only_a_prefix_that_asks_for_a_tree_pays_for_one() {
    for protocol in FIVE {
        let cost = |name: &str| {
            let mut bench = Bench::new(protocol, GRID, name, &[0]);
            bench.apply("add 8");
            bench.settle().counters.tree_entries
        };
        assert_eq!((cost("/p"), cost("/icm/ssm/g")), (0, 0));
        assert!(cost("/midst/p") >= 4);
    }
}

#[test]
fn each_side_of_a_partition_has_a_tree_and_healing_joins_them() {
    for protocol in FIVE {
        let mut bench = Bench::new(protocol, "0-1 1-2 2-3 3-4", "/midst/p", &[0, 1, 3, 4]);
        bench.apply("down 1 2");
        bench.settle();
        assert_eq!(bench.push(&[2], "/midst/p", Reach::All), each(&[3, 4], 1));
        bench.apply("up 1 2");
        bench.settle();
        assert_eq!(bench.push(&[2], "/midst/p", Reach::All), each(&[0, 1, 3, 4], 1));
    }
}
