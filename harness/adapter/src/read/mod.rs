//! Reads an adapter's file. Every template is tried here, so that a mistake is shown in its place.

mod options;
mod packets;
mod routes;
mod steps;

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::time::Duration;

use icn_catalogue::adapter::{Control, Plane};
use icn_catalogue::{Adapter, Program};
use icn_input::keys::{Field, Fields, Key, Keys, Shape, check_version, version_key};
use icn_input::yaml::{self, Node};
use icn_input::{Result, Source, declare_keys, units, unknown};
use icn_protocol::Promise;
use icn_protocol::host::{Declaration, OptionDeclaration, OptionType};

use crate::scope::Scope;
use crate::{capabilities, host, ready_names, ready_source, template, waits};
use steps::StepReader;

const VERSION: u64 = 1;
const USUAL_START_GAP: Duration = Duration::from_millis(20);
/// The harness itself uses these in a container.
const TAKEN_PATHS: [&str; 7] =
    ["/router", "/programs", "/harness", "/tmp", "/proc", "/dev", "/sys"];
/// A container has the host's, or its image's.
const SYSTEM_PATHS: [&str; 6] = ["/usr", "/opt", "/bin", "/sbin", "/lib", "/lib64"];
const PROMISES: [(&str, Promise); 6] = [
    ("reachability", Promise::Reachability),
    ("shortest-path", Promise::ShortestPath),
    ("equal-cost-next-hops", Promise::EqualCostNextHops),
    ("ranked-next-hops", Promise::RankedNextHops),
    ("onward-next-hops", Promise::OnwardNextHops),
    ("no-loop-at-rest", Promise::NoLoopAtRest),
];

const fn key(name: &'static str) -> Key {
    Key::optional(name, Shape::Text)
}

const BASE: Key = key("base");

declare_keys! {
    /// The top level, after `version` and `base`.
    struct FileKeys {
        plane: key("plane"),
        programs: key("programs"),
        path: key("path"),
        image: key("image"),
        capabilities: key("capabilities"),
        promises: key("promises"),
        next_hop_limit: key("next-hop-limit"),
        max_cost: key("max-cost"),
        options: key("options"),
        files: key("files"),
        folders: key("folders"),
        environment: key("environment"),
        prepare: key("prepare"),
        start: key("start"),
        add_prefix: key("add-prefix"),
        remove_prefix: key("remove-prefix"),
        set_cost: key("set-cost"),
        add_route: key("add-route"),
        routes: key("routes"),
        packets: key("packets"),
        notice: key("notice"),
        settle: key("settle"),
        tick: key("tick"),
        start_gap: key("start-gap"),
    }
}

/// A file's keys, and then those of its base, and of that one's base.
struct Layers<'a>(Vec<FileKeys<'a>>);

impl<'a> Layers<'a> {
    /// From the first file that has the key.
    fn one(&self, pick: fn(&FileKeys<'a>) -> Field<'a>) -> Field<'a> {
        let given = self.0.iter().map(pick).find(|field| field.get().is_some());
        given.unwrap_or(pick(&self.0[0]))
    }

    /// The entries of a map from all the files. A later one replaces an earlier one of its name.
    fn merged(&self, pick: fn(&FileKeys<'a>) -> Field<'a>) -> Result<Vec<&'a (Node, Node)>> {
        let mut all: Vec<&(Node, Node)> = Vec::new();
        for file in self.0.iter().rev() {
            for entry in pick(file).entries()? {
                match all.iter_mut().find(|(name, _)| name.as_text() == entry.0.as_text()) {
                    Some(earlier) => *earlier = entry,
                    None => all.push(entry),
                }
            }
        }
        Ok(all)
    }
}

pub fn program(name: &str, path: PathBuf, source: &Source) -> Result<Program> {
    let mut roots = vec![yaml::parse(source)?];
    check_version(&roots[0], VERSION)?;
    if roots[0].get("links").or(roots[0].get("topology")).is_some() {
        return Err(source.error("this is a topology or an experiment, and not an adapter"));
    }
    let mut bases = BTreeMap::new();
    while let Some(node) = roots.last().and_then(|root| root.get(BASE.name)) {
        let name = node.text()?;
        let base = ready_source(name)
            .ok_or_else(|| node.error(unknown("ready adapter", name, ready_names())))??;
        bases.insert(base.name().to_owned(), host::hash(base.text().as_bytes()));
        roots.push(yaml::parse(&base)?);
    }
    let keys = [&[version_key(VERSION), BASE], FileKeys::ALL].concat();
    let layers = roots.iter().map(|root| Fields::read(root, &keys).map(FileKeys::among));
    let layers = Layers(layers.collect::<Result<_>>()?);
    let (adapter, declaration) = read(&layers, source)?;
    Ok(Program {
        name: name.to_owned(),
        path,
        sha256: host::hash(source.text().as_bytes()),
        files: bases,
        libraries: host::hashes(&adapter),
        interpreter: None,
        declaration,
        adapter: Some(Box::new(adapter)),
    })
}

