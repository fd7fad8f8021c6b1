//! Applications, pings and groups on real labs.

mod events;
mod exec;
mod groups;
mod management;
mod ping;
mod python;
mod socket;

use crate::support::{Background, Sandbox, next_line};

/// Four routers in a line, with `/p` at the far end.
const LINE: &str = "links: [[a, b], {ends: [b, c], cost: 5}, [c, d]]\nprefixes: {/p: [d]}\n";

fn words(command: &str) -> Vec<&str> {
    command.split(' ').collect()
}

fn up_in(sandbox: Sandbox, runtime: &str, topology: &str) -> Sandbox {
    sandbox.write("lab.yaml", topology);
    sandbox.ok(&["up", "lab.yaml", "--runtime", runtime]);
    sandbox
}

fn up(runtime: &str, topology: &str) -> Sandbox {
    up_in(Sandbox::new(), runtime, topology)
}
