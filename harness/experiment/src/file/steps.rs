//! Reads the steps of an experiment file.

use std::time::Duration;

use icn_input::keys::{Field, Fields, Key, Keys, Shape};
use icn_input::yaml::Node;
use icn_input::{Result, declare_keys, units, unknown};

use super::expectations::{self, EXPECT};
use super::values::{DILATION, TIME, name, positive_time};
use super::{actions, apps, choices, for_each, traffic};
use crate::apps::Until;
use crate::dilation::Dilation;
use crate::spec::{Action, AppSpec, ForEach, RouterAction, Step};

/// A kind of step: its key, and the reader of that key's value.
struct StepKind {
    key: Key,
    read: fn(&Node) -> Result<Action>,
}

/// Every kind of step but the timed wait, whose key is also a modifier of the others.
const KINDS: &[StepKind] = &[
    StepKind {
        key: Key::optional("link-down", actions::LINK_DOWN).help("Fails a link."),
        read: actions::link_down,
    },
    StepKind {
        key: Key::optional("link-up", actions::LINK_UP).help("Mends a link."),
        read: actions::link_up,
    },
    StepKind {
        key: Key::optional("link-set", actions::LINK_SET)
            .help("Changes a link's cost or impairments."),
        read: actions::link_set,
    },
    StepKind {
        key: Key::optional("link-flap", actions::LINK_FLAP)
            .help("Fails and mends a link several times."),
        read: actions::link_flap,
    },
    StepKind {
        key: Key::optional("link-add", actions::LINK_ADD)
            .help("Joins two routers that have no link."),
        read: actions::link_add,
    },
    StepKind {
        key: Key::optional("router-add", actions::ROUTER_ADD)
            .help("Starts a new router, with links to some others."),
        read: actions::router_add,
    },
    StepKind {
        key: Key::optional("router-kill", actions::ROUTER_STOP)
            .help("Crashes a router: its name, random, hub or last."),
        read: |node| actions::router_stop(RouterAction::Kill, node),
    },
    StepKind {
        key: Key::optional("router-start", Shape::Name).help("Starts a router that was killed."),
        read: |node| actions::router_restore(RouterAction::Start, node),
    },
    StepKind {
        key: Key::optional("router-pause", actions::ROUTER_STOP)
            .help("Freezes a router: its name, random, hub or last."),
        read: |node| actions::router_stop(RouterAction::Pause, node),
    },
    StepKind {
        key: Key::optional("router-resume", Shape::Name).help("Lets a paused router go on."),
        read: |node| actions::router_restore(RouterAction::Resume, node),
    },
    StepKind {
        key: Key::optional("partition", actions::PARTITION)
            .help("Cuts these routers, or a random half, off from the rest."),
        read: actions::partition,
    },
    StepKind { key: HEAL, read: actions::heal },
    StepKind {
        key: Key::optional("prefix-add", choices::REPLICA)
            .help("Adds a replica: random, new, last or a prefix."),
        read: |node| choices::replica(node, true).map(Action::PrefixAdd),
    },
    StepKind {
        key: Key::optional("prefix-del", choices::REPLICA)
            .help("Deletes a replica: random, last or a prefix."),
        read: |node| choices::replica(node, false).map(Action::PrefixDelete),
    },
    StepKind {
        key: Key::optional("prefix-churn", actions::PREFIX_CHURN)
            .help("Deletes and adds random replicas by turns."),
        read: actions::prefix_churn,
    },
    StepKind {
        key: Key::optional("fetch", traffic::FETCH)
            .help("Some routers each ask for some prefixes, by their exact names."),
        read: traffic::fetch,
    },
    StepKind {
        key: Key::optional("group-join", traffic::MEMBERSHIP)
            .help("A router joins the group of `multicast`."),
        read: |node| traffic::membership(node, true),
    },
    StepKind {
        key: Key::optional("group-leave", traffic::MEMBERSHIP).help("A router leaves it."),
        read: |node| traffic::membership(node, false),
    },
    StepKind {
        key: Key::optional("group-send", traffic::SEND)
            .help("A router sends to a group, or to the anchors of a prefix that has a tree."),
        read: traffic::send,
    },
    StepKind { key: APP_START, read: |node| apps::order(node, true) },
    StepKind {
        key: Key::optional("app-stop", apps::ORDER)
            .help("Ends an application, with SIGTERM and then SIGKILL."),
        read: |node| apps::order(node, false),
    },
];

const APP_START: Key =
    Key::optional("app-start", apps::ORDER).help("Starts an application of `apps`.");
