//! The quantities that a report compares. A line here gives one its column and its plots.

use icn_experiment::results::Row;

pub struct Metric {
    /// Its field in `results.json`, which also names its plots.
    pub key: &'static str,
    pub title: &'static str,
    /// Empty for a plain count.
    pub unit: &'static str,
    /// `None` where the row has no such measurement. A metric that no row has is not shown.
    pub value: fn(&Row) -> Option<f64>,
    pub higher_is_better: bool,
}

/// Metrics that share a table.
pub struct Family {
    pub title: &'static str,
    /// Its table is closed at first, and it has no plots.
    pub minor: bool,
    pub metrics: &'static [Metric],
}

pub const FAMILIES: &[Family] = &[
    Family {
        title: "Routing",
        minor: false,
        metrics: &[
            cost("convergence_ms", "Convergence time", "ms", |row| row.convergence_ms),
            cost("packets", "Routing packets", "", |row| Some(row.packets as f64)),
            cost("bytes", "Routing traffic", "bytes", |row| Some(row.bytes as f64)),
            cost("entries", "LSAs or updates", "", |row| Some(row.entries as f64)),
            cost("operations", "Operations", "", |row| Some(row.operations as f64)),
            cost("transient_loops", "Transient loops", "", |row| Some(row.transient_loops as f64)),
            cost("black_holes", "Black holes", "", |row| Some(row.black_holes as f64)),
            cost("stored_anchors", "Stored anchors", "per prefix", |row| row.stored_anchors),
            cost("stored_records", "Stored records", "per router", |row| row.stored_records),
        ],
    },
    Family {
        title: "Data traffic",
        minor: false,
        metrics: &[
            gain("traffic_delivery_ratio", "Interests satisfied", "%", |row| {
                Some(row.traffic.as_ref()?.delivery_ratio? * 100.0)
            }),
            cost("traffic_lost", "Interests lost", "", |row| {
                row.traffic.as_ref().map(|t| (t.nacked + t.timed_out) as f64)
            }),
            cost("traffic_outage_ms", "Outage", "ms", |row| Some(row.traffic.as_ref()?.outage_ms)),
            cost("traffic_latency_p50_ms", "Median latency", "ms", |row| {
                row.traffic.as_ref()?.latency_p50_ms
            }),
            cost("traffic_latency_p95_ms", "95th percentile", "ms", |row| {
                row.traffic.as_ref()?.latency_p95_ms
            }),
            cost("traffic_latency_p99_ms", "99th percentile", "ms", |row| {
                row.traffic.as_ref()?.latency_p99_ms
            }),
            cost("traffic_stretch", "Path stretch", "", |row| row.traffic.as_ref()?.stretch),
            cost("traffic_looped_interests", "Looped Interests", "", |row| {
                Some(row.traffic.as_ref()?.looped_interests as f64)
            }),
        ],
    },
    Family {
        title: "Multicast",
        minor: false,
        metrics: &[
            cost("multicast_tree_entries", "Tree signalling", "entries", |row| {
                Some(row.multicast.as_ref()?.tree_entries as f64)
            }),
            cost("multicast_signalling_routers", "Routers that signalled", "", |row| {
                Some(row.multicast.as_ref()?.signalling_routers as f64)
            }),
            cost("multicast_tree_routers", "Routers on a tree", "", |row| {
                Some(row.multicast.as_ref()?.tree_routers as f64)
            }),
            cost("multicast_tree_state", "Tree state", "entries", |row| {
                Some(row.multicast.as_ref()?.tree_state as f64)
            }),
            gain("multicast_delivery_ratio", "Packets received", "%", |row| {
                Some(row.multicast.as_ref()?.delivery_ratio? * 100.0)
            }),
            cost("multicast_duplicates", "Duplicates", "", |row| {
                Some(row.multicast.as_ref()?.duplicates as f64)
            }),
            cost("multicast_repair_ms", "Repair time", "ms", |row| {
                Some(row.multicast.as_ref()?.repair_ms)
            }),
        ],
    },
    Family {
        title: "Disruption and link layer",
        minor: true,
        metrics: &[
            cost("reaction_ms", "After the last adjacency change", "ms", |row| row.reaction_ms),
            cost("route_changes", "Route changes", "", |row| Some(row.route_changes as f64)),
            cost("loop_ms", "Loops, summed", "ms", |row| Some(row.loop_ms)),
            cost("longest_loop_ms", "Longest loop", "ms", |row| Some(row.longest_loop_ms)),
            cost("black_hole_ms", "Black holes, summed", "ms", |row| Some(row.black_hole_ms)),
            cost("longest_black_hole_ms", "Longest hole", "ms", |row| {
                Some(row.longest_black_hole_ms)
            }),
            cost("hellos", "Hellos", "", |row| Some(row.hellos as f64)),
            cost("acks", "Acks", "", |row| Some(row.acks as f64)),
            cost("retransmissions", "Retransmissions", "", |row| Some(row.retransmissions as f64)),
        ],
    },
];

/// A metric of which less is better.
const fn cost(
    key: &'static str,
    title: &'static str,
    unit: &'static str,
    value: fn(&Row) -> Option<f64>,
) -> Metric {
    Metric { key, title, unit, value, higher_is_better: false }
}

/// A metric of which more is better.
const fn gain(
    key: &'static str,
    title: &'static str,
    unit: &'static str,
    value: fn(&Row) -> Option<f64>,
) -> Metric {
    Metric { higher_is_better: true, ..cost(key, title, unit, value) }
}

pub fn plotted() -> impl Iterator<Item = &'static Metric> {
    FAMILIES.iter().filter(|family| !family.minor).flat_map(|family| family.metrics)
}

impl Metric {
    /// As in "Convergence time (ms)".
    pub fn label(&self) -> String {
        match self.unit {
            "" => self.title.to_owned(),
            unit => format!("{} ({unit})", self.title),
        }
    }
}
