//! Lays the steps out in time, and turns each into events on the network as it will then be.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use icn_input::Error;
use icn_network::{Event, LinkState, Model, RouterState};
use icn_topology::LinkId;

use super::choose::{Chooser, NO_GROUP};
use super::describe::{labels, targets};
use super::members::Members;
use super::rounds::{self, Round};
use super::seed::Seed;
use super::traffic::{self, Consumers, Flows, Pace};
use super::{EventBatch, Phase, PlannedStep};
use crate::expect::Figure;
use crate::spec::{Action, ForEach, LinkChange, MAX_EVENTS, RouterAction, Script, Step};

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

struct Planner<'a> {
    script: &'a Script,
    chooser: Chooser,
    seed: Seed,
    /// The experiment has several repetitions.
    is_repeated: bool,
    /// Says in which trials a step is impossible.
    context: &'a str,
    /// Of the script's steps.
    labels: Vec<String>,
    /// The script's step behind each one planned so far.
    planned: Vec<&'a Step>,
    /// What sets the random choices of each apart: its place in the file, and its round. So they do
    /// not depend on how many rounds came before.
    draws: Vec<u64>,
    phases: Vec<Phase>,
    round: Option<Round>,
    agenda: BTreeMap<AgendaKey, Task>,
    scheduled: usize,
    events: usize,
    /// The phase in hand has an event that routers learn of only by hellos, or by their absence.
    turns_on_hellos: bool,
    /// The links that each partition cut, until it is healed.
    partitions: Vec<Vec<LinkId>>,
    consumers: Option<Consumers<'a>>,
    /// What the task in hand has asked routers to send.
    flows: Vec<Flows>,
}

