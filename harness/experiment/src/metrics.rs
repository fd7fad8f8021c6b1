//! The quantities on which protocols are compared, and what the report and the terminal show of each.

use super::results::Row;
use super::samples::ENDLESS;

/// It has a column in the report, and plots unless its family is minor.
pub struct Metric {
    /// Its column in `results.csv`, if it has one. It also names its plots.
    pub key: &'static str,
    pub title: &'static str,
    /// Empty for a plain count.
    pub unit: &'static str,
    /// `None` where the row has no such measurement. The report omits a metric that no row has.
    pub value: fn(&Row) -> Option<f64>,
    pub higher_is_better: bool,
    /// It is not measured alike for every protocol, so it has no ratio and no winner.
    pub has_unequal_terms: bool,
    /// It counts the outcomes of races, which the host decides where it shapes the times.
    is_raced: bool,
    /// It has plots even if its family is minor.
    is_always_plotted: bool,
    /// It is the same under all protocols that promise shortest paths.
    is_of_paths: bool,
    /// It is 0 throughout a run in which no name is asked for twice.
    is_of_caches: bool,
    /// `None` if the terminal does not show it.
    pub terminal: Option<Column>,
}

/// A column of the table that ends a run in the terminal.
#[derive(Clone, Copy)]
pub struct Column {
    pub heading: &'static str,
    pub format: Format,
    /// The table of ratios has it too.
    pub has_ratio: bool,
    /// It follows the other columns of its family, wherever the report has it.
    pub is_last: bool,
}

/// How the terminal writes the mean over the repetitions.
#[derive(Clone, Copy)]
pub enum Format {
    /// A time, unless some repetition failed or did not wait. The column is always shown.
    Convergence,
    /// A whole number, unless it is small. The column is always shown.
    Count,
    /// With this many decimal places. The column is shown if some row has the metric.
    Places(usize),
}

/// Metrics that share a table in the report.
pub struct Family {
    pub title: &'static str,
    /// Its table is closed at first, and it has no plots.
    pub minor: bool,
    pub metrics: &'static [Metric],
}

pub const FAMILIES: &[Family] = &[
    Family { title: "Routing", minor: false, metrics: ROUTING },
    Family { title: "Loops and black holes", minor: false, metrics: LOOPS_AND_HOLES },
    Family { title: "Paths at rest", minor: false, metrics: PATHS },
    Family { title: "Data traffic", minor: false, metrics: TRAFFIC },
    Family { title: "Multicast", minor: false, metrics: MULTICAST },
    Family { title: "Applications", minor: false, metrics: APPS },
    Family { title: "Work and load", minor: true, metrics: WORK },
    Family { title: "Disruption and link layer", minor: true, metrics: DISRUPTION },
];

pub const CONVERGENCE: Metric =
    Metric::new("convergence_ms", "Convergence time", "ms", |row| row.convergence_ms)
        .in_terminal_with_ratio("convergence ms", Format::Convergence);
pub const BYTES: Metric =
    Metric::new("bytes", "Routing traffic", "bytes", |row| Some(row.bytes as f64))
        .in_terminal_with_ratio("bytes", Format::Count);
pub const OPERATIONS: Metric =
    Metric::new("operations", "Operations", "", |row| Some(row.operations? as f64))
        .in_terminal_with_ratio("operations", Format::Count);
pub const LOOP_TIME: Metric =
    Metric::new("first_hop_loop_ms", "Time in first-hop loops", "ms", |row| {
        (!row.is_of_first_release()).then(|| row.first_hop_loop_ms.unwrap_or(ENDLESS))
    })
    .in_terminal("loop ms", Format::Count);
pub const BLACK_HOLE_TIME: Metric =
    Metric::new("black_hole_ms", "Time in black holes", "ms", |row| {
        Some(row.black_hole_ms.unwrap_or(ENDLESS))
    })
    .in_terminal("hole ms", Format::Count);

