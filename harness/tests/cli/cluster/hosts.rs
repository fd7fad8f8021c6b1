//! The cluster is what the other tests assume.

use std::time::Duration;

use nix::sys::signal::Signal;

use super::{Cluster, HOSTS, Running};
use crate::support::{Run, Sandbox, next_line, wait_for};

const HOUR: Duration = Duration::from_secs(3600);
const AS_NOBODY: [&str; 4] = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"];

fn monotonic_clock(cluster: &Cluster, host: &str) -> Duration {
    let lines = cluster.lines(host, &["python3", "-c", "import time; print(time.monotonic_ns())"]);
    Duration::from_nanos(lines[0].parse().unwrap())
}

fn swarm_nodes(cluster: &Cluster) -> Vec<String> {
    cluster.lines("host1", &["docker", "node", "ls", "--format", "{{.Hostname}} {{.Status}}"])
}

fn slurm_nodes(cluster: &Cluster) -> Vec<String> {
    cluster.lines("host1", &["sinfo", "--noheader", "--Node", "--format", "%N %T %c"])
}

#[track_caller]
fn assert_whole(cluster: &Cluster) {
    assert_eq!(swarm_nodes(cluster), ["host1 Ready", "host2 Ready", "host3 Ready"]);
    let idle = ["host1 idle 1", "host2 idle 1", "host3 idle 1"];
    wait_for("three idle Slurm nodes", || slurm_nodes(cluster) == idle);
}

/// Whether an IP packet of this size gets there and back in one piece.
fn reaches(cluster: &Cluster, from: &str, to: &str, bytes: u16) -> bool {
    let payload = (bytes - 28).to_string();
    cluster.on(from, &["ping", "-c1", "-W1", "-Mdo", "-s", &payload, to]).code == Some(0)
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn three_hosts_form_a_swarm_and_a_slurm_cluster() {
    let cluster = Cluster::get();
    assert_whole(&cluster);

    let srun = ["srun", "--nodes=3", "--chdir=/", "sh", "-c", "echo $(hostname) $(nproc) $(id -u)"];
    let mut jobs = cluster.lines("host1", &[&AS_NOBODY[..], &srun].concat());
    jobs.sort();
    assert_eq!(jobs, ["host1 1 65534", "host2 1 65534", "host3 1 65534"]);
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn clocks_are_hours_apart_with_the_manager_between() {
    let cluster = Cluster::get();
    let [host1, host2, host3] = HOSTS.map(|host| monotonic_clock(&cluster, host));
    assert!(host2 + HOUR < host1, "{host2:?} and {host1:?}");
    assert!(host1 + 4 * HOUR < host3, "{host1:?} and {host3:?}");
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn each_engine_answers_over_ssh_and_the_registry_answers_all() {
    let cluster = Cluster::get();
    for host in HOSTS {
        let name = ["ssh", host, "docker", "info", "--format", "{{.Name}}"];
        assert_eq!(cluster.lines("host1", &name), [host]);
        let pull = cluster.on(host, &["docker", "pull", "host1:5000/absent"]).exits(1);
        assert!(pull.stderr.contains("manifest unknown"), "{pull:?}");
    }
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn the_harness_runs_on_a_host_as_the_user_of_its_sandbox() {
    let cluster = Cluster::get();
    let sandbox = Sandbox::unprivileged();
    let _labs = cluster.removing_labs(&sandbox, "host2");
    sandbox.write("pair.yaml", "links:\n  - [a, b]\n");
    cluster.harness(&sandbox, "host2", &["up", "pair.yaml", "--runtime", "native"]).exits(0);

    let users = cluster.lines("host2", &["ps", "-C", "icn-router", "-o", "uid="]);
    assert_eq!(users, ["65534", "65534"]);
    cluster.on("host1", &["ps", "-C", "icn-router"]).exits(1);

    let uses_engine = ["exec", "a", "--", "docker", "version"];
    Run::of(&mut cluster.harness_in_docker_group(&sandbox, "host2", &uses_engine)).exits(0);
    cluster.harness(&sandbox, "host2", &uses_engine).exits(1);
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn a_signal_reaches_the_command_itself() {
    let cluster = Cluster::get();
    let script = "trap 'exit 7' INT; echo begun; while :; do sleep 0.05; done";
    let line = ["env", "--default-signal", "sh", "-c", script];
    let mut running = Running::start(cluster.command("host3", &line));
    assert_eq!(next_line(running.child().stdout.as_mut().unwrap()), "begun");
    running.signal(Signal::SIGINT);
    running.wait().exits(7);
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn the_switch_keeps_to_its_mtu_and_cuts_one_host_off() {
    let cluster = Cluster::get();
    assert!(reaches(&cluster, "outsider", "host2", 1500));
    assert!(!reaches(&cluster, "host1", "host2", 1501));
    let jumbo = cluster.mtu(9000);
    assert!(reaches(&cluster, "host1", "host2", 9000));
    drop(jumbo);

    let cut = cluster.cut("host2");
    assert!(!reaches(&cluster, "host1", "host2", 1500));
    assert!(reaches(&cluster, "host1", "host3", 1500));
    assert_eq!(cluster.lines("host2", &["cat", "/sys/class/net/eth0/carrier"]), ["1"]);
    drop(cut);
    assert!(reaches(&cluster, "host1", "host2", 1500));
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn a_stopped_host_comes_back_with_only_its_disk() {
    let cluster = Cluster::get();
    let clock = monotonic_clock(&cluster, "host3");
    cluster.on("host3", &["touch", "/run/mark", "/var/lib/docker/mark"]).exits(0);
    let mut running = Running::start(cluster.command("host3", &["sh", "-c", "echo; sleep 600"]));
    next_line(running.child().stdout.as_mut().unwrap());
    let job = ["--no-requeue", "--nodelist=host3", "--output=/run/job", "--wrap=sleep 600"];
    cluster.on("host1", &[&["sbatch"], &job[..]].concat()).exits(0);
    wait_for("the job", || cluster.on("host3", &["test", "-e", "/run/job"]).code == Some(0));

    let stopped = cluster.stop("host3");
    assert_eq!(running.wait().code, None);
    wait_for("the Swarm to miss host3", || swarm_nodes(&cluster)[2] == "host3 Down");
    drop(stopped);

    assert_whole(&cluster);
    cluster.on("host3", &["test", "-e", "/run/mark"]).exits(1);
    cluster.on("host3", &["rm", "/var/lib/docker/mark"]).exits(0);
    assert!(monotonic_clock(&cluster, "host3").abs_diff(clock) > HOUR / 12);
}
