//! Multiplies an experiment's lists out into trials.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use icn_catalogue::ProtocolName;
use icn_catalogue::scope::set_everywhere;
use icn_input::unknown;
use icn_network::{Event, Growth, Model};
use icn_protocol::Options;
use icn_protocol::options::OptionValue;
use icn_topology::{Placement, Settings, Topology, WorkloadParts, allow_for_size, format_option};

use super::members::Members;
use super::seed::Seed;
use super::{Phase, Plan, PlannedTrial, Scenario, copies, links, timeline};
use crate::comparison::check_baseline;
use crate::results::{Coordinates, Trial, VERSION};
use crate::spec::{Experiment, Mode, Point, Script, Sweep, WorkloadSweep};

const MAX_TRIALS: usize = 100_000;
/// Events, replicas and drawn links in the whole plan, which is held in memory.
const MAX_SIZE: usize = 10_000_000;

impl Plan {
    /// Fails, with the place in the file, if any step is impossible in any trial.
    pub fn new(experiment: &Experiment) -> Result<Plan> {
        let mut plan = Plan {
            version: VERSION,
            name: experiment.name.clone(),
            description: experiment.description.clone(),
            source: experiment.source.clone(),
            seed: experiment.scripts[0].seed,
            baseline: experiment.baseline,
            repeat_until: experiment.repeat.precision(),
            capture: experiment.capture,
            programs: Vec::new(),
            topologies: experiment.topologies.clone(),
            scenarios: Vec::new(),
            trials: Vec::new(),
        };
        let mut size = 0;
        for (index, topology) in experiment.topologies.iter().enumerate() {
            let variants = variants(experiment, topology)?;
            let loads = loads(experiment)?;
            check_count(
                plan.trials.len() + variants.len() * loads.len() * experiment.repeat.most(),
            )?;
            let first = plan.scenarios.len();
            // Protocols take turns, so that a slow spell of the host does not fall on one of them.
            for repetition in 1..=experiment.repeat.most() {
                for (load, point) in &loads {
                    let mut sweep = Point::new();
                    if experiment.topologies.len() > 1 {
                        sweep.insert("topology".to_owned(), topology.name.clone());
                    }
                    sweep.extend(point.clone());
                    let at = Coordinates { sweep, repetition, ..Coordinates::default() };
                    size += plan.add_scenario(experiment, index, *load, at, &variants)?;
                    ensure!(
                        size <= MAX_SIZE,
                        "the plan has over {MAX_SIZE} events and replicas; split the experiment"
                    );
                }
            }
            for load in 0..loads.len() {
                let repetitions = plan.scenarios[first + load..].iter_mut().step_by(loads.len());
                copies::mark(&mut repetitions.collect::<Vec<_>>(), &topology.links);
            }
        }
        if let Some(baseline) = plan.baseline {
            check_baseline(baseline, plan.trials.iter().map(|planned| planned.trial.at.protocol))?;
        }
        plan.check_protocols()?;
        plan.programs = plan.named_programs();
        Ok(plan)
    }

