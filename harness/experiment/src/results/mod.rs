//! What a run found: the contents of `results.json`.

mod flag;
mod host;

use std::path::{Path, PathBuf};

use icn_catalogue::{Plane, Program, ProtocolName};
use icn_wire::{Prefix, RouterName};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::apps::AppState;
use super::figures::{MulticastFigures, TrafficFigures};
use super::shard::Shard;
pub use flag::Flag;
pub use host::{Host, NamedHost, Resumption};

/// Of `results.json`, and of every other file in a run's directory.
pub const VERSION: u32 = 1;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Results {
    pub version: u32,
    /// Every trial ran to its end. It says nothing of whether they converged.
    pub complete: bool,
    pub name: String,
    pub description: String,
    pub harness_version: String,
    /// The commit that the harness was built from, where its build could tell.
    pub harness_commit: Option<String>,
    /// Of the binary. Only shards, and the runs that are merged from them, have it.
    pub harness_sha256: Option<String>,
    /// `None` unless the run has only a share of the experiment's trials.
    pub shard: Option<Shard>,
    /// How many shards the experiment was divided into, if the run was merged from them.
    pub merged_shards: Option<usize>,
    pub seed: u64,
    /// The protocol that paired ratios are to.
    pub baseline: Option<ProtocolName>,
    /// `None` if the number of repetitions was fixed.
    pub repeat_until: Option<Precision>,
    /// `docker`, `native`, `swarm` or `sim`.
    pub runtime: String,
    /// Seconds since 1970.
    pub started: u64,
    /// Where the run, or its first shard, began. Each trial has its own.
    pub host: Host,
    /// One for each `--resume`.
    pub resumed: Vec<Resumption>,
    /// The protocols that are programs or adapters, each with its hash and all that it declared.
    pub programs: Vec<Program>,
    /// All that were planned, in the order in which they run, less those that `repeat_until` spared.
    pub trials: Vec<Trial>,
    pub rows: Vec<Row>,
}

/// Asks for repetitions until the intervals of the ratios are narrow enough.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Precision {
    /// How far an interval may reach above its ratio, as a share of that ratio.
    pub within: f64,
    pub at_least: usize,
    pub at_most: usize,
}

/// One protocol taken from a cold start through every step, at one point of the sweep.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trial {
    #[serde(flatten)]
    pub at: Coordinates,
    /// What the placement and the random choices were drawn from.
    pub seed: u64,
    /// Every timer and option as the routers had it, defaults included.
    pub options: IndexMap<String, String>,
    /// `None` until the trial has a row, and in the runs of earlier releases.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub host: Option<NamedHost>,
}

/// Where in a run a trial stands.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Coordinates {
    /// From 1.
    pub trial: usize,
    pub protocol: ProtocolName,
    pub topology: String,
    pub routers: usize,
    pub links: usize,
    /// At the cold start, as is `prefixes`.
    pub anchors: usize,
    pub prefixes: usize,
    /// `None` where prefixes were placed by hand, with unequal numbers of anchors.
    pub replicas: Option<usize>,
    /// The value here of each thing that the run sweeps: `topology`, `anchors`, `prefixes`,
    /// `replicas`, `mode`, a timer, an option of this trial's protocol, or a number such as
    /// `links.delay`.
    pub sweep: IndexMap<String, String>,
    /// From 1.
    pub repetition: usize,
}

