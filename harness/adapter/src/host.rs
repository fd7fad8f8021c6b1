//! Finds an adapter's programs on the host.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use icn_catalogue::Adapter;
use sha2::{Digest, Sha256};

/// Routing daemons are often here, and an ordinary user's PATH lacks them.
const SYSTEM_FOLDERS: [&str; 3] = ["/usr/local/sbin", "/usr/sbin", "/sbin"];

pub fn find(adapter: &Adapter, program: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let folders = std::env::split_paths(&path).chain(adapter.path.iter().cloned());
    let mut files = folders.chain(SYSTEM_FOLDERS.map(PathBuf::from)).map(|at| at.join(program));
    files.find(|file| is_executable(file)).and_then(|file| std::path::absolute(file).ok())
}

fn is_executable(file: &Path) -> bool {
    fs::metadata(file).is_ok_and(|found| found.is_file() && found.permissions().mode() & 0o111 != 0)
}

/// The programs that it needs of the host, and that are not there.
pub fn missing(adapter: &Adapter) -> Vec<&str> {
    let needed = adapter.programs.iter().filter(|_| adapter.image.is_none());
    needed.map(String::as_str).filter(|program| find(adapter, program).is_none()).collect()
}

/// The hash of each of its programs that the host has, by path.
pub fn hashes(adapter: &Adapter) -> BTreeMap<String, String> {
    let needed = adapter.programs.iter().filter(|_| adapter.image.is_none());
    let hashed = |file: PathBuf| Some((file.to_str()?.to_owned(), hash(&fs::read(&file).ok()?)));
    needed.filter_map(|program| hashed(find(adapter, program)?)).collect()
}

pub fn hash(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}
