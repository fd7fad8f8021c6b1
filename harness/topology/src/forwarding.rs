//! The key `forwarding` of a topology or an experiment: the data plane's options, the strategies of
//! prefixes, and what differs at some routers.

use icn_catalogue::scope::{Scope, is_scoped};
use icn_catalogue::shared::{CACHE_PLACEMENT, CACHE_PROBABILITY, FORWARDING, STRATEGY};
use icn_input::Result;
use icn_input::keys::{Definitions, Fields, Key, Shape, described};
use icn_input::yaml::Node;
use icn_protocol::options::OptionSpec;
use icn_wire::Prefix;
use serde_json::{Value, json};

use super::options::{self, Values, map_schema, option_schema};

pub const STRATEGIES: &str = "strategies";
const ROUTERS: &str = "routers";

/// One option that a file sets, with its value still unread.
pub struct Given<'a> {
    /// The name under which it is kept, as in `cache@a`.
    pub key: String,
    pub spec: &'static OptionSpec,
    pub value: &'a Node,
}

pub fn read(node: &Node) -> Result<Vec<Given<'_>>> {
    let mut all = Vec::new();
    read_scope(node, Scope::default(), &mut all)?;
    for (name, own) in node.get(ROUTERS).map_or(Ok(&[][..]), Node::entries)? {
        read_scope(own, Scope { router: Some(name.parse(str::parse)?), prefix: None }, &mut all)?;
    }
    let of =
        |spec: &'static OptionSpec| all.iter().filter(move |given| given.spec.name == spec.name);
    let mut placements = of(&CACHE_PLACEMENT).flat_map(|given| given.value.one_or_many());
    if let Some(chance) = of(&CACHE_PROBABILITY).next()
        && !placements
            .any(|word| word.as_text().is_some_and(|word| word.eq_ignore_ascii_case("probability")))
    {
        return Err(chance
            .value
            .error("`cache-probability` goes with `cache-placement: probability`"));
    }
    Ok(all)
}

/// The names of the routers that have options of their own.
pub fn routers(node: &Node) -> Result<Vec<&Node>> {
    Ok(node.get(ROUTERS).map_or(Ok(&[][..]), Node::entries)?.iter().map(|(name, _)| name).collect())
}

fn read_scope<'a>(node: &'a Node, scope: Scope, all: &mut Vec<Given<'a>>) -> Result<()> {
    let strategies = Key::optional(STRATEGIES, Shape::Text);
    let mut keys: Vec<Key> = FORWARDING.iter().map(options::key).chain([strategies]).collect();
    keys.extend(scope.router.is_none().then_some(Key::optional(ROUTERS, Shape::Text)));
    let fields = Fields::read(node, &keys)?;
    let first = all.len();
    for spec in FORWARDING {
        let value = fields.field(&options::key(spec)).get();
        all.extend(value.map(|value| Given { key: scope.key(spec.name), spec, value }));
    }
    for (prefix, value) in fields.field(&strategies).entries()? {
        let key = strategy_key(prefix.parse(str::parse)?, &scope);
        if let Some(earlier) = all[first..].iter().find(|given| given.key == key) {
            return Err(
                prefix.repeats(format_args!("the strategy of `{}`", prefix.text()?), earlier.value)
            );
        }
        all.push(Given { key, spec: &STRATEGY, value });
    }
    Ok(())
}

/// The strategy of `/` is the option `strategy` itself.
pub(crate) fn strategy_key(prefix: Prefix, scope: &Scope) -> String {
    let prefix = Some(prefix).filter(|prefix| !prefix.as_wire().is_empty());
    Scope { prefix, ..scope.clone() }.key(STRATEGY.name)
}

/// Puts an option into the map that is written as `forwarding`, if it is a prefix's or a router's.
pub(crate) fn put_scoped(forwarding: &mut Value, key: &str, value: Value) {
    if !is_scoped(key) {
        return;
    }
    let (option, Scope { router, prefix }) = Scope::of_key(key);
    let map = match router {
        Some(router) => &mut forwarding[ROUTERS][router.as_str()],
        None => forwarding,
    };
    match prefix {
        Some(prefix) => map[STRATEGIES][prefix.to_string()] = value,
        None => map[option] = value,
    }
}

pub fn schema(all: &mut Definitions, values: Values) -> Value {
    let map_of = |each: Value, help| {
        described(json!({"type": "object", "additionalProperties": each}), help)
    };
    let mut schema = map_schema(all, FORWARDING, values);
    let strategy = option_schema(all, &STRATEGY, values);
    schema["properties"][STRATEGIES] =
        map_of(strategy, "The strategy of each prefix, as in `/chat: multicast`.");
    let of_one = all.define("RouterForwarding", schema.clone());
    schema["properties"][ROUTERS] =
        map_of(of_one, "What differs at each router, as in `a: {cache: 0}`.");
    all.define("Forwarding", described(schema, "The data plane's options, for every protocol."))
}
