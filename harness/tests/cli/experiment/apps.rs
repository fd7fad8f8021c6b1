//! Applications in experiments.

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::json;

use super::*;
use crate::support::{PYTHON, has_python_ndn, has_runtime, items, on_both_runtimes, wait_for};

fn run_natively(sandbox: &Sandbox) -> Run {
    sandbox.run(&["run", "x.yaml", "--runtime", "native", "--out", "o", "--json"])
}

fn states(row: &Value, field: &str) -> Value {
    column(items(&row["apps"]), field)
}

on_both_runtimes! {
    fn steps_start_and_stop_them_and_rows_have_their_output_and_status(runtime: &str) {
        let sandbox = ring(r#"
apps:
  - {name: server, routers: [b, e], ready: serving, run: 'trap "echo bye; exit 3" TERM; echo serving $ROUTER $APP_INDEX/$APP_COUNT; cat fifo & wait'}
  - {name: client, routers: 2, run: [echo, "$ROUTER; <b>"]}
expect: {app: server, app-exit: 3, app-output: [serving, bye]}
steps:
  - {app-start: client, until: client, expect: {app: client, app-exit: 0}}
  - app-stop: {app: server, router: e}
  - app-stop: server"#);
        nix::unistd::mkfifo(&sandbox.path("fifo"), nix::sys::stat::Mode::S_IRWXU).unwrap();
        let rows = rows_of(&sandbox.json(&["run", "x.yaml", "--runtime", runtime, "--out", "o"]));
        assert_eq!(column(&rows, "step"), json!(["start", "app-start", "app-start", "app-stop", "app-stop"]));
        assert_eq!(states(&rows[1], "output"), json!(["serving b 0/2\n", "serving e 1/2\n"]));
        assert_eq!(states(&rows[2], "output"), json!(["", "", "$ROUTER; <b>\n", "$ROUTER; <b>\n"]));
        assert_eq!(states(&rows[2], "exit_status"), json!([null, null, 0, 0]));
        assert_eq!((states(&rows[3], "running"), states(&rows[3], "stopped")), (json!([true, false]), json!([false, true])));
        assert_eq!(states(&rows[4], "exit_status"), json!([3]));
        assert!(number(&rows[1], "until_ms") > 0.0 && rows[3]["until_ms"].is_null());
        assert_eq!(sandbox.read(&format!("o/{}", rows[4]["apps"][0]["file"].as_str().unwrap())), "serving b 0/2\nbye\n");
    }
}

#[test]
fn one_that_falls_short_fails_the_run_and_says_how() {
    if !has_runtime("native") {
        return;
    }
    let sandbox = ring(
        r#"
apps:
  - {name: broken, routers: [a], ready: up, run: echo oops >&2; exit 7}
  - {name: absent, routers: [a], run: [./nothing]}
  - {name: mute, routers: [a, b], run: [tail, -f, /dev/null]}
steps:
  - {app-start: absent, until: absent, expect: {app: absent, app-exit: 0}}
  - {app-start: mute, until: {app: mute, output: hello}, timeout: 300ms, expect: {app: mute, app-output: hello}}"#,
    );
    let rows = rows_of(&run_natively(&sandbox).exits(1).json());
    let failures: Vec<String> =
        rows.iter().map(|row| row["failed_expectations"].to_string()).collect();
    assert!(
        failures[1].contains("broken at a ended with status 7; its last line was \\\"oops\\\""),
        "{failures:?}"
    );
    assert!(
        failures[2].contains("app-exit is 0, but absent at a ended with status 127")
            && failures[2].contains("cannot run")
    );
    assert!(
        failures[3].contains("it waited 300ms for mute")
            && failures[3].contains("(and 1 more fell short)")
    );
    assert!(rows[1]["flags"].to_string().contains("app-failed") && rows[3]["until_ms"].is_null());
}

#[test]
fn a_wait_that_a_crash_or_the_timeout_ends_leaves_no_mean() {
    if !has_runtime("native") {
        return;
    }
    for (second_time, said) in
        [("exit 1", "w at a failed"), ("tail -f /dev/null", "is still running")]
    {
        let sandbox = ring(&format!(
            "repeat: 2\napps: [{{name: w, routers: [a], run: 'mkdir ran || {second_time}'}}]\n\
             steps: [{{app-start: w, until: w, timeout: 2s}}]"
        ));
        let table =
            sandbox.run(&["run", "x.yaml", "--runtime", "native", "--out", "o"]).exits(1).stdout;
        let rows = rows_of(&stored(&sandbox, "o"));
        assert_eq!(column(&rows, "until_reached"), json!([null, true, null, false]));
        assert!(
            rows[3]["until_ms"].is_null()
                && rows[3]["failed_expectations"].to_string().contains(said)
        );
        let line = table.lines().find(|line| line.starts_with("app-start ")).unwrap();
        assert!(!table.contains("until ms") || line.ends_with('-'), "{table}");
    }
}

#[test]
fn an_exit_status_that_a_later_step_expects_raises_no_flag() {
    if !has_runtime("native") {
        return;
    }
    let sandbox = ring(
        "apps: [{name: w, routers: [a], run: exit 3}]\nexpect: {app: w, app-exit: 3}\n\
         steps: [{app-start: w, until: w}, wait: 1ms]",
    );
    assert!(!run_natively(&sandbox).exits(0).stdout.contains("app-failed"));
}

#[test]
fn what_is_printed_between_two_steps_does_not_end_the_second() {
    if !has_runtime("native") {
        return;
    }
    let sandbox = ring(
        r#"
repeat: 2
timers: {hello: 500ms}
apps: [{name: clock, routers: [a], ready: tick, run: 'while echo tick; do sleep 0.05; done'}]
steps: [{router-pause: e, until: {app: clock, output: tick}}]"#,
    );
    // The network rests before such a step, and the clock goes on.
    let rows = rows_of(&run_natively(&sandbox).exits(0).json());
    assert!([2, 5].iter().all(|&row| number(&rows[row], "until_ms") > 0.0), "{rows:?}");
}

#[test]
fn nothing_that_one_started_outlives_the_run_even_if_that_is_killed() {
    if !has_runtime("native") {
        return;
    }
    for (last_step, is_killed) in [("wait: 10ms", false), ("wait: 1h", true)] {
        let daemon = r#"trap "" TERM; setsid sh -c 'echo $$ > pid.new; mv pid.new pid; echo up; exec tail -f /dev/null' & wait"#;
        let sandbox = ring(&format!(
            "apps:\n  - name: d\n    routers: [a]\n    ready: up\n    run: |\n      {daemon}\nsteps: [{last_step}]"
        ));
        let child = sandbox.spawn(&["run", "x.yaml", "--runtime", "native"]);
        wait_for("the daemon", || sandbox.path("pid").exists());
        let daemon = Pid::from_raw(sandbox.read("pid").trim().parse().unwrap());
        if is_killed {
            kill(Pid::from_raw(child.id() as i32), Signal::SIGKILL).unwrap();
            Run::wait(child);
            wait_for("the daemon's end", || kill(daemon, None).is_err());
        } else {
            Run::wait(child).exits(0);
            assert!(kill(daemon, None).is_err());
        }
    }
}

#[test]
fn a_random_choice_of_routers_takes_those_that_are_running() {
    let sandbox = ring(
        "repeat: 8
apps: [{name: chat, routers: 2, run: 'true'}]
steps: [router-kill: a, router-kill: b, router-kill: c, app-start: chat]",
    );
    let plan = sandbox.json(&["run", "x.yaml", "--check"]);
    assert_eq!(items(&plan["trials"]).len(), 8);
    for trial in items(&plan["trials"]) {
        let chosen = trial["steps"][4]["chosen"].as_str().unwrap();
        assert!(["chat at d, e", "chat at e, d"].contains(&chosen), "{chosen}");
    }
}

#[test]
fn what_cannot_run_is_refused_before_anything_is_made() {
    const APP: &str = "apps: [{name: chat, routers: [a], run: touch ran}]\n";
    for (rest, reason) in [
        ("", "the simulator cannot run `apps`"),
        ("dilation: 4", "dilation cannot slow an application's clock"),
        ("steps: [app-stop: chta]", "did you mean `chat`?"),
        ("steps: [app-stop: chat, app-stop: chat]", "chat is not running"),
        ("steps: [until: chat, app-start: chat]", "`until` waits for chat, which is not running"),
        ("steps: [router-kill: a, app-start: chat]", "router a is not running"),
        ("steps: [{until: chat, wait: false}]", "cannot have `wait: false`"),
        ("expect: {app: chat}", "`app` goes with"),
    ] {
        let sandbox = ring(&format!("{APP}{rest}"));
        let error = simulate(&sandbox, &[]).exits(2).stderr;
        assert!(error.contains(reason), "{error}");
        assert!(!sandbox.path("results").exists() && !sandbox.path("ran").exists());
    }
    assert!(
        simulate(&ring("apps: [{name: ../x, routers: 1, run: y}]"), &[])
            .stderr
            .contains("letters, digits")
    );
    assert!(
        ring(APP).ok(&["run", "x.yaml", "--check"]).stdout.contains(r#"["sh", "-c", "touch ran"]"#)
    );
}

#[test]
fn the_ready_sync_group_converges_under_every_protocol_across_a_link_failure_and_a_partition() {
    if !has_python_ndn() || !has_runtime("native") {
        return;
    }
    let sandbox = Sandbox::new();
    // Hyperbolic routing needs coordinates. Any will do, since it has no tree and so floods.
    let mut map = sandbox.ok(&["topo", "convert", "att.yaml"]).stdout + "hyperbolic:\n";
    let names = map
        .lines()
        .filter_map(|line| line.strip_prefix("  - ["))
        .flat_map(|ends| ends.trim_end_matches(']').split(", "));
    let names: std::collections::BTreeSet<String> = names.map(str::to_owned).collect();
    map.extend(names.iter().zip(0..).map(|(name, place)| {
        format!("  {name}: {{radius: 10, angle: {}}}\n", f64::from(place) / 25.0)
    }));
    sandbox.write("map.yaml", map);
    let protocols = "lscr,dnrp,dcr,ils,nlsr,hyperbolic";
    let mut command = sandbox.command(&[
        "run",
        "sync.yaml",
        "--runtime",
        "native",
        "--topology",
        "map.yaml",
        "--protocols",
        protocols,
        "--json",
    ]);
    let path = format!("{}:{}", PYTHON.trim_end_matches("/python"), std::env::var("PATH").unwrap());
    let rows = rows_of(&Run::of(command.env("PATH", path)).exits(0).json());
    assert_eq!(rows.len(), 6 * 6);
    for row in rows.iter().filter(|row| row["label"] == "link fails") {
        let was_on_the_tree = row["multicast"]["tree_entries"].as_u64() > Some(0);
        assert!(was_on_the_tree || row["protocol"] == "hyperbolic", "{row}");
    }
    for row in
        rows.iter().filter(|row| row["label"] == "after the failure" || row["label"] == "heal")
    {
        let outputs = states(row, "output");
        assert_eq!(
            items(&outputs)
                .iter()
                .filter(|output| output.as_str().unwrap().contains("in sync"))
                .count(),
            5,
            "{row}"
        );
    }
}
