//! What a reader must know before trusting the figures.

use std::collections::BTreeSet;

use icn_experiment::results::{Flag, Results, Row};
use icn_experiment::{hosts, summary};

use crate::text::{Escaped, counted, put, shortened};

const MOST_EXAMPLES: usize = 20;

pub fn section(results: &Results, omissions: &[String]) -> String {
    let mut out = String::new();
    let rows_where = |test: &dyn Fn(&Row) -> bool| {
        results.rows.iter().filter(|row| test(row)).collect::<Vec<_>>()
    };
    let share =
        |rows: &[&Row]| format!("{} of {}", rows.len(), counted(results.rows.len(), "row", "rows"));
    if let Some(shard) = &results.shard {
        let text = "Its means and plots are not those of the whole experiment.";
        put!(out, "<p class=\"failure\">This is only shard {}. {text}</p>", shard.share);
    }
    if !results.complete {
        let begun: BTreeSet<usize> = results.rows.iter().map(|row| row.at.trial).collect();
        let planned = counted(results.trials.len().max(begun.len()), "trial", "trials");
        let text = format!(
            "The run is incomplete: {} of {planned} gave results. The protocols may have unequal numbers of repetitions.",
            begun.len()
        );
        put!(out, "<p class=\"failure\">{text}</p>");
    }
    let failed = rows_where(&Row::failed_to_converge);
    let headline = format!("{} did not converge. The means leave them out.", share(&failed));
    out += &notice("failure", &headline, &failed, |row| row.problems.first().cloned());
    let cut_short = rows_where(&|row| !row.lost_hosts.is_empty());
    let headline =
        format!("The loss of a host cut {} short. The means leave them out.", share(&cut_short));
    out += &notice("failure", &headline, &cut_short, |row| row.problems.first().cloned());
    let unmet = rows_where(&|row| !row.failed_expectations.is_empty());
    let headline = format!("{} failed an expectation.", share(&unmet));
    out += &notice("failure", &headline, &unmet, |row| Some(row.failed_expectations.join("; ")));
    for flag in results.rows.iter().flat_map(|row| &row.flags).collect::<BTreeSet<_>>() {
        let rows = rows_where(&|row| row.flags.contains(flag));
        let headline = format!(
            "In {}, {}. Their figures may be spoiled, but a flag alone keeps no row out of the means.",
            share(&rows),
            flag.meaning()
        );
        out += &notice("warning", &headline, &rows, |row| {
            Some(Vec::from_iter(row.troubled_hosts()).join(", "))
                .filter(|_| *flag == Flag::HostLost)
        });
    }
    let looped =
        rows_where(&|row| row.transient_loops > Some(0) && row.at.protocol.promises().no_loop_ever);
    let headline =
        format!("In {}, a protocol that claims to be free of loops had one.", share(&looped));
    out += &notice("warning", &headline, &looped, |row| {
        Some(row.loop_episodes.first()?.prefix.to_string())
    });
    for note in summary::shortfalls(&results.rows).into_iter().chain(hosts::warnings(results)) {
        put!(out, "<p class=\"warning\">Note that {}.</p>", Escaped(&note));
    }
    if out.is_empty() {
        let verified = rows_where(&|row| row.converged == Some(true));
        let text = match results.rows.len() - verified.len() {
            0 => format!(
                "All {} converged to verified routes.",
                counted(verified.len(), "row", "rows")
            ),
            _ => format!(
                "{} converged to verified routes; the others did not wait.",
                share(&verified)
            ),
        };
        put!(out, "<p class=\"sound\">{text} No validity warning.</p>");
    }
    for omission in omissions {
        put!(out, "<p class=\"omission\">{}</p>", Escaped(omission));
    }
    format!("<section id=\"warnings\">\n{out}</section>\n")
}

/// A headline that opens to a list of the rows. Nothing if there is no row.
fn notice(
    class: &str,
    headline: &str,
    rows: &[&Row],
    detail: impl Fn(&Row) -> Option<String>,
) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let open = if class == "failure" && rows.len() <= 5 { " open" } else { "" };
    let mut out =
        format!("<details class=\"{class}\"{open}><summary>{}</summary><ul>\n", Escaped(headline));
    for row in rows.iter().take(MOST_EXAMPLES) {
        let at = &row.at;
        let protocol = format!("{} {}", at.protocol, at.point());
        let detail =
            detail(row).map_or(String::new(), |text| format!(": {}", shortened(&text, 400)));
        let text = format!(
            "Trial {} ({}, repetition {}), {}{detail}",
            at.trial,
            protocol.trim_end(),
            at.repetition,
            row.step_title()
        );
        put!(out, "<li>{}</li>", Escaped(&text));
    }
    if rows.len() > MOST_EXAMPLES {
        put!(out, "<li>and {} more, in results.json</li>", rows.len() - MOST_EXAMPLES);
    }
    out + "</ul></details>\n"
}
