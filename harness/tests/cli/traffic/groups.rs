use nix::sys::signal::Signal;
use serde_json::{Value, json};

use super::{Background, LINE, next_line, up, words};
use crate::support::{Sandbox, has_runtime, on_both_runtimes, wait_for};

/// a b c
/// d e f
const GRID: &str = "links: [[a, b], [b, c], [d, e], [e, f], [a, d], [b, e], [c, f]]\n";

pub fn listen(lab: &Sandbox, arguments: &str) -> Background {
    let command = format!("group listen {arguments} --timeout 100s");
    let mut listener = Background::start(lab, &words(&command));
    assert!(next_line(listener.0.stderr.as_mut().unwrap()).contains("listening"));
    listener
}

/// Sends a packet that marks the end, and gives in sorted order what each listener got before it.
fn heard(lab: &Sandbox, source: &str, group: &str, by: &mut [Background]) -> Vec<Vec<String>> {
    lab.ok(&["group", "send", source, group, "end"]);
    let until_end = |listener: &mut Background| {
        let lines = std::iter::repeat_with(|| listener.line());
        let mut lines: Vec<String> = lines.take_while(|line| !line.ends_with(": end")).collect();
        lines.sort();
        lines
    };
    by.iter_mut().map(until_end).collect()
}

fn check_delivery(lab: &Sandbox, group: &str, sources: &[&str], listeners: &mut [Background]) {
    lab.ok(&["verify"]);
    for source in sources {
        lab.ok(&["group", "send", source, group, "-c", "5", "-i", "0"]);
        let once: Vec<String> = (1..=5).map(|number| format!("{source}: {number}")).collect();
        assert_eq!(heard(lab, source, group, listeners), vec![once; listeners.len()], "{group}");
    }
}

fn part(lab: &Sandbox, group: &str, router: &str) -> Value {
    lab.json(&["group", "show", group])["groups"][0]["routers"][router].clone()
}

on_both_runtimes! {
    fn each_receiver_gets_each_packet_once_before_and_after_the_root_fails(runtime: &str) {
        let (lab, sim, rim) = (up(runtime, GRID), "/icm/sim/g", "/icm/rim/g");
        for source in ["a", "c", "e"] {
            lab.ok(&["group", "join", source, sim, "--role", "source"]);
        }
        lab.ok(&["group", "join", "a", rim]);
        let mut listeners = [sim, rim]
            .map(|group| ["c", "d", "f"].map(|router| listen(&lab, &format!("{router} {group}"))));
        for (root, sources) in [("a", &["a", "c", "e"][..]), ("c", &["c", "e"])] {
            for (group, listeners) in [sim, rim].into_iter().zip(&mut listeners) {
                check_delivery(&lab, group, sources, listeners);
                assert_eq!(part(&lab, group, "c")["root"], root);
            }
            lab.ok(&words("router kill a"));
        }
        for listener in listeners.as_flattened_mut() {
            listener.signal(Signal::SIGINT);
            assert_eq!(listener.finish(), (Some(0), String::new()));
        }
    }
}

#[test]
fn a_packet_can_be_sent_to_some_of_the_anchors() {
    if !has_runtime("native") {
        return;
    }
    let lab = up("native", LINE);
    let mut listeners = ["a", "b", "c", "d"].map(|name| listen(&lab, &format!("{name} /midst/m")));
    lab.ok(&["verify"]);
    for (reach, expected) in [("--within 1", [1, 1, 0, 0]), ("--anchors 3", [1, 1, 1, 0])] {
        lab.ok(&words(&format!("group send a /midst/m {reach}")));
        let counts = heard(&lab, "a", "/midst/m", &mut listeners).into_iter().map(|got| got.len());
        assert_eq!(counts.collect::<Vec<_>>(), expected, "{reach}");
    }
    lab.ok(&["group", "send", "a", "/midst/m", "two\nlines\x1b[0m"]);
    assert_eq!(listeners[3].line(), r"a: two\nlines\u{1b}[0m");
    let large = "x".repeat(8600);
    lab.ok(&["group", "send", "a", "/midst/m", &large]);
    assert_eq!(listeners[3].line(), format!("a: {large}"));
}

#[test]
fn show_draws_the_tree_and_its_subscriptions_until_the_members_leave() {
    if !has_runtime("native") {
        return;
    }
    let lab = up("native", "links: [[a, b], [b, c], [c, d], [d, e], [a, f]]\n");
    for (router, role) in [("a", "source"), ("c", "source"), ("e", "receiver"), ("f", "receiver")] {
        lab.ok(&["group", "join", router, "/icm/sim/g", "--role", role]);
    }
    lab.ok(&["verify"]);
    let expected = "/icm/sim/g
  a (root, source)
  ├── b
  │   └── c (source)
  │       └┄┄ d
  │           └┄┄ e (receiver)
  └┄┄ f (receiver)
";
    assert_eq!(lab.ok(&words("group show")).stdout, expected);
    for router in ["a", "c", "e", "f"] {
        lab.ok(&["group", "leave", router, "/icm/sim/g"]);
    }
    lab.ok(&["verify"]);
    assert_eq!(lab.json(&words("group show")), json!({"groups": []}));
    lab.ok(&words("group join e /icm/rim/brief --delete-after 50ms"));
    wait_for("the delete timer", || part(&lab, "/icm/rim/brief", "e").is_null());
}

#[test]
fn mistakes_with_groups_are_explained() {
    if !has_runtime("native") {
        return;
    }
    let lab = up("native", LINE);
    for name in ["/chat", "/icm/sim", "/icm/other/g"] {
        assert!(lab.error(&["group", "join", "a", name]).contains("write /icm/sim/NAME"));
    }
    assert!(lab.error(&words("group leave a /icm/sim/g")).contains("a member of /icm/sim/g"));
    assert!(
        lab.error(&["group", "send", "a", "/icm/rim/g", &"x".repeat(9000)]).contains("too long")
    );
    assert!(lab.run(&words("group send a /icm/rim/g")).exits(1).stderr.contains("any receiver"));
    let quiet = lab.run(&words("group listen a /icm/rim/g -c 1 --timeout 10ms --json")).exits(1);
    assert_eq!(quiet.json()["received"], 0);
}
