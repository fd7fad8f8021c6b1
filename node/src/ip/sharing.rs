//! How flows are shared among a route's next hops.

use icn_catalogue::ProtocolName;
use icn_catalogue::shared::MULTIPATH;
use icn_linux::netlink::{MOST_NEXT_HOPS, MOST_WEIGHT, NextHop};
use icn_protocol::Options;

use super::ports::Exit;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Sharing {
    /// The best next hop takes all.
    #[default]
    None,
    Equal,
    /// The nth best has the weight 1/n.
    Rank,
    /// In inverse proportion to the cost of the link to the next hop.
    Cost,
    /// In proportion to its rate. A link with no limit counts as the fastest that has one.
    Rate,
}

impl Sharing {
    pub fn new(protocol: ProtocolName, options: &Options) -> Sharing {
        match options.word(&MULTIPATH).as_str() {
            _ if !protocol.promises().can_share_next_hops() => Sharing::None,
            "equal" => Sharing::Equal,
            "rank" => Sharing::Rank,
            "cost" => Sharing::Cost,
            "rate" => Sharing::Rate,
            _ => Sharing::None,
        }
    }

    /// `exits` has the best first. The result is in the order of the interfaces, so that a change of
    /// rank alone moves no flow.
    pub fn weigh<'a>(self, exits: impl Iterator<Item = &'a Exit>) -> Vec<NextHop> {
        let exits: Vec<&Exit> =
            exits.take(if self == Sharing::None { 1 } else { MOST_NEXT_HOPS }).collect();
        let fastest = exits.iter().filter_map(|exit| exit.rate).max().unwrap_or(1);
        let share = |(rank, exit): (usize, &&Exit)| match self {
            Sharing::None | Sharing::Equal => 1.0,
            Sharing::Rank => 1.0 / (rank + 1) as f64,
            Sharing::Cost => 1.0 / f64::from(exit.cost.get()),
            Sharing::Rate => exit.rate.unwrap_or(fastest) as f64,
        };
        let shares: Vec<f64> = exits.iter().enumerate().map(share).collect();
        let largest = shares.iter().copied().fold(0.0, f64::max);
        let are_equal = shares.iter().all(|&share| share == largest);
        let scale = if are_equal { 1.0 } else { f64::from(MOST_WEIGHT) };
        let hop = |(exit, share): (&&Exit, f64)| NextHop {
            ifindex: exit.ifindex,
            weight: ((share / largest * scale).round() as u16).max(1),
        };
        let mut hops: Vec<NextHop> = exits.iter().zip(shares).map(hop).collect();
        hops.sort_unstable();
        hops
    }
}

#[cfg(test)]
mod tests {
    use icn_wire::Cost;

    use super::*;

    #[test]
    fn each_choice_gives_its_weights() {
        let exit = |ifindex, cost, rate| Exit { ifindex, cost: Cost::new(cost).unwrap(), rate };
        let exits = [exit(3, 1, Some(10)), exit(1, 4, None), exit(2, 1000, Some(40))];
        let weights = |sharing: Sharing| {
            Vec::from_iter(sharing.weigh(exits.iter()).iter().map(|hop| (hop.ifindex, hop.weight)))
        };
        assert_eq!(weights(Sharing::None), [(3, 1)]);
        assert_eq!(weights(Sharing::Equal), [(1, 1), (2, 1), (3, 1)]);
        assert_eq!(weights(Sharing::Rank), [(1, 128), (2, 85), (3, 256)]);
        assert_eq!(weights(Sharing::Cost), [(1, 64), (2, 1), (3, 256)]);
        assert_eq!(weights(Sharing::Rate), [(1, 256), (2, 256), (3, 64)]);
    }
}
