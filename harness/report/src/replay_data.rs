//! The data behind the page's replay: which prefixes it has room for, and all that happened to them.
//!
//! Times are nanoseconds from the trial's cold start. Routers and links go by their positions.

use std::cmp::Reverse;

use icn_network::Event;
use icn_network::replay::Episode;
use icn_protocol::host::Group;
use icn_wire::{Prefix, Time};
use indexmap::IndexSet;
use serde_json::{Value as Json, json};

use super::layout::Layout;
use super::text::counted;
use super::trace::{History, Step, Trace, Value};

/// More would slow the page, and would not be looked at.
const MOST_PREFIXES: usize = 60;

pub struct ReplayData {
    /// JSON that is safe inside a `script` element.
    pub data: String,
    /// What it holds of the trials, and what it leaves out.
    pub coverage: String,
    /// Prefixes that the reader asked for, and that had no room.
    pub too_long: Vec<Prefix>,
}

/// How much a prefix is worth watching in one step.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Activity {
    loops: bool,
    black_holes: bool,
    changes: usize,
}

/// A prefix's claim to room in the page. The least comes first, and the earlier fields decide first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Order {
    is_runner_up: bool,
    is_not_group: bool,
    has_no_loop: bool,
    has_no_black_hole: bool,
    /// Among the prefixes of its step, from 0 for the most active.
    rank: usize,
}

/// `None` if not one prefix fits in `budget` bytes.
pub fn build(traces: &[Trace], layout: &Layout, budget: usize) -> Option<ReplayData> {
    let topology = &traces.first()?.model.topology;
    let wanted = &traces.first()?.histories.wanted;
    let to_tenths = |value: f64| (value * 10.0).round() / 10.0;
    let places: Vec<[f64; 2]> =
        layout.places.iter().map(|place| [place.x, place.y].map(to_tenths)).collect();
    let mut data = json!({
        "routers": topology.routers,
        "places": places,
        "links": topology.links.iter().map(|link| link.ends).collect::<Vec<_>>(),
        "trials": traces.iter().map(trial).collect::<Vec<_>>(),
        "prefixes": [],
        "opening": {
            "trial": traces.iter().position(|trace| trace.is_wanted),
            "prefix": wanted.first(),
        },
    });
    let mut room = budget.checked_sub(embedded(&data).len())?;
    let ranked = ranked(traces);
    let (mut kept, mut prefixes) = (IndexSet::new(), Vec::new());
    // The limit on attempts keeps this quick when nothing fits.
    for &prefix in ranked.iter().take(4 * MOST_PREFIXES + wanted.len()) {
        let histories: Vec<Json> = traces.iter().map(|trace| history(trace, prefix)).collect();
        let is_empty = histories.iter().all(Json::is_null);
        let entry = json!({ "name": prefix.to_string(), "trials": histories });
        if let Some(left) = room.checked_sub(embedded(&entry).len() + 1).filter(|_| !is_empty) {
            room = left;
            kept.insert(prefix);
            prefixes.push(entry);
        }
        if kept.len() == MOST_PREFIXES.max(wanted.len()) {
            break;
        }
    }
    kept.first()?;
    data["prefixes"] = prefixes.into();
    let too_long = wanted.iter().filter(|prefix| !kept.contains(prefix)).cloned().collect();
    Some(ReplayData { data: embedded(&data), coverage: coverage(traces, &ranked, &kept), too_long })
}

fn embedded(data: &Json) -> String {
    data.to_string().replace('<', "\\u003c")
}

/// Every prefix. After those that the reader asked for comes the best of each step of each trial, so that none lacks something to
/// show. Then come groups, those with loops, those with black holes, and the rest, each step taking turns.
fn ranked(traces: &[Trace]) -> IndexSet<&Prefix> {
    let mut candidates = Vec::new();
    for trace in traces {
        for step in &trace.steps {
            let all = trace
                .histories
                .prefixes
                .iter()
                .map(|(prefix, history)| (activity(history, step), prefix));
            let mut active: Vec<_> =
                all.filter(|(activity, _)| *activity != Activity::default()).collect();
            active.sort_by_key(|&(activity, prefix)| (Reverse(activity), prefix));
            for (rank, (activity, prefix)) in active.into_iter().enumerate() {
                let order = Order {
                    is_runner_up: rank > 0,
                    is_not_group: Group::of(prefix).is_none(),
                    has_no_loop: !activity.loops,
                    has_no_black_hole: !activity.black_holes,
                    rank,
                };
                candidates.push((order, prefix));
            }
        }
    }
    candidates.sort_by_key(|&(order, _)| order);
    let all = traces
        .iter()
        .flat_map(|trace| trace.histories.prefixes.keys().chain(trace.model.placement.keys()));
    let wanted = traces.iter().flat_map(|trace| &trace.histories.wanted);
    wanted.chain(candidates.into_iter().map(|(_, prefix)| prefix)).chain(all).collect()
}

