//! The commands of a live lab.

use std::fs;
use std::process::Command;

use super::*;
use crate::support::{on_both_runtimes, wait_for};

/// Exits with status 0 if the address answers that no one listens on that port.
const KNOCK: &str = "
import socket, sys
knock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
knock.settimeout(float(sys.argv[2]))
knock.connect((sys.argv[1], 9))
knock.send(b'x')
try:
    knock.recv(1)
except ConnectionRefusedError:
    sys.exit(0)
";

fn reaches(bench: &Bench, from: &str, address: &Value, seconds: &str) -> bool {
    let command = ["exec", from, "--", "python3", "-c", KNOCK, address.as_str().unwrap(), seconds];
    bench.0.run(&command).code == Some(0)
}

fn state_of(pid: &Value) -> Option<String> {
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    Some(stat.split_whitespace().skip(1).take(2).collect::<Vec<_>>().join(" "))
}

on_both_runtimes! {
    fn bird_follows_links_costs_and_prefixes(runtime: &str) {
        if !has_program("bird") {
            return;
        }
        let bench = up(KITE, runtime, "");
        let far = route(&bench, "a", "/far");
        assert_eq!(way(&bench, "a", "/far"), json!([3, ["b", "d"]]));
        assert_eq!((&far["anchor"], &far["block"]), (&json!("e"), &json!("198.18.0.0/30")));
        assert_eq!(way(&bench, "a", "/near"), json!([0, []]));
        assert!(reaches(&bench, "a", &far["address"], "60"), "the kernels must forward");

        bench.ok("link down a d");
        bench.ok("link set b c --cost 4");
        bench.ok("prefix add d /new");
        bench.ok("prefix del c /near");
        let verdict = bench.verify();
        assert_eq!(way(&bench, "a", "/far"), json!([6, ["b"]]));
        assert_eq!(way(&bench, "a", "/new"), json!([6, ["b"]]));
        assert_eq!(way(&bench, "e", "/near"), json!([6, ["c"]]));
        assert_eq!((&verdict["routes"], &verdict["counters"]), (&json!(15), &Value::Null));
        assert!(printed(&bench, "a").contains("bird: "));
        assert_eq!(bench.status()["links"][3]["state"], "down");
    }

    fn a_router_is_killed_and_paused_with_its_programs(runtime: &str) {
        if !has_program("bird") {
            return;
        }
        let bench = up("links: [[a, b], [b, c]]\nprefixes: {/a: [a], /c: [c]}", runtime, "");
        let (pid, address) = (bench.router("b")["pid"].clone(), route(&bench, "a", "/c")["address"].clone());
        assert!(state_of(&pid).unwrap().starts_with("(bird)"));
        bench.ok("router pause b");
        wait_for("BIRD to stop", || state_of(&pid).unwrap() == "(bird) T");
        assert!(!reaches(&bench, "a", &address, "0.3"), "its kernel must not go on forwarding");
        bench.ok("router resume b");

        bench.ok("router kill b");
        assert_eq!(state_of(&pid), None);
        bench.ok("prefix add b /b");
        bench.verify();
        assert_eq!(route(&bench, "a", "/c"), Value::Null);
        bench.ok("router start b");
        assert_eq!(bench.verify()["routes"], 9);
        assert!(reaches(&bench, "a", &address, "60"));
    }
}

#[test]
fn the_programs_can_come_from_an_image() {
    if !has_bird("docker") || !has_program("docker") {
        return;
    }
    let (sandbox, image) =
        (Sandbox::new(), format!("icn-harness-test-bird:{}", std::process::id()));
    // Under other names, so that the host's programs cannot stand in for them.
    let script = r#"
        mkdir -p root/bin && cp "$1" root/bin/daemon && cp "$2" root/bin/client
        ldd "$1" "$2" | grep -o '[ \t]/[^ :]*' | sort -u | xargs cp --parents -L -t root
        ldd "$1" | grep -o '/[^ ]*/ld-[^ ]*' | xargs cp --parents -L -t root
        tar -C root -c . | docker import --change 'USER 1000' --change 'CMD ["/none"]' - "$3"
    "#;
    let mut build = Command::new("sh");
    build.args(["-ec", script, "sh"]).args(["bird", "birdc"].map(|name| find(name).unwrap()));
    crate::support::Run::of(build.arg(&image).current_dir(sandbox.dir())).exits(0);
    let adapter = format!(
        "image: {image}\nprograms: [daemon, client]\n\
         start: [daemon: [daemon, -f, -c, bird.conf, -s, ctl], until: [client, -s, ctl, show, status]]\n\
         add-prefix: [run: [client, -s, ctl, configure]]\nremove-prefix: restart\nset-cost: restart"
    );
    let bench = bench_in(sandbox, PAIR, &adapter);
    let outcome = std::panic::catch_unwind(|| {
        bench.refuses("up net.yaml --runtime native -p quick.yaml", "needs the Docker runtime");
        assert!(
            bench
                .ok("doctor --protocol quick.yaml")
                .stdout
                .contains("the engine has icn-harness-test")
        );
        assert_eq!(bench.json("up net.yaml -p quick.yaml")["runtime"], "docker");
        bench.ok("prefix add a /new");
        bench.ok("link set a b --cost 7");
        bench.verify();
        assert_eq!(way(&bench, "b", "/new"), json!([7, ["a"]]));
        assert!(printed(&bench, "a").contains("started again"));
    });
    bench.run("down --all");
    Command::new("docker").args(["rmi", &image]).output().unwrap();
    outcome.unwrap();
    bench.refuses("up net.yaml -p quick.yaml", "has no image icn-harness-test-bird");
    assert_eq!(bench.json("status")["labs"], json!([]));
}

#[test]
fn the_example_for_frr_works_without_root() {
    if !has_runtime("native") || !has_program("ospfd") {
        return;
    }
    let bench = Bench::within(Sandbox::unprivileged(), PAIR);
    let example = fs::read_to_string(repository("examples/adapters/frr-ospf.yaml")).unwrap();
    let without_waits =
        example.lines().filter(|line| !line.starts_with("notice:") && !line.starts_with("settle:"));
    bench.0.write(
        "frr.yaml",
        Vec::from_iter(without_waits).join("\n") + "\nnotice: 0s\nsettle: 100ms",
    );
    bench.ok("up net.yaml --runtime native -p frr.yaml");
    bench.ok("prefix add a /new");
    bench.ok("prefix del b /b");
    bench.ok("link set a b --cost 3");
    assert_eq!(bench.verify()["routes"], 4);
    assert_eq!(way(&bench, "b", "/new"), json!([3, ["a"]]));
}
