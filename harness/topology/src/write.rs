//! Writes a topology file, one link to a line, that reads back as the same topology.

use std::fmt::{self, Write};

use icn_catalogue::ProtocolName;
use icn_control::{Impairment, Queue};
use icn_input::units::{format_duration, format_loss, format_rate};
use icn_input::yaml::{self, quote};
use icn_protocol::Options;
use icn_protocol::options::OptionValue;
use serde_json::{Map, Value};

use super::settings::SHARED;
use super::{
    HyperbolicPoint, Link, LinkDefaults, Mixed, RouterId, StaticRoute, Topology, VERSION, Workload,
    format_option, format_queue, forwarding, keys,
};

const WIDTH: usize = 100;

impl Topology {
    pub fn to_yaml(&self) -> String {
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = self.write_yaml(&mut text);
        text
    }

    /// The keys `protocol`, `timers`, `forwarding` and `options`, where they say anything.
    fn settings_yaml(&self) -> String {
        let mut keys = Map::new();
        keys.extend(
            self.protocol.map(|protocol| ("protocol".to_owned(), as_written(protocol).into())),
        );
        for (key, specs) in SHARED {
            let mut set = options(&self.settings.timers);
            set.retain(|name, _| specs.iter().any(|spec| spec.name == name));
            keys.insert(key.to_owned(), set.into());
        }
        for (key, value) in options(&self.settings.timers) {
            forwarding::put_scoped(&mut keys[keys::FORWARDING.name], &key, value);
        }
        let own = self.settings.options.iter().map(|(p, set)| (as_written(*p), options(set)));
        keys.insert("options".to_owned(), own.collect());
        keys.retain(|_, value| value.as_object().is_none_or(|map| !map.is_empty()));
        // Maps of words and numbers can always be written.
        if keys.is_empty() { String::new() } else { yaml::to_string(&keys).unwrap_or_default() }
    }

    fn write_yaml(&self, out: &mut String) -> fmt::Result {
        let name = |id: RouterId| quote(self.routers[id].as_str());
        writeln!(out, "version: {VERSION}\nname: {}", quote(&self.name))?;
        if !self.plane.is_ndn() {
            writeln!(out, "plane: {}", self.plane)?;
        }
        out.push_str(&self.settings_yaml());
        if let Some(Workload { anchors, prefixes, replicas, seed }) = self.workload {
            let counts = format!("anchors: {anchors}, prefixes: {prefixes}, replicas: {replicas}");
            writeln!(out, "workload: {{{counts}, seed: {seed}}}")?;
        }
        writeln!(out, "routers: {}", list(self.router_ids().map(name)))?;
        if self.defaults != LinkDefaults::default() {
            let link = self.defaults.link(RouterId::new(0), RouterId::new(1));
            writeln!(out, "defaults: {{{}}}", properties(&link, LinkDefaults::default()))?;
        }
        let link = |link: &Link| {
            let ends = format!("[{}, {}]", name(link.ends[0]), name(link.ends[1]));
            match properties(link, self.defaults) {
                properties if properties.is_empty() => format!("- {ends}"),
                properties => format!("- {{ends: {ends}, {properties}}}"),
            }
        };
        section(out, "links", self.links.iter().map(link))?;
        if self.prefixes.as_ref().is_some_and(|prefixes| prefixes.is_empty()) {
            writeln!(out, "prefixes: {{}}")?;
        }
        let prefixes = self.prefixes.iter().flatten().map(|(prefix, anchors)| {
            entry(&quote(&prefix.to_string()), &list(anchors.iter().copied().map(name)))
        });
        section(out, "prefixes", prefixes)?;
        let coordinates = self.coordinates.iter().map(|(&id, (longitude, latitude))| {
            entry(&name(id), &format!("{{lat: {latitude}, lon: {longitude}}}"))
        });
        section(out, "coordinates", coordinates)?;
        let positions = self.positions.iter();
        section(
            out,
            "positions",
            positions.map(|(&id, (x, y))| entry(&name(id), &format!("[{x}, {y}]"))),
        )?;
        let hyperbolic = self.hyperbolic.iter().map(|(&id, HyperbolicPoint { radius, angles })| {
            let angle = match angles[..] {
                [one] => one.to_string(),
                _ => list(angles.iter().map(f64::to_string)),
            };
            entry(&name(id), &format!("{{radius: {radius}, angle: {angle}}}"))
        });
        section(out, "hyperbolic", hyperbolic)?;
        self.mixed.iter().try_for_each(|mixed| self.write_mixed(mixed, out))
    }

