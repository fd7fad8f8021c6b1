//! Makes the veth pair or the container that an event adds to a live lab.

use std::fs;

use anyhow::{Context, Result, ensure};
use icn_network::{Event, Model};
use icn_topology::{LinkId, RouterId};

use super::Lab;
use crate::container::router_directory;
use crate::ip;
use crate::runtime::{self, LabDriver};
use crate::store::Record;

/// Refuses an addition that the lab's routers could not follow.
pub(super) fn check(model: &Model, event: &Event) -> Result<()> {
    if matches!(event, Event::AddLink(_) | Event::AddRouter(_)) {
        let protocol = model.foreign_protocol().unwrap_or(model.protocol);
        ensure!(
            protocol.is_built_in(),
            "{protocol} is told its links when it starts, so this lab cannot grow; give the topology a link \
             with `state: down`, or use the steps link-add and router-add of an experiment"
        );
        model.check(event)?;
    }
    Ok(())
}

impl Lab {
    /// Does nothing for any other event, or for a part that has been made already.
    pub(super) fn build_for(&mut self, event: &Event) -> Result<()> {
        if !matches!(event, Event::AddLink(_) | Event::AddRouter(_)) {
            return Ok(());
        }
        let mut grown = self.network.model().clone();
        grown.apply(event);
        if let Event::AddRouter(_) = event {
            self.add_container(RouterId::new(grown.routers.len() - 1), &grown)?;
        }
        let driver = LabDriver::new(&self.directory.path, &grown, false)?;
        if let Event::AddLink(_) = event {
            driver.add_link(LinkId::new(grown.links.len() - 1))?;
        }
        *self.network.driver = driver;
        Ok(())
    }

    fn add_container(&mut self, router: RouterId, grown: &Model) -> Result<()> {
        Record { routers: router.index() + 1, ..self.record.clone() }.allow_files()?;
        // The record comes first, so that removing the lab removes whatever is made.
        self.record.routers = router.index() + 1;
        self.directory.write_record(&self.record)?;
        let path = self.directory.path.join(router_directory(router));
        fs::create_dir_all(&path).with_context(|| format!("cannot make {}", path.display()))?;
        ip::furnish(&self.directory.path, router, grown)?;
        runtime::add_container(
            &self.directory.site(&self.record),
            self.record.engine.as_deref(),
            router,
        )
    }
}
