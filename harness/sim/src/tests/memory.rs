//! What routers remember must level off under churn of names that never come back.

use std::collections::VecDeque;

use icn_network::{Driver, Event};

use super::bench::{Bench, ms, prefix, router};

const EVENTS: usize = 100_000;
const LIVE: usize = 20;

/// Events come 100 a second, so a hold time of 30 s sees 1,500 deletions.
fn most_stored_in_each_tenth(protocol: &str) -> Vec<u64> {
    let mut bench = Bench::new(protocol, "0-1 1-2", "/p", &[]);
    let mut live = VecDeque::new();
    let mut peaks = vec![0; 10];
    for number in 0..EVENTS / 2 {
        let (anchor, name) = (router(number % 3), prefix(&format!("/fresh/{number}")));
        live.push_back(Event::DeletePrefix(anchor, name.clone()));
        bench.network.apply(&Event::AddPrefix(anchor, name)).unwrap();
        if live.len() > LIVE {
            bench.network.apply(&live.pop_front().unwrap()).unwrap();
        }
        if number % 25 == 24 {
            bench.wait(ms(500));
            bench.network.driver.take_log().unwrap();
        }
        if number % 250 == 0 {
            let stored = bench.network.stored(&[0, 1, 2].map(router)).unwrap();
            let peak = &mut peaks[number * 20 / EVENTS];
            *peak =
                stored.iter().flatten().map(|s| s.records.max(s.prefixes)).fold(*peak, u64::max);
        }
    }
    bench.wait(ms(70_000));
    assert_eq!(bench.converge(ms(1_000)).problems, []);
    assert_eq!(bench.network.stored(&[router(1)]).unwrap()[0].unwrap().prefixes, LIVE as u64);
    peaks
}

#[test]
fn lscr_and_ils_keep_detaches_for_two_hold_times_and_no_longer() {
    for protocol in ["lscr", "ils"] {
        let peaks = most_stored_in_each_tenth(protocol);
        assert!(peaks.iter().all(|peak| (3_000..3_300).contains(peak)), "{protocol}: {peaks:?}");
    }
}

#[test]
fn dcr_forgets_an_unreachable_prefix_after_one_hold_time() {
    let peaks = most_stored_in_each_tenth("dcr");
    assert!(peaks.iter().all(|peak| (1_500..1_800).contains(peak)), "{peaks:?}");
}
