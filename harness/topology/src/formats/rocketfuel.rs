//! Rocketfuel's router-level maps (`.cch`), and its inferred weights and latencies.

use icn_input::{Result, Source, units};

use super::attributes::{Column, Property};
use super::draft::Draft;
use super::elements::{Edge, Vertex};
use super::{Format, content_lines, words};
use crate::Notes;

fn is_id(word: &str) -> bool {
    word.parse::<i64>().is_ok()
}

pub fn is_cch(line: &str) -> bool {
    let mut words = words(line);
    match (words.next(), words.next()) {
        (Some(id), Some(next)) if is_id(id) => {
            next.starts_with('@') && line.contains("->")
                || id.starts_with('-') && next.starts_with('=')
        }
        _ => false,
    }
}

/// `id @place [+] [bb] (degree) [&externals] -> <neighbour>... {-external}... =name radius`
pub fn read_cch(draft: &mut Draft) -> Result<()> {
    draft.directed = true;
    for line in content_lines(draft.text()) {
        let id = words(line).next().unwrap_or(line);
        if is_id(id) && id.starts_with('-') {
            draft.notes.count("dropped # router(s) of other networks");
            continue;
        }
        let Some((_, neighbours)) = line.split_once("->").filter(|_| is_id(id)) else {
            return Err(
                draft.error(line, "expected a router, as in `1 @Place (2) -> <2> <3> =name r0`")
            );
        };
        draft.declare(id, Vertex::default(), line)?;
        for word in words(neighbours).take_while(|word| !word.starts_with('=')) {
            match word.strip_prefix('<').and_then(|word| word.strip_suffix('>')) {
                Some(neighbour) if is_id(neighbour) => {
                    draft.link([id, neighbour], Edge::default(), word)?
                }
                _ if word.starts_with('{') => {
                    draft.notes.count("dropped # link(s) to other networks")
                }
                _ => return Err(draft.error(word, "expected a neighbour, such as <12>")),
            }
        }
    }
    draft.notes.ignore("places and DNS names (routers are named by id)");
    Ok(())
}

/// Weights and latencies are written alike, so only the file's name tells them apart.
pub fn values_format(source: &Source) -> Option<Format> {
    let start = content_lines(source.text()).take(100);
    let is_link = |line| match words(line).take(4).collect::<Vec<_>>()[..] {
        [from, to, value] => {
            [from, to].iter().all(|end| !end.ends_with([',', ';'])) && units::number(value).is_ok()
        }
        _ => false,
    };
    let name = source.stem().to_lowercase();
    let is_rocketfuel =
        source.name().contains(".intra") || start.clone().any(|line| line.contains(",+"));
    if !start.clone().all(is_link) {
        None
    } else if name.contains("latenc") || name.contains("delay") {
        Some(Format::RocketfuelLatencies)
    } else {
        is_rocketfuel.then_some(Format::RocketfuelWeights)
    }
}

pub fn note_guess(format: Format, notes: &mut Notes) {
    notes.say(match format {
        Format::RocketfuelLatencies => "read the values as delays in ms, going by the file's name (for costs, use --input-format edge-list)",
        _ => "read the values as costs (for delays, use --input-format rocketfuel-latencies)",
    });
}

/// `from to value`. Rocketfuel gives each direction.
pub fn read_values(format: Format, draft: &mut Draft) -> Result<()> {
    let column = match format {
        Format::RocketfuelLatencies => Column::new(Property::Delay, "ms"),
        _ => Column::new(Property::Cost, ""),
    };
    for line in content_lines(draft.text()) {
        let [from, to, value] = words(line).take(4).collect::<Vec<_>>()[..] else {
            return Err(draft.error(line, "expected two routers and a number"));
        };
        let mut edge = Edge::default();
        draft.parse(value, |value| column.set(&mut edge, value))?;
        draft.link([from, to], edge, line)?;
    }
    draft.infer_partial_direction();
    Ok(())
}
