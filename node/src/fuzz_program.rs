//! What the fuzzer and the seeded tests do to the reader of a program's output.

use icn_catalogue::shared::is_shared;
use icn_program::Output;
use icn_protocol::host::Declaration;

use crate::routing::fuzz_answer;

/// It has a field of every type.
const DECLARATION: &str = r#"{"version": 1, "entries": ["update", "query"], "fields": [
    {"name": "n", "type": "number"}, {"name": "r", "type": "real"}, {"name": "f", "type": "flag"},
    {"name": "t", "type": "text"}, {"name": "b", "type": "bytes"}, {"name": "o", "type": "router"},
    {"name": "p", "type": "prefix"}, {"name": "ns", "type": "[number]"},
    {"name": "rs", "type": "[real]"}, {"name": "os", "type": "[router]"},
    {"name": "ps", "type": "[prefix]"}, {"name": "bs", "type": "[bytes]"}],
    "promises": ["ranked-next-hops", "trees"], "next_hop_limit": "most", "patience": 2.5,
    "options": [{"name": "most", "type": "count", "default": 3, "tested_with": [1]},
                {"name": "mode", "type": "word", "default": "a", "choices": ["a", "b"]}]}"#;

/// Takes any bytes for what a program prints, and each message among them both for a declaration
/// and for an answer. Gives how many were taken for either.
pub fn read(printed: &[u8]) -> usize {
    let declared = Declaration::parse(DECLARATION.as_bytes()).expect("it is a declaration");
    let mut output = Output::default();
    printed.chunks(97).for_each(|chunk| output.add_stdout(chunk));
    assert!(!output.take_lines().concat().contains('\x1b') && !output.tail().contains('\x1b'));
    let mut taken = 0;
    while let Some(message) = output.take_message() {
        let own = Declaration::parse(&message).ok().filter(|own| own.check(is_shared).is_ok());
        taken += usize::from(own.is_some() || fuzz_answer(&message, declared.vocabulary()));
    }
    taken
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn answer() -> Value {
        json!({
            "turn": 0, "timer": 5, "busy": true, "rejected": 1, "operations": {"paths": 3},
            "stored": {"records": 2},
            "routes": [
                {"prefix": "/a", "next_hops": [1, 0], "distance": 3, "anchor": "b"},
                {"prefix": "/icm/sim/g", "next_hops": null},
            ],
            "roots": [{"prefix": "/midst/t", "next_hops": [0], "anchor": "b"}],
            "send": [
                {"ports": [0, 2], "entry": {
                    "kind": "update", "prefix": "/a", "router": "b", "distance": 1, "sequence": 2,
                    "lifetime": 3, "links": [["c", 1]], "prefixes": ["/b"], "refresh": true, "n": 1,
                    "r": 0.1, "f": true, "t": "é", "b": "00ff", "o": "x", "p": "/", "ns": [0, 1],
                    "rs": [0, 1e300], "os": ["y"], "ps": ["/%00"], "bs": [""],
                }},
                {"ports": [0], "entry": {"kind": "root-update"}, "after_leaves": true},
            ],
        })
    }

    fn record(value: &Value) -> Vec<u8> {
        format!("text\x1b\n\x1e{value}\n").into_bytes()
    }

    /// Puts an odd value in place of one somewhere inside.
    fn spoil(value: &mut Value, rng: &mut fastrand::Rng) {
        let parts: Vec<&mut Value> = match value {
            Value::Array(items) => items.iter_mut().collect(),
            Value::Object(map) => map.values_mut().collect(),
            _ => Vec::new(),
        };
        match rng.choice(parts).filter(|_| rng.u8(..8) > 0) {
            Some(part) => spoil(part, rng),
            None => {
                let odd = json!([
                    null,
                    0,
                    -1,
                    3,
                    65536,
                    1.5,
                    -0.0,
                    u64::MAX,
                    "",
                    "/",
                    "join",
                    "\n",
                    [],
                    [[]],
                    {},
                    true
                ]);
                *value = rng.choice(odd.as_array().unwrap()).unwrap().clone();
            }
        }
    }

    #[test]
    fn spoilt_output_is_refused_or_carried_out_and_crashes_nothing() {
        let sound = [answer(), serde_json::from_str(DECLARATION).unwrap()];
        assert_eq!(read(&[record(&sound[0]), record(&sound[1])].concat()), 2);
        let mut taken = 0;
        for seed in 0..4_000 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let mut value = sound[rng.usize(..2)].clone();
            spoil(&mut value, rng);
            let mut bytes = record(&value);
            if rng.u8(..4) == 0 {
                let place = rng.usize(..bytes.len());
                bytes[place] = rng.u8(..);
            }
            taken += read(&bytes);
        }
        assert!((100..3_000).contains(&taken), "{taken}");
    }
}
