//! How files and flags name a program, and when it is run.

use super::*;

#[test]
fn a_path_counts_from_its_file_and_the_name_then_serves_everywhere() {
    let sandbox = Sandbox::new();
    sandbox.write("study/my dv.v2.py", example("distance_vector.py"));
    sandbox.write("study/t.yaml", TRIANGLE);
    sandbox.write(
        "study/x.yaml",
        "topology: t.yaml
options: {my-dv-v2: {infinity: 9}}
expect: {protocols: [my-dv-v2], max-packets: 100}
baseline: my-dv-v2
protocols: [dnrp, my dv.v2.py]",
    );
    let results = sandbox.json(&["run", "study/x.yaml", "--runtime", "sim", "--out", "r"]);
    assert_eq!(
        (&results["baseline"], &results["trials"][1]["options"]["infinity"]),
        (&json!("my-dv-v2"), &json!("9"))
    );
    fs::remove_dir_all(sandbox.path("study")).unwrap();
    assert_has(
        &sandbox.ok(&["report", "r", "--baseline", "my-dv-v2"]).stdout,
        &["ratio to my-dv-v2"],
    );
}

#[test]
fn checking_a_file_lists_its_programs_and_runs_none() {
    let sandbox = triangle("", "options: {p: {depth: [1, 2]}}");
    sandbox.write("p.py", format!("open({:?}, 'w')", sandbox.path("ran")));
    sandbox.write("t.yaml", format!("{TRIANGLE}protocol: ./p.py\noptions: {{p: {{depth: 3}}}}"));
    let plan = sandbox.json(&["run", "x.yaml", "--check"]);
    assert_eq!(plan["programs"], json!([sandbox.path("p.py")]));
    assert_eq!(plan["trials"].as_array().unwrap().len(), 2);
    assert_has(
        &sandbox.ok(&["run", "x.yaml", "--check"]).stdout,
        &["would run these programs", "p.py"],
    );
    sandbox.ok(&["topo", "check", "t.yaml"]);
    simulate(&sandbox, &["--protocols", "dnrp"]).exits(0);
    assert!(!sandbox.path("ran").exists());
    simulate(&sandbox, &[]).exits(2);
    assert!(sandbox.path("ran").exists());
}

#[test]
fn a_program_that_cannot_be_named_or_started_is_refused_with_the_cause() {
    let sandbox = triangle(&example("path_vector.py"), "");
    for name in ["old/p.py", "dnrp.py", "hello.py", "7up.py", "plain"] {
        sandbox.write(name, example("path_vector.py").replace("#!", "#"));
    }
    for (protocols, said) in [
        ("./p.py,old/p.py", "old/p.py would be called `p`"),
        ("./p.py,p.py", "has p twice"),
        ("dnrp.py", "as a built-in protocol is; rename the file"),
        ("hello.py", "the link layer's own"),
        ("7up.py", "a name is an ASCII letter"),
        ("./absent.py", "cannot read the protocol ./absent.py"),
        ("./old", "is not a file"),
        ("plain", "for the file, write ./plain"),
        ("./plain", "chmod +x"),
    ] {
        assert_has(&simulate(&sandbox, &["--protocols", protocols]).exits(2).stderr, &[said]);
    }
}

#[test]
fn the_length_of_a_name_changes_no_byte() {
    let sandbox =
        triangle(&example("path_vector.py"), "protocols: [./p.py, ./a_much_longer_name.py]");
    sandbox.write("a_much_longer_name.py", example("path_vector.py"));
    let rows = rows(&sandbox, 0, &[]);
    assert_eq!(rows[0]["bytes"], rows[1]["bytes"]);
}
