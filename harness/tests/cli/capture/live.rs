use std::io::Read;
use std::os::fd::AsRawFd;

use nix::ifaddrs::getifaddrs;
use nix::sched::{CloneFlags, setns};
use nix::sys::signal::{Signal, kill};
use nix::sys::socket::{AddressFamily, MsgFlags, SockFlag, SockType, sendto, socket};
use nix::unistd::Pid;

use super::*;
use crate::support::{has_runtime, is_root, on_both_runtimes, wait_for};

pub fn interrupt(capture: Child) -> Run {
    kill(Pid::from_raw(capture.id() as i32), Signal::SIGINT).unwrap();
    Run::wait(capture).exits(0)
}

fn line(sandbox: Sandbox, runtime: &str) -> Sandbox {
    sandbox.write("line.yaml", LINE);
    sandbox.ok(&["up", "line.yaml", "--runtime", runtime]);
    sandbox
}

on_both_runtimes! {
    fn a_capture_tells_how_a_new_prefix_spread(runtime: &str) {
        let sandbox = line(Sandbox::new(), runtime);
        let capture = ready(sandbox.spawn(&["capture", "-w", "lab.pcapng", "--json"]), "capturing");
        sandbox.ok(&["prefix", "add", "a", "/news"]);
        sandbox.ok(&["verify"]);
        let written = interrupt(capture).json();
        let analysis = sandbox.json(&["analyze", "lab.pcapng"]);
        assert_eq!(written["stopped"], "interrupted");
        assert_eq!([&analysis["frames"], &analysis["drops"]], [&written["frames"], &0.into()]);
        assert_eq!(analysis["foreign"], 0);
        let story = sandbox.ok(&["analyze", "lab.pcapng", "--prefix", "/news"]).stdout;
        let words = |line: &str| line.split_whitespace().skip(2).collect::<Vec<_>>().join(" ");
        let mut told: Vec<String> = story.lines().skip(1).map(words).collect();
        told.sort();
        assert_eq!(told, [
            "a > b update: anchor a, distance 0",
            "b > a update: anchor a, distance 1",
            "b > c update: anchor a, distance 1",
            "c > b update: anchor a, distance 2",
        ]);
    }
}

#[test]
fn an_ordinary_user_captures_one_link_up_to_a_limit() {
    if !has_runtime("native") {
        return;
    }
    let sandbox = line(Sandbox::unprivileged(), "native");
    sandbox.ok(&["capture", "--link", "c", "b", "-w", "one.pcapng", "--count", "9"]);
    let analysis = sandbox.json(&["analyze", "one.pcapng"]);
    assert_eq!(analysis["frames"], 9);
    assert_eq!(directions(&analysis), ["b > c", "c > b"]);

    assert!(sandbox.error(&["capture", "-w", "one.pcapng"]).contains("--force"));
    let no_link = ["capture", "--link", "a", "c", "-w", "one.pcapng", "--force"];
    assert!(sandbox.error(&no_link).contains("link"));
    assert_eq!(sandbox.json(&["analyze", "one.pcapng"]), analysis);

    let timed = sandbox.json(&["capture", "-w", "one.pcapng", "--force", "--duration", "300ms"]);
    assert_eq!(timed["stopped"], "duration");
    assert!(sandbox.json(&["analyze", "one.pcapng"])["duration_ms"].as_f64().unwrap() < 300.0);
}

