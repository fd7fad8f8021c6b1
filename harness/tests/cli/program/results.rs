//! What runs and baselines keep of a program, and what they cannot know of it.

use sha2::{Digest, Sha256};

use super::*;

fn hash(text: &str) -> String {
    Sha256::digest(text).iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn a_run_records_every_file_and_resumes_from_its_own_copy() {
    let sandbox = triangle("", "repeat: 2");
    let (stop, helper) = (sandbox.path("stop"), "COST = 1\n");
    let body = format!(
        "files = ['data/note']
def __init__(self):
    super().__init__()
    assert open('data/note').read() == 'kept' and helper.COST == 1 and not os.path.exists({stop:?})"
    );
    let program = format!("import helper\n{}", path_vector_with(&body));
    for (name, text) in
        [("p.py", &*program), ("helper.py", helper), ("data/note", "kept"), ("stop", "")]
    {
        sandbox.write(name, text);
    }
    simulate(&sandbox, &["--out", "r"]).exits(2);
    fs::remove_file(stop).unwrap();
    sandbox.write("p.py", "edited since");
    sandbox.write("r/inputs/programs/p/helper.py", "COST = 2\n");
    assert_has(&sandbox.error(&["run", "--resume", "r"]), &["helper.py has been changed"]);
    sandbox.write("r/inputs/programs/p/helper.py", helper);
    let results = sandbox.json(&["run", "--resume", "r"]);
    assert_eq!(results["rows"].as_array().unwrap().len(), 2);
    let kept = &results["programs"][0];
    assert_eq!(pick(kept, &["name", "sha256"]), json!(["p", hash(&program)]));
    assert_eq!(
        pick(&kept["files"], &["helper.py", "data/note"]),
        json!([hash(helper), hash("kept")])
    );
    assert_has(&sandbox.read("r/report.html"), &[&hash(&program)]);
}

#[test]
fn what_a_program_does_not_count_is_null_and_meets_no_bound() {
    let unknown = ["operations", "prefix_operations", "worst_router_operations", "stored_records"];
    let experiment = "protocols: [./p.py, dnrp]\nbaseline: dnrp\nexpect: {max-operations: 1000}";
    let sandbox = triangle(&path_vector_with("counts_operations = False"), experiment);
    let results = simulate(&sandbox, &["--json"]).exits(1).json();
    let row = &results["rows"][0];
    assert_eq!(pick(row, &unknown), json!([null, null, null, null]));
    assert_has(&row["failed_expectations"].to_string(), &["it does not count them"]);
    let figures = &results["comparison"]["lines"][0]["figures"];
    assert!(figures["bytes"].is_object() && figures["operations"].is_null(), "{figures}");

    sandbox.write("p.py", path_vector_with("def stored(self): return 2, 5"));
    let row = &rows(&sandbox, 0, &[])[0];
    assert_eq!(pick(row, &["stored_anchors", "stored_records"]), json!([2.0, 5.0]));
    assert!(row["operations"].as_u64() > row["event_operations"].as_u64());
}

#[test]
fn a_verdict_on_operations_says_that_a_program_counted_its_own() {
    let experiment = "protocols: [./p.py, dnrp]\nrepeat: 6\nlinks: {delay: 1ms..3ms}";
    for (body, is_said) in [
        ("def count(self, work, passes=1): super().count(work, 100 * passes)", true),
        ("counts_operations = False", false),
    ] {
        let sandbox = triangle(&path_vector_with(body), experiment);
        let said =
            simulate(&sandbox, &["--json"]).exits(0).json()["comparison"]["sentences"].take();
        let caveat = "The operations of p are the program's own count";
        assert_eq!(said.to_string().contains(caveat), is_said, "{said}");
    }
}

#[test]
fn regress_keeps_baselines_for_a_program_and_notices_an_edit_that_changes_a_figure() {
    let sandbox = triangle(&path_vector_with(""), "protocols: [dnrp]\nsteps: [link-down: [b, c]]");
    fs::create_dir(sandbox.path("b")).unwrap();
    let regress = |more: &[&str]| {
        sandbox.run(&[&["regress", "--runtime", "sim", "--baselines", "b"], more].concat())
    };
    regress(&["--update", "x.yaml"]).exits(0);
    assert_has(&regress(&["--protocol", "./p.py"]).exits(2).stderr, &["./p.py has no baseline"]);
    regress(&["--update", "--protocol", "./p.py"]).exits(0);
    assert_has(&sandbox.read("b/x.p.sim.json"), &[&hash(&path_vector_with(""))]);
    assert_has(&regress(&[]).exits(0).stdout, &["x.p.sim", "x.sim"]);

    let twice =
        "def send(self, to, entry):\n    super().send(to, entry)\n    super().send(to, entry)";
    sandbox.write("p.py", path_vector_with(twice));
    let text = regress(&["--protocol", "./p.py"]).exits(1).stdout;
    assert_has(&text, &["p, start: entries rose", "(+100.0%)", "the program of p has changed"]);
}

#[test]
fn a_run_is_not_resumed_with_a_library_that_has_changed() {
    let sandbox = triangle("", "");
    let library = sandbox.write("elsewhere/shared_code.py", "WORKS = False");
    let import = format!(
        "import sys\nsys.path.append({:?})\nimport shared_code\n",
        library.parent().unwrap()
    );
    sandbox.write("p.py", import + &path_vector_with("def settle(self): assert shared_code.WORKS"));
    simulate(&sandbox, &["--out", "r"]).exits(2);
    assert_has(&sandbox.read("r/results.json"), &[&hash("WORKS = False")]);
    fs::write(library, "WORKS = True").unwrap();
    assert_has(&sandbox.error(&["run", "--resume", "r"]), &["shared_code.py has been changed"]);
}

#[test]
fn a_program_cannot_pass_a_file_from_one_trial_to_the_next() {
    let body =
        "def on_prefix(self, prefix):\n    open('cache', 'w')\n    super().on_prefix(prefix)";
    let error = simulate(&triangle(&path_vector_with(body), ""), &[]).exits(2).stderr;
    assert_has(&error, &["changed cache in its folder"]);
}
