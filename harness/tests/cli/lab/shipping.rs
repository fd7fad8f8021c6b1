//! What a user gets with the binary: its help, and the crates that it is built from.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::Bench;
use crate::support::Run;

#[test]
fn every_commands_help_has_an_example_of_that_command() {
    let bench = Bench::new("");
    let (mut commands, mut seen) = (vec![String::new()], 0);
    while let Some(command) = commands.pop() {
        let help = bench.ok(&format!("{command} --help")).stdout;
        let examples = help.split_once("\nExample").map_or("", |(_, examples)| examples);
        assert!(examples.contains(&format!("harness{command}")), "harness{command}:\n{help}");
        let list = help.lines().skip_while(|&line| line != "Commands:").skip(1);
        let names =
            list.take_while(|line| !line.is_empty()).filter_map(|line| line[2..].split(' ').next());
        let names = names.filter(|name| !["", "help"].contains(name));
        commands.extend(names.map(|name| format!("{command} {name}")));
        seen += 1;
    }
    assert!(seen > 30, "only {seen} commands were found");
}

fn files_under(directory: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(directory).into_iter().flatten().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

/// Resolves `..` by the text alone, as it must be inside a package, where no link is left.
fn tidied(path: &Path) -> PathBuf {
    path.iter().fold(PathBuf::new(), |mut tidy, part| {
        if part == ".." {
            tidy.pop();
        } else {
            tidy.push(part);
        }
        tidy
    })
}

/// The sources, what they embed, what the build script embeds, and the licences.
fn needed_by(package: &Path) -> BTreeSet<PathBuf> {
    let mut needed = BTreeSet::from(["LICENSE-MIT", "LICENSE-APACHE"].map(|f| package.join(f)));
    for source in files_under(&package.join("src")) {
        if source.extension().is_some_and(|extension| extension == "rs") {
            let text = fs::read_to_string(&source).unwrap();
            let calls = ["include_str!(", "include_bytes!("].map(|call| text.split(call).skip(1));
            let paths = calls
                .into_iter()
                .flatten()
                .filter_map(|rest| rest.trim_start().strip_prefix('"')?.split('"').next());
            needed.extend(paths.map(|path| tidied(&source.with_file_name(path))));
            needed.insert(source);
        }
    }
    needed.extend(["topologies", "experiments"].iter().flat_map(|f| files_under(&package.join(f))));
    needed
}

/// The two top crates, and those inside them. The fuzzers' crates are never packaged.
fn packages(workspace: &Path) -> Vec<PathBuf> {
    let tops = ["node", "harness"].map(|top| workspace.join(top));
    let inside = tops.iter().flat_map(|top| fs::read_dir(top).unwrap()).map(|e| e.unwrap().path());
    let inside = inside.filter(|path| path.join("Cargo.toml").exists() && !path.ends_with("fuzz"));
    inside.chain(tops.clone()).collect()
}

#[test]
fn the_packages_hold_every_file_that_the_build_embeds() {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let mut embedded = BTreeSet::new();
    for package in packages(workspace) {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["package", "--list", "--allow-dirty", "--offline"]).current_dir(&package);
        let listed = Run::of(&mut cargo).exits(0).stdout;
        let listed: BTreeSet<_> = listed.lines().map(|file| package.join(file)).collect();
        let needed = needed_by(&package);
        assert_eq!(needed.difference(&listed).collect::<Vec<_>>(), [&package; 0]);
        embedded.extend(needed);
    }
    for example in ["node/src/lib.rs", "harness/lab/images/router.Dockerfile"] {
        assert!(embedded.contains(&workspace.join(example)));
    }
}
