use std::time::Duration;

use icn_catalogue::Program;
use icn_input::Source;
use icn_protocol::Options;
use icn_protocol::options::OptionValue;
use icn_wire::Prefix;

use crate::scope::uri;
use crate::{Waits, check_options, read, ready, ready_names};

fn read(text: &str) -> Result<Program, String> {
    let source = Source::from_bytes("mine.yaml", text).unwrap();
    read::program("mine", "mine.yaml".into(), &source).map_err(|error| error.to_string())
}

fn with(name: &str, seconds: f64) -> Options {
    let mut options = Options::default();
    options.set(name, OptionValue::Duration(Duration::from_secs_f64(seconds)));
    options
}

#[test]
fn the_ready_adapters_have_their_waits_and_bounds() {
    let [bird, _, nlsr] =
        ready_names().map(|name| ready(name).unwrap().unwrap()).collect::<Vec<_>>()[..]
    else {
        panic!()
    };
    let seconds = |waits: Waits| [waits.notice, waits.settle].map(|wait| wait.as_secs());
    assert_eq!(seconds(Waits::of(nlsr, &Options::default()).unwrap()), [94, 25]);
    assert_eq!(seconds(Waits::of(nlsr, &with("hello", 30.0)).unwrap()), [64, 25]);
    // The dead time follows the hello, as it does in our router.
    assert_eq!(seconds(Waits::of(bird, &with("hello", 2.0)).unwrap()), [20, 7]);

    let refusal = |protocol, options| check_options(protocol, &options).unwrap_err().to_string();
    assert!(refusal(nlsr, with("hello", 1.0)).contains("from 30s to 90s"));
    assert!(refusal(bird, with("hello", 1.5)).contains("in steps of 1s"));
    assert!(check_options(nlsr, &with("pace", 0.001)).is_ok());
}

#[test]
fn a_file_replaces_the_keys_of_its_base_and_adds_to_its_maps() {
    let program =
        read("base: nfd-nlsr\nimage: ndn:1\noptions: {hello: 40s, mine: true}\nfiles: {x: y}")
            .unwrap();
    let adapter = program.adapter.unwrap();
    assert_eq!(Vec::from_iter(adapter.files.keys()), ["nfd.conf", "nlsr.conf", "x"]);
    assert_eq!(Vec::from_iter(program.files.keys()), ["nfd", "nfd-nlsr"]);
    assert!(adapter.is_routing() && program.libraries.is_empty());
    let defaults = |name: &str| -> Vec<_> {
        let named = program.declaration.options.iter().filter(|option| option.name == name);
        named.map(|option| option.default.clone()).collect()
    };
    assert_eq!(defaults("hello"), [40_000_000_000_u64]);
    assert_eq!((defaults("mine"), defaults("cache")), (vec![true.into()], vec![1024.into()]));
}

#[test]
fn a_mistake_is_shown_with_its_cause_and_its_line() {
    for (line, cause) in [
        ("strat: []", "did you mean `start`?"),
        ("files: {a: '{{ router.nmae }}'}", "undefined value"),
        ("files: {a: '{% for x in links %}'}", "syntax error"),
        ("files: {../a: b}", "no `.` or `..`"),
        ("files: {/router/init: b}", "provides /router itself"),
        ("folders: [var]", "whole path"),
        ("start: [{run: birdc configure}]", "write it as a list"),
        ("start: [{run: [sh, -c, x]}]", "listed under `programs`"),
        ("start: [{run: [birdc, {{ router.id }}]}]", "put quotes round"),
        ("files: {a: '{{ uid }} {{ router.nmae }} {{ gid }}'}", "nmae`, in"),
        (
            "files: {a: '{% for i in range(9999) %}{% for j in range(9999) %}{% endfor %}{% endfor %}'}",
            "more than 5000000 steps",
        ),
        ("files: {/usr/a: b}", "read-only"),
        ("folders: [/]", "read-only"),
        ("next-hop-limit: hello", "unknown whole-number option"),
        ("packets: [{kind: a, name: b}]", "no NDN name"),
        ("start: [{run: [birdc, '{{ prefix.name }}']}]", "undefined value"),
        ("start: [{run: [birdc], daemon: [bird]}]", "a step has one key"),
        ("start: restart", "expected a list"),
        ("capabilities: [NET_RAW]", "needs the capability NET_ADMIN"),
        ("capabilities: [NET_ADMN]", "did you mean `NET_ADMIN`?"),
        ("promises: [no-loop-ever]", "unknown promise"),
        ("image: ../../x?y", "not the name of an image"),
        ("programs: [/usr/sbin/bird]", "its folder under `path`"),
        ("options: {x: {default: 3, most: 2}}", "must be from 0 to 2"),
        ("options: {x: fast}", "one of `choices`"),
        ("options: {hello: 3}", "`hello` as a duration"),
        ("notice: soon", "soon"),
        ("routes: {command: [birdc], pattern: '(?<prefix>.*)'}", "needs a group (?<hop>...)"),
        ("routes: {command: [birdc], pattern: '('}", "group"),
        ("packets: [{kind: a}]", "either an NDN `name` or an IP `protocol`"),
        ("packets: [{kind: a, protocol: 256}]", "256"),
        ("version: 2", "install a newer harness"),
    ] {
        let error = read(&format!("base: bird-ospf\n{line}\n")).unwrap_err();
        assert!(error.contains(cause) && error.contains("mine.yaml:2:"), "{line}: {error}");
    }
    assert!(read("base: bird").unwrap_err().contains("unknown ready adapter"));
    assert!(read("links: [[a, b]]").unwrap_err().contains("not an adapter"));
    assert!(read("programs: [a]").unwrap_err().contains("`plane` is missing"));
}

#[test]
fn any_prefix_is_written_without_a_character_that_could_be_syntax() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let mut wire = Vec::new();
        for _ in 0..random.usize(..4) {
            let value: Vec<u8> = (0..random.usize(..5))
                .map(|_| *random.choice(b"..=/%~\"'; {}\n\0\xffa8-").unwrap())
                .collect();
            icn_wire::tlv::put(&mut wire, *random.choice(&[8, 8, 32]).unwrap(), &value);
        }
        let text = uri(&wire);
        assert!(text.chars().all(|c| c.is_ascii_alphanumeric() || "/%=._-".contains(c)), "{text}");
        assert_eq!(text.parse::<Prefix>().unwrap().as_wire(), wire, "{text}");
    }
}

#[test]
fn a_router_named_by_periods_is_a_name_component() {
    for name in [".", "..", "..."] {
        let written = crate::scope::Router::new(&name.parse().unwrap(), 0).name;
        assert_eq!(written, "%2E".repeat(name.len() + 3));
    }
}
