//! The real python-ndn, as `scripts/python-ndn.sh` installs it.

use std::io::Write;
use std::process::Command;
use std::time::Duration;

use icn_wire::app::{Envelope, Parameters};
use icn_wire::packet::{Data, Interest, Packet};
use icn_wire::{Header, NackReason, Prefix};

use super::{Background, up, words};
use crate::support::{PYTHON, Run, Sandbox, has_python_ndn, has_runtime, on_both_runtimes};

const APP: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/traffic/app.py");
const CODEC: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/traffic/codec.py");
const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples");
const FIVE: &str = "links: [[a, b], [b, c], [c, d], [d, e]]\n";

/// The producer's label is its router's name.
fn produce(lab: &Sandbox, api: &str, router: &str) -> Background {
    let args = ["exec", router, "--", PYTHON, APP, api, "produce", "/app", router];
    let mut producer = Background::start(lab, &args);
    assert_eq!(producer.line(), "registered");
    producer
}

fn check_apis(runtime: &str, producers: &str, consumer: &str) {
    if !has_python_ndn() {
        return;
    }
    let lab = up(runtime, FIVE);
    let consume = |command: &str, name: &str| {
        lab.ok(&["verify"]);
        lab.ok(&["exec", "a", "--", PYTHON, APP, consumer, command, name]).stdout
    };
    let [mut near, mut far] = ["d", "e"].map(|router| produce(&lab, producers, router));
    assert_eq!(consume("get", "/app/1"), "d\n");
    assert_eq!(consume("segments", "/app/large"), format!("{}\n", 150 * 8800));
    assert_eq!(near.finish().0, Some(0));
    assert_eq!(consume("get", "/app/2"), "e\n");
    writeln!(far.0.stdin.as_ref().unwrap()).unwrap();
    assert_eq!(far.line(), "unregistered");
    assert_eq!(consume("get", "/app/3"), "nack 150\n");
}

on_both_runtimes! {
    fn a_new_consumer_fetches_from_old_producers_and_fails_over(runtime: &str) {
        check_apis(runtime, "app", "appv2");
    }

    fn an_old_consumer_fetches_from_new_producers_and_fails_over(runtime: &str) {
        check_apis(runtime, "appv2", "app");
    }
}

/// The routers that an Interest for `/app` passes, by their best next hops.
fn path_from(lab: &Sandbox, router: &str) -> Vec<String> {
    lab.ok(&["verify"]);
    let tables = lab.json(&["routes", "--prefix", "/app"]);
    let next = |at: &String| tables["routers"][at]["/app"]["next_hops"][0].as_str().map(Into::into);
    std::iter::successors(Some(router.to_owned()), next).collect()
}

#[test]
fn a_fetch_across_att_outlasts_a_failure_on_its_path_under_every_protocol() {
    if !(has_python_ndn() && has_runtime("native")) {
        return;
    }
    for protocol in ["lscr", "dnrp", "dcr", "ils", "nlsr"] {
        let lab = Sandbox::new();
        let up = format!("up att.yaml --runtime native -p {protocol} --prefixes 30 --replicas 1");
        lab.ok(&words(&up));
        let _producer = produce(&lab, "appv2", "stub4");
        let before = path_from(&lab, "stub1");
        let in_core = |ends: &&[String]| ends.iter().all(|end| end.starts_with("core"));
        let link = before.windows(2).find(in_core).unwrap();
        let args = ["exec", "stub1", "--", PYTHON, APP, "appv2", "steady", "/app"];
        let mut consumer = Background::start(&lab, &args);
        assert_eq!(consumer.line(), "fetching");
        lab.ok(&["link", "down", &link[0], &link[1]]);
        let after = path_from(&lab, "stub1");
        assert_eq!(after.last().unwrap(), "stub4", "{protocol}");
        assert!(!after.windows(2).any(|ends| ends == link), "{protocol}: {after:?}");
        assert_eq!(consumer.finish(), (Some(0), "done\n".to_owned()), "{protocol}");
    }
}

#[test]
fn the_example_copies_a_file_across_a_lab() {
    if !(has_python_ndn() && has_runtime("native")) {
        return;
    }
    let lab = up("native", FIVE);
    let text: String = (0..20_000).map(|line| format!("{line}\n")).collect();
    lab.write("file", &text);
    let [publish, fetch] = ["publish", "fetch"].map(|name| format!("{EXAMPLES}/{name}.py"));
    let _producer = Background::start(&lab, &["exec", "e", "--", PYTHON, &publish, "/f", "file"]);
    crate::support::wait_for("the route", || {
        lab.json(&["routes"])["routers"]["a"]["/f"].is_object()
    });
    assert!(lab.ok(&["exec", "a", "--", PYTHON, &fetch, "/f"]).stdout == text);
}

#[test]
fn we_and_python_ndn_read_each_other_s_packets() {
    if !has_python_ndn() {
        return;
    }
    let stem: Prefix = "/a/b".parse().unwrap();
    let (name, tail) = Interest::with_parameters(stem.as_wire(), b"asked");
    let interest = Interest {
        name: &name,
        can_be_prefix: true,
        must_be_fresh: true,
        forwarding_hint: None,
        nonce: Some(0x0102_0304),
        lifetime: Some(Duration::from_secs(70)),
        hop_limit: Some(9),
        tail: &tail,
    };
    let freshness = Duration::from_millis(300);
    let data = Data { name: stem.as_wire(), freshness, content: &[b'x'; 300] };
    let (packet, header) = (&interest.encode(), Header::Nack(NackReason::Duplicate));
    let nack = Envelope { token: Some(b"tk"), header, packet, ..Envelope::default() };
    let group = Parameters::new("/icm/sim/g".parse().unwrap());
    let join = Parameters { expires: Some(Duration::from_secs(5)), ..group };
    let command = join.command(&["mgmp", "join", "source"], None);
    let ours = [interest.encode(), data.encode(), nack.encode(), command]
        .map(|bytes| bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>());

    let printed = Run::of(Command::new(PYTHON).arg(CODEC).args(ours)).exits(0).stdout;
    let byte = |pair: &[u8]| u8::from_str_radix(str::from_utf8(pair).unwrap(), 16).unwrap();
    let theirs: Vec<Vec<u8>> =
        printed.lines().map(|line| line.as_bytes().chunks(2).map(byte).collect()).collect();
    assert_eq!(&theirs[0], packet);
    assert_eq!(Packet::decode(&theirs[0]), Ok(Packet::Interest(interest)));
    assert_eq!(Packet::decode(&theirs[1]), Ok(Packet::Data(data)));
    let header = Header::Nack(NackReason::Congestion);
    assert_eq!(Envelope::decode(&theirs[2]), Ok(Envelope { token: None, header, ..nack }));
}
