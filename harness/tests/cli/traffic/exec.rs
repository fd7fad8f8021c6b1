use std::io::Write;

use nix::sys::signal::Signal;

use super::{Background, LINE, up, up_in, words};
use crate::support::{Sandbox, has_runtime, on_both_runtimes};

fn check_exec(lab: &Sandbox) {
    let shell = |script: &str| lab.run(&["exec", "b", "--", "sh", "-c", script]);
    let devices = shell("cat /proc/net/dev").exits(0).stdout;
    let names = devices.lines().filter_map(|line| Some(line.split_once(':')?.0.trim()));
    let mut names: Vec<&str> = names.filter(|name| name.starts_with("eth")).collect();
    names.sort_unstable();
    assert_eq!(names, ["eth0", "eth1"]);
    // The address is there only while the loopback interface is up.
    shell("grep -q 127.0.0.1 /proc/net/fib_trie").exits(0);
    assert_eq!(shell("stat -c %a,%F \"${NDN_CLIENT_TRANSPORT#unix://}\"").stdout, "600,socket\n");
    shell("exit 42").exits(42);
    assert_eq!(lab.ok(&words("exec b -- echo --json --lab")).stdout, "--json --lab\n");
    assert!(lab.error(&words("exec b -- no-such-program")).contains("`no-such-program`"));

    let script = "trap 'exit 7' TERM; read word; echo got $word; while :; do sleep 0.02; done";
    let mut program = Background::start(lab, &["exec", "a", "--", "sh", "-c", script]);
    writeln!(program.0.stdin.as_ref().unwrap(), "input").unwrap();
    assert_eq!(program.line(), "got input");
    program.signal(Signal::SIGTERM);
    assert_eq!(program.finish().0, Some(7));
}

on_both_runtimes! {
    fn a_program_gets_the_network_the_input_and_the_signals_and_gives_its_status(runtime: &str) {
        check_exec(&up(runtime, LINE));
    }
}

#[test]
fn an_ordinary_user_can_run_programs_in_a_lab() {
    if has_runtime("native") {
        let lab = up_in(Sandbox::unprivileged(), "native", LINE);
        check_exec(&lab);
        lab.ok(&words("ping a /p -c 1 --timeout 60s"));
    }
}
