//! Whether a trial's plane can carry what the plan asks of it.

use std::collections::BTreeSet;

use anyhow::{Result, anyhow, bail, ensure};
use icn_catalogue::Plane;
use icn_control::Directory;
use icn_control::traffic::{Action, Flow};
use icn_network::Event;
use icn_protocol::host::Group;
use icn_wire::{Block, Prefix, Reach};

use super::{Plan, PlannedTrial};

impl Plan {
    /// Whether any of its trials is in the IP plane.
    pub fn uses_ip(&self) -> bool {
        self.topologies.iter().any(|topology| topology.plane == Plane::Ip)
    }

    pub fn plane(&self, planned: &PlannedTrial) -> Plane {
        self.topologies[self.scenarios[planned.scenario].topology].plane
    }

    pub(super) fn check_plane(&self, planned: &PlannedTrial) -> Result<()> {
        let scenario = &self.scenarios[planned.scenario];
        let cues = || scenario.phases.iter().flat_map(|phase| &phase.cues);
        let flows = scenario
            .phases
            .iter()
            .flat_map(|phase| &phase.flows)
            .chain(cues().flat_map(|cue| &cue.flows));
        let flows: Vec<&Flow> = flows.map(|flows| &flows.flow).collect();
        let added = cues().flat_map(|cue| &cue.events).filter_map(|event| match event {
            Event::AddPrefix(_, prefix) | Event::Subscribe(_, prefix) => Some(prefix),
            _ => None,
        });
        let later: Vec<&Prefix> = added
            .chain(
                flows
                    .iter()
                    .filter(|flow| matches!(flow.action, Action::Push(_)))
                    .flat_map(|flow| &flow.targets),
            )
            .collect();
        let all = || scenario.placement.keys().chain(later.iter().copied());
        if self.plane(planned) == Plane::Ndn && all().all(|prefix| Block::of(prefix).is_none()) {
            return Ok(());
        }
        let model = self.model(planned)?;
        model.check_protocol()?;
        let mut directory = Directory::default();
        directory
            .add(model.placement.keys().chain(model.receivers.keys()))
            .map_err(|why| anyhow!(why))?;
        for &prefix in &later {
            model.check_prefix(prefix)?;
            directory.add([prefix]).map_err(|why| anyhow!(why))?;
        }
        let blocks = all().filter_map(|prefix| directory.block(prefix)).collect();
        flows.into_iter().try_for_each(|flow| check_flow(flow, &directory, &blocks))
    }
}

fn check_flow(flow: &Flow, directory: &Directory, blocks: &BTreeSet<Block>) -> Result<()> {
    for target in &flow.targets {
        match (flow.action, directory.block(target)) {
            (Action::Push(reach), _) => {
                ensure!(
                    reach == Reach::All,
                    "an IP packet cannot say which of a group it is for, so `plane: ip` has no `within` or `anchors`"
                );
                ensure!(
                    Group::of(target) != Some(Group::Midst),
                    "in the IP plane {target} is a block and no group; send to /icm/rim/NAME or to a multicast address"
                );
            }
            (Action::Fetch { .. }, Some(block)) => {
                let address = block.first_host();
                if let Some(longer) = blocks
                    .range(block..=Block::only(address))
                    .skip(1)
                    .find(|longer| longer.contains(address))
                {
                    bail!(
                        "traffic for {target} would go to {address}, which belongs to the longer block {longer}; let that begin elsewhere"
                    );
                }
            }
            (Action::Fetch { .. }, None) => {}
        }
    }
    Ok(())
}
