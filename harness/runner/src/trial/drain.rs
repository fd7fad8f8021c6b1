//! Waits for the packets of a phase, so that none that is still on its way counts as lost.

use std::collections::BTreeSet;
use std::mem;
use std::time::Duration;

use anyhow::Result;
use icn_control::Request;
use icn_control::traffic::Action;
use icn_experiment::plan::Flows;
use icn_topology::{Link, RouterId};
use icn_wire::Time;

use super::{TrialDriver, TrialRun};

/// The time between two looks at the senders.
const POLL: Duration = Duration::from_millis(25);
/// Enough for a packet to cross all the links that do not hold it back.
const MARGIN: Duration = Duration::from_millis(100);
/// The most that is waited for packets while nothing shows that they are still on their way.
const LONGEST_FLIGHT: Duration = Duration::from_secs(5);

/// The flows that the present phase has started.
#[derive(Default)]
pub struct StartedTraffic {
    senders: BTreeSet<RouterId>,
    /// When they will have sent all their packets.
    sent_by: Time,
    longest_lifetime: Duration,
}

impl StartedTraffic {
    pub fn add(&mut self, flows: &Flows, now: Time) {
        self.senders.extend(flows.each().map(|(router, _)| router));
        self.sent_by = self.sent_by.max(now + flows.length());
        if let Action::Fetch { lifetime, .. } = flows.flow.action {
            self.longest_lifetime = self.longest_lifetime.max(lifetime);
        }
    }
}

impl<D: TrialDriver> TrialRun<'_, D> {
    /// Waits until the phase's packets have all arrived, or been given up.
    pub(super) fn drain(&mut self) -> Result<()> {
        let traffic = mem::take(&mut self.traffic);
        if traffic.senders.is_empty() {
            return Ok(());
        }
        self.finish_flows(traffic)?;
        self.empty_links()
    }

    /// Ends the flows, once they have sent all their packets and their Interests have ended.
    fn finish_flows(&mut self, traffic: StartedTraffic) -> Result<()> {
        let StartedTraffic { mut senders, sent_by, longest_lifetime } = traffic;
        self.wait_until(sent_by)?;
        senders.retain(|&router| self.network.model().is_running(router));
        let senders = Vec::from_iter(senders);
        while self.network.driver.now() < sent_by + longest_lifetime + LONGEST_FLIGHT
            && self.network.local(&senders)?.iter().any(|local| local.outstanding > 0)
        {
            self.wait_until(self.network.driver.now() + POLL)?;
        }
        self.network.command(senders.iter().map(|&router| (router, Request::StopFlows)).collect())
    }

    /// Nothing tells a source that its packet has arrived. No path has more delay than all the links
    /// together, but a packet may also wait in queues, which only the routers know of.
    fn empty_links(&mut self) -> Result<()> {
        let model = self.network.model();
        let routers: Vec<RouterId> = model.running().collect();
        let longest =
            |link: &Link| link.directions().map(|way| way.delay + way.jitter).into_iter().max();
        let delays = model.topology.links.iter().filter_map(longest);
        let flight = delays.sum::<Duration>().min(LONGEST_FLIGHT);
        let mut quiet_by = self.network.driver.now() + flight + MARGIN;
        loop {
            self.wait_until(quiet_by)?;
            let locals = self.network.local(&routers)?;
            let last_arrival = locals.iter().filter_map(|local| local.last_data_arrival).max();
            match last_arrival {
                Some(time) if time + MARGIN > quiet_by => quiet_by = time + MARGIN,
                _ => return Ok(()),
            }
        }
    }
}
