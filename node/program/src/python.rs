//! The Python module, and finding the interpreter that a program is to run under.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use serde::{Deserialize, Serialize};

use crate::process::Process;

pub const MODULE: &str = include_str!("../python/icn_protocol.py");
pub const MODULE_FILE: &str = "icn_protocol.py";
const PATIENCE: Duration = Duration::from_secs(30);
const DESCRIBE: &str = r#"
import json, site, sys
user = [site.getuserbase()] if site.ENABLE_USER_SITE else []
print("\x1e" + json.dumps({
    "executable": sys.executable,
    "version": "Python %d.%d.%d" % sys.version_info[:3],
    "folders": [sys.prefix, sys.base_prefix, sys.exec_prefix] + sys.path[1:],
    "user_base": user[0] if user else None,
}))
"#;

/// A Python interpreter as it truly is, behind any launcher such as pyenv's.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Python {
    pub executable: PathBuf,
    pub version: String,
    /// Where it and its packages are.
    pub folders: Vec<PathBuf>,
    /// Of packages that were installed with `pip install --user`.
    pub user_base: Option<PathBuf>,
}

impl Python {
    /// The one that the file's first line names, or else `python3`. `None` for another language.
    pub fn for_file(path: &Path) -> Result<Option<Python>> {
        let mut beginning = Vec::new();
        std::fs::File::open(path)?.take(256).read_to_end(&mut beginning)?;
        let beginning = String::from_utf8_lossy(&beginning);
        let first_line = beginning.lines().next().and_then(|line| line.strip_prefix("#!"));
        let is_python = |word: &&str| {
            let file = word.rsplit('/').next().unwrap_or(word);
            file.starts_with("python") || file.starts_with("pypy")
        };
        let named = first_line.and_then(|line| line.split_whitespace().find(is_python));
        let by_extension = path.extension().is_some_and(|end| end == "py").then_some("python3");
        named.or(by_extension).map(Python::ask).transpose()
    }

    fn ask(launcher: &str) -> Result<Python> {
        let mut command = Command::new(launcher);
        // Routers have none of the user's variables, so neither may this.
        command.args(["-c", DESCRIBE]).env_remove("PYTHONPATH").env_remove("PYTHONHOME");
        let answer =
            Process::start(command).and_then(|mut p| p.exchange(&[], PATIENCE, &mut || {}));
        let answer = answer.map_err(|fault| anyhow!("its interpreter, {launcher}, {fault}"))?;
        serde_json::from_slice(&answer).with_context(|| format!("{launcher} is not Python 3"))
    }
}
