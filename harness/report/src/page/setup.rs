//! What was run, and where: what a reader needs to run it again.

use icn_catalogue::ProtocolName;
use icn_experiment::results::{Coordinates, NamedHost, Results};
use icn_experiment::study::{Study, group};
use icn_experiment::{hosts, provenance};
use indexmap::{IndexMap, IndexSet};

use crate::text::{Escaped, counted, number, put};

/// One line for the top of the page.
pub fn summary(study: &Study) -> String {
    let results = study.results;
    let places =
        || results.trials.iter().map(|t| &t.at).chain(results.rows.iter().map(|row| &row.at));
    let range = |value: fn(&Coordinates) -> Option<usize>, one: &str, many: &str| {
        let (least, most) = (places().filter_map(value).min()?, places().filter_map(value).max()?);
        let from =
            if least < most { format!("{} to ", number(least as f64)) } else { String::new() };
        Some(from + &counted(most, one, many))
    };
    let topologies: IndexSet<&str> = places().map(|at| at.topology.as_str()).collect();
    let parts = [
        results.shard.as_ref().map(|shard| format!("only shard {}", shard.share)),
        Some(Vec::from_iter(topologies).join(", ")),
        range(|at| Some(at.routers), "router", "routers"),
        range(|at| Some(at.links), "link", "links"),
        range(|at| Some(at.prefixes), "prefix", "prefixes"),
        range(|at| Some(at.anchors), "anchor", "anchors"),
        range(|at| at.replicas, "replica", "replicas"),
        places()
            .map(|at| at.repetition)
            .max()
            .map(|most| counted(most, "repetition", "repetitions")),
        is_ip(study).then(|| "IP plane".to_owned()),
        Some(match results.runtime.as_str() {
            "sim" => "simulated, in virtual time".to_owned(),
            runtime => format!("{runtime} containers"),
        }),
    ];
    parts.into_iter().flatten().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" · ")
}

fn is_ip(study: &Study) -> bool {
    study.results.rows.iter().any(|row| !row.plane.is_ndn())
}

pub fn section(study: &Study) -> String {
    let results = study.results;
    let mut facts = vec![
        ("Version".to_owned(), format!("harness {}", results.harness_version)),
        ("Runtime".to_owned(), results.runtime.clone()),
        ("Seed".to_owned(), results.seed.to_string()),
        ("Trials".to_owned(), results.trials.len().to_string()),
    ];
    facts.extend(machines(results));
    let of_ip = "IP, which the kernel forwards. A request over UDP stands for each Interest. Every router also \
                 anchors its own address, and the figures of routing include those.";
    facts.extend(is_ip(study).then(|| ("Plane".to_owned(), of_ip.to_owned())));
    let commit = provenance::mixed_commits(results).or(results.harness_commit.clone());
    facts.extend(commit.map(|commit| ("Commit".to_owned(), commit)));
    let binary = results.harness_sha256.iter().map(|hash| format!("SHA-256 {hash:.12}"));
    facts.extend(binary.map(|binary| ("Binary".to_owned(), binary)));
    for (name, values) in &study.dimensions {
        facts.push((
            format!("Sweep of {name}"),
            values.iter().copied().collect::<Vec<_>>().join(", "),
        ));
    }
    for (protocol, trials) in group(&results.trials, |trial| trial.at.protocol) {
        let mut options: IndexMap<&str, IndexSet<&str>> = IndexMap::new();
        for (name, value) in trials.iter().flat_map(|trial| &trial.options) {
            options.entry(name).or_default().insert(value);
        }
        let option = |(name, values): (&str, IndexSet<&str>)| {
            format!("{name}: {}", Vec::from_iter(values).join(" or "))
        };
        facts.push((
            format!("Options of {protocol}"),
            options.into_iter().map(option).collect::<Vec<_>>().join(", "),
        ));
        if let Some(program) = protocol.program() {
            let what = if protocol.is_foreign() { "Adapter" } else { "Program" };
            facts.push((format!("{what} of {protocol}"), program.to_string()));
        }
        facts.extend(
            foreign_programs(protocol).map(|text| (format!("Programs of {protocol}"), text)),
        );
        if protocol.is_self_counted() {
            let how = "It counted them itself, events aside. Nothing checks that it left none out.";
            facts.push((format!("Operations of {protocol}"), how.to_owned()));
        }
        if !protocol.is_built_in() || !protocol.promises().shortest_path {
            facts.push((format!("Promises of {protocol}"), protocol.declaration().promise_words()));
        }
    }
    let mut out = String::from("<section id=\"setup\">\n<h2>Setup</h2>\n<dl>\n");
    for (name, value) in facts {
        put!(out, "<dt>{}</dt><dd>{}</dd>", Escaped(&name), Escaped(&value));
    }
    out + "</dl>\n</section>\n"
}

/// Earlier releases kept only the kind of machine on which a run began, or was resumed.
fn machines(results: &Results) -> Vec<(String, String)> {
    let mut facts = Vec::new();
    facts.extend(results.merged_shards.map(|count| ("Shards".to_owned(), count.to_string())));
    let hosts = hosts::trials_by_host(results);
    let unnamed = results.rows.iter().any(|row| results.host_of(row.at.trial).is_none());
    if hosts.is_empty() || unnamed {
        facts.push(("Host".to_owned(), results.host.to_string()));
        let resumed = results.resumed.iter();
        facts.extend(resumed.map(|other| ("Resumed on".to_owned(), other.host.to_string())));
    }
    for (kind, hosts) in group(&hosts, |(host, _)| &host.kind) {
        let with_trials = |(host, trials): &(&&NamedHost, &usize)| {
            format!("{} ({})", host.name, counted(**trials, "trial", "trials"))
        };
        let names = Vec::from_iter(hosts.iter().map(with_trials)).join(", ");
        let title = if hosts.len() > 1 { "Hosts" } else { "Host" };
        facts.push((title.to_owned(), format!("{names}: {kind}")));
    }
    let labs: IndexSet<String> = hosts.keys().map(|host| host.lab_hosts.join(", ")).collect();
    let labs = labs.into_iter().filter(|names| !names.is_empty());
    facts.extend(labs.map(|names| {
        ("Routers on".to_owned(), format!("{names}, which that host drove through agents"))
    }));
    if let Some(error) = results.rows.iter().filter_map(|row| row.clock_error_ms).reduce(f64::max) {
        let text = format!(
            "Times come from the hosts' clocks, and none is wrong by more than {error:.3} ms."
        );
        facts.push(("Clocks".to_owned(), text));
    }
    facts
}

/// Where a foreign router's programs came from.
fn foreign_programs(protocol: ProtocolName) -> Option<String> {
    if let Some(image) = &protocol.adapter()?.image {
        return Some(format!("those of the image {image}"));
    }
    let described = |(path, hash): (&String, &String)| format!("{path} (SHA-256 {hash:.12})");
    Some(Vec::from_iter(protocol.program()?.libraries.iter().map(described)).join(", "))
}