fn activity(history: &History, step: &Step) -> Activity {
    let before = |time: Time| history.changes.partition_point(|change| change.time < time);
    Activity {
        loops: begun_in(&history.loops, step) > 0,
        black_holes: begun_in(&history.black_holes, step) > 0,
        changes: before(step.end).saturating_sub(before(step.begin)),
    }
}

fn begun_in(episodes: &[Episode], step: &Step) -> usize {
    episodes.iter().filter(|episode| (step.begin..step.end).contains(&episode.start)).count()
}

fn coverage(traces: &[Trace], all: &IndexSet<&Prefix>, kept: &IndexSet<&Prefix>) -> String {
    if kept.len() == all.len() {
        return "It has every prefix.".to_owned();
    }
    let left_out = |has: fn(&History) -> bool| {
        let had = |prefix: &Prefix| {
            traces.iter().any(|t| t.histories.prefixes.get(prefix).is_some_and(has))
        };
        all.difference(kept).filter(|prefix| had(prefix)).count()
    };
    format!(
        "It has {} of {}: first any groups and those with loops or black holes, then those that changed most. Of \
         those left out, {} had a loop and {} a black hole. The flag --prefix of harness report chooses any other.",
        kept.len(),
        counted(all.len(), "prefix", "prefixes"),
        left_out(|history| !history.loops.is_empty()),
        left_out(|history| !history.black_holes.is_empty()),
    )
}

fn offset(trace: &Trace, time: Time) -> Json {
    match time {
        Time::NEVER => Json::Null,
        time => time.as_nanos().saturating_sub(trace.origin.as_nanos()).into(),
    }
}

fn trial(trace: &Trace) -> Json {
    let step = |step: &Step| {
        let total = |episodes: fn(&History) -> &[Episode]| -> usize {
            trace.histories.prefixes.values().map(|h| begun_in(episodes(h), step)).sum()
        };
        json!({
            "index": step.index,
            "label": step.label,
            "begin": offset(trace, step.begin),
            "end": offset(trace, step.end),
            "loops": total(|history| &history.loops),
            "holes": total(|history| &history.black_holes),
        })
    };
    let mut model = trace.model.clone();
    let event = |(time, event): &(Time, Event)| {
        let mut entry = json!({ "time": offset(trace, *time), "text": model.describe(event) });
        model.apply(event);
        match event {
            Event::Link(link, _) | Event::SetLink(link, ..) | Event::SetDirections(link, ..) => {
                let loses_all = model.topology.links[*link].loses_all_one_way();
                entry["link"] = json!(link);
                entry["state"] =
                    if loses_all { json!("silent") } else { json!(model.links[*link]) };
            }
            Event::Kill(router)
            | Event::Start(router)
            | Event::Pause(router)
            | Event::Resume(router) => {
                entry["router"] = json!(router);
                entry["state"] = json!(model.routers[*router]);
            }
            _ => {}
        }
        if let Event::AddPrefix(router, prefix)
        | Event::DeletePrefix(router, prefix)
        | Event::Subscribe(router, prefix)
        | Event::Unsubscribe(router, prefix) = event
        {
            entry["router"] = json!(router);
            entry["prefix"] = json!(prefix.to_string());
            entry["anchors"] = json!(model.is_anchor(*router, prefix));
            entry["receives"] = json!(model.is_receiver(*router, prefix));
        }
        entry
    };
    let adjacencies =
        trace.adjacencies.iter().map(|a| json!([offset(trace, a.time), a.link, a.side, a.number]));
    json!({
        "name": trace.variant.name,
        "ranked": !icn_network::replay::counts_all_hops(&trace.model),
        "steps": trace.steps.iter().map(step).collect::<Vec<_>>(),
        "events": trace.events.iter().map(event).collect::<Vec<_>>(),
        "foreign": trace.model.protocol.is_foreign(),
        "adjacencies": adjacencies.collect::<Vec<_>>(),
    })
}

