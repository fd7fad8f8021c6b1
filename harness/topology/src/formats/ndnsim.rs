//! ndnSIM's annotated text: a `router` section and a `link` section, or the link lines alone.

use icn_input::{Result, units};

use super::draft::{Draft, Edge, Vertex};
use super::{content_lines, signed_number, words};

fn is_keyword(line: &str, keyword: &str) -> bool {
    let mut words = words(line);
    words.next().is_some_and(|word| word.eq_ignore_ascii_case(keyword)) && words.next().is_none()
}

pub fn recognises(text: &str) -> bool {
    let Some(first) = content_lines(text).next() else { return false };
    let columns: Vec<&str> = words(first).take(4).collect();
    let is_link = matches!(columns[..], [from, _, rate, metric]
        if !from.ends_with([',', ';', ':']) && units::rate(rate).is_ok() && units::number(metric).is_ok());
    is_link || is_keyword(first, "router") || is_keyword(first, "link")
}

pub fn read(draft: &mut Draft) -> Result<()> {
    let mut in_routers = false;
    for line in content_lines(draft.text()) {
        if is_keyword(line, "router") {
            in_routers = true;
        } else if is_keyword(line, "link") {
            in_routers = false;
        } else if in_routers {
            draft.closed = true;
            router(draft, line)?;
        } else {
            link(draft, line)?;
        }
    }
    draft.infer_direction();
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
fn link<'a>(draft: &mut Draft<'a>, line: &'a str) -> Result<()> {
    let mut columns = words(line);
    let (Some(from), Some(to)) = (columns.next(), columns.next()) else {
        return Err(draft.error(line, "a link needs two routers"));
    };
    let mut edge = Edge::default();
    if let Some(rate) = columns.next() {
        edge.impairment.rate = Some(draft.parse(rate, units::rate)?);
    }
    if let Some(metric) = columns.next() {
        edge.weight = Some(draft.parse(metric, units::number)?);
    }
    if let Some(delay) = columns.next() {
        edge.impairment.delay = draft.parse(delay, units::duration)?;
    }
    if columns.next().is_some() {
        draft.notes.ignore("the queue column");
    }
    if let Some(model) = columns.next() {
        match packet_loss(model) {
            Some(loss) => edge.impairment.loss = loss,
            None => draft.notes.ignore("error models (only a loss rate for packets is read)"),
        }
    }
    draft.link([from, to], edge, line)
}

/// From `ns3::RateErrorModel,ErrorUnit=ERROR_UNIT_PACKET,ErrorRate=0.05`.
fn packet_loss(model: &str) -> Option<f64> {
    let settings = model.strip_prefix("ns3::RateErrorModel,")?.split(',');
    settings.clone().find(|&setting| setting == "ErrorUnit=ERROR_UNIT_PACKET")?;
    let rate = settings.clone().find_map(|setting| setting.strip_prefix("ErrorRate="))?;
    units::number(rate).ok().filter(|&loss| loss <= 1.0)
}
