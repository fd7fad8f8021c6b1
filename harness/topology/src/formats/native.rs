//! Our own YAML. It is written for this tool, so what is wrong in it is refused and not mended.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use icn_catalogue::Plane;
use icn_control::Directory;
use icn_control::addresses::{check_prefix, written_block};
use icn_input::keys::{Field, Fields, Keys, check_version};
use icn_input::yaml::Node;
use icn_input::{Error, Result, unknown};
use icn_wire::{Block, Prefix, RouterName};
use indexmap::IndexMap;

use super::signed_number;
use crate::keys::{
    CoordinateKeys, ENDS, FileKeys, HyperbolicKeys, PropertyKeys, REVERSE, STATE, file_keys,
    full_link_keys,
};
use crate::options::read_protocol;
use crate::{
    HyperbolicPoint, Link, LinkChange, LinkDefaults, Mixed, Placement, RouterId, Settings,
    Topology, VERSION, WorkloadParts, forwarding, limits,
};

pub fn read(root: &Node, stem: &str) -> Result<Topology> {
    check_version(root, VERSION)?;
    if let Some(node) = root.get("topology").or(root.get("steps")) {
        return Err(node.error("this is an experiment, not a topology; use `harness run`"));
    }
    let file = FileKeys::among(Fields::read(root, &file_keys())?);
    let mut routers = Routers::default();
    file.routers.list()?.iter().try_for_each(|node| routers.declare(node))?;
    routers.closed = !routers.first_seen.is_empty();
    let defaults = file.defaults.read(read_defaults)?.unwrap_or_default();
    let links = read_links(&file, defaults, &mut routers)?;
    routers.closed = true;

    // The options may call a program by its name.
    let protocol = file.protocol.read(read_protocol)?;
    let plane = file.plane.parse(str::parse)?.unwrap_or_default();
    let mixed = Mixed::read(file.foreign, file.static_routes, &links, |node| routers.find(node))?;
    let settings = Settings::read(&file)?;
    for router in file.forwarding.read(forwarding::routers)?.unwrap_or_default() {
        routers.find(router)?;
    }
    let timers = file.timers.get().or(file.options.get()).unwrap_or(root);
    settings.check().map_err(|error| timers.error(error))?;
    let count = routers.first_seen.len();
    let workload = |node: &Node| {
        WorkloadParts::from_yaml(node)?.complete(None, count).map_err(|error| node.error(error))
    };
    Ok(Topology {
        name: file.name.read(Node::text)?.unwrap_or(stem).to_owned(),
        protocol,
        plane,
        settings,
        mixed,
        links: links.into(),
        defaults,
        prefixes: file.prefixes.read(|node| read_prefixes(node, plane, &routers))?,
        workload: file.workload.get().filter(|_| count > 0).map(workload).transpose()?,
        coordinates: read_places(file.coordinates, &routers, coordinates)?,
        positions: read_places(file.positions, &routers, position)?,
        hyperbolic: read_places(file.hyperbolic, &routers, hyperbolic_point)?,
        routers: routers.first_seen.values().map(|node| node.parse(name)).collect::<Result<_>>()?,
    })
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

fn read_defaults(node: &Node) -> Result<LinkDefaults> {
    let mut link = Link::new(RouterId::new(0), RouterId::new(1));
    LinkChange::read(Fields::read(node, PropertyKeys::ALL)?)?.apply(&mut link, None);
    Ok(LinkDefaults { cost: link.cost, impairment: link.impairment })
}

fn read_links<'a>(
    file: &FileKeys<'a>,
    defaults: LinkDefaults,
    routers: &mut Routers<'a>,
) -> Result<Vec<Link>> {
    let defaults = defaults.link(RouterId::new(0), RouterId::new(1));
    let keys = full_link_keys();
    let mut links = Vec::new();
    let mut seen: HashMap<[RouterId; 2], &Node> = HashMap::new();
    for node in file.links.list()? {
        let mut link = defaults.clone();
        let mut ends = node;
        if node.is_map() {
            let fields = Fields::read(node, &keys)?;
            LinkChange::read(fields)?.apply(&mut link, None);
            if let Some(reverse) = fields.field(&REVERSE).get() {
                let change = LinkChange::read(Fields::read(reverse, PropertyKeys::ALL)?)?;
                change.check_one_way().map_err(|error| reverse.error(error))?;
                change.apply(&mut link, Some(defaults.ends[1]));
            }
            link.starts_down = fields.field(&STATE).parse(starts_down)?.unwrap_or(false);
            ends = fields.field(&ENDS).require()?;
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

fn starts_down(state: &str) -> Result<bool> {
    match state.to_lowercase().as_str() {
        "up" => Ok(false),
        "down" => Ok(true),
        _ => Err(unknown("state", state, ["up", "down"])),
    }
}

fn read_prefixes(node: &Node, plane: Plane, routers: &Routers) -> Result<Placement> {
    let entries = node.entries()?;
    limits::PREFIXES.check(entries.len()).map_err(|error| node.error(error))?;
    let routes = entries.len().saturating_mul(routers.first_seen.len());
    limits::ROUTES.check(routes).map_err(|error| node.error(error))?;
    let (mut placement, mut blocks) = (Placement::new(), Directory::default());
    let mut seen = HashMap::new();
    for (key, value) in entries {
        let prefix = key.parse(str::parse::<Prefix>)?;
        if let Some(first) = seen.insert(prefix.clone(), key) {
            return Err(key.repeats(format_args!("`{prefix}`"), first));
        }
        // The plane may yet be given by a flag, or by an experiment.
        if plane == Plane::Ip || Block::of(&prefix).is_some() {
            check_prefix(&prefix)
                .and_then(|()| blocks.add(written_block(&prefix).map(|_| &prefix)))
                .map_err(|why| key.error(why))?;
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

fn read_places<T>(
    field: Field,
    routers: &Routers,
    read: fn(&Node) -> Result<T>,
) -> Result<BTreeMap<RouterId, T>> {
    let entries = field.entries()?;
    entries.iter().map(|(router, place)| Ok((routers.find(router)?, read(place)?))).collect()
}

fn coordinates(node: &Node) -> Result<(f64, f64)> {
    if !node.is_map() {
        return Err(node.error("coordinates are written as {lat: 39.7, lon: -105.0}"));
    }
    let keys = CoordinateKeys::read(node)?;
    Ok((degrees(keys.longitude, 180.0)?, degrees(keys.latitude, 90.0)?))
}

fn degrees(field: Field, most: f64) -> Result<f64> {
    let key = field.name();
    field.require()?.parse(|text| {
        let degrees = signed_number(text).filter(|degrees| degrees.abs() <= most);
        degrees.ok_or_else(|| format!("`{key}` is in degrees from -{most} to {most}, not `{text}`"))
    })
}

fn position(node: &Node) -> Result<(f64, f64)> {
    let number = |node: &Node| node.as_text().and_then(signed_number);
    let position = match node.one_or_many() {
        [x, y] => number(x).zip(number(y)),
        _ => None,
    };
    position.ok_or_else(|| node.error("a position is two numbers, as [x, y]"))
}

fn hyperbolic_point(node: &Node) -> Result<HyperbolicPoint> {
    if !node.is_map() {
        return Err(node.error("hyperbolic coordinates are written as {radius: 15.7, angle: 3.03}"));
    }
    let keys = HyperbolicKeys::read(node)?;
    let number = |node: &Node| {
        node.parse(|text| signed_number(text).ok_or_else(|| format!("`{text}` is not a number")))
    };
    let angles = keys.angle.require()?.one_or_many().iter().map(number).collect::<Result<_>>()?;
    HyperbolicPoint::new(number(keys.radius.require()?)?, angles).map_err(|error| node.error(error))
}
