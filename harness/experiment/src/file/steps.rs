//! Reads the steps of an experiment file.

use std::time::Duration;

use icn_input::yaml::{Fields, Node};
use icn_input::{Error, Result, units, unknown};

use super::choices::{self, Target};
use super::{expectations, name, positive_time, traffic};
use crate::spec::{Action, LinkChange, MAX_EVENTS, RouterAction, Step};

const MODIFIERS: &[&str] = &["name", "at", "wait", "timeout", "expect"];

type Reader = fn(&Node) -> Result<Action>;

/// Every kind of step but the timed wait, whose key is also a modifier of the others.
const ACTIONS: &[(&str, Reader)] = &[
    ("link-down", link_down),
    ("link-up", |node| Ok(Action::LinkUp(Target::of(node, "link", &[])?.link()?))),
    ("link-set", link_set),
    ("link-flap", link_flap),
    ("router-kill", |node| router(RouterAction::Kill, node)),
    ("router-start", |node| router(RouterAction::Start, node)),
    ("router-pause", |node| router(RouterAction::Pause, node)),
    ("router-resume", |node| router(RouterAction::Resume, node)),
    ("partition", partition),
    ("heal", heal),
    ("prefix-add", |node| choices::anchor(node, true).map(Action::PrefixAdd)),
    ("prefix-del", |node| choices::anchor(node, false).map(Action::PrefixDelete)),
    ("prefix-churn", prefix_churn),
    ("fetch", traffic::fetch),
    ("group-join", |node| traffic::membership(node, true)),
    ("group-leave", |node| traffic::membership(node, false)),
    ("group-send", traffic::send),
];

/// The cold start, and then the file's steps.
pub fn read(root: &Node, start: Option<&Node>, steps: Option<&Node>) -> Result<Vec<Step>> {
    let mut first = plain("start", Action::Start, start.unwrap_or(root));
    first.wait = Some(true);
    if let Some(start) = start {
        modify(&mut first, start.fields(&["timeout", "expect"])?)?;
    }
    let steps = steps.map(Node::list).transpose()?.unwrap_or_default();
    std::iter::once(Ok(first)).chain(steps.iter().map(step)).collect()
}

pub fn keys() -> Vec<&'static str> {
    ACTIONS.iter().map(|&(key, _)| key).chain(MODIFIERS.iter().copied()).collect()
}

fn plain(key: &'static str, action: Action, place: &Node) -> Step {
    Step {
        key,
        name: None,
        action,
        at: None,
        wait: None,
        linger: Duration::ZERO,
        timeout: None,
        expect: Vec::new(),
        place: place.clone(),
    }
}

fn step(node: &Node) -> Result<Step> {
    let actions = || ACTIONS.iter().map(|&(key, _)| key).chain(["wait"]);
    match node.as_text() {
        Some("heal") => return Ok(plain("heal", Action::Heal, node)),
        Some(word) if actions().any(|key| word.starts_with(key)) => {
            return Err(node.error(
                "a step is a key, a colon, a space and a value, as in `link-down: random`",
            ));
        }
        Some(word) => return Err(node.error(unknown("step", word, actions()))),
        None => {}
    }
    let fields = node.fields(&keys())?;
    let mut given = ACTIONS.iter().filter_map(|&(key, read)| Some((key, read, fields.get(key)?)));
    let mut step = match (given.next(), given.next()) {
        (Some((first, ..)), Some((second, _, value))) => {
            return Err(value.error(format_args!(
                "one step has both `{first}` and `{second}`; begin each step with its own dash"
            )));
        }
        (Some((key, read, value)), None) => plain(key, read(value)?, node),
        (None, _) => plain("wait", Action::Wait, node),
    };
    modify(&mut step, fields)?;
    if matches!(step.action, Action::Wait) && step.linger.is_zero() {
        let keys = actions().collect::<Vec<_>>().join(", ");
        return Err(node.error(format_args!("this step does nothing; give it one of {keys}")));
    }
    Ok(step)
}