/// What an application that has no `ready` is given to start.
const APP_START_TIME: Duration = Duration::from_secs(1);
/// This key is also a step by itself.
const UNTIL: Key = Key::optional("until", apps::UNTIL)
    .help("Waits until an application has printed some text, or has ended.");

/// This key is also a step as a bare word.
const HEAL: Key =
    Key::optional("heal", Shape::Words(&["last"])).help("Undoes the latest partition.");
/// This key is also a step by itself.
const WAIT: Key = Key::optional("wait", Shape::AnyOf(&[Shape::Switch, TIME]))
    .help("Whether to wait for convergence, or how long to wait instead.");
const TIMEOUT: Key = Key::optional("timeout", TIME);

declare_keys! {
    /// What any step can have beside its action.
    struct ModifierKeys {
        name: Key::optional("name", Shape::Name).help("Stands for the step in tables and plots."),
        at: Key::optional("at", TIME)
            .help("When it begins, from the end of the last wait for convergence."),
        wait: WAIT,
        until: UNTIL,
        timeout: TIMEOUT.help("The longest wait for convergence."),
        expect: EXPECT,
    }
}

/// An item of the file's own `steps`.
pub const STEP_OR_FOR_EACH: Shape =
    Shape::AnyOf(&[STEP, Shape::Defined("ForEach", &Shape::Map(ForEachKeys::ALL))]);

const FOR_EACH: Key = Key::required("for-each", for_each::SHAPE)
    .help("Takes `steps` once for each link, router or prefix, or for a sample of them.");

declare_keys! {
    struct ForEachKeys {
        items: FOR_EACH,
        steps: Key::required("steps", Shape::List(&STEP)),
    }
}

const STEP: Shape = Shape::AnyOf(&[FULL_STEP, Shape::Words(&[HEAL.name])]);
const FULL_STEP: Shape = Shape::Defined(
    "Step",
    &Shape::Described(
        "One action, with any of `name`, `at`, `wait`, `until`, `timeout` and `expect`; or `wait` with a time; or `until`.",
        &Shape::MapFrom(step_keys),
    ),
);

pub fn step_keys() -> Vec<Key> {
    KINDS.iter().map(|kind| kind.key).chain(ModifierKeys::ALL.iter().copied()).collect()
}

pub const START: Shape = Shape::Defined(
    "Start",
    &Shape::Described("Settings of the cold start.", &Shape::Map(StartKeys::ALL)),
);

declare_keys! {
    struct StartKeys {
        timeout: TIMEOUT,
        dilation: Key::optional("dilation", DILATION).help("The experiment's when absent."),
        expect: EXPECT,
    }
}

/// The cold start, a start for each application that no step starts, and then the file's steps, with
/// which of them are repeated.
pub fn read(
    root: &Node,
    start: Field,
    steps: Field,
    apps: &[AppSpec],
) -> Result<(Vec<Step>, Vec<ForEach>)> {
    let mut all = vec![cold_start(root, start)?];
    let mut repeated = Vec::new();
    for node in steps.list()? {
        if node.get(FOR_EACH.name).is_none() {
            all.push(step(node)?);
            continue;
        }
        let keys = ForEachKeys::read(node)?;
        let (first, inner) = (all.len(), keys.steps.require()?);
        for node in inner.list()? {
            all.push(step(node)?);
        }
        if all.len() == first {
            return Err(inner.error("list the steps to repeat, such as `- link-down: each`"));
        }
        repeated.push(for_each::read(keys.items.require()?, first..all.len())?);
    }
    let unstarted =
        apps.iter().filter(|spec| !all.iter().any(|step| apps::is_started_by(step, spec)));
    let starts: Vec<Step> = unstarted.map(start_of).collect();
    for ForEach { steps, .. } in &mut repeated {
        *steps = steps.start + starts.len()..steps.end + starts.len();
    }
    all.splice(1..1, starts);
    all.iter_mut().try_for_each(|step| fit_to_apps(step, apps))?;
    Ok((all, repeated))
}

fn start_of(spec: &AppSpec) -> Step {
    let action = Action::App { name: spec.app.name.clone(), router: None, starts: true };
    unmodified(APP_START.name, action, &spec.place)
}

