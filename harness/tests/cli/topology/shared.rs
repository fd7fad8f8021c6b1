//! Public maps and typed files that cannot be committed, read in place where they are present.

use std::fs;
use std::path::Path;

use crate::support::{Sandbox, shared_data};

/// The rows of a table, with the first cell made a path.
fn rows(table: &Path) -> Vec<Vec<String>> {
    let text = fs::read_to_string(table).unwrap();
    let row = |line: &str| {
        let mut cells: Vec<String> = line.split('\t').map(str::to_owned).collect();
        cells[0] = table.with_file_name(&cells[0]).display().to_string();
        cells
    };
    let rows: Vec<_> = text.lines().skip(1).map(row).collect();
    assert!(!rows.is_empty());
    rows
}

#[test]
fn public_maps_have_their_known_counts_before_and_after_conversion() {
    let Some(manifest) = shared_data("topologies/MANIFEST.tsv") else { return };
    let sandbox = Sandbox::new();
    for row in rows(&manifest) {
        let notices = sandbox.ok(&["topo", "convert", &row[0], "-o", "converted.yaml"]).stderr;
        assert!(notices.lines().count() <= 1, "{notices}");
        for file in [&row[0], "converted.yaml"] {
            let summary = sandbox.json(&["topo", "check", file]);
            let found = ["routers", "links", "components"].map(|key| summary[key].to_string());
            assert_eq!(found, row[1..4], "{}", row[0]);
        }
    }
}

#[test]
fn typed_files_give_their_expected_results() {
    let Some(expected) = shared_data("small/EXPECTED.tsv") else { return };
    let sandbox = Sandbox::new();
    for row in rows(&expected) {
        let run = sandbox.run(&["topo", "check", &row[0], "--json"]).exits(row[1].parse().unwrap());
        if run.code == Some(0) {
            let found = ["routers", "links"].map(|key| run.json()[key].to_string());
            assert_eq!(found, row[2..4], "{}", row[0]);
        } else {
            assert!(run.stderr.lines().next().unwrap().contains(&row[4]), "{}", run.stderr);
        }
    }
}
