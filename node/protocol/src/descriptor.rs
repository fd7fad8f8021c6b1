//! What a protocol declares about itself.

use serde::{Deserialize, Serialize};

use crate::options::OptionSpec;
use crate::{FieldSpec, Options, Protocol};

/// All that the router, the verifier, the file readers and the reports know about a protocol.
///
/// Make one as `Descriptor { entries, ..Descriptor::new(build) }`, since a later release may add
/// fields.
pub struct Descriptor {
    /// The names of its own kinds of entry, by their number.
    pub entries: &'static [&'static str],
    /// The fields that it adds to the standard ones, by their number.
    pub fields: &'static [FieldSpec],
    pub promises: &'static [Promise],
    /// What files can set.
    pub options: &'static [OptionSpec],
    /// The count option that limits [`Promise::RankedNextHops`]. Its value 0 is no limit.
    pub next_hop_limit: Option<&'static str>,
    /// Those that every router must be given.
    pub coordinates: Option<Coordinates>,
    /// Whether its own entries report distances, so that one with none says "unreachable".
    pub reports_distances: bool,
    /// Whether it counts all its work with [`Context::count`](crate::Context::count). If not, its
    /// operations are reported as unknown.
    pub counts_operations: bool,
    /// Whether it calls [`Context::jitter`](crate::Context::jitter). Repetitions then always differ.
    pub uses_random: bool,
    /// Makes one router's instance.
    pub build: fn(&Options) -> Box<dyn Protocol>,
}

impl Descriptor {
    /// A protocol that has no entries and no options, and promises nothing.
    pub const fn new(build: fn(&Options) -> Box<dyn Protocol>) -> Descriptor {
        Descriptor {
            entries: &[],
            fields: &[],
            promises: &[],
            options: &[],
            next_hop_limit: None,
            coordinates: None,
            reports_distances: false,
            counts_operations: false,
            uses_random: false,
            build,
        }
    }
}

/// Something that the verifier holds a protocol to. All but `NoLoopEver` concern a network at rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Promise {
    /// First next hops lead to an anchor wherever one can be reached, and there is no other route.
    Reachability,
    /// They do so by a shortest path to a nearest anchor. Each promise of next hops includes this.
    ShortestPath,
    /// The next hops are exactly the neighbours on a shortest path.
    EqualCostNextHops,
    /// They are exactly the neighbours whose (distance, name) is less than the router's own.
    CloserNextHops,
    /// They are exactly those whose (distance, name) is less than the router's (feasible distance,
    /// name).
    FeasibleNextHops,
    /// They are all that reach an anchor without passing through the router, by the length of that
    /// path and then by name. Only the first is sure to be free of loops.
    RankedNextHops,
    /// They are ranked in that way at an anchor too, where they lead to the other anchors.
    OnwardNextHops,
    /// No choice of next hops has a cycle.
    NoLoopAtRest,
    /// Nor has it at any instant.
    NoLoopEver,
    /// It gives a shortest way to the root of each multicast tree.
    Trees,
}

/// A kind of coordinates, and the numbers that [`Context::coordinates`](crate::Context::coordinates)
/// then gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Coordinates {
    /// A radius, and then one angle or more, in radians.
    Hyperbolic,
    /// Latitude and longitude, in degrees.
    Geographic,
    /// x and y.
    Plane,
}