fn read(file: &Layers, source: &Source) -> Result<(Adapter, Declaration)> {
    let options = options::read(&file.merged(|keys| keys.options)?)?;
    let plane = word(
        file.one(|keys| keys.plane).require()?,
        "plane",
        &[("ndn", Plane::Ndn), ("ip", Plane::Ip)],
    )?;
    let folder = source.folder().unwrap_or(Path::new(""));
    let mut adapter = Adapter {
        source: source.text().to_owned(),
        plane,
        programs: each(file.one(|keys| keys.programs).require()?, program_name)?,
        path: listed(file.one(|keys| keys.path), |node| whole_path(node, folder))?,
        image: file.one(|keys| keys.image).read(image)?,
        capabilities: read_capabilities(file.one(|keys| keys.capabilities), plane, source)?,
        bounds: options.bounds,
        max_cost: file.one(|keys| keys.max_cost).parse(units::cost)?.map(|cost| cost.get()),
        files: BTreeMap::new(),
        folders: listed(file.one(|keys| keys.folders), folder_path)?,
        environment: BTreeMap::new(),
        prepare: Vec::new(),
        control: Control::Static { add_route: Vec::new() },
        routes: icn_catalogue::adapter::RouteSource::Kernel,
        packets: listed(file.one(|keys| keys.packets), |node| packets::rule(node, plane))?,
        notice: String::new(),
        settle: String::new(),
        tick: String::new(),
        start_gap: file
            .one(|keys| keys.start_gap)
            .parse(units::duration)?
            .unwrap_or(USUAL_START_GAP),
    };
    let wait = |field: Field| {
        let tried = |text: &str| {
            waits::duration(&adapter, text, &options.defaults).map(|_| text.to_owned())
        };
        field.require()?.parse(tried)
    };
    let tick = file.one(|keys| keys.tick);
    (adapter.notice, adapter.settle, adapter.tick) = (
        wait(file.one(|keys| keys.notice))?,
        wait(file.one(|keys| keys.settle))?,
        if tick.get().is_some() { wait(tick)? } else { "0s".to_owned() },
    );
    add_templates(&mut adapter, file, &options.defaults)?;

    let promise = |node: &Node| word(node, "promise", &PROMISES);
    let limit = file.one(|keys| keys.next_hop_limit);
    let limit = limit.read(|node| count_option(node, &options.declared))?;
    let declaration = Declaration {
        promises: listed(file.one(|keys| keys.promises), promise)?,
        options: options.declared,
        next_hop_limit: limit,
        // No seed makes two of its runs alike.
        uses_random: true,
        ..Declaration::default()
    };
    declaration.check(|_| false).map_err(|problem| source.error(problem))?;
    Ok((adapter, declaration))
}

/// Reads all that is filled in for each router.
fn add_templates(
    adapter: &mut Adapter,
    file: &Layers,
    defaults: &icn_protocol::Options,
) -> Result<()> {
    let scope = Scope::sample(adapter, defaults);
    for (path, text) in file.merged(|keys| keys.files)? {
        adapter.files.insert(file_path(path)?, tried(text, &scope)?);
    }
    for (name, value) in file.merged(|keys| keys.environment)? {
        adapter.environment.insert(variable_name(name)?, tried(value, &scope)?);
    }
    let steps = StepReader { programs: &adapter.programs, scope: &scope };
    adapter.prepare =
        file.one(|keys| keys.prepare).read(|node| steps.starting(node))?.unwrap_or_default();
    adapter.control =
        match (file.one(|keys| keys.start).get(), file.one(|keys| keys.add_route).get()) {
            (None, Some(add_route)) => Control::Static { add_route: steps.about_route(add_route)? },
            _ => Control::Routing {
                start: steps.starting(file.one(|keys| keys.start).require()?)?,
                add_prefix: steps.about_prefix(file.one(|keys| keys.add_prefix).require()?)?,
                remove_prefix: steps
                    .about_prefix(file.one(|keys| keys.remove_prefix).require()?)?,
                set_cost: steps.about_link(file.one(|keys| keys.set_cost).require()?)?,
            },
        };
    adapter.routes = routes::read(file.one(|keys| keys.routes).require()?, adapter.plane, &steps)?;
    Ok(())
}

