//! Finds the files that the release stored, and compares JSON with them.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::Sandbox;

pub fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/8b935be").join(name)
}

#[track_caller]
pub fn text(name: &str) -> String {
    fs::read_to_string(path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
}

#[track_caller]
pub fn json(name: &str) -> Value {
    serde_json::from_str(&text(name)).unwrap()
}

/// A sandbox with a copy of each of these directories, under the same name.
pub fn sandbox_with(directories: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    for directory in directories {
        copy_directory(&path(directory), &sandbox.path(directory));
    }
    sandbox
}

fn copy_directory(from: &Path, to: &Path) {
    fs::create_dir(to).unwrap();
    for entry in fs::read_dir(from).unwrap() {
        let entry = entry.unwrap();
        let copy = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy_directory(&entry.path(), &copy);
        } else {
            fs::write(copy, fs::read(entry.path()).unwrap()).unwrap();
        }
    }
}

/// The two must be equal, except that objects in `found` may have more fields.
#[track_caller]
pub fn assert_includes(found: &Value, stored: &Value, place: &str) {
    match (found, stored) {
        (Value::Object(found), Value::Object(stored)) => {
            for (key, stored_value) in stored {
                let place = format!("{place}.{key}");
                let Some(found_value) = found.get(key) else { panic!("{place} is gone") };
                assert_includes(found_value, stored_value, &place);
            }
        }
        (Value::Array(found), Value::Array(stored)) => {
            assert_eq!(found.len(), stored.len(), "the length of {place}");
            for (index, stored_item) in stored.iter().enumerate() {
                assert_includes(&found[index], stored_item, &format!("{place}[{index}]"));
            }
        }
        _ => assert_eq!(found, stored, "{place}"),
    }
}
