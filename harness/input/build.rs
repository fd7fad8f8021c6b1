//! Lists the ready topologies and experiments, so that the binary carries them.
//!
//! Both folders are reached through links inside this crate, which `cargo package` follows.

use std::fmt::Write;
use std::path::PathBuf;
use std::{env, error, fs};

fn main() -> Result<(), Box<dyn error::Error>> {
    let root = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?);
    let mut code = String::new();
    for folder in ["topologies", "experiments"] {
        println!("cargo::rerun-if-changed={folder}");
        let mut paths = Vec::new();
        for entry in fs::read_dir(root.join(folder))? {
            paths.push(entry?.path());
        }
        paths.retain(|path| path.extension().is_some_and(|extension| extension == "yaml"));
        paths.sort();
        writeln!(code, "const {}: &[(&str, &str)] = &[", folder.to_uppercase())?;
        for path in paths {
            let name = path.file_name().unwrap_or_default();
            writeln!(code, "    ({name:?}, include_str!({path:?})),")?;
        }
        writeln!(code, "];")?;
    }
    Ok(fs::write(PathBuf::from(env::var("OUT_DIR")?).join("ready.rs"), code)?)
}
