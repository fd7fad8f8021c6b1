//! DCR with periodic updates, in which a router sends one message to each neighbour at a time.

use icn_network::{Driver, Event};

use super::bench::{Bench, ms, prefix, router};

const PERIODIC: &str = "dcr updates=periodic interval=100ms";
const MESH: &str = "0-1 1-2 2-3 3-4 4-0 1-3:2";

#[test]
fn a_router_sends_one_message_to_each_neighbour_in_each_interval_whatever_changes() {
    let mut bench = Bench::new(PERIODIC, MESH, "/p", &[0]);
    bench.wait(ms(2_000));
    let idle = bench.findings().counters;
    for number in 0..20 {
        bench.inject(Event::AddPrefix(router(number % 5), prefix(&format!("/new/{number}"))));
        bench.wait(ms(100));
    }
    let busy = bench.findings().counters;
    for counted in [&idle, &busy] {
        assert_eq!(counted.transmissions, 20 * 5);
        assert_eq!(counted.messages, 20 * 12);
        assert_eq!(counted.malformed, 0);
    }
    assert_eq!(idle.entries, idle.refresh_entries);
    assert!(busy.entries > idle.entries);
    bench.settle();
}

#[test]
fn periodic_updates_reach_the_routes_of_triggered_ones_later() {
    let after_a_failure = |protocol: &str| {
        let mut bench = Bench::new(protocol, MESH, "/p", &[0]);
        let failed = bench.network.driver.now();
        bench.apply("down 0 1");
        let findings = bench.settle();
        assert!(findings.loops.is_empty());
        let routes = bench.network.routes(&[0, 1, 2, 3, 4].map(router)).unwrap();
        (routes, findings.last_route_change.unwrap().since(failed))
    };
    let (triggered, soon) = after_a_failure("dcr");
    let (periodic, late) = after_a_failure(PERIODIC);
    assert_eq!(periodic, triggered);
    assert!(soon < ms(10) && late > ms(100), "{soon:?} and {late:?}");
}

#[test]
fn a_round_that_waits_for_a_message_does_not_fail_the_verifier() {
    let mut bench = Bench::new(&format!("{PERIODIC} period=2s"), MESH, "/p", &[0]);
    for _ in 0..200 {
        bench.wait(ms(30));
        assert_eq!(bench.converge(ms(1)).problems, []);
    }
    assert!(bench.findings().counters.refresh_entries > 0);
}
