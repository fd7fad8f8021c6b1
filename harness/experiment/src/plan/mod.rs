//! Every trial of a run, with every choice made, before anything is created.

mod apps;
mod checks;
mod choose;
mod copies;
mod describe;
mod links;
mod members;
mod partition;
mod plane;
mod rounds;
mod seed;
mod shares;
mod splits;
mod sweep;
mod timeline;
mod traffic;

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use icn_catalogue::{Program, ProtocolName};
use icn_network::record::{checked_model, event_fits};
use icn_network::{Event, Growth, LinkState, Model, RouterState, State};
use icn_protocol::Options;
use icn_topology::{Link, PerLink, Placement, Topology};
use indexmap::IndexSet;
use serde::{Deserialize, Serialize};

use super::apps::{App, AppExpectation, AppOrder, Until};
use super::dilation::Dilation;
use super::expect::Expectation;
use super::results::{Precision, Trial};
pub use rounds::Round;
pub use traffic::{Flows, LEAD};

/// The resolved inputs of a run. It needs no other file, so a run can be resumed from it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Plan {
    pub version: u32,
    pub name: String,
    pub description: String,
    /// The experiment file as it was read.
    pub source: String,
    pub seed: u64,
    #[serde(default)]
    pub baseline: Option<ProtocolName>,
    /// The trials go up to its limit, and the run leaves out those that it does not need.
    #[serde(default)]
    pub repeat_until: Option<Precision>,
    pub capture: bool,
    /// Those that it names anywhere.
    #[serde(default)]
    pub programs: Vec<Program>,
    pub topologies: Vec<Topology>,
    pub scenarios: Vec<Scenario>,
    /// Those on one topology are together, so that they share a lab.
    pub trials: Vec<PlannedTrial>,
}

/// A placement and the events done to it, which every protocol and option meets alike.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Scenario {
    pub topology: usize,
    pub placement: Placement,
    pub receivers: Placement,
    /// They replace the topology's, where the experiment sets values on them.
    #[serde(default)]
    pub links: Option<PerLink<Link>>,
    /// What its steps add. It is there from the start, down or stopped.
    #[serde(default)]
    pub growth: Growth,
    #[serde(default)]
    pub apps: Vec<App>,
    /// The first is the cold start.
    pub phases: Vec<Phase>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PlannedTrial {
    pub trial: Trial,
    pub scenario: usize,
    /// Those that were set.
    pub options: Options,
}

/// Steps that run by the clock, and then one wait for convergence.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Phase {
    pub steps: Vec<PlannedStep>,
    /// In order of time.
    pub cues: Vec<EventBatch>,
    /// They start [`LEAD`] before the first cue, and end before the wait.
    pub flows: Vec<Flows>,
    /// When the wait begins.
    pub length: Duration,
    /// `None` if the trial ends without that wait.
    pub timeout: Option<Duration>,
    /// It has an event that any router learns of only by hellos, or by their absence.
    #[serde(default)]
    pub turns_on_hellos: bool,
    /// Where what happens depends on the time since the last hello: how far into a hello interval
    /// it begins, from 0 to 1.
    #[serde(default)]
    pub hello_phase: Option<f64>,
    /// The same share, where that holds only for routers that do not heed the carrier.
    #[serde(default)]
    pub carrier_phase: Option<f64>,
    #[serde(default)]
    pub dilation: Dilation,
    /// What is waited for before convergence is.
    #[serde(default)]
    pub until: Option<Until>,
}

impl Phase {
    pub fn changes_a_link(&self) -> bool {
        let mut events = self.cues.iter().flat_map(|cue| &cue.events);
        events.any(|event| matches!(event, Event::Link(..) | Event::AddLink(_)))
    }
}

/// Events that are injected together.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct EventBatch {
    pub offset: Duration,
    /// The phase's next step begins with them.
    pub begins: bool,
    pub events: Vec<Event>,
    pub flows: Vec<Flows>,
    #[serde(default)]
    pub app: Option<AppOrder>,
}

