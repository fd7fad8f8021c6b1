//! Lays the steps out in time, and turns each into events on the network as it will then be.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use icn_network::{Event, LinkState, Model, RouterState};
use icn_topology::LinkId;

use super::choose::{Chooser, NO_GROUP};
use super::describe::{labels, targets};
use super::members::Members;
use super::seed::Seed;
use super::traffic::{self, Consumers, Flows, Pace};
use super::{EventBatch, Phase, PlannedStep};
use crate::expect::Figure;
use crate::spec::{Action, Experiment, LinkChange, MAX_EVENTS, RouterAction, Step};

const MAX_TRIAL_EVENTS: usize = 1_000_000;

enum Task {
    Begin,
    Inject(Event),
    /// The last event of a flap.
    Release(LinkId),
    /// The change of this number, chosen when its time comes.
    Churn(u32),
}

/// A task's place in the agenda: by time, then by step, then in the order of scheduling.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct AgendaKey {
    offset: Duration,
    step: usize,
    sequence: usize,
}

/// Why the step at this index cannot be planned.
struct StepError {
    index: usize,
    error: anyhow::Error,
}

struct Planner<'a> {
    experiment: &'a Experiment,
    chooser: Chooser,
    seed: Seed,
    labels: Vec<String>,
    agenda: BTreeMap<AgendaKey, Task>,
    scheduled: usize,
    events: usize,
    /// The links that each partition cut, until it is healed.
    partitions: Vec<Vec<LinkId>>,
    consumers: Option<Consumers<'a>>,
    /// What the task in hand has asked routers to send.
    flows: Vec<Flows>,
}

/// `context` says in which trials a step is impossible.
pub fn phases(
    experiment: &Experiment,
    model: Model,
    members: Option<Members>,
    seed: Seed,
    context: &str,
) -> Result<Vec<Phase>> {
    let consumers = experiment.traffic.as_ref().map(|spec| {
        let consumers = Consumers::new(spec, &model, seed.derive_from(b"traffic"));
        consumers.map_err(|error| spec.place.error(format_args!("{error:#}{context}")))
    });
    let mut planner = Planner {
        experiment,
        consumers: consumers.transpose()?,
        flows: Vec::new(),
        chooser: Chooser::new(model, members),
        seed,
        labels: labels(&experiment.steps),
        agenda: BTreeMap::new(),
        scheduled: 0,
        events: 0,
        partitions: Vec::new(),
    };
    let steps = &experiment.steps;
    let mut phases = Vec::new();
    let mut first = 0;
    for last in 0..steps.len() {
        let waits = waits(&steps[last], last == first, steps.get(last + 1));
        if waits || last + 1 == steps.len() {
            let phase = planner.phase(first, last, waits).map_err(|StepError { index, error }| {
                let step = &steps[index];
                step.place.error(format!("{}: {error:#}{context}", step.key))
            });
            phases.push(phase?);
            first = last + 1;
        }
    }
    Ok(phases)
}

/// Whether a step waits for convergence.
fn waits(step: &Step, begins_at_rest: bool, next: Option<&Step>) -> bool {
    let is_timed = |step: &Step| step.at.is_some();
    step.wait.unwrap_or(match (next, &step.action) {
        (None, _) => true,
        (Some(next), _) if is_timed(step) && is_timed(next) => false,
        // Between two events that are meant to overlap, it must not let the network come to rest.
        (Some(_), Action::Wait) => begins_at_rest,
        _ => step.linger.is_zero(),
    })
}

