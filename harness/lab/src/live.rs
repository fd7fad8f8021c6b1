//! Changing and judging a lab that other commands may be changing too, and whose routers may die.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use icn_network::verify::{self, Verdict};
use icn_network::{Driver, Event, Model, RouterState, interrupt};
use icn_wire::{RouterName, Time};
use serde::Serialize;

use super::store::Lock;
use super::{Lab, Lifetime, growth, network_after, removed};
use crate::container::{Process, ProcessStatus};

/// How often a verdict is tried again, once the time is up, on a lab that changed under it.
const LATE_TRIES: u32 = 20;

/// A router that is gone although no command stopped it.
#[derive(Clone, Debug, Serialize)]
pub struct DeadRouter {
    pub router: RouterName,
    pub detail: String,
    /// Its host, if that is what has died or been cut off.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lost_host: Option<String>,
}

pub struct Judgement {
    pub casualties: Vec<DeadRouter>,
    /// Empty if there are casualties: they fail the lab at once.
    pub verdict: Verdict,
}

impl Judgement {
    pub fn converged(&self) -> bool {
        self.casualties.is_empty() && self.verdict.converged()
    }
}

/// What came of asking for an event.
pub enum Injection {
    Done(Time),
    /// The lab is already as the event would make it. The text says so.
    Needless(String),
}

impl Lab {
    /// Brings the model up to date, and gives the routers that have died.
    pub fn refresh(&mut self) -> Result<Vec<DeadRouter>> {
        let _lock = self.lock()?;
        self.catch_up()
    }

    fn lock(&self) -> Result<Lock> {
        ensure!(
            self.record.lifetime == Lifetime::Detached,
            "lab `{}` belongs to a running experiment",
            self.name()
        );
        self.directory
            .lock()?
            .filter(|_| self.is_on_record())
            .with_context(|| removed(&self.record))
    }

    /// Takes in the events of other commands, and records as events what has happened to the
    /// routers' processes behind the harness's back. Finishes the event of a killed command.
    fn catch_up(&mut self) -> Result<Vec<DeadRouter>> {
        let events = self.directory.events()?;
        if events.len() != self.events.len() {
            self.network =
                network_after(&self.directory, &self.record, self.directory.model()?, &events)?;
            self.events = events;
        }
        let mut casualties = Vec::new();
        let mut unrecorded = Vec::new();
        for (router, status) in self.network.driver.processes()?.into_iter_with_ids() {
            // Nothing is recorded, since the host may only be cut off for a while.
            if let Some(lost) = self.network.driver.loss_at(router) {
                let (router, detail) =
                    (self.network.model().name(router).clone(), format!("is lost: {lost}"));
                casualties.push(DeadRouter { router, detail, lost_host: Some(lost.host) });
                continue;
            }
            let detail = match &status {
                Some(ProcessStatus { process: Process::Died(how), .. }) => {
                    match self.network.driver.program_failure(router) {
                        Some(failure) => Some(format!("died: its program {}", failure.how)),
                        None => Some(format!("died: it {how}")),
                    }
                }
                Some(_) => None,
                None => Some("has lost its container, and its links with it".to_owned()),
            };
            let name = self.network.model().name(router);
            casualties.extend(detail.map(|detail| DeadRouter {
                router: name.clone(),
                detail,
                lost_host: None,
            }));
            let ProcessStatus { process, since } = status
                .unwrap_or(ProcessStatus { process: Process::Absent, since: icn_linux::now() });
            match (self.network.model().routers[router], process) {
                // A `router start` was itself killed half way.
                (RouterState::Stopped, Process::Running | Process::Paused) => {
                    self.network.driver.kill(&[router])?;
                }
                (RouterState::Stopped, _) => {}
                (_, Process::Absent | Process::Died(_)) => {
                    unrecorded.push((since, Event::Kill(router)));
                }
                (RouterState::Running, Process::Paused) => {
                    unrecorded.push((since, Event::Pause(router)));
                }
                (RouterState::Paused, Process::Running) => {
                    // It has yet to be told what changed while it was paused.
                    self.network.apply(&Event::Resume(router))?;
                    unrecorded.push((since, Event::Resume(router)));
                }
                _ => {}
            }
        }
        if !unrecorded.is_empty() {
            unrecorded.sort_by_key(|&(time, _)| time);
            unrecorded.into_iter().try_for_each(|(time, event)| self.record_event(time, event))?;
            self.network = network_after(
                &self.directory,
                &self.record,
                self.directory.model()?,
                &self.events,
            )?;
        }
        if let Some(event) = self.directory.intent() {
            let model = self.network.model();
            if already_so(model, &event).is_none() && model.check(&event).is_ok() {
                self.carry_out(event).context("cannot finish the event of a killed command")?;
            } else {
                self.directory.clear_intent()?;
            }
        }
        Ok(casualties)
    }