    /// Adds a scenario and its trials, and gives its size.
    fn add_scenario(
        &mut self,
        experiment: &Experiment,
        index: usize,
        Load { script, parts, mode }: Load,
        mut at: Coordinates,
        variants: &[Variant],
    ) -> Result<usize> {
        let topology = &experiment.topologies[index];
        let seed = Seed::new(script.seed).derive(at.repetition as u64);
        // Short enough for a JSON reader that has only doubles.
        let trial_seed = seed.value() >> 32;
        let context = context(&at);
        let placement = match &script.workload {
            None if script.without_prefixes => Placement::new(),
            None => topology.placement()?,
            Some(workload) => {
                let mut topology = topology.clone();
                let parts = WorkloadParts { seed: workload.seed.or(Some(trial_seed)), ..parts };
                let placed = topology.override_workload(parts).and_then(|_| topology.placement());
                at.replicas = topology.workload.map(|workload| workload.replicas);
                placed.map_err(|error| workload.place.error(format_args!("{error}{context}")))?
            }
        };
        describe(&mut at, topology, &placement);
        let mut map = topology.clone();
        let links = script.links.as_ref().map(|ranges| {
            links::draw(ranges, &mut map.links, seed);
            map.links.clone()
        });
        let mut model = Model::new(map, ProtocolName::default(), placement, trial_seed);
        let mut members = None;
        if let Some((spec, mode)) = script.multicast.as_ref().zip(mode) {
            let chosen = Members::new(spec, mode, &model, seed.derive_from(b"group"));
            let chosen =
                chosen.map_err(|error| spec.place.error(format_args!("{error:#}{context}")))?;
            members.insert(chosen).joins()?.iter().for_each(|event| model.apply(event));
        }
        let mut placement = model.placement.clone();
        // The model of each trial puts the routers' addresses back.
        placement.retain(|prefix, anchors| model.router_at(prefix).is_none() || anchors.len() > 1);
        let receivers = model.receivers.clone();
        let mut phases =
            timeline::phases(script, model, members, seed, experiment.repeat.most() > 1, &context)?;
        let growth = take_growth(&mut phases, topology);
        for node in &experiment.set_apart {
            let names = topology.routers.iter().chain(&growth.routers);
            let name = node.text()?;
            if names.clone().all(|known| known.as_str() != name) {
                return Err(node
                    .error(format_args!(
                        "{}{context}",
                        unknown("router", name, names.map(|name| name.as_str()))
                    ))
                    .into());
            }
        }
        for Variant { protocol, options, point } in variants {
            let mut at =
                Coordinates { trial: self.trials.len() + 1, protocol: *protocol, ..at.clone() };
            at.sweep.extend(point.clone());
            let resolved = protocol.resolve(options).0.into_iter();
            let resolved =
                resolved.filter(|(name, _)| protocol.is_foreign() || topology.plane.heeds(name));
            let resolved = resolved.map(|(name, value)| (name, format_option(&value))).collect();
            self.trials.push(PlannedTrial {
                trial: Trial { at, seed: trial_seed, options: resolved, host: None },
                scenario: self.scenarios.len(),
                options: options.clone(),
            });
        }
        let replicas: usize = placement.values().map(BTreeSet::len).sum();
        let apps = script.apps.iter().map(|spec| spec.app.clone()).collect();
        let scenario =
            Scenario { topology: index, placement, receivers, links, growth, apps, phases };
        let events: usize = scenario.steps().map(|step| step.events.max(1)).sum();
        let links = scenario.links.as_ref().map_or(0, |links| links.len());
        self.scenarios.push(scenario);
        Ok(replicas + events + links)
    }
}

/// Takes the additions out of the steps, and tells each step how many routers are yet to come.
fn take_growth(phases: &mut [Phase], topology: &Topology) -> Growth {
    let mut to_come = 0;
    for Phase { steps, cues, .. } in phases.iter_mut().rev() {
        for (step, cue) in steps.iter_mut().rev().zip(cues.iter().rev().filter(|cue| cue.begins)) {
            step.routers_to_come = to_come;
            to_come +=
                cue.events.iter().filter(|event| matches!(event, Event::AddRouter(_))).count();
        }
    }
    let cues = phases.iter_mut().flat_map(|phase| &mut phase.cues);
    Growth::take_from(cues.flat_map(|cue| &mut cue.events), topology)
}

fn check_count(trials: usize) -> Result<()> {
    ensure!(trials <= MAX_TRIALS, "the sweep has over {MAX_TRIALS} trials; split the experiment");
    Ok(())
}

/// Says in which scenario an error arose, where there are several.
fn context(at: &Coordinates) -> String {
    let repetition = (at.repetition > 1).then(|| format!("repetition {}", at.repetition));
    let point = Some(at.point()).filter(|point| !point.is_empty());
    let parts: Vec<String> = point.into_iter().chain(repetition).collect();
    if parts.is_empty() { String::new() } else { format!(" (at {})", parts.join(", ")) }
}

