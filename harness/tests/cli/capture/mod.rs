//! `capture`, `analyze` and `dissector`, checked with Wireshark's own tools.

mod dissector;
mod files;
mod live;
mod runs;

use std::io::{BufRead, BufReader};
use std::process::{Child, Command};

use serde_json::Value;

use crate::support::{Run, Sandbox, skip};

const LINE: &str =
    "links: [[a, b], [b, c]]\nprefixes: {/video: [c]}\ntimers: {hello: 100ms, dead: 20s}\n";

/// Whether all these programs are installed. If not, the test is skipped.
pub fn has_tools(tools: &[&str]) -> bool {
    let missing = tools.iter().find(|tool| Command::new(tool).arg("--version").output().is_err());
    missing.inspect(|tool| skip(&format!("it needs {tool}"))).is_none()
}

/// Runs another program in the sandbox, away from the user's own Wireshark plugins.
#[track_caller]
pub fn tool(sandbox: &Sandbox, program: &str, args: &[&str]) -> String {
    let mut command = Command::new(program);
    command.args(args).current_dir(sandbox.dir()).env("HOME", sandbox.dir());
    Run::of(&mut command).exits(0).stdout
}

/// These fields of each frame that passes the filter, as the binary's own dissector gives them.
#[track_caller]
pub fn tshark(sandbox: &Sandbox, file: &str, filter: &str, fields: &[&str]) -> Vec<Vec<String>> {
    sandbox.write("icn.lua", sandbox.ok(&["dissector"]).stdout);
    let mut args = vec!["-n", "-X", "lua_script:icn.lua", "-r", file, "-Y", filter, "-T", "fields"];
    args.extend(fields.iter().flat_map(|field| ["-e", field]));
    let text = tool(sandbox, "tshark", &args);
    text.lines().map(|line| line.split('\t').map(str::to_owned).collect()).collect()
}

/// Waits for the line with which a capture says that it is ready.
fn ready(mut child: Child, words: &str) -> Child {
    // A byte at a time, so that nothing after the line is taken from the pipe.
    let lines = BufReader::with_capacity(1, child.stderr.as_mut().unwrap()).lines();
    let mut seen = Vec::new();
    let found = lines.map(Result::unwrap).any(|line| {
        seen.push(line.clone());
        line.contains(words)
    });
    assert!(found, "it ended with {seen:?}");
    child
}

fn traffic(value: &Value) -> [u64; 3] {
    ["packets", "bytes", "entries"].map(|key| value[key].as_u64().unwrap())
}

fn directions(analysis: &Value) -> Vec<String> {
    let name = |link: &Value| [&link["from"], &link["to"]].map(|v| v.as_str().unwrap()).join(" > ");
    analysis["links"].as_array().unwrap().iter().map(name).collect()
}
