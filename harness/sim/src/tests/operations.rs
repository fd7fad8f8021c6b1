//! The link-state protocols do no work that they could avoid, and count it on equal terms.

use icn_control::log::Counters;
use icn_network::Event;

use super::bench::{Bench, ms, prefix, router};

const LINK_STATE: [&str; 3] = ["lscr", "ils", "nlsr"];

/// What the network counts when the leaf 3 is cut off, while router 0 anchors so many prefixes.
fn cutting_a_leaf(protocol: &str, bystanders: usize) -> Counters {
    let mut bench = Bench::new(protocol, "0-1 1-2 2-3 0-4 4-5 5-6", "/p", &[3]);
    for number in 0..bystanders {
        bench.inject(Event::AddPrefix(router(0), prefix(&format!("/other/{number}"))));
    }
    bench.settle();
    bench.apply("down 2 3");
    bench.settle().counters
}

#[test]
fn only_the_ends_of_a_failed_link_look_at_prefixes_whose_anchors_did_not_move() {
    for protocol in LINK_STATE {
        let (alone, crowded) = (cutting_a_leaf(protocol, 0), cutting_a_leaf(protocol, 100));
        // Each end looks at the prefix, and router 2 compares one neighbour and one anchor for it.
        let at_the_ends = 100 * (2 + 2);
        assert_eq!(crowded.prefix_operations - alone.prefix_operations, at_the_ends, "{protocol}");
    }
}

#[test]
fn a_prefix_follows_its_anchor_after_an_earlier_prefix_is_forgotten() {
    for protocol in LINK_STATE {
        let mut bench = Bench::new(protocol, "0-1 1-2 2-3 3-4", "/first", &[0]);
        bench.inject(Event::AddPrefix(router(4), prefix("/second")));
        bench.settle();
        bench.apply("del 0");
        bench.wait(ms(70_000));
        assert_eq!(
            bench.network.stored(&[router(1)]).unwrap()[0].unwrap().prefixes,
            1,
            "{protocol}"
        );
        bench.apply("cost 3 4 5");
        assert!(bench.settle().route_changes >= 4, "{protocol}");
    }
}

#[test]
fn lscr_runs_dijkstra_once_for_each_neighbour() {
    let mut bench = Bench::new("lscr", "0-1", "/p", &[0]);
    bench.apply("cost 0 1 2");
    // Both routers compute twice, once for each LSA. A run visits two routers and two links.
    assert_eq!(bench.settle().counters.path_operations, 2 * 2 * 4);
}

#[test]
fn a_run_for_a_leaf_ends_at_once_in_lscr_as_in_ils() {
    let paths = |protocol| {
        let mut bench = Bench::new(protocol, "0-1 0-2 0-3 0-4 0-5 0-6 0-7 0-8 0-9", "/p", &[1]);
        bench.apply("cost 0 1 2");
        bench.settle().counters.path_operations
    };
    assert!(paths("lscr") <= paths("ils") * 11 / 10, "{} against {}", paths("lscr"), paths("ils"));
}

#[test]
fn the_link_state_protocols_pay_alike_for_the_links_in_an_lsa() {
    for protocol in LINK_STATE {
        // Six routers store router 2's LSA, which had two links, and router 3 stores its own.
        assert_eq!(cutting_a_leaf(protocol, 0).database_operations, 6 * 2 + 1, "{protocol}");
    }
}

#[test]
fn the_distance_protocols_count_only_events_and_prefixes() {
    for protocol in ["dnrp", "dcr"] {
        let counted = cutting_a_leaf(protocol, 0);
        assert!(counted.event_operations > 0 && counted.prefix_operations > 0, "{protocol}");
        assert_eq!(counted.operations, counted.event_operations + counted.prefix_operations);
    }
}
