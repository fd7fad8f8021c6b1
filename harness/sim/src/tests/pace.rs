//! The timer `pace`.

use icn_catalogue::ProtocolName;
use icn_catalogue::shared::PACE;
use icn_control::log::LogEvent;
use icn_network::Driver;
use icn_protocol::options::OptionValue;

use super::bench::{Bench, FIVE, ms};
use crate::random;

/// Under `nlsr` a router fetches the news that it hears of, which takes more exchanges.
const PUSHING: [&str; 4] = ["lscr", "dnrp", "dcr", "ils"];

#[test]
fn every_router_on_the_way_holds_news_for_the_pace() {
    for protocol in PUSHING {
        let mut bench = Bench::new(&format!("{protocol} pace=10ms"), "0-1 1-2 2-3", "/p", &[]);
        bench.wait(ms(100));
        let began = bench.network.driver.now();
        bench.apply("add 0");
        let took = bench.settle().last_route_change.unwrap().since(began);
        // Four routers, and three links of 0.1 ms.
        assert_eq!(took.as_micros(), 40_300, "{protocol}");
    }
}

#[test]
fn what_comes_within_the_pace_leaves_in_one_packet() {
    let packets = |protocol: &str, gap| {
        let mut bench = Bench::new(&format!("{protocol} pace=10ms"), "0-1", "/p", &[]);
        bench.wait(ms(100));
        for name in ["/a", "/b"] {
            bench.inject(super::bench::event(bench.network.model(), name, "add 0"));
            bench.wait(ms(gap));
        }
        bench.wait(ms(100));
        let log = bench.network.driver.take_log().unwrap().batches;
        let own = log.iter().filter(|(router, _)| router.index() == 0);
        let sent = own.flat_map(|(_, batch)| &batch.events).map(|event| match event {
            LogEvent::Work(work) => work.packets,
            _ => 0,
        });
        sent.sum::<u64>()
    };
    for protocol in PUSHING {
        assert_eq!(packets(protocol, 9), 1, "{protocol}");
        assert!(packets(protocol, 11) >= 2, "{protocol}");
    }
}

#[test]
fn a_router_rests_for_half_the_pace_between_two_batches() {
    let mut bench = Bench::new("ils pace=10ms", "0-1", "/p", &[]);
    bench.wait(ms(100));
    let began = bench.network.driver.now();
    bench.apply("add 0");
    bench.wait(ms(11));
    bench.apply("del 0");
    // Router 0 computes at 10 and 25 ms, and router 1 a pace and a link later.
    assert_eq!(bench.settle().last_route_change.unwrap().since(began).as_micros(), 35_100);
}

#[test]
fn routes_stay_right_and_promises_hold_under_random_faults() {
    for name in FIVE {
        let protocol: ProtocolName = name.parse().unwrap();
        for seed in 0..60 {
            let mut case = random::case(protocol, seed);
            let pace = ms([1, 7, 40][seed as usize % 3]);
            case.start.options.set(PACE.name, OptionValue::Duration(pace));
            assert_eq!(case.run().unwrap().failure, None, "seed {seed}: {case}");
        }
    }
}
