//! Turns what an application gets into a short text, in which two forwarders can be compared.

use icn_wire::app::{Answer, Envelope};
use icn_wire::management::{COST, ControlParameters, FACE_ID, FLAGS, ORIGIN, STRATEGY};
use icn_wire::packet::{NAME, Packet};
use icn_wire::tlv::{self, Reader};
use icn_wire::{Header, Prefix};

/// A scenario's own nonces are below this. Any other was made by the forwarder.
const OWN_NONCES: u32 = 1000;
const CONTENT_STORE: u64 = 254;

/// A digest is cut to four digits.
fn uri(name: &[u8]) -> String {
    let text = Prefix::from_wire(name).unwrap().to_string();
    let cut = |component: &str| match component.split_once('=') {
        Some((_, digest)) if digest.len() == 64 => format!("#{}", &digest[..4]),
        _ => component.to_owned(),
    };
    text.split('/').map(cut).collect::<Vec<_>>().join("/")
}

/// `ids` has each face's FaceId.
fn face(id: u64, ids: &[u64]) -> String {
    let other = if id == CONTENT_STORE { "cs" } else { "gone" };
    ids.iter().position(|&known| known == id).map_or(other.to_owned(), |face| face.to_string())
}

fn shown(key: &str, value: Option<impl ToString>) -> String {
    value.map(|value| format!(" {key}={}", value.to_string())).unwrap_or_default()
}

pub fn has_new_nonce(element: &[u8]) -> bool {
    let packet = Packet::decode(Envelope::decode(element).unwrap().packet);
    matches!(packet, Ok(Packet::Interest(interest)) if interest.nonce >= Some(OWN_NONCES))
}

pub fn element(element: &[u8], ids: &[u64]) -> String {
    let Envelope { token, header, marks, packet, .. } = Envelope::decode(element).unwrap();
    let text = match Packet::decode(packet).unwrap() {
        Packet::Data(data) => {
            format!(
                "D{} {} {}",
                uri(data.name),
                data.content.escape_ascii(),
                data.freshness.as_millis()
            )
        }
        Packet::Interest(interest) => {
            let kind = if let Header::Nack(reason) = header {
                format!("N{}", reason as u8)
            } else {
                "I".to_owned()
            };
            let nonce = interest
                .nonce
                .map(|nonce| if nonce < OWN_NONCES { nonce.to_string() } else { "new".to_owned() });
            let hints: Vec<String> = interest.hinted_names().map(uri).collect();
            [
                format!("{kind}{} {}", uri(interest.name), nonce.unwrap_or_default()),
                (if interest.can_be_prefix { " P" } else { "" }).to_owned(),
                (if interest.must_be_fresh { " F" } else { "" }).to_owned(),
                format!(" {}", interest.lifetime.unwrap_or_default().as_millis()),
                shown("hops", interest.hop_limit),
                shown("hint", (!hints.is_empty()).then(|| hints.join(","))),
                shown("parameters", interest.parameters().map(<[u8]>::escape_ascii)),
            ]
            .concat()
        }
    };
    // NFD leaves the token off a Nack.
    let token = token.filter(|_| header == Header::None).map(|token| token[0]);
    let from = marks.incoming_face.map(|id| face(id, ids));
    [
        text,
        shown("token", token),
        shown("mark", marks.congestion),
        shown("from", from),
        shown("no-cache", marks.no_cache.then_some(1)),
    ]
    .concat()
}

/// The body of a ControlResponse.
pub fn body(content: &[u8]) -> ControlParameters {
    let mut fields = Reader::new(Reader::new(content).flatten().next().unwrap().1);
    fields.nth(1);
    ControlParameters::decode(fields.rest()).unwrap_or_default()
}

/// Its text is for people, and is not compared.
pub fn answer(content: &[u8], ids: &[u64]) -> String {
    let (code, body) = (Answer::decode(content).unwrap().code, body(content));
    [
        code.to_string(),
        body.name.map(|name| format!(" {name}")).unwrap_or_default(),
        shown("face", body.face.map(|id| face(id, ids))),
        shown("o", body.origin),
        shown("c", body.cost),
        shown("f", body.flags),
        shown("capacity", body.capacity),
        shown("count", body.count),
        shown("strategy", body.strategy.map(strategy)),
        shown("expires", body.expiration),
        shown("persistency", body.persistency),
    ]
    .concat()
}

fn strategy(name: Prefix) -> String {
    name.to_string().replace("/localhost/nfd/strategy/", "")
}

pub fn numbers(fields: &[u8], kind: u64) -> impl Iterator<Item = u64> {
    Reader::new(fields)
        .flatten()
        .filter(move |field| field.0 == kind)
        .map(|(_, value)| tlv::number(value).unwrap())
}

/// A type, and a value.
type Field<'a> = (u64, &'a [u8]);

/// The name of each entry of a FIB, RIB or strategy dataset, with its other fields.
pub fn entries(content: &[u8]) -> Vec<(String, Vec<Field<'_>>)> {
    let entries = Reader::new(content).map(|entry| {
        let mut fields = Reader::new(entry.unwrap().1);
        (uri(fields.expect(NAME).unwrap()), fields.map(Result::unwrap).collect())
    });
    entries.collect()
}

/// A FIB's next hops keep their order. All else is sorted.
pub fn dataset(module: &str, content: &[u8], ids: &[u64]) -> String {
    let field = |&(kind, value): &(u64, &[u8])| match kind {
        STRATEGY => strategy(Prefix::from_wire(Reader::new(value).expect(NAME).unwrap()).unwrap()),
        _ => {
            let id = numbers(value, FACE_ID).map(|id| face(id, ids));
            let rest = [ORIGIN, COST, FLAGS].into_iter().flat_map(|kind| numbers(value, kind));
            id.chain(rest.map(|number| number.to_string())).collect::<Vec<_>>().join(":")
        }
    };
    let mut lines = Vec::new();
    for (name, fields) in entries(content) {
        let mut fields: Vec<String> = fields.iter().map(field).collect();
        if module != "fib" {
            fields.sort();
        }
        if !name.starts_with("/localhost") && !name.starts_with("/sentinel") {
            lines.push(format!("{name}={}", fields.join(",")));
        }
    }
    lines.sort();
    format!("{} {}", module.replace("strategy-choice", "strategies"), lines.join(" "))
}
