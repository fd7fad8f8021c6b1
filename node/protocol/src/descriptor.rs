//! What a protocol declares about itself. No other code knows any protocol by name.

use crate::options::OptionSpec;
use crate::{Options, Protocol};

/// All that the router, the verifier, the file readers and the reports know about a protocol.
pub struct Descriptor {
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    /// The names of its own kinds of entry, by their number.
    pub messages: &'static [&'static str],
    /// Whether its own entries report distances, so that one with no anchor says "unreachable".
    pub reports_distances: bool,
    pub options: &'static [OptionSpec],
    /// The defaults that the given options imply, where they differ from the usual ones.
    pub preset: fn(&Options) -> Options,
    pub rule: NextHopRule,
    /// The most next hops that it keeps for a prefix.
    pub most_next_hops: fn(&Options) -> usize,
    /// Whether it claims to have no loop at any instant.
    pub loop_free: bool,
    pub tree_rule: fn(&Options) -> TreeRule,
    /// Whether it is kept to show its faults. The random tests then run it only when asked to.
    pub known_faults: bool,
    pub build: fn(&Options) -> Box<dyn Protocol>,
}

impl Descriptor {
    /// A protocol with no options, no limit on its next hops and no claim to be free of loops.
    /// Change the other fields with `Descriptor { loop_free: true, ..Descriptor::new(...) }`.
    pub const fn new(
        name: &'static str,
        rule: NextHopRule,
        build: fn(&Options) -> Box<dyn Protocol>,
    ) -> Descriptor {
        Descriptor {
            name,
            aliases: &[],
            messages: &[],
            reports_distances: false,
            options: &[],
            preset: |_| Options::default(),
            rule,
            most_next_hops: |_| usize::MAX,
            loop_free: false,
            tree_rule: |_| TreeRule::Shortest,
            known_faults: false,
            build,
        }
    }
}

/// Which neighbours a protocol promises to use as next hops at rest. The verifier holds it to that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NextHopRule {
    /// Those whose (distance, name) is less than the router's own.
    Closer,
    /// Those whose (distance, name) is less than the router's (feasible distance, name).
    Feasible,
    /// All that reach an anchor without passing through the router, by the length of that path,
    /// up to [`Descriptor::most_next_hops`]. Only the first is sure to be free of loops.
    Ranked,
}

/// How routers join a protocol's trees, and what it promises of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TreeRule {
    /// Every router knows a shortest way to the root, so a join takes effect at once.
    Shortest,
    /// Only some routers know a way to the root, so a join takes effect when it is answered.
    /// A branch may be longer than the shortest, and the tree may pass through a cycle.
    Answered,
}
