//! What a Docker engine is asked.

use std::io;
use std::path::Path;
use std::time::Duration;

use bollard::API_DEFAULT_VERSION;
use icn_docker::{Address, Client};

use super::engine::{Proxy, ask};
use super::{Bench, PAIR, host, items, words};
use crate::support::{Run, has_runtime};

#[test]
fn every_request_after_the_greeting_has_the_negotiated_version() {
    if !has_runtime("docker") {
        return;
    }
    let bench = Bench::new(PAIR);
    let proxy = Proxy::open(bench.0.path("engine"));
    let through_proxy = |line| {
        let address = format!("unix://{}", proxy.path.display());
        Run::of(bench.0.command(&words(line)).env("DOCKER_HOST", address)).exits(0);
    };
    through_proxy("up net.yaml --runtime docker");
    let container = bench.listed_by(host::engine_socket()).remove(0);
    let client =
        Client::connect(&Address::Unix(proxy.path.clone()), Duration::from_secs(120)).unwrap();
    let command = ["/harness", "--version"].map(String::from);
    let pipe = client.open_pipe(container["Id"].as_str().unwrap(), &command).unwrap();
    assert_eq!(io::read_to_string(pipe).unwrap(), bench.ok("--version").stdout);
    through_proxy("down");

    let theirs = ask(host::engine_socket(), "/version")["ApiVersion"].take();
    let theirs: usize = theirs.as_str().unwrap().strip_prefix("1.").unwrap().parse().unwrap();
    let prefix = format!(" /v1.{}/", theirs.min(API_DEFAULT_VERSION.minor_version));
    let mut requests = proxy.requests();
    requests.retain(|request| request != "GET /_ping");
    assert!(requests.iter().all(|request| request.contains(&prefix)), "{prefix}: {requests:#?}");
    for kind in
        ["GET info", "GET images/", "POST containers/create", "POST exec/", "DELETE containers/"]
    {
        let start = kind.replace(' ', &prefix);
        assert!(
            requests.iter().any(|request| request.starts_with(&start)),
            "{kind}: {requests:#?}"
        );
    }
}

#[test]
fn routers_get_no_selinux_label_and_nothing_is_relabelled() {
    if !has_runtime("docker") {
        return;
    }
    assert_unlabelled(&Bench::up(PAIR, "docker", ""), host::engine_socket().as_ref());
}

/// For a bench that has [`PAIR`] up.
pub fn assert_unlabelled(bench: &Bench, socket: &Path) {
    let containers = bench.listed_by(socket);
    assert_eq!(containers.len(), 2);
    for listed in containers {
        let whole = ask(socket, &format!("/containers/{}/json", listed["Id"].as_str().unwrap()));
        assert_eq!(
            items(&whole["HostConfig"]["SecurityOpt"]),
            ["no-new-privileges", "label=disable"]
        );
        // The modes `z` and `Z` relabel.
        let modes: Vec<_> = items(&whole["Mounts"]).iter().map(|mount| &mount["Mode"]).collect();
        assert!(!modes.is_empty() && modes.iter().all(|mode| *mode == ""), "{modes:?}");
    }
}