fn describe(at: &mut Coordinates, topology: &Topology, placement: &Placement) {
    let replicas: BTreeSet<usize> = placement.values().map(BTreeSet::len).collect();
    at.topology = topology.name.clone();
    at.routers = topology.routers.len();
    at.links = topology.links.len();
    at.anchors = placement.values().flatten().collect::<BTreeSet<_>>().len();
    at.prefixes = placement.len();
    at.replicas = at.replicas.or(replicas.first().copied().filter(|_| replicas.len() == 1));
}

/// Each of `points` with each of `values`. A list of one is no sweep, and gets no coordinate.
fn multiply<T: Clone, V>(
    points: Vec<(T, Point)>,
    name: &str,
    values: &[V],
    show: impl Fn(&V) -> String,
    set: impl Fn(&mut T, &V),
) -> Result<Vec<(T, Point)>> {
    if values.is_empty() {
        return Ok(points);
    }
    check_count(points.len() * values.len())?;
    let with = |(mut item, mut point): (T, Point), value| {
        set(&mut item, value);
        if values.len() > 1 {
            point.insert(name.to_owned(), show(value));
        }
        (item, point)
    };
    let pairs = points.iter().flat_map(|point| values.iter().map(move |value| (point, value)));
    Ok(pairs.map(|(point, value)| with(point.clone(), value)).collect())
}

/// What is placed on the network.
#[derive(Clone, Copy)]
struct Load<'a> {
    script: &'a Script,
    parts: WorkloadParts,
    /// Of the group, if there is one.
    mode: Option<Mode>,
}

fn loads(experiment: &Experiment) -> Result<Vec<(Load<'_>, Point)>> {
    let mut loads = Vec::new();
    for script in &experiment.scripts {
        loads.extend(workloads(script)?);
        check_count(loads.len())?;
    }
    Ok(loads)
}

fn workloads(script: &Script) -> Result<Vec<(Load<'_>, Point)>> {
    let load = Load { script, parts: WorkloadParts::default(), mode: None };
    let mut points = vec![(load, script.point.clone())];
    if let Some(WorkloadSweep { anchors, prefixes, replicas, .. }) = &script.workload {
        let show = usize::to_string;
        points =
            multiply(points, "anchors", anchors, show, |load, &n| load.parts.anchors = Some(n))?;
        points =
            multiply(points, "prefixes", prefixes, show, |load, &n| load.parts.prefixes = Some(n))?;
        points =
            multiply(points, "replicas", replicas, show, |load, &n| load.parts.replicas = Some(n))?;
    }
    let modes = script.multicast.as_ref().map_or(&[][..], |multicast| &multicast.modes);
    multiply(
        points,
        "mode",
        modes,
        |mode| mode.word().to_owned(),
        |load, &mode| load.mode = Some(mode),
    )
}

/// A protocol with one value for each timer and option.
struct Variant {
    protocol: ProtocolName,
    options: Options,
    point: Point,
}

/// An option of one protocol multiplies the trials of that protocol alone.
fn variants(experiment: &Experiment, topology: &Topology) -> Result<Vec<Variant>> {
    let own = [topology.protocol.unwrap_or_default()];
    let protocols = if experiment.protocols.is_empty() { &own } else { &experiment.protocols[..] };
    let mut variants = Vec::new();
    for &protocol in protocols {
        let mut sweep: Sweep = experiment.timers.clone();
        sweep.extend(experiment.options.get(&protocol).cloned().unwrap_or_default());
        let mut points = vec![(topology.settings.for_protocol(protocol), Point::new())];
        for (name, values) in &sweep {
            let set = |options: &mut Options, value: &OptionValue| {
                set_everywhere(options, name, value.clone())
            };
            points = multiply(points, name, values, format_option, set)?;
        }
        for (mut options, point) in points {
            allow_for_size(&mut options, protocol, topology.routers.len());
            let own = [(protocol, options.clone())].into();
            let settings = Settings { timers: Options::default(), options: own };
            settings.check().map_err(|error| experiment.settings_place.error(error))?;
            variants.push(Variant { protocol, options, point });
        }
    }
    Ok(variants)
}
