//! Writes a working protocol, with its own copy of the library that it is written against.

use std::fmt;
use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use icn_catalogue::{ProtocolName, programs};
use icn_experiment::hand_over;
use icn_program::{PYTHON_MODULE, PYTHON_MODULE_FILE};
use serde::Serialize;

// It has `LIBRARY`: the path and the text of each source file of icn-protocol.
include!(concat!(env!("OUT_DIR"), "/library.rs"));

const PYTHON: &str = include_str!("../../starters/path_vector.py");
const RUST: &str = include_str!("../../starters/path_vector.rs");
const MANIFEST: &str = include_str!("../../starters/program.toml");
const LIBRARY_MANIFEST: &str = include_str!("../../starters/library.toml");
/// What the starters call themselves.
const PLACEHOLDER: &str = "path_vector";

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub enum Language {
    #[default]
    Python,
    Rust,
}

#[derive(Serialize)]
pub struct Written {
    name: String,
    /// The file to edit.
    source: PathBuf,
    /// The folder in which to run `cargo build --release`.
    build_in: Option<PathBuf>,
    /// What `--protocol` takes.
    program: PathBuf,
}

pub fn write(typed: &Path, language: Language) -> Result<Written> {
    let name = programs::name_of(typed).map_err(|problem| anyhow!(problem))?;
    ensure!(
        name.parse::<ProtocolName>().is_err(),
        "`{name}` is a built-in protocol; choose another name"
    );
    ensure!(
        name.replace('-', "_") != "icn_protocol",
        "`{name}` is the library; choose another name"
    );
    let folder = typed.parent().filter(|folder| !folder.as_os_str().is_empty());
    let folder = folder.unwrap_or(Path::new("."));
    let named = |text: &str| text.replace(PLACEHOLDER, &name);
    match language {
        Language::Python => {
            let source = folder.join(format!("{name}.py"));
            create(&source, &named(PYTHON))?;
            // Editors and type checkers need it beside the protocol.
            if !folder.join(PYTHON_MODULE_FILE).exists() {
                create(&folder.join(PYTHON_MODULE_FILE), PYTHON_MODULE)?;
            }
            Ok(Written { name, program: source.clone(), source, build_in: None })
        }
        Language::Rust => {
            let package = folder.join(&name);
            ensure!(!package.exists(), "{} exists; choose another name", package.display());
            create(&package.join("Cargo.toml"), &named(MANIFEST))?;
            create(&package.join("src/main.rs"), &named(RUST))?;
            create(&package.join("icn-protocol/Cargo.toml"), LIBRARY_MANIFEST)?;
            for (path, text) in LIBRARY {
                create(&package.join("icn-protocol/src").join(path), text)?;
            }
            let (source, program) =
                (package.join("src/main.rs"), package.join("target/release").join(&name));
            Ok(Written { name, source, program, build_in: Some(package) })
        }
    }
}

/// It overwrites nothing.
fn create(path: &Path, text: &str) -> Result<()> {
    let folders = path.ancestors().skip(1).filter(|folder| !folder.as_os_str().is_empty());
    let missing: Vec<&Path> = folders.take_while(|folder| !folder.exists()).collect();
    let write = || -> std::io::Result<()> {
        missing.iter().rev().try_for_each(fs::create_dir)?;
        let mode = if text.starts_with("#!") { 0o777 } else { 0o666 };
        File::options()
            .write(true)
            .create_new(true)
            .mode(mode)
            .open(path)?
            .write_all(text.as_bytes())
    };
    write().with_context(|| format!("cannot write {}", path.display()))?;
    missing.into_iter().chain([path]).for_each(hand_over);
    Ok(())
}

impl fmt::Display for Written {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (source, program) = (self.source.display(), self.program.display());
        writeln!(f, "Wrote {source}, a path-vector protocol to change as you like. Try it:\n")?;
        if let Some(folder) = &self.build_in {
            let manifest = folder.join("Cargo.toml");
            writeln!(f, "  cargo build --release --manifest-path {}", manifest.display())?;
        }
        writeln!(f, "  harness selftest --protocol {program}")?;
        writeln!(f, "  harness up abilene.yaml --protocol {program}")
    }
}
