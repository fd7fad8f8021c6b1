//! The outcome as JUnit XML for a CI server, and as Markdown for people.

use std::fmt::{self, Write};
use std::path::PathBuf;

use icn_report::text::Escaped;
use indexmap::IndexMap;

use super::case::Case;
use super::compare::Regression;
use super::figures::Place;

/// Of each case. The XML has them all.
const LISTED: usize = 50;

/// A test suite for each baseline, and a test for each of its steps.
pub fn junit(cases: &[Case]) -> Result<String, fmt::Error> {
    let mut xml = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    writeln!(xml, r#"<testsuites name="harness regress">"#)?;
    for case in cases {
        let name = Escaped(&case.name);
        let steps = case.places.iter().filter(|_| case.error.is_none());
        let mut tests: IndexMap<&Place, Vec<&str>> = steps.map(|step| (step, Vec::new())).collect();
        for Regression { place, message, .. } in &case.regressions {
            tests.entry(place).or_default().push(message);
        }
        let errors = usize::from(case.error.is_some());
        writeln!(
            xml,
            r#"  <testsuite name="{name}" tests="{}" failures="{}" errors="{errors}" time="{}">"#,
            tests.len() + errors,
            tests.values().filter(|messages| !messages.is_empty()).count(),
            case.seconds
        )?;
        let mut test = |title: &str, tag: &str, messages: &[&str]| {
            write!(xml, r#"    <testcase classname="{name}" name="{}""#, Escaped(title))?;
            let Some(first) = messages.first() else { return writeln!(xml, "/>") };
            let all = messages.join("\n");
            let (first, all) = (Escaped(first), Escaped(&all));
            writeln!(xml, r#"><{tag} message="{first}">{all}</{tag}></testcase>"#)
        };
        case.error.iter().try_for_each(|error| test("run", "error", &[error]))?;
        tests.iter().try_for_each(|(place, all)| test(&place.to_string(), "failure", all))?;
        let redefined = case.redefined.iter().map(ToString::to_string);
        let notes: Vec<String> = redefined.chain(case.notes.iter().cloned()).collect();
        if !notes.is_empty() {
            writeln!(xml, "    <system-out>{}</system-out>", Escaped(&notes.join("\n")))?;
        }
        writeln!(xml, "  </testsuite>")?;
    }
    Ok(xml + "</testsuites>\n")
}

pub fn markdown(headline: &str, cases: &[Case], plots: &[PathBuf]) -> Result<String, fmt::Error> {
    let mut page = format!("# {headline}\n\n");
    page += "| Baseline | Runtime | Figures | Runs | Result |\n|---|---|--:|--:|---|\n";
    for case in cases {
        let (name, runtime) = (plain(&case.name), case.runtime.as_deref().unwrap_or(""));
        let (figures, runs) = (case.figures, case.runs);
        writeln!(page, "| {name} | {runtime} | {figures} | {runs} | {} |", case.verdict())?;
    }
    for case in cases {
        let remarks = case.remarks(LISTED);
        if !remarks.is_empty() {
            writeln!(page, "\n## {}\n", plain(&case.name))?;
            remarks.iter().try_for_each(|remark| writeln!(page, "- {}", plain(remark)))?;
        }
    }
    for file in plots.iter().filter_map(|plot| plot.file_name()) {
        writeln!(page, "\n![Trend]({})", file.display())?;
    }
    Ok(page)
}

/// Users' text, on one line and with no meaning in Markdown.
fn plain(text: &str) -> String {
    let mut plain = String::new();
    for character in text.chars() {
        if r"\`*_[]<>|&~#!$@".contains(character) {
            plain.push('\\');
        }
        plain.push(if character.is_control() { ' ' } else { character });
    }
    plain
}
