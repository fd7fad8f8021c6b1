//! The verifier must refuse wrong tables, and the replay must find what happened between looks.

use anyhow::Result;
use icn_control::log::LossCause;
use icn_control::{Impairment, Request, Response};
use icn_network::verify::{Fault, Problem, verify};
use icn_network::{Driver, Log, Network};
use icn_protocol::Route;
use icn_topology::{LinkId, RouterId};
use icn_wire::{Distance, Prefix, Time};
use smallvec::smallvec;

use super::bench::{Bench, FIVE, ms, prefix, router};
use crate::Simulator;

/// Real routers, one of whose answers is altered on its way to the verifier.
struct Forger<F> {
    simulator: Box<Simulator>,
    forge: F,
}

impl<F: Fn(RouterId, &mut Response)> Driver for Forger<F> {
    fn now(&self) -> Time {
        self.simulator.now()
    }
    fn wait_until(&mut self, time: Time) -> Result<()> {
        self.simulator.wait_until(time)
    }
    fn request(&mut self, requests: Vec<(RouterId, Request)>) -> Result<Vec<Response>> {
        let routers: Vec<RouterId> = requests.iter().map(|&(router, _)| router).collect();
        let mut responses = self.simulator.request(requests)?;
        routers
            .into_iter()
            .zip(&mut responses)
            .for_each(|(router, response)| (self.forge)(router, response));
        Ok(responses)
    }
    fn spawn(&mut self, routers: &[RouterId]) -> Result<()> {
        self.simulator.spawn(routers)
    }
    fn kill(&mut self, routers: &[RouterId]) -> Result<()> {
        self.simulator.kill(routers)
    }
    fn set_paused(&mut self, router: RouterId, paused: bool) -> Result<()> {
        self.simulator.set_paused(router, paused)
    }
    fn set_carrier(&mut self, link: LinkId, carrier: bool) -> Result<()> {
        self.simulator.set_carrier(link, carrier)
    }
    fn take_log(&mut self) -> Result<Log> {
        self.simulator.take_log()
    }
}

/// On the line 0-1-2-3 with a link 0-2 of cost 5, anchored at 0 and, for a tree, at 2.
fn forged(protocol: &str, name: &str, liar: usize, forge: impl Fn(&mut Response)) -> Vec<Problem> {
    let anchors: &[usize] = if name == "/p" { &[0] } else { &[0, 2] };
    let network = Bench::new(protocol, "0-1 1-2 2-3 0-2:5", name, anchors).network;
    let model = network.model().clone();
    let forge = |answerer, response: &mut Response| {
        if answerer == router(liar) {
            forge(response);
        }
    };
    let forger = Forger { simulator: network.driver, forge };
    verify(&mut Network::new(model, Box::new(forger))).unwrap().problems
}

fn forged_table(
    protocol: &str,
    liar: usize,
    forge: impl Fn(&mut Vec<(Prefix, Route)>),
) -> Vec<Problem> {
    forged(protocol, "/p", liar, |response| {
        if let Response::Routes(table) = response {
            forge(table);
        }
    })
}

fn faults(problems: &[Problem]) -> Vec<Fault> {
    problems.iter().map(|problem| problem.fault).collect()
}

#[test]
fn the_verifier_rejects_a_wrong_distance() {
    for protocol in FIVE {
        let problems = forged_table(protocol, 2, |table| table[0].1.distance = Distance::new(5));
        assert_eq!(faults(&problems), [Fault::WrongDistance]);
        assert_eq!(
            problems[0].to_string(),
            "router 2, prefix /p: distance 5, but the shortest is 2"
        );
    }
}

#[test]
fn the_verifier_rejects_a_stale_route_and_a_missing_one() {
    let problems = forged_table("dnrp", 3, |table| table[0].0 = prefix("/gone"));
    assert_eq!(faults(&problems), [Fault::StaleRoute, Fault::MissingRoute]);
}

#[test]
fn the_verifier_rejects_a_loop() {
    for protocol in FIVE {
        let problems = forged_table(protocol, 1, |table| table[0].1.next_hops = smallvec![1]);
        assert_eq!(faults(&problems), [Fault::Loop, Fault::WrongNextHops]);
        assert_eq!(problems[0].detail, "a loop: 1 > 2 > 1");
    }
}

#[test]
fn the_verifier_rejects_a_wrong_anchor() {
    let problems = forged_table("dcr", 3, |table| table[0].1.anchor = "1".parse().ok());
    assert_eq!(faults(&problems), [Fault::WrongAnchor]);
}

#[test]
fn the_verifier_holds_next_hops_to_the_rule_of_each_protocol() {
    for protocol in FIVE {
        let dropped = forged_table(protocol, 2, |table| table[0].1.next_hops.truncate(1));
        assert_eq!(dropped[0].detail, "next hops [1], but should be [1, 0]", "{protocol}");
        let reordered = forged_table(protocol, 2, |table| table[0].1.next_hops.reverse());
        assert_eq!(faults(&reordered), [Fault::WrongNextHops], "{protocol}");
    }
}