/// Checks the applications that a step names. One that starts an application gives it time to, unless
/// it says itself how it waits.
fn fit_to_apps(step: &mut Step, apps: &[AppSpec]) -> Result<()> {
    expectations::check_apps(&step.expect_of_apps, apps, &step.place)?;
    if let Some(until) = &step.until {
        apps::find(apps, &until.app, &step.place)?;
    }
    let Action::App { name, starts, .. } = &step.action else { return Ok(()) };
    let spec = apps::find(apps, name, &step.place)?;
    if *starts
        && step.until.is_none()
        && step.at.is_none()
        && step.wait != Some(false)
        && step.linger.is_zero()
    {
        step.until = spec.ready.clone().map(|text| Until { app: name.clone(), output: Some(text) });
        step.linger = if step.until.is_none() { APP_START_TIME } else { Duration::ZERO };
        step.wait = Some(true);
    }
    Ok(())
}

fn cold_start(root: &Node, start: Field) -> Result<Step> {
    let mut step = unmodified(start.name(), Action::Start, start.get().unwrap_or(root));
    step.wait = Some(true);
    if let Some(keys) = start.read(StartKeys::read)? {
        step.timeout = keys.timeout.parse(positive_time)?;
        step.dilation = keys.dilation.parse(Dilation::parse)?;
        (step.expect, step.expect_of_apps) = expectations::read(keys.expect)?;
        if !step.expect_of_apps.is_empty() {
            return Err(step.place.error("no application runs during the cold start"));
        }
    }
    Ok(step)
}

fn unmodified(key: &'static str, action: Action, place: &Node) -> Step {
    Step {
        key,
        name: None,
        action,
        at: None,
        wait: None,
        linger: Duration::ZERO,
        timeout: None,
        dilation: None,
        expect: Vec::new(),
        expect_of_apps: Vec::new(),
        until: None,
        place: place.clone(),
    }
}

/// The keys that make a step do something.
fn action_names() -> Vec<&'static str> {
    KINDS.iter().map(|kind| kind.key.name).chain([WAIT.name, UNTIL.name]).collect()
}

fn step(node: &Node) -> Result<Step> {
    if let Some(word) = node.as_text() {
        return bare_word(word, node);
    }
    if let Some(inner) = node.get(FOR_EACH.name) {
        return Err(inner.error("a `for-each` cannot stand inside another"));
    }
    // It is listed so that a misspelling of it is recognised.
    let fields = Fields::read(node, &[&step_keys()[..], &[FOR_EACH]].concat())?;
    let mut given = KINDS.iter().filter_map(|kind| Some((kind, fields.field(&kind.key).get()?)));
    let mut step = match (given.next(), given.next()) {
        (Some((first, _)), Some((second, value))) => {
            return Err(value.error(format_args!(
                "one step has both `{}` and `{}`; begin each step with its own dash",
                first.key.name, second.key.name
            )));
        }
        (Some((kind, value)), None) => unmodified(kind.key.name, (kind.read)(value)?, node),
        (None, _) if node.get(UNTIL.name).is_some() => unmodified(UNTIL.name, Action::Wait, node),
        (None, _) => unmodified(WAIT.name, Action::Wait, node),
    };
    modify(&mut step, ModifierKeys::among(fields))?;
    if matches!(step.action, Action::Wait) && step.linger.is_zero() && step.until.is_none() {
        let keys = action_names().join(", ");
        return Err(node.error(format_args!("this step does nothing; give it one of {keys}")));
    }
    Ok(step)
}

fn bare_word(word: &str, node: &Node) -> Result<Step> {
    if word == HEAL.name {
        Ok(unmodified(HEAL.name, Action::Heal, node))
    } else if action_names().iter().any(|key| word.starts_with(key)) {
        Err(node.error("a step is a key, a colon, a space and a value, as in `link-down: random`"))
    } else {
        Err(node.error(unknown("step", word, action_names())))
    }
}

fn modify(step: &mut Step, keys: ModifierKeys) -> Result<()> {
    step.name = keys.name.parse(name)?;
    step.at = keys.at.parse(units::duration)?;
    step.timeout = keys.timeout.parse(positive_time)?;
    (step.expect, step.expect_of_apps) = expectations::read(keys.expect)?;
    if let Some(wait) = keys.wait.get() {
        if wait.text()?.starts_with(|first: char| first.is_alphabetic()) {
            step.wait = Some(wait.parse(units::switch)?);
        } else {
            step.linger = wait.parse(units::duration)?;
            step.wait = step.linger.is_zero().then_some(false);
        }
    }
    if let Some(until) = keys.until.get() {
        if step.wait == Some(false) {
            return Err(until.error("a step with `until` waits, so it cannot have `wait: false`"));
        }
        (step.until, step.wait) = (Some(apps::until(until)?), Some(true));
    }
    Ok(())
}
