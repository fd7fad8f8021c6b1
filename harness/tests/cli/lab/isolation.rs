//! What a lab keeps apart: routers from the host, and labs from each other.

use std::collections::BTreeSet;
use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};

use super::host::interfaces;
use super::{Bench, KITE, PAIR, host, items, words};
use crate::support::{Run, Sandbox, is_root, on_both_runtimes, skip};

const NONE: &str = "0000000000000000";
const NET_RAW: &str = "0000000000002000";

/// The router has no capability and can gain none, and its init has only the one that it needs.
pub fn assert_powerless(router: u64) {
    for (pid, held) in [(router, NONE), (host::parent(router), NET_RAW)] {
        let field = |name| host::process_field(pid, name).unwrap();
        assert_eq!([field("CapEff"), field("CapPrm")], [held; 2]);
        assert_eq!([field("CapInh"), field("CapAmb")], [NONE; 2]);
        assert_eq!([field("NoNewPrivs"), field("Threads")], ["1"; 2]);
    }
}

on_both_runtimes! {
    fn routers_have_namespaces_of_their_own_and_no_capability(runtime: &str) {
        let before = interfaces("self");
        let bench = Bench::up(KITE, runtime, "");
        assert_eq!(interfaces("self"), before);
        let pids = bench.pids();
        for kind in ["net", "mnt", "pid", "uts", "ipc"] {
            let processes = pids.iter().map(u64::to_string).chain(["self".to_owned()]);
            let namespace = |process| fs::read_link(format!("/proc/{process}/ns/{kind}")).unwrap();
            assert_eq!(processes.map(namespace).collect::<BTreeSet<_>>().len(), 6, "{kind}");
        }
        for (&pid, links) in pids.iter().zip([2, 2, 3, 2, 1]) {
            assert_powerless(pid);
            let own = interfaces(pid);
            assert_eq!(own.iter().filter(|name| name.starts_with("eth")).count(), links);
            let ipv6 = fs::read_to_string(format!("/proc/{pid}/net/if_inet6")).unwrap_or_default();
            assert!(!ipv6.contains("eth"), "{ipv6}");
            assert!(!fs::exists(format!("/proc/{pid}/root/etc/passwd")).unwrap());
        }
        let lab = fs::read_dir(bench.0.state_dir()).unwrap().next().unwrap().unwrap();
        for directory in [bench.0.state_dir(), lab.path()] {
            assert_eq!(fs::metadata(directory).unwrap().mode() & 0o777, 0o700);
        }
    }

    fn two_labs_stand_side_by_side(runtime: &str) {
        let bench = Bench::up(PAIR, runtime, "--lab one");
        bench.ok(&format!("up net.yaml --runtime {runtime} --lab two --protocol lscr"));
        bench.refuses("routes", "pick one with --lab: one, two");
        bench.refuses("down", "pick one with --lab");
        bench.ok("link down a b --lab one");
        let status = bench.json("status");
        let links = items(&status["labs"]).iter().map(|lab| lab["links"][0]["state"].clone());
        assert_eq!(links.collect::<Vec<_>>(), ["down", "up"]);
        bench.ok("down --lab one");
        bench.verify();
        assert_eq!(bench.distance("b", "/a"), Some(1));
    }

    fn down_all_spares_other_state_directories_and_strangers_files(runtime: &str) {
        let [ours, theirs] = [(); 2].map(|()| Bench::up(PAIR, runtime, ""));
        let stranger = ours.0.state_dir().join("lab-notes");
        fs::create_dir(&stranger).unwrap();
        assert_eq!(ours.json("down --all")["removed"], serde_json::json!(["net"]));
        fs::remove_dir(stranger).unwrap();
        ours.assert_no_trace(runtime);
        assert_eq!(theirs.verify()["routes"], 2);
    }
}

#[test]
fn two_users_have_labs_of_one_name_and_neither_reaches_the_others() {
    if !is_root() {
        return skip("it needs root, to act as two users");
    }
    let [ours, theirs] = [65533, 65534].map(|user| Bench::within(Sandbox::of_user(user), PAIR));
    if ours.run("doctor").code != Some(0) {
        return skip("this host has no unprivileged user namespaces");
    }
    for bench in [&ours, &theirs] {
        // As open as /tmp, which holds the state directories of users with no session.
        let above = bench.0.state_dir().with_file_name("");
        fs::set_permissions(above, Permissions::from_mode(0o755)).unwrap();
        bench.ok("up net.yaml");
    }
    let pids = theirs.pids();
    assert!(ours.pids().iter().all(|pid| !pids.contains(pid)));
    let root = Bench::new(PAIR);
    for (caller, owner) in [(&ours, &theirs), (&theirs, &ours), (&root, &theirs)] {
        for line in ["status", "link down a b", "router kill a", "up net.yaml", "down --all"] {
            let mut command = caller.0.command(&words(line));
            let run = Run::of(command.env("HARNESS_STATE_DIR", owner.0.state_dir())).exits(2);
            assert!(run.stderr.contains("must be a directory of yours"), "{line}: {run:?}");
        }
    }
    assert_eq!(ours.json("down --all")["removed"], serde_json::json!(["net"]));
    ours.assert_no_trace("native");
    assert_eq!((theirs.pids(), theirs.distance("b", "/a")), (pids, Some(1)));
}
