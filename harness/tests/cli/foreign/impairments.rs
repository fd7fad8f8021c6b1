//! Delay, jitter, loss and rate, measured by datagrams across one link. A busy host only makes
//! things later, so every bound on a time is a lower one.

use super::*;
use crate::support::{Run, wait_for};

/// A router with no program at all. The link's own addresses are enough.
const IDLE: &str = "
{plane: ip, programs: [], capabilities: [NET_ADMIN], routes: kernel, notice: 0s, settle: 0s,
 start: [], add-prefix: [], remove-prefix: [], set-cost: []}
";
const ADDRESSES: [(&str, &str); 2] = [("a", "198.19.0.1"), ("b", "198.19.0.2")];

struct Link {
    bench: Bench,
    shaper: &'static str,
}

impl Link {
    fn harness(&self, line: &str) -> Run {
        let mut command = self.bench.0.command(&crate::support::words(line));
        Run::of(command.env("HARNESS_SHAPER", self.shaper)).exits(0)
    }

    /// The delay in ms of each datagram that arrives at this side, in the order of their arrival.
    fn measure(&self, side: usize, count: usize, bytes: usize, pause: f64) -> Vec<f64> {
        let ((to, address), (from, _)) = (ADDRESSES[side], ADDRESSES[1 - side]);
        let (script, sandbox) = (repository("scripts/bench.d/datagrams.py"), &self.bench.0);
        sandbox.write("datagrams.py", std::fs::read(script).unwrap());
        let _ = std::fs::remove_file(sandbox.path("listening"));
        let receiver =
            sandbox.spawn(&["exec", to, "--", "python3", "datagrams.py", "receive", "listening"]);
        wait_for("the receiver", || sandbox.path("listening").exists());
        self.harness(&format!(
            "exec {from} -- python3 datagrams.py send {address} {count} {bytes} {pause}"
        ));
        let arrivals = Run::wait(receiver).exits(0).json();
        items(&arrivals).iter().map(|arrival| arrival["delay_ms"].as_f64().unwrap()).collect()
    }
}

fn check_impairments(sandbox: Sandbox, runtime: &str, shaper: &'static str) {
    let link =
        Link { bench: Bench::within(sandbox, "links: [{ends: [a, b], delay: 40ms}]"), shaper };
    link.bench.0.write("idle.yaml", IDLE);
    link.harness(&format!("up net.yaml --runtime {runtime} -p idle.yaml"));
    for side in [0, 1] {
        let delays = link.measure(side, 10, 100, 0.001);
        assert!(delays.len() == 10 && delays.iter().all(|&ms| ms >= 40.0), "{delays:?}");
    }

    link.harness("link set a b --delay 200ms --jitter 150ms");
    let delays = link.measure(1, 100, 100, 0.001);
    assert!(delays.len() == 100 && delays.iter().all(|&ms| ms >= 50.0), "{delays:?}");
    // A third are drawn below 150 ms, and a third above 250 ms.
    assert!(
        delays.iter().any(|&ms| ms >= 250.0) && delays.iter().any(|&ms| ms < 200.0),
        "{delays:?}"
    );

    // 700 are expected, and this is six standard deviations to either side.
    link.harness("link set a b --delay 0ms --jitter 0ms --loss 30%");
    let arrived = link.measure(1, 1000, 100, 0.0002).len();
    assert!((613..=787).contains(&arrived), "{arrived}");

    // 40 frames of 1,242 bytes take 199 ms, less the moments that their sending took.
    link.harness("link set a b --loss 0% --rate 2Mbit");
    let delays = link.measure(1, 40, 1200, 0.0);
    assert!(delays.len() == 40 && delays.iter().all(|&ms| ms >= 4.9), "{delays:?}");
    assert!(delays[39] >= 100.0, "{delays:?}");

    link.harness("link set a b --rate none");
    assert_eq!(link.measure(1, 200, 1200, 0.0002).len(), 200, "none is lost, and none comes twice");
    link.harness("link down a b --silent");
    assert_eq!(link.measure(1, 10, 100, 0.0).len(), 0);
}

#[test]
fn the_relay_impairs_the_links_of_an_ordinary_user() {
    if has_runtime("native") {
        check_impairments(Sandbox::unprivileged(), "native", "relay");
    }
}

#[test]
fn the_relay_impairs_links_on_docker() {
    if has_runtime("docker") {
        check_impairments(Sandbox::new(), "docker", "relay");
    }
}

/// No package can give a kernel netem, so its absence is no failure even in CI.
#[test]
fn netem_impairs_links() {
    let sandbox = Sandbox::new();
    if !has_runtime("native") {
        return;
    }
    if !sandbox.run(&["doctor"]).stdout.contains("netem impairs them") {
        return announce_skip("this kernel has no netem");
    }
    check_impairments(sandbox, "native", "netem");
}
