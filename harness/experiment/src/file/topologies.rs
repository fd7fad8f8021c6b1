//! Reads the topologies that an experiment runs on.

use std::path::Path;

use icn_input::ready::{self, Kind};
use icn_input::yaml::Node;
use icn_input::{Error, Result};
use icn_topology::{Import, Loaded, Topology};

use super::values::at_least_one;

/// Reads the value of `topology`, whose paths start from `folder`.
pub fn named_in_file(
    node: &Node,
    folder: Option<&Path>,
    import: &Import,
    notices: &mut Vec<String>,
) -> Result<Vec<Topology>> {
    let mut topologies = Vec::new();
    for item in at_least_one(node)? {
        let spec = Path::new(item.text()?);
        let file = ready::open(Kind::Topology, spec, folder).map_err(|error| item.error(error))?;
        let loaded = icn_topology::read(&file, import)?;
        add(loaded, &mut topologies, notices).map_err(|error| item.error(error))?;
    }
    Ok(topologies)
}

pub fn named_by_caller(
    specs: &[&Path],
    import: &Import,
    notices: &mut Vec<String>,
) -> Result<Vec<Topology>> {
    let mut topologies = Vec::new();
    for spec in specs {
        add(icn_topology::load(spec, None, import)?, &mut topologies, notices)?;
    }
    Ok(topologies)
}

fn add(loaded: Loaded, topologies: &mut Vec<Topology>, notices: &mut Vec<String>) -> Result<()> {
    let name = &loaded.topology.name;
    if topologies.iter().any(|other| other.name == *name) {
        return Err(Error::new(format_args!("two topologies are named `{name}`")));
    }
    notices.extend(loaded.notices);
    topologies.push(loaded.topology);
    Ok(())
}
