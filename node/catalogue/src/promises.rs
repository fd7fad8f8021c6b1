//! What a protocol's promises come to, with all that they imply.

use icn_protocol::Promise;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Promises {
    pub reachability: bool,
    pub shortest_path: bool,
    pub next_hops: Option<NextHopRule>,
    /// An anchor has next hops too, to the other anchors.
    pub onward_next_hops: bool,
    pub no_loop_at_rest: bool,
    pub no_loop_ever: bool,
    pub trees: bool,
}

/// Which neighbours a protocol uses as next hops at rest. [`Promise`] defines each rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NextHopRule {
    EqualCost,
    Closer,
    Feasible,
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

impl Promises {
    pub fn of(declared: &[Promise]) -> Promises {
        let has = |promise: Promise| declared.contains(&promise);
        let next_hops = declared.iter().find_map(|promise| match promise {
            Promise::EqualCostNextHops => Some(NextHopRule::EqualCost),
            Promise::CloserNextHops => Some(NextHopRule::Closer),
            Promise::FeasibleNextHops => Some(NextHopRule::Feasible),
            Promise::RankedNextHops | Promise::OnwardNextHops => Some(NextHopRule::Ranked),
            _ => None,
        });
        let shortest_path = has(Promise::ShortestPath) || next_hops.is_some();
        let is_ordered = next_hops.is_some_and(|rule| rule != NextHopRule::Ranked);
        Promises {
            reachability: has(Promise::Reachability) || shortest_path,
            shortest_path,
            next_hops,
            onward_next_hops: has(Promise::OnwardNextHops),
            no_loop_at_rest: has(Promise::NoLoopAtRest) || has(Promise::NoLoopEver) || is_ordered,
            no_loop_ever: has(Promise::NoLoopEver),
            trees: has(Promise::Trees),
        }
    }

    /// Whether traffic can take all the next hops at once, and meet no loop at rest.
    pub fn can_share_next_hops(&self) -> bool {
        self.no_loop_at_rest && self.next_hops != Some(NextHopRule::Ranked)
    }
}
