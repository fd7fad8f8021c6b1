//! What a foreign program can see and do, and how users' names reach it.

use super::*;
use crate::support::on_both_runtimes;

/// A router that only reports on its surroundings.
const PROBE: &str = r#"
plane: ip
programs: [sh]
capabilities: [NET_ADMIN]
folders: [/var/mine]
files:
  /etc/mine.conf: "{{ router.number }}"
  probe.sh: |
    grep CapEff /proc/self/status
    for file in /usr/x /etc/x /programs/x x /tmp/x /var/mine/x; do
      touch $file 2>/dev/null && echo wrote $file
    done
    echo "others: $(ls /home /root /run/icn-harness 2>/dev/null)."
    echo "conf: $(cat /etc/mine.conf)" name: {{ router.name }} {{ prefixes | map(attribute='name') | join(' ') }}
start: [run: [sh, probe.sh]]
add-prefix: [run: [sh, -c, "echo added {{ prefix.name }}"]]
remove-prefix: []
set-cost: []
routes: kernel
notice: 0s
settle: 0s
"#;

fn check_probe(sandbox: Sandbox, runtime: &str) {
    let topology = r#"
links: [[a, "-$(touch y); {{ 1 }}'"]]
prefixes: {"/x;y `z`/..../é": ["-$(touch y); {{ 1 }}'"]}
"#;
    let bench = Bench::within(sandbox, topology);
    bench.0.write("probe.yaml", PROBE);
    bench.ok(&format!("up net.yaml --runtime {runtime} -p probe.yaml"));
    bench.ok("prefix add a /$HOME\"|*");

    let text = printed(&bench, "a");
    assert!(text.contains("CapEff:\t0000000000001000"), "{text}");
    let written: Vec<&str> =
        text.lines().filter_map(|line| line.strip_prefix("sh: wrote ")).collect();
    assert_eq!(written, ["x", "/tmp/x", "/var/mine/x"]);
    assert!(text.contains("others: .") && text.contains("conf: 1 name: a\n"), "{text}");
    assert!(text.contains("added /%24HOME%22%7C%2A\n"), "{text}");

    let text = bench.0.ok(&["logs", "--", "-$(touch y); {{ 1 }}'"]).stdout;
    let expected = "conf: 2 name: %2D%24%28touch%20y%29%3B%20%7B%7B%201%20%7D%7D%27 /x%3By%20%60z%60/..../%C3%A9";
    assert!(text.contains(expected), "{text}");
}

on_both_runtimes! {
    fn a_program_has_its_own_places_the_named_capabilities_and_names_as_data(runtime: &str) {
        check_probe(Sandbox::new(), runtime);
    }
}

#[test]
fn so_it_is_for_an_ordinary_user() {
    if has_runtime("native") {
        check_probe(Sandbox::unprivileged(), "native");
    }
}

#[test]
fn an_ordinary_user_runs_a_bird_that_is_outside_the_system_with_awkward_names() {
    if !has_bird("native") {
        return;
    }
    let topology =
        "links: [{ends: ['a\"; }', 'b #'], delay: 1ms}]\nprefixes: {'/v\"; } #': ['a\"; }']}";
    let more = "path: [bin]\nprograms: [mybird, birdc]\nstart: [daemon: [mybird, -f, -c, bird.conf, -s, bird.ctl]]";
    let bench = bench_in(Sandbox::unprivileged(), topology, more);
    let copy = bench.0.write("bin/mybird", "");
    crate::support::Run::of(
        std::process::Command::new("install").arg(find("bird").unwrap()).arg(copy),
    )
    .exits(0);
    assert_eq!(bench.json("up net.yaml --runtime native -p quick.yaml")["routes"], 2);
    assert_eq!(way(&bench, "b #", "/v%22%3B%20%7D%20%23"), json!([1, ["a\"; }"]]));
}
