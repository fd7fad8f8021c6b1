//! The rules by which an adapter tells its router's own packets in a capture.

use icn_catalogue::adapter::{PacketClass, PacketRule, PacketTest, Plane};
use icn_input::keys::{Field, Keys};
use icn_input::yaml::Node;
use icn_input::{Result, declare_keys, units};

use super::routes::pattern;
use super::{key, word};

const LONGEST_NAME: usize = 40;
const CLASSES: [(&str, PacketClass); 3] =
    [("routing", PacketClass::Routing), ("hello", PacketClass::Hello), ("ack", PacketClass::Ack)];

declare_keys! {
    struct RuleKeys {
        kind: key("kind"),
        class: key("class"),
        name: key("name"),
        protocol: key("protocol"),
        port: key("port"),
        byte: key("byte"),
    }
}

pub fn rule(node: &Node, plane: Plane) -> Result<PacketRule> {
    let keys = RuleKeys::read(node)?;
    let of_ip = [keys.protocol, keys.port, keys.byte].into_iter().find_map(Field::get);
    let test = match (keys.name.get(), of_ip) {
        (Some(name), None) if plane == Plane::Ip => {
            return Err(name.error("an IP router's packets have no NDN name; give a `protocol`"));
        }
        (Some(name), None) => PacketTest::Name(pattern(name, &[], &[])?),
        (None, Some(_)) => PacketTest::Ip {
            protocol: keys.protocol.require()?.parse(units::count)?,
            port: keys.port.parse(units::count)?,
            byte: keys.byte.read(byte)?,
        },
        _ => return Err(node.error("a rule has either an NDN `name` or an IP `protocol`")),
    };
    let class = keys.class.read(|node| word(node, "class", &CLASSES))?;
    Ok(PacketRule {
        name: kind(keys.kind.require()?)?,
        class: class.unwrap_or(PacketClass::Routing),
        test,
    })
}

fn kind(node: &Node) -> Result<String> {
    let text = node.text()?;
    let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
    match (1..=LONGEST_NAME).contains(&text.len()) && text.chars().all(is_plain) {
        true => Ok(text.to_owned()),
        false => Err(node.error(format_args!(
            "a kind has 1 to {LONGEST_NAME} ASCII letters, digits, `-` or `_`"
        ))),
    }
}

fn byte(node: &Node) -> Result<(u16, u8)> {
    match node.one_or_many() {
        [place, value] => Ok((place.parse(units::count)?, value.parse(units::count)?)),
        _ => {
            Err(node
                .error("write [PLACE, VALUE], with the place counted from 0 after the IP header"))
        }
    }
}
