//! The released commands and flags: those that the help shows, and those that it does not.

use super::{help, items, pins, words};
use crate::support::Sandbox;

#[test]
fn every_released_command_argument_and_flag_is_still_there() {
    let facts = help::facts_of(&Sandbox::new(), "harness");
    pins::assert_still_true("commands", &facts);
}

#[test]
fn an_alias_does_what_its_command_or_flag_does() {
    let sandbox = Sandbox::new();
    let pairs = [
        ("analyse -h", "analyze -h"),
        ("topo gen fattree", "topo gen fat-tree"),
        ("topo gen ba", "topo gen barabasi-albert"),
        ("topo gen grid --cols 7", "topo gen grid --columns 7"),
        ("topo gen ring --output a.yaml", "topo gen ring --out a.yaml"),
        ("topo convert abilene.yaml --output a.yaml", "topo convert abilene.yaml --out a.yaml"),
        ("topo draw abilene.yaml --output a.svg", "topo draw abilene.yaml --out a.svg"),
        (
            "run compare.yaml --check --json --protocol ils",
            "run compare.yaml --check --json --protocols ils",
        ),
    ];
    for (alias, usual) in pairs {
        assert_eq!(sandbox.ok(&words(alias)).stdout, sandbox.ok(&words(usual)).stdout, "{alias}");
    }
}

#[test]
fn every_released_name_of_a_protocol_is_accepted() {
    let sandbox = Sandbox::new();
    sandbox.write("x.yaml", "topology: abilene.yaml\nprotocols: [dnrp]\n");
    let planned = |names: &str| {
        let plan = sandbox.json(&["run", "x.yaml", "--check", "--protocols", names]);
        let protocols = items(&plan["trials"]).iter().map(|trial| trial["protocol"].as_str());
        protocols.map(Option::unwrap).collect::<Vec<_>>().join(",")
    };
    let all = "lscr,dnrp,dcr,ils,nlsr,dcr-published";
    assert_eq!(planned(all), all);
    assert_eq!(planned("midr"), "dcr");
}