    fn write_mixed(&self, mixed: &Mixed, out: &mut String) -> fmt::Result {
        let name = |id: RouterId| quote(self.routers[id].as_str());
        let routers = list(mixed.routers.iter().copied().map(name));
        writeln!(
            out,
            "foreign:\n  adapter: {}\n  routers: {routers}",
            quote(&as_written(mixed.adapter))
        )?;
        let of_router = |routes: &[StaticRoute]| {
            let route = |route: &StaticRoute| {
                format!("{}: {}", quote(&route.prefix.to_string()), name(route.via))
            };
            let routes_text: Vec<String> = routes.iter().map(route).collect();
            entry(&name(routes[0].at), &format!("{{{}}}", routes_text.join(", ")))
        };
        section(
            out,
            "static-routes",
            mixed.routes.chunk_by(|one, other| one.at == other.at).map(of_router),
        )
    }
}

/// A program is given by its whole path, since the file may be written anywhere.
fn as_written(protocol: ProtocolName) -> String {
    let path = protocol.program().map(|program| program.path.display().to_string());
    path.unwrap_or_else(|| protocol.to_string())
}

/// Writes nothing where there are no lines.
fn section(out: &mut String, key: &str, lines: impl Iterator<Item = String>) -> fmt::Result {
    for (index, line) in lines.enumerate() {
        if index == 0 {
            writeln!(out, "{key}:")?;
        }
        writeln!(out, "  {line}")?;
    }
    Ok(())
}

/// YAML needs a `?` before a key of more than 1,024 characters.
fn entry(key: &str, value: &str) -> String {
    if key.len() < 1000 { format!("{key}: {value}") } else { format!("? {key}\n  : {value}") }
}

/// A bracketed list, folded to the width of a page.
fn list(items: impl Iterator<Item = String>) -> String {
    let mut text = String::from("[");
    let mut column = "routers: [".len();
    for (index, item) in items.enumerate() {
        if index > 0 && column + item.len() + 2 >= WIDTH {
            text.push_str(",\n    ");
            column = 4;
        } else if index > 0 {
            text.push_str(", ");
            column += 2;
        }
        text.push_str(&item);
        column += item.len();
    }
    text + "]"
}

fn options(options: &Options) -> Map<String, Value> {
    let typed = |value: &OptionValue| match *value {
        OptionValue::Count(count) => Value::from(count),
        OptionValue::Real(real) => Value::from(real),
        OptionValue::Switch(switch) => Value::from(switch),
        _ => Value::from(format_option(value)),
    };
    options.0.iter().map(|(name, value)| (name.clone(), typed(value))).collect()
}

fn properties(link: &Link, defaults: LinkDefaults) -> String {
    let mut all =
        Vec::from_iter((link.cost != defaults.cost).then(|| format!("cost: {}", link.cost)));
    all.extend(differences(link.impairment, defaults.impairment));
    all.extend(
        link.reverse
            .map(|back| format!("reverse: {{{}}}", differences(back, link.impairment).join(", "))),
    );
    all.extend(link.starts_down.then(|| "state: down".to_owned()));
    all.join(", ")
}

/// The keys that make `new` of `old`.
fn differences(new: Impairment, old: Impairment) -> Vec<String> {
    let keys = [
        (new.delay != old.delay, "delay", format_duration(new.delay)),
        (new.jitter != old.jitter, "jitter", format_duration(new.jitter)),
        (new.loss != old.loss, "loss", format_loss(new.loss)),
        (new.byte_loss != old.byte_loss, "byte-loss", format!("{:e}", new.byte_loss)),
        (new.rate != old.rate, "rate", new.rate.map_or("none".to_owned(), format_rate)),
        (new.queue != old.queue, "queue", format_queue(new.queue.unwrap_or(Queue::DEFAULT))),
    ];
    keys.iter()
        .filter(|(differs, ..)| *differs)
        .map(|(_, key, value)| format!("{key}: {value}"))
        .collect()
}
