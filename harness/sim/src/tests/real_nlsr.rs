//! Where our `nlsr` does as the real one was seen to do.

use std::time::Duration;

use icn_network::Driver;

use super::bench::{Bench, ms, prefix, router};

const TRIANGLE: &str = "0-1 1-2 0-2";

fn time_to_converge(bench: &mut Bench, event: &str) -> Duration {
    let began = bench.network.driver.now();
    bench.apply(event);
    bench.settle().last_route_change.unwrap().since(began)
}

#[test]
fn under_the_preset_only_hellos_tell_of_a_link() {
    let mut bench = Bench::new("nlsr preset=nlsr", TRIANGLE, "/p", &[0]);
    bench.apply("down 0 1");
    bench.wait(ms(500));
    bench.apply("up 0 1");
    bench.wait(ms(200_000));
    let findings = bench.settle();
    assert_eq!((findings.route_changes, findings.counters.packets), (0, 0), "a flap passes unseen");

    // Up to a hello interval passes, and then the two waits of 25 s.
    let mut times = Vec::new();
    for _ in 0..6 {
        times.push(["down 0 1", "up 0 1"].map(|event| {
            bench.wait(ms(7_000));
            time_to_converge(&mut bench, event).as_secs()
        }));
    }
    assert!(times.iter().flatten().all(|time| (25..=88).contains(time)), "{times:?}");
    assert!((0..2).all(|event| times.iter().any(|pair| pair[event] > 28)), "{times:?}");
}

#[test]
fn each_change_of_neighbours_begins_the_wait_for_the_lsa_again() {
    let mut bench = Bench::new("nlsr adjacency-delay=10s", "0-1 0-2 0-3 1-2 2-3 3-4", "/p", &[0]);
    let began = bench.network.driver.now();
    bench.apply("cost 0 3 9");
    bench.wait(ms(6_000));
    // Both ends of the first link are told again, so neither advertises it before 16 s.
    bench.apply("cost 0 3 8");
    bench.wait(ms(9_000));
    assert_eq!(bench.findings().counters.packets, 0);
    assert_eq!(bench.settle().last_route_change.unwrap().since(began).as_secs(), 16);
}

#[test]
fn one_face_takes_one_run_of_dijkstras_algorithm() {
    let path_operations = |faces: u64| {
        let clique = "0-1 0-2 0-3 0-4 1-2 1-3 1-4 2-3 2-4 3-4 4-5";
        let mut bench = Bench::new(&format!("nlsr max-faces={faces}"), clique, "/p", &[5]);
        bench.apply("cost 4 5 2");
        bench.settle().counters.path_operations
    };
    // One run visits 6 routers and the 22 ends of the links. The routers have 22 neighbours in all.
    let (one, all) = (path_operations(1), path_operations(0));
    assert_eq!(one % 28, 0);
    assert!(all > 3 * one, "{all} against {one}");
}

#[test]
fn an_anchor_has_next_hops_to_the_other_anchors() {
    let mut bench = Bench::new("nlsr", "0-1 1-2", "/p", &[0, 2]);
    let own_route = |bench: &mut Bench| {
        let (name, route) = bench.network.routes(&[router(0)]).unwrap().remove(0).remove(0);
        assert_eq!((name, route.distance.finite()), (prefix("/p"), Some(0)));
        route.next_hops.to_vec()
    };
    assert_eq!(own_route(&mut bench), [0]);
    bench.apply("del 2");
    assert_eq!(bench.settle().loops, []);
    assert!(own_route(&mut bench).is_empty());
}
