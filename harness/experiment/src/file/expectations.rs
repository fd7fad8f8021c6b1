//! Reads `expect`, which has a key for each [`Figure`], and some for applications.

use icn_input::keys::{Field, Fields, Key, Shape};
use icn_input::yaml::Node;
use icn_input::{Result, units};
use icn_topology::options::{PROTOCOL, read_protocol};

use super::apps::{find, some_text};
use super::values::{at_least_one, distinct, distinct_nodes};
use crate::apps::{AppExpectation, AppOutcome};
use crate::expect::{Expectation, Figure};
use crate::spec::AppSpec;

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

const APP: Key = Key::optional("app", Shape::Name)
    .help("The application that `app-output` and `app-exit` are for; all when absent.");
const APP_OUTPUT: Key = Key::optional("app-output", Shape::OneOrMany(&Shape::Text))
    .help("Text that every copy must have printed.");
const APP_EXIT: Key = Key::optional("app-exit", Shape::Count)
    .help("The status with which every copy must have ended.");

fn keys() -> Vec<Key> {
    Figure::ALL.into_iter().map(bound_key).chain([PROTOCOLS, APP, APP_OUTPUT, APP_EXIT]).collect()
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
pub fn read(expect: Field) -> Result<(Vec<Expectation>, Vec<AppExpectation>)> {
    let (mut all, mut of_apps) = (Vec::new(), Vec::new());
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
        let outputs =
            distinct(fields.field(&APP_OUTPUT), some_text)?.into_iter().map(AppOutcome::Output);
        let exit = fields.field(&APP_EXIT).parse(units::count)?.map(AppOutcome::Exit);
        let outcomes: Vec<AppOutcome> = outputs.chain(exit).collect();
        let app = fields.field(&APP).parse(some_text)?;
        if app.is_some() && outcomes.is_empty() {
            return Err(item.error("`app` goes with `app-output` or `app-exit`"));
        }
        if all.len() == before && outcomes.is_empty() {
            return Err(item.error("this expects nothing; add a bound such as `max-packets: 100`"));
        }
        let expectation =
            |outcome| AppExpectation { app: app.clone(), outcome, protocols: protocols.clone() };
        of_apps.extend(outcomes.into_iter().map(expectation));
    }
    Ok((all, of_apps))
}

/// Refuses one for an application that the file does not have.
pub fn check_apps(expected: &[AppExpectation], apps: &[AppSpec], place: &Node) -> Result<()> {
    let any = apps.first().map_or("", |spec| &spec.app.name);
    expected
        .iter()
        .try_for_each(|one| find(apps, one.app.as_deref().unwrap_or(any), place).map(drop))
}