/// One step of one trial. Times are in milliseconds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Row {
    #[serde(flatten)]
    pub at: Coordinates,
    /// 0 for the cold start, then the step's place in the file.
    pub step_index: usize,
    /// `start`, or the step's key.
    pub step: String,
    /// The step's `name`, or else its key, with a number if another step has the same. It is the
    /// same in every trial, and no two steps share it.
    pub label: String,
    /// What it was done to, with `random` and `last` resolved.
    pub chosen: String,
    /// It parted routers that could reach each other.
    pub split: bool,
    pub events: usize,
    /// The network had been verified, and left alone, before it began.
    pub from_rest: bool,
    /// The most by which one of its events missed its set time.
    pub late_ms: f64,
    /// When it began, from the trial's cold start.
    pub start_ms: f64,
    /// The span that its counts cover.
    pub duration_ms: f64,
    /// `None` for a step that did not wait, and so was not verified.
    pub converged: Option<bool>,
    /// From its first event to the last route change. `None` unless it converged.
    pub convergence_ms: Option<f64>,
    /// The same, from its last event.
    pub settle_ms: Option<f64>,
    /// The same, from the last change of an adjacency, if there was one: without the time to notice.
    pub reaction_ms: Option<f64>,
    pub packets: u64,
    pub bytes: u64,
    /// `None` for a foreign router, as is all else that only a router can count.
    pub entries: Option<u64>,
    /// `None` for a protocol that does not count them, as are the kinds and loads that follow from it.
    pub operations: Option<u64>,
    /// All figures of loops are `None` if the step began or ended at rest with one still there, and
    /// so are those of holes. It hides later ones, and only the wait would set its length.
    pub transient_loops: Option<usize>,
    /// Summed over the loops, as is `black_hole_ms` over the holes.
    pub loop_ms: Option<f64>,
    pub longest_loop_ms: Option<f64>,
    pub black_holes: Option<usize>,
    pub black_hole_ms: Option<f64>,
    pub longest_black_hole_ms: Option<f64>,
    pub route_changes: u64,
    pub refresh_entries: Option<u64>,
    pub hellos: u64,
    pub hello_bytes: u64,
    pub acks: u64,
    pub ack_bytes: u64,
    pub retransmissions: Option<u64>,
    pub retransmitted_bytes: Option<u64>,
    /// Where `packets`, `bytes` and `entries` come from.
    pub counted_by: Source,
    /// The routers' own counts, whatever `counted_by` is.
    pub router_packets: Option<u64>,
    pub router_bytes: Option<u64>,
    pub router_entries: Option<u64>,
    /// Anchors that a router holds for a prefix: the mean over running routers and anchored
    /// prefixes at the end of the step. `None` for a step that did not wait.
    pub stored_anchors: Option<f64>,
    /// LSAs or neighbours' distance reports that a router holds, on average.
    pub stored_records: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub traffic: Option<TrafficFigures>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub multicast: Option<MulticastFigures>,
    pub socket_drops: u64,
    pub capture_drops: u64,
    /// How the capture and the routers' counters differ, if they do.
    pub capture_mismatch: Option<String>,
    pub unexplained_losses: Option<usize>,
    /// The share of the host's processor time that the lab and the harness took while the step
    /// ran, from 0 to 1. `None` in the simulator, and for a step too short to measure.
    pub cpu_lab: Option<f64>,
    /// The share that other processes took, or a hypervisor stole.
    pub cpu_other: Option<f64>,
    /// Why the measurement may be spoiled. Empty for a sound one.
    pub flags: Vec<Flag>,
    /// Why it did not converge: the first few of `problem_count`.
    pub problems: Vec<String>,
    pub problem_count: usize,
    pub failed_expectations: Vec<String>,
    /// Loops among first choices alone, which is the same test for every protocol. This field and
    /// those below it are `None` in a run that an earlier release stored.
    pub first_hop_loops: Option<usize>,
    pub first_hop_loop_ms: Option<f64>,
    /// One for each neighbour that a computation had entries for, whatever their size.
    pub messages: Option<u64>,
    /// One for each computation that had entries for any neighbour.
    pub transmissions: Option<u64>,
    /// The four kinds that add up to `operations`.
    pub event_operations: Option<u64>,
    pub path_operations: Option<u64>,
    pub prefix_operations: Option<u64>,
    pub database_operations: Option<u64>,
    /// Each router's load: the mean over all routers, and the most at any one.
    pub mean_router_operations: Option<f64>,
    pub worst_router_operations: Option<u64>,
    pub mean_router_packets: Option<f64>,
    pub worst_router_packets: Option<u64>,
    /// The router with the most operations, if any had some.
    pub busiest_router: Option<RouterName>,
    /// Which round of a `for-each` it is, from 1. The rounds of one step share its `label`.
    pub round: Option<usize>,
    /// What the `for-each` goes over.
    pub for_each: Option<Items>,
    /// This round's link, router or prefix. A link is given by the routers at its ends.
    pub item: Vec<String>,
    /// Nothing in this repetition differs from the first, up to the end of this step. So the row
    /// is no new sample.
    pub copy: bool,
    /// The repetitions differ in their traffic, and otherwise at most in timing, up to the end of this step.
    pub only_traffic_differs: bool,
    /// The repetitions differ at most in where their steps fall among the routers' timers, up to
    /// the end of this step.
    pub only_timing_differs: bool,
    /// How far into a hello interval it was set to begin, from 0 to 1, if it was.
    pub hello_phase: Option<f64>,
    /// It, or a step that it overlaps, has an event that the routers can notice only by hellos.
    pub noticed_by_hellos: bool,
    /// How many times slower than the host's clock the network's ran. Times are the network's.
    pub dilation: Option<f64>,
    /// An estimate of how much of its time the routers spent waiting for the host, from 0 to 1.
    /// `None` if no router had any work.
    pub host_share: Option<f64>,
    /// Its times, and the counts that follow from them, tell of the host as well as the protocol.
    pub host_shaped: Option<bool>,
    /// The same share of `black_hole_ms`, in a step that cut a link. A black hole there lasts until
    /// the link's ends react, which is far less than a hop.
    pub black_hole_host_share: Option<f64>,
    /// What the routes achieved at rest: see [`Paths`](icn_network::verify::Paths). `None` unless
    /// the step converged.
    pub pairs: Option<u64>,
    pub unreachable_pairs: Option<u64>,
    pub stretch: Option<f64>,
    pub worst_stretch: Option<f64>,
    /// For a foreign router: the most by which a change of a route may have been seen late.
    pub resolution_ms: Option<f64>,
    /// What impaired the links of foreign routers: `netem` or `relay`.
    pub shaper: Option<String>,
    /// From its beginning until the last copy of an application had done what `until` waits for.
    /// `None` if one did not, or the step has no `until`.
    pub until_ms: Option<f64>,
    /// Whether every copy did. `None` if the step has no `until`.
    pub until_reached: Option<bool>,
    pub plane: Plane,
    /// In the IP plane: packets whose hop limit ran out on their way, as it does in a loop.
    pub expired: Option<u64>,
    /// Where agents drove the routers: the links that ran between hosts.
    pub cut_links: Option<usize>,
    /// There too: the most by which the time of a change may be wrong, as it came from another clock.
    pub clock_error_ms: Option<f64>,
    /// There too: frames that the real network between hosts lost, in or just before its phase.
    pub underlay_drops: Option<u64>,
    /// Hosts that died or were cut off, which ended the step and the run.
    pub lost_hosts: Vec<String>,
    /// Hosts that did not answer for a second or more, and then did again.
    pub silent_hosts: Vec<String>,
    /// Every copy that ran at any time during the step.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub apps: Vec<AppState>,
    /// The first few.
    pub loop_episodes: Vec<Episode>,
    pub black_hole_episodes: Vec<Episode>,
}

