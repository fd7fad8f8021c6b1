//! The tutorial and the examples do what the docs say.

use std::process::Command;

use super::*;
use crate::support::has_runtime;

/// A block of Python or YAML is saved under the name that the text before it ends with. A block of
/// shell is run, and each line of the block of text after it must be in what that printed.
#[test]
fn every_step_of_the_tutorial_gives_what_the_page_shows() {
    if !has_runtime("native") {
        return;
    }
    let sandbox = Sandbox::new();
    let page = fs::read_to_string(repository().join("docs/protocols/adding.md")).unwrap();
    let parts: Vec<&str> = page.split("```").collect();
    let (mut printed, mut checked) = (String::new(), 0);
    for pair in parts.chunks_exact(2) {
        match pair[1].split_once('\n').unwrap() {
            ("python" | "yaml", text) => {
                drop(sandbox.write(pair[0].rsplit('`').nth(1).unwrap(), text))
            }
            ("sh", commands) => {
                let binary = Path::new(env!("CARGO_BIN_EXE_harness")).parent().unwrap();
                let path = format!("{}:{}", binary.display(), std::env::var("PATH").unwrap());
                let mut shell = Command::new("sh");
                shell.args(["-c", commands]).current_dir(sandbox.dir()).env("PATH", path);
                let run = Run::of(shell.env("HARNESS_STATE_DIR", sandbox.state_dir()));
                assert_eq!(run.code, Some(i32::from(commands.contains("buggy"))), "{run:?}");
                printed = run.stdout;
            }
            ("text", shown) => {
                assert_has(&printed, &Vec::from_iter(shown.lines()));
                checked += 1;
            }
            (language, _) => panic!("a block of {language}"),
        }
    }
    assert_eq!(checked, 5);
    assert_has(&sandbox.read("versus/report.html"), &["Against dnrp, hops", "Program of hops"]);
}

#[test]
fn the_examples_and_the_starter_pass_the_random_tests() {
    assert!(example("path_vector.py").lines().count() < 120);
    let sandbox = Sandbox::new();
    sandbox.write("dv.py", example("distance_vector.py"));
    let written = sandbox.json(&["protocol", "new", "mine"]);
    assert_eq!(sandbox.read("mine.py"), example("path_vector.py").replace("path_vector", "mine"));
    for (program, cases) in [(written["program"].as_str().unwrap(), 100), ("./dv.py", 15)] {
        let result =
            sandbox.json(&["selftest", "--protocol", program, "--cases", &cases.to_string()]);
        assert_eq!(pick(&result["protocols"][0], &["cases", "failed"]), json!([cases, 0]));
    }
    sandbox.write("mine.py", "my work");
    assert_has(&sandbox.error(&["protocol", "new", "mine"]), &["cannot write ./mine.py"]);
    assert_eq!(sandbox.read("mine.py"), "my work");
    assert_has(&sandbox.error(&["protocol", "new", "dnrp"]), &["is a built-in protocol"]);
}

#[test]
fn the_report_shows_a_distance_vector_counting_to_infinity() {
    let sandbox = Sandbox::new();
    let experiment = repository().join("examples/protocols/count-to-infinity.yaml");
    let results =
        sandbox.json(&["run", experiment.to_str().unwrap(), "--runtime", "sim", "--out", "r"]);
    for row in results["rows"].as_array().unwrap().iter().filter(|row| row["step"] == "prefix-del")
    {
        // Each of the 11 routers counts to 64, in steps of one or two.
        let has_counted = row["route_changes"].as_u64().unwrap() > 11 * 30;
        assert_eq!(has_counted, row["protocol"] == "distance_vector", "{row}");
    }
    let said = ["distance_vector did worse at convergence time", "more time in first-hop loops"];
    assert_has(&sandbox.read("r/report.html"), &said);
}

#[test]
fn the_shell_script_in_the_specification_is_a_protocol() {
    let sandbox = triangle("", "protocols: [./hermit]");
    write_script(&sandbox, "hermit", &block_of("programs.md", "sh"));
    let row = &rows(&sandbox, 0, &[])[0];
    assert_eq!(pick(row, &["pairs", "unreachable_pairs", "entries"]), json!([2, 2, 0]));
}

#[test]
fn the_sample_in_the_reference_of_the_module_waits_and_then_sends() {
    let sandbox = triangle(&block_of("python.md", "python"), "options: {p: {wait: 2s}}");
    let row = &rows(&sandbox, 0, &[])[0];
    assert_eq!(row["entries"], 2);
    assert!(row["duration_ms"].as_f64().unwrap() > 2000.0, "{row}");
}
