//! The environment variables that the release read. The tests of `exec` cover
//! `NDN_CLIENT_TRANSPORT`, and those of a run's files cover `SUDO_UID` and `SUDO_GID`.

use super::words;
use crate::support::{Run, Sandbox};

/// Too long for a state directory, so the error says which directory was chosen.
fn overlong_name() -> String {
    "x".repeat(80)
}

#[test]
fn harness_state_dir_names_the_state_directory() {
    let sandbox = Sandbox::new();
    let directory = sandbox.path(overlong_name());
    let mut status = sandbox.command(&["status"]);
    status.env("HARNESS_STATE_DIR", &directory);
    let error = Run::of(&mut status).exits(2).stderr;
    assert!(error.contains(directory.to_str().unwrap()), "{error}");
}

#[test]
fn xdg_runtime_dir_holds_the_state_directory_of_an_ordinary_user() {
    let sandbox = Sandbox::unprivileged();
    // The harness makes the directory, so that it belongs to that user.
    sandbox.write("x.yaml", "topology: abilene.yaml\nprotocols: [ils]\n");
    sandbox.ok(&["run", "x.yaml", "--runtime", "sim", "--out", &overlong_name()]);
    let directory = sandbox.path(overlong_name());

    let mut status = sandbox.command(&["status"]);
    status.env_remove("HARNESS_STATE_DIR").env("XDG_RUNTIME_DIR", &directory);
    let error = Run::of(&mut status).exits(2).stderr;
    assert!(error.contains(directory.join("icn-harness").to_str().unwrap()), "{error}");
}

#[test]
fn docker_host_names_the_socket_of_the_engine() {
    let sandbox = Sandbox::new();
    let socket = sandbox.path("no-engine").display().to_string();
    let mut doctor = sandbox.command(&words("doctor --json"));
    doctor.env("DOCKER_HOST", format!("unix://{socket}"));
    let findings = Run::of(&mut doctor).stdout;
    assert!(findings.contains(&socket), "{findings}");
}