/// What a `for-each` goes over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Items {
    Links,
    Routers,
    Prefixes,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Source {
    #[default]
    Routers,
    Capture,
}

/// An unbroken time for which one prefix had a loop, or a black hole, somewhere.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Episode {
    pub prefix: Prefix,
    pub routers: Vec<RouterName>,
    /// From the start of the step.
    pub start_ms: f64,
    pub duration_ms: f64,
    /// It had not ended when the wait for convergence did, so it lasted at least `duration_ms`.
    pub ongoing: bool,
}

impl Results {
    /// The first row of a trial gives it its host, and replaces the rows of an earlier attempt.
    pub(super) fn add(&mut self, row: Row, host: Option<&NamedHost>) {
        let trial = row.at.trial;
        let end = self.rows.partition_point(|other| other.at.trial <= trial);
        let mut replaced = end..end;
        if row.step_index == 0 {
            replaced.start = self.rows.partition_point(|other| other.at.trial < trial);
            if let Some(place) = self.place_of(trial) {
                self.trials[place].host = host.cloned();
            }
        }
        self.rows.splice(replaced, [row]);
    }

    /// The trials whose numbers pass the test are then as if they had not begun.
    pub(super) fn remove_rows(&mut self, test: impl Fn(usize) -> bool) {
        self.rows.retain(|row| !test(row.at.trial));
        let trials = self.trials.iter_mut().filter(|trial| test(trial.at.trial));
        trials.for_each(|trial| trial.host = None);
    }

