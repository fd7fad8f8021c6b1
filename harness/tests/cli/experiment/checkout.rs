//! How the build script finds the commit, in repositories of the tests' own.

#[path = "../../../build/checkout.rs"]
mod build_script;

use std::process::Command;

use build_script::Checkout;

use crate::support::{Run, Sandbox};

fn git(sandbox: &Sandbox, arguments: &str) -> String {
    let mut git = Command::new("git");
    git.env_clear().env("PATH", std::env::var_os("PATH").unwrap()).current_dir(sandbox.dir());
    git.args(["-c", "user.name=Test", "-c", "user.email=test@example.org"]);
    Run::of(git.args(arguments.split(' '))).exits(0).stdout.trim().to_owned()
}

/// The outline of this project, in the directory `root` of a sandbox.
fn sources(root: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for file in ["harness/Cargo.toml", "node/Cargo.toml", "README.md"] {
        sandbox.write(&format!("{root}/{file}"), "");
    }
    sandbox
}

fn repository(root: &str) -> Sandbox {
    let sandbox = sources(root);
    for command in ["init", "add .", "commit -m first"] {
        git(&sandbox, command);
    }
    sandbox
}

fn commit(sandbox: &Sandbox, root: &str) -> Option<String> {
    Checkout::around(&sandbox.path(root).join("harness")).map(|checkout| checkout.commit)
}

#[test]
fn an_edited_source_makes_the_commit_dirty_and_notes_or_results_do_not() {
    let sandbox = repository(".");
    let head = git(&sandbox, "rev-parse HEAD");
    sandbox.write("README.md", "edited");
    sandbox.write("results/mine-001/results.json", "{}");
    assert_eq!(commit(&sandbox, "."), Some(head.clone()));
    sandbox.write("node/Cargo.toml", "edited");
    assert_eq!(commit(&sandbox, "."), Some(head + "-dirty"));
}

#[test]
fn there_is_no_commit_outside_a_repository_or_in_a_copy_inside_another() {
    assert_eq!(commit(&sources("."), "."), None);
    assert_eq!(commit(&repository("vendor/icn"), "vendor/icn"), None);
}

#[test]
fn a_new_commit_changes_a_file_that_cargo_watches() {
    let sandbox = repository(".");
    git(&sandbox, "worktree add -b side tree");
    for root in [".", "tree"] {
        let directory = sandbox.path(root).join("harness");
        let inputs = Checkout::around(&directory).unwrap().inputs;
        let contents = || -> Vec<Vec<u8>> {
            inputs.iter().map(|input| std::fs::read(directory.join(input)).unwrap()).collect()
        };
        let before = contents();
        git(&sandbox, &format!("-C {root} commit --allow-empty -m second"));
        assert_ne!(contents(), before, "{root}");
    }
}
