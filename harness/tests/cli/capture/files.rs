use std::fs::{self, File};
use std::process::Stdio;

use super::*;
use crate::support::{has_runtime, is_root, wait_for};

#[test]
fn what_is_not_a_capture_is_refused_by_name() {
    let sandbox = Sandbox::new();
    sandbox.write("empty.pcap", "");
    sandbox.write("notes.txt", "links: [[a, b]]");
    sandbox.write("stub.pcapng", b"\x0a\x0d\x0d\x0a\x1c");
    sandbox.write("packed.zst", b"\x28\xb5\x2f\xfd....");
    for (file, cause) in [
        ("empty.pcap", "it is empty"),
        ("notes.txt", "neither pcap nor pcapng"),
        ("stub.pcapng", "header is truncated"),
        ("packed.zst", "zstd -dc"),
        ("absent.pcap", "No such file"),
        (".", "directory"),
    ] {
        let error = sandbox.error(&["analyze", file]);
        assert!(error.contains(file) && error.contains(cause), "{error}");
    }
}

#[test]
fn what_wireshark_saves_gives_the_same_figures() {
    if !has_runtime("native") || !has_tools(&["editcap", "tshark", "gzip"]) {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.write("line.yaml", LINE);
    let steps = "[{link-down: [a, b]}, {link-up: last}]";
    sandbox.write("run.yaml", format!("topology: line.yaml\nprotocols: [dnrp]\nsteps: {steps}\n"));
    sandbox.ok(&["run", "run.yaml", "--runtime", "native", "--out", "out"]);
    let ours = "out/captures/0001-dnrp.pcapng";
    let original = sandbox.json(&["analyze", ours]);
    assert_eq!(original["steps"].as_array().unwrap().len(), 3);

    tool(&sandbox, "tshark", &["-r", ours, "-w", "saved.pcapng"]);
    tool(&sandbox, "gzip", &["saved.pcapng"]);
    let packed = File::open(sandbox.path("saved.pcapng.gz")).unwrap();
    let saved = Run::of(sandbox.command(&["analyze", "-", "--json"]).stdin(packed)).exits(0).json();
    assert_eq!([&saved["steps"], &saved["links"]], [&original["steps"], &original["links"]]);

    for format in ["pcap", "nsecpcap"] {
        tool(&sandbox, "editcap", &["-F", format, ours, "plain.pcap"]);
        assert_eq!(sandbox.json(&["analyze", "plain.pcap"])["links"], original["links"]);
    }

    tool(&sandbox, "editcap", &["-s", "96", ours, "cut.pcapng"]);
    let cut = sandbox.ok(&["analyze", "cut.pcapng", "--json"]);
    assert_eq!(traffic(&cut.json())[..2], traffic(&original)[..2]);
    assert!(cut.stderr.contains("snap length"), "{cut:?}");
    let routing = tshark(&sandbox, "cut.pcapng", r#"icn.class == "routing""#, &["frame.len"]);
    assert_eq!(routing.len() as u64, traffic(&original)[0]);

    let bytes = fs::read(sandbox.path(ours)).unwrap();
    sandbox.write("half.pcapng", &bytes[..(bytes.len() / 2) | 1]);
    let half = sandbox.ok(&["analyze", "half.pcapng"]);
    assert!(half.stderr.contains("truncated") && half.stdout.contains("a > b"), "{half:?}");
}

#[test]
fn tcpdump_in_a_container_sees_what_our_capture_does() {
    if !is_root() {
        return skip("tcpdump needs root");
    }
    if !has_tools(&["tcpdump", "nsenter"]) {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.write("line.yaml", LINE);
    sandbox.ok(&["up", "line.yaml", "--runtime", "native"]);
    let namespace =
        format!("/proc/{}/ns/net", sandbox.json(&["status"])["labs"][0]["routers"][1]["pid"]);
    let mut tcpdump = Command::new("nsenter");
    tcpdump.arg(format!("--net={namespace}")).args(["tcpdump", "-i", "any", "-U", "-w", "-"]);
    tcpdump.arg("--immediate-mode").stdout(File::create(sandbox.path("any.pcap")).unwrap());
    let mut tcpdump = ready(tcpdump.stderr(Stdio::piped()).spawn().unwrap(), "listening on");
    let capture = ready(sandbox.spawn(&["capture", "-w", "ours.pcapng"]), "capturing");
    sandbox.ok(&["prefix", "add", "a", "/news"]);
    sandbox.ok(&["verify"]);
    super::live::interrupt(capture);
    let ours = sandbox.json(&["analyze", "ours.pcapng"]);
    assert_eq!(ours["entries"], 4);
    wait_for("tcpdump to have every packet, and a hello from each router", || {
        let theirs = sandbox.json(&["analyze", "any.pcap"]);
        traffic(&theirs) == traffic(&ours) && directions(&theirs) == directions(&ours)
    });
    tcpdump.kill().unwrap();
    tcpdump.wait().unwrap();
}
