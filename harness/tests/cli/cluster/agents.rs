//! The Docker runtime, where the harness cannot wire the containers itself.

use std::collections::BTreeSet;
use std::os::unix::fs::MetadataExt;

use serde_json::json;

use super::{Cluster, RING};
use crate::support::{Bench, QUICK_BIRD, Sandbox, has_program};

/// Gives the host that the lab was on.
fn work_with(bench: &Bench) -> String {
    let up = bench.json("up net.yaml --runtime docker");
    assert_eq!((&up["runtime"], &up["cut_links"]), (&json!("docker"), &json!(0)));
    bench.ok("link down b c");
    assert_eq!(bench.verify()["transient_loops"], json!([]));
    assert_eq!(bench.json("ping b /c -c 1")["replies"][0]["hops"], 5);
    let host = bench.ok("exec a -- hostname").stdout;
    assert_eq!(up["hosts"][0]["name"], host.trim());
    host
}

/// The protocol and address of each TCP or UDP socket that listens on host1.
fn open_ports(cluster: &Cluster) -> BTreeSet<String> {
    let mut ports = BTreeSet::new();
    for line in cluster.lines("host1", &["ss", "-Hltun"]) {
        let columns = Vec::from_iter(line.split_whitespace());
        ports.insert(format!("{} {}", columns[0], columns[4]));
    }
    ports
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn a_member_of_the_docker_group_needs_no_sudo() {
    let cluster = Cluster::get();
    let bench = cluster.bench_with(Sandbox::unprivileged(), "", RING);
    let before = open_ports(&cluster);
    assert!(before.contains("tcp 0.0.0.0:22"), "sshd is not among {before:?}");
    assert_eq!(work_with(&bench), "host1\n");
    // A port may close meanwhile: the Swarm's 4789 outlasts the removal of its ingress network.
    let opened = &open_ports(&cluster) - &before;
    assert!(opened.is_empty(), "the lab opened {opened:?}");
    bench.ok("exec a -- touch made");
    assert_eq!(bench.0.path("made").metadata().unwrap().uid(), 65534);
    bench.ok("down");

    if has_program("bird") {
        bench.0.write("quick-bird.yaml", QUICK_BIRD);
        bench.0.write("x.yaml", "topology: net.yaml\nprotocols: [dnrp, quick-bird.yaml]");
        let rows = bench.json("run x.yaml --runtime docker")["rows"].take();
        assert!(
            rows[0]["packets"] == rows[0]["router_packets"] && rows[1]["converged"] == true,
            "{rows}"
        );
    }
    cluster.await_clear(&["host1"]);
    assert_eq!(
        bench.json("up net.yaml")["runtime"],
        "native",
        "auto starts no agent where native works"
    );

    let stranger = cluster.harness(
        &Sandbox::unprivileged(),
        "host1",
        &["up", "abilene.yaml", "--runtime", "docker"],
    );
    assert!(stranger.exits(2).stderr.contains("join the group that owns it"));
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn an_engine_at_an_ssh_address_works() {
    let cluster = Cluster::get();
    let bench = cluster.bench_with(Sandbox::new(), "ssh://host3", RING);
    assert_eq!(work_with(&bench), "host3\n");
    let agent =
        cluster.lines("host3", &["docker", "ps", "-q", "--filter", "name=-agent"]).remove(0);
    cluster.lines("host3", &["docker", "kill", &agent]);
    assert_eq!(bench.status()["state"], "stale");
    bench.ok("down");
    cluster.await_clear(&["host3"]);
}