const ROUTING: &[Metric] = &[
    CONVERGENCE,
    Metric::new("packets", "Routing packets", "", |row| Some(row.packets as f64))
        .in_terminal_with_ratio("packets", Format::Count),
    BYTES,
    Metric::new("entries", "LSAs or updates", "", |row| Some(row.entries? as f64))
        .in_terminal_with_ratio("entries", Format::Count),
    OPERATIONS,
    Metric::new("stored_anchors", "Stored anchors", "per prefix", |row| row.stored_anchors),
    Metric::new("stored_records", "Stored records", "per router", |row| row.stored_records),
];

const LOOPS_AND_HOLES: &[Metric] = &[
    Metric::new("first_hop_loops", "First-hop loops", "", |row| {
        (!row.is_of_first_release()).then(|| episodes(row.first_hop_loops))
    })
    .raced()
    .in_terminal("loops", Format::Count),
    LOOP_TIME,
    Metric::new("black_holes", "Black holes", "", |row| Some(episodes(row.black_holes)))
        .raced()
        .in_terminal("holes", Format::Count),
    BLACK_HOLE_TIME,
    Metric::new("expired", "Packets that expired", "", |row| Some(row.expired? as f64))
        .raced()
        .in_terminal("expired", Format::Places(0)),
];

fn episodes(count: Option<usize>) -> f64 {
    count.map_or(ENDLESS, |count| count as f64)
}

const PATHS: &[Metric] = &[
    Metric::new("unreachable_share", "Unreachable pairs", "%", |row| {
        let pairs = row.pairs.filter(|&pairs| pairs > 0)?;
        Some(100.0 * row.unreachable_pairs? as f64 / pairs as f64)
    })
    .of_paths()
    .in_terminal("unreachable %", Format::Places(2)),
    Metric::new("stretch", "Route stretch", "", |row| row.stretch)
        .of_paths()
        .in_terminal("route stretch", Format::Places(3)),
    Metric::new("worst_stretch", "Worst route stretch", "", |row| row.worst_stretch).of_paths(),
];

const TRAFFIC: &[Metric] = &[
    Metric::new("traffic_delivery_ratio", "Interests satisfied", "%", |row| {
        Some(row.traffic.as_ref()?.delivery_ratio? * 100.0)
    })
    .higher_is_better()
    .in_terminal("delivered %", Format::Places(2)),
    Metric::new("traffic_throughput_mbps", "Throughput", "Mbit/s", |row| {
        row.traffic.as_ref()?.throughput_mbps
    })
    .higher_is_better()
    .in_terminal("Mbit/s", Format::Places(2)),
    Metric::new("traffic_hit_ratio", "Cache hit ratio", "%", |row| {
        let traffic = row.traffic.as_ref().filter(|traffic| traffic.satisfied > 0)?;
        Some(100.0 * traffic.from_cache? as f64 / traffic.satisfied as f64)
    })
    .higher_is_better()
    .of_caches()
    .in_terminal("hit %", Format::Places(1)),
    Metric::new("traffic_lost", "Interests lost", "", |row| {
        row.traffic.as_ref().map(|traffic| (traffic.nacked + traffic.timed_out) as f64)
    }),
    Metric::new("traffic_outage_ms", "Outage", "ms", |row| Some(row.traffic.as_ref()?.outage_ms))
        .last_in_terminal("outage ms", Format::Places(1)),
    Metric::new("traffic_latency_p50_ms", "Median latency", "ms", |row| {
        row.traffic.as_ref()?.latency_p50_ms
    }),
    Metric::new("traffic_latency_p95_ms", "95th percentile", "ms", |row| {
        row.traffic.as_ref()?.latency_p95_ms
    }),
    Metric::new("traffic_latency_p99_ms", "99th percentile", "ms", |row| {
        row.traffic.as_ref()?.latency_p99_ms
    })
    .in_terminal("p99 ms", Format::Places(1)),
    Metric::new("traffic_stretch", "Path stretch", "", |row| row.traffic.as_ref()?.stretch)
        .in_terminal("stretch", Format::Places(2)),
    Metric::new("traffic_looped_interests", "Looped Interests", "", |row| {
        Some(row.traffic.as_ref()?.looped_interests? as f64)
    })
    .in_terminal("looped", Format::Places(0)),
];