#[test]
fn the_verifier_waits_for_a_router_with_messages_to_send() {
    let problems = forged("dnrp", "/p", 3, |response| {
        if let Response::Status(status) = response {
            status.busy = true;
        }
    });
    assert_eq!(faults(&problems), [Fault::Busy]);
}

#[test]
fn the_verifier_rejects_a_broken_tree_and_a_dead_branch() {
    let tree = |liar, forge: fn(&mut icn_control::TreePlace)| {
        let problems = forged("dnrp", "/midst/p", liar, |response| {
            if let Response::Local(local) = response {
                forge(&mut local.trees[0].1);
            }
        });
        problems[0].detail.clone()
    };
    assert!(tree(1, |place| place.parent = None).contains("fails to span"));
    assert!(tree(2, |place| place.children.push(1)).contains("dead branch"));
    assert!(tree(0, |place| place.parent = Some(1)).contains("cycle"));
    assert!(tree(1, |place| place.root = "2".parse().ok()).contains("for the root"));
}

#[test]
fn the_replay_gives_a_loop_its_prefix_routers_and_duration() {
    for (protocol, loops) in [("lscr", true), ("dnrp", false), ("dcr", false)] {
        let mut bench = Bench::new(protocol, "0-1 1-2", "/p", &[0, 1]);
        bench.impair_all(Impairment { delay: ms(10), ..Impairment::default() });
        bench.apply("del 0, del 1");
        let found = bench.settle().loops;
        assert_eq!(found.len(), usize::from(loops), "{protocol}");
        for episode in found {
            assert_eq!(
                (&episode.prefix, &episode.routers[..]),
                (&prefix("/p"), &[0, 1].map(router)[..])
            );
            assert_eq!(episode.end.unwrap().since(episode.start).as_micros(), 10_100);
        }
    }
}

#[test]
fn a_silent_failure_is_a_black_hole_until_the_dead_time() {
    let mut bench = Bench::new("lscr", "0-1 1-2 0-2:5", "/p", &[0]);
    bench.apply("silence 0 1");
    let findings = bench.settle();
    let [hole] = &findings.black_holes[..] else { panic!("{:?}", findings.black_holes) };
    assert_eq!(hole.routers, [router(1)]);
    assert!((ms(3_000)..=ms(4_001)).contains(&hole.end.unwrap().since(hole.start)));
    assert_eq!(findings.unexplained_losses, []);
}

#[test]
fn a_prefix_that_cannot_be_reached_is_no_black_hole() {
    let mut bench = Bench::new("dnrp", "0-1 1-2", "/p", &[0]);
    bench.apply("down 0 1");
    assert_eq!(bench.settle().black_holes, []);
    bench.apply("up 0 1");
    assert_eq!(bench.settle().black_holes, []);
}

#[test]
fn an_adjacency_lost_with_no_injected_cause_is_reported() {
    let mut bench = Bench::new("dnrp", "0-1", "/p", &[0]);
    bench.network.driver.set_paused(router(0), true).unwrap();
    bench.wait(ms(5_000));
    bench.network.driver.set_paused(router(0), false).unwrap();
    let losses = bench.settle().unexplained_losses;
    assert_eq!(losses.iter().map(|loss| loss.cause).collect::<Vec<_>>(), [LossCause::Silence]);
}

#[test]
fn a_loop_over_a_fallback_next_hop_lasts_until_the_routes_are_computed() {
    let mut bench = Bench::new("nlsr preset=nlsr carrier=true", "0-1 1-2 2-0:10", "/p", &[0]);
    bench.apply("down 0 1");
    let episode = bench.settle().loops.remove(0);
    assert_eq!(episode.end.unwrap().since(episode.start).as_secs(), 25);
}

#[test]
fn a_next_hop_replaced_in_the_same_instant_is_no_black_hole() {
    let mut bench = Bench::new("ils", "0-1 0-2 1-2", "/p", &[0]);
    bench.apply("down 0 1");
    assert_eq!(bench.settle().black_holes, []);
}

#[test]
fn a_dnrp_router_that_awaits_a_reply_is_busy() {
    let mut bench = Bench::new("dnrp", "0-1 1-2", "/p", &[0]);
    bench.impair_all(Impairment { delay: ms(100), ..Impairment::default() });
    bench.apply("del 0");
    // By now its query is acknowledged, and the reply waits for the far end.
    bench.wait(ms(250));
    assert!(bench.network.status(&[router(0)]).unwrap()[0].busy);
}

#[test]
fn a_next_hop_that_waits_for_the_period_counts_toward_convergence() {
    // Router 1 keeps its label, 1, and so cannot use 3, at distance 2, until a new number comes.
    let mut bench = Bench::new("dcr period=2s requests=false", "0-1 0-3:2 1-3:9", "/p", &[0]);
    let changed = bench.network.driver.now();
    bench.apply("cost 0 1 5");
    assert!(bench.settle().last_route_change.unwrap().since(changed) > ms(1_000));
}
