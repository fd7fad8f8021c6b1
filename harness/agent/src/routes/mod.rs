//! Follows the foreign router's routes, in whichever way its adapter says.

mod kernel;
mod patterns;
#[cfg(test)]
mod tests;
mod text;

use std::sync::{Arc, Mutex};

use anyhow::Result;
use icn_adapter::scope::Scope;
use icn_catalogue::adapter::RouteSource;
use icn_control::PortConfig;

use crate::commands::Commands;
use crate::table::Table;
use kernel::KernelRoutes;
use text::TextRoutes;
pub use text::{Line, Unseen};

#[derive(Clone)]
pub enum Follower {
    Kernel(Arc<KernelRoutes>),
    Text(Arc<TextRoutes>),
}

impl Follower {
    pub fn new(
        source: &RouteSource,
        scope: &Scope,
        ports: &[PortConfig],
        commands: &Commands,
        table: Arc<Mutex<Table>>,
    ) -> Result<Follower> {
        Ok(match source {
            RouteSource::Kernel => Follower::Kernel(KernelRoutes::start(ports, table)?),
            _ => Follower::Text(TextRoutes::start(source, scope, commands.clone(), table)?),
        })
    }

    /// Takes in a line that a daemon has printed.
    pub fn read(&self, line: &str) -> Result<Line> {
        match self {
            Follower::Kernel(_) => Ok(Line::Other),
            Follower::Text(routes) => routes.read(line),
        }
    }

    /// Says whether the router's daemons are there to be asked. When they go, so do their routes.
    pub fn set_running(&self, is_running: bool) -> Result<()> {
        match self {
            Follower::Kernel(routes) if !is_running => routes.clear(),
            Follower::Kernel(_) => Ok(()),
            Follower::Text(routes) => routes.set_running(is_running),
        }
    }

    /// Reads the router's whole table, so that what is verified is not only our account of it.
    pub fn read_again(&self) -> Result<Option<Unseen>> {
        match self {
            Follower::Kernel(routes) => routes.read_again().map(|()| None),
            Follower::Text(routes) => routes.read_again(),
        }
    }
}
