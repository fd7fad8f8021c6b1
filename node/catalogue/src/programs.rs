//! Adds protocols that are programs to the catalogue.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::OnceLock;

use icn_protocol::host::Declaration;
use serde::Deserialize;

use crate::listing::{self, Origin};
use crate::shared::is_shared;
use crate::{MAX_NAME, Program, ProtocolName};

/// Runs the program at a path to learn what it declares. It is given the protocol's name.
pub type Loader = fn(&str, &Path) -> Result<Program, String>;

static LOADER: OnceLock<Loader> = OnceLock::new();

thread_local! {
    static ONLY_NAMING: Cell<bool> = const { Cell::new(false) };
}

/// Until a command calls this, naming a program does not run it.
pub fn allow_running(loader: Loader) {
    LOADER.get_or_init(|| loader);
}

/// Calls `read`. If the protocols that it names are to be replaced, it runs none of them.
pub fn reading<T>(are_replaced: bool, read: impl FnOnce() -> T) -> T {
    let before = ONLY_NAMING.replace(are_replaced);
    let outcome = read();
    ONLY_NAMING.set(before);
    outcome
}

/// Whether a user who writes this for a protocol means a file.
pub fn is_path(text: &str) -> bool {
    text.contains('/') || text.ends_with(".py")
}

/// The protocol that is the program at this path.
pub fn open(path: &Path) -> Result<ProtocolName, String> {
    let shown = path.display();
    let unreadable = |error| format!("cannot read the protocol {shown}: {error}");
    let file = path.canonicalize().map_err(unreadable)?;
    if !file.is_file() {
        return Err(format!("the protocol {shown} is not a file; name the program itself"));
    }
    let name = name_of(path)?;
    let loader = LOADER.get().filter(|_| !ONLY_NAMING.get());
    // One that has only been named gives way to one that is to run.
    let known = name.parse::<ProtocolName>().ok();
    if let Some(known) = known.filter(|known| known.has_declared() || loader.is_none()) {
        let other = match known.program() {
            Some(program) if program.path == file || ONLY_NAMING.get() => return Ok(known),
            Some(program) => program.path.display().to_string(),
            None => "a built-in protocol".to_owned(),
        };
        return Err(format!("{shown} would be called `{name}`, as {other} is; rename the file"));
    }
    adopt(match loader {
        Some(load) => load(&name, &file)?,
        None => Program {
            name,
            path: file,
            sha256: String::new(),
            files: BTreeMap::new(),
            libraries: BTreeMap::new(),
            interpreter: None,
            declaration: Declaration::default(),
            adapter: None,
        },
    })
}

/// Adds an adapter that has just been read, unless its name is taken.
pub fn add_adapter(program: Program) -> Result<ProtocolName, String> {
    let Ok(known) = program.name.parse::<ProtocolName>() else { return adopt(program) };
    let other = match known.program() {
        Some(other) if other.path == program.path => return Ok(known),
        Some(other) => other.path.display().to_string(),
        None => "a built-in protocol".to_owned(),
    };
    let (shown, name) = (program.path.display(), &program.name);
    Err(format!("{shown} would be called `{name}`, as {other} is; rename the file"))
}

/// A program is called after its file, with `-` for what a name cannot hold.
pub fn name_of(path: &Path) -> Result<String, String> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let name = stem.replace(|c| !is_in_names(c), "-");
    match check_name(&name) {
        Ok(()) => Ok(name),
        Err(problem) => {
            Err(format!("{} gives its protocol its name, and {problem}", path.display()))
        }
    }
}

fn is_in_names(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '-' || character == '_'
}

/// A name is part of packets, of the names of files, and of Wireshark's filters.
fn check_name(name: &str) -> Result<(), String> {
    let begins_well = name.starts_with(|c: char| c.is_ascii_alphabetic());
    if !begins_well || name.len() > MAX_NAME || !name.chars().all(is_in_names) {
        return Err(format!(
            "a name is an ASCII letter and up to {} more letters, digits, `-` or `_`, unlike {name:?}",
            MAX_NAME - 1
        ));
    }
    if name == "hello" {
        return Err("`hello` is the name of the link layer's own packets".to_owned());
    }
    Ok(())
}

/// Makes a program known by its name, without running it.
pub fn adopt(program: Program) -> Result<ProtocolName, String> {
    if let Ok(known) = program.name.parse::<ProtocolName>()
        && known.program() == Some(&program)
    {
        return Ok(known);
    }
    check_name(&program.name)?;
    // A foreign router has none of the shared options, unless it declares them.
    program.declaration.check(|option| program.adapter.is_none() && is_shared(option))?;
    let (name, declaration) = (program.name.clone(), program.declaration.clone());
    Ok(ProtocolName(listing::add(&name, declaration, Origin::Program(Box::new(program)))))
}

/// Adopts the `programs` of a JSON document, so that the rest of it can then be read.
pub fn adopt_from(json: &[u8]) -> Result<(), String> {
    #[derive(Deserialize)]
    struct Document {
        #[serde(default)]
        programs: Vec<Program>,
    }
    let Document { programs } = serde_json::from_slice(json).map_err(|error| error.to_string())?;
    programs.into_iter().try_for_each(|program| adopt(program).map(drop))
}

/// Makes a protocol that a capture holds known by its name. It can never be run. The catalogue
/// grows to at most `most` protocols in this way.
pub fn adopt_captured(
    name: &str,
    declaration: Declaration,
    most: usize,
) -> Result<ProtocolName, String> {
    check_name(name)?;
    declaration.check(is_shared)?;
    let is_same = |known: &listing::Listing| {
        known.name == name
            && (&known.declaration.entries, &known.declaration.fields)
                == (&declaration.entries, &declaration.fields)
    };
    match listing::find(is_same) {
        Some(known) => Ok(ProtocolName(known)),
        None if listing::all().len() >= most => Err("there are too many protocols".to_owned()),
        None => Ok(ProtocolName(listing::add(name, declaration, Origin::Capture))),
    }
}

/// All that this process has named or adopted.
pub fn all() -> impl Iterator<Item = ProtocolName> {
    listing::all().into_iter().map(ProtocolName).filter(|protocol| protocol.program().is_some())
}