#[test]
fn a_capture_ends_when_its_pipe_its_disk_or_its_lab_does() {
    if !has_runtime("native") {
        return;
    }
    let sandbox = line(Sandbox::new(), "native");
    let mut piped = sandbox.spawn(&["capture", "-w", "-"]);
    let mut beginning = [0; 2000];
    piped.stdout.take().unwrap().read_exact(&mut beginning).unwrap();
    Run::wait(piped).exits(0);
    sandbox.write("beginning.pcapng", beginning);
    assert!(sandbox.json(&["analyze", "beginning.pcapng"])["hellos"].as_u64().unwrap() > 5);

    let full = sandbox.error(&["capture", "-w", "/dev/full"]);
    assert!(full.contains("/dev/full") && full.contains("No space left"), "{full}");

    let capture = ready(sandbox.spawn(&["capture", "-w", "lab.pcapng", "--json"]), "capturing");
    wait_for("frames in the file", || sandbox.json(&["analyze", "lab.pcapng"])["frames"] != 0);
    sandbox.ok(&["down"]);
    assert_eq!(Run::wait(capture).exits(0).json()["stopped"], "lab-gone");
    assert_eq!(sandbox.json(&["analyze", "lab.pcapng"])["complete"], true);
}

#[test]
fn wireshark_reads_a_capture_live_from_a_pipe() {
    if !has_runtime("native") || !has_tools(&["tshark", "dumpcap"]) {
        return;
    }
    let sandbox = line(Sandbox::new(), "native");
    let mut capture = sandbox.spawn(&["capture", "--link", "a", "b", "-w", "-"]);
    let mut tshark = Command::new("tshark");
    tshark.args(["-n", "-i", "-", "-c", "4", "-T", "fields", "-e", "frame.interface_name"]);
    let seen = Run::of(tshark.stdin(capture.stdout.take().unwrap())).exits(0).stdout;
    drop(tshark);
    assert_eq!(seen.lines().filter(|name| ["a > b", "b > a"].contains(name)).count(), 4, "{seen}");
    Run::wait(capture).exits(0);
}

#[test]
fn frames_that_a_stalled_capture_loses_are_counted() {
    let most = std::fs::read_to_string("/proc/sys/net/core/rmem_max").unwrap();
    let most: usize = most.trim().parse().unwrap();
    if !is_root() || most > 16 << 20 {
        return skip("it needs root to send frames, and net.core.rmem_max of at most 16 MiB");
    }
    let sandbox = line(Sandbox::unprivileged(), "native");
    let capture = ready(sandbox.spawn(&["capture", "-w", "lab.pcapng", "--json"]), "capturing");
    let pid = Pid::from_raw(capture.id() as i32);
    kill(pid, Signal::SIGSTOP).unwrap();
    let sent = (2 * most / 1400 + 100) as u64;
    flood(&sandbox.json(&["status"])["labs"][0]["routers"][0]["pid"], sent);
    kill(pid, Signal::SIGCONT).unwrap();
    let run = interrupt(capture);
    let analysis = sandbox.json(&["analyze", "lab.pcapng"]);
    let [foreign, drops] = ["foreign", "drops"].map(|key| analysis[key].as_u64().unwrap());
    assert!(foreign > 0 && foreign < sent && foreign + drops >= sent, "{foreign} + {drops}");
    assert_eq!(run.json()["drops"], drops);
    assert!(run.stderr.contains("rmem_max"), "{run:?}");
}

/// Sends frames of an experimental Ethernet type from the first link of a router's container.
fn flood(pid: &Value, frames: u64) {
    let namespace = std::fs::File::open(format!("/proc/{pid}/ns/net")).unwrap();
    let send = move || {
        setns(namespace, CloneFlags::CLONE_NEWNET).unwrap();
        let mut interfaces = getifaddrs().unwrap().filter(|found| found.interface_name == "eth0");
        let address = interfaces.find_map(|found| found.address?.as_link_addr().copied()).unwrap();
        let socket = socket(AddressFamily::Packet, SockType::Raw, SockFlag::empty(), None).unwrap();
        let frame = [&[0xff; 12][..], &[0x88, 0xb5], &[0; 1400]].concat();
        for _ in 0..frames {
            sendto(socket.as_raw_fd(), &frame, &address, MsgFlags::empty()).unwrap();
        }
    };
    std::thread::spawn(send).join().unwrap();
}