/// What a row says of its step before it has run.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct PlannedStep {
    pub index: usize,
    pub key: String,
    pub label: String,
    pub chosen: String,
    pub split: bool,
    pub events: usize,
    pub expect: Vec<Expectation>,
    #[serde(default)]
    pub round: Option<Round>,
    #[serde(default)]
    pub copy: bool,
    #[serde(default)]
    pub only_traffic_differs: bool,
    #[serde(default)]
    pub only_timing_differs: bool,
    #[serde(default)]
    pub expect_of_apps: Vec<AppExpectation>,
    /// How many routers later steps will add.
    #[serde(default)]
    pub routers_to_come: usize,
}

impl Scenario {
    pub fn steps(&self) -> impl Iterator<Item = &PlannedStep> {
        self.phases.iter().flat_map(|phase| &phase.steps)
    }
}

impl Plan {
    /// The network of a trial at its cold start.
    pub fn model(&self, planned: &PlannedTrial) -> Result<Model> {
        let scenario = &self.scenarios[planned.scenario];
        let mut topology = self.topologies[scenario.topology].clone();
        topology.links = scenario.links.clone().unwrap_or(topology.links);
        let mut state = State {
            protocol: planned.trial.at.protocol,
            options: planned.options.clone(),
            seed: planned.trial.seed,
            placement: scenario.placement.clone(),
            receivers: scenario.receivers.clone(),
            links: LinkState::at_start(&topology),
            routers: topology.per_router(RouterState::Running),
            topology,
        };
        scenario.growth.make_room(&mut state);
        checked_model(state)
    }

    /// Whether it has what only containers can run: a foreign router, an application or the IP plane.
    pub fn needs_containers(&self) -> bool {
        self.protocols().iter().any(|protocol| protocol.is_foreign())
            || !self.apps().is_empty()
            || self.uses_ip()
    }

    /// The applications of all its scenarios, once each.
    pub fn apps(&self) -> Vec<&App> {
        let mut all: Vec<&App> = Vec::new();
        for app in self.scenarios.iter().flat_map(|scenario| &scenario.apps) {
            if !all.contains(&app) {
                all.push(app);
            }
        }
        all
    }

    /// Those that have trials, in the order of their first.
    pub fn protocols(&self) -> Vec<ProtocolName> {
        let protocols = self.trials.iter().map(|planned| planned.trial.at.protocol);
        protocols.collect::<IndexSet<_>>().into_iter().collect()
    }

    fn named_programs(&self) -> Vec<Program> {
        let mut named: IndexSet<ProtocolName> = self.protocols().into_iter().collect();
        for topology in &self.topologies {
            named.extend(topology.protocol.iter().chain(topology.settings.options.keys()));
        }
        let steps = self.scenarios.iter().flat_map(Scenario::steps);
        named.extend(steps.flat_map(|step| &step.expect).flat_map(|bound| &bound.protocols));
        named.into_iter().filter_map(|protocol| protocol.program().cloned()).collect()
    }

    /// Refuses a plan, read from a file, whose parts do not fit together.
    pub(super) fn check(&self) -> Result<()> {
        for planned in &self.trials {
            let scenario = self.scenarios.get(planned.scenario).context("a scenario is missing")?;
            ensure!(scenario.topology < self.topologies.len(), "a topology is missing");
            let model = self.model(planned)?;
            for Phase { steps, cues, flows, hello_phase, carrier_phase, dilation, .. } in
                &scenario.phases
            {
                let flows = flows.iter().chain(cues.iter().flat_map(|cue| &cue.flows));
                let orders = || cues.iter().flat_map(|cue| &cue.app);
                let hosts = orders().flat_map(|order| &order.routers);
                let mut senders = flows.flat_map(|flows| &flows.routers).chain(hosts);
                let is_listed = |name: &str| {
                    scenario.apps.iter().any(|app| app.name == name && !app.command.is_empty())
                };
                let mut events = cues.iter().flat_map(|cue| &cue.events);
                ensure!(
                    cues.first().is_some_and(|cue| cue.begins)
                        && cues.iter().filter(|cue| cue.begins).count() == steps.len()
                        && hello_phase
                            .iter()
                            .chain(carrier_phase)
                            .all(|share| (0.0..1.0).contains(share))
                        && dilation.is_valid()
                        && orders().all(|order| is_listed(&order.app) && !order.app.contains('/'))
                        && senders.all(|&router| model.routers.has_id(router))
                        && events.all(|event| event_fits(event, &model)),
                    "its steps are damaged"
                );
            }
        }
        Ok(())
    }
}
