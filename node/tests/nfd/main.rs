//! The differential test: seeded random scenarios, played to our forwarder and to NFD.
//!
//! `answers.txt` has what NFD 24.07 answered. With `nfd` on PATH the scenarios are also played to it,
//! and `NFD_RECORD=1` then writes that file anew.

mod describe;
mod generate;
mod ours;
mod player;
mod real;
mod scenario;

use std::io::Write;
use std::path::PathBuf;

use icn_routing as _;

use player::{PROBE, play};

const SCENARIOS: u64 = 1000;

fn answers_file() -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests/nfd/answers.txt"].iter().collect()
}

/// The first step at which two transcripts differ. ASF probes at a random time, so nothing from the
/// first probe on can be compared.
fn difference(seed: u64, theirs: &[&str]) -> Option<String> {
    let steps = generate::scenario(seed);
    let ours = play(&steps, &mut ours::Ours::new());
    assert_eq!(ours.len(), theirs.len(), "scenario {seed} has changed; record the answers anew");
    let pairs = ours.iter().zip(theirs);
    let mut comparable =
        pairs.take_while(|(ours, theirs)| !ours.contains(PROBE) && !theirs.contains(PROBE));
    let at = comparable.position(|(ours, theirs)| ours != theirs)?;
    let history: Vec<String> =
        (0..=at).map(|step| format!("  {}\n      {}", steps[step], theirs[step])).collect();
    Some(format!(
        "scenario {seed}, with NFD's answers:\n{}\n  ours:\n      {}",
        history.join("\n"),
        ours[at]
    ))
}

/// Each scenario is a line, with a bar between the answers to its steps.
fn assert_alike(answers: &str) {
    let scenarios: Vec<Vec<&str>> = answers.lines().map(|line| line.split('|').collect()).collect();
    assert_eq!(scenarios.len() as u64, SCENARIOS);
    let mut differences: Vec<String> =
        (0..).zip(&scenarios).filter_map(|(seed, theirs)| difference(seed, theirs)).collect();
    differences.sort_by_key(String::len);
    let shortest = &differences[..differences.len().min(3)];
    assert!(
        differences.is_empty(),
        "{} scenarios differ. {}",
        differences.len(),
        shortest.join("\n\n")
    );
}

#[test]
fn ours_answers_as_nfd_did() {
    assert_alike(&std::fs::read_to_string(answers_file()).unwrap());
}

#[test]
fn the_scenarios_reach_every_kind_of_answer() {
    let answers = std::fs::read_to_string(answers_file()).unwrap();
    let kinds = [
        ":I", ":D", ":N50", ":N100", ":N150", ":N255", " hops=", " hint=", " mark=", " token=",
        " from=cs",
    ];
    for kind in kinds.iter().chain(&["fib ", "rib ", "strategies ", "200 ", "400", "404", "409"]) {
        let scenarios = answers.lines().filter(|line| line.contains(kind)).count();
        assert!(scenarios >= 10, "only {scenarios} scenarios have {kind}");
    }
}

#[test]
fn ours_answers_as_the_nfd_on_path_does() {
    let Some(launcher) = real::Launcher::find() else {
        // It writes past the test runner, which would hide the line of a test that passes.
        let notice = b"SKIPPED ours_answers_as_the_nfd_on_path_does: nfd is not on PATH\n";
        return std::io::stderr().write_all(notice).unwrap();
    };
    let line = |seed: u64| play(&generate::scenario(seed), &mut launcher.start()).join("|") + "\n";
    let answers: String = (0..SCENARIOS).map(line).collect();
    if std::env::var_os("NFD_RECORD").is_some() {
        std::fs::write(answers_file(), &answers).unwrap();
    }
    assert_alike(&answers);
}
