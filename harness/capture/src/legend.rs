//! The one line that gives the names of a protocol's entries and fields. A capture has it as the
//! description of its interfaces, where both the analyser and the dissector find it.
//!
//! As in `protocol mine as P0ab; entries announce withdraw; fields path:[router]`, where `P0ab` is the
//! topic of its routing messages. For a foreign router it is `adapter mine [...]`, with the rules for
//! its packets in JSON.

use icn_catalogue::adapter::PacketRule;
use icn_catalogue::{ProtocolName, programs};
use icn_protocol::host::{Declaration, FieldDeclaration};

const DISSECTOR: &str = include_str!("../wireshark/icn.lua");
/// More protocols than this in one process are taken for damage.
const MOST_PROTOCOLS: usize = 256;

pub fn of(protocol: ProtocolName) -> String {
    if let Some(adapter) = protocol.adapter() {
        return format!("adapter {protocol} {}", serde_json::json!(adapter.packets));
    }
    let Declaration { entries, fields, .. } = protocol.declaration();
    let entries: String = entries.iter().map(|entry| format!(" {entry}")).collect();
    let field = |field: &FieldDeclaration| format!(" {}:{}", field.name, field.field_type);
    format!(
        "protocol {protocol} as {}; entries{entries}; fields{}",
        protocol.topic(),
        String::from_iter(fields.iter().map(field))
    )
}

/// Makes the protocol of a legend known. Any other text is passed over.
pub fn learn(text: &str) -> Option<ProtocolName> {
    let (name, rest) = text.strip_prefix("protocol ")?.split_once("; entries")?;
    let (name, _topic) = name.split_once(" as ")?;
    let (entries, fields) = rest.split_once("; fields")?;
    let field = |word: &str| {
        let (name, field_type) = word.split_once(':')?;
        Some(FieldDeclaration { name: name.to_owned(), field_type: field_type.parse().ok()? })
    };
    let declaration = Declaration {
        entries: entries.split_whitespace().map(str::to_owned).collect(),
        fields: fields.split_whitespace().map(field).collect::<Option<_>>()?,
        ..Declaration::default()
    };
    adopt(name, declaration)
}

/// The foreign router that a legend names, and the rules for its packets.
pub fn learn_adapter(text: &str) -> Option<(ProtocolName, Vec<PacketRule>)> {
    let (name, rules) = text.strip_prefix("adapter ")?.split_once(' ')?;
    let rules: Vec<PacketRule> = serde_json::from_str(rules).ok()?;
    let is_printable = rules.iter().all(|rule| !rule.name.contains(char::is_control));
    Some((protocol_named(name).filter(|_| is_printable)?, rules))
}

/// The protocol that a packet names. One that has no legend has numbers for its entries.
pub fn protocol_named(name: &str) -> Option<ProtocolName> {
    ProtocolName::from_wire(name).or_else(|| adopt(name, Declaration::default()))
}

fn adopt(name: &str, declaration: Declaration) -> Option<ProtocolName> {
    programs::adopt_captured(name, declaration, MOST_PROTOCOLS).ok()
}

/// The Wireshark dissector, in Lua. It knows the built-in protocols and these others even in a
/// capture that has no legend.
pub fn dissector(others: &[ProtocolName]) -> String {
    let mut source = DISSECTOR.to_owned();
    for protocol in
        ProtocolName::built_ins().chain(others.iter().copied().filter(|other| !other.is_foreign()))
    {
        // A legend has only letters, digits and a few marks, none of which ends a Lua string.
        let line = format!("declare(\"{}\")\n", of(protocol));
        if !source.contains(&line) {
            source += &line;
        }
    }
    source
}
