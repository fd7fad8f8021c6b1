//! The IP plane: ordinary programs and sockets, on routes that our routers write into the kernel.

mod anycast;
mod experiments;
mod groups;
mod kernel;
mod refusals;

use serde_json::{Value, json};

use crate::support::{
    Background, Bench, Run, Sandbox, has_program, has_runtime, items, on_both_runtimes, wait_for,
    words,
};

/// A square with a tail: a - b - c - d - a, and c - e. From `a`, the way by `d` costs one more.
const KITE: &str = "
plane: ip
timers: {hello: 100ms, dead: 1500ms}
links: [[a, b], [b, c], {ends: [a, d], cost: 2}, [d, c], [c, e]]
prefixes:
  198.18.7.0/24: [b, e]
  2001:db8:7::/48: [b, e]
  10.1.0.0/16: [d]
  10.1.2.0/24: [e]
  /named: [c]
";
/// The system's, which any user can run.
const PYTHON: &str = "/usr/bin/python3";

fn up_in(sandbox: Sandbox, topology: &str, runtime: &str, flags: &str) -> Bench {
    sandbox.write("host.py", include_str!("host.py"));
    let bench = Bench::within(sandbox, topology);
    bench.ok(&format!("up net.yaml --runtime {runtime} {flags}"));
    bench
}

fn up(topology: &str, flags: &str) -> Bench {
    up_in(Sandbox::new(), topology, "native", flags)
}

fn has_tools(programs: &[&str]) -> bool {
    has_runtime("native") && programs.iter().all(|program| has_program(program))
}

fn exec(bench: &Bench, router: &str, line: &str) -> Run {
    bench.run(&format!("exec {router} -- {line}"))
}

/// Runs a role of `host.py` to its end.
#[track_caller]
fn host(bench: &Bench, router: &str, role: &str) -> String {
    exec(bench, router, &format!("{PYTHON} host.py {role}")).exits(0).stdout.trim().to_owned()
}

/// Starts a role of `host.py`, and waits until it is ready.
fn start(bench: &Bench, router: &str, role: &str) -> Background {
    let mut program =
        Background::start(&bench.0, &words(&format!("exec {router} -- {PYTHON} host.py {role}")));
    assert_eq!(program.line(), "ready");
    program
}

fn ping(bench: &Bench, router: &str, address: &str) -> Run {
    exec(bench, router, &format!("ping -n -c 1 -W 60 {address}"))
}