/// `context` says in which trials a step is impossible.
pub fn phases(
    script: &Script,
    model: Model,
    members: Option<Members>,
    seed: Seed,
    is_repeated: bool,
    context: &str,
) -> Result<Vec<Phase>> {
    let consumers = script.traffic.as_ref().map(|spec| {
        let consumers = Consumers::new(spec, &model, seed.derive_from(b"traffic"));
        consumers.map_err(|error| spec.place.error(format_args!("{error:#}{context}")))
    });
    let mut planner = Planner {
        script,
        consumers: consumers.transpose()?,
        flows: Vec::new(),
        chooser: Chooser::new(model, members),
        seed,
        is_repeated,
        context,
        labels: labels(&script.steps),
        planned: Vec::new(),
        draws: Vec::new(),
        phases: Vec::new(),
        round: None,
        agenda: BTreeMap::new(),
        scheduled: 0,
        events: 0,
        turns_on_hellos: false,
        partitions: Vec::new(),
    };
    let mut next = 0;
    for spec in &script.for_each {
        planner.add_steps(next..spec.steps.start)?;
        planner.add_rounds(spec)?;
        next = spec.steps.end;
    }
    planner.add_steps(next..script.steps.len())?;
    Ok(planner.phases)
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
    fn error(&self, step: &Step, error: anyhow::Error) -> Error {
        let round = self.round.as_ref().map(|round| format!(", for {}", round.item.join(" - ")));
        let (round, context) = (round.unwrap_or_default(), self.context);
        step.place.error(format!("{}: {error:#}{round}{context}", step.key))
    }

    fn add_rounds(&mut self, spec: &ForEach) -> Result<(), Error> {
        let context = self.context;
        let refuse = |why: &str| spec.place.error(format_args!("for-each: {why}{context}"));
        let seed = self.seed.derive_from(b"for-each").derive(spec.steps.start as u64);
        let before = self.chooser.model.clone();
        let items = rounds::items(spec, &before, seed).map_err(|e| refuse(&e.to_string()))?;
        for (item, number) in items.into_iter().zip(1..) {
            self.round = Some(Round { number, items: spec.items, item: item.names(&before) });
            (self.chooser.each, self.chooser.took_each) = (Some(item), false);
            self.add_steps(spec.steps.clone())?;
            if !self.chooser.took_each {
                return Err(refuse("none of its steps is done to `each`, as in `link-down: each`"));
            }
            let after = &self.chooser.model;
            if after.links != before.links || after.routers != before.routers {
                return Err(refuse(
                    "a round must bring back the links and routers that it takes away, so that \
                     the next meets the same network; add a step such as `link-up: each`",
                ));
            }
        }
        (self.round, self.chooser.each) = (None, None);
        Ok(())
    }

    /// Adds the script's steps at these places. The last of them ends a phase.
    fn add_steps(&mut self, places: Range<usize>) -> Result<(), Error> {
        let steps = &self.script.steps[..places.end];
        let mut first = places.start;
        for last in places {
            let waits = waits(&steps[last], last == first, steps.get(last + 1));
            if waits || last + 1 == steps.len() {
                let phase = self.phase(first..=last, waits)?;
                self.phases.push(phase);
                first = last + 1;
            }
        }
        Ok(())
    }

    fn phase(&mut self, places: RangeInclusive<usize>, waits: bool) -> Result<Phase, Error> {
        let (script, first) = (self.script, self.planned.len());
        let last = &script.steps[*places.end()];
        let mut phase = Phase {
            timeout: waits.then_some(last.timeout.unwrap_or(script.timeout)),
            dilation: last.dilation.unwrap_or(script.dilation),
            ..Phase::default()
        };
        let (mut began, mut ended) = (Duration::ZERO, Duration::ZERO);
        for place in places.clone() {
            let (step, index) = (&script.steps[place], self.planned.len());
            let start = step.at.unwrap_or(ended);
            check(step, index, start < began, waits && place == *places.end())
                .map_err(|error| self.error(step, error))?;
            (began, ended) = (start, start + step.action.length() + step.linger);
            phase.length = phase.length.max(ended);
            phase.steps.push(PlannedStep {
                index,
                key: step.key.to_owned(),
                label: self.labels[place].clone(),
                expect: script.expect.iter().chain(&step.expect).cloned().collect(),
                round: self.round.clone(),
                ..PlannedStep::default()
            });
            self.planned.push(step);
            let round = self.round.as_ref().map_or(0, |round| round.number as u64);
            self.draws.push(round << 32 | place as u64);
            self.schedule(start, index, Task::Begin);
        }
        let members = self.chooser.members.clone();
        while let Some((AgendaKey { offset, step: index, .. }, task)) = self.agenda.pop_first() {
            let begins = matches!(task, Task::Begin);
            let planned = &mut phase.steps[index - first];
            let events = self.perform(task, offset, planned);
            let events = events.map_err(|error| self.error(self.planned[index], error))?;
            phase.cues.push(EventBatch {
                offset,
                begins,
                events,
                flows: std::mem::take(&mut self.flows),
            });
        }
        if first > 0 {
            self.add_flows(&mut phase, members.as_ref(), first)
                .map_err(|error| self.error(last, error))?;
        }
        phase.hello_phase = self.hello_phase(first);
        Ok(phase)
    }

    /// A step that is taken only once follows the last at once, as does one that is meant to
    /// overlap it.
    fn hello_phase(&mut self, first: usize) -> Option<f64> {
        let turns_on_hellos = std::mem::take(&mut self.turns_on_hellos);
        let is_one_of_several = self.is_repeated || self.round.is_some();
        let is_from_rest = self.phases.last().is_some_and(|phase| phase.timeout.is_some());
        let seed = self.seed.derive_from(b"hello").derive(self.draws[first]);
        (turns_on_hellos && is_one_of_several && is_from_rest).then(|| seed.share())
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
        let seed = self.seed.derive_from(b"flows").derive(self.draws[first]);
        let mut flows: Vec<Flows> = self
            .consumers
            .iter()
            .map(|consumers| consumers.flows(end(consumers.spec.duration), seed))
            .collect();
        if let (Some(spec), Some(before), Some(after)) =
            (&self.script.multicast, members_before, &self.chooser.members)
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
        let seed = self.seed.derive(self.draws[step.index]);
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
            self.turns_on_hellos |= turns_on_hellos(event, model);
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
        let events: Vec<Event> = match self.planned[step.index].action {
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

/// `model` is the network before the event.
fn turns_on_hellos(event: &Event, model: &Model) -> bool {
    match *event {
        Event::Link(link, state) => [state, model.links[link]].contains(&LinkState::Silent),
        Event::SetLink(link, _, set) => {
            (set.loss >= 1.0) != (model.topology.links[link].impairment.loss >= 1.0)
        }
        Event::Kill(_) | Event::Pause(_) | Event::Resume(_) => true,
        _ => false,
    }
}

fn check(step: &Step, index: usize, is_early: bool, waits: bool) -> Result<()> {
    ensure!(index < MAX_TRIAL_EVENTS, "a trial has at most {MAX_TRIAL_EVENTS} steps");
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
