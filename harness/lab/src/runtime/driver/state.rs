//! Asks what has truly become of a lab's hosts, routers and links.

use std::time::Duration;

use anyhow::Result;
use icn_network::ProgramFailed;
use icn_topology::{LinkId, PerLink, PerRouter, RouterId};

use super::LabDriver;
use crate::container::ProcessStatus;
use crate::load::{Load, Processes};
use crate::runtime::host::calls;
use crate::runtime::remote::HostLost;
use crate::shaping::Shaper;

/// A host of a lab that is reached through agents.
pub struct HostState {
    pub name: String,
    pub cores: usize,
    pub routers: Vec<RouterId>,
    /// The nanoseconds by which its clock is ahead of this machine's now, and their error.
    pub clock: (i64, Duration),
    pub loss: Option<HostLost>,
}

impl LabDriver {
    /// Whether any of the containers still runs.
    pub fn is_alive(&self) -> bool {
        self.hosts()
            .ask_living(|_| calls::IsAlive {})
            .is_ok_and(|all| all.iter().any(|&(_, is_alive)| is_alive))
    }

    /// That of each router, or `None` where its container is gone or its host is lost.
    pub fn processes(&self) -> Result<PerRouter<Option<ProcessStatus>>> {
        let mut all = self.layout.names.map(|_| None);
        let answers = self.hosts().ask_living(|_| calls::Statuses {})?;
        for (host, statuses) in answers {
            for (router, status) in statuses {
                let dated = |status: ProcessStatus| ProcessStatus {
                    since: self.date(host, status.since).time,
                    ..status
                };
                all.get_mut(router).into_iter().for_each(|slot| *slot = status.clone().map(dated));
            }
        }
        Ok(all)
    }

    /// Whether each link has a carrier at both ends, or `None` where it is gone with a container or a host.
    pub fn carriers(&self) -> Result<PerLink<Option<bool>>> {
        let mut reports: PerLink<Vec<bool>> = self.layout.ends.map(|_| Vec::new());
        for (link, carrier) in
            self.hosts().ask_living(|_| calls::Carriers {})?.into_iter().flat_map(|(_, some)| some)
        {
            reports.get_mut(link).into_iter().for_each(|ends| ends.extend(carrier));
        }
        let judge = |(link, ends): (LinkId, Vec<bool>)| {
            (ends.len() == self.layout.hosts_of(link).len()).then(|| !ends.contains(&false))
        };
        Ok(reports.into_iter_with_ids().map(judge).collect())
    }

    /// Fails with the cause if any router is not running.
    pub fn ensure_all_running(&self) -> Result<()> {
        self.hosts().ask_all(calls::EnsureAllRunning {}).map(drop)
    }

    pub fn program_failure(&self, router: RouterId) -> Option<ProgramFailed> {
        self.ask_home(router, calls::ProgramFailure { router }).ok()?
    }

    /// The router's process as its host sees it.
    pub fn pid(&self, router: RouterId) -> Option<i32> {
        self.ask_home(router, calls::Pid { router }).ok()?
    }

    /// As [`LabDriver::pid`], but for a foreign router it gives the daemon that was started last.
    pub fn routing_pid(&self, router: RouterId) -> Option<i32> {
        self.ask_home(router, calls::RoutingPid { router }).ok()?
    }

    /// What has impaired the links of foreign routers, on each host where this driver has impaired any.
    pub fn shapers(&self) -> Vec<Shaper> {
        let answers = self.hosts().ask_living(|_| calls::FindShaper {}).unwrap_or_default();
        answers.into_iter().filter_map(|(_, shaper)| shaper).collect()
    }

    /// Reads how much processor time has been used. With `afresh`, earlier readings are forgotten.
    pub fn sample_load(&self, kind: Processes, afresh: bool) -> Result<()> {
        let mut hosts = self.hosts();
        let is_here = |host| hosts.remote().is_some_and(|remote| remote.is_here(host));
        let pids: Vec<_> = (0..hosts.count())
            .map(|host| is_here(host).then(|| std::process::id() as i32))
            .collect();
        hosts.ask_living(|host| calls::SampleLoad { kind, afresh, harness: pids[host] }).map(drop)
    }

    /// The load between the last readings: of a host that others have spoiled, or else of the busiest.
    pub fn load(&self) -> Result<Option<Load>> {
        let loads = self
            .hosts()
            .ask_living(|_| calls::ReadLoad {})?
            .into_iter()
            .filter_map(|(_, load)| load);
        Ok(loads.max_by(|a, b| a.is_spoiled().cmp(&b.is_spoiled()).then(a.lab.total_cmp(&b.lab))))
    }

    /// None where the harness reaches the containers itself. It asks nothing of them.
    pub fn host_states(&self) -> Vec<HostState> {
        let hosts = self.hosts();
        let Some(remote) = hosts.remote() else { return Vec::new() };
        let clocks = remote.clocks.lock();
        let members = remote.fleet.members.iter().enumerate();
        members
            .map(|(host, member)| HostState {
                name: member.name.clone(),
                cores: member.cores,
                routers: self.layout.routers_of(host),
                clock: clocks.offset(host).at(clocks.offset(host).to_host(icn_linux::now())),
                loss: remote.loss(host).cloned(),
            })
            .collect()
    }

    /// The loss of the router's host, if that has been noticed.
    pub fn loss_at(&self, router: RouterId) -> Option<HostLost> {
        self.hosts().remote()?.loss(self.layout.homes[router]).cloned()
    }

    /// The first of the losses that have been noticed.
    pub fn loss(&self) -> Option<HostLost> {
        self.hosts().remote()?.lost().next().cloned()
    }

    /// The hosts that are not lost, but have fallen silent for a while since the last call.
    pub fn take_silent_hosts(&mut self) -> Vec<String> {
        self.hosts().remote_mut().map(|remote| remote.take_silent()).unwrap_or_default()
    }

    /// Those that a `down` has had to leave.
    pub fn uncleared_hosts(&self) -> Vec<String> {
        let hosts = self.hosts();
        let members = hosts
            .remote()
            .filter(|remote| remote.fleet.is_ending)
            .into_iter()
            .flat_map(|remote| &remote.fleet.members);
        members.filter(|member| member.is_in_use).map(|member| member.name.clone()).collect()
    }

    pub fn cut_links(&self) -> usize {
        self.layout.ends.ids().filter(|&link| self.layout.is_cut(link)).count()
    }

    pub(crate) fn save_clocks(&self) {
        self.hosts().remote().into_iter().for_each(|remote| remote.save_clocks());
    }
}