/// The text of a template that works in this scope.
fn tried(node: &Node, scope: &Scope) -> Result<String> {
    node.parse(|text| template::render(text, scope).map(|_| text.to_owned()))
}

fn count_option(node: &Node, options: &[OptionDeclaration]) -> Result<String> {
    let counts = options.iter().filter(|option| option.option_type == OptionType::Count);
    let (name, names) = (node.text()?, counts.map(|option| option.name.as_str()));
    match names.clone().any(|known| known == name) {
        true => Ok(name.to_owned()),
        false => Err(node.error(unknown("whole-number option", name, names))),
    }
}

fn each<T>(node: &Node, read: impl Fn(&Node) -> Result<T>) -> Result<Vec<T>> {
    node.one_or_many().iter().map(read).collect()
}

fn listed<T>(field: Field, read: impl Fn(&Node) -> Result<T>) -> Result<Vec<T>> {
    Ok(field.read(|node| each(node, read))?.unwrap_or_default())
}

fn word<T: Copy>(node: &Node, what: &str, choices: &[(&str, T)]) -> Result<T> {
    let text = node.text()?;
    let found = choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(text));
    let words = choices.iter().map(|(word, _)| word);
    found.map(|&(_, value)| value).ok_or_else(|| node.error(unknown(what, text, words)))
}

fn read_capabilities(field: Field, plane: Plane, source: &Source) -> Result<Vec<String>> {
    let names = listed(field, |node| {
        let typed = node.text()?.to_uppercase();
        let name = typed.strip_prefix("CAP_").unwrap_or(&typed);
        match capabilities::NAMES.contains(&name) {
            true => Ok(name.to_owned()),
            false => Err(node.error(unknown("capability", name, capabilities::NAMES))),
        }
    })?;
    if plane == Plane::Ip && !names.iter().any(|name| name == "NET_ADMIN") {
        let problem = "an IP router needs the capability NET_ADMIN, to write its routes";
        return Err(field.get().map_or_else(|| source.error(problem), |node| node.error(problem)));
    }
    Ok(names)
}

fn program_name(node: &Node) -> Result<String> {
    match node.text()? {
        name if name.is_empty() || name.contains('/') => {
            Err(node.error("give a program's name alone, and its folder under `path`"))
        }
        name => Ok(name.to_owned()),
    }
}

fn whole_path(node: &Node, folder: &Path) -> Result<PathBuf> {
    std::path::absolute(folder.join(node.text()?)).map_err(|error| node.error(error))
}

/// It becomes part of a request to the engine.
fn image(node: &Node) -> Result<String> {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "._-/:@".contains(c);
    let name = node.text()?;
    let begins_well = name.starts_with(|c: char| c.is_ascii_alphanumeric());
    match begins_well && name.chars().all(is_allowed) && !name.contains("..") {
        true => Ok(name.to_owned()),
        false => Err(node.error("this is not the name of an image, such as bird:2")),
    }
}

fn variable_name(node: &Node) -> Result<String> {
    let name = node.text()?;
    match !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
        true => Ok(name.to_owned()),
        false => Err(node.error("the name of a variable has only letters, digits and `_`")),
    }
}

fn file_path(node: &Node) -> Result<String> {
    let text = node.text()?;
    let path = Path::new(text);
    let is_plain = |part: Component| matches!(part, Component::RootDir | Component::Normal(_));
    if path == Path::new("/") || SYSTEM_PATHS.iter().any(|system| path.starts_with(system)) {
        return Err(node.error("the system's own folders are read-only; use /etc, /run or /var"));
    }
    if path.file_name().is_none() || !path.components().all(is_plain) {
        return Err(node.error("a path here names a file or a folder, with no `.` or `..` in it"));
    }
    match TAKEN_PATHS.iter().find(|taken| path.starts_with(taken)) {
        Some(taken) => Err(node.error(format_args!("the harness provides {taken} itself"))),
        None => Ok(text.to_owned()),
    }
}

fn folder_path(node: &Node) -> Result<String> {
    match file_path(node)? {
        path if path.starts_with('/') => Ok(path),
        _ => Err(node.error("give the whole path of a folder, such as /var/run/frr")),
    }
}
