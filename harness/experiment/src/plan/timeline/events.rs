//! Turns each step into events on the network as it will then be.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use icn_network::{Event, LinkState, Model, RouterState};
use icn_topology::LinkId;

use super::{MAX_TRIAL_EVENTS, Planner, Task};
use crate::plan::PlannedStep;
use crate::plan::choose::NO_GROUP;
use crate::plan::describe::targets;
use crate::plan::links;
use crate::plan::seed::Seed;
use crate::plan::traffic::{self, Pace};
use crate::spec::{Action, LinkChoice, MAX_EVENTS, RouterAction};

impl Planner<'_> {
    pub(super) fn perform(
        &mut self,
        task: Task,
        now: Duration,
        step: &mut PlannedStep,
    ) -> Result<Vec<Event>> {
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
        let cannot_split = |event: &Event| {
            matches!(
                event,
                Event::AddPrefix(..)
                    | Event::DeletePrefix(..)
                    | Event::AddLink(_)
                    | Event::AddRouter(_)
            )
        };
        let before = (!events.iter().all(cannot_split)).then(|| model.components());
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
            Action::LinkSet { ref link, change, one_way } => {
                let links = chooser.links(link, seed, "link", |_, _| true)?;
                let sender = match link {
                    LinkChoice::Between(first, _) if one_way => {
                        chooser.model.topology.router(first)
                    }
                    _ => None,
                };
                let changed = |id: LinkId| {
                    let mut link = chooser.model.topology.links[id].clone();
                    change.apply(&mut link, sender);
                    Event::set_link(id, &link)
                };
                let events = links.into_iter().map(changed).collect();
                if let (true, LinkChoice::Between(from, to)) = (one_way, link) {
                    step.chosen = format!("from {from} to {to}");
                    return Ok(events);
                }
                events
            }
            Action::LinkAdd(ref ends, change) => {
                let mut link = chooser.new_link(ends, seed)?;
                links::draw_added(
                    self.script.links.as_ref(),
                    &mut link,
                    chooser.model.links.len(),
                    self.seed,
                );
                change.apply(&mut link, None);
                vec![Event::AddLink(link)]
            }
            Action::RouterAdd(ref name, ref neighbours) => {
                step.chosen = name.to_string();
                let mut events = vec![Event::AddRouter(name.clone())];
                for (mut link, id) in chooser
                    .links_of_new_router(neighbours, seed)?
                    .into_iter()
                    .zip(chooser.model.links.len()..)
                {
                    let word = if events.len() == 1 { ", joined to" } else { "," };
                    step.chosen += &format!("{word} {}", chooser.model.name(link.ends[1]));
                    links::draw_added(self.script.links.as_ref(), &mut link, id, self.seed);
                    events.push(Event::AddLink(link));
                }
                return Ok(events);
            }
            Action::App { ref name, ref router, starts } => {
                let spec = self
                    .script
                    .apps
                    .iter()
                    .find(|spec| spec.app.name == *name)
                    .context("there is no such app")?;
                let order = match starts {
                    true => self.apps.start(spec, router.as_ref(), chooser, [self.seed, seed])?,
                    false => self.apps.stop(name, router.as_ref(), chooser, seed)?,
                };
                let hosts: Vec<&str> = order
                    .routers
                    .iter()
                    .map(|&router| chooser.model.name(router).as_str())
                    .collect();
                step.chosen = format!("{name} at {}", hosts.join(", "));
                self.app_order = Some(order);
                Vec::new()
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
        Event::Kill(_) | Event::Pause(_) | Event::Resume(_) => true,
        _ => event.link_settings().is_some_and(|(link, _, directions)| {
            directions.iter().any(|way| way.loss >= 1.0)
                != model.topology.links[link].loses_all_one_way()
        }),
    }
}

fn failed(silent: bool) -> LinkState {
    if silent { LinkState::Silent } else { LinkState::Down }
}