    pub fn host_of(&self, trial: usize) -> Option<&NamedHost> {
        self.trials[self.place_of(trial)?].host.as_ref()
    }

    fn place_of(&self, trial: usize) -> Option<usize> {
        self.trials.binary_search_by_key(&trial, |known| known.at.trial).ok()
    }

    /// Says so if the run is only a shard.
    pub fn shard_caveat(&self) -> Option<String> {
        self.shard.as_ref().map(|shard| shard.caveat(self.trials.len()))
    }

    pub fn is_simulated(&self) -> bool {
        self.runtime == "sim"
    }

    /// Every step that waited converged, and every expectation was met.
    pub fn passed(&self) -> bool {
        self.rows.iter().all(Row::passed)
    }
}

impl Row {
    pub fn passed(&self) -> bool {
        self.converged != Some(false) && self.failed_expectations.is_empty()
    }

    /// Whether the routers failed to converge, as they did not if a lost host cut the step short.
    pub fn failed_to_converge(&self) -> bool {
        self.converged == Some(false) && self.lost_hosts.is_empty()
    }

    /// Those for which it has the flag `host-lost`.
    pub fn troubled_hosts(&self) -> impl Iterator<Item = &str> {
        self.lost_hosts.iter().chain(&self.silent_hosts).map(String::as_str)
    }

    /// It then says nothing of copies, or of the host's share.
    pub fn is_of_first_release(&self) -> bool {
        self.first_hop_loops.is_none() && self.transient_loops.is_some()
    }

    /// Its label, with its round if it has one, as in "link-down, round 3".
    pub fn step_title(&self) -> String {
        match self.round {
            Some(round) => format!("{}, round {round}", self.label),
            None => self.label.clone(),
        }
    }
}

impl Coordinates {
    /// As in "replicas=3 hello=1s". Empty when nothing is swept.
    pub fn point(&self) -> String {
        let pairs = self.sweep.iter().map(|(name, value)| format!("{name}={value}"));
        pairs.collect::<Vec<_>>().join(" ")
    }

    /// As in "PROTOCOL, replicas=3, repetition 2".
    pub fn title(&self) -> String {
        let repetition = (self.repetition > 1).then(|| format!("repetition {}", self.repetition));
        let parts = [self.protocol.to_string(), self.point()].into_iter().chain(repetition);
        parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ")
    }

    /// All the files and folders that the trial may have, from a run's directory.
    pub fn files(&self) -> [PathBuf; 3] {
        let here = Path::new("");
        [self.record_path(here), self.capture_path(here), self.apps_folder()]
    }

    /// The trial's [record](super::record) in a run's directory.
    pub fn record_path(&self, run: &Path) -> PathBuf {
        run.join(format!("logs/{:04}-{}.jsonl.gz", self.trial, self.protocol))
    }

    /// The folder of its applications' output, from a run's directory.
    pub fn apps_folder(&self) -> PathBuf {
        format!("apps/{:04}-{}", self.trial, self.protocol).into()
    }

    pub fn capture_path(&self, run: &Path) -> PathBuf {
        run.join(format!("captures/{:04}-{}.pcapng", self.trial, self.protocol))
    }
}
