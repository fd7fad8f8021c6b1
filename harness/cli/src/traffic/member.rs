//! The arguments that name a router and a group.

use anyhow::Result;
use icn_protocol::host::Group;
use icn_wire::Prefix;

#[derive(clap::Args)]
pub struct Member {
    /// The router's name
    pub router: String,
    /// Such as /icm/sim/NAME or /icm/rim/NAME
    #[arg(value_parser = group_name)]
    pub group: Prefix,
}

pub fn group_name(text: &str) -> Result<Prefix> {
    let prefix = text.parse()?;
    Group::parse(&prefix)?;
    Ok(prefix)
}
