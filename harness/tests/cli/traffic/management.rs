//! NFD's own tools, and python-ndn's, at our router.

use std::process::Command;

use super::{LINE, up, words};
use crate::support::{
    PYTHON, Sandbox, announce_skip, has_python_ndn, has_runtime, on_both_runtimes,
};

/// Checks what each command prints at router b.
fn check(lab: &Sandbox, program: &str, cases: &[(&str, &[&str])]) {
    for (arguments, expected) in cases {
        let home = format!("HOME={}", lab.dir().display());
        let words =
            ["exec", "b", "--", "env", &home, program].into_iter().chain(arguments.split(' '));
        let printed = lab.ok(&words.collect::<Vec<_>>()).stdout;
        let squeezed = printed.split_whitespace().collect::<Vec<_>>().join(" ");
        expected.iter().for_each(|text| {
            assert!(squeezed.contains(text), "{arguments} lacks {text}: {printed}")
        });
    }
}

#[test]
fn nfdc_shows_and_changes_the_router() {
    if Command::new("nfdc").arg("--version").output().is_err() {
        return announce_skip("nfdc is not on PATH");
    }
    if !has_runtime("native") {
        return;
    }
    check(
        &up("native", LINE),
        "nfdc",
        &[
            (
                "status report",
                &["version=icn-harness", "nFibEntries=1", "tcp4://127.0.0.1:6363", "capacity=1024"],
            ),
            (
                "face list scheme ether",
                &["faceid=257 remote=ether://[02:00:00:02:00:00] local=dev://eth1"],
            ),
            (
                "route add /q nexthop 256 cost 7",
                &["route-add-accepted prefix=/q nexthop=256 origin=static cost=7"],
            ),
            (
                "fib list",
                &["/p nexthops={faceid=257 (cost=6)}", "/q nexthops={faceid=256 (cost=7)}"],
            ),
            ("route list", &["prefix=/p nexthop=257 origin=nlsr cost=6 flags=capture"]),
            ("route remove /q nexthop 256", &["route-removed"]),
            (
                "strategy set /chat /localhost/nfd/strategy/asf",
                &["strategy=/localhost/nfd/strategy/asf/v=5"],
            ),
            (
                "strategy list",
                &["prefix=/ strategy=/localhost/nfd/strategy/best-route/v=5", "prefix=/chat"],
            ),
            ("cs config capacity 5 serve off", &["capacity=5 admit=on serve=off"]),
            ("cs erase /", &["count=0"]),
        ],
    );
}

#[test]
fn so_do_the_tools_of_python_ndn() {
    if !has_python_ndn() || !has_runtime("native") {
        return;
    }
    let lab = up("native", LINE);
    check(
        &lab,
        &PYTHON.replace("bin/python", "bin/pyndnsec"),
        &[("Init-Pib", &[]), ("New-Item /me", &[])],
    );
    check(
        &lab,
        &PYTHON.replace("bin/python", "bin/pynfdc"),
        &[
            ("Get-Status", &["icn-harness"]),
            ("Get-Face", &["257 ether://[02:00:00:02:00:00] dev://eth1"]),
            ("Get-Route /p", &["FaceID=257 Cost=6"]),
            ("Set-Strategy /chat multicast", &["200"]),
            ("Get-Strategy", &["/chat /localhost/nfd/strategy/multicast/v=5"]),
        ],
    );
}

#[test]
fn up_sets_the_forwarder_s_options() {
    if !has_python_ndn() || !has_runtime("native") {
        return;
    }
    let lab = Sandbox::new();
    lab.write("lab.yaml", format!("{LINE}forwarding: {{routers: {{b: {{strategy: random}}}}}}"));
    let up = "up lab.yaml --runtime native --set strategy=asf --set strategies./x/v=3=multicast";
    let said = lab.ok(&words(up)).stderr;
    assert!(!said.contains("no effect"), "{said}");
    let chosen = ["/ /localhost/nfd/strategy/asf", "/x/v=3 /localhost/nfd/strategy/multicast"];
    check(&lab, &PYTHON.replace("bin/python", "bin/pynfdc"), &[("Get-Strategy", &chosen)]);
}

on_both_runtimes! {
    fn a_client_that_ignores_the_transport_finds_the_router_on_loopback(runtime: &str) {
        if !has_python_ndn() {
            return;
        }
        let lab = up(runtime, LINE);
        let ask = "import socket; from ndn.encoding import *; s = socket.create_connection(('localhost', 6363)); \
                   s.send(make_interest('/p/seg=0', InterestParam())); name, _, content, _ = parse_data(s.recv(8800)); \
                   print(Name.to_str(name), bytes(content))";
        // The second router in a container must be able to take the port from the first.
        for _ in 0..2 {
            assert_eq!(lab.ok(&["exec", "a", "--", PYTHON, "-c", ask]).stdout, "/p/seg=0 b'd'\n");
            lab.ok(&["router", "kill", "a"]);
            lab.ok(&["router", "start", "a"]);
            lab.ok(&["verify"]);
        }
    }
}
