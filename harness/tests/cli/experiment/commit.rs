//! The commit that a run records.

use serde_json::{Value, json};

use super::{ring, simulate, stored};

/// What the build script found, which `checkout` tests.
fn built() -> Value {
    json!(Some(env!("HARNESS_COMMIT")).filter(|commit| !commit.is_empty()))
}

#[test]
fn results_and_their_report_name_the_commit_that_was_built() {
    let sandbox = ring("");
    simulate(&sandbox, &["--out", "o"]).exits(0);
    assert_eq!(stored(&sandbox, "o").get("harness_commit"), Some(&built()));
    if let Some(commit) = built().as_str() {
        assert!(sandbox.read("o/report.html").contains(commit));
    }
}

#[test]
fn a_run_that_another_commit_resumes_names_both() {
    let sandbox = ring("protocols: [dnrp, ils]");
    simulate(&sandbox, &["--out", "o"]).exits(0);
    let mut begun = stored(&sandbox, "o");
    begun["harness_commit"] = json!("0123abc");
    begun["complete"] = json!(false);
    begun["rows"].as_array_mut().unwrap().truncate(1);
    sandbox.write("o/results.json", begun.to_string());
    let first_row = sandbox.read("o/journal.jsonl").lines().next().unwrap().to_owned();
    sandbox.write("o/journal.jsonl", first_row + "\n");

    let resumed = sandbox.ok(&["run", "--resume", "o"]);
    let results = stored(&sandbox, "o");
    assert_eq!(results["harness_commit"], "0123abc");
    assert_eq!(results["resumed"][0].get("harness_commit"), Some(&built()));
    assert_eq!(results["resumed"][0]["kernel"], results["host"]["kernel"]);
    for told in [resumed.stderr, sandbox.read("o/report.html")] {
        assert!(told.contains("begun by commit 0123abc and resumed by"), "{told}");
    }
}
