//! ndnSIM's annotated text: a `router` section and a `link` section, or the link lines alone. It is
//! read as ndnSIM's AnnotatedTopologyReader reads it.

use std::collections::HashSet;

use icn_control::{Impairment, Queue};
use icn_input::{Result, units};

use super::attributes::{Column, Property};
use super::draft::Draft;
use super::elements::{Edge, Vertex};
use super::{content_lines, signed_number, words};
use crate::parse_queue;

/// That of ns-3.
const DEFAULT_QUEUE: Queue = Queue::Packets(100);

fn is_keyword(line: &str, keyword: &str) -> bool {
    let mut words = words(line);
    words.next().is_some_and(|word| word.eq_ignore_ascii_case(keyword)) && words.next().is_none()
}

pub fn recognises(text: &str) -> bool {
    let Some(first) = content_lines(text).next() else { return false };
    let columns: Vec<&str> = words(first).take(4).collect();
    let is_link = matches!(columns[..], [from, _, rate, metric]
        if !from.ends_with([',', ';', ':']) && units::rate(rate).is_ok() && units::number(metric).is_ok());
    let mut from_routers = content_lines(text).skip_while(|line| !is_keyword(line, "router"));
    is_link
        || is_keyword(first, "router")
        || is_keyword(first, "link")
        || from_routers.any(|line| is_keyword(line, "link"))
}

/// What the lines so far mean for the next link.
#[derive(Default)]
struct Earlier<'a> {
    /// ndnSIM sets each value on one helper, so a link that gives none has the last that was given.
    last: Impairment,
    pairs: HashSet<[&'a str; 2]>,
}

pub fn read(draft: &mut Draft) -> Result<()> {
    let lines = content_lines(draft.text());
    let first_section =
        lines.clone().position(|line| is_keyword(line, "router") || is_keyword(line, "link"));
    let title = first_section
        .filter(|&place| lines.clone().nth(place).is_some_and(|line| is_keyword(line, "router")));
    let (mut in_routers, mut earlier) = (false, Earlier::default());
    for (place, line) in lines.enumerate() {
        if title.is_some_and(|end| place < end) {
            draft.notes.count("skipped # line(s) before `router`, as ndnSIM does");
        } else if is_keyword(line, "router") {
            in_routers = true;
        } else if is_keyword(line, "link") {
            in_routers = false;
        } else if in_routers {
            draft.closed = true;
            router(draft, line)?;
        } else {
            link(draft, line, &mut earlier)?;
        }
    }
    Ok(())
}

/// `name comment y x system`
fn router<'a>(draft: &mut Draft<'a>, line: &'a str) -> Result<()> {
    let mut columns = words(line);
    let name = columns.next().unwrap_or(line);
    let (y, x) = (columns.nth(1), columns.next());
    if y.is_some_and(|y| units::rate(y).is_ok()) {
        return Err(draft.error(line, "this is a link, and the line `link` is missing before it"));
    }
    let (x, y) = (x.and_then(signed_number), y.and_then(signed_number));
    draft.declare(name, Vertex { x, y, ..Vertex::default() }, line)
}

