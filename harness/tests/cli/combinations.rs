//! Holds the docs' table of routers, planes and runtimes to what really runs.

use crate::support::{Bench, QUICK_BIRD, QUICK_NLSR, has_nfd, has_program, has_runtime};

const PAGE: &str = include_str!("../../../docs/runtimes.md");
const PATH_VECTOR: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/protocols/path_vector.py");
const IMPAIRED_PAIR: &str = "links: [{ends: [a, b], delay: 1ms}]\nprefixes: {/b: [b]}";

/// Each row of the table, with a protocol that stands for it.
const ROUTERS: [(&str, &str); 4] = [
    ("A built-in protocol", "dnrp"),
    ("[Your own protocol](protocols/adding.md)", PATH_VECTOR),
    ("A [foreign](foreign.md) NDN router, such as `nfd-nlsr`", "quick-nlsr.yaml"),
    ("A foreign IP router, such as `bird-ospf`", "quick-bird.yaml"),
];

#[test]
fn the_table_in_the_docs_is_what_runs() {
    check_table(&["sim", "native", "docker"], Bench::new);
}

/// `bench` makes a bench with a topology.
pub fn check_table(runtimes: &[&str], bench: impl Fn(&str) -> Bench) {
    let table = PAGE.split("| Router | The NDN plane |").nth(1).unwrap();
    let lines = table.lines().skip(2).take_while(|line| !line.is_empty());
    let rows: Vec<Vec<&str>> = lines.map(|line| line.split('|').map(str::trim).collect()).collect();
    assert_eq!(Vec::from_iter(rows.iter().map(|row| row[1])), ROUTERS.map(|(row, _)| row));
    for (row, (_, protocol)) in rows.iter().zip(ROUTERS) {
        for (plane, cell) in [("ndn", row[2]), ("ip", row[3])] {
            for runtime in runtimes {
                check(
                    &bench(IMPAIRED_PAIR),
                    protocol,
                    plane,
                    runtime,
                    cell.contains(&format!("`{runtime}`")),
                );
            }
        }
    }
}

fn check(bench: &Bench, protocol: &str, plane: &str, runtime: &str, works: bool) {
    bench.0.write("quick-bird.yaml", QUICK_BIRD);
    bench.0.write("quick-nlsr.yaml", QUICK_NLSR);
    bench.0.write("x.yaml", "topology: net.yaml");
    let command =
        ["run", "x.yaml", "--protocols", protocol, "--plane", plane, "--runtime", runtime];
    if !works {
        let error = bench.0.error(&command);
        assert!(error.contains("simulator") || error.contains("forwards NDN"), "{error}");
        assert!(!bench.0.path("results").exists() && !bench.0.state_dir().exists(), "{command:?}");
    } else if is_installed(protocol) && (runtime == "sim" || has_runtime(runtime)) {
        assert_eq!(bench.0.json(&command)["rows"][0]["converged"], true, "{command:?}");
    }
}

fn is_installed(protocol: &str) -> bool {
    match protocol {
        "quick-bird.yaml" => has_program("bird"),
        "quick-nlsr.yaml" => has_nfd(&["nlsr", "nlsrc"]),
        _ => true,
    }
}
