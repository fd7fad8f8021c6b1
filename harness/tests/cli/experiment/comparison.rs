//! Baselines, conclusions, and repeating until the intervals are narrow.

use serde_json::json;

use super::*;

const ROUNDS: &str = "protocols: [dnrp, ils, nlsr]\nbaseline: ils\nlinks: {delay: 1ms..5ms}
steps: [{for-each: {links: 3, split: false}, steps: [link-down: each, link-up: each]}]";

/// The line of the comparison for this step and protocol.
fn line<'a>(document: &'a Value, label: &str, protocol: &str) -> &'a Value {
    let mut lines = document["comparison"]["lines"].as_array().unwrap().iter();
    lines.find(|line| line["label"] == label && line["protocol"] == protocol).unwrap()
}

/// With its paragraphs unwrapped.
fn as_one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn the_terminal_the_json_and_the_report_give_the_same_ratio_and_conclusions() {
    let sandbox = ring(ROUNDS);
    let run = simulate(&sandbox, &["--repeat", "4", "--out", "o"]).exits(0);
    let (results, page) = (stored(&sandbox, "o"), sandbox.read("o/report.html"));
    let total = |protocol: &str| -> f64 {
        let mut rows = rows_of(&results);
        rows.retain(|row| row["label"] == "link-down" && row["protocol"] == protocol);
        rows.iter().map(|row| number(row, "convergence_ms")).sum()
    };
    let ratio = &line(&results, "link-down", "nlsr")["figures"]["convergence_ms"]["ratio"];
    assert!((number(ratio, "value") - total("nlsr") / total("ils")).abs() < 1e-9, "{ratio}");
    assert_eq!(ratio["samples"], 4, "the 12 rounds are 4 samples");

    let shown: Vec<&str> =
        run.stdout.lines().filter(|line| line.starts_with("link-down  nlsr")).collect();
    assert_eq!(shown.len(), 2, "a line of means and one of ratios: {}", run.stdout);
    let cell = shown[1].split_whitespace().skip(2).take(4).collect::<Vec<_>>().join(" ");
    let figures = cell.split([' ', '(', ')']).filter_map(|word| word.parse::<f64>().ok());
    let exact = [&ratio["value"], &ratio["interval"]["low"], &ratio["interval"]["high"]];
    let errors: Vec<f64> =
        figures.zip(exact).map(|(shown, exact)| shown / exact.as_f64().unwrap() - 1.0).collect();
    assert!(errors.len() == 3 && errors.iter().all(|error| error.abs() < 0.005), "{cell}: {ratio}");
    assert!(page.contains(&format!("×{cell}")), "{cell}");

    let first = results["comparison"]["sentences"][0].as_str().unwrap();
    assert!(first.starts_with("Against ils, dnrp did"), "{first}");
    assert!(as_one_line(&run.stdout).starts_with(first) && page.contains(first), "{first}");
    assert_eq!(sandbox.json(&["run", "--resume", "o"])["comparison"], results["comparison"]);
}

#[test]
fn a_stored_run_can_be_reported_against_another_baseline() {
    let sandbox = ring(ROUNDS);
    simulate(&sandbox, &["--repeat", "3", "--baseline", "dnrp", "--out", "o"]).exits(0);
    let bytes = |document: &Value, protocol| {
        number(&line(document, "link-up", protocol)["figures"]["bytes"]["ratio"], "value")
    };
    let report = sandbox.json(&["report", "o", "--baseline", "nlsr"]);
    assert!((bytes(&report, "dnrp") * bytes(&stored(&sandbox, "o"), "nlsr") - 1.0).abs() < 1e-9);
    assert!(sandbox.read("o/report.html").contains("Against nlsr, ils"));
    assert!(sandbox.ok(&["report", "o", "--baseline", "nlsr"]).stdout.contains("a ratio to nlsr"));
    let error = sandbox.error(&["report", "o", "--baseline", "dcr"]);
    assert!(error.contains("dcr is not among the run's protocols (dnrp, ils, nlsr)"), "{error}");
}

#[test]
fn a_flag_may_leave_the_files_baseline_out_but_not_its_own() {
    let sandbox = ring(ROUNDS);
    let run = simulate(&sandbox, &["--protocols", "dnrp,nlsr", "--json"]).exits(0);
    assert!(run.stderr.contains("leaves out the baseline ils"), "{}", run.stderr);
    assert_eq!(run.json()["baseline"], Value::Null);
    let error = sandbox.error(&["run", "x.yaml", "--check", "--baseline", "dcr"]);
    assert!(error.contains("the baseline dcr is not among"), "{error}");
}

