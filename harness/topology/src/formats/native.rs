//! Our own YAML. It is written for this tool, so what is wrong in it is refused and not mended.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use icn_input::yaml::{Fields, Node};
use icn_input::{Error, Result, units, unknown};
use icn_wire::{Prefix, RouterName};
use indexmap::IndexMap;
use schemars::JsonSchema;

use super::signed_number;
use crate::{
    Link, Placement, RouterId, Settings, Topology, VERSION, WorkloadParts, limits, parse_protocol,
    schema,
};

pub fn read(root: &Node, stem: &str) -> Result<Topology> {
    root.check_version(VERSION)?;
    if let Some(node) = root.get("topology").or(root.get("steps")) {
        return Err(node.error("this is an experiment, not a topology; use `harness run`"));
    }
    let file = fields::<schema::File>(root)?;
    let mut routers = Routers::default();
    if let Some(list) = file.get("routers") {
        list.list()?.iter().try_for_each(|node| routers.declare(node))?;
        routers.closed = !routers.first_seen.is_empty();
    }
    let links = read_links(file, &mut routers)?;
    routers.closed = true;

    let settings = Settings::from_fields(file)?;
    let timers = file.get("timers").or(file.get("options")).unwrap_or(root);
    settings.check().map_err(|error| timers.error(error))?;
    let count = routers.first_seen.len();
    let workload = |node: &Node| {
        WorkloadParts::from_yaml(node)?.complete(None, count).map_err(|error| node.error(error))
    };
    Ok(Topology {
        name: file.get("name").map_or(Ok(stem), Node::text)?.to_owned(),
        protocol: file.parse("protocol", parse_protocol)?,
        settings,
        links: links.into(),
        prefixes: file.get("prefixes").map(|node| read_prefixes(node, &routers)).transpose()?,
        workload: file.get("workload").filter(|_| count > 0).map(workload).transpose()?,
        coordinates: read_places(file.get("coordinates"), &routers, coordinates)?,
        positions: read_places(file.get("positions"), &routers, position)?,
        routers: routers.first_seen.values().map(|node| node.parse(name)).collect::<Result<_>>()?,
    })
}

/// A map with the keys that the schema gives it.
fn fields<T: JsonSchema>(node: &Node) -> Result<Fields<'_>> {
    node.fields(&schema::keys::<T>())
}

fn name(text: &str) -> Result<RouterName> {
    text.parse().map_err(Error::new)
}

#[derive(Default)]
struct Routers<'a> {
    first_seen: IndexMap<&'a str, &'a Node>,
    /// Whether a new name is a mistake.
    closed: bool,
}

impl<'a> Routers<'a> {
    fn declare(&mut self, node: &'a Node) -> Result<()> {
        let name = node.text()?;
        if let Some(first) = self.first_seen.insert(name, node) {
            return Err(node.repeats(format_args!("router `{name}`"), first));
        }
        limits::ROUTERS.check(self.first_seen.len()).map_err(|error| node.error(error))
    }

    fn find(&self, node: &Node) -> Result<RouterId> {
        let name = node.text()?;
        let unknown = || node.error(unknown("router", name, self.first_seen.keys()));
        self.first_seen.get_index_of(name).map(RouterId::new).ok_or_else(unknown)
    }

    fn find_or_declare(&mut self, node: &'a Node) -> Result<RouterId> {
        if !self.closed && !self.first_seen.contains_key(node.text()?) {
            self.declare(node)?;
        }
        self.find(node)
    }
}