pub const UNTIL: Metric = Metric::new("until_ms", "Wait for the application", "ms", |row| {
    row.until_reached.map(|_| row.until_ms.unwrap_or(ENDLESS))
})
.in_terminal("until ms", Format::Places(0));

const APPS: &[Metric] = &[UNTIL];

const MULTICAST: &[Metric] = &[
    Metric::new("multicast_tree_entries", "Tree signalling", "entries", |row| {
        Some(row.multicast.as_ref()?.tree_entries as f64)
    })
    .in_terminal("tree entries", Format::Places(0)),
    Metric::new("multicast_signalling_routers", "Routers that signalled", "", |row| {
        Some(row.multicast.as_ref()?.signalling_routers as f64)
    }),
    Metric::new("multicast_tree_routers", "Routers on a tree", "", |row| {
        Some(row.multicast.as_ref()?.tree_routers as f64)
    })
    .in_terminal("on tree", Format::Places(0)),
    Metric::new("multicast_tree_state", "Tree state", "entries", |row| {
        Some(row.multicast.as_ref()?.tree_state as f64)
    }),
    Metric::new("multicast_delivery_ratio", "Packets received", "%", |row| {
        Some(row.multicast.as_ref()?.delivery_ratio? * 100.0)
    })
    .higher_is_better()
    .in_terminal("received %", Format::Places(2)),
    Metric::new("multicast_duplicates", "Duplicates", "", |row| {
        Some(row.multicast.as_ref().filter(|group| group.pushed > 0)?.duplicates as f64)
    })
    .in_terminal("duplicates", Format::Places(0)),
    Metric::new("multicast_repair_ms", "Repair time", "ms", |row| {
        Some(row.multicast.as_ref().filter(|group| group.pushed > 0)?.repair_ms)
    })
    .in_terminal("repair ms", Format::Places(1)),
];

const WORK: &[Metric] = &[
    Metric::new("messages", "Messages", "", |row| Some(row.messages? as f64)),
    Metric::new("transmissions", "Transmissions", "", |row| Some(row.transmissions? as f64)),
    Metric::new("event_operations", "Events", "operations", |row| {
        Some(row.event_operations? as f64)
    }),
    Metric::new("path_operations", "Paths", "operations", |row| Some(row.path_operations? as f64)),
    Metric::new("prefix_operations", "Prefixes", "operations", |row| {
        Some(row.prefix_operations? as f64)
    }),
    Metric::new("database_operations", "Database", "operations", |row| {
        Some(row.database_operations? as f64)
    }),
    Metric::new("mean_router_operations", "Mean router", "operations", |row| {
        row.mean_router_operations
    }),
    Metric::new("worst_router_operations", "Worst router", "operations", |row| {
        Some(row.worst_router_operations? as f64)
    }),
    Metric::new("mean_router_packets", "Mean router", "packets", |row| row.mean_router_packets),
    Metric::new("worst_router_packets", "Worst router", "packets", |row| {
        Some(row.worst_router_packets? as f64)
    }),
];

const DISRUPTION: &[Metric] = &[
    Metric::new("transient_loops", "Transient loops", "unequal terms", |row| {
        Some(episodes(row.transient_loops))
    })
    .on_unequal_terms()
    .always_plotted(),
    Metric::new("reaction_ms", "After the last adjacency change", "ms", |row| row.reaction_ms),
    Metric::new("route_changes", "Route changes", "", |row| Some(row.route_changes as f64)),
    Metric::new("loop_ms", "Transient loops, summed", "ms", |row| {
        Some(row.loop_ms.unwrap_or(ENDLESS))
    })
    .on_unequal_terms(),
    Metric::new("longest_loop_ms", "Longest loop", "ms", |row| {
        Some(row.longest_loop_ms.unwrap_or(ENDLESS))
    })
    .on_unequal_terms(),
    Metric::new("longest_black_hole_ms", "Longest hole", "ms", |row| {
        Some(row.longest_black_hole_ms.unwrap_or(ENDLESS))
    }),
    Metric::new("hellos", "Hellos", "", |row| Some(row.hellos as f64)),
    Metric::new("acks", "Acks", "", |row| Some(row.acks as f64)),
    Metric::new("retransmissions", "Retransmissions", "", |row| Some(row.retransmissions? as f64)),
];

