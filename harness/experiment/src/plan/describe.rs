//! The words by which results name a step, and what it was done to.

use std::collections::BTreeMap;

use icn_network::{Event, Model};

use crate::spec::Step;

pub fn targets(model: &Model, events: &[Event]) -> String {
    let is_link =
        |event: &Event| matches!(event, Event::Link(..)) || event.link_settings().is_some();
    if events.len() > 1 && events.len() == model.links.len() && events.iter().all(is_link) {
        return "all links".to_owned();
    }
    let target = |event: &Event| match *event {
        Event::Link(link, _) | Event::SetLink(link, ..) | Event::SetDirections(link, ..) => {
            model.link_name(link)
        }
        Event::AddLink(ref link) => link.ends.map(|end| model.name(end).as_str()).join(" - "),
        Event::Kill(router)
        | Event::Start(router)
        | Event::Pause(router)
        | Event::Resume(router) => model.name(router).to_string(),
        Event::AddPrefix(router, ref prefix) | Event::DeletePrefix(router, ref prefix) => {
            format!("{prefix} at {}", model.name(router))
        }
        _ => model.describe(event),
    };
    events.iter().map(target).collect::<Vec<_>>().join(", ")
}

/// Each step's name or key, numbered if others share it.
pub fn labels(steps: &[Step]) -> Vec<String> {
    let titles = steps.iter().map(|step| step.name.as_deref().unwrap_or(step.key));
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    let mut number = |title| *counts.entry(title).and_modify(|count| *count += 1).or_insert(1);
    let numbered: Vec<(&str, usize)> = titles.map(|title| (title, number(title))).collect();
    let label = |(title, number): (&str, usize)| match counts[title] {
        1 => title.to_owned(),
        _ => format!("{title} #{number}"),
    };
    numbered.into_iter().map(label).collect()
}
