//! Reads `apps`, and the steps and the waits that go with it.

use std::path::Path;

use icn_input::keys::{Field, Key, Keys, Shape};
use icn_input::yaml::Node;
use icn_input::{Error, Result, declare_keys, unknown};

use super::choices::{self, ROUTER};
use super::traffic::{ROUTERS, routers};
use super::values::at_least_one;
use crate::apps::{App, Until};
use crate::spec::{Action, AppSpec, Routers, Step};

const LONGEST_NAME: usize = 40;

pub const APPS: Shape = Shape::List(&Shape::Defined("App", &Shape::Map(AppKeys::ALL)));

declare_keys! {
    struct AppKeys {
        name: Key::required("name", Shape::Name).help("Letters, digits, - and _."),
        run: Key::required("run", Shape::OneOrMany(&Shape::Text))
            .help("A command for sh, or a list of a program and its arguments."),
        routers: Key::required("routers", ROUTERS)
            .help("Where it runs: a list of names, a number or a share to choose at random, or `all`."),
        ready: Key::optional("ready", Shape::Text)
            .help("What it prints once it has started. When absent, it is given 1s."),
    }
}

/// The programs run in `folder`.
pub fn read(apps: Field, folder: &Path) -> Result<Vec<AppSpec>> {
    let mut all: Vec<AppSpec> = Vec::new();
    for node in apps.list()? {
        let keys = AppKeys::read(node)?;
        let name = keys.name.require()?.parse(name)?;
        if let Some(first) = all.iter().find(|spec| spec.app.name == name) {
            return Err(node.repeats(format_args!("the app `{name}`"), &first.place));
        }
        let routers = match keys.routers.require()? {
            node if choices::keyword(node) == Some("all") => Routers::Share(1.0),
            _ => routers(keys.routers)?,
        };
        let app =
            App { name, command: command(keys.run.require()?)?, directory: folder.to_owned() };
        all.push(AppSpec {
            app,
            routers,
            ready: keys.ready.parse(some_text)?,
            place: node.clone(),
        });
    }
    Ok(all)
}

fn name(text: &str) -> Result<String> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_".contains(c);
    if !(1..=LONGEST_NAME).contains(&text.len()) || !text.chars().all(is_plain) {
        return Err(Error::new(format_args!(
            "an app's name has 1 to {LONGEST_NAME} letters, digits, - and _"
        )));
    }
    Ok(text.to_owned())
}

pub fn some_text(text: &str) -> Result<String> {
    if text.trim().is_empty() { Err(Error::new("this text is empty")) } else { Ok(text.to_owned()) }
}

fn command(node: &Node) -> Result<Vec<String>> {
    let word = |node: &Node| {
        node.parse(|text| {
            if text.contains('\0') {
                Err("a command cannot hold a NUL")
            } else {
                Ok(text.to_owned())
            }
        })
    };
    let words = at_least_one(node)?;
    words[0].parse(some_text)?;
    let shell = if node.is_list() { &[][..] } else { &["sh", "-c"] };
    shell.iter().map(|&word| Ok(word.to_owned())).chain(words.iter().map(word)).collect()
}

const APP: Key = Key::required("app", Shape::Name);

pub const ORDER: Shape =
    Shape::AnyOf(&[APP.shape, Shape::Defined("AppOrder", &Shape::Map(OrderKeys::ALL))]);

declare_keys! {
    struct OrderKeys {
        app: APP,
        router: Key::optional(ROUTER.name, ROUTER.shape).help("Only there; at all its routers when absent."),
    }
}

pub fn order(node: &Node, starts: bool) -> Result<Action> {
    let keys = OrderKeys::read_short_or_full(node)?;
    let router = keys.router.get().map(|_| choices::router(keys.router, None)).transpose()?;
    Ok(Action::App { name: keys.app.require()?.text()?.to_owned(), router, starts })
}

pub const UNTIL: Shape =
    Shape::AnyOf(&[APP.shape, Shape::Defined("Until", &Shape::Map(UntilKeys::ALL))]);

declare_keys! {
    struct UntilKeys {
        app: APP,
        output: Key::optional("output", Shape::Text).help("What each copy must print; when absent, each must end."),
    }
}

pub fn until(node: &Node) -> Result<Until> {
    let keys = UntilKeys::read_short_or_full(node)?;
    Ok(Until { app: keys.app.require()?.text()?.to_owned(), output: keys.output.parse(some_text)? })
}

/// Gives the one of this name. An error points at `place`.
pub fn find<'a>(apps: &'a [AppSpec], name: &str, place: &Node) -> Result<&'a AppSpec> {
    if apps.is_empty() {
        return Err(place.error("this needs an application; list it under `apps`"));
    }
    let known = || apps.iter().map(|spec| &spec.app.name);
    apps.iter()
        .find(|spec| spec.app.name == name)
        .ok_or_else(|| place.error(unknown("app", name, known())))
}

pub fn is_started_by(step: &Step, spec: &AppSpec) -> bool {
    matches!(&step.action, Action::App { name, starts: true, .. } if *name == spec.app.name)
}
