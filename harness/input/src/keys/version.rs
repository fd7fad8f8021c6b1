//! The key `version`, which every kind of file has.

use super::schema::{Key, Shape};
use crate::yaml::Node;
use crate::{Result, units};

const NAME: &str = "version";

pub const fn version_key(newest: u64) -> Key {
    Key::optional(NAME, Shape::PositiveUpTo(newest))
        .help("The version of this format; 1 when absent.")
}

/// Refuses a document whose `version` is later than `newest`. Call it before the other keys are
/// checked, since a later version may have other keys.
pub fn check_version(root: &Node, newest: u64) -> Result<()> {
    let Some(node) = root.get(NAME) else { return Ok(()) };
    match node.parse(|text| units::count::<u64>(text.strip_suffix(".0").unwrap_or(text)))? {
        0 => Err(node.error("versions start at 1")),
        version if version <= newest => Ok(()),
        version => Err(node.error(format_args!(
            "this file has version {version}, and this harness reads up to version {newest}; \
             install a newer harness"
        ))),
    }
}
