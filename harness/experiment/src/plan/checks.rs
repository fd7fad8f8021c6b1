//! Whether each trial's protocol can do what the plan asks of it.

use anyhow::{Result, ensure};
use icn_catalogue::adapter::Plane;
use icn_catalogue::{Adapter, ProtocolName};
use icn_network::Event;
use icn_topology::unheeded;
use indexmap::IndexSet;

use super::{Phase, Plan, PlannedTrial};
use crate::dilation::Dilation;

impl Plan {
    pub(super) fn check_protocols(&self) -> Result<()> {
        for topology in &self.topologies {
            ensure!(
                topology.mixed.is_none(),
                "{} is a mixed lab, whose static routes no experiment can measure; use `harness up`",
                topology.name
            );
        }
        for scenario in self.scenarios.iter().filter(|scenario| !scenario.apps.is_empty()) {
            ensure!(
                scenario.phases.iter().all(|phase| phase.dilation == Dilation::Factor(1.0)),
                "dilation cannot slow an application's clock, so an experiment with `apps` runs at 1"
            );
        }
        let may_not = |planned: &&PlannedTrial| {
            let protocol = planned.trial.at.protocol;
            protocol.coordinates().is_some() || !protocol.promises().trees
        };
        self.trials.iter().try_for_each(|planned| self.check_plane(planned))?;
        for planned in self.trials.iter().filter(may_not) {
            let (model, phases) = (self.model(planned)?, &self.scenarios[planned.scenario].phases);
            model.check_protocol()?;
            for event in phases.iter().flat_map(|phase| &phase.cues).flat_map(|cue| &cue.events) {
                match event {
                    Event::AddPrefix(_, prefix) | Event::Subscribe(_, prefix) => {
                        model.check_prefix(prefix)?
                    }
                    Event::SetLink(link, cost, _) | Event::SetDirections(link, cost, _) => {
                        model.check_cost(*link, *cost)?
                    }
                    _ => {}
                }
            }
            if let Some(adapter) = model.protocol.adapter() {
                self.check_foreign(model.protocol, adapter, model.topology.plane, phases)?;
            }
        }
        Ok(())
    }

    fn check_foreign(
        &self,
        protocol: ProtocolName,
        adapter: &Adapter,
        plane: Plane,
        phases: &[Phase],
    ) -> Result<()> {
        ensure!(self.capture, "only a capture can count the packets of {protocol}, so leave it on");
        ensure!(
            !adapter.packets.is_empty(),
            "the adapter of {protocol} has no `packets`, so nothing that it sends could be counted"
        );
        for phase in phases {
            ensure!(
                matches!(phase.dilation, Dilation::Auto | Dilation::Factor(1.0)),
                "dilation cannot slow {protocol}, which is a foreign router; with `auto`, it runs at 1 \
                 and the others are slowed"
            );
            let has_traffic =
                !phase.flows.is_empty() || phase.cues.iter().any(|cue| !cue.flows.is_empty());
            ensure!(
                adapter.plane == plane || !has_traffic,
                "{protocol} routes IP, so it cannot carry the experiment's Interests; `plane: ip` sends UDP instead"
            );
        }
        Ok(())
    }

    /// What the routers will do otherwise than the experiment says.
    pub fn notices(&self) -> Vec<String> {
        let mut notices = IndexSet::new();
        for planned in &self.trials {
            let (protocol, phases) =
                (planned.trial.at.protocol, &self.scenarios[planned.scenario].phases);
            notices.extend(unheeded(protocol, self.plane(planned), &planned.options));
            if protocol.is_foreign() && phases.iter().any(|phase| phase.dilation == Dilation::Auto)
            {
                notices.insert(format!("dilation `auto` chose 1 for {protocol}, since a foreign router cannot be slowed"));
            }
        }
        Vec::from_iter(notices)
    }
}
