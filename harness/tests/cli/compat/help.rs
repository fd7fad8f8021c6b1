//! Reads the commands, arguments and flags out of what `-h` prints.

use super::pins::Facts;
use super::words;
use crate::support::{Run, Sandbox};

/// So wide that no entry is wrapped.
const COLUMNS: &str = "10000";

/// The facts of a command, such as `harness topo`, and of all the commands below it.
pub fn facts_of(sandbox: &Sandbox, command: &str) -> Facts {
    let mut help = sandbox.command(&words(command)[1..]);
    help.arg("-h").env("COLUMNS", COLUMNS);
    let help = Run::of(&mut help).exits(0).stdout;

    let mut facts = Facts::from([command.to_owned()]);
    let mut position = 0;
    for Entry { heading, syntax, description } in entries(&help) {
        let subject;
        if syntax.starts_with('-') {
            subject = add_flag(&mut facts, command, syntax);
        } else if syntax.starts_with(['<', '[']) {
            position += 1;
            subject = format!("{command} argument {position}");
            add_argument(&mut facts, &subject, syntax);
        } else if matches!(heading, "Commands:" | "Models:") && syntax != "help" {
            subject = format!("{command} {syntax}");
            facts.extend(facts_of(sandbox, &subject));
        } else {
            continue;
        }
        add_notes(&mut facts, &subject, description);
    }
    facts
}

/// An indented line, such as `  -c, --count <N>  How many to send [default: 3]`.
struct Entry<'a> {
    heading: &'a str,
    syntax: &'a str,
    description: &'a str,
}

fn entries(help: &str) -> Vec<Entry<'_>> {
    let mut entries = Vec::new();
    let mut heading = "";
    for line in help.lines() {
        if line.starts_with("  ") {
            let line = line.trim();
            let (syntax, description) = line.split_once("  ").unwrap_or((line, ""));
            entries.push(Entry { heading, syntax, description });
        } else {
            heading = line;
        }
    }
    entries
}

/// Gives the subject of the facts that it added.
fn add_flag(facts: &mut Facts, command: &str, syntax: &str) -> String {
    let parts: Vec<&str> = syntax.split([' ', ',']).collect();
    let long = parts.iter().find(|part| part.starts_with("--")).unwrap_or(&parts[0]);
    let subject = format!("{command} {long}");

    let values = syntax.matches('<').count();
    facts.insert(format!("{subject}: values taken {values}"));
    if parts[0] != *long {
        facts.insert(format!("{subject}: short {}", parts[0]));
    }
    subject
}

fn add_argument(facts: &mut Facts, subject: &str, syntax: &str) {
    let name = syntax.trim_matches(['<', '>', '[', ']', '.']);
    facts.insert(format!("{subject}: is {name}"));
    if syntax.starts_with('[') {
        facts.insert(format!("{subject}: optional"));
    }
    if syntax.ends_with("...") {
        facts.insert(format!("{subject}: repeats"));
    }
}

fn add_notes(facts: &mut Facts, subject: &str, description: &str) {
    for label in ["possible values", "alias", "aliases", "env"] {
        let Some(list) = note(description, label) else { continue };
        for item in list.split(", ") {
            facts.insert(format!("{subject}: {label} {item}"));
        }
    }
    // A default of several words is prose, which may be reworded.
    if let Some(default) = note(description, "default").filter(|text| !text.contains(' ')) {
        facts.insert(format!("{subject}: default {default}"));
    }
}

/// The text of `[LABEL: text]`.
fn note<'a>(description: &'a str, label: &str) -> Option<&'a str> {
    let (_, rest) = description.split_once(&format!("[{label}: "))?;
    let (text, _) = rest.split_once(']')?;
    Some(text)
}