/// The metrics that the report plots.
pub fn plotted() -> impl Iterator<Item = &'static Metric> {
    let of_family = |family: &'static Family| {
        family.metrics.iter().filter(|metric| !family.minor || metric.is_always_plotted)
    };
    FAMILIES.iter().flat_map(of_family)
}

pub fn all() -> impl Iterator<Item = &'static Metric> {
    FAMILIES.iter().flat_map(|family| family.metrics)
}

/// The metrics whose ratios the terminal shows, and that `repeat` can wait for.
pub fn with_ratios() -> impl Iterator<Item = &'static Metric> {
    all().filter(|metric| metric.terminal.is_some_and(|column| column.has_ratio))
}

/// The metrics that the terminal shows, from left to right.
pub(super) fn terminal_columns() -> Vec<(&'static Metric, Column)> {
    let mut columns = Vec::new();
    for family in FAMILIES {
        let shown = family.metrics.iter().filter_map(|metric| Some((metric, metric.terminal?)));
        columns.extend(shown.clone().filter(|(_, column)| !column.is_last));
        columns.extend(shown.filter(|(_, column)| column.is_last));
    }
    columns
}

impl Metric {
    /// A metric of which less is better, and which only the report shows.
    const fn new(
        key: &'static str,
        title: &'static str,
        unit: &'static str,
        value: fn(&Row) -> Option<f64>,
    ) -> Metric {
        Metric {
            key,
            title,
            unit,
            value,
            higher_is_better: false,
            has_unequal_terms: false,
            is_raced: false,
            is_always_plotted: false,
            is_of_paths: false,
            is_of_caches: false,
            terminal: None,
        }
    }

    const fn higher_is_better(self) -> Metric {
        Metric { higher_is_better: true, ..self }
    }

    const fn on_unequal_terms(self) -> Metric {
        Metric { has_unequal_terms: true, ..self }
    }

    const fn of_paths(self) -> Metric {
        Metric { is_of_paths: true, ..self }
    }

    const fn of_caches(self) -> Metric {
        Metric { is_of_caches: true, ..self }
    }

    /// Whether it can tell anything of a run that has these rows.
    pub fn matters_in(&self, rows: &[Row]) -> bool {
        if self.is_of_caches {
            return rows.iter().any(|row| (self.value)(row) > Some(0.0));
        }
        !self.is_of_paths || rows.iter().any(|row| !row.at.protocol.promises().shortest_path)
    }

    const fn raced(self) -> Metric {
        Metric { is_raced: true, ..self }
    }

    pub fn follows_the_host(&self) -> bool {
        self.is_time() || self.is_raced
    }

    const fn always_plotted(self) -> Metric {
        Metric { is_always_plotted: true, ..self }
    }

    const fn in_terminal_with_ratio(self, heading: &'static str, format: Format) -> Metric {
        Metric {
            terminal: Some(Column { heading, format, has_ratio: true, is_last: false }),
            ..self
        }
    }

    const fn in_terminal(self, heading: &'static str, format: Format) -> Metric {
        Metric {
            terminal: Some(Column { heading, format, has_ratio: false, is_last: false }),
            ..self
        }
    }

    const fn last_in_terminal(self, heading: &'static str, format: Format) -> Metric {
        Metric {
            terminal: Some(Column { heading, format, has_ratio: false, is_last: true }),
            ..self
        }
    }

    pub fn is_time(&self) -> bool {
        self.unit == "ms"
    }

    /// As in "Convergence time (ms)".
    pub fn label(&self) -> String {
        match self.unit {
            "" => self.title.to_owned(),
            unit => format!("{} ({unit})", self.title),
        }
    }
}
