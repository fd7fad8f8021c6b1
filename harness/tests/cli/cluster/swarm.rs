//! A lab across a Swarm, and the commands that work on it.

use std::io::Write;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use super::{Cluster, HOSTS, IN_PAIRS, RING, Running};
use crate::support::{
    Background, Bench, QUICK_BIRD, Sandbox, has_program, items, next_line, wait_for, words,
};

const HOUR_MS: f64 = 3_600_000.0;

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

fn has_carrier(bench: &Bench, router: &str, interface: &str) -> bool {
    bench.ok(&format!("exec {router} -- ip link show {interface}")).stdout.contains("LOWER_UP")
}

/// What a host's clock shows beyond the manager's, by the offsets of their time namespaces.
fn true_offset_ms(cluster: &Cluster, host: &str) -> f64 {
    let offset = |host| {
        let line = cluster.lines(host, &["cat", "/proc/self/timens_offsets"]).remove(0);
        let numbers: Vec<f64> =
            words(&line)[1..].iter().map(|word| word.parse().unwrap()).collect();
        numbers[0] * 1e3 + numbers[1] / 1e6
    };
    offset(host) - offset(HOSTS[0])
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn att_converges_on_clocks_hours_apart_and_cut_links_fail_and_recover_with_no_loop() {
    let cluster = Cluster::get();
    let bench = cluster.bench("");
    let up = bench.json("up att.yaml --protocol dnrp --runtime swarm");
    assert_eq!(
        (&up["converged"], &up["runtime"], &up["routers"]),
        (&json!(true), &json!("swarm"), &json!(154))
    );
    for (host, name) in items(&up["hosts"]).iter().zip(HOSTS) {
        let (offset, error) = (number(&host["clock_offset_ms"]), number(&host["clock_error_ms"]));
        assert!((offset - true_offset_ms(&cluster, name)).abs() <= error + 1e-5, "{host}");
        assert_eq!(offset.abs() > HOUR_MS, name != HOSTS[0], "{host}");
        let containers =
            cluster.lines(name, &["docker", "ps", "-q", "--filter", "label=icn-harness.router"]);
        assert!(
            containers.len() == items(&host["routers"]).len() && containers.len() > 40,
            "{host}"
        );
    }

    let status = bench.status();
    let host_of = |name: &Value| {
        &items(&status["routers"]).iter().find(|router| router["name"] == *name).unwrap()["host"]
    };
    let cut: Vec<&Value> = items(&status["links"])
        .iter()
        .filter(|link| host_of(&link["ends"][0]) != host_of(&link["ends"][1]))
        .collect();
    assert_eq!(up["cut_links"], cut.len());
    for link in &cut[..3] {
        let [a, b] = [0, 1].map(|side| link["ends"][side].as_str().unwrap());
        for (action, carrier) in [("down", false), ("up", true)] {
            bench.0.ok(&["link", action, a, b]);
            let ends = [(a, 0), (b, 1)].map(|(router, side)| {
                has_carrier(&bench, router, link["interfaces"][side].as_str().unwrap())
            });
            let verdict = bench.verify();
            assert_eq!((ends, &verdict["transient_loops"]), ([carrier; 2], &json!([])));
            assert!(
                number(&verdict["convergence_ms"]) < 60_000.0
                    && verdict["clock_error_ms"].is_number(),
                "{verdict}"
            );
        }
    }
    bench.ok("down");
    cluster.await_clear(&HOSTS);
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn every_command_works_from_the_manager_for_a_user_without_root() {
    let cluster = Cluster::get();
    // Only root has a key for ssh, so this also takes the image through a registry.
    let bench = cluster.bench_with(Sandbox::unprivileged(), "", RING);
    let up = bench.json(&format!("up net.yaml {IN_PAIRS} --registry host1:5000/icn-harness"));
    assert_eq!((&up["hosts"][1]["routers"], &up["cut_links"]), (&json!(["c", "d"]), &json!(3)));

    bench.ok("link set b c --delay 40ms");
    let reply = bench.json("ping d /c -c 1")["replies"][0].take();
    assert_eq!((&reply["anchor"], &reply["hops"]), (&json!("c"), &json!(1)));
    assert!(number(&bench.json("ping b /c -c 1")["replies"][0]["round_trip_ms"]) >= 80.0);
    bench.ok("link set b c --delay 0ms");

    bench.ok("capture --link d e --count 6 -w cut.pcapng");
    let directions = cluster.lines(
        HOSTS[0],
        &[
            "tshark",
            "-r",
            bench.0.path("cut.pcapng").to_str().unwrap(),
            "-Tfields",
            "-e",
            "frame.interface_id",
        ],
    );
    assert!(
        directions.len() == 6 && ["0", "1"].iter().all(|id| directions.contains(&id.to_string())),
        "{directions:?}"
    );

    bench.ok("router kill d");
    bench.ok("router add g --link a --link e");
    bench.ok("prefix add g /g");
    bench.verify();
    assert_eq!([bench.distance("c", "/e"), bench.distance("c", "/g")], [Some(4), Some(3)]);
    bench.ok("router start d");
    bench.ok("link down d e --silent");
    bench.ok("link up d e");
    assert_eq!(bench.verify()["unexplained_adjacency_losses"], 0);
    let starts = bench.log("d", "started");
    assert!(
        starts.len() == 2
            && number(&starts[1]["time_ms"]) < HOUR_MS
            && number(&starts[1]["clock_error_ms"]) > 0.0
    );
    let pid = bench.router("d")["pid"].to_string();
    assert_eq!(cluster.lines("host2", &["cat", &format!("/proc/{pid}/comm")]), ["icn-router"]);

    bench.ok("group join c /icm/rim/g");
    let mut listener =
        Background::start(&bench.0, &words("group listen e /icm/rim/g --count 1 --timeout 100s"));
    assert!(next_line(listener.0.stderr.as_mut().unwrap()).contains("listening"));
    bench.verify();
    bench.ok("group send a /icm/rim/g hello");
    assert_eq!(listener.line(), "a: hello");

    let script = "read line; echo $line $ROUTER $(hostname) $(id -u) $PWD; test -w ${NDN_CLIENT_TRANSPORT#unix://} && exit 7";
    let mut program = Background::start(&bench.0, &["exec", "e", "--", "sh", "-c", script]);
    program.0.stdin.as_ref().unwrap().write_all(b"hi\n").unwrap();
    assert_eq!(
        program.finish(),
        (Some(7), format!("hi e host3 65534 {}\n", bench.0.dir().display()))
    );
    let script = "trap 'exit 9' INT; echo ready; while :; do sleep 0.1; done";
    let mut program = Running::start(bench.0.command(&["exec", "e", "--", "sh", "-c", script]));
    assert_eq!(next_line(program.child().stdout.as_mut().unwrap()), "ready");
    program.signal(Signal::SIGINT);
    program.wait().exits(9);

    bench.ok("down");
    cluster.await_clear(&HOSTS);
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn foreign_routers_and_the_ip_plane_have_the_full_mtu_across_hosts() {
    if !has_program("bird") {
        return;
    }
    let cluster = Cluster::get();
    let bench = cluster.bench(RING);
    bench.0.write("quick-bird.yaml", QUICK_BIRD);
    for protocol in ["quick-bird.yaml", "dnrp"] {
        bench.ok(&format!("up net.yaml {IN_PAIRS} --plane ip --protocol {protocol}"));
        bench.ok("prefix add d 10.9.0.0/24");
        bench.ok("link down b c");
        bench.ok("link set d e --delay 30ms");
        bench.verify();
        assert!(
            !has_carrier(&bench, "b", "eth1") && !has_carrier(&bench, "c", "eth0"),
            "{protocol}"
        );
        // The hosts' own MTU is 1500, and `e` is at the edge of its host.
        let ping = bench.ok("exec e -- ping -n -c 3 -i 0.2 -W 60 -M do -s 1472 10.9.0.1").stdout;
        let least: f64 =
            ping.split(" = ").last().unwrap().split('/').next().unwrap().parse().unwrap();
        assert!(ping.contains(" 3 received") && least >= 60.0, "{protocol}: {ping}");
        bench.ok("down");
    }
    cluster.await_clear(&HOSTS);
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn a_stranger_is_refused_by_the_agent_and_its_vxlan_is_dropped() {
    let cluster = Cluster::get();
    let bench = cluster.bench(RING);
    bench.ok(&format!("up net.yaml {IN_PAIRS}"));
    // The frame is for link 2, b - c, and is malformed, so that `c` counts it if it arrives.
    let send_frames = |from, count: &str| {
        let script = "import socket, sys; frame = bytes.fromhex('0800000000000200' '01005e0017aa' '020000000101' '8624') + b'\\xff' * 50
for _ in range(int(sys.argv[1])): socket.socket(type=socket.SOCK_DGRAM).sendto(frame, ('host2', 7400))";
        cluster.lines(from, &["python3", "-c", script, count]);
    };
    send_frames("outsider", "10");
    send_frames("host3", "1");
    let malformed = || bench.verify()["counters"]["malformed"].take();
    wait_for("the frame from a host of the lab", || malformed() != 0);
    assert_eq!(malformed(), 1);

    let greet = "import os, socket; agent = socket.create_connection(('host2', 7400)); agent.sendall(os.urandom(48)); print(agent.recv(99))";
    assert_eq!(cluster.lines("outsider", &["python3", "-c", greet]), ["b''"]);

    let lab = std::fs::read_dir(bench.0.state_dir()).unwrap().next().unwrap().unwrap().path();
    let text = std::fs::read_to_string(lab.join("hosts.json")).unwrap();
    let mut forged: Value = serde_json::from_str(&text).unwrap();
    forged["charter"]["secret"] = json!(vec![0; 32]);
    std::fs::write(lab.join("hosts.json"), forged.to_string()).unwrap();
    bench.refuses("routes c", "no agent with this lab's secret answers");
    std::fs::write(lab.join("hosts.json"), text).unwrap();
    bench.verify();
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn what_cannot_work_is_refused_with_the_reason_and_leaves_nothing() {
    let cluster = Cluster::get();
    let bench = cluster.bench(RING);
    for (flags, reason) in [
        ("--runtime swarm --hosts host4", "unknown host `host4`"),
        ("--runtime swarm --pin z=host1", "--pin z=host1: unknown router `z`"),
        ("--runtime swarm --hosts host1 --pin a=host2", "unknown host `host2`"),
        ("--runtime swarm --pin a=host1 --pin a=host2", "pinned to two hosts"),
        ("--runtime swarm --pin a", "write ROUTER=NODE"),
        ("--runtime native --pin a=host1", "go with --runtime swarm"),
    ] {
        bench.refuses(&format!("up net.yaml {flags}"), reason);
    }
    let on_worker =
        cluster.harness(&Sandbox::new(), "host2", &["up", "abilene.yaml", "--runtime", "swarm"]);
    assert!(on_worker.exits(2).stderr.contains("run this on a manager"));

    let up = "up net.yaml --runtime swarm --hosts host1,host2";
    for (rule, reason) in [
        ("udp dport 7400", "no VXLAN frame from host host1 reaches host host2; open UDP port 7400"),
        (
            "ip frag-off & 0x3fff != 0",
            "frames of the full MTU, 1500 bytes, are lost between hosts host1 and host2",
        ),
    ] {
        let table = format!(
            "table ip test {{ chain c {{ type filter hook prerouting priority -500; {rule} drop; }}; }}"
        );
        cluster.lines("host2", &["nft", &table]);
        let refusal = bench.run(up);
        cluster.lines("host2", &["nft", "delete table ip test"]);
        assert!(refusal.stderr.contains(reason), "{refusal:?}");
    }
    assert_eq!(bench.ok("status").stdout, "No lab is up.\n");
    cluster.await_clear(&HOSTS);
}
