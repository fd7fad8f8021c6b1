//! Reads `expect`, which has a key for each [`Figure`].

use icn_input::keys::{Field, Fields, Key, Shape};
use icn_input::{Result, units};
use icn_topology::options::{PROTOCOL, read_protocol};

use super::values::{at_least_one, distinct_nodes};
use crate::expect::{Expectation, Figure};

pub const EXPECT: Key = Key::optional("expect", Shape::OneOrMany(&BOUNDS));

const BOUNDS: Shape = Shape::Defined(
    "Expect",
    &Shape::Described(
        "Bounds on a step's figures. A step that exceeds one makes the run exit with status 1.",
        &Shape::MapFrom(keys),
    ),
);

const PROTOCOLS: Key = Key::optional("protocols", Shape::OneOrMany(&PROTOCOL))
    .help("The protocols that the bounds are for; all when absent.");

fn keys() -> Vec<Key> {
    Figure::ALL.into_iter().map(bound_key).chain([PROTOCOLS]).collect()
}

fn bound_key(figure: Figure) -> Key {
    Key::optional(figure.key(), if figure.is_time() { Shape::Time } else { Shape::Count })
}

/// Milliseconds, or a count.
fn parse_bound(figure: Figure, text: &str) -> Result<f64> {
    if figure.is_time() {
        Ok(units::duration(text)?.as_nanos() as f64 / 1e6)
    } else {
        Ok(units::count::<u64>(text)? as f64)
    }
}

/// One map of bounds, or a list of them for different protocols.
pub fn read(expect: Field) -> Result<Vec<Expectation>> {
    let mut all = Vec::new();
    for item in expect.read(at_least_one)?.unwrap_or_default() {
        let fields = Fields::read(item, &keys())?;
        let protocols = distinct_nodes(fields.field(&PROTOCOLS), read_protocol)?;
        let before = all.len();
        for figure in Figure::ALL {
            let bound = fields.field(&bound_key(figure));
            if let Some(most) = bound.parse(|text| parse_bound(figure, text))? {
                all.push(Expectation { figure, most, protocols: protocols.clone() });
            }
        }
        if all.len() == before {
            return Err(item.error("this expects nothing; add a bound such as `max-packets: 100`"));
        }
    }
    Ok(all)
}