impl Planner<'_> {
    fn phase(&mut self, first: usize, last: usize, waits: bool) -> Result<Phase, StepError> {
        let experiment = self.experiment;
        let timeout = experiment.steps[last].timeout.unwrap_or(experiment.timeout);
        let mut phase = Phase { timeout: waits.then_some(timeout), ..Phase::default() };
        let (mut began, mut ended) = (Duration::ZERO, Duration::ZERO);
        for index in first..=last {
            let step = &experiment.steps[index];
            let start = step.at.unwrap_or(ended);
            check(step, start < began, waits && index == last)
                .map_err(|error| StepError { index, error })?;
            (began, ended) = (start, start + step.action.length() + step.linger);
            phase.length = phase.length.max(ended);
            phase.steps.push(PlannedStep {
                index,
                key: step.key.to_owned(),
                label: self.labels[index].clone(),
                expect: experiment.expect.iter().chain(&step.expect).cloned().collect(),
                ..PlannedStep::default()
            });
            self.schedule(start, index, Task::Begin);
        }
        let members = self.chooser.members.clone();
        while let Some((AgendaKey { offset, step: index, .. }, task)) = self.agenda.pop_first() {
            let begins = matches!(task, Task::Begin);
            let planned = &mut phase.steps[index - first];
            let events =
                self.perform(task, offset, planned).map_err(|error| StepError { index, error })?;
            phase.cues.push(EventBatch {
                offset,
                begins,
                events,
                flows: std::mem::take(&mut self.flows),
            });
        }
        if first > 0 {
            self.add_flows(&mut phase, members.as_ref(), first)
                .map_err(|error| StepError { index: last, error })?;
        }
        Ok(phase)
    }

    /// The traffic around a phase. Its length is fixed, so every protocol meets the same packets.
    fn add_flows(
        &self,
        phase: &mut Phase,
        members_before: Option<&Members>,
        first: usize,
    ) -> Result<()> {
        let last_cue = phase.cues.last().map_or(Duration::ZERO, |cue| cue.offset);
        let end = |duration: Duration| phase.length.max(last_cue + duration);
        let seed = self.seed.derive_from(b"flows").derive(first as u64);
        let mut flows: Vec<Flows> = self
            .consumers
            .iter()
            .map(|consumers| consumers.flows(end(consumers.spec.duration), seed))
            .collect();
        if let (Some(spec), Some(before), Some(after)) =
            (&self.experiment.multicast, members_before, &self.chooser.members)
        {
            flows.extend(before.flows(after, spec.interval, end(spec.duration), seed)?);
        }
        phase.flows = flows;
        traffic::check_size(phase.flows.iter().chain(phase.cues.iter().flat_map(|cue| &cue.flows)))
    }

    fn schedule(&mut self, offset: Duration, step: usize, task: Task) {
        self.scheduled += 1;
        self.agenda.insert(AgendaKey { offset, step, sequence: self.scheduled }, task);
    }

    fn perform(&mut self, task: Task, now: Duration, step: &mut PlannedStep) -> Result<Vec<Event>> {
        let seed = self.seed.derive(step.index as u64);
        let events = match task {
            Task::Begin => self.begin(now, seed, step)?,
            Task::Inject(event) => vec![event],
            Task::Release(link) => {
                self.chooser.flapping.remove(&link);
                vec![Event::Link(link, LinkState::Up)]
            }
            Task::Churn(number) => vec![self.chooser.churn(number, seed)?],
        };
        let model = &mut self.chooser.model;
        let is_prefix = |e: &Event| matches!(e, Event::AddPrefix(..) | Event::DeletePrefix(..));
        let before = (!events.iter().all(is_prefix)).then(|| model.components());
        for event in &events {
            model.check(event)?;
            model.apply(event);
        }
        if let Some(before) = before {
            step.split |=
                before.is_split_in(&model.components(), |router| model.is_running(router));
        }
        step.events += events.len();
        self.events += events.len();
        ensure!(self.events <= MAX_TRIAL_EVENTS, "a trial has at most {MAX_TRIAL_EVENTS} events");
        Ok(events)
    }

    /// Makes the step's choices. Gives its first events, and schedules the rest.
    fn begin(&mut self, now: Duration, seed: Seed, step: &mut PlannedStep) -> Result<Vec<Event>> {
        let chooser = &mut self.chooser;
        let set_all =
            |links: &[LinkId], state| links.iter().map(|&l| Event::Link(l, state)).collect();
        let events: Vec<Event> = match self.experiment.steps[step.index].action {
            Action::Start | Action::Wait => Vec::new(),
            Action::LinkDown { ref link, silent } => set_all(
                &chooser.links(link, seed, "working link", Model::is_usable)?,
                failed(silent),
            ),
            Action::LinkUp(ref link) => {
                let has_failed = |model: &Model, link: LinkId| model.links[link] != LinkState::Up;
                set_all(&chooser.links(link, seed, "failed link", has_failed)?, LinkState::Up)
            }
            Action::LinkSet(ref link, ref change) => {
                let links = chooser.links(link, seed, "link", |_, _| true)?;
                links.into_iter().map(|link| changed(&chooser.model, link, change)).collect()
            }
            Action::LinkFlap { ref link, silent, count, down, up } => {
                let links = chooser.links(link, seed, "working link", Model::is_usable)?;
                let events = links.len() * 2 * count as usize;
                ensure!(events <= MAX_EVENTS as usize, "{events} events are over {MAX_EVENTS}");
                chooser.flapping.extend(&links);
                for (flap, &link) in (0..count).flat_map(|n| links.iter().map(move |l| (n, l))) {
                    let back = now + (down + up) * flap + down;
                    if flap + 1 == count {
                        self.schedule(back, step.index, Task::Release(link));
                    } else {
                        let set = |state| Task::Inject(Event::Link(link, state));
                        self.schedule(back, step.index, set(LinkState::Up));
                        self.schedule(back + up, step.index, set(failed(silent)));
                    }
                }
                set_all(&links, failed(silent))
            }
            Action::Router(action, ref router) => {
                let (event, wanted, state): (fn(_) -> Event, _, _) = match action {
                    RouterAction::Kill => (Event::Kill, "running router", RouterState::Running),
                    RouterAction::Pause => (Event::Pause, "running router", RouterState::Running),
                    RouterAction::Start => (Event::Start, "stopped router", RouterState::Stopped),
                    RouterAction::Resume => (Event::Resume, "paused router", RouterState::Paused),
                };
                let is_last = router.is("last");
                let suits = |model: &Model, router| {
                    model.routers[router] == state || is_last && model.check(&event(router)).is_ok()
                };
                vec![event(chooser.router(router, seed, wanted, suits)?)]
            }
            Action::Partition { ref side, silent } => {
                let (routers, links) = chooser.cut(side.as_deref(), seed)?;
                step.chosen = format!("{routers} of {} routers, by ", chooser.model.routers.len());
                let events = set_all(&links, failed(silent));
                self.partitions.push(links);
                events
            }
            Action::Heal => {
                let mut links = self.partitions.pop().context("there is no partition to heal")?;
                links.retain(|&link| chooser.model.links[link] != LinkState::Up);
                ensure!(!links.is_empty(), "every link of the partition is up again already");
                set_all(&links, LinkState::Up)
            }
            Action::PrefixAdd(ref choice) => vec![chooser.replica(choice, true, seed)?],
            Action::PrefixDelete(ref choice) => vec![chooser.replica(choice, false, seed)?],
            Action::PrefixChurn { changes, interval } => {
                let first = chooser.churn(0, seed)?;
                for number in 1..changes {
                    self.schedule(now + interval * number, step.index, Task::Churn(number));
                }
                step.chosen = format!("{changes} changes, first ");
                vec![first]
            }
            Action::Fetch { ref consumers, prefixes, interval } => {
                // Not the step's own seed: a later, larger share then holds the earlier one.
                let seed = self.seed.derive_from(b"fetch");
                let consumers = traffic::choose(consumers, &chooser.model, seed)?;
                self.flows =
                    traffic::fetches(&consumers, prefixes, interval, &chooser.model, seed)?;
                step.chosen = format!("{prefixes} prefixes at each of {} routers", consumers.len());
                Vec::new()
            }
            Action::Membership { ref router, role, joins } => {
                let (router, events) = chooser.membership(router, role, joins, seed)?;
                step.chosen = chooser.model.name(router).to_string();
                return Ok(events);
            }
            Action::GroupSend { ref router, ref group, count, interval, reach } => {
                let source = chooser.router(router, seed, "running router", Model::is_running)?;
                let own = || chooser.members.as_ref().context(NO_GROUP)?.group(source);
                let group = group.clone().map_or_else(own, Ok)?;
                step.chosen = format!("{group} from {}", chooser.model.name(source));
                self.flows =
                    vec![traffic::pushes(source, group, reach, Pace { interval, count }, seed)];
                Vec::new()
            }
        };
        step.chosen += &targets(&self.chooser.model, &events);
        Ok(events)
    }
}

fn check(step: &Step, is_early: bool, waits: bool) -> Result<()> {
    ensure!(!is_early, "`at` puts it before the step above it; list the steps in order of time");
    let needs_rest = step.expect.iter().any(|e| e.figure == Figure::Convergence);
    ensure!(
        waits || !(needs_rest || step.timeout.is_some()),
        "it does not wait for convergence, so it can have no `timeout` or `converged-within`"
    );
    Ok(())
}

fn failed(silent: bool) -> LinkState {
    if silent { LinkState::Silent } else { LinkState::Down }
}

fn changed(model: &Model, link: LinkId, change: &LinkChange) -> Event {
    let old = &model.topology.links[link];
    let mut impairment = old.impairment;
    impairment.delay = change.delay.unwrap_or(impairment.delay);
    impairment.jitter = change.jitter.unwrap_or(impairment.jitter);
    impairment.loss = change.loss.unwrap_or(impairment.loss);
    impairment.rate = change.rate.unwrap_or(impairment.rate);
    Event::SetLink(link, change.cost.unwrap_or(old.cost), impairment)
}
