//! Programs in labs.

use std::process::Command;

use super::*;
use crate::support::{has_runtime, is_root, skip, wait_for};

const CURIOUS: &str = "def __init__(self):
    super().__init__()
    import socket
    def can(action):
        try:
            action()
            return True
        except OSError:
            return False
    print('I can:', [name for name, action in {
        'read my files': lambda: open('p.py').read(),
        'write my files': lambda: open('new', 'w'),
        'write the system': lambda: open('/usr/new', 'w'),
        'see the host': lambda: os.listdir('/var'),
        'use raw sockets': lambda: socket.socket(socket.AF_PACKET, socket.SOCK_RAW),
    }.items() if can(action)], os.environ.get('HARNESS_STATE_DIR'))
def on_prefix(self, prefix):
    assert prefix != '/fatal'
    super().on_prefix(prefix)";

fn use_a_lab(sandbox: &Sandbox, runtime: &str) {
    let up = sandbox.json(&["up", "t.yaml", "--protocol", "./p.py", "--runtime", runtime]);
    assert_eq!(pick(&up, &["protocol", "routes"]), json!(["p", 3]));
    assert_has(&sandbox.ok(&["logs", "a"]).stdout, &["I can: ['read my files'] None"]);
    // The lab has its own copy.
    fs::remove_file(sandbox.path("p.py")).unwrap();
    sandbox.ok(&["link", "down", "b", "c"]);
    sandbox.ok(&["verify"]);
    let route = json!({"distance": 6, "anchor": "c", "next_hops": ["a"]});
    assert_eq!(sandbox.json(&["routes"])["routers"]["b"]["/v"], route);
    sandbox.ok(&["ping", "b", "/v", "--count", "1"]);
    assert_has(
        &sandbox.error(&["group", "join", "a", "/icm/sim/g"]),
        &["does not promise `trees`"],
    );

    assert_has(
        &sandbox.error(&["prefix", "add", "a", "/fatal"]),
        &["at router a", "AssertionError"],
    );
    assert_has(
        &sandbox.run(&["verify"]).exits(1).stdout,
        &["router a died", "/fatal", "AssertionError"],
    );
    sandbox.ok(&["router", "start", "a"]);
    sandbox.ok(&["verify"]);
}

on_both_runtimes! {
    fn a_program_routes_a_lab_from_a_confined_copy_and_can_be_started_again(runtime: &str) {
        use_a_lab(&triangle(&path_vector_with(CURIOUS), ""), runtime);
    }

    fn the_capture_of_a_run_agrees_with_the_programs_routers(runtime: &str) {
        let steps = "protocols: [lscr, ./p.py]\nsteps: [router-kill: b, router-start: last]";
        let sandbox = triangle(&example("path_vector.py"), &format!("timers: {{hello: 500ms}}\n{steps}"));
        let results = sandbox.json(&["run", "x.yaml", "--runtime", runtime]);
        let start = &results["rows"][3];
        assert_eq!(pick(start, &["protocol", "counted_by", "capture_mismatch"]), json!(["p", "capture", null]));
        assert!(start["bytes"] == start["router_bytes"] && start["entries"].as_u64().unwrap() >= 3);
    }
}

#[test]
fn an_ordinary_user_needs_no_root() {
    if !Path::new("/usr/bin/python3").exists() {
        return skip("it needs /usr/bin/python3, which every user may run");
    }
    if has_runtime("native") {
        let program = path_vector_with(CURIOUS).replace("/usr/bin/env python3", "/usr/bin/python3");
        use_a_lab(&furnish(Sandbox::unprivileged(), &program, ""), "native");
    }
}

#[test]
fn a_slow_program_loses_no_adjacency() {
    if has_runtime("native") {
        let slow = "def on_prefix(self, prefix):
    time.sleep(3 if prefix == '/slow' else 0)
    super().on_prefix(prefix)";
        let steps =
            "timers: {hello: 200ms, dead: 2s}\nsteps: [prefix-add: {prefix: /slow, router: a}]";
        let results = triangle(&path_vector_with(slow), steps).json(&[
            "run",
            "x.yaml",
            "--runtime",
            "native",
        ]);
        assert_eq!(results["rows"][1]["unexplained_losses"], 0);
        assert!(results["rows"][1]["convergence_ms"].as_f64().unwrap() >= 3000.0);
    }
}

#[test]
fn a_killed_router_takes_its_program_with_it() {
    if has_runtime("native") {
        let sandbox = triangle(&example("path_vector.py"), "");
        sandbox.ok(&["up", "t.yaml", "--protocol", "./p.py", "--runtime", "native"]);
        let router = sandbox.json(&["status"])["labs"][0]["routers"][0]["pid"].to_string();
        let is_its_child = |process: &PathBuf| {
            let status = fs::read_to_string(process.join("status")).unwrap_or_default();
            status.contains(&format!("\nPPid:\t{router}\n"))
        };
        let mut processes = fs::read_dir("/proc").unwrap().map(|entry| entry.unwrap().path());
        let program = processes.find(is_its_child).unwrap();
        sandbox.ok(&["router", "kill", "a"]);
        wait_for("the program to end", || !program.exists());
    }
}

#[test]
fn an_executable_runs_even_where_the_state_directory_allows_none() {
    if !is_root() {
        return skip("it needs root, to mount a file system");
    }
    let sandbox = triangle("", "");
    write_script(&sandbox, "hermit", &block_of("programs.md", "sh"));
    let script = r#"mkdir -p state tmp && mount -t tmpfs -o noexec,mode=700 none state &&
        "$0" up t.yaml --protocol ./hermit --runtime native; status=$?; "$0" down; exit $status"#;
    let mut shell = Command::new("unshare");
    shell
        .args(["--mount", "sh", "-c", script, env!("CARGO_BIN_EXE_harness")])
        .current_dir(sandbox.dir());
    Run::of(
        shell.env("HARNESS_STATE_DIR", sandbox.path("state")).env("TMPDIR", sandbox.path("tmp")),
    )
    .exits(0);
    assert_eq!(fs::read_dir(sandbox.path("tmp")).unwrap().count(), 0);
}
