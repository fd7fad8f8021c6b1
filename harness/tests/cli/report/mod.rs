mod browser;
mod draw;
mod page;
mod replay;
mod rounds;

use quick_xml::events::Event;
use serde_json::Value;

use crate::support::Sandbox;

/// When a - b fails, b turns to c while c still points at b.
const RING: &str = "
defaults: {delay: 10ms}
links: [[a, b], [b, c], [c, d], [d, e], [e, a]]
prefixes: {/video: [a], /news: [d]}
";

/// Runs an experiment in the simulator, into the directory `run`.
fn simulate(topology: &str, experiment: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("map.yaml", topology);
    sandbox.write("test.yaml", format!("topology: map.yaml\n{experiment}"));
    sandbox.ok(&["run", "test.yaml", "--runtime", "sim", "--out", "run"]);
    sandbox
}

fn results(sandbox: &Sandbox) -> Value {
    serde_json::from_str(&sandbox.read("run/results.json")).unwrap()
}

/// How many elements of this name an SVG file has. It must be well formed, and its numbers finite.
fn count_elements(svg: &str, name: &str) -> usize {
    assert!(svg.starts_with("<svg xmlns=") && !svg.contains("NaN") && !svg.contains("inf"));
    let (mut reader, mut count) = (quick_xml::Reader::from_str(svg), 0);
    loop {
        match reader.read_event().unwrap() {
            Event::Eof => return count,
            Event::Start(tag) | Event::Empty(tag) => {
                assert!(tag.attributes().all(|attribute| attribute.is_ok()));
                count += usize::from(tag.name().into_inner() == name);
            }
            _ => {}
        }
    }
}
