//! What is a regression, and how it is told.

use serde_json::json;

use super::*;
use crate::support::has_runtime;

/// ILS is LSCR's code with every anchor LSA flooded. Running it against what LSCR did is to meet a
/// release in which LSCR has lost its one economy.
fn plant_flooding(sandbox: &Sandbox, baseline: &str) {
    write_experiment(sandbox, "ils", "");
    sandbox.write(baseline, sandbox.read(baseline).replace("\"lscr\"", "\"ils\""));
}

#[test]
fn flooding_every_anchor_lsa_is_caught_named_and_can_be_accepted() {
    let sandbox = accepted("lscr", "");
    assert!(sandbox.ok(&SIM).stdout.contains("No regression"));
    plant_flooding(&sandbox, BASELINE);

    let run = sandbox.run(&SIM).exits(1);
    // Flooding a ring of 8 crosses each link once.
    for told in [run.stdout, sandbox.read("results/regress/summary.md")] {
        assert!(
            told.contains("regression: ils, prefix-add: entries rose from 2 to 8 (+300.0%)"),
            "{told}"
        );
    }
    let xml = sandbox.read("results/regress/junit.xml");
    assert!(xml.contains(r#"tests="2" failures="2" errors="0""#), "{xml}");
    assert!(xml.contains(r#"name="ils, prefix-add"><failure message="entries rose"#), "{xml}");
    let case = &sandbox.run(&with(&["--json"])).exits(1).json()["cases"][0];
    assert!(sandbox.path(case["kept"].as_str().unwrap()).join("report.html").is_file());

    assert!(sandbox.ok(&with(&["--update"])).stdout.contains("change: ils, prefix-add: entries"));
    sandbox.ok(&SIM);
    assert_eq!(sandbox.read("results/regress/history.jsonl").lines().count(), 6);
    let plot = sandbox.read("results/regress/trend-small-sim.svg");
    assert!(["lscr", "ils", "regression", "updated"].iter().all(|word| plot.contains(word)));
}

#[test]
fn containers_pass_within_their_noise_and_fail_three_times_when_flooding() {
    if !has_runtime("native") {
        return;
    }
    let (sandbox, native) = (accepted("lscr", ""), ["regress", "--runtime", "native"]);
    let baseline = "results/baselines/small.containers.json";
    sandbox.ok(&[&native[..], &["--update", "small.yaml", "--noise-runs", "3"]].concat());
    std::fs::remove_file(sandbox.path(BASELINE)).unwrap();
    let stored: Value = serde_json::from_str(&sandbox.read(baseline)).unwrap();
    assert_eq!(stored["method"]["runs"], 3);
    assert_eq!(stored["rows"][1]["figures"]["entries"]["simulated"], 2.0);
    assert_eq!(sandbox.json(&native)["cases"][0]["runtime"], "native");

    plant_flooding(&sandbox, baseline);
    let verdict = sandbox.run(&[&native[..], &["--json"]].concat()).exits(1).json();
    assert_eq!(verdict["cases"][0]["runs"], 3);
    let mut all = verdict["cases"][0]["regressions"].as_array().unwrap().iter();
    assert!(all.any(|r| r["step"] == "prefix-add" && r["figure"] == "entries"), "{verdict}");
}

#[test]
fn the_simulator_must_match_to_the_last_byte_either_way() {
    let sandbox = accepted("dnrp, nlsr", "");
    edit(&sandbox, BASELINE, |baseline| {
        let bytes = &mut baseline["rows"][2]["figures"]["bytes"];
        *bytes = json!(bytes.as_u64().unwrap() + 1);
    });
    let verdict = sandbox.run(&with(&["--json"])).exits(1).json();
    let [only] = &verdict["cases"][0]["regressions"].as_array().unwrap()[..] else {
        panic!("{verdict}")
    };
    assert_eq!([&only["protocol"], &only["step"], &only["figure"]], ["nlsr", "start", "bytes"]);
    assert!(only["message"].as_str().unwrap().starts_with("bytes fell"));
}

#[test]
fn a_trial_in_only_the_run_or_only_the_baseline_fails() {
    let sandbox = accepted("lscr", "");
    write_experiment(&sandbox, "dnrp", "");
    let told = sandbox.run(&SIM).exits(1).stdout;
    assert!(told.contains("lscr, start: the run lacks this step"), "{told}");
    assert!(told.contains("dnrp, start: the baseline lacks this step"), "{told}");
    assert!(told.contains("small.yaml has changed since its baseline"), "{told}");
}

#[test]
fn a_run_that_does_not_verify_is_never_accepted() {
    let sandbox = accepted("dnrp", "");
    let before = sandbox.read(BASELINE);
    write_experiment(&sandbox, "dnrp", "  - {router-kill: r2, timeout: 100ms}\n");
    let told = sandbox.run(&with(&["--update"])).exits(1).stdout;
    assert!(told.contains("dnrp, router-kill: did not converge"), "{told}");
    assert!(told.contains("no baseline was updated"), "{told}");
    assert_eq!(sandbox.read(BASELINE), before);
}

#[test]
fn a_steps_name_stays_text() {
    let step = "  - {name: '<b>\"a\"|*&', link-down: [r2, r3]}\n";
    let sandbox = accepted("ils", step);
    edit(&sandbox, BASELINE, |baseline| baseline["rows"][2]["figures"]["bytes"] = json!(1));
    sandbox.run(&SIM).exits(1);
    assert!(sandbox.read("results/regress/junit.xml").contains("&lt;b&gt;&quot;a&quot;|*&amp;"));
    assert!(sandbox.read("results/regress/summary.md").contains(r#"\<b\>"a"\|\*\&"#));
}

#[test]
fn the_figures_of_data_traffic_are_compared_too() {
    let traffic = |consumers| format!("traffic: {{consumers: {consumers}, duration: 100ms}}\n");
    let sandbox = accepted("dnrp", &traffic(2));
    write_experiment(&sandbox, "dnrp", &traffic(1));
    let told = sandbox.run(&SIM).exits(1).stdout;
    assert!(told.contains("dnrp, prefix-add: traffic.satisfied fell"), "{told}");
}
