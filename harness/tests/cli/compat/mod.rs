//! What release 8b935be stored, accepted and printed. A later release may add to it, and may not
//! take away from it. `tests/released/README.md` describes the files.

mod captures;
mod commands;
mod environment;
mod fields;
mod help;
mod json;
mod lab_json;
mod pins;
mod regress;
mod released;
mod reports;
mod runs;
mod seeds;

use serde_json::Value;

use crate::support::Sandbox;

fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

#[track_caller]
fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap_or_else(|| panic!("{list} is no list"))
}

#[track_caller]
fn read_json(sandbox: &Sandbox, file: &str) -> Value {
    serde_json::from_str(&sandbox.read(file)).unwrap()
}
