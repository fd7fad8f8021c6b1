//! Bad input gets a clear error, and changes nothing.

use std::fs::{self, Permissions};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixListener;

use super::{Bench, KITE, PAIR};
use crate::support::{Run, has_runtime, on_both_runtimes};

#[test]
fn bad_input_to_up_is_refused_before_anything_is_made() {
    let bench = Bench::new(KITE);
    bench.0.write("key.yaml", "links: [[a, b]]\nprefixs: {}");
    bench.0.write("anchor.yaml", "links: [[a, b]]\nprefixes: {/x: [zed]}");
    bench.0.write("tree.yaml", "links: [[a, b]]\ntree: scoped\noptions: {dcr: {tree: scoped}}");
    for (arguments, reason) in [
        ("tree.yaml", "the `tree` of dcr is given twice, on line 2 and on line 3"),
        ("net.yaml -p dcr --set tree=scoped --set dcr.tree=complete", "given twice"),
        ("absent.yaml", "absent.yaml"),
        ("key.yaml", "prefixs"),
        ("anchor.yaml", "zed"),
        ("net.yaml --protocol ospf", "unknown protocol `ospf`"),
        ("net.yaml --set hello", "NAME=VALUE"),
        ("net.yaml --set helo=1s", "`hello`"),
        ("net.yaml --set hello=5", "needs a unit"),
        ("net.yaml --set hello=2s --set dead=1s", "dead"),
        ("net.yaml --anchors 6", "anchors"),
        ("net.yaml --timeout 5", "needs a unit"),
        ("net.yaml --lab=", "a lab's name"),
    ] {
        bench.refuses(&format!("up {arguments} --runtime native"), reason);
        assert!(!bench.0.state_dir().exists(), "{arguments}");
    }
}

#[test]
fn with_no_lab_commands_say_so() {
    let bench = Bench::new(PAIR);
    for command in ["verify", "routes", "link down a b", "router kill a", "logs a"] {
        bench.refuses(command, "no lab is up");
    }
    bench.refuses("down --lab net", "unknown lab `net`");
    assert_eq!(bench.ok("down").stdout, "No lab is up.\n");
}

#[test]
fn with_no_engine_docker_is_refused_and_auto_takes_native() {
    if !has_runtime("native") {
        return;
    }
    let bench = Bench::new(PAIR);
    let host = format!("unix://{}", bench.0.path("no-engine").display());
    let up = |runtime| {
        let mut command = bench.0.command(&["up", "net.yaml", "--runtime", runtime, "--json"]);
        Run::of(command.env("DOCKER_HOST", &host))
    };
    let reason = "no engine answers at";
    assert!(up("docker").exits(2).stderr.contains(reason));
    assert!(!bench.0.state_dir().exists());
    let result = up("auto").exits(0).json();
    assert_eq!(result["runtime"], "native");
    assert!(result["runtime_reason"].as_str().unwrap().contains(reason));
}

#[test]
fn a_state_directory_that_is_open_to_others_or_too_long_is_refused() {
    let bench = Bench::new(PAIR);
    fs::create_dir(bench.0.state_dir()).unwrap();
    fs::set_permissions(bench.0.state_dir(), Permissions::from_mode(0o777)).unwrap();
    bench.refuses("up net.yaml --runtime native", "that only you can write to");
    let mut up = bench.0.command(&["up", "net.yaml", "--runtime", "native"]);
    up.env("HARNESS_STATE_DIR", bench.0.path("x".repeat(80)));
    assert!(Run::of(&mut up).exits(2).stderr.contains("too long to hold sockets"));
}

on_both_runtimes! {
    fn bad_faults_are_errors_and_repeated_ones_are_notices(runtime: &str) {
        let bench = Bench::up(KITE, runtime, "");
        for command in ["link down a b", "router kill e", "router pause d"] {
            bench.ok(command);
        }
        let state = || {
            let status = bench.status();
            (status["routers"].clone(), status["links"].clone())
        };
        let before = state();
        for (command, reason) in [
            ("link down a zed", "unknown router `zed`"),
            ("link down a c", "no link"),
            ("link set a b", "--cost"),
            ("link set a b --cost 0", "cost"),
            ("link set a b --delay 5", "needs a unit"),
            ("link set a b --loss 101%", "101%"),
            ("prefix del b /near", "router b does not anchor /near"),
            ("router pause e", "router e is stopped"),
            ("router start d", "router d is paused"),
            ("routes e", "router e is stopped"),
            ("routes d", "router d is paused"),
            ("logs zed", "unknown router `zed`"),
            ("verify --lab nett", "did you mean `net`"),
        ] {
            bench.refuses(command, reason);
        }
        for command in [
            "link down b a",
            "link up b c",
            "link set b c --cost 1",
            "router kill e",
            "router pause d",
            "router start a",
            "router resume a",
            "prefix add a /near",
        ] {
            let run = bench.ok(&format!("{command} --json"));
            assert!(run.stderr.starts_with("notice: ") && run.stderr.contains("already"), "{run:?}");
            assert_eq!(run.json()["changed"], false);
        }
        assert_eq!(state(), before);
    }
}

#[test]
fn down_all_fails_if_an_engine_answers_and_cannot_list_its_containers() {
    let bench = Bench::new(PAIR);
    let engine = UnixListener::bind(bench.0.path("engine")).unwrap();
    std::thread::spawn(move || {
        for mut caller in engine.incoming().flatten() {
            let head: Vec<String> = BufReader::new(&caller)
                .lines()
                .map_while(Result::ok)
                .take_while(|line| !line.is_empty())
                .collect();
            let is_listing = head.first().is_some_and(|line| line.contains("/containers/"));
            let (status, body) = if is_listing {
                (500, r#"{"message": "its database is locked"}"#)
            } else {
                (200, "{}")
            };
            let length = body.len();
            let _ = write!(
                caller,
                "HTTP/1.1 {status} -\r\nApi-Version: 1.41\r\nContent-Length: {length}\r\n\r\n{body}"
            );
        }
    });
    let mut down = bench.0.command(&["down", "--all"]);
    let run =
        Run::of(down.env("DOCKER_HOST", format!("unix://{}", bench.0.path("engine").display())))
            .exits(2);
    assert!(run.stdout.is_empty() && run.stderr.contains("its database is locked"), "{run:?}");
}