/// `from to rate metric delay queue loss`, of which the ends are required.
fn link<'a>(draft: &mut Draft<'a>, line: &'a str, earlier: &mut Earlier<'a>) -> Result<()> {
    let columns: Vec<&str> = words(line).take(7).collect();
    let [from, to, ref values @ ..] = columns[..] else {
        return Err(draft.error(line, "a link needs two routers"));
    };
    if from != to && earlier.pairs.contains(&[to, from]) {
        draft.notes.count("skipped # line(s) for the way back of a link, as ndnSIM does");
        return Ok(());
    }
    earlier.pairs.insert([from, to]);
    let Impairment { delay, queue, .. } = earlier.last;
    let mut edge = Edge {
        impairment: Impairment { delay, queue, ..Impairment::default() },
        ..Edge::default()
    };
    let delay_unit = draft.reading.delay_unit.unwrap_or("s");
    let is_bare = |text: &&str| signed_number(text).is_some_and(|number| number != 0.0);
    if draft.reading.delay_unit.is_none() && values.get(2).is_some_and(is_bare) {
        draft.notes.count(
            "took # delay(s) with no unit as seconds, as ndnSIM does (--delay-unit gives another)",
        );
    }
    let kinds = [(Property::Rate, "bit"), (Property::Cost, ""), (Property::Delay, delay_unit)];
    for (text, (property, unit)) in values.iter().zip(kinds) {
        draft
            .set(&mut edge, &Column::new(property, unit), text)
            .map_err(|error| draft.error(text, error))?;
    }
    if (values.len() < 3 && !delay.is_zero()) || (values.len() < 4 && queue.is_some()) {
        draft
            .notes
            .count("gave # link(s) the delay or the queue of the line before, as ndnSIM does");
    }
    if let Some(text) = values.get(3) {
        edge.impairment.queue = queue_size(text);
        if edge.impairment.queue.is_none() {
            draft.notes.count("gave # link(s) the default queue, since only a drop-tail queue of up to 10000 packets is read");
        }
    }
    if let Some(model) = values.get(4).filter(|_| !draft.reading.drops_impairments) {
        match with_errors(edge.impairment, model, draft) {
            Some(impairment) => edge.impairment = impairment,
            None => draft.notes.count(
                "gave # link(s) no loss, since ndnSIM would refuse an attribute of the error model",
            ),
        }
    }
    earlier.last = edge.impairment;
    if edge.impairment.rate.is_some() {
        edge.impairment.queue.get_or_insert(DEFAULT_QUEUE);
    }
    draft.link([from, to], edge, line)
}

/// A number of packets, or as in `ns3::DropTailQueue,MaxPackets=20`.
fn queue_size(text: &str) -> Option<Queue> {
    let Some(settings) = text.strip_prefix("ns3::DropTailQueue") else {
        return parse_queue(text).ok();
    };
    let size = settings.split(',').find_map(|setting| {
        setting.strip_prefix("MaxPackets=").or(setting.strip_prefix("MaxSize="))
    });
    parse_queue(size?).ok()
}

/// From `ns3::RateErrorModel,ErrorUnit=ERROR_UNIT_PACKET,ErrorRate=0.05`. With no unit it counts
/// bytes. `None` if it has an attribute or a value that ns-3 lacks.
fn with_errors(mut impairment: Impairment, model: &str, draft: &mut Draft) -> Option<Impairment> {
    let mut parts = model.split(',');
    if parts.next() != Some("ns3::RateErrorModel") {
        draft.notes.ignore("error models (only a RateErrorModel is read)");
        return Some(impairment);
    }
    let (mut rate, mut unit, mut is_enabled) = (0.0, "ERROR_UNIT_BYTE", true);
    for (key, value) in parts.map(|part| part.split_once('=').unwrap_or((part, ""))) {
        match key {
            "ErrorRate" => rate = units::number(value).ok()?.min(1.0),
            "ErrorUnit" => unit = value,
            "IsEnabled" => is_enabled = !["false", "f", "0"].contains(&value),
            "RanVar" => draft.notes.ignore("RanVar (losses are drawn evenly)"),
            _ => return None,
        }
    }
    let rate = if is_enabled { rate } else { 0.0 };
    match unit {
        "ERROR_UNIT_PACKET" => impairment.loss = rate,
        "ERROR_UNIT_BYTE" => impairment.byte_loss = rate,
        "ERROR_UNIT_BIT" => impairment.byte_loss = 1.0 - (1.0 - rate).powi(8),
        _ => return None,
    }
    if impairment.byte_loss >= 1.0 {
        (impairment.loss, impairment.byte_loss) = (1.0, 0.0);
    }
    Some(impairment)
}
