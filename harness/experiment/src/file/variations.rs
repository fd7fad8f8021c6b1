//! Finds the lists that stand where a number could, and gives the file once for each combination.

use icn_input::Result;
use icn_input::keys::{Key, Shape};
use icn_input::yaml::Node;
use icn_topology::Topology;

use super::values::at_least_one;
use crate::spec::Point;

const MAX_COMBINATIONS: usize = 10_000;

/// One list of values.
struct Sweep<'a> {
    /// The keys that lead to it, as in `links.delay`.
    path: String,
    list: &'a Node,
    values: &'a [Node],
}

struct Search<'a> {
    topologies: &'a [Topology],
    found: Vec<Sweep<'a>>,
}

/// The file with one value in the place of each list, for every combination of values. The last
/// list changes fastest.
pub fn all<'a>(
    root: &'a Node,
    keys: &[Key],
    topologies: &'a [Topology],
) -> Result<impl Iterator<Item = (Node, Point)> + use<'a>> {
    let mut search = Search { topologies, found: Vec::new() };
    search.map(root, keys, "")?;
    let sweeps = search.found;
    let mut count: usize = 1;
    for sweep in &sweeps {
        count = count.saturating_mul(sweep.values.len());
        if count > MAX_COMBINATIONS {
            return Err(sweep.list.error(format_args!(
                "the lists make over {MAX_COMBINATIONS} combinations; split the experiment"
            )));
        }
    }
    let names = names(&sweeps);
    Ok((0..count).map(move |number| combination(root, &sweeps, &names, number)))
}

fn combination(root: &Node, sweeps: &[Sweep], names: &[String], number: usize) -> (Node, Point) {
    let mut rest = number;
    let mut chosen = Vec::new();
    for sweep in sweeps.iter().rev() {
        chosen.insert(0, &sweep.values[rest % sweep.values.len()]);
        rest /= sweep.values.len();
    }
    let mut point = Point::new();
    for ((sweep, name), value) in sweeps.iter().zip(names).zip(&chosen) {
        // A list of one is no sweep, and gets no coordinate.
        if sweep.values.len() > 1 {
            point.insert(name.clone(), value.as_text().unwrap_or_default().trim().to_owned());
        }
    }
    let file = root.replacing(&|node| {
        let place = sweeps.iter().position(|sweep| sweep.list.is_same_list(node))?;
        Some(chosen[place].clone())
    });
    (file, point)
}

/// Each sweep's path, numbered if others share it.
fn names(sweeps: &[Sweep]) -> Vec<String> {
    let name = |(place, sweep): (usize, &Sweep)| {
        let sharing = |among: &[Sweep]| among.iter().filter(|s| s.path == sweep.path).count();
        match sharing(sweeps) {
            1 => sweep.path.clone(),
            _ => format!("{} #{}", sweep.path, sharing(&sweeps[..=place])),
        }
    };
    sweeps.iter().enumerate().map(name).collect()
}

impl<'a> Search<'a> {
    /// A value that does not fit its shape is left for its reader to refuse.
    fn value(&mut self, node: &'a Node, shape: &Shape, path: &str) -> Result<()> {
        match *shape {
            Shape::Swept(_) if node.is_list() => self.add(node, path),
            Shape::AnyOf(shapes) if self.names_routers(node, shapes) => Ok(()),
            Shape::AnyOf(shapes) => shapes.iter().try_for_each(|one| self.value(node, one, path)),
            Shape::List(item) if node.is_list() => {
                // The steps' own keys say enough, so the name of their list is left out.
                let path = if path.ends_with("steps") { "" } else { path };
                node.list()?.iter().try_for_each(|each| self.value(each, item, path))
            }
            Shape::Map(keys) => self.map(node, keys, path),
            Shape::MapFrom(keys) => self.map(node, &keys(), path),
            Shape::Defined(_, inner) | Shape::Described(_, inner) => self.value(node, inner, path),
            _ => Ok(()),
        }
    }

    fn map(&mut self, node: &'a Node, keys: &[Key], path: &str) -> Result<()> {
        for key in keys {
            if let Some(value) = node.get(key.name) {
                let dot = if path.is_empty() { "" } else { "." };
                self.value(value, &key.shape, &format!("{path}{dot}{}", key.name))?;
            }
        }
        Ok(())
    }

    /// Where both a list of routers and a sweep could stand, it is the former if it holds a word,
    /// or a number that is a router's name.
    fn names_routers(&self, node: &Node, shapes: &[Shape]) -> bool {
        let is_name = |text: &str| {
            let digits = text.trim().trim_end_matches('%').trim_end();
            digits.parse::<f64>().is_err()
                || self.topologies.iter().any(|topology| topology.router(text).is_some())
        };
        shapes.iter().any(|shape| matches!(shape, Shape::List(Shape::Name)))
            && node.one_or_many().iter().filter_map(Node::as_text).any(is_name)
    }

    fn add(&mut self, list: &'a Node, path: &str) -> Result<()> {
        if self.found.iter().any(|sweep| sweep.list.is_same_list(list)) {
            return Ok(());
        }
        let values = at_least_one(list)?;
        if values.len() > MAX_COMBINATIONS {
            return Err(list.error(format_args!("a sweep has at most {MAX_COMBINATIONS} values")));
        }
        for (place, value) in values.iter().enumerate() {
            let text = value.text()?.trim();
            let is_same = |earlier: &&Node| earlier.as_text().map(str::trim) == Some(text);
            if let Some(first) = values[..place].iter().find(is_same) {
                return Err(value.repeats(format_args!("`{text}`"), first));
            }
        }
        self.found.push(Sweep { path: path.to_owned(), list, values });
        Ok(())
    }
}
