//! The two places where a trial can run: the simulator, and a lab.

use std::collections::BTreeSet;
use std::process::Command;
use std::time::Duration;

use anyhow::{Result, bail};
use icn_lab::load::{Load, Processes};
use icn_lab::runtime::{HostLost, LabDriver};
use icn_network::Driver;
use icn_sim::Simulator;
use icn_topology::RouterId;

use super::NO_APPS;
use super::host_share::Timing;
use super::logbook::LogSchedule;

/// The hosts of a lab that agents drive, during one phase.
pub struct Hosts {
    pub cut_links: usize,
    /// Frames that the network between them lost.
    pub drops: u64,
    /// The delay of the slowest way between two of them, in the network's time.
    pub longest_way: Duration,
    pub lost: Vec<HostLost>,
    /// They did not answer for a while.
    pub silent: Vec<String>,
}

/// What a trial needs to know of a driver, beside how to drive it.
pub trait TrialDriver: Driver {
    const LOG_SCHEDULE: LogSchedule;

    /// Reads how much processor time has been used. Where time is virtual, load does not matter.
    fn read_processors(&self, _kind: Processes, _afresh: bool) -> Result<()> {
        Ok(())
    }

    /// The load between the last readings.
    fn measured_load(&self) -> Result<Option<Load>> {
        Ok(None)
    }

    /// What has become of the hosts since the last call, in a lab that agents drive.
    fn take_hosts(&mut self) -> Result<Option<Hosts>> {
        Ok(None)
    }

    /// What has impaired the links of foreign routers, if anything has.
    fn shaper_name(&self) -> Option<String> {
        None
    }

    /// The command that runs a program at a router, less that program and its arguments.
    fn keeper(&self, router: RouterId) -> Result<Command>;

    /// Slows the routers' clock by this factor, where that has a meaning.
    fn set_dilation(&mut self, factor: f64) -> Result<Timing>;

    /// Makes the host's own delays count for little in the next `span` of the network's time.
    fn take_care_over(&mut self, span: Duration) -> Result<()>;
}

impl TrialDriver for Simulator {
    const LOG_SCHEDULE: LogSchedule =
        LogSchedule { interval: Duration::ZERO, backlog: 0, longest_lag: Duration::ZERO };

    fn keeper(&self, _router: RouterId) -> Result<Command> {
        bail!(NO_APPS)
    }

    fn set_dilation(&mut self, _factor: f64) -> Result<Timing> {
        Ok(Timing::Virtual)
    }

    /// Nothing takes time here but the network.
    fn take_care_over(&mut self, _span: Duration) -> Result<()> {
        Ok(())
    }
}

impl TrialDriver for LabDriver {
    /// Work on the logs takes processor time from the routers, so it is put off while it can be.
    const LOG_SCHEDULE: LogSchedule = LogSchedule {
        interval: Duration::from_secs(5),
        backlog: 1_000_000,
        longest_lag: Duration::from_secs(1),
    };

    fn read_processors(&self, kind: Processes, afresh: bool) -> Result<()> {
        self.sample_load(kind, afresh)
    }

    fn measured_load(&self) -> Result<Option<Load>> {
        self.load()
    }

    fn take_hosts(&mut self) -> Result<Option<Hosts>> {
        if !self.converts_times() {
            return Ok(None);
        }
        Ok(Some(Hosts {
            cut_links: self.cut_links(),
            drops: self.take_underlay_drops()?,
            longest_way: self.longest_way().div_f64(self.dilation()),
            lost: self.host_states().into_iter().filter_map(|host| host.loss).collect(),
            silent: self.take_silent_hosts(),
        }))
    }

    fn shaper_name(&self) -> Option<String> {
        let names: BTreeSet<String> = self.shapers().iter().map(ToString::to_string).collect();
        (!names.is_empty()).then(|| Vec::from_iter(names).join(" and "))
    }

    fn keeper(&self, router: RouterId) -> Result<Command> {
        icn_lab::app::keeper(self, router)
    }

    fn set_dilation(&mut self, factor: f64) -> Result<Timing> {
        self.dilate(factor).map(|()| Timing::Real(factor))
    }

    fn take_care_over(&mut self, span: Duration) -> Result<()> {
        self.magnify(span)
    }
}
