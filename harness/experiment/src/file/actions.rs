//! Reads the steps that change links, routers and prefixes.

use std::time::Duration;

use icn_input::keys::{Field, Fields, Key, Keys, Shape};
use icn_input::yaml::Node;
use icn_input::{Error, Result, declare_keys, units};
use icn_topology::{LinkChange, QUEUE, QUEUE_HELP};

use super::choices::{self, LINK, ROUTER};
use super::values::{FREQUENCY, POSITIVE, TIME, frequency, positive_time};
use crate::spec::{Action, LinkChoice, MAX_EVENTS, RouterAction};

const SPLIT: Key = Key::optional("split", Shape::Switch)
    .help("Narrows `random` to links whose loss does, or does not, split the network.");
const SILENT: Key =
    Key::optional("silent", Shape::Switch).help("The carrier stays up, and every frame is lost.");

fn is_silent(silent: Field) -> Result<bool> {
    Ok(silent.parse(units::switch)?.unwrap_or(false))
}

pub const LINK_DOWN: Shape =
    Shape::AnyOf(&[LINK.shape, Shape::Defined("LinkDown", &Shape::Map(LinkDownKeys::ALL))]);

declare_keys! {
    struct LinkDownKeys {
        link: LINK,
        split: SPLIT,
        silent: SILENT,
    }
}

pub fn link_down(node: &Node) -> Result<Action> {
    let keys = LinkDownKeys::read_short_or_full(node)?;
    let link = choices::link(keys.link, Some(keys.split))?;
    Ok(Action::LinkDown { link, silent: is_silent(keys.silent)? })
}

pub const LINK_UP: Shape =
    Shape::AnyOf(&[LINK.shape, Shape::Defined("LinkUp", &Shape::Map(LinkUpKeys::ALL))]);

declare_keys! {
    struct LinkUpKeys {
        link: LINK,
    }
}

pub fn link_up(node: &Node) -> Result<Action> {
    let keys = LinkUpKeys::read_short_or_full(node)?;
    Ok(Action::LinkUp(choices::link(keys.link, None)?))
}

/// Those that [`LinkChange::read`] reads. Here each may be swept.
const CHANGE_KEYS: &[Key] = &[
    Key::optional("cost", POSITIVE),
    Key::optional("delay", TIME),
    Key::optional("jitter", TIME),
    Key::optional("loss", Shape::Swept(&Shape::Loss)),
    Key::optional("byte-loss", Shape::Swept(&Shape::Number)),
    Key::optional("rate", Shape::Swept(&Shape::Text)).help("Such as 10Mbit, or `none`."),
    Key::optional("queue", Shape::Swept(&QUEUE)).help(QUEUE_HELP),
];

pub const LINK_SET: Shape = Shape::Defined("LinkSet", &Shape::MapFrom(link_set_keys));
const ONE_WAY: Key = Key::optional("one-way", Shape::Switch)
    .help("Changes only what the first router sends to the second.");

fn link_set_keys() -> Vec<Key> {
    [&[LINK, SPLIT, ONE_WAY], CHANGE_KEYS].concat()
}

pub fn link_set(node: &Node) -> Result<Action> {
    let say_what = || node.error("say what to set, as in `link-set: {link: [a, b], cost: 5}`");
    let fields = Fields::read(
        Some(node).filter(|node| node.is_map()).ok_or_else(say_what)?,
        &link_set_keys(),
    )?;
    let change = Some(LinkChange::read(fields)?)
        .filter(|&change| change != LinkChange::default())
        .ok_or_else(say_what)?;
    let link = choices::link(fields.field(&LINK), Some(fields.field(&SPLIT)))?;
    let one_way = fields.field(&ONE_WAY).parse(units::switch)?.unwrap_or(false);
    if one_way {
        change.check_one_way().map_err(|error| node.error(error))?;
        if !matches!(link, LinkChoice::Between(..)) {
            return Err(node.error("`one-way` needs the link's two routers, the sender first"));
        }
    }
    Ok(Action::LinkSet { link, change, one_way })
}

const NEW_ENDS: Key = Key::required(LINK.name, Shape::Pair(&Shape::Name))
    .help("Two routers, each a name, random, hub or last.");
pub const LINK_ADD: Shape =
    Shape::AnyOf(&[NEW_ENDS.shape, Shape::Defined("LinkAdd", &Shape::MapFrom(link_add_keys))]);

fn link_add_keys() -> Vec<Key> {
    [&[NEW_ENDS], CHANGE_KEYS].concat()
}

pub fn link_add(node: &Node) -> Result<Action> {
    let (mut ends, mut settings) = (node, LinkChange::default());
    if node.is_map() {
        let fields = Fields::read(node, &link_add_keys())?;
        (ends, settings) = (fields.field(&NEW_ENDS).require()?, LinkChange::read(fields)?);
    }
    let [a, b] = ends.one_or_many() else {
        return Err(ends.error("a link is two routers, as in [a, b]"));
    };
    Ok(Action::LinkAdd([choices::plain_router(a)?, choices::plain_router(b)?], settings))
}

