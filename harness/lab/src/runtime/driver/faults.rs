//! Learns of routers whose programs have failed. Otherwise only a router that is asked something
//! would be missed, and the others could take until a step's timeout to settle without it.

use std::fs;
use std::time::{Duration, Instant};

use anyhow::Result;
use icn_control::FAULT_FILE;
use icn_network::ProgramFailed;
use icn_topology::RouterId;

use super::LabDriver;

const LOOK_INTERVAL: Duration = Duration::from_millis(500);

impl LabDriver {
    pub fn program_failure(&self, router: RouterId) -> Option<ProgramFailed> {
        let how = fs::read_to_string(self.router_dir(router).join(FAULT_FILE)).ok()?;
        Some(ProgramFailed { router: self.containers.name(router).clone(), how })
    }

    pub(super) fn look_at_programs(&mut self) -> Result<()> {
        if self.next_look.is_none_or(|due| Instant::now() < due) {
            return Ok(());
        }
        self.next_look = Some(Instant::now() + LOOK_INTERVAL);
        let failure = self.logs.ids().find_map(|router| self.program_failure(router));
        failure.map_or(Ok(()), |failure| Err(failure.into()))
    }

    /// The routers are now stopped on purpose.
    pub(super) fn forget_program_failures(&self, routers: &[RouterId]) {
        for &router in routers.iter().filter(|_| self.next_look.is_some()) {
            let _ = fs::remove_file(self.router_dir(router).join(FAULT_FILE));
        }
    }
}