/// Null if the trial had no room for it.
fn history(trace: &Trace, prefix: &Prefix) -> Json {
    let unrouted = History::default();
    let history = trace.histories.prefixes.get(prefix).unwrap_or(&unrouted);
    if history.forgotten {
        return Json::Null;
    }
    let (mut routes, mut trees, mut announcements) = (Vec::new(), Vec::new(), Vec::new());
    for change in &history.changes {
        let (time, router) = (offset(trace, change.time), change.router());
        match trace.histories.value(change) {
            Value::NoRoute => routes.push(json!([time, router])),
            Value::Route { distance, anchor, next_hops } => {
                let distance = Some(distance).filter(|&&distance| distance != u64::MAX);
                routes.push(json!([time, router, distance, anchor, next_hops]));
            }
            Value::Tree { root, parent, upstream } => {
                trees.push(json!([time, router, root, parent, upstream]))
            }
            Value::Announced(announced) => announcements.push(json!([time, router, announced])),
        }
    }
    let episodes = |episodes: &[Episode]| -> Vec<Json> {
        let end = |episode: &Episode| offset(trace, episode.end.unwrap_or(Time::NEVER));
        let describe = |episode: &Episode| {
            let start = offset(trace, episode.start);
            json!({ "start": start, "end": end(episode), "routers": episode.routers })
        };
        episodes.iter().map(describe).collect()
    };
    json!({
        "anchors": trace.model.placement.get(prefix).cloned().unwrap_or_default(),
        "routes": routes,
        "trees": trees,
        "announcements": announcements,
        "receivers": trace.model.receivers.get(prefix).cloned().unwrap_or_default(),
        "loops": episodes(&history.loops),
        "holes": episodes(&history.black_holes),
    })
}

#[cfg(test)]
mod tests {
    use icn_catalogue::ProtocolName;
    use icn_network::Model;
    use icn_topology::{RouterId, Topology};

    use super::*;
    use icn_experiment::study::Variant;

    /// `/p1` changes 10 times, `/p2` 20 times and so on, and only `/p1` has a loop.
    fn trace() -> Trace {
        let topology =
            Topology { routers: vec!["a".parse().unwrap()].into(), ..Topology::default() };
        let protocol = ProtocolName::default();
        let model = Model::new(topology, protocol, Default::default(), 1);
        let mut trace =
            Trace::new(Default::default(), Variant { protocol, name: "x".into() }, model);
        let (begin, end) = (Time::ZERO, Time::NEVER);
        trace.steps.push(Step {
            is_repeated: false,
            index: 0,
            label: "start".into(),
            begin,
            end,
            sent: Default::default(),
        });
        for number in 1..=4 {
            let prefix: Prefix = format!("/p{number}").parse().unwrap();
            for distance in 0..10 * number {
                let route = Value::Route { distance, anchor: None, next_hops: Default::default() };
                trace.histories.set(&prefix, begin, RouterId::new(0), route);
            }
        }
        let (prefix, history) = trace.histories.prefixes.first_mut().unwrap();
        history.loops.push(Episode {
            prefix: prefix.clone(),
            routers: vec![RouterId::new(0)],
            start: begin,
            end: None,
        });
        trace
    }

    #[test]
    fn a_tight_budget_keeps_the_loop_then_the_busiest_and_says_so() {
        let traces = [trace()];
        let layout = Layout::new(&traces[0].model.topology);
        let whole = build(&traces, &layout, usize::MAX).unwrap();
        assert_eq!(whole.coverage, "It has every prefix.");

        let budget = whole.data.len() - 1;
        let cut = build(&traces, &layout, budget).unwrap();
        let data: Json = serde_json::from_str(&cut.data).unwrap();
        let names: Vec<&Json> =
            data["prefixes"].as_array().unwrap().iter().map(|p| &p["name"]).collect();
        assert_eq!(names, ["/p1", "/p4", "/p3"]);
        assert!(cut.data.len() <= budget && cut.coverage.starts_with("It has 3 of 4 prefixes"));
        assert!(build(&traces, &layout, 300).is_none());
    }
}
