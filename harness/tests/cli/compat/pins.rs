//! Facts about the binary, one to a line, which must include those recorded from the release.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use super::released;

/// Each is `SUBJECT: VALUE`, or a bare `SUBJECT`, which says only that the subject exists.
pub type Facts = BTreeSet<String>;

/// Fails unless every line of the release's `pins/NAME.txt` is still true.
#[track_caller]
pub fn assert_still_true(name: &str, facts: &Facts) {
    let file = format!("{name}.txt");
    if let Some(directory) = std::env::var_os("RECORD_PINS_IN") {
        record(&Path::new(&directory).join(&file), facts);
    }

    let pinned = released::text(&format!("pins/{file}"));
    assert!(!pinned.is_empty(), "{file} pins nothing");
    let broken: Vec<&str> = pinned.lines().filter(|pin| !holds(pin, facts)).collect();
    assert!(broken.is_empty(), "these lines of {file} are no longer true:\n{}", broken.join("\n"));
}

fn holds(pin: &str, facts: &Facts) -> bool {
    let with_a_value = format!("{pin}: ");
    facts.contains(pin) || facts.iter().any(|fact| fact.starts_with(&with_a_value))
}

fn record(path: &Path, facts: &Facts) {
    let lines: String = facts.iter().map(|fact| format!("{fact}\n")).collect();
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, lines).unwrap();
}
