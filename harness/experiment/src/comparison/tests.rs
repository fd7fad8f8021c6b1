use fastrand::Rng;

use super::*;
use crate::results::{Coordinates, Precision, Row};

/// `dnrp` and its baseline `ils`, with a cold start and one event. Every figure is 1000, and there
/// is no loop or black hole, until `change` alters the event of `dnrp`.
fn run(repetitions: usize, mut change: impl FnMut(&mut Row)) -> Results {
    let mut rows = Vec::new();
    for repetition in 1..=repetitions {
        for protocol in ["dnrp", "ils"] {
            for (step_index, label) in ["start", "link-down"].into_iter().enumerate() {
                let at = Coordinates {
                    protocol: protocol.parse().unwrap(),
                    repetition,
                    ..Coordinates::default()
                };
                let mut row = Row {
                    at,
                    step_index,
                    label: label.to_owned(),
                    events: step_index,
                    converged: Some(true),
                    convergence_ms: Some(1000.0),
                    bytes: 1000,
                    operations: Some(1000),
                    black_hole_ms: Some(0.0),
                    first_hop_loops: Some(0),
                    transient_loops: Some(0),
                    black_holes: Some(0),
                    first_hop_loop_ms: Some(0.0),
                    host_shaped: Some(false),
                    ..Row::default()
                };
                if protocol == "dnrp" && step_index == 1 {
                    change(&mut row);
                }
                rows.push(row);
            }
        }
    }
    Results { complete: true, baseline: "ils".parse().ok(), rows, ..Results::default() }
}

fn verdict(results: &Results, figure: &str) -> (Verdict, Option<Doubt>) {
    let findings = Conclusions::of(&Study::new(results)).unwrap().findings;
    let finding = findings.iter().find(|finding| finding.figure == figure).unwrap();
    (finding.verdict, finding.doubt)
}

fn with_bytes(bytes: &[u64]) -> Results {
    run(bytes.len(), |row| row.bytes = bytes[row.at.repetition - 1])
}

#[test]
fn a_difference_must_be_both_large_and_sure() {
    let of = |bytes: &[u64]| verdict(&with_bytes(bytes), "bytes");
    assert_eq!(of(&[500, 510, 490]), (Verdict::Better, None));
    assert_eq!(of(&[1400, 1410, 1390]), (Verdict::Worse, None));
    assert_eq!(of(&[1100, 1110, 1090, 1100, 1100]), (Verdict::Same, None));
    assert_eq!(of(&[1000, 1000, 1000]), (Verdict::CannotTell, Some(Doubt::FewSamples)));
    assert_eq!(of(&[1000, 2000, 6000]), (Verdict::CannotTell, Some(Doubt::WideInterval)));
    // Surely above 1, but not surely by much.
    assert_eq!(of(&[1250, 1400, 1600]), (Verdict::CannotTell, Some(Doubt::WideInterval)));
    assert_eq!(of(&[700, 1000, 1300]), (Verdict::CannotTell, Some(Doubt::WideInterval)));
    assert_eq!(of(&[10]), (Verdict::CannotTell, Some(Doubt::OneSample)));
    assert_eq!(of(&[0, 0, 0]), (Verdict::Better, None));
}

#[test]
fn protocols_that_differ_only_by_luck_are_seldom_told_apart() {
    let mut rng = Rng::with_seed(13);
    let is_told_apart = |_: &usize| {
        let results = run(5, |row| row.bytes = rng.u64(..=1000) + rng.u64(..=1000));
        matches!(verdict(&results, "bytes").0, Verdict::Better | Verdict::Worse)
    };
    let wrong = (0..500).filter(is_told_apart).count();
    assert!(wrong <= 15, "{wrong} of 500");
}

#[test]
fn the_sentences_say_at_what_and_by_how_much_and_give_loops_beside_black_holes() {
    let results = run(5, |row| {
        row.convergence_ms = Some(1988.0 + 4.0 * row.at.repetition as f64);
        row.operations = Some(100);
        row.bytes = [400, 800, 1200, 1600, 1000][row.at.repetition - 1];
        row.black_hole_ms = Some(30.0);
    });
    assert_eq!(
        Comparison::of(&results).sentences[0],
        "Against ils, dnrp did better at operations (0.1 times as much), and worse at convergence \
        time (2 times as much, between 1.99 and 2.01). The data cannot tell whether it differs by much \
        at routing traffic (1 times as much, between 0.571 and 1.75). Summed over the prefixes, in \
        each step it spent about as much time in \
        first-hop loops (0 against 0 ms) and more time in black holes (30 against 0 ms)."
    );
}