pub const ROUTER_ADD: Shape =
    Shape::AnyOf(&[ROUTER.shape, Shape::Defined("RouterAdd", &Shape::Map(RouterAddKeys::ALL))]);

declare_keys! {
    struct RouterAddKeys {
        router: ROUTER.help("Its name."),
        links: Key::optional("links", Shape::OneOrMany(&Shape::Name)).help("The routers that it is joined to: names, random or hub."),
    }
}

pub fn router_add(node: &Node) -> Result<Action> {
    let keys = RouterAddKeys::read_short_or_full(node)?;
    let neighbours =
        keys.links.get().map_or(&[][..], Node::one_or_many).iter().map(choices::plain_router);
    Ok(Action::RouterAdd(
        keys.router.require()?.parse(str::parse)?,
        neighbours.collect::<Result<_>>()?,
    ))
}

pub const LINK_FLAP: Shape =
    Shape::AnyOf(&[LINK.shape, Shape::Defined("LinkFlap", &Shape::Map(LinkFlapKeys::ALL))]);

declare_keys! {
    struct LinkFlapKeys {
        link: LINK,
        split: SPLIT,
        silent: SILENT,
        count: Key::optional("count", POSITIVE)
            .help("How many times it fails; 5 when absent."),
        down: Key::optional("down", TIME).help("How long it stays down; 100ms when absent."),
        up: Key::optional("up", TIME)
            .help("How long it stays up in between; 100ms when absent."),
    }
}

pub fn link_flap(node: &Node) -> Result<Action> {
    const TIME_IN_EACH_STATE: Duration = Duration::from_millis(100);
    let keys = LinkFlapKeys::read_short_or_full(node)?;
    let count = |text: &str| match units::count::<u32>(text)? {
        count if (1..=MAX_EVENTS / 2).contains(&count) => Ok(count),
        _ => Err(Error::new(format_args!("a link flaps from 1 to {} times", MAX_EVENTS / 2))),
    };
    Ok(Action::LinkFlap {
        link: choices::link(keys.link, Some(keys.split))?,
        silent: is_silent(keys.silent)?,
        count: keys.count.parse(count)?.unwrap_or(5),
        down: keys.down.parse(positive_time)?.unwrap_or(TIME_IN_EACH_STATE),
        up: keys.up.parse(positive_time)?.unwrap_or(TIME_IN_EACH_STATE),
    })
}

pub const ROUTER_STOP: Shape =
    Shape::AnyOf(&[ROUTER.shape, Shape::Defined("Router", &Shape::Map(RouterStopKeys::ALL))]);

declare_keys! {
    struct RouterStopKeys {
        router: ROUTER,
        split: SPLIT.help(
            "Narrows `random`, `anchor` or `hub` to routers whose loss does, or does not, split the network.",
        ),
    }
}

/// Kills or pauses a router.
pub fn router_stop(action: RouterAction, node: &Node) -> Result<Action> {
    let keys = RouterStopKeys::read_short_or_full(node)?;
    Ok(Action::Router(action, choices::router(keys.router, Some(keys.split))?))
}

declare_keys! {
    struct RouterRestoreKeys {
        router: ROUTER,
    }
}

/// Starts or resumes a router.
pub fn router_restore(action: RouterAction, node: &Node) -> Result<Action> {
    let keys = RouterRestoreKeys::read_short_or_full(node)?;
    Ok(Action::Router(action, choices::router(keys.router, None)?))
}

const SIDE: Shape = Shape::OneOrMany(&Shape::Name);
pub const PARTITION: Shape =
    Shape::AnyOf(&[SIDE, Shape::Defined("Partition", &Shape::Map(PartitionKeys::ALL))]);

declare_keys! {
    struct PartitionKeys {
        routers: Key::required("routers", SIDE),
        silent: SILENT,
    }
}

pub fn partition(node: &Node) -> Result<Action> {
    let keys = PartitionKeys::read_short_or_full(node)?;
    Ok(Action::Partition { side: choices::side(keys.routers)?, silent: is_silent(keys.silent)? })
}

pub fn heal(node: &Node) -> Result<Action> {
    let says_nothing = node.list().is_ok_and(<[Node]>::is_empty);
    if says_nothing || choices::keyword(node) == Some("last") {
        return Ok(Action::Heal);
    }
    Err(node.error("write `heal: last`, which undoes the latest partition"))
}

pub const PREFIX_CHURN: Shape = Shape::Defined("Churn", &Shape::Map(ChurnKeys::ALL));

declare_keys! {
    struct ChurnKeys {
        rate: Key::required("rate", FREQUENCY).help("Changes a second, such as 20/s."),
        duration: Key::required("duration", TIME),
    }
}

pub fn prefix_churn(node: &Node) -> Result<Action> {
    let keys = ChurnKeys::read(node)?;
    let rate = keys.rate.require()?.parse(frequency)?;
    let duration = keys.duration.require()?.parse(positive_time)?;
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