fn read_links<'a>(file: Fields<'a>, routers: &mut Routers<'a>) -> Result<Vec<Link>> {
    let mut defaults = Link::new(RouterId::new(0), RouterId::new(0));
    if let Some(node) = file.get("defaults") {
        read_properties(fields::<schema::Properties>(node)?, &mut defaults)?;
    }
    let keys = schema::keys::<schema::FullLink>();
    let mut links = Vec::new();
    let mut seen: HashMap<[RouterId; 2], &Node> = HashMap::new();
    for node in file.get("links").map_or(Ok(&[][..]), Node::list)? {
        let mut link = defaults.clone();
        let mut ends = node;
        if node.is_map() {
            let fields = node.fields(&keys)?;
            read_properties(fields, &mut link)?;
            ends = fields.require("ends")?;
        }
        let [from, to] = ends.one_or_many() else {
            return Err(ends.error(
                "a link has two ends: write [a, b], or {ends: [a, b], cost: 2}, \
                 with quotes round a name that has a comma",
            ));
        };
        let (a, b) = (routers.find_or_declare(from)?, routers.find_or_declare(to)?);
        if a == b {
            return Err(to.error(format_args!("a link cannot join `{}` to itself", to.text()?)));
        }
        if let Some(first) = seen.insert([a.min(b), a.max(b)], node) {
            let what = format!("the link between `{}` and `{}`", from.text()?, to.text()?);
            return Err(node.repeats(what, first));
        }
        links.push(Link { ends: [a, b], ..link });
    }
    Ok(links)
}

fn read_properties(fields: Fields, link: &mut Link) -> Result<()> {
    let Link { cost, impairment, .. } = link;
    *cost = fields.parse("cost", units::cost)?.unwrap_or(*cost);
    impairment.delay = fields.parse("delay", units::duration)?.unwrap_or(impairment.delay);
    impairment.jitter = fields.parse("jitter", units::duration)?.unwrap_or(impairment.jitter);
    impairment.loss = fields.parse("loss", units::loss)?.unwrap_or(impairment.loss);
    impairment.rate = fields.parse("rate", units::rate_limit)?.unwrap_or(impairment.rate);
    Ok(())
}

fn read_prefixes(node: &Node, routers: &Routers) -> Result<Placement> {
    let entries = node.entries()?;
    limits::PREFIXES.check(entries.len()).map_err(|error| node.error(error))?;
    let routes = entries.len().saturating_mul(routers.first_seen.len());
    limits::ROUTES.check(routes).map_err(|error| node.error(error))?;
    let mut placement = Placement::new();
    let mut seen = HashMap::new();
    for (key, value) in entries {
        let prefix = key.parse(str::parse::<Prefix>)?;
        if let Some(first) = seen.insert(prefix.clone(), key) {
            return Err(key.repeats(format_args!("`{prefix}`"), first));
        }
        let mut anchors = BTreeSet::new();
        for anchor in value.one_or_many() {
            if !anchors.insert(routers.find(anchor)?) {
                return Err(anchor.repeats(format_args!("anchor `{}`", anchor.text()?), anchor));
            }
        }
        if anchors.is_empty() {
            return Err(value.error(format_args!("{prefix} needs at least one anchor")));
        }
        placement.insert(prefix, anchors);
    }
    Ok(placement)
}

fn read_places(
    node: Option<&Node>,
    routers: &Routers,
    read: fn(&Node) -> Result<(f64, f64)>,
) -> Result<BTreeMap<RouterId, (f64, f64)>> {
    let entries = node.map_or(Ok(&[][..]), Node::entries)?;
    entries.iter().map(|(router, place)| Ok((routers.find(router)?, read(place)?))).collect()
}

fn coordinates(node: &Node) -> Result<(f64, f64)> {
    if !node.is_map() {
        return Err(node.error("coordinates are written as {lat: 39.7, lon: -105.0}"));
    }
    let fields = node.fields(&["lat", "lon"])?;
    let degrees = |key, most: f64| {
        fields.require(key)?.parse(|text| {
            let degrees = signed_number(text).filter(|degrees| degrees.abs() <= most);
            degrees.ok_or_else(|| {
                format!("`{key}` is in degrees from -{most} to {most}, not `{text}`")
            })
        })
    };
    Ok((degrees("lon", 180.0)?, degrees("lat", 90.0)?))
}

fn position(node: &Node) -> Result<(f64, f64)> {
    let number = |node: &Node| node.as_text().and_then(signed_number);
    match node.one_or_many() {
        [x, y] => number(x).zip(number(y)),
        _ => None,
    }
    .ok_or_else(|| node.error("a position is two numbers, as [x, y]"))
}