#[test]
fn copies_support_no_conclusion() {
    let mut results = with_bytes(&[10, 11, 12]);
    results.rows.iter_mut().for_each(|row| row.copy = row.at.repetition > 1);
    assert_eq!(verdict(&results, "bytes"), (Verdict::CannotTell, Some(Doubt::OneSample)));
    let sentences = Comparison::of(&results).sentences;
    assert!(
        sentences.len() == 1 && sentences[0].starts_with("The data cannot tell"),
        "{sentences:?}"
    );
}

#[test]
fn a_time_that_the_host_shaped_is_not_compared_but_one_late_row_spoils_nothing() {
    let late_in = |repetitions: usize, share: f64| {
        run(6, |row| {
            row.convergence_ms = Some(3000.0);
            let is_late = row.at.repetition <= repetitions;
            row.host_shaped = Some(is_late);
            row.host_share = Some(if is_late { share } else { 0.0 });
        })
    };
    let shaped = (Verdict::CannotTell, Some(Doubt::HostShaped));
    assert_eq!(verdict(&late_in(1, 0.2), "convergence_ms"), (Verdict::Worse, None));
    assert_eq!(verdict(&late_in(1, 0.9), "convergence_ms"), shaped);
    assert_eq!(verdict(&late_in(6, 0.05), "convergence_ms"), shaped);
    assert!(!Comparison::of(&late_in(6, 0.2)).sentences[0].contains("3 times"));
}

#[test]
fn cheap_rows_do_not_hide_the_late_one_that_carries_a_figure() {
    let results = run(6, |row| {
        let is_costly = row.at.repetition == 1;
        row.black_hole_ms = Some(if is_costly { 900.0 } else { 10.0 });
        row.host_share = Some(if is_costly { 0.4 } else { 0.0 });
    });
    assert_eq!(verdict(&results, "black_hole_ms").1, Some(Doubt::HostShaped));
    assert_eq!(verdict(&results, "convergence_ms").1, None);
}

#[test]
fn black_holes_that_are_mostly_the_hosts_reaction_are_not_compared() {
    let results = run(6, |row| {
        (row.black_hole_ms, row.host_share) = (Some(100.0), Some(0.01));
        row.black_hole_host_share = Some(0.5);
    });
    let said = Comparison::of(&results).sentences.join(" ");
    assert!(
        said.contains("nothing is said of time in black holes for dnrp against ils."),
        "{said}"
    );
    assert_eq!(verdict(&results, "black_hole_ms").1, Some(Doubt::HostShaped));
    assert_eq!(verdict(&results, "convergence_ms").1, None);
}

#[test]
fn a_protocol_that_failed_once_is_not_praised_for_the_rest() {
    let results = run(6, |row| {
        row.bytes = 10;
        row.converged = Some(row.at.repetition != 2);
    });
    assert_eq!(verdict(&results, "bytes"), (Verdict::CannotTell, Some(Doubt::NotConverged)));
    assert!(Comparison::of(&results).sentences[0].contains("did not converge"));
}

#[test]
fn points_of_a_sweep_are_judged_apart() {
    let mut results = Results::default();
    for (replicas, bytes) in [("1", 500), ("2", 600), ("3", 2000)] {
        results.rows.extend(run(5, |row| row.bytes = bytes).rows.into_iter().map(|mut row| {
            row.at.sweep.insert("replicas".to_owned(), replicas.to_owned());
            row
        }));
    }
    // With no baseline, the first protocol stands in for one.
    let text = Comparison::of(&results).sentences.join(" ");
    assert!(text.starts_with("Against dnrp, ils did about the same"), "{text}");
    assert!(
        text.contains("At routing traffic it did better at 1 of 3 points and worse at 2."),
        "{text}"
    );
}

#[test]
fn repeating_ends_with_narrow_intervals_but_never_early_or_within_a_repetition() {
    let is_needless = |bytes: &[u64], repetition: usize| {
        let repeat_until = Some(Precision { within: 0.1, at_least: 3, at_most: 9 });
        let mut results = Results { repeat_until, ..with_bytes(bytes) };
        stopping::spare(&mut results, &Coordinates { repetition, ..Coordinates::default() })
    };
    assert!(is_needless(&[500, 510, 490], 4));
    assert!(!is_needless(&[500, 550, 450], 4));
    assert!(!is_needless(&[500, 500], 3));
    assert!(!is_needless(&[500, 510, 490, 500], 4));
    assert!(!is_needless(&[0, 0, 490], 4));
    assert!(is_needless(&[0, 0, 0], 4));
}