#[test]
fn copies_get_no_interval_and_no_winner() {
    let sandbox =
        ring("protocols: [dnrp, ils]\nbaseline: ils\nrepeat: 3\nsteps: [link-down: [a, b]]");
    let run = simulate(&sandbox, &["--out", "o"]).exits(0);
    assert!(
        run.stdout.starts_with("The data cannot tell") && !run.stdout.contains(" to 0."),
        "{run:?}"
    );
    let page = sandbox.read("o/report.html");
    let tables = page.split("<h2>Comparison").nth(1).unwrap().split("<p class").next().unwrap();
    assert!(tables.contains('×') && !tables.contains('±') && !tables.contains("<b>"), "{tables}");
}

#[test]
fn times_that_the_host_shaped_are_marked_and_not_compared() {
    let sandbox = ring(ROUNDS);
    let run = simulate(&sandbox, &["--repeat", "3", "--out", "o"]).exits(0);
    assert!(!run.stdout.contains('*') && !sandbox.read("o/report.html").contains("<sup>*"));
    let mut results = stored(&sandbox, "o");
    for row in results["rows"].as_array_mut().unwrap() {
        row["host_shaped"] = json!(row["protocol"] == "ils");
    }
    sandbox.write("o/results.json", results.to_string());

    let text = sandbox.ok(&["report", "o", "--baseline", "ils"]).stdout;
    let marks = |start: &str| -> Vec<usize> {
        text.lines()
            .filter(|line| line.starts_with(start))
            .map(|line| line.matches('*').count())
            .collect()
    };
    assert_eq!(
        (marks("link-up    ils"), marks("link-up    nlsr")),
        (vec![1], vec![0, 1]),
        "{text}"
    );
    let page = sandbox.read("o/report.html");
    for words in ["nothing is said of convergence", "always so where links have no delay"] {
        assert!(as_one_line(&text).contains(words) && page.contains(words), "{words}");
    }
    assert!(sandbox.read("o/plots/convergence-ms.svg").contains("host-shaped"));
}

fn until(within: &str, at_most: usize) -> Sandbox {
    ring(&format!("{ROUNDS}\nrepeat: {{within: {within}, at-least: 3, at-most: {at_most}}}"))
}

#[test]
fn a_run_repeats_until_its_intervals_are_narrow_or_says_that_they_are_not() {
    let narrow = simulate(&until("40%", 40), &["--json"]).exits(0).json();
    let needed = line(&narrow, "start", "ils")["repetitions"].as_u64().unwrap() as usize;
    let outcome = &narrow["comparison"]["repeat"];
    assert!((4..40).contains(&needed) && outcome["narrow_enough"] == true, "{outcome}");
    assert!(number(&outcome["widest"], "within") <= 0.4, "{outcome}");
    assert!(narrow["complete"] == true && narrow["trials"].as_array().unwrap().len() == 3 * needed);

    let text = as_one_line(&simulate(&until("40%", needed - 1), &[]).exits(0).stdout);
    assert!(text.contains(&format!("reached its limit of {} repetitions", needed - 1)), "{text}");
}

#[test]
fn a_resumed_run_stops_where_it_would_have_stopped() {
    let sandbox = until("40%", 40);
    simulate(&sandbox, &["--out", "o"]).exits(0);
    let (whole, journal) = (stored(&sandbox, "o"), sandbox.read("o/journal.jsonl"));
    let plan: Value = serde_json::from_str(&sandbox.read("o/inputs/plan.json")).unwrap();
    let rows = journal.lines().count();
    for kept in [rows / 2, rows - 1, rows] {
        let mut cut = whole.clone();
        cut["complete"] = json!(false);
        cut["trials"] = column(plan["trials"].as_array().unwrap(), "trial");
        sandbox.write("o/results.json", cut.to_string());
        sandbox
            .write("o/journal.jsonl", journal.split_inclusive('\n').take(kept).collect::<String>());
        let resumed = sandbox.json(&["run", "--resume", "o"]);
        assert!(resumed["rows"] == whole["rows"] && resumed["trials"] == whole["trials"], "{kept}");
    }
    assert_eq!(sandbox.json(&["run", "--resume", "o"])["rows"], whole["rows"]);
}

#[test]
fn a_bad_baseline_or_repeat_is_refused_at_its_place() {
    let cases = [
        ("protocols: [dnrp]\nbaseline: ils", "not among the run's protocols (dnrp)", "3:11"),
        ("baseline: isl", "ils", "2:11"),
        ("repeat: {within: 10%, at-most: 9}", "name one under `baseline`", "2:9"),
        ("repeat: {within: 10, at-most: 9}", "not a percentage", "2:18"),
        ("repeat: {within: 0%, at-most: 9}", "above 0", "2:18"),
        ("repeat: {within: 10%}", "at-most", "2:9"),
        ("repeat: {within: 10%, at-least: 1, at-most: 9}", "must be 3 or more", "2:33"),
        ("repeat: {within: 10%, at-least: 5, at-most: 4}", "must be 5 or more", "2:45"),
    ];
    for (lines, cause, place) in cases {
        let error = ring(lines).error(&["run", "x.yaml", "--check"]);
        assert!(error.contains(cause) && error.contains(&format!("x.yaml:{place}")), "{error}");
    }
}
