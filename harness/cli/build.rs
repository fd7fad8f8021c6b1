//! Lists the sources of icn-protocol, so that `harness protocol new` can write a copy of them.
//!
//! They are reached through a link inside this crate, which `cargo package` follows.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, error, fs, io};

const FOLDER: &str = "starters/library";

fn main() -> Result<(), Box<dyn error::Error>> {
    println!("cargo::rerun-if-changed={FOLDER}");
    let root = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?).join(FOLDER);
    let mut paths = Vec::new();
    add_sources(&root, &mut paths)?;
    paths.sort();
    let mut code = String::from("const LIBRARY: &[(&str, &str)] = &[\n");
    for path in paths {
        writeln!(code, "    ({:?}, include_str!({path:?})),", path.strip_prefix(&root)?)?;
    }
    code.push_str("];\n");
    Ok(fs::write(PathBuf::from(env::var("OUT_DIR")?).join("library.rs"), code)?)
}

fn add_sources(folder: &Path, paths: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            add_sources(&path, paths)?;
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            paths.push(path);
        }
    }
    Ok(())
}