    /// Applies and records the event whose intent is written. Applying a part twice does no harm.
    fn carry_out(&mut self, event: Event) -> Result<Time> {
        let applied = self.build_for(&event).and_then(|()| self.network.apply(&event));
        let outcome = applied.and_then(|time| self.record_event(time, event).map(|()| time));
        self.directory.clear_intent()?;
        outcome
    }

    fn record_event(&mut self, time: Time, event: Event) -> Result<()> {
        let time = self.events.last().map_or(time, |&(last, _)| last.max(time));
        self.network.driver.save_clocks();
        self.directory.add_event(time, &event)?;
        self.events.push((time, event));
        Ok(())
    }

    /// Injects an event and records it. `make` sees the model as it is under the lock.
    pub fn inject(&mut self, make: impl FnOnce(&Model) -> Event) -> Result<Injection> {
        let _lock = self.lock()?;
        self.catch_up()?;
        let event = make(self.network.model());
        growth::check(self.network.model(), &event)?;
        let mut involved = match event {
            Event::Link(link, _) | Event::SetLink(link, ..) | Event::SetDirections(link, ..) => {
                self.network.model().topology.links[link].ends.to_vec()
            }
            Event::AddLink(ref link) => link.ends.to_vec(),
            Event::AddRouter(_) => Vec::new(),
            // These two must work on a router that has hung.
            Event::Kill(_) | Event::Pause(_) => Vec::new(),
            Event::Start(router)
            | Event::Resume(router)
            | Event::Subscribe(router, _)
            | Event::Unsubscribe(router, _)
            | Event::AddPrefix(router, _)
            | Event::DeletePrefix(router, _) => vec![router],
        };
        // With a host lost, it could be carried out only by halves.
        let mut losses = involved.iter().filter_map(|&router| self.network.driver.loss_at(router));
        losses.next().map_or(Ok(()), Err)?;
        // One that was killed a moment ago still looks alive to its init, but cannot answer.
        involved.retain(|&router| self.network.model().is_running(router));
        if self.network.status(&involved).is_err() {
            interrupt::check()?;
            self.catch_up()?;
        }
        if let Event::AddPrefix(_, prefix) | Event::Subscribe(_, prefix) = &event {
            self.network.model().check_prefix(prefix)?;
            self.network.driver.list([prefix])?;
        }
        if let Some(already) = already_so(self.network.model(), &event) {
            if let Event::Kill(router) = event {
                // If it had died, it is now stopped on purpose.
                self.network.driver.kill(&[router])?;
            }
            return Ok(Injection::Needless(already));
        }
        self.directory.reserve_for_events()?;
        if let Event::Link(link, _) = event {
            self.network.driver.reach_link(link)?;
        }
        self.directory.write_intent(&event)?;
        self.carry_out(event).map(Injection::Done)
    }

    /// Waits for convergence, and starts again from the new truth whenever the lab is changed.
    pub fn judge(&mut self, timeout: Duration) -> Result<Judgement> {
        let deadline = icn_linux::now() + timeout;
        let mut casualties = self.refresh()?;
        let mut late_tries = 0;
        while casualties.is_empty() {
            let (known, directory) = (self.events.len(), &self.directory);
            let revision = directory.revision();
            let unchanged = |_: &mut _, _| {
                ensure!(directory.revision() == revision, "the lab keeps being changed");
                Ok(())
            };
            let left = deadline.since(icn_linux::now());
            let outcome = verify::converge(&mut self.network, left, unchanged);
            interrupt::check()?;
            casualties = self.refresh()?;
            if casualties.is_empty() && self.events.len() == known {
                return Ok(Judgement { casualties, verdict: outcome? });
            }
            late_tries += u32::from(left.is_zero());
            ensure!(late_tries < LATE_TRIES, "the lab is changed too often to be verified");
        }
        Ok(Judgement { casualties, verdict: Verdict::default() })
    }
}

fn already_so(model: &Model, event: &Event) -> Option<String> {
    let (router, state) = match *event {
        Event::SetLink(id, ..) | Event::SetDirections(id, ..) => {
            return (Event::set_link(id, &model.topology.links[id]) == *event)
                .then(|| format!("link {} already has those settings", model.link_name(id)));
        }
        Event::AddLink(_) | Event::AddRouter(_) => return None,
        Event::Link(..) | Event::AddPrefix(..) | Event::Subscribe(..) => {
            return model.check(event).err().map(|refusal| refusal.to_string());
        }
        // More likely a mistyped prefix than a repeated command.
        Event::DeletePrefix(..) | Event::Unsubscribe(..) => return None,
        Event::Kill(router) => (router, RouterState::Stopped),
        Event::Pause(router) => (router, RouterState::Paused),
        Event::Start(router) | Event::Resume(router) => (router, RouterState::Running),
    };
    let word = format!("{state:?}").to_lowercase();
    (model.routers[router] == state)
        .then(|| format!("router {} is already {word}", model.name(router)))
}