fn modify(step: &mut Step, fields: Fields) -> Result<()> {
    step.name = fields.parse("name", name)?;
    step.at = fields.parse("at", units::duration)?;
    step.timeout = fields.parse("timeout", positive_time)?;
    step.expect = expectations(fields.get("expect"))?;
    if let Some(wait) = fields.get("wait") {
        if wait.text()?.starts_with(|first: char| first.is_alphabetic()) {
            step.wait = Some(wait.parse(units::switch)?);
        } else {
            step.linger = wait.parse(units::duration)?;
            step.wait = step.linger.is_zero().then_some(false);
        }
    }
    Ok(())
}

fn link_down(node: &Node) -> Result<Action> {
    let target = Target::of(node, "link", &["split", "silent"])?;
    Ok(Action::LinkDown { link: target.link()?, silent: target.silent()? })
}

fn link_set(node: &Node) -> Result<Action> {
    let target = Target::of(node, "link", &["split", "cost", "delay", "jitter", "loss", "rate"])?;
    let change = LinkChange {
        cost: target.parse("cost", units::cost)?,
        delay: target.parse("delay", units::duration)?,
        jitter: target.parse("jitter", units::duration)?,
        loss: target.parse("loss", units::loss)?,
        rate: target.parse("rate", units::rate_limit)?,
    };
    if change == LinkChange::default() {
        return Err(node.error("say what to set, as in `link-set: {link: [a, b], cost: 5}`"));
    }
    Ok(Action::LinkSet(target.link()?, change))
}

fn link_flap(node: &Node) -> Result<Action> {
    const SPELL: Duration = Duration::from_millis(100);
    let target = Target::of(node, "link", &["split", "silent", "count", "down", "up"])?;
    let count = |text: &str| match units::count::<u32>(text)? {
        count if (1..=MAX_EVENTS / 2).contains(&count) => Ok(count),
        _ => Err(Error::new(format_args!("a link flaps from 1 to {} times", MAX_EVENTS / 2))),
    };
    Ok(Action::LinkFlap {
        link: target.link()?,
        silent: target.silent()?,
        count: target.parse("count", count)?.unwrap_or(5),
        down: target.parse("down", positive_time)?.unwrap_or(SPELL),
        up: target.parse("up", positive_time)?.unwrap_or(SPELL),
    })
}

fn router(action: RouterAction, node: &Node) -> Result<Action> {
    let stops = matches!(action, RouterAction::Kill | RouterAction::Pause);
    let target = Target::of(node, "router", if stops { &["split"] } else { &[] })?;
    Ok(Action::Router(action, target.router()?))
}

fn partition(node: &Node) -> Result<Action> {
    let target = Target::of(node, "routers", &["silent"])?;
    Ok(Action::Partition { side: target.side()?, silent: target.silent()? })
}

fn heal(node: &Node) -> Result<Action> {
    match choices::keyword(node) == Some("last") || node.list().is_ok_and(<[Node]>::is_empty) {
        true => Ok(Action::Heal),
        false => Err(node.error("write `heal: last`, which undoes the latest partition")),
    }
}

fn prefix_churn(node: &Node) -> Result<Action> {
    let fields = node.fields(&["rate", "duration"])?;
    let rate = fields.require("rate")?.parse(frequency)?;
    let duration = fields.require("duration")?.parse(positive_time)?;
    let changes = (rate * duration.as_secs_f64()).round();
    if !(1.0..=f64::from(MAX_EVENTS)).contains(&changes) {
        return Err(node.error(format_args!(
            "this rate and duration make {changes} changes; a step makes from 1 to {MAX_EVENTS}"
        )));
    }
    Ok(Action::PrefixChurn {
        changes: changes as u32,
        interval: Duration::from_secs_f64(1.0 / rate),
    })
}

/// How many a second, from `20/s`, `30/min` or `20`.
pub fn frequency(text: &str) -> Result<f64> {
    let (count, unit) = text.split_once('/').unwrap_or((text, "s"));
    let read = || {
        let period =
            units::duration(unit).or_else(|_| units::duration(&format!("1{}", unit.trim())));
        let rate = units::number(count).ok()? / period.ok()?.as_secs_f64();
        (rate > 0.0 && rate.is_finite()).then_some(rate)
    };
    read().ok_or_else(|| Error::new(format_args!("`{text}` is not a rate, such as 20/s")))
}
